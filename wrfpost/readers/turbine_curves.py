"""A turbine's curves from a WRF table, a CSV or Excel table, WAsP, FLORIS, windIO or NREL's archive."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.text import read_text
from wrfpost.core.turbine import Turbine
from wrfpost.readers.turbine_files import read_turbine_table
from wrfpost.readers.windio import YAML_SUFFIXES, follow, read_windio

_AIR_DENSITY = 1.225  # kg/m³
_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
_POWER_COEFFICIENTS = (0.08, 0.8)  # at half power, every real turbine lies well between these
_NO_THRUST = "has no thrust coefficient, and wakes cannot be computed without one"

Curve = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _Sheet:
    """What a file says of a turbine. `power` is in `unit`: w, kw, mw, cp, or '' if the file does not say."""

    name: str
    power: Curve
    unit: str
    thrust: Curve
    hub_height: float | None = None
    rotor_diameter: float | None = None
    rated_power_mw: float | None = None
    standing_thrust: float | None = None
    operating: tuple[float | None, float | None] = (None, None)
    density: float | None = None
    efficiency: float | None = None


def read_turbine(path: Path, hub_height: float | None = None, rotor_diameter: float | None = None) -> Turbine:
    """Read a turbine, by the file's ending. The sizes in m serve where the file states none."""
    suffix = path.suffix.lower()
    if suffix == ".tbl":
        turbine = replace(read_turbine_table(path), name=path.stem)
        _check_curves(turbine, path)
        return turbine
    if suffix == ".wtg":
        sheet = _read_wasp(path)
    elif suffix in YAML_SUFFIXES:
        sheet = _yaml_sheet(read_windio(path), path)
    else:
        sheet = _read_columns(path)
    sizes = {
        "hub_height": sheet.hub_height or hub_height,
        "rotor_diameter": sheet.rotor_diameter or rotor_diameter,
    }
    return _assemble(replace(sheet, **sizes), path)  # type: ignore[arg-type]


def windio_turbine(content: dict[str, Any], path: Path) -> Turbine:
    """The turbine that a windIO plant file describes or includes."""
    return _assemble(_yaml_sheet(content, path), path)


def _assemble(sheet: _Sheet, path: Path) -> Turbine:
    if not (sheet.hub_height and sheet.rotor_diameter):
        missing = [size for size in ("hub_height", "rotor_diameter") if not getattr(sheet, size)]
        options = " and ".join(f"--{size.replace('_', '-')}" for size in missing)
        raise WrfpostError(
            f"{path}: states no {' or '.join(missing)}. Give {options} in m, or those keys under `turbine`."
        )
    for speed, _ in (sheet.power, sheet.thrust):
        Turbine(str(path), 1, 1, 1, speed, np.zeros_like(speed), np.zeros_like(speed))  # checks the speeds
    speed, power = sheet.power[0], _power_kw(sheet, sheet.rotor_diameter, path)
    running = speed[power > 0]
    if not running.size:
        raise WrfpostError(f"{path}: the curve gives no power at any speed. Check the power column.")
    low, high = max(sheet.operating[0] or 0, speed[0]), min(sheet.operating[1] or np.inf, speed[-1])
    if (
        sheet.thrust[0][0] > max(low, running[0]) + 0.01
        or sheet.thrust[0][-1] < min(high, running[-1]) - 0.01
    ):
        raise WrfpostError(f"{path}: {_NO_THRUST}, at some of the speeds at which it runs. Extend the curve.")
    rows = np.union1d(np.union1d(speed, sheet.thrust[0]), [low, high])
    rows = rows[(rows >= low) & (rows <= high)]
    rating = sheet.rated_power_mw or float(f"{power.max() / 1000:.3g}")
    curves = (np.interp(rows, *sheet.thrust), np.interp(rows, speed, power))
    turbine = Turbine(str(path), sheet.hub_height, sheet.rotor_diameter, rating, rows, *curves)
    if sheet.standing_thrust is not None:
        turbine = replace(turbine, standing_thrust_coefficient=sheet.standing_thrust)
    _check_curves(turbine, path)
    return replace(turbine, name=sheet.name or path.stem)


def _wind_power_kw(speed: Any, diameter: float, density: float = _AIR_DENSITY) -> Any:
    return 0.5 * density * np.pi * diameter**2 / 4 * speed**3 / 1000


def rotor_can_give(speed: np.ndarray, power_kw: np.ndarray, diameter: float) -> bool:
    """Whether a rotor of this size could give this power, judged where the curve passes half its peak."""
    row = np.argmax(power_kw >= power_kw.max() / 2)
    wind = _wind_power_kw(speed[row], diameter)
    return bool(_POWER_COEFFICIENTS[0] * wind < power_kw[row] < _POWER_COEFFICIENTS[1] * wind)


def _power_kw(sheet: _Sheet, diameter: float, path: Path) -> np.ndarray:
    speed, values = sheet.power
    if sheet.unit != "cp":
        # The units lie a thousandfold apart, so the size of the rotor allows at most one.
        possible = (size for size in _KILOWATTS.values() if rotor_can_give(speed, values * size, diameter))
        return values * (_KILOWATTS.get(sheet.unit) or next(possible, 1.0))
    power = values * _wind_power_kw(speed, diameter, sheet.density or _AIR_DENSITY) * (sheet.efficiency or 1)
    if sheet.efficiency is None:
        warn(
            f"{path}: gives power coefficients and no generator efficiency. "
            f"They make {power.max() / 1000:.2f} "
            f"MW at most, at {_AIR_DENSITY} kg/m³. If that is the rotor's power, add generator_efficiency."
        )
    return np.minimum(power, 1000 * (sheet.rated_power_mw or np.inf))


def _check_curves(turbine: Turbine, path: Path) -> None:
    peak = turbine.power_kw.max() / 1000
    if not rotor_can_give(turbine.speed, turbine.power_kw, turbine.rotor_diameter):
        raise WrfpostError(
            f"{path}: no rotor of {turbine.rotor_diameter:g} m gives this curve, "
            f"which peaks at {peak:.4g} MW. "
            "Check the diameter, the unit of power, and that speeds are in m/s."
        )
    if not turbine.thrust_coefficient[turbine.power_kw > 0].any():
        raise WrfpostError(f"{path}: {_NO_THRUST}: it is zero throughout. Use a curve that has it.")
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


def _number(value: Any, name: str, path: Path) -> float | None:
    if value is None:
        return None
    try:
        if 0 <= float(value) < np.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise WrfpostError(f"{path}: {name} is '{str(value)[:40]}'. It must be a number, and not negative.")


def _curve(speeds: Any, values: Any, name: str, path: Path) -> Curve:
    if not (isinstance(speeds, list) and isinstance(values, list)) or len(speeds) != len(values):
        raise WrfpostError(f"{path}: {name} needs a list of speeds, and a list of values as long.")
    columns = ([_number(item, f"a value in {name}", path) for item in items] for items in (speeds, values))
    speed, value = (np.array(column, float) for column in columns)
    if np.isnan([speed, value]).any():
        raise WrfpostError(f"{path}: {name} has a gap. Fill it in, or remove that row.")
    return speed, value


def _read_columns(path: Path, notes: dict[str, Any] | None = None) -> _Sheet:
    from wrfpost.readers.table import read_table

    table = read_table(path)
    speed_column = table.require("wind_speed", "speed", "wind_speed_ms", "speed_ms", "ws", "wind", "u", "v")
    thrust_column = table.find("thrust_coefficient", "ct", "thrust_coeff", "thrust_coef")
    if thrust_column is None:
        raise WrfpostError(f"{path}: {_NO_THRUST}. Add a column Ct to {listing(table.columns, 6)}.")
    column = table.find("power", "power_kw", "power_mw", "power_w", "electrical_power", "p")
    stated = re.search(r"(?<![a-z])([km]? ?w)(?![a-z])", f"{column} {table.units.get(column or '')}".lower())
    unit = "cp" if column is None else stated[1].replace(" ", "") if stated else ""
    column = column or table.find("cp", "power_coefficient") or table.require("power_kw")
    if re.search(r"mph|km/?h|kn|kt", f"{speed_column} {table.units[speed_column]}", re.IGNORECASE):
        raise WrfpostError(f"{path}: '{speed_column}' is not in m/s. Convert it.")
    speed, power, thrust = (table.numbers(c, required=True) for c in (speed_column, column, thrust_column))
    order = np.argsort(speed, kind="stable")
    if notes is None and path.with_suffix(".yaml").is_file():
        notes = read_windio(path.with_suffix(".yaml"))
    notes = notes if notes and "power_curve_file" in notes else {}
    rated_kw = _number(notes.get("rated_power"), "rated_power", path)
    return _Sheet(
        name=path.stem,
        power=(speed[order], power[order]),
        unit=unit,
        thrust=(speed[order], thrust[order]),
        hub_height=_number(notes.get("hub_height"), "hub_height", path),
        rotor_diameter=_number(notes.get("rotor_diameter"), "rotor_diameter", path),
        rated_power_mw=rated_kw and rated_kw / 1000,
    )


def _yaml_sheet(content: dict[str, Any], path: Path) -> _Sheet:
    if "power_curve_file" in content:  # NREL's archive: the sizes here, and the curve in a CSV file
        return _read_columns(path.with_name(Path(str(content["power_curve_file"])).name), content)
    if "power_thrust_table" in content:
        sheet = _floris_sheet(content, path)
    elif "performance" in content:
        sheet = _windio_sheet(*follow(content["performance"], path))
    else:
        raise WrfpostError(
            f"{path}: has neither FLORIS's power_thrust_table nor windIO's performance. Name a turbine file."
        )
    return replace(
        sheet,
        name=str(content.get("turbine_type") or content.get("name") or ""),
        hub_height=_number(content.get("hub_height"), "hub_height", path),
        rotor_diameter=_number(content.get("rotor_diameter"), "rotor_diameter", path),
    )


def _floris_sheet(content: dict[str, Any], path: Path) -> _Sheet:
    """FLORIS 4 gives power in kW. In FLORIS 3, which says `thrust`, the key `power` holds Cp."""
    table, _ = follow(content["power_thrust_table"], path)
    thrust = table.get("thrust_coefficient", table.get("thrust"))
    if thrust is None:
        raise WrfpostError(f"{path}: {_NO_THRUST}. Add thrust_coefficient to power_thrust_table.")
    return _Sheet(
        name="",
        power=_curve(table.get("wind_speed"), table.get("power"), "power", path),
        unit="kw" if "thrust_coefficient" in table else "cp",
        thrust=_curve(table.get("wind_speed"), thrust, "thrust", path),
        density=_number(content.get("ref_density_cp_ct"), "ref_density_cp_ct", path),
        efficiency=_number(content.get("generator_efficiency"), "generator_efficiency", path),
    )


def _windio_sheet(performance: dict[str, Any], path: Path) -> _Sheet:
    def curve(name: str) -> Curve:
        keys, _ = follow(performance[f"{name}_curve"], path)
        return _curve(keys.get(f"{name}_wind_speeds"), keys.get(f"{name}_values"), f"{name}_curve", path)

    def number(name: str) -> float | None:
        return _number(performance.get(name), name, path)

    if "ct_curve" not in performance:
        raise WrfpostError(f"{path}: {_NO_THRUST}. Add Ct_curve to performance.")
    if "power_curve" not in performance and "cp_curve" not in performance:
        raise WrfpostError(f"{path}: has no power_curve or Cp_curve, and none is guessed. Add one.")
    has_power, rated_watts = "power_curve" in performance, number("rated_power")
    return _Sheet(
        name="",
        power=curve("power" if has_power else "cp"),
        unit="w" if has_power else "cp",
        thrust=curve("ct"),
        rated_power_mw=rated_watts and rated_watts / 1e6,
        operating=(number("cutin_wind_speed"), number("cutout_wind_speed")),
        efficiency=number("generator_efficiency"),
    )


def _read_wasp(path: Path) -> _Sheet:
    """Of several tables, the first at the air density nearest the standard."""
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"<\?xml.*?\?>", "", read_text(path), count=1).strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise WrfpostError(f"{path}: is not a WAsP turbine file ({error}). Export it again.") from None
    tables = root.findall(".//{*}PerformanceTable")
    if not tables:
        raise WrfpostError(f"{path}: has no PerformanceTable. Name a WAsP turbine file.")
    densities = [_number(table.get("AirDensity"), "AirDensity", path) or _AIR_DENSITY for table in tables]
    nearest = int(np.abs(np.array(densities) - _AIR_DENSITY).argmin())
    if abs(densities[nearest] - _AIR_DENSITY) > 0.005:
        warn(f"{path}: has no table for {_AIR_DENSITY} kg/m³. The one for {densities[nearest]:g} was used.")
    table = tables[nearest]
    points = table.findall(".//{*}DataPoint")
    speed, power, thrust = (
        [point.get(key) for point in points] for key in ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    )
    if not any(thrust):
        raise WrfpostError(f"{path}: {_NO_THRUST}. Use a curve that has it.")
    limits: dict[str, str] = next((item.attrib for item in table.findall("{*}StartStopStrategy")), {})
    low, high = (_number(limits.get(key), key, path) for key in ("LowSpeedCutIn", "HighSpeedCutOut"))
    return _Sheet(
        name=root.get("Description", ""),
        power=_curve(speed, power, "PowerOutput", path),
        unit="w",
        thrust=_curve(speed, thrust, "ThrustCoEfficient", path),
        hub_height=_number(root.findtext(".//{*}Height"), "Height", path),
        rotor_diameter=_number(root.get("RotorDiameter"), "RotorDiameter", path),
        standing_thrust=_number(table.get("StationaryThrustCoEfficient"), "the stationary thrust", path),
        operating=(low, high),
    )
