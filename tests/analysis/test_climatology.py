"""Frequencies and mean profiles, on a table small enough to count by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wrfpost.analysis.atmosphere.climatology import (
    class_frequencies,
    jet_statistics,
    mean_profiles,
    shear_statistics,
)
from wrfpost.core.errors import WrfpostError

NAMES = ["stable", "neutral", "unstable"]
WEIGHTS = {"a": 1.0, "b": 3.0}
OVERALL = "month == 'all' and hour == 'all'"
FRAMES = pd.DataFrame(
    {
        "case": list("aaaab"),
        "time": pd.to_datetime(
            [
                "2020-07-01 00:00",
                "2020-07-01 00:30",
                "2020-07-01 01:00",
                "2020-08-01 01:00",
                "2020-01-01 01:00",
            ]
        ),
        "stability": ["stable", "stable", None, "stable", "unstable"],
        "jet_height_m": [200, 400, np.nan, np.nan, np.nan],
        "jet_speed_ms": [10, 14, np.nan, np.nan, np.nan],
        "shear_exponent": [0.4, -0.1, 0.5, 0.3, 0.1],
        "wind_speed_ms": [9, 9, 2, 9, 9],
    },
    index=[7, 7, 3, 2, 1],
)


def test_class_frequencies_weigh_cases_not_frames():
    table = class_frequencies(FRAMES, NAMES, weights=WEIGHTS).set_index(
        ["case", "month", "hour", "stability"]
    )
    shares = table["frequency_percent"].sort_index()
    assert shares["all", "all", "all"].to_dict() == {
        "stable": 18.75,
        "neutral": 0,
        "unstable": 75,
        "unclassified": 6.25,
    }
    assert shares["a", "7", "all", "stable"] == pytest.approx(200 / 3)
    assert shares["a", "all", "1", "stable"] == 50
    assert set(table.index.get_level_values("month")) == {"all", "1", "7", "8"}
    with pytest.raises(WrfpostError, match="no weight for the case b"):
        class_frequencies(FRAMES, NAMES, weights={"a": 1})


def test_jet_statistics_are_empty_without_a_jet():
    table = jet_statistics(FRAMES, (30, 270), weights=WEIGHTS).query(OVERALL)
    expected = [[4, 50, 300, 12, 50], [1, 0, np.nan, np.nan, np.nan], [5, 12.5, 300, 12, 50]]
    np.testing.assert_allclose(table.loc[:, "samples":].to_numpy(float), expected)
    judged = jet_statistics(FRAMES.drop(columns="case").assign(jet=[1, 1, np.nan, 0, np.nan])).iloc[0]
    assert (judged["samples"], judged["frequency_percent"]) == (3, pytest.approx(200 / 3))


def test_shear_extremes_count_only_while_turbines_run():
    row = shear_statistics(FRAMES).query(f"case == 'a' and {OVERALL}").loc[:, "samples":]
    np.testing.assert_allclose(row.to_numpy(float), [[3, 0.2, 100 / 3, 100 / 3]])


def test_mean_profiles_average_directions_as_vectors():
    fields = {
        "wind_speed": [[8.0, 10], [8, 10], [2, np.nan]],
        "wind_direction": [[350.0] * 2, [30] * 2, [90] * 2],
    }
    columns = xr.Dataset(
        {name: (("time", "height"), values) for name, values in fields.items()}, {"height": [50, 100]}
    )
    table = mean_profiles(columns, ["stable", "stable", None], NAMES).set_index("stability")
    np.testing.assert_allclose(table.loc["stable"].to_numpy(float), [[50, 2, 8, 10], [100, 2, 10, 10]])
    assert table.loc["neutral", "wind_speed_ms"].isna().all()
    assert table.loc["all", "wind_speed_ms"].tolist() == [6, 10]
