"""Which columns of a table hold the wind, at which heights and in which units."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.options import OpenQuestion
from wrfpost.readers.parsers.units import parse_height
from wrfpost.readers.table import Table
from wrfpost.readers.wind.dialects import Dialect
from wrfpost.readers.wind.names import OTHER, Channel, describe_all
from wrfpost.readers.wind.options import WindOptions

_BOOM = re.compile(r"[nsew]{1,3}|[ab]")
_VANE_METRES, _VANE_SHARE = 5.0, 0.1  # how far a vane may be from the anemometer that it serves


def name_and_height(item: str) -> tuple[str, float | None]:
    """The two parts of an option such as 'Kanal 1=100' or 'Ch2=330ft'."""
    name, _, words = item.rpartition("=")
    height = parse_height(words)
    return (name, height) if name and height is not None else (item, None)


def serves(vane: float, anemometer: float) -> bool:
    """Whether a direction at one height may stand for that at another."""
    return abs(vane - anemometer) <= max(_VANE_METRES, _VANE_SHARE * anemometer)


def stated_height(path: Path, options: WindOptions, prefix: str, hint: str = "") -> float:
    """The height of a file that gives none."""
    if len(options.height) != 1:
        message = f"{path}: does not say at what height it holds the wind. Pass one {prefix}height.{hint}"
        raise OpenQuestion(message, height=(10.0,))
    return options.height[0] - (options.height_offset or 0)


def _named(table: Table, known: dict[str, Channel], wanted: Sequence[str], quantity: str) -> list[Channel]:
    """The columns that the user named, as 'NAME', 'NAME=HEIGHT' or a pattern."""
    channels = []
    for item in wanted:
        name, height = name_and_height(item)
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
    raise WrfpostError(f"{table.path}: has no wind speed among its columns {table.known_columns()}. {remedy}")


def _check_one_series(table: Table, speeds: list[Channel], named: bool) -> None:
    """Refuse speeds that might be several series. Two booms of a mast are one."""
    prefixes = {channel.label for channel in speeds if channel.column.startswith(f"{channel.label}.")}
    twins = [c for c in speeds if sum(other.height == c.height for other in speeds) > 1]
    booms = all(_BOOM.fullmatch(channel.label) and "#" not in channel.column for channel in twins)
    if len(prefixes) > 1 or not (booms or (named and twins[0].height)):
        columns = [channel.column for channel in (speeds if len(prefixes) > 1 else twins)]
        example = columns[0] + ("" if (twins or speeds)[0].height else "=HEIGHT")
        remedy = table.advice(f"speed-column '{example}'", "keep one column for each height")
        message = f"{table.path}: holds several series of wind speed ({listing(columns)}). {remedy}"
        raise OpenQuestion(message, speed_column=(columns[0],))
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
            or (c.height and height and serves(c.height, height))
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
    known = describe_all(table.units)
    for column, channel in known.items():
        if dialect.channels or OTHER.search(table.statistics[column].lower()):
            known[column] = replace(channel, quantity=None)
    known |= {channel.column: channel for channel in dialect.channels}
    for column, channel in known.items():
        if dialect.unit and not channel.unit and channel.quantity in ("wind_speed", "east", "north"):
            known[column] = replace(channel, unit=dialect.unit)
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
