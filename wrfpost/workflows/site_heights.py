"""Choosing the heights at which a site's climate is described."""

import numpy as np
import xarray as xr

from wrfpost.readers.wind.heights import SAME_HEIGHT, at_heights, within_reach
from wrfpost.readers.wind.options import WindOptions

_WELL_COVERED = 0.5  # of the samples at the best-covered height


def at_wanted_heights(series: xr.Dataset, options: WindOptions, usual: float, name: str) -> xr.Dataset:
    """The series at the heights of the options, or else at its own. WRF's own is the `usual` one.

    A power law that no chosen height needs is meant for the `usual` height, which is then added. So a
    buoy, whose `height` only states its anemometer's, can be extrapolated too.
    """
    levels = series["height"].values
    heights = list(options.height or levels)
    if not options.height and series.attrs["format"] == "WRF" and within_reach(levels, usual, options.shear):
        heights = [usual]
    elif options.shear != "linear" and all(np.abs(levels - z).min() <= SAME_HEIGHT for z in heights):
        heights.append(usual)
    return at_heights(series, heights, options.shear, name)


def well_covered(values: xr.DataArray) -> np.ndarray:
    """The heights that have at least half as many values as the best one."""
    count = values.count("time").values
    return values["height"].values[count >= _WELL_COVERED * count.max()]


def nearest_covered(values: xr.DataArray, height: float) -> float:
    """The well-covered height that is nearest this one; of two as near, the lower."""
    heights = well_covered(values)
    return float(heights[np.abs(heights - height).argmin()])
