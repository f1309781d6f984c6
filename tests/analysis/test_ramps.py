import numpy as np
import pytest
from scipy import stats
from support.made_wind import HOUR, clock, red_noise

from wrfpost.analysis.resource.ramps import increments, ramp_distribution, standardized


def test_no_ramp_crosses_a_missing_value_or_a_missing_row():
    times = np.delete(clock(10), 6)
    values = np.array([0, 1, 3, np.nan, 50, 54, 100, 105, 111])
    assert increments(times, values, HOUR).tolist() == [1, 2, 4, 5, 6]
    assert increments(times, values, HOUR, 2).tolist() == [3, 11]
    assert increments(times, values, HOUR, 20).size == 0


def test_ramps_of_a_gaussian_series_are_standard_normal():
    changes = standardized(increments(clock(200_000), 3 * red_noise(200_000, 0.9), HOUR))
    table = ramp_distribution(changes, 0.5).set_index("size")
    for size in (-2, 0, 1):
        expected = 100 * (stats.norm.cdf(size + 0.25) - stats.norm.cdf(size - 0.25))
        assert table.frequency_percent[size] == pytest.approx(expected, rel=0.04)


def test_a_steady_wind_has_no_standardized_ramps():
    assert ramp_distribution(standardized(np.zeros(20)), 0.5).empty
