"""What can be asked of a figure, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from wrfpost.core.names import ALL
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.study.saved import Saved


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
    """A figure that a study may have. `sketch` gives None if there is nothing to draw.

    `takes` names the parts of a `Choice` that it heeds. A study draws it unasked if it `is_usual`.
    """

    sketch: Callable[[Saved, Choice], Sketch | None]
    takes: str = ""
    is_usual: bool = True


def heading(saved: Saved, run: str | None = None, case: str | None = None) -> str:
    """Words for the run and the case that a figure shows. Without a run, it shows the air without farms."""
    words = f"Run {run}" if run else "Without farms"
    if case == ALL:
        return f"{words}, weighted over the cases" if len(saved.weights) > 1 else words
    return f"{words}, case {case}" if case else words
