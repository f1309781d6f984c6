"""The one reader of CSV and Excel tables, as people really save them.

It finds the encoding, the separator, the decimal mark and the header, and passes over titles and
empty rows. Where a file can be read in two ways it refuses, and names the line and the remedy::

    table = read_table(path)
    speed = table.numbers(table.require("wind_speed", "speed"))
    times = table.times()
"""

import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.options import TableOptions
from wrfpost.readers.parsers.numbers import (
    column_marks,
    decimal_marks,
    is_missing,
    parse_number,
    reads_two_ways,
)
from wrfpost.readers.parsers.units import parse_measure, stated_unit
from wrfpost.readers.table.files import table_text
from wrfpost.readers.table.layout import Layout, find_layout, layout_under, name_key, records_of, split
from wrfpost.readers.table.preamble import Preamble
from wrfpost.readers.table.rows import data_rows
from wrfpost.readers.table.time_columns import MIDNIGHT, time_columns
from wrfpost.readers.table.timing import read_timing

_FILLS = ["", "NaN", "nan", "NAN", "NA", "N/A", "MM", "#N/A"]  # the commonest, for the quick way
_TWELVE_HOURS = re.compile(r":\d\d [AP]M$")

WordReader = Callable[[str], float | None]


class Table:
    """A table's header and rows. Cells become text, numbers or times when they are asked for.

    Attributes
    ----------
    path
        The file, for messages.
    columns
        The names in the header. A repeated name gets ' #2', ' #3' and so on.
    units, statistics
        What the first and the second row under the header say of each column, or ''.
    preamble
        The lines above the header.
    header_line, lines
        The line of the file that holds the header, and those that hold the rows.
    """

    def __init__(
        self,
        path: Path,
        text: str,
        decimal: str | None = None,
        prefix: str | None = None,
        header_line: int | None = None,
    ) -> None:
        self.path = path
        self._decimal = decimal
        self._prefix = prefix
        records, lines = records_of(text)
        layout = self._layout(records, lines, header_line)
        self.header_line = lines[layout.header]
        names = split(records[layout.header].lstrip("#"), layout.separator)
        self.columns = _unique([" ".join(name.split()) for name in names])
        below = [split(record, layout.separator) for record in records[layout.header + 1 : layout.first]]
        self.units, self.statistics = (
            dict(zip(self.columns, row + [""] * len(names), strict=False)) for row in [*below, [], []][:2]
        )
        self.preamble = Preamble(records[: layout.header], layout.separator)
        headers = set(records[layout.header : layout.first])  # they come again in joined files
        rows = data_rows(
            path,
            records[layout.first :],
            lines[layout.first :],
            headers,
            layout.separator,
            len(names),
            whole=text.endswith("\n"),
        )
        self._separator, self.lines, self._short_lines = rows.separator, rows.lines, rows.short_lines
        self._sample = rows.records[:: max(1, len(rows.records) // 50)] + rows.records[1:3]
        self._body = "\n".join([rows.separator.join(map(str, range(len(names)))), *rows.records]).encode()

    def _layout(self, records: list[str], lines: list[int], header_line: int | None) -> Layout:
        if header_line and header_line not in lines:
            raise WrfpostError(f"{self.path}: line {header_line} is empty or missing, so it is no header.")
        layout = layout_under(records, lines.index(header_line)) if header_line else find_layout(records)
        if layout is None:
            cause = "no header with rows of values under it was found" if records else "is empty"
            remedy = self.advice(
                "header-line N" if records else "", "save it as a table whose first row names the columns"
            )
            raise WrfpostError(f"{self.path}: {cause}. {remedy}")
        return layout

    def known_columns(self) -> str:
        """The columns for a message, and how to choose another header if this one might be wrong."""
        names = listing(self.columns, 12)
        if self._prefix and (
            self.header_line > 1 or any(re.fullmatch(r"column \d+", c) for c in self.columns)
        ):
            return f"{names} (from line {self.header_line}; {self._prefix}header-line chooses another)"
        return names

    def refuse_short_rows(self) -> None:
        """Refuse a table that blanks separate if a row has a gap, which would shift the cells after it."""
        if self._short_lines:
            raise WrfpostError(
                f"{self.path}, line {self._short_lines[0]}: has fewer cells than the header, and blanks do "
                "not show which is missing. Write NaN in the gap, or save the table as CSV."
            )

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that is there, whatever its case and punctuation.

        A unit in brackets may be left off: 'demand' finds 'Demand (MW)'.
        """
        for name in names:
            bare = {column: re.sub(r" #\d+$", "", column) for column in self.columns}
            for form in (str, name_key, lambda text: name_key(re.sub(r"[(\[（].*[)\]）]", "", text))):
                wanted = name if form is str else name_key(name)
                found = [column for column in self.columns if wanted and form(bare[column]) == wanted]
                if len(found) > 1:
                    raise WrfpostError(
                        f"{self.path}: several columns are named '{name}' ({listing(found)}). "
                        "Rename all but one."
                    )
                if found or name in self.columns:
                    return found[0] if found else name
        return None

    def require(self, *names: str, advice: str = "Rename the one that holds it.") -> str:
        """Like `find`, but a column that is not there is an error, which ends with `advice`."""
        if (column := self.find(*names)) is None:
            raise WrfpostError(
                f"{self.path}: has no column '{names[0]}'. Its columns are {self.known_columns()}. " + advice
            )
        return column

    def advice(self, option: str, otherwise: str) -> str:
        """A remedy that names a command-line option, where the command has the table's options."""
        if self._prefix and option:
            return f"Pass {self._prefix}{option}, or {otherwise}."
        return f"{otherwise[0].upper()}{otherwise[1:]}."

    def fault(self, row: int, column: str, cause: str) -> WrfpostError:
        """An error about one cell, to raise. `row` counts from zero, and `cause` follows the cell's text."""
        cell = self.text(column)[row][:60]
        return WrfpostError(f"{self.path}, line {self.lines[row]}: '{cell}' in column '{column}' {cause}")

    def _parse(self, columns: Iterable[str], **how: object) -> pd.DataFrame:
        names = {str(self.columns.index(column)): column for column in columns}
        frame = pd.read_csv(
            io.BytesIO(self._body),
            sep=self._separator,
            usecols=list(names),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            **how,
        )
        return frame.rename(columns=names)

    def text(self, column: str) -> list[str]:
        """The trimmed cells of a column."""
        cells = self._parse([column], dtype=object)[column].to_numpy()
        return [cell.strip() if isinstance(cell, str) else "" for cell in cells]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the user gave, or that a sample of the rows proves."""
        if self._decimal:
            return {self._decimal}
        cells = [cell for record in self._sample for cell in split(record, self._separator)]
        # Where people write AM and PM and separate by commas, their decimal mark is the point.
        english = self._separator == "," and any(_TWELVE_HOURS.search(cell) for cell in cells)
        return decimal_marks(cells) or ({"."} if english else set())

    def _careful_numbers(self, column: str, largest: float, word: WordReader | None = None) -> np.ndarray:
        codes, cells = pd.factorize(np.array(self.text(column), dtype=object))
        marks = self._marks if self._decimal else column_marks(cells, largest) or self._marks
        if len(marks) != 1:
            point_is_doubtful = bool(marks) or self._separator == ";"
            doubtful = [reads_two_ways(cell) and ("," in cell or point_is_doubtful) for cell in cells]
            if any(doubtful):
                row = int((codes == doubtful.index(True)).argmax())
                raise self.fault(row, column, f"may be a fraction or thousands. {self._decimal_advice()}")
        values = [parse_number(cell, "," if marks == {","} else ".") for cell in cells]
        if word:
            values = [
                word(cell) if value is None else value for cell, value in zip(cells, values, strict=True)
            ]
        if None in values:
            row = int((codes == values.index(None)).argmax())
            raise self.fault(row, column, "is not a number. Mend the cell, or leave it empty.")
        return np.array(values, dtype=float)[codes]

    def _decimal_advice(self) -> str:
        return self.advice("decimal comma (or point)", "save it without thousands separators")

    def matrix(self, columns: Sequence[str], *, largest: float = math.inf) -> np.ndarray:
        """The numbers of several columns, on (row, column), read in one pass. See `numbers`."""
        mark = "," if self._marks == {","} else "."
        try:
            frame = self._parse(columns, dtype=float, decimal=mark, na_values=_FILLS)
            values = frame[list(columns)].to_numpy(float, copy=True)
        except ValueError:
            return np.column_stack([self._careful_numbers(column, largest) for column in columns])
        values[np.isinf(values)] = np.nan
        unproven = self._separator == ";" and not self._marks and largest >= 1000
        if unproven and (np.nan_to_num(values) % 1).any():
            warn(
                f"{self.path}: the points in its numbers were read as decimal marks, not as thousands. "
                + self._decimal_advice()
            )
        return values

    def numbers(
        self,
        column: str,
        *,
        required: bool = False,
        largest: float = math.inf,
        word: WordReader | None = None,
        strict: bool = False,
    ) -> np.ndarray:
        """A column as numbers. An empty cell or a word such as N/A is NaN, or an error if `required`.

        No value of this kind exceeds `largest`, which may settle whether 7,512 is a fraction.
        `word` reads the cells that are no plain numbers. With `strict`, 7.512 between semicolons needs
        proof of its decimal mark too, where otherwise it draws a warning.
        """
        if word or (strict and self._separator == ";" and not self._marks):
            values = self._careful_numbers(column, largest, word)
        else:
            values = self.matrix([column], largest=largest)[:, 0]
        if required and np.isnan(values).any():
            raise self.fault(int(np.isnan(values).argmax()), column, "should be a number. Fill it in.")
        return values

    def unit(self, column: str, units: Mapping[str, float]) -> str:
        """Which of these units a column's name or the row of units states, or ''. Another is an error."""
        below = self.units[column].strip(" ()[]")
        stated = {stated_unit(column, units), stated_unit(f"({below})", units)} - {""}
        if None in stated or len(stated) > 1:
            raise WrfpostError(
                f"{self.path}: the unit of '{f'{column} {below}'.strip()}' is not clear. End the column's "
                f"name with one of {listing(f'({unit})' for unit in units)}."
            )
        return next(filter(None, stated), "")

    def measures(
        self, column: str, units: Mapping[str, float], default: str, *, largest: float = math.inf
    ) -> np.ndarray:
        """A column in the first of `units`. It is in `default` unless it or a cell states another."""
        factor = units[self.unit(column, units) or default]

        def with_unit(cell: str) -> float | None:
            value = parse_measure(cell, units)
            return None if value is None else value / factor

        if any(cell[-1:].isalpha() and not is_missing(cell) for cell in set(self.text(column))):
            return self.numbers(column, largest=largest / factor, word=with_unit) * factor
        return self.numbers(column, largest=largest / factor) * factor

    @cached_property
    def examples(self) -> dict[str, str]:
        """The longest cell of each column in a sample of the rows. A time of midnight is left off."""
        rows = [split(record, self._separator) for record in self._sample]
        return {
            column: max((MIDNIGHT.sub("", row[n]) for row in rows if n < len(row)), key=len, default="")
            for n, column in enumerate(self.columns)
        }

    def time_columns(self) -> list[str]:
        """The column that holds the time, or a date and a clock, or year to second; else nothing."""
        return time_columns(self.examples, self.find)

    def times(self, *, time_format: str | None = None, timezone: str | None = None) -> np.ndarray:
        """Each row's time in UTC, or NaT. `timing.read_timing` takes every option, and says what it did."""
        return read_timing(self, TableOptions(time_format=time_format, timezone=timezone)).times


def _unique(names: list[str]) -> list[str]:
    names = [name or f"column {n}" for n, name in enumerate(names, start=1)]
    return [
        f"{name} #{names[:n].count(name) + 1}" if name in names[:n] else name for n, name in enumerate(names)
    ]


def read_table(
    path: Path,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    prefix: str | None = None,
    ragged: bool = False,
) -> Table:
    """Read a CSV, text (also gzipped) or Excel table.

    Parameters
    ----------
    sheet
        The sheet of a workbook. By default the largest table is read.
    decimal
        'point' or 'comma', where the numbers do not show it.
    header_line
        The line that names the columns, counted from 1. By default it is found.
    prefix
        What the command's options for tables start with, as '--' for `--timezone` and the other
        `TableOptions`. Without it, messages name no option.
    ragged
        Leave it to the caller to `refuse_short_rows`.
    """
    text = table_text(path, sheet, f" Choose another with {prefix}sheet." if prefix else "")
    table = Table(path, text, {"point": ".", "comma": ",", None: None}[decimal], prefix, header_line)
    if not ragged:
        table.refuse_short_rows()
    return table
