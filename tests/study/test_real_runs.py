"""Studies of the runs that people really have: each scheme, late nests, joined files, and runs gone wrong."""

import json
import shutil

import netCDF4
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.studies import FREE, MINUTES, NORTH, SOUTH, row, run, slowing, write_study
from support.study_checks import covers
from support.wrf_output import (
    FACES,
    START,
    Domain,
    cut_frames,
    join_files,
    named,
    stamp,
    surface_air,
    table_mw,
    write_farm_run,
    write_height_levels,
    write_layout,
    write_namelist,
    write_wrfout,
)

from wrfpost import WrfpostError, extract_study, run_study

HOUR = np.timedelta64(1, "h")
LEAN = {"skip": ["jet_maps", "section", "surface", "tke", "uncertainty"]}
LOSS = 100 * (1 - 0.9**3)  # of turbines whose wind is slowed by a tenth


def table(results, name):
    return pd.read_csv(results.out / f"{name}.csv")


def whole(results):
    return row(results.losses, case="all", farm="all")


def findings(results):
    return table(results, "findings").set_index("finding")


def write_pair(folder, minutes, free, slowed=0.1, **options):
    write_farm_run(folder / "nofarm", minutes, free, [], 0, **options)
    write_farm_run(folder / "farms", minutes, free, SOUTH, slowing(slowed), **options)


def change(folder, name, frames, value):
    """Set a variable in some of the frames of a run that is one file."""
    with netCDF4.Dataset(next(folder.glob("wrfout*")), "r+") as file:
        file[name][frames] = value(file[name][frames]) if callable(value) else value


def write_mav(folder, cells, waked_share=1.0):
    """Two runs in one sheared wind, with the POWER that MAV gives: the rotor spans 40 to 160 m."""
    profile = np.array([4, 6, 8, 9, 9, 9, 9, 9, 9.0])
    heights = np.linspace(40, 160, 120_001)
    chord = np.sqrt(np.maximum(60**2 - (heights - 100) ** 2, 0))
    lone = np.average(table_mw(profile[np.searchsorted(FACES, heights) - 1]), weights=chord)
    power = np.zeros((20, 24))
    np.add.at(power, tuple(np.floor(np.add(cells, 0.5)).astype(int).T), 1e6 * lone * waked_share)
    write_wrfout(named(folder / "nofarm", 0), [0, 60, 120], u=profile[:, None, None])
    write_wrfout(
        named(folder / "farms", 0),
        [0, 60, 120],
        u=profile[:, None, None] * (1 - 1e-6),
        fields={"POWER": power},
    )
    write_layout(folder / "farms", cells)
    layout = folder / "farms/windturbines.txt"
    layout.with_name("windturbines-ll.txt").write_text(layout.read_text().replace(" 1\n", " 1 1\n"))
    layout.unlink()
    return lone


def test_shear_is_no_loss_under_mav_which_its_layout_file_shows(tmp_path):
    lone = write_mav(tmp_path, [(5, 6), (12, 6)])
    results = run(write_study(tmp_path, **LEAN))
    assert whole(results)["gross_mw"] == pytest.approx(2 * lone, rel=1e-4)
    assert whole(results)["loss_percent"] == pytest.approx(0, abs=0.01)
    assert table(results, "closure").loc[0, ["scheme", "closure_ratio"]].tolist() == [
        "mav",
        pytest.approx(1, abs=1e-4),
    ]
    assert findings(results).empty


@covers("closure", "exact_closure_ratio frames_off")
@pytest.mark.parametrize(("shares", "fails"), [([1, 0.8], False), ([0.9, 0.9], True)])
def test_mav_may_wake_a_turbine_behind_another_but_not_the_first(tmp_path, shares, fails):
    write_mav(tmp_path, [(5, 6), (5, 7)], np.array(shares))
    results = run(write_study(tmp_path, **LEAN))
    closure = table(results, "closure").iloc[0]
    assert closure["closure_ratio"] == pytest.approx(2 / sum(shares), abs=1e-4)
    assert closure["exact_closure_ratio"] == pytest.approx(1 / shares[0], abs=1e-4)
    assert closure["frames_off"] == (2 if fails else 0)
    assert ("closure" in findings(results).index) == fails


def test_a_purged_cache_without_the_rotors_still_serves_and_says_what_is_wrong(tmp_path):
    write_mav(tmp_path, [(5, 6)])
    study = write_study(tmp_path, **LEAN)
    run(study)
    for pattern in (
        "nofarm",
        "farms",
        "out/cache/*/*/rotors-*",
        "out/cache/*/*/peaks-*",
        "out/cache/*/*/direction-*",
    ):
        for folder in tmp_path.glob(pattern):
            shutil.rmtree(folder)
    results = run(study)
    assert whole(results)["gross_mw"] == pytest.approx(table_mw(8))
    assert any("is taken at the hub, so shear counts" in warning for warning in results.warnings)


def test_mav_needs_the_levels_across_its_rotor(tmp_path):
    write_mav(tmp_path, [(5, 6)])
    write_wrfout(named(tmp_path / "nofarm", 0), [0, 60, 120], faces=(0, 40, 80, 140))
    with pytest.raises(WrfpostError, match=r"nofarm.*sums its power over the rotor, from 40 to 160 m"):
        run(write_study(tmp_path, **LEAN))


def write_corrected(folder, *, thrust=True, power=True, corrected=True, title="V4.7.1"):
    """Three turbines in one cell, in a west wind of 8 m/s that is slowed to 7.2. Ct is 0.8."""
    induction = 0.5 * (1 - np.sqrt(0.2)) * np.pi * 60**2 / (120 * 2000) * corrected
    net = 3 * table_mw(7.2 / (1 - induction) ** 3)
    fields = {"THRUST": 1.0} if thrust else {}
    if power:
        fields["POWER"] = np.zeros((20, 24))
        fields["POWER"][5, 6] = 1e6 * net
    options = {"attrs": {"TITLE": f" OUTPUT FROM WRF {title} MODEL"}, "power": False}
    write_farm_run(folder / "nofarm", [0, 60, 120], 8, [], 0, **options)
    cells = [(5, 5.8), (5, 6), (5, 6.2)]
    write_farm_run(folder / "farms", [0, 60, 120], 8, cells, slowing(0.1), fields=fields, **options)
    return net


@covers("closure", "induction")
@pytest.mark.parametrize(
    ("how", "told"),
    [
        ({}, False),
        ({"power": False}, False),
        ({"thrust": False, "title": "V4.8.0"}, False),
        ({"thrust": False}, True),
        ({"corrected": False}, True),
    ],
    ids=["THRUST", "no POWER", "release", "only POWER shows it", "POWER shows it to be off"],
)
def test_the_induction_correction_is_told_from_the_files(tmp_path, how, told):
    net = write_corrected(tmp_path, **how)
    results = run(write_study(tmp_path, **LEAN))
    assert whole(results)[["gross_mw", "net_mw"]].tolist() == pytest.approx([3 * table_mw(8), net], rel=1e-5)
    assert findings(results).empty
    assert table(results, "closure")["induction"].item() == how.get("corrected", True)
    assert any("its POWER closes only" in warning for warning in results.warnings) == told


def test_a_namelist_that_denies_the_correction_is_believed_and_fails_the_closure(tmp_path):
    write_corrected(tmp_path)
    (tmp_path / "farms/namelist.input").write_text(
        "&physics\n windfarm_opt = 1,\n windfarm_induction = 0,\n/\n"
    )
    assert "closure" in findings(run(write_study(tmp_path, **LEAN))).index


def test_three_schemes_in_real_output(reference_data, tmp_path):
    folder = reference_data / "wrf-4.7"
    results = run_study(folder / "study.yaml", tmp_path, figures=False, workers=1)
    for expected in pd.read_csv(folder / "expected.csv").itertuples():
        found = row(results.losses, run=expected.run, farm="all")
        assert found[["gross_mw", "net_mw"]].tolist() == pytest.approx(
            [expected.gross_mw, expected.net_mw], 1e-4
        )
        assert found["loss_percent"] == pytest.approx(expected.loss_percent, abs=0.005)
        ratio = row(table(results, "closure"), run=expected.run)["closure_ratio"]
        assert ratio == pytest.approx(expected.own_rule_over_power, abs=2e-4)
    assert findings(results).empty
    assert not any("cannot be compared" in warning for warning in results.warnings)


def test_a_late_nest_loses_its_own_spin_up(tmp_path):
    minutes = np.arange(360, 660, 60)
    late = {
        "attrs": {"START_DATE": stamp(START + 6 * HOUR)},
        "fields": {"PBLH": (minutes > 360)[:, None, None] * 500.0},
    }
    write_pair(tmp_path, minutes, [9, 9, 9, 5, 7], **late)
    study = write_study(tmp_path, spin_up="2h", **LEAN)
    gross = 6 * table_mw([5, 7]).mean()
    assert whole(run(study))["gross_mw"] == pytest.approx(gross)
    # An index that has only the files' labels is brought up to date, and no field is read again.
    for path in tmp_path.glob("out/cache/*/*/index.json"):
        index = json.loads(path.read_text())
        del index["records"]
        path.write_text(json.dumps(index | {"files": [file[:9] for file in index["files"]]}))
    assert extract_study(study, tmp_path / "out", workers=1) == 0
    for name in ("nofarm", "farms"):
        shutil.rmtree(tmp_path / name)
    assert whole(run(study))["gross_mw"] == pytest.approx(gross)


def test_denser_output_weighs_no_more(tmp_path):
    """Eight hours at 9 m/s written hourly, and two at 5 m/s every ten minutes with twice the deficit."""
    write_pair(tmp_path, np.arange(0, 481, 60), 9, 0.1)
    write_pair(tmp_path, np.arange(490, 601, 10), 5, 0.2)
    results = run(write_study(tmp_path))
    gross = 6 * (0.8 * table_mw(9) + 0.2 * table_mw(5))
    net = 6 * (0.8 * table_mw(8.1) + 0.2 * table_mw(4))
    assert whole(results)[["gross_mw", "net_mw"]].tolist() == pytest.approx([gross, net])
    assert whole(results)["aep_gwh"] == pytest.approx(8.76 * net)
    assert not any("gap" in warning for warning in results.warnings)


def test_every_mean_is_the_same_however_often_steady_air_is_written(tmp_path):
    """The second half is written hourly in one study, and every 20 minutes in the other."""
    means = []
    for step in (60, 20):
        folder = tmp_path / str(step)
        write_pair(folder, np.arange(0, 361, 60), 9, 0.1, fields=surface_air(-20))
        write_pair(folder, np.arange(360 + step, 721, step), 5, 0.2, fields=surface_air(20))
        for minutes, free in ((np.arange(0, 361, 60), 9), (np.arange(360 + step, 721, step), 5)):
            write_farm_run(folder / "both", minutes, free, SOUTH + NORTH, slowing(0.25, 0.1))
        keys = {
            "runs": {name: name for name in ("nofarm", "farms", "both")},
            "splits": [{"farm": "Farm 2", "alone": "farms", "together": "both"}],
        }
        out = run(write_study(folder, **keys)).out
        means.append({path.name: pd.read_csv(path) for path in out.glob("*.csv")})
    hourly, denser = means
    for name, expected in hourly.items():
        if "time" not in expected and name != "frames.csv":
            counts = list(expected.filter(regex="samples|frames$|_low_|_high_"))  # and sampling intervals
            pd.testing.assert_frame_equal(
                denser[name].drop(columns=counts), expected.drop(columns=counts), obj=name, atol=1e-6
            )


def test_all_tables_put_midnight_in_the_month_that_it_ends(tmp_path):
    write_pair(
        tmp_path, [0, 60, 120, 180], 8, start=np.datetime64("2020-08-31T21:00:00"), fields=surface_air(20)
    )
    out = run(write_study(tmp_path)).out
    seen = {"month": set(), "hour": set(), "season": set()}
    for path in out.glob("*.csv"):
        found = pd.read_csv(path, dtype=str)
        found = found[found["samples"] != "0"] if "samples" in found else found
        for column in seen.keys() & set(found):
            seen[column] |= set(found[column]) - {"all"}
    assert seen == {"month": {"8"}, "hour": {"21", "22", "23"}, "season": {"JJA"}}


def test_a_study_of_the_height_level_stream(tmp_path):
    for name, share in (("nofarm", 1), ("farms", 1 - slowing(0.1)[:, None])):
        speeds = np.array([8.0, 9.0])[:, None, None] * share
        write_height_levels(tmp_path / name / "wrfzlev_d01_2020", [0, 60, 120], [-100, -200], speeds)
    write_layout(tmp_path / "farms", SOUTH)
    assert whole(run(write_study(tmp_path)))["loss_percent"] == pytest.approx(LOSS, abs=1e-3)


def test_a_study_reached_through_a_link_reads_its_own_runs(tmp_path):
    write_pair(tmp_path / "scratch", [0, 60], 8, 0.1)
    write_pair(tmp_path / "home", [0, 60], 8, 0.2)
    (tmp_path / "scratch/desk").mkdir()
    (tmp_path / "home/desk").symlink_to("../scratch/desk")
    study = write_study(tmp_path / "home/desk", runs={"nofarm": "../nofarm", "farms": "../farms"}, **LEAN)
    assert whole(run(study))["loss_percent"] == pytest.approx(LOSS, abs=1e-3)
    for name in ("nofarm", "farms"):
        shutil.rmtree(tmp_path / "scratch" / name)
    assert whole(run(study))["loss_percent"] == pytest.approx(LOSS, abs=1e-3)


@pytest.fixture(scope="module")
def two_simulations(tmp_path_factory):
    """Cold starts at 00:00 and 03:00, of five hours each, in one file a run. The first hour is spin-up."""
    folder = tmp_path_factory.mktemp("two")
    for name, cells in (("nofarm", []), ("farms", [(2, 3)])):
        for hour, free, slowed in ((0, [4, 4, 9, 8, 7, 6], 0.1), (3, [4, 4, 4, 5, 9, 7], 0.2)):
            start = START + hour * HOUR
            write_farm_run(
                folder / name, 60 * np.arange(6), free, cells, slowed * len(cells), Domain(8, 6), start=start
            )
        pieces = sorted((folder / name).glob("wrfout*"))
        join_files(pieces, folder / f"{name}.nc")
        for piece in pieces:
            piece.unlink()
    return folder


@settings(max_examples=8)
@given(st.data())
def test_joining_splitting_renaming_and_linking_change_no_loss(two_simulations, tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("reworked")
    for name in ("nofarm", "farms"):
        shutil.copytree(two_simulations / name, folder / name)
        edges = [0, *sorted(data.draw(st.sets(st.integers(1, 11)))), 12]
        pattern = data.draw(st.sampled_from(["wrfout_d01_{}", "wrfout_{}.nc", "part {}.nc"]))
        numbers = data.draw(st.permutations(range(len(edges) - 1)))
        for number, frames in zip(numbers, map(slice, edges, edges[1:]), strict=True):
            piece = cut_frames([(two_simulations / f"{name}.nc", frames)], folder / f"{name}{number}")
            place = folder / name / pattern.format(number)
            how = data.draw(st.sampled_from(["move", "link", "hard link"]))
            if how == "move":
                piece.rename(place)
            elif how == "link":
                place.symlink_to(piece)
            else:
                place.hardlink_to(piece)
    gross = table_mw([9, 8, 7, 6, 5, 9, 7])
    net = gross * np.array([0.9] * 4 + [0.8] * 3) ** 3
    results = run(write_study(folder, spin_up="1h", edge_cells=1, **LEAN))
    assert whole(results)["loss_percent"] == pytest.approx(100 * (1 - net.sum() / gross.sum()), abs=1e-4)


@pytest.fixture
def sound(tmp_path):
    """Twelve frames that count, in one file a run."""
    air = {"per_file": 99, "fields": {"QKE": 0.4}}
    write_farm_run(tmp_path / "nofarm", MINUTES, FREE, [], 0, **air)
    write_farm_run(tmp_path / "farms", MINUTES, FREE, SOUTH + NORTH, slowing(0.1, 0.1), **air)
    return write_study(tmp_path, **LEAN)


@covers("noise", "case run samples noise_percent")
def test_a_sound_run_draws_no_finding_and_has_its_noise_measured(sound):
    change(
        sound.parent / "farms", "U", (slice(None), slice(None), slice(None), slice(0, 4)), lambda u: 1.01 * u
    )
    results = run(sound)
    assert findings(results).empty
    assert table(results, "noise").values.tolist() == [["all", "farms", 12, pytest.approx(1, abs=1e-3)]]


@covers("findings", "case run finding voids_answer frames first last what cause effect")
def test_a_stretch_without_turbines_stands_before_the_answer(sound, cli):
    change(sound.parent / "farms", "POWER", slice(10, None), 0)
    printed = cli("run", sound, "--out", sound.parent / "out", "--no-figures", "--workers", 1)
    text = " ".join(printed.out.split())
    assert text.index("POWER is zero in the whole domain in 3 of 12 frames") < text.index("of their energy")
    assert f"Without them the loss is {LOSS:.1f}%" in text
    report = (sound.parent / "out/report.html").read_text()
    assert report.index("POWER is zero in the whole domain") < report.index("of their energy")
    (found,) = pd.read_csv(sound.parent / "out/findings.csv").values.tolist()
    assert found[:7] == ["all", "farms", "no_power", True, 3, "2020-03-01T05:00:00Z", "2020-03-01T06:00:00Z"]
    assert " ".join(found[7:]) in " ".join(printed.err.split()) and "layout file" in found[8]


def test_without_power_such_a_stretch_shows_in_the_wind(sound):
    change(sound.parent / "farms", "U", slice(10, None), FREE[10:, None, None, None] * np.ones((9, 20, 25)))
    runs = {"nofarm": "nofarm", "farms": {"path": "farms", "power_variable": "none"}}
    assert findings(run(write_study(sound.parent, runs=runs, **LEAN)))["frames"].to_dict() == {
        "no_turbines": 3
    }


def test_one_frame_that_does_not_close_is_named(sound):
    change(sound.parent / "farms", "POWER", 7, lambda power: 0.9 * power)
    assert "(2020-03-01 03:30)" in findings(run(sound)).loc["closure_in_frames", "what"]


@pytest.mark.parametrize("name", ["nofarm", "farms"])
@pytest.mark.parametrize(("variable", "value", "kind"), [("QKE", 150, "wild_tke"), ("U", 300, "wild_wind")])
def test_a_blow_up_in_one_corner_of_either_run(sound, name, variable, value, kind):
    change(sound.parent / name, variable, (slice(5, 7), slice(None), 18, slice(21, 23)), value)
    found = findings(run(sound)).loc[kind]
    assert (found["run"], found["frames"], found["voids_answer"]) == (name, 2, True)


def test_runs_that_differ_upwind(sound):
    change(
        sound.parent / "farms", "U", (slice(None), slice(None), slice(None), slice(0, 4)), lambda u: 1.2 * u
    )
    assert findings(run(sound)).loc["upwind_noise", "voids_answer"]


def test_runs_that_all_stopped_early_are_told_of_after_a_purge_too(sound):
    for name in ("nofarm", "farms"):
        write_namelist(sound.parent / name, [0], end=900)
    (sound.parent / "farms/rsl.error.0003").write_text(
        " 2 points exceeded cfl=2 in domain d01 at time 2020-03-01_02:10:00 hours\n"
    )
    expected = [["ends_early", "nofarm"], ["cfl", "farms"], ["ends_early", "farms"]]
    for _ in range(2):
        results = run(sound)
        assert sorted(table(results, "findings")[["finding", "run"]].values.tolist()) == sorted(expected)
        assert sum("9h before its namelist's end" in warning for warning in results.warnings) == 1
        for name in ("nofarm", "farms"):
            shutil.rmtree(sound.parent / name, ignore_errors=True)


def test_a_segment_that_never_began_in_any_run(tmp_path):
    write_pair(tmp_path / "first", [0, 60, 120], 8)
    for name in ("nofarm", "farms"):
        write_namelist(tmp_path / "first" / name, [0], end=120)
        (tmp_path / "second" / name).mkdir(parents=True)
        write_namelist(tmp_path / "second" / name, [120], end=600, restart=".true.")
    results = run(write_study(tmp_path, runs={"nofarm": "*/nofarm", "farms": "*/farms"}, **LEAN))
    assert any("8h before its namelist's end" in warning for warning in results.warnings)


def test_a_gain_in_a_storm_is_explained_and_is_no_finding(tmp_path):
    write_farm_run(tmp_path / "nofarm", [0, 60, 120], [8, 8, 26], [], 0)
    power = np.zeros((3, 20, 24))
    power[:, 5, 6] = 1e6 * np.array(
        [0, table_mw(7.2), 4 * (23.4**3 * np.interp(23.4, [12.6, 25], [12.6**-3, 25**-3.0]))]
    )
    write_farm_run(
        tmp_path / "farms", [0, 60, 120], [8, 8, 26], [(5, 6)], slowing(0.1), fields={"POWER": power}
    )
    results = run(write_study(tmp_path, **LEAN))
    assert whole(results)["loss_percent"] < 0 and findings(results).empty
    assert "in 1 of 2 frames (2020-03-01 02:00) the free wind is beyond cut-out" in " ".join(results.answer)
