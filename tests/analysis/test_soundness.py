"""The signs of a run that went wrong, each beside a sound run that must not show it."""

import numpy as np
import pandas as pd
import pytest

from wrfpost.analysis import soundness
from wrfpost.analysis.power.closure import Closure

TIMES = pd.date_range("2020-03-01", periods=4, freq="h", unit="s")
EVEN = np.ones(4)
MIDNIGHT = int(TIMES[0].timestamp())


def series(*values):
    return pd.Series(values, TIMES, float)


def test_frames_without_power_are_not_calms():
    expected = series(0.5, 60, 80, 50)
    silent = soundness.frames_without_power(series(0, 0, 0, 50), expected, rating=100)
    found = soundness.find_missing_power(silent, expected, EVEN)
    assert "2 of 4 frames (2020-03-01 01:00 to 2020-03-01 02:00)" in found.what and "70 MW" in found.what
    assert found.voids
    assert not soundness.find_missing_power(silent, expected, np.array([500, 1, 1, 500])).voids
    effect = soundness.loss_without(silent, series(0, 100, 100, 100), series(0, 0, 0, 50), EVEN)
    assert effect == " Without them the loss is 50.0%, and with them 83.3%."


def test_turbulence_is_judged_by_the_wind():
    assert soundness.find_wild_turbulence(series(2, 8, 40, 60), series(9, 5, 45, 65), EVEN) is None
    found = soundness.find_wild_turbulence(series(2, 40, 3, 75), series(9, 9, 9, 65), EVEN)
    assert list(found.times) == list(TIMES[[1, 3]]) and "cap" in found.what


def test_a_hurricane_is_air():
    assert soundness.find_wild_wind(series(9, 30, 75, 9), EVEN) is None
    assert "310 m/s" in soundness.find_wild_wind(series(9, 310, 9, 9), EVEN).what


@pytest.mark.parametrize(
    ("ratio", "exact", "adds_wakes", "words"),
    [
        (1.01, 1.01, False, None),
        (0.97, 0.97, False, "0.970 times"),
        (1.1, 1.001, True, None),
        (1.1, 1.05, True, "1.050 times its POWER in the cells with no turbine upstream"),
        (2.15, np.nan, True, "2.150 times"),
    ],
)
def test_no_scheme_is_excused_from_closure(ratio, exact, adds_wakes, words):
    closure = Closure(ratio, exact, np.ones(4), np.zeros(4, bool))
    found = soundness.find_open_closure(closure, TIMES, 0.02, adds_wakes=adds_wakes)
    assert found is None if words is None else words in found.what


def test_a_cfl_error_bears_on_the_next_frame():
    found = soundness.find_cfl_errors([(1, MIDNIGHT - 9000), (2, MIDNIGHT + 4000)], TIMES.to_numpy())
    assert list(found.times) == [TIMES[2]] and "d01, d02" in found.what


@pytest.mark.parametrize(("hours", "words"), [(3, None), (4, None), (9, "6h before")])
def test_an_early_end(hours, words):
    found = soundness.find_early_end(TIMES.to_numpy(), MIDNIGHT + 3600 * hours, None)
    assert found is None if words is None else words in found.what


def test_noise_is_measured_ahead_of_the_farm_in_each_frames_own_wind():
    cells = np.column_stack([np.zeros(41), np.arange(-20, 21) * 1000.0])
    free = np.full((3, 41), 10.0)
    waked = free - np.where(cells[:, 1] < 0, 0.1, 3.0)
    noise = soundness.upwind_noise(free, waked, cells, np.zeros((1, 2)), np.array([270, 90, 0]))
    np.testing.assert_allclose(noise, [0.01, 0.3, np.nan])
    assert soundness.find_noise(series(0.01, 0.01, np.nan, 0.03), EVEN, 0.05) is None
    assert not soundness.find_noise(series(0.04, 0.04, np.nan, 0.04), EVEN, 0.05).voids
    assert soundness.find_noise(series(0.2, 0.3, np.nan, 0.01), EVEN, 0.05).voids


def test_only_a_storm_explains_a_gain():
    gross = series(50, 0, 0, 50)
    net = series(40, 90, 0, 40)
    assert "1 of 4 frames (2020-03-01 01:00)" in soundness.explain_gain(gross, net, series(0, 90, 0, 0), EVEN)
    assert not soundness.explain_gain(gross, net, series(0, 0, 0, 0), EVEN)
