"""What a study has found, as the topics read it to write their summaries and their parts of the report."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means
from wrfpost.core.names import ALL
from wrfpost.core.output import OutputFolder
from wrfpost.core.tables import LongTable, Tables
from wrfpost.plots.studio import Studio
from wrfpost.report.page import Block, Table
from wrfpost.study.cache import PairedCache
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.runs import RunKey
from wrfpost.study.needs import Skip
from wrfpost.study.settings import Study

Columns = Mapping[str, str | tuple[str, str]]
"""The heading of each column that is shown, with a format if it holds numbers."""

_KEY_HEADINGS = {"case": "Case", "run": "Run", "farm": "Farm", "site": "Site"}


@dataclass(frozen=True, eq=False)
class Found:
    """A name that no topic has declared raises KeyError, while a table that could not be made has no rows.

    Attributes
    ----------
    runs, main
        The runs with turbines, each turbine in the cell that WRF chose, and the run that leads the report.
    frames, kept
        The table of frames of each case and of `all`, and the terms that were kept of each run's frames.
    tables, keys
        The tables that have been made, and the key columns of every table that a topic declares.
    cache, folder, studio
        For a topic that reads single frames or writes files and figures of its own.
    """

    study: Study
    runs: Mapping[str, FarmRun]
    main: FarmRun
    frames: Mapping[str, pd.DataFrame]
    kept: Mapping[RunKey, Means]
    tables: Tables
    keys: Mapping[str, tuple[str, ...]]
    skipped: tuple[Skip, ...]
    done: frozenset[tuple[str, str]]
    cache: PairedCache
    folder: OutputFolder
    studio: Studio

    def with_table(self, name: str, table: pd.DataFrame | LongTable) -> "Found":
        """The same with one more table or, if the name is taken, with more columns in that table."""
        keys = list(self.keys[name])
        if isinstance(table, LongTable):
            table.order_cases(list(self.frames))
            return replace(self, tables=Tables({**self.tables.held, name: table}))
        if name in self.tables and len(table):
            aligned = self.tables[name][keys].merge(table, how="left", on=keys, validate="one_to_one")
            table = self.tables[name].assign(**aligned.drop(columns=keys))
        elif name in self.tables or not table.columns.size:
            return self
        elif "case" in keys:
            order = {case: place for place, case in enumerate(self.frames)}
            table = table.sort_values("case", key=lambda cases: cases.map(order), kind="stable")
        return replace(self, tables=Tables({**self.tables.held, name: table.reset_index(drop=True)}))

    def has(self, topic: str, run: str) -> bool:
        """Whether a topic was done for a run."""
        return (topic, run) in self.done

    def series(self, case: str, run: str, name: str) -> Any:
        return self.kept[RunKey(case, run)].series(name)

    def rows(self, name: str, **keys: object) -> pd.DataFrame:
        """The rows of a table that have these values."""
        return (
            self.tables.rows(name, keys)
            if name in self.tables
            else pd.DataFrame(columns=list(self.keys[name]))
        )

    def whole(self, name: str, case: str = ALL) -> pd.Series:
        """A table's row for the leading run in one case, with `all` for every other key."""
        keys = dict.fromkeys(self.keys[name], ALL) | {"case": case, "run": self.main.name}
        return self.rows(name, **{key: keys[key] for key in self.keys[name]}).iloc[0]

    def overall(self, name: str, **keys: object) -> pd.DataFrame:
        """The rows of a table by month and hour that are for every month and hour."""
        return self.rows(name, month=ALL, hour=ALL, **keys)

    def table(self, name: str, rows: pd.DataFrame, caption: str, columns: Columns) -> list[Block]:
        """A table for the report, with the keys that vary and the `columns` that hold anything."""
        if not len(rows):
            return []
        keys = {key: text for key, text in _KEY_HEADINGS.items() if key in rows and rows[key].nunique() > 1}
        shown = {column: heading for column, heading in columns.items() if rows[column].notna().any()}
        return [Table(rows, caption, {**keys, **shown}, f"{name}.csv")] if shown else []

    @property
    def site(self) -> str:
        """The site that the text and figures speak of: the one nearest to the middle of the farms."""
        middle = self.main.fleet.position.mean(axis=0)
        return min(self.main.sites, key=lambda name: np.hypot(*(middle - self.main.sites[name])))

    @property
    def deficit(self) -> str:
        """The wake's threshold, in words."""
        return f"{100 * self.study.thresholds.deficit:g}%"

    @property
    def height(self) -> str:
        """The height of the maps, in words."""
        return (
            f"model level {self.study.hub_level}" if self.study.hub_level else f"{self.main.hub_height:g} m"
        )
