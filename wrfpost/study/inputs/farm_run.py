"""One run's turbines on the grid, and the settings by which its results are measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.atmosphere.stability import StabilityClasses
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.analysis.wakes.extent import (
    area_of,
    inner_cells,
    patches,
    reach_of,
    touching,
    transect,
    wake_area,
)
from wrfpost.core.grid import Grid
from wrfpost.study.inputs.farms import Farms, Footprint
from wrfpost.study.settings import Study

_ON_EDGE = 10.0  # m from a cell's edge, within which WRF's single precision may choose either side


@dataclass(frozen=True, eq=False)
class FarmRun:
    """A run with turbines, as it is in every case. It names no files, and is small enough for a worker.

    `hub_height` is the height of the study's maps and sites, and `rotor` the tips of the rotor there.
    A group is a farm, a cluster of farms, or all of them.
    """

    name: str
    study: Study
    grid: Grid
    fleet: Fleet
    farms: Farms
    hub_height: float
    rotor: tuple[float, float]
    classes: StabilityClasses

    @cached_property
    def groups(self) -> dict[str, np.ndarray]:
        """Which turbines belong to each group."""
        return self.farms.groups(self.fleet)

    def group_sums(self, values: np.ndarray) -> pd.Series:
        """A value of each turbine, summed over each group."""
        return pd.Series({group: values[chosen].sum() for group, chosen in self.groups.items()})

    @cached_property
    def floors(self) -> pd.Series:
        """Each group's power at the first row of its tables, which an hour must exceed to count."""
        return self.group_sums(self.fleet.first_row_power)

    @cached_property
    def footprints(self) -> dict[str, Footprint]:
        return {group: self.farms.footprint(self.fleet, chosen) for group, chosen in self.groups.items()}

    @cached_property
    def other_cells(self) -> list[tuple[int, tuple[int, int]]]:
        """(turbine, cell) for the other cells in which WRF may have put turbines that stand on an edge."""
        options = self.fleet.possible_cells(min(_ON_EDGE / self.grid.dx, 0.25))
        return [(turbine, cell) for turbine, cell in options if self.grid.contains(*cell)]

    @cached_property
    def turbine_cells(self) -> tuple[tuple[int, int], ...]:
        """Every cell that holds a turbine or may do so, in order."""
        cells = {(j, i) for j, i in self.fleet.cell.tolist()}
        return tuple(sorted(cells | {cell for _, cell in self.other_cells}))

    @cached_property
    def turbine_heights(self) -> tuple[float, ...]:
        return tuple(sorted({*self.fleet.hub_height.tolist(), self.hub_height}))

    @cached_property
    def cell_places(self) -> np.ndarray:
        """Where each turbine's cell is among `turbine_cells`."""
        places = {cell: place for place, cell in enumerate(self.turbine_cells)}
        return np.array([places[j, i] for j, i in self.fleet.cell.tolist()])

    def at_hubs(self, values: np.ndarray) -> np.ndarray:
        """Values on (time, `turbine_heights`, `turbine_cells`), on (time, turbine)."""
        return values[:, np.searchsorted(self.turbine_heights, self.fleet.hub_height), self.cell_places]

    @cached_property
    def inner(self) -> np.ndarray:
        """The cells that count in areas."""
        return inner_cells(self.grid.shape, self.study.edge_cells)

    def area(self, cells: np.ndarray) -> float:
        """In km², without the edge buffer."""
        return float(area_of(cells, self.grid.cell_area, self.study.edge_cells))

    def wake_area(self, deficit: np.ndarray, threshold: float) -> Any:
        return wake_area(deficit, self.grid.cell_area, threshold=threshold, edge_cells=self.study.edge_cells)

    def own_wakes(self, wake: np.ndarray, groups: Sequence[str]) -> dict[str, np.ndarray]:
        """For each group, the part of a wake in its region or, if it has none, the patches that touch it."""
        regions = self.farms.regions
        numbered = patches(wake & self.inner) if set(groups) - set(regions) else wake
        return {
            group: wake & regions[group] if group in regions else touching(numbered, self._reaches[group])
            for group in groups
        }

    @cached_property
    def _reaches(self) -> dict[str, np.ndarray]:
        return {group: reach_of(footprint.cells) for group, footprint in self.footprints.items()}

    def line_through(self, position: np.ndarray, towards: float) -> tuple[np.ndarray, np.ndarray]:
        """The transect through a fractional (j, i), along a bearing from true north."""
        turn = float(np.degrees(self.grid.rotation(*position)))
        return transect(self.grid.shape, position, towards + turn, self.grid.dx / self.grid.dy)

    def anchor(self, farm: str) -> np.ndarray:
        """A point on a farm's transect: the user's, or its central turbine."""
        if self.farms.transect_point is not None:
            return np.array(self.farms.transect_point, float)
        return self.fleet.position[self.fleet.central(self.fleet.farm == farm)]
