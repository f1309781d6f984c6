"""The places in a table of turbines: which columns hold them, in which unit and coordinate system."""

import re
from collections.abc import Mapping

import numpy as np
import pyproj

from wrfpost.core.crs import chosen_crs, crs_label, to_lon_lat
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.measures import find_measure, heading_unit
from wrfpost.readers.parsers.places import Axis, coordinate_name, parse_degrees
from wrfpost.readers.parsers.units import LENGTH_UNITS
from wrfpost.readers.table import Table
from wrfpost.readers.table.places import coordinate_column, read_degrees

_DEGREES: dict[Axis, tuple[str, ...]] = {
    "lat": ("lat", "latitude", "ylat"),
    "lon": ("lon", "longitude", "xlong", "long", "lng"),
}
_MAP = {
    "x": ("x", "easting", "east", "utm_x", "utm_easting", "x_utm"),
    "y": ("y", "northing", "north", "utm_y", "utm_northing", "y_utm"),
}
_EPSG = re.compile(r"epsg\W{0,2}(\d{4,6})", re.IGNORECASE)


def table_places(
    table: Table, chosen: Mapping[str, str], given_crs: str | None
) -> tuple[np.ndarray, np.ndarray, str]:
    """Latitudes and longitudes on WGS84, and words on how they were read. `chosen` names columns."""
    named = {
        key: table.require(chosen[key], advice="Check --column.")
        for key in (*_DEGREES, *_MAP)
        if key in chosen
    }
    if not named.keys() & _MAP.keys():
        lat, lon = (named.get(axis) or _degree_column(table, axis) for axis in _DEGREES)
        if lat and lon:
            return _from_degrees(table, lat, lon, given_crs)
    x, y = (named.get(axis) or _map_column(table, axis) for axis in _MAP)
    if x and y:
        return _from_map(table, x, y, given_crs)
    raise WrfpostError(
        f"{table.path}: has no columns of places among {listing(table.columns, 12)}. Name the columns "
        "lat and lon, in either order, or x and y. Or pass --column lat=NAME --column lon=NAME."
    )


def holds_places(table: Table) -> bool:
    """Whether a table has columns of latitude and longitude, or of x and y."""
    in_degrees = all(coordinate_column(table, axis) or table.find(*_DEGREES[axis]) for axis in _DEGREES)
    return in_degrees or all(_map_column(table, axis) for axis in _MAP)


def _degree_column(table: Table, axis: Axis) -> str | None:
    if column := coordinate_column(table, axis):
        return column
    if column := table.find(*_DEGREES[axis]):
        warn(
            f"{table.path}: the remark in '{column}' is not understood, and the column was read as degrees. "
            "If it names a datum, give that with --crs."
        )
    return column


def _map_column(table: Table, axis: str) -> str | None:
    return table.find(*_MAP[axis]) or find_measure(table.columns, _MAP[axis], LENGTH_UNITS)


def _stated_codes(table: Table, columns: tuple[str, str]) -> set[str]:
    """The EPSG codes in the headings, or else in a column of their own or in the lines above the header."""
    headings = " ".join(f"{column} {table.units[column]}" for column in columns)
    codes = set(_EPSG.findall(headings))
    if not codes and (column := table.find("epsg", "epsg_code", "crs", "srid")):
        cells = {re.sub(r"(?i)^epsg\W*|\.0$", "", cell) for cell in table.text(column)}
        codes = {cell for cell in cells if cell.isdecimal()}
    return {f"EPSG:{code}" for code in codes or _EPSG.findall(table.preamble.text)}


def _only_system(table: Table, systems: set[str]) -> str | None:
    if len(systems) > 1:
        raise WrfpostError(
            f"{table.path}: mixes coordinate systems ({listing(sorted(systems))}). Keep one in each file, or "
            "give latitude and longitude."
        )
    return next(iter(systems), None)


def _degrees(table: Table, lon: str, lat: str) -> tuple[np.ndarray, np.ndarray]:
    east = read_degrees(table, lon, "lon", required=True)
    try:
        return east, read_degrees(table, lat, "lat", required=True)
    except WrfpostError:
        for row, cell in enumerate(table.text(lat)):
            if 90 < abs(parse_degrees(cell, "lon") or 0) <= 180:
                cause = "is no place, as a latitude. The two columns may be swapped."
                raise table.fault(row, lat, cause) from None
        raise


def _from_degrees(table: Table, lat: str, lon: str, given: str | None) -> tuple[np.ndarray, np.ndarray, str]:
    names = [
        coordinate_name(f"{column} {table.units[column]}") or coordinate_name(column) for column in (lat, lon)
    ]
    datums = {name.datum.upper().replace("EPSG", "EPSG:") for name in names if name and name.datum}
    crs = chosen_crs(table.path, _only_system(table, datums), given, in_degrees=True)
    east, north = to_lon_lat(crs, *_degrees(table, lon, lat))
    return north, east, f"latitude from '{lat}' and longitude from '{lon}', in {crs_label(crs)}"


def _from_map(table: Table, x: str, y: str, given: str | None) -> tuple[np.ndarray, np.ndarray, str]:
    if zone := table.find("utm_zone"):
        _only_system(
            table, {f"zone {number}" for cell in table.text(zone) for number in re.findall(r"[1-9]\d?", cell)}
        )
    crs = chosen_crs(table.path, _only_system(table, _stated_codes(table, (x, y))), given, in_degrees=False)
    if crs.is_geographic:
        east, north = to_lon_lat(crs, *_degrees(table, x, y))
    else:
        east, north = to_lon_lat(crs, _in_map_units(table, x, crs), _in_map_units(table, y, crs))
    return north, east, f"x from '{x}' and y from '{y}', in {crs_label(crs)}"


def _in_map_units(table: Table, column: str, crs: pyproj.CRS) -> np.ndarray:
    """Eastings or northings in the unit of the coordinate system, whichever the column states."""
    values = table.numbers(column, required=True)
    unit = heading_unit(f"{column} ({table.units[column].strip('()[]')})", LENGTH_UNITS)
    if unit is None:
        unit = table.unit(column, LENGTH_UNITS)  # The table words the refusal.
    factor = LENGTH_UNITS[unit] / crs.axis_info[0].unit_conversion_factor if unit else 1.0
    return values if abs(factor - 1) < 0.01 else values * factor  # The system knows which foot it means.
