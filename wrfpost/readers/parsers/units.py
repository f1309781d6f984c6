"""Units in their usual spellings, and values such as heights that carry one."""

import math
import re
from collections.abc import Mapping

from wrfpost.readers.parsers.numbers import parse_number, reads_two_ways, tidy

# Each table gives the factor to its first unit.
SPEED_UNITS = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "knots": 1852 / 3600,
    "mph": 0.44704,
    "cm/s": 0.01,
    "ft/s": 0.3048,
}
DIRECTION_UNITS = {"deg": 1.0, "10s deg": 10.0, "rad": 180 / math.pi}
LENGTH_UNITS = {"m": 1.0, "km": 1000.0, "cm": 0.01, "ft": 0.3048}
POWER_UNITS = {"MW": 1.0, "W": 1e-6, "kW": 1e-3, "GW": 1e3}
ENERGY_UNITS = {"MWh": 1.0, "Wh": 1e-6, "kWh": 1e-3, "GWh": 1e3}

_METRES = r"m(?:et(?:er|re)s?+)?"  # the s of 'metres' is never given back to serve as seconds
_FEET = r"ft|feet|foot"
_PER = r"[ _.·*]?(?:/|per|p)?[ _]?"
_INVERSE = r"(?:\W{0,3}-1)?"
_SECOND = rf"s(?:ec(?:ond)?)?{_INVERSE}"
_HOUR = rf"h(?:r|our)?{_INVERSE}"
SPELLINGS = {
    "m/s": rf"{_METRES}{_PER}{_SECOND}",
    "km/h": rf"(?:k|kilo){_METRES}{_PER}{_HOUR}|kph",
    "knots": r"kn|kts?|knots?|knoten",
    "mph": rf"mph|mi(?:les?)?{_PER}{_HOUR}",
    "cm/s": rf"(?:c|centi){_METRES}{_PER}{_SECOND}",
    "ft/s": rf"(?:{_FEET}){_PER}{_SECOND}|fps",
    "beaufort": r"bft|beaufort",
    "10s deg": r"10'?s (?:of )?deg(?:rees)?",
    "deg": r"(?:°|(?:angular_|arc_?)?deg(?:rees?|s)?\.?)(?:[ _]?(?:t|true|(?:from )?(?:n|north)))?|grad",
    "rad": r"rad(?:ians?)?",
    "m": _METRES,
    "km": rf"(?:k|kilo){_METRES}",
    "cm": rf"(?:c|centi){_METRES}",
    "ft": rf"(?:{_FEET})\.?|'",
    "W": r"w|watts?",
    "kW": r"kw|kilowatts?",
    "MW": r"mw|megawatts?",
    "GW": r"gw|gigawatts?",
    "Wh": r"wh",
    "kWh": r"kwh",
    "MWh": r"mwh",
    "GWh": r"gwh",
}
# What a height counts from. Over the sea these are the same, and on land --height-offset corrects them.
LEVEL = r"a\.?[gs]\.?l\.?|a?msl|above (?:the )?(?:ground|(?:mean )?sea|surface)(?: level)?"
_MEASURE = re.compile(r"([-+]?(?:\d[\d., ]*|[.,])?\d\.?)\s*(.*)")


def unit_name(text: str) -> str | None:
    """The usual name of a unit, however it is spelled, or None if it is unknown.

    >>> unit_name("[m s**-1]"), unit_name("Feet AGL"), unit_name("furlongs")
    ('m/s', 'ft', None)
    """
    text = re.sub(rf"^in |(?<=\w)[ _,]*(?:{LEVEL})$", "", tidy(text).strip(" ,()[]"))
    return next((name for name, spelling in SPELLINGS.items() if re.fullmatch(spelling, text)), None)


def stated_unit(name: str, units: Mapping[str, float]) -> str | None:
    """The unit in a column's name: '' if it states none, and None if it states one that is not in `units`.

    A unit stands in brackets, or ends the name.

    >>> [stated_unit(name, LENGTH_UNITS) for name in ("Hub (feet)", "hub_ft", "Hub", "Hub (yd)")]
    ['ft', 'ft', '', None]
    """
    text = re.sub(rf"(?<![a-z])(?:{LEVEL})(?![a-z])", "", tidy(name)).strip(" _")
    brackets = [inside for inside in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text) if inside.strip(" -")]
    endings = [text[gap.end() :] for gap in re.finditer(r"[ _,/]+", text)]
    found = [unit for words in brackets + endings if (unit := unit_name(words))]
    if found:
        return found[0] if found[0] in units else None
    return None if brackets else ""


def parse_measure(text: str, units: Mapping[str, float], default: str | None = None) -> float | None:
    """A number with one of these units, in the table's first unit. A bare number needs a `default` unit.

    >>> parse_measure("3,6 MW", POWER_UNITS), parse_measure("1,500 kW", POWER_UNITS)
    (3.6, None)
    """
    match = _MEASURE.fullmatch(tidy(text))
    if not match or ("," in match[1] and reads_two_ways(match[1])):
        return None
    number = parse_number(match[1], ".")
    unit = unit_name(match[2]) if match[2] else default
    return None if number is None or unit is None or unit not in units else number * units[unit]


def parse_height(text: str, default: str | None = "m") -> float | None:
    """A height in metres, from a text such as '80', '80,5 m AGL' or '330 feet'."""
    return parse_measure(text, LENGTH_UNITS, default)
