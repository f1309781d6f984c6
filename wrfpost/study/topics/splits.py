"""A farm's loss, split between its own wakes and its neighbours'."""

import pandas as pd

from wrfpost.analysis.power.losses import SPLIT_COLUMNS, split_loss
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.tables import stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Section, Table
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.saved import Saved
from wrfpost.study.settings import Split
from wrfpost.study.topic import Results, Topic

AS_TABLES = "The split and its causes, as tables"
SPLIT_KEYS = ("case", "farm", "alone", "together", "averaging")
SHARE_COLUMNS: Columns = {
    "total_percent": ("Total (%)", ".1f"),
    "internal_percent": ("Internal (%)", ".1f"),
    "external_percent": ("External (%)", ".1f"),
}
_COLUMNS: Columns = {
    "case": "Case",
    "farm": "Farm",
    "together": "Among",
    "averaging": "Average",
    **SHARE_COLUMNS,
    "external_by_difference_percent": ("Total − internal", ".1f"),
}


def split_series(found: Found, case: str, split: Split) -> pd.DataFrame:
    """The farm's power without wakes, alone, and among its neighbours."""
    parts = {
        "gross": found.series(case, split.together, "gross"),
        "alone": found.series(case, split.alone, "net"),
        "together": found.series(case, split.together, "net"),
    }
    return pd.DataFrame({part: table[split.farm] for part, table in parts.items()})


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    rows = saved.rows("loss_split", averaging="energy", **({"together": choice.run} if choice.run else {}))
    rows = choice.in_case(rows).dropna(subset="total_percent")
    if rows.empty:
        return None
    title = heading(saved, ", ".join(rows["together"].unique()), choice.case)
    caption = "Each farm's loss, split between its own wakes and its neighbours'."
    return Sketch(Drawing.of("loss_charts.split_figure", rows, heading=title), caption)


class Splits(Topic):
    name = "splits"
    tables = {"loss_split": SPLIT_KEYS}
    figures = {"loss_split": Entry(_figure, "loss_split", "run case")}

    def check(self) -> None:
        for split in self.study.splits:
            self._check(split, f"{self.inputs.path}: the split of '{split.farm}'")

    def _check(self, split: Split, where: str) -> None:
        """Refuse a split whose runs hold different farms, and warn if they differ in more than neighbours."""
        alone = self.inputs.farm_runs[split.alone]
        together = self.inputs.farm_runs[split.together]
        for run in (alone, together):
            if split.farm not in run.groups:
                raise WrfpostError(
                    f"{where}: the run '{run.name}' does not hold that farm. Name runs that both do."
                )
        if len({run.fleet.identity(run.groups[split.farm]) for run in (alone, together)}) > 1:
            raise WrfpostError(f"{where}: its turbines differ between '{alone.name}' and '{together.name}'.")
        if not set(alone.fleet.farms) < set(together.fleet.farms):
            raise WrfpostError(
                f"{where}: '{together.name}' must hold every farm of '{alone.name}', and more. Are the "
                "two swapped?"
            )
        if others := set(alone.fleet.farms) - set(alone.farms.clusters.get(split.farm, [split.farm])):
            warn(
                f"{where}: '{alone.name}' also holds {listing(sorted(others))}, whose wakes count as "
                "internal."
            )
        first, second = (self.inputs.each_case(run.name)[0] for run in (alone, together))
        if first.settings and second.settings and first.physics != second.physics:
            warn(
                f"{where}: '{alone.name}' and '{together.name}' differ in scheme, TKE factor or induction "
                "correction. The effect of that is counted as external loss."
            )

    def summary(self, found: Found) -> Results:
        tables = {}
        for split in self.study.splits:
            floor = found.runs[split.alone].floors[split.farm]
            for case in found.frames:
                power = split_series(found, case, split)
                weights = None if case in self.study.weights else found.frames[case]["weight"]
                parts = power["gross"], power["alone"], power["together"]
                table = split_loss(*parts, floor, weights, durations=found.frames[case]["duration_s"])
                tables[case, split.farm, split.alone, split.together] = table.reset_index()
        empty = pd.DataFrame(columns=[*SPLIT_KEYS, *SPLIT_COLUMNS])
        return Results({"loss_split": stacked(tables, *SPLIT_KEYS[:-1]) if tables else empty})

    def section(self, found: Found) -> Section | None:
        if not self.study.splits:
            return None
        blocks: list[Block] = [
            "The internal loss is what a farm loses on its own. The external loss is the share of that lone "
            "farm's output which its neighbours take. The two are shares of different amounts, so it is "
            "total minus internal that adds up to the total.",
            Chart("loss_split"),
            Folded(
                AS_TABLES,
                [Table(found.rows("loss_split"), "The split, by both averages", _COLUMNS, "loss_split.csv")],
            ),
        ]
        return Section("Who wakes whom", blocks)
