"""The mean wake at hub height: its maps, area and length, overall and by stability class and season."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.means import EVERY_FRAME, Group, Means, Terms
from wrfpost.analysis.wakes.deficit import WAKE_MAPS, in_wake, wake_terms
from wrfpost.analysis.wakes.extent import NO_LENGTH, WakeLength, reaches_edge, wake_length
from wrfpost.core.calendar import SEASONS
from wrfpost.core.errors import listing, warn
from wrfpost.core.grid import nearest
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.core.variables import VARIABLES
from wrfpost.core.wind import wind_direction
from wrfpost.core.wording import at_least, rounded
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, hub_wind
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Analysis, Fields, Map, Results, Topic, mean_maps
from wrfpost.study.topics.power import WAKE_CLASSES

WAKE_TABLES = {"wakes": ("case", "run", "stability"), "wakes_by_season": ("case", "run", "season")}
MORE_ON_WAKES = "How often, how surely, and what else changes"
_AREA: Columns = {
    "wake_area_km2": ("Area (km²)", ",.0f"),
    "normalized_extent": ("Area over farm area", ".1f"),
    "reaches_edge": "Lower bound, as it reaches the edge",
}
SIZES: Columns = {"samples": ("Frames", ",d"), "max_deficit_ms": ("Greatest deficit (m/s)", ".1f"), **_AREA}
_FARM_SIZES: Columns = {"farm": "Farm", "merged_with": "One patch with", **_AREA}


def class_tables(means: Means, run: FarmRun, measure: Callable[[Group], dict]) -> dict[str, pd.DataFrame]:
    """Rows for `WAKE_TABLES`. A class without frames has a row with no values."""
    held = means.groups("velocity_deficit")
    classes = run.classes.names if "stability" in means.frames else ()
    groups = {
        "wakes": [EVERY_FRAME, *(Group("stability", name) for name in classes)],
        "wakes_by_season": [Group("season", name) for name in SEASONS],
    }
    return {
        name: pd.DataFrame(
            {keys[-1]: group.label, **(measure(group) if group in held else {})} for group in groups[name]
        )
        for name, keys in WAKE_TABLES.items()
    }


def mean_wake_cells(means: Means, run: FarmRun, group: Group = EVERY_FRAME) -> np.ndarray:
    return in_wake(means["velocity_deficit", group], run.study.thresholds.deficit) & run.inner


def _longest(
    means: Means, run: FarmRun, group: Group, farms: str, deficit: np.ndarray, threshold: float
) -> WakeLength:
    """The longest wake of the farms in a group of them, each along its own mean wind, in km."""
    directions = dict(zip(run.groups, wind_direction(*-means["farm_wind", group]), strict=True))
    given = run.study.transect.towards
    cells = run.footprints[farms].cells
    lengths = []
    for farm in sorted(set(run.fleet.farm[run.groups[farms]])):
        line = run.line_through(run.anchor(run.groups[farm]), directions[farm] if given is None else given)
        own_cells = run.footprints[farm].cells
        # The user's transect may miss a farm.
        if own_cells[tuple(nearest(line[1]).T)].any():
            aspect = run.grid.dx / run.grid.dy
            lengths.append(
                wake_length(
                    deficit,
                    threshold,
                    cells,
                    run.inner,
                    line,
                    cells & ~own_cells,
                    aspect,
                    run.other_farms(farms),
                )
            )
    longest = max(lengths, key=lambda each: np.nan_to_num(each.length, nan=-1), default=NO_LENGTH)
    return longest._replace(length=longest.length * run.grid.dx / 1000)


def _sizes(means: Means, run: FarmRun, group: Group) -> dict[str, Any]:
    limits = run.study.thresholds
    deficit = means["velocity_deficit", group]
    difference = means["speed_difference", group]
    is_calm = np.isnan(deficit[run.inner]).all()
    area = np.nan if is_calm else run.wake_area(deficit, limits.deficit)
    length = _longest(means, run, group, ALL, deficit, limits.deficit)
    return {
        "samples": len(means.frames_in(group)),
        "wake_area_km2": area,
        "domain_percent": 100 * area / run.area(run.inner),
        "normalized_extent": area / run.footprints[ALL].area_km2,
        "absolute_area_km2": run.wake_area(difference, limits.difference_ms),
        "max_deficit_ms": max(-difference[run.inner].min(), 0),
        "wake_length_km": np.nan if is_calm else length.length,
        "reaches_edge": length.reaches_edge or reaches_edge(in_wake(deficit, limits.deficit), run.inner),
        "length_reaches_edge": length.reaches_edge,
        "absolute_length_km": _longest(means, run, group, ALL, difference, limits.difference_ms).length,
        "absolute_reaches_edge": reaches_edge(in_wake(difference, limits.difference_ms), run.inner),
        "added_tke_area_km2": np.nan,  # The column is there even if no run has TKE to fill it.
        "footprint_km2": run.footprints[ALL].area_km2,
        "calm_percent": abs(round(100 * (1 - means["windy", group][run.inner].mean()), 4)),
    }


def _farm_wakes(means: Means, run: FarmRun) -> Iterator[dict[str, Any]]:
    """Farms whose wakes merge each count the whole patch, over the footprint of all that it touches."""
    deficit = means["velocity_deficit"]
    wake = mean_wake_cells(means, run)
    groups = [group for group in run.groups if group != ALL]
    for group, own_patches in run.own_patches(wake, groups).items():
        cells = run.own_area(wake, own_patches, group)
        members = set(run.fleet.farm[run.groups[group]])
        merged = [
            farm
            for farm in run.fleet.farms
            if farm not in members and group not in run.farms.regions and cells[run.surroundings[farm]].any()
        ]
        footprint = (
            run.farms.footprint(run.fleet, np.isin(run.fleet.farm, [*members, *merged]))
            if merged
            else run.footprints[group]
        )
        length = _longest(means, run, EVERY_FRAME, group, deficit, run.study.thresholds.deficit)
        yield {
            "farm": group,
            "wake_area_km2": run.area(cells),
            "normalized_extent": run.area(cells) / footprint.area_km2,
            "wake_length_km": length.length,
            "reaches_edge": length.reaches_edge or reaches_edge(cells, run.inner),
            "meets_farm": length.meets_farm,
            "merged_with": " + ".join(merged) or None,
        }


def wake_map(saved: Saved, choice: Choice) -> Sketch | None:
    caption = f"The mean deficit of wind speed at {saved.height}."
    return maps.by_case("velocity_deficit", caption, saved, choice, [ALL])


def _run_map(run: str, saved: Saved, choice: Choice) -> Sketch | None:
    is_leading = run == saved.runs[0]
    cases = saved.heaviest_cases() if is_leading else saved.few_cases()
    caption = f"The mean deficit of {run}{' in each case' * (len(cases) > 1)}."
    return maps.by_case("velocity_deficit", caption, saved, replace(choice, run=run), cases)


def _each_run(saved: Saved) -> Iterator[tuple[str, Entry]]:
    for run in saved.runs:
        entry = Entry(functools.partial(_run_map, run), "velocity_deficit", f"case time {maps.LOOK}")
        yield f"deficit_{file_name(run)}", entry


def _probability_map(saved: Saved, choice: Choice) -> Sketch | None:
    caption = f"How often the wind is {saved.deficit:g}% slower or more."
    return maps.by_case("wake_probability", caption, saved, choice)


def _shadow_map(saved: Saved, choice: Choice) -> Sketch | None:
    caption = "The wind shadow: every cell that lies in the wake of some case."
    sketch = maps.by_case("wind_shadow_weight", caption, saved, choice, [ALL])
    return replace(sketch, is_dull=True) if sketch and len(saved.weights) == 1 else sketch


class Wakes(Topic):
    name = "wakes"
    analyses = (Analysis("Land on maps", ("LANDMASK",)),)
    tables = {**WAKE_TABLES, "farm_wakes": ("case", "run", "farm")}
    figures = {
        "wake_map": Entry(wake_map, "velocity_deficit", f"run case time {maps.LOOK}"),
        "deficit_*": _each_run,
        "wake_probability": Entry(_probability_map, "wake_probability", f"run case {maps.LOOK}"),
        "wind_shadow": Entry(_shadow_map, "wind_shadow_weight", f"run {maps.LOOK}"),
        **{
            name: maps.mean_map(name, takes="run case time")
            for name in ("velocity_deficit", "speed_difference")
        },
    }

    def needs(self, pair: Pair) -> list[Need]:
        return [hub_wind(pair)]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        limits = run.study.thresholds
        speeds = fields.waked["wind_speed"], fields.free["wind_speed"]
        return wake_terms(*speeds, limits.deficit, limits.calm_ms, WAKE_CLASSES)

    def results(self, means: Means, run: FarmRun) -> Results:
        tables = class_tables(means, run, lambda group: _sizes(means, run, group))
        for table in tables.values():
            table["samples"] = table["samples"].fillna(0).astype(int)
        tables["farm_wakes"] = pd.DataFrame(_farm_wakes(means, run))
        maps = [each for name in WAKE_MAPS for each in mean_maps(means, name)]
        wake = mean_wake_cells(means, run)
        tables["wakes"][["significant_area_km2", "wind_shadow_km2"]] = np.nan
        tables["wakes"].loc[0, "farthest_km"] = run.reaches[ALL].farthest(run.own_patches(wake, [ALL])[ALL])
        if means.case_weights is not None or not run.study.cases:
            shadow = means["wind_shadow_weight"] if run.study.cases else wake
            tables["wakes"].loc[0, "wind_shadow_km2"] = run.area(shadow > 0)
            maps.append(Map(VARIABLES["wind_shadow"], shadow > 0, keys=("run",)))
            maps.append(Map(VARIABLES["wind_shadow_weight"], shadow, keys=("run",)))
        return Results(tables, maps, over_cases={"wind_shadow_weight": wake})

    def summary(self, found: Found) -> Results:
        rows = found.rows("wakes", stability=ALL)
        if len(cut := rows[rows["reaches_edge"].astype(bool)]):
            by_cases: dict[str, list[str]] = {}
            for name, cases in cut.groupby("run", sort=False)["case"]:
                by_cases.setdefault(self.study.in_cases(cases), []).append(str(name))
            places = [f"{listing(names, 4)}{cases}" for cases, names in by_cases.items()]
            warn(
                f"The mean wake reaches the edge of the domain for {'; for '.join(places)}. There its area, "
                "and perhaps its length, is a lower bound; a larger domain would show the rest. Losses are "
                "not cut short."
            )
        if (calm := rows["calm_percent"].max()) > 1:
            warn(
                f"Up to {calm:.1f}% of the values have a free wind below {self.study.thresholds.calm_ms:g} "
                "m/s, and are left out of the relative deficit."
            )
        if outer := [
            name for name, run in found.runs.items() if not run.inner[tuple(run.fleet.cell.T)].all()
        ]:
            warn(
                f"Some turbines of {listing(outer)} stand in the {self.study.edge_cells} cells along the "
                "edge that wake areas leave out, so areas and extents are too small. Their power does count."
            )
        return Results()

    def section(self, found: Found) -> Section:
        name = found.main.name
        rows = found.rows("wakes", run=name, stability=ALL)
        text = (
            f"The deficit is the share by which the farms slow the wind at {found.height}, taken in each "
            f"frame and then averaged. The wake area is where that mean is {found.deficit} or more."
        )
        overall: list[Block] = []
        if len(found.study.cases) > 1:
            shadow = at_least(rows["reaches_edge"].any()) + rounded(
                found.whole("wakes")["wind_shadow_km2"], 2
            )
            text += f" The wind shadow, which is in the wake area of one case or more, covers {shadow} km²."
            overall.append(Chart("wind_shadow"))
        if len(found.runs) > 1:
            each_run = found.rows("wakes", case=ALL, stability=ALL)
            overall += found.table("wakes", each_run, "The wake of each run", SIZES)
        farms = found.rows("farm_wakes", case=ALL, run=name)
        patches = "The patches that touch each farm. A shared one is set against the area of all its farms"
        overall += found.table("farm_wakes", farms, patches, _FARM_SIZES) if len(farms) > 2 else []
        areas: Columns = {
            "wake_area_km2": (f"{found.deficit} slower (km²)", ",.0f"),
            "absolute_area_km2": (f"{found.study.thresholds.difference_ms:g} m/s slower (km²)", ",.0f"),
            "tested_percent": ("Of the wake, testable (%)", ".0f"),
            "significant_percent": ("Of the wake, significant (%)", ".0f"),
            "added_tke_area_km2": ("More turbulent (km²)", ",.0f"),
        }
        more = [
            *found.table("wakes", rows, "The affected area, by each measure", areas),
            Chart("wake_probability"),
        ]
        blocks: list[Block] = [
            text,
            *found.table("wakes", rows, f"The wake of {name}", SIZES),
            Folded("Each run, each farm, and all cases together", overall),
            Folded(MORE_ON_WAKES, more),
        ]
        return Section("Wakes", blocks)
