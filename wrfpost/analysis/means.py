"""Means over any number of frames, from terms that are worked out a block of frames at a time.

A table of frames says how they count. It is indexed by time, and has a `weight` and a column for each
way of classing them, such as `season`. A frame whose class is None is in no class.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wrfpost.analysis.significance import PairedTest
from wrfpost.core.names import ALL
from wrfpost.core.spool import Spool
from wrfpost.core.variables import VARIABLES, Variable

BLOCK_VALUES = 1_000_000  # cells × frames that are worked on at once


@dataclass(frozen=True, eq=False)
class Mean:
    """A term whose mean is wanted. Like every term, it has time along its first axis.

    Attributes
    ----------
    by
        Columns of the table of frames. There is a mean for each class of those that it has, too.
    over
        The name of a term of truth values, if only those frames count. This term is zero in the others.
    variable
        What the mean is, if `VARIABLES` does not say.
    per_case
        Whether it means something else in each case, so that it has no mean over the cases.
    """

    values: np.ndarray
    by: tuple[str, ...] = ()
    over: str | None = None
    variable: Variable | None = None
    per_case: bool = False


@dataclass(frozen=True, eq=False)
class Count(Mean):
    """A term of truth values, which comes back as the number of frames in which it holds."""


@dataclass(frozen=True, eq=False)
class Series:
    """A small term that is kept frame by frame. With `columns` it comes back as a table."""

    values: np.ndarray
    columns: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Tested:
    """A term whose mean is to be tested against zero."""

    values: np.ndarray


Term = Mean | Series | Tested
Terms = Mapping[str, Term]


class Group(NamedTuple):
    """The frames of one class, as in Group("season", "JJA")."""

    by: str
    label: Any


EVERY_FRAME = Group("", ALL)


def _weighted_sum(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    if weights is not None and (weights != 1).any():
        if len(values) == 1:
            return np.multiply(values[0], weights[0], dtype=float)
        return np.tensordot(weights, values, 1)
    # A block has few enough frames for single precision to count them exactly.
    return values.sum(axis=0, dtype=np.float32 if values.dtype == bool else float)


def _rows_by_class(frames: pd.DataFrame, by: tuple[str, ...]) -> dict[tuple[Group, ...], Any]:
    """The rows of each combination of classes. Consecutive ones are a slice, which copies nothing."""
    labels = {column: frames[column].tolist() for column in by if column in frames}
    found = defaultdict(list)
    for row in range(len(frames)):
        found[tuple(Group(column, labels[column][row]) for column in labels)].append(row)
    return {
        groups: slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows
        for groups, rows in found.items()
    }


class Sums:
    """The terms of some consecutive frames, summed. Each frame is added once, whatever its classes."""

    def __init__(self) -> None:
        self.kinds: dict[str, Term] = {}
        self.totals: dict[tuple[str, tuple[Group, ...]], np.ndarray] = {}
        self.series: dict[str, list[np.ndarray]] = defaultdict(list)
        self.tests: dict[str, PairedTest] = defaultdict(PairedTest)

    def add(self, terms: Terms, frames: pd.DataFrame) -> None:
        """Take in the terms of the frames that follow."""
        weights = frames["weight"].to_numpy()
        classings = {term.by for term in terms.values() if isinstance(term, Mean)}
        classes = {by: _rows_by_class(frames, by) for by in classings}
        for name, term in terms.items():
            if name not in self.kinds:
                self.kinds[name] = replace(term, values=np.empty(0))
            if isinstance(term, Series):
                self.series[name].append(term.values)
            elif isinstance(term, Tested):
                self.tests[name].add(PairedTest.of(term.values))
            else:
                for groups, rows in classes[term.by].items():
                    total = _weighted_sum(
                        term.values[rows], None if isinstance(term, Count) else weights[rows]
                    )
                    if (name, groups) in self.totals:
                        self.totals[name, groups] += total
                    else:
                        self.totals[name, groups] = total


class Means:
    """The means of terms over a table of frames: `means[name]` over all, or `means[name, group]`.

    `case_weights` holds the frames' weights if they come from weighted cases, and is None for one period.
    Series wait in the `spool` until they are asked for.
    """

    def __init__(self, frames: pd.DataFrame, spool: Spool | None = None) -> None:
        self.frames = frames
        self.case_weights: np.ndarray | None = None
        self.tests: dict[str, PairedTest] = defaultdict(PairedTest)
        self._kinds: dict[str, Any] = {}
        self._totals: dict[tuple[str, Group], np.ndarray] = {}
        self._series: dict[str, list[Callable[[], np.ndarray]]] = defaultdict(list)
        self._weights: dict[Group, float] = {}
        self._spool = spool or Spool()

    @classmethod
    def of(cls, terms: Terms, frames: pd.DataFrame) -> "Means":
        """The means of frames that are few enough to be one block."""
        sums = Sums()
        sums.add(terms, frames)
        means = cls(frames)
        means.add(sums)
        return means

    def _add_total(self, name: str, group: Group, total: np.ndarray) -> None:
        if (name, group) in self._totals:
            self._totals[name, group] += total
        else:
            self._totals[name, group] = np.array(total, float)

    def add(self, sums: Sums) -> None:
        """Take in the sums of the frames that follow."""
        self._kinds |= sums.kinds
        for (name, groups), total in sums.totals.items():
            for group in (EVERY_FRAME, *groups):
                if pd.notna(group.label):
                    self._add_total(name, group, total)
        for name, blocks in sums.series.items():
            self._series[name].append(self._spool.put(np.concatenate(blocks)))
        for name, test in sums.tests.items():
            self.tests[name].add(test)

    def add_case(self, case: str, means: "Means") -> None:
        """Take in the next case, with the weight that its frames have in this table's column `case`."""
        scale = self._weight(Group("case", case)) / means._weight(EVERY_FRAME)
        self.case_weights = self.frames["weight"].to_numpy()
        self._kinds |= means._kinds
        for (name, group), total in means._totals.items():
            kind = self._kinds[name]
            if not kind.per_case:
                self._add_total(name, group, total if isinstance(kind, Count) else scale * total)
        for name, blocks in means._series.items():
            self._series[name] += blocks

    def _rows(self, group: Group) -> Any:
        return slice(None) if group == EVERY_FRAME else (self.frames[group.by] == group.label).to_numpy()

    def frames_in(self, group: Group) -> pd.DataFrame:
        return self.frames[self._rows(group)]

    def _weight(self, group: Group) -> float:
        if group not in self._weights:
            self._weights[group] = float(self.frames["weight"].to_numpy()[self._rows(group)].sum())
        return self._weights[group]

    def groups(self, name: str) -> list[Group]:
        """The groups that have frames, and for which a term has a mean."""
        return [group for term, group in self._totals if term == name]

    def variable(self, name: str) -> Variable:
        return self._kinds[name].variable or VARIABLES[name]

    def __contains__(self, name: str) -> bool:
        return name in self._kinds

    def __getitem__(self, key: str | tuple[str, Group]) -> np.ndarray:
        name, group = (key, EVERY_FRAME) if isinstance(key, str) else key
        if isinstance(self._kinds[name], Count):
            return self._totals[name, group]
        over = self._kinds[name].over
        weight = self._totals[over, group] if over else np.asarray(self._weight(group))
        return self._totals[name, group] / np.where(weight > 0, weight, np.nan)

    def series(self, name: str) -> Any:
        """A term of every frame: a table on the frames' times if it has columns, and else an array."""
        columns = self._kinds[name].columns
        values = np.concatenate([read() for read in self._series[name]])
        return pd.DataFrame(values, self.frames.index, columns) if columns else values

    def only_series(self) -> "Means":
        """The same without the sums of maps, which take far more memory."""
        kept = Means(self.frames)
        kept.case_weights = self.case_weights
        kept._kinds = self._kinds
        kept._series = self._series
        return kept
