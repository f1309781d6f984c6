"""Each score against SciPy or a closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from wrfpost.analysis.validation.scores import circular_earth_movers_distance, direction_scores, speed_scores


def test_speed_scores_match_scipy():
    random = np.random.default_rng(1)
    observed = 10 * random.weibull(2, 500)
    model = np.abs(0.9 * observed + random.normal(0, 1.5, 500))
    scores, edges = speed_scores(observed, model), np.arange(0, 50, 0.2)
    expected = {
        "bias": model.mean() - observed.mean(),
        "mae": np.linalg.norm(model - observed, 1) / 500,
        "rmse": np.linalg.norm(model - observed) / 500**0.5,
        "crmse": stats.tstd(model - observed, ddof=0),
        "r": stats.pearsonr(observed, model).statistic,
        "r2": 1 - ((model - observed) ** 2).sum() / (500 * observed.var()),
        "emd": stats.wasserstein_distance(observed, model),
        "pss": np.minimum(np.histogram(observed, edges)[0], np.histogram(model, edges)[0]).sum() / 500,
        "relative_error_percent": 100 * abs(model.sum() / observed.sum() - 1),
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_a_speed_on_the_edge_of_a_bin_belongs_above_it():
    assert speed_scores(np.array([0.6, 1.2, 1.4]), np.array([0.7, 1.3, 1.5]))["pss"] == pytest.approx(1)


def test_scores_that_need_variation_are_empty_without_it():
    scores = speed_scores(np.full(5, 7.1), np.arange(5.0))
    assert np.isnan([scores["r"], scores["r2"]]).all() and scores["bias"] == pytest.approx(-5.1)


def test_a_steady_turn_through_north_is_all_bias():
    observed = np.array([340.0, 350, 0, 10])
    scores = direction_scores(observed, (observed + 20) % 360)
    expected = {
        "bias": 20,
        "mae": 20,
        "rmse": 20,
        "crmse": 0,
        "r": 1,
        "emd": 20,
        "pss": 0.5,
        "r2": 1 - 400 / 125,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert (scores["observed_mean"], scores["model_mean"]) == pytest.approx((355, 15))


def test_errors_round_half_a_turn_are_centred_by_wrapping():
    scores = direction_scores(np.zeros(2), np.array([170.0, 190.0]))
    assert (abs(scores["bias"]), scores["crmse"], scores["rmse"]) == pytest.approx((180, 10, 170))


def test_circular_mean_and_correlation_match_scipy():
    random = np.random.default_rng(2)
    observed = random.vonmises(0.2, 2, 400)
    model = observed + random.vonmises(-0.1, 8, 400)
    scores = direction_scores(np.degrees(observed) % 360, np.degrees(model) % 360)
    assert scores["bias"] == pytest.approx(np.degrees(stats.circmean(model - observed, np.pi, -np.pi)))
    sines = [np.sin(angle - stats.circmean(angle)) for angle in (observed, model)]
    assert scores["r"] == pytest.approx(stats.pearsonr(*sines).statistic)


@given(st.lists(st.tuples(st.floats(0, 359.9), st.floats(0, 359.9)), min_size=1, max_size=12))
def test_circular_distance_is_the_cheapest_assignment(pairs):
    first, second = np.array(pairs).T
    turn = np.abs(first[:, None] - second)
    cost = np.minimum(turn, 360 - turn)
    expected = cost[optimize.linear_sum_assignment(cost)].mean()
    assert circular_earth_movers_distance(first, second) == pytest.approx(expected, abs=1e-9)
