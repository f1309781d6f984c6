"""How far one frame's wake reaches along that frame's own wind, and the statistics of such lengths."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

QUANTILES = {"p10_km": 0.1, "p25_km": 0.25, "median_km": 0.5, "p75_km": 0.75, "p90_km": 0.9}


def _ways(footprint: np.ndarray, cell_km: tuple[float, float]) -> np.ndarray:
    """The way to each cell from the nearest cell of a footprint, in km along y and along x."""
    nearest = ndimage.distance_transform_edt(~footprint, cell_km, return_distances=False, return_indices=True)
    return ((np.indices(footprint.shape) - nearest) * np.reshape(cell_km, (2, 1, 1))).astype(np.float32)


class Length(NamedTuple):
    km: float
    meets_farm: bool


class Reach:
    """Measures wakes from a footprint. `others` holds the cells of other farms, and `cell_km` is (dy, dx)."""

    def __init__(self, footprint: np.ndarray, others: np.ndarray, cell_km: tuple[float, float]) -> None:
        self._from_own = _ways(footprint, cell_km)
        self._from_other = None
        if others.any():
            ways = _ways(others, cell_km)
            self._from_other = np.where(np.hypot(*ways) < np.hypot(*self._from_own), ways, np.nan)

    def farthest(self, wake: np.ndarray) -> float:
        """The km from the footprint to the farthest cell of a wake, in any direction."""
        return float(np.hypot(*self._from_own[:, wake]).max(initial=0))

    def along(self, wake: np.ndarray, towards: float) -> Length:
        """How far a wake lies downwind of the nearest part of the footprint.

        `towards` is in degrees clockwise from the grid's y axis. Cells in or behind another farm are that
        farm's, so a wake that runs into one ends there.
        """
        wind = np.array([np.cos(np.radians(towards)), np.sin(np.radians(towards))])
        cells = np.flatnonzero(wake)
        behind = wind @ self._from_own.reshape(2, -1)[:, cells]
        taken = np.zeros(cells.size, bool)
        if self._from_other is not None:
            taken = wind @ self._from_other.reshape(2, -1)[:, cells] >= 0
        return Length(float(behind[~taken].max(initial=0)), bool((behind[taken] > 0).any()))


def weighted_quantiles(values: np.ndarray, weights: np.ndarray, shares: list[float]) -> np.ndarray:
    """For each share, the least value that has at least that share of the weight at or below it."""
    order = np.argsort(values)
    below = np.cumsum(weights[order]) / weights.sum()
    return values[order][np.searchsorted(below, np.array(shares) - 1e-9)]


def length_statistics(frames: pd.DataFrame) -> dict[str, float]:
    """Quantiles of `wake_length_km` under `weight`, with what the frames that are `cut` short do to them."""
    lengths = frames["wake_length_km"].to_numpy()
    weights = frames["weight"].to_numpy()
    cut = frames["cut"].to_numpy(bool)
    found = dict(zip(QUANTILES, weighted_quantiles(lengths, weights, list(QUANTILES.values())), strict=True))
    (greatest_median,) = weighted_quantiles(np.where(cut, np.inf, lengths), weights, [0.5])
    return {
        "samples": len(frames),
        **found,
        "cut_short_percent": 100 * weights[cut].sum() / weights.sum(),
        "median_is_lower_bound": bool(greatest_median > found["median_km"]),
    }
