import shutil
from datetime import datetime

import f90nml
import pytest
import yaml
from support.cases import DAY, case_maker, keys_of
from support.run_folders import NAMELIST, PATCH, WPS, with_keys, write_folder, write_registry

from wrfpost import WrfpostError, WrfpostWarning, check_run, make_layout, prepare_case
from wrfpost.core.config import read_settings
from wrfpost.namelists.audit import run_differences
from wrfpost.namelists.case.settings import Case
from wrfpost.namelists.releases import Release
from wrfpost.readers.outlines import read_outlines
from wrfpost.study.settings import Study


@pytest.fixture
def make(tmp_path, repository):
    return case_maker(tmp_path, repository)


def study_of(out):
    return read_settings(Study, out / "study.yaml")


def dates(folder):
    keys = keys_of(folder)
    return [
        datetime(*(keys[f"{w}_{p}"][0] for p in ("year", "month", "day", "hour"))) for w in ("start", "end")
    ]


def test_the_starter(cli, repository, tmp_path):
    outcome = cli("case", repository / "namelists/starter.yaml", "--out", tmp_path)
    assert (outcome.code, "warning" in outcome.err) == (0, False)
    assert "Expected output: 0.03 GB" in outcome.out
    assert (tmp_path / "figures/domains.png").stat().st_size > 10_000
    study = study_of(tmp_path)
    assert [(s.farm, s.alone, s.together) for s in study.splits] == [("East", "East_alone", "buildout")]
    assert [o.name for o in read_outlines(tmp_path / study.farms)] == ["West", "East"]
    result = check_run(tmp_path)
    assert (len(result.folders), result.errors, result.warnings) == (4, [], [])  # one is for WPS
    assert run_differences(tmp_path / "nofarm", 2, tmp_path / "buildout", 2) == []
    assert not list((tmp_path / "nofarm").glob("wind*"))


def test_a_three_domain_fitch_namelist_advects_tke_and_states_its_factor(make):
    keys = keys_of(make() / "buildout")
    assert (keys["windfarm_opt"], keys["windfarm_tke_factor"]) == ([0, 0, 1], 0.25)
    assert keys["bl_mynn_tkeadvect"] == [True] * 3
    assert (keys["dx"], keys["time_step"], keys["cu_physics"]) == ([18000, 6000, 2000], 60, [1, 1, 0])
    written = (make.result.study.parent / "buildout/iofields.txt").read_text()
    needed = (
        "XTIME XLAT XLONG HGT LANDMASK MAPFAC_M COSALPHA SINALPHA U V PH PHB T QKE POWER PBLH UST HFX QFX"
    )
    names = {name for line in written.split() for name in line.split(":")[3].split(",")}
    assert names == {*needed.split(), "QVAPOR", "T2", "Q2", "PSFC", "TSK", "U10", "V10", "RMOL"}


@pytest.mark.parametrize(
    ("release", "present"),
    [("3.8.1", []), ("4.2", []), ("4.7.1", ["tke_factor"]), ("4.8", ["tke_factor", "induction"])],
)
def test_only_the_keys_of_the_release_are_written(make, release, present):
    keys = keys_of(make(wrf=release) / "buildout")
    assert {key[9:] for key in keys if key.startswith("windfarm_")} == {"opt", "ij", *present}


def test_an_old_release_draws_a_warning(make):
    with pytest.warns(WrfpostWarning, match="advection bug"):
        make(wrf="4.1")


def test_the_experiment_as_nests(make):
    experiment = {"schemes": ["MAV", "fitch"], "tke_factors": [0, 1], "arrangement": "nests"}
    out = make(experiment=experiment | {"alone": "East", "leave_one_out": "all"})
    runs = {name: (run.path, run.domain) for name, run in study_of(out).runs.items()}
    assert len(runs) == 1 + 3 * 2 * 2  # leaving out West is East alone, and is run once
    assert runs["nofarm"] == ("buildout_tke0", 3) and runs["buildout_mav_tke0"] == ("buildout_tke0", 5)
    assert runs["without_East_fitch_tke100"] == ("without_East_tke100", 3)
    keys = keys_of(out / "buildout_tke0")
    assert (keys["windfarm_opt"], keys["windfarm_ij"], keys["feedback"]) == ([0, 0, 0, 1, 2], 2, 0)
    assert keys["parent_id"][2:] == [2, 2, 2] and len(set(keys["i_parent_start"][2:])) == 1
    assert keys_of(out / "East_alone_tke100")["windfarm_tke_factor"] == 1
    east, west, both = (
        set((out / f"{name}_tke0/windturbines.txt").read_text().splitlines())
        for name in ("East_alone", "without_East", "buildout")
    )
    assert east | west == both and not east & west


def test_flow_cases_and_their_weights(make, tmp_path):
    cases = {
        "a": DAY | {"weight": 12.5},
        "b": {"start": "2004-01-05T01:00+01:00", "end": "2004-01-10T00:00:00Z", "weight": 2},
    }
    (tmp_path / "cases.yaml").write_text(yaml.safe_dump({"format_version": 1, "cases": cases}))
    out = make(period=None, cases="cases.yaml")
    assert (study_of(out).cases, study_of(out).runs["nofarm"].path) == ({"a": 12.5, "b": 2}, "{case}/nofarm")
    assert dates(out / "b/nofarm") == [datetime(2004, 1, 4, 18), datetime(2004, 1, 10)]
    assert make.result.runs["frames"].max() == 126 * 6 + 1


def test_monthly_segments_each_spin_up_and_restarts_do_not(make):
    keys = {"period": {"start": "2019-12-15", "end": "2020-03-01"}, "segments": "monthly"}
    out = make(**keys)
    assert sorted(path.name for path in (out / "nofarm").iterdir()) == ["2019-12", "2020-01", "2020-02"]
    assert dates(out / "nofarm/2020-01") == [datetime(2019, 12, 31, 18), datetime(2020, 2, 1)]
    out = make(**keys, restarts=True, out="chain")
    assert dates(out / "nofarm/2020-02") == [datetime(2020, 2, 1), datetime(2020, 3, 1)]
    first, second = keys_of(out / "nofarm/2019-12"), keys_of(out / "nofarm/2020-01")
    assert (first["restart"], (17 * 1440 + 360) % first["restart_interval"]) == (False, 0)
    assert (second["restart"], second["restart_interval"], second["sst_update"]) == (True, 1440, 1)


def test_given_domains(make):
    geogrid = {str.lower(k): v for k, v in f90nml.reads(WPS)["geogrid"].items()} | {"e_we": [41, 61]}
    assert keys_of(make(domains={"geogrid": geogrid}) / "buildout", "namelist.wps")["e_we"] == [41, 61]
    with pytest.raises(WrfpostError, match="lie outside d02"):
        make(domains={"geogrid": geogrid | {"ref_lat": 54.0}}, out="moved")


def test_the_users_namelists_as_a_base(make, tmp_path):
    own = {"max_dom": 2, "start_day": "DD, DD", "physics.radt": 7, "mp_physics": "8, 8", "feedback": 1}
    write_folder(
        tmp_path / "own", own, {"namelist.wps": with_keys(WPS, {"geogrid.geog_data_res": "'2m', '30s'"})}
    )
    base = {"input": "own/namelist.input", "wps": "own/namelist.wps"}
    folder = make(base=base, experiment={"arrangement": "nests"}) / "buildout"
    keys = keys_of(folder)
    assert (keys["mp_physics"], keys["radt"], keys["feedback"]) == ([8, 8, 8], [7, 0, 0], 0)
    assert keys["eta_levels"] == f90nml.reads(NAMELIST)["domains"]["eta_levels"]
    assert keys_of(folder, "namelist.wps")["geog_data_res"] == ["2m", "30s", "30s"]
    write_folder(tmp_path / "own", {"input_from_file": ".true., true."})
    with pytest.raises(WrfpostError, match="line 11: input_from_file"):
        make(base=base, out="typo")


def test_keys_that_wrfpost_does_not_know_carry_over_with_a_warning(make, tmp_path):
    write_folder(tmp_path / "own", {"max_dom": 2, "physics.co2tf": 1, "physics.progn": "5, 0"})
    keys = {"base": {"input": "own/namelist.input", "wps": "own/namelist.wps"}}
    keys |= {"experiment": {"arrangement": "nests"}, "namelist": {"noah_mp": {"opt_gla": 4}}}
    with pytest.warns(WrfpostWarning, match="were not checked: progn, co2tf, opt_gla"):
        written = f90nml.read(make(**keys) / "buildout/namelist.input")
    assert (written["physics"]["co2tf"], written["physics"]["progn"]) == (1, [5, 0, 0])
    assert written["noah_mp"]["opt_gla"] == 4
    write_folder(tmp_path / "own", {"max_dom": 2, "physics.progn": "5, 0, 9"})
    with pytest.raises(WrfpostError, match="are not clear"):
        make(**keys, out="unclear")


def test_a_registry_defines_further_keys_and_fields(make, tmp_path):
    more = 'rconfig real progn namelist,physics max_domains 0\nstate real zol ij misc 1 - r "ZOL"\n'
    write_registry(tmp_path / "WRF", more, Release(4, 6, 1))
    out = make(registry="WRF", namelist={"progn": 5}, output={"extra": "ZOL"})
    assert keys_of(out / "buildout")["progn"] == [5] * 3
    plane = make.result.output_gb
    with pytest.warns(WrfpostWarning, match="ZOL could not be checked"):
        make(output={"extra": "ZOL"}, out="unchecked")
    assert make.result.output_gb > plane


def write_stock(folder):
    write_registry(folder, "rconfig integer co2tf namelist,physics 1 1\n", Release(4, 6, 1))
    (folder / "inc").mkdir()
    (folder / "inc/version_decl").write_text("release_version = 'V4.6.1'")


def test_the_guard_is_never_a_key_that_stock_wrf_may_have(make, tmp_path):
    patch = "rconfig integer co2tf namelist,physics 1 1\n" + PATCH
    write_registry(tmp_path / "WRF", patch, Release(4, 6, 1))
    with pytest.raises(WrfpostError, match="run it without turbines"):
        make(**EWP, ewp={"registry": "WRF"})
    write_stock(tmp_path / "stock")
    keys = keys_of(make(**EWP, ewp={"registry": "WRF"}, registry="stock") / "buildout")
    assert "wake_width" in keys and "co2tf" not in keys
    out = make(**EWP, ewp={"option": 2, "keys": {"ewp_build": 1}}, out="named")
    (out / "buildout/wrf-build.yaml").unlink()
    assert "unknown-key" in {found.code for found in check_run(out).errors}


@pytest.mark.parametrize("stated", [{"registry": "WRF"}, {"option": 3, "domain_keys": {"wake_width": 1.7}}])
def test_an_ewp_namelist_stops_stock_wrf(make, tmp_path, stated):
    write_registry(tmp_path / "WRF", release=Release(4, 6, 1))
    write_stock(tmp_path / "stock")
    ewp = stated | {"power_variable": "ewp_power"}
    out = make(experiment={"schemes": ["fitch", "ewp"]}, ewp=ewp, registry="stock")
    keys, run = keys_of(out / "buildout_ewp"), study_of(out).runs["buildout_ewp"]
    assert (keys["windfarm_opt"], keys["wake_width"]) == ([0, 0, 3], [1.7] * 3)
    assert (run.scheme, run.power_variable) == ("ewp", "EWP_POWER")
    assert "EWP_POWER" in (out / "buildout_ewp/iofields.txt").read_text()
    assert "wake_width" not in keys_of(out / "buildout_fitch")
    assert check_run(out).errors == [] and run_differences(out / "nofarm", 3, out / "buildout_ewp", 3) == []
    (out / "buildout_ewp/wrf-build.yaml").unlink()
    assert "unknown-scheme" in {found.code for found in check_run(out).errors}
    assert "unknown-key" in {found.code for found in check_run(out, registry=tmp_path / "stock").errors}


EWP = {"experiment": {"schemes": "ewp"}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (EWP | {"wrf": "4.1.5"}, "has no EWP"),
        (EWP | {"ewp": {"option": 2}}, "run it without turbines"),
        (EWP | {"ewp": {"option": 2, "keys": {"co2tf": 1}}}, "run it without turbines"),
        (EWP | {"ewp": {"option": 2, "keys": {"windfarm_deg": 0}}}, "no key that a patch adds"),
        (EWP | {"ewp": {"option": 2, "registry": "stock"}}, "no scheme that a patch added"),
        ({"wrf": "4.5.2", "experiment": {"schemes": "mav"}}, "has no MAV"),
        ({"wrf": "4.2", "experiment": {"tke_factors": 0.25}}, "no such factor"),
        ({"wrf": None}, "'wrf' is missing"),
        ({"experiment": {"alone": "Eastt"}}, "Did you mean 'East'"),
        ({"experiment": {"arrangement": "nests"}, "domains": {"ratios": []}}, "need a parent"),
        ({"experiment": {"arrangement": "nests"}, "namelist": {"feedback": 1}}, "feedback is on"),
        ({"namelist": {"bl_pbl_physics": 1}}, "MYNN"),
        ({"namelist": {"windfarm_induction": 0}}, "key of WRF 4.8.0 and later"),
        ({"namelist": {"windfarm_opt": 2}}, "through experiment"),
        ({"namelist": {"dynamics": {"radt": 1}}}, "belongs under physics"),
        ({"namelist": {"mp_phisics": 1}}, "Did you mean 'mp_physics'"),
        ({"namelist": {"co2tf": 1}}, "under its group"),
        ({"namelist": {"physics": {"a = 1 /": 1}}}, "no group and key"),
        ({"namelist": {"physics": {"windfarm_tke": 1}}}, "has no key"),
        ({"namelist": {"cu_physics": [1, 0]}}, "each of the 3 grids"),
        ({"namelist": {"bl_mynn_tkeadvect": "true."}}, "true or false"),
        ({"time_step": "120s"}, "6 s for each km"),
        ({"time_step": "7s"}, "does not divide"),
        ({"spin_up": "3h", "forcing": {"interval": "6h"}}, "forcing comes every 6h"),
        ({"period": {"start": "05/07/2020", "end": "06/07/2020"}}, "is not a time"),
        ({"period": None, "cases": {"a": DAY | {"weight": 1}, "b": DAY}}, "weight for each"),
        ({"period": None, "cases": {"all": DAY}}, "is taken"),
        ({"segments": "1s"}, "Make them longer"),
        ({"domains": {"dx": "50m", "margin": "900km"}}, "the limit"),
        ({"output": {"extra": "QVAPOUR"}, "registry": "stock"}, "no field"),
        ({"job": {"nodes": 9, "tasks_per_node": 128}}, r"Use \d+ ranks"),
        ({"job": {"account": "a; rm"}}, "one word"),
        ({"study": {"hub_hieght": 1}}, "Did you mean 'hub_height'"),
    ],
)
def test_refusals_name_the_file_and_leave_nothing(make, tmp_path, keys, message):
    write_registry(tmp_path / "stock", "package mavscheme windfarm_opt==2 - state:power")
    with pytest.raises(WrfpostError, match=message) as error:
        make(**keys)
    assert str(error.value).startswith(str(tmp_path / "case.yaml")) and not (tmp_path / "out").exists()


def test_finished_runs_keep_the_files_that_made_them(make):
    out = make()
    (out / "buildout/wrfout_d03_2020-07-05").touch()
    make(job={"walltime": "1h"})
    with pytest.raises(WrfpostError, match="WRF has run here"):
        make(experiment={"tke_factors": 1})
    assert keys_of(out / "buildout")["windfarm_tke_factor"] == 0.25


def test_a_case_takes_the_folders_of_layout_and_flowcases_as_they_stand(make, repository, tmp_path):
    make_layout(repository / "layouts/fictional.yaml", tmp_path / "layout", figures=False)
    (tmp_path / "flow").mkdir()
    shutil.copy(repository / "tests/stored/v1/cases.yaml", tmp_path / "flow")
    out = make(layout="layout", period=None, cases="flow", job={"walltime": "1-12:30:00"})
    folder = out / make.result.runs["folder"].iloc[-1]
    for name in ("windturbines.txt", "wind-turbine-1.tbl", "wind-turbine-2.tbl"):
        assert (folder / name).read_text() == (tmp_path / "layout" / name).read_text()
    assert [o.name for o in read_outlines(out / "farms.geojson")] == ["Auk", "Gannet", "Petrel"]
    assert "--time=36:30:00" in (folder / "job.sh").read_text()


def test_slips_that_would_spoil_a_study_are_caught(make, repository):
    with pytest.raises(WrfpostError, match="60 would be read as metres"):
        make(domains={"margin": 60})
    with pytest.raises(WrfpostError, match="longer than the period"):
        make(output={"interval": "2d"})
    apart = {"outlines": str(repository / "namelists/starter-farms.geojson"), "spacing": "3km"}
    with pytest.warns(WrfpostWarning, match="'Both' lie in the outline of West, East"):
        make(layout=None, layouts={"a": apart, "b": apart | {"farms": {"Both": {"select": "*"}}}})


def test_the_published_case_files_are_valid(repository):
    for name in ("pryor-barthelmie", "pryor-barthelmie-ewp", "rosencrans"):
        assert read_settings(Case, repository / f"namelists/{name}.yaml").wrf in ("4.2.1", "4.2.2")


@pytest.mark.parametrize(
    ("name", "folders", "levels", "spacing", "turbines"),
    [("pryor-barthelmie", 44, 57, [16670, 5560, 1850], 2495), ("rosencrans", 60, 54, [6000, 2000], 1418)],
)
def test_the_published_set_ups(
    reference_data, repository, tmp_path, name, folders, levels, spacing, turbines
):
    outlines = reference_data / "public/leases/boem_2023_02/Wind_Lease_Outlines_2_2023.shp"
    result = prepare_case(
        repository / f"namelists/{name}.yaml", out=tmp_path, outlines=outlines, figures=False
    )
    assert (result.runs["folder"].nunique(), set(result.domains["levels"])) == (folders, {levels})
    assert list(result.domains["dx_m"]) == pytest.approx(spacing, abs=5)
    assert result.runs.query("run != '6MWSQ'")["turbines"].max() == pytest.approx(turbines, rel=0.05)
