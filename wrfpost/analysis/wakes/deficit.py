"""The velocity deficit, and its means over frames."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wrfpost.analysis.means import BLOCK_VALUES, Mean, Means, Sums, Term, Tested
from wrfpost.core.defaults import CALM, DEFICIT
from wrfpost.core.errors import WrfpostError
from wrfpost.core.variables import VARIABLES, Variable

if TYPE_CHECKING:
    import xarray as xr

WAKE_MAPS = ("velocity_deficit", "speed_difference", "wake_probability")
_DEFICIT = Variable("velocity_deficit", "1", "(waked - free) / free wind speed")


def velocity_deficit(waked: Any, free: Any, calm: float = CALM) -> Any:
    """The share by which turbines change the wind speed. It is negative in a wake.

    Parameters
    ----------
    waked, free : array_like
        Wind speed in m/s with and without turbines: NumPy or xarray, which may be backed by dask.
    calm : float
        The deficit is NaN where the free speed is below this, since the ratio blows up.

    Notes
    -----
    v_d = (waked − free) / free (Pryor and Barthelmie 2024, Eq. 5).

    Examples
    --------
    >>> import numpy as np, wrfpost
    >>> wrfpost.velocity_deficit(np.array([9.0, 0.1]), np.array([10.0, 0.4])).tolist()
    [-0.1, nan]
    """
    usable = free.where(free >= calm) if hasattr(free, "where") else np.where(free >= calm, free, np.nan)
    return _DEFICIT.label((waked - free) / usable)


def in_wake(deficit: Any, threshold: float) -> Any:
    """Where the wind is slowed by the threshold or more."""
    return deficit <= -threshold


def wake_terms(
    waked: np.ndarray, free: np.ndarray, threshold: float, calm: float, by: tuple[str, ...] = ()
) -> dict[str, Term]:
    """The terms of `WAKE_MAPS`, and `windy`, which is false where the air is too calm to have a deficit."""
    deficit = velocity_deficit(waked, free, calm)
    is_calm = np.isnan(deficit)
    deficit[is_calm] = 0
    return {
        "windy": Mean(~is_calm, by),
        "velocity_deficit": Mean(deficit, by, over="windy"),
        "speed_difference": Mean(waked - free, by),
        "wake_probability": Mean(in_wake(deficit, threshold), by, over="windy"),
    }


def mean_wake(
    waked: "xr.DataArray",
    free: "xr.DataArray",
    *,
    threshold: float = DEFICIT,
    calm: float = CALM,
    effective: bool = True,
) -> "xr.Dataset":
    """Mean maps of a wake, and their significance, in one pass and in bounded memory.

    Parameters
    ----------
    waked, free : xarray.DataArray
        Wind speed in m/s with and without turbines, with the same coordinates and a dimension `time`.
        They may be backed by dask. Leave out the spin-up first.
    threshold : float
        A cell is in a wake while its deficit is at or below the negative of this.
    calm : float
        As for `velocity_deficit`.
    effective : bool
        Whether the t-test allows for autocorrelation, as in Foody et al. (2024) Eq. 5.

    Returns
    -------
    xarray.Dataset
        `velocity_deficit`, `speed_difference`, `wake_probability`, and `p_value` with the correction of
        Benjamini and Hochberg. It is NaN in cells that have too few independent samples to be tested.

    Notes
    -----
    The maps are the means of v_d, of waked − free, and of v_d ≤ −threshold (Pryor and Barthelmie 2024).
    A study's maps come from the same terms and sums.

    Examples
    --------
    >>> import xarray as xr, wrfpost
    >>> free = xr.DataArray([[10.0], [8.0]], dims=("time", "x"))
    >>> wrfpost.mean_wake(0.75 * free, free)["velocity_deficit"].item()
    -0.25
    """
    import xarray as xr

    try:
        xr.align(waked, free, join="exact")
        waked = waked.transpose("time", ...)
        free = free.transpose(*waked.dims)
    except ValueError:
        raise WrfpostError(
            "The two runs need the same times and cells. Select what they share first."
        ) from None
    if not waked.size:
        raise WrfpostError("There are no frames to average.")
    step = max(BLOCK_VALUES * len(waked) // waked.size, *(waked.chunks[0] if waked.chunks else [1]))
    frames = pd.DataFrame({"weight": np.ones(len(waked))})
    sums = Sums()
    for start in range(0, len(waked), step):
        rows = slice(start, start + step)
        terms = wake_terms(waked[rows].values, free[rows].values, threshold, calm)
        sums.add(terms | {"p_value": Tested(terms["speed_difference"].values)}, frames[rows])
    means = Means(frames)
    means.add(sums)
    maps = {name: means[name] for name in WAKE_MAPS}
    maps["p_value"] = means.tests["p_value"].adjusted(np.isfinite(maps["speed_difference"]), effective)
    frame = waked.isel(time=0, drop=True)
    variables = {name: VARIABLES[name].label(frame.copy(data=values)) for name, values in maps.items()}
    return xr.Dataset(variables, attrs={"samples": len(frames)})
