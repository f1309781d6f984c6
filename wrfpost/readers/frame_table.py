"""Tables with a row for each frame, such as sites.csv and wake_series.csv."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.table import Table, read_table

_KEYS = ("case", "run", "cluster", "site")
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


def read_frames(path: Path, required: Mapping[str, str]) -> pd.DataFrame:
    """Read every column of a table. `required` maps the names of columns of numbers to the file's names."""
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
            columns[numbers[column]] = table.numbers(column)
        elif column in keys:
            columns[keys[column]] = [re.sub(r"^'(?=\s*[=+\-@])", "", cell) for cell in table.text(column)]
        else:
            columns[f"{column}_given" if column in required else column] = _carried(table, column)
    return pd.DataFrame(columns)
