"""The internal and external loss by month and hour, season, stability, sector and speed."""

import pandas as pd

from wrfpost import plots
from wrfpost.analysis.power.losses import split_by
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.found import Found
from wrfpost.study.settings import Split
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.conditions import CONDITIONS, frame_classes, with_class_columns
from wrfpost.study.topics.splits import SHARE_COLUMNS, SPLIT_KEYS, split_series
from wrfpost.study.topics.upwind import WHEN_EXTERNAL

_MOST_CHARTED = 3


def _tables(found: Found, case: str, split: Split) -> dict[str, pd.DataFrame]:
    frames = found.frames[case]
    power = split_series(found, case, split)
    floor = found.runs[split.alone].floors[split.farm]
    weights = None if case in found.study.weights else frames["weight"]
    speed, direction = (
        found.series(case, split.together, part)[split.farm] for part in ("speed", "direction")
    )
    return {
        name: with_class_columns(split_by(power, classes, floor, weights, frames["duration_s"]), name)
        for name, classes in frame_classes(found.study, frames, speed, direction).items()
    }


class SplitConditions(Topic):
    name = "split_conditions"
    tables = {f"loss_split_by_{name}": (*SPLIT_KEYS, *columns) for name, columns in CONDITIONS.items()}

    @property
    def wanted(self) -> bool:
        return bool(self.study.splits)

    def summary(self, found: Found) -> Results:
        parts: dict[str, dict] = {name: {} for name in self.tables}
        for split in self.study.splits:
            for case in found.frames:
                for name, table in _tables(found, case, split).items():
                    parts[f"loss_split_by_{name}"][case, split.farm, split.alone, split.together] = table
        return Results({name: stacked(tables, *SPLIT_KEYS[:-1]) for name, tables in parts.items()})

    def _charts(self, found: Found, number: int, split: Split) -> list[Block]:
        keys = {"case": ALL, **split.model_dump(), "averaging": "energy"}
        tables = {
            name: found.rows(f"loss_split_by_{name}", **keys).rename(
                columns={"external_percent": "loss_percent"}
            )
            for name in CONDITIONS
        }
        calendar = tables.pop("month_hour").dropna(subset="loss_percent")
        subject = f"The external loss of {split.farm} in {split.together}"
        label = "External loss (% of its energy alone)"
        bins = self.study.speed_bin_ms, self.study.sectors
        charts: list[Block] = []
        if len(calendar):
            charts.append(
                Chart(
                    f"external_by_condition_{number}",
                    f"{subject}, in each kind of weather.",
                    lambda: plots.loss_charts.condition_figure(tables, *bins, label),
                )
            )
        if len(calendar) > 24:
            charts.append(
                Chart(
                    f"external_by_month_hour_{number}",
                    f"{subject}, by month and hour of the day. Blank hours have no frames.",
                    lambda: plots.loss_charts.calendar_figure(calendar, "External loss (%)"),
                )
            )
        return charts

    def section(self, found: Found) -> Section:
        blocks: list[Block] = []
        for number, split in enumerate(self.study.splits[:_MOST_CHARTED], start=1):
            blocks += self._charts(found, number, split)
        rows = found.rows("loss_split_by_stability", case=ALL, averaging="energy")
        columns = {"together": "Among", "stability": "Class", "samples": ("Frames", ",d"), **SHARE_COLUMNS}
        blocks += found.table("loss_split_by_stability", rows, "The split in each stability class", columns)
        return Section("Who wakes whom", [Folded(WHEN_EXTERNAL, blocks)])
