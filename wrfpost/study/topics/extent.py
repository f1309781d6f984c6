"""The wake's area and length in each frame beside the free air, and its maps by class and season."""

import functools

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means, Series, Terms
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.core.variables import VARIABLES
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Panel
from wrfpost.report.page import Block, Chart, Folded, Note, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, at_turbines
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Fields, Results, Topic
from wrfpost.study.topics.lengths import HOW_FAR
from wrfpost.study.topics.wakes import SIZES

_MEASURES = ("wake_area", "wake_length", "reaches_edge", "meets_farm")
_PREDICTORS = ("wind_speed", "tke", "pblh")


def _measures(wake: np.ndarray, run: FarmRun, towards: dict[str, float]) -> list[tuple[float, ...]]:
    """One frame's `_MEASURES` for each cluster."""
    rows: list[tuple[float, ...]] = []
    for cluster, own_patches in run.own_patches(wake, run.clusters).items():
        area = run.area(wake if cluster == ALL else run.own_area(wake, own_patches, cluster))
        length = run.reaches[cluster].along(own_patches, towards[cluster])
        rows.append((area, length.km, (own_patches & run.rim).any(), length.meets_farm))
    return rows


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = choice.in_case(saved.rows("wake_series", run=run, cluster=ALL)).dropna(subset="normalized_extent")
    drawing = Drawing.of("wake_charts.extent_figure", rows, heading=heading(saved, run, choice.one_case))
    caption = "The size of the wake in each frame, against the free air at the centre of the farms."
    return Sketch(drawing, caption, rows["normalized_extent"].nunique() < 2) if len(rows) else None


def _class_maps(by: str, table: str, saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    place = {"case": case, "run": run}
    counts = saved.rows(table, **place)
    panels = []
    for label in saved.labels(by):
        values = -100 * saved.map(f"velocity_deficit_by_{by}", **place, **{by: label})
        frames = counts["samples"][counts[by] == label].sum() if len(counts) else 0
        panels.append(Panel(f"{label} (n = {frames:,})" if frames else label, values))
    caption = f"The mean deficit in each {'stability class' if by == 'stability' else by}, of n frames."
    return maps.sketch(saved, choice, run, panels, maps.deficit_scale(saved), caption, case)


def _by_class(by: str, table: str) -> Entry:
    return Entry(
        functools.partial(_class_maps, by, table), f"velocity_deficit_by_{by}", f"run case {maps.LOOK}"
    )


class Extent(Topic):
    name = "extent"
    weighted = False
    tables = {"wake_series": ("case", "run", "cluster", "time")}
    figures = {
        "extent": Entry(_figure, "wake_series", "run case"),
        "wake_by_stability": _by_class("stability", "wakes"),
        "wake_by_season": _by_class("season", "wakes_by_season"),
    }

    def needs(self, pair: Pair) -> list[Need]:
        return [at_turbines(self.inputs, pair)]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        groups = run.clusters
        towards = run.blowing_towards(fields.earlier["direction"].values)
        wakes = fields.earlier["wake_probability"].values
        found = np.full((len(wakes), len(groups), len(_MEASURES)), np.nan)
        for frame in np.flatnonzero(fields.earlier["windy"].values.any(axis=(1, 2))):
            found[frame] = _measures(wakes[frame], run, {group: towards[group][frame] for group in groups})
        terms = {
            name: Series(values if name.startswith("wake_") else values == 1, groups)
            for name, values in zip(_MEASURES, np.moveaxis(found, -1, 0), strict=True)
        }
        centres = [run.cell_places[run.fleet.central(run.groups[group])] for group in groups]
        hub = run.turbine_heights.index(run.hub_height)
        for name in fields.free.keys() & _PREDICTORS:
            values = fields.free[name][..., centres]
            terms[f"central_{name}"] = Series(values[:, hub] if values.ndim == 3 else values, groups)
        return terms

    def results(self, means: Means, run: FarmRun) -> Results:
        air = {name: means.series(f"central_{name}") for name in _PREDICTORS if f"central_{name}" in means}
        tables = {}
        for group, area in means.series("wake_area").items():
            columns = {"wake_area_km2": area, "normalized_extent": area / run.footprints[group].area_km2}
            columns |= {VARIABLES[name].column: series[group] for name, series in air.items()}
            columns["wind_direction_deg"] = means.series("direction")[group]
            columns["wake_length_km"] = means.series("wake_length")[group]
            columns |= {flag: means.series(flag)[group] for flag in ("reaches_edge", "meets_farm")}
            tables[group] = pd.DataFrame(columns).reset_index()
        return Results({"wake_series": stacked(tables, "cluster")})

    def section(self, found: Found) -> Section:
        classes = found.rows("wakes", case=ALL, run=found.main.name).query("stability != @ALL")
        seasons = found.rows("wakes_by_season", case=ALL, run=found.main.name).query("samples > 0")
        blocks: list[Block] = []
        if len(classes):
            blocks += [
                "Each frame gets its stability class from the surface fluxes of the run without farms. "
                f"{found.main.classes.describe()}.",
                Chart("wake_by_stability"),
                *found.table(
                    "wakes",
                    classes.query("samples > 0"),
                    "The wake in each class",
                    {"stability": "Class", **SIZES},
                ),
            ]
        if empty := classes["stability"][classes["samples"] == 0].tolist():
            blocks.append(Note(f"No frame is {' or '.join(empty)}, so there is nothing to say of such air."))
        blocks.append(Chart("extent"))
        by_season = [
            Chart("wake_by_season"),
            *found.table(
                "wakes_by_season", seasons, "The wake in each season", {"season": "Season", **SIZES}
            ),
        ]
        blocks += by_season if len(seasons) > 1 else []
        return Section(HOW_FAR, [Folded("The mean wake by stability class and season", blocks)])
