"""Ramps: how much the wind and the power change over a set time."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from wrfpost.analysis.resource.recovery import clock_ticks


def increments(times: np.ndarray, values: np.ndarray, step: np.timedelta64, steps: int = 1) -> np.ndarray:
    """Every change x(t + τ) − x(t) over τ = `steps` × `step` that has no missing value in between."""
    valid = np.isfinite(values)
    ticks, first = clock_ticks(times[valid], step)
    values = values[valid][first]
    unbroken = ticks[steps:] - ticks[:-steps] == steps
    return (values[steps:] - values[:-steps])[unbroken]


def ramp_distribution(changes: np.ndarray, width: float) -> pd.DataFrame:
    """The share of changes in bins of `width`, centred on its multiples.

    Returns `size`, `samples` and `frequency_percent`. Empty bins are left out.
    """
    bins, samples = np.unique(np.rint(changes / width).astype(np.int64), return_counts=True)
    return pd.DataFrame(
        {"size": bins * width, "samples": samples, "frequency_percent": 100 * samples / max(changes.size, 1)}
    )


def standardized(changes: np.ndarray) -> np.ndarray:
    """Changes in units of their standard deviation (Foody et al. 2024, Eq. 3). Empty if they have none."""
    spread = changes.std(ddof=1) if changes.size > 1 else 0.0
    return changes / spread if spread > 1e-9 else changes[:0]


def normal_distribution(width: float) -> pd.DataFrame:
    """What `ramp_distribution` would give for standardized changes that were normal, as `size_sd`."""
    size = width * np.arange(-6 // width, 6 // width + 1)
    return pd.DataFrame(
        {"size_sd": size, "frequency_percent": 100 * (ndtr(size + width / 2) - ndtr(size - width / 2))}
    )
