"""Wind from a table: a plain one, or that of a known instrument or archive."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted, listing, suggest, warn
from wrfpost.core.wind import wind_direction
from wrfpost.readers.options import OpenQuestion
from wrfpost.readers.parsers.directions import meaning_of_o, parse_compass
from wrfpost.readers.parsers.numbers import tidy
from wrfpost.readers.parsers.units import DIRECTION_UNITS, LENGTH_UNITS, LEVEL, SPELLINGS, parse_measure
from wrfpost.readers.table import Table, name_key, read_table
from wrfpost.readers.table.places import fixed_place
from wrfpost.readers.table.timing import Timing, read_timing
from wrfpost.readers.wind.channels import choose_channels, stated_height
from wrfpost.readers.wind.dialects import Dialect, recognise
from wrfpost.readers.wind.names import Channel
from wrfpost.readers.wind.options import MAX_HEIGHT, WindOptions
from wrfpost.readers.wind.series import site_series
from wrfpost.readers.wind.values import FILLS, columns_and_unit, in_standard_units, warn_of_odd_directions

_LARGEST = 999.9  # no speed or direction is larger, so 7,512 is a fraction
_MOST_HEIGHTS = 500
_SURFACE_STATIONS = ("NDBC", "Environment Canada")
_HIGH_ANEMOMETER = 50.0  # m: at such a station, only on a platform or a tower
_LENGTH = "|".join(SPELLINGS[unit] for unit in LENGTH_UNITS)
_HEIGHT_COLUMN = re.compile(rf"(?:height|z)(?:[ _]*(?:{LEVEL}|{_LENGTH}))* ?(?:[(\[].*[)\]])?")


def _direction_in_words(cell: str, letter_o: str, unit: str) -> float | None:
    """A cell such as 'SSW' or '225°', in the unit of its column."""
    degrees = parse_compass(cell, letter_o)
    if degrees is None:
        degrees = parse_measure(cell, DIRECTION_UNITS)
    return None if degrees is None else degrees / DIRECTION_UNITS.get(unit, 1.0)


def _numbers(table: Table, channels: list[Channel]) -> np.ndarray:
    """The channels' numbers on (row, channel). Directions may be points of the compass."""
    try:
        return table.matrix([channel.column for channel in channels], largest=_LARGEST)
    except WrfpostError:
        columns = []
    for channel in channels:
        word = None
        if channel.quantity == "wind_direction":
            letter_o = meaning_of_o(set(table.text(channel.column)))
            word = partial(_direction_in_words, letter_o=letter_o, unit=channel.unit)
        columns.append(table.numbers(channel.column, largest=_LARGEST, word=word))
    return np.column_stack(columns)


def _columns(
    table: Table, channels: list[Channel], dialect: Dialect, options: WindOptions, prefix: str
) -> np.ndarray:
    """The channels' values in m/s and degrees, with NaN for fill values."""
    values = _numbers(table, channels)
    filled = 0
    for column, channel in zip(values.T, channels, strict=True):
        fill = np.isin(column, (*FILLS, dialect.fills.get(str(channel.quantity), np.nan)))
        filled += int(fill.sum())
        column[fill] = np.nan
        column[:] = in_standard_units(column, table.path, channel, options.unit, prefix)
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
        raise OpenQuestion(f"{table.path}: holds several sites ({listing(names)}). {remedy}", site=names[0])
    if site not in names:
        raise WrfpostError(f"{table.path}: has no site '{site}'. {suggest(site, names)}")
    return cells == site, site


def _place(table: Table, rows: np.ndarray, options: WindOptions) -> tuple[float, float] | None:
    """The place that stands above the header, or in the site's rows. 0° N, 0° E means that none is known."""
    place, unread = table.preamble.place()
    if not (place or unread):
        try:
            place = fixed_place(table, rows)
        except WrfpostError as error:
            if options.lat is None:
                warn(f"{error} Until then the place is unknown, unless you pass --lat and --lon.")
    if unread and options.lat is None:
        warn(f"{table.path}: '{unread}' is not understood, so the place is unknown. Pass --lat and --lon.")
    return place if place != (0, 0) else None


def _inverse_obukhov_length(table: Table) -> np.ndarray | None:
    column = next((c for c in table.columns if "obukhov" in name_key(c) or name_key(c) == "rmol"), None)
    if column is None:
        return None
    values = table.numbers(column)
    values[np.isin(values, FILLS)] = np.nan
    if "inv" in name_key(column) or name_key(column) == "rmol":
        return values
    return np.divide(1, values, out=np.full_like(values, np.nan), where=values != 0)


def _missing_height(path: Path, dialect: Dialect, options: WindOptions, prefix: str) -> float:
    """The height of a table that gives none."""
    if dialect.usual_height and not options.height:
        warn(
            f"{path}: the anemometer was taken to be at the usual {dialect.usual_height:g} m. Else pass "
            f"{prefix}height."
        )
        return dialect.usual_height
    hint = " The station's page at NDBC gives the anemometer's height." if dialect.format == "NDBC" else ""
    height = stated_height(path, options, prefix, hint)
    if dialect.format in _SURFACE_STATIONS and options.height[0] > _HIGH_ANEMOMETER:
        warn(
            f"{path}: states no height, so its anemometer itself was taken to be at "
            f"{options.height[0]:g} m, which few are. To bring a lower one's wind up there, give its own "
            f"{prefix}height, and an exponent such as --shear 0.11."
        )
    return height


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
        warn_of_odd_directions(direction, path)
    return dict(sorted(found.items(), reverse=True))


def _timing(table: Table, dialect: Dialect, options: WindOptions) -> Timing:
    overruled = dialect.options | {"time_format": options.time_format or dialect.time_format}
    options = options.model_copy(update=overruled)
    return read_timing(table, options, usual_zone=dialect.timezone, usual_stamp=dialect.stamp)


def _height_column(table: Table) -> str | None:
    return next((column for column in table.columns if _HEIGHT_COLUMN.fullmatch(tidy(column))), None)


def read_wind_table(path: Path, options: WindOptions, prefix: str) -> xr.Dataset:
    """Read one table. `prefix` is what the command's options for this file start with."""
    how = options.model_dump(include={"sheet", "decimal", "header_line"})
    table = read_table(path, prefix=prefix, ragged=True, **how)
    dialect = recognise(table, options)
    if not dialect.ragged:
        table.refuse_short_rows()
    channels = choose_channels(table, dialect, options)
    rows, site = _rows_of_site(table, options.site)
    timing = _timing(table, dialect, options)
    heights: list = list(dict.fromkeys(channel.height for channel in channels))
    if None in heights and len(heights) > 1:
        raise WrfpostError(f"{path}: some of the chosen columns have no height. Give each as NAME=HEIGHT.")
    values = _quantities(_columns(table, channels, dialect, options, prefix), channels, heights, path)
    if untimed := int((rows & np.isnat(timing.times) & np.isfinite(values["wind_speed"]).any(axis=1)).sum()):
        warn(f"{path}: left out {counted(untimed, 'row')} without a time.")
    rows &= ~np.isnat(timing.times)
    height_column = _height_column(table) if heights == [None] else None
    if heights == [None]:
        heights = [1.0 if height_column else _missing_height(path, dialect, options, prefix)]
    series_name = channels[0].label if channels[0].column.startswith(f"{channels[0].label}.") else None
    lat, lon = _place(table, rows, options) or (None, None)
    told = columns_and_unit(channels, options.unit)
    series = site_series(
        timing.times,
        heights,
        values | {"inverse_obukhov_length": _inverse_obukhov_length(table)},
        format=dialect.format,
        station=series_name or dialect.station or site,
        stamp=timing.stamp,
        zone=timing.zone,
        lat=lat,
        lon=lon,
        columns=f"{timing.words}; {told['columns']}",
        unit=told["unit"],
    ).isel(time=rows)
    if height_column is None:
        return series
    return _spread(series, table.measures(height_column, LENGTH_UNITS, "m", largest=MAX_HEIGHT)[rows], path)
