"""The internal and external loss by month and hour, season, stability, sector and speed."""

import pandas as pd

from wrfpost.analysis.power.losses import split_by
from wrfpost.core.names import ALL
from wrfpost.core.tables import in_order, stacked
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.found import Found
from wrfpost.study.settings import Split
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.conditions import CONDITIONS, frame_classes, with_class_columns
from wrfpost.study.topics.splits import SHARE_COLUMNS, SPLIT_KEYS, split_series
from wrfpost.study.topics.upwind import WHEN_EXTERNAL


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
