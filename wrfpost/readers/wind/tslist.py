"""WRF's time series at a station (tslist): PFX.dNN.TS, with the profiles in .UU, .VV and .PH."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted, warn
from wrfpost.core.text import read_text
from wrfpost.core.wind import wind_direction
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import site_series
from wrfpost.readers.wind.wrf import after_spin_up

_PAIR = r"\(\s*([-\d.*]+),\s*([-\d.*]+)\)"
HEADER = re.compile(rf"(.{{26}}).{{5,12}} {_PAIR} {_PAIR} {_PAIR} *([-\d.]+) meters\s*(\d{{4}}-\S{{14}})?")
ENDINGS = (".TS", ".UU", ".VV", ".WW", ".PH", ".TH", ".QV", ".PR")
_HOUR, _U10, _V10 = 1, 7, 8  # columns of the .TS file
_PRINTED_SECONDS = 0.0036  # the hours have six decimals


def _rows(path: Path) -> np.ndarray:
    """The rows under the header. A last row that WRF is still writing is left out."""
    text = read_text(path)
    if "**" in text:  # Fortran fills a field with asterisks when its number does not fit
        text = re.sub(r"\*{2,}", " nan ", text)
    try:
        rows = pd.read_csv(io.StringIO(text), sep=r"\s+", header=None, skiprows=1, dtype=float).to_numpy()
    except ValueError:
        raise WrfpostError(f"{path}: does not hold rows of numbers under its header. Restore it.") from None
    return rows if text.endswith("\n") else rows[:-1]


def _profiles(path: Path, ground: float, wanted: Sequence[float]) -> tuple[np.ndarray, ...]:
    """Hours, heights, and the speed and both components at those heights."""
    parts = [_rows(path.with_suffix(ending)) for ending in (".UU", ".VV", ".PH")]
    count = min(map(len, parts))
    hours = parts[0][:count, 0]
    if any(p.shape[1] != parts[0].shape[1] or p.shape[1] < 3 or (p[:count, 0] != hours).any() for p in parts):
        raise WrfpostError(
            f"{path}: its .UU, .VV and .PH files differ in times or levels. Take all from one run."
        )
    east, north, levels = (part[:count, 1:] for part in parts)
    levels = levels - ground
    sound = np.isfinite(levels).all(axis=1)
    if not sound.any():
        raise WrfpostError(f"{path}: its .PH file holds no row of heights. Take the files from a sound run.")
    hours, east, north, levels = (values[sound] for values in (hours, east, north, levels))
    if np.abs(levels[:, 0]).max() < 0.2:  # older releases wrote the height of the face below each level
        east, north, levels = east[:, :-1], north[:, :-1], (levels[:, :-1] + levels[:, 1:]) / 2
    bottom, top = np.ceil(levels[:, 0].max() * 10) / 10, np.floor(levels[:, -1].min() * 10) / 10
    heights = np.unique(np.clip(wanted or levels.mean(axis=0).round(1), bottom, top))
    above = np.stack([(levels < z).sum(axis=1) for z in heights], axis=1).clip(1, levels.shape[1] - 1)

    def pair(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.take_along_axis(values, above - 1, axis=1), np.take_along_axis(values, above, axis=1)

    low, high = pair(levels)
    weight = (heights - low) / (high - low)
    fields = (pair(values) for values in (np.hypot(east, north), east, north))
    return hours, heights, *(lower + weight * (upper - lower) for lower, upper in fields)


def _elapsed(hours: np.ndarray) -> np.ndarray:
    """The time since the start. The hours have single precision, which resolves a short step only roughly."""
    seconds = hours * 3600
    even = np.linspace(seconds[0], seconds[-1], seconds.size)
    if seconds.size < 2 or np.median(np.diff(seconds)) > 0.99:
        return np.round(seconds).astype("timedelta64[s]")
    precision = max(_PRINTED_SECONDS, 3600 * float(np.spacing(np.float32(hours.max()))))
    if np.abs(seconds - even).max() <= 2 * precision:
        seconds = even
    return np.round(seconds * 1000).astype("timedelta64[ms]")


def read_tslist(path: Path, options: WindOptions, wanted: Sequence[float]) -> xr.Dataset:
    """Read a station from any one of its files. WRF has already turned the winds to true north."""
    header = HEADER.match(read_text(path))
    if not (header and header[9]):
        raise WrfpostError(
            f"{path}: its header has no start date, as in older releases of WRF. Add the simulation's start "
            "to the end of the first line, as in 2020-05-17_00:00:00."
        )
    if all(path.with_suffix(ending).is_file() for ending in (".UU", ".VV", ".PH")):
        hours, heights, speed, east, north = _profiles(path, float(header[8]), wanted)
    elif path.with_suffix(".TS").is_file() and (rows := _rows(path.with_suffix(".TS"))).shape[1] > _V10:
        warn(f"{path}: without the .UU, .VV and .PH files beside it, only the wind at 10 m can be read.")
        hours, heights, east, north = rows[:, _HOUR], np.array([10.0]), rows[:, [_U10]], rows[:, [_V10]]
        speed = np.hypot(east, north)
    else:
        raise WrfpostError(f"{path}: needs the station's .UU, .VV and .PH files beside it, or its .TS file.")
    if not hours.size or not np.isfinite(hours).all():
        raise WrfpostError(f"{path}: has no rows, or rows without a time. Restore it.")
    if overflowed := int(np.isnan(speed).any(axis=1).sum()):
        warn(f"{path}: the wind is no number in {counted(overflowed, 'row')}. Check whether the run blew up.")
    elapsed = _elapsed(hours)
    series = site_series(
        np.datetime64(header[9].replace("_", "T")) + elapsed,
        heights,
        {"wind_speed": speed, "wind_direction": wind_direction(east, north)},
        format="WRF tslist",
        station=header[1].strip(),
        lat=float(header[2]),
        lon=float(header[3]),
    )
    return series.isel(time=after_spin_up(elapsed, options, path))
