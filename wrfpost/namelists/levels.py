"""Eta levels, and their heights above the sea in the International Standard Atmosphere."""

import numpy as np
from numpy.typing import ArrayLike

from wrfpost.core.errors import WrfpostError
from wrfpost.core.units import GAS_CONSTANT, GRAVITY

MAX_LEVELS = 500
_HEIGHT = np.arange(0.0, 60_001.0, 20.0)
_TEMPERATURE = np.maximum(288.15 - 0.0065 * (_HEIGHT[:-1] + 10), 216.65)
_LOG_PRESSURE = np.log(101_325.0) - np.r_[0, np.cumsum(GRAVITY * 20 / (GAS_CONSTANT * _TEMPERATURE))]
_USUAL_STRETCH = 0.75  # layers grow by 15%, up to 950 m
_MOST_STRETCH = 2.0


def pressure_at(height: ArrayLike) -> np.ndarray:
    """Pressure in Pa at a height in m."""
    return np.exp(np.interp(np.asarray(height, float), _HEIGHT, _LOG_PRESSURE))


def eta_heights(eta: ArrayLike, top_pa: float) -> np.ndarray:
    """Heights in m of eta levels under a model top in Pa."""
    pressure = top_pa + np.asarray(eta, float) * (pressure_at(0) - top_pa)
    return np.interp(-np.log(pressure), -_LOG_PRESSURE, _HEIGHT)


def _upper_layers(thickness: float, count: int, stretch: float) -> np.ndarray:
    """Layers that grow by 20% × stretch each, until they are 200 m + 1,000 m × stretch thick."""
    return np.minimum(thickness * (1 + 0.2 * stretch) ** np.arange(1, count + 1), 200 + 1000 * stretch)


def eta_levels(fine_top: float, fine_layers: int, top_pa: float, count: int | None = None) -> list[float]:
    """Eta levels with `fine_layers` equal layers up to `fine_top` (m), and smoothly thicker ones above.

    `count` is the number of levels, WRF's e_vert. Without it, layers grow by at most 15%.
    """
    from scipy.optimize import brentq

    thickness, depth = fine_top / fine_layers, float(eta_heights(0, top_pa)) - fine_top

    def excess(stretch: float, layers: int) -> float:
        return float(_upper_layers(thickness, layers, stretch).sum()) - depth

    possible = [n for n in range(1, MAX_LEVELS - fine_layers) if excess(0, n) < 0 < excess(_MOST_STRETCH, n)]
    if not possible:
        raise WrfpostError(f"no smooth levels have {fine_layers} layers below {fine_top:g} m. Change those.")
    usual = next((n for n in possible if excess(_USUAL_STRETCH, n) >= 0), possible[-1])
    layers = count - 1 - fine_layers if count else usual
    if layers not in possible:
        least, most = (n + 1 + fine_layers for n in (possible[0], possible[-1]))
        raise WrfpostError(
            f"{count} levels cannot hold {fine_layers} layers below {fine_top:g} m and still grow smoothly "
            f"to the model top. Give from {least} to {most}, or leave the count out."
        )
    upper = _upper_layers(thickness, layers, brentq(excess, 0, _MOST_STRETCH, args=(layers,)))
    heights = np.cumsum(np.r_[np.full(fine_layers, thickness), upper[:-1]])
    eta = (pressure_at(heights) - top_pa) / (pressure_at(0) - top_pa)
    return [1.0, *np.round(eta, 6).tolist(), 0.0]
