"""A farm's modelled power beside its metered power."""

from datetime import timedelta
from typing import Any

import matplotlib.dates as mdates
import pandas as pd
from matplotlib.figure import Figure

from wrfpost.plots.style import COLOURS, INK, WIDTH, styled
from wrfpost.plots.validation import calendar_axis

_LOOKS: dict[str, dict[str, Any]] = {
    "gross_mw": {"label": "Model without wakes", "color": COLOURS[1], "linewidth": 0.7},
    "net_mw": {"label": "Model with wakes", "color": COLOURS[0], "linewidth": 1.0},
    "metered_mw": {"label": "Metered", "color": INK, "linewidth": 1.0},
}
_MOST_POINTS = 750  # more are drawn as daily means


def _draw_series(axes: Any, pairs: pd.DataFrame, step: timedelta) -> None:
    series = pairs.set_index("time")
    daily = len(series) > _MOST_POINTS
    # The empty intervals that resampling adds make the lines break where times were left out.
    series = series.resample("D").mean() if daily else series.resample(step, origin="start").mean()
    for column, look in _LOOKS.items():
        axes.plot(series.index, series[column], marker=".", markersize=2, **look)
    locator = mdates.AutoDateLocator(minticks=3)
    axes.xaxis.set(major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator))
    axes.set(xlabel="Time (UTC)", ylabel="Daily mean power (MW)" if daily else "Power (MW)")


@styled
def power_figure(pairs: pd.DataFrame, scores: pd.DataFrame, step: timedelta, zone: str) -> Figure:
    """The powers against time, against each other, and by the hour of day in a `zone`."""
    figure = Figure(figsize=(WIDTH, 5.4))
    panels = figure.subplot_mosaic([["series", "series"], ["scatter", "day"]], height_ratios=[1, 1.2])
    _draw_series(panels["series"], pairs, step)
    figure.legend(loc="outside lower center", ncols=3)
    opacity = 0.6 if len(pairs) < _MOST_POINTS else 0.2
    panels["scatter"].scatter(pairs["metered_mw"], pairs["net_mw"], s=7, alpha=opacity, lw=0, rasterized=True)
    panels["scatter"].axline((0, 0), slope=1, color=INK, linewidth=0.7)
    panels["scatter"].set(xlabel="Metered (MW)", ylabel="Model with wakes (MW)")
    hours = scores[scores["group"].str.startswith("hour=")]
    hours = hours.assign(hour=hours["group"].str.removeprefix("hour=").astype(int))
    cycle = hours.pivot(index="hour", columns="power", values="model_mw").add_suffix("_mw")
    cycle["metered_mw"] = hours.groupby("hour")["metered_mw"].first()
    for column, look in _LOOKS.items():
        panels["day"].plot(cycle[column].reindex(range(24)), marker="o", markersize=2.5, **look)
    calendar_axis(panels["day"], "hour", [], zone)
    panels["day"].set_ylabel("Mean power (MW)")
    for axes in panels.values():
        axes.grid()
    return figure
