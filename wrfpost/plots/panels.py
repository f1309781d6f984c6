"""What a map is to show. Describing one needs no matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wrfpost.core.grid import Grid
from wrfpost.core.outline import Outline


@dataclass(frozen=True, eq=False)
class Scene:
    """What lies under every panel. `turbines` holds fractional (j, i), and `farms` each turbine's farm."""

    grid: Grid
    land: np.ndarray | None
    outlines: Sequence[Outline]
    turbines: np.ndarray
    farms: np.ndarray
    edge_cells: int

    @property
    def xy(self) -> tuple[np.ndarray, np.ndarray]:
        j, i = self.turbines.T
        return self.grid.x0 + self.grid.dx * i, self.grid.y0 + self.grid.dy * j


@dataclass(frozen=True)
class Scale:
    """A colour scale, and the value at which a contour is drawn."""

    label: str
    kind: Literal["deficit", "share", "shadow", "change", "efficiency"]
    contour: float | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    """`marked` cells are hatched, `wind_from` is drawn as an arrow, and `scale` sets the panel apart."""

    title: str
    values: np.ndarray
    marked: np.ndarray | None = None
    wind_from: float | None = None
    scale: Scale | None = None
