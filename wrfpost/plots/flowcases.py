"""Figures of flow cases: their classes, their periods, and how they compare with the long term."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wrfpost.plots.style import COLOURS, INK, WIDTH, styled

_GREY = "#b6bec8"
_COLUMNS = 3


@styled
def class_figure(classes: pd.DataFrame, distribution: pd.DataFrame) -> Figure:
    """The frequency of each flow class and of each speed, in the long term and in the weighted cases."""
    classes = classes.sort_values("frequency_percent", ascending=False, kind="stable").head(24)
    figure = Figure(figsize=(WIDTH, max(3.0, 0.9 + 0.2 * len(classes))))
    left, right = figure.subplots(1, 2)
    place = np.arange(len(classes))
    left.barh(place - 0.2, classes["frequency_percent"], 0.4, color=_GREY, label="Long term")
    left.barh(place + 0.2, classes["cases_percent"], 0.4, color=COLOURS[0], label="Weighted cases")
    left.set_yticks(place, classes["flow_class"])
    for label, chosen in zip(left.get_yticklabels(), classes["periods"] > 0, strict=True):
        label.set_fontweight("bold" if chosen else "normal")
    left.set(ylim=(len(classes) - 0.4, -0.6), xlabel="Share of the time (%)", title="(a) Flow classes")
    left.grid(axis="x")
    for name, table in distribution.groupby("dataset", sort=False):
        edges = [*table["speed_from_ms"], table["speed_to_ms"].iloc[-1]]
        long_term = name == "long_term"
        colour = _GREY if long_term else COLOURS[0]
        right.stairs(
            table["frequency_percent"], edges, fill=long_term, color=colour, linewidth=1.2 * (not long_term)
        )
        centres = table["speed_from_ms"] + 0.5
        right.plot(centres, table["weibull_percent"], "--", color=INK if long_term else colour, linewidth=1)
    right.plot([], [], "--", color=INK, linewidth=1, label="Weibull fits")
    right.set(xlabel="Wind speed (m/s)", ylabel="Share of the time (% per m/s)", title="(b) Wind speed")
    right.set_xlim(left=0)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def period_figure(periods: Mapping[str, pd.DataFrame]) -> Figure:
    """The wind through each period, from tables of `day`, `speed`, `direction` and `in_class`."""
    columns = min(len(periods), _COLUMNS)
    rows = -(-len(periods) // columns)
    figure = Figure(figsize=(WIDTH, 0.7 + 1.35 * rows))
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    top = max(wind["speed"].max() for wind in periods.values())
    for axes, (name, wind) in zip(panels, periods.items(), strict=False):
        axes.plot(wind["day"], wind["speed"], color=_GREY, linewidth=1.2)
        axes.plot(wind["day"], wind["speed"].where(wind["in_class"]), ".-", color=COLOURS[0], ms=1.5, lw=1.2)
        arrows = wind.iloc[len(wind) // 30 : -1 : max(1, len(wind) // 15)]
        angle = np.radians(arrows["direction"])
        axes.quiver(
            arrows["day"], np.full(len(arrows), 1.15 * top), -np.sin(angle), -np.cos(angle),
            pivot="middle", color=INK, scale=16, width=0.006, headwidth=4,
        )  # fmt: skip
        axes.set_title(name, fontsize=8)
        axes.set(xlim=(0, wind["day"].max()), ylim=(0, 1.28 * top))
        axes.grid(axis="y")
    for axes in panels[len(periods) :]:
        axes.remove()
    figure.supxlabel("Days from the start", fontsize=8.5)
    figure.supylabel("Wind speed (m/s)", fontsize=8.5)
    return figure
