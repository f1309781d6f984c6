"""Which farm a turbine belongs to, and the ground of a farm. Positions are fractional (j, i) on a grid."""

from collections.abc import Sequence

import numpy as np
import shapely

from wrfpost.analysis.power.clusters import cluster_turbines, spacing_of, usual_spacing
from wrfpost.core.errors import WrfpostError, counted, warn
from wrfpost.core.grid import Grid
from wrfpost.core.grid_shapes import in_cells, lat_lon
from wrfpost.core.outline import Outline

_NEAR = 1.0  # cells outside an outline at which a turbine still belongs to it
_ON_EDGE = 20.0  # m outside an outline that count as on it


def farms_by_outline(
    grid: Grid, outlines: Sequence[Outline], position: np.ndarray, source: object
) -> np.ndarray:
    """The name of the outline that holds each position, or that it lies just outside; else ''."""
    points = shapely.points(position[:, ::-1])
    shapes = np.array([in_cells(grid, outline.geometry) for outline in outlines])
    point, shape = shapely.STRtree(shapes).query(points, "dwithin", distance=_NEAR)
    distance = shapely.distance(points[point], shapes[shape])
    order = np.lexsort((shapely.area(shapes)[shape], distance))[::-1]  # the best comes last, and so stays
    names = np.full(len(points), "", object)
    names[point[order]] = np.array([outline.name for outline in outlines], object)[shape[order]]
    gap = np.zeros(len(points))
    gap[point[order]] = distance[order]
    if (names == "").all():
        raise WrfpostError(
            f"{source}: none of its outlines holds a turbine. Check that it is the right file, and that "
            "longitude comes before latitude in it."
        )
    deep = shapely.distance(points[point], shapely.boundary(shapes)[shape]) * grid.dx > _ON_EDGE
    if twice := np.count_nonzero(np.bincount(point[(distance == 0) & deep]) > 1):
        warn(f"{source}: outlines overlap at {counted(twice, 'turbine')}. Each counts in the smaller one.")
    if near := np.count_nonzero(gap * grid.dx > _ON_EDGE):
        warn(
            f"{source}: {counted(near, 'turbine')} just outside an outline, by under a cell, count as in it."
        )
    return names


def farms_by_clustering(
    grid: Grid, position: np.ndarray, layouts: Sequence[np.ndarray], stem: str
) -> np.ndarray:
    """Names such as 'Farm 1', numbered from west to east. `layouts` holds each run's positions."""
    spacing = max(usual_spacing(*lat_lon(grid, layout)) for layout in layouts)
    is_by_cell = (position == np.round(position)).all()
    cluster = cluster_turbines(*lat_lon(grid, position), spacing=max(spacing, 0.6 * grid.dx * is_by_cell))
    rank = np.argsort(np.argsort(np.bincount(cluster, position[:, 1]) / np.bincount(cluster), kind="stable"))
    return np.array([f"{stem} {number + 1}" for number in rank[cluster]], object)


def hull_in_cells(grid: Grid, position: np.ndarray) -> shapely.Geometry:
    """A farm's convex hull in (i, j), half its usual spacing beyond its turbines, whatever the grid."""
    metres = position[:, ::-1] * [grid.dx, grid.dy]
    spacing = spacing_of(metres)  # on the map, whose scale is not the ground's
    hull = shapely.multipoints(metres).convex_hull
    ground = hull.buffer(spacing / 2, cap_style="square", join_style="mitre", mitre_limit=1.5)
    return shapely.transform(ground, lambda points: points / [grid.dx, grid.dy])
