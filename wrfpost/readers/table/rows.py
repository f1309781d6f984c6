"""The rows under a table's header: which are data, and whether their cells fit the columns."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.readers.table.layout import ALIGNED, SPACES, is_value, split

_FOOT_ROWS = 3  # totals stand among the last few
_SUMMARY = re.compile(
    r'\W*(?:grand )?(?:totals?|sum|summe|mean|average)"?\s*(?:[,;:|\t]|\s\s|\s[-\d]|$)', re.I
)


@dataclass(frozen=True)
class Rows:
    """Records of data and their lines in the file. `short_lines` have a gap that blanks cannot place."""

    records: list[str]
    lines: np.ndarray
    separator: str
    short_lines: list[int]


def _why_left_out(records: list[str], n: int, separator: str, width: int, whole: bool) -> str | None:
    """Why a record is no row of data: '' for a comment, which needs no warning, and None if it is one."""
    record, cells = records[n], split(records[n], separator)
    if record.startswith(("#", "```")) and (len(cells) != width or not any(map(is_value, cells))):
        return ""
    in_foot = n > 0 and n >= len(records) - _FOOT_ROWS
    note = n > 0 and len(cells) < width and not is_value(cells[0]) and not any(cells[1:])
    if note or (in_foot and _SUMMARY.match(record)):
        return f"'{cells[0][:40]}' is no row of data"
    if n == len(records) - 1 > 0 and not whole and len(cells) < len(split(records[n - 1], separator)):
        return "the last row is cut off"
    return None


def data_rows(
    path: Path,
    records: list[str],
    lines: list[int],
    headers: set[str],
    separator: str,
    width: int,
    *,
    whole: bool,
) -> Rows:
    """Keep the rows of data, and refuse those whose cells might fall in the wrong columns.

    `headers` are the records of the header, and `whole` says that the file ends with a line end.
    """
    dropped = {n for n, record in enumerate(records) if record in headers}
    by_blanks, short_lines = separator in (ALIGNED, SPACES), []
    if by_blanks:
        records, separator = ["\t".join(split(record, separator)) for record in records], "\t"
    odd = {n for n, record in enumerate(records) if record.count(separator) != width - 1 or '"' in record}
    for n in sorted(odd.union(range(len(records))[-_FOOT_ROWS:]) - dropped):
        cells = split(records[n], separator)
        if len(cells) == width and n < len(records) - _FOOT_ROWS and not records[n].count('"') % 2:
            continue
        if (reason := _why_left_out(records, n, separator, width, whole)) is not None:
            dropped.add(n)
            if reason:
                warn(f"{path}, line {lines[n]}: {reason}, and was left out.")
        elif any(cells[width:]):
            raise WrfpostError(
                f"{path}, line {lines[n]}: has {len(cells)} cells, but the header has {width}. "
                "Put quotes round any cell that holds the separator, or mend the row."
            )
        elif len(cells) < width and by_blanks:
            short_lines.append(lines[n])
        elif records[n].count('"') % 2:
            records[n] = separator.join('"' + cell.replace('"', '""') + '"' for cell in cells[:width])
        elif len(cells) > width:
            records[n] = records[n].rsplit(separator, len(cells) - width)[0]
    if len(dropped) == len(records):
        raise WrfpostError(f"{path}: has a header but no rows. Check that it was saved whole.")
    kept = [record for n, record in enumerate(records) if n not in dropped] if dropped else records
    return Rows(kept, np.delete(lines, list(dropped)), separator, short_lines)
