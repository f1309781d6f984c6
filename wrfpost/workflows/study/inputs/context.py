"""All that is known of a study before any field is extracted."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.analysis.atmosphere.jets import JetCriteria
from wrfpost.analysis.atmosphere.stability import StabilityClasses, stability_classes
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.analysis.wakes.extent import inner_cells
from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.grid import Grid
from wrfpost.extraction.pool import Pool
from wrfpost.workflows.study.inputs.farms import Farms, name_farms
from wrfpost.workflows.study.inputs.layouts import read_fleets
from wrfpost.workflows.study.inputs.pairing import share_grid
from wrfpost.workflows.study.inputs.runs import Runs, StudyRun, index_runs
from wrfpost.workflows.study.settings import Place, Study

Cell = tuple[int, int]


@dataclass(eq=False)
class Setup:
    """`dropped` counts each run's turbines outside the grid; `skipped` says what cannot be done, and why."""

    study: Study
    path: Path
    runs: Runs
    grid: Grid
    farms: Farms
    fleets: dict[str, Fleet]
    dropped: dict[str, int]
    classes: StabilityClasses
    inner: np.ndarray
    skipped: list[str] = field(default_factory=list)

    def skip(self, message: str) -> None:
        if message not in self.skipped:
            self.skipped.append(message)

    def reference(self, case: str) -> StudyRun:
        return self.runs[case, self.study.reference]

    def each_case(self, name: str) -> list[StudyRun]:
        return [self.runs[case, name] for case in self.study.weights]

    def where(self, case: str) -> str:
        """The start of a message about one case."""
        return f"{self.path}: " + (f"in the case '{case}', " if self.study.cases else "")

    def in_cases(self, cases: Iterable[str]) -> str:
        """Words, to follow a clause, for the cases that it holds for."""
        given = set(cases)
        named = [case for case in self.study.weights if case in given]
        if not self.study.cases or not named:
            return ""
        if len(named) == len(self.study.weights) > 1:
            return " in every case"
        return f" in the case{'s' * (len(named) > 1)} {listing(named, 4)}"

    @cached_property
    def main_run(self) -> str:
        """The first of the runs with the most capacity. The report leads with it."""
        return max(self.fleets, key=lambda name: round(self.fleets[name].rating.sum(), 3))

    @cached_property
    def hub_height(self) -> float:
        """The height of maps and sites: the user's, or the hub height of most of the capacity."""
        fleet = self.fleets[self.main_run]
        return self.study.hub_height or float(
            pd.Series(fleet.rating).groupby(fleet.hub_height).sum().idxmax()
        )

    @cached_property
    def rotor(self) -> tuple[float, float]:
        """The tips of the rotor whose hub is nearest to `hub_height`."""
        turbine = min(
            self.fleets[self.main_run].types.values(), key=lambda t: abs(t.hub_height - self.hub_height)
        )
        return (
            turbine.hub_height - turbine.rotor_diameter / 2,
            turbine.hub_height + turbine.rotor_diameter / 2,
        )

    @property
    def jet_criteria(self) -> JetCriteria:
        jets = self.study.jets
        return JetCriteria(jets.falloff_ms, jets.relative_falloff, jets.shear_per_s)

    def cell(self, place: Place, what: str) -> Cell:
        try:
            if place.lat is not None and place.lon is not None:
                return self.grid.cell(place.lat, place.lon, "it")
        except WrfpostError as error:
            raise WrfpostError(f"{self.path}: {what}: {error}") from None
        assert place.j is not None and place.i is not None
        if not self.grid.contains(place.j - 1, place.i - 1):
            raise WrfpostError(f"{self.path}: {what} lies outside the grid of {self.grid}.")
        return place.j - 1, place.i - 1

    @cached_property
    def centre(self) -> Cell:
        """The cell that gives each frame its stability class: a named site, or the most central turbine's."""
        if self.study.stability.site:
            return self.sites[self.study.stability.site]
        fleet = self.fleets[self.main_run]
        j, i = fleet.cell[fleet.central()].tolist()
        return j, i

    @cached_property
    def sites(self) -> dict[str, Cell]:
        """The user's sites, or else the centre."""
        named = {name: self.cell(place, f"the site '{name}'") for name, place in self.study.sites.items()}
        return named or {"centre": self.centre}

    def lacking(self, names: list[str], variables: tuple[str, ...]) -> str:
        """Words for the variables that some of these runs lack; empty if they all have them."""
        held = {
            name: frozenset.intersection(*(r.run.variables for r in self.each_case(name))) for name in names
        }
        without = [name for name in names if not held[name].issuperset(variables)]
        missing = [variable for variable in variables if any(variable not in held[name] for name in without)]
        return (
            f"{listing(missing)} {'is' if len(missing) == 1 else 'are'} not in {listing(without)}"
            if missing
            else ""
        )


def set_up(
    study: Study, path: Path, cache: Path, pool: Pool, *, skip_damaged: bool, growing: bool = False
) -> Setup:
    """Index the runs, and refuse at once whatever can be seen to be wrong without reading their fields."""
    runs = index_runs(study, path, cache, pool, skip_damaged=skip_damaged, growing=growing)
    grid = share_grid(runs)
    fleets, dropped = read_fleets(study, path, runs, grid)
    farms, fleets = name_farms(study, path, grid, fleets)
    try:
        classes, inner = stability_classes(study.stability.classes), inner_cells(grid.shape, study.edge_cells)
    except WrfpostError as error:
        raise WrfpostError(f"{path}: {error}") from None
    return Setup(study, path, runs, grid, farms, fleets, dropped, classes, inner)
