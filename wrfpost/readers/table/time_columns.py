"""Which columns of a table hold the time, and how their cells make one text."""

import re
from collections.abc import Callable, Mapping

from wrfpost.readers.parsers.numbers import is_missing
from wrfpost.readers.parsers.times import count_kind, parse_times
from wrfpost.readers.parsers.zones import zone_in
from wrfpost.readers.table.layout import name_key

MIDNIGHT = re.compile(r"[ T]0?0:00(?::00)?$")  # a spreadsheet adds this to a date that has no clock
_NAMED = re.compile(
    r"(?:valid|local|utc|obs)?(?:time|date|datum|zeit|yyyymmdd)(?!.*(?:zone|step|offset|since|lead|sync))"
)
_DATED = re.compile(r"\d+([-/.])\w+\1\d+(?![-/.\d])|.*\b\d{4}\b.*\d:\d\d|\d+ \w+ \d{4}|\w+ \d+, \d{4}")
_HOUR = ("hour", "hh", "hr", "stunde", "hour_ending", "hr_end", "hour_end", "he", "hour_beginning")
_DIGITS_OF_CLOCK = ("hhmm", "hhmmss", "time", "zeit", "uhrzeit")
_REPEATED_HOUR = re.compile(r"(?<=\d) ?(?:x|\*|dst)$", re.I)  # the second 02:00, when the clocks go back
_MOST_HOURS = 25


def stamp_columns(examples: Mapping[str, str]) -> list[str]:
    """The columns that might hold whole dates, given a cell of each. One that states its zone comes first."""
    named = [column for column in examples if _NAMED.match(name_key(column))]
    dated = [column for column, cell in examples.items() if _DATED.match(cell)]
    found = [c for c in dated if c in named] or [c for c in dated if ":" in examples[c]] or dated
    found = found or [column for column in named if re.fullmatch(r"[\d.,TZ_]{5,}", examples[column])]
    return sorted(found or [c for c in named if ":" not in examples[c][:3]], key=lambda c: not zone_in(c))


def _clock_columns(
    examples: Mapping[str, str], find: Callable[..., str | None], minute: str | None
) -> list[str]:
    """A column such as 18:30 or 1830, or else those of the hour, the minute and the second."""
    if clocks := [column for column, cell in examples.items() if re.match(r"\d{1,2}:\d\d", cell)]:
        return clocks[:1]
    if hour := find(*_HOUR):
        return [column for column in (hour, minute, minute and find("second", "sec", "ss")) if column]
    digits = find(*_DIGITS_OF_CLOCK)
    return [digits] if digits and re.fullmatch(r"\d{1,4}|\d{6}", examples[digits]) else []


def time_columns(examples: Mapping[str, str], find: Callable[..., str | None]) -> list[str]:
    """The column of times, or a date and a clock, or year to second; else nothing. `find` looks up a name."""
    stamps = stamp_columns(examples)
    if stamps and ":" in examples[stamps[0]]:
        return stamps[:1]
    both = [column for column in examples if re.fullmatch(r"mm(?: #2)?", column, re.I)]  # month, then minute
    year = find("year", "yyyy", "yy", "yr")
    month = find("month", "mo") or (both.pop(0) if both and year else None)
    day = find("day", "dd", "dy")
    clock = _clock_columns(examples, find, find("minute", "min", "mn") or next(iter(both), None))
    if year and month and day and not (stamps and _DATED.match(examples[stamps[0]])):
        return [year, month, day, *clock]
    if not stamps or stamps[0] in clock or re.fullmatch(r"\d{9,}|\d+[.,]\d+", examples[stamps[0]]):
        return stamps[:1]  # a count of seconds or days needs no clock
    if not clock:
        stamps = [column for column in stamps if ":" in examples[column]] or stamps
    return stamps[:1] + clock


def _with_colons(clocks: list[str]) -> list[str]:
    """Clock times such as 1830 or 183000 as 18:30. A spreadsheet drops their leading zeros."""
    distinct = set(clocks) - {""}
    if not all(map(str.isdecimal, distinct)) or all(len(c) < 3 and int(c) <= _MOST_HOURS for c in distinct):
        return clocks
    width = 6 if max(map(len, distinct)) > 4 else 4
    return [":".join(re.findall("..", clock.zfill(width))) if clock else "" for clock in clocks]


def _day_text(cell: str) -> str:
    """A date that has a clock beside it, without what a spreadsheet does to it."""
    if count_kind(cell) == "excel" and cell.isdecimal():
        return str(parse_times([cell])[0][0].astype("datetime64[D]"))
    return "" if is_missing(cell) else MIDNIGHT.sub("", cell)


def joined_times(columns: list[list[str]], *, compact_clocks: bool = True) -> list[str]:
    """The cells of the time's columns as one text for each row."""
    if len(columns) == 1:
        return columns[0]
    columns = [[cell.removesuffix(".0") for cell in column] for column in columns]
    if len(columns) > 2 and max(map(len, columns[0])) <= 4:
        years = [f"{19 if year > '68' else 20}{year}" if len(year) == 2 else year for year in columns[0]]
        columns[:3] = [
            ["-".join(date) if all(date) else "" for date in zip(years, *columns[1:3], strict=True)]
        ]
    spelled = {day: _day_text(day) for day in set(columns[0])}
    days = [spelled[day] for day in columns[0]]
    if len(columns) == 1:
        return days
    if len(columns) == 2:
        spelled = {
            clock: "" if is_missing(clock) else _REPEATED_HOUR.sub("", clock) for clock in set(columns[1])
        }
        columns[1] = [spelled[clock] for clock in columns[1]]
        columns[1] = _with_colons(columns[1]) if compact_clocks else columns[1]
    clocks = (
        ":".join(part.zfill(2) for part in parts) if all(parts) else ""
        for parts in zip(*columns[1:], strict=True)
    )
    return [
        f"{day} {clock}{'' if ':' in clock else ':00'}" if day and clock else ""
        for day, clock in zip(days, clocks, strict=True)
    ]
