import numpy as np
import pytest
from scipy.stats import weibull_min

from wrfpost.analysis.engineering.spacing import TwoRegimes, fit_two_regimes

SPACINGS = np.arange(2.0, 13)


def published(x, a, k, scale):
    """Ma et al.'s piecewise function, from SciPy's Weibull density."""
    transition = scale * ((k + 1) / k) ** (1 / k)
    c = a * weibull_min.pdf(transition, k, scale=scale) * transition**2
    return np.where(x < transition, a * weibull_min.pdf(x, k, scale=scale), c / x**2)


@pytest.mark.parametrize("truth", [(7000, 2.3, 4.7), (5e5, 1.4, 6.5), (30, 3.5, 5), (2e4, 0.95, 3)])
def test_the_fit_recovers_known_parameters(truth):
    curve = fit_two_regimes(SPACINGS, published(SPACINGS, *truth))
    assert (curve.amplitude, curve.shape, curve.scale) == pytest.approx(truth, rel=1e-5)


def test_noise_moves_the_peak_and_transition_little():
    noise = 1 + 0.02 * np.random.default_rng(0).normal(size=SPACINGS.size)
    curve, truth = (
        fit_two_regimes(SPACINGS, published(SPACINGS, 7000, 2.3, 4.7) * noise),
        TwoRegimes(7000, 2.3, 4.7),
    )
    assert (curve.peak, curve.transition) == pytest.approx((truth.peak, truth.transition), rel=0.03)


def test_the_curve_is_smooth_at_the_transition_and_highest_at_the_peak():
    curve, step = TwoRegimes(7000, 2.3, 4.7), 1e-6
    before, at, after = curve(curve.transition + np.array([-step, 0, step]))
    assert (at - before) / step == pytest.approx((after - at) / step, rel=1e-4)
    assert (after - at) / step == pytest.approx(-2 * at / curve.transition, rel=1e-4)
    fine = np.arange(1, 12, 1e-4)
    assert fine[curve(fine).argmax()] == pytest.approx(curve.peak, abs=1e-4)


def test_there_is_no_fit_or_peak_where_none_can_be_had():
    assert fit_two_regimes([6, 9, 12], [3, 2, 1]) is None
    assert fit_two_regimes(SPACINGS, 0 * SPACINGS) is None
    assert np.isnan(TwoRegimes(1, 0.9, 3).peak)
