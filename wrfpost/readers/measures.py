"""The measures that turbine files name: which heading holds one, and in which unit."""

import math
import re
from collections.abc import Iterable, Mapping

from wrfpost.readers.parsers.numbers import tidy
from wrfpost.readers.parsers.units import POWER_UNITS, stated_unit, unit_name
from wrfpost.readers.table.layout import name_key

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
# What may stand in a heading's brackets without changing its unit: remarks, air density and map systems.
_REMARKS = re.compile(
    r"\b(?:at|hub|height|free|stream|bin|cent(?:re|er)|mean|average|elec(?:trical)?|el|net|gross|output"
    r"|rated|nominal|[uvp]|ws|\d+.?min|(?:rho|air density)?[ =]*[01][.,]\d+ ?(?:kg ?/? ?m\W{0,2}3)?"
    r"|(?:epsg|utm|zone|wgs|etrs|nad|ed|gda|osgb|lambert)\W?\d*[ns]?|us|survey|british|national|grid|bng|rd)\b"
)
_USUAL_SPECIFIC_POWER = 350e-6  # MW for each m² that the rotor sweeps
_USUAL_RATING = 2.0  # MW


def _spaced(heading: str) -> str:
    """The heading in lower case, with 'HubHeightFt' taken apart. The k of 'PowerkW' stays with its W."""
    words = tidy(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"(?<=[a-z])(?=kW)", " ", heading)))
    return re.sub(r"(?<![a-z])([km])[ _-]w(?![a-z])", r"\1w", words)


def find_measure(headings: Iterable[str], names: Iterable[str], units: Mapping[str, float]) -> str | None:
    """The heading that is the first of these names, with nothing after it but brackets or one of the units.

    >>> find_measure(["Hub height error", "hub_height_ft"], ["hub_height"], {"m": 1.0, "ft": 0.3048})
    'hub_height_ft'
    """
    stems: dict[str, str] = {}
    for heading in headings:
        text = _BRACKETS.sub("", _spaced(heading)).strip()
        stems.setdefault(name_key(text), heading)
        for gap in re.finditer(r"[ _,/]+", text):
            if unit_name(text[gap.end() :]) in units:
                stems.setdefault(name_key(text[: gap.start()]), heading)
    return next((stems[name_key(name)] for name in names if name_key(name) in stems), None)


def heading_unit(heading: str, units: Mapping[str, float]) -> str | None:
    """The unit that a heading states: '' if it states none, and None if its text is not wholly understood.

    >>> [heading_unit(text, POWER_UNITS) for text in ("P (kW at 1.225 kg/m3)", "P (net)", "P (hp)")]
    ['kW', '', None]
    """
    text = _spaced(heading)
    brackets = [_REMARKS.sub("", inside) for inside in _BRACKETS.findall(text)]
    pieces = [piece.strip(" -/:") for inside in brackets for piece in re.split("[,;@]", inside)]
    stated = {unit_name(piece) for piece in pieces if piece} | {stated_unit(_BRACKETS.sub("", text), units)}
    known = {unit for unit in stated if unit}
    if len(known) > 1 or not known <= set(units) or (None in stated and not known):
        return None
    return known.pop() if known else ""


def rating_unit(rating: float, rotor_diameter: float | None) -> str:
    """Whether a bare rating is in W, kW or MW. They lie a thousandfold apart, so the rotor's size tells.

    >>> rating_unit(8, 164), rating_unit(8, 6), rating_unit(3600, None)
    ('MW', 'kW', 'kW')
    """
    expected = _USUAL_SPECIFIC_POWER * math.pi * rotor_diameter**2 / 4 if rotor_diameter else _USUAL_RATING
    return min(("W", "kW", "MW"), key=lambda unit: abs(math.log(rating * POWER_UNITS[unit] / expected)))
