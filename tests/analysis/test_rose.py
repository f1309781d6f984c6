import numpy as np
import pytest

from wrfpost.analysis.resource.rose import sector_frequency, wind_rose


def test_north_straddles_zero_and_a_bin_holds_its_lower_edge():
    rose = wind_rose([4, 4, 30, 3.9, 0, np.nan, 5], [350, 360, 14.9, 15, 0, 90, np.nan])
    found = rose[rose.frequency_percent > 0][["direction_deg", "speed_from_ms", "frequency_percent"]]
    assert found.to_numpy().tolist() == [[0, 4, 50], [0, 25, 25], [30, 0, 25]]


@pytest.mark.parametrize("sectors", [7, 12, 16])
def test_weighted_sectors_agree_with_a_histogram(sectors):
    speed, direction, weights = np.random.default_rng(0).uniform(0, [[30], [360], [1]], (3, 500))
    expected, _ = np.histogram((direction + 180 / sectors) % 360, sectors, (0, 360), weights=weights)
    found = sector_frequency(wind_rose(speed, direction, weights, sectors=sectors))
    assert found.to_numpy() == pytest.approx(100 * expected / weights.sum())


def test_no_directions_give_no_frequencies():
    assert sector_frequency(wind_rose([5.0], [np.nan])).isna().all()
