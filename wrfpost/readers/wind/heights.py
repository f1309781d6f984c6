"""The wind of a site series at other heights."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.readers.wind.series import site_series

SAME_HEIGHT = 0.05  # m
_FAR_APART = 2.5  # beyond this ratio of heights, a straight line cuts well under the real profile


def in_metres(heights: Sequence[float] | np.ndarray) -> str:
    """Heights for a message."""
    return f"{listing((f'{height:g}' for height in heights), 12)} m"


def extent(series: xr.Dataset) -> str:
    """Where a series has wind, for a message. WRF output is read only at some heights of its `reach`."""
    if "reach" in series.attrs:
        return "from {:g} to {:g} m".format(*series.attrs["reach"])
    return f"at {in_metres(series['height'].values)}"


def shear_advice(levels: np.ndarray) -> str:
    """How to reach beyond these levels, for a message."""
    if levels.size == 1:
        return "extrapolate by the power law with an exponent, as in --shear 0.11"
    return "extrapolate by the power law with --shear step (or mean, or an exponent such as 0.11)"


def within_reach(levels: np.ndarray, height: float, shear: str | float) -> bool:
    """Whether a height can be had from these sorted levels by this rule."""
    inside = levels[0] - SAME_HEIGHT <= height <= levels[-1] + SAME_HEIGHT
    return bool(inside or not isinstance(shear, str) or (shear != "linear" and levels.size > 1))


def _exponent(low: np.ndarray, high: np.ndarray, ratio: float, shear: str | float) -> np.ndarray | float:
    """α = ln(U₂/U₁) / ln(z₂/z₁), for each time or from the means over the times that have both."""
    if not isinstance(shear, str):
        return shear
    if shear == "mean":
        both = np.isfinite(low + high)
        low, high = low[both].sum(), high[both].sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((low > 0) & (high > 0), np.log(np.divide(high, low)) / np.log(ratio), np.nan)


def _at_height(series: xr.Dataset, height: float, shear: str | float) -> dict[str, np.ndarray]:
    levels, speed = series["height"].values, series["wind_speed"].values
    near = int(np.abs(levels - height).argmin())
    found = {str(name): data.values[:, near] for name, data in series.data_vars.items() if data.ndim == 2}
    if abs(levels[near] - height) <= SAME_HEIGHT:
        return found
    above = min(max(int(np.searchsorted(levels, height)), 1), levels.size - 1)
    below = max(above - 1, 0)
    inside = levels[below] < height < levels[above]
    weight = (height - levels[below]) / (levels[above] - levels[below]) if inside else np.nan
    if shear == "linear":
        found["wind_speed"] = (1 - weight) * speed[:, below] + weight * speed[:, above]
    else:
        alpha = _exponent(speed[:, below], speed[:, above], levels[above] / levels[below], shear)
        found["wind_speed"] = speed[:, near] * (height / levels[near]) ** alpha
    if inside and "wind_direction" in found:
        pair = [below, above]
        east, north = wind_components(speed[:, pair], series["wind_direction"].values[:, pair])
        found["wind_direction"] = wind_direction(east @ [1 - weight, weight], north @ [1 - weight, weight])
    return found


def _warn_of_doubt(levels: np.ndarray, heights: Sequence[float], shear: str | float, source: str) -> None:
    others = [height for height in heights if np.abs(levels - height).min() > SAME_HEIGHT]
    if beyond := [height for height in others if not within_reach(levels, height, "linear")]:
        warn(
            f"{source}: the speed at {in_metres(beyond)} is extrapolated from {in_metres(levels)} by the "
            "power law. Any direction is that of the nearest height."
        )
    elif shear == "linear":
        above = np.searchsorted(levels, others)
        if wide := [z for z, n in zip(others, above, strict=True) if levels[n] > _FAR_APART * levels[n - 1]]:
            warn(
                f"{source}: the speed at {in_metres(wide)} lies on a straight line between heights that are "
                f"far apart ({in_metres(levels)}), which makes it too low as a rule. Consider --shear step."
            )


def at_heights(series: xr.Dataset, heights: Sequence[float], shear: str | float, source: str) -> xr.Dataset:
    """The series at these heights.

    With `shear` 'linear', speed is linear in height between the neighbouring levels. Otherwise it is
    U(z) = U(z₀) (z / z₀)^α from the nearest level z₀, with α fixed, or found from the two neighbouring
    levels' 'mean' speeds or at each time 'step' (Sheridan et al., Eqs. 1 and 2). Direction comes from
    interpolated components.
    """
    levels, heights = series["height"].values, sorted(set(heights))
    if beyond := [height for height in heights if not within_reach(levels, height, shear)]:
        raise WrfpostError(
            f"{source}: has wind {extent(series)}, so {in_metres(beyond)} is out of reach. Choose another "
            f"--height, or {shear_advice(levels)}."
        )
    _warn_of_doubt(levels, heights, shear, source)
    columns = [_at_height(series, height, shear) for height in heights]
    values = {name: np.column_stack([column[name] for column in columns]) for name in columns[0]}
    moved = site_series(series["time"].values, heights, values, **series.attrs)
    return moved.assign({name: data for name, data in series.data_vars.items() if data.ndim == 1})
