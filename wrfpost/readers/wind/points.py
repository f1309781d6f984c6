"""Which points of a netCDF or GRIB file serve a site: some of a grid, or one station."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.options import OpenQuestion
from wrfpost.readers.wind.cf import coordinate
from wrfpost.readers.wind.horizontal import (
    Stencil,
    curvilinear_stencil,
    geographic_stencil,
    grid_turn,
    required_place,
)
from wrfpost.readers.wind.options import WindOptions

_X_DIMS = ("x", "west_east", "rlon")
_FAR_KM = 50.0
_KM_PER_DEGREE = 111.2


@dataclass(frozen=True)
class Points:
    """The indices of each point by dimension, their weights, and what is known of the site.

    `turn` is the bearing of the grid's y axis at each point, in degrees, where the file shows it.
    """

    indices: list[dict[Any, int]] = field(default_factory=lambda: [{}])
    stencil: Stencil = field(default_factory=lambda: Stencil([(0, 0)], np.ones(1), "nearest"))
    facts: dict[str, Any] = field(default_factory=dict)
    turn: np.ndarray | None = None


def _station_names(data: xr.Dataset, dim: Any) -> list[str]:
    named = [v for v in data.variables.values() if v.dims == (dim,) and v.dtype.kind in "SUO"]
    named.sort(key=lambda variable: "cf_role" not in variable.attrs)
    cells = named[0].values.tolist() if named else []
    return [
        (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip() for cell in cells
    ]


def _among_stations(
    data: xr.Dataset, lats: xr.DataArray, lons: xr.DataArray, options: WindOptions, path: Path
) -> Points:
    """One of a list of points: the one that is named, or the nearest."""
    names = _station_names(data, lats.dims[0])
    if options.site in names or lats.size == 1:
        chosen = names.index(options.site) if options.site in names else 0
    elif names and options.lat is None:
        message = f"{path}: holds several sites ({listing(names)}). Pass --site NAME, or --lat and --lon."
        raise OpenQuestion(message, site=names[0])
    else:
        lat, lon = required_place(options, path, lats.values, lons.values)
        east = ((lons.values - lon + 180) % 360 - 180) * np.cos(np.radians(lat))
        apart = np.hypot(lats.values - lat, east) * _KM_PER_DEGREE
        chosen = int(np.nanargmin(apart))
        if apart[chosen] > _FAR_KM:
            warn(f"{path}: its nearest point lies {apart[chosen]:,.0f} km from the site. Check the place.")
    facts = {
        "lat": float(lats[chosen]),
        "lon": float(lons[chosen]),
        "gridded": 1 if lats.size > 1 else None,
    }
    return Points([{lats.dims[0]: chosen}], facts=facts | ({"station": names[chosen]} if names else {}))


def site_points(data: xr.Dataset, dims: set, options: WindOptions, path: Path, *, is_grid: bool) -> Points:
    """The points to read, where the wind varies along `dims` besides time and height.

    With `is_grid`, a single point stands for a cell that must hold the site.
    """
    lats = coordinate(data, "lat")
    lons = coordinate(data, "lon")
    if lats is None or lons is None or not (abs(lats) <= 90).any() or not (abs(lons) <= 360).any():
        return Points()
    # A platform may move, and WRF repeats its grid for each time.
    lats, lons = (
        axis.median(set(axis.dims) - dims) if set(axis.dims) - dims else axis for axis in (lats, lons)
    )
    if lats.dims == lons.dims and lats.ndim == 1:
        return _among_stations(data, lats, lons, options, path)
    if lats.size == lons.size == 1 and not is_grid:
        return Points(facts={"lat": lats.values.item(), "lon": lons.values.item()})
    if lats.ndim == 2 and set(lats.dims) == set(lons.dims):
        lats = lats.transpose(*sorted(lats.dims, key=lambda dim: str(dim) in _X_DIMS))
        lons = lons.transpose(*lats.dims)
        points = curvilinear_stencil(lats.values.astype(float), lons.values.astype(float), options, path)
        lat, lon = required_place(options, path)
        indices = [dict(zip(lats.dims, cell, strict=True)) for cell in points.cells]
        turn = np.array([grid_turn(lats.values, lons.values, cell) for cell in points.cells])
        return Points(indices, points, {"lat": lat, "lon": lon, "gridded": 1}, turn)
    if lats.ndim > 1 or lons.ndim > 1:
        raise WrfpostError(
            f"{path}: its latitudes and longitudes are no grid. Save a single point or a grid."
        )
    points, lat, lon = geographic_stencil(np.atleast_1d(lats), np.atleast_1d(lons), options, path)
    indices = [dict.fromkeys(lats.dims, j) | dict.fromkeys(lons.dims, i) for j, i in points.cells]
    no_turn = np.zeros(len(indices)) if lats.ndim or lons.ndim else None
    return Points(indices, points, {"lat": lat, "lon": lon, "gridded": 1}, no_turn)
