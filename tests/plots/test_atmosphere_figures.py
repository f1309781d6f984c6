"""The figures show the numbers of their tables, also where most months and hours have no frames."""

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.climatology import class_frequencies, jet_statistics, mean_profiles
from wrfpost.analysis.power.demand import match_demand
from wrfpost.analysis.power.long_term import long_term_power
from wrfpost.plots.atmosphere import jet_figure, profile_figure, stability_figure
from wrfpost.plots.demand import demand_figure
from wrfpost.plots.long_term import coverage_figure

NAMES = ["stable", "neutral", "unstable"]
TIMES = pd.date_range("2020-07-01", periods=4, freq="h")
LABELS = ["stable"] * 3 + ["unstable"]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_frequencies():
    frames = pd.DataFrame({"case": list("aabb"), "time": TIMES, "stability": LABELS})
    by_case = stability_figure(class_frequencies(frames, NAMES)).axes[0]
    assert [bar.get_width() for bar in by_case.containers[0]] == [100, 50, 75]
    jets = jet_figure(jet_statistics(frames.assign(jet_height_m=[200, np.nan, np.nan, np.nan])), (30, 270))
    assert [bar.get_width() for bar in jets.axes[0].containers[0]] == [50, 0, 25]
    assert "no jet" in [text.get_text() for text in jets.axes[1].texts]


def test_profiles_leave_out_empty_classes():
    columns = xr.Dataset({"wind_speed": (("time", "height"), np.ones((4, 2)))}, {"height": [50, 100]})
    figure = profile_figure(mean_profiles(columns, LABELS, NAMES), (30, 270))
    assert legend(figure) == ["stable (n = 3)", "unstable (n = 1)", "rotor"]


def test_what_is_not_covered_is_said():
    power = pd.DataFrame({"_run": [1.0, 2, 3, 4]}, TIMES)
    cycles = match_demand(power.shift(freq="h"), power["_run"]).cycles
    assert demand_figure(cycles).axes[0].get_title("left") == "(a) The day: only 4 of 24 hours"
    bins = long_term_power(power, [5] * 4, [0] * 4, [5, 9, 9, 9], [0] * 4).bins
    assert "climate without: 75.0%" in legend(coverage_figure(bins))
