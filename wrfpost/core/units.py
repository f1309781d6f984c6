"""Constants as WRF has them, and the lengths and durations that people type."""

import re
from datetime import timedelta

from wrfpost.core.errors import WrfpostError

GRAVITY = 9.81  # m/s²
GAS_CONSTANT = 287.0  # of dry air, J/(kg K)
HEAT_CAPACITY = 1004.5  # of dry air, J/(kg K)
VON_KARMAN = 0.4
EARTH_RADIUS = 6_370_000.0  # m
HOURS_PER_YEAR = 8760.0

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_METRES = {"": 1.0, "m": 1.0, "km": 1000.0, "nmi": 1852.0, "nm": 1852.0, "ft": 0.3048}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}


def parse_length(value: str | float, rotor_diameter: float | None = None) -> float:
    """Turn '1852m', '1.85 km', '1nmi' or, given a rotor, '7D' into metres. A bare number is metres."""
    units = _METRES | ({"d": rotor_diameter} if rotor_diameter else {})
    match = re.fullmatch(rf"{_NUMBER}\s*([a-z]*)", str(value).strip().lower())
    if not match or match[2] not in units:
        examples = "1852m, 1.85km, 1nmi or 7D" if rotor_diameter else "1852m, 1.85km or 1nmi"
        raise WrfpostError(f"'{value}' is not a length. Write it as {examples}.")
    return float(match[1]) * units[match[2]]


def parse_duration(value: str | float | timedelta) -> timedelta:
    """Turn '6h', '90 min' or '1d 6h' into a duration. Only zero may lack a unit."""
    if isinstance(value, timedelta):
        return value
    text = str(value).strip().lower()
    if text in ("0", "0.0"):
        return timedelta(0)
    part = rf"{_NUMBER}\s*([a-z]+)\s*"
    parts = re.findall(part, text) if re.fullmatch(f"(?:{part})+", text) else []
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        raise WrfpostError(f"'{value}' is not a duration. Give a unit, as in 30s, 10min, 6h or 2d.")
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in parts)
    if seconds > 1000 * 366 * 86400:
        raise WrfpostError(f"'{value}' is over a thousand years. Give a shorter duration.")
    return timedelta(seconds=seconds)


def format_duration(duration: timedelta) -> str:
    """Write a duration in the largest unit that leaves it whole, as `parse_duration` reads it."""
    seconds = round(duration.total_seconds())
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds % size == 0:
            return f"{seconds // size}{unit}"
    return f"{seconds}s"
