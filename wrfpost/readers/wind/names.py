"""What a column's name says: the quantity, its height, its unit and the series it belongs to."""

import math
import re
import unicodedata
from dataclasses import dataclass

SPEED_UNITS = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "knots": 1852 / 3600,
    "mph": 0.44704,
    "cm/s": 0.01,
    "ft/s": 0.3048,
}
DIRECTION_UNITS = {"deg": 1.0, "10s deg": 10.0, "rad": 180 / math.pi}
_SPELLINGS = {
    "m/s": r"m(?:et(?:er|re)s?)?[ _.·]?(?:/|per|p)?[ _]?s(?:ec(?:ond)?)?(?:\W{0,3}[-−]1)?",
    "km/h": r"km[ _]?(?:/|per|p)?[ _]?h(?:r|our)?(?:\W{0,3}[-−]1)?|kph",
    "knots": r"kn|kts?|knots?",
    "mph": r"mph|mi(?:les?)?[ _]?(?:/|per)[ _]?h(?:r|our)?",
    "cm/s": r"cm[/_]?s",
    "ft/s": r"ft[/_]?s|fps",
    "10s deg": r"10'?s deg",
    "deg": r"°t?|deg(?:rees?)?(?:[ _]?(?:t|true|n|north))?|grad",
    "rad": r"rad(?:ians?)?",
    "beaufort": r"bft|beaufort",
}
_QUANTITIES = {
    "cnr": r"cnr|carrier.?(?:to.?)?noise(?:.?ratio)?",
    "availability": r"(?:data.?)?avail(?:ability)?",
    "wind_direction": r"direction|richtung|(?<![a-z])(?:wind|w)?dir|(?<![a-z])(?:wd|dd)(?![a-z])",
    "wind_speed": r"speed|w?spd|geschwindigkeit|velocity|horizws|(?<![a-z])(?:h?ws|wsp|ff)(?![a-z])",
    "east": r"^\W*(?:wind\W*)?u(?:\W*wind)?\W*$|eastward",
    "north": r"^\W*(?:wind\W*)?v(?:\W*wind)?\W*$|northward",
}
_OTHER = re.compile(
    r"std|dev|sigma|max|min(?!u)|gust|peak|disp|vert|flag|qual|count|err|turb|wave|swell|current|adcp|sound"
    r"|friction|rotor|ship|yaw|offset|shear|radial|apparent|relative|anomal|toward|hpa|mbar"
    r"|(?<![a-z])(?:sd|ti|qc|var|to)(?![a-z])"
)
_FILLER = re.compile(
    r"wind|horizontal|horiz|average|avg|mean|height|(?<![a-z])(?:at|agl|asl|msl|wvt|wvc)(?![a-z])"
)
_HEIGHT = re.compile(r"(?<![\d.])(\d+(?:[.,p]\d+)?)[ _]?(ft|m(?:et(?:er|re)s?)?)(?!in|ph|ax|ean|/s)")
_BARE_HEIGHT = re.compile(r"(?<![\d.])([1-9]\d{1,2}(?:\.\d+)?)(?![\d.])")


@dataclass(frozen=True)
class Channel:
    """A column. `label` is what is left of its name, which tells series at one height apart."""

    column: str
    quantity: str | None
    height: float | None = None
    unit: str = ""
    label: str = ""


def unit_name(text: str) -> str | None:
    """The usual name of a unit, however it is spelled, or None if it is unknown."""
    text = unicodedata.normalize("NFKC", text).lower().strip(" ()[]")
    return next((name for name, spelling in _SPELLINGS.items() if re.fullmatch(spelling, text)), None)


def _take_unit(text: str) -> tuple[str, str]:
    """The text without its unit, and that unit. Brackets that hold nothing else known hold a unit."""
    for whole, inside in re.findall(r"([(\[]([^()\[\]]*)[)\]])", text):
        words = _FILLER.sub("", _HEIGHT.sub("", inside))
        if unit_name(inside) or (re.search(r"[a-z%]", words) and not _OTHER.search(words)):
            return text.replace(whole, " "), unit_name(inside) or inside
    for name, spelling in _SPELLINGS.items():
        if match := re.search(rf"(?<=[^\d ][ _,])(?:{spelling})(?![a-z])|(?<=\d[_,])(?:{spelling})$", text):
            return text[: match.start()] + " " + text[match.end() :], name
    return text, ""


def describe(column: str, unit_row: str = "") -> Channel:
    """Read a name such as 'wind_speed_100m', 'Spd80mN' or 'Horizontal Wind Speed (m/s) at 297m'."""
    text = re.sub(r" #\d+$", "", unicodedata.normalize("NFKC", column))
    series = re.match(r"(\w[\w-]*)\.(?=[^\W\d_])", text)
    text, unit = _take_unit(text[series.end() if series else 0 :].lower())
    text = re.sub(r"\d+[ _-]?min(?:utes?)?|_z\d+(?=_)", " ", text)  # an averaging time; NYSERDA's unit number
    height = None
    if match := _HEIGHT.search(text):
        height = float(re.sub("[,p]", ".", match[1])) * (0.3048 if match[2] == "ft" else 1)
    elif len(_BARE_HEIGHT.findall(text)) == 1 and (match := _BARE_HEIGHT.search(text)):
        height = float(match[1])
    text = (text.replace(match[0], " ", 1) if match else text).replace("_", " ")
    quantity = next((name for name, pattern in _QUANTITIES.items() if re.search(pattern, text)), None)
    rest = _FILLER.sub(" ", re.sub(_QUANTITIES[quantity], " ", text) if quantity else text)
    label = series[1] if series else " ".join(re.findall(r"[^\W_]+", rest))
    unit = unit or unit_name(unit_row) or unit_row.strip(" ()[]-")
    return Channel(column, None if _OTHER.search(rest) else quantity, height, unit, label)
