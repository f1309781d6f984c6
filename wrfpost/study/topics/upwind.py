"""Which neighbour stood upwind in the frames in which a farm suffered its external loss."""

import numpy as np
import pandas as pd

from wrfpost.analysis.power.neighbours import upwind_farms
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.report.page import Folded, Section
from wrfpost.study.found import Columns, Found
from wrfpost.study.settings import Split
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.splits import split_series

WHEN_EXTERNAL = "When the external loss occurs"
_COLUMNS: Columns = {
    "upwind_farm": "Upwind",
    "samples": ("Frames", ",d"),
    "lost_mw": ("External loss (MW)", ",.1f"),
    "share_percent": ("Share of it (%)", ".0f"),
}


def _by_upwind_farm(found: Found, case: str, split: Split) -> pd.DataFrame:
    run = found.runs[split.together]
    towards = run.blowing_towards(found.series(case, run.name, "direction").to_numpy())[split.farm]
    is_neighbour = ~np.isin(run.fleet.farm, found.runs[split.alone].fleet.farms)
    upwind = upwind_farms(run.fleet.position, run.fleet.farm, run.groups[split.farm], is_neighbour, towards)
    power = split_series(found, case, split)
    weights = found.frames[case]["weight"] / found.frames[case]["weight"].sum()
    lost = pd.Series(weights.to_numpy() * (power["alone"] - power["together"]).to_numpy())
    table = lost.groupby(upwind, dropna=False).agg(samples="size", lost_mw="sum")
    table["share_percent"] = 100 * table["lost_mw"] / lost.sum() if lost.sum() > 0 else np.nan
    return table.reset_index(names="upwind_farm")


class Upwind(Topic):
    name = "upwind"
    tables = {"upwind": ("case", "farm", "alone", "together", "upwind_farm")}

    def summary(self, found: Found) -> Results:
        tables = {
            (case, split.farm, split.alone, split.together): _by_upwind_farm(found, case, split)
            for split in self.study.splits
            for case in found.frames
        }
        return Results({"upwind": stacked(tables, "case", "farm", "alone", "together")})

    def section(self, found: Found) -> Section | None:
        if not self.study.splits:
            return None
        rows = found.rows("upwind", case=ALL).astype({"upwind_farm": object}).fillna({"upwind_farm": "none"})
        # A share of next to nothing says nothing.
        rows = rows[rows.groupby(["farm", "together"])["lost_mw"].transform("sum") >= 0.05]
        columns = {"together": "Among", **_COLUMNS} if rows["together"].nunique() > 1 else _COLUMNS
        caption = "The external loss, by the neighbour that stood most squarely upwind in each frame"
        return Section(
            "Who wakes whom",
            [Folded(WHEN_EXTERNAL, found.table("upwind", rows, caption, columns))],
        )
