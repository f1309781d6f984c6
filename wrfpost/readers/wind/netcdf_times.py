"""The times of a netCDF file: which variable holds them, their zone, and what they mark."""

import re
from datetime import UTC
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.calendar import usual_step
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.readers.options import TableOptions
from wrfpost.readers.parsers.times import TimeFault, parse_times, to_utc
from wrfpost.readers.parsers.zones import parse_timezone

_SHARES = {"start": 0.0, "middle": 0.5, "end": 1.0}  # of the way through an interval
_ZONE_IN_UNITS = re.compile(r"(?:z|utc|:\d\d ?[-+]\d\d?(?::?\d\d)?)$", re.I)


def times_of(data: xr.Dataset, path: Path, options: TableOptions, prefix: str = "--") -> xr.DataArray:
    """The file's times: dates of the ordinary calendar, or texts or counts that give them."""
    dated = [name for name in data.coords if data[name].dtype.kind == "M" and data[name].ndim]
    names = [options.time_column, "valid_time", "time", *dated, "Times", "XTIME", "Time", "timestamp"]
    time = next((data[name] for name in names if name in data.variables), None)
    if options.time_column not in (None, *data.variables):
        warn(f"{path}: has no variable '{options.time_column}', so that name was passed over.")
    remedy = f"Name their variable with {prefix}time-column, and any pattern with {prefix}time-format."
    if time is not None and time.dtype.kind != "M" and (time.dtype.kind in "SU" or options.time_format):
        cells = time.values.astype(str).ravel().tolist()
        try:
            time = time.copy(data=parse_times(cells, options.time_format)[0].reshape(time.shape))
        except TimeFault as fault:
            cause = f"the time '{cells[fault.row][:60]}' {fault.cause}"
            raise WrfpostError(f"{path}: {cause}. {remedy}") from None
    if time is None or time.dtype.kind != "M" or not time.size or np.isnat(time.values).any():
        raise WrfpostError(f"{path}: has no complete axis of times in the ordinary calendar. {remedy}")
    return time


def in_utc(time: xr.DataArray, path: Path, given: str | None, *, known: bool) -> tuple[np.ndarray, str]:
    """The times in UTC, and the zone that they were read in. `known` says that the format keeps UTC."""
    times = time.values.ravel()
    zone = parse_timezone(given or "UTC")
    if zone == UTC:
        return times, "UTC"
    if known or _ZONE_IN_UNITS.search(str(time.encoding.get("units"))):
        warn(f"{path}: its times are known to be in UTC, so '{given}' was not applied.")
        return times, "UTC"
    warn(f"{path}: times in netCDF are in UTC as a rule, but these were read in {given}.")
    return to_utc(times, zone), str(zone)


def _method_in_time(variable: xr.DataArray) -> str:
    match = re.search(r"time\w*: *(?:\w+: *)*(\w+)", str(variable.attrs.get("cell_methods", "")))
    return match[1].replace("average", "mean") if match else ""


def _shares_of_bounds(data: xr.Dataset, time: xr.DataArray) -> np.ndarray:
    """How far through its bounds each time lies. Without bounds that have a length, there is no share."""
    named = [time.attrs.get("bounds"), f"{time.name}_bnds", f"{time.name}_bounds"]
    bounds = next((data[name] for name in named if name in data.variables), None)
    if bounds is None or bounds.dtype.kind != "M" or bounds.size != 2 * time.size:
        return np.array([])
    first, last = np.sort(bounds.transpose(*time.dims, ...).values.reshape(-1, 2)).T
    return (time.values.ravel() - first)[first < last] / (last - first)[first < last]


def stated_stamp(
    data: xr.Dataset, time: xr.DataArray, wind: xr.DataArray, path: Path, prefix: str
) -> str | None:
    """What the times mark, by their bounds and the wind's cell methods, or as `read_wind` recorded it."""
    if str(data.attrs.get("stamp")) in ("instant", *_SHARES):
        return data.attrs["stamp"]
    if _method_in_time(wind) == "point":
        return "instant"
    shares = _shares_of_bounds(data, time)
    for stamp, share in _SHARES.items():
        if shares.size and np.allclose(shares, share, atol=0.02):
            return stamp
    if not shares.size and _method_in_time(wind) != "mean":
        return None
    warn(
        f"{path}: holds means, but no bounds show that its times start or end them. They were taken as the "
        f"middles. Else pass {prefix}stamp."
    )
    return "middle"


def check_not_means(component: xr.DataArray, times: np.ndarray, path: Path) -> None:
    """Winds from opposite sides cancel in a mean of components, so its size is not the mean speed."""
    months = times.astype("datetime64[M]")
    monthly = np.unique(months).size > 1 and (times.astype("datetime64[D]") == months).all()
    daily = usual_step(np.unique(times)) >= np.timedelta64(1, "D")
    averaged = str(component.attrs.get("GRIB_stepType", "")).startswith("avg")
    cause = "the speed from mean components is too low, because opposite winds cancel. Download hourly data."
    if monthly or averaged or (daily and _method_in_time(component) == "mean"):
        raise WrfpostError(f"{path}: holds {'monthly means' if monthly else 'means'}, and {cause}")
    if daily:
        warn(f"{path}: has at most one time a day. If these are daily means, {cause}")
