"""Wind from a table: a plain one, or that of a known instrument or archive."""

from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted, listing, suggest, warn
from wrfpost.core.wind import wind_direction
from wrfpost.readers.table import Table, name_key, read_table
from wrfpost.readers.wind.channels import choose_channels, unit_factor
from wrfpost.readers.wind.dialects import Dialect, recognise
from wrfpost.readers.wind.names import Channel
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import site_series

_FILLS = (-9999.0, -999.9, -999.0, 999.0, 999.9, 9998.0, 9999.0, 9999.9, 99999.0)
_MOST_HEIGHTS = 500
_MANY_DIRECTIONS = 100  # no real wind holds its direction for so many values
_SURFACE_STATIONS = ("NDBC", "Environment Canada")
_HIGH_ANEMOMETER = 50.0  # m: at such a station, only on a platform or a tower


def _columns(table: Table, channels: list[Channel], dialect: Dialect, options: WindOptions) -> np.ndarray:
    """The channels' values in m/s and degrees, with NaN for fill values."""
    values = table.matrix([channel.column for channel in channels])
    filled = 0
    for column, channel in zip(values.T, channels, strict=True):
        fill = np.isin(column, (*_FILLS, dialect.fills.get(str(channel.quantity), np.nan)))
        filled += int(fill.sum())
        column[fill] = np.nan
        column *= unit_factor(table, channel, dialect, options)
    if filled and dialect.format == "table":
        warn(f"{table.path}: took {counted(filled, 'value')} such as -999 or 9999 as missing.")
    return values


def _on_heights(
    values: np.ndarray, channels: list[Channel], heights: list, quantity: str
) -> np.ndarray | None:
    """One quantity on (row, height). Columns at the same height are averaged."""
    if all(channel.quantity != quantity for channel in channels):
        return None
    result = np.full((len(values), len(heights)), np.nan)
    for n, height in enumerate(heights):
        here = values[:, [c.quantity == quantity and c.height == height for c in channels]]
        if here.shape[1] > 1:  # a dead sensor must not hide in the mean
            here = np.where((here > 0) | (here == 0).all(axis=1, keepdims=True), here, np.nan)
        count = np.isfinite(here).sum(axis=1)
        np.divide(np.nansum(here, axis=1), count, out=result[:, n], where=count > 0)
    return result


def _compass(direction: np.ndarray, path: Path) -> np.ndarray:
    """Directions from 0° up to 360°. Negative ones count only in a file that uses −180° to 180°."""
    lowest = 0 if ((direction > 180) & (direction <= 360)).any() else -180
    wrong = (direction < lowest) | (direction > 360)
    if wrong.any():
        warn(f"{path}: took {counted(int(wrong.sum()), 'direction')} outside 0° to 360° as missing.")
    known = direction[np.isfinite(direction) & ~wrong]
    if known.size >= _MANY_DIRECTIONS and (np.ptp(known) == 0 or np.abs(known).max() < 6.3):
        warn(
            f"{path}: all its directions lie from {known.min():.3g}° to {known.max():.3g}°. The vane may be "
            "stuck. If they are radians, end the column's name with '(rad)'."
        )
    return np.where(wrong, np.nan, direction % 360)


def _rows_of_site(table: Table, site: str | None) -> tuple[np.ndarray, str | None]:
    """Which rows belong to the site, and its name, in a table that has a column of sites."""
    column = table.find("site", "station")
    if column is None:
        return np.ones(len(table), dtype=bool), None
    cells = np.array(table.text(column), dtype=object)
    names = [name for name in dict.fromkeys(cells) if name]
    if len(names) <= 1:
        return np.ones(len(table), dtype=bool), next(iter(names), None)
    if site is None:
        remedy = table.advice("site NAME", "save each site in a file of its own")
        raise WrfpostError(f"{table.path}: holds several sites ({listing(names)}). {remedy}")
    if site not in names:
        raise WrfpostError(f"{table.path}: has no site '{site}'. {suggest(site, names)}")
    return cells == site, site


def _inverse_obukhov_length(table: Table) -> np.ndarray | None:
    column = next((c for c in table.columns if "obukhov" in name_key(c) or name_key(c) == "rmol"), None)
    if column is None:
        return None
    values = table.numbers(column)
    values[np.isin(values, _FILLS)] = np.nan
    if "inv" in name_key(column) or name_key(column) == "rmol":
        return values
    return np.divide(1, values, out=np.full_like(values, np.nan), where=values != 0)


def _stated_height(path: Path, dialect: Dialect, options: WindOptions, prefix: str) -> float:
    """The height of a table that gives none."""
    if len(options.height) == 1:
        if dialect.format in _SURFACE_STATIONS and options.height[0] > _HIGH_ANEMOMETER:
            warn(
                f"{path}: states no height, so its anemometer itself was taken to be at "
                f"{options.height[0]:g} m, which few are. To bring a lower one's wind up there, give its own "
                f"{prefix}height, and an exponent such as --shear 0.11."
            )
        return options.height[0] - (options.height_offset or 0)
    if dialect.usual_height and not options.height:
        warn(
            f"{path}: the anemometer was taken to be at the usual {dialect.usual_height:g} m. Else pass "
            "--height."
        )
        return dialect.usual_height
    hint = " The station's page at NDBC gives the anemometer's height." if dialect.format == "NDBC" else ""
    raise WrfpostError(
        f"{path}: does not say at what height it holds the wind. Pass one {prefix}height.{hint}"
    )


def _spread(series: xr.Dataset, heights: np.ndarray, path: Path) -> xr.Dataset:
    """Turn a series with one row for each time and height into one with a column for each height."""
    series, heights = series.isel(time=np.isfinite(heights)), heights[np.isfinite(heights)]
    levels, level = np.unique(heights, return_inverse=True)
    times, time = np.unique(series["time"].values, return_inverse=True)
    if not 0 < levels.size <= _MOST_HEIGHTS or np.unique(time * levels.size + level).size < time.size:
        raise WrfpostError(
            f"{path}: a table with a column of heights needs one row for each time and height, and at most "
            f"{_MOST_HEIGHTS} heights. Remove repeated rows, or round the heights."
        )
    values = {}
    for name, data in series.data_vars.items():
        values[str(name)] = spread = np.full((times.size, levels.size)[: data.ndim], np.nan)
        spread[(time, level)[: data.ndim]] = data.values.ravel()
    return site_series(times, levels, values, **series.attrs)


def _quantities(values: np.ndarray, channels: list[Channel], heights: list, path: Path) -> dict:
    found = {
        str(name): _on_heights(values, channels, heights, str(name))
        for name in {c.quantity for c in channels}
    }
    if "east" in found:
        east, north = np.asarray(found.pop("east")), np.asarray(found.pop("north"))
        return {"wind_speed": np.hypot(east, north), "wind_direction": wind_direction(east, north)}
    if (direction := found.get("wind_direction")) is not None:
        found["wind_direction"] = _compass(direction, path)
    return dict(sorted(found.items(), reverse=True))


def read_wind_table(path: Path, options: WindOptions, prefix: str) -> xr.Dataset:
    """Read one table. `prefix` is what the command's options for this file start with."""
    table = read_table(path, sheet=options.sheet, decimal=options.decimal, prefix=prefix, ragged=True)
    dialect = recognise(table, options)
    if not dialect.ragged:
        table.refuse_short_rows()
    channels = choose_channels(table, dialect, options)
    rows, site = _rows_of_site(table, options.site)
    time_format = options.time_format or dialect.time_format
    times = table.times(options.time_column, time_format=time_format, timezone=dialect.timezone)
    heights: list = list(dict.fromkeys(channel.height for channel in channels))
    if None in heights and len(heights) > 1:
        raise WrfpostError(f"{path}: some of the chosen columns have no height. Give each as NAME=HEIGHT.")
    values = _quantities(_columns(table, channels, dialect, options), channels, heights, path)
    if untimed := int((rows & np.isnat(times) & np.isfinite(values["wind_speed"]).any(axis=1)).sum()):
        warn(f"{path}: left out {counted(untimed, 'row')} without a time.")
    rows &= ~np.isnat(times)
    height_column = table.find("height", "height_m", "z") if heights == [None] else None
    if heights == [None]:
        heights = [1.0 if height_column else _stated_height(path, dialect, options, prefix)]
    series_name = channels[0].label if channels[0].column.startswith(f"{channels[0].label}.") else None
    lat, lon = dialect.place or (None, None)
    series = site_series(
        times,
        heights,
        values | {"inverse_obukhov_length": _inverse_obukhov_length(table)},
        format=dialect.format,
        station=series_name or dialect.station or site,
        stamp=dialect.stamp,
        lat=lat,
        lon=lon,
    ).isel(time=rows)
    return _spread(series, table.numbers(height_column)[rows], path) if height_column else series
