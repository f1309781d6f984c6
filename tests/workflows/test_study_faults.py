"""What is wrong with a study gets one clear message and no number; what is only partial gets a warning."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr
from support.studies import FREE, MINUTES, NORTH, SOUTH, make_study, row, run, slowing, write_study
from support.wrf_output import START, TABLE, Domain, named, write_farm_run, write_layout, write_wrfout

from wrfpost import WrfpostError


def redo(folder, name="farms", minutes=MINUTES, cells=SOUTH + NORTH, slowed=None, **options):
    shutil.rmtree(folder / name)
    write_farm_run(
        folder / name,
        minutes,
        FREE[: len(minutes)],
        cells,
        slowing(0.1, 0.2) if slowed is None else slowed,
        **options,
    )


def move_nest(folder):
    write_wrfout(named(folder / "nofarm", 360), [360], Domain(corner=(54.1, 5.0)))


def cut_off(folder):
    path = named(folder / "farms", 180)
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])


def outlines(folder, shift=0, name="South"):
    lat, lon = Domain().lat_lon(np.array([4, 4, 7, 7, 4]), np.array([5, 9, 9, 5, 5]))
    geometry = {"type": "Polygon", "coordinates": [np.column_stack([lon + shift, lat]).tolist()]}
    features = [{"type": "Feature", "properties": {"name": name}, "geometry": geometry}]
    (folder / "farms.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return write_study(folder, farms="farms.geojson")


FAULTS = {
    "another size": (
        lambda f: redo(f, domain=Domain(nx=30)),
        "different grids: 24 × 20 cells .* against 30 × 20",
    ),
    "another place": (
        lambda f: redo(f, domain=Domain(corner=(54.02, 5.0))),
        "different grids: their cells lie up to",
    ),
    "no shared times": (lambda f: redo(f, start=START + np.timedelta64(9, "D")), "share no times"),
    "long spin-up": (
        lambda f: write_study(f, spin_up="7h"),
        "spin-up of 7h leaves no frames, as the run ends 6h",
    ),
    "high hub": (
        lambda f: (f / "farms/wind-turbine-1.tbl").write_text(TABLE.replace("100 120", "900 120")),
        "900 m is above",
    ),
    "missing table": (
        lambda f: (f / "farms/wind-turbine-1.tbl").unlink(),
        r"wind-turbine-1\.tbl: this table is missing",
    ),
    "missing layout": (lambda f: (f / "farms/windturbines.txt").unlink(), r"has no windturbines\.txt"),
    "outside": (
        lambda f: write_layout(f / "farms", [*SOUTH, *NORTH, (5, -2)]),
        r"1 of its 11 turbines lie outside .*row 11",
    ),
    "unlisted power": (lambda f: write_layout(f / "farms", SOUTH), "in cells with no listed turbine"),
    "powerless turbine": (
        lambda f: write_layout(f / "farms", [*SOUTH, *NORTH, (9, 9)]),
        "always zero at 1 listed turbine",
    ),
    "reference with turbines": (
        lambda f: redo(f, "nofarm", cells=NORTH),
        "reference run 'nofarm' has turbines",
    ),
    "identical": (lambda f: redo(f, slowed=0, power=False), "identical to its reference"),
    "same files": (
        lambda f: write_study(f, runs={"nofarm": "nofarm", "farms": "nofarm"}),
        "identical to its reference",
    ),
    "misspelt key": (lambda f: write_study(f, spinup="1h"), "unknown key 'spinup'. Did you mean 'spin_up'"),
    "misspelt inner key": (
        lambda f: write_study(f, thresholds={"defict": 0.1}),
        "thresholds: unknown key 'defict'",
    ),
    "percent for share": (
        lambda f: write_study(f, thresholds={"deficit": 5}),
        "thresholds > deficit: .*less than 1",
    ),
    "no unit": (lambda f: write_study(f, spin_up=3), "spin_up: '3' is not a duration"),
    "unknown reference": (lambda f: write_study(f, reference="no_farm"), "Did you mean 'nofarm'"),
    "no such folder": (
        lambda f: write_study(f, runs={"nofarm": "nofarm", "farms": "none"}),
        "none: no WRF output found",
    ),
    "cases share a path": (lambda f: write_study(f, cases={"a": 1, "b": 1}), r"Put \{case\} in it"),
    "site off the grid": (
        lambda f: write_study(f, sites={"x": {"lat": 5, "lon": 54}}),
        "site 'x'.* outside the grid",
    ),
    "wide edge": (lambda f: write_study(f, edge_cells=10), "leaves nothing"),
    "unknown farm": (
        lambda f: write_study(f, splits=[{"farm": "Farm2", "alone": "farms", "together": "farms"}]),
        "'Farm 2'",
    ),
    "split of one run": (
        lambda f: write_study(f, splits=[{"farm": "Farm 2", "alone": "farms", "together": "farms"}]),
        "swapped",
    ),
    "outlines elsewhere": (lambda f: outlines(f, shift=20), "none of its outlines holds a turbine"),
    "farm named all": (lambda f: outlines(f, name="all"), "'all' is the name of a farm"),
    "moving nest": (move_nest, "is a moving nest"),
    "cut-off file": (cut_off, "wrfout_d01_2020-03-01_03:00:00: is cut off.*--skip-damaged"),
    "newer format": (lambda f: write_study(f, format_version=2), "Upgrade wrfpost"),
}


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    return make_study(tmp_path_factory.mktemp("template")).parent


@pytest.fixture
def folder(template, tmp_path):
    return shutil.copytree(template, tmp_path / "study")


@pytest.mark.parametrize("fault", FAULTS)
def test_one_message_and_no_number(folder, fault):
    spoil, message = FAULTS[fault]
    spoil(folder)
    with pytest.raises(WrfpostError, match=message):
        run(folder / "study.yaml")
    assert not list(folder.glob("out/*.*[vcl]"))


def test_the_command_exits_with_two(folder, cli):
    done = cli("run", write_study(folder, spinup="1h"), "--out", folder / "out")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert done.err.startswith(f"error: {folder / 'study.yaml'}")


def warned(found, words):
    return (
        any(words in message for message in found.warnings)
        and words in (found.out / "report.html").read_text()
    )


def test_a_skipped_file_leaves_a_listed_gap(folder):
    cut_off(folder)
    found = run(folder / "study.yaml", skip_damaged=True)
    assert row(found.wakes, stability="all")["samples"] == 6
    assert warned(found, "skipped 1 damaged file") and warned(found, "2020-03-01 02:30 to 2020-03-01 06:00")


def test_frames_of_a_crashed_run(folder):
    shutil.rmtree(folder / "farms")
    write_farm_run(
        folder / "farms", MINUTES, np.r_[FREE[:-2], np.nan, np.nan], SOUTH + NORTH, slowing(0.1, 0.2)
    )
    with pytest.raises(WrfpostError, match=r"NaN .*2020-03-01 05:30"):
        run(folder / "study.yaml")
    found = run(folder / "study.yaml", skip_damaged=True)
    assert row(found.tables["frames"], run="farms")[["damaged", "used"]].tolist() == [2, 10]
    assert warned(found, "skipped 2 damaged frames")
    assert row(found.losses, farm="Farm 2")["loss_percent"] == pytest.approx(27.1, abs=1e-4)


def test_a_wrong_table_fails_the_closure_check(folder):
    (folder / "farms/wind-turbine-1.tbl").write_text(TABLE.replace("54", "59.4").replace("2000", "2200"))
    assert warned(run(folder / "study.yaml"), "give 1.100 times its POWER")


def test_dropped_turbines_and_turbines_in_no_outline(folder):
    outlines(folder)
    write_layout(folder / "farms", [*SOUTH, *NORTH, (5, -2)])
    found = run(write_study(folder, farms="farms.geojson", outside_turbines="drop"))
    assert found.losses.set_index("farm")["turbines"].to_dict() == {"South": 6, "Unnamed 1": 4, "all": 10}
    assert warned(found, "left out of every result") and warned(found, "4 turbines lie in no outline")


def test_runs_cut_differently_are_compared_where_they_overlap(folder):
    for path in (folder / "farms").glob("wrfout*"):
        cut = {
            "west_east": slice(3, 20),
            "west_east_stag": slice(3, 21),
            "south_north": slice(2, 20),
            "south_north_stag": slice(2, 21),
        }
        xr.load_dataset(path, decode_cf=False).isel(cut).to_netcdf(path)
    found = run(folder / "study.yaml")
    assert row(found.losses, farm="Farm 1")["loss_percent"] == pytest.approx(48.8, abs=1e-4)
    assert row(found.wakes, stability="all")["domain_percent"] == pytest.approx(100 * 4 / 14, rel=3e-3)
    assert warned(found, "Only the 17 × 18 cells")


def test_what_is_skipped_is_named_with_its_variable(folder):
    skipped = " ".join(run(folder / "study.yaml").skipped)
    assert (
        "Added TKE: QKE is not in nofarm, farms" in skipped
        and "Stability classes, and all results by class: UST, HFX" in skipped
    )


def test_namelists_that_differ_and_an_old_release(folder):
    redo(folder, attrs={"TITLE": " OUTPUT FROM WRF V4.1 MODEL"})
    found = run(folder / "study.yaml")
    assert warned(found, "Before 4.2.1") and warned(found, "release is 4.1 against 4.4")
    for name, option, step in (("nofarm", 0, 12), ("farms", 1, 10)):
        (folder / name / "namelist.input").write_text(
            f"&domains\n time_step = {step}\n/\n&physics\n windfarm_opt = {option}\n/\n"
        )
    assert warned(run(folder / "study.yaml"), "time_step is 10 against 12")
