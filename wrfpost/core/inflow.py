"""The wind that meets turbines, and what the schemes make of it before they read a power curve."""

from dataclasses import dataclass

import numpy as np

from wrfpost.core.turbine import Turbine


@dataclass(frozen=True, eq=False)
class Inflow:
    """The wind in each turbine's cell, on (time, turbine).

    Attributes
    ----------
    speed
        At the hub, in m/s.
    direction
        Where it comes from at the hub, in degrees clockwise from the grid's north.
    rotor_speed
        Its `layer_sum_speed`, for a scheme that sums over the rotor.
    """

    speed: np.ndarray
    direction: np.ndarray
    rotor_speed: np.ndarray | None = None

    def at(self, chosen: np.ndarray) -> "Inflow":
        """The inflow of some of the turbines."""
        rotor_speed = None if self.rotor_speed is None else self.rotor_speed[:, chosen]
        return Inflow(self.speed[:, chosen], self.direction[:, chosen], rotor_speed)

    @property
    def rotor_factor(self) -> np.ndarray:
        """The wind's power through the rotor, over that of a uniform wind at the hub's speed."""
        ratio = np.ones(self.speed.shape)
        if self.rotor_speed is not None:
            np.divide(self.rotor_speed, self.speed, out=ratio, where=self.speed > 0, dtype=float)
        return ratio**3


def layer_sum_speed(
    hub: float, diameter: float, bottom: np.ndarray, top: np.ndarray, speed: np.ndarray
) -> np.ndarray:
    """The uniform speed that carries as much power through a rotor as the model's layers do.

        (Σ Aₖ Uₖ³ / A)^⅓

    Aₖ is the part of the disc between a layer's faces, as in WRF's module_wind_mav.F. The layers lie
    along the first axis, and their faces are in m above ground.
    """

    def disc_below(height: np.ndarray) -> np.ndarray:
        sine = np.clip((height.astype(float) - hub) / (diameter / 2), -1, 1)
        return 0.5 + (np.arcsin(sine) + sine * np.sqrt(1 - sine * sine)) / np.pi

    return np.cbrt(((disc_below(top) - disc_below(bottom)) * speed.astype(float) ** 3).sum(axis=0))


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
