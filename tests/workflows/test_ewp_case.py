"""Cases with wrfpost's EWP, and what `check` and a study make of their folders."""

import shutil
import subprocess
import sys

import f90nml
import pytest
import yaml
from support.run_folders import write_registry

from wrfpost import WrfpostError, check_run, prepare_case
from wrfpost.core.schemes import EWP, FITCH, other_ewp, scheme_of_run
from wrfpost.namelists.audit import audit_run, farm_settings, run_differences
from wrfpost.namelists.releases import Release

BOTH = {"schemes": ["fitch", "ewp"]}


@pytest.fixture
def write_case(tmp_path, repository):
    def write(**keys):
        layout = {"outlines": str(repository / "namelists/starter-farms.geojson"), "spacing": "3km"}
        period = {"start": "2020-07-05", "end": "2020-07-06"}
        case = {"wrf": "4.6.1", "layout": layout, "period": period, "experiment": BOTH} | keys
        (tmp_path / "case.yaml").write_text(yaml.safe_dump(case))
        return tmp_path / "case.yaml"

    return write


@pytest.fixture
def make(write_case, tmp_path):
    def prepare(**keys):
        prepare_case(write_case(**keys), tmp_path / "out", figures=False)
        return tmp_path / "out"

    return prepare


def physics(folder):
    return f90nml.read(folder / "namelist.input")["physics"]


def codes(folder, **options):
    return {found.code for found in check_run(folder, **options).findings}


def test_only_the_ewp_run_has_the_keys_that_stop_stock_wrf(make):
    out = make(namelist={"windfarm_ewp_width": 1.5})
    keys = physics(out / "buildout_ewp")
    assert keys["windfarm_ewp"] == [0, 0, 1]
    assert keys["windfarm_opt"] == [0, 0, 0]
    assert keys["windfarm_ewp_width"] == [1.5] * 3
    assert keys["windfarm_ewp_keep_thrust"] == [False] * 3
    for name in ("nofarm", "buildout_fitch"):
        assert "ewp" not in (out / name / "namelist.input").read_text()
    assert check_run(out).errors == []
    assert run_differences(out / "nofarm", 3, out / "buildout_ewp", 3) == []


def test_three_schemes_as_nests(make):
    folder = make(experiment={"schemes": ["ewp", "mav", "fitch"], "arrangement": "nests"}) / "buildout"
    assert physics(folder)["windfarm_opt"] == [0, 0, 0, 1, 2, 0]
    assert physics(folder)["windfarm_ewp"] == [0, 0, 0, 0, 0, 1]
    (folder / "wrf-build.yaml").unlink()
    settings = [farm_settings(folder, domain) for domain in (3, 4, 5, 6)]
    assert [each.scheme for each in settings] == [None, "fitch", "mav", "ewp"]
    assert [each.has_turbines for each in settings] == [False, True, True, True]
    assert settings[-1].layout_file == "windturbines.txt"
    assert audit_run(folder, 6, "V4.6.1") == []


def test_check_says_whether_the_build_has_the_scheme(make, tmp_path):
    folder = make() / "buildout_ewp"
    assert codes(folder) == {"ewp-needs-patch"}
    assert "ewp-not-built" in codes(folder, registry=write_registry(tmp_path / "WRF", "", Release(4, 6, 1)))
    assert "ewp-not-built" in codes(folder, wrf="4.1.5")
    (folder / "namelist.output").write_text("&PHYSICS\n WINDFARM_OPT=11*0,\n /\n")
    assert "ewp-not-built" in codes(folder)


@pytest.mark.parametrize(
    "keys",
    [
        {"windfarm_opt": [0, 0, 1]},
        {"windfarm_ewp": [0, 0, 2]},
        {"windfarm_ewp_width": [0.0] * 3},
        {"bl_pbl_physics": [2] * 3},
    ],
)
def test_check_finds_what_the_scheme_stops_at(make, keys):
    path = make() / "buildout_ewp/namelist.input"
    namelist = f90nml.read(path)
    namelist["physics"].update(keys)
    namelist.write(path, force=True)
    assert "ewp-setting" in codes(path.parent)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"namelist": {"windfarm_ewp": 1}}, "through experiment"),
        ({"namelist": {"windfarm_ewp_width": -1}}, "width above 0"),
        ({"namelist": {"windfarm_ewp_width": 2}, "experiment": {}}, "which no run here uses"),
        ({"namelist": {"physics": {"windfarm_ewp_width": 2}}, "experiment": {}}, "which no run here uses"),
        ({"registry": "WRF"}, "wrfpost patch"),
    ],
)
def test_refusals(make, tmp_path, keys, message):
    write_registry(tmp_path / "WRF", "", Release(4, 6, 1))
    with pytest.raises(WrfpostError, match=message):
        make(**keys)


@pytest.mark.parametrize("stated", [{}, {"power_follows_curve": False}])
def test_another_build_may_say_that_its_power_does_not_follow_the_curve(make, stated):
    out = make(ewp={"option": 3, "keys": {"ewp_build": 1}} | stated)
    runs = yaml.safe_load((out / "study.yaml").read_text())["runs"]
    assert runs["buildout_ewp"]["power_follows_curve"] == (not stated)
    assert "power_follows_curve" not in runs["buildout_fitch"]
    assert "windfarm_ewp" not in physics(out / "buildout_ewp")


def test_only_a_namelist_shows_whose_ewp_ran():
    assert "DTU" in scheme_of_run("ewp", EWP).caveat
    assert "DTU" in scheme_of_run(None, EWP).caveat
    assert scheme_of_run("ewp", None).caveat == ""
    assert scheme_of_run("ewp", other_ewp(3)).caveat == ""
    assert scheme_of_run(None, None) == FITCH


def test_a_scheme_that_is_added_in_its_one_place_gets_its_folders(write_case, repository, tmp_path):
    shutil.copytree(repository / "wrfpost", tmp_path / "wrfpost", ignore=shutil.ignore_patterns("sample"))
    source = tmp_path / "wrfpost/core/schemes.py"
    new = '(FITCH, MAV, EWP, Scheme("new", "New", 3, _FITCH_FILES, (), "fitch"))'
    source.write_text(source.read_text().replace("(FITCH, MAV, EWP)", new))
    case = write_case(experiment={"schemes": ["fitch", "new"]})
    command = [sys.executable, "-m", "wrfpost", "case", case, "--out", "out", "--no-figures"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert physics(tmp_path / "out/buildout_new")["windfarm_opt"] == [0, 0, 3]
    assert (tmp_path / "out/buildout_new/windturbines.txt").is_file()
