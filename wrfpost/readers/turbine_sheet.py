"""From what a file says of a turbine, in whichever form and unit, to a checked curve of power in kW."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.errors import Incomplete, WrfpostError, warn
from wrfpost.core.progress import say_how_read
from wrfpost.core.turbine import Turbine
from wrfpost.readers.measures import rating_unit
from wrfpost.readers.parsers.units import POWER_UNITS

AIR_DENSITY = 1.225  # kg/m³
NO_THRUST = "has no thrust coefficient, and wakes cannot be computed without one"

_POWER_COEFFICIENTS = (0.08, 0.8)  # at half power, every real turbine lies well between these
_HIGHEST_SPECIFIC_POWER = 1500.0  # W for each m² swept. Real turbines have 200 to 600.
_STRAIGHT_ENOUGH = 0.005  # of the peak power, which is also how closely WRF's table must follow a curve
_LEVEL = 0.02  # Two rows whose power differs by a smaller share lie on the plateau of rated power.
# Rows at these speeds in m/s follow U³ within 0.2%, and leave half of WRF's 100 rows for the plateau.
_FINE_SPEEDS = np.r_[np.arange(0, 6, 0.125), np.arange(6, 100, 0.25)]

Curve = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Sheet:
    """What a file says of a turbine.

    Attributes
    ----------
    origin
        The format, and where in it the curves were found.
    power, unit
        Speeds in m/s, and values in W, kW, MW or 'Cp'. The unit is '' if the file does not say.
    hub_heights
        In m. A file may offer several.
    rating
        In W, kW or MW. The rotor's size tells which.
    """

    origin: str
    name: str
    power: Curve
    unit: str
    thrust: Curve
    hub_heights: tuple[float, ...] = ()
    rotor_diameter: float | None = None
    rating: float | None = None
    standing_thrust: float | None = None
    cut_in: float | None = None
    cut_out: float | None = None
    density: float | None = None
    efficiency: float | None = None


def assemble(sheet: Sheet, path: Path, hub_height: float | None, rotor_diameter: float | None) -> Turbine:
    """The turbine of a sheet. The sizes in m serve where it does not settle them."""
    hub, diameter = _sizes(sheet, path, hub_height, rotor_diameter)
    for speed, _ in (sheet.power, sheet.thrust):
        Turbine(str(path), 1, 1, 1, speed, np.zeros_like(speed), np.zeros_like(speed))  # checks the speeds
    rating = sheet.rating and sheet.rating / round(1 / POWER_UNITS[rating_unit(sheet.rating, diameter)])
    unit = sheet.unit or _power_unit(sheet.power, diameter)
    if unit == "Cp":
        speed, power = _power_from_cp(sheet, diameter, rating, path)
    else:
        speed = sheet.power[0]
        power = sheet.power[1] * _kilowatts(unit)
    rows = _rows(sheet, speed, power, path)
    turbine = Turbine(
        name=str(path),
        hub_height=hub,
        rotor_diameter=diameter,
        rated_power_mw=rating or float(f"{power.max() / 1000:.3g}"),
        speed=rows,
        thrust_coefficient=np.interp(rows, *sheet.thrust),
        power_kw=np.interp(rows, speed, power),
    )
    if sheet.standing_thrust is not None:
        turbine = replace(turbine, standing_thrust_coefficient=sheet.standing_thrust)
    power_text = "power from Cp" if unit == "Cp" else f"power in {unit}"
    accept(turbine, path, f"{sheet.origin}; {power_text}{'' if sheet.unit else ', by the size of the rotor'}")
    return replace(turbine, name=sheet.name or path.stem)


def _sizes(sheet: Sheet, path: Path, hub_height: float | None, diameter: float | None) -> tuple[float, float]:
    hub = sheet.hub_heights[0] if len(sheet.hub_heights) == 1 else hub_height
    diameter = sheet.rotor_diameter or diameter
    if hub and diameter:
        return hub, diameter
    if diameter and sheet.hub_heights:
        offered = ", ".join(f"{height:g}" for height in sheet.hub_heights)
        raise Incomplete(
            f"{path}: offers the hub heights {offered} m. Choose one with --hub-height, or with hub_height "
            "under `turbine`."
        )
    missing = [size for size, value in (("hub_height", hub), ("rotor_diameter", diameter)) if not value]
    options = " and ".join(f"--{size.replace('_', '-')}" for size in missing)
    raise Incomplete(
        f"{path}: states no {' or '.join(missing)}. Give {options} in m, or those keys under `turbine`."
    )


def _rows(sheet: Sheet, speed: np.ndarray, power: np.ndarray, path: Path) -> np.ndarray:
    """The speeds of both curves, from cut-in to cut-out."""
    running = speed[power > 0]
    if not running.size:
        raise WrfpostError(f"{path}: the curve gives no power at any speed. Check the power column.")
    low = max(sheet.cut_in or 0, speed[0])
    high = min(sheet.cut_out or np.inf, speed[-1])
    thrust_speed = sheet.thrust[0]
    # Rows that were added to a curve of Cp lie between the file's own, and say nothing of where it runs.
    own = running[np.isin(running, sheet.power[0])]
    if thrust_speed[0] > max(low, own[0]) + 0.01 or thrust_speed[-1] < min(high, own[-1]) - 0.01:
        raise WrfpostError(f"{path}: {NO_THRUST}, at some of the speeds at which it runs. Extend the curve.")
    rows = np.union1d(np.union1d(speed, thrust_speed), [low, high])
    return rows[(rows >= low) & (rows <= high)]


def _kilowatts(unit: str) -> float:
    return round(1000 * POWER_UNITS[unit], 9)


def _wind_power_kw(speed: Any, diameter: float, density: float = AIR_DENSITY) -> Any:
    return 0.5 * density * np.pi * diameter**2 / 4 * speed**3 / 1000


def rotor_can_give(speed: np.ndarray, power_kw: np.ndarray, diameter: float) -> bool:
    """Whether a rotor of this size could give this power, judged where the curve passes half its peak."""
    row = np.argmax(power_kw >= power_kw.max() / 2)
    wind = _wind_power_kw(speed[row], diameter)
    return bool(_POWER_COEFFICIENTS[0] * wind < power_kw[row] < _POWER_COEFFICIENTS[1] * wind)


def _power_unit(curve: Curve, diameter: float) -> str:
    """The units lie a thousandfold apart, so the size of the rotor allows at most one."""
    speed, values = curve
    possible = (
        unit for unit in ("W", "kW", "MW") if rotor_can_give(speed, values * _kilowatts(unit), diameter)
    )
    return next(possible, "kW")


def _power_from_cp(sheet: Sheet, diameter: float, rating: float | None, path: Path) -> Curve:
    """P = ½ ρ A Cp U³ η in kW, up to the rating, with Cp read linearly between its rows.

    Power is curved between such rows, so rows are added unless straight lines come near enough. Between
    two rows of the same power the turbine is at its limit, and the line stays straight.
    """
    rows, coefficients = sheet.power

    def unlimited(speed: np.ndarray) -> np.ndarray:
        wind = _wind_power_kw(speed, diameter, sheet.density or AIR_DENSITY)
        return np.interp(speed, rows, coefficients) * wind * (sheet.efficiency or 1)

    limit = 1000 * rating if rating else unlimited(rows).max()
    if sheet.efficiency is None:
        warn(
            f"{path}: gives power coefficients and no generator efficiency. They make "
            f"{unlimited(rows).max() / 1000:.2f} MW at most, at {AIR_DENSITY} kg/m³. If that is the rotor's "
            "power, add generator_efficiency."
        )
    power = np.minimum(unlimited(rows), limit)
    added = []
    for row in range(rows.size - 1):
        ends = power[row : row + 2]
        is_level = abs(ends[1] - ends[0]) <= _LEVEL * ends.max()
        is_padding = ends[1] == 0 or rows[row] == coefficients[row] == 0  # an idle row at either end
        if is_level or is_padding:
            continue
        speed = _FINE_SPEEDS[(rows[row] + 0.01 < _FINE_SPEEDS) & (rows[row + 1] - 0.01 > _FINE_SPEEDS)]
        added += _up_to_limit(np.r_[rows[row], speed, rows[row + 1]], unlimited, limit)
    fine = np.union1d(rows, added)
    fine_power = np.minimum(unlimited(fine), limit)
    if np.abs(fine_power - np.interp(fine, rows, power)).max() <= _STRAIGHT_ENOUGH * power.max():
        return rows, power
    return fine, fine_power


def _up_to_limit(speed: np.ndarray, unlimited: Any, limit: float) -> list[float]:
    """Those speeds at which the power is below its limit, and those between them at which it crosses it."""
    excess = unlimited(speed) - limit
    before = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    share = excess[before] / (excess[before] - excess[before + 1])
    crossings = (speed[before] + share * np.diff(speed)[before]).round(3)
    return [*speed[excess <= 0], *crossings[(crossings > speed[0]) & (crossings < speed[-1])]]


def accept(turbine: Turbine, path: Path, origin: str) -> None:
    """Refuse a curve that no turbine has, and else say how the file was read."""
    peak = turbine.power_kw.max() / 1000
    if not rotor_can_give(turbine.speed, turbine.power_kw, turbine.rotor_diameter):
        raise WrfpostError(
            f"{path}: no rotor of {turbine.rotor_diameter:g} m gives this curve, which peaks at "
            f"{peak:.4g} MW. Check the diameter, the unit of power, and the unit of any speeds that are "
            "not in m/s."
        )
    if not turbine.thrust_coefficient[turbine.power_kw > 0].any():
        raise Incomplete(f"{path}: {NO_THRUST}: it is zero throughout. Use a curve that has it.")
    if turbine.thrust_coefficient.max() > 2 or not 0 <= turbine.standing_thrust_coefficient <= 2:
        raise WrfpostError(f"{path}: a thrust coefficient lies outside 0 to 2. Give no force or percentage.")
    if not 0.1 < peak / turbine.rated_power_mw < 10:
        raise WrfpostError(
            f"{path}: is rated {turbine.rated_power_mw:g} MW, but peaks at {peak:.4g} MW. Check the units."
        )
    if abs(peak / turbine.rated_power_mw - 1) > 0.03:
        warn(
            f"{path}: is rated {turbine.rated_power_mw:g} MW, but its curve peaks at {peak:.4g} MW. "
            "Capacity and capacity factors use the rating; power uses the curve."
        )
    if 1e6 * peak / (np.pi * turbine.rotor_diameter**2 / 4) > _HIGHEST_SPECIFIC_POWER:
        warn(
            f"{path}: reaches {peak:.4g} MW, far more than any turbine with a rotor of "
            f"{turbine.rotor_diameter:g} m. If its curve of Cp does not fall in strong wind, add rated_power."
        )
    say_how_read(
        path,
        f"{origin}; {turbine.rated_power_mw:g} MW, hub {turbine.hub_height:g} m, rotor "
        f"{turbine.rotor_diameter:g} m, speeds from {turbine.speed[0]:.3g} to {turbine.speed[-1]:.3g} m/s.",
    )
