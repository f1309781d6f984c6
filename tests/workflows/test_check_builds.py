"""How `check` finds the user's build, and what it learns from the files around a namelist."""

import json

import netCDF4
import pytest
from support.run_folders import FILES, with_keys, write_folder, write_registry

from wrfpost import check_run
from wrfpost.namelists.audit import audit_run, farm_settings
from wrfpost.namelists.build import source_build
from wrfpost.namelists.releases import Release

WPS = FILES["namelist.wps"]
RARE_KEY = {"physics.co2tf": 1}  # only a build tells whether it exists
RESTART = {"time_control.restart": "T", "time_control.override_restart_timers": "T"}


@pytest.fixture(autouse=True)
def no_build_at_hand(monkeypatch):
    monkeypatch.delenv("WRF_DIR", raising=False)


def write_source(folder, title="4.6.1", release=Release(4, 6, 1), patch=""):  # noqa: B008
    """An uncompiled tree, whose Registry lacks the keys that WRF generates."""
    write_registry(folder, patch, release)
    more = folder / "Registry/more"
    more.write_text("".join(line for line in more.read_text().splitlines(True) if "override_" not in line))
    (folder / "inc").mkdir()
    (folder / "inc/version_decl").write_text(f"release_version = 'V{title}'")
    return folder


def write_header(path, **attributes):
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)


def problems(folder, **options):
    findings = check_run(folder, **options).findings
    return {found.code: found.problem for found in findings if found.severity != "note"}


@pytest.mark.parametrize("program", ["main/wrf.exe", "install/bin/wrf"])
def test_the_link_to_wrf_leads_to_the_build_before_it_is_compiled(tmp_path, program):
    source = write_source(tmp_path / "WRF")
    folder = write_folder(tmp_path / "run", RARE_KEY | {"time_control.override_restart_timers": "T"})
    assert problems(folder) == {}
    (folder / "wrf.exe").symlink_to(source / program)
    assert problems(folder) == {"unknown-key": "the build's Registry has no key co2tf."}
    assert check_run(folder).builds == (source,)


def test_a_folder_inside_the_source_is_checked_against_it(tmp_path):
    write_source(tmp_path)
    assert "unknown-key" in problems(write_folder(tmp_path / "test/em_real", RARE_KEY))


def test_wrf_dir_serves_unless_the_folder_is_for_another_release(tmp_path, monkeypatch):
    monkeypatch.setenv("WRF_DIR", str(write_source(tmp_path / "WRF")))
    folder = write_folder(tmp_path / "run", RARE_KEY)
    assert list(problems(folder)) == ["unknown-key"]
    assert problems(folder, wrf="4.7.1") == {}
    (folder / "wrf-build.yaml").write_text("wrf: 4.7.1")
    assert list(problems(folder)) == ["other-build"]
    monkeypatch.setenv("WRF_DIR", str(tmp_path / "nowhere"))
    assert problems(folder) == {}


def test_the_linked_build_counts_above_the_recorded_one(tmp_path):
    source = write_source(tmp_path / "WRF", "4.7.1", Release(4, 7, 1))
    folder = write_folder(tmp_path / "run", {"mp_physics": "3*3"}, {"wrf-build.yaml": "wrf: 4.6.1"})
    (folder / "wrf.exe").symlink_to(source / "main/wrf.exe")
    assert set(problems(folder)) == {"mynn-microphysics", "other-build"}


def test_a_build_that_cannot_be_read_does_not_end_the_check(tmp_path, monkeypatch):
    source = write_source(tmp_path / "WRF")
    (source / "Registry/Registry.EM").write_bytes(b"\0\1\2" * 9)
    monkeypatch.setenv("WRF_DIR", str(source))
    assert [found.code for found in check_run(write_folder(tmp_path / "run")).findings][-1] == "build-unread"


def test_a_patch_may_add_an_option(tmp_path):
    source = write_source(tmp_path / "WRF", patch="package mine mp_physics==77 - moist:qv\n")
    folder = write_folder(tmp_path / "run", {"mp_physics": "3*77"})
    assert list(problems(folder, wrf="4.6.1")) == ["unknown-option"]
    assert problems(folder, registry=source) == {}


def test_the_develop_branch_counts_as_the_next_release(tmp_path):
    assert source_build(write_source(tmp_path / "WRF", "4.7.1", Release(4, 8))).release == Release(4, 8)
    folder = write_folder(tmp_path / "run", {"physics.windfarm_induction": 1})
    write_header(folder / "wrfout_d03", TITLE=" OUTPUT FROM WRF V4.7.1 MODEL")
    assert problems(folder) == {}
    write_folder(folder, files={"namelist.output": "&PHYSICS\n WINDFARM_INDUCTION=1,\n"})
    assert farm_settings(folder, 3, "V4.7.1").induction is True


def test_a_study_hears_of_microphysics_that_blows_mynn_up(tmp_path):
    write_folder(tmp_path, {"mp_physics": "3*0"})
    assert audit_run(tmp_path, 3, "V4.2.2") == []
    assert "TKE can reach its cap" in audit_run(tmp_path, 3, "V4.7.1")[0]


def test_a_restart_may_wait_for_the_run_before_it(tmp_path):
    second = write_folder(tmp_path / "2020-07-05", RESTART)
    assert list(problems(second)) == ["restart-missing"]
    days = {"start_day": "3*4", "end_day": "3*5"}
    write_folder(tmp_path / "2020-07-04", days | {"time_control.restart_interval": 720})
    assert problems(second) == {}
    write_folder(tmp_path / "2020-07-04", days | {"time_control.restart_interval": 1000})
    assert list(problems(second)) == ["restart-missing"]


def test_a_restart_counts_its_time_from_the_cold_start(tmp_path):
    write_folder(tmp_path, RESTART | {"fdda.grid_fdda": 1, "fdda.gfdda_end_h": 48})
    assert "lapses" not in problems(tmp_path)
    write_header(tmp_path / "wrfrst_d01_2020-07-05_00:00:00", SIMULATION_START_DATE="2020-06-25_00:00:00")
    found = problems(tmp_path)
    assert found["lapses"] == "the nudging of d01 ends after 48 h of 264 h."
    assert found["sst-frozen"] == "sst_update is 0 in a run of 11 days."


def test_a_chain_that_has_not_run_counts_from_its_first_folder(tmp_path):
    nudged = {"fdda.grid_fdda": 1, "fdda.gfdda_end_h": 48, "time_control.restart_interval": 1440}
    for day in (2, 3, 4, 5):
        days = {"start_day": f"3*{day}", "end_day": f"3*{day + 1}"}
        write_folder(tmp_path / f"day{day}", days | nudged | (RESTART if day > 3 else {}))
    assert "lapses" not in problems(tmp_path / "day4")
    assert problems(tmp_path / "day5")["lapses"] == "the nudging of d01 ends after 48 h of 72 h."


def test_files_that_a_program_left_unwritten_are_named(tmp_path):
    write_folder(tmp_path, {"max_dom": 1, "windfarm_opt": 1})
    for hour in range(23):
        write_header(tmp_path / f"met_em.d01.2020-07-05_{hour:02d}:00:00.nc")
    missing = "d01 lacks 2 met_em files, from met_em.d01.2020-07-05_23:00:00.nc."
    assert problems(tmp_path)["input-missing"] == missing
    write_header(tmp_path / "wrfinput_d01", START_DATE="2020-07-04_00:00:00")
    found = problems(tmp_path)
    assert "wrfbdy_d01 is missing" in found["input-missing"]
    assert "2020-07-04" in found["input-mismatch"]
    (tmp_path / "wrfbdy_d01").touch()
    assert "input-missing" not in problems(tmp_path)


def test_nests_side_by_side_may_share_a_corner_and_a_layout(tmp_path):
    nests = {"e_we": "61, 61, 61", "e_sn": "61, 61, 61"}
    nests |= {"i_parent_start": "1, 11, 30", "j_parent_start": "1, 11, 30"}
    files = {"namelist.wps": with_keys(WPS, nests), "windturbines.txt": "54.5 3.1 1\n55.55 4.9 1\n"}
    write_folder(tmp_path, nests | {"feedback": 1, "windfarm_opt": "0, 1, 1"}, files)
    assert problems(tmp_path) == {}
    write_folder(tmp_path, nests | {"feedback": 1, "windfarm_opt": "0, 0, 1"}, files)
    assert problems(tmp_path) == {"turbines-outside": "1 of 2 turbines lie outside d03."}


def test_a_folder_for_wps_alone_is_checked_as_one(tmp_path):
    path = tmp_path / "namelist.wps"
    path.write_text(WPS)
    assert check_run(tmp_path).findings == ()
    path.write_text(WPS.replace("truelat1", "true_lat1"))
    expected = {"wps-value": "WPS has no key true_lat1. Did you mean 'truelat1'?"}
    assert problems(tmp_path) == problems(path) == expected


def test_json_holds_every_finding_and_keeps_the_exit_code(cli, tmp_path):
    write_folder(tmp_path, {"bl_pbl_physics": "3*0"})
    outcome = cli("check", tmp_path, "--wrf", "4.6.1", "--json")
    printed = json.loads(outcome.out)
    assert (outcome.code, printed["errors"], printed["folders"]) == (1, 1, [str(tmp_path)])
    first = printed["findings"][0]
    assert (first["code"], first["severity"], first["domains"]) == ("no-pbl", "error", [3])
    assert "bl_pbl_physics" in (tmp_path / first["file"]).read_text().split("\n")[first["line"] - 1]
