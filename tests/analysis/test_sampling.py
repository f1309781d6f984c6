import numpy as np
import pandas as pd
import pytest
from support.made_wind import HOUR, clock, red_noise

from wrfpost.analysis.resource.sampling import hours_by_month, long_term_mean, resample_hours, resample_months

TIMES = clock(30 * 8766, "1990-01-01")
MONTH = pd.DatetimeIndex(TIMES).month.to_numpy()


def test_hours_are_counted_once_whatever_the_step():
    hours = hours_by_month(np.append(clock(18, "2020-01-31T22:00", HOUR // 6), clock(4, "2021-01-05")))
    assert list(hours.items()) == [(1, 2), (2, 1), (1, 4)]


def test_long_term_mean_undoes_a_surplus_of_one_month():
    year = slice(0, 4 * 8766)
    times, month = np.append(TIMES[year], TIMES[:500]), np.append(MONTH[year], MONTH[:500])
    assert long_term_mean(times, month) == pytest.approx(MONTH[year].mean())
    assert np.isnan(long_term_mean(TIMES[:5000], MONTH[:5000]))


@pytest.mark.parametrize("years", [1, 20])
def test_hourly_draws_have_the_mean_and_variance_of_a_stratified_sample(years):
    values = MONTH + 2 * red_noise(TIMES.size, 0)
    means = resample_hours(TIMES, values[:, None], pd.Series([600, 200] * years, [1, 7] * years))
    assert means.mean() == pytest.approx(2.5, abs=0.02)
    assert means.std() == pytest.approx(2 / np.sqrt(800 * years), rel=0.07)


def test_unbroken_stretches_have_the_variance_of_red_noise():
    values = MONTH + red_noise(TIMES.size, 0.9)
    means = resample_months(TIMES, values[:, None], HOUR, pd.Series(300, range(1, 13)))
    assert means.mean() == pytest.approx(6.5, abs=0.03)
    assert means.std() == pytest.approx(np.sqrt(1.9 / 0.1 / 3600), rel=0.1)
