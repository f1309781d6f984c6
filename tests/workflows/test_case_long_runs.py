"""What `wrfpost case` plans for long runs: nudging, checkpoints, ranks, cost, and the ERA5 request."""

import itertools
import json
import subprocess
import sys
import warnings
from datetime import datetime, timedelta

import numpy as np
import pyproj
import pytest
import yaml
from support.cases import DAY, case_maker, keys_of
from support.run_folders import WPS, with_keys, write_folder

from wrfpost import WrfpostError, WrfpostWarning, check_run

MONTH = {"start": "2020-07-01", "end": "2020-08-01"}
QUARTER = {"period": {"start": "2020-01-01", "end": "2020-04-01"}, "segments": "monthly", "restarts": True}
BASE = {"input": "own/namelist.input", "wps": "own/namelist.wps"}


@pytest.fixture
def make(tmp_path, repository):
    return case_maker(tmp_path, repository)


def warned(make, **keys):
    """The folder of a case, and all its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WrfpostWarning)
        out = make(**keys)
    return out, "\n".join(str(warning.message) for warning in caught)


def box(tmp_path, lon, lat, width=0.1):
    ring = [[lon, lat], [lon + width, lat], [lon + width, lat + 0.1], [lon, lat + 0.1], [lon, lat]]
    feature = {
        "type": "Feature",
        "properties": {"name": "A"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (tmp_path / "box.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return {"outlines": "box.geojson", "spacing": "3km"}


def test_nudging_is_spectral_on_the_outer_domain_and_lasts_through_restarts(make):
    out, said = warned(make, **QUARTER, nudging=True, experiment={"arrangement": "nests"})
    keys = keys_of(out / "buildout/2020-03")
    assert (keys["grid_fdda"], keys["gfdda_inname"]) == ([2, 0, 0, 0], "wrffdda_d<domain>")
    assert (keys["gfdda_end_h"][0], keys["gfdda_interval_m"][0]) == (91 * 24 + 6, 60)
    assert (keys["xwavenum"][0], keys["ywavenum"][0]) == (2, 2)  # 1,800 km over 1,000 km
    assert {keys[f"if_no_pbl_nudging_{name}"][0] for name in ("uv", "t", "ph")} == {1}
    assert (said, check_run(out).errors, check_run(out).warnings) == ("", [], [])


def test_nudging_above_a_height(make):
    keys = keys_of(make(nudging={"above": "2km", "wavelength": "450km"}) / "nofarm")
    pressure = 5000 + np.array(keys["eta_levels"]) * (101_325 - 5000)
    level = keys["k_zfac_uv"][0]
    assert pressure[level] <= 79_495 < pressure[level - 1]  # the standard atmosphere at 2 km
    assert keys["xwavenum"][0] == 4 and "if_no_pbl_nudging_uv" not in keys


def test_nudging_is_advised_for_long_simulations_alone(make):
    assert "31 days without nudging" in warned(make, period=MONTH)[1]
    assert warned(make, period=MONTH, nudging=False)[1] == ""
    assert warned(make, period=MONTH, segments="4d")[1] == ""


def test_the_short_run_settings_of_a_base_are_stretched_or_named(make, tmp_path):
    own = {"max_dom": 2, "fdda.grid_fdda": "2, 2", "fdda.guv": "3e-4, 3e-4", "fdda.gfdda_end_h": "72, 72"}
    own |= {"fdda.gfdda_interval_m": "360, 360", "fdda.xwavenum": "3, 3", "fdda.ywavenum": "3, 3"}
    own |= {"time_control.auxhist2_end_h": "48, 48"}
    wps = with_keys(WPS, {}) + "&metgrid\n fg_name = 'ERA', 'SST', '/data/ICE'\n/\n"
    write_folder(tmp_path / "own", own, {"namelist.wps": wps})
    out, said = warned(make, **QUARTER, base=BASE)
    keys = keys_of(out / "buildout/2020-03")
    assert (keys["sst_update"], keys["grid_fdda"], keys["gfdda_end_h"][0]) == (1, [2, 0], 91 * 24 + 6)
    assert keys["gfdda_interval_m"][0] * 60 == keys["interval_seconds"]
    assert keys_of(out / "wps/2020-03", "namelist.wps")["fg_name"] == ["FILE", "/data/ICE"]
    for named in ("sst_update is", "gfdda_end_h would", "auxhist2_end_h would", "off on d02", "names SST"):
        assert named in said
    out, said = warned(make, **QUARTER, base=BASE, forcing={"sst": {}, "sst_update": False}, nudging=False)
    assert keys_of(out / "wps/2020-03", "namelist.wps")["fg_name"] == ["FILE", "/data/ICE", "SST"]
    assert "grid_fdda" not in keys_of(out / "nofarm/2020-01") and "names SST" not in said


def test_checkpoints_land_on_the_end_of_a_segment_and_between_output_files(make):
    out = make(**QUARTER, nudging=True)
    first, second = keys_of(out / "nofarm/2020-01"), keys_of(out / "nofarm/2020-02")
    assert (first["restart_interval"], first["frames_per_auxhist7"][0]) == (15 * 60, 90)  # 750 h in all
    assert (second["restart_interval"], second["frames_per_auxhist7"][0]) == (1440, 72)  # under 2 GB a file
    assert keys_of(make(namelist={"restart_interval": 360}, out="b") / "nofarm")["restart_interval"] == 360


def test_a_short_wall_time_brings_checkpoints_closer(make):
    make(job={"walltime": "1h"})
    job = make.result.jobs.iloc[0]
    assert 1 / 16 < job.wall_hours * job.checkpoint_h / 30 <= 1 / 8
    assert "before the first checkpoint" in warned(make, job={"walltime": "10min", "tasks_per_node": 1})[1]


def test_the_estimates(make):
    make(domains={"ratios": [3], "margin": "8km", "parent_cells": 5}, time_step="30s", spin_up=0)
    grids = make.result.domains
    cell_steps = (grids.nx * grids.ny * (grids.levels - 1) * [2880, 8640]).sum()
    assert list(make.result.jobs.core_hours) == pytest.approx([cell_steps / 250_000 / 3600] * 2)
    disk = make.result.disk.set_index("files").size_gb
    assert disk["output"] == make.result.output_gb and (disk > 0).all() and len(disk) == 7


def ranks(folder):
    text = (folder / "job.sh").read_text()
    return [int(text.split(f"--{name}=")[1].split()[0]) for name in ("nodes", "ntasks-per-node")]


def test_parents_have_a_hundred_cells_and_ranks_fill_what_the_domains_allow(make):
    out = make()
    assert make.result.domains[["nx", "ny"]][:2].isin([100, 101, 102]).all(axis=None)
    assert ranks(out / "nofarm") == [1, 32] and ranks(out / "wps") == [1, 1]
    out, said = warned(make, job={"nodes": 4})
    assert (make.result.domains.nx[2] // 10, make.result.domains.ny[2] // 10) == (9, 9)
    assert ranks(out / "nofarm") == [4, 18] and "allow 81 at most" in said
    assert ranks(make(namelist={"nproc_x": 4, "nproc_y": 6}) / "nofarm") == [1, 24]
    assert ranks(make(namelist={"nproc_x": 7}) / "nofarm") == [1, 28]


def test_a_long_domain_gets_ranks_along_its_length(make, tmp_path):
    narrow = {"layout": box(tmp_path, 4, 55, 3), "domains": {"ratios": [], "margin": "6km"}}
    keys = keys_of(make(**narrow, job={"tasks_per_node": 20}) / "nofarm")
    assert (keys["e_sn"] // 10, keys["nproc_x"], keys["nproc_y"]) == (3, 10, 2)  # WRF would take 4 by 5


def test_the_job_for_wps_may_go_to_another_queue(make):
    job = {"queue": "big", "account": "a", "directives": "--exclusive"}
    text = (
        make(job=job | {"wps": {"queue": "serial", "walltime": "2h", "directives": []}}) / "wps/job.sh"
    ).read_text()
    assert (
        all(word in text for word in ("partition=serial", "time=02:00:00", "account=a"))
        and "--excl" not in text
    )


@pytest.mark.parametrize(("release", "categories"), [("3.7.1", 24), ("3.8", 21)])
def test_land_use_follows_the_release(make, release, categories):
    assert keys_of(warned(make, wrf=release)[0] / "nofarm")["num_land_cat"] == categories


@pytest.mark.parametrize(("gap", "ids"), [(0.05, ["1", "2"]), (0.12, ["1", "2", "3"])])
def test_farms_that_touch_share_a_mav_id(make, tmp_path, gap, ids):
    """20 diameters are 4.8 km, or 0.075° of longitude here. One far away is listed in between."""
    rows = [("A", 4.0), ("A", 3.97), ("Far", 4.5), ("B", 4.0 + gap)]
    (tmp_path / "t.csv").write_text("farm,lat,lon\n" + "".join(f"{name},55,{lon}\n" for name, lon in rows))
    out = make(layout={"positions": "t.csv", "turbine": "iea-15mw"}, experiment={"schemes": "mav"})
    written = [line.split() for line in (out / "buildout/windturbines-ll.txt").read_text().splitlines()]
    assert [number for number, _ in itertools.groupby(line[2] for line in written)] == ids
    assert len(written) == 4 and next(line[2] for line in written if line[1] == "4.500000") == "2"


def test_flow_cases_from_another_sea_are_named(make, tmp_path):
    for lat, expected in ((55.5, False), (45.06, True)):
        flow = {"site": {"lat": lat, "lon": 3.98}, "cases": {"a": DAY}}
        (tmp_path / "cases.yaml").write_text(yaml.safe_dump(flow))
        assert ("from 1,113 km away" in warned(make, period=None, cases="cases.yaml")[1]) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nudging": True, "domains": {"ratios": []}}, "erase their wakes"),
        ({"nudging": "grid"}, "is no choice"),
        ({"nudging": {"abov": "2km"}}, "Did you mean 'above'"),
        ({"nudging": {"above": 2}}, "read as metres"),
        ({"nudging": {"above": "40km"}}, "the model ends"),
        ({"nudging": {"wavelength": "1km"}}, "wavelength"),
        ({"nudging": True, "namelist": {"grid_fdda": 2}}, "holds the turbines"),
        ({"namelist": {"grid_fdda": [2, 0, 0]}}, "nothing would be nudged"),
        ({"job": {"checkpoint": "90min"}}, "multiple of 1h"),
        ({"namelist": {"restart_interval": "1d"}}, "whole number of minutes"),
        ({"namelist": {"nproc_x": 4, "nproc_y": 6}, "job": {"tasks_per_node": 16}}, "ask for 24 MPI ranks"),
        ({"job": {"nodes": 100}}, "Use 81 ranks"),
    ],
)
def test_refusals(make, keys, message):
    with pytest.raises(WrfpostError, match=message):
        make(**keys)


# It answers with an empty GRIB message for each field, and records what it was asked.
CDSAPI = """
import json, math, os
class Client:
    def retrieve(self, dataset, request, target):
        with open("asked", "a") as stream:
            print(json.dumps([dataset, request]), file=stream)
        count = math.prod(len(request.get(key, "1")) for key in ("variable", "pressure_level", "day", "time"))
        short = request["month"] == [os.environ.get("SHORT_MONTH")]
        message = b"GRIB" + (24).to_bytes(3, "big") + b"\\1" + bytes(12) + b"7777" + bytes(6)
        with open(target, "wb") as stream:
            stream.write(message * (count - short))
"""


def fetch(out, **variables):
    """Run the script beside a stand-in for cdsapi, and return its exit code and its requests."""
    (out / "cdsapi.py").write_text(CDSAPI)
    (out / "asked").write_text("")
    outcome = subprocess.run(
        [sys.executable, "-S", "fetch_era5.py"], cwd=out, env=variables, capture_output=True
    )
    return outcome.returncode, [json.loads(line) for line in (out / "asked").read_text().splitlines()]


def times_of(request):
    parts = itertools.product(*(request[key] for key in ("year", "month", "day", "time")))
    return [datetime.fromisoformat("{}-{}-{}T{}".format(*part)) for part in parts]


def test_the_era5_request_holds_each_time_once_and_resumes(make):
    cases = {
        "a": {"start": "2019-12-30", "end": "2020-01-02T06:00"},
        "b": {"start": "2020-01-02", "end": "2020-01-03"},
    }
    out = make(period=None, cases=cases | {"c": DAY}, forcing={"interval": "3h"})
    code, asked = fetch(out, SHORT_MONTH="07")
    assert code == 1 and not list(out.glob("era5/*202007*.grib"))
    code, rest = fetch(out)
    assert code == 0 and {request["month"][0] for _, request in rest} == {"07"} and fetch(out) == (0, [])
    asked = [item for item in asked if item[1]["month"] != ["07"]] + rest
    wanted = [datetime(2019, 12, 29, 18) + timedelta(hours=3 * n) for n in range(35)]
    wanted += [datetime(2020, 7, 4, 18) + timedelta(hours=3 * n) for n in range(11)]
    fields = 0
    for name, variables, levels in (("pressure", 5, 37), ("single", 20, 1)):
        requests = [request for dataset, request in asked if dataset == f"reanalysis-era5-{name}-levels"]
        assert sorted(time for request in requests for time in times_of(request)) == wanted
        assert (len(set(requests[0]["variable"])), len(set(requests[0].get("pressure_level", "1")))) == (
            variables,
            levels,
        )
        fields += variables * levels * len(wanted)
    north, west, south, east = asked[0][1]["area"]
    points = (4 * (north - south) + 1) * (4 * (east - west) + 1)
    assert make.result.disk.size_gb[0] == pytest.approx(2 * points * fields / 1e9, rel=0.01)


def test_a_month_of_era5_comes_in_requests_that_the_store_takes(make):
    requests = [request for _, request in fetch(make(period=MONTH, nudging=True))[1]]
    sizes = [len(times_of(r)) * len(r["variable"]) * len(r.get("pressure_level", "1")) for r in requests]
    assert max(sizes) <= 60_000 and sum(sizes) == 205 * 751 and len(sizes) <= 8


@pytest.mark.parametrize(("lon", "lat"), [(4, 55), (-71, 41), (172, -41), (179, -17), (20, 84)])
def test_the_era5_area_covers_the_outer_domain(make, tmp_path, lon, lat):
    out = make(layout=box(tmp_path, lon, lat, 0.3))
    north, west, south, east = fetch(out)[1][0][1]["area"]
    wps = keys_of(out / "wps", "namelist.wps")
    # The corners lie this far from the middle, to within the map's distortion.
    reach = np.hypot(wps["e_we"][0], wps["e_sn"][0]) * wps["dx"] / 2 * 0.97
    corners = pyproj.Geod(a=6_370_000, b=6_370_000).fwd(
        [wps["ref_lon"]] * 4, [wps["ref_lat"]] * 4, [45, 135, 225, 315], [reach] * 4
    )
    assert all(west + 0.5 <= x <= east - 0.5 for x in corners[0])
    assert all(south + 0.5 <= y <= north - 0.5 for y in corners[1])
    assert (
        (east - west > 359) == (lon > 170 or lat > 80) and north - south < 22 and (north == 90) == (lat > 80)
    )


def test_other_forcing_gets_no_era5_script(make):
    assert not (make(forcing={"levels": 34}, job={"vtable": "Vtable.GFS"}) / "fetch_era5.py").exists()
    assert make.result.era5 is None
