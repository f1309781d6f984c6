"""A farm's metered power, and what its tables say of curtailment and outage."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.calendar import stamp, usual_step
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.demand import stated_power_unit
from wrfpost.readers.options import MeterOptions, TableOptions
from wrfpost.readers.parsers.numbers import parse_number
from wrfpost.readers.parsers.units import ENERGY_UNITS, POWER_UNITS
from wrfpost.readers.parsers.zones import stamp_in_name
from wrfpost.readers.reading import reading_words, tell_reading
from wrfpost.readers.table import Table, read_table
from wrfpost.readers.table.timing import read_timing

_POWER = re.compile(r"power|energy|production|generation|output|meter|(?<![a-z])[kmg]wh?(?![a-z])", re.I)
_TROUBLE = re.compile(r"curtail|outage|derat|fault|downtime|maintenance", re.I)
_NEGATED = re.compile(r"(?<![a-z])(?:no|not|non|un|free|without)", re.I)
_STATE = re.compile(rf"{_TROUBLE.pattern}|avail|set.?point|limit|flag|status", re.I)
_NOT_METERED = re.compile(rf"{_STATE.pattern}|forecast|possible|potential|reactive|capacity|factor", re.I)
_PERCENT = re.compile(r"%|percent|pct", re.I)
_NO_TROUBLE = ("", "0", "false", "no")
_HOUR = np.timedelta64(1, "h")
_DAY = np.timedelta64(1, "D")
_OPEN_END = np.datetime64("2200-01-01")


@dataclass(frozen=True)
class Meter:
    """A table of metered power.

    Attributes
    ----------
    rows
        By sorted, distinct time in UTC: `power_mw`, and any of `flagged`, `availability_percent` and
        `setpoint_mw`.
    unplaced
        The number of rows without a time, or that repeat another.
    """

    rows: pd.DataFrame
    unplaced: int
    step: np.timedelta64
    stamp: str
    is_energy: bool
    reading: str


def _power_column(table: Table, options: MeterOptions, taken: list[str]) -> str:
    if options.power_column:
        return table.require(options.power_column, advice="Check --power-column.")
    free = [name for name in table.columns if name not in taken]
    found = [name for name in free if _POWER.search(name) and not _NOT_METERED.search(name)]
    if len(found) != 1:
        raise WrfpostError(
            f"{table.path}: it is not clear which of {listing(found, 12) or table.known_columns()} holds the "
            "metered power. Pass --power-column NAME."
        )
    return found[0]


def _plain_flag(cell: str) -> str:
    """A flag without its case, and a number such as 1.0 as 1."""
    number = parse_number(cell.replace(",", "."), ".")
    return f"{number:g}" if number is not None and np.isfinite(number) else cell.strip().lower()


def _flagged(table: Table, column: str, normal: tuple[str, ...]) -> np.ndarray:
    """Whether each row's flag is other than normal. A 1 may mean good or bad, so that is never guessed."""
    codes, cells = pd.factorize(np.array(table.text(column), dtype=object))
    if not normal and (not _TROUBLE.search(column) or _NEGATED.search(column)):
        raise WrfpostError(
            f"{table.path}: '{column}' holds {listing(map(repr, cells))}. Say which of them mean normal "
            "running, with --normal-flags."
        )
    allowed = {_plain_flag(flag) for flag in normal or _NO_TROUBLE}
    return np.array([_plain_flag(cell) not in allowed for cell in cells])[codes]


def _percent_cell(cell: str) -> float | None:
    return parse_number(cell.removesuffix("%").strip().replace(",", "."), ".")


def _is_percent(table: Table, column: str) -> bool:
    return bool(_PERCENT.search(" ".join([column, table.units[column], table.examples[column]])))


def _availability(table: Table, column: str, turbines: int) -> tuple[np.ndarray, str]:
    """Availability in percent, and what the column was taken to hold."""
    values = table.numbers(column, largest=max(100, turbines), word=_percent_cell)
    highest = np.nanmax(values, initial=0)
    full = 100
    kind = "a percentage"
    if not _is_percent(table, column):
        if highest <= 1:
            full = 1
            kind = "a fraction"
        elif highest == turbines or re.search(r"turbines|wtgs|count|number", column, re.I):
            full = turbines
            kind = "a count of turbines"
    if highest > full or (values < 0).any():
        raise table.fault(
            int(((values > full) | (values < 0)).argmax()),
            column,
            f"is not {kind} from 0 to {full}. Mend it.",
        )
    return 100 * values / full, kind


def _setpoint(table: Table, column: str, capacity_mw: float) -> np.ndarray:
    """The limit in MW. A percentage is of the farm's capacity."""
    if _is_percent(table, column):
        return table.numbers(column, largest=100, word=_percent_cell) * capacity_mw / 100
    unit = table.unit(column, POWER_UNITS)
    if not unit:
        raise WrfpostError(
            f"{table.path}: '{column}' states no unit. End the column's name with (MW), (kW) or (%)."
        )
    return table.numbers(column, strict=True) * POWER_UNITS[unit]


def _state_columns(table: Table, options: MeterOptions) -> dict[str, list[str]]:
    """The columns that the options name, by option."""
    given = {
        "flag": options.flag_column,
        "availability": [options.availability_column],
        "setpoint": [options.setpoint_column],
    }
    return {
        kind: [table.require(name, advice=f"Check --{kind}-column.") for name in names if name]
        for kind, names in given.items()
    }


def _once_each(rows: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Drop rows that are given twice. Rows of single turbines are refused: a sum would hide their gaps."""
    rows = rows.dropna(subset="time").drop_duplicates().set_index("time").sort_index()
    if rows.index.has_duplicates:
        raise WrfpostError(
            f"{path}: has different rows for the same time, first at "
            f"{stamp(rows.index[rows.index.duplicated()].to_numpy()[0])} UTC. Give one row a time for the "
            "whole farm. If the clocks changed then, pass --timezone with a zone such as Europe/London."
        )
    return rows


def read_meter(path: Path, options: MeterOptions, capacity_mw: float, turbines: int) -> Meter:
    """Read a table of the power of a farm that has this capacity and this many turbines."""
    table = read_table(path, prefix="--", **options.model_dump(include={"sheet", "decimal", "header_line"}))
    timing = read_timing(table, options)
    state = _state_columns(table, options)
    taken = [*timing.columns, *(name for names in state.values() for name in names)]
    column = _power_column(table, options, taken)
    if unused := [name for name in table.columns if _STATE.search(name) and name not in [*taken, column]]:
        warn(
            f"{path}: {listing(map(repr, unused))} left out no time. To use such a column, pass "
            "--flag-column, --availability-column or --setpoint-column."
        )
    words = [timing.words, f"power '{column}'"]
    rows = pd.DataFrame({"time": timing.times, "power_mw": table.numbers(column, strict=True)})
    for name in state["flag"]:
        rows["flagged"] = _flagged(table, name, options.normal_flags) | rows.get("flagged", False)
        words.append(f"flag '{name}'")
    for name in state["availability"]:
        rows["availability_percent"], kind = _availability(table, name, turbines)
        words.append(f"availability '{name}', as {kind}")
    for name in state["setpoint"]:
        rows["setpoint_mw"] = _setpoint(table, name, capacity_mw)
        words.append(f"set-point '{name}'")
    rows = _once_each(rows, path)
    step = usual_step(rows.index)
    if not np.timedelta64(0, "s") < step <= _DAY:
        raise WrfpostError(f"{path}: needs several rows, a day apart or less. Give a finer record.")
    unit = options.power_unit or stated_power_unit(table, column, "power-unit")
    is_energy = unit in ENERGY_UNITS
    rows["power_mw"] *= ENERGY_UNITS[unit or ""] * (_HOUR / step) if is_energy else POWER_UNITS[unit or "MW"]
    if not timing.stamp:
        warn(f"{path}: its times were taken as the starts of averages. If they are not, pass --stamp.")
    facts = {
        "format": "table",
        "columns": "; ".join(words),
        "unit": unit or "not stated, taken as MW",
        "zone": timing.zone,
        "stamp": timing.stamp or "start",
    }
    tell_reading(str(path), facts)
    held = options.required(rows.index.to_numpy(), path, ending=timing.stamp == "end")
    return Meter(rows[held], len(table) - len(rows), step, facts["stamp"], is_energy, reading_words(facts))


def _period_edge(
    table: Table, side: str, synonym: str, options: TableOptions
) -> tuple[np.ndarray, np.ndarray]:
    """The periods' starts or ends in UTC, and which of the cells are empty."""
    columns = [name for name in table.columns if stamp_in_name(name) == side]
    columns = columns or [table.require(side, synonym, advice="Name two columns 'start' and 'end'.")]
    cells = [" ".join(parts).strip() for parts in zip(*map(table.text, columns), strict=True)]
    empty = np.array([not cell for cell in cells])
    if empty.all():
        return np.full(len(table), np.datetime64("NaT", "s")), empty
    how = options.model_copy(update={"time_column": ",".join(columns), "stamp": "instant"})
    times = read_timing(table, how).times
    if side == "end":  # a day without a clock is left out whole
        times = times + _DAY * np.array([len(columns) == 1 and ":" not in cell for cell in cells], dtype=int)
    return times, empty


def read_periods(path: Path, options: TableOptions) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of periods, in UTC. One without an end lasts for ever.

    Of the `options`, which are the meter's, only the zone and the order of day and month apply.
    """
    table = read_table(path)
    order = options.time_format if options.time_format in ("day-first", "month-first") else None
    how = TableOptions(timezone=options.timezone, time_format=order)
    starts, _ = _period_edge(table, "start", "from", how)
    ends, still_open = _period_edge(table, "end", "to", how)
    ends = np.where(still_open, _OPEN_END, ends)
    if not (sound := starts < ends).all():
        raise WrfpostError(
            f"{path}, line {table.lines[int(sound.argmin())]}: this period needs a start, and an end after "
            "it. If the clocks changed then, end each time with its offset from UTC."
        )
    return starts, ends
