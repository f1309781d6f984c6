"""From the points of a grid to a site."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.grid import nearest
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.readers.options import OpenQuestion
from wrfpost.readers.wind.options import WindOptions

_SMALL_DEGREES = 1.0  # a grid no wider than this was cut out for one site
_LONE_STEP = 0.5  # degrees that the only point of an axis stands for


@dataclass(frozen=True)
class Stencil:
    """The (j, i) of the grid points that serve a site, and their weights."""

    cells: list[tuple[int, int]]
    weights: np.ndarray
    method: str

    def wind(self, speed: np.ndarray, direction: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
        """Speed and direction at the site, from those on (time, cell, height).

        'bilinear' weights the components (Ma et al.), and 'inverse-distance' the speeds (Sheridan et al.).
        """
        if len(self.cells) == 1:
            return speed[:, 0], None if direction is None else direction[:, 0]
        if direction is None:
            return self.weights @ speed, None
        east, north = (self.weights @ part for part in wind_components(speed, direction))
        size = np.hypot(east, north) if self.method == "bilinear" else self.weights @ speed
        return size, wind_direction(east, north)


def stencil(j: float, i: float, shape: tuple[int, int], method: str, aspect: float = 1.0) -> Stencil:
    """The points round fractional indices. `aspect` is a cell's width over its height."""
    j, i = min(max(j, 0), shape[0] - 1), min(max(i, 0), shape[1] - 1)
    closest = int(nearest(j)), int(nearest(i))
    if method == "nearest" or np.hypot(j - closest[0], i - closest[1]) < 1e-6:
        return Stencil([closest], np.ones(1), method)
    j0, i0 = max(min(int(j), shape[0] - 2), 0), max(min(int(i), shape[1] - 2), 0)
    cells = [(b, a) for b in range(j0, min(j0 + 2, shape[0])) for a in range(i0, min(i0 + 2, shape[1]))]
    dj, di = np.abs(np.array(cells) - (j, i)).T
    weights = (1 - dj) * (1 - di) if method == "bilinear" else 1 / np.hypot(dj, di * aspect)
    used = weights > 0
    return Stencil([c for c, u in zip(cells, used, strict=True) if u], weights[used] / weights.sum(), method)


def required_place(
    options: WindOptions, source: object, lats: np.ndarray | None = None, lons: np.ndarray | None = None
) -> tuple[float, float]:
    """The latitude and longitude at which to read a grid. Its `lats` and `lons` go into the message."""
    if options.lat is None or options.lon is None:
        if lats is None or lons is None:
            raise WrfpostError(
                f"{source}: is a grid, and the site's place is not known. Pass --lat and --lon."
            )
        middle = [float(axis[tuple(size // 2 for size in axis.shape)]) for axis in (lats, lons)]
        raise OpenQuestion(
            f"{source}: is a grid from {_span(lats, lons)}, and the site's place is not "
            "known. Pass --lat and --lon.",
            lat=middle[0],
            lon=wrapped_longitude(middle[1]),
        )
    return options.lat, wrapped_longitude(options.lon)


def wrapped_longitude(lon: float) -> float:
    """A longitude from −180° up to 180°."""
    return float(lon if -180 <= lon < 180 else (lon + 180) % 360 - 180)


def _span(lats: np.ndarray, lons: np.ndarray) -> str:
    ends = (lons[0], lons[-1]) if lons.ndim == 1 else (lons.min(), lons.max())
    west, east = map(wrapped_longitude, ends)
    return f"{lats.min():.2f} to {lats.max():.2f}° N and {west:.2f} to {east:.2f}° E"


def outside_grid(source: object, lat: float, lon: float, lats: np.ndarray, lons: np.ndarray) -> WrfpostError:
    """The error for a site that is off a grid."""
    return WrfpostError(
        f"{source}: the site ({lat:g}° N, {lon:g}° E) lies outside the grid, which spans "
        f"{_span(lats, lons)}. Check the order and the signs of latitude and longitude."
    )


def _neighbours(offsets: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    """The one or two points of an axis round offset zero, its place between them, and the step."""
    order = np.argsort(offsets)
    along = offsets[order]
    step = float(np.diff(np.unique(along)).min()) if np.ptp(along) else _LONE_STEP
    above = int(np.searchsorted(along, 0))
    if 0 < above < along.size and along[above] - along[above - 1] < 1.5 * step:
        return order[above - 1 : above + 1], -along[above - 1] / (along[above] - along[above - 1]), step
    if np.abs(along).min() > 0.5001 * step + 1e-5:
        return None
    return np.abs(offsets).argmin(keepdims=True), 0.0, step


def geographic_stencil(
    lats: np.ndarray, lons: np.ndarray, options: WindOptions, source: object
) -> tuple[Stencil, float, float]:
    """The stencil and the site's place on a grid of latitudes and longitudes, in any order or range."""
    lats, lons = np.asarray(lats, dtype=float), np.asarray(lons, dtype=float)
    width = np.ptp((lons - lons[0] + 180) % 360)
    if options.lat is None and max(np.ptp(lats), width) <= _SMALL_DEGREES:
        lat, lon = float(lats[(lats.size - 1) // 2]), wrapped_longitude(lons[(lons.size - 1) // 2])
        if lats.size * lons.size > 1:
            warn(
                f"{source}: no place was given, so the grid was read at {lat:g}° N, {lon:g}° E. Pass --lat "
                "and --lon."
            )
    else:
        lat, lon = required_place(options, source, lats, lons)
    rows, columns = _neighbours(lats - lat), _neighbours((lons - lon + 180) % 360 - 180)
    if rows is None or columns is None:
        raise outside_grid(source, lat, lon, lats, lons)
    aspect = columns[2] * np.cos(np.radians(lat)) / rows[2]
    local = stencil(rows[1], columns[1], (rows[0].size, columns[0].size), options.horizontal, aspect)
    cells = [(int(rows[0][j]), int(columns[0][i])) for j, i in local.cells]
    return Stencil(cells, local.weights, local.method), lat, lon


def _slopes(lats: np.ndarray, lons: np.ndarray, cell: tuple[Any, ...]) -> np.ndarray:
    """The degrees north (first row) and east (second row) of one step along each of a grid's two axes."""
    near = tuple(slice(max(index - 1, 0), index + 2) for index in cell)
    within = tuple(min(index, 1) for index in cell)
    north = lats[near].astype(float)
    east = ((lons[near] - float(lons[cell]) + 180) % 360 - 180) * np.cos(np.radians(lats[cell]))
    return np.array([[slope[within] for slope in np.gradient(offset)] for offset in (north, east)])


def grid_turn(lats: np.ndarray, lons: np.ndarray, cell: tuple[int, int]) -> float:
    """The bearing of a grid's y axis at a point, in degrees east of north.

    It follows from the x axis, because files store their rows from north to south as well as upwards.
    """
    north, east = _slopes(lats, lons, cell)[:, 1]
    return float(np.degrees(np.arctan2(-north, east)))


def curvilinear_stencil(lats: np.ndarray, lons: np.ndarray, options: WindOptions, source: object) -> Stencil:
    """Place a site on a grid that is known only by its points' latitudes and longitudes."""
    lat, lon = required_place(options, source, lats, lons)
    if min(lats.shape) < 2:
        raise WrfpostError(
            f"{source}: is only one cell wide, so a site cannot be placed on it. Keep more cells."
        )
    north = lats - lat
    east = ((lons - lon + 180) % 360 - 180) * np.cos(np.radians(lat))
    cell = np.unravel_index(np.hypot(north, east).argmin(), lats.shape)
    steps = _slopes(lats, lons, cell)
    j, i = np.array(cell) - np.linalg.lstsq(steps, [north[cell], east[cell]], rcond=None)[0]
    if not (-0.5 <= j < lats.shape[0] - 0.5 and -0.5 <= i < lats.shape[1] - 0.5):
        raise outside_grid(source, lat, lon, lats, lons)
    dy, dx = np.hypot(*steps)
    return stencil(j, i, (lats.shape[0], lats.shape[1]), options.horizontal, dx / dy)
