"""The internal and external loss by month and hour, season, stability, sector and speed."""

import functools
from collections.abc import Callable, Iterator

import pandas as pd

from wrfpost.analysis.power.losses import split_by
from wrfpost.core.names import ALL
from wrfpost.core.tables import in_order, stacked
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Entry
from wrfpost.study.found import Found
from wrfpost.study.saved import Saved
from wrfpost.study.settings import Split
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.conditions import (
    CONDITIONS,
    calendar_figure,
    condition_figure,
    frame_classes,
    with_class_columns,
)
from wrfpost.study.topics.splits import SHARE_COLUMNS, SPLIT_KEYS, split_series
from wrfpost.study.topics.upwind import WHEN_EXTERNAL

_MOST_CHARTED = 3  # splits, unless more are asked for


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


def _each_split(name: str, figure: Callable, takes: str, saved: Saved) -> Iterator[tuple[str, Entry]]:
    for number, split in enumerate(saved.setting("splits", []), start=1):
        entry = Entry(functools.partial(figure, split), "loss_split_by_speed", takes, number <= _MOST_CHARTED)
        yield f"external_by_{name}_{number}", entry


class SplitConditions(Topic):
    name = "split_conditions"
    tables = {f"loss_split_by_{name}": (*SPLIT_KEYS, *columns) for name, columns in CONDITIONS.items()}
    figures = {
        "external_by_condition_*": functools.partial(_each_split, "condition", condition_figure, "case"),
        "external_by_month_hour_*": functools.partial(
            _each_split, "month_hour", calendar_figure, "case cmap levels"
        ),
    }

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

    def section(self, found: Found) -> Section:
        blocks: list[Block] = [
            Chart(f"external_by_{kind}_{number + 1}")
            for number in range(len(self.study.splits))
            for kind in ("condition", "month_hour")
        ]
        rows = found.rows("loss_split_by_stability", case=ALL, averaging="energy")
        rows = in_order(rows, "stability", found.main.classes.names)
        columns = {"together": "Among", "stability": "Class", "samples": ("Frames", ",d"), **SHARE_COLUMNS}
        blocks += found.table("loss_split_by_stability", rows, "The split in each stability class", columns)
        return Section("Who wakes whom", [Folded(WHEN_EXTERNAL, blocks)])
