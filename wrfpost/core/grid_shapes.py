"""Between latitude and longitude and a grid's cells, for points and for shapes."""

import numpy as np
import shapely

from wrfpost.core.grid import Grid
from wrfpost.core.units import EARTH_RADIUS


def lat_lon(grid: Grid, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where fractional (j, i) lie. An idealised grid is laid on the equator, which keeps its distances."""
    x = grid.x0 + position[..., 1] * grid.dx
    y = grid.y0 + position[..., 0] * grid.dy
    if grid.projection:
        return grid.projection.inverse(x, y)
    return np.degrees(y / EARTH_RADIUS), np.degrees(x / EARTH_RADIUS)


def in_cells(grid: Grid, geometry: shapely.Geometry) -> shapely.Geometry:
    """A shape in longitude and latitude, as (i, j) on the grid."""

    def indices(points: np.ndarray) -> np.ndarray:
        return np.nan_to_num(
            np.column_stack(grid.index(points[:, 1], points[:, 0])[::-1]), posinf=1e9, neginf=-1e9
        )

    return shapely.make_valid(shapely.transform(shapely.segmentize(geometry, 0.02), indices))


def covered(grid: Grid, shape: shapely.Geometry) -> np.ndarray:
    """The cells whose centres lie in a shape that is given in (i, j)."""
    j, i = np.indices(grid.shape)
    return shapely.contains_xy(shape, i, j)
