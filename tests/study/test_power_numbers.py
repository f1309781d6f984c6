"""Every column of the tables of power and losses, against sums over the true fields."""

import itertools

import numpy as np
import pandas as pd
from support.analytic_study import (
    CLASSES,
    POWER_OVER_CURVE,
    SEASONS,
    as_vector,
    direction_of,
    mean,
    percent_lost,
)
from support.study_checks import checks_table, near

BY_CLASS = "samples gross_mw net_mw loss_percent hourly_loss_percent"
SPLIT = "total_percent internal_percent external_percent external_by_difference_percent"


def each_group(study):
    """The keys of a row, the weights of its frames, and its farms."""
    for case, run in itertools.product(study.weights, study.runs):
        for group, farms in study.groups(run).items():
            yield {"case": case, "run": run, "farm": group}, study.weights[case], farms


def hourly_loss(study, case, farms, free, waked, chosen=True):
    """The mean of the hours' losses, over the hours in which both powers exceed the tables' first rows."""
    if case not in study.cases:
        return np.nan
    floor = sum(kind.kilowatts[0] for _, kind, _, _ in study.turbines(farms)) / 1000
    hours = study.frames["time"].to_numpy("datetime64[h]")
    chosen = chosen & study.where(case=case)
    losses = []
    for hour in np.unique(hours[chosen]):
        powers = [power[chosen & (hours == hour)].mean() for power in (free, waked)]
        if min(powers) > floor:
            losses.append(percent_lost(*powers))
    return np.mean(losses) if losses else np.nan


def loss_row(study, keys, chosen=True):
    weights = study.weights[keys["case"]] * chosen
    gross, net = study.power(keys["run"], keys["farm"])
    farms = study.groups(keys["run"])[keys["farm"]]
    return keys | {
        "samples": np.count_nonzero(weights),
        "gross_mw": mean(gross, weights),
        "net_mw": mean(net, weights),
        "loss_percent": percent_lost(mean(gross, weights), mean(net, weights)),
        "hourly_loss_percent": hourly_loss(study, keys["case"], farms, gross, net, chosen),
    }


def capacity(study, farms):
    return sum(kind.rating for _, kind, _, _ in study.turbines(farms))


def speed_bins(study, farms):
    width = study.settings.get("speed_bin_ms", 1)
    return study.hub_wind(farms)[0] // width * width + width / 2


@checks_table(
    "losses",
    keys="case run farm",
    values="turbines capacity_mw gross_mw net_mw loss_percent hourly_loss_percent capacity_factor_percent "
    "aep_gwh area_km2 power_density_wm2",
)
def test_losses(turning):
    for keys, _, farms in each_group(turning):
        row = loss_row(turning, keys)
        yield row | {
            "turbines": len(turning.turbines(farms)),
            "capacity_mw": capacity(turning, farms),
            "capacity_factor_percent": 100 * row["net_mw"] / capacity(turning, farms),
            "aep_gwh": row["net_mw"] * 8.76,
            "area_km2": turning.footprint_km2(farms),
            "power_density_wm2": row["net_mw"] * 1e6 / (turning.footprint_km2(farms) * 1e6),
        }


@checks_table("loss_split", keys="case farm alone together averaging", values=SPLIT)
def test_internal_and_external_losses(turning):
    for case, split in itertools.product(turning.weights, turning.settings["splits"]):
        gross, together = turning.power(split["together"], split["farm"])
        alone = turning.power(split["alone"], split["farm"])[1]
        pairs = [(gross, together), (gross, alone), (alone, together)]
        weights = turning.weights[case]
        losses = {
            "energy": [percent_lost(mean(free, weights), mean(waked, weights)) for free, waked in pairs]
        }
        if case in turning.cases:
            farms = turning.groups(split["together"])[split["farm"]]
            losses["hourly"] = [hourly_loss(turning, case, farms, *pair) for pair in pairs]
        for averaging, (total, internal, external) in losses.items():
            yield split | {
                "case": case,
                "averaging": averaging,
                "total_percent": total,
                "internal_percent": internal,
                "external_percent": external,
                "external_by_difference_percent": total - internal,
            }


@checks_table("closure", keys="case run", values="scheme curve_rule net_from net_mw closure_ratio")
def test_closure(turning):
    for case, run in itertools.product(turning.cases, turning.runs):
        row = loss_row(turning, {"case": case, "run": run, "farm": "all"})
        row["curve_rule"] = turning.runs[run].rule
        if row["curve_rule"] == "fitch":
            yield row | {"scheme": "fitch", "net_from": "POWER", "closure_ratio": 1 / POWER_OVER_CURVE}
        else:
            yield row | {"scheme": "ewp", "net_from": "curve"}


def turbine_rows(study, case, run):
    weights = study.weights[case]
    gross, net = study.turbine_power[run]
    for number, (farm, kind, position, cell) in enumerate(study.turbines(study.runs[run].farms)):
        lat, lon = study.domain.lat_lon(*position)
        yield {
            "case": case,
            "run": run,
            "turbine": number + 1,
            "farm": farm,
            "type": kind.number,
            "lat": near(lat, 1e-4),
            "lon": near(lon, 1e-4),
            "i": cell[1] + 1,
            "j": cell[0] + 1,
            "hub_height_m": kind.hub,
            "rating_mw": kind.rating,
            "gross_mw": mean(gross[:, number], weights),
            "net_mw": mean(net[:, number], weights),
            "zero_power_percent": 100 * mean(net[:, number] == 0, weights),
            "efficiency": mean(net[:, number], weights) / mean(gross[:, number], weights),
        }


@checks_table(
    "turbines",
    keys="case run turbine",
    values="farm type lat lon i j hub_height_m rating_mw gross_mw net_mw zero_power_percent efficiency",
)
def test_turbines(turning):
    for case, run in itertools.product(turning.weights, turning.runs):
        yield from turbine_rows(turning, case, run)


@checks_table(
    "deep_array",
    keys="case run farm",
    values="cells lowest_mw highest_mw ratio lowest_zero_percent highest_zero_percent",
    only="case != 'all' and farm in ['Alpha', 'Bravo', 'Charlie']",
)
def test_the_deep_array_of_each_farm_in_each_case(two_cases):
    for case, run in itertools.product(two_cases.cases, two_cases.runs):
        for farm, turbines in pd.DataFrame(turbine_rows(two_cases, case, run)).groupby("farm"):
            cells = turbines.groupby(["i", "j"])[["net_mw", "zero_power_percent"]].mean()
            count = 4 if farm == "Charlie" else 5  # Charlie has nine cells, so it is cut in halves.
            lowest = cells.nsmallest(count, "net_mw").mean()
            highest = cells.nlargest(count, "net_mw").mean()
            yield {
                "case": case,
                "run": run,
                "farm": farm,
                "cells": count,
                "lowest_mw": lowest["net_mw"],
                "highest_mw": highest["net_mw"],
                "ratio": lowest["net_mw"] / highest["net_mw"],
                "lowest_zero_percent": lowest["zero_power_percent"],
                "highest_zero_percent": highest["zero_power_percent"],
            }


def test_the_deep_array_is_ranked_in_each_case_and_then_weighted(two_cases):
    table = two_cases.results.tables["deep_array"].set_index(["case", "run", "farm"]).drop(columns="cells")
    pd.testing.assert_frame_equal(table.loc["all"], (2 * table.loc["winter"] + 5 * table.loc["spring"]) / 7)


@checks_table("power", keys="case run farm time", values="gross_mw net_mw")
def test_hourly_power_is_stamped_at_the_end_of_its_hour(turning):
    ends = turning.frames["time"].dt.ceil("h")
    for keys, weights, _ in each_group(turning):
        gross, net = turning.power(keys["run"], keys["farm"])
        for end in ends[weights > 0].unique() if keys["case"] in turning.cases else ():
            yield keys | {
                "time": end,
                "gross_mw": gross[ends == end].mean(),
                "net_mw": net[ends == end].mean(),
            }


@checks_table("losses_by_stability", keys="case run farm stability", values=BY_CLASS)
def test_losses_by_stability(turning):
    for (keys, _, _), label in itertools.product(each_group(turning), CLASSES):
        yield loss_row(turning, keys | {"stability": label}, turning.where(stability=label))


@checks_table("losses_by_season", keys="case run farm season", values=BY_CLASS)
def test_losses_by_season(turning):
    for (keys, _, _), label in itertools.product(each_group(turning), SEASONS):
        yield loss_row(turning, keys | {"season": label}, turning.where(season=label))


@checks_table("losses_by_month_hour", keys="case run farm month hour", values=BY_CLASS)
def test_losses_by_month_and_hour(turning):
    for keys, weights, _ in each_group(turning):
        for labels in turning.frames[weights > 0][["month", "hour"]].drop_duplicates().to_dict("records"):
            yield loss_row(turning, keys | labels, turning.where(**labels))


@checks_table("losses_by_sector", keys="case run farm sector_deg", values=BY_CLASS)
def test_losses_by_the_sector_that_the_wind_comes_from(turning):
    width = 360 / turning.settings.get("sectors", 12)
    for keys, weights, farms in each_group(turning):
        sectors = np.round(turning.hub_wind(farms)[1] / width) * width % 360
        for sector in np.unique(sectors[weights > 0]):
            yield loss_row(turning, keys | {"sector_deg": sector}, sectors == sector)


@checks_table("losses_by_speed", keys="case run farm speed_ms", values=BY_CLASS)
def test_losses_by_the_free_speed_at_each_farm(turning):
    for keys, weights, farms in each_group(turning):
        bins = speed_bins(turning, farms)
        for speed in np.unique(bins[weights > 0]):
            yield loss_row(turning, keys | {"speed_ms": speed}, bins == speed)


@checks_table(
    "interactions",
    keys="case run farm kind source",
    values="lost_mw lost_gwh lost_percent",
    only="farm in ['Alpha', 'Bravo', 'Charlie'] and source not in ['South', 'East']",
)
def test_who_wakes_whom(turning):
    for case, weights in turning.weights.items():

        def net(run, farm, weights=weights):
            return mean(turning.power(run, farm)[1], weights)

        gross = {farm: mean(turning.power("buildout", farm)[0], weights) for farm in turning.farms}
        own = gross["Bravo"] - net("bravo", "Bravo")
        by_alpha = net("east", "Bravo") - net("buildout", "Bravo")
        by_charlie = net("south", "Bravo") - net("buildout", "Bravo")
        whole = gross["Bravo"] - net("buildout", "Bravo")
        parts = [
            ("Alpha", "neighbour", "Charlie", net("south", "Alpha") - net("buildout", "Alpha")),
            ("Alpha", "unattributed", "Alpha + Bravo", gross["Alpha"] - net("south", "Alpha")),
            ("Bravo", "own", "Bravo", own),
            ("Bravo", "neighbour", "Alpha", by_alpha),
            ("Bravo", "neighbour", "Charlie", by_charlie),
            ("Bravo", "not_additive", "", whole - own - by_alpha - by_charlie),
            ("Charlie", "neighbour", "Alpha", net("east", "Charlie") - net("buildout", "Charlie")),
            ("Charlie", "unattributed", "Bravo + Charlie", gross["Charlie"] - net("east", "Charlie")),
        ]
        for farm, kind, source, lost in parts:
            keys = {"case": case, "run": "buildout", "farm": farm, "kind": kind, "source": source}
            yield keys | {
                "lost_mw": lost,
                "lost_gwh": near(lost * 8.76, 1e-3),
                "lost_percent": near(100 * lost / gross[farm], 1e-3),
            }


@checks_table(
    "comparisons",
    keys="case run against farm",
    values="net_difference_mw net_difference_percent capacity_factor_difference_points "
    "loss_difference_points",
)
def test_run_against_run(turning):
    for keys, _, farms in each_group(turning):
        if keys["run"] == "weaker":
            one = loss_row(turning, keys)
            other = loss_row(turning, keys | {"run": "buildout"})
            difference = one["net_mw"] - other["net_mw"]
            yield keys | {
                "against": "buildout",
                "net_difference_mw": difference,
                "net_difference_percent": 100 * difference / one["net_mw"],
                "capacity_factor_difference_points": 100 * difference / capacity(turning, farms),
                "loss_difference_points": one["loss_percent"] - other["loss_percent"],
            }


@checks_table(
    "comparisons_by_speed", keys="run against speed_ms", values="samples net_mw against_net_mw difference_mw"
)
def test_run_against_run_by_speed(turning):
    bins = speed_bins(turning, turning.farms)
    for speed in np.unique(bins):
        weights = turning.weights["all"] * (bins == speed)
        one = mean(turning.power("weaker", "all")[1], weights)
        other = mean(turning.power("buildout", "all")[1], weights)
        yield {
            "run": "weaker",
            "against": "buildout",
            "speed_ms": speed,
            "samples": np.count_nonzero(weights),
            "net_mw": one,
            "against_net_mw": other,
            "difference_mw": one - other,
        }


@checks_table("free_wind", keys="case farm", values="wind_speed_ms wind_direction_deg steadiness")
def test_the_mean_free_wind_at_each_farm(turning):
    for case, (group, farms) in itertools.product(turning.weights, turning.groups("buildout").items()):
        speed, direction = turning.hub_wind(farms)
        wind = np.average(as_vector(speed, direction), weights=turning.weights[case])
        yield {
            "case": case,
            "farm": group,
            "wind_speed_ms": mean(speed, turning.weights[case]),
            "wind_direction_deg": direction_of(wind),
            "steadiness": abs(wind) / mean(speed, turning.weights[case]),
        }
