"""CF coordinates and attributes, so that plain xarray and QGIS open what wrfpost writes."""

import functools
from typing import Any

import numpy as np

from wrfpost.core.grid import Grid
from wrfpost.core.projection import LAT_LON, Projection
from wrfpost.core.variables import VARIABLES
from wrfpost.core.version import FORMAT_VERSION, VERSION
from wrfpost.extraction.fields import FieldSet

Variables = dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]]
"""name: (dimensions, values, attributes), as xarray takes them."""

FILE_ATTRIBUTES = {
    "Conventions": "CF-1.9",
    "source": f"wrfpost {VERSION}",
    "wrfpost_format_version": FORMAT_VERSION,
}
TIME_ATTRIBUTES = {
    "standard_name": "time",
    "units": "seconds since 1970-01-01 00:00:00",
    "calendar": "proleptic_gregorian",
}
AREA_ATTRIBUTES = VARIABLES["cell_area"].attrs
PLACE_ATTRIBUTES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}


@functools.lru_cache(maxsize=8)
def _grid_mapping(projection: Projection) -> dict[str, Any]:
    crs = projection.crs
    # CF has no name for the latitude-longitude grid in metres; its WKT says it all.
    mapping = {"crs_wkt": crs.to_wkt()} if projection.map_proj == LAT_LON else crs.to_cf()
    if mapping.get("grid_mapping_name") == "polar_stereographic":
        mapping["latitude_of_projection_origin"] = -90.0 if projection.truelat1 < 0 else 90.0
    return {key: value for key, value in mapping.items() if value != "unknown"}


def grid_variables(
    grid: Grid, lat_lon: tuple[np.ndarray, np.ndarray] | None = None, *, brief: bool = False
) -> Variables:
    """x and y, and for a grid on the Earth the grid mapping `crs` and, unless `brief`, lat and lon."""
    found: Variables = {}
    for axis, values in (("x", grid.x), ("y", grid.y)):
        attrs = {"units": "m", "axis": axis.upper(), "long_name": f"{axis} on the map"}
        named = {"standard_name": f"projection_{axis}_coordinate"} if grid.projection else {}
        found[axis] = ((axis,), values, attrs | named)
    if grid.projection:
        found["crs"] = ((), np.int32(0), dict(_grid_mapping(grid.projection)))
        lat_lon = None if brief else lat_lon or grid.lat_lon
    for name, values in zip(PLACE_ATTRIBUTES, lat_lon, strict=True) if lat_lon else ():
        found[name] = (("y", "x"), values.astype(np.float32), PLACE_ATTRIBUTES[name])
    return found


def field_coordinates(
    fields: FieldSet, grid: Grid, lat_lon: tuple[np.ndarray, np.ndarray] | None = None, *, brief: bool = False
) -> Variables:
    """Every coordinate of a set of fields but time."""
    found = grid_variables(grid, lat_lon, brief=brief) if fields.has_maps else {}
    if fields.cells is not None:
        j, i = np.array(fields.cells, np.int32).T
        found = {
            "i": (("cell",), i + 1, {"long_name": "west-east index of the cell, from 1"}),
            "j": (("cell",), j + 1, {"long_name": "south-north index of the cell, from 1"}),
        }
    if fields.level or fields.levels:
        numbers = np.array(range(1, fields.levels + 1) if fields.levels else [fields.level], np.int32)
        found["level"] = (("level",), numbers, {"standard_name": "model_level_number"})
    if fields.heights and not fields.level:
        attrs = {
            "standard_name": "height",
            "long_name": "height above ground",
            "units": "m",
            "positive": "up",
        }
        found["height"] = (("height",), np.array(fields.heights), attrs | {"axis": "Z"})
    return found


def links(dimensions: tuple[str, ...], names: Any) -> dict[str, str]:
    """The attributes that tie a variable to those of a file's `names` that locate it."""
    if "cell" in dimensions:
        return {"coordinates": "i j"}
    if "x" not in dimensions:
        return {}
    return ({"coordinates": "lat lon"} if "lat" in names else {}) | (
        {"grid_mapping": "crs"} if "crs" in names else {}
    )
