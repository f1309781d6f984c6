"""Who wakes whom: each farm's lost energy, by the farm whose removal gives it back."""

import numpy as np

from wrfpost import plots
from wrfpost.analysis.power.neighbours import attribute_losses
from wrfpost.core.errors import listing
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.report.page import Block, Chart, Note, Section, Table
from wrfpost.study.found import Columns, Found
from wrfpost.study.needs import Skip
from wrfpost.study.topic import Results, Topic

_KINDS = {
    "own": "Its own wakes",
    "neighbour": "A neighbour",
    "not_additive": "Does not add up",
    "unattributed": "Not separated",
}
_COLUMNS: Columns = {
    "farm": "Farm",
    "kind": "Cause",
    "source": "Wake of",
    "lost_gwh": ("Lost (GWh a year)", ",.0f"),
    "lost_percent": ("Lost (% of gross)", ".1f"),
}


class Attribution(Topic):
    name = "attribution"
    title = "Who wakes whom"
    tables = {"interactions": ("case", "run", "farm", "kind", "source")}

    def _partial_runs(self, found: Found, name: str) -> dict[str, bool]:
        """The runs with some of this run's farms, and whether their physics surely match."""
        whole = found.runs[name].fleet
        physics = self.inputs.each_case(name)[0].physics
        named = {split.alone for split in self.study.splits if split.together == name}
        partial = {}
        for other in found.runs.values():
            run = self.inputs.each_case(other.name)[0]
            same_turbines = other.fleet.identity() == whole.identity(np.isin(whole.farm, other.fleet.farms))
            fits = same_turbines and set(other.fleet.farms) < set(whole.farms) and run.physics == physics
            # Without namelists, runs of the same farms may differ in ways that cannot be seen.
            alike = sum(each.fleet.farms in (whole.farms, other.fleet.farms) for each in found.runs.values())
            if fits or other.name in named:
                partial[other.name] = other.name in named or run.settings is not None or alike == 2
        return partial

    def summary(self, found: Found) -> Results:
        """The table is of each run that is no part of a larger one."""
        partial = {name: self._partial_runs(found, name) for name in found.runs}
        usable = {name: [other for other, sure in others.items() if sure] for name, others in partial.items()}
        parts = {other for others in usable.values() for other in others}

        def power(case: str, name: str, column: str) -> dict[str, float]:
            farms = found.runs[name].fleet.farms
            rows = found.rows("losses", case=case, run=name)
            return rows[rows["farm"].isin(farms)].set_index("farm")[column].to_dict()

        tables = {
            (case, name): attribute_losses(
                power(case, name, "gross_mw"),
                power(case, name, "net_mw"),
                [power(case, other, "net_mw") for other in others],
            )
            for case in found.frames
            for name, others in usable.items()
            if others and name not in parts
        }
        unsure = dict.fromkeys(other for others in partial.values() for other in others if other not in parts)
        skipped = []
        if unsure:
            why = (
                "several runs hold the same farms, and only a namelist.input beside each run tells which of "
                "them share their physics"
            )
            skipped.append(Skip(f"{self.title} leaves out {listing(unsure)}", why))
        elif not tables and len(found.main.farms.names) > 1:
            skipped.append(Skip(self.title, "it needs runs with one farm alone, or with all farms but one"))
        return Results({"interactions": stacked(tables, "case", "run")}, skipped=skipped)

    def section(self, found: Found) -> Section | None:
        rows = found.rows("interactions", case=ALL)
        if rows.empty:
            return None
        blocks: list[Block] = [
            "A neighbour's share is what a farm gains when that neighbour alone is taken away. Wakes "
            "overlap, so the shares need not add up to the whole loss, and the rest is shown apart."
        ]
        if len(separated := rows["run"][rows["kind"] == "neighbour"]):
            caption = (
                "Who wakes whom, in percent of gross energy. Grey cells are a farm's own wakes, and the rest "
                "of its loss. Cells are blank where no run tells."
            )
            matrix = rows[rows["run"] == separated.iloc[0]]
            blocks.append(
                Chart("interactions", caption, lambda: plots.loss_charts.interaction_figure(matrix))
            )
        shown = rows.assign(kind=rows["kind"].map(_KINDS), source=rows["source"].map(_few_sources))
        columns = {"run": "Run", **_COLUMNS} if rows["run"].nunique() > 1 else _COLUMNS
        blocks.append(Table(shown, "Lost energy, by its cause", columns, "interactions.csv"))
        if (rows["kind"] == "unattributed").any():
            advice = (
                "To separate the rest, add runs that each leave out one farm, and runs of each farm alone."
            )
            blocks.append(Note(advice))
        return Section(self.title, blocks)


def _few_sources(source: str) -> str:
    names = source.split(" + ")
    return source if len(names) <= 3 else f"{len(names)} farms"
