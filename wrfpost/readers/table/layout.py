"""Finding the table in a text: its separator, its header, and the rows that hold data."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wrfpost.readers.parsers.numbers import is_missing

ALIGNED, SPACES = "  ", " "  # columns between two or more blanks, and between any blanks
SINGLE = "\x1f"  # a separator that no file holds, for a table of one column
_SEPARATORS = ("\t", ";", "|", ",", ALIGNED, SPACES)
_HEAD_ROWS = 400  # the header must stand among these
_SAMPLE_ROWS = 40
_VALUE = re.compile(
    r"[-+−(]?[.,]?\d[\d\s.,:/+\-−_'’)eETZ]*(?:[ap]m|utc)?$|.*\d:\d\d|\d+\W\w{3,9}\W\d+$"
    r"|[-nsew]? ?\d[\d.,]* ?[°º](?! ?[cf]\b)",
    re.I,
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


def _sample(records: list[str], separator: str) -> list[list[str]]:
    """Some rows from the second half of the records, which are data as a rule."""
    late = records[len(records) // 2 :]
    return [split(record, separator) for record in late[:: max(1, len(late) // _SAMPLE_ROWS)]]


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, reversed(rows))).most_common(1)[0][0]


def _candidates(
    rows: list[list[str]], sample: list[list[str]], columns: list[int], separator: str
) -> Iterator[Layout]:
    """Each place where a row that might be a header stands above one that looks like data."""
    width = len(sample[0])
    filled = max(map(_used_width, sample))
    data = [_is_data(row, columns, width) for row in rows]
    for first in (n for n in range(1, len(rows)) if data[n] and not data[n - 1]):
        above = [n for n in range(max(first - 4, 0), first) if not any(data[n:first])]
        # Blanks separate words too, so there a header must match the data cell for cell.
        fit = [n for n in above if len(rows[n]) == width] if separator in (ALIGNED, SPACES) else above
        names = {
            n: _names(rows[n][:filled])
            for n in fit
            if _used_width(rows[n]) > max(columns) or len(rows[n]) == width
        }
        if not names:
            continue
        header = max(names, key=lambda n: (names[n], n if names[n] else -n))
        # Site details may stand above the table as a header and one row of their own.
        following = rows[first + 1] if first + 2 < len(rows) and not data[first + 1] else []
        is_header = following != rows[header] and _names(following) > max(1, len(columns) // 2)
        if is_header and not any(map(is_value, following)):
            continue
        # A first row with a mistyped or empty cell is data, and must not pass for a row of units.
        faulty = (n for n in range(header + 1, first) if not _is_subheading(rows[n], columns))
        yield Layout(separator, header, next(faulty, first))


def _layout_with(records: list[str], separator: str, sample: list[list[str]]) -> Layout | None:
    width = _usual_width(sample)
    if width < 2 and separator != SINGLE:
        return None
    if separator == ALIGNED and any(re.search(r"(?:^| )[-+.\d]+ [-+.\d]+$", c) for r in sample for c in r):
        return None  # single blanks separate numbers too
    sample = [row for row in sample if len(row) == width]
    narrow = next(n for n, record in enumerate(records) if 2 * len(split(record, separator)) > width)
    rows = [split(record, separator) for record in records[: narrow + _HEAD_ROWS]]
    columns = _value_columns(sample[len(sample) // 2 :] if len(records) < _HEAD_ROWS else sample)
    if not columns:  # only text, or only a header
        full = [n for n, row in enumerate(rows) if len(row) == width and all(row)]
        return Layout(separator, full[0], full[0] + 1) if full and separator.strip(" ") else None
    layouts = list(_candidates(rows, sample, columns, separator))
    # A title above a line with a date in it looks like a header too, but it names far fewer columns.
    most = max(
        (_names(rows[one.header]) for one in layouts if not any(map(is_value, rows[one.header]))), default=0
    )
    return next((one for one in layouts if 2 * _names(rows[one.header]) > most or not most), None)


def _separators(records: list[str]) -> Sequence[str]:
    stated = re.fullmatch(r'"?sep=(.)"?\s*', records[0], re.I)
    return [stated[1]] if stated else _SEPARATORS


def find_layout(records: list[str]) -> Layout | None:
    """How a table is laid out, or None if no header stands above rows of data."""
    if not records:
        return None
    for separator in _separators(records):
        sample = _sample(records, separator)
        last = [split(record, separator) for record in records[-2:]]
        # Under a long preamble, a short table fills less than half of the file.
        is_short = separator.strip(" ") and len(last[0]) == len(last[-1]) > _usual_width(sample)
        for rows in (last, sample) if is_short and any(map(is_value, last[-1])) else (sample,):
            if layout := _layout_with(records, separator, rows):
                return layout
    if any(separator in records[-1] for separator in "\t;|") or records[-1].count(",") > 1:
        return None
    return _layout_with(records, SINGLE, _sample(records, SINGLE))


def layout_under(records: list[str], header: int) -> Layout:
    """How a table is laid out whose header the user has named."""
    body = records[header:]
    widths = {separator: _usual_width(_sample(body, separator)) for separator in _separators(records)}
    shared = [s for s, width in widths.items() if width > 1 and len(split(body[0], s)) > 1]
    exact = [s for s in shared if s.strip(" ") or len(split(body[0], s)) == widths[s]]
    separator = next(iter(exact or shared), SINGLE)
    columns = _value_columns(_sample(body, separator))
    first = header + 1
    while first < len(records) and _is_subheading(split(records[first], separator), columns):
        first += 1
    return Layout(separator, header, first)
