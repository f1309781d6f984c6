"""Measures and sentences that could mislead: beside a neighbour, on a fine grid, at a zero or a tie."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.analytic_study import _staggered
from support.studies import FREE, MINUTES, NORTH, SOUTH, make_study, row, run, slowing, write_study
from support.wrf_output import (
    Domain,
    by_time,
    named,
    surface_air,
    table_mw,
    write_farm_run,
    write_layout,
    write_wrfout,
)

from wrfpost import WrfpostError, long_term_power, open_wrfout, run_study
from wrfpost.analysis.wakes.recovery import curve_summary, deficit_by_distance, distances_km
from wrfpost.core.grid import Grid
from wrfpost.core.wording import rounded

QUICK = ["jet_maps", "section", "rotor", "uncertainty"]
UNTURNED = {"MAP_PROJ": 3, "TRUELAT1": 54.0}


def west_wind_study(folder, domain, cells, deficit, speeds=(8, 9), **keys):
    minutes = 30 * np.arange(1, len(speeds) + 1)
    for name, slowed in (("nofarm", 0 * deficit), ("farms", deficit)):
        write_wrfout(
            named(folder / name, 30), minutes, domain, u=_staggered(by_time(speeds) * (1 - slowed), 3)
        )
    write_layout(folder / "farms", cells, domain)
    return run(write_study(folder, skip=QUICK, **keys))


def block(rows, columns):
    return [(j, i) for j in rows for i in columns]


@pytest.fixture(scope="module")
def in_a_row(tmp_path_factory):
    """Farm 1's wake ends 8 km behind it. Farm 2's runs into Farm 3, whose own ends before some noise."""
    deficit = np.zeros((11, 60))
    deficit[4:7, 4:10] = deficit[4:7, 16:32] = deficit[4:7, 50:54] = 0.1
    cells = block((4, 5, 6), (4, 5, 16, 17, 24, 25))
    domain = Domain(nx=60, ny=11, attrs=UNTURNED)
    clusters = {"middle": {"farms": ["Farm 2"]}, "first": {"farms": ["Farm 1"]}}
    return west_wind_study(tmp_path_factory.mktemp("row"), domain, cells, deficit, clusters=clusters)


def test_a_length_never_jumps_recovered_air_and_stops_at_a_farm(in_a_row):
    wakes = in_a_row.tables["farm_wakes"].set_index("farm")
    np.testing.assert_allclose(wakes["wake_length_km"][:3], [8, 12, 12], atol=0.3)
    assert wakes["meets_farm"][:3].tolist() == [False, True, False]
    assert row(in_a_row.wakes, stability="all")["wake_length_km"] == pytest.approx(12, abs=0.3)
    frames = in_a_row.tables["wake_series"].groupby("cluster")[["wake_length_km", "meets_farm"]].max()
    assert frames["wake_length_km"].round(1).to_dict() == {"all": 12, "first": 8, "middle": 12}
    assert frames["meets_farm"].to_dict() == {"all": False, "first": False, "middle": True}


def test_a_shared_patch_is_set_against_all_its_farms(in_a_row):
    wakes = in_a_row.tables["farm_wakes"].set_index("farm")[:3]
    assert wakes["merged_with"].fillna("").tolist() == ["", "Farm 3", "Farm 2"]
    np.testing.assert_allclose(wakes["normalized_extent"], [18 / 6, 48 / 12, 48 / 12], rtol=0.01)


def test_recovery_leaves_out_the_wakes_of_other_farms(in_a_row):
    curves = in_a_row.tables["recovery"]
    assert set(curves["farm"]) == {"Farm 1", "first", "all"}
    assert curves.query("farm == 'Farm 1'")["distance_km"].max() <= 2 * (16 - 5 - 2)


@pytest.mark.parametrize("finer", [1, 2, 4])
def test_the_footprint_does_not_depend_on_the_grid(tmp_path, finer):
    domain = Domain(nx=20 * finer, ny=12 * finer, dx=2000 / finer, attrs=UNTURNED)
    j, i = np.indices((domain.ny, domain.nx)) / finer
    deficit = 0.1 * ((j >= 3.5) & (j < 7.5) & (i >= 3.5) & (i < 13.5))
    found = west_wind_study(tmp_path, domain, finer * np.array(block(range(4, 8), range(4, 8))), deficit)
    wake = row(found.wakes, stability="all")
    assert wake["footprint_km2"] == pytest.approx(8 * 8, rel=0.01)
    assert wake["normalized_extent"] == pytest.approx(2.5, rel=0.01)
    assert wake["wake_length_km"] == pytest.approx(12, abs=0.6)


@pytest.mark.parametrize("towards", range(0, 360, 25))
def test_plumes_give_their_decay_and_blockage_from_any_direction(towards):
    grid = Grid(None, 71, 91, 1000.0, 800.0, 0, 0)
    turbines = np.array(block((42, 45, 48), (33, 35, 37)), float)
    wind = np.exp(1j * np.radians(towards))
    j, i = np.indices(grid.shape)
    places = (0.8 * (j[..., None] - turbines[:, 0]) + 1j * (i[..., None] - turbines[:, 1])) / wind
    plumes = 0.04 * (places.real > 0) * np.exp(-places.real.clip(0) / 9 - places.imag**2 / 4)
    ahead = -places.real.max(axis=-1)
    deficit = plumes.sum(axis=-1) + 0.01 * (ahead > 0) * np.exp(-ahead.clip(0) / 5)
    (curve,) = deficit_by_distance(
        deficit[None], np.ones((1, *grid.shape), bool), np.array([towards]), turbines, [], grid
    )
    table = pd.DataFrame({"distance_km": distances_km(grid), "samples": 1, "deficit_percent": 100 * curve})
    found = curve_summary(table.dropna(), 1.0)
    assert found["e_folding_km"] == pytest.approx(9, rel=0.02)
    assert found["blockage_percent"] == pytest.approx(np.exp(-2 / 5), rel=0.02)


@pytest.mark.parametrize("deficits", [[9, 8.5, 8, 7.6, 7.2], [9, 2, 8, 1.5, 4], [9, 3, 0.9, 0.3, 0.1]])
def test_a_curve_that_is_flat_ragged_or_short_bears_no_length(deficits):
    curve = pd.DataFrame({"distance_km": range(2, 7), "samples": 5, "deficit_percent": deficits})
    assert np.isnan(curve_summary(curve, 1.0)["e_folding_km"])


def test_a_steady_wake_is_untested_and_not_insignificant(tmp_path):
    deficit = np.zeros((20, 24))
    deficit[5:7, 6:15] = 0.1
    found = west_wind_study(tmp_path, Domain(), SOUTH, deficit, speeds=np.linspace(6, 9, 30))
    wake = row(found.wakes, stability="all")
    assert wake["tested_percent"] == 0
    assert wake[["significant_area_km2", "significant_percent"]].isna().all()
    with xr.open_dataset(found.out / "fields.nc") as fields:
        assert np.isnan(fields["p_value"].values[0, 0, 5:7, 6:15]).all()
    assert "Significance is not given" in (found.out / "report.html").read_text()


def test_speeds_outside_the_power_curve_count_as_zero_in_the_long_term():
    speeds = np.arange(3.5, 25)
    climate = np.r_[speeds, 1.5, 2.9, 25.2]
    power = pd.DataFrame({"net": np.full(22, 100.0)})
    found = long_term_power(power, speeds, 0 * speeds, climate, 0 * climate, operating=(3, 25))
    assert found.means["long_term"].item() == pytest.approx(88)
    assert found.uncovered_percent == found.uncovered_speed_percent == 0


def test_a_study_knows_its_turbines_cut_in(tmp_path):
    times = pd.date_range("2010-01-01", periods=10, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    climate = {"time": times, "wind_speed_100m": [8.5] * 7 + [2, 1, 26], "wind_direction_100m": 285}
    pd.DataFrame(climate).to_csv(tmp_path / "long.csv", index=False)
    write_farm_run(tmp_path / "nofarm", MINUTES, 8.5, [], 0)
    write_farm_run(tmp_path / "farms", MINUTES, 8.5, SOUTH, slowing(0.1))
    found = run(write_study(tmp_path, long_term="long.csv", skip=QUICK))
    assert row(found.tables["long_term"], farm="all")["gross_mw"] == pytest.approx(0.7 * 6 * table_mw(8.5))


def test_distant_farms_share_one_north_in_the_engineering_models(tmp_path):
    pytest.importorskip("py_wake", reason="PyWake, of the extra pywake, is not installed")
    domain = Domain(nx=290, ny=12, attrs=UNTURNED)
    for name, speed in (("nofarm", 9), ("farms", 8)):
        write_wrfout(named(tmp_path / name, 30), [30, 60], domain, u=0, v=-speed)
    write_layout(tmp_path / "farms", block(range(3, 9), (3, 4, 285, 286)), domain)
    table = run(write_study(tmp_path, skip=QUICK, engineering_models=["bastankhah"])).tables["engineering"]
    rows = table.query("model == 'bastankhah' and farm != 'all'")
    assert (rows["internal_percent"] > 0.1).all()
    np.testing.assert_allclose(rows["external_percent"], 0, atol=1e-6)


def test_drier_air_aloft_makes_the_rotor_layer_unstable(tmp_path):
    heights = np.array([20, 60, 100, 150, 210, 280, 380, 520, 700])[:, None, None]
    air = surface_air(0) | {"T": -12 + 0.0006 * heights, "QVAPOR": 0.012 - 6e-6 * heights}
    for name, share in (("nofarm", 1), ("farms", 0.9)):
        write_wrfout(named(tmp_path / name, 30), [30, 60], u=share * (7 + heights / 100), fields=air)
    write_layout(tmp_path / "farms", SOUTH)
    sites = run(write_study(tmp_path, skip=QUICK)).sites
    low, high = (
        (288 + 0.0006 * z) * (1 + 0.608 * (0.012 - 6e-6 * z) / (1.012 - 6e-6 * z)) for z in (40, 160)
    )
    np.testing.assert_allclose(sites["bulk_richardson"], 9.81 * (high - low) / low * 120 / 1.2**2, rtol=0.01)
    assert set(sites["rotor_stability"]) == {"unstable"}


def test_the_upward_wind_of_real_output(reference_data):
    (path,) = (reference_data / "wrf/untouched").glob("wrfout*")
    found = open_wrfout(path, level=4, variables=["upward_wind", "mixing_ratio"]).squeeze()
    with xr.open_dataset(path, decode_times=False) as raw:
        np.testing.assert_allclose(found["upward_wind"], raw["W"].values[0, 3:5].mean(axis=0), atol=1e-7)
        np.testing.assert_array_equal(found["mixing_ratio"], raw["QVAPOR"].values[0, 3])


def test_a_record_of_other_years_is_compared_as_a_climate(tmp_path):
    times = pd.date_range("2010-01-01", periods=40, freq="h").strftime("%Y-%m-%dT%H:%MZ")
    pd.DataFrame({"time": times, "wind_speed_100m": np.linspace(3, 13, 40)}).to_csv(
        tmp_path / "mast.csv", index=False
    )
    found = run(
        make_study(tmp_path, skip=QUICK, observations={"mast": {"path": "mast.csv", "lat": 54.1, "lon": 5.3}})
    )
    means = found.tables["observed_climate"].set_index("source")["wind_speed_ms"]
    assert means.to_dict() == pytest.approx({"observed": 8, "model": FREE[1:].mean()})
    assert "shares no time" in " ".join(found.skipped)


def outlines(folder, owners):
    features = []
    for name, (rows, owner) in {"South": ((4, 7), owners[0]), "North": ((12, 15), owners[1])}.items():
        lat, lon = Domain().lat_lon(np.repeat(rows, 2)[[0, 1, 2, 3, 0]], np.array([5, 9, 9, 5, 5]))
        geometry = {"type": "Polygon", "coordinates": [np.column_stack([lon, lat]).tolist()]}
        features.append(
            {"type": "Feature", "properties": {"name": name, "Owner": owner}, "geometry": geometry}
        )
    (folder / "farms.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_groups_by_an_attribute_of_the_outlines(tmp_path):
    study = make_study(tmp_path, farms="farms.geojson", groups="owner", skip=QUICK)
    outlines(tmp_path, ["Acme", "Acme"])
    assert row(run(study).losses, farm="Acme")["turbines"] == 10
    outlines(tmp_path, ["Acme", ""])
    found = run(study)
    assert row(found.losses, farm="Acme")["turbines"] == 6
    assert any("gives no owner for North" in message for message in found.warnings)
    for groups, message in (
        ("country", "has no field 'country'"),
        ({"a": ["South"], "b": ["South"]}, "'South' is named twice"),
        ({"a": ["Sooth"]}, "groups: 'Sooth' is not a farm"),
        ({"North": ["South"]}, "'North' is the name of a farm"),
    ):
        with pytest.raises(WrfpostError, match=message):
            run(write_study(tmp_path, farms="farms.geojson", groups=groups))


def test_a_tie_is_told_as_one(tmp_path):
    study = make_study(tmp_path, skip=QUICK)
    write_farm_run(tmp_path / "farms", MINUTES, FREE, SOUTH + NORTH, slowing(0.1, 0.1))
    assert run(study).answer[-1] == "Each farm loses 27.1%."


@pytest.mark.parametrize(
    ("speeds", "words"),
    [
        (
            [20, 26],
            "makes 100.0% more energy with wakes than without: mean power rises from 12.0 MW to 24.0 MW. "
            "The negative loss is real",
        ),
        ([20, 21], "loses less than 0.1% of its energy to wakes."),
    ],
)
def test_a_gain_and_a_zero_are_not_told_as_losses(tmp_path, speeds, words):
    study = write_study(
        tmp_path, skip=QUICK, runs={"nofarm": "nofarm", "farms": {"path": "farms", "curve_rule": "linear"}}
    )
    write_farm_run(tmp_path / "nofarm", [30, 60], speeds, [], 0)
    write_farm_run(tmp_path / "farms", [30, 60], speeds, SOUTH, slowing(0.1), power=False)
    assert words in " ".join(run(study).answer)


def test_numbers_are_rounded_to_their_figures():
    assert [rounded(value, 2) for value in (13_361, 0.4249, 9.96, 0)] == ["13,000", "0.42", "10", "0"]


def test_two_winds_as_one_period_blame_the_farm_that_stood_upwind(reference_data, tmp_path):
    runs = {name: f"{reference_data}/wrf/*stable/{name}/wrfout*" for name in ("nofarm", "bravo", "buildout")}
    keys = {
        "farms": str(reference_data / "wrf/farms.geojson"),
        "spin_up": "3h",
        "edge_cells": 5,
        "skip": QUICK,
    }
    splits = [{"farm": "Bravo", "alone": "bravo", "together": "buildout"}]
    found = run_study(
        write_study(tmp_path, runs=runs, splits=splits, **keys), tmp_path / "out", figures=False
    )
    story = " ".join(found.answer)
    assert "frames with Alpha upwind" in story and "Charlie" not in story
    assert "median length is at least" in story
    assert found.tables["free_wind"]["upwind_farm"].isna().all()


def test_a_stormy_spell_is_no_surer_than_its_wind(tmp_path):
    """The wind rises and falls once. Only brief, random lulls take the turbines off their rating."""
    hours = np.arange(1, 241)
    speeds = 19.5 + 4.5 * np.sin(hours / 38)
    slowed = np.where(np.random.default_rng(0).random((240, 1, 1, 1)) < 0.3, 9 / by_time(speeds), 0.99)
    for name, u in (("nofarm", by_time(speeds)), ("farms", by_time(speeds) * slowed)):
        write_wrfout(named(tmp_path / name, 60), 60 * hours, Domain(nx=10, ny=9), u=u)
    write_layout(tmp_path / "farms", [(4, 4)], Domain(nx=10, ny=9))
    runs = {"nofarm": "nofarm", "farms": {"path": "farms", "curve_rule": "linear"}}
    loss = row(run(write_study(tmp_path, runs=runs, skip=QUICK[:3])).losses, farm="all")
    assert loss["effective_samples"] < 5 and not loss["interval_reliable"]
