"""When the losses occur: hour by hour, and by season, month and hour, sector, speed and stability."""

import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.analysis.means import Means
from wrfpost.analysis.power.losses import Power, hourly_power, losses_by
from wrfpost.core.calendar import SEASONS
from wrfpost.core.names import ALL
from wrfpost.core.wind import direction_sector, speed_bin_centre
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.settings import Study
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.losses import HOURLY_COLUMN, POWER_COLUMNS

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


class Conditions(Topic):
    name = "conditions"
    tables = {"power": (*_KEYS, "time")} | {
        f"losses_by_{name}": (*_KEYS, *columns) for name, columns in CONDITIONS.items()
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
