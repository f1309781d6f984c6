"""Every column and map about wakes, against means of the true slowing and closed forms of its decay."""

import itertools

import numpy as np
from scipy import ndimage, stats
from support.analytic_study import (
    CLASSES,
    LARGE,
    LEVELS,
    SEASONS,
    WAKE_BY_LEVEL,
    at_height,
    direction_of,
    mean,
)
from support.study_checks import checks_maps, checks_table, near

MEAN_MAPS = ("velocity_deficit", "speed_difference", "wake_probability", "added_tke")
AREAS = (
    "samples wake_area_km2 domain_percent normalized_extent absolute_area_km2 max_deficit_ms "
    "added_tke_area_km2 footprint_km2 calm_percent absolute_reaches_edge"
)
LENGTHS = "wake_length_km absolute_length_km length_reaches_edge reaches_edge"
LENGTH_KM = 0.35  # a quarter of a cell


def difference(study, run):
    return at_height(study.waked_speed(run) - study.speed, study.hub)


def deficit(study, run):
    """In each frame. It is NaN in calm air."""
    free = at_height(study.speed, study.hub)
    return np.where(free < study.limits["calm_ms"], np.nan, difference(study, run) / free)


def frame_maps(study, run):
    relative = deficit(study, run)
    return {
        "velocity_deficit": relative,
        "speed_difference": difference(study, run),
        "wake_probability": np.where(np.isnan(relative), np.nan, relative <= -study.limits["deficit"]),
        "added_tke": at_height(study.added_tke(run), study.hub),
    }


def wake(study, run, case):
    return (mean(deficit(study, run), study.weights[case]) <= -study.limits["deficit"]) & study.inner


def shadow(study, run):
    return np.any([wake(study, run, case) for case in study.cases], axis=0)


def at_edge(study, cells):
    """Whether any of the cells lies in the outermost ring that counts."""
    edge = study.settings["edge_cells"]
    counted = cells[edge:-edge, edge:-edge]
    return bool(counted[[0, -1]].any() or counted[:, [0, -1]].any())


def own_wake(study, cells, farms):
    """The wake that is reached from some farms by steps through it, also across corners."""
    block = np.ones((3, 3))
    beside = ndimage.binary_dilation(study.footprint(farms), block)
    return ndimage.binary_propagation(cells & beside, block, mask=cells)


def each_class(study, column, labels):
    """The keys of a row, and the weights of its frames."""
    for run, case, label in itertools.product(study.runs, study.weights, labels):
        yield {"case": case, "run": run, column: label}, study.weights[case] * study.where(**{column: label})


def mean_maps(study, column, labels):
    frames = {run: frame_maps(study, run) for run in study.runs}
    for keys, weights in each_class(study, column, labels):
        yield keys, weights, {name: mean(values, weights) for name, values in frames[keys["run"]].items()}


@checks_maps(" ".join(MEAN_MAPS))
def test_mean_maps(turning):
    for keys, _, maps in mean_maps(turning, "stability", ["all"]):
        yield from ((name, {"case": keys["case"], "run": keys["run"]}, maps[name]) for name in maps)


@checks_maps(" ".join(f"{name}_by_stability" for name in MEAN_MAPS))
def test_mean_maps_by_stability(turning):
    for keys, _, maps in mean_maps(turning, "stability", CLASSES):
        yield from ((f"{name}_by_stability", keys, maps[name]) for name in maps)


@checks_maps(" ".join(f"{name}_by_season" for name in MEAN_MAPS))
def test_mean_maps_by_season(turning):
    for keys, _, maps in mean_maps(turning, "season", SEASONS):
        yield from ((f"{name}_by_season", keys, maps[name]) for name in maps)


def area_rows(study, column, labels):
    is_calm = at_height(study.speed, study.hub) < study.limits["calm_ms"]
    for keys, weights, maps in mean_maps(study, column, labels):
        if not weights.any():
            yield keys | {"samples": 0}
            continue
        area = study.area(maps["velocity_deficit"] <= -study.limits["deficit"])
        absolute = maps["speed_difference"] <= -study.limits["difference_ms"]
        footprint = study.footprint_km2(study.runs[keys["run"]].farms)
        yield keys | {
            "samples": np.count_nonzero(weights),
            "wake_area_km2": area,
            "domain_percent": 100 * area / study.area(study.inner),
            "normalized_extent": area / footprint,
            "absolute_area_km2": study.area(absolute),
            "absolute_reaches_edge": at_edge(study, absolute),
            "max_deficit_ms": -maps["speed_difference"][study.inner].min(),
            "added_tke_area_km2": study.area(maps["added_tke"] > study.limits["added_tke_m2s2"]),
            "footprint_km2": footprint,
            "calm_percent": 100 * mean(is_calm, weights)[study.inner].mean(),
        }


@checks_table("wakes", keys="case run stability", values=AREAS)
def test_wake_areas(turning):
    return area_rows(turning, "stability", ["all", *CLASSES])


@checks_table("wakes_by_season", keys="case run season", values=AREAS)
def test_wake_areas_by_season(turning):
    return area_rows(turning, "season", SEASONS)


@checks_maps("wind_shadow")
def test_the_wind_shadow_is_the_wake_of_any_case(turning):
    return [("wind_shadow", {"run": run}, shadow(turning, run)) for run in turning.runs]


@checks_table("wakes", keys="run", values="wind_shadow_km2", only="case == 'all' and stability == 'all'")
def test_the_area_of_the_wind_shadow(turning):
    return [{"run": run, "wind_shadow_km2": turning.area(shadow(turning, run))} for run in turning.runs]


@checks_table(
    "comparisons", keys="case run against", values="wake_area_ratio wake_reaches_edge", only="farm == 'all'"
)
def test_the_ratio_of_two_runs_wakes(turning):
    for case in turning.weights:
        ratio = turning.area(wake(turning, "weaker", case)) / turning.area(wake(turning, "buildout", case))
        is_cut = any(at_edge(turning, wake(turning, run, case)) for run in ("weaker", "buildout"))
        keys = {"case": case, "run": "weaker", "against": "buildout"}
        yield keys | {"wake_area_ratio": ratio, "wake_reaches_edge": is_cut}


def p_values(study, run, case):
    """Student's t on n (1 − r₁) / (1 + r₁) samples, corrected by SciPy for the false discovery rate."""
    series = difference(study, run)[study.where(case=case)][:, study.inner]
    samples = len(series)
    if study.settings.get("effective_samples", True):
        anomaly = series - series.mean(axis=0)
        lag_one = np.maximum((anomaly[1:] * anomaly[:-1]).sum(axis=0) / (anomaly**2).sum(axis=0), 0)
        samples = samples * (1 - lag_one) / (1 + lag_one)
    t = series.mean(axis=0) / series.std(axis=0, ddof=1) * np.sqrt(samples)
    unadjusted = np.where(samples >= 5, 2 * stats.t.sf(np.abs(t), samples - 1), np.nan)
    unadjusted[np.isfinite(unadjusted)] = stats.false_discovery_control(unadjusted[np.isfinite(unadjusted)])
    values = np.full(study.inner.shape, np.nan)
    values[study.inner] = unadjusted
    return values


@checks_maps("p_value", relative=2e-3)
def test_p_values(turning):
    for case, run in itertools.product(turning.cases, turning.runs):
        yield "p_value", {"case": case, "run": run}, p_values(turning, run, case)


@checks_table(
    "wakes",
    keys="case run",
    values="significant_area_km2 tested_percent significant_percent",
    only="stability == 'all'",
)
def test_the_significant_area_holds_only_slower_air(turning):
    for case, run in itertools.product(turning.weights, turning.runs):
        row = {"case": case, "run": run}
        if case in turning.cases:
            significant = p_values(turning, run, case) <= turning.limits["significance"]
            slower = mean(difference(turning, run), turning.weights[case]) < 0
            assert (significant & ~slower).any()
            row["significant_area_km2"] = turning.area(significant & slower)
            cells = wake(turning, run, case)
            if cells.any():
                tested = np.isfinite(p_values(turning, run, case))
                row["tested_percent"] = 100 * turning.area(cells & tested) / turning.area(cells)
                row["significant_percent"] = 100 * turning.area(cells & significant) / turning.area(cells)
        yield row


def farm_areas(study):
    for case, run in itertools.product(study.weights, study.runs):
        cells = wake(study, run, case)
        for group, farms in study.groups(run).items():
            own = own_wake(study, cells, farms)
            others = sorted(set(study.runs[run].farms) - set(farms))
            merged = [name for name in others if (own_wake(study, cells, [name]) & own).any()]
            row = {"wake_area_km2": study.area(own), "merged_with": " + ".join(merged) or None}
            row["normalized_extent"] = study.area(own) / study.footprint_km2([*farms, *merged])
            if group != "all":
                yield {"case": case, "run": run, "farm": group} | row


@checks_table("farm_wakes", keys="case run farm", values="wake_area_km2 normalized_extent merged_with")
def test_a_farms_wake_is_the_patches_that_touch_it(turning):
    return farm_areas(turning)


@checks_table(
    "wake_series",
    keys="case run cluster time",
    values="wake_area_km2 normalized_extent wind_speed_ms tke_m2s2 pblh_m",
)
def test_the_wake_of_each_frame_and_the_free_air_at_its_centre(turning):
    free = {
        "wind_speed_ms": at_height(turning.speed, turning.hub),
        "tke_m2s2": at_height(turning.tke, turning.hub),
        "pblh_m": turning.surface["PBLH"],
    }
    for run in turning.runs:
        relative = deficit(turning, run)
        wakes = (relative <= -turning.limits["deficit"]) & turning.inner
        clusters = {name: farms for name, farms in turning.groups(run).items() if name not in turning.farms}
        for cluster, farms in clusters.items():
            centre = turning.central_cell(farms)
            footprint = turning.footprint_km2(farms)
            for n, frame in enumerate(turning.frames.itertuples()):
                row = {"case": frame.case, "run": run, "cluster": cluster, "time": frame.time}
                if np.isfinite(relative[n]).any():
                    area = turning.area(wakes[n] if cluster == "all" else own_wake(turning, wakes[n], farms))
                    row |= {"wake_area_km2": area, "normalized_extent": area / footprint}
                yield row | {column: values[n, *centre] for column, values in free.items()}


def surface_maps(study):
    for case, run in itertools.product(study.weights, study.runs):
        for variable, change in study.surface_changes(run).items():
            yield variable, {"case": case, "run": run}, mean(change, study.weights[case])


@checks_maps("change_in_T2 change_in_HFX change_in_PBLH")
def test_maps_of_changes_at_the_surface(turning):
    return [(f"change_in_{variable}", keys, change) for variable, keys, change in surface_maps(turning)]


@checks_table("surface_changes", keys="case run variable", values="units mean_in_wake least greatest")
def test_changes_at_the_surface(turning):
    for variable, keys, change in surface_maps(turning):
        yield keys | {
            "variable": variable,
            "units": {"T2": "K", "HFX": "W m-2", "PBLH": "m"}[variable],
            "mean_in_wake": change[wake(turning, keys["run"], keys["case"])].mean(),
            "least": change[turning.inner].min(),
            "greatest": change[turning.inner].max(),
        }


def length(study, farm, weights, *, absolute=False):
    """The km behind a farm at which its decay meets the threshold, and whether the edge cuts that short."""
    towards = np.angle(np.dot(weights, np.exp(1j * study.blowing_towards(farm))))
    behind = np.arange(0, 40, 0.02)[None]
    from_centre = study.to_edge(farm, towards) + behind
    j = study.farms[farm].centre[0] + from_centre * np.cos(towards)
    i = study.farms[farm].centre[1] + from_centre * np.sin(towards)
    slowing = study.slowing_at("farms", j, i)
    if absolute:
        slowing = slowing * at_height(study.speed_at(j, i), LARGE.hub)
    meets = mean(slowing, weights) >= study.limits["difference_ms" if absolute else "deficit"]
    counted = ndimage.map_coordinates(study.inner, [j, i], order=0)
    return behind[meets & counted].max() * study.domain.dx / 1000, bool(meets[counted][-1])


def length_rows(study, column, labels):
    for keys, weights, maps in mean_maps(study, column, labels):
        if keys["case"] != "all" and weights.any():
            km, is_cut = max(length(study, farm, weights) for farm in study.farms)
            absolute_km, _ = max(length(study, farm, weights, absolute=True) for farm in study.farms)
            yield keys | {
                "wake_length_km": near(km, LENGTH_KM),
                "absolute_length_km": near(absolute_km, LENGTH_KM),
                "length_reaches_edge": is_cut,
                "reaches_edge": at_edge(study, maps["velocity_deficit"] <= -0.05),
            }


@checks_table("wakes", keys="case run stability", values=LENGTHS, only="case != 'all' and samples > 0")
def test_wake_lengths(steady):
    rows = list(length_rows(steady, "stability", ["all", *CLASSES]))
    stable_west = next(row for row in rows if (row["case"], row["stability"]) == ("west", "stable"))
    assert stable_west["wake_length_km"] == 6 * 1.5 * np.log(0.25 / 0.05)
    assert {row["length_reaches_edge"] for row in rows} == {True, False}
    return rows


@checks_table("wakes_by_season", keys="case run season", values=LENGTHS, only="case != 'all' and samples > 0")
def test_wake_lengths_by_season(steady):
    return length_rows(steady, "season", SEASONS)


@checks_table(
    "farm_wakes", keys="case run farm", values="wake_length_km reaches_edge meets_farm", only="case != 'all'"
)
def test_the_length_of_each_farms_wake(steady):
    for case, farm in itertools.product(steady.cases, steady.farms):
        yield {
            "case": case,
            "run": "farms",
            "farm": farm,
            "meets_farm": False,
            "wake_length_km": near(length(steady, farm, steady.weights[case])[0], LENGTH_KM),
            "reaches_edge": at_edge(steady, own_wake(steady, wake(steady, "farms", case), [farm])),
        }


@checks_table(
    "section",
    keys="case run distance_km level",
    values="towards_deg i j in_farm height_m deficit_percent difference_ms",
    only="case == 'west' and level <= 6",
)
def test_the_section_follows_the_wind_over_the_turned_grid(steady):
    """The wind blows towards 110° from north. That is 92° on the grid, along Alpha's row of five turbines."""
    weights = steady.weights["west"]
    centre = steady.farms["Alpha"].centre
    assert round(direction_of(-at_height(steady.wind[0:1, :, *steady.centre], LARGE.hub)[0]) / 5) * 5 == 110
    towards = np.radians(110 - steady.grid_north(*centre))
    slowing = mean(steady.slowing["farms"], weights)
    slower = mean(steady.waked_speed("farms") - steady.speed, weights)
    for step, level in itertools.product(range(-10, 26), range(6)):
        cell = (round(centre[0] + step * np.cos(towards)), round(centre[1] + step * np.sin(towards)))
        yield {
            "case": "west",
            "run": "farms",
            "distance_km": 1.5 * step,
            "level": level + 1,
            "towards_deg": 110,
            "i": cell[1] + 1,
            "j": cell[0] + 1,
            "in_farm": abs(step) <= 2,
            "height_m": LEVELS[level],
            "deficit_percent": near(-100 * slowing[cell] * WAKE_BY_LEVEL[level], 1e-3),
            "difference_ms": slower[level, *cell],
        }
