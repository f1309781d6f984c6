"""Reweighting to a long wind series, on bins that can be counted by hand."""

import numpy as np
import pandas as pd
import pytest

from wrfpost.analysis.power.long_term import long_term_power
from wrfpost.core.errors import WrfpostError, WrfpostWarning

SIMULATED = (
    pd.DataFrame({"net": [10.0, 20, 30, 100]}, index=[5, 5, 1, 0]),
    [5.2, 5.8, 5.5, 12],
    [355, 10, 180, 270],
)


def test_bins_take_the_climates_frequencies():
    with pytest.warns(WrfpostWarning, match="long series lack a value"):
        found = long_term_power(*SIMULATED, [5.5, 12.5, 12.1, 12.9, np.nan, 999], [360, 270, 280, 260, 0, 0])
    assert found.means.loc["net"].to_dict() == {"simulated": 40, "covered": 78.75, "long_term": 78.75}
    assert found.uncovered_percent == 0


def test_an_unsimulated_direction_borrows_from_its_speed():
    with pytest.warns(WrfpostWarning, match="covers 50% of the climate"):
        found = long_term_power(*SIMULATED, [5.5, 12.5], [90, 270])
    assert found.means.loc["net", ["covered", "long_term"]].tolist() == [100, 60]
    assert (found.uncovered_percent, found.uncovered_speed_percent) == (50, 0)


def test_unsimulated_speeds_give_no_long_term_mean():
    with pytest.warns(WrfpostWarning, match="no long-term mean"):
        found = long_term_power(*SIMULATED, [2, 12.5], [270, 270])
    assert np.isnan(found.means.loc["net", "long_term"])
    with pytest.raises(WrfpostError, match="both a wind speed and a direction"):
        long_term_power(*SIMULATED, [2], [np.nan])


def test_a_windy_sample_is_brought_back_to_the_climate():
    random = np.random.default_rng(0)
    speed, climate = 13 * random.weibull(2, 5000), 9 * random.weibull(2, 200_000)
    power = pd.DataFrame({"net": np.minimum(speed / 11, 1) ** 3})
    found = long_term_power(
        power, speed, random.uniform(0, 360, 5000), climate, random.uniform(0, 360, 200_000)
    )
    assert found.means.loc["net", "long_term"] == pytest.approx(
        (np.minimum(climate / 11, 1) ** 3).mean(), rel=0.01
    )


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("tenths", [1, 2, 7])
def test_a_speed_on_a_bins_edge_is_in_the_bin_above(tenths, precision):
    logged = np.arange(1, 251)
    speed = (logged / 10).astype(precision)
    power = pd.DataFrame({"net": speed})
    bins = long_term_power(power, speed, 0 * speed, speed, 0 * speed, speed_step=tenths / 10).bins
    assert bins["samples"].tolist() == np.unique(logged // tenths, return_counts=True)[1].tolist()


def test_denser_output_weighs_no_more_within_a_bin():
    """An hour at 10 MW in six frames, and an hour at 40 MW in one. A third hour has another wind."""
    power = pd.DataFrame({"net": [10.0] * 6 + [40, 100]})
    durations = [600] * 6 + [3600] * 2
    found = long_term_power(power, [8] * 7 + [12], [270] * 8, [8, 8, 8, 12], [270] * 4, durations=durations)
    assert found.means.loc["net", ["simulated", "long_term"]].tolist() == pytest.approx([50, 0.75 * 25 + 25])
    assert found.bins["simulated_percent"].tolist() == pytest.approx([200 / 3, 100 / 3])
