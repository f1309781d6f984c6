import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, stats

from wrfpost import WrfpostError, mean_wake, velocity_deficit, wake_area
from wrfpost.analysis.wakes import deficit as wakes
from wrfpost.analysis.wakes.extent import (
    inner_cells,
    patches,
    reach_of,
    reaches_edge,
    touching,
    transect,
    wake_length,
)


def maps(values):
    return xr.DataArray(values, dims=("time", "y", "x"), coords={"time": np.arange(len(values))})


def test_the_deficit_is_negative_in_a_wake_and_empty_in_a_calm():
    np.testing.assert_allclose(
        velocity_deficit(np.array([9, 0.1, 11]), np.array([10, 0.4, 10])), [-0.1, np.nan, 0.1]
    )


def test_means_leave_calms_out_of_the_ratio_only():
    found = mean_wake(
        maps(np.reshape([9.0, 4.9, 0.0], (3, 1, 1))), maps(np.reshape([10.0, 5.0, 0.3], (3, 1, 1)))
    ).squeeze()
    assert float(found["velocity_deficit"]) == pytest.approx(-0.06)
    assert float(found["wake_probability"]) == 0.5
    assert float(found["speed_difference"]) == pytest.approx(-1.4 / 3)


@pytest.mark.parametrize("effective", [False, True])
def test_significance_in_blocks_agrees_with_scipy(monkeypatch, effective):
    monkeypatch.setattr(wakes, "BLOCK_VALUES", 7 * 20)
    noise = np.random.default_rng(0).normal(size=(61, 4, 5))
    difference = noise[1:] + noise[:-1] + np.linspace(-1.5, 0, 20).reshape(4, 5)
    free = maps(np.full(difference.shape, 10.0)).chunk(time=5)
    t, size = stats.ttest_1samp(difference, 0).statistic, 60.0
    if effective:
        anomaly = difference - difference.mean(axis=0)
        lag = (anomaly[1:] * anomaly[:-1]).sum(axis=0) / (anomaly**2).sum(axis=0)
        size = 60 * (1 - lag) / (1 + lag)
    expected = stats.false_discovery_control(
        2 * stats.t.sf(np.abs(t) * np.sqrt(size / 60), size - 1), axis=None
    )
    np.testing.assert_allclose(
        mean_wake(free + difference, free, effective=effective)["p_value"].values.ravel(), expected, rtol=1e-8
    )


def test_runs_with_other_times_are_refused():
    with pytest.raises(WrfpostError, match="same times"):
        mean_wake(maps(np.ones((3, 2, 2))), maps(np.ones((2, 2, 2))))


def test_area_counts_the_threshold_itself_but_not_the_edge():
    deficit = np.zeros((2, 6, 6))
    deficit[0, 2, :], deficit[1, 3, 3] = -0.05, -0.049
    assert wake_area(maps(deficit).chunk(time=1), 4.0, edge_cells=1).values.tolist() == [16, 0]


def test_distant_noise_is_no_part_of_a_farms_wake():
    wake, farm = np.zeros((2, 9, 12), bool)
    farm[4, 2], wake[4, 3:6], wake[5, 6], wake[1, 10] = True, True, True, True
    own = touching(patches(wake), reach_of(farm))
    assert own.sum() == 4
    assert (
        reaches_edge(own, inner_cells(wake.shape, 1)),
        reaches_edge(wake, inner_cells(wake.shape, 1)),
    ) == (False, True)


@pytest.mark.parametrize("towards", [90, 45, 200])
def test_the_length_of_a_wake_that_decays_with_distance(towards):
    j, i = np.indices((81, 81)) - 40
    distance, inner = np.hypot(j, i), inner_cells((81, 81), 5)
    line = transect((81, 81), np.array([40.0, 40.0]), towards)
    length, cut, _ = wake_length(-0.2 * np.exp(-distance / 15), 0.05, distance <= 5, inner, line)
    assert (length, cut) == (pytest.approx(15 * np.log(4) - 5, abs=0.6), False)
    assert wake_length(np.full((81, 81), -0.1), 0.05, distance <= 5, inner, line)[1]
    assert wake_length(np.zeros((81, 81)), 0.05, distance <= 5, inner, line) == (0, False, False)


def test_a_line_that_passes_beside_a_farm_is_measured_from_that_farm():
    deficit, (own, beside) = np.zeros((21, 60)), np.zeros((2, 21, 60), bool)
    deficit[:, :41], own[10, 5], beside[13, 36] = -0.1, True, True
    beside[12, 43] = True  # which lies beyond the wake's end, and so does not count
    measure = (deficit, 0.1, own, inner_cells((21, 60), 2), transect((21, 60), np.array([10.0, 5.0]), 90))
    assert wake_length(*measure)[0] == pytest.approx(34.5, abs=0.15)
    assert wake_length(*measure, beside)[0] == pytest.approx(np.hypot(3, 4) - 0.5)


def test_a_footprint_reaches_as_far_as_scipy_widens_it():
    footprint = np.random.default_rng(0).random((20, 30)) < 0.05
    np.testing.assert_array_equal(reach_of(footprint), ndimage.binary_dilation(footprint, np.ones((3, 3))))
