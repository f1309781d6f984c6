"""What can be asked of a figure, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from wrfpost.core.names import ALL
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.study.saved import Saved

VISIBLE = 0.05  # the least percentage that one decimal shows


@dataclass(frozen=True, eq=False)
class Choice:
    """What the user asked for. `single` says that there is room for one panel only."""

    run: str | None = None
    case: str | None = None
    site: str | None = None
    time: Any = None
    cmap: Any = None
    levels: Any = None
    extent: Any = None
    single: bool = False

    def run_of(self, saved: Saved) -> str:
        return self.run or saved.runs[0]

    def cases(self, usual: list[str]) -> list[str]:
        return [self.case] if self.case else [ALL] if self.single else usual

    @property
    def one_case(self) -> str | None:
        return None if self.case == ALL else self.case

    def in_case(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of the chosen case. Where a table has none for `all`, that stands for every case."""
        chosen = rows["case"] == self.case
        return rows if self.case is None or (self.case == ALL and not chosen.any()) else rows[chosen]

    def in_each_case(self, saved: Saved, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows of the chosen case, or else those of the heaviest cases."""
        return rows[rows["case"].isin([self.case] if self.one_case else saved.heaviest_cases())]

    def coloured(self, scale: Scale) -> Scale:
        return replace(scale, cmap=self.cmap, levels=self.levels)


@dataclass(frozen=True, eq=False)
class Sketch:
    """A figure and its caption. One that `is_dull` shows next to nothing, and is drawn only on request."""

    drawing: Drawing
    caption: str
    is_dull: bool = False


@dataclass(frozen=True)
class Entry:
    """A figure that a study may have. `maker` gives None if there is nothing to draw.

    It `needs` rows in a table, or a variable of fields.nc. `takes` names the parts of a `Choice` that it
    heeds. A study draws it unasked if it `is_usual`. One that `moves` is a GIF.
    """

    maker: Callable[[Saved, Choice], Sketch | None]
    needs: str
    takes: str = ""
    is_usual: bool = True
    moves: bool = False

    def sketch(self, saved: Saved, choice: Choice) -> Sketch | None:
        return None if saved.is_empty(self.needs) else self.maker(saved, choice)


Series = Callable[[Saved], Iterable[tuple[str, Entry]]]
"""Figures that depend on the study, such as one for each run, with their names."""


def heading(saved: Saved, run: str | None = None, case: str | None = None) -> str:
    """Words for the run and the case that a figure shows. Without a run, it shows the air without farms."""
    words = f"Run {run}" if run else "Without farms"
    if case == ALL:
        return f"{words}, weighted over the cases" if len(saved.weights) > 1 else words
    return f"{words}, case {case}" if case else words


def at_site(saved: Saved, table: str, choice: Choice) -> tuple[pd.DataFrame, str]:
    """A table's rows for the chosen site, and a heading."""
    site = choice.site or saved.sites[0]
    return saved.rows(table, site=site), f"{heading(saved, None, choice.one_case)}, at the site {site}"
