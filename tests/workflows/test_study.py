"""The numbers of a study, against closed forms and against an independent calculation on real WRF output."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.studies import FREE, MINUTES, NORTH, SOUTH, make_study, row, run, slowing, write_study
from support.wrf_output import START, Domain, named, table_mw, write_farm_run, write_layout, write_wrfout

from wrfpost import run_study

GROSS = table_mw(FREE[1:]).mean()  # of one turbine


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    keys = {"sites": {"mast": {"i": 3, "j": 3}}, "clusters": {"both": {"farms": ["Farm 1", "Farm 2"]}}}
    return run(make_study(tmp_path_factory.mktemp("small"), air=True, **keys))


def test_losses(small):
    south, whole = row(small.losses, farm="Farm 2"), row(small.losses, farm="all")
    assert (south["turbines"], south["capacity_mw"], south["gross_mw"]) == (6, 24, pytest.approx(6 * GROSS))
    assert (
        south["loss_percent"] == pytest.approx(south["hourly_loss_percent"]) == pytest.approx(27.1, abs=1e-4)
    )
    net = GROSS * (6 * 0.9**3 + 4 * 0.8**3)
    assert (whole["net_mw"], whole["capacity_factor_percent"], whole["aep_gwh"]) == pytest.approx(
        (net, 2.5 * net, 8.76 * net)
    )
    assert row(small.losses, farm="both")["net_mw"] == whole["net_mw"]
    assert whole["aep_low_gwh"] < whole["aep_gwh"] < whole["aep_high_gwh"] <= 40 * 8.76
    assert small.tables["closure"]["closure_ratio"].item() == pytest.approx(1)
    np.testing.assert_allclose(small.tables["turbines"]["efficiency"], [0.9**3] * 6 + [0.8**3] * 4, rtol=1e-6)


def test_wakes(small):
    wake, cell = row(small.wakes, stability="all"), row(small.losses, farm="all")["area_km2"] / 10
    assert wake["samples"] == 12 and wake["reaches_edge"]
    assert wake["wake_area_km2"] == wake["added_tke_area_km2"] == pytest.approx(4 * 20 * cell, rel=2e-3)
    assert (wake["domain_percent"], wake["normalized_extent"]) == pytest.approx((25, 8), rel=2e-3)
    assert wake["max_deficit_ms"] == pytest.approx(0.2 * FREE[1:].mean())
    assert wake["wake_length_km"] == pytest.approx(2 * (21.5 - 7.5), abs=0.3)
    assert row(small.tables["farm_wakes"], farm="Farm 2")["wake_area_km2"] == pytest.approx(
        2 * 20 * cell, rel=2e-3
    )
    series = small.tables["wake_series"]
    assert len(series) == 24 and np.allclose(series["wake_area_km2"], wake["wake_area_km2"])
    assert row(small.tables["surface_changes"], variable="T2")["mean_in_wake"] == pytest.approx(0.5)
    np.testing.assert_allclose(
        small.tables["section"].query("in_farm")["deficit_percent"], [-10] * 3 * 6, atol=1e-4
    )


def test_an_empty_class_is_empty_and_not_zero(small):
    assert small.wakes.set_index("stability")["samples"].to_dict() == {
        "all": 12,
        "stable": 8,
        "neutral": 0,
        "unstable": 4,
    }
    assert row(small.wakes, stability="unstable")["max_deficit_ms"] == pytest.approx(0.2 * FREE[9:].mean())
    assert np.isnan(row(small.wakes, stability="neutral")["wake_area_km2"])
    by_class = small.tables["losses_by_stability"]
    assert row(by_class, farm="all", stability="stable")["gross_mw"] == pytest.approx(
        10 * table_mw(FREE[1:9]).mean()
    )
    assert np.isnan(row(by_class, farm="all", stability="neutral")["loss_percent"])
    assert "No frame is neutral" in (small.out / "report.html").read_text()


def test_fields_open_in_plain_xarray(small):
    with xr.open_dataset(small.out / "fields.nc") as fields:
        deficit = fields["velocity_deficit"].sel(case="all", run="farms")
        np.testing.assert_allclose(deficit[:, 0], -slowing(0.1, 0.2), atol=1e-6)
        assert fields[deficit.attrs["grid_mapping"]].attrs["grid_mapping_name"] == "lambert_conformal_conic"
        np.testing.assert_allclose(fields["stability_frequency"].sel(case="all", stability="stable"), 8 / 12)
        assert fields["velocity_deficit_by_stability"].sel(stability="neutral").isnull().all()
        assert fields.attrs["wrfpost_format_version"] == 1


def test_provenance_holds_what_was_dropped_and_every_warning(small):
    record = json.loads((small.out / "provenance.json").read_text())
    assert record["frames"][0] == {
        "case": "all",
        "run": "nofarm",
        "frames": 13,
        "in_spin_up": 1,
        "damaged": 0,
        "not_shared": 0,
        "used": 12,
    }
    assert record["warnings"] == small.warnings and any(
        "lower bound" in message for message in small.warnings
    )
    assert len(record["runs"][0]["files"]) == 3 and record["settings"]["hub_height"] == 100


def test_weights_apply_to_power_before_any_ratio(tmp_path):
    for case, speed, slowed, frames in (("calm", 5, 0.2, 13), ("windy", 9, 0.1, 4)):
        write_farm_run(tmp_path / case / "nofarm", MINUTES[:frames], speed, [], 0)
        write_farm_run(
            tmp_path / case / "farms",
            MINUTES[:frames],
            speed,
            SOUTH,
            slowing(slowed, 0.06 * (case == "windy")),
        )
    found = run(
        write_study(
            tmp_path,
            cases={"calm": 30, "windy": 10},
            runs={"nofarm": "{case}/nofarm", "farms": "{case}/farms"},
        )
    )
    loss = row(found.losses, case="all", farm="all")
    assert loss["loss_percent"] == pytest.approx(100 * (1 - (3 * 4**3 + 8.1**3) / (3 * 5**3 + 9**3)))
    assert np.isnan(loss["hourly_loss_percent"])
    wake = row(found.wakes, case="all", stability="all")
    assert wake["max_deficit_ms"] == pytest.approx(0.75 * 1 + 0.25 * 0.9)
    assert wake["wind_shadow_km2"] == pytest.approx(2 * wake["wake_area_km2"], rel=3e-3)


def test_a_model_level_gives_what_its_height_gives(tmp_path):
    by_height = run(make_study(tmp_path, air=True), "height")
    by_level = run(write_study(tmp_path, hub_level=3), "level")  # which lies at the hub's 100 m
    for name, column in (("wakes", "wake_area_km2"), ("sites", "wind_speed_ms"), ("losses", "net_mw")):
        np.testing.assert_allclose(by_level.tables[name][column], by_height.tables[name][column], rtol=1e-5)


def test_calm_air_is_not_told_as_no_wake(tmp_path):
    write_farm_run(tmp_path / "nofarm", MINUTES, 0.2, [], 0)
    write_farm_run(tmp_path / "farms", MINUTES, 0.2, SOUTH, slowing(0.1))
    assert "too calm to measure a wake" in run(write_study(tmp_path)).answer[1]


def test_one_frame_gets_a_warning_and_no_interval(tmp_path):
    found = run(make_study(tmp_path, spin_up="330min"))
    assert found.answer[0].startswith("At 2020-03-01 06:00")
    assert any("too short" in warning for warning in found.warnings)
    assert "Sampling intervals of" not in (found.out / "report.html").read_text()


def test_runs_that_cannot_be_matched_are_named(tmp_path):
    study = make_study(tmp_path, runs={"nofarm": "nofarm", "a": "farms", "b": "farms", "south": "south"})
    write_farm_run(tmp_path / "south", MINUTES, FREE, SOUTH, slowing(south=0.05))
    found = run(study)
    assert "Who wakes whom leaves out south" in " ".join(found.skipped)


def test_splits_and_who_wakes_whom(tmp_path):
    study = make_study(
        tmp_path,
        runs={name: name for name in ("nofarm", "farms", "south", "north")},
        splits=[{"farm": "Farm 2", "alone": "south", "together": "farms"}],
        comparisons=[{"run": "south", "against": "farms"}],
    )
    write_farm_run(tmp_path / "south", MINUTES, FREE, SOUTH, slowing(south=0.05))
    write_farm_run(tmp_path / "north", MINUTES, FREE, NORTH, slowing(north=0.2))
    found = run(study)
    split = row(found.loss_split, averaging="energy")
    expected = 100 * (1 - np.array([0.9**3, 0.95**3, (0.9 / 0.95) ** 3]))
    np.testing.assert_allclose(
        split[["total_percent", "internal_percent", "external_percent"]].astype(float), expected, rtol=1e-5
    )
    taken = row(found.tables["interactions"], farm="Farm 2", source="Farm 1")["lost_mw"]
    assert taken == pytest.approx(6 * GROSS * (0.95**3 - 0.9**3), rel=1e-5)
    assert row(found.tables["interactions"], farm="Farm 1", source="Farm 2")["lost_mw"] == pytest.approx(
        0, abs=1e-9
    )
    assert row(found.tables["comparisons"], farm="Farm 2")["net_difference_mw"] == pytest.approx(taken)
    assert any("Farm 1 takes the most" in sentence for sentence in found.answer)


def test_an_idealised_run(tmp_path):
    ideal, start = Domain(attrs={"MAP_PROJ": 0}), np.datetime64("0001-01-01T00:00:00")
    write_farm_run(tmp_path / "nofarm", MINUTES, FREE, [], 0, ideal, start=start)
    write_farm_run(
        tmp_path / "farms", MINUTES, FREE, SOUTH * 2, slowing(0.1), ideal, by_index=True, start=start
    )
    found = run(write_study(tmp_path))
    assert row(found.losses, farm="Farm 1")["net_mw"] == pytest.approx(12 * GROSS * 0.9**3)
    assert row(found.wakes, stability="all")["wake_area_km2"] == 160
    assert "0001-01-01T00:30:00Z" in (found.out / "sites.csv").read_text()


def test_each_turbine_takes_the_wind_at_its_own_hub(tmp_path):
    study, heights = (
        make_study(tmp_path),
        np.array([20, 60, 100, 150, 210, 280, 380, 520, 700])[:, None, None],
    )
    for name, share in (("nofarm", 1), ("farms", 0.9)):
        shutil.rmtree(tmp_path / name)
        write_wrfout(named(tmp_path / name, 0), [0, 30], u=share * (4 + heights / 50))
    write_layout(tmp_path / "farms", [(5, 5), (5, 5)])
    layout, table = tmp_path / "farms/windturbines.txt", tmp_path / "farms/wind-turbine-1.tbl"
    layout.write_text(layout.read_text()[:-2] + "2\n")
    table.with_name("wind-turbine-2.tbl").write_text(table.read_text().replace("100 120", "200 120"))
    found = run(study)
    np.testing.assert_allclose(found.tables["turbines"]["gross_mw"], table_mw([6, 8]), rtol=1e-5)
    assert any("has no POWER" in message for message in found.warnings)


def test_a_turbine_on_a_cells_edge_goes_where_wrf_put_it(tmp_path):
    study = make_study(tmp_path)
    write_layout(
        tmp_path / "farms", [(4.498, 6), *SOUTH[1:], *NORTH]
    )  # 4 m short of the cell that has its power
    found = run(study)
    assert found.tables["turbines"]["j"][0] == 6
    assert row(found.losses, farm="Farm 2")["loss_percent"] == pytest.approx(27.1, abs=1e-4)


def test_frames_a_few_seconds_late_are_paired(tmp_path):
    study = make_study(tmp_path)
    write_farm_run(tmp_path / "farms", MINUTES + 0.2 * (MINUTES > 0), FREE, SOUTH + NORTH, slowing(0.1, 0.2))
    found = run(study)
    assert row(found.wakes, stability="all")["samples"] == 12
    assert any("12 s apart" in message for message in found.warnings)


def test_each_cold_start_has_its_own_spin_up(tmp_path):
    for month, hours in (("a", 0), ("b", 5)):
        start = START + np.timedelta64(hours, "h")
        write_farm_run(tmp_path / "nofarm" / month, MINUTES, 8, [], 0, start=start)
        write_farm_run(tmp_path / "farms" / month, MINUTES, 8, SOUTH, slowing(0.1), start=start)
    found = run(write_study(tmp_path, runs={"nofarm": "nofarm/*", "farms": "farms/*"}, spin_up="1h"))
    assert found.sites["time"].tolist() == list(
        pd.date_range("2020-03-01 01:30", "2020-03-01 11:00", freq="30min")
    )
    assert not any("overlap" in message or "gap" in message for message in found.warnings)


@pytest.fixture(scope="module")
def real(reference_data, tmp_path_factory):
    return run_study(reference_data / "wrf/study.yaml", tmp_path_factory.mktemp("real"), figures=False)


@pytest.mark.parametrize(("name", "keys"), [("losses", 3), ("loss_split", 5), ("wakes", 3), ("sites", 3)])
def test_real_output_against_a_calculation_with_wrf_python(real, reference_data, name, keys):
    expected = pd.read_csv(reference_data / f"wrf/expected/{name}.csv", index_col=list(range(keys)))
    found = pd.read_csv(real.out / f"{name}.csv", index_col=list(range(keys))).loc[
        expected.index, expected.columns
    ]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-3, rtol=0)


def test_real_turbines_are_in_the_cells_that_wrf_chose(real, reference_data):
    theirs = pd.read_csv(reference_data / "wrf/sw_stable/buildout/cells-chosen-by-wrf.csv")
    ours = real.tables["turbines"].query("case == 'all' and run == 'buildout'")
    assert len(theirs) == 189 and (ours[["turbine", "i", "j"]].to_numpy() == theirs.to_numpy()).all()
    assert real.tables["closure"]["closure_ratio"].between(0.9995, 0.9999).all()


def test_the_real_story(real):
    assert "frames with Alpha upwind" in " ".join(real.answer)
    weather = (
        "sw_stable (stable air, 10 m/s wind from the south-west, a low-level jet at the site centre 81% of"
    )
    assert weather in (real.out / "report.html").read_text()


def test_real_nests(reference_data, tmp_path):
    found = run_study(reference_data / "wrf/nested/study.yaml", tmp_path, figures=False)
    whole = row(found.losses, farm="all")
    assert (whole["gross_mw"], whole["net_mw"]) == pytest.approx((2645.8, 1228.1), abs=0.05)
    assert row(found.wakes, stability="all")["samples"] == 9
