"""What validation must not bridge, and how it ranks datasets that are only long-term means."""

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.validation.pairing import Clock, interpolate_in_time
from wrfpost.analysis.validation.tables import ranking_table


def test_one_absent_row_is_a_gap_that_is_not_interpolated():
    source = Clock(np.array([0.0, 600, 1800]), 600, False)
    target = Clock(np.array([300.0, 900, 1200]), 600, False)
    found = interpolate_in_time(np.array([[4.0], [6], [12]]), source, target)
    np.testing.assert_array_equal(found[:, 0], [5, np.nan, np.nan])


def test_long_term_means_rank_by_the_size_of_their_bias():
    biases = {"far too low": -2.0, "a little high": 0.5, "too high": 1.0}
    observed = np.array([[7.0], [8], [9]])
    model = np.array([np.full((3, 1), 8 + bias) for bias in biases.values()])
    variables = {
        "observed_speed": (("time", "height"), observed),
        "observed_direction": (("time", "height"), observed * np.nan),
        "model_speed": (("dataset", "time", "height"), model),
        "model_direction": (("dataset", "time", "height"), model * np.nan),
        "is_mean": ("dataset", [True] * 3),
    }
    coordinates = {"dataset": list(biases), "time": pd.date_range("2020-01-01", periods=3), "height": [100.0]}
    table = ranking_table({"mast": xr.Dataset(variables, coordinates, {"group": ""})})
    assert table["dataset"].tolist() == ["a little high", "too high", "far too low"]
    assert table["rank"].tolist() == [1, 2, 3]
