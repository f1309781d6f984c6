"""Matching in time, against pandas and closed forms."""

import numpy as np
import pandas as pd
import pytest

from wrfpost.analysis.validation.pairing import Clock, likely_clock_error, wind_at_times
from wrfpost.readers.wind.series import site_series


def series(speed, step, stamp="instant", direction=90, start="2021-01-01"):
    speed = np.array(speed, dtype=float)[:, None]
    values = {"wind_speed": speed, "wind_direction": np.broadcast_to(direction, speed.size)[:, None]}
    return site_series(pd.date_range(start, periods=speed.size, freq=step), [100], values, stamp=stamp)


def moved(source, target, average):
    return [values[:, 0] for values in wind_at_times(source, Clock.of(target), average=average).values()]


@pytest.mark.parametrize("average", [True, False])
def test_values_at_their_own_step_are_unchanged(average):
    speed, direction = [5.1, 6.2, 7.3, 8.4], [350.5, 10.25, 181, 0]
    source = series(speed, "10min", "end", direction)
    assert [values.tolist() for values in moved(source, source, average)] == [speed, direction]
    same_intervals = series([0, 0, 0], "10min", "start")
    assert [values.tolist() for values in moved(source, same_intervals, average)] == [
        speed[1:],
        direction[1:],
    ]


def test_directions_average_as_unit_vectors():
    source = series([2, 20, 5, 5], "30min", "start", [350, 10, 90, 270])
    speed, direction = moved(source, series([0, 0], "h", "start"), average=True)
    np.testing.assert_array_equal([speed, direction], [[11, 5], [0, np.nan]])


@pytest.mark.parametrize(("stamp", "side"), [("start", "left"), ("end", "right")])
def test_averages_match_pandas_and_need_three_quarters_of_the_interval(stamp, side):
    speed = np.random.default_rng(0).uniform(3, 15, 60)
    speed[[8, 20, 21]] = np.nan
    source = series(speed, "10min", stamp)
    hours = source["wind_speed"][:, 0].to_pandas().resample("h", closed=side, label=side)
    expected = hours.mean().where(hours.count() >= 5)
    np.testing.assert_allclose(moved(source, series(expected, "h", stamp), average=True)[0], expected)


def test_instants_average_by_the_trapezoid_rule():
    speed = np.arange(7.0) ** 2
    expected = (speed[1:] + speed[:-1]).sum() / 12
    assert moved(series(speed, "10min"), series([0, 0], "h", "start"), average=True)[0][0] == pytest.approx(
        expected
    )


def test_interpolation_neither_crosses_a_gap_nor_extrapolates():
    source = series(np.arange(8), "h").isel(time=[0, 1, 2, 5, 6])
    found = moved(source, series([0] * 8, "h", start="2020-12-31 23:15"), average=False)[0]
    np.testing.assert_allclose(found, [np.nan, 0.25, 1.25, np.nan, np.nan, np.nan, 5.25, np.nan])


def test_a_wrong_time_zone_is_noticed_and_a_right_one_is_not():
    random = np.random.default_rng(3)
    wind = np.convolve(random.normal(size=1000), np.ones(12), "valid")
    times, model = (
        pd.date_range("2021", periods=900, freq="h").to_numpy(),
        wind[5:905] + random.normal(0, 1, 900),
    )
    assert likely_clock_error(times, wind[:900], model)[0] == 5
    assert likely_clock_error(times, wind[5:905], model) is None


def test_steps_of_less_than_a_second_are_averaged():
    source = series([4, 6] * 20, "250ms", "start")
    assert moved(source, series([0, 0], "5s", "start"), average=True)[0].tolist() == pytest.approx([5, 5])
