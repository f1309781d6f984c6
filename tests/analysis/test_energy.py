import numpy as np
import pytest

from wrfpost.analysis.resource.energy import (
    OFFSHORE_COSTS,
    ONSHORE_COSTS,
    Costs,
    energy_yield,
    levelized_cost,
)
from wrfpost.core.errors import WrfpostError
from wrfpost.core.turbine import Turbine


def test_costs_of_foodys_best_year():
    assert levelized_cost(38.7, 15, ONSHORE_COSTS) == pytest.approx(49.7, abs=0.05)
    assert levelized_cost(80.5, 15, OFFSHORE_COSTS) == pytest.approx(62.7, abs=0.05)
    assert np.isnan(levelized_cost(0, 15, OFFSHORE_COSTS))


@pytest.mark.parametrize("numbers", [(3871, 5.82, 0.111), (3.871, 0.0582, 0.111), (3.871, 5.82, 111)])
def test_costs_in_other_units_are_refused(numbers):
    with pytest.raises(WrfpostError, match="millions per MW"):
        Costs.of(numbers)


def test_yield_by_hand_for_a_curve_that_starts_with_idle_rows():
    turbine = Turbine("t", 100, 100, 2, [1, 3, 11, 25], [0.8] * 4, [0, 0, 2000, 2000])
    found = energy_yield(np.array([0, 2, 7, 11, 20, 24, 24, 30]), turbine)
    assert found == pytest.approx(
        {
            "mean_power_mw": 9 / 8,
            "aep_gwh": 9.855,
            "capacity_factor_percent": 56.25,
            "below_cut_in_percent": 25,
            "above_cut_out_percent": 12.5,
            "at_rated_percent": 50,
        }
    )
