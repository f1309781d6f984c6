"""Each rule of the quality control, on both sides of its threshold."""

import numpy as np
import pandas as pd
import pytest

from wrfpost.analysis.validation.quality import screen
from wrfpost.core.quality_rules import QualityRules
from wrfpost.readers.wind.series import site_series


def screened(speed, times=None, cnr=None, **rules):
    speed = np.array(speed, dtype=float)[:, None]
    times = pd.date_range("2021-01-01", periods=speed.size, freq="h") if times is None else times
    values = {"wind_speed": speed, "wind_direction": np.full_like(speed, 90), "cnr": cnr}
    clean, counts = screen(site_series(times, [100], values), QualityRules(**rules))
    assert counts["samples"].sum() == speed.size
    return clean.isel(height=0), dict(counts[counts["samples"] > 0][["rule", "samples"]].to_numpy())


def test_unphysical_speeds_go_with_their_directions():
    clean, counts = screened([-0.1, 0, 50, 50.1, np.nan])
    assert counts == {"missing": 1, "below 0 m/s": 1, "above 50 m/s": 1, "kept": 2}
    assert clean["wind_direction"].notnull().values.tolist() == [False, True, True, False, False]


@pytest.mark.parametrize(
    ("step", "length", "removed"), [("h", 4, 0), ("h", 5, 5), ("10min", 24, 0), ("10min", 25, 25)]
)
def test_a_flat_stretch_goes_only_beyond_four_hours(step, length, removed):
    speed, times = [1, *[7] * length, 2], pd.date_range("2021", periods=length + 2, freq=step)
    assert screened(speed, times)[1].get("flat for over 4h", 0) == removed
    assert screened(speed, times, max_flat=0)[1] == {"kept": length + 2}


def test_a_gap_ends_a_flat_stretch():
    times = pd.date_range("2021", periods=9, freq="h").delete([3, 4, 5])
    assert screened([7] * 6, times)[1] == {"kept": 6}


def test_a_value_counts_under_the_first_rule_that_rejects_it():
    cnr = np.array([[-30], [-23], [-22], [0], [0], [0]])
    _, counts = screened(
        [0, 5, 2, 17, 1.9, 17.1], cnr=cnr, drop_zeros=True, min_cnr=-22, speed_window=(2, 17)
    )
    assert counts == {"exactly 0 m/s": 1, "CNR under -22 dB": 1, "outside 2 to 17 m/s": 2, "kept": 2}


def test_thin_months_go_by_hours_whatever_the_step():
    january, february = (
        pd.date_range("2021-01", periods=120, freq="h"),
        pd.date_range("2021-02", periods=719, freq="10min"),
    )
    _, counts = screened(5 + np.arange(839) % 2, january.append(february), min_month_hours=120)
    assert counts == {"months under 120 valid hours": 719, "kept": 120}


def test_thin_years_are_measured_against_the_whole_calendar_year():
    times = pd.date_range("2021", periods=8322, freq="h").append(
        pd.date_range("2022", periods=8321, freq="h")
    )
    _, counts = screened(5 + np.arange(times.size) % 2, times, min_year_recovery=95)
    assert counts == {"years under 95% recovery": 8321, "kept": 8322}  # 95% of 8760 h is 8322 h
