"""Who wakes whom: each farm's lost energy, by the farm whose removal gives it back."""

import functools
import itertools

import numpy as np
import pandas as pd

from wrfpost.analysis.power.neighbours import attribute_losses
from wrfpost.core.errors import listing
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.report.page import Block, Chart, Folded, Note, Section, Table
from wrfpost.study.figures.choice import VISIBLE, Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.needs import Skip
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.splits import AS_TABLES

_KINDS = {
    "own": "Its own wakes",
    "neighbour": "A neighbour",
    "not_additive": "Does not add up",
    "unattributed": "Not separated",
}
_COLUMNS: Columns = {
    "kind": "Cause",
    "source": "Wake of",
    "lost_gwh": ("Lost (GWh a year)", ",.0f"),
    "lost_percent": ("Lost (% of gross)", ".1f"),
}


def _attributed(found: Found, wholes: dict[str, list[str]], parties: list[str]) -> pd.DataFrame:
    """Among farms or groups of them. A run that holds only a part of a group says nothing of that group."""

    def power(case: str, name: str, column: str) -> dict[str, float]:
        rows = found.rows("losses", case=case, run=name)
        return rows[rows["farm"].isin(parties)].set_index("farm")[column].to_dict()

    def has_whole_parties(name: str, whole: str) -> bool:
        held = found.runs[name].groups
        return all(
            held[party].sum() == found.runs[whole].groups[party].sum() for party in parties if party in held
        )

    tables = {}
    for case, (name, others) in itertools.product(found.frames, wholes.items()):
        nets = [power(case, other, "net_mw") for other in others if has_whole_parties(other, name)]
        table = attribute_losses(power(case, name, "gross_mw"), power(case, name, "net_mw"), nets)
        if len(table):
            tables[case, name] = table
    return stacked(tables, "case", "run")


def _figure(table: str, party: str, saved: Saved, choice: Choice) -> Sketch | None:
    rows = saved.rows(table, case=choice.case or ALL, **({"run": choice.run} if choice.run else {}))
    runs = rows["run"][rows["kind"] == "neighbour"]
    if runs.empty:
        return None
    caption = (
        f"Who wakes whom, in percent of gross energy. Grey cells are a {party.lower()}'s own wakes, and the "
        "rest of its loss. Cells are blank where no run tells."
    )
    scale = choice.coloured(Scale("Loss to a neighbour (%)", "more_loss"))
    title = heading(saved, runs.iloc[0], choice.case or ALL)
    matrix = rows[rows["run"] == runs.iloc[0]]
    is_dull = not matrix["lost_percent"][matrix["kind"] == "neighbour"].abs().max() >= VISIBLE
    return Sketch(
        Drawing.of("loss_charts.interaction_figure", matrix, party, scale, heading=title), caption, is_dull
    )


class Attribution(Topic):
    name = "attribution"
    title = "Who wakes whom"
    tables = dict.fromkeys(("interactions", "group_interactions"), ("case", "run", "farm", "kind", "source"))
    figures = {
        table: Entry(functools.partial(_figure, table, party), table, "run case cmap levels")
        for table, party in (("interactions", "Farm"), ("group_interactions", "Group"))
    }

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

        wholes = {name: others for name, others in usable.items() if others and name not in parts}
        farms = found.main.farms
        tables = _attributed(found, wholes, farms.names)
        by_group = _attributed(found, wholes, farms.parties)
        unsure = dict.fromkeys(other for others in partial.values() for other in others if other not in parts)
        skipped = []
        if unsure:
            why = (
                "several runs hold the same farms, and only a namelist.input beside each run tells which of "
                "them share their physics"
            )
            skipped.append(Skip(f"{self.title} leaves out {listing(unsure)}", why))
        elif tables.empty and by_group.empty and len(farms.names) > 1:
            skipped.append(Skip(self.title, "it needs runs with one farm alone, or with all farms but one"))
        if farms.parties and by_group.empty:
            skipped.append(Skip(f"{self.title}, by group", "it needs runs that leave out a whole group"))
        return Results({"interactions": tables, "group_interactions": by_group}, skipped=skipped)

    def section(self, found: Found) -> Section | None:
        by_farm = _blocks(found, "interactions", "Farm")
        by_group = _blocks(found, "group_interactions", "Group")
        if not (by_farm or by_group):
            return None
        text = (
            "A neighbour's share is what a farm gains when that neighbour alone is taken away. Wakes "
            "overlap, so the shares need not add up to the whole loss, and the rest is shown apart."
        )
        if by_group:
            return Section(self.title, [text, *by_group, Folded("Farm by farm", by_farm)])
        if (found.rows("interactions")["kind"] == "neighbour").any():
            return Section(self.title, [text, by_farm[0], Folded(AS_TABLES, by_farm[1:])])
        return Section(self.title, [Folded(AS_TABLES, by_farm)])


def _blocks(found: Found, name: str, heading: str) -> list[Block]:
    rows = found.rows(name, case=ALL)
    if rows.empty:
        return []
    blocks: list[Block] = [Chart(name)]
    shown = rows.assign(kind=rows["kind"].map(_KINDS), source=rows["source"].map(_few_sources))
    columns = {**({"run": "Run"} if rows["run"].nunique() > 1 else {}), "farm": heading, **_COLUMNS}
    if price := found.study.price:
        shown["millions"] = shown["lost_value_per_year"] / 1e6
        columns["millions"] = (" ".join(filter(None, ["Million", price.currency, "a year"])), ",.1f")
    blocks.append(Table(shown, "Lost energy, by its cause", columns, f"{name}.csv"))
    if (rows["kind"] == "unattributed").any():
        each = heading.lower()
        blocks.append(
            Note(
                f"To separate the rest, add runs that each leave out one {each}, and runs of each {each} "
                "alone."
            )
        )
    return blocks


def _few_sources(source: str) -> str:
    names = source.split(" + ")
    return source if len(names) <= 3 else f"{len(names)} others"
