"""The one shape that every wind reader gives, and the joining of several files into it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wrfpost.core.calendar import stamp
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.variables import VARIABLES

# What the Obukhov length is derived from, in the order in which its formula takes them.
FLUXES = {
    "friction_velocity": "m s-1",
    "heat_flux": "W m-2",
    "moisture_flux": "kg m-2 s-1",
    "temperature": "K",
    "mixing_ratio": "1",
    "pressure": "Pa",
}
_UNITS = FLUXES | {
    "cnr": "dB",
    "availability": "%",
    "inverse_obukhov_length": "m-1",
}
SAME_SITE_KM = 5.0  # a moored buoy swings, and is laid out again, within this


def _attributes(name: str) -> dict[str, str]:
    if name in ("wind_speed", "wind_direction"):
        return VARIABLES[name].attrs
    long_name = name.replace("_", " ").replace("cnr", "carrier-to-noise ratio").replace("obu", "Obu")
    return {"long_name": long_name, "units": _UNITS[name]}


def site_series(
    times: ArrayLike, heights: ArrayLike, values: Mapping[str, np.ndarray | None], **attrs: Any
) -> xr.Dataset:
    """Put arrays on (time, height), or on time alone, into the common shape. None stands for absent."""
    variables = {
        name: (("time", "height")[: array.ndim], np.asarray(array, dtype=float), _attributes(name))
        for name, array in values.items()
        if array is not None
    }
    coords = {
        "time": np.asarray(times).astype("datetime64[ns]"),
        "height": ("height", np.asarray(heights, dtype=float), {"units": "m"}),
    }
    known = {name: value for name, value in attrs.items() if value is not None}
    return xr.Dataset(variables, coords, {"stamp": "instant"} | known)


def is_mean(series: xr.Dataset) -> bool:
    """Whether this is a long-term mean, which has no times."""
    return series.sizes["time"] == 1 and bool(np.isnat(series["time"].values[0]))


def distance_km(first: Mapping[Any, Any], second: Mapping[Any, Any]) -> float:
    """The distance between two places with `lat` and `lon`, or zero if either is unknown."""
    if "lat" not in first or "lat" not in second:
        return 0.0
    from pyproj import Geod

    return Geod(ellps="WGS84").inv(first["lon"], first["lat"], second["lon"], second["lat"])[2] / 1000


def _check_alike(parts: Sequence[xr.Dataset], source: str) -> None:
    first = parts[0].attrs
    stations = sorted({part.attrs["station"] for part in parts if "station" in part.attrs})
    apart = max(distance_km(first, part.attrs) for part in parts)
    if len(stations) > 1 or apart > SAME_SITE_KM:
        cause = f"the stations {listing(stations)}" if len(stations) > 1 else f"places {apart:.0f} km apart"
        raise WrfpostError(f"{source}: the files hold {cause}. Give each site's files on their own.")
    if len({part.attrs["stamp"] for part in parts}) > 1 or len({is_mean(part) for part in parts}) > 1:
        formats = listing(sorted({part.attrs["format"] for part in parts}))
        raise WrfpostError(
            f"{source}: the files ({formats}) do not mark their times in the same way. Read them on their "
            "own."
        )


def _without_repeats(series: xr.Dataset, source: str) -> xr.Dataset:
    """One row for each time: the first value that is there. The times must be sorted."""
    times = series["time"].values
    _, starts, group = np.unique(times, return_index=True, return_inverse=True)
    if starts.size == times.size:
        return series
    merged = series.isel(time=starts)
    for name, variable in series.data_vars.items():
        values = variable.values
        rows = np.arange(times.size).reshape(-1, *[1] * (values.ndim - 1))
        first = np.minimum.reduceat(np.where(np.isnan(values), times.size, rows), starts)
        padded = np.concatenate([values, np.full_like(values[:1], np.nan)])
        merged[name].values = np.take_along_axis(padded, first, axis=0)
    differs = np.abs(series["wind_speed"].values - merged["wind_speed"].values[group]) > 1e-3
    clashes = np.unique(times[differs.any(axis=1)])
    if clashes.size > max(starts.size / 2, 3):
        raise WrfpostError(
            f"{source}: most times occur more than once with different speeds, first {stamp(clashes[0])}. "
            "It seems to hold several sites or runs, or dates without clock times. Read one series at a time."
        )
    if clashes.size:
        warn(
            f"{source}: at {counted(clashes.size, 'time')}, first {stamp(clashes[0])}, there is more than "
            "one speed. The one that comes first was kept."
        )
    return merged


def join_series(parts: Sequence[xr.Dataset], source: str) -> xr.Dataset:
    """Join series of one site: sorted in time and height, with each time once."""
    _check_alike(parts, source)
    series = parts[0]
    if len(parts) > 1:
        heights = np.unique(np.concatenate([part["height"].values for part in parts]))
        parts = [part.reindex(height=heights) for part in parts]
        series = xr.concat(parts, "time", combine_attrs="override")
        series.attrs = {name: value for part in reversed(parts) for name, value in part.attrs.items()}
        series.attrs["files"] = [name for part in parts for name in part.attrs.get("files", [])]
    order = np.argsort(series["time"].values, kind="stable")
    return _without_repeats(series.isel(time=order, height=np.argsort(series["height"].values)), source)
