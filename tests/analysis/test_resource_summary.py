"""Summaries of a wind series, on inputs so lopsided that a swapped sign or weight shows."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from wrfpost.analysis.resource.flowcases import classify_flow
from wrfpost.analysis.resource.representativeness import compare_with_long_term, sample_weights
from wrfpost.analysis.resource.summary import describe_ramps, describe_speeds
from wrfpost.core.turbine import Turbine

HOUR = np.timedelta64(3600, "s")
START = np.datetime64("2020-01-01T00:00:00")


def hours(count):
    return START + np.arange(count) * HOUR


def test_a_sawtooth_has_large_ramps_down_and_none_up():
    power = np.resize([0.0, 10, 20, 30, 40], 21)
    summary = describe_ramps(hours(21), power / 10, power, HOUR, 1, 25)[0]
    assert summary["ramp_up_percent"] == 0
    assert summary["ramp_down_percent"] == pytest.approx(20)


def test_an_autoregression_has_its_known_effective_sample_size():
    speed = 10 + signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=20_000))
    found = describe_speeds(hours(speed.size), speed, HOUR, 1.225)
    assert found["effective_samples"] == pytest.approx(20_000 * (1 - 0.6) / (1 + 0.6), rel=0.05)


def test_a_period_keeps_its_weight_however_many_samples_it_has():
    wind = classify_flow(hours(12), np.full(12, 8.0), np.full(12, 200.0), [4, 10])
    cases = pd.DataFrame({"start": hours(12)[[0, 4]], "end": hours(12)[[2, 10]], "weight": [30, 10]})
    expected = [0, *[0.75 / 2] * 2, 0, 0, *[0.25 / 6] * 6, 0]
    assert sample_weights(wind, cases) == pytest.approx(expected)


def test_the_energy_density_of_periods_is_that_of_the_mean_cube():
    speed = np.r_[np.resize([4.0, 12.0], 21), np.full(20, 6.0)]
    wind = classify_flow(hours(41), speed, np.full(41, 200.0), [4, 16])
    cases = pd.DataFrame({"start": hours(41)[[0]], "end": hours(41)[[20]], "weight": [1]})
    turbine = Turbine("test", 100, 120, 4, np.array([3, 12, 25]), np.full(3, 0.5), np.array([0, 4000, 4000]))
    summary = compare_with_long_term(wind, cases, turbine).summary.set_index("dataset")
    assert summary["energy_density_w_m2"]["cases"] == pytest.approx(0.5 * 1.225 * (4**3 + 12**3) / 2)
