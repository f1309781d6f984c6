"""Which farm each turbine belongs to, and the ground that farms cover."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from wrfpost.analysis.power.clusters import cluster_turbines, usual_spacing
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, counted, listing, suggest, warn
from wrfpost.core.grid import Grid
from wrfpost.core.names import ALL
from wrfpost.core.outline import Outline
from wrfpost.core.units import EARTH_RADIUS
from wrfpost.readers.outlines import merge_shapes, read_outlines
from wrfpost.workflows.study.settings import Study

_NEAR = 1.0  # cells outside an outline at which a turbine still belongs to it
_ON_EDGE = 20.0  # m outside an outline that count as on it


def lat_lon(grid: Grid, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where fractional (j, i) lie. An idealised grid is laid on the equator, which keeps its distances."""
    x, y = grid.x0 + position[..., 1] * grid.dx, grid.y0 + position[..., 0] * grid.dy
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


@dataclass(frozen=True, eq=False)
class Footprint:
    """The ground of some farms: its area in km², and the cells that it covers."""

    area_km2: float
    cells: np.ndarray


@dataclass(frozen=True, eq=False)
class Farms:
    """The farms of a study in order, the outlines of those that have one, and the user's clusters of them."""

    grid: Grid
    names: list[str]
    outlines: dict[str, Outline]
    clusters: dict[str, list[str]]

    def groups(self, fleet: Fleet) -> dict[str, np.ndarray]:
        """The turbines of each farm that a run holds, then of each cluster, then of all."""
        members = {name: [name] for name in self.names} | self.clusters | {ALL: self.names}
        chosen = {name: np.isin(fleet.farm, farms) for name, farms in members.items()}
        return {name: turbines for name, turbines in chosen.items() if turbines.any()}

    def footprint(self, fleet: Fleet, chosen: np.ndarray) -> Footprint:
        """The outlines of the chosen turbines' farms, and the turbine cells of farms without one."""
        cells, loose = np.zeros((2, *self.grid.shape), bool)
        cells[tuple(fleet.cell[chosen].T)] = True
        loose[tuple(fleet.cell[chosen & ~np.isin(fleet.farm, list(self.outlines))].T)] = True
        area = float(self.grid.cell_area[loose].sum())
        if shapes := [
            self.outlines[name].geometry for name in sorted(set(fleet.farm[chosen])) if name in self.outlines
        ]:
            union = shapes[0] if len(shapes) == 1 else merge_shapes(shapes)
            area += Outline("", union).area_km2
            cells |= covered(self.grid, in_cells(self.grid, union))
        return Footprint(area, cells)


def _by_outline(grid: Grid, outlines: Sequence[Outline], position: np.ndarray, source: Path) -> np.ndarray:
    """The name of the outline that holds each position, or that it lies just outside; else ''."""
    points = shapely.points(position[:, ::-1])
    shapes = np.array([in_cells(grid, outline.geometry) for outline in outlines])
    point, shape = shapely.STRtree(shapes).query(points, "dwithin", distance=_NEAR)
    distance = shapely.distance(points[point], shapes[shape])
    order = np.lexsort((shapely.area(shapes)[shape], distance))[::-1]  # the best comes last, and so stays
    names, gap = np.full(len(points), "", object), np.zeros(len(points))
    names[point[order]], gap[point[order]] = (
        np.array([o.name for o in outlines], object)[shape[order]],
        distance[order],
    )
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


def _by_clustering(grid: Grid, position: np.ndarray, fleets: Sequence[Fleet], stem: str) -> np.ndarray:
    """Names such as 'Farm 1', numbered from west to east."""
    spacing = max(usual_spacing(*lat_lon(grid, fleet.position)) for fleet in fleets)
    is_by_cell = (position == np.round(position)).all()
    cluster = cluster_turbines(*lat_lon(grid, position), spacing=max(spacing, 0.6 * grid.dx * is_by_cell))
    rank = np.argsort(np.argsort(np.bincount(cluster, position[:, 1]) / np.bincount(cluster), kind="stable"))
    return np.array([f"{stem} {number + 1}" for number in rank[cluster]], object)


def name_farms(
    study: Study, path: Path, grid: Grid, fleets: dict[str, Fleet]
) -> tuple[Farms, dict[str, Fleet]]:
    """Give every turbine of every run its farm. A turbine in the same place has the same farm in all runs."""
    position, which = np.unique(
        np.concatenate([f.position for f in fleets.values()]), axis=0, return_inverse=True
    )
    outlines: list[Outline] = []
    names = np.full(len(position), "", object)
    if study.farms:
        source = resolve(study.farms, path)
        if grid.projection is None:
            raise WrfpostError(f"{path}: an idealised grid cannot take outlines. Remove `farms`.")
        outlines = read_outlines(source, field=study.name_field)
        names = _by_outline(grid, outlines, position, source)
    ordered = [outline.name for outline in outlines if outline.name in names]
    if (loose := names == "").any():
        names[loose] = _by_clustering(
            grid, position[loose], list(fleets.values()), "Unnamed" if outlines else "Farm"
        )
        found = sorted(set(names[loose]), key=lambda name: int(name.split()[-1]))
        ordered += found
        if outlines:
            warn(
                f"{source}: {counted(loose.sum(), 'turbine')} lie in no outline, and are reported as "
                f"{listing(found)}."
            )
    if taken := [name for name in (ALL, *study.clusters) if name in ordered]:
        raise WrfpostError(f"{path}: '{taken[0]}' is the name of a farm and of a group of farms. Rename one.")
    clusters = {name: cluster.farms for name, cluster in study.clusters.items()}
    wanted = [("clusters", farm, ordered) for farms in clusters.values() for farm in farms]
    for key, farm, known in wanted + [("splits", s.farm, [*ordered, *clusters]) for s in study.splits]:
        if farm not in known:
            raise WrfpostError(f"{path}: {key}: '{farm}' is not a farm with turbines. {suggest(farm, known)}")
    pieces = np.split(names[which.ravel()], np.cumsum([len(fleet) for fleet in fleets.values()])[:-1])
    named = {
        name: replace(fleet, farm=farm) for (name, fleet), farm in zip(fleets.items(), pieces, strict=True)
    }
    return Farms(grid, ordered, {o.name: o for o in outlines if o.name in ordered}, clusters), named
