"""What one turbine would make of a wind series, and what its energy would cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.core.turbine import Turbine
from wrfpost.core.units import HOURS_PER_YEAR

_AT_RATED = 0.995  # of the curve's highest power: published curves wobble along their plateau


@dataclass(frozen=True)
class Costs:
    """Capital cost in millions per MW, its yearly recovery in percent, and millions per MW a year to run."""

    capital: float
    recovery_percent: float
    operation: float

    @classmethod
    def of(cls, numbers: Sequence[float]) -> "Costs":
        """Costs from a user's three numbers, which are refused if they seem to be in other units."""
        if not (
            len(numbers) == 3 and 0 < numbers[0] < 100 and 1 <= numbers[1] <= 100 and 0 <= numbers[2] < 10
        ):
            raise WrfpostError(
                "--costs takes CAPEX in millions per MW, the recovery factor in percent and OPEX in millions "
                f"per MW a year, as in 3.871,5.82,0.111, not {','.join(f'{number:g}' for number in numbers)}."
            )
        return cls(*numbers)


# US dollars, from Foody et al. (2024), Table 1, after Stehly and Duffy (2022).
OFFSHORE_COSTS = Costs(3.871, 5.82, 0.111)
ONSHORE_COSTS = Costs(1.501, 5.88, 0.040)


def turbine_power(speed: np.ndarray, turbine: Turbine) -> np.ndarray:
    """Power in MW at hub speeds in m/s, linear between the rows of the curve."""
    return turbine.power(speed, "linear") / 1000


def annual_energy(mean_power_mw: Any) -> Any:
    """A year's energy in GWh at a mean power in MW."""
    return mean_power_mw * HOURS_PER_YEAR / 1000


def energy_yield(speed: np.ndarray, turbine: Turbine) -> dict[str, float]:
    """Gross yield of one turbine at valid hub speeds in m/s, and the shares of time idle and at rated power.

    The turbine is below cut-in or above cut-out when its curve gives no power. It is at rated power
    within 0.5% of the curve's highest.
    """
    power = turbine_power(speed, turbine)
    slow = speed < turbine.speed[np.argmax(turbine.power_kw)]
    mean = float(power.mean())
    return {
        "mean_power_mw": mean,
        "aep_gwh": annual_energy(mean),
        "capacity_factor_percent": 100 * mean / turbine.rated_power_mw,
        "below_cut_in_percent": 100 * float(np.mean((power == 0) & slow)),
        "above_cut_out_percent": 100 * float(np.mean((power == 0) & ~slow)),
        "at_rated_percent": 100 * float(np.mean(power >= _AT_RATED * turbine.power_kw.max() / 1000)),
    }


def levelized_cost(aep_gwh: float, capacity_mw: float, costs: Costs) -> float:
    """LCoE = (CAPEX × CRF + OPEX) / AEP, per MWh (Foody et al. 2024, Eq. 8). NaN without energy."""
    yearly = 1e6 * capacity_mw * (costs.capital * costs.recovery_percent / 100 + costs.operation)
    return yearly / (1000 * aep_gwh) if aep_gwh > 0 else np.nan
