"""Wakes along each frame's own wind, who stood upwind, groups, money, series and the wind's climate."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from support.analytic_study import (
    CLASSES,
    LARGE,
    AnalyticStudy,
    Farm,
    Run,
    at_height,
    direction_of,
    mean,
    percent_lost,
    weather,
)
from support.study_checks import checks_table, covers, near, read_table
from support.wrf_output import Domain

CELL_KM = 1.5
DEPTH = 0.25
DIRECTIONS = [288, 17, 154, 243, 95, 333, 200, 62]


@pytest.fixture(scope="module")
def compass(tmp_path_factory):
    """One farm in wind from every side. Its wake decays over 4 cells in stable air, and 2.5 in unstable."""
    frames = weather(
        "2020-05-01 00:10",
        20,
        16,
        speed=[7.2, 9.3],
        direction=np.repeat(DIRECTIONS, 2),
        heat_flux=[-45, 60],
        decay=[4, 2.5],
        depth=DEPTH,
    )
    farms = {"Alpha": Farm((19, 19), (1, 1), LARGE, 1.0)}
    settings = {"edge_cells": 2, "sectors": 1, "skip": ["jet_maps", "section", "surface", "tke", "rotor"]}
    cases = {"some": (3, frames[:6]), "others": (1, frames[6:])}
    domain = Domain(nx=39, ny=39, dx=1000 * CELL_KM)
    return AnalyticStudy(
        tmp_path_factory.mktemp("compass"), domain, farms, {"farm": Run(("Alpha",))}, cases, settings
    ).run()


def length_km(decay):
    return near(CELL_KM * decay * np.log(DEPTH / 0.05), CELL_KM)


@checks_table(
    "wake_series", keys="case time", values="wind_direction_deg wake_length_km reaches_edge meets_farm"
)
def test_each_frames_length_is_along_its_own_wind(compass):
    directions = compass.hub_wind(["Alpha"])[1]
    for frame, direction in zip(compass.frames.itertuples(), directions, strict=True):
        yield {
            "case": frame.case,
            "time": frame.time,
            "wind_direction_deg": direction,
            "wake_length_km": length_km(frame.decay),
            "reaches_edge": False,
            "meets_farm": False,
        }


def test_a_frames_wake_that_leaves_the_map_is_marked(steady):
    series = read_table(steady, "wake_series").query("case != 'west'")
    assert series["reaches_edge"][series["case"] == "aslant"].tolist() == [True, False, True, False]
    lengths = read_table(steady, "wake_lengths").query("case == 'aslant' and sector_deg == speed_ms == 'all'")
    found = lengths.set_index("stability")[["cut_short_percent", "median_is_lower_bound"]]
    assert found.loc["stable"].tolist() == [100, True]
    assert found.loc["unstable"].tolist() == [0, False]


@checks_table(
    "wake_lengths",
    keys="case run cluster stability sector_deg speed_ms",
    values="samples p10_km p25_km median_km p75_km p90_km cut_short_percent median_is_lower_bound",
    only="cluster == 'all' and run == 'buildout'",
)
def test_quantiles_of_length_are_weighted_and_by_class(two_cases):
    """The frames' own lengths are taken from wake_series.csv, and their classes from the true wind."""
    series = read_table(two_cases, "wake_series").query("cluster == 'all' and run == 'buildout'")
    speed, direction = two_cases.hub_wind(two_cases.farms)
    frames = two_cases.frames.assign(
        km=series["wake_length_km"].to_numpy(),
        cut=series["reaches_edge"].to_numpy(),
        sector_deg=[f"{(each + 15) // 30 % 12 * 30:g}" for each in direction],
        speed_ms=[f"{each // 1 + 0.5:g}" for each in speed],
    ).dropna(subset="km")

    def quantile(rows, lengths, share):
        return min(
            km
            for km in lengths
            if rows["weight"][lengths <= km].sum() >= (share - 1e-9) * rows["weight"].sum()
        )

    whole = dict.fromkeys(("cluster", "stability", "sector_deg", "speed_ms"), "all") | {"run": "buildout"}
    for case in two_cases.weights:
        in_case = frames[(frames["case"] == case) | (case == "all")]
        classes = [
            ({by: label}, rows)
            for by in ("stability", "sector_deg", "speed_ms")
            for label, rows in in_case.groupby(by)
        ]
        for keys, rows in [({}, in_case), *classes]:
            shares = {"p10_km": 0.1, "p25_km": 0.25, "median_km": 0.5, "p75_km": 0.75, "p90_km": 0.9}
            row = {column: quantile(rows, rows["km"], share) for column, share in shares.items()}
            yield (
                whole
                | keys
                | row
                | {
                    "case": case,
                    "samples": len(rows),
                    "cut_short_percent": 100 * np.average(rows["cut"], weights=rows["weight"]),
                    "median_is_lower_bound": quantile(rows, rows["km"] + 1000 * rows["cut"], 0.5)
                    > row["median_km"],
                }
            )


@checks_table(
    "wakes", keys="case stability", values="farthest_km", only="case == 'west' and stability == 'all'"
)
def test_the_farthest_cell_of_the_mean_wake(steady):
    cells = (mean(steady.slowing["farms"], steady.weights["west"]) >= 0.05) & steady.inner
    ways = np.argwhere(cells)[:, None] - np.argwhere(steady.footprint(steady.farms))
    return [
        {
            "case": "west",
            "stability": "all",
            "farthest_km": 1.5 * np.linalg.norm(ways, axis=-1).min(axis=1).max(),
        }
    ]


@checks_table(
    "recovery_lengths",
    keys="case run farm stability",
    values="samples e_folding_km blockage_percent blockage_at_km",
    only="stability != 'all'",
)
def test_the_e_folding_length_is_the_wakes_decay_from_any_direction(compass):
    for case, farm in itertools.product(compass.weights, ("Alpha", "all")):
        for stability, decay in (("stable", 4), ("unstable", 2.5)):
            yield {
                "case": case,
                "run": "farm",
                "farm": farm,
                "stability": stability,
                "samples": compass.where(case=case, stability=stability).sum(),
                "e_folding_km": pytest.approx(CELL_KM * decay, rel=0.05),
                "blockage_percent": near(0, 0.1),
                "blockage_at_km": 2 * CELL_KM,
            }


@covers("recovery_lengths", "fitted_to_km")
def test_the_fit_ends_where_the_deficit_falls_to_one_percent(compass):
    row = read_table(compass, "recovery_lengths").query("case == 'all' and stability == 'unstable'").iloc[0]
    assert row["fitted_to_km"] == near(CELL_KM * 2.5 * np.log(100 * DEPTH) - CELL_KM / 2, CELL_KM)


@checks_table(
    "recovery",
    keys="case run farm stability distance_km",
    values="samples deficit_percent",
    only="case == 'west' and farm == 'Alpha' and stability == 'stable' and 3 <= distance_km <= 15",
)
def test_the_deficit_behind_the_last_turbines(steady):
    """The wind is along the farm's rows, and its edge lies half a cell behind the last turbines."""
    for cells in range(2, 11):
        yield {
            "case": "west",
            "run": "farms",
            "farm": "Alpha",
            "stability": "stable",
            "distance_km": 1.5 * cells,
            "samples": 4,
            "deficit_percent": near(25 * np.exp(-(cells - 0.5) / 6), 0.3),
        }


@pytest.fixture(scope="module")
def owned(tmp_path_factory):
    """Bravo has Alpha to its west, and Charlie to its north. Alpha and Charlie have one owner."""
    farms = {
        "Alpha": Farm((7, 5), (1, 1), LARGE, 1.0),
        "Bravo": Farm((7, 12), (1, 1), LARGE, 1.0),
        "Charlie": Farm((17, 12), (1, 1), LARGE, 0.3),
    }
    runs = {
        "bravo": Run(("Bravo",)),
        "others": Run(("Alpha", "Charlie")),
        "part": Run(("Alpha", "Bravo")),
        "buildout": Run(tuple(farms)),
    }
    cases = {
        "one": (1, weather("2020-05-01 00:10", 20, 4, direction=[288, 18], speed=[8, 9, 7])),
        "two": (2, weather("2020-06-01 00:10", 20, 3, direction=[288, 18, 108], speed=10)),
    }
    settings = {
        "edge_cells": 1,
        "groups": {"Owner": ["Alpha", "Charlie"]},
        "price": {"per_mwh": 80, "currency": "EUR"},
        "splits": [{"farm": "Bravo", "alone": "bravo", "together": "buildout"}],
        "skip": ["jet_maps", "section", "surface", "tke", "rotor", "uncertainty"],
    }
    return AnalyticStudy(
        tmp_path_factory.mktemp("owned"), Domain(nx=20, ny=22, dx=1500.0), farms, runs, cases, settings
    ).run()


def power(study, run, farms, case):
    """Mean gross and net MW."""
    return sum(mean(np.transpose(study.power(run, farm)), study.weights[case]) for farm in farms)


@checks_table("upwind", keys="case farm alone together upwind_farm", values="samples lost_mw share_percent")
def test_the_external_loss_by_the_farm_that_stood_upwind(owned):
    lost = owned.power("bravo", "Bravo")[1] - owned.power("buildout", "Bravo")[1]
    for (case, weights), (direction, farm) in itertools.product(
        owned.weights.items(), {288: "Alpha", 18: "Charlie", 108: ""}.items()
    ):
        chosen = (owned.frames["direction"] == direction).to_numpy() & (weights > 0)
        if chosen.any():
            yield {
                "case": case,
                "farm": "Bravo",
                "alone": "bravo",
                "together": "buildout",
                "upwind_farm": farm,
                "samples": chosen.sum(),
                "lost_mw": mean(lost * chosen, weights),
                "share_percent": near(100 * mean(lost * chosen, weights) / mean(lost, weights), 1e-3),
            }


@checks_table(
    "group_interactions",
    keys="case run farm kind source",
    values="lost_mw lost_gwh lost_percent lost_value_per_year",
    only="kind != 'not_additive'",
)
def test_who_wakes_whom_among_groups(owned):
    """The run "part" holds half of the owner's farms, and so says nothing of that group."""
    parties = {"Owner": (["Alpha", "Charlie"], "others", "Bravo"), "Bravo": (["Bravo"], "bravo", "Owner")}
    for case, (party, (farms, alone, rival)) in itertools.product(owned.weights, parties.items()):
        gross, together = power(owned, "buildout", farms, case)
        by_itself = power(owned, alone, farms, case)[1]
        for kind, source, lost in (
            ("own", party, gross - by_itself),
            ("neighbour", rival, by_itself - together),
        ):
            yield {
                "case": case,
                "run": "buildout",
                "farm": party,
                "kind": kind,
                "source": source,
                "lost_mw": lost,
                "lost_gwh": near(8.76 * lost, 1e-3),
                "lost_percent": near(100 * lost / gross, 1e-3),
                "lost_value_per_year": near(8760 * 80 * lost, 50),
            }


@covers("losses", "lost_value_per_year")
@covers("interactions", "lost_value_per_year")
def test_losses_in_money(owned):
    gross, net = power(owned, "buildout", ["Alpha", "Charlie"], "all")
    losses = read_table(owned, "losses").set_index(["case", "run", "farm"])
    assert losses["lost_value_per_year"]["all", "buildout", "Owner"] == pytest.approx(
        8760 * 80 * (gross - net), 1e-4
    )
    interactions = read_table(owned, "interactions")
    np.testing.assert_allclose(interactions["lost_value_per_year"], 80_000 * interactions["lost_gwh"], 1e-6)
    assert "million EUR a year" in (owned.out / "report.html").read_text()


def split_rows(study, classes):
    """`classes` has a row of labels for each frame, at Bravo. An hour counts above Bravo's first rows."""
    gross, together = study.power("buildout", "Bravo")
    power = pd.DataFrame({"gross": gross, "alone": study.power("bravo", "Bravo")[1], "together": together})
    floor = len(study.turbines(["Bravo"])) * LARGE.kilowatts[0] / 1000
    for (case, weights), (labels, chosen) in itertools.product(
        study.weights.items(), classes.groupby(list(classes))
    ):
        frames = chosen.index[weights[chosen.index] > 0]
        if frames.empty:
            continue
        means = pd.DataFrame([mean(power.loc[frames], weights[frames])], columns=power.columns)
        averages = {"energy": (means, -1)}
        if case in study.cases:
            averages["hourly"] = (power.loc[frames].groupby(study.frames["time"].dt.ceil("h")).mean(), floor)
        for averaging, (table, least) in averages.items():
            total, internal, external = (
                (100 * (1 - table[waked] / table[free]))[table[[free, waked]].min(axis=1) > least].mean()
                for free, waked in (("gross", "together"), ("gross", "alone"), ("alone", "together"))
            )
            yield dict(zip(classes, labels, strict=True)) | {
                "case": case,
                "farm": "Bravo",
                "alone": "bravo",
                "together": "buildout",
                "averaging": averaging,
                "samples": len(frames),
                "gross_mw": means["gross"].item(),
                "total_percent": near(total, 1e-3),
                "internal_percent": near(internal, 1e-3),
                "external_percent": near(external, 1e-3),
                "external_by_difference_percent": near(total - internal, 1e-3),
            }


def checks_split(name, columns):
    return checks_table(
        f"loss_split_by_{name}",
        keys=f"case farm alone together averaging {columns}",
        values="samples gross_mw total_percent internal_percent external_percent "
        "external_by_difference_percent",
        only="farm == 'Bravo'",
    )


@checks_split("month_hour", "month hour")
def test_the_split_by_month_and_hour(two_cases):
    return split_rows(two_cases, two_cases.frames[["month", "hour"]])


@checks_split("season", "season")
def test_the_split_by_season(two_cases):
    return split_rows(two_cases, two_cases.frames[["season"]])


@checks_split("stability", "stability")
def test_the_split_by_stability(two_cases):
    return split_rows(two_cases, two_cases.frames[["stability"]])


@checks_split("sector", "sector_deg")
def test_the_split_by_sector(two_cases):
    return split_rows(
        two_cases, pd.DataFrame({"sector_deg": (two_cases.hub_wind(["Bravo"])[1] + 15) // 30 % 12 * 30})
    )


@checks_split("speed", "speed_ms")
def test_the_split_by_speed(two_cases):
    return split_rows(two_cases, pd.DataFrame({"speed_ms": two_cases.hub_wind(["Bravo"])[0] // 1 + 0.5}))


@checks_table("power_series", keys="case run cluster time", values="gross_mw net_mw")
def test_the_power_of_each_frame(turning):
    for run in turning.runs:
        for cluster in turning.groups(run).keys() - turning.farms.keys():
            for frame, gross, net in zip(
                turning.frames.itertuples(), *turning.power(run, cluster), strict=True
            ):
                yield {
                    "case": frame.case,
                    "run": run,
                    "cluster": cluster,
                    "time": frame.time,
                    "gross_mw": gross,
                    "net_mw": net,
                }


@checks_table(
    "site_wakes",
    keys="case run site time",
    values="free_wind_speed_ms wind_speed_ms added_tke_m2s2 change_in_T2 change_in_HFX change_in_PBLH",
)
def test_series_at_the_sites_of_the_farm_runs(turning):
    for run, (site, cell) in itertools.product(turning.runs, turning.sites.items()):
        columns = {
            "free_wind_speed_ms": at_height(turning.speed[..., *cell], turning.hub),
            "wind_speed_ms": at_height(turning.waked_speed(run)[..., *cell], turning.hub),
            "added_tke_m2s2": at_height(turning.added_tke(run)[..., *cell], turning.hub),
        }
        for name, change in turning.surface_changes(run).items():
            columns[f"change_in_{name}"] = [near(each, 2e-4) for each in change[:, *cell]]
        yield from turning.frames[["case", "time"]].assign(run=run, site=site, **columns).to_dict("records")


def climate_row(speed, weights):
    """Weibull's parameters by a direct search for the greatest weighted likelihood."""
    row = {"samples": len(speed), "wind_speed_ms": mean(speed, weights)}
    if len(speed) >= 10:

        def unlikelihood(logarithms):
            scale, shape = np.exp(logarithms)
            return -mean(
                np.log(shape / scale) + (shape - 1) * np.log(speed / scale) - (speed / scale) ** shape,
                weights,
            )

        best = optimize.minimize(unlikelihood, [2, 1], method="Nelder-Mead", tol=1e-10)
        row["weibull_scale_ms"], row["weibull_shape"] = np.exp(best.x)
    return row


def rose_rows(speed, direction, weights, sectors):
    width = 360 / sectors
    edges = [0, 4, 7, 10, 13, 16, 25, np.inf]
    for centre, (low, high) in itertools.product(np.arange(sectors) * width, itertools.pairwise(edges)):
        inside = (
            (np.abs((direction - centre + 180) % 360 - 180) < width / 2) & (speed >= low) & (speed < high)
        )
        yield {
            "direction_deg": centre,
            "speed_from_ms": low,
            "speed_to_ms": high if np.isfinite(high) else None,
            "frequency_percent": 100 * mean(inside, weights),
        }


def site_winds(study):
    for (site, cell), name in itertools.product(study.sites.items(), ["all", *CLASSES]):
        chosen = (study.stability[:, *cell] == name) | (name == "all")
        if chosen.any():
            speed = at_height(study.speed[..., *cell], study.hub)[chosen]
            direction = direction_of(at_height(study.wind[..., *cell], study.hub))[chosen]
            yield {"site": site, "stability": name}, speed, direction, study.weights["all"][chosen]


CLIMATE = "samples wind_speed_ms weibull_scale_ms weibull_shape"
ROSE = "speed_to_ms frequency_percent"


@checks_table("wind_climate", keys="site stability", values=CLIMATE)
def test_weibull_fits_under_the_weights_of_the_cases(two_cases):
    return [keys | climate_row(speed, weights) for keys, speed, _, weights in site_winds(two_cases)]


@checks_table("roses", keys="site stability direction_deg speed_from_ms", values=ROSE)
def test_roses_under_the_weights_of_the_cases(two_cases):
    return [keys | row for keys, *wind in site_winds(two_cases) for row in rose_rows(*wind, 12)]


def mast_winds(study):
    """At 180 m, where no observed value is bad."""
    for site, cell in study.masts.items():
        observed = study.observed[site]
        winds = {
            "observed": (observed["wind_speed_180m"].to_numpy(), observed["wind_direction_180m"].to_numpy()),
            "model": (
                at_height(study.speed[..., *cell], 180),
                direction_of(at_height(study.wind[..., *cell], 180)),
            ),
        }
        for source, (speed, direction) in winds.items():
            yield {"site": site, "height_m": 180, "source": source}, speed, direction, np.ones(speed.size)


@checks_table("observed_climate", keys="site height_m source", values=CLIMATE, only="height_m == 180")
def test_weibull_fits_beside_the_masts(measured):
    return [keys | climate_row(speed, weights) for keys, speed, _, weights in mast_winds(measured)]


@checks_table(
    "observed_roses",
    keys="site height_m source direction_deg speed_from_ms",
    values=ROSE,
    only="height_m == 180",
)
def test_roses_beside_the_masts(measured):
    return [keys | row for keys, *wind in mast_winds(measured) for row in rose_rows(*wind, 8)]


@checks_table(
    "demand_by_farm",
    keys="run farm power",
    values="mean_power_mw supply_percent energy_met_percent hours_met_percent",
)
def test_one_farms_share_of_demand_with_wakes_and_without(year):
    demand = year.demand[year.frames["time"].dt.floor("h")].to_numpy()
    weights = year.weights["all"]
    for run in year.runs:
        for farm in year.groups(run):
            for part, supply in zip(("gross", "net"), year.power(run, farm), strict=True):
                yield {
                    "run": run,
                    "farm": farm,
                    "power": part,
                    "mean_power_mw": mean(supply, weights),
                    "supply_percent": 100 * mean(supply, weights) / mean(demand, weights),
                    "energy_met_percent": 100
                    * mean(np.minimum(supply, demand), weights)
                    / mean(demand, weights),
                    "hours_met_percent": 100 * mean(supply >= demand, weights),
                }


@checks_table(
    "hybrid",
    keys="case run farm without model",
    values="gross_mw net_mw external_percent internal_percent total_percent wrf_total_percent",
)
def test_wrfs_external_loss_with_pywakes_internal_loss(behind_a_neighbour):
    """The internal loss is that of the farm alone in a study whose free wind is the neighbour's wake."""
    study = behind_a_neighbour
    gross, net = (each.mean() for each in study.power("both", "Bravo"))
    waked = study._curves(Run(("Bravo",)), study.waked_speed("alpha")).sum(axis=1).mean()
    lost = study.alone["gross_mw"] - study.alone["net_mw"]
    assert percent_lost(gross, waked) > 5 and lost > 0.05 * waked
    yield {
        "case": "all",
        "run": "both",
        "farm": "Bravo",
        "without": "alpha",
        "model": "bastankhah",
        "gross_mw": gross,
        "net_mw": waked - lost,
        "external_percent": percent_lost(gross, waked),
        "internal_percent": 100 * lost / waked,
        "total_percent": percent_lost(gross, waked - lost),
        "wrf_total_percent": percent_lost(gross, net),
    }


@pytest.fixture(scope="module")
def behind_a_neighbour(tmp_path_factory):
    pytest.importorskip("py_wake", reason="PyWake, of the extra pywake, is not installed")
    farms = {"Alpha": Farm((5, 4), (1, 1), LARGE, 1.0), "Bravo": Farm((5, 11), (1, 1), LARGE, 1.0)}
    cases = {"all": (1, weather("2020-05-01 00:10", 20, 3, direction=[287, 284, 291], speed=[8, 9, 10]))}
    settings = {
        "edge_cells": 1,
        "engineering_models": ["bastankhah"],
        "skip": ["jet_maps", "section", "uncertainty"],
    }
    domain = Domain(nx=18, ny=11, dx=700.0)
    runs = {"alpha": Run(("Alpha",)), "both": Run(("Alpha", "Bravo"))}
    study = AnalyticStudy(tmp_path_factory.mktemp("hybrid"), domain, farms, runs, cases, settings).run()
    alone = AnalyticStudy(
        tmp_path_factory.mktemp("alone"),
        domain,
        {"Bravo": farms["Bravo"]},
        {"bravo": Run(("Bravo",))},
        cases,
        settings,
    )
    alone.speed = study.waked_speed("alpha")
    study.alone = (
        read_table(alone.run(), "engineering").query("model != 'wrf' and stability == farm == 'all'").iloc[0]
    )
    return study
