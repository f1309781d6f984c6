"""Layout files and turbine tables, read exactly as WRF's list-directed Fortran reads them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.core.limits import MAX_TURBINES
from wrfpost.core.text import read_bytes
from wrfpost.core.turbine import Turbine
from wrfpost.namelists.findings import Finding, finding
from wrfpost.readers.namelist import parse_value, unreadable_form
from wrfpost.readers.turbine_curves import rotor_can_give

MAX_ROWS = MAX_TYPE = 100
_COLUMNS: dict[str, dict[str, type]] = {
    "ij": {"i": int, "j": int, "type": int},
    "xy": {"x": float, "y": float, "farm": int, "type": int},
    "ll": {"latitude": float, "longitude": float, "farm": int, "type": int},
    "": {"latitude": float, "longitude": float, "type": int},
}
_TABLE_COUNT: dict[str, type] = {"the row count": int}
_TABLE_HEADER: dict[str, type] = dict.fromkeys(("hub height", "diameter", "standing thrust", "rating"), float)
_TABLE_ROW: dict[str, type] = dict.fromkeys(("speed", "thrust coefficient", "power"), float)
_DECIMAL_COMMAS = re.compile(r"\d,\d+[ \t;]+-?\d|\d[ \t;]+-?\d+,\d")


def fortran_lines(path: Path) -> tuple[list[str], list[Finding]]:
    """The lines of a text file as Fortran sees them, or else the reason why it sees none."""
    try:
        data = read_bytes(path)
    except WrfpostError as error:
        return [], [finding("unreadable", path, None, str(error).removeprefix(f"{path}: "))]
    cause = "it starts with a byte-order mark." if data.startswith(b"\xef\xbb\xbf") else unreadable_form(data)
    if cause:
        return [], [finding("encoding", path, 1, cause)]
    text = data.decode("utf-8", errors="replace")
    return [line.rstrip("\r") for line in text.removesuffix("\n").split("\n")] if text else [], []


def _numbers(line: str, columns: dict[str, type]) -> list[float] | str:
    """The numbers that Fortran reads from a line, or else what is wrong with it."""
    text = line.strip(" \t")
    if not text:
        return "the line is blank."
    words = re.split(r"[ \t]*,[ \t]*|[ \t]+", text)
    if "." not in text and len(words) > len(columns) and _DECIMAL_COMMAS.search(text):
        return f"'{text[:50]}' has decimal commas, which Fortran takes for separators."
    values = [parse_value(word) for word in words[: len(columns)]]
    if len(values) < len(columns) or any(type(value) not in (int, float) for value in values):
        return f"expected {', '.join(columns)}, but found '{text[:50]}'."
    for (name, kind), value in zip(columns.items(), values, strict=True):
        if kind is int and type(value) is not int:
            return f"{name} is written as {value}, but must be a whole number without a point."
    return [float(value) for value in values]


@dataclass
class LayoutFile:
    """The rows that WRF can read from a layout file, with their line numbers."""

    path: Path
    by_index: bool
    by_latitude: bool
    rows: list[list[float]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def types(self) -> dict[int, int]:
        """The first line of each turbine type."""
        return {int(row[-1]): line for row, line in zip(self.rows[::-1], self.lines[::-1], strict=True)}

    def report(self, code: str, lines: list[int], problem: str) -> None:
        """Record one finding for all the lines that share a fault."""
        if lines:
            more = f" ({counted(len(lines) - 1, 'later line')} too)" if len(lines) > 1 else ""
            self.findings.append(finding(code, self.path, lines[0], f"{problem[:-1]}{more}."))


def _repeats(keys: list[object], lines: list[int]) -> list[int]:
    first: dict[object, int] = {}
    return [line for key, line in zip(keys, lines, strict=True) if first.setdefault(key, line) != line]


def _judge_rows(layout: LayoutFile, for_mav: bool) -> None:
    numbered = list(zip(layout.lines, layout.rows, strict=True))
    if not layout.by_index:
        repeats = _repeats([tuple(row[:2]) for row in layout.rows], layout.lines)
        layout.report("repeated-turbine", repeats, "an earlier line has the same position.")
    if for_mav:
        blocks = [(farm, next(rows)[0]) for farm, rows in groupby(numbered, key=lambda item: item[1][2])]
        resumed = _repeats([farm for farm, _ in blocks], [line for _, line in blocks])
        layout.report("mav-farm-order", resumed, "a farm id comes back after another.")
    else:
        beyond = [line for line, row in numbered if not 1 <= row[-1] <= MAX_TYPE]
        layout.report("turbine-type", beyond, f"the type is not from 1 to {MAX_TYPE}.")


def check_layout(path: Path) -> LayoutFile:
    """Read a layout file of the kind that its name says."""
    kind = next(kind for kind in _COLUMNS if not kind or f"windturbines-{kind}" in path.name)
    lines, findings = fortran_lines(path)
    layout = LayoutFile(path, kind == "ij", kind in ("", "ll"), findings=findings)
    if len(lines) > MAX_TURBINES:
        raise WrfpostError(f"{path}: has more than {MAX_TURBINES:,} lines, which is the limit for turbines.")
    if not lines and not findings:
        findings.append(finding("layout-empty", path, None, "the file is empty."))
    bad: dict[int, str] = {}
    for number, line in enumerate(lines, start=1):
        row = _numbers(line, _COLUMNS[kind])
        if isinstance(row, str):
            bad[number] = row
        elif layout.by_latitude and (abs(row[0]) > 90 or abs(row[1]) > 360):
            bad[number] = f"{row[0]:g}, {row[1]:g} is not a latitude followed by a longitude."
        else:
            layout.rows.append(row)
            layout.lines.append(number)
    layout.report("layout-line", list(bad), next(iter(bad.values()), ""))
    _judge_rows(layout, for_mav=kind in ("xy", "ll"))
    return layout


def _judge_curve(turbine: Turbine, path: Path, lines: list[int]) -> Iterator[Finding]:
    """`lines` are those of the header and of each row."""
    speed, thrust, peak = turbine.speed, turbine.thrust_coefficient, float(turbine.power_kw.max())
    if speed[0] == 0:
        yield finding("table-zero-speed", path, lines[1], "the first row is at 0 m/s.")
    if thrust.max() > 2:
        problem = f"the thrust coefficient reaches {thrust.max():g}."
        yield finding("table-values", path, lines[1 + int(thrust.argmax())], problem)
    elif not thrust.any():
        yield finding("table-values", path, lines[1], "the thrust coefficient is zero in every row.")
    if not 0 <= turbine.standing_thrust_coefficient <= 2:
        problem = f"the standing thrust coefficient is {turbine.standing_thrust_coefficient:g}."
        yield finding("table-impossible", path, lines[0], problem)
    if not rotor_can_give(speed, turbine.power_kw, turbine.rotor_diameter):
        problem = f"no rotor of {turbine.rotor_diameter:g} m gives this curve, which peaks at {peak:g} kW."
        yield finding("table-impossible", path, lines[0], problem)
    if turbine.hub_height < turbine.rotor_diameter / 2:
        problem = (
            f"a rotor of {turbine.rotor_diameter:g} m on a hub of {turbine.hub_height:g} m is in the ground."
        )
        yield finding("table-line", path, lines[0], problem)
    if abs(peak / 1000 / turbine.rated_power_mw - 1) > 0.05:
        problem = f"the rating is {turbine.rated_power_mw:g} MW, but the curve peaks at {peak:g} kW."
        yield finding("table-rating", path, lines[0], problem)
    most = float(turbine.power(np.linspace(speed[0], speed[-1], 2000)).max())
    if most > 1.02 * peak:
        problem = f"between rows, power reaches {100 * (most / peak - 1):.1f}% above the curve's peak."
        yield finding("table-overshoot", path, None, problem)
    if thrust[-1] > max(0.25, turbine.standing_thrust_coefficient):
        yield finding(
            "cut-out-thrust", path, lines[-1], f"the last row's thrust coefficient is {thrust[-1]:g}."
        )


def check_table(path: Path) -> tuple[Turbine | None, list[Finding]]:
    """Read a turbine table. The turbine is None if WRF would not get one from it."""
    lines, findings = fortran_lines(path)
    if findings:
        return None, findings
    records = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
    values: list[list[float]] = []
    for number, line in records:
        row = _numbers(line, (_TABLE_COUNT, _TABLE_HEADER, _TABLE_ROW)[min(len(values), 2)])
        if len(values) >= 2 and len(values) - 2 >= values[0][0]:
            if not isinstance(row, str):
                problem = f"rows go on beyond the {values[0][0]:g} that the first line states."
                findings.append(finding("table-extra-rows", path, number, problem))
            break
        if isinstance(row, str):
            return None, [finding("table-line", path, number, row)]
        values.append(row)
    if len(values) < 2 or len(values) - 2 < values[0][0]:
        stated = f"states {values[0][0]:g} rows, but has {max(len(values) - 2, 0)}" if values else "is empty"
        return None, [finding("table-short", path, 1, f"the table {stated}.")]
    if values[0][0] > MAX_ROWS:
        findings.append(finding("table-long", path, records[0][0], f"the table has {values[0][0]:g} rows."))
    numbers = [number for number, _ in records[1 : len(values)]]
    (hub, diameter, standing, rating), (speed, thrust, power) = values[1], np.reshape(values[2:], (-1, 3)).T
    try:
        turbine = Turbine("", hub, diameter, rating, speed, thrust, power, standing)
    except WrfpostError as error:
        falls = np.flatnonzero(np.diff(speed) <= 0)
        problem = str(error).removeprefix(": ").split(". ")[0].rstrip(".") + "."
        return None, [finding("table-values", path, numbers[falls[0] + 2 if falls.size else 0], problem)]
    return turbine, [*findings, *_judge_curve(turbine, path, numbers)]
