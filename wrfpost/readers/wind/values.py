"""From the numbers in a table or a netCDF file to m/s and degrees from true north."""

import re
from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.readers.parsers.units import DIRECTION_UNITS, SPEED_UNITS
from wrfpost.readers.wind.names import Channel

FILLS = (-9999.0, -999.9, -999.0, 999.0, 999.9, 9998.0, 9999.0, 9999.9, 99999.0)
_PLAIN = re.compile(r"(?:.*\.)?wind.?speed(?:.?[\d.]+ ?m)?", re.I)  # the documented name, in m/s
_SPEEDS = ("wind_speed", "east", "north")
_TOLD = (
    ("speed", ("wind_speed",), 2),
    ("components", ("east", "north"), 4),
    ("direction", ("wind_direction",), 1),
)
_MANY_DIRECTIONS = 100  # no real wind holds its direction for so many values


def speed_unit(path: Path, channel: Channel, given: str | None, prefix: str) -> str:
    """The unit of a speed or a component: the one that the user has given, or else the file's."""
    where = f"{path}: '{channel.column}'"
    remedy = f"Pass {prefix}unit m/s (or km/h, knots, mph)."
    if given and channel.unit in SPEED_UNITS and channel.unit != given:
        warn(f"{where} says {channel.unit}, but was read as {given}, as you asked.")
    unit = given or channel.unit
    if unit and unit not in SPEED_UNITS:
        raise WrfpostError(f"{where} has the unknown unit '{unit}'. {remedy}")
    if not unit and not _PLAIN.fullmatch(channel.column):
        warn(f"{path}: its speeds state no unit, and were taken as m/s. {remedy}")
    return unit or "m/s"


def in_standard_units(
    values: np.ndarray, path: Path, channel: Channel, given: str | None, prefix: str
) -> np.ndarray:
    """A channel's values in m/s, or in degrees from which the wind comes."""
    if channel.quantity in _SPEEDS:
        return values * SPEED_UNITS[speed_unit(path, channel, given, prefix)]
    if channel.quantity != "wind_direction":
        return values
    if channel.unit and channel.unit not in DIRECTION_UNITS:
        warn(
            f"{path}: '{channel.column}' has the unknown unit '{channel.unit}', and was read as degrees from "
            "true north."
        )
    degrees = _on_the_compass(values * DIRECTION_UNITS.get(channel.unit, 1.0), path)
    return (degrees + 180) % 360 if channel.towards else degrees


def _on_the_compass(direction: np.ndarray, path: Path) -> np.ndarray:
    """Directions from 0° up to 360°. Negative ones count only in a column that uses −180° to 180°."""
    lowest = 0 if ((direction > 180) & (direction <= 360)).any() else -180
    wrong = (direction < lowest) | (direction > 360.01)
    if wrong.any():
        warn(f"{path}: took {counted(int(wrong.sum()), 'direction')} outside 0° to 360° as missing.")
    return np.where(wrong, np.nan, direction % 360)


def warn_of_odd_directions(direction: np.ndarray, path: Path) -> None:
    """Directions that never change, or that look like radians, are seldom what they seem."""
    known = direction[np.isfinite(direction)]
    if known.size >= _MANY_DIRECTIONS and (np.ptp(known) == 0 or known.max() < 6.3):
        warn(
            f"{path}: all its directions lie from {known.min():.3g}° to {known.max():.3g}°. The vane may be "
            "stuck. If they are radians, end the column's name with '(rad)'."
        )


def columns_and_unit(channels: list[Channel], given: str | None) -> dict[str, str]:
    """For the line that says how a file was read: where the wind came from, and in which unit."""
    words = []
    for label, quantities, most in _TOLD:
        if chosen := [channel for channel in channels if channel.quantity in quantities]:
            names = listing(dict.fromkeys(f"'{channel.column}'" for channel in chosen), most)
            turned = label == "direction" and any(channel.towards for channel in chosen)
            words.append(f"{label} {names}{', turned by 180°' if turned else ''}")
    speeds = [channel for channel in channels if channel.quantity in _SPEEDS]
    units = dict.fromkeys(given or channel.unit or "not stated, taken as m/s" for channel in speeds)
    return {"columns": "; ".join(words), "unit": " and ".join(units)}
