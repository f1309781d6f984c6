"""The text of a table file, whether it is plain, gzipped or a sheet of an Excel workbook."""

import csv
import gzip
import io
import warnings
import zipfile
import zlib
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from wrfpost.core.errors import WrfpostError, listing, suggest, warn
from wrfpost.core.text import decode, read_bytes
from wrfpost.readers.table.layout import find_layout, records_of

_DAY_ZERO = datetime(1899, 12, 31)  # Excel keeps the clock time 24:00 as the day after this


def _cell_text(value: Any) -> str:
    """A cell as text. Times are rounded, because Excel keeps them as inexact fractions of a day."""
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime) and abs(value - _DAY_ZERO) < timedelta(days=2):
        value -= _DAY_ZERO
    if isinstance(value, datetime):
        return (value + timedelta(microseconds=500_000)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, float) and value != int(value):
        return f"{value!r}0" if repr(value)[-4:-3] == "." else repr(value)  # 1.234 is not thousands here
    return "" if value is None else " ".join(str(value).split())


def _sheet_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs write a wrong size
    rows = [[_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(r + [""] * (width - len(r)) for r in rows)
    return text.getvalue()


def _workbook_text(data: bytes, path: Path, sheet: str | None, advice: str) -> str:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            texts = {
                page.title: _sheet_text(page)
                for page in book.worksheets
                if (page.title.lower() == sheet.lower() if sheet else page.sheet_state == "visible")
            }
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, OSError, SyntaxError, TypeError):
        raise WrfpostError(
            f"{path}: is a zip archive but no readable Excel workbook. Unpack it, or save the table as CSV."
        ) from None
    if sheet and not texts:
        raise WrfpostError(f"{path}: has no sheet '{sheet}'. {suggest(sheet, names)}")
    tables = [name for name, text in texts.items() if find_layout(records_of(text)[0])]
    chosen = max(tables, key=lambda name: len(texts[name]), default="")
    if len(tables) > 1:
        warn(f"{path}: of the sheets {listing(tables)}, the largest was read: '{chosen}'.{advice}")
    return texts.get(chosen, "")


def table_text(path: Path, sheet: str | None = None, advice: str = "") -> str:
    """The text of a table file. `advice` says how to choose another sheet."""
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error):
            raise WrfpostError(f"{path}: is a damaged or cut-off gzip file. Fetch it again.") from None
    if data.startswith(b"PK\x03\x04"):
        return _workbook_text(data, path, sheet, advice)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise WrfpostError(f"{path}: is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    return decode(data, path)
