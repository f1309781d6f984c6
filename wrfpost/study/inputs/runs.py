"""The runs of a study, found and indexed, and what their namelists say against trusting them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.inflow import Induction
from wrfpost.core.output import atomic_file, file_name
from wrfpost.core.period import Period
from wrfpost.core.release import Release
from wrfpost.core.schemes import INDUCTION, SCHEMES, Scheme, scheme_of_run
from wrfpost.extraction.index import IndexedRun, Source, index_run
from wrfpost.extraction.pool import Pool
from wrfpost.namelists.audit import FarmSettings, audit_run, farm_settings, run_differences
from wrfpost.namelists.releases import INDUCTION_ADDED, TKE_FIXED, find_release
from wrfpost.readers.namelist import read_namelist
from wrfpost.readers.wrf.records import NAMELIST
from wrfpost.readers.wrf.run import WrfRun, warn_of_faults
from wrfpost.study.settings import Run, Study

_INDUCTION_DRAFTED = Release(4, 7, 1)  # WRF's source had the correction while it still called itself this


class RunKey(NamedTuple):
    case: str
    name: str


@dataclass(frozen=True, eq=False)
class StudyRun:
    """One run in one case. `offset` is the (j, i) in its own grid of the first cell that all runs share."""

    case: str
    name: str
    spec: Run
    indexed: IndexedRun
    period: Period
    offset: tuple[int, int] = (0, 0)

    @property
    def run(self) -> WrfRun:
        return self.indexed.run

    @cached_property
    def in_period(self) -> np.ndarray:
        """Which frames lie in the study's period. As in each table, midnight ends a day."""
        return self.period.holds(self.run.round_times, ending=True)

    @property
    def frames_in_period(self) -> range:
        first = int(self.in_period.argmax())
        return range(first, first + int(self.in_period.sum()))

    @property
    def kept_inputs(self) -> Path:
        """Where the cache keeps copies of the small input files, against a purge."""
        return self.indexed.folder / "inputs"

    def keep(self, path: Path) -> None:
        copy = self.kept_inputs / path.name
        if path != copy and not (copy.is_file() and copy.read_bytes() == path.read_bytes()):
            with atomic_file(copy) as temporary:
                temporary.write_bytes(path.read_bytes())

    def input_file(self, path: Path) -> Path:
        """A file of the run's input or, if it went in a purge, the copy in the cache."""
        copy = self.kept_inputs / path.name
        return copy if self.indexed.purged and not path.exists() and copy.is_file() else path

    @cached_property
    def namelist_folder(self) -> Path:
        namelist = self.input_file(self.run.folders[0] / NAMELIST)
        if namelist.is_file():
            self.keep(namelist)
        return namelist.parent

    @cached_property
    def settings(self) -> FarmSettings | None:
        return farm_settings(self.namelist_folder, self.run.domain, self.run.contents.title)

    def _scheme_by_layout(self) -> Scheme | None:
        """The first scheme that reads a layout file of a name that the run has."""
        named = Path(self.spec.turbines or "").name
        for scheme in SCHEMES.values():
            if named in scheme.layout_files.values():
                return scheme
        for scheme in SCHEMES.values():
            if any(
                self.input_file(self.run.folders[0] / name).is_file() for name in scheme.layout_files.values()
            ):
                return scheme
        return None

    @cached_property
    def scheme(self) -> Scheme:
        """By the study's word, or else the namelist's, or else the name of the layout file."""
        shown = self.settings.parameterization if self.settings else self._scheme_by_layout()
        scheme = scheme_of_run(self.spec.scheme, shown)
        if self.spec.power_follows_curve is None:
            return scheme
        return replace(scheme, power_follows_curve=self.spec.power_follows_curve)

    @cached_property
    def _stated_induction(self) -> bool | None:
        namelist = self.namelist_folder / NAMELIST
        values = read_namelist(namelist).values(INDUCTION) if self.settings else []
        return values[0] == 1 if values else None

    @property
    def _release(self) -> Release:
        return find_release(self.run.contents.title) or Release(0, 0)

    @property
    def induction(self) -> Induction:
        """The correction as this run's release of WRF makes it, if it is on."""
        return Induction(self.run.grid.dx, scaled=self._release >= INDUCTION_ADDED)

    @property
    def corrects_induction(self) -> bool:
        """Whether the correction was on. Builds that have it write THRUST, and have it on by default."""
        if not self.scheme.corrects_induction:
            return False
        if self._stated_induction is not None:
            return self._stated_induction
        return "THRUST" in self.run.variables or self._release >= INDUCTION_ADDED

    @property
    def induction_is_open(self) -> bool:
        """Whether POWER may still show otherwise, because the namelist does not say."""
        may_have_it = self.corrects_induction or self._release >= _INDUCTION_DRAFTED
        return self.scheme.corrects_induction and self._stated_induction is None and may_have_it

    @property
    def power_variable(self) -> str | None:
        """The variable that holds the scheme's power, if the files have it."""
        name = self.spec.power_variable or self.scheme.power_variable
        return name if name in self.run.variables else None

    @property
    def physics(self) -> tuple[object, ...]:
        """What, beside the layout, decides the run's power."""
        tuning = (self.settings.tke_factor, self.corrects_induction) if self.settings else ()
        return self.scheme.name, *tuning

    def cells(self, shared: np.ndarray) -> tuple[tuple[int, int], ...]:
        """Cells of the shared grid, as (j, i) in this run's own."""
        return tuple((j, i) for j, i in (np.reshape(shared, (-1, 2)) + self.offset).tolist())

    def window(self, shape: tuple[int, int]) -> tuple[slice, ...]:
        """Picks the shared cells from a block of this run's maps."""
        return tuple(slice(start, start + size) for start, size in zip(self.offset, shape, strict=True))


Runs = Mapping[RunKey, StudyRun]


def sources(study: Study, path: Path) -> dict[RunKey, Source]:
    return {
        RunKey(case, name): Source(path.parent, spec.path.replace("{case}", case), spec.domain, spec.stream)
        for case in study.weights
        for name, spec in study.runs.items()
    }


def index_runs(
    study: Study, path: Path, cache: Path, pool: Pool, *, skip_damaged: bool, growing: bool
) -> Runs:
    runs = {}
    for (case, name), source in sources(study, path).items():
        folder = cache / file_name(case) / file_name(name)
        indexed = index_run(source, folder, pool, skip_damaged=skip_damaged, growing=growing)
        warn_of_faults(indexed.run, study.spin_up)
        run = StudyRun(case, name, study.runs[name], indexed, study.period)
        runs[RunKey(case, name)] = run
        named = run.spec.power_variable
        if named and named.lower() != "none" and run.power_variable is None:
            raise WrfpostError(
                f"{indexed.run.label}: has no variable '{named}'. Correct power_variable in {path}."
            )
    for case in study.weights:
        _refuse_repeats([run for run in runs.values() if run.case == case], study.reference, path)
    return runs


def _refuse_repeats(runs: list[StudyRun], reference: str, path: Path) -> None:
    first_files: dict[Path, str] = {}
    for run in runs:
        other = first_files.setdefault(Path(run.run.files[0].path).resolve(), run.name)
        if other != run.name and reference in (other, run.name):
            raise WrfpostError(
                f"{path}: the runs '{other}' and '{run.name}' are the same files, {run.run.label}, so the "
                "farm run is identical to its reference. Give each its own path or domain."
            )


def refuse_farm_in_reference(reference: StudyRun, evidence: str) -> None:
    raise WrfpostError(
        f"{reference.run.label}: the reference run '{reference.name}' has turbines ({evidence}), so it "
        "cannot give the free wind. Set `reference` to a run or domain with windfarm_opt = 0."
    )


def audit(study: Study, runs: Runs) -> None:
    """Warn of whatever in the namelists and releases makes a run, or a pair of runs, mislead."""
    findings: dict[str, list[str]] = {}
    for (case, name), run in runs.items():
        reference = runs[RunKey(case, study.reference)]
        for message in audit_run(run.namelist_folder, run.run.domain, run.run.contents.title):
            warn(message)
        if name == study.reference:
            if run.settings and run.settings.has_turbines and run.power_variable is None:
                refuse_farm_in_reference(run, f"{run.namelist_folder / NAMELIST} switches them on")
            continue
        for finding in _findings(run, reference):
            findings.setdefault(f"Run '{name}' {finding}", []).append(case)
    for message, cases in findings.items():
        warn(message + (f" (Cases: {listing(cases)}.)" if study.cases else ""))
    induction = {
        name: run.corrects_induction
        for (_, name), run in runs.items()
        if name != study.reference and run.scheme.corrects_induction
    }
    if {True, False} <= set(induction.values()):
        corrected = listing(name for name, used in induction.items() if used)
        warn(
            f"Only some runs of one scheme use WRF's induction correction ({corrected}), so their losses "
            "cannot be compared for anything but the effect of that."
        )


def _findings(run: StudyRun, reference: StudyRun) -> list[str]:
    found = []
    release = find_release(run.run.contents.title)
    differences = run_differences(
        run.namelist_folder, run.run.domain, reference.namelist_folder, reference.run.domain
    )
    if run.run.release != reference.run.release:
        differences.append(f"WRF's release is {run.run.release} against {reference.run.release}")
    if set(run.run.starts.tolist()).isdisjoint(reference.run.starts.tolist()):
        differences.append("the simulation began at another time")
    if differences:
        found.append(
            f"differs from the reference in more than its turbines: {'; '.join(differences)}. "
            "The effect of that is counted as wake."
        )
    if run.settings is None and release and release < TKE_FIXED and run.scheme.adds_tke:
        found.append(
            f"was made with WRF {run.run.release}. Before 4.2.1, the turbines' turbulence was lost or "
            "stayed in its cell (Archer et al. 2020), which changes how wakes recover."
        )
    if run.spec.scheme and run.settings and run.settings.scheme not in (None, run.spec.scheme):
        found.append(f"is given as {run.spec.scheme}, but its namelist chooses {run.settings.scheme}.")
    return found
