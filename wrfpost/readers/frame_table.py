"""Tables with a row for each frame, such as sites.csv and wake_series.csv."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.core.period import Period
from wrfpost.core.progress import say_how_read
from wrfpost.readers.parsers.units import LENGTH_UNITS, SPEED_UNITS, unit_name
from wrfpost.readers.table import Table, read_table

_KEYS = ("case", "run", "cluster", "site", "reaches_edge")
_UNITS = {"wind_speed_ms": "m/s", "pblh_m": "m"}
_OTHER_UNITS = {*SPEED_UNITS, *LENGTH_UNITS} - {"m/s", "m"}
_NUMBER = re.compile(r"(?:[-+−]?(?!0\d)[\d.,]{1,15}(?:[eE][-+]?\d+)?|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?)?")


def _carried(table: Table, column: str) -> object:
    """A column that is only passed on: as numbers if all its cells plainly are, and otherwise as text."""
    cells = table.text(column)
    if not all(map(_NUMBER.fullmatch, cells)):
        return cells
    try:
        values = table.numbers(column)
    except WrfpostError:
        return cells
    whole = (np.nan_to_num(values) % 1 == 0).all() and not (np.abs(values) > 1e15).any()
    return pd.array(values, "Int64") if whole else values


def _check_unit(table: Table, column: str, name: str) -> None:
    """Refuse a column whose header or units row states another unit than the one in `name`."""
    words = re.split(r"[\s_,()\[\]]+", f"{column} {table.units[column]}".lower())
    stated = next((word for word in words if unit_name(word) in _OTHER_UNITS), None)
    if stated and name in _UNITS:
        raise WrfpostError(
            f"{table.path}: '{column}' is in {stated}. Convert it to {_UNITS[name]}, and rename it."
        )


def read_frames(path: Path, required: Mapping[str, str], period: Period) -> pd.DataFrame:
    """Read every column of a table, in a period. `required` maps columns of numbers to the file's names."""
    table = read_table(path)
    numbers = {
        table.require(given, advice=f"Pass --column {name}=NAME for the one that holds it."): name
        for name, given in required.items()
    }
    if len(numbers) < len(required):
        raise WrfpostError(f"{path}: one column is named for two quantities. Check --column.")
    keys = {table.find(key): key for key in _KEYS}
    columns: dict[str, object] = {}
    for column in table.columns:
        if column in numbers:
            _check_unit(table, column, numbers[column])
            columns[numbers[column]] = table.numbers(column)
        elif column in keys:
            columns[keys[column]] = [re.sub(r"^'(?=\s*[=+\-@])", "", cell) for cell in table.text(column)]
        else:
            columns[f"{column}_given" if column in required else column] = _carried(table, column)
    used = "; ".join(f"{name} from '{column}'" for column, name in numbers.items())
    say_how_read(path, f"table of {counted(len(table), 'frame')}; {used}.")
    frames = pd.DataFrame(columns)
    if not period.is_bounded:
        return frames
    return frames[period.required(table.times(), path, ending=True)].reset_index(drop=True)
