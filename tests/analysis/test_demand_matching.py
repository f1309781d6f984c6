"""Demand matching, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from wrfpost.analysis.power.demand import match_demand
from wrfpost.core.errors import WrfpostError, WrfpostWarning


def hourly(start, values):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h"), dtype=float)


def test_an_hour_ends_with_its_last_frame_and_surplus_meets_nothing():
    power = pd.Series([100.0, 300, 40, 60], pd.date_range("2020-01-01 00:30", periods=4, freq="30min"))
    row = match_demand(
        power.tz_localize("UTC").tz_convert("Asia/Tokyo"), hourly("2020-01-01", [100, 100, 9])
    ).summary.iloc[0]
    assert row["matching":"hours_met_percent"].tolist() == ["time", 2, 125, 100, 125, 75, 50]
    assert np.isnan(row["diurnal_mae"]) and np.isnan(row["monthly_mae"])
    weighted = match_demand(power, hourly("2020-01-01", [100, 100]), weights=[3, 3, 1, 1])
    assert weighted.summary["hours_met_percent"][0] == 75


def test_cycles_of_a_year():
    demand = hourly("2021-01-01", np.tile([80] * 12 + [120] * 12, 365))
    found = match_demand(hourly("2021-01-01 01:00", np.full(8760, 50)), demand)
    assert found.summary.loc[0, ["diurnal_mae", "monthly_mae"]].tolist() == pytest.approx([0.2, 0])
    assert found.cycles.query("cycle == 'hour'")["demand"].tolist() == pytest.approx([0.8] * 12 + [1.2] * 12)


def test_other_years_are_matched_by_calendar_and_each_counts():
    demand = pd.concat([hourly("2021-02-28", [50] * 24), hourly("2022-02-28", [150] * 24)])
    with pytest.warns(WrfpostWarning, match=r"to 2022-02-28\) does not cover .* \(2020-02-29"):
        row = match_demand(hourly("2020-02-29 01:00", [100] * 24), demand).summary.iloc[0]
    assert row["matching":"hours_met_percent"].tolist() == ["calendar", 24, 100, 100, 100, 75, 50]
    with pytest.raises(WrfpostError, match="whole year"):
        match_demand(hourly("2020-07-01", [100] * 24), demand)
