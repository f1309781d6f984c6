"""WRF's own turbine files: the layout, and a table for each type.

These readers take whatever is unambiguous. Whether WRF itself could read a file is for `wrfpost check`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.core.limits import MAX_TURBINES
from wrfpost.core.text import read_text
from wrfpost.core.turbine import Turbine


@dataclass(frozen=True, eq=False)
class TurbineList:
    """The rows of a layout file: latitude and longitude, or else WRF's 1-based i and j, and a type."""

    path: Path
    by_index: bool
    positions: np.ndarray
    types: np.ndarray


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if fields := line.replace(",", " ").split():
            yield number, fields


def _numbers(path: Path, record: tuple[int, list[str]], *names: str) -> list[float]:
    line, fields = record
    try:
        values = [float(re.sub("[dD]", "e", field)) for field in fields[: len(names)]]
    except ValueError:
        values = []
    if len(values) < len(names) or not np.isfinite(values).all():
        raise WrfpostError(
            f"{path}, line {line}: expected {', '.join(names)}, but found '{' '.join(fields)[:60]}'. "
            "Give numbers with decimal points, separated by blanks, and no header or comment line."
        )
    return values


def _refuse_decimal_commas(path: Path) -> None:
    """Fortran reads '40,67 -70,81 1' as five values, which would silently give other numbers."""
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if "." not in line and re.search(r"\d,\d+[ \t;]+-?\d|\d[ \t;]+-?\d+,\d", line):
            raise WrfpostError(
                f"{path}, line {number}: '{line.strip()[:60]}' has decimal commas, which WRF reads as "
                "separators. Write decimal points."
            )


def read_turbine_list(path: Path, *, bare: bool = False) -> TurbineList:
    """Read windturbines.txt, windturbines-ij.txt or MAV's windturbines-ll.txt, known by their names.

    With `bare`, a file may have only two columns, which WRF cannot read. Its types are then 0.
    """
    name = path.name.lower()
    if "-xy" in name:
        raise WrfpostError(
            f"{path}: MAV moves an x-y layout to a place of its own choosing, so the turbines' cells are "
            "not known. Use windturbines-ll.txt, with windfarm_ij = 2."
        )
    _refuse_decimal_commas(path)
    by_index = "-ij" in name
    columns = ("i", "j") if by_index else ("latitude", "longitude")
    records = list(_records(path))
    if bare and {len(fields) for _, fields in records} == {2}:
        places = np.array([_numbers(path, record, *columns) for record in records])
        return TurbineList(path, by_index, places, np.zeros(len(places), int))
    names = (*columns, "farm", "type") if "-ll" in name else (*columns, "type")
    rows: list[tuple[float, float, float]] = []
    for record in records:
        first, second, *_, kind = _numbers(path, record, *names)
        where = f"{path}, line {record[0]}"
        if kind != int(kind) or not 1 <= kind < 1e6:
            raise WrfpostError(f"{where}: the type is {kind:g}. It must be a whole number from 1.")
        if by_index and (first != int(first) or second != int(second)):
            raise WrfpostError(f"{where}: cell indices must be whole numbers, not {first:g} and {second:g}.")
        if not by_index and (abs(first) > 90 or abs(second) > 360):
            raise WrfpostError(f"{where}: {first:g}, {second:g} is no place. Give latitude, then longitude.")
        if len(rows) == MAX_TURBINES:
            raise WrfpostError(f"{path}: lists more than {MAX_TURBINES:,} turbines, which is the limit.")
        rows.append((first, second, kind))
    if not rows:
        raise WrfpostError(f"{path}: lists no turbines, so WRF ran, or would run, without any.")
    table = np.array(rows)
    return TurbineList(path, by_index, table[:, :2], table[:, 2].astype(int))


def table_name(turbine_type: int) -> str:
    """The name under which WRF looks for a type's table."""
    return f"wind-turbine-{turbine_type}.tbl"


def read_turbine_table(path: Path) -> Turbine:
    """Read a wind-turbine-N.tbl. As in WRF, rows beyond the stated count are ignored."""
    _refuse_decimal_commas(path)
    records = list(_records(path))
    if len(records) < 2:
        raise WrfpostError(f"{path}: is not a turbine table: it needs a row count, a header line and rows.")
    count = int(_numbers(path, records[0], "the number of rows")[0])
    hub, diameter, standing, rating = _numbers(
        path, records[1], "hub height", "rotor diameter", "standing thrust coefficient", "rating in MW"
    )
    if not 2 <= count <= len(records) - 2:
        raise WrfpostError(
            f"{path}: states {count} rows, but has {len(records) - 2}. Correct the first line."
        )
    rows = [
        _numbers(path, row, "speed", "thrust coefficient", "power in kW") for row in records[2 : 2 + count]
    ]
    speed, thrust, power = np.array(rows).T
    return Turbine(str(path), hub, diameter, rating, speed, thrust, power, standing)
