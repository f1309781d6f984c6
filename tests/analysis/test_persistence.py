import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.made_wind import HOUR, clock, red_noise

from wrfpost.analysis.resource.persistence import e_folding, rank_autocorrelation, ranks


def test_ranks_with_ties_agree_with_scipy():
    values = np.random.default_rng(0).integers(0, 9, 200)
    assert ranks(values).tolist() == stats.rankdata(values).tolist()


def test_pairs_are_found_by_time_across_short_and_long_gaps():
    values = np.clip(red_noise(6000, 0.9), -1, 1)
    values[np.random.default_rng(1).random(6000) < 0.3] = np.nan
    values[2000:2500] = np.nan
    series, kept = pd.Series(values), np.isfinite(values)
    found = rank_autocorrelation(clock(6000)[kept], values[kept], HOUR, 30)
    for lag in (1, 7, 30):
        assert found[lag] == pytest.approx(series.rank().corr(series.rank().shift(lag)), abs=1e-9)
        assert found[lag] == pytest.approx(series.corr(series.shift(lag), method="spearman"), abs=0.003)


def test_e_folding_time_of_red_noise_has_a_closed_form():
    found = rank_autocorrelation(clock(300_000), red_noise(300_000, 0.9), HOUR, 40)
    pearson = 2 * np.sin(np.pi / 6 / np.e)  # at which a Gaussian pair's Spearman correlation is 1/e
    assert e_folding(np.arange(41), found) == pytest.approx(np.log(pearson) / np.log(0.9), rel=0.03)


def test_no_e_folding_time_for_a_series_that_is_steady_short_or_never_forgets():
    for values in (np.ones(500), np.arange(10.0), np.arange(500.0)):
        found = rank_autocorrelation(clock(values.size), values, HOUR, 20)
        assert np.isnan(e_folding(np.arange(found.size), found))


def test_bursts_far_apart_cost_lags_rather_than_memory():
    second = np.timedelta64(1, "s")
    times = (clock(2000, step=24 * HOUR)[:, None] + second * np.arange(5)).ravel()
    assert 5 < rank_autocorrelation(times, red_noise(times.size, 0.5), second, 250_000).size < 2000
