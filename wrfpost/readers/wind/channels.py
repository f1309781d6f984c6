"""Which columns of a table hold the wind, at which heights and in which units."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.table import Table
from wrfpost.readers.wind.dialects import Dialect
from wrfpost.readers.wind.names import DIRECTION_UNITS, SPEED_UNITS, Channel, describe
from wrfpost.readers.wind.options import WindOptions

_BOOM = re.compile(r"[nsew]{1,3}|[ab]")
_PLAIN = re.compile(r"(?:.*\.)?wind.?speed(?:.?[\d.]+ ?m)?", re.I)  # the documented name, in m/s
_VANE_METRES, _VANE_SHARE = 5.0, 0.1  # how far a vane may be from the anemometer that it serves


def _named(table: Table, known: dict[str, Channel], wanted: Sequence[str], quantity: str) -> list[Channel]:
    """The columns that the user named, as 'NAME', 'NAME=HEIGHT' or a pattern."""
    channels = []
    for item in wanted:
        match = re.fullmatch(r"(.+)=\s*(\d+(?:\.\d+)?)\s*m?", item)
        name, height = (match[1], float(match[2])) if match else (item, None)
        matching = [
            column
            for column, channel in known.items()
            if "*" in name and channel.quantity == quantity and fnmatch.fnmatch(column.lower(), name.lower())
        ]
        for column in matching or [table.require(name, advice="Check the name.")]:
            channels.append(replace(known[column], quantity=quantity, height=height or known[column].height))
    return channels


def _components(table: Table, channels: list[Channel]) -> list[Channel]:
    """The eastward and northward components that come in pairs."""
    parts = [channel for channel in channels if channel.quantity in ("east", "north")]
    whole = [
        c
        for c in parts
        if sorted(str(o.quantity) for o in parts if o.height == c.height) == ["east", "north"]
    ]
    if whole:
        return whole
    remedy = table.advice("speed-column NAME=HEIGHT", "name the column like wind_speed_100m")
    if parts:
        raise WrfpostError(
            f"{table.path}: has {listing(c.column for c in parts)}, but not both wind components at any one "
            f"height. Get the file again with both. If a column is the speed itself: {remedy}"
        )
    raise WrfpostError(
        f"{table.path}: has no wind speed among its columns ({listing(table.columns, 12)}). {remedy}"
    )


def _check_one_series(table: Table, speeds: list[Channel], named: bool) -> None:
    """Refuse speeds that might be several series. Two booms of a mast are one."""
    prefixes = {channel.label for channel in speeds if channel.column.startswith(f"{channel.label}.")}
    twins = [c for c in speeds if sum(other.height == c.height for other in speeds) > 1]
    booms = all(_BOOM.fullmatch(channel.label) and "#" not in channel.column for channel in twins)
    if len(prefixes) > 1 or not (booms or (named and twins[0].height)):
        columns = [channel.column for channel in (speeds if len(prefixes) > 1 else twins)]
        remedy = table.advice(f"speed-column '{columns[0]}'", "keep one column for each height")
        raise WrfpostError(f"{table.path}: holds several series of wind speed ({listing(columns)}). {remedy}")
    if twins:
        warn(
            f"{table.path}: speeds at the same height ({listing(c.column for c in twins)}) were averaged, "
            "with no "
            "allowance for the mast's shadow. " + table.advice("speed-column to choose", "remove a column")
        )


def _beside(table: Table, speeds: list[Channel], others: list[Channel], named: bool) -> list[Channel]:
    """For each height with a speed, the nearest of these other columns, moved to that height."""
    heights, labels = list(dict.fromkeys(c.height for c in speeds)), {c.label for c in speeds}
    if not named:
        prefixed = any(c.column.startswith(f"{c.label}.") for c in speeds + others)
        others = [c for c in others if c.label in labels or not prefixed]
        others = [c for c in others if c.label in labels or not c.label or _BOOM.fullmatch(c.label)] or others
    found = []
    for height in heights:
        alone = len(heights) == 1 and (len(others) == 1 or height is None)
        near = [
            (abs((c.height or 0) - (height or 0)), c.label not in labels, n)
            for n, c in enumerate(others)
            if (alone and (named or c.height is None or height is None))
            or (c.height and height and abs(c.height - height) <= max(_VANE_METRES, _VANE_SHARE * height))
        ]
        if near:
            found.append(replace(others[min(near)[2]], height=height))
            if sum(other[:2] == min(near)[:2] for other in near) > 1:
                warn(
                    f"{table.path}: of several columns that fit the same speed, '{found[-1].column}' was "
                    "used."
                )
    if others and not found and others[0].quantity == "wind_direction":
        remedy = table.advice("direction-column NAME=HEIGHT", "name it like wind_direction_100m")
        warn(
            f"{table.path}: '{others[0].column}' is not at the height of any speed, and was not used. "
            f"{remedy}"
        )
    return found


def choose_channels(table: Table, dialect: Dialect, options: WindOptions) -> list[Channel]:
    """The columns to read. A direction has the height of the speed that it goes with."""
    known = {column: describe(column, table.units[column]) for column in table.columns}
    if dialect.channels:
        known = {c: replace(channel, quantity=None) for c, channel in known.items()}
        known |= {channel.column: channel for channel in dialect.channels}
    speeds = _named(table, known, options.speed_column, "wind_speed")
    if not speeds:
        speeds = [channel for channel in known.values() if channel.quantity == "wind_speed"]
        speeds = [channel for channel in speeds if channel.height] or speeds
    if not speeds:
        return _components(table, list(known.values()))
    _check_one_series(table, speeds, bool(options.speed_column))
    chosen = list(speeds)
    for quantity in ("wind_direction", "cnr", "availability"):
        named = _named(
            table, known, options.direction_column if quantity == "wind_direction" else (), quantity
        )
        chosen += _beside(
            table, speeds, named or [c for c in known.values() if c.quantity == quantity], bool(named)
        )
    return chosen


def unit_factor(table: Table, channel: Channel, dialect: Dialect, options: WindOptions) -> float:
    """What turns a column into m/s or degrees."""
    where = f"{table.path}: the column '{channel.column}'"
    if channel.quantity in ("cnr", "availability"):
        return 1.0
    if channel.quantity == "wind_direction":
        if channel.unit and channel.unit not in DIRECTION_UNITS:
            warn(f"{where} has the unknown unit '{channel.unit}', and was read as degrees from true north.")
        return DIRECTION_UNITS.get(channel.unit, 1.0)
    remedy = table.advice("unit m/s (or km/h, knots, mph)", "put the unit in the name, as in 'speed (m/s)'")
    if options.unit and channel.unit in SPEED_UNITS and channel.unit != options.unit:
        warn(f"{where} says {channel.unit}, but was read as {options.unit}, as you asked.")
    unit = options.unit or channel.unit or dialect.unit
    if unit and unit not in SPEED_UNITS:
        raise WrfpostError(f"{where} has the unknown unit '{unit}'. {remedy}")
    if not unit and not _PLAIN.fullmatch(channel.column):
        warn(f"{table.path}: its speeds state no unit, and were taken as m/s. {remedy}")
    return SPEED_UNITS[unit or "m/s"]
