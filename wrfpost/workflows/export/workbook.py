"""All of a study's tables as one Excel workbook."""

import math
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from wrfpost.core.output import OutputFolder
from wrfpost.core.progress import progress
from wrfpost.core.version import FORMAT_VERSION, VERSION
from wrfpost.study.results import StudyResults
from wrfpost.workflows.export.names import unused

_MOST_ROWS = 1_048_575  # Excel's limit, less the heading
_LONGEST_NAME = 31
_FIRST = ("losses", "loss_split", "wakes", "findings")
_NUMBERED_CLASSES = ("month", "hour", "sector_deg", "speed_ms")  # in the CSV files, "all" makes them text
_WIDTHS = (8, 40)


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text, even if it looks like a formula or an error, and even when it is edited."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
    cell.data_type = "s"
    if text.lstrip().startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True
    return cell


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str):
        return value if value.isidentifier() else _text(sheet, value)
    return _text(sheet, str(value)) if isinstance(value, float) and math.isinf(value) else value


def _values(name: str, column: pd.Series) -> list[Any]:
    values = column.astype(object).where(column.notna(), None)
    if name in _NUMBERED_CLASSES:
        numbers = pd.to_numeric(column, errors="coerce")
        values = values.where(numbers.isna(), numbers)
    return values.tolist()


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    headings = []
    for number, (name, column) in enumerate(table.items(), start=1):
        texts = [] if column.dtype.kind in "biuf" else column.dropna().unique()[:100]
        width = max(len(str(text)) for text in (name, *texts)) + 3
        sheet.column_dimensions[get_column_letter(number)].width = min(max(width, _WIDTHS[0]), _WIDTHS[1])
        headings.append(_text(sheet, str(name)))
        headings[-1].font = Font(bold=True)
    if headings:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(table) + 1}"
    sheet.append(headings)
    for row in zip(*(_values(str(name), column) for name, column in table.items()), strict=True):
        sheet.append([_cell(sheet, value) for value in row])


def write_workbook(study: StudyResults, folder: OutputFolder) -> None:
    """A sheet for each table, named as its CSV file is. One that is too long for Excel goes on in NAME-2."""
    book = Workbook(write_only=True)
    book.properties.creator = f"wrfpost {VERSION}"
    book.properties.version = str(FORMAT_VERSION)
    book.properties.description = ILLEGAL_CHARACTERS_RE.sub(" ", " ".join([*study.answer, "Times are UTC."]))
    names = [name for name in dict.fromkeys([*_FIRST, *sorted(study.tables)]) if name in study.tables]
    taken: set[str] = set()
    for name in progress(names, "Writing sheets", len(names)):
        table = study.tables[name]
        for start in range(0, max(len(table), 1), _MOST_ROWS):
            _add_sheet(book, unused(name, taken, _LONGEST_NAME), table.iloc[start : start + _MOST_ROWS])
    book.save(folder.path("results.xlsx"))
