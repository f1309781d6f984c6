"""Latitudes and longitudes in a table's columns."""

import re

import numpy as np

from wrfpost.core.errors import WrfpostError, listing
from wrfpost.readers.parsers.numbers import is_missing, tidy
from wrfpost.readers.parsers.places import Axis, coordinate_name, parse_degrees, parse_place, parse_side
from wrfpost.readers.table import Table

_WORDS = {"lat": "latitude", "lon": "longitude"}
_SIDE_COLUMNS = {"lat": ("n/s", "north/south", "n_or_s"), "lon": ("e/w", "w/e", "east/west", "e_or_w")}
_TRAVEL = 0.1  # degrees: a moored buoy stays well within this
_FILL = re.compile(r"-?9{3,}[.,]?\d*")
_USUAL_DATUMS = ("", "wgs84", "wgs1984", "epsg4326")


def _named(table: Table, axis: Axis, part: str) -> list[str]:
    names = {column: coordinate_name(re.sub(r" #\d+$", "", column)) for column in table.columns}
    return [column for column, name in names.items() if name and (name.axis, name.part) == (axis, part)]


def _holds_sides(table: Table, column: str) -> bool:
    cells = [cell for cell in set(table.text(column)) if not is_missing(cell)]
    return bool(cells) and all(map(parse_side, cells))


def coordinate_column(table: Table, axis: Axis) -> str | None:
    """The column of latitudes or longitudes. Of several that differ in their datum, WGS84's is taken."""
    found = _named(table, axis, "degrees")
    if len(found) > 1:
        found = [column for column in found if not _holds_sides(table, column)]
        found = [c for c in found if (name := coordinate_name(c)) and name.datum in _USUAL_DATUMS] or found
    if len(found) > 1:
        plain = table.find(axis, _WORDS[axis])
        if plain is None:
            raise WrfpostError(
                f"{table.path}: several columns hold the {_WORDS[axis]} ({listing(found)}). Keep one."
            )
        return plain
    return next(iter(found), None)


def _side_column(table: Table, column: str, axis: Axis) -> str | None:
    """A column of N and S, or of E and W: one named so, or the next one, or the one before."""
    position = table.columns.index(column)
    beside = table.columns[position + 1 : position + 2] + table.columns[max(position - 1, 0) : position]
    named = [*_named(table, axis, "side"), *_named(table, axis, "degrees"), table.find(*_SIDE_COLUMNS[axis])]
    for other in filter(None, named):
        if other != column and _holds_sides(table, other):
            return other
    for other in beside:
        # A column such as 'Zone' or 'Row' may hold the same letters, and says nothing of the side.
        unnamed = re.fullmatch(r"column \d+|(?:hem|hemisphere|side|dir|direction)(?: #\d+)?", tidy(other))
        if unnamed and _holds_sides(table, other):
            sides = {parse_side(cell) for cell in table.text(other)} - {None}
            if sides <= set("ns" if axis == "lat" else "ew"):
                return other
    return None


def read_degrees(
    table: Table, column: str, axis: Axis, *, required: bool = False, fills: bool = False
) -> np.ndarray:
    """A column as degrees north or east. An empty cell is NaN, or an error if `required`.

    With `fills`, a number such as -999 counts as empty.

    The side may stand in the cells, the heading, the row of units or a column of its own. Minutes and
    seconds may have their own columns too. Under 'Longitude (°W)', 71.5 and -71.5 both mean west.
    """
    heading = f"{column} {table.units[column]}"
    if re.search(r"(?<![a-z])rad(?:ians?)?(?![a-z])", tidy(heading)):
        raise WrfpostError(f"{table.path}: '{column}' is in radians. Give degrees.")
    words = re.findall(r"[^\W_]+", heading)
    sides = {side for word in words if (side := parse_side(word))} & set("ns" if axis == "lat" else "ew")
    side = sides.pop() if len(sides) == 1 else ""
    others = _named(table, axis, "minutes")[:1] + _named(table, axis, "seconds")[:1]
    cells = table.text(column)
    if any(re.search(r"[.,]\d*[1-9]", cell) for cell in set(cells)):
        others = []  # the degrees are complete, and 'lat_min' is a minimum
    side_column = _side_column(table, column, axis)
    parts = [table.text(other) for other in [*others, side_column] if other]
    texts = list(zip(cells, *parts, strict=True))
    known: dict[tuple[str, ...], float | None] = {}
    for text in dict.fromkeys(texts):
        is_empty = is_missing(text[0]) or (fills and _FILL.fullmatch(text[0]))
        known[text] = np.nan if is_empty else parse_degrees(" ".join(text), axis, side)
    for text, degrees in known.items():
        if degrees is None or (required and np.isnan(degrees)):
            advice = "Write it as 53.8, -3.4 or 3° 24' W."
            raise table.fault(texts.index(text), column, f"is not a {_WORDS[axis]}. {advice}")
    signs = {tidy(text[0]).startswith("-") for text, degrees in known.items() if abs(degrees or 0) > 0}
    if side in ("s", "w") and len(signs) > 1:
        raise WrfpostError(
            f"{table.path}: '{column}' names one side of the Earth, but has both signs. "
            "Give degrees north and east, with south and west negative."
        )
    return np.array([known[text] for text in texts], dtype=float)


def fixed_place(table: Table, rows: np.ndarray) -> tuple[float, float] | None:
    """The median place of these rows, unless they travel. Rows without a fix are passed over."""
    lat_column = coordinate_column(table, "lat")
    lon_column = coordinate_column(table, "lon")
    if lat_column and lon_column:
        lats = read_degrees(table, lat_column, "lat", fills=True)
        places = np.column_stack([lats, read_degrees(table, lon_column, "lon", fills=True)])
    elif column := table.find("GPS"):
        cells = table.text(column)
        known = {cell: parse_place(cell) or (np.nan, np.nan) for cell in set(cells)}
        places = np.array([known[cell] for cell in cells])
    else:
        return None
    places = places[rows & np.isfinite(places).all(axis=1) & places.any(axis=1)]
    if not places.size or np.ptp(np.percentile(places, [10, 90], axis=0), axis=0).max() >= _TRAVEL:
        return None
    lat, lon = np.median(places, axis=0).tolist()
    return lat, lon
