"""The runs of an experiment, and the folders that hold them."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.names import ALL
from wrfpost.core.schemes import SCHEMES, Scheme, SchemeName
from wrfpost.layouts.layout import Layout
from wrfpost.namelists.case.names import name_parts
from wrfpost.namelists.case.settings import Experiment
from wrfpost.namelists.releases import TKE_FIXED, Release

REFERENCE = "nofarm"
_USUAL_TKE_FACTOR = 0.25


@dataclass(frozen=True)
class Run:
    """One set of results. `alone` names its only farm or group, and `together` the run with all."""

    name: str
    scheme: SchemeName | None = None
    alone: str | None = None
    together: str | None = None


@dataclass(frozen=True)
class Folder:
    """One simulation. Its runs are co-located innermost domains, which share a layout and a TKE factor."""

    name: str
    layout: Layout | None
    tke_factor: float | None
    runs: tuple[Run, ...]

    @property
    def schemes(self) -> list[SchemeName]:
        return [run.scheme for run in self.runs if run.scheme]


class FarmSet(NamedTuple):
    """Some farms of the layout `whole`. `alone` names them, if they are one farm or one group."""

    name: str
    layout: Layout
    whole: str
    alone: str | None


def farm_names(layouts: Mapping[str, Layout]) -> list[str]:
    return list(dict.fromkeys(farm.name for layout in layouts.values() for farm in layout.farms))


def _chosen(key: str, names: list[str], farms: list[str], groups: Collection[str]) -> list[str]:
    """`all` stands for every farm. A group counts only where it is named."""
    known = [*farms, *groups]
    for name in names:
        if name not in known and name.lower() != ALL:
            raise WrfpostError(f"experiment > {key}: there is no farm '{name}'. {suggest(name, known)}")
    return [each for name in names for each in ([name] if name in known else farms)]


def farm_sets(
    experiment: Experiment,
    layouts: Mapping[str, Layout],
    groups: Mapping[str, list[str]],
    existing: Collection[str],
) -> Iterator[FarmSet]:
    """Each distinct set of farms to run. `existing` names the folders that are there already."""
    every_farm = farm_names(layouts)
    members = {farm: [farm] for farm in every_farm} | dict(groups)
    parts = name_parts(members, existing)
    alone = _chosen("alone", experiment.alone, every_farm, groups)
    left_out = [*_chosen("leave_one_out", experiment.leave_one_out, every_farm, groups), *groups]
    for whole, layout in layouts.items():
        farms = frozenset(farm.name for farm in layout.farms)
        prefix = f"{whole}_" if len(layouts) > 1 else ""
        sets = {farms: whole}
        for name in alone:
            sets.setdefault(farms.intersection(members[name]), f"{prefix}{parts[name]}_alone")
        for name in left_out:
            sets.setdefault(farms.difference(members[name]), f"{prefix}without_{parts[name]}")
        for held, name in sets.items():
            named = (party for party, its in members.items() if farms.intersection(its) == held != farms)
            if held:
                yield FarmSet(name, layout.subset(list(held)), whole, next(named, None))


def _tke_factors(experiment: Experiment, release: Release) -> list[float | None]:
    if release >= TKE_FIXED:
        return list(dict.fromkeys(experiment.tke_factors or [_USUAL_TKE_FACTOR]))
    if set(experiment.tke_factors) - {1}:
        raise WrfpostError(
            f"experiment > tke_factors: WRF {release} has no such factor, and always adds all of the TKE. "
            f"Use WRF {TKE_FIXED} or later."
        )
    return [None]


def _farm_folders(experiment: Experiment, sets: Iterable[FarmSet], release: Release) -> Iterator[Folder]:
    schemes = [scheme for scheme in SCHEMES.values() if scheme.name in experiment.schemes]
    factors = _tke_factors(experiment, release)
    for name, layout, whole, alone in sets:
        for factor in factors:
            tke = f"_tke{100 * factor:g}" if len(factors) > 1 and factor is not None else ""
            runs = []
            for scheme in schemes:
                ending = (f"_{scheme.name}" if len(schemes) > 1 else "") + (tke if scheme.adds_tke else "")
                if scheme.adds_tke or factor == factors[0]:
                    runs.append(Run(name + ending, scheme.name, alone, whole + ending if alone else None))
            if experiment.arrangement == "separate":
                yield from (Folder(run.name, layout, factor, (run,)) for run in runs)
            elif runs:
                yield Folder(name + tke, layout, factor, tuple(runs))


def plan_folders(
    experiment: Experiment,
    sets: Iterable[FarmSet],
    release: Release,
    available: Mapping[str, Scheme] = SCHEMES,
) -> list[Folder]:
    """The folders of an experiment. As nests, the first also holds the run without turbines."""
    for scheme in (available[name] for name in experiment.schemes):
        if release < scheme.since:
            raise WrfpostError(
                f"experiment > schemes: WRF {release} has no {scheme.label}, and would run without turbines. "
                f"Use WRF {scheme.since} or later."
            )
    first, *others = _farm_folders(experiment, sets, release)
    if experiment.arrangement == "nests":
        folders = [Folder(first.name, first.layout, first.tke_factor, (Run(REFERENCE), *first.runs)), *others]
    else:
        folders = [Folder(REFERENCE, None, first.tke_factor, (Run(REFERENCE),)), first, *others]
    for names in ([f.name for f in folders], [run.name for folder in folders for run in folder.runs]):
        name, count = Counter(name.lower() for name in names).most_common(1)[0]
        if count > 1 or name == "figures" or "figures" in names:
            raise WrfpostError(f"the name '{name}' would stand for two things. Rename that layout or farm.")
    return folders
