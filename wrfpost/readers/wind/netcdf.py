"""Wind from netCDF files other than WRF's own, and from GRIB: reanalyses, atlases, lidars and buoys."""

import fnmatch
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.options import OpenQuestion
from wrfpost.readers.wind import cf
from wrfpost.readers.wind.channels import name_and_height, stated_height
from wrfpost.readers.wind.names import Channel
from wrfpost.readers.wind.netcdf_times import check_not_means, in_utc, stated_stamp, times_of
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.pieces import Piece
from wrfpost.readers.wind.points import Points, site_points
from wrfpost.readers.wind.values import FILLS, in_standard_units

_COMPONENTS = ("east", "north")
_SPEEDS = ("wind_speed", *_COMPONENTS)
_WINDS = (*_SPEEDS, "wind_direction")  # a file is described by the first that it has
_STABILITY = ("inverse_obukhov_length", "RMOL")
_GRIDS = ("ERA5", "MERRA-2", "GRIB")

Levels = dict[float | None, np.ndarray]  # values on (time, point), by height if that is known


class NoWind(WrfpostError):
    """A sound file that holds other things than wind."""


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


def _format(data: xr.Dataset, channels: list[Channel]) -> str:
    names = " ".join(channel.column for channel in channels)
    about = " ".join(str(value) for value in data.attrs.values())
    if "datastream" in data.attrs:
        return "A2e buoy"
    if "stamp" in data.attrs:  # a result of `read_wind`, whose other attributes tell of its source
        return "netCDF"
    if re.search("MERRA-?2", about) or re.fullmatch(r"(?:[UV]\d+M ?)+", names):
        return "MERRA-2"
    if re.search(r"\bNEWA\b|New European Wind Atlas", about):
        return "NEWA"
    is_placed = cf.coordinate(data, "lat") is not None
    return "ERA5" if is_placed and re.fullmatch(r"(?:[uv]\d+ ?)+", names) else "netCDF"


def _usual_stamp(name: str, data: xr.Dataset, time: xr.DataArray) -> str | None:
    if name == "MERRA-2" and (time.dt.minute == 30).all():
        return "middle"
    # The buoys' Windcube stamps the end of each average, so a day's file starts at 00:10.
    return "end" if name == "A2e buoy" and "carrier_noise_ratio" in data else None


def _named(known: dict[str, Channel], wanted: Sequence[str], quantity: str, path: Path) -> list[Channel]:
    """The variables that the user named, as 'NAME', 'NAME=HEIGHT' or a pattern."""
    channels = []
    for item in wanted:
        name, height = name_and_height(item)
        fitting = [c for c in known.values() if "*" not in name or c.quantity == quantity]
        found = [c for c in fitting if c.column == name]
        found = found or [c for c in fitting if fnmatch.fnmatch(c.column.lower(), name.lower())]
        if not found:  # the option may be meant for a table that is read beside this file
            warn(f"{path}: has no variable '{name}' among {listing(known)}, so that name was passed over.")
        channels += [replace(c, quantity=quantity, height=height or c.height) for c in found]
    return channels


def _wind_variables(data: xr.Dataset, path: Path, options: WindOptions, prefix: str) -> list[Channel]:
    """The variables to read: those that are named, else one with the plain name of its quantity, else all."""
    known = cf.variable_channels(data)
    chosen = _named(known, options.speed_column, "wind_speed", path)
    chosen += _named(known, options.direction_column, "wind_direction", path)
    plain = [channel for channel in known.values() if channel.column == channel.quantity]
    for candidates in (plain, list(known.values())):
        settled = {None, *(channel.quantity for channel in chosen)}
        if {"wind_speed", "wind_direction"} <= settled:
            settled |= set(_COMPONENTS)
        taken = {channel.column for channel in chosen}
        chosen += [c for c in candidates if c.quantity not in settled and c.column not in taken]
    if not any(channel.quantity in _WINDS for channel in chosen):
        raise NoWind(
            f"{path}: holds no wind that wrfpost knows among {listing(data.data_vars)}. Name the speed with "
            f"{prefix}speed-column NAME, or give its variable a CF standard name."
        )
    return chosen


@dataclass(frozen=True)
class _Site:
    """An open file, with its times and the points that serve the site."""

    data: xr.Dataset
    path: Path
    time: xr.DataArray
    points: Points

    def variable(self, name: str) -> xr.DataArray:
        """A variable on (time, point, ...)."""
        whole = self.data[name]
        indices = self.points.indices
        used = {dim: sorted({index[dim] for index in indices}) for dim in indices[0] if dim in whole.dims}
        box = whole.variable.isel(used).load()  # one pass, because GRIB decodes a whole field for each
        cells = [box.isel({dim: used[dim].index(index[dim]) for dim in used}) for index in indices]
        found = xr.DataArray(xr.Variable.concat(cells, "point"), name=name, attrs=whole.attrs)
        if "expver" in found.dims:  # final and preliminary data, each missing where the other is there
            found = found.isel(expver=np.argsort(whole["expver"].values))
            found = found.isel(expver=found.notnull().argmax("expver"))
        found.encoding = whole.encoding
        return found.transpose(*self.time.dims, "point", ..., missing_dims="ignore")

    def _other_dims(self, name: str) -> list[str]:
        known = {*self.time.dims, *self.points.indices[0], "expver"}
        return [str(dim) for dim in self.data[name].dims if dim not in known]

    def _heights(self, name: str) -> dict[str, np.ndarray]:
        """The heights along the first of a variable's dimensions that has any."""
        for dim in self._other_dims(name):
            if (heights := cf.height_axis(self.data, (dim,), self.path)) is not None:
                return {dim: heights}
        return {}

    def obstacle(self, name: str) -> str | None:
        """Why a variable is no series at heights, if it is not."""
        if not set(self.time.dims) <= set(self.data[name].dims):
            return f"'{name}' does not vary in time. Give a series."
        for dim in self._other_dims(name):
            if re.fullmatch("h?pa|mbar|millibars?", str(self.data[dim].attrs.get("units")), re.I):
                return f"'{name}' is on pressure levels. Download the wind at heights above the ground."
            if self.data.sizes[dim] > 1 and dim not in self._heights(name):
                return f"'{name}' also varies along '{dim}', which is no height. Save one of these alone."
        return None

    def levels(self, name: str, height: float | None) -> Levels:
        """A variable at each of its heights. `height` is the one that its name or the user states."""
        flags = [self.variable(flag) for flag in cf.quality_flags(self.data, name)]
        values = cf.valid_values(self.variable(name), flags, self.path)
        values = values.reshape(self.time.size, len(self.points.indices), -1)
        values[np.isin(values, FILLS)] = np.nan
        axis = next(iter(self._heights(name).values()), None)
        if axis is None and height is None:
            axis = cf.height_axis(self.data, (), self.path)
        if axis is not None and np.unique(axis[np.isfinite(axis)]).size < axis.size:
            raise WrfpostError(f"{self.path}: the heights of '{name}' repeat or are missing. Mend them.")
        heights = [height] if axis is None else axis.tolist()
        return {z: values[:, :, n] for n, z in enumerate(heights)}

    def turn(self, component: str) -> np.ndarray | None:
        """The bearing of the components' own north at each point, or None if that is not known."""
        attrs = self.data[component].attrs
        words = " ".join(str(attrs.get(key, "")) for key in ("standard_name", "long_name", "description"))
        on_grid = attrs.get("GRIB_uvRelativeToGrid") or re.search(r"\b[xy]_wind|grid_", words)
        on_earth = "GRIB_uvRelativeToGrid" in attrs or re.search("eastward|northward|earth", words, re.I)
        if on_earth and not on_grid:
            return np.zeros(1)
        if "SINALPHA" in self.data and "COSALPHA" in self.data:
            angle = np.arctan2(self.variable("SINALPHA").values, self.variable("COSALPHA").values)
            return -np.degrees(angle).reshape(-1, len(self.points.indices))[0]
        grid_turn = self.points.turn
        if on_grid or (grid_turn is not None and not grid_turn.any()):
            return grid_turn
        is_projected = grid_turn is not None or "XLAT" in self.data.variables or "grid_mapping" in attrs
        return None if is_projected else np.zeros(1)

    def inverse_obukhov_length(self) -> np.ndarray | None:
        """At the nearest point, if the file has it."""
        for name in _STABILITY:
            if name in self.data and not self.obstacle(name):
                return next(iter(self.levels(name, 0).values()))[:, self.points.stencil.weights.argmax()]
        return None


def _usable(site: _Site, channels: list[Channel]) -> dict[Channel, Levels]:
    """The channels that are series at heights. One without a height counts only if that can be inferred."""
    obstacles = {channel: site.obstacle(channel.column) for channel in channels}
    usable = {c: site.levels(c.column, c.height) for c in channels if not obstacles[c]}
    if not any(channel.quantity in _WINDS for channel in usable):
        raise WrfpostError(f"{site.path}: {next(filter(None, obstacles.values()))}")
    heights = {height for channel in usable if channel.quantity in _SPEEDS for height in usable[channel]}
    heights.discard(None)
    for channel, levels in list(usable.items()):
        if None in levels and len(heights) == 1 and channel.quantity not in _SPEEDS:
            usable[channel] = dict.fromkeys(heights, levels[None])
        elif None in levels and heights:
            del usable[channel]
    return usable


def _values(
    site: _Site, usable: dict[Channel, Levels], options: WindOptions, prefix: str
) -> dict[tuple[str, float], np.ndarray]:
    """The values of a `Piece`."""
    values: dict[tuple[str, float], np.ndarray] = {}
    for channel, levels in usable.items():
        quantity = str(channel.quantity)
        turn = site.turn(channel.column) if quantity in _COMPONENTS else None
        if quantity in _COMPONENTS and turn is None:
            warn(
                f"{site.path}: its components may follow the axes of a model's grid, so they gave no "
                "direction. If they do not, give them the standard names eastward_wind and northward_wind."
            )
        for level, numbers in levels.items():
            height = stated_height(site.path, options, prefix) if level is None else level
            if (quantity, height) in values and quantity.startswith("wind_"):
                rivals = [c.column for c in usable if c.quantity == quantity]
                kind = quantity.removeprefix("wind_")
                raise OpenQuestion(
                    f"{site.path}: holds several series of wind {kind} ({listing(rivals)}). "
                    f"Pass {prefix}{kind}-column {rivals[0]}.",
                    **{f"{kind}_column": (rivals[0],)},
                )
            numbers = in_standard_units(numbers, site.path, channel, options.unit, prefix)
            values.setdefault((quantity, height), numbers)
            if turn is not None:
                values.setdefault(("turn", height), turn)
    return values


def read_piece(data: xr.Dataset, path: Path, options: WindOptions, prefix: str, name: str = "") -> Piece:
    """What an open file holds at the site. `name` is that of its format, if that is known."""
    channels = _wind_variables(data, path, options, prefix)
    name = name or _format(data, channels)
    time = times_of(data, path, options, prefix)
    dims = {str(dim) for channel in channels for dim in data[channel.column].dims if dim not in time.dims}
    across = {dim for dim in dims if not cf.HEIGHT_NAME.fullmatch(dim)}
    points = site_points(data, across, options, path, is_grid=name in _GRIDS)
    site = _Site(data, path, time, points)
    usable = _usable(site, channels)
    wind = min((c for c in usable if c.quantity in _WINDS), key=lambda c: _WINDS.index(c.quantity))
    if wind.quantity in _COMPONENTS:
        check_not_means(data[wind.column], time.values.ravel(), path)
    stamp = options.stamp or stated_stamp(data, time, data[wind.column], path, prefix)
    times, zone = in_utc(time, path, options.timezone, known=name != "netCDF" or "stamp" in data.attrs)
    station = data.attrs.get("location_id", data.attrs.get("site"))
    facts = {
        "format": name,
        "station": None if station is None else str(station),
        "stamp": stamp or _usual_stamp(name, data, time),
        "zone": zone,
    }
    values = _values(site, usable, options, prefix)
    if options.speed_column and wind.quantity == "wind_speed":  # components then give only its direction
        heights = {height for quantity, height in values if quantity == "wind_speed"}
        values = {
            key: numbers for key, numbers in values.items() if key[1] in heights or key[0] not in _COMPONENTS
        }
    stability = site.inverse_obukhov_length()
    return Piece([str(path)], times, values, list(usable), points, facts | points.facts, stability)
