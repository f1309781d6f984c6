"""When the losses occur: hour by hour, and by season, month and hour, sector, speed and stability."""

import functools
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.analysis.means import Means
from wrfpost.analysis.power.losses import Power, hourly_power, losses_by
from wrfpost.core.calendar import SEASONS
from wrfpost.core.names import ALL
from wrfpost.core.tables import in_order
from wrfpost.core.wind import direction_sector, speed_bin_centre
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import VISIBLE, Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.saved import Saved
from wrfpost.study.settings import Study
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.losses import HOURLY_COLUMN, POWER_COLUMNS

_CHARTED = ("speed", "sector", "stability", "season")

_COLUMNS: Columns = {"samples": ("Frames", ",d"), **POWER_COLUMNS, **HOURLY_COLUMN}
_KEYS = ("case", "run", "farm")
CONDITIONS = {
    "speed": ("speed_ms",),
    "sector": ("sector_deg",),
    "stability": ("stability",),
    "season": ("season",),
    "month_hour": ("month", "hour"),
}
"""The ways of classing frames, and the columns that name a class of each."""


def frame_classes(study: Study, frames: pd.DataFrame, speed: Power, direction: Power) -> dict[str, ArrayLike]:
    """Each frame's class in those `CONDITIONS` that are known, from the free wind at one or more farms."""
    return {
        "speed": speed_bin_centre(speed, study.speed_bin_ms),
        "sector": direction_sector(direction.to_numpy(), study.sectors),
        **{name: frames[name] for name in ("stability", "season") if name in frames},
        "month_hour": 100 * frames["month"] + frames["hour"],
    }


def with_class_columns(table: pd.DataFrame, condition: str) -> pd.DataFrame:
    """A table whose column `class` holds `frame_classes`, with the condition's own columns in its place."""
    table = table.rename(columns={"class": CONDITIONS[condition][0]})
    if condition == "month_hour":
        table.insert(list(table).index("month") + 1, "hour", table["month"] % 100)
        table["month"] //= 100
    return table


def _loss_rows(saved: Saved, choice: Choice, split: Any, by: str) -> pd.DataFrame:
    """The loss of all farms in each class or, for a split, its farm's external loss."""
    case = choice.case or ALL
    if split is None:
        return saved.rows(f"losses_by_{by}", case=case, run=choice.run_of(saved), farm=ALL)
    rows = saved.rows(f"loss_split_by_{by}", case=case, averaging="energy", **split)
    if len(rows) and by in ("stability", "season"):
        rows = in_order(rows, by, saved.labels(by))
    return rows.rename(columns={"external_percent": "loss_percent"})


def _loss_words(saved: Saved, choice: Choice, split: Any) -> tuple[str, str]:
    """A heading, and the start of a caption."""
    if split is None:
        return heading(saved, choice.run_of(saved), choice.case or ALL), "The loss of all farms"
    title = f"{heading(saved, split['together'], choice.case or ALL)}: {split['farm']}"
    return title, f"The external loss of {split['farm']} in {split['together']}"


def condition_figure(split: Any, saved: Saved, choice: Choice) -> Sketch | None:
    tables = {by: _loss_rows(saved, choice, split, by) for by in _CHARTED}
    counts = {by: rows["loss_percent"].count() for by, rows in tables.items() if len(rows)}
    varied = {by: tables[by] for by, count in counts.items() if count > 1}
    if not any(counts.values()):
        return None
    title, subject = _loss_words(saved, choice, split)
    bins = saved.setting("speed_bin_ms", 1.0), saved.setting("sectors", 12)
    is_slight = all(rows["loss_percent"].abs().max() < VISIBLE for rows in varied.values())
    shown = varied or {by: tables[by] for by in counts}
    drawing = Drawing.of("loss_charts.condition_figure", shown, *bins, external=bool(split), heading=title)
    return Sketch(drawing, f"{subject}, in each kind of weather.", not varied or is_slight)


def calendar_figure(split: Any, saved: Saved, choice: Choice) -> Sketch | None:
    rows = _loss_rows(saved, choice, split, "month_hour")
    if rows.empty or (rows := rows.dropna(subset="loss_percent")).empty:
        return None
    title, subject = _loss_words(saved, choice, split)
    is_dull = len(rows) <= 24 or rows["loss_percent"].abs().max() < VISIBLE
    scale = choice.coloured(Scale("External loss (%)" if split else "Loss (%)", "loss"))
    drawing = Drawing.of("loss_charts.calendar_figure", rows, scale, heading=title)
    return Sketch(drawing, f"{subject}, by month and hour of the day. Grey hours have none.", is_dull)


def _power_figure(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = choice.in_each_case(saved, saved.rows("power", run=run, farm=ALL))
    drawing = Drawing.of("loss_charts.power_figure", rows, heading=heading(saved, run))
    return (
        Sketch(drawing, "The power of all farms.", len(rows) == rows["case"].nunique()) if len(rows) else None
    )


class Conditions(Topic):
    name = "conditions"
    of_series = True
    tables = {"power": (*_KEYS, "time")} | {
        f"losses_by_{name}": (*_KEYS, *columns) for name, columns in CONDITIONS.items()
    }
    figures = {
        "losses_by_condition": Entry(
            functools.partial(condition_figure, None), "losses_by_speed", "run case"
        ),
        "losses_by_month_hour": Entry(
            functools.partial(calendar_figure, None), "losses_by_month_hour", "run case cmap levels"
        ),
        "power": Entry(_power_figure, "power", "run case"),
    }

    def results(self, means: Means, run: FarmRun) -> Results:
        gross = means.series("gross")
        net = means.series("net")
        durations = means.frames["duration_s"]
        always_listed = {"season": SEASONS, "stability": run.classes.names}
        conditions = frame_classes(self.study, means.frames, means.series("speed"), means.series("direction"))
        tables = {}
        for name, classes in conditions.items():
            table = losses_by(gross, net, classes, run.floors, means.case_weights, durations=durations)
            if name in always_listed:
                rows = pd.MultiIndex.from_product([run.groups, always_listed[name]], names=["farm", "class"])
                table = table.set_index(["farm", "class"]).reindex(rows).reset_index()
                table["samples"] = table["samples"].fillna(0).astype(int)
            tables[f"losses_by_{name}"] = with_class_columns(table, name)
        if means.case_weights is None:
            tables["power"] = hourly_power(gross, net, durations)
        return Results(tables)

    def section(self, found: Found) -> Section:
        more: list[Block] = [Chart("power"), Chart("losses_by_month_hour")]
        for by in ("stability", "season"):
            rows = found.rows(f"losses_by_{by}", case=ALL, run=found.main.name, farm=ALL)
            if len(rows) and len(rows := rows[rows["samples"] > 0]) > 1:
                more += found.table(
                    f"losses_by_{by}", rows, f"The loss by {by}", {by: by.title(), **_COLUMNS}
                )
        blocks: list[Block] = [Chart("losses_by_condition"), Folded("Through time, and as tables", more)]
        return Section("When the losses occur", blocks)
