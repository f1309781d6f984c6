"""What the attributes of the CF conventions say of a variable: its kind, its axes and its flags."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted, warn
from wrfpost.readers.parsers.numbers import tidy
from wrfpost.readers.parsers.places import Axis, coordinate_name, parse_degrees
from wrfpost.readers.parsers.units import LENGTH_UNITS, parse_height, unit_name
from wrfpost.readers.wind.names import OTHER, Channel, describe, describe_all, take_height

_STANDARD_NAMES = {
    "wind_speed": "wind_speed",
    "wind_from_direction": "wind_direction",
    "wind_to_direction": "wind_direction",
    "eastward_wind": "east",
    "northward_wind": "north",
    "x_wind": "east",
    "y_wind": "north",
    "grid_eastward_wind": "east",
    "grid_northward_wind": "north",
}
HEIGHT_NAME = re.compile(
    r"(?:sensor_|measurement_)?heights?(?:_?above_?ground)?(?:_?\d+|_m|_agl)?|z|zlev", re.I
)
_COORDINATES = {"lat": ("latitude", "degrees?_?n(?:orth)?"), "lon": ("longitude", "degrees?_?e(?:ast)?")}
_NOT_AIR = re.compile("water|sea_|ice_|platform|upward|stress")
_NO_MEAN = re.compile(r"time: *(?:max|min|standard_dev|variance|range)")
_BAD = re.compile(r"(?<!not_)(?<!potentially_)bad|fail|missing|invalid|error|reject|wrong")
_USABLE = re.compile(
    r"(?<!not_)(?:good|pass|(?<![a-z])ok|(?<!in)valid)|not_?(?:eval|check|test)|no_qc|unknown|suspect|question"
    r"|interest|doubt|indeterminate|correct|changed|interpolated|estimated|nominal|not_used"
)
_FILL = 1e14  # netCDF and MERRA-2 fill with larger numbers, and a cut may have lost the attribute


def _stated_height(variable: xr.DataArray) -> float | None:
    """A height in the variable's attributes, as in '10 metre U wind component'."""
    for key in ("height", "sensor_height", "measurement_height"):
        if key in variable.attrs:
            return parse_height(str(variable.attrs[key]))
    texts = (str(variable.attrs.get(key, "")) for key in ("standard_name", "long_name"))
    return next(filter(None, (take_height(tidy(text), bare=False)[1] for text in texts)), None)


def _quantity(variable: xr.DataArray, named: Channel) -> str | None:
    """What a variable holds. A standard name overrules its own name, unless that says 'gust' or the like."""
    attrs = variable.attrs
    standard = str(attrs.get("standard_name", "")).strip()
    is_flag = "flag_values" in attrs or "flag_masks" in attrs
    if is_flag or variable.dtype.kind not in "fiu" or _NO_MEAN.search(str(attrs.get("cell_methods", ""))):
        return None
    if standard in _STANDARD_NAMES:
        return None if OTHER.search(named.label) and not named.towards else _STANDARD_NAMES[standard]
    is_aloft = re.search(
        r"\d[ _]?(?:hpa|mb)", str(attrs.get("long_name")), re.I
    )  # MERRA-2's U850 is no height
    return None if is_aloft or OTHER.search(standard) or _NOT_AIR.search(standard) else named.quantity


def variable_channels(data: xr.Dataset) -> dict[str, Channel]:
    """What each variable holds. Long names count only in a file where no other name shows any wind."""
    channels = describe_all({str(name): "" for name in data.data_vars})
    quantities = {name: _quantity(data[name], channel) for name, channel in channels.items()}
    if not any(quantities.values()):
        for name in channels:
            words = str(data[name].attrs.get("long_name", "")).removesuffix(" component")
            quantities[name] = _quantity(data[name], describe(words)) if "wind" in words.lower() else None
    for name, channel in channels.items():
        standard = data[name].attrs.get("standard_name")
        unit = str(data[name].attrs.get("units", ""))
        channels[name] = replace(
            channel,
            quantity=quantities[name],
            height=channel.height or _stated_height(data[name]),
            unit=unit_name(unit) or unit or channel.unit,
            towards=standard == "wind_to_direction"
            or (channel.towards and standard != "wind_from_direction"),
        )
    return channels


def _names_axis(name: object, axis: Axis) -> bool:
    named = coordinate_name(str(name))
    return named is not None and (named.axis, named.part) == (axis, "degrees")


def coordinate(data: xr.Dataset, axis: Axis) -> xr.DataArray | None:
    """The latitudes or longitudes, from a variable or else from a global attribute."""
    standard_name, units = _COORDINATES[axis]
    numeric = {name: v.attrs for name, v in data.variables.items() if v.dtype.kind in "fi"}
    numeric = {name: a for name, a in numeric.items() if not str(a.get("standard_name")).startswith("grid_")}
    found = [name for name in numeric if _names_axis(name, axis)]
    found += [name for name, attrs in numeric.items() if attrs.get("standard_name") == standard_name]
    found += [name for name in data.coords if re.fullmatch(units, str(data[name].attrs.get("units")), re.I)]
    if found:
        values = data[found[0]]
        unit = str(values.attrs.get("units", "")).lower()
        if unit.startswith("rad"):
            return values * (180 / np.pi)
        return -abs(values) if re.fullmatch("degrees?_?(?:w|west|s|south)", unit) else values
    stated = [
        parse_degrees(str(value), axis) for name, value in data.attrs.items() if _names_axis(name, axis)
    ]
    return xr.DataArray(stated[0]) if stated and stated[0] is not None else None


def height_axis(data: xr.Dataset, dims: tuple[str, ...], path: Path) -> np.ndarray | None:
    """The heights in m along one dimension, or the single height if `dims` is empty."""
    for name, variable in data.variables.items():
        standard = variable.attrs.get("standard_name")
        stated = str(variable.attrs.get("units", "m"))
        is_height = standard == "height" or HEIGHT_NAME.fullmatch(str(name))
        # A single altitude is that of the station, but an axis of lengths can only be the wind's.
        is_axis = (name,) == dims and re.match("alt|lev", str(name), re.I) and "units" in variable.attrs
        if variable.dims != dims or variable.dtype.kind not in "fiu":
            continue
        if is_height or (is_axis and unit_name(stated) in LENGTH_UNITS):
            if (unit := unit_name(stated)) not in LENGTH_UNITS:
                raise WrfpostError(f"{path}: its heights are in '{stated}'. Save them in m.")
            if standard == "altitude" or str(name).lower().startswith("alt"):
                warn(
                    f"{path}: '{name}' counts from sea level. On land, pass the ground's altitude as a "
                    "negative --height-offset."
                )
            sign = -1 if variable.attrs.get("positive") == "down" else 1
            return sign * np.atleast_1d(variable.values).astype(float) * LENGTH_UNITS[str(unit)]
    return None


def _words(attribute: Any) -> list[str]:
    return [
        str(word).lower()
        for word in (attribute.split() if isinstance(attribute, str) else np.atleast_1d(attribute))
    ]


def _codes(attribute: Any) -> list[int]:
    return [int(code) for code in re.findall(r"(?<![.\d])-?\d+", " ".join(_words(attribute)))]


def _flagged(flag: xr.DataArray, bits: np.ndarray, path: Path) -> np.ndarray:
    """Where a flag calls a value bad. One that it only calls suspect is kept."""
    masks = _codes(flag.attrs.get("flag_masks", ""))
    values = _codes(flag.attrs.get("flag_values", ""))
    if not masks and not values:
        return bits != 0
    count = len(masks or values)
    verdicts = (_words(flag.attrs.get(key, "")) for key in ("flag_assessments", "flag_meanings"))
    meanings = next((words for words in verdicts if len(words) == count), [""] * count)
    bad = np.zeros(bits.shape, dtype=bool)
    for n, meaning in enumerate(meanings):
        masked = bits & masks[n] if masks else bits
        raised = masked == values[n] if len(values) == count else masked != 0
        if _USABLE.search(meaning) and not re.search("^bad|fail|missing", meaning):
            continue
        if _BAD.search(meaning) or not values:  # a bit is set when a test fails
            bad |= raised
        elif raised.any():
            warn(
                f"{path}: kept the values that '{flag.name}' marks with the unknown code {values[n]} "
                f"({meaning or 'without a meaning'}). Remove them from the file if they are bad."
            )
    return bad


def quality_flags(data: xr.Dataset, name: str) -> list[str]:
    """The variables that hold flags for this one."""
    named = [*str(data[name].attrs.get("ancillary_variables", "")).split(), f"{name}_qc", f"qc_{name}"]
    flags = [
        flag for flag in dict.fromkeys(named) if flag in data and set(data[flag].dims) <= set(data[name].dims)
    ]
    return [f for f in flags if f == f"qc_{name}" or {"flag_values", "flag_masks"} & set(data[f].attrs)]


def valid_values(variable: xr.DataArray, flags: list[xr.DataArray], path: Path) -> np.ndarray:
    """A variable's values, with NaN for those that are flagged as bad or lie outside its valid range."""
    values = variable.values.astype(float)
    values[np.abs(values) > _FILL] = np.nan
    bad = np.zeros(values.shape, dtype=bool)
    for flag in flags:
        codes = flag.broadcast_like(variable).transpose(*variable.dims).values.astype(float)
        bad |= _flagged(flag, np.nan_to_num(codes).astype(np.int64), path) & np.isfinite(codes)
    limits = variable.attrs.get(
        "valid_range", [variable.attrs.get(f"valid_{end}", np.nan) for end in ("min", "max")]
    )
    limits = np.atleast_1d(limits)
    if limits.size == 2 and limits.dtype.kind in "fiu" and "scale_factor" not in variable.encoding:
        bad |= (values < limits[0]) | (values > limits[1])
    if count := int((bad & np.isfinite(values)).sum()):
        warn(f"{path}: left out {counted(count, 'value')} of {variable.name} that the file flags as bad.")
    return np.where(bad, np.nan, values)
