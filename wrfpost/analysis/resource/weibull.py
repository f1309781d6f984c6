"""The two-parameter Weibull distribution of wind speed, fitted by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

AIR_DENSITY = 1.225  # kg/m³
FEWEST_SPEEDS = 10
_SHAPES = (0.05, 500.0)  # beyond these, the speeds are all but equal or are no wind speeds
_NORMAL_975 = 1.959963984540054


@dataclass(frozen=True)
class Weibull:
    """A Weibull distribution of the speeds above zero. Every field is NaN where there is no fit.

    Attributes
    ----------
    scale, shape
        A in m/s, and k.
    scale_error, shape_error
        Standard errors of ln A and ln k, if the samples are independent.
    calm_share
        The share of speeds that are exactly zero, which no Weibull distribution can hold.
    """

    scale: float
    shape: float
    scale_error: float = math.nan
    shape_error: float = math.nan
    calm_share: float = 0.0

    def intervals(self, independent_share: float = 1.0) -> tuple[float, float, float, float]:
        """The 95% intervals as (A low, A high, k low, k high).

        `independent_share` is the effective sample size over the true one. Below 1 it widens
        the intervals, as autocorrelation demands.
        """
        reach = _NORMAL_975 / math.sqrt(independent_share)
        scale, shape = math.exp(reach * self.scale_error), math.exp(reach * self.shape_error)
        return self.scale / scale, self.scale * scale, self.shape / shape, self.shape * shape

    def energy_density(self, air_density: float = AIR_DENSITY) -> float:
        """½ ρ A³ Γ(1 + 3/k) in W/m² (Foody et al. 2024, Eq. 2), times the share that is not calm."""
        return 0.5 * air_density * self.scale**3 * math.gamma(1 + 3 / self.shape) * (1 - self.calm_share)

    def density(self, speed: ArrayLike) -> np.ndarray:
        """Probability per m/s at speeds above zero."""
        ratio = np.asarray(speed, dtype=float) / self.scale
        with np.errstate(over="ignore", divide="ignore"):
            logarithm = (self.shape - 1) * np.log(ratio) - ratio**self.shape
        return (1 - self.calm_share) * self.shape / self.scale * np.exp(logarithm)


def fit_weibull(speed: ArrayLike, weights: ArrayLike | None = None) -> Weibull:
    """Fit A and k to wind speeds in m/s by maximum likelihood.

    k is the root of Σ w U^k ln U / Σ w U^k − 1/k − Σ w ln U / Σ w, and A^k = Σ w U^k / Σ w.
    Standard errors come from the observed information, with Kish's sample size (Σ w)² / Σ w².

    Missing and negative speeds are left out, and zeros count as calms. There is no fit, and every
    field is NaN, with fewer than ten speeds above zero or with speeds that hardly differ.
    Only the ratios of the `weights` matter.
    """
    speed = np.asarray(speed, dtype=float)
    weight = np.broadcast_to(np.asarray(1.0 if weights is None else weights, dtype=float), speed.shape)
    counts = np.isfinite(speed) & (speed >= 0) & (weight > 0)
    blows = counts & (speed > 0)
    no_fit = Weibull(math.nan, math.nan, calm_share=math.nan)
    if blows.sum() < FEWEST_SPEEDS:
        return no_fit
    calm_share = float(weight[counts & ~blows].sum() / weight[counts].sum())
    weight = weight[blows] / weight[blows].sum()
    highest = speed[blows].max()
    logarithm = np.log(speed[blows] / highest)  # at most zero, so that no power of it overflows
    mean_logarithm = weight @ logarithm

    def score(shape: float) -> tuple[float, float]:
        """Its value and its slope."""
        tilted = weight * np.exp(shape * logarithm)
        first, second = tilted @ logarithm / tilted.sum(), tilted @ logarithm**2 / tilted.sum()
        return first - 1 / shape - mean_logarithm, second - first**2 + 1 / shape**2

    low, high = _SHAPES
    if not score(low)[0] < 0 < score(high)[0]:
        return no_fit
    # Newton's method, kept within a bracket. To load scipy.optimize takes as long as a thousand fits.
    shape, step = 2.0, math.inf
    while min(abs(step), high - low) > 1e-11 * shape:
        value, slope = score(shape)
        low, high = (shape, high) if value < 0 else (low, shape)
        step = float(value / slope)
        shape = shape - step if low <= shape - step <= high else math.sqrt(low * high)
    log_scale = math.log(weight @ np.exp(shape * logarithm)) / shape
    errors = _standard_errors(shape * (logarithm - log_scale), weight, shape)
    return Weibull(float(highest) * math.exp(log_scale), shape, *errors, calm_share)


def _standard_errors(reduced: np.ndarray, weight: np.ndarray, shape: float) -> tuple[float, float]:
    """Of ln A and ln k, from k ln(U/A) at the fit and weights that sum to one."""
    tilted = weight * np.exp(reduced)
    first, second = tilted @ reduced, tilted @ reduced**2
    information = np.array([[shape**2, -shape * first], [-shape * first, 1 + second]]) / (weight @ weight)
    scale_error, shape_error = np.sqrt(np.diag(np.linalg.inv(information)))
    return float(scale_error), float(shape_error)


def speed_distribution(speed: np.ndarray, fit: Weibull, weights: np.ndarray | None = None) -> pd.DataFrame:
    """The percentage of valid speeds in each bin of 1 m/s, and the fit's. The first bin holds the calms."""
    total = np.bincount(speed.astype(int), weights)
    edges = np.arange(total.size + 1.0)
    with np.errstate(over="ignore"):
        above = (1 - fit.calm_share) * np.exp(-((edges[1:] / fit.scale) ** fit.shape))
    return pd.DataFrame(
        {
            "speed_from_ms": edges[:-1],
            "speed_to_ms": edges[1:],
            "frequency_percent": 100 * total / total.sum(),
            "weibull_percent": -100 * np.diff(above, prepend=1),
        }
    )
