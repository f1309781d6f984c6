"""Persistence: for how long a series remembers its past."""

import numpy as np
from scipy import fft

from wrfpost.analysis.resource.recovery import clock_ticks

FEWEST_PAIRS = 30
_TICKS_PER_SAMPLE = 8  # bounds the memory that a record made mostly of gaps can take
_FREE_TICKS = 2_000_000


def independent_share(lag_one: float) -> float:
    """Effective over true sample size: (1 − r₁) / (1 + r₁), and at most 1 (Foody et al., Eq. 5)."""
    return (1 - lag_one) / (1 + lag_one) if lag_one > 0 else 1.0


def ranks(values: np.ndarray) -> np.ndarray:
    """Ranks from 1, with equal values sharing their mean rank."""
    _, place, count = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(count) - (count - 1) / 2)[place]


def rank_autocorrelation(
    times: np.ndarray, values: np.ndarray, step: np.timedelta64, lags: int
) -> np.ndarray:
    """Spearman's correlation of a series with itself 0, 1, ... `lags` steps later.

    Only pairs that lie that far apart in time count, so a gap never brings two samples closer. The series
    is ranked once, as a whole. A lag is NaN if it has fewer than 30 pairs, or if either side never varies.
    Lags beyond half the samples are not returned.
    """
    valid = np.isfinite(values)
    ticks, first = clock_ticks(times[valid], step)
    lags = min(lags, ticks.size // 2)
    if ticks.size < FEWEST_PAIRS:
        return np.full(1, np.nan)
    gaps = np.diff(ticks, prepend=0)
    while np.minimum(gaps, lags + 1).sum() > max(_TICKS_PER_SAMPLE * ticks.size, _FREE_TICKS):
        lags //= 2
    ticks = np.cumsum(np.minimum(gaps, lags + 1))  # no pair spans a longer gap
    size = fft.next_fast_len(int(ticks[-1]) + lags + 1, real=True)
    centred = (ranks(values[valid][first]) - 0.5) / ticks.size - 0.5

    def spectrum(content: np.ndarray | float) -> np.ndarray:
        padded = np.zeros(size)
        padded[ticks] = content
        return fft.rfft(padded)

    def sums(early: np.ndarray, late: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Σ early(t) late(t + lag), and the same with the two exchanged."""
        both = fft.irfft(early.conj() * late, size)
        return both[np.arange(lags + 1)], both[-np.arange(lags + 1)]

    present, plain = spectrum(1.0), spectrum(centred)
    pairs = np.rint(sums(present, present)[0])
    pairs[pairs < FEWEST_PAIRS] = np.nan
    means = np.array(sums(plain, present)) / pairs
    variances = np.array(sums(spectrum(centred**2), present)) / pairs - means**2
    variances[~(variances > 1e-10)] = np.nan
    covariance = sums(plain, plain)[0] / pairs - means.prod(axis=0)
    return np.clip(covariance / np.sqrt(variances.prod(axis=0)), -1, 1)


def e_folding(position: np.ndarray, correlation: np.ndarray) -> float:
    """Where a correlation first falls to 1/e, linear between the points. NaN if it never does."""
    known = np.isfinite(correlation)
    position, correlation = position[known], correlation[known]
    below = np.flatnonzero(correlation <= 1 / np.e)
    if not below.size or below[0] == 0:
        return np.nan
    around = [below[0], below[0] - 1]
    return float(np.interp(1 / np.e, correlation[around], position[around]))
