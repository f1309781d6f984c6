"""Finding the table in a text: its separator, its header, and the rows that hold data."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from wrfpost.readers.parsers.numbers import is_missing

ALIGNED, SPACES = "  ", " "  # columns between two or more blanks, and between any blanks
SINGLE = "\x1f"  # a separator that no file holds, for a table of one column
_SEPARATORS = ("\t", ";", "|", ",", ALIGNED, SPACES)
_HEAD_ROWS = 400  # the header must stand among these
_SAMPLE_ROWS = 40
_VALUE = re.compile(
    r"[-+−(]?[.,]?\d[\d\s.,:/+\-−_'’)eETZ]*(?:[ap]m|utc)?$|.*\d:\d\d|\d+\W\w{3,9}\W\d+$", re.I
)
_UNIT = re.compile(
    r"[\[(].*[\])]|.*(?:/s|/h|/sec\w*|s-1|s\^-1|yyyy.*|hh:mm.*)|°.?|%|-|deg\w*|[kmg]?wh?|k?m|utc|ts|rn|kts?|kn"
    r"|knots|mph|db|smp|avg|std|max|min|wvc|tot|units?|s|h|k|h?pa",
    re.I,
)


@dataclass(frozen=True)
class Layout:
    """The separator, and the places of the header and the first row of data among the records."""

    separator: str
    header: int
    first: int


def split(record: str, separator: str) -> list[str]:
    """The trimmed cells of one record."""
    if separator == ALIGNED:
        return re.split(r"\s{2,}|\t", record.strip())
    if '"' not in record:
        return record.split() if separator == SPACES else [cell.strip() for cell in record.split(separator)]
    record = record.strip() if separator == SPACES else record
    try:
        return [
            cell.strip() for cell in next(csv.reader([record], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return [record]


def records_of(text: str) -> tuple[list[str], list[int]]:
    """The records that hold anything, and the line on which each starts. A quoted cell may span lines."""
    lines = text.split("\n")
    if '"' in text:
        for start in [n for n, line in enumerate(lines) if line.count('"') % 2]:
            if (
                not re.search(r'(?:^|[,;\t|] ?)"(?:[^"]|"")*$', lines[start])
                or lines[start].count('"') % 2 == 0
            ):
                continue
            ends = (n for n in range(start + 1, min(start + 20, len(lines))) if lines[n].count('"') % 2)
            if (end := next(ends, None)) is not None:
                lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
    numbers = [n for n, line in enumerate(lines, start=1) if line.strip(' \t,;|"\u00a0')]
    return [lines[n - 1] for n in numbers], numbers


def name_key(name: str) -> str:
    """A column's name without letter case, blanks or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a time."""
    return bool(_VALUE.match(cell))


def _value_columns(sample: list[list[str]]) -> list[int]:
    """The columns that hold numbers or times in most of the later rows."""
    votes: Counter[int] = Counter()
    for row in sample:
        for index, cell in enumerate(row):
            votes[index] += 1 if is_value(cell) else 0 if is_missing(cell) else -1
    return [index for index, vote in votes.items() if vote > 0]


def _is_data(row: list[str], columns: list[int], width: int) -> bool:
    cells = [row[index] for index in columns if index < len(row) and not is_missing(row[index])]
    return 2 * sum(map(is_value, cells)) > len(cells) and 2 * len(row) > width and not row[0].startswith("# ")


def _names(row: list[str]) -> int:
    """How many distinct names a row holds. A row that is mostly units holds none."""
    cells = [cell for cell in row if cell]
    if 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells):
        return 0
    return len({cell for cell in cells if not (is_value(cell) or _UNIT.fullmatch(cell))})


def _is_subheading(row: list[str], columns: list[int]) -> bool:
    words = [row[index] for index in columns if index < len(row) and row[index]]
    return bool(words) and not any(re.match(r"[-+]?\d(?!/|0s)", word) for word in words)


def _used_width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _layout_with(records: list[str], separator: str) -> Layout | None:
    late = records[len(records) // 2 :]
    sample = [split(record, separator) for record in late[:: max(1, len(late) // _SAMPLE_ROWS)]]
    width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
    if width < 2 and separator != SINGLE:
        return None
    if separator == ALIGNED and any(re.search(r"(?:^| )[-+.\d]+ [-+.\d]+$", c) for r in sample for c in r):
        return None  # single blanks separate numbers too
    sample = [row for row in sample if len(row) == width]
    rows = [split(record, separator) for record in records[:_HEAD_ROWS]]
    columns = _value_columns(sample[len(sample) // 2 :] if len(records) < _HEAD_ROWS else sample)
    if not columns:  # only text, or only a header
        full = [n for n, row in enumerate(rows) if len(row) == width and all(row)]
        return Layout(separator, full[0], full[0] + 1) if full and separator.strip(" ") else None
    data = [_is_data(row, columns, width) for row in rows]
    needed = max(columns) + 1
    for first in (n for n in range(1, len(rows)) if data[n] and not data[n - 1]):
        above = [n for n in range(max(first - 4, 0), first) if not any(data[n:first])]
        # Blanks separate words too, so there a header must match the data cell for cell.
        fit = [n for n in above if len(rows[n]) == width] if separator in (ALIGNED, SPACES) else above
        fit = [n for n in fit if _used_width(rows[n]) >= needed or len(rows[n]) == width]
        if not fit:
            continue
        header = max(fit, key=lambda n: (_names(rows[n]), n if _names(rows[n]) else -n))
        # Site details may stand above the table as a header and one row of their own.
        following = rows[first + 1] if first + 2 < len(rows) and not data[first + 1] else []
        is_header = following != rows[header] and _names(following) > max(1, len(columns) // 2)
        if is_header and not any(map(is_value, following)):
            continue
        # A first row with a mistyped or empty cell is data, and must not pass for a row of units.
        faulty = (n for n in range(header + 1, first) if not _is_subheading(rows[n], columns))
        return Layout(separator, header, next(faulty, first))
    return None


def find_layout(records: list[str]) -> Layout | None:
    """How a table is laid out, or None if no header stands above rows of data."""
    if not records:
        return None
    stated = re.fullmatch(r'"?sep=(.)"?\s*', records[0], re.I)
    for separator in [stated[1]] if stated else _SEPARATORS:
        if layout := _layout_with(records, separator):
            return layout
    if any(separator in records[-1] for separator in "\t;|") or records[-1].count(",") > 1:
        return None
    return _layout_with(records, SINGLE)
