"""A site's record, checked and brought to the height at which it is assessed."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from wrfpost.analysis.energy import turbine_power
from wrfpost.analysis.recovery import other_steps
from wrfpost.core.calendar import usual_step
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.quality_rules import QualityRules
from wrfpost.core.turbine import Turbine
from wrfpost.core.units import format_duration
from wrfpost.readers.wind.heights import at_heights, within_reach
from wrfpost.readers.wind.options import WindOptions
from wrfpost.workflows.screening import screened, warn_of_flat_stretches

_WELL_COVERED = 0.5  # of the samples at the best-covered height
_NEAR_HUB = 0.1  # of the hub height


@dataclass(frozen=True)
class Site:
    """A site, ready for analysis.

    Attributes
    ----------
    profiles
        The wind on the files' own heights.
    listed
        The wind on the heights that get a row in the results, and `with_yield` those that get a yield too.
    height
        The one of them at which everything else is assessed, in m.
    times, speed, direction, power
        Every sample with a speed at that height. Power is one turbine's, in MW. A direction may be NaN.
    """

    name: str
    profiles: xr.Dataset
    listed: xr.Dataset
    with_yield: tuple[float, ...]
    height: float
    step: np.timedelta64
    times: np.ndarray
    speed: np.ndarray
    direction: np.ndarray
    power: np.ndarray

    @property
    def key(self) -> dict[str, object]:
        """The first columns of this site's rows."""
        return {"site": self.name, "height_m": self.height}


def well_covered(series: xr.Dataset) -> np.ndarray:
    """The heights that have at least half as many speeds as the best one."""
    count = np.isfinite(series["wind_speed"].values).sum(axis=0)
    return series["height"].values[count >= _WELL_COVERED * count.max()]


def _listed_heights(profiles: xr.Dataset, options: WindOptions, hub: float, name: str) -> xr.Dataset:
    levels = profiles["height"].values
    if options.height:
        return at_heights(profiles, options.height, options.shear, name)
    if (
        options.shear != "linear"
    ):  # a rule for reaching another height, and the hub's is the only one in sight
        return at_heights(profiles, [*levels, hub], options.shear, name)
    if profiles.attrs["format"] == "WRF" and within_reach(levels, hub, "linear"):
        return at_heights(profiles, [hub], "linear", name)
    return profiles


def _warn_of_doubts(site: Site, turbine: Turbine) -> None:
    if abs(site.height - turbine.hub_height) > _NEAR_HUB * turbine.hub_height:
        warn(
            f"{site.name}: power, energy and cost are for the wind at {site.height:g} m, but the hub of "
            f"{turbine.name} is at {turbine.hub_height:g} m. To reach the hub, see --shear and --height."
        )
    if (others := other_steps(site.profiles["time"].values, site.step)).size:
        usual, *others = (format_duration(step.item()) for step in (site.step, *others))
        warn(
            f"{site.name}: the time step is mostly {usual}, but in places {listing(others, 3)}. Every sample "
            "counts the same, so the denser parts weigh more. Average the record to one step to avoid that."
        )


def prepare_site(series: xr.Dataset, options: WindOptions, quality: QualityRules, turbine: Turbine) -> Site:
    """Screen a record, and assess it at the well-covered height that is nearest the turbine's hub."""
    name = str(series.attrs["site"])
    profiles = screened(series, name, quality)
    listed = _listed_heights(profiles, options, turbine.hub_height, name)
    candidates = well_covered(listed)
    height = float(candidates[np.abs(candidates - turbine.hub_height).argmin()])
    at_height = listed.sel(height=height)
    times, speed = at_height["time"].values.astype("datetime64[s]"), at_height["wind_speed"].values
    valid = np.isfinite(speed)
    step = usual_step(times[valid])
    if not step:
        raise WrfpostError(
            f"{name}: has fewer than two speeds at {height:g} m that lie a second or more apart. "
            "Choose another --height, or give a longer record of averages."
        )
    direction = at_height["wind_direction"].values if "wind_direction" in listed else speed * np.nan
    with_yield = tuple(listed["height"].values) if options.height else (height,)
    power = turbine_power(speed[valid], turbine)
    site = Site(
        name, profiles, listed, with_yield, height, step, times[valid], speed[valid], direction[valid], power
    )
    _warn_of_doubts(site, turbine)
    if not quality.max_flat:
        warn_of_flat_stretches(site.times, site.speed, name, "pass --max-flat 4h")
    return site
