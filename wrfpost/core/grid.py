"""The horizontal grid of one WRF domain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wrfpost.core.errors import WrfpostError
from wrfpost.core.projection import Projection


@dataclass(frozen=True)
class Grid:
    """Mass points, `dx` by `dy` metres apart on the map, from (`x0`, `y0`) in the south-west.

    Indices count from zero: `i` along x and `j` along y. An idealised grid has no projection.
    """

    projection: Projection | None
    nx: int
    ny: int
    dx: float
    dy: float
    x0: float
    y0: float

    def __str__(self) -> str:
        kind = self.projection.name if self.projection else "no map projection"
        return f"{self.nx} × {self.ny} cells of {self.dx / 1000:.4g} km, {kind}"

    @property
    def shape(self) -> tuple[int, int]:
        return self.ny, self.nx

    @property
    def x(self) -> np.ndarray:
        return self.x0 + self.dx * np.arange(self.nx)

    @property
    def y(self) -> np.ndarray:
        return self.y0 + self.dy * np.arange(self.ny)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north edges of the outer cells, in m on the map."""
        west, south = self.x0 - self.dx / 2, self.y0 - self.dy / 2
        return west, west + self.nx * self.dx, south, south + self.ny * self.dy

    def _located(self) -> Projection:
        if self.projection is None:
            raise WrfpostError(
                "this grid has no place on Earth (it is idealised, or its files lack XLAT and XLONG), "
                "so it cannot take latitudes and longitudes. Give cell indices."
            )
        return self.projection

    @cached_property
    def lat_lon(self) -> tuple[np.ndarray, np.ndarray]:
        return self._located().inverse(*np.meshgrid(self.x, self.y))

    @cached_property
    def cell_area(self) -> np.ndarray:
        """True area of each cell, in km²."""
        factor = self.projection.area_factor(*np.meshgrid(self.x, self.y)) if self.projection else 1.0
        return np.full(self.shape, self.dx * self.dy / 1e6) / factor

    def index(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Fractional (j, i) of points. Whole numbers are cell centres; points may lie outside."""
        x, y = self._located().forward(lat, lon)
        return (y - self.y0) / self.dy, (x - self.x0) / self.dx

    def contains(self, j: ArrayLike, i: ArrayLike) -> np.ndarray:
        """Whether fractional indices fall in a cell of the grid."""
        j, i = np.asarray(j), np.asarray(i)
        return (j >= -0.5) & (j < self.ny - 0.5) & (i >= -0.5) & (i < self.nx - 0.5)

    def cell(self, lat: float, lon: float, what: str = "the point") -> tuple[int, int]:
        """The (j, i) of the cell that holds a point. One outside the grid is refused."""
        j, i = self.index(lat, lon)
        if not self.contains(j, i):
            lats, lons = self.lat_lon
            raise WrfpostError(
                f"{what} ({lat:g}° N, {lon:g}° E) lies outside the grid, which spans {lats.min():.2f} to "
                f"{lats.max():.2f}° N and {lons.min():.2f} to {lons.max():.2f}° E. "
                "Check the order and the signs of latitude and longitude."
            )
        return int(nearest(j)), int(nearest(i))

    def rotation(self, j: ArrayLike, i: ArrayLike) -> np.ndarray:
        """How far the grid is turned anticlockwise from north at fractional indices, in radians."""
        x, y = self.x0 + self.dx * np.asarray(i, float), self.y0 + self.dy * np.asarray(j, float)
        return self.projection.rotation(x, y) if self.projection else np.zeros(x.shape)

    def window(self, rows: slice, columns: slice) -> "Grid":
        """The part of the grid that two slices with starts and stops pick."""
        return replace(
            self,
            nx=columns.stop - columns.start,
            ny=rows.stop - rows.start,
            x0=self.x0 + columns.start * self.dx,
            y0=self.y0 + rows.start * self.dy,
        )


def nearest(index: ArrayLike) -> np.ndarray:
    """Round fractional indices to cells as WRF does: halves go up."""
    return np.floor(np.asarray(index) + 0.5).astype(int)
