"""The deficit across a farm's width against the distance along the wind, and its e-folding length."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from wrfpost.core.grid import Grid, nearest

_AHEAD_KM = 20.0
_BEHIND_KM = 200.0
_LEAST_STEP_KM = 1.0
_LANES = 15
_MARGIN = 2.0  # cells beside another farm that count as in its wake
CLEAR = 1.5  # cells from a turbine, beyond which no value is interpolated from that turbine's cell

# What a curve must have to bear an e-folding length.
_KEPT_SAMPLES = 0.9
_LEAST_DEFICIT = 1.0  # percent
_FEWEST_POINTS = 4
_LEAST_FALL = 2.0
_LEAST_FIT = 0.9


def distances_km(grid: Grid) -> np.ndarray:
    """Whole cells behind the last turbines and, if negative, ahead of the first."""
    cell = grid.dx / 1000
    step = cell * np.ceil(_LEAST_STEP_KM / cell)
    farthest = min(_BEHIND_KM, np.hypot(grid.nx * grid.dx, grid.ny * grid.dy) / 1000)
    return (step * np.arange(-max(_AHEAD_KM // step, 3), farthest // step + 1)).round(3)


class _Extent(NamedTuple):
    """Where some turbines lie in each frame, in km along its wind and across it. Each is on (time, 1, 1)."""

    first: np.ndarray
    last: np.ndarray
    left: np.ndarray
    right: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> "_Extent":
        along = cosine * places[:, 0] + sine * places[:, 1]
        across = cosine * places[:, 1] - sine * places[:, 0]
        return cls(*(end(way, axis=-1, keepdims=True) for way in (along, across) for end in (np.min, np.max)))


def deficit_by_distance(
    deficit: np.ndarray,
    counts: np.ndarray,
    towards: np.ndarray,
    turbines: np.ndarray,
    other_farms: Sequence[np.ndarray],
    grid: Grid,
) -> np.ndarray:
    """Each frame's mean deficit across a farm's width, on (time, `distances_km`). NaN where it is unknown.

    `deficit` and `counts`, which says where it may be used, are on (time, y, x). `towards` is in degrees
    clockwise from the grid's y axis, and turbines are fractional (j, i).

    The width is sampled along lanes. Those that another farm's wake covers at the last turbines are left out.
    A frame counts at a distance only while all its other lanes do, so that the curve has no steps.
    """
    cell_km = np.array([grid.dy, grid.dx]) / 1000
    cosine = np.cos(np.radians(towards))[:, None, None]
    sine = np.sin(np.radians(towards))[:, None, None]
    farm = _Extent.of(turbines * cell_km, cosine, sine)
    distance = distances_km(grid)
    along = np.where(distance < 0, farm.first, farm.last) + distance
    across = farm.left + (farm.right - farm.left) * np.linspace(0, 1, _LANES)[:, None]
    # Each lane is clear until it comes to the first other farm that stands on it.
    clear_until = np.full(across.shape, np.inf)
    margin = _MARGIN * cell_km[1]
    for places in other_farms:
        other = _Extent.of(places * cell_km, cosine, sine)
        on_lane = (across >= other.left - margin) & (across <= other.right + margin)
        clear_until = np.where(on_lane, np.minimum(clear_until, other.first - margin), clear_until)
    used = clear_until > farm.last
    j = (cosine * along - sine * across) / cell_km[0]
    i = (sine * along + cosine * across) / cell_km[1]
    frame = np.arange(len(deficit))[:, None, None]
    known = counts[frame, nearest(j).clip(0, grid.ny - 1), nearest(i).clip(0, grid.nx - 1)]
    known &= grid.contains(j, i) & (along < clear_until)
    is_whole = (known | ~used).all(axis=1) & (used.sum(axis=1) >= _LANES / 3)
    needed = used & is_whole[:, None]
    values = np.zeros(j.shape)
    for each, wanted in enumerate(needed):
        points = j[each][wanted], i[each][wanted]
        values[each][wanted] = ndimage.map_coordinates(deficit[each], points, order=1, mode="nearest")
    return values.sum(axis=1) / np.where(is_whole, used.sum(axis=1), np.nan)


def curve_summary(curve: pd.DataFrame, cell_km: float) -> dict[str, float]:
    """The e-folding length and the blockage of a curve of `distance_km`, `samples` and `deficit_percent`.

    The length L is that of deficit = a exp(−distance / L), by least squares on the logarithm. The fit runs
    while 90% of the frames remain and the deficit is 1% or more. There is none unless the deficit halves
    over four distances or more, and the fit explains 90% of the variance.
    """
    found = dict.fromkeys(("e_folding_km", "fitted_to_km", "blockage_percent", "blockage_at_km"), np.nan)
    distance, samples, deficit = (
        np.asarray(curve[name]) for name in ("distance_km", "samples", "deficit_percent")
    )
    found["samples"] = samples.max()
    if (ahead := np.flatnonzero(distance <= -CLEAR * cell_km)).size:
        found["blockage_percent"] = deficit[ahead[-1]]
        found["blockage_at_km"] = -distance[ahead[-1]]
    behind = np.flatnonzero(distance >= CLEAR * cell_km)
    has_frames = samples[behind] >= _KEPT_SAMPLES * samples[behind].max(initial=0)
    fitted = behind[np.logical_and.accumulate(has_frames & (deficit[behind] >= _LEAST_DEFICIT))]
    logarithm = np.log(deficit[fitted])
    has_fallen = len(fitted) >= _FEWEST_POINTS and logarithm[0] - logarithm[-1] >= np.log(_LEAST_FALL)
    if has_fallen and np.corrcoef(distance[fitted], logarithm)[0, 1] ** 2 >= _LEAST_FIT:
        found["e_folding_km"] = -1 / np.polyfit(distance[fitted], logarithm, 1)[0]
        found["fitted_to_km"] = distance[fitted[-1]]
    return found
