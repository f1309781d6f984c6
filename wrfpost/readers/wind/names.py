"""What a column's name says: the quantity, its height, its unit and the series it belongs to."""

import re
from dataclasses import dataclass, replace

from wrfpost.readers.parsers.numbers import tidy
from wrfpost.readers.parsers.units import (
    DIRECTION_UNITS,
    LEVEL,
    SPEED_UNITS,
    SPELLINGS,
    parse_height,
    unit_name,
)

_QUANTITIES = {
    "cnr": r"cnr|carrier.?(?:to.?)?noise(?:.?ratio)?",
    "availability": r"(?:data.?)?avail(?:ability)?",
    "wind_direction": r"direction|richtung|(?<![a-z])(?:wind|w)?dir|(?<![a-z])(?:wd|dd)(?![a-z])",
    "wind_speed": r"speed|w?spd|geschwindigkeit|velocity|horizws|(?<![a-z])(?:h?ws|wsp|ff)(?![a-z])",
    "east": r"^\W*(?:wind\W*)?u(?:\W*(?:wind|wnd|grd))?\W*$|eastward",
    "north": r"^\W*(?:wind\W*)?v(?:\W*(?:wind|wnd|grd))?\W*$|northward",
}
_TOWARDS = r"toward|(?<![a-z])to(?![a-z])"
OTHER = re.compile(
    r"std|dev|sigma|max|min(?!u)|gust|peak|disp|vert|flag|qual|count|err|turb|wave|swell|current|adcp|sound"
    rf"|friction|rotor|ship|yaw|offset|shear|radial|apparent|relative|anomal|hpa|mbar|{_TOWARDS}"
    r"|(?<![a-z])(?:sdu?|tm[xn]|ti|qc|var)(?![a-z])"
)
_FILLER = re.compile(
    rf"wind|horizontal|horiz|average|avg|mean|height|(?<![a-z])(?:at|{LEVEL}|wvt|wvc)(?![a-z])"
)
_WIND_UNITS = [*SPEED_UNITS, *DIRECTION_UNITS, "beaufort"]
_HEIGHT = re.compile(
    r"(?<![\d.])(?P<number>\d+(?:[.,p]\d+)?)[ _-]?"
    r"(?P<unit>ft|feet|foot|'(?!s)|km(?![a-z/])|cm(?![a-z/])|m(?:et(?:er|re)s?)?)(?!in|ph|ax|ean|onth|/s)"
)
_BARE_NUMBER = re.compile(r"(?<![\d.])([1-9]\d{1,2}(?:\.\d+)?)(?![\d.])")
# Numbers that measure something else: a duration, a rate, NYSERDA's unit, a grid's spacing, a share.
_NO_HEIGHT = re.compile(
    r"\d+[ _-]?(?:min(?:utes?)?|sec(?:onds?)?(?![a-z])|hz|h(?:ours?|rs?)?(?![a-z]))|_z\d+(?=_)"
    r"|(?<![\d.,])[1-9][\d.]* ?(?:km|%|pct|percent|yd|yards?)(?![a-z])"
)
# Letter case matters here: in Spd_80S, the S is a boom.
_SECONDS = re.compile(r"(?:^|[ _-]|(?<=[(\[]))\d\d? ?s(?![A-Za-z])(?! ?(?:of )?[dD]eg)")
_MILLIBARS = re.compile(r"(?<=[3-9]\d\d|000)[ _]?mb(?:ar)?")
_PRESSURE_LEVELS = {850, 925}  # in hPa: no instrument or atlas uses these numbers as heights
_LOWEST_PRESSURE = 200
_DIGITS = re.compile(r"[0-9]+")
_BEFORE_A_HEIGHT = re.compile(r"(?<![a-z])(?:[zh]\W*|[nsew]{1,2}\W+)$|(?<!\d)\d\W+$")  # z, a boom, an index
_SOUTH_OR_SECONDS = re.compile(r"(?<=\d)s(?![a-z])")
_RANGE = re.compile(r"(?<![a-z\d])\d+ ?(?:-|to) ?\d+[ _]?(?:m(?!in)|ft)")


@dataclass(frozen=True)
class Channel:
    """A column. `label` is what is left of its name, which tells series at one height apart.

    `towards` marks a direction to which the wind blows.
    """

    column: str
    quantity: str | None
    height: float | None = None
    unit: str = ""
    label: str = ""
    towards: bool = False


def _take_unit(text: str) -> tuple[str, str]:
    """The text without its unit, and that unit. Brackets that hold nothing else known hold a unit."""
    for whole, inside in re.findall(r"([(\[]([^()\[\]]*)[)\]])", text):
        if unit := unit_name(inside):
            return text.replace(whole, " "), unit
        words = _FILLER.sub("", _HEIGHT.sub("", inside)).strip(" ,;@")
        if re.search(r"[a-z%]", words) and not OTHER.search(words):
            heights = " ".join(match[0] for match in _HEIGHT.finditer(inside))
            return text.replace(whole, f" {heights} "), unit_name(words) or inside
    for name in _WIND_UNITS:
        spelling = SPELLINGS[name]
        if match := re.search(rf"(?<=[^\d ][ _,])(?:{spelling})(?![a-z])|(?<=\d[_,])(?:{spelling})$", text):
            return text[: match.start()] + " " + text[match.end() :], name
    return text, ""


def _follows_the_quantity(before: str) -> bool:
    """Whether a bare number after these words is a height, as in WS100 but not in WTG10 or 'speed Ch12'."""
    words = re.sub(r"[(\[].*?[)\]]", " ", before).replace("_", " ").replace("geschwindigkeit", "speed")
    words = _FILLER.sub(" ", words)
    leads = [text.rstrip(" -.,@([") for text in (words, _BEFORE_A_HEIGHT.sub("", words))]
    if leads[0].strip() in ("", "z", "h"):
        return True
    return any(re.search(f"(?:{'|'.join(_QUANTITIES.values())})$", lead) for lead in leads)


def take_height(text: str, *, bare: bool = True) -> tuple[str, float | None]:
    """The text without its height, and that height in metres. A text with two heights has none."""
    stated = list(_HEIGHT.finditer(text))
    heights = {parse_height(f"{match['number'].replace('p', '.')} {match['unit']}") for match in stated}
    if stated:
        clear = len(heights) == 1 and not _RANGE.search(text)
        return (_HEIGHT.sub(" ", text), heights.pop()) if clear else (text, None)
    numbers = list(_BARE_NUMBER.finditer(text))
    if bare and len(numbers) == 1 and _follows_the_quantity(text[: numbers[0].start()]):
        return _BARE_NUMBER.sub(" ", text), float(numbers[0][1])
    return text, None


def describe(column: str, unit_row: str = "", *, bare: bool = True) -> Channel:
    """Read a name such as 'wind_speed_100m', 'Spd80mN' or 'Horizontal Wind Speed (m/s) at 297m'.

    Without `bare`, a height needs its unit.
    """
    name = re.sub(r" #\d+$", "", column)
    series = re.match(r"(\w[\w-]*)\.(?=[^\W\d_])", name)
    text = _MILLIBARS.sub("hpa", _SECONDS.sub("", name[series.end() if series else 0 :]))
    text, unit = _take_unit(tidy(text))
    text, height = take_height(_NO_HEIGHT.sub(" ", text), bare=bare)
    text = text.replace("_", " ")
    quantity = next((name for name, pattern in _QUANTITIES.items() if re.search(pattern, text)), None)
    rest = _FILLER.sub(" ", re.sub(_QUANTITIES[quantity], " ", text) if quantity else text)
    label = series[1] if series else " ".join(re.findall(r"[^\W_]+", rest))
    unit = unit or unit_name(unit_row) or unit_row.strip(" ()[]-")
    towards = bool(re.search(_TOWARDS, rest))
    return Channel(column, None if OTHER.search(rest) else quantity, height, unit, label, towards)


def _no_heights(numbers: set[float]) -> set[float]:
    """Of the numbers in like names, those that count up, as in WS9 and WS10, or are pressure levels."""
    if 2 * sum(number + 1 in numbers for number in numbers) >= len(numbers):
        return numbers
    return {number for number in numbers if number >= _LOWEST_PRESSURE and numbers & _PRESSURE_LEVELS}


def describe_all(units: dict[str, str]) -> dict[str, Channel]:
    """Each of these names, given with its unit. Whether a bare number is a height depends on the others."""
    numbers: dict[tuple[str, int], set[float]] = {}  # by the form of a name, and the number's place in it
    for name in units:
        for place, digits in enumerate(_DIGITS.findall(name)):
            numbers.setdefault((_DIGITS.sub("#", name), place), set()).add(float(digits))
    channels = {}
    for name, unit in units.items():
        channel = describe(name, unit)
        north = _SOUTH_OR_SECONDS.sub("n", name)
        if north != name and north in units:  # beside ws_60n, ws_60s is a boom and no minute's mean
            channel = replace(describe(north, unit), column=name, label="s")
        alike = [numbers[_DIGITS.sub("#", name), place] for place in range(len(_DIGITS.findall(name)))]
        is_doubtful = any(channel.height in _no_heights(found) for found in alike)
        channels[name] = describe(name, unit, bare=False) if is_doubtful else channel
    return channels
