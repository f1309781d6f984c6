"""`inspect` and `init`."""

import json
import shutil

import netCDF4
import pytest
from support.studies import make_study, row, run
from support.wrf_output import by_time, named, write_namelist, write_wrfout

from wrfpost import WrfpostError, init_study, inspect_run
from wrfpost.core.config import read_settings
from wrfpost.study.settings import Study
from wrfpost.workflows.demo import SAMPLE


def test_inspect_tells_of_gaps_damage_and_what_is_lacking(tmp_path, cli):
    make_study(tmp_path)
    path = named(tmp_path / "farms", 180)
    path.write_bytes(path.read_bytes()[:5000])
    text = cli("inspect", tmp_path / "farms").out
    for words in (
        "Domain 1, WRF 4.4",
        "7, every 30min",
        "2020-03-01 02:30 to 2020-03-01 06:00",
        "24 × 20 cells of 2 km, Lambert",
        "10 in windturbines.txt, 40 MW",
        "is cut off",
        "Added TKE: needs QKE",
    ):
        assert words in text
    with pytest.raises(WrfpostError, match="Inspect one of"):
        inspect_run(tmp_path)


def findings(folder):
    return {found.kind: found for found in inspect_run(folder)[0].findings}


def test_inspect_tells_first_of_a_run_that_blew_up(tmp_path, cli):
    write_wrfout(
        named(tmp_path, 0), [0, 60, 120], u=by_time([8, 8, 200]), fields={"QKE": by_time([0, 150, 1])}
    )
    lines = cli("inspect", tmp_path).out.splitlines()
    assert "UNSOUND" in lines[1] and "200 m/s" in lines[1] and "(2020-03-01 02:00)" in lines[1]
    assert "TKE is at its cap" in lines[2] and "(2020-03-01 01:00)" in lines[2]


def test_inspect_finds_frames_without_power(tmp_path):
    make_study(tmp_path)
    assert not findings(tmp_path / "farms")
    with netCDF4.Dataset(named(tmp_path / "farms", 180), "r+") as file:
        file["POWER"][:] = 0
    assert findings(tmp_path / "farms")["no_power"].times.size == 6


def test_inspect_reads_the_namelist_and_the_logs_of_every_process(tmp_path):
    first = write_wrfout(named(tmp_path, 0), [0, 60])
    write_wrfout(named(tmp_path, 120), [120, 180])
    write_namelist(tmp_path, [0], end=180)
    assert not findings(tmp_path) and not findings(first)
    write_namelist(tmp_path, [0], end=180, run_hours=9)
    (tmp_path / "rsl.out.0000").write_text("Timing for main: time 2020-03-01_03:10:00 on domain 1\n")
    (tmp_path / "rsl.error.0007").write_text(
        "  4  points exceeded v_cfl = 2 in domain d01 at time 2020-03-01_01:30:18 hours\n"
    )
    found = findings(tmp_path)
    assert "6h before its namelist's end at 2020-03-01 09:00. WRF's log lacks SUCCESS" in str(
        found["ends_early"]
    )
    assert "d01 at 2020-03-01 01:30" in found["cfl"].what


def test_init_finds_cases_runs_and_the_reference(tmp_path):
    study = read_settings(Study, init_study(SAMPLE, tmp_path / "study.yaml"))
    assert (set(study.cases), set(study.runs), study.reference) == (
        {"sw_stable", "nw_unstable"},
        {"nofarm", "bravo", "buildout"},
        "nofarm",
    )
    assert (tmp_path / study.farms).samefile(SAMPLE / "farms.geojson")
    with pytest.raises(WrfpostError, match="exists already"):
        init_study(SAMPLE, tmp_path / "study.yaml")


def test_what_init_writes_runs_whatever_the_folders_are_called(tmp_path):
    make_study(tmp_path).unlink()
    (tmp_path / "farms").rename(tmp_path / "a: 'b' #1")
    assert row(run(init_study(tmp_path)).losses, run="a: 'b' #1", farm="Farm 2")[
        "loss_percent"
    ] == pytest.approx(27.1, abs=1e-4)
    shutil.rmtree(tmp_path / "nofarm")
    with pytest.raises(WrfpostError, match="runs with and without turbines"):
        init_study(tmp_path, overwrite=True)


def test_init_joins_the_folders_of_restarts(tmp_path):
    make_study(tmp_path).unlink()
    for name in ("nofarm", "farms"):
        files = list((tmp_path / name).iterdir())
        for segment, minutes in (("first", [0]), ("second", [180, 360])):
            (folder := tmp_path / name / segment).mkdir()
            for path in files:
                if not path.name.startswith("wrfout"):
                    shutil.copy(path, folder)
                elif path in [named(tmp_path / name, minute) for minute in minutes]:
                    path.rename(folder / path.name)
    study = read_settings(Study, init_study(tmp_path))
    assert {name: str(spec.path) for name, spec in study.runs.items()} == {
        "farms": "farms/*",
        "nofarm": "nofarm/*",
    }
    assert not study.cases


def test_init_on_real_nests(reference_data, tmp_path):
    study = read_settings(Study, init_study(reference_data / "wrf/nested", tmp_path / "study.yaml"))
    assert {name: spec.domain for name, spec in study.runs.items()} == {
        "d02": 2,
        "d03": 3,
    } and study.reference == "d02"


def test_inspect_as_json(tmp_path, cli):
    write_wrfout(named(tmp_path, 0), [0, 60, 120, 180, 190, 200, 210], fields={"QKE": 150})
    (domain,) = json.loads(cli("inspect", tmp_path, "--json").out)
    assert (domain["frames"], domain["intervals_s"], domain["gaps"]) == (7, [3600, 600], [])
    assert domain["starts"] == ["2020-03-01T00:00:00"]
    assert [(found["finding"], found["frames"]) for found in domain["findings"]] == [("wild_tke", 6)]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("wrfpost/sample/study.yaml", "study file"),
        ("wrfpost/sample/farms.geojson", "Bravo"),
        ("wrfpost/sample/sw_stable/bravo/namelist.input", "windfarm opt"),
        ("wrfpost/sample/sw_stable/bravo/iofields.txt", "output streams"),
        ("wrfpost/sample/sw_stable/bravo/windturbines.txt", "78"),
        ("wrfpost/sample/sw_stable/bravo/wind-turbine-1.tbl", "240"),
        ("namelists/starter.yaml", "case file"),
        ("analysis/synthetic_lidar.csv", "wind"),
        ("analysis/synthetic_wind/synthetic_reanalysis.nc", "wind"),
        ("analysis/synthetic_wind/synthetic_demand.csv.gz", "demand"),
        ("tests/stored/v1/cases.yaml", "flow cases"),
        ("tests/stored/v1/emulator.json", "emulator"),
        ("tests/stored/v1/extract.nc", "wind_direction"),
        ("tests/stored/v1/study/out/losses.csv", "loss_percent"),
        ("tests/stored/v1/layout", "recipe.yaml"),
    ],
)
def test_inspect_describes_every_kind_of_file(repository, cli, name, words):
    assert words in cli("inspect", repository / name).out
    assert all(
        summary["kind"] != "cannot be read"
        for summary in json.loads(cli("inspect", repository / name, "--json").out)
    )


def test_only_a_damaged_file_is_called_so(tmp_path, cli):
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n")
    refusal = cli("inspect", tmp_path / "picture.png")
    assert refusal.code == 2 and "is of no kind that wrfpost reads" in refusal.err
    named(tmp_path, 0).touch()
    assert "every file is damaged" in cli("inspect", named(tmp_path, 0)).err
