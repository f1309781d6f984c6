"""A turbine type, and the ways in which a scheme reads its curve."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wrfpost.core.errors import WrfpostError

CurveRule = Literal["fitch", "linear"]


@dataclass(frozen=True, eq=False)
class Turbine:
    """A turbine type, as a WRF turbine table holds it.

    Attributes
    ----------
    name
        For messages and labels.
    hub_height, rotor_diameter
        In m.
    rated_power_mw
        The nameplate rating. It takes no part in reading the curve.
    speed, thrust_coefficient, power_kw
        The rows of the curve, with speed in m/s and rising.
    standing_thrust_coefficient
        Of the parked rotor, at and below the first row.

    Examples
    --------
    >>> import wrfpost
    >>> curve = {"speed": [3, 11, 25], "thrust_coefficient": [0.8, 0.8, 0.1], "power_kw": [0, 8000, 8000]}
    >>> float(wrfpost.Turbine("Mine", 110, 170, 8, **curve).power(7, "linear"))
    4000.0
    """

    name: str
    hub_height: float
    rotor_diameter: float
    rated_power_mw: float
    speed: np.ndarray
    thrust_coefficient: np.ndarray
    power_kw: np.ndarray
    standing_thrust_coefficient: float = 0.05

    def __post_init__(self) -> None:
        for column in ("speed", "thrust_coefficient", "power_kw"):
            object.__setattr__(self, column, np.asarray(getattr(self, column), dtype=float))
        columns = (self.speed, self.thrust_coefficient, self.power_kw)
        if self.speed.size < 2 or any(column.shape != (self.speed.size,) for column in columns):
            raise WrfpostError(f"{self.name}: a curve needs two or more rows of speed, thrust and power.")
        if not all(np.isfinite(column).all() and (column >= 0).all() for column in columns):
            raise WrfpostError(f"{self.name}: the curve holds a missing or negative value. Correct it.")
        if (falls := np.flatnonzero(np.diff(self.speed) <= 0)).size:
            before, after = self.speed[falls[0] : falls[0] + 2]
            raise WrfpostError(
                f"{self.name}: speeds must rise from row to row, but {after:g} follows {before:g} m/s. "
                "Sort the rows and remove repeats."
            )
        if not all(0 < size < np.inf for size in (self.hub_height, self.rotor_diameter, self.rated_power_mw)):
            raise WrfpostError(f"{self.name}: hub height, rotor diameter and rating must be above zero.")

    def power(self, speed: ArrayLike, rule: CurveRule = "fitch") -> np.ndarray:
        """Power in kW at a hub speed in m/s: zero at and beyond the first and last row, NaN for NaN.

        The `fitch` rule interpolates P/U³ between rows, as WRF's Fitch scheme does. The `linear`
        rule interpolates P. A row at 0 m/s, where Fitch divides by zero, counts as no power.
        """
        speed = np.asarray(speed, dtype=float)
        if rule == "fitch":
            cubes = self.speed**3
            per_cube = np.divide(self.power_kw, cubes, out=np.zeros_like(cubes), where=cubes > 0)
            power = np.interp(speed, self.speed, per_cube) * (speed * speed * speed)
        elif rule == "linear":
            power = np.interp(speed, self.speed, self.power_kw)
        else:
            raise WrfpostError(f"'{rule}' is not a curve rule. Choose fitch or linear.")
        return np.where((speed <= self.speed[0]) | (speed >= self.speed[-1]), 0.0, power)

    def thrust(self, speed: ArrayLike) -> np.ndarray:
        """Thrust coefficient as WRF reads it: the standing value to cut-in, the last row's beyond cut-out."""
        speed = np.asarray(speed, dtype=float)
        running = np.interp(speed, self.speed, self.thrust_coefficient)
        return np.where(speed <= self.speed[0], self.standing_thrust_coefficient, running)
