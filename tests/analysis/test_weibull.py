import numpy as np
import pytest
from scipy import integrate, stats

from wrfpost.analysis.resource.weibull import Weibull, fit_weibull


@pytest.fixture
def speeds():
    return 9.5 * np.random.default_rng(1).weibull(2.2, 3000)


@pytest.mark.parametrize(
    ("scale", "rounding", "shape", "published"), [(6.915, 0.0005, 2.013, 267), (11.40, 0.005, 2.127, 1134)]
)
def test_energy_density_is_that_of_foody_table_2_within_its_rounding(scale, rounding, shape, published):
    low, high = (Weibull(scale + sign * rounding, shape).energy_density() for sign in (-1, 1))
    assert round(low) <= published <= round(high)


def test_fit_agrees_with_scipy(speeds):
    shape, _, scale = stats.weibull_min.fit(speeds, floc=0)
    fit = fit_weibull(speeds)
    assert (fit.scale, fit.shape) == pytest.approx((scale, shape), rel=1e-4)
    assert fit.density([2.0, 11.0]) == pytest.approx(stats.weibull_min.pdf([2, 11], shape, 0, scale), 1e-3)


@pytest.mark.parametrize("shape", [0.1, 0.7, 9, 300])
def test_the_fit_follows_a_power_of_the_speeds_to_any_shape(speeds, shape):
    """If U has the shape k, then U to the power p has k / p, in the sample too."""
    fit = fit_weibull(speeds)
    powered = fit_weibull((speeds / fit.scale) ** (fit.shape / shape))
    assert (powered.scale, powered.shape) == pytest.approx((1, shape), rel=1e-9)


def test_whole_weights_equal_repeats(speeds):
    repeats = np.random.default_rng(2).integers(0, 4, speeds.size)
    weighted, repeated = fit_weibull(speeds, repeats / 7), fit_weibull(np.repeat(speeds, repeats))
    assert (weighted.scale, weighted.shape) == pytest.approx((repeated.scale, repeated.shape), rel=1e-9)


def test_errors_approach_the_closed_form():
    fit = fit_weibull(8 * np.random.default_rng(3).weibull(2, 100_000))
    root = np.sqrt(100_000)
    assert fit.shape_error == pytest.approx(np.sqrt(6) / np.pi / root, rel=0.01)
    assert fit.scale_error == pytest.approx(
        np.sqrt(1 + 6 * (1 - np.euler_gamma) ** 2 / np.pi**2) / 2 / root, rel=0.01
    )


def test_intervals_hold_the_truth_95_times_in_100():
    samples = 8 * np.random.default_rng(4).weibull(2, (1000, 200))
    a_low, a_high, k_low, k_high = np.array([fit_weibull(sample).intervals() for sample in samples]).T
    assert np.mean((a_low < 8) & (a_high > 8)) == pytest.approx(0.95, abs=0.02)
    assert np.mean((k_low < 2) & (k_high > 2)) == pytest.approx(0.95, abs=0.02)


def test_each_sample_four_times_over_gives_no_narrower_an_interval(speeds):
    assert fit_weibull(np.repeat(speeds, 4)).intervals(0.25) == pytest.approx(fit_weibull(speeds).intervals())


def test_calms_carry_no_energy_and_missing_speeds_do_not_count(speeds):
    plain, calm = fit_weibull(speeds), fit_weibull([*speeds, *[0] * 1000, np.nan, -999])
    assert (calm.scale, calm.shape, calm.calm_share) == pytest.approx((plain.scale, plain.shape, 0.25))
    cubes, _ = integrate.quad(lambda speed: speed**3 * calm.density(speed), 0, 60)
    assert calm.energy_density(1.2) == pytest.approx(0.6 * cubes)
    assert calm.energy_density() == pytest.approx(0.75 * plain.energy_density())


@pytest.mark.parametrize("speeds", [[], [3, 4, 5], [7.0] * 50, [0.0] * 50, [np.nan] * 50])
def test_no_fit_without_enough_different_speeds(speeds):
    fit = fit_weibull(speeds)
    assert np.isnan([fit.scale, fit.shape, fit.energy_density(), *fit.intervals()]).all()
