"""Reading a model at a site."""

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, counted, warn
from wrfpost.core.period import period_of
from wrfpost.readers.wind.files import read_levels
from wrfpost.readers.wind.series import SAME_SITE_KM, distance_km
from wrfpost.workflows.validate.observations import Site
from wrfpost.workflows.validate.settings import Source

_FASTEST = 120.0  # m/s: no model means a higher speed near the ground
_ANOTHER_PLACE_KM = 100.0
_MARGIN = np.timedelta64(1, "D")  # of frames round a period, from which its first and last means are made


def _check_place(name: str, series: xr.Dataset, site: Site) -> None:
    apart = distance_km(series.attrs, site.series.attrs)
    where = f"{name}: is a series for a point {apart:,.0f} km from {site.name}."
    if apart > _ANOTHER_PLACE_KM:
        raise WrfpostError(
            f"{where} Check the signs of latitude and longitude, or give the series for that site."
        )
    if apart > SAME_SITE_KM:
        warn(where)


def read_model(name: str, source: Source, site: Site, *, several_sites: bool) -> xr.Dataset:
    """A model's series at a site, on its own heights. `{site}` in a path stands for the site's name."""
    paths = [path.replace("{site}", site.name) for path in source.path]
    lat, lon = site.place or (None, None)
    stated = source.height or (site.settings.height if len(site.settings.height) == 1 else ())
    options = source.model_copy(
        update={"lat": lat, "lon": lon, "site": source.site or site.name, "height": stated}
    )
    first, last = site.series["time"].values[[0, -1]]
    around = period_of(first - _MARGIN, last + _MARGIN) if site.settings.is_bounded else None
    series = read_levels(paths, options, site.heights, prefix="--model-", stability=True, around=around)
    for_this_site = paths != list(source.path) or series.attrs.get("station") == site.name
    if several_sites and not (series.attrs.get("gridded") or for_this_site):
        raise WrfpostError(
            f"{name}: is a series for one point, but there are several sites. Put {{site}} in its path, as "
            f"in 'model/{site}.csv', or give the table a column 'site'."
        )
    _check_place(name, series, site)
    speed = series["wind_speed"].values
    if wrong := int(((speed < 0) | (speed > _FASTEST)).sum()):
        warn(f"{name}: left out {counted(wrong, 'speed')} below 0 or above {_FASTEST:g} m/s at {site.name}.")
        series["wind_speed"].values = np.where((speed < 0) | (speed > _FASTEST), np.nan, speed)
    rules = {"shear": source.shear} | (
        {"horizontal": source.horizontal} if series.attrs.get("gridded") else {}
    )
    return series.assign_attrs(rules)
