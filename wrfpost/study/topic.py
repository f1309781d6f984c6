"""What a topic is: one subject of a study, from the fields that it needs to its part of the report."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from wrfpost.analysis.means import EVERY_FRAME, Means, Terms
from wrfpost.core.errors import listing
from wrfpost.core.tables import Table
from wrfpost.core.variables import Variable
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.extraction.lean import Lean
from wrfpost.readers.wrf.variables import lacking
from wrfpost.report.page import Section
from wrfpost.study.figures.choice import Entry, Series
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Inputs, Pair
from wrfpost.study.needs import Need, Skip, levels_reach


@dataclass(frozen=True)
class Analysis:
    """A line of `wrfpost inspect`: what can be done with `fields`, or else with those in `otherwise`."""

    title: str
    fields: tuple[str, ...]
    otherwise: tuple[str, ...] = ()
    height: float = 0.0

    def lack(self, variables: Collection[str], top: float | None) -> str:
        """Words for what a run with these variables and this highest level lacks, or else nothing."""
        if top and not levels_reach(top, self.height):
            return f"needs levels up to {self.height:g} m"
        if self.otherwise and not any(lacking(name, variables) for name in self.otherwise):
            return ""
        absent = dict.fromkeys(variable for name in self.fields for variable in lacking(name, variables))
        return f"needs {listing(absent)}" if absent else ""


@dataclass(frozen=True, eq=False)
class Fields:
    """A few frames of the fields that a topic needs, by name and with time first.

    Maps are cut to the cells that all runs share. `earlier` holds the terms of the topics before this one,
    and `describe` gives a field's name and units.
    """

    free: Values
    waked: Values
    earlier: Terms = field(default_factory=dict)
    describe: Callable[[str], Variable] = FieldSet(()).variable


@dataclass(frozen=True, eq=False)
class Map:
    """A map for fields.nc. `labels` places it along dimensions other than `keys`, which are filled in."""

    variable: Variable
    values: np.ndarray
    labels: Mapping[str, Any] = field(default_factory=dict)
    suffix: str = ""
    keys: tuple[str, ...] = ("case", "run")


def mean_maps(means: Means, name: str, keys: tuple[str, ...] = ("case", "run")) -> Iterable[Map]:
    """The map of a term's mean, and one for each of its classes that has frames."""
    for group in means.groups(name):
        if group == EVERY_FRAME:
            yield Map(means.variable(name), means[name], keys=keys)
        else:
            yield Map(means.variable(name), means[name, group], dict([group]), f"_by_{group.by}", keys)


@dataclass(frozen=True, eq=False)
class Results:
    """Rows for the topic's tables, by name, and maps.

    The maps in `over_cases` are averaged by the cases' weights, and are among the means of the case `all`.
    """

    tables: Mapping[str, Table] = field(default_factory=dict)
    maps: Iterable[Map] = ()
    over_cases: Values = field(default_factory=dict)
    skipped: Sequence[Skip] = ()


class Topic:
    """Every step is optional. They run in the order in which they stand here.

    Attributes
    ----------
    name, title
        The topic's name in `skip:`, and its name in messages.
    optional
        Whether it can be skipped: by the user, or because its fields were purged before they were read.
    of_reference
        Whether it is about the air without farms, and so is done for the leading run alone.
    weighted
        Whether `results` is also called for the weighted cases.
    of_series
        Whether `results` needs only series, and no map shows its tables. It runs while the maps are drawn.
    analyses
        Its lines in `wrfpost inspect`.
    tables
        The key columns of each table that it makes, or adds columns to. In `results`, the case and the
        run are filled in.
    figures
        Its figures, by the names of their files. They are drawn from the saved results alone. A name with *
        stands for a series.
    """

    name: ClassVar[str]
    title: ClassVar[str] = ""
    optional: ClassVar[bool] = False
    of_reference: ClassVar[bool] = False
    weighted: ClassVar[bool] = True
    of_series: ClassVar[bool] = False
    analyses: ClassVar[tuple[Analysis, ...]] = ()
    tables: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    figures: ClassVar[Mapping[str, Entry | Series]] = {}

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.study = inputs.study

    @property
    def wanted(self) -> bool:
        """Whether the study file asks for it."""
        return self.name not in self.study.skip

    def check(self) -> None:
        """Refuse, or warn of, whatever can be seen before the long pass."""

    def needs(self, pair: Pair) -> Iterable[Need | Skip]:
        """The fields to extract. A `Skip` with no `Need` beside it leaves the topic out for that run."""
        return ()

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        """What to average or keep of each frame. It runs on a worker."""
        return {}

    def results(self, means: Means, run: FarmRun) -> Results:
        """The results of one case and run, from the means of every topic's terms."""
        return Results()

    def summary(self, found: Found) -> Results:
        """Tables that need several runs or cases, or the tables of other topics."""
        return Results()

    def section(self, found: Found) -> Section | None:
        """Its part of the report, with its figures. Parts that have the same title are joined."""
        return None

    def in_both_runs(self, pair: Pair, fields: FieldSet, lean: Lean | None = None) -> Need | Skip:
        """The same fields from a run and its reference, unless one of them lacks a variable."""
        if self.inputs.lacking(fields.inputs, pair.free.name, pair.waked.name):
            return Skip(self.title, self.inputs.lacking(fields.inputs, *self.study.runs))
        return Need(self.name, fields, fields, lean=lean)
