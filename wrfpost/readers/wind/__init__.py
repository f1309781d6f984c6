"""Wind at one site, from any instrument, table or model, in one shape."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wrfpost.core.period import Moment, with_period
from wrfpost.readers.wind.options import WindOptions

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["WindOptions", "read_wind"]


def read_wind(
    paths: str | Path | Sequence[str | Path],
    options: WindOptions | None = None,
    *,
    allow_means: bool = False,
    start: Moment = None,
    end: Moment = None,
) -> "xr.Dataset":
    """Read the wind at one site. Each file's format is recognised from its content.

    Parameters
    ----------
    paths
        Files, folders, zip archives or patterns. All must describe the same site; they are joined in time.
    options
        Whatever the files leave open: place, heights, columns, unit, time zone.
    allow_means
        Accept a map of long-term means (Global Wind Atlas). It gives a single time, which is NaT.
    start, end
        The first and the last time to use, in place of those of the `options`.

    Returns
    -------
    xarray.Dataset
        `wind_speed` (m/s) on (time, height), sorted, with times in UTC and heights in m. Where the
        files have them: `wind_direction` (degrees from true north, where the wind comes from), `cnr`
        (dB) and `availability` (%) on the same axes, and `inverse_obukhov_length` (1/m) on time.
        The attributes are `site`, `format`, `files`, `stamp` (whether a time is an `instant`, or the
        `start`, `middle` or `end` of an average), `reading` (how the first file was read, in words) and,
        if known, `lat` and `lon`. Fill values and those that the file flags as bad become NaN; there is
        no other quality control.

    Examples
    --------
    >>> import wrfpost
    >>> at_hub = wrfpost.WindOptions(height=150)
    >>> wind = wrfpost.read_wind("analysis/synthetic_lidar.csv", at_hub, start="2020-07")
    >>> wind["wind_speed"].dims, wind["wind_speed"].attrs["units"]
    (('time', 'height'), 'm s-1')
    """
    from wrfpost.readers.wind.files import read_site

    return read_site(paths, with_period(options or WindOptions(), start, end), allow_means=allow_means)
