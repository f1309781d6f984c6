"""Filling outlines with a regular grid of turbines that is true on the ground."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from shapely import affinity

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.ground import Ground, largest_stretch
from wrfpost.core.limits import MAX_TURBINES
from wrfpost.core.outline import Outline

_ADJACENT = 0.05  # degrees, about 5 km: areas nearer than this share a grid
_INSIDE = 1.0  # m. A turbine on the very edge could round to the outside.
_MOST_NODES = 100 * MAX_TURBINES  # of a grid over the bounds of an area
_SHIFTS = sorted(itertools.product(np.arange(5) / 5 - 0.4, repeat=2), key=lambda shift: np.hypot(*shift))

Spacing = tuple[float, float]
Positions = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Pattern:
    """A grid. With no `spacing` (m, between columns and between rows), `density` (MW/km²) sets it.

    Columns run north, turned clockwise by `rotation` degrees. `offset` is the place of one node, in
    spacings from the middle of the area. Every `corridors`-th column is left out.
    """

    spacing: Spacing | None = None
    density: float | None = None
    rotation: float = 0.0
    stagger: bool = False
    offset: tuple[float, float] | None = None
    corridors: int | None = None


@dataclass(frozen=True, eq=False)
class Site:
    """An outline to fill. `exclusions` are shapes in longitude and latitude, each with a margin in m."""

    outline: Outline
    rated_power_mw: float
    setback: float = 0.0
    exclusions: Sequence[tuple[shapely.Geometry, float]] = ()


def near_part(zone: shapely.Geometry, margin: float, shape: shapely.Geometry) -> shapely.Geometry:
    """The part of a zone within `margin` (m), and a tenth of a degree more, of a shape's bounds."""
    reach = 0.1 + margin / 1e5 / np.cos(np.radians(np.abs(shape.bounds[1::2]).max()))
    turns = round((shape.centroid.x - zone.centroid.x) / 360)
    return affinity.translate(zone, 360 * turns).intersection(shape.envelope.buffer(reach))


class _Block:
    """Adjacent areas under one grid, on a map of their own that is turned so that columns run along y."""

    def __init__(self, parts: dict[Site, shapely.Geometry], pattern: Pattern) -> None:
        self.pattern = pattern
        self.names = listing(site.outline.name for site in parts)
        self.ground = Ground.under(list(parts.values()))
        flat = {site: self._flatten(shape) for site, shape in parts.items()}
        self.whole = shapely.union_all([shape.buffer(-_INSIDE) for shape in flat.values()])
        self.usable = {site: self._usable(site, shape, parts[site]) for site, shape in flat.items()}
        shapely.prepare([self.whole, *self.usable.values()])
        if self.whole.is_empty:  # a sliver
            self.whole = shapely.union_all(list(flat.values()))
        reach = np.hypot(*shapely.get_coordinates(self.whole).T).max()
        if largest_stretch(reach) > 0.002:
            warn(
                f"{self.names}: one grid reaches {reach / 1000:,.0f} km from its centre, where the Earth's "
                f"curve shortens the spacing by up to {largest_stretch(reach):.1%}. "
                "Split the area to avoid it."
            )

    def _flatten(self, shape: shapely.Geometry) -> shapely.Geometry:
        flat = affinity.rotate(self.ground.flatten(shape), self.pattern.rotation, origin=(0, 0))
        return flat if flat.is_valid else flat.buffer(0)

    def _usable(self, site: Site, flat: shapely.Geometry, shape: shapely.Geometry) -> shapely.Geometry:
        usable = flat.buffer(-max(site.setback, _INSIDE), quad_segs=32)
        for zone, margin in site.exclusions:
            near = near_part(zone, margin, shape)  # this map holds for no more
            if not near.is_empty:
                usable = usable.difference(self._flatten(near).buffer(margin + _INSIDE, quad_segs=32))
        return usable

    def _nodes(self, spacing: Spacing, offset: Sequence[float]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The x, y and column number of each node within the outlines."""
        west, south, east, north = self.whole.bounds
        half_width, half_height = (east - west) / 2 / spacing[0], (north - south) / 2 / spacing[1]
        if self.whole.area / np.prod(spacing) > MAX_TURBINES or 4 * half_width * half_height > _MOST_NODES:
            raise WrfpostError(
                f"{self.names}: a spacing of {spacing[0]:.0f} m needs a grid of over {MAX_TURBINES:,} "
                "turbines, which is the limit. Widen the spacing, or select fewer outlines."
            )
        column, row = np.meshgrid(
            np.arange(-int(half_width) - 2, int(half_width) + 2),
            np.arange(-int(half_height) - 2, int(half_height) + 2),
        )
        x = (west + east) / 2 + spacing[0] * (column + offset[0] % 1 + self.pattern.stagger * (row % 2) / 2)
        y = (south + north) / 2 + spacing[1] * (row + offset[1] % 1)
        inside = shapely.contains_xy(self.whole, x, y)
        return x[inside], y[inside], column[inside]

    def _fair_offset(self, spacing: Spacing) -> Sequence[float]:
        """Slide the grid until its count is nearest to area over cell area, so that luck sets no density."""
        due = self.whole.area / np.prod(spacing)
        best, least = (0.0, 0.0), np.inf
        for shift in _SHIFTS:
            for offset in (shift, (shift[0] + 0.5, shift[1] + 0.5)):
                count = self._nodes(spacing, offset)[0].size
                miss = abs(count - due) if count else due + 1
                if miss <= max(0.5, due / 500):
                    return offset
                if miss < least:
                    best, least = offset, miss
        return best

    def turbines(self, spacing: Spacing) -> dict[Site, Positions]:
        """The x and y of each site's turbines."""
        x, y, column = self._nodes(spacing, self.pattern.offset or self._fair_offset(spacing))
        free = np.ones(x.size, bool)
        if self.pattern.corridors and x.size:
            free = (column - column.min() + 1) % self.pattern.corridors != 0
        inside = {site: free & shapely.contains_xy(area, x, y) for site, area in self.usable.items()}
        return {site: (x[mask], y[mask]) for site, mask in inside.items()}

    def on_earth(self, x: np.ndarray, y: np.ndarray) -> Positions:
        turned = (x + 1j * y) * np.exp(-1j * np.radians(self.pattern.rotation))
        return self.ground.inverse(turned.real, turned.imag)


def _components(linked: np.ndarray) -> list[np.ndarray]:
    count, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _blocks(sites: Sequence[Site], pattern: Pattern) -> list[_Block]:
    parts, owners = shapely.get_parts([site.outline.geometry for site in sites], return_index=True)
    linked = np.zeros((parts.size, parts.size), bool)
    linked[tuple(shapely.STRtree(parts).query(parts, "dwithin", _ADJACENT))] = True
    blocks = []
    for members in _components(linked):
        mine = {sites[owner]: members[owners[members] == owner] for owner in np.unique(owners[members])}
        blocks.append(
            _Block({site: shapely.multipolygons(parts[rows]) for site, rows in mine.items()}, pattern)
        )
    return blocks


def _spacing_for_density(blocks: Sequence[_Block], sites: Sequence[Site], density: float) -> Spacing:
    """The square spacing whose capacity, after setbacks, exclusions and corridors, is nearest the target."""
    target = density * sum(site.outline.area_km2 for site in sites)
    room = sum(area.area * site.rated_power_mw for block in blocks for site, area in block.usable.items())
    corridors = blocks[0].pattern.corridors
    guess = np.sqrt(room * (1 - 1 / corridors if corridors else 1) / target) or 1e6
    best, least = guess, np.inf
    for step in sorted(np.linspace(-0.15, 0.15, 121), key=abs):
        spacing = round(guess * (1 + step), 1)
        placed = [item for block in blocks for item in block.turbines((spacing, spacing)).items()]
        miss = abs(sum(x.size * site.rated_power_mw for site, (x, _) in placed) - target)
        if miss < least:
            best, least = spacing, miss
        if miss <= max(sites[0].rated_power_mw / 2, target / 500):
            break
    if least > target / 20:
        warn(f"{blocks[0].names}: no grid comes within 5% of {density:g} MW/km², as so few turbines fit.")
    return best, best


def fill(sites: Sequence[Site], pattern: Pattern) -> dict[Site, tuple[np.ndarray, np.ndarray, Spacing]]:
    """The latitudes, longitudes and spacing of each site's turbines. Adjacent sites share one grid.

    Each group of adjacent areas is gridded on its own map, so distant ones do not distort each other.
    """
    blocks = _blocks(sites, pattern)
    holds = np.array([[site in block.usable for site in sites] for block in blocks])
    filled = {}
    for members in _components(holds @ holds.T):
        group = [blocks[member] for member in members]
        own = list(itertools.compress(sites, holds[members].any(axis=0)))
        spacing = pattern.spacing or _spacing_for_density(group, own, pattern.density or 0)
        found: dict[Site, list[Positions]] = {site: [] for site in own}
        for block in group:
            for site, (x, y) in block.turbines(spacing).items():
                found[site].append(block.on_earth(x, y))
        for site, positions in found.items():
            lat, lon = np.concatenate(positions, axis=1)
            filled[site] = (lat, lon, spacing)
    return filled
