"""`wrfpost examples`. That a wheel holds them is shown by .ci/run, which runs the manual from one."""

import filecmp


def test_each_file_is_copied_and_an_edit_is_kept(cli, tmp_path, repository):
    assert cli("examples", tmp_path).code == 0
    homes = {"sample": "wrfpost/sample", "manual": "docs"} | {
        n: n for n in ("layouts", "namelists", "analysis")
    }
    assert {path.name for path in tmp_path.iterdir()} == set(homes)
    for name, home in homes.items():
        files = [path for path in (repository / home).rglob("*.*") if not path.parent.name.startswith("_")]
        assert files and all(
            filecmp.cmp(f, tmp_path / name / f.relative_to(repository / home)) for f in files
        )
    assert cli("examples", tmp_path).code == 0

    (tmp_path / "namelists/starter.yaml").write_text("mine")
    (tmp_path / "layouts/fictional.yaml").unlink()
    done = cli("examples", tmp_path)
    assert done.code == 2 and "another version of namelists/starter.yaml" in done.err
    assert (tmp_path / "namelists/starter.yaml").read_text() == "mine"
    assert not (tmp_path / "layouts/fictional.yaml").exists()
    assert cli("examples", tmp_path, "--overwrite").code == 0
    assert filecmp.cmp(tmp_path / "namelists/starter.yaml", repository / "namelists/starter.yaml")
