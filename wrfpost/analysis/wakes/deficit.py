"""The velocity deficit, its means over frames, and whether they are more than noise."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from wrfpost.analysis.wakes.sums import Sums
from wrfpost.core.errors import WrfpostError

if TYPE_CHECKING:
    import xarray as xr

BLOCK_VALUES = 500_000  # cells × frames that are worked on at once

MAP_ATTRIBUTES = {
    "velocity_deficit": {"long_name": "mean of (waked - free) / free wind speed", "units": "1"},
    "speed_difference": {"long_name": "mean of waked minus free wind speed", "units": "m s-1"},
    "wake_probability": {"long_name": "share of frames at or beyond the deficit threshold", "units": "1"},
    "added_tke": {"long_name": "mean of waked minus free turbulent kinetic energy", "units": "m2 s-2"},
    "p_value": {"long_name": "p of the paired t-test, adjusted for the false discovery rate", "units": "1"},
}


def velocity_deficit(waked: Any, free: Any, calm: float = 0.5) -> Any:
    """(waked − free) / free, which is negative in a wake (Pryor and Barthelmie 2024, Eq. 5).

    Parameters
    ----------
    waked, free : array_like
        Wind speed in m/s with and without turbines: NumPy or xarray, which may be backed by dask.
    calm : float
        The deficit is NaN where the free speed is below this, since the ratio blows up.
    """
    usable = free.where(free >= calm) if hasattr(free, "where") else np.where(free >= calm, free, np.nan)
    return (waked - free) / usable


def wake_terms(waked: np.ndarray, free: np.ndarray, threshold: float, calm: float) -> dict[str, np.ndarray]:
    """What `wake_means` needs summed, for a block of frames."""
    deficit = velocity_deficit(waked, free, calm)
    in_wake, is_calm = deficit <= -threshold, np.isnan(deficit)
    deficit[is_calm] = 0
    return {"deficit": deficit, "windy": ~is_calm, "in_wake": in_wake, "difference": waked - free}


def wake_means(sums: Sums) -> dict[str, np.ndarray]:
    """The maps of `MAP_ATTRIBUTES` that the sums allow."""
    means = {
        "velocity_deficit": sums.mean("deficit", over="windy"),
        "speed_difference": sums.mean("difference"),
        "wake_probability": sums.mean("in_wake", over="windy"),
    }
    return means | ({"added_tke": sums.mean("added_tke")} if "added_tke" in sums.maps else {})


@dataclass
class PairedTest:
    """What a t-test needs of a series of difference maps: its sums, its squares and its lagged products."""

    count: int
    total: np.ndarray
    squares: np.ndarray
    lagged: np.ndarray
    first: np.ndarray
    last: np.ndarray

    @classmethod
    def of(cls, block: np.ndarray) -> "PairedTest":
        terms = (block, block * block, block[1:] * block[:-1])
        total, squares, lagged = (term.sum(axis=0, dtype=float) for term in terms)
        return cls(len(block), total, squares, lagged, block[0].copy(), block[-1].copy())

    def then(self, later: "PairedTest") -> "PairedTest":
        """Take in the frames that follow."""
        self.count += later.count
        self.total += later.total
        self.squares += later.squares
        self.lagged += later.lagged + self.last * later.first
        self.last = later.last
        return self

    def p_values(self, effective: bool = True) -> np.ndarray:
        """Two-sided p of a zero mean. With `effective`, n becomes n (1 − r₁)/(1 + r₁), at most n."""
        from scipy.special import stdtr

        mean = self.total / self.count
        spread = np.maximum(self.squares - self.total * mean, 0)
        size = np.full(mean.shape, float(self.count))
        with np.errstate(divide="ignore", invalid="ignore"):
            if effective:
                ends = 2 * self.total - self.first - self.last
                lag = (self.lagged - mean * ends + (self.count - 1) * mean**2) / spread
                correlation = np.nan_to_num(lag).clip(0, 1) * (spread > 0)
                size *= (1 - correlation) / (1 + correlation)
            t = np.abs(mean) / np.sqrt(spread / (self.count - 1) / size)
            return np.where((size >= 2) & (mean != 0), 2 * stdtr(size - 1, -t), 1.0)

    def adjusted(self, tested: np.ndarray, effective: bool = True) -> np.ndarray:
        """p-values with the correction of Benjamini and Hochberg over the `tested` cells; NaN elsewhere."""
        # scipy.stats has this too, but importing it takes longer than a small study's whole analysis.
        p = self.p_values(effective)[tested]
        falling = np.argsort(-p)
        p[falling] = np.minimum.accumulate(p[falling] * p.size / np.arange(p.size, 0, -1))
        adjusted = np.full(tested.shape, np.nan)
        adjusted[tested] = p
        return adjusted


def mean_wake(
    waked: "xr.DataArray",
    free: "xr.DataArray",
    *,
    threshold: float = 0.05,
    calm: float = 0.5,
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
        Benjamini and Hochberg over all cells.
    """
    import xarray as xr

    try:
        waked, free = (
            speed.transpose("time", *(d for d in waked.dims if d != "time"))
            for speed in xr.align(waked, free, join="exact")
        )
    except ValueError:
        raise WrfpostError(
            "The two runs need the same times and cells. Select what they share first."
        ) from None
    if not waked.size:
        raise WrfpostError("There are no frames to average.")
    step = max(BLOCK_VALUES * len(waked) // waked.size, *(waked.chunks[0] if waked.chunks else [1]))
    sums, test = Sums(), None
    for start in range(0, len(waked), step):
        terms = wake_terms(
            waked[start : start + step].values, free[start : start + step].values, threshold, calm
        )
        sums.add(Sums.of(terms))
        block = PairedTest.of(terms["difference"])
        test = test.then(block) if test else block
    assert test is not None
    maps = wake_means(sums) | {"p_value": test.adjusted(np.isfinite(test.total), effective)}
    frame = waked.isel(time=0, drop=True)
    variables = {name: (frame.dims, values, MAP_ATTRIBUTES[name]) for name, values in maps.items()}
    return xr.Dataset(variables, frame.coords, {"samples": sums.frames})
