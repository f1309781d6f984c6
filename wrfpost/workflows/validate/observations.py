"""Reading and screening the observations. They say where and how high to read the models."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.validation.quality import screen
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.readers.wind.files import read_levels
from wrfpost.readers.wind.heights import SAME_HEIGHT, at_heights, in_metres
from wrfpost.readers.wind.horizontal import wrapped_longitude
from wrfpost.readers.wind.series import SAME_SITE_KM, distance_km, is_mean
from wrfpost.workflows.validate.settings import Observation
from wrfpost.workflows.validate.sources import located

_MUCH_REJECTED = 0.1


@dataclass(frozen=True)
class Site:
    """One site's screened observations, and the count of what each rule removed."""

    name: str
    settings: Observation
    series: xr.Dataset
    quality: pd.DataFrame

    @property
    def place(self) -> tuple[float, float] | None:
        """Latitude and longitude, if the settings or the files give them."""
        return (self.series.attrs["lat"], self.series.attrs["lon"]) if "lat" in self.series.attrs else None

    @property
    def heights(self) -> list[float]:
        """The heights that have valid speeds, in m."""
        return self.series["height"].values.tolist()


def _warn_of_rules(name: str, series: xr.Dataset, settings: Observation, counts: pd.Series) -> None:
    for variable, limit in (("cnr", settings.min_cnr), ("availability", settings.min_availability)):
        if limit is not None and variable not in series:
            warn(
                f"{name}: the files give no {variable.replace('cnr', 'CNR')}, so the limit on it was not "
                "applied."
            )
    removed = counts.drop(["missing", "kept"])
    causes = listing(f"{count:,} {rule}" for rule, count in removed.items() if count)
    if not counts["kept"]:
        raise WrfpostError(
            f"{name}: quality control leaves no speed ({causes}). Check the unit, or ease the rules."
        )
    if (share := removed.sum() / (removed.sum() + counts["kept"])) > _MUCH_REJECTED:
        warn(f"{name}: quality control removed {share:.0%} of the speeds ({causes}).")
    if settings.speed_window:
        warn(
            "A speed window selects on the observations alone, so the scores hold only for that window and "
            "are not those of the whole climate."
        )


def _placed(name: str, series: xr.Dataset, settings: Observation) -> xr.Dataset:
    if settings.lat is None or settings.lon is None:
        return series
    given = {"lat": settings.lat, "lon": wrapped_longitude(settings.lon)}
    if (apart := distance_km(series.attrs, given)) > SAME_SITE_KM:
        warn(f"{name}: the place that you gave is {apart:,.0f} km from the one in its files. Yours was used.")
    return series.assign_attrs(given)


def read_observation(name: str, settings: Observation) -> Site:
    """Read one site's files and screen them."""
    series = read_levels(settings.path, settings, settings.height)
    if is_mean(series):
        raise WrfpostError(
            f"{settings.path[0]}: holds a long-term mean, not observations. Give it as a model."
        )
    levels = series["height"].values
    between = [height for height in settings.height if np.abs(levels - height).min() > SAME_HEIGHT]
    if settings.height and not between:
        series = at_heights(series, settings.height, "linear", name)
    clean, quality = screen(series, settings)
    _warn_of_rules(name, series, settings, quality.groupby("rule", sort=False)["samples"].sum())
    if between:
        if not all(levels[0] < height < levels[-1] for height in between) and settings.shear == "linear":
            raise WrfpostError(
                f"{name}: was measured at {in_metres(levels)}, so {in_metres(between)} is out of reach. "
                "Choose another --height."
            )
        clean = at_heights(clean, settings.height, settings.shear, name)
        warn(
            f"{name}: nothing was measured at {in_metres(between)}; the speeds there come from other heights."
        )
    clean = clean.isel(height=clean["wind_speed"].notnull().any("time").values)
    if not clean.sizes["height"]:
        raise WrfpostError(
            f"{name}: has no valid speed at {in_metres(settings.height)}. Choose another --height."
        )
    return Site(name, settings, _placed(name, clean, settings), quality)


def read_observations(
    observations: Mapping[str, Observation], beside: Path | None = None, *, unnamed: Collection[str] = ()
) -> list[Site]:
    """Read every site. Paths are relative to the file `beside`.

    Entries in `unnamed` take the name that the options or their files give. Those that share one are joined.
    """
    sites: dict[str, Site] = {}
    for key, settings in observations.items():
        site = read_observation(key, located(settings, beside) if beside else settings)
        name = (settings.site or site.series.attrs.get("station") or key) if key in unnamed else key
        if name in sites:
            paths = sites[name].settings.path + site.settings.path
            site = read_observation(name, site.settings.model_copy(update={"path": paths}))
        sites[name] = replace(site, name=name)
    if "all" in sites:
        raise WrfpostError("a site cannot be called 'all', which stands for every site. Choose another name.")
    placed = [site for site in sites.values() if site.settings.lat is not None]
    if len(placed) > 1 and len({site.place for site in placed}) == 1:
        warn(
            f"The sites {listing(site.name for site in placed)} were all given the same place. If they lie "
            "apart, list them in a YAML file, each with its own lat and lon."
        )
    return list(sites.values())
