"""The farms of a study, and the ground that they cover."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from wrfpost.analysis.power.fleet import Fleet
from wrfpost.analysis.power.naming import farms_by_clustering, farms_by_outline, hull_in_cells
from wrfpost.analysis.wakes.extent import inner_cells
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, counted, listing, suggest, warn
from wrfpost.core.grid import Grid
from wrfpost.core.grid_shapes import covered, in_cells
from wrfpost.core.names import ALL
from wrfpost.core.outline import Outline
from wrfpost.readers.outlines import merge_shapes, read_outlines
from wrfpost.study.inputs.groups import read_groups
from wrfpost.study.settings import Place, Study


def cell_of(grid: Grid, place: Place, what: str) -> tuple[int, int]:
    """The (j, i) of a place that the user gave. `what` starts the message if it is off the grid."""
    try:
        if place.lat is not None and place.lon is not None:
            return grid.cell(place.lat, place.lon, "it")
    except WrfpostError as error:
        raise WrfpostError(f"{what}: {error}") from None
    assert place.j is not None and place.i is not None
    if not grid.contains(place.j - 1, place.i - 1):
        raise WrfpostError(f"{what} lies outside the grid of {grid}.")
    return place.j - 1, place.i - 1


@dataclass(frozen=True, eq=False)
class Footprint:
    """The ground of some farms: its area in km², and the cells that it covers."""

    area_km2: float
    cells: np.ndarray


@dataclass(frozen=True, eq=False)
class Farms:
    """The farms of a study in order, the outlines of those that have one, and the user's clusters of them.

    `regions` holds the cells whose wake counts for a cluster, and `transect_point` a cell, if they are given.
    `parties` names the study's groups, which are clusters too, and each farm that is in none.
    """

    grid: Grid
    names: list[str]
    outlines: dict[str, Outline]
    clusters: dict[str, list[str]]
    regions: dict[str, np.ndarray]
    transect_point: tuple[int, int] | None
    parties: list[str]

    def groups(self, fleet: Fleet) -> dict[str, np.ndarray]:
        """The turbines of each farm that a run holds, then of each cluster, then of all."""
        members = {name: [name] for name in self.names} | self.clusters | {ALL: self.names}
        chosen = {name: np.isin(fleet.farm, farms) for name, farms in members.items()}
        return {name: turbines for name, turbines in chosen.items() if turbines.any()}

    def footprint(self, fleet: Fleet, chosen: np.ndarray) -> Footprint:
        """The outlines of the chosen turbines' farms. A farm that has none gets a hull round its turbines."""
        names = sorted(set(fleet.farm[chosen]))
        shapes = [self.outlines[name].geometry for name in names if name in self.outlines]
        area = 0.0
        in_grid = []
        if shapes:
            union = shapes[0] if len(shapes) == 1 else merge_shapes(shapes)
            area = Outline("", union).area_km2
            in_grid.append(in_cells(self.grid, union))
        loose = [name for name in names if name not in self.outlines]
        if hulls := [hull_in_cells(self.grid, fleet.position[fleet.farm == name]) for name in loose]:
            drawn = shapely.difference(
                shapely.union_all(hulls), shapely.union_all(in_grid) if in_grid else shapely.Polygon()
            )
            area += drawn.area * self.grid.cell_area[tuple(fleet.cell[np.isin(fleet.farm, loose)].T)].mean()
            in_grid.append(drawn)
        cells = covered(self.grid, shapely.union_all(in_grid))
        cells[tuple(fleet.cell[chosen].T)] = True
        return Footprint(float(area), cells)


def _regions(study: Study, path: Path, grid: Grid) -> dict[str, np.ndarray]:
    regions = {}
    for name, cluster in study.clusters.items():
        if cluster.region:
            source = resolve(cluster.region, path)
            shape = merge_shapes([outline.geometry for outline in read_outlines(source)])
            regions[name] = covered(grid, in_cells(grid, shape))
            if not (regions[name] & inner_cells(grid.shape, study.edge_cells)).any():
                raise WrfpostError(f"{source}: the region of '{name}' holds no cell inside the edge buffer.")
    return regions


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
        names = farms_by_outline(grid, outlines, position, source)
    ordered = [outline.name for outline in outlines if outline.name in names]
    if (loose := names == "").any():
        names[loose] = farms_by_clustering(
            grid,
            position[loose],
            [fleet.position for fleet in fleets.values()],
            "Unnamed" if outlines else "Farm",
        )
        found = sorted(set(names[loose]), key=lambda name: int(name.split()[-1]))
        ordered += found
        if outlines:
            warn(
                f"{source}: {counted(loose.sum(), 'turbine')} lie in no outline, and are reported as "
                f"{listing(found)}."
            )
    groups = read_groups(study, path, ordered)
    # A group that holds only the farm of its name is that farm.
    groups = {name: farms for name, farms in groups.items() if farms != [name]}
    names_in_use = Counter([ALL, *ordered, *study.clusters, *groups])
    if taken := [name for name, count in names_in_use.items() if count > 1]:
        raise WrfpostError(
            f"{path}: '{taken[0]}' is the name of a farm and of a group of farms, or of two groups. Rename "
            "one."
        )
    clusters = {name: cluster.farms for name, cluster in study.clusters.items()} | groups
    grouped = {farm for farms in groups.values() for farm in farms}
    parties = [*groups, *(farm for farm in ordered if farm not in grouped)] if groups else []
    wanted = [
        ("groups" if name in groups else "clusters", farm, ordered)
        for name, farms in clusters.items()
        for farm in farms
    ]
    for key, farm, known in wanted + [("splits", s.farm, [*ordered, *clusters]) for s in study.splits]:
        if farm not in known:
            raise WrfpostError(f"{path}: {key}: '{farm}' is not a farm with turbines. {suggest(farm, known)}")
    pieces = np.split(names[which.ravel()], np.cumsum([len(fleet) for fleet in fleets.values()])[:-1])
    named = {
        name: replace(fleet, farm=farm) for (name, fleet), farm in zip(fleets.items(), pieces, strict=True)
    }
    through = study.transect.through
    point = cell_of(grid, through, f"{path}: transect > through") if through else None
    used = {outline.name: outline for outline in outlines if outline.name in ordered}
    return Farms(grid, ordered, used, clusters, _regions(study, path, grid), point, parties), named
