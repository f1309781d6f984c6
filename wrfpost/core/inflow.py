"""The wind that meets turbines, and what the schemes make of it before they read a power curve."""

from dataclasses import dataclass

import numpy as np

from wrfpost.core.turbine import Turbine


@dataclass(frozen=True, eq=False)
class Layers:
    """Model layers on (time, level, turbine): their faces in m above ground, and their speed in m/s."""

    bottom: np.ndarray
    top: np.ndarray
    speed: np.ndarray


@dataclass(frozen=True, eq=False)
class Inflow:
    """The wind in each turbine's cell, on (time, turbine).

    Attributes
    ----------
    speed
        At the hub, in m/s.
    direction
        Where it comes from at the hub, in degrees clockwise from the grid's north.
    layers
        Across the rotor, for a scheme that sums over it.
    """

    speed: np.ndarray
    direction: np.ndarray
    layers: Layers | None = None

    def at(self, chosen: np.ndarray) -> "Inflow":
        """The inflow of some of the turbines."""
        layers = self.layers
        if layers is not None:
            layers = Layers(layers.bottom[..., chosen], layers.top[..., chosen], layers.speed[..., chosen])
        return Inflow(self.speed[:, chosen], self.direction[:, chosen], layers)


def _disc_below(turbine: Turbine, height: np.ndarray) -> np.ndarray:
    """The share of the rotor's disc that lies below a height."""
    sine = np.clip((height.astype(float) - turbine.hub_height) / (turbine.rotor_diameter / 2), -1, 1)
    return 0.5 + (np.arcsin(sine) + sine * np.sqrt(1 - sine * sine)) / np.pi


def rotor_factor(turbine: Turbine, hub_speed: np.ndarray, layers: Layers) -> np.ndarray:
    """The wind's power through the rotor, over that of a uniform wind at the hub's speed.

        Σ Aₖ Uₖ³ / (A U³)

    Aₖ is the part of the disc between a layer's faces. MAV multiplies the curve's power by this
    (Ma et al. 2022; module_wind_mav.F in WRF). It is 1 in a calm.
    """
    shares = _disc_below(turbine, layers.top) - _disc_below(turbine, layers.bottom)
    through_rotor = (shares * layers.speed.astype(float) ** 3).sum(axis=1)
    at_hub = hub_speed.astype(float) ** 3
    return np.divide(through_rotor, at_hub, out=np.ones_like(at_hub), where=at_hub > 0)


@dataclass(frozen=True)
class Induction:
    """Fitch's induction correction (Vollmer et al. 2024), on a grid with cells `dx` m wide.

    WRF takes Ct at a first guess of the corrected speed. That guess is a = 0.01 in its source before
    release 4.8, and is `scaled` with the rotor's share of the cell in that release.
    """

    dx: float
    scaled: bool = False

    def free_speed(self, turbine: Turbine, inflow: Inflow, count: np.ndarray) -> np.ndarray:
        """The speed at which the curve is read, with `count` turbines in each one's cell.

            U / (1 − a)ⁿ      a = ½ (1 − √(1 − Ct)) · A / (D dx m)      m = 1 / max(|cos θ|, |sin θ|)

        θ is the wind's angle to the grid.
        """
        angle = np.radians(inflow.direction)
        across_cell = self.dx / np.maximum(np.abs(np.cos(angle)), np.abs(np.sin(angle)))
        share = np.pi / 4 * turbine.rotor_diameter / across_cell
        guess = 0.25 * share if self.scaled else 0.01
        thrust = np.clip(turbine.thrust(inflow.speed / (1 - guess) ** count), 0.0001, 0.9999)
        induction = 0.5 * (1 - np.sqrt(1 - thrust)) * share
        return inflow.speed / (1 - induction) ** count
