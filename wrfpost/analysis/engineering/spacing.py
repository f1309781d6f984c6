"""The two-regime curve of a farm's total power against its turbine spacing (Ma et al.)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

LEAST_SPACINGS = 4  # one more than the curve has parameters


@dataclass(frozen=True)
class TwoRegimes:
    """f(x) = a (k/λ) (x/λ)^(k−1) exp(−(x/λ)^k) up to the transition, and c / x² beyond it.

    x is the spacing in rotor diameters. `amplitude` is a, `shape` is k and `scale` is λ.
    """

    amplitude: float
    shape: float
    scale: float

    @property
    def transition(self) -> float:
        """x_t = λ ((k+1)/k)^(1/k), where the two parts can share both value and slope."""
        return float(self.scale * ((self.shape + 1) / self.shape) ** (1 / self.shape))

    @property
    def peak(self) -> float:
        """x_m = λ ((k−1)/k)^(1/k). NaN for k ≤ 1, where power falls from the start."""
        return float(self.scale * (1 - 1 / self.shape) ** (1 / self.shape)) if self.shape > 1 else np.nan

    def __call__(self, spacing: ArrayLike) -> np.ndarray:
        spacing = np.asarray(spacing, float)
        near = np.minimum(spacing, self.transition)
        reduced = near / self.scale
        crowded = self.shape / self.scale * reduced ** (self.shape - 1) * np.exp(-(reduced**self.shape))
        return self.amplitude * crowded * (near / spacing) ** 2


def fit_two_regimes(spacing: ArrayLike, power: ArrayLike) -> TwoRegimes | None:
    """Fit the curve to total power by least squares. None with fewer than four spacings, or no power."""
    spacing, power = np.asarray(spacing, float), np.asarray(power, float)
    if np.unique(spacing).size < LEAST_SPACINGS or not power.any():
        return None

    def best_curve(logs: np.ndarray) -> TwoRegimes:
        """The amplitude enters linearly, so each shape and scale settle it."""
        shape, scale = map(float, np.exp(logs))
        unit = TwoRegimes(1.0, shape, scale)(spacing)
        return TwoRegimes(float(unit @ power / (unit @ unit)), shape, scale)

    def misfit(logs: np.ndarray) -> np.ndarray:
        return np.asarray((best_curve(logs)(spacing) - power) / power.max())

    bounds = np.log([[0.3, spacing.min() / 10], [20, spacing.max() * 10]])
    starts = [
        np.log([k, scale])
        for k in (0.7, 1.2, 2, 3, 5)
        for scale in np.geomspace(spacing.min() / 5, spacing.max() * 5, 18)
    ]
    start = min(starts, key=lambda logs: float(np.square(misfit(logs)).sum()))
    return best_curve(least_squares(misfit, start, bounds=bounds, xtol=1e-12, ftol=1e-12, gtol=1e-12).x)
