import numpy as np
import pytest
from scipy import stats
from support.made_wind import red_noise

from wrfpost.analysis.resource.decay import fit_decay, rank_correlation

DISTANCE = np.linspace(10, 600, 25)


def test_correlation_agrees_with_scipy_and_memory_weakens_its_test():
    first = red_noise(4000, 0.9, 1)
    second = 0.1 * first + red_noise(4000, 0.9, 2)
    found, plain = rank_correlation(first, second), stats.spearmanr(first, second)
    assert found["r"] == pytest.approx(plain.statistic)
    assert found["effective_samples"] == pytest.approx(4000 * 0.1 / 1.9, rel=0.15)
    assert plain.pvalue < 0.001 < found["p_value"]


def test_without_memory_the_test_is_scipys():
    order = np.tile([1, -1], 30)
    first, second = order + red_noise(60, 0, 1), order * 0.5 + red_noise(60, -0.5, 2)
    assert rank_correlation(first, second)["p_value"] == pytest.approx(stats.spearmanr(first, second).pvalue)


def test_no_correlation_with_a_steady_series():
    assert np.isnan(rank_correlation(np.ones(100), np.arange(100.0))["r"])


def test_the_curves_of_foody_figure_7_are_recovered():
    single = fit_decay(DISTANCE, 0.8703 * np.exp(-0.002377 * DISTANCE), 1)
    assert (single.a, single.b) == pytest.approx((0.8703, -0.002377), rel=1e-4)
    assert single.e_folding_km == pytest.approx((1 + np.log(0.8703)) / 0.002377, rel=1e-4)
    double = fit_decay(
        DISTANCE, 0.4021 * np.exp(-0.01595 * DISTANCE) + 0.5914 * np.exp(-0.0012 * DISTANCE), 2
    )
    assert (double.a, double.b, double.c, double.d) == pytest.approx(
        (0.4021, -0.01595, 0.5914, -0.0012), 1e-3
    )


def test_no_fit_that_would_pass_through_every_point():
    assert fit_decay(DISTANCE[:2], np.array([0.9, 0.8]), 1) is None
    assert fit_decay(DISTANCE[:4], np.array([0.9, 0.8, 0.7, 0.6]), 2) is None
