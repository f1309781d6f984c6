"""`wrfpost patch`, on a made-up tree that has only the names by which the patch is placed."""

import errno
import shutil
import subprocess
from pathlib import Path

import pytest

from wrfpost import WrfpostError, WrfpostWarning, patch_wrf
from wrfpost.core.schemes import PATCH_KEYS
from wrfpost.readers.registry import read_registry

FILES = {
    "inc/version_decl": "release_version = 'V4.6.1'\n",
    "Registry/Registry.EM": "include Registry.EM_COMMON\n",
    "Registry/Registry.EM_COMMON": (
        "# caf\xe9\nrconfig integer windfarm_opt namelist,physics max_domains 0\n"
        "package fitchscheme windfarm_opt==1 - state:power\n# no newline"
    ),
    "phys/module_physics_init.F": (
        "use module_wind_fitch\nreal xlat, xlong\nif (config_flags%windfarm_opt == 1) then\nend if\n"
    ),
    "phys/module_pbl_driver.F": (
        "use module_wind_fitch\nreal dz8w, u_phy, v_phy, exch_m, rublten, rvblten, power\n"
        "end select windfarm_select\n"
    ),
    "phys/Makefile": (
        "MODULES = \\\n\tmodule_wind_fitch.o \\\n\tmodule_pbl_driver.o\nall: $(MODULES)\n"
        "%.o:\n\t@echo $@\ninclude ../main/depend.common\n"
    ),
    "phys/CMakeLists.txt": "target_sources(\n  module_wind_fitch.F\n)\n",
    "main/depend.common": "# dependencies\n",
}


def write_tree(folder, newline="\n"):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="latin-1", newline=newline)
    return folder


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mode) for path in folder.rglob("*") if path.is_file()}


def edit(path, old, new):
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


@pytest.fixture
def tree(tmp_path):
    return write_tree(tmp_path / "WRF")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_twice_changes_nothing_and_undo_restores_every_byte(tmp_path, newline):
    tree = write_tree(tmp_path, newline)
    (tree / "phys/Makefile").chmod(0o750)
    stock = contents(tree)
    assert patch_wrf(tree, undo=True).changes == {}
    result = patch_wrf(tree)
    patched = contents(tree)
    changed = {path.relative_to(tree).as_posix() for path in patched if patched[path] != stock.get(path)}
    assert result.changes.keys() == changed
    assert len(changed) == 8
    makefile = (tree / "phys/Makefile").read_bytes()
    assert makefile.count(newline.encode()) == makefile.count(b"\n")
    assert patch_wrf(tree).changes == {}
    assert contents(tree) == patched
    assert patch_wrf(tree, undo=True).changes.keys() == changed
    assert contents(tree) == stock


def test_the_registry_gains_the_keys_that_the_scheme_declares(tree):
    patch_wrf(tree)
    keys = read_registry(tree).keys
    assert {name: key.default for name, key in keys.items() if "ewp" in name} == PATCH_KEYS
    assert {(keys[name].group, keys[name].size) for name in PATCH_KEYS} == {("physics", "domains")}


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_compiles_each_module_before_its_users(tree):
    patch_wrf(tree)
    command = ["make", "--silent", "module_pbl_driver.o"]
    order = subprocess.run(
        command, cwd=tree / "phys", capture_output=True, text=True, check=True
    ).stdout.split()
    assert [name for name in order if "/" not in name] == [
        "module_wrfpost_ewp_column.o",
        "module_wrfpost_ewp.o",
        "module_pbl_driver.o",
    ]


def test_a_release_without_cmake(tree):
    (tree / "phys/CMakeLists.txt").unlink()
    assert len(patch_wrf(tree).changes) == 7


def test_undo_keeps_the_users_own_edits(tree):
    patch_wrf(tree)
    edit(tree / "main/depend.common", "# dependencies", "mine.o: yours.o")
    patch_wrf(tree, undo=True)
    assert (tree / "main/depend.common").read_text() == "mine.o: yours.o\n"


def test_a_patch_that_was_cut_short_is_completed(tree):
    patch_wrf(tree)
    whole = contents(tree)
    (tree / "phys/Makefile").write_text(FILES["phys/Makefile"])
    assert list(patch_wrf(tree).changes) == ["phys/Makefile"]
    assert contents(tree) == whole


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("inc/version_decl", "4.6.1", "4.1.5", "needs 4.2.0 or later"),
        ("inc/version_decl", "4.6.1", "", "does not give WRF's release"),
        ("phys/CMakeLists.txt", "fitch", "other", "here 0 times"),
        ("phys/module_pbl_driver.F", "real", "use module_wind_fitch\nreal", "here 2 times"),
        ("phys/module_pbl_driver.F", "exch_m", "k_m", "needs the variable exch_m"),
        ("Registry/Registry.EM_COMMON", "# no", "rconfig integer windfarm_ewp", "is not as this release"),
    ],
)
def test_a_tree_that_is_not_recognised_is_left_untouched(tree, name, old, new, message):
    edit(tree / name, old, new)
    before = contents(tree)
    with pytest.raises(WrfpostError, match=message):
        patch_wrf(tree)
    assert contents(tree) == before


@pytest.mark.parametrize("undo", [False, True])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("phys/module_wrfpost_ewp_column.F", "0.5 * dx", "dx"), ("Registry/Registry.EM_COMMON", "1.7", "1.5")],
)
def test_edits_to_the_scheme_are_never_lost(tree, name, old, new, undo):
    patch_wrf(tree)
    edit(tree / name, old, new)
    before = contents(tree)
    with pytest.raises(WrfpostError, match="Nothing was changed"):
        patch_wrf(tree, undo=undo)
    assert contents(tree) == before


def test_a_full_disk_leaves_the_tree_as_it_was(tree, monkeypatch):
    before = contents(tree)
    write = Path.write_bytes

    def until_full(path, content):
        if "Makefile" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(WrfpostError, match="No space left"):
        patch_wrf(tree)
    assert contents(tree) == before


def test_a_newer_release_draws_a_warning(tree):
    edit(tree / "inc/version_decl", "4.6.1", "5.0")
    with pytest.warns(WrfpostWarning, match="newer than wrfpost knows"):
        patch_wrf(tree)


def test_the_command(cli, tree):
    first = cli("patch", tree)
    assert first.code == 0
    assert "phys/module_pbl_driver.F" in first.out
    assert "built again" in first.out
    assert "Nothing was changed" in cli("patch", tree).out
    assert "built again" in cli("patch", tree, "--undo").out
    wrong = cli("patch", tree / "phys")
    assert wrong.code == 2
    assert "not WRF's source" in wrong.err
