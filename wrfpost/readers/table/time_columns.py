"""Which columns of a table hold the time, and what their names say of its zone."""

import re
from collections.abc import Callable, Mapping

from wrfpost.readers.table.layout import name_key

LOCAL = re.compile(r"local|(?<![a-z])(?:lst|lt|[ecmpa][sdp]t|ces?t|mes?z|bst)(?![a-z])", re.I)
ZONE = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])(?:\s*[-+−]\s*\d[\d:.]*)?", re.I)
_NAMED = re.compile(
    r"(?:valid|local|utc|obs)?(?:time|date|datum|zeit)(?!.*(?:zone|step|offset|since|lead|sync))"
)
_DATED = re.compile(r"\d+([-/.])\w+\1\d+(?![-/.\d])|.*\b\d{4}\b.*\d:\d\d|\d+ \w+ \d{4}|\w+ \d+, \d{4}")


def stamp_columns(examples: Mapping[str, str]) -> list[str]:
    """The columns that might hold whole dates, given a cell of each. One in UTC comes first."""
    named = [column for column in examples if _NAMED.match(name_key(column))]
    dated = [column for column, cell in examples.items() if _DATED.match(cell)]
    found = [c for c in dated if c in named] or [c for c in dated if ":" in examples[c]] or dated
    found = found or [column for column in named if re.fullmatch(r"[\d.,TZ_]{5,}", examples[column])]
    return sorted(found or [c for c in named if ":" not in examples[c][:3]], key=lambda c: not ZONE.search(c))


def time_columns(examples: Mapping[str, str], find: Callable[..., str | None]) -> list[str]:
    """The column of times, or a date and a clock, or year to second; else nothing. `find` looks up a name."""
    stamps = stamp_columns(examples)
    if stamps and ":" in examples[stamps[0]]:
        return stamps[:1]
    both = [column for column in examples if re.fullmatch(r"mm(?: #2)?", column, re.I)]  # month, then minute
    year, day, hour = find("year", "yyyy", "yy", "yr"), find("day", "dd", "dy"), find("hour", "hh", "hr")
    month = find("month", "mo") or (both.pop(0) if both and year else None)
    minute = find("minute", "min", "mn") or next(iter(both), None)
    clock = [column for column, cell in examples.items() if re.match(r"\d{1,2}:\d\d", cell)][:1]
    if hour and not clock:
        clock = [c for c in (hour, minute, minute and find("second", "sec", "ss")) if c]
    if year and month and day and not (stamps and _DATED.match(examples[stamps[0]])):
        return [year, month, day, *clock]
    is_count = bool(stamps) and bool(re.fullmatch(r"[\d.,]{9,}|\d+[.,]\d+", examples[stamps[0]]))
    return stamps[:1] + (clock if stamps and not is_count else [])


def joined_times(columns: list[list[str]]) -> list[str]:
    """The cells of the time's columns as one text for each row."""
    if len(columns) == 1:
        return columns[0]
    columns = [[cell.removesuffix(".0") for cell in column] for column in columns]
    if len(columns) > 2 and max(map(len, columns[0])) <= 4:
        years = [f"{19 if year > '68' else 20}{year}" if len(year) == 2 else year for year in columns[0]]
        columns[:3] = [
            ["-".join(date) if all(date) else "" for date in zip(years, *columns[1:3], strict=True)]
        ]
    days = [day.removesuffix(" 00:00:00") for day in columns[0]]
    if len(columns) == 1:
        return days
    clocks = (
        ":".join(part.zfill(2) for part in parts) if all(parts) else ""
        for parts in zip(*columns[1:], strict=True)
    )
    return [
        f"{day} {clock}{'' if ':' in clock else ':00'}" if day and clock else ""
        for day, clock in zip(days, clocks, strict=True)
    ]
