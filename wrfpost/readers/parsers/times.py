"""Dates, clock times and spans as people write them. Day and month are never guessed."""

import re
from collections.abc import Sequence
from datetime import date, timezone, tzinfo

import numpy as np
import pandas as pd

from wrfpost.readers.parsers.numbers import is_missing
from wrfpost.readers.parsers.zones import offset_seconds

DAY_ORDERS = ("day-first", "month-first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEARS = range(1800, 2262)  # nanosecond times end in 2262
_CLOCK = re.compile(r"t?\s*(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(.*)")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?(?:Z|\+00:00)?")
_WITHOUT_COLON = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)[ tT_]?(\d\d)[._]?(\d\d)?[._]?(\d\d)?([zZ]?)")
_SPAN = re.compile(r"(.*\d.*?:\d\d[^/]*?)\s*(?:\s[-–—]\s|[–—/]|\sto\s|\sbis\s)\s*(\d+[-./].*\d:\d\d.*)")
_SPAN_IN_A_DAY = re.compile(r"(.*?)(\d\d?):(\d\d)(?::00)?\s*[-–—]\s*(\d\d?):(\d\d)(?::00)?")
_DAY = np.timedelta64(1, "D")
_HOUR = np.timedelta64(1, "h")
_SECOND = np.timedelta64(1, "s")


class TimeFault(Exception):
    """A time that cannot be read. `row` counts from zero. `option` settles it, or else `remedy` does."""

    def __init__(
        self,
        row: int,
        cause: str,
        option: str = "time-format '%d/%m/%Y %H:%M'",
        remedy: str = "write times as 2020-02-13 18:30",
    ) -> None:
        super().__init__(cause)
        self.row = row
        self.cause = cause
        self.option = option
        self.remedy = remedy


def to_utc(local: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Turn clock times into UTC. Times that a change of the clocks leaves in doubt become NaT."""
    index = pd.DatetimeIndex(local)
    try:
        placed = index.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # the class depends on the version of pandas
        placed = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return placed.tz_convert(None).to_numpy("datetime64[ns]")


def _distinct_times(times: np.ndarray) -> int:
    return np.unique(times[~np.isnat(times)]).size


def ends_to_utc(local: np.ndarray, zone: tzinfo, hour_25: np.ndarray) -> np.ndarray:
    """As `to_utc`, for the ends of intervals. `hour_25` marks the times that were written as 25:00.

    On a day when the clocks change, some publishers write what the clock shows at the end, some add an hour
    to what it shows at the start, and some count hours from midnight. Each day is read in the way that fits.
    """
    placed = np.where(hour_25, np.datetime64("NaT", "ns"), to_utc(local, zone))
    if isinstance(zone, timezone):
        return placed
    days = (local - _SECOND - hour_25 * _HOUR).astype("datetime64[D]").astype("datetime64[ns]")
    midnights = to_utc(days, zone)
    lengths = to_utc(days + _DAY, zone) - midnights
    for day in np.unique(days[(lengths > _DAY) | (lengths < _DAY)]):
        rows = days == day
        elapsed = local[rows] - day
        readings = []
        if elapsed.max() <= _DAY:
            readings = [to_utc(local[rows] - back, zone) + back for back in (0 * _HOUR, _SECOND)]
        if elapsed.max() == lengths[rows][0] and (elapsed.max() > _DAY or local.max() > day + _DAY):
            readings.append(midnights[rows] + elapsed)
        placed[rows] = max(readings, key=_distinct_times, default=placed[rows])
    return placed


def ends_of_spans(cells: Sequence[str]) -> dict[str, list[str]] | None:
    """The texts of the 'start' and the 'end' of each cell, if the cells are spans of time.

    >>> ends_of_spans(["13.07.2020 23:00 - 14.07.2020 00:00"])
    {'start': ['13.07.2020 23:00'], 'end': ['14.07.2020 00:00']}
    """
    first = next((cell for cell in cells if not is_missing(cell)), "")
    if _SPAN.fullmatch(first):
        pairs = [match.groups() if (match := _SPAN.fullmatch(cell)) else (cell, cell) for cell in cells]
        return {"start": [pair[0] for pair in pairs], "end": [pair[1] for pair in pairs]}
    if not _SPAN_IN_A_DAY.fullmatch(first):
        return None
    # In 00:10-00:20 the second part may be an offset from UTC, but a file has at most two of those.
    second_parts = {span.group(4, 5) for cell in cells[:1000] if (span := _SPAN_IN_A_DAY.fullmatch(cell))}
    if len(second_parts) <= 2 and " - " not in first:
        return None
    ends: dict[str, list[str]] = {"start": list(cells), "end": list(cells)}
    for row, span in enumerate(map(_SPAN_IN_A_DAY.fullmatch, cells)):
        if span:
            hour = 24 if int(span[4]) == int(span[5]) == 0 else span[4]
            ends["start"][row] = f"{span[1]}{span[2]}:{span[3]}"
            ends["end"][row] = f"{span[1]}{hour}:{span[5]}"
    return ends


def _date_parts(text: str) -> tuple[int, int, int, bool] | None:
    """Year, month, day, and whether month and day might be the other way round."""
    text = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*", "", text.lower().strip(" \t,_").rstrip("t"))
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if len(parts) == 1 and re.fullmatch(r"\d{8}", parts[0]):
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isdecimal()]
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        return None
    if months:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return int(year), months[0], int(day), False
    if len(numbers[0]) == 4:
        return int(numbers[0]), int(numbers[1]), int(numbers[2]), False
    return int(numbers[2]), int(numbers[0]), int(numbers[1]), True


def _day_comes_first(parts: Sequence[tuple[int, int, int, bool]], rows: Sequence[int]) -> bool:
    """Settle the order from the dates themselves: only a number above 12 is proof."""
    open_ = [(row, *part[:3]) for row, part in zip(rows, parts, strict=True) if part[3]]
    option = "time-format day-first (or month-first)"
    if short := [row for row, year, _, _ in open_ if year < 100]:
        raise TimeFault(short[0], "has a two-digit year, which leaves the order of its parts open", option)
    day_first = [row for row, _, first, _ in open_ if first > 12]
    month_first = [row for row, _, _, second in open_ if second > 12]
    if day_first and month_first:
        row = max(day_first[0], month_first[0])
        raise TimeFault(row, "has day and month in another order than the dates above it", "")
    unequal = [row for row, _, first, second in open_ if first != second]
    if unequal and not (day_first or month_first):
        raise TimeFault(unequal[0], "may be day first or month first, and no date settles it", option)
    return bool(day_first)


def _refuse_half_converted(days: np.ndarray, as_text: np.ndarray, rows: Sequence[int]) -> None:
    """Excel turns only the days up to the 12th into dates if it expects day and month in the other order."""
    converted = days[~as_text].tolist()
    if not (as_text.any() and converted) or any(day.day > 12 for day in converted):
        return
    swapped = days.copy()
    swapped[~as_text] = [date(day.year, day.day, day.month) for day in converted]
    if np.abs(np.diff(swapped)).sum() < np.abs(np.diff(days)).sum():
        raise TimeFault(
            rows[int((swapped != days).argmax())],
            "seems to have day and month swapped: the column mixes dates with text, as when Excel has "
            "converted only the days up to the 12th",
            "",
            "give the original CSV file, or import it into Excel again with the right order of day and month",
        )


def _dates(texts: Sequence[str], rows: Sequence[int], order: str | None) -> np.ndarray:
    parts = []
    for text, row in zip(texts, rows, strict=True):
        if (part := _date_parts(text)) is None:
            raise TimeFault(row, "is not a date and time")
        parts.append(part)
    day_first = order == "day-first" if order else _day_comes_first(parts, rows)
    days = []
    for (year, month, day, open_), text, row in zip(parts, texts, rows, strict=True):
        year += 0 if year >= 100 or re.search(r"\d{4}", text) else 2000 if year < 69 else 1900
        try:
            days.append(date(year, day, month) if open_ and day_first else date(year, month, day))
        except (ValueError, OverflowError):
            raise TimeFault(row, "is no day of the calendar" + (f", read {order}" if order else "")) from None
        if year not in _YEARS:
            raise TimeFault(row, f"lies outside the years {_YEARS[0]} to {_YEARS[-1]}")
    found = np.array(days, "datetime64[D]")
    _refuse_half_converted(found, np.array([part[3] for part in parts]), rows)
    return found.astype("datetime64[ns]")


def _clock(text: str, row: int) -> tuple[float, float]:
    """Seconds after midnight, and the seconds ahead of UTC (NaN if the text does not say)."""
    match = _CLOCK.fullmatch(text.strip().lower() or "0:00")
    if not match or int(match[1]) > (12 if match[4] else 25):
        raise TimeFault(row, "is not a date and time")
    if int(match[1]) >= 24 and int(match[2]):
        raise TimeFault(row, "lies after 24:00, so it is not clear which hour of which day is meant", "")
    hour = int(match[1]) % 12 + 12 * (match[4] == "p") if match[4] else int(match[1])
    offset = offset_seconds(match[5]) if match[5] else np.nan
    if offset is None:
        raise TimeFault(row, f"ends in '{match[5]}', which is no offset from UTC such as -05:00", "")
    return 3600 * hour + 60 * int(match[2]) + float((match[3] or "0").replace(",", ".")), offset


def _with_colon(text: str) -> str:
    match = _WITHOUT_COLON.fullmatch(text)
    return f"{match[1]} {match[2]}:{match[3] or '00'}:{match[4] or '00'}{match[5]}" if match else text


def _distinct(texts: list[str]) -> tuple[np.ndarray, list[str], list[int]]:
    """Each text's number among the distinct ones, these, and the row where each first stands."""
    codes, values = pd.factorize(np.array(texts, dtype=object))
    return codes, list(values), np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)).tolist()


def _from_iso(cells: Sequence[str]) -> tuple[np.ndarray, bool] | None:
    """The quick way, for times that are all of one ISO 8601 form. None leaves them to `_from_text`."""
    if not _ISO.fullmatch(cells[0]) or len(set(map(len, cells))) > 1:
        return None
    try:
        times = pd.to_datetime(np.array(cells, dtype=object), format="ISO8601", cache=False)
        in_utc = times.tz is not None
        times = times.tz_convert(None) if in_utc else times
    except (ValueError, AttributeError):
        return None
    usual = times.min().year in _YEARS and times.max().year in _YEARS
    return (times.to_numpy("datetime64[ns]"), in_utc) if usual else None


def _from_text(cells: Sequence[str], order: str | None) -> tuple[np.ndarray, bool]:
    # A long series has few distinct days and few distinct clock times, so each is read only once.
    cuts = [cell.find(":") - 2 for cell in cells]
    if min(cuts) < 0:
        cells = [cell if ":" in cell else _with_colon(cell) for cell in cells]
        cuts = [max(cell.find(":") - 2, 0) if ":" in cell else len(cell) for cell in cells]
    day, days, rows = _distinct([cell[:cut] for cell, cut in zip(cells, cuts, strict=True)])
    times = _dates(days, rows, order)[day]
    clock, clocks, rows = _distinct([cell[cut:] for cell, cut in zip(cells, cuts, strict=True)])
    seconds, offsets = np.array([_clock(*pair) for pair in zip(clocks, rows, strict=True)]).T
    stated = np.isfinite(offsets)
    if stated.any() and not stated.all():
        raise TimeFault(rows[int(stated.argmin())], "has no offset from UTC, though other times have", "")
    shift = np.round((seconds - np.nan_to_num(offsets)) * 1e6).astype("timedelta64[us]")
    return times + shift[clock], bool(stated.all())


def _from_count(cells: Sequence[str], kind: str) -> np.ndarray:
    values = pd.to_numeric(pd.Series([cell.replace(",", ".") for cell in cells]), errors="coerce").to_numpy()
    if kind == "excel":
        seconds = np.round((values - 25569) * 86400)
    else:
        seconds = values / 1000 if values[0] > 1e11 else values
    if (bad := ~(np.abs(seconds) < 9e9)).any():
        raise TimeFault(int(bad.argmax()), f"is not a time in the {kind} count")
    return np.round(seconds * 1000).astype("datetime64[ms]").astype("datetime64[ns]")


def _from_pattern(cells: Sequence[str], pattern: str) -> tuple[np.ndarray, bool]:
    try:
        times = pd.to_datetime(pd.Series(cells), format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise TimeFault(0, f"cannot be read as '{pattern}' ({error})") from None
    if (bad := ~times.dt.year.isin(_YEARS).to_numpy()).any():
        raise TimeFault(int(bad.argmax()), f"does not have the form '{pattern}'")
    return times.dt.tz_convert(None).to_numpy("datetime64[ns]"), "%z" in pattern.lower()


def count_kind(cell: str) -> str | None:
    """'unix' or 'excel' if a time is a count of seconds or days of a likely size."""
    if re.fullmatch(r"[2-6]\d{4}(?:[.,]\d+)?", cell):
        return "excel"
    compact = re.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d[0-2]\d", cell)
    return "unix" if re.fullmatch(r"(?:\d{9,10}|\d{13})(?:[.,]\d+)?", cell) and not compact else None


def parse_times(cells: Sequence[str], time_format: str | None = None) -> tuple[np.ndarray, bool]:
    """Read times, and say whether they are known to be in UTC. A missing one is NaT.

    `time_format` is 'day-first', 'month-first', 'unix', 'excel' or a pattern for `strptime`.
    """
    rows = np.flatnonzero([len(cell) > 9 or not is_missing(cell) for cell in cells])
    times = np.full(len(cells), np.datetime64("NaT", "ns"))
    if not rows.size:
        return times, True
    given = cells if rows.size == len(cells) else [cells[row] for row in rows.tolist()]
    kind = time_format or count_kind(given[0])
    try:
        if kind in ("unix", "excel"):
            times[rows], in_utc = _from_count(given, kind), kind == "unix"
        elif kind is None or kind in DAY_ORDERS:
            times[rows], in_utc = _from_iso(given) or _from_text(given, kind)
        else:
            times[rows], in_utc = _from_pattern(given, kind)
    except TimeFault as fault:
        fault.row = int(rows[fault.row])
        raise
    return times, in_utc
