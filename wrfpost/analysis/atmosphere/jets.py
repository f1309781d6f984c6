"""Low-level jets, in model columns and in measured profiles with gaps."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wrfpost.core.compiled import has_loop
from wrfpost.core.defaults import JET_FALLOFF, JET_TOP
from wrfpost.core.errors import WrfpostError
from wrfpost.core.variables import Variable

if TYPE_CHECKING:
    import xarray as xr


class JetFeatures(NamedTuple):
    """The wind maximum of each profile, before any threshold is applied.

    All four are NaN for a profile with fewer than three speeds in the window: it cannot show a jet.
    """

    core_height: np.ndarray
    """Height of the greatest speed, in m. The lowest one, if several are equal."""
    core_speed: np.ndarray
    """That speed, in m/s."""
    falloff: np.ndarray
    """The lesser of the greatest drops in speed below and above the core, in m/s."""
    shear: np.ndarray
    """Mean shear from the lowest speed given up to the core, in 1/s."""


@dataclass(frozen=True)
class JetCriteria:
    """What makes a wind maximum a jet. Each threshold must be exceeded.

    Attributes
    ----------
    falloff : float
        The drop in speed both below and above the core, in m/s.
    relative_falloff : float, optional
        The same drop as a share of the core speed: 0.2 is 20%.
    shear : float, optional
        The mean shear from the lowest level to the core, in 1/s.

    Notes
    -----
    The default, a drop of more than 2 m/s, is that of Foody et al. (2024).

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.JetCriteria(falloff=1.5, relative_falloff=0.1)
    JetCriteria(falloff=1.5, relative_falloff=0.1, shear=None)
    """

    falloff: float = JET_FALLOFF
    relative_falloff: float | None = None
    shear: float | None = None

    def __post_init__(self) -> None:
        if not (self.falloff >= 0 and (self.shear or 0) >= 0):
            raise WrfpostError("a jet's falloff and shear cannot be negative. Give zero or more.")
        if not 0 <= (self.relative_falloff or 0) < 1:
            raise WrfpostError("a jet's relative_falloff is a share between 0 and 1. Write 20% as 0.2.")


def jet_features(speed: Any, height: Any, top: float = JET_TOP, *, has_gaps: bool = True) -> JetFeatures:
    """Find the wind maximum of each profile, and how far the speed falls off around it.

    Parameters
    ----------
    speed : array_like
        Wind speed in m/s, with levels along the first axis from the lowest up. NaN is a gap.
    height : array_like
        Height above ground in m: one value a level, or the same shape as `speed`.
    top : float
        Levels above this height, in m, are ignored.
    has_gaps : bool
        False promises that every speed is finite, which is quicker.

    Returns
    -------
    JetFeatures
        Arrays with the shape of `speed` less its first axis.
    """
    speed, height = np.asarray(speed), np.asarray(height)
    shape, kind = speed.shape[1:], np.result_type(speed.dtype, np.float32)
    speed = speed.reshape(len(speed), int(np.prod(shape))).astype(kind, copy=False)
    height = (height[:, None] if height.ndim == 1 else height.reshape(speed.shape)).astype(kind, copy=False)
    found = np.empty((4, speed.shape[1]), kind)
    is_whole = not has_gaps and len(speed) >= 3 and height.shape == speed.shape and height[2].max() <= top
    (whole_profile_features if is_whole else _features)(found, speed, height, top)
    return JetFeatures(*(feature.reshape(shape) for feature in found))


_CELLS_AT_ONCE = 16_384  # so that the working arrays stay in the processor's cache


@has_loop
def whole_profile_features(found: np.ndarray, speeds: np.ndarray, heights: np.ndarray, top: float) -> None:
    """For profiles that have no gaps, and their lowest three levels in the window."""
    _features(found, speeds, heights, top)


def _features(found: np.ndarray, speeds: np.ndarray, heights: np.ndarray, top: float) -> None:
    for start in range(0, speeds.shape[1], _CELLS_AT_ONCE):
        cells = slice(start, start + _CELLS_AT_ONCE)
        own_heights = heights[:, cells] if heights.shape[1] > 1 else heights
        _fill_features(found[:, cells], speeds[:, cells], own_heights, top)


def _fill_features(found: np.ndarray, speeds: np.ndarray, heights: np.ndarray, top: float) -> None:
    """Walk up the levels once, keeping the maximum so far and the minima below and above it."""
    core_height, core_speed, falloff, shear = found
    least, below, above, base_speed, base_height = np.full((5, len(shear)), np.nan, found.dtype)
    core_height[:] = np.nan
    core_speed[:] = -np.inf
    levels = np.zeros(len(shear), np.int16)
    for speed, height in zip(speeds, heights, strict=True):
        inside = height <= top
        if not inside.any():
            continue
        if not inside.all():
            speed = np.where(inside, speed, np.nan)
        if not levels.all():
            np.copyto(base_speed, speed, where=levels == 0)
            np.copyto(base_height, height, where=levels == 0)
        levels += speed == speed  # false for NaN
        np.fmin(least, speed, out=least)
        np.fmin(above, speed, out=above)
        faster = speed > core_speed
        for kept, new in ((core_speed, speed), (core_height, height), (below, least), (above, speed)):
            np.copyto(kept, new, where=faster)
    falloff[:] = core_speed - np.maximum(below, above)
    shear[:] = (core_speed - base_speed) / np.maximum(core_height - base_height, 1e-6)
    found[:, levels < 3] = np.nan


def is_jet(features: JetFeatures, criteria: JetCriteria | None = None) -> np.ndarray:
    """Whether each maximum meets the criteria. A profile with too few speeds gives False."""
    criteria = criteria or JetCriteria()
    found = features.falloff > criteria.falloff
    if criteria.relative_falloff is not None:
        found = found & (features.falloff > criteria.relative_falloff * features.core_speed)
    if criteria.shear is not None:
        found = found & (features.shear > criteria.shear)
    return found


def low_level_jet(
    speed: "xr.DataArray",
    height: "xr.DataArray | None" = None,
    *,
    dim: str = "height",
    top: float = JET_TOP,
    criteria: JetCriteria | None = None,
) -> "xr.Dataset":
    """Find low-level jets in wind profiles.

    Parameters
    ----------
    speed : xarray.DataArray
        Wind speed in m/s. NaN is a gap. It may be backed by dask.
    height : xarray.DataArray, optional
        Height above ground in m, which may vary with time and place. By default, the coordinate `dim`.
    dim : str
        The vertical dimension. Its levels may come in any order.
    top : float
        The top of the window, in m.
    criteria : JetCriteria, optional
        By default, speeds more than 2 m/s lower both below and above the core.

    Returns
    -------
    xarray.Dataset
        `jet` is 1 with a jet, 0 without, and NaN where fewer than three speeds lie in the window, so
        its mean is the frequency. `jet_height` (m) and `jet_speed` (m/s) are NaN without a jet.

    Notes
    -----
    The core is the greatest speed in the window, as in Foody et al. (2024) after Aird et al.
    Its height is that of a level: nothing is interpolated.

    Examples
    --------
    >>> import wrfpost
    >>> import xarray as xr
    >>> speed = xr.DataArray([7.0, 12.0, 9.0], {"height": [50, 150, 400]})
    >>> jet = wrfpost.low_level_jet(speed)
    >>> jet["jet_height"].item(), jet["jet_speed"].item()
    (150.0, 12.0)
    """
    import xarray as xr

    from wrfpost.analysis.atmosphere.columns import apply_to_columns

    def detect(speeds: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, ...]:
        features = jet_features(np.moveaxis(speeds, -1, 0), np.moveaxis(heights, -1, 0), top)
        jet = is_jet(features, criteria)
        return (
            np.where(np.isnan(features.falloff), np.nan, jet),
            np.where(jet, features.core_height, np.nan),
            np.where(jet, features.core_speed, np.nan),
        )

    jet, core_height, core_speed = apply_to_columns(detect, [speed], height, dim, outputs=3)
    return xr.Dataset(
        {
            "jet": Variable("jet", "1", "presence of a low-level jet").label(jet),
            "jet_height": Variable("jet_height", "m", "height of the jet's core").label(core_height),
            "jet_speed": Variable("jet_speed", "m s-1", "speed at the jet's core").label(core_speed),
        }
    )
