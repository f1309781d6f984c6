"""A table's times in UTC: which columns give them, in which zone, and which end of an interval they mark."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING

import numpy as np

from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.readers.options import OpenQuestion, TableOptions
from wrfpost.readers.parsers.times import (
    TimeFault,
    count_kind,
    ends_of_spans,
    ends_to_utc,
    parse_times,
    to_utc,
)
from wrfpost.readers.parsers.zones import (
    parse_timezone,
    parse_zone,
    speaks_of_zone,
    stamp_in_name,
    stamp_in_note,
    zone_in,
)
from wrfpost.readers.table.time_columns import MIDNIGHT, joined_times, stamp_columns

if TYPE_CHECKING:
    from wrfpost.readers.table import Table

_LATE_HOUR = re.compile(r"(?<![\d:.])(2[45]):00(?::00)?(?![\d:])")


@dataclass(frozen=True)
class Timing:
    """Each row's time in UTC (NaT if it has none), and how it was read. `stamp` is None if nothing says."""

    times: np.ndarray
    columns: list[str]
    zone: str
    stamp: str | None

    @property
    def words(self) -> str:
        """Its columns, for the line that says how a file was read."""
        return f"time {listing(map(repr, self.columns))}"


def _columns(table: "Table", given: str | None) -> list[str]:
    if given:
        names = [given] if table.find(given) else given.split(",")
        return [table.require(name, advice="Check the name.") for name in names]
    columns = table.time_columns()
    if not columns:
        remedy = table.advice("time-column NAME", "name it 'time'")
        raise WrfpostError(f"{table.path}: has no time column among {table.known_columns()}. {remedy}")
    rivals = stamp_columns(table.examples)
    if len(rivals) > 1 and columns == rivals[:1] and not zone_in(rivals[0]):
        remedy = table.advice("time-column to choose another", "remove it")
        warn(f"{table.path}: of the columns {listing(rivals)}, the first gave the times. {remedy}")
    return columns


def _parsed(table: "Table", spellings: list[list[str]], time_format: str | None) -> tuple[np.ndarray, bool]:
    """The times from the first of these spellings of the cells that can be read, and whether they are UTC."""
    for cells in spellings:
        try:
            return parse_times(cells, time_format)
        except TimeFault as error:
            fault = error
    remedy = table.advice(fault.option, fault.remedy)
    message = (
        f"{table.path}, line {table.lines[fault.row]}: '{cells[fault.row][:60]}' {fault.cause}. {remedy}"
    )
    if "day-first" in fault.option:
        raise OpenQuestion(message, time_format="day-first")
    raise WrfpostError(message)


def _stated_zone(table: "Table", columns: list[str], usual: str | None) -> tuple[tzinfo | None, str]:
    """The zone that the file or its format states, and the text that speaks of one."""
    heading = " ".join(f"{column} {table.units[column]}".strip() for column in columns)
    if zone := zone_in(heading) or (parse_timezone(usual) if usual else None):
        return zone, heading
    zone, note = table.preamble.zone()
    if not note and (column := next(filter(None, map(table.find, ("timezone", "tz", "utc_offset"))), None)):
        cells = sorted(set(table.text(column)) - {""})
        zone = parse_zone(cells[0]) if len(cells) == 1 else None
        note = f"{column}: {listing(cells, 2)}" if cells else ""
    return zone, note or (heading if speaks_of_zone(heading) else "")


def _zone(table: "Table", columns: list[str], given: str | None, usual: str | None) -> tzinfo | None:
    """The zone to read the times in, or None if nothing speaks of one."""
    stated, words = _stated_zone(table, columns, usual)
    if given:
        if stated and stated != parse_timezone(given):
            warn(f"{table.path}: its times should be in {stated}, but were read in {given}.")
        return parse_timezone(given)
    remedy = table.advice("timezone UTC (or UTC-5, America/New_York)", "end each time with its offset")
    if words and not stated:
        raise OpenQuestion(
            f"{table.path}: '{words}' means local time, of a zone that is not clear. {remedy}", timezone="UTC"
        )
    if not stated:
        warn(f"{table.path}: its times state no zone, and were taken as UTC. {remedy}")
    return stated


def _late_hours(cells: list[str]) -> np.ndarray:
    """24 or 25 for a time that is written so, and 0 for any other."""
    late = np.zeros(len(cells), dtype=int)
    if re.search(r"[ T_]2[45]:00", "\n".join(cells)):  # quicker than a search of each cell
        late[:] = [int(match[1]) if (match := _LATE_HOUR.search(cell)) else 0 for cell in cells]
    return late


def _stated_stamp(table: "Table", columns: list[str], cells: list[str], late: np.ndarray) -> str | None:
    """Which end of an interval the times mark. Hour 24 starts no hour of its day, so it proves the end."""
    named = next(filter(None, map(stamp_in_name, columns)), None)
    noted = stamp_in_note("\n".join([table.preamble.text, *(table.units[column] for column in columns)]))
    counted_to_24 = late.any() and not any(map(MIDNIGHT.search, cells))
    return named or noted or ("end" if counted_to_24 else None)


def _in_utc(
    table: "Table", times: np.ndarray, zone: tzinfo, stamp: str | None, hour_25: np.ndarray
) -> np.ndarray:
    placed = ends_to_utc(times, zone, hour_25) if stamp == "end" else to_utc(times, zone)
    if hour_25.any() and (stamp != "end" or np.isnat(placed[hour_25]).any()):
        remedy = table.advice("timezone with a zone such as Europe/Madrid", "give the times in UTC")
        raise WrfpostError(
            f"{table.path}, line {table.lines[hour_25.argmax()]}: has an hour 25, which ends only a day on "
            f"which the clocks go back. {remedy}"
        )
    if lost := int(np.isnat(placed).sum() - np.isnat(times).sum()):
        warn(
            f"{table.path}: left out {counted(lost, 'time')} that a change of the clocks in {zone} "
            "skips or repeats. If the logger keeps standard time all year, give an offset such as UTC-5."
        )
    return placed


def read_timing(
    table: "Table", options: TableOptions, *, usual_zone: str | None = None, usual_stamp: str | None = None
) -> Timing:
    """Read a table's times. The options overrule the file, and the file what is usual for its format."""
    columns = _columns(table, options.time_column)
    parts = [table.text(column) for column in columns]
    has_pattern = "%" in (options.time_format or "")
    cells = joined_times(parts, compact_clocks=not has_pattern)
    stamp: str | None = options.stamp
    if spans := ends_of_spans(cells):
        stamp = "end" if stamp == "end" else "start"
        cells = spans[stamp]
    spellings = [cells]
    if has_pattern and not spans:  # a pattern may also describe the cells just as they are written
        spellings.append([" ".join(row) if all(row) else "" for row in zip(*parts, strict=True)])
    times, in_utc = _parsed(table, spellings, options.time_format)
    if np.isnat(times).all():
        raise WrfpostError(f"{table.path}: the column '{columns[0]}' holds no times. Fill it in.")
    if not options.time_format and count_kind(cells[0]) == "excel":
        warn(f"{table.path}: '{columns[0]}' was read as Excel's count of days, from {times[0]!s:.10}.")
    late = _late_hours(cells)
    stamp = stamp or _stated_stamp(table, columns, cells, late) or usual_stamp
    if in_utc:
        if options.timezone and parse_timezone(options.timezone) != UTC:
            warn(
                f"{table.path}: its times state their own offset from UTC, so '{options.timezone}' was not "
                "applied."
            )
        return Timing(times, columns, "as each time states", stamp)
    zone = _zone(table, columns, options.timezone, usual_zone)
    placed = _in_utc(table, times, zone or UTC, stamp, late == 25)
    return Timing(placed, columns, str(zone or "not stated, taken as UTC"), stamp)
