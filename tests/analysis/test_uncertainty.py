"""Bootstrap intervals, on first-order autoregressions whose mean and variance are known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from wrfpost.analysis.power.uncertainty import block_bootstrap
from wrfpost.core.errors import WrfpostError


def autoregression(rows, columns, correlation, step="1h", seed=0):
    """Independent series with a mean of zero and a variance of one."""
    shocks = np.random.default_rng(seed).normal(size=(rows, columns))
    shocks[1:] *= np.sqrt(1 - correlation**2)
    times = pd.date_range("2020-01-01", periods=rows, freq=step)
    return pd.DataFrame(lfilter([1], [1, -correlation], shocks, axis=0), times)


def coverage(found, truth=0.0):
    return ((found["low"] <= truth) & (truth <= found["high"])).mean()


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_coverage_and_width(correlation):
    found = block_bootstrap(autoregression(2000, 600, correlation))
    assert coverage(found) == pytest.approx(0.95, abs=0.027)  # three standard errors
    exact = 2 * 1.96 * np.sqrt((1 + correlation) / (1 - correlation) / 2000)
    assert (found["high"] - found["low"]).median() == pytest.approx(exact, rel=0.1)


def test_coverage_with_gaps_and_a_value_only_once_an_hour():
    series = autoregression(9000, 300, 0.97, "10min")
    series[series.index.minute != 0] = np.nan
    found = block_bootstrap(series.drop(series.index[2000:3500]))
    assert coverage(found) == pytest.approx(0.95, abs=0.038)


def test_weights_apply_to_each_cases_mean():
    cases = {"a": autoregression(500, 300, 0.7) + 4, "b": autoregression(1500, 300, 0.7, seed=1)}
    found = block_bootstrap(cases, weights={"a": 3, "b": 1})
    np.testing.assert_allclose(found["estimate"], 0.75 * cases["a"].mean() + 0.25 * cases["b"].mean())
    assert coverage(found, 3.0) == pytest.approx(0.95, abs=0.038)


def test_columns_share_their_blocks_and_the_seed_fixes_them():
    gross = autoregression(1000, 2, 0.8)
    power = pd.DataFrame({"gross": 10 + gross[0], "net": 0.8 * (10 + gross[0]) + 0.001 * gross[1]})

    def interval(seed):
        return block_bootstrap(
            power, lambda means: 100 * (1 - means["net"] / means["gross"]), seed=seed
        ).iloc[0]

    assert 19.99 < interval(0)["low"] < interval(0)["high"] < 20.01
    assert interval(0).equals(interval(0)) and not interval(0).equals(interval(1))


def test_the_seasons_of_a_year_are_not_taken_for_chance():
    noise = autoregression(8760, 20, 0.95)
    year = noise.add(0.7 * np.cos(2 * np.pi * np.arange(8760) / 8760), axis=0)
    with_seasons, without = (
        block_bootstrap(series).eval("high - low").mean(skipna=False) for series in (year, noise)
    )
    assert with_seasons == pytest.approx(without, rel=0.2)


@pytest.mark.parametrize(
    "series",
    [
        autoregression(36, 50, 0.97, "20min"),
        autoregression(1, 2, 0),
        autoregression(500, 2, 0) * 0 + 0.1,
        autoregression(500, 2, 0) * np.nan,
    ],
    ids=["short", "one row", "constant", "empty"],
)
def test_no_interval_where_the_series_cannot_tell(series):
    found = block_bootstrap(series)
    assert found[["low", "high"]].isna().all(axis=None)
    np.testing.assert_allclose(found["estimate"], series.mean())


def test_a_case_without_a_weight_is_refused():
    with pytest.raises(WrfpostError, match="the case b needs a weight"):
        block_bootstrap(dict.fromkeys("ab", autoregression(50, 1, 0)), weights={"a": 1})
