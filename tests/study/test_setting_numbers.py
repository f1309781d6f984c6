"""Settings and layouts that change a study's numbers, each in a small study of its own."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.analytic_study import LARGE, SMALL, AnalyticStudy, Farm, Run, at_height, mean, weather
from support.studies import FREE, MINUTES, SOUTH, make_study, row, run, slowing, write_study
from support.wrf_output import Domain, surface_air, table_mw, write_farm_run

OPTIONAL = ["jet_maps", "section", "surface", "tke", "uncertainty"]
ALPHA = {"Alpha": Farm((7, 6), (1, 1), LARGE, 1.0)}
MANY_SMALL = Farm((4, 5), (1, 1), replace(SMALL, number=1), 1.0)  # nine turbines, 22.5 MW
FEW_LARGE = Farm((11, 7), (0, 3), replace(LARGE, number=2), 1.0)  # seven turbines, 28 MW


def small_study(folder, farms, runs=None, *, air=None, keep=(), **settings):
    """Four frames of wind along the rows of the grid, unless `air` says otherwise. It is not yet run."""
    frames = weather("2020-03-01 00:10", 20, 4, **{"direction": 287, "speed": [7, 9, 8, 10]} | (air or {}))
    settings |= {"edge_cells": 1, "skip": [name for name in OPTIONAL if name not in keep]}
    runs = runs or {"farms": Run(tuple(farms))}
    return AnalyticStudy(folder, Domain(24, 16), farms, runs, {"all": (1, frames)}, settings)


def fields(study):
    return xr.load_dataset(study.out / "fields.nc")


def test_the_hub_and_rotor_are_those_of_most_of_the_capacity_and_not_of_most_turbines(tmp_path):
    farms = {"Many": MANY_SMALL, "Few": FEW_LARGE}
    study = small_study(tmp_path, farms, sites={"mast": {"i": 3, "j": 3}}).run()
    sites = study.results.sites
    assert sites["wind_speed_ms"].to_numpy() == pytest.approx(
        at_height(study.speed[..., 2, 2], 110), rel=1e-5
    )
    assert sites["veer_deg"].to_numpy() == pytest.approx(0.05 * 120, abs=0.01)


def test_the_main_run_has_the_most_capacity_and_not_the_most_turbines(tmp_path):
    farms = {"Many": MANY_SMALL, "Few": replace(FEW_LARGE, turbine=LARGE)}
    study = small_study(tmp_path, farms, {"many": Run(("Many",)), "few": Run(("Few",))}).run()
    assert fields(study).attrs["height_m"] == 110


def test_turbines_of_two_types_share_a_cell_by_their_curves_and_not_by_their_ratings(tmp_path):
    study = small_study(tmp_path, ALPHA | {"Guest": Farm((7, 7), (0, 0), SMALL, 0.1)}).run()
    turbines = study.results.tables["turbines"]
    assert len(turbines.drop_duplicates(["i", "j"])) == len(turbines) - 1
    assert turbines["net_mw"].to_numpy() == pytest.approx(
        study.turbine_power["farms"][1].mean(axis=0), rel=1e-5
    )


def test_a_jet_below_the_lower_tip_is_not_in_the_rotor(tmp_path):
    farms = {"Tall": Farm((7, 6), (1, 1), replace(LARGE, hub=150), 1.0)}
    air = {"speed": 4, "shear": 0, "jet": 25, "jet_height": [60, 150, 150, 280]}
    study = small_study(tmp_path, farms, air=air, keep=["jet_maps"]).run()
    assert fields(study)["jet_frequency"].min() == 1
    assert (fields(study)["jet_in_rotor"] == 0.5).all()
    assert row(study.results.tables["jets"], month="all", hour="all")["in_rotor_percent"] == 50


def test_calm_frames_do_not_dilute_the_section(tmp_path):
    study = small_study(tmp_path, ALPHA, air={"speed": [7, 0.2, 8, 0.3]}, keep=["section"]).run()
    behind = row(study.results.tables["section"], distance_km=6, level=3)
    slowed = mean(study.slowing["farms"], np.array([1, 0, 1, 0]))[7, 9]
    assert slowed > 0.1
    assert behind["deficit_percent"] == pytest.approx(-100 * slowed, rel=1e-4)


def test_the_users_transect_sets_where_the_wake_is_measured(tmp_path):
    """The wind blows to the north on the grid, and the line crosses the farm's wake to the east."""
    transect = {"towards": 108, "through": {"i": 7, "j": 9}}
    study = small_study(tmp_path, ALPHA, air={"direction": 197}, keep=["section"], transect=transect).run()
    section = study.results.tables["section"]
    assert set(section["j"]) == {9}
    assert row(section, distance_km=0, level=1)["i"] == 7
    # Across the wind, 0.2 · 5/6 · exp(−(x/2.5)⁶) falls to 0.05 at 2.58 cells, which is 1.08 past the edge.
    assert row(study.results.wakes, stability="all")["wake_length_km"] == pytest.approx(2 * 1.08, abs=0.5)


def test_a_cluster_with_a_region_counts_the_wake_inside_it(tmp_path):
    clusters = {"Zone": {"farms": ["Alpha"], "region": "region.geojson"}}
    study = small_study(tmp_path, ALPHA, clusters=clusters)
    lat, lon = study.domain.lat_lon(
        np.array([6.5, 6.5, 13.5, 13.5, 6.5]), np.array([9.5, 20.5, 20.5, 9.5, 9.5])
    )
    region = {"type": "Polygon", "coordinates": [np.c_[lon, lat].tolist()]}
    (tmp_path / "region.geojson").write_text(json.dumps(region))
    tables = study.run().results.tables
    inside = (study.j >= 7) & (study.j <= 13) & (study.i >= 10) & (study.i <= 20)
    area = study.area(inside & (study.slowing["farms"].mean(axis=0) >= 0.05))
    assert 0 < area < study.area(inside) / 2
    assert row(tables["farm_wakes"], farm="Zone")["wake_area_km2"] == pytest.approx(area, rel=1e-4)
    each_frame = [study.area(inside & (frame >= 0.05)) for frame in study.slowing["farms"]]
    series = tables["wake_series"].query("cluster == 'Zone'")
    assert series["wake_area_km2"].to_numpy() == pytest.approx(each_frame, rel=1e-4)


@pytest.mark.parametrize(("scheme_alone", "is_attributed"), [("fitch", True), ("linear", False)])
def test_a_run_with_another_scheme_tells_nothing_of_who_wakes_whom(tmp_path, scheme_alone, is_attributed):
    farms = ALPHA | {"Bravo": Farm((7, 14), (1, 1), LARGE, 1.0)}
    runs = {"alone": Run(("Bravo",), rule=scheme_alone), "both": Run(("Alpha", "Bravo"))}
    tables = small_study(tmp_path, farms, runs).run().results.tables
    assert ("interactions" in tables) == is_attributed


def test_the_long_term_is_matched_at_the_height_of_its_own_series(tmp_path):
    long_term = {"path": "climate.csv", "height": 210}
    study = small_study(tmp_path, ALPHA, air={"shear": 0.3}, long_term=long_term)
    speed = at_height(study.speed[..., 7, 6], 210)
    climate = pd.DataFrame({"wind_speed_210m": speed[[0, 0, 0, 3]], "wind_direction_210m": 295})
    climate.insert(0, "time", pd.date_range("2011-01-01", periods=4, freq="h", tz="UTC"))
    climate.to_csv(tmp_path / "climate.csv", index=False)
    found = row(study.run().results.tables["long_term"], farm="all")
    assert found["uncovered_percent"] == 0
    assert found["net_mw"] == pytest.approx(study.power("farms", "all")[1] @ [0.75, 0, 0, 0.25], rel=1e-4)


def test_demand_is_read_in_the_time_zone_that_the_study_gives(tmp_path):
    """The six hours from 00:00 UTC are those from 09:00 in Tokyo."""
    hours = pd.date_range("2020-03-01", periods=24, freq="h")
    pd.DataFrame({"time": hours, "demand_mw": 10.0 + hours.hour}).to_csv(tmp_path / "load.csv", index=False)
    study = make_study(tmp_path, skip=OPTIONAL, demand={"path": "load.csv", "timezone": "Asia/Tokyo"})
    assert run(study).tables["demand"]["mean_demand_mw"].item() == pytest.approx(10 + np.mean(range(9, 15)))


@pytest.mark.parametrize(("source", "label"), [("fluxes", "stable"), ("rmol", "unstable")])
def test_the_obukhov_length_comes_from_the_source_that_is_asked_for(tmp_path, source, label):
    air = surface_air(-20) | {"RMOL": -0.01}
    write_farm_run(tmp_path / "nofarm", MINUTES, FREE, [], 0, fields=air)
    write_farm_run(tmp_path / "farms", MINUTES, FREE, SOUTH, slowing(0.1))
    results = run(write_study(tmp_path, skip=OPTIONAL, stability={"source": source}))
    assert set(results.sites["stability"]) == {label}
    assert row(results.wakes, stability=label)["samples"] == MINUTES.size - 1


@pytest.mark.parametrize("power_over_curve", [0.9, 1.1])
def test_the_closure_check_fails_on_both_sides(tmp_path, power_over_curve):
    power = np.zeros((MINUTES.size, Domain().ny, Domain().nx))
    power[:, *np.transpose(SOUTH)] = 1e6 * power_over_curve * table_mw(0.9 * FREE)[:, None]
    write_farm_run(tmp_path / "nofarm", MINUTES, FREE, [], 0)
    write_farm_run(tmp_path / "farms", MINUTES, FREE, SOUTH, slowing(0.1), fields={"POWER": power})
    results = run(write_study(tmp_path, skip=OPTIONAL))
    assert any("closure" in text and f"{1 / power_over_curve:.3f}" in text for text in results.warnings)


def test_frames_keep_their_classes_on_a_grid_too_large_for_one_block(tmp_path):
    """Over half a million values are summed in parts. The last two of 14 frames lie in March."""
    domain = Domain(nx=200, ny=200, dx=500.0)
    start = np.datetime64("2020-02-29T11:30:00")
    minutes = 60 * np.arange(15)
    free = np.where(minutes > 12 * 60, 9.0, 5.0)
    rows = 0.1 * np.isin(np.arange(200), [5, 6])
    options = {"domain": domain, "start": start, "faces": (0, 120, 280), "per_file": 15}
    write_farm_run(tmp_path / "nofarm", minutes, free, [], 0, **options)
    write_farm_run(tmp_path / "farms", minutes, free, SOUTH, rows, **options)
    results = run(write_study(tmp_path, skip=OPTIONAL, keep_every_map=True))
    seasons = results.tables["wakes_by_season"].set_index("season")
    assert seasons["samples"][["DJF", "MAM"]].tolist() == [12, 2]
    assert seasons["max_deficit_ms"][["DJF", "MAM"]].tolist() == pytest.approx([0.5, 0.9], rel=1e-5)


def test_the_parts_of_a_loss_that_the_answer_names_add_up_to_it(tmp_path):
    farms = ALPHA | {"Bravo": Farm((7, 12), (1, 1), LARGE, 1.0)}
    runs = {"alone": Run(("Bravo",)), "both": Run(("Alpha", "Bravo"))}
    split = {"farm": "Bravo", "alone": "alone", "together": "both"}
    study = small_study(tmp_path, farms, runs, splits=[split]).run()
    gross, together = np.mean(study.power("both", "Bravo"), axis=1)
    alone = study.power("alone", "Bravo")[1].mean()
    (paragraph,) = (text for text in study.results.answer if text.startswith("Bravo loses"))
    for lost in (gross - together, gross - alone, alone - together):
        assert f" {100 * lost / gross:.1f}" in paragraph
