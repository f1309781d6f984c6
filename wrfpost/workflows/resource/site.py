"""A site's record, checked and brought to the height at which it is assessed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.resource.energy import turbine_power
from wrfpost.analysis.resource.recovery import other_steps, record_step
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.quality_rules import QualityRules
from wrfpost.core.turbine import Turbine
from wrfpost.core.units import format_duration
from wrfpost.readers.wind.options import WindOptions
from wrfpost.workflows.screening import screened, warn_of_flat_stretches
from wrfpost.workflows.site_heights import at_wanted_heights, nearest_covered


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


def _warn_of_other_steps(site: Site) -> None:
    if (others := other_steps(site.profiles["time"].values, site.step)).size:
        usual, *rarer = (format_duration(pd.Timedelta(step)) for step in (site.step, *others))
        warn(
            f"{site.name}: the time step is mostly {usual}, but in places {listing(rarer, 3)}. Every sample "
            "counts the same, so the denser parts weigh more. Average the record to one step to avoid that."
        )


def _warn_of_long_means(site: Site) -> None:
    """Power is far from linear in the speed, so the power at a mean speed is not the mean power."""
    longest = np.timedelta64(23 if site.profiles.attrs["stamp"] == "instant" else 1, "h")
    if site.step > longest:
        warn(
            f"{site.name}: its speeds lie {format_duration(pd.Timedelta(site.step))} apart. If they are "
            "means over that time, they hide the calms and the storms, so the Weibull fit, energy and cost "
            "are wrong. Give hourly or finer values."
        )


def prepare_site(series: xr.Dataset, options: WindOptions, quality: QualityRules, turbine: Turbine) -> Site:
    """Screen a record, and assess it at the well-covered height that is nearest the turbine's hub."""
    name = str(series.attrs["site"])
    profiles = screened(series, name, quality)
    listed = at_wanted_heights(profiles, options, turbine.hub_height, name)
    height = nearest_covered(listed["wind_speed"], turbine.hub_height)
    at_height = listed.sel(height=height)
    times, speed = at_height["time"].values.astype("datetime64[s]"), at_height["wind_speed"].values
    valid = np.isfinite(speed)
    step = record_step(times[valid])
    if not step:
        raise WrfpostError(
            f"{name}: has fewer than two speeds at {height:g} m, or a step of less than a second. "
            "Choose another --height, or give a longer record of averages."
        )
    direction = at_height["wind_direction"].values if "wind_direction" in listed else speed * np.nan
    with_yield = tuple(listed["height"].values) if options.height else (height,)
    power = turbine_power(speed[valid], turbine)
    site = Site(
        name, profiles, listed, with_yield, height, step, times[valid], speed[valid], direction[valid], power
    )
    _warn_of_other_steps(site)
    _warn_of_long_means(site)
    if not quality.max_flat:
        warn_of_flat_stretches(site.times, site.speed, name, "pass --max-flat 4h")
    return site
