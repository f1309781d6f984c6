"""Charts of a study, on tables that the sample does not have."""

import numpy as np
import pandas as pd

from wrfpost.plots.loss_charts import loss_figure, power_figure


def test_power_every_three_hours_is_a_line_that_breaks_only_at_a_gap():
    times = pd.date_range("2020-01-01", periods=12, freq="3h").delete([6, 7])
    figure = power_figure(pd.DataFrame({"case": "all", "time": times, "gross_mw": 2.0, "net_mw": 1.0}))
    drawn = np.isfinite(figure.axes[0].lines[0].get_ydata())
    assert drawn.tolist() == [True] * 6 + [False] + [True] * 4


def test_long_names_leave_room_for_the_bars():
    names = [[f"A long name of {kind} number {n}" for n in range(3)] + ["all"] for kind in ("case", "farm")]
    runs = ["full_buildout_with_more_tke", "full_buildout_with_less_tke"]
    index = pd.MultiIndex.from_product([*names, runs], names=["case", "farm", "run"])
    figure = loss_figure(
        pd.DataFrame({"loss_percent": 30.0, "capacity_mw": 1.0}, index).reset_index(), runs[0]
    )
    figure.draw_without_rendering()
    assert min(axes.get_position().width for axes in figure.axes) > 0.2
