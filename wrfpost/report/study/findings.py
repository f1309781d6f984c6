"""What a study's report is written from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wrfpost.core.names import ALL
from wrfpost.report.page import Block, Picture, Table

Columns = Mapping[str, str | tuple[str, str]]
STEADY = 0.5  # the mean wind vector over the mean speed, above which the wind has a direction to speak of
_KEYS = {"case": "Case", "run": "Run", "farm": "Farm", "site": "Site"}


def rows_of(tables: Mapping[str, pd.DataFrame], name: str, **keys: object) -> pd.DataFrame:
    """The rows of a table that have these values. There are none if there is no such table."""
    table = tables.get(name, pd.DataFrame(columns=list(keys)))
    for key, value in keys.items():
        table = table[table[key] == value]
    return table


@dataclass(frozen=True)
class Findings:
    """`run` is the run that the report leads with, and `farms` are its farms.

    `weights` is empty for one continuous period. `blocks` holds ready parts by name.
    """

    name: str
    description: str
    tables: Mapping[str, pd.DataFrame]
    pictures: Mapping[str, Path]
    blocks: Mapping[str, list[Block]]
    run: str
    reference: str
    farms: Sequence[str]
    weights: Mapping[str, float]
    periods: Mapping[str, pd.DatetimeIndex]
    grid: str
    height: str
    rotor: tuple[float, float]
    classes: str
    settings: Mapping[str, Any]
    skipped: Sequence[str]

    @property
    def thresholds(self) -> Mapping[str, float]:
        return self.settings["thresholds"]

    @property
    def deficit(self) -> str:
        return f"{100 * self.thresholds['deficit']:g}%"

    @property
    def site(self) -> str:
        """The site that the text and figures speak of."""
        return self.tables["sites"]["site"].iloc[0]

    def rows(self, name: str, **keys: object) -> pd.DataFrame:
        return rows_of(self.tables, name, **keys)

    def whole(self, name: str, case: str = ALL) -> pd.Series:
        """The row of `losses` or `wakes` for all farms and all frames of the leading run."""
        return self.rows(
            name, case=case, run=self.run, **{"farm" if name == "losses" else "stability": ALL}
        ).iloc[0]

    def wind(self, case: str) -> pd.Series:
        """The row of `free_wind` for all farms."""
        return self.rows("free_wind", case=case, farm=ALL).iloc[0]

    def overall(self, name: str, **keys: object) -> pd.DataFrame:
        """The rows of a table by month and hour that are for every month and hour."""
        return self.rows(name, month=ALL, hour=ALL, **keys)

    def picture(self, name: str, caption: str) -> list[Block]:
        return [Picture(self.pictures[name], caption)] if name in self.pictures else []

    def table(self, name: str, rows: pd.DataFrame, caption: str, columns: Columns) -> list[Block]:
        """A table with those of its key columns that vary, and those of `columns` that hold anything."""
        keys = {key: heading for key, heading in _KEYS.items() if key in rows and rows[key].nunique() > 1}
        shown = {
            column: heading
            for column, heading in columns.items()
            if column in rows and rows[column].notna().any()
        }
        return [Table(rows, caption, {**keys, **shown}, f"{name}.csv")] if len(rows) and shown else []
