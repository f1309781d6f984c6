"""Where turbines stand: from a table, USWTDB, points in a GIS file, windIO or windturbines.txt."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from wrfpost.core.crs import parse_crs, to_lon_lat
from wrfpost.core.errors import WrfpostError, counted, listing, suggest, warn
from wrfpost.core.limits import MAX_TURBINES
from wrfpost.core.text import read_text
from wrfpost.core.turbine import Turbine
from wrfpost.readers import features
from wrfpost.readers.table import Table, name_key, read_table
from wrfpost.readers.turbine_curves import read_turbine, windio_turbine
from wrfpost.readers.turbine_files import read_turbine_list, table_name
from wrfpost.readers.windio import YAML_SUFFIXES, follow, is_plant, read_windio

_LAT = ("lat", "latitude", "ylat", "lat_deg", "latitude_deg", "lat_dd")
_LON = ("lon", "longitude", "xlong", "long", "lng", "lon_deg", "longitude_deg", "lon_dd")
_X = ("x", "easting", "east", "x_m", "easting_m", "utm_x", "utm_easting")
_Y = ("y", "northing", "north", "y_m", "northing_m", "utm_y", "utm_northing")
_FARM = ("farm", "wind_farm", "farm_name", "p_name", "project", "project_name", "lease")
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
# Each size, by its usual names and by USWTDB's, with the factor to MW or m.
_SIZES = (
    {"rated_power_mw": 1.0, "rated_power_kw": 1e-3, "t_cap": 1e-3},
    {"hub_height_m": 1.0, "hub_height": 1.0, "t_hh": 1.0},
    {"rotor_diameter_m": 1.0, "rotor_diameter": 1.0, "t_rd": 1.0},
)


@dataclass(frozen=True, eq=False)
class Positions:
    """Turbines in WGS84 degrees, with what else their file says of each.

    Attributes
    ----------
    farms, types
        Text for each turbine; empty where the file does not say.
    turbines
        For each type whose curves come with the file, a function that reads them.
    sizes
        Rating (MW), hub height and rotor diameter (m) on (turbine, size); NaN where not stated.
    records
        All attributes of each turbine, to select by.
    """

    lat: np.ndarray
    lon: np.ndarray
    farms: list[str]
    types: list[str]
    sizes: np.ndarray
    records: list[dict[str, str]]
    turbines: dict[str, Callable[[], Turbine]] = field(default_factory=dict)


def holds_positions(path: Path) -> bool:
    """Whether a file lists turbines, rather than outlines or a recipe."""
    if path.suffix.lower() in YAML_SUFFIXES:
        return is_plant(read_windio(path))
    if path.suffix.lower() not in features.SUFFIXES:
        return path.is_file() and path.suffix.lower() not in (".dbf", ".shx", ".prj")
    return {item.geometry.geom_type for item in features.read_features(path) if item.geometry} == {"Point"}


def read_positions(path: Path, crs: str | None = None, name_field: str | None = None) -> Positions:
    """Read turbine positions. `crs` serves a file that states none, and `name_field` holds farm names."""
    suffix = path.suffix.lower()
    if suffix in YAML_SUFFIXES:
        return _read_windio(path, crs)
    if suffix in features.SUFFIXES:
        return _read_points(path, crs, name_field)
    if suffix == ".txt" and re.match(r"\s*[-+.\d]", read_text(path)):
        listed = read_turbine_list(path)
        if listed.by_index:
            raise WrfpostError(f"{path}: holds cells of one grid, which are no places. Use windturbines.txt.")
        records = [{"type": str(number)} for number in listed.types]
        return _described(path, listed.positions[:, 0], listed.positions[:, 1], records, name_field)
    return _read_rows(path, crs, name_field)


def _unproject(path: Path, x: Any, y: Any, crs: str | None) -> tuple[np.ndarray, np.ndarray]:
    if crs is None:
        raise WrfpostError(
            f"{path}: gives x and y, but no coordinate system. Give --crs, or the key `crs`, as in "
            "EPSG:25831. For longitude and latitude it is EPSG:4326."
        )
    lon, lat = to_lon_lat(parse_crs(crs, path), x, y)
    return lat, lon


def _unit_words(table: Table, column: str) -> set[str]:
    """The words that a column has in brackets, or in a row of units."""
    brackets = re.findall(r"[(\[（].*", column)
    return set(re.findall("[a-z]+", " ".join([*brackets, table.units[column]]).lower()))


def _degrees(table: Table, names: Sequence[str], negative: set[str]) -> np.ndarray:
    """Signed degrees. Under a heading such as 'Longitude (°W)', 71.5 and -71.5 both mean west."""
    column = table.require(*names, advice="Name the columns lat and lon, in either order, or x and y.")
    values, words = table.numbers(column, required=True), _unit_words(table, column)
    if not words & negative or words & {"n", "north", "e", "east"}:
        return values
    if values.min() < 0 < values.max():
        raise WrfpostError(
            f"{table.path}: '{column}' names one side of the Earth, but has both signs. "
            "Give degrees north and east, with south and west negative."
        )
    return -np.abs(values)


def _map_units(table: Table, names: Sequence[str], crs: str | None) -> np.ndarray:
    """Eastings or northings in the unit of the coordinate system, whichever the column states."""
    column = table.require(*names)
    values = table.numbers(column, required=True)
    stated = [_METRES[word] for word in _unit_words(table, column) if word in _METRES]
    if not (stated and crs and (system := parse_crs(crs, table.path)).is_projected):
        return values
    factor = stated[0] / system.axis_info[0].unit_conversion_factor
    return values if abs(factor - 1) < 0.01 else values * factor  # the system knows which foot it means


def _read_rows(path: Path, crs: str | None, name_field: str | None) -> Positions:
    table = read_table(path)
    if table.find(*_LAT) or not (table.find(*_X) and table.find(*_Y)):
        lat, lon = _degrees(table, _LAT, {"s", "south"}), _degrees(table, _LON, {"w", "west"})
        if crs and parse_crs(crs, path).is_geographic:  # another datum, such as ED50
            lat, lon = _unproject(path, lon, lat, crs)
    else:
        lat, lon = _unproject(path, _map_units(table, _X, crs), _map_units(table, _Y, crs), crs)
    # wrfpost writes an apostrophe before text that a spreadsheet would take for a formula.
    cells = {c: [re.sub(r"^'(?=[-=+@])", "", cell) for cell in table.text(c)] for c in table.columns}
    for column in filter(None, (table.find(*names) for names in _SIZES)):
        cells[column] = [str(number) for number in table.numbers(column)]
    records = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    positions = _described(path, lat, lon, records, name_field)
    if path.suffix.lower() in (".csv", ".txt") and not "".join(positions.farms).isascii():
        read_text(path, names_matter=True)  # warns if the encoding of the names was a guess
    return positions


def _read_points(path: Path, crs: str | None, name_field: str | None) -> Positions:
    points = [item for item in features.read_features(path) if isinstance(item.geometry, shapely.Point)]
    systems = {point.crs for point in points}
    if len(systems) != 1:
        cause = "mixes coordinate systems" if points else "holds no points"
        raise WrfpostError(f"{path}: {cause}. Export the turbines as one layer of points.")
    x, y = shapely.get_coordinates([point.geometry for point in points]).T
    stated = systems.pop()
    in_metres = stated == "EPSG:4326" and np.abs(y).max() > 360
    lat, lon = _unproject(path, x, y, crs if in_metres or not stated else stated)
    return _described(path, lat, lon, [point.attributes for point in points], name_field)


def _described(
    path: Path, lat: np.ndarray, lon: np.ndarray, records: list[dict[str, str]], name_field: str | None
) -> Positions:
    if lat.size > MAX_TURBINES:
        raise WrfpostError(f"{path}: lists more than {MAX_TURBINES:,} turbines, which is the limit.")
    if (nowhere := np.flatnonzero(~((np.abs(lat) <= 90) & (np.abs(lon) <= 360)))).size:
        raise WrfpostError(
            f"{path}: turbine {nowhere[0] + 1} is at latitude {lat[nowhere[0]]:g} and longitude "
            f"{lon[nowhere[0]]:g}, which is no place. Check the columns and the coordinate system."
        )
    fields = {name_key(key): key for key in dict.fromkeys(key for record in records for key in record)}

    def column(names: Sequence[str]) -> list[str]:
        key = next((fields[name_key(name)] for name in names if name_key(name) in fields), "")
        return [record.get(key, "") for record in records]

    if name_field and name_key(name_field) not in fields:
        raise WrfpostError(f"{path}: has no field '{name_field}'. {suggest(name_field, fields.values())}")
    sizes = np.full((lat.size, len(_SIZES)), np.nan)
    for n, names in enumerate(_SIZES):
        for name, factor in names.items():
            stated = pd.to_numeric(np.array(column([name])), errors="coerce") * factor
            sizes[:, n] = np.where(stated > 0, stated, sizes[:, n])  # USWTDB writes -9999 for unknown
    types = column(["type", "turbine_type"])
    tables = {kind: path.with_name(table_name(int(kind))) for kind in set(types) if kind.isdecimal()}
    turbines: dict[str, Callable[[], Turbine]] = {}
    if any(table.is_file() for table in tables.values()):
        turbines = {kind: partial(read_turbine, table) for kind, table in tables.items()}
    farms = column([name_field] if name_field else _FARM)
    return Positions(lat, (lon + 180) % 360 - 180, farms, types, sizes, records, turbines)


def _read_windio(path: Path, crs: str | None) -> Positions:
    farm = read_windio(path)
    if "wind_farm" in farm:
        farm, path = follow(farm["wind_farm"], path)
    layouts = farm.get("layouts")
    if not isinstance(layouts, list):
        named, _ = follow(layouts, path)
        layouts = [layouts] if "coordinates" in named else list(named.values())
    if len(layouts) > 1:
        warn(f"{path}: holds {counted(len(layouts), 'layout')}. The first was used.")
    layout, source = follow(next(iter(layouts), None), path)
    coordinates, _ = follow(layout.get("coordinates"), source)
    try:
        x, y = np.array([coordinates["x"], coordinates["y"]], float).reshape(2, len(coordinates["x"]))
        types = [str(kind) for kind in layout.get("turbine_types", [""] * x.size)]
    except (KeyError, TypeError, ValueError):
        x, y, types = np.empty(0), np.empty(0), []
    if not x.size or len(types) != x.size:
        raise WrfpostError(
            f"{path}: its layout needs coordinates with lists of numbers x and y, of one length. "
            "Any turbine_types must be as long."
        )
    kinds = {
        **follow(farm.get("turbine_types"), path)[0],
        **({"": farm["turbines"]} if "turbines" in farm else {}),
    }
    if "" not in kinds and len(kinds) == 1:
        types = [kind or next(iter(kinds)) for kind in types]
    if kinds and (unknown := set(types) - set(kinds)):
        raise WrfpostError(f"{path}: defines no turbine of type '{listing(sorted(unknown))}'. Add it.")
    lat, lon = _unproject(path, x, y, coordinates.get("crs") or crs)
    records = [{"farm": str(farm.get("name") or path.stem), "type": kind} for kind in types]
    found = _described(path, lat, lon, records, None)
    turbines: dict[str, Callable[[], Turbine]] = {
        kind: partial(_included_turbine, value, path) for kind, value in kinds.items()
    }
    return Positions(found.lat, found.lon, found.farms, types, found.sizes, records, turbines)


def _included_turbine(value: Any, path: Path) -> Turbine:
    return windio_turbine(*follow(value, path))
