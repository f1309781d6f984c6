"""A turbine's curves from a WRF table, a CSV or Excel table, WAsP, FLORIS, windIO or NREL's archive."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wrfpost.core.config import resolve
from wrfpost.core.errors import Incomplete, WrfpostError, listing, warn
from wrfpost.core.text import read_bytes
from wrfpost.core.turbine import Turbine
from wrfpost.readers.measures import find_measure, heading_unit
from wrfpost.readers.parsers.units import POWER_UNITS, SPEED_UNITS, parse_height, parse_measure
from wrfpost.readers.turbine_files import read_turbine_table
from wrfpost.readers.turbine_sheet import AIR_DENSITY, NO_THRUST, Curve, Sheet, accept, assemble
from wrfpost.readers.turbine_sheet import rotor_can_give as rotor_can_give
from wrfpost.readers.windio import YAML_SUFFIXES, follow, read_windio
from wrfpost.readers.xml_text import decode_xml

if TYPE_CHECKING:
    from wrfpost.readers.table import Table

_SPEED = ("wind_speed", "speed", "wind_speed_ms", "speed_ms", "ws", "wind", "u", "v")
_POWER = ("power", "power_kw", "power_mw", "power_w", "electrical_power", "p")
_CP = ("cp", "power_coefficient")
_CT = ("thrust_coefficient", "ct", "thrust_coeff", "thrust_coef")
_TURBINE_KEYS = {"power_curve_file", "power_thrust_table", "power_thrust_data_file", "performance"}
_RAMP_ROWS = 41


def read_turbine(path: Path, hub_height: float | None = None, rotor_diameter: float | None = None) -> Turbine:
    """Read a turbine, by the file's ending. The sizes in m serve where the file states none."""
    suffix = path.suffix.lower()
    if suffix == ".tbl":
        turbine = replace(read_turbine_table(path), name=path.stem)
        accept(turbine, path, "WRF's turbine table")
        return turbine
    if suffix == ".wtg":
        sheet = _wasp_sheet(path)
    elif suffix in YAML_SUFFIXES:
        sheet = _yaml_sheet(read_windio(path), path)
    else:
        sheet = _table_with_notes(path)
    return assemble(sheet, path, hub_height, rotor_diameter)


def windio_turbine(content: dict[str, Any], path: Path) -> Turbine:
    """The turbine that a windIO plant file describes or includes."""
    return assemble(_yaml_sheet(content, path), path, None, None)


def is_turbine(content: dict[str, Any]) -> bool:
    """Whether a YAML file describes a turbine."""
    return bool(_TURBINE_KEYS & set(content))


def holds_curves(table: "Table") -> bool:
    """Whether a table has the columns of a power curve."""
    has_power = _column(table, _POWER, POWER_UNITS) or table.find(*_CP)
    return bool(has_power and _column(table, _SPEED, SPEED_UNITS))


def _number(value: Any, name: str, path: Path) -> float | None:
    if value is None:
        return None
    try:
        if 0 <= float(value) < np.inf:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise WrfpostError(f"{path}: {name} is '{str(value)[:40]}'. It must be a number, and not negative.")


def _length(value: Any, name: str, path: Path) -> float | None:
    """Metres, from a number or from a text such as '330 ft'."""
    return _number((isinstance(value, str) and parse_height(value)) or value, name, path)


def _rating(value: Any, path: Path) -> float | None:
    """A number in W, kW or MW, as `Sheet` takes it."""
    return _number(
        (isinstance(value, str) and parse_measure(value, POWER_UNITS)) or value, "rated_power", path
    )


def _curve(speeds: Any, values: Any, name: str, path: Path) -> Curve:
    if not (isinstance(speeds, list) and isinstance(values, list)) or len(speeds) != len(values):
        raise WrfpostError(f"{path}: {name} needs a list of speeds, and a list of values as long.")
    speed = np.array([_number(item, f"a value in {name}", path) for item in speeds], float)
    value = np.array([_number(item, f"a value in {name}", path) for item in values], float)
    if np.isnan([speed, value]).any():
        raise WrfpostError(f"{path}: {name} has a gap. Fill it in, or remove that row.")
    return speed, value


def _column(table: "Table", names: tuple[str, ...], units: Mapping[str, float]) -> str | None:
    return table.find(*names) or find_measure(table.columns, names, units)


def _unit(table: "Table", column: str, units: Mapping[str, float]) -> str:
    unit = heading_unit(f"{column} ({table.units[column].strip('()[]')})", units)
    return table.unit(column, units) if unit is None else unit  # The table words the refusal.


def _table_sheet(path: Path, *, by_condition: bool = False) -> Sheet:
    """The curves in a table. With `by_condition`, the columns before the speed tell several curves apart."""
    from wrfpost.readers.table import read_table

    table = read_table(path)
    speed_column = _column(table, _SPEED, SPEED_UNITS) or table.require(*_SPEED)
    thrust_column = table.find(*_CT)
    if thrust_column is None:
        raise Incomplete(f"{path}: {NO_THRUST}. Add a column Ct to {listing(table.columns, 6)}.")
    power_column = _column(table, _POWER, POWER_UNITS)
    unit = _unit(table, power_column, POWER_UNITS) if power_column else "Cp"
    power_column = power_column or table.find(*_CP) or table.require("power_kw")
    speed_unit = _unit(table, speed_column, SPEED_UNITS) or "m/s"
    speed = table.numbers(speed_column, required=True, largest=500) * SPEED_UNITS[speed_unit]
    rows = np.argsort(speed, kind="stable")
    if by_condition:
        rows = rows[_first_condition(table, table.columns[: table.columns.index(speed_column)])[rows]]
    return Sheet(
        origin=f"speed in {speed_unit} from '{speed_column}', with '{power_column}' and '{thrust_column}'",
        name=path.stem,
        power=(speed[rows], table.numbers(power_column, required=True)[rows]),
        unit=unit,
        thrust=(speed[rows], table.numbers(thrust_column, required=True, largest=100)[rows]),
    )


def _first_condition(table: "Table", conditions: list[str]) -> np.ndarray:
    """Mark the rows with the same conditions, such as wave height, as the first row."""
    same = np.ones(len(table), bool)
    for column in conditions:
        cells = np.array(table.text(column))
        same &= cells == cells[0]
    if not same.all():
        first = listing(f"{column} = {table.text(column)[0]}" for column in conditions)
        warn(
            f"{table.path}: holds curves for several conditions, and WRF takes one. The first was used "
            f"({first}). To use another, keep only its rows."
        )
    return same


def _table_with_notes(path: Path) -> Sheet:
    """A table, with the sizes from NREL's YAML file if that lies beside it."""
    sheet = _table_sheet(path)
    beside = path.with_suffix(".yaml")
    notes = read_windio(beside) if beside.is_file() else {}
    if "power_curve_file" not in notes:
        return sheet
    sheet = replace(sheet, origin=f"{sheet.origin}; sizes from {beside.name}")
    return replace(_with_sizes(sheet, notes, beside), rating=_rating(notes.get("rated_power"), beside))


def _with_sizes(sheet: Sheet, content: dict[str, Any], path: Path) -> Sheet:
    given = content.get("hub_height")
    heights = [
        _length(height, "hub_height", path) for height in (given if isinstance(given, list) else [given])
    ]
    return replace(
        sheet,
        hub_heights=tuple(filter(None, heights)),
        rotor_diameter=_length(content.get("rotor_diameter"), "rotor_diameter", path),
    )


def _second_file(name: Any, path: Path) -> Path:
    """The table that a YAML file names: at that path, or else beside the YAML file."""
    named = resolve(str(name), path)
    for found in (named, path.parent / named.name):
        if found.is_file():
            return found
    raise WrfpostError(f"{path}: its curves are in '{name}', which is not there. Put {named.name} beside it.")


def _yaml_sheet(content: dict[str, Any], path: Path) -> Sheet:
    if not is_turbine(content):
        raise WrfpostError(
            f"{path}: has neither FLORIS's power_thrust_table nor windIO's performance. Name a turbine file."
        )
    name = str(content.get("turbine_type") or content.get("name") or "")
    if "power_curve_file" in content:  # NREL's archive has the sizes here, and the curve in a CSV file.
        table = _second_file(content["power_curve_file"], path)
        sheet = _table_sheet(table)
        origin = f"NREL's archive, with {table.name}: {sheet.origin}"
        sheet = replace(sheet, origin=origin, rating=_rating(content.get("rated_power"), path))
    elif "performance" in content:
        sheet = replace(_windio_sheet(*follow(content["performance"], path)), name=name)
    else:
        sheet = replace(_floris_sheet(content, path), name=name)
    return _with_sizes(sheet, content, path)


def _floris_sheet(content: dict[str, Any], path: Path) -> Sheet:
    """FLORIS 4 gives power in kW. In FLORIS 3, which says `thrust`, the key `power` holds Cp."""
    keys, source = follow(content.get("power_thrust_table"), path)
    thrust = keys.get("thrust_coefficient", keys.get("thrust"))
    second = keys.get("power_thrust_data_file") or content.get("power_thrust_data_file")
    if thrust is not None:
        sheet = Sheet(
            origin="FLORIS",
            name="",
            power=_curve(keys.get("wind_speed"), keys.get("power"), "power", path),
            unit="kW" if "thrust_coefficient" in keys else "Cp",
            thrust=_curve(keys.get("wind_speed"), thrust, "thrust", path),
        )
    elif second:
        table = _second_file(second, source)
        sheet = _table_sheet(table, by_condition=True)
        sheet = replace(sheet, origin=f"FLORIS, with {table.name}: {sheet.origin}")
    else:
        raise Incomplete(f"{path}: {NO_THRUST}. Add thrust_coefficient to power_thrust_table.")
    return replace(
        sheet,
        density=_number(content.get("ref_density_cp_ct"), "ref_density_cp_ct", path),
        efficiency=_number(content.get("generator_efficiency"), "generator_efficiency", path),
    )


def _windio_sheet(performance: dict[str, Any], path: Path) -> Sheet:
    """windIO's schema gives a power curve no unit, and files have both W and kW."""

    def curve(name: str) -> Curve:
        keys, _ = follow(performance[f"{name}_curve"], path)
        return _curve(keys.get(f"{name}_wind_speeds"), keys.get(f"{name}_values"), f"{name}_curve", path)

    def number(name: str) -> float | None:
        return _number(performance.get(name), name, path)

    if "ct_curve" not in performance:
        raise Incomplete(f"{path}: {NO_THRUST}. Add Ct_curve to performance.")
    rating = _rating(performance.get("rated_power"), path)
    speeds = [number(f"{name}_wind_speed") for name in ("cutin", "rated", "cutout")]
    by_cp = "cp_curve" in performance and "power_curve" not in performance
    if by_cp or "power_curve" in performance:
        power = curve("cp" if by_cp else "power")
    else:
        power = _cubic_ramp(rating, speeds, path)
    return Sheet(
        origin="windIO",
        name="",
        power=power,
        unit="Cp" if by_cp else "",
        thrust=curve("ct"),
        rating=rating,
        cut_in=speeds[0],
        cut_out=speeds[2],
        efficiency=number("generator_efficiency"),
    )


def _cubic_ramp(rating: float | None, speeds: list[float | None], path: Path) -> Curve:
    """P = P_rated ((U − U_in) / (U_rated − U_in))³ up to rated speed, as in IEA Wind Task 37."""
    cut_in, rated, cut_out = speeds
    if not (rating and cut_in is not None and rated and cut_out and cut_in < rated < cut_out):
        raise WrfpostError(
            f"{path}: has no power_curve or Cp_curve. Add one, or give rated_power with a rising "
            "cutin_wind_speed, rated_wind_speed and cutout_wind_speed."
        )
    warn(
        f"{path}: has no power curve, so power rises with the cube of the speed above cut-in, as in IEA Wind "
        "Task 37's case studies. Real turbines give more below rated speed. Add a power_curve to mend that."
    )
    share = np.linspace(0, 1, _RAMP_ROWS)
    return np.r_[(cut_in + share * (rated - cut_in)).round(4), cut_out], rating * np.r_[share**3, 1]


def _wasp_sheet(path: Path) -> Sheet:
    """Of several tables, the first at the air density nearest the standard."""
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(decode_xml(read_bytes(path), path))
    except WrfpostError:
        raise
    except (ElementTree.ParseError, ValueError) as error:
        raise WrfpostError(f"{path}: is not a WAsP turbine file ({error}). Export it again.") from None
    tables = root.findall(".//{*}PerformanceTable")
    if not tables:
        raise WrfpostError(f"{path}: has no PerformanceTable. Name a WAsP turbine file.")
    densities = [_number(table.get("AirDensity"), "AirDensity", path) or AIR_DENSITY for table in tables]
    nearest = int(np.abs(np.array(densities) - AIR_DENSITY).argmin())
    if abs(densities[nearest] - AIR_DENSITY) > 0.005:
        warn(f"{path}: has no table for {AIR_DENSITY} kg/m³. The one for {densities[nearest]:g} was used.")
    table = tables[nearest]
    points = table.findall(".//{*}DataPoint")
    speed = [point.get("WindSpeed") for point in points]
    thrust = [point.get("ThrustCoEfficient") for point in points]
    if not any(thrust):
        raise Incomplete(f"{path}: {NO_THRUST}. Use a curve that has it.")
    limits: dict[str, str] = next((item.attrib for item in table.findall("{*}StartStopStrategy")), {})
    first_height = _number(root.findtext(".//{*}Height"), "Height", path)
    return Sheet(
        origin=f"WAsP, table {nearest + 1} of {len(tables)}, for {densities[nearest]:g} kg/m³",
        name=root.get("Description", ""),
        power=_curve(speed, [point.get("PowerOutput") for point in points], "PowerOutput", path),
        unit="W",
        thrust=_curve(speed, thrust, "ThrustCoEfficient", path),
        hub_heights=(first_height,) if first_height else (),
        rotor_diameter=_number(root.get("RotorDiameter"), "RotorDiameter", path),
        standing_thrust=_number(table.get("StationaryThrustCoEfficient"), "the stationary thrust", path),
        cut_in=_number(limits.get("LowSpeedCutIn"), "LowSpeedCutIn", path),
        cut_out=_number(limits.get("HighSpeedCutOut"), "HighSpeedCutOut", path),
    )
