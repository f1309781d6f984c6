"""Latitudes and longitudes: with minutes and seconds or without, and with the side wherever it stands."""

import re
from dataclasses import dataclass
from typing import Literal

from wrfpost.readers.parsers.numbers import tidy

Axis = Literal["lat", "lon"]

# A lone 'O' is left out: it means east in German, and west in French and Spanish.
_SIDES = {
    "n": "n|north|nord|norte",
    "s": "s|south|sud|süd|sur",
    "e": "e|east|ost|este?",
    "w": "w|west|ouest|oeste|ovest",
}
_SIDES_OF_AXIS = {"lat": "ns", "lon": "ew"}
_RANGE = {"lat": (-90, 90), "lon": (-360, 360)}
_SIDE = rf"[(\[]?(?:{'|'.join(_SIDES.values())})[)\]]?"
_NUMBER = r"(?:[.,]\d+|\.)?"
_ANGLE = re.compile(
    rf"""(?P<before>{_SIDE})? \s* (?P<sign>[-+])? \s*
    (?P<degrees>\d{{1,3}}{_NUMBER}|\.\d+) (?!\d)
    (?: \s* (?:°|degrees?|deg\.?|d|\ufffd|[:\s-](?=\s*\d)) \s*
        (?: (?P<minutes>\d\d?{_NUMBER}) (?!\d)
            (?: \s* (?:'|minutes?|min|(?P<m>m)|[:\s-](?=\s*\d)) \s*
                (?: (?P<seconds>\d\d?{_NUMBER}) \s* (?:"|''|seconds?|sec|(?(m)s|"))? )?
            )?
        )?
    )?
    [\s_]* (?P<after>{_SIDE})?""",
    re.VERBOSE,
)
_EXPONENT = re.compile(r"(?<![\d.,])\d*\.?\d+e[-+]?\d+$")  # as NumPy writes numbers
_GAPS = (r"\s*[;/]\s*|,\s+", r"(?<=[nsew]),", r"\s+")  # between a latitude and a longitude, the surest first
_AXES: dict[Axis, str] = {
    "lat": "[xy]?lat(?:itude)?|latitud|breite|breitengrad",
    "lon": "x?long?(?:itude)?|lng|longitud|länge|längengrad",
}
_PARTS = {"minutes": "min|minutes?", "seconds": "sec|seconds?", "side": "hem|hemisphere|side|dir|ref|ns|ew"}
_DATUM = re.compile(r"(?:wgs|etrs|nad|ed|gda|osgb)[ _-]?\d{2,4}|epsg\W?\d+")
_HARMLESS = re.compile(r"deg|degrees?|dec|decimal|dd|ddm|dms|[xy]|in|gps|site|station|turbine|wtg|geo")


@dataclass(frozen=True)
class CoordinateName:
    """What a name such as 'Longitude WGS84 (°W)' says.

    Attributes
    ----------
    axis
        'lat' or 'lon'.
    side
        'n', 's', 'e' or 'w' if the name states one side, or else ''.
    part
        'degrees', or 'minutes', 'seconds' or 'side' for a column that completes another.
    datum
        Such as 'wgs84' or 'ed50', or ''.
    """

    axis: Axis
    side: str
    part: str
    datum: str


def parse_side(text: str) -> str | None:
    """'n', 's', 'e' or 'w' for a word such as 'West' or '(N)'."""
    word = tidy(text).strip("()[]° ")
    return next((side for side, words in _SIDES.items() if re.fullmatch(words, word)), None)


def _size(parts: list[str]) -> float | None:
    """Degrees from degrees, minutes and seconds. Only the last part may have a fraction."""
    values = [float(part.replace(",", ".")) for part in parts]
    if any(value % 1 for value in values[:-1]) or any(value >= 60 for value in values[1:]):
        return None
    return sum(value / 60**position for position, value in enumerate(values))


def parse_degrees(text: str, axis: Axis, side: str = "") -> float | None:
    """Degrees north or east. `side` is the one that a heading states, which the text's own overrules.

    With the side south or west, a minus sign says the same again: -70.4 W lies in the west.

    >>> parse_degrees("W 070° 24.000'", "lon"), parse_degrees("53,8", "lat"), parse_degrees("70 24 x", "lon")
    (-70.4, 53.8, None)
    """
    match = _ANGLE.fullmatch(_EXPONENT.sub(lambda number: f"{float(number[0]):.15f}", tidy(text)))
    if not match or (match["before"] and match["after"]):
        return None
    side = parse_side(match["before"] or match["after"] or "") or side
    size = _size([part for part in match.group("degrees", "minutes", "seconds") if part])
    if size is None or side not in _SIDES_OF_AXIS[axis]:
        return None
    degrees = -size if match["sign"] == "-" or side in ("s", "w") else size
    lowest, highest = _RANGE[axis]
    return degrees if lowest <= degrees <= highest else None


def parse_place(text: str) -> tuple[float, float] | None:
    """Latitude and longitude from one text. The latitude comes first, unless the sides show otherwise.

    >>> parse_place("40°30'N 70°15'W"), parse_place("51,3 9,2")
    ((40.5, -70.25), (51.3, 9.2))
    """
    text = tidy(text).strip("()[]")
    gap = next((gap for gap in _GAPS if re.search(gap, text)), ",")
    halves = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(gap, text)]
    for pairs in (halves, [pair[::-1] for pair in halves if re.search(_SIDE, pair[0])]):
        places = {(parse_degrees(first, "lat"), parse_degrees(second, "lon")) for first, second in pairs}
        whole = [(lat, lon) for lat, lon in places if lat is not None and lon is not None]
        if whole:
            return whole[0] if len(whole) == 1 else None
    return None


def coordinate_name(name: str) -> CoordinateName | None:
    """What a column's name says, if it names a latitude or a longitude and nothing unknown besides.

    >>> coordinate_name("Longitude WGS84 (°W)")
    CoordinateName(axis='lon', side='w', part='degrees', datum='wgs84')
    """
    text = tidy(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    datum = _DATUM.search(text)
    axes: list[Axis] = []
    sides = set()
    part = "degrees"
    for word in re.findall(r"[^\W_]+", _DATUM.sub(" ", text)):
        if named := [axis for axis, words in _AXES.items() if re.fullmatch(f"(?:{words})(?:deg|dd)?", word)]:
            axes += named
        elif side := parse_side(word):
            sides.add(side)
        elif parts := [kind for kind, words in _PARTS.items() if re.fullmatch(words, word)]:
            part = parts[0]
        elif not _HARMLESS.fullmatch(word):
            return None
    if len(axes) != 1 or not sides <= set(_SIDES_OF_AXIS[axes[0]]):
        return None
    side = sides.pop() if len(sides) == 1 else ""
    return CoordinateName(axes[0], side, part, re.sub(r"[\W_]", "", datum[0]) if datum else "")
