"""How the correlation between two sites decays with the distance between them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import optimize, special

from wrfpost.analysis.resource.persistence import FEWEST_PAIRS, e_folding, independent_share, ranks


def step_means(times: np.ndarray, values: np.ndarray, step: np.timedelta64) -> tuple[np.ndarray, np.ndarray]:
    """Ticks, and means of `values` on (time, quantity) round them, on a clock that all sites share."""
    ticks = (times - np.datetime64(0, "s") + step // 2) // step
    first = np.flatnonzero(np.diff(ticks, prepend=ticks[0] - 1))
    return ticks[first], np.add.reduceat(values, first) / np.diff(first, append=ticks.size)[:, None]


def rank_correlation(first: np.ndarray, second: np.ndarray) -> dict[str, float]:
    """Spearman's `r` of two simultaneous series, with its `effective_samples` and two-sided `p_value`.

    The test is t = r √((n′ − 2) / (1 − r²)) with n′ = n (1 − r₁) / (1 + r₁) (Foody et al. 2024, Eqs. 4
    and 5), where r₁ is the greater of the two series' correlations from one sample to the next.
    All three are NaN with fewer than 30 samples, or if a series never varies.
    """
    if first.size < FEWEST_PAIRS or not all(np.ptp(x[1:]) and np.ptp(x[:-1]) for x in (first, second)):
        return dict.fromkeys(("r", "effective_samples", "p_value"), np.nan)
    ranked = ranks(first), ranks(second)
    r = float(np.corrcoef(*ranked)[0, 1])
    lag_one = max(np.corrcoef(x[1:], x[:-1])[0, 1] for x in ranked)
    effective = first.size * independent_share(lag_one)
    p_value = np.nan
    if effective > 2:
        p_value = 2 * special.stdtr(effective - 2, -abs(r) * np.sqrt((effective - 2) / max(1 - r * r, 1e-15)))
    return {"r": r, "effective_samples": float(effective), "p_value": float(p_value)}


@dataclass(frozen=True)
class Decay:
    """r = a exp(b x) + c exp(d x), with x in km (Foody et al. 2024, Eq. 6). With one term, c = 0."""

    a: float
    b: float
    c: float = 0.0
    d: float = 0.0

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        return self.a * np.exp(self.b * distance) + self.c * np.exp(self.d * distance)

    @property
    def e_folding_km(self) -> float:
        """Where the curve falls to 1/e. NaN if it does not within 20,000 km."""
        distance = np.append(0, np.geomspace(0.01, 20_000, 4000))
        return e_folding(distance, self(distance))


def fit_decay(distance: np.ndarray, correlation: np.ndarray, terms: int) -> Decay | None:
    """Fit one or two decaying exponentials by least squares, the faster one first. Neither starts above 1.

    None unless there are more distinct distances than coefficients.
    """
    if np.unique(distance.round(3)).size <= 2 * terms:
        return None
    reach = distance.max()  # in units of it, every coefficient is of order one
    fits = [
        optimize.least_squares(
            lambda coefficients: Decay(*coefficients)(distance / reach) - correlation,
            [value for rate in rates for value in (0.8 / terms, rate)],
            bounds=([0, -np.inf] * terms, [1, 0] * terms),
        )
        for rates in combinations((-30.0, -5.0, -1.0, -0.1), terms)
    ]
    best = min(fits, key=lambda fit: fit.cost).x.reshape(terms, 2) / [1, reach]
    return Decay(*best[np.argsort(best[:, 1])].ravel().tolist())
