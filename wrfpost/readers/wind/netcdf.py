"""Wind from netCDF files other than WRF's own: ERA5, and series on (time, height) such as the A2e buoys'."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.calendar import usual_step
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.wind import wind_direction
from wrfpost.readers.wind.horizontal import Stencil, geographic_stencil
from wrfpost.readers.wind.names import DIRECTION_UNITS, SPEED_UNITS, unit_name
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import site_series

_PROFILE = {
    "wind_speed": ("wind_speed",),
    "wind_direction": ("wind_direction",),
    "cnr": ("carrier_noise_ratio", "cnr"),
    "availability": ("data_availability", "availability"),
}


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """Open a netCDF file, and turn the library's faults into one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            data = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False, cache=False)
        with data:
            yield data
    except WrfpostError:
        raise
    except (OSError, RuntimeError, ValueError, OverflowError) as error:
        cause = str(getattr(error, "strerror", None) or error).splitlines()[0][:200]
        raise WrfpostError(f"{path}: cannot be read as netCDF ({cause}). Check that it is whole.") from None


def times_of(data: xr.Dataset, path: Path) -> xr.DataArray:
    """The file's times, which must be dates of the ordinary calendar."""
    time = data.get("valid_time", data.get("time"))
    if time is None or time.ndim != 1 or time.dtype.kind != "M" or np.isnat(time.values).any():
        raise WrfpostError(
            f"{path}: has no single axis of times in the ordinary calendar. Add one named 'time'."
        )
    return time


def _factor(variable: xr.DataArray, path: Path, options: WindOptions) -> float:
    """What turns a variable into m/s or degrees."""
    direction = variable.name == "wind_direction"
    stated = str(variable.attrs.get("units", "deg" if direction else ""))
    units = DIRECTION_UNITS if direction else SPEED_UNITS
    unit = unit_name(stated) if direction else options.unit or unit_name(stated)
    if unit not in units:
        remedy = "Give it the units 'degree'." if direction else "Pass --unit m/s (or km/h, knots, mph)."
        raise WrfpostError(f"{path}: '{variable.name}' has the unknown unit '{stated}'. {remedy}")
    return units[unit]


def _at_points(variable: xr.DataArray, time: str, points: Stencil, path: Path) -> np.ndarray:
    """A variable of a latitude-longitude grid, on (time, cell)."""
    columns = []
    for j, i in points.cells:
        column = variable.isel({"latitude": j, "longitude": i}, missing_dims="ignore").load()
        if "expver" in column.dims:  # final and preliminary data, each missing where the other is there
            column = column.sortby("expver")
            column = column.isel(expver=column.notnull().argmax("expver"))
        if extra := [dim for dim in column.dims if dim != time and column.sizes[dim] > 1]:
            raise WrfpostError(
                f"{path}: '{variable.name}' also varies along '{extra[0]}'. Save one of these alone."
            )
        columns.append(column.values.ravel())
    return np.column_stack(columns).astype(float)


def _check_not_means(component: xr.DataArray, times: np.ndarray, path: Path) -> None:
    """Winds from opposite sides cancel in a mean of components, so its size is not the mean speed."""
    months = times.astype("datetime64[M]")
    monthly = np.unique(months).size > 1 and (times.astype("datetime64[D]") == months).all()
    cause = "the speed from mean components is too low, because opposite winds cancel. Download hourly data."
    if monthly or str(component.attrs.get("GRIB_stepType", "")).startswith("avg"):
        raise WrfpostError(f"{path}: holds {'monthly ' * bool(monthly)}means, and {cause}")
    if usual_step(np.unique(times)) >= np.timedelta64(1, "D"):
        warn(f"{path}: has at most one time a day. If these are daily means, {cause}")


def _era5(data: xr.Dataset, path: Path, options: WindOptions) -> xr.Dataset:
    data = data.rename(
        {short: long for short, long in (("lat", "latitude"), ("lon", "longitude")) if short in data}
    )
    eastward = [str(name) for name in data.data_vars if re.fullmatch(r"u\d+", str(name))]
    heights = [name[1:] for name in eastward if f"v{name[1:]}" in data]
    if not heights or not all(name in data and data[name].ndim < 2 for name in ("latitude", "longitude")):
        raise WrfpostError(
            f"{path}: holds no wind that wrfpost knows among {listing(data.data_vars)}. It needs both "
            "components (u100 and v100, or u10 and v10) on latitude and longitude, or wind_speed on time "
            "and height."
        )
    time = times_of(data, path)
    _check_not_means(data[f"u{heights[0]}"], time.values, path)
    axes = (np.atleast_1d(data[name].values) for name in ("latitude", "longitude"))
    points, lat, lon = geographic_stencil(next(axes), next(axes), options, path)
    east, north = (
        np.dstack(
            [_at_points(v, str(time.dims[0]), points, path) * _factor(v, path, options) for v in variables]
        )
        for variables in ([data[f"{part}{height}"] for height in heights] for part in "uv")
    )
    speed, direction = points.wind(np.hypot(east, north), wind_direction(east, north))
    values = {"wind_speed": speed, "wind_direction": direction}
    return site_series(
        time.values, list(map(float, heights)), values, format="ERA5", gridded=1, lat=lat, lon=lon
    )


def _unflagged(data: xr.Dataset, name: str, path: Path) -> np.ndarray:
    """A variable on (time, height), without the values that its quality flags call bad."""
    values = data[name].transpose(..., "height").values.astype(float)
    if (flags := data.get(f"qc_{name}")) is not None and flags.dims == data[name].dims:
        masks = np.atleast_1d(flags.attrs.get("flag_masks", -1))
        verdicts = np.atleast_1d(flags.attrs.get("flag_assessments", "bad"))
        if verdicts.size == masks.size:
            masks = masks[np.char.lower(verdicts.astype(str)) == "bad"]
        bits = flags.transpose(..., "height").fillna(0).values.astype(np.int64)
        bad = (bits & int(np.bitwise_or.reduce(masks.astype(np.int64)))).astype(bool) & np.isfinite(values)
        if bad.any():
            warn(f"{path}: left out {counted(int(bad.sum()), 'value')} of {name} that the file flags as bad.")
        values[bad] = np.nan
    return values


def _place(data: xr.Dataset, *names: str) -> float | None:
    for name in names:
        values = np.asarray(data[name].values if name in data else data.attrs.get(name, ""))
        if values.dtype.kind in "fi" and np.isfinite(values).any():
            return float(np.nanmedian(values))
    return None


def _profiles(data: xr.Dataset, path: Path, options: WindOptions) -> xr.Dataset:
    time = times_of(data, path)
    axes = {time.dims[0], "height"}
    if set(data["wind_speed"].dims) != axes or "height" not in data.coords:
        raise WrfpostError(
            f"{path}: wind_speed is on ({listing(data['wind_speed'].dims)}). It should be on time and "
            "height alone."
        )
    if not re.fullmatch(r"m|met(?:er|re)s?", unit := str(data["height"].attrs.get("units", "m")), re.I):
        raise WrfpostError(f"{path}: its heights are in '{unit}'. Save them in m.")
    values = {}
    for quantity, names in _PROFILE.items():
        for name in (name for name in names if name in data and set(data[name].dims) == axes):
            factor = _factor(data[name], path, options) if name.startswith("wind") else 1.0
            values[quantity] = _unflagged(data, name, path) * factor
    if "wind_direction" in values:
        values["wind_direction"] %= 360
    lat, lon = _place(data, "latitude", "lat"), _place(data, "longitude", "lon")
    buoy = "datastream" in data.attrs
    # The buoys' Windcube stamps the end of each average, so a day's file starts at 00:10.
    lidar_stamp = "end" if buoy and "carrier_noise_ratio" in data else None
    return site_series(
        time.values,
        data["height"].values,
        values,
        format="A2e buoy" if buoy else "netCDF",
        station=data.attrs.get("location_id", data.attrs.get("site")),
        stamp=data.attrs.get("stamp", lidar_stamp),
        **({"lat": lat, "lon": lon} if lat is not None and lon is not None else {}),
    )


def read_netcdf(data: xr.Dataset, path: Path, options: WindOptions) -> xr.Dataset:
    """The wind in an open file: a site's profiles, or components on a latitude-longitude grid."""
    return _profiles(data, path, options) if "wind_speed" in data else _era5(data, path, options)
