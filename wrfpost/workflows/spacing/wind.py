"""The wind that drives a sweep: read, brought to the hub, and sorted into seasons and months."""

import calendar
from dataclasses import dataclass

import numpy as np
import xarray as xr

from wrfpost.analysis.resource.flowcases import CALM
from wrfpost.core.calendar import SEASONS, season_of
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.ground import Ground
from wrfpost.core.names import ALL
from wrfpost.core.outline import WGS84
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.readers.wind.files import read_levels
from wrfpost.readers.wind.heights import at_heights, within_reach
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wrf.files import Paths, describe
from wrfpost.workflows.screening import screened, warn_of_flat_stretches
from wrfpost.workflows.site_heights import nearest_covered, well_covered

_FAR_KM = 100.0
_UNEVEN = 1.5  # the fullest month over the emptiest


@dataclass(frozen=True, eq=False)
class HubWind:
    """Frames of speed (m/s) and direction at `height` (m), none of them missing."""

    site: str
    files: list[str]
    height: float
    times: np.ndarray
    speed: np.ndarray
    direction: np.ndarray

    @property
    def seasons(self) -> dict[str, np.ndarray]:
        """The frames of the whole record, and of each season that has any."""
        season = season_of(self.times)
        found = {name: np.flatnonzero(season == name) for name in SEASONS if name in season}
        return {ALL: np.arange(season.size), **found}

    @property
    def months(self) -> dict[int, np.ndarray]:
        """The frames of each month of the year that has any."""
        month = self.times.astype("datetime64[M]").astype(int) % 12 + 1
        return {int(number): np.flatnonzero(month == number) for number in np.unique(month)}

    def mean(self, frames: np.ndarray | slice = slice(None)) -> tuple[float, float]:
        """The mean speed, and the direction of the mean wind vector."""
        east, north = wind_components(self.speed[frames], self.direction[frames])
        return float(self.speed[frames].mean()), float(wind_direction(east.mean(), north.mean()))


def _read_near(paths: Paths, options: WindOptions, wanted: list[float], farms: Ground) -> xr.Dataset:
    """Unless a place is given, read a grid at the farms. A small grid elsewhere has a place of its own."""
    if options.lat is not None:
        return read_levels(paths, options, wanted)
    try:
        return read_levels(paths, options.model_copy(update={"lat": farms.lat, "lon": farms.lon}), wanted)
    except WrfpostError as error:
        try:
            return read_levels(paths, options, wanted)
        except WrfpostError:
            raise error from None


def _speed_at_hub(
    series: xr.Dataset, options: WindOptions, hub: float, exponent: float, source: str
) -> xr.Dataset:
    if options.height:
        series = at_heights(series, options.height, options.shear, source)
    else:
        series = series.sel(height=well_covered(series["wind_speed"]))
    if within_reach(series["height"].values, hub, options.shear):
        return at_heights(series, [hub], options.shear, source)
    warn(f"{source}: a shear exponent of {exponent:g} was assumed to reach the hub. --shear sets another.")
    return at_heights(series, [hub], exponent, source)


def _direction(series: xr.Dataset, at_hub: xr.Dataset, hub: float, source: str) -> np.ndarray:
    """The direction at the hub or, as masts have their vanes elsewhere, at the nearest height with one."""
    counts = np.isfinite(series["wind_direction"].values).sum(axis=0) if "wind_direction" in series else None
    if counts is None or not counts.any():
        raise WrfpostError(
            f"{source}: has no wind direction, which wakes need. Name its column with --direction-column."
        )
    direction = at_hub["wind_direction"].values[:, 0]
    if np.isfinite(direction).sum() >= counts.max() / 2:
        return direction
    nearest = nearest_covered(series["wind_direction"], hub)
    warn(f"{source}: the direction at {nearest:g} m stands for that at the hub.")
    return series["wind_direction"].sel(height=nearest).values


def read_hub_wind(paths: Paths, options: WindOptions, hub: float, exponent: float, farms: Ground) -> HubWind:
    """Read any wind source at the height `hub`. Beyond its heights, the power law with `exponent` serves."""
    source = describe(paths)
    series = screened(_read_near(paths, options, list(options.height or [hub]), farms), source)
    if "lat" in series.attrs:
        distance = WGS84.inv(series.attrs["lon"], series.attrs["lat"], farms.lon, farms.lat)[2] / 1000
        if distance > _FAR_KM:
            warn(f"{source}: this wind is from {distance:,.0f} km away from the middle of the farms.")
    at_hub = _speed_at_hub(series, options, hub, exponent, source)
    speed, direction = at_hub["wind_speed"].values[:, 0], _direction(series, at_hub, hub, source)
    direction = np.where(np.isnan(direction) & (speed < CALM), 0, direction)  # a calm has none, yet counts
    known = np.isfinite(speed) & np.isfinite(direction)
    if not known.any():
        raise WrfpostError(
            f"{source}: has no time with both a speed and a direction. Choose another --height."
        )
    if not known.all():
        warn(
            f"{source}: left out {counted(int((~known).sum()), 'time')} of {known.size:,} that lack speed "
            "or direction."
        )
    times = series["time"].values[known]
    wind = HubWind(
        str(series.attrs["site"]), series.attrs["files"], hub, times, speed[known], direction[known]
    )
    warn_of_flat_stretches(times, wind.speed, source, "remove them from the file")
    _warn_if_no_year(wind, source)
    return wind


def _warn_if_no_year(wind: HubWind, source: str) -> None:
    counts = {month: frames.size for month, frames in wind.months.items()}
    if len(counts) < 12:
        cause = f"has wind only in {listing((calendar.month_abbr[month] for month in counts), 12)}"
    elif max(counts.values()) > _UNEVEN * min(counts.values()):
        cause = f"has from {min(counts.values()):,} to {max(counts.values()):,} times in a month"
    else:
        return
    warn(f"{source}: {cause}. The season '{ALL}' is the mean of this record, and no annual mean.")
