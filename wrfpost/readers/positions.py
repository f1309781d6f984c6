"""Where turbines stand: from a table, USWTDB, points in a GIS file, windIO or windturbines.txt."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from wrfpost.core.crs import chosen_crs, crs_label, to_lon_lat
from wrfpost.core.errors import Incomplete, WrfpostError, counted, listing, suggest, warn
from wrfpost.core.limits import MAX_TURBINES
from wrfpost.core.output import as_written
from wrfpost.core.progress import say_how_read
from wrfpost.core.text import read_text
from wrfpost.core.turbine import Turbine
from wrfpost.readers import features
from wrfpost.readers.measures import find_measure, heading_unit, rating_unit
from wrfpost.readers.parsers.numbers import is_missing
from wrfpost.readers.parsers.units import LENGTH_UNITS, POWER_UNITS, parse_measure
from wrfpost.readers.position_tables import table_places
from wrfpost.readers.table import name_key, read_table
from wrfpost.readers.turbine_curves import read_turbine, windio_turbine
from wrfpost.readers.turbine_files import read_turbine_list, table_name
from wrfpost.readers.windio import (
    YAML_SUFFIXES,
    farm_layout,
    farm_names,
    farm_types,
    follow,
    is_plant,
    read_farms,
)

_FARM = ("farm", "wind_farm", "farm_name", "p_name", "project", "project_name", "lease")
# The names of each size: the usual ones, USWTDB's, and those that a shapefile has cut to ten letters.
_SIZES = {
    "rated_power": ("rated_power", "t_cap", "rating", "rated_capacity", "turbine_capacity", "rated_powe"),
    "hub_height": ("hub_height", "t_hh"),
    "rotor_diameter": ("rotor_diameter", "t_rd", "rotor_diam"),
}

Records = list[dict[str, str]]


@dataclass(frozen=True)
class Hints:
    """What the user says of a file of positions. `layouts.recipe.FarmRecipe` explains each."""

    crs: str | None = None
    name_field: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    header_line: int | None = None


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
    records: Records
    turbines: dict[str, Callable[[], Turbine]] = field(default_factory=dict)


def holds_positions(path: Path) -> bool:
    """Whether a file lists turbines, rather than outlines or a recipe."""
    if path.suffix.lower() in YAML_SUFFIXES:
        return is_plant(path)
    if path.suffix.lower() not in features.SUFFIXES:
        return path.is_file() and path.suffix.lower() not in (".dbf", ".shx", ".prj")
    return {item.geometry.geom_type for item in features.read_features(path) if item.geometry} == {"Point"}


def is_turbine_list(path: Path) -> bool:
    """Whether a file is bare rows of numbers, as windturbines.txt is."""
    return path.suffix.lower() == ".txt" and bool(re.match(r"\s*[-+.\d]", read_text(path)))


def read_positions(path: Path, hints: Hints | None = None) -> Positions:
    """Read turbine positions, and say how they were read."""
    hints = hints or Hints()
    suffix = path.suffix.lower()
    is_table = suffix not in (*YAML_SUFFIXES, *features.SUFFIXES)
    if is_table and (hints.header_line or not is_turbine_list(path)):
        return _read_rows(path, hints)
    if hints.sheet or hints.decimal or hints.header_line or hints.columns.keys() & {"lat", "lon", "x", "y"}:
        warn(f"{path}: is no table with a header, so the options for tables were not applied to it.")
    if suffix in YAML_SUFFIXES:
        return _read_windio(path, hints)
    return _read_points(path, hints) if suffix in features.SUFFIXES else _read_list(path, hints)


def _read_list(path: Path, hints: Hints) -> Positions:
    listed = read_turbine_list(path, bare=True)
    if listed.by_index:
        raise Incomplete(f"{path}: holds cells of one grid, which are no places. Use windturbines.txt.")
    first, second = listed.positions.T
    if listed.types.any() or (np.abs(listed.positions) <= 360).all():
        crs = chosen_crs(path, None, hints.crs, in_degrees=True)
        lon, lat = to_lon_lat(crs, second, first)
        how = f"latitude, then longitude, in {crs_label(crs)}"
    else:
        crs = chosen_crs(path, None, hints.crs, in_degrees=False)
        lon, lat = to_lon_lat(crs, first, second)
        how = f"x, then y, in {crs_label(crs)}"
    records = [{"type": str(number)} if number else {} for number in listed.types]
    return _described(path, lat, lon, records, hints, how)


def _read_rows(path: Path, hints: Hints) -> Positions:
    table = read_table(
        path, sheet=hints.sheet, decimal=hints.decimal, header_line=hints.header_line, prefix="--"
    )
    lat, lon, how = table_places(table, hints.columns, hints.crs)
    cells = {c: list(map(as_written, table.text(c))) for c in table.columns}
    for column in _size_fields(table.columns, hints, path).values():
        if not any(cell[-1:].isalpha() and not is_missing(cell) for cell in cells[column]):
            cells[column] = [f"{number:.12g}" for number in table.numbers(column)]  # without decimal commas
    records = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    positions = _described(path, lat, lon, records, hints, how, table.units)
    if path.suffix.lower() in (".csv", ".txt") and not "".join(positions.farms).isascii():
        read_text(path, names_matter=True)  # warns if the encoding of the names was a guess
    return positions


def _read_points(path: Path, hints: Hints) -> Positions:
    points = [item for item in features.read_features(path) if isinstance(item.geometry, shapely.Point)]
    if len({point.crs for point in points}) != 1:
        cause = "mixes coordinate systems" if points else "holds no points"
        raise WrfpostError(f"{path}: {cause}. Export the turbines as one layer of points.")
    shapes = [point.geometry for point in points]
    crs = points[0].system(shapes, hints.crs, path)
    lon, lat = to_lon_lat(crs, *shapely.get_coordinates(shapes).T)
    return _described(
        path, lat, lon, [point.attributes for point in points], hints, f"points in {crs_label(crs)}"
    )


def _field(fields: Sequence[str], usual: Sequence[str], chosen: str | None, path: Path) -> str | None:
    """The field that the user chose, or else the first with one of the usual names."""
    by_key = {name_key(name): name for name in fields}
    if chosen and name_key(chosen) not in by_key:
        raise WrfpostError(f"{path}: has no field '{chosen}'. {suggest(chosen, fields)}")
    keys = [name_key(name) for name in ([chosen] if chosen else usual)]
    return next((by_key[key] for key in keys if key in by_key), None)


def _units_of(size: str) -> Mapping[str, float]:
    return POWER_UNITS if size == "rated_power" else LENGTH_UNITS


def _size_fields(fields: Sequence[str], hints: Hints, path: Path) -> dict[str, str]:
    """The field that holds each size, for those that have one."""
    found = {
        size: _field(fields, (), hints.columns.get(size), path)
        or find_measure(fields, names, _units_of(size))
        for size, names in _SIZES.items()
    }
    return {size: name for size, name in found.items() if name}


def _size(cell: str, size: str, unit: str, rotor: float) -> tuple[float | None, str]:
    """A cell in MW or m, and the unit that it was taken in. NaN if it is empty, and None if it is unclear."""
    units = _units_of(size)
    if is_missing(cell):
        return np.nan, ""
    if (value := parse_measure(cell, units)) is not None:
        return value, "each cell's unit"
    number = parse_measure(cell, {"": 1.0}, default="")
    if number is None or number <= 0:  # USWTDB writes -9999 for unknown.
        return number and np.nan, ""
    if not unit:
        unit = rating_unit(number, rotor if rotor > 0 else None) if size == "rated_power" else "m"
    return round(number * units[unit], 9), unit


def _sizes(
    path: Path, records: Records, fields: Mapping[str, str], units_row: Mapping[str, str]
) -> tuple[np.ndarray, list[str]]:
    """The sizes on (turbine, size), and words on how each was read."""
    sizes = {size: np.full(len(records), np.nan) for size in _SIZES}
    how: list[str] = []
    for size in reversed(list(fields)):  # The rotor comes first, because it settles the unit of the rating.
        name = fields[size]
        unit = heading_unit(f"{name} ({units_row.get(name, '').strip('()[]')})", _units_of(size))
        if unit is None:
            usual = listing(f"({unit})" for unit in _units_of(size))
            warn(f"{path}: left out '{name}', whose unit is not clear. End its name with one of {usual}.")
            continue
        cells = [
            (record.get(name, ""), rotor)
            for record, rotor in zip(records, np.nan_to_num(sizes["rotor_diameter"]), strict=True)
        ]
        read = {(cell, rotor): _size(cell, size, unit, rotor) for cell, rotor in set(cells)}
        if unclear := sorted({cell for (cell, _), (value, _) in read.items() if value is None}):
            examples = listing(map(repr, unclear), 3)
            warn(f"{path}: left out {examples} in '{name}'. Give one number and its unit.")
        values = np.array([read[cell][0] for cell in cells], float)
        sizes[size] = np.where(values > 0, values, np.nan)
        if used := sorted({taken for _, taken in read.values() if taken}):
            how.insert(0, f"{size.replace('_', ' ')} from '{name}' in {' or '.join(used)}")
    return np.column_stack(list(sizes.values())), how


def _check_places(path: Path, lat: np.ndarray, lon: np.ndarray) -> None:
    if lat.size > MAX_TURBINES:
        raise WrfpostError(f"{path}: lists more than {MAX_TURBINES:,} turbines, which is the limit.")
    if (nowhere := np.flatnonzero(~((np.abs(lat) <= 90) & (np.abs(lon) <= 360)))).size:
        raise WrfpostError(
            f"{path}: turbine {nowhere[0] + 1} is at latitude {lat[nowhere[0]]:g} and longitude "
            f"{lon[nowhere[0]]:g}, which is no place. Check the columns and the coordinate system."
        )


def _described(
    path: Path,
    lat: np.ndarray,
    lon: np.ndarray,
    records: Records,
    hints: Hints,
    how: str,
    units_row: Mapping[str, str] | None = None,
) -> Positions:
    """The positions, with the farm, type and sizes that their records give. `how` tells of the places."""
    _check_places(path, lat, lon)
    fields = list(dict.fromkeys(key for record in records for key in record))
    farm_field = _field(fields, _FARM, hints.name_field, path)
    type_field = _field(fields, ("type", "turbine_type"), hints.columns.get("type"), path)
    farms = [record.get(farm_field or "", "") for record in records]
    types = [record.get(type_field or "", "") for record in records]
    sizes, how_sized = _sizes(path, records, _size_fields(fields, hints, path), units_row or {})
    tables = {kind: path.with_name(table_name(int(kind))) for kind in set(types) if kind.isdecimal()}
    turbines: dict[str, Callable[[], Turbine]] = {}
    if any(table.is_file() for table in tables.values()):
        turbines = {kind: partial(read_turbine, table) for kind, table in tables.items()}
    named = [f"{what} from '{name}'" for what, name in (("farm", farm_field), ("type", type_field)) if name]
    say_how_read(path, "; ".join([counted(lat.size, "turbine"), how, *named, *how_sized]) + ".")
    return Positions(lat, (lon + 180) % 360 - 180, farms, types, sizes, records, turbines)


def _read_windio(path: Path, hints: Hints) -> Positions:
    """Each farm of a plant has its own coordinate system, and its own numbers for its types."""
    farms = read_farms(path)
    places = []
    systems = []
    records: Records = []
    kinds: list[str] = []
    known: dict[str, str] = {}  # The label of each turbine's definition, so that farms can share one.
    turbines: dict[str, Callable[[], Turbine]] = {}
    for name, (farm, source) in zip(farm_names(farms, path), farms, strict=True):
        x, y, stated, types = farm_layout(farm, source)
        crs = chosen_crs(source, stated, hints.crs, in_degrees=False)
        places.append(to_lon_lat(crs, x, y))
        systems.append(crs_label(crs))
        definitions, types = farm_types(farm, source, types)
        labels = {}
        for kind, definition in definitions.items():
            label = f"{kind} of {name}" if kind in turbines or (len(farms) > 1 and not kind) else kind
            labels[kind] = known.setdefault(repr(definition), label)
            turbines[labels[kind]] = partial(_included_turbine, *definition)
        kinds += [labels.get(kind, kind if len(farms) == 1 else "") for kind in types]
        records += [{"farm": name, "type": kind} for kind in types]
    lon, lat = np.concatenate(places, axis=1)
    _check_places(path, lat, lon)
    say_how_read(
        path,
        f"windIO; {counted(lat.size, 'turbine')} in {counted(len(farms), 'farm')}; x and y in "
        f"{listing(dict.fromkeys(systems), 3)}; {counted(len(turbines), 'turbine type')}.",
    )
    sizes = np.full((lat.size, len(_SIZES)), np.nan)
    return Positions(lat, lon, [record["farm"] for record in records], kinds, sizes, records, turbines)


def _included_turbine(value: Any, path: Path) -> Turbine:
    return windio_turbine(*follow(value, path))
