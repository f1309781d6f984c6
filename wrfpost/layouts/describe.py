"""What a file of turbines, positions or outlines holds, for `wrfpost inspect`."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely

from wrfpost.core.config import read_settings
from wrfpost.core.errors import Incomplete, WrfpostError
from wrfpost.core.progress import collect_readings, quietly
from wrfpost.core.text import read_text
from wrfpost.layouts.recipe import Recipe
from wrfpost.readers import features
from wrfpost.readers.outlines import read_outlines
from wrfpost.readers.position_tables import holds_places
from wrfpost.readers.positions import holds_positions, is_turbine_list, read_positions
from wrfpost.readers.table import read_table
from wrfpost.readers.turbine_curves import holds_curves, is_turbine, read_turbine
from wrfpost.readers.turbine_files import read_turbine_list
from wrfpost.readers.windio import YAML_SUFFIXES, is_plant, read_windio

Facts = dict[str, object]
Kind = tuple[str, Callable[[Path], Facts]]

_TABLES = (".csv", ".txt", ".tsv", ".xlsx")
_LARGEST_TABLE = 50_000_000  # bytes. A larger table is a series, and is left to the readers of wind.


def describe_layout_file(path: Path) -> Facts | None:
    """Plain facts about a file, or None if it holds no turbine, positions, outlines or recipe.

    `read_as` is the line that the commands print. A sound file that leaves something open has `needs`.
    """
    try:
        kind = _kind(path) if path.is_file() else None
    except WrfpostError:
        return None  # It is no table or YAML file at all.
    if kind is None:
        return None
    name, describe = kind
    with quietly(), collect_readings() as lines:
        try:
            facts = describe(path)
        except Incomplete as lack:
            facts = {"needs": str(lack).removeprefix(f"{path}: ")}
    read_as = {"read_as": lines[0].removeprefix(f"{path}: ")} if lines else {}
    return {"kind": name} | facts | read_as


def _kind(path: Path) -> Kind | None:
    suffix = path.suffix.lower()
    if suffix in (".tbl", ".wtg"):
        is_other_table = path.stem.isupper() and suffix != path.suffix  # WRF's own, such as LANDUSE.TBL
        return None if is_other_table else ("turbine", _turbine)
    if suffix in YAML_SUFFIXES:
        return _yaml_kind(path)
    if suffix in features.SUFFIXES:
        return ("GIS file", _features) if features.holds_features(path) else None
    if suffix not in _TABLES or path.stat().st_size > _LARGEST_TABLE:
        return None
    if is_turbine_list(path):
        return _list_kind(path)
    table = read_table(path)
    if table.time_columns() and not table.find(
        "t_cap", "rated_power", "rotor_diameter", "turbine", "turbine_type"
    ):
        return None
    if holds_places(table):
        return "positions", _positions
    return ("turbine", _turbine) if holds_curves(table) else None


def _yaml_kind(path: Path) -> Kind | None:
    if is_plant(path):
        return "positions (windIO)", _positions
    content = read_windio(path)
    if is_turbine(content):
        return "turbine", _turbine
    if set(content) <= set(Recipe.model_fields) and set(content) & {"outlines", "positions", "farms"}:
        return "layout recipe", _recipe
    return None


def _list_kind(path: Path) -> Kind | None:
    """Other files are rows of numbers too, so one that WRF's name does not mark must have few columns."""
    widths = {len(line.replace(",", " ").split()) for line in read_text(path).splitlines() if line.strip()}
    if not path.name.lower().startswith("windturbines"):
        if widths not in ({2}, {3}):
            return None
        read_turbine_list(path, bare=True)
    return (
        ("positions (cells of a WRF grid)", _cells)
        if "-ij" in path.name.lower()
        else ("positions", _positions)
    )


def _extent(lat: np.ndarray, lon: np.ndarray) -> Facts:
    return {
        "latitude_range": [round(float(lat.min()), 4), round(float(lat.max()), 4)],
        "longitude_range": [round(float(lon.min()), 4), round(float(lon.max()), 4)],
    }


def _turbine(path: Path) -> Facts:
    turbine = read_turbine(path)
    running = turbine.speed[turbine.power_kw > 0]
    return {
        "name": turbine.name,
        "rated_power_mw": turbine.rated_power_mw,
        "hub_height_m": turbine.hub_height,
        "rotor_diameter_m": turbine.rotor_diameter,
        "power_between_ms": [round(float(running[0]), 2), round(float(running[-1]), 2)],
        "rows": turbine.speed.size,
    }


def _counts(names: list[str]) -> list[str]:
    return [f"{name} ({count:,})" for name, count in Counter(filter(None, names)).items()]


def _positions(path: Path) -> Facts:
    found = read_positions(path)
    lists = {
        "farms": _counts(found.farms),
        "types": _counts(
            [record.get("type", kind) for record, kind in zip(found.records, found.types, strict=True)]
        ),
        "fields": list(dict.fromkeys(key for record in found.records for key in record)),
    }
    stated: Facts = {key: items for key, items in lists.items() if items}
    return {"turbines": found.lat.size, **_extent(found.lat, found.lon), **stated}


def _cells(path: Path) -> Facts:
    listed = read_turbine_list(path)
    i, j = listed.positions.astype(int).T
    return {
        "turbines": listed.types.size,
        "i_range": [int(i.min()), int(i.max())],
        "j_range": [int(j.min()), int(j.max())],
        "types": _counts([str(number) for number in listed.types]),
    }


def _features(path: Path) -> Facts:
    if holds_positions(path):
        return {"kind": "positions", **_positions(path)}
    outlines = read_outlines(path)
    lon, lat = shapely.get_coordinates([outline.geometry for outline in outlines]).T
    return {
        "kind": "outlines",
        "outlines": len(outlines),
        "names": [outline.name for outline in outlines],
        "areas_km2": [round(outline.area_km2, 2) for outline in outlines],
        **_extent(lat, lon),
        "fields": list(dict.fromkeys(key for one in features.read_features(path) for key in one.attributes)),
    }


def _recipe(path: Path) -> Facts:
    recipe = read_settings(Recipe, path)
    entries = [recipe, *recipe.farms.values()]
    files = [name for entry in entries for name in (entry.outlines, entry.positions) if name]
    return {
        "name": recipe.name or path.stem,
        "farms": list(recipe.farms),
        "files": list(dict.fromkeys(files)),
    }
