"""Charts of wakes that are measured along each frame's own wind, and of the winds at a site."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wrfpost.core.names import ALL
from wrfpost.plots.atmosphere import class_colours
from wrfpost.plots.sheet import lent
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, styled

_MOST_FARMS = 9


def _panels(count: int, height: float, **shared: Any) -> tuple[Figure, list[Any]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, 0.8 + height * rows))
    panels = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for axes in panels[count:]:
        axes.set_visible(False)
    return figure, lent(panels[:count])


@styled
def recovery_figure(curves: pd.DataFrame, classes: list[str]) -> Figure:
    """The deficit against distance, with a panel for each farm and a line for each stability class."""
    farms = list(curves.groupby("farm", sort=False))[-_MOST_FARMS:]
    figure, panels = _panels(len(farms), 2.0 if len(farms) < 4 else 1.5, sharex=True, sharey=True)
    colours = class_colours(classes) | {ALL: INK}
    shown = [name for name in classes if name in set(curves["stability"])] or [ALL]
    for axes, (farm, rows) in zip(panels, farms, strict=True):
        for name in shown:
            curve = rows[rows["stability"] == name]
            for _, side in curve.groupby(curve["distance_km"] >= 0):
                axes.plot(side["distance_km"], side["deficit_percent"], color=colours[name], linewidth=1.3)
        axes.axvline(0, color="#66707c", linewidth=0.6)
        axes.set_title("All farms" if farm == ALL else short(farm), loc="left")
        axes.grid()
    figure.supxlabel("Distance behind the farm (km; negative is ahead)", size=8.5)
    figure.supylabel("Mean deficit (%)", size=8.5)
    if shown != [ALL]:
        lines = [Line2D([], [], color=colours[name]) for name in shown]
        figure.legend(lines, shown, loc="outside upper center", ncols=min(len(shown), 4))
    return figure


def _spread(axes: Any, places: Any, rows: pd.DataFrame) -> None:
    """A dot at each median, hollow if it is a lower bound, on a line from the 25th to the 75th percentile."""
    axes.vlines(places, rows["p25_km"], rows["p75_km"], color=COLOURS[5], linewidth=3, zorder=2)
    fill = np.where(rows["median_is_lower_bound"], "white", COLOURS[0])
    axes.scatter(places, rows["median_km"], 22, fill, edgecolors=COLOURS[0], zorder=3, clip_on=False)


@styled
def length_figure(table: pd.DataFrame, sectors: int) -> Figure:
    """Wake length as a rose, and by speed and by stability class."""
    by = {key: table[table[key] != ALL] for key in ("sector_deg", "speed_ms", "stability")}
    count = 3 if len(by["stability"]) else 2
    top = 1.08 * max(table["p75_km"].max(), 1)
    figure = Figure(figsize=(WIDTH, 2.9))
    polar = figure.add_subplot(1, count, 1, projection="polar")
    rose, speed, *others = lent([polar, *(figure.add_subplot(1, count, n + 1) for n in range(1, count))])
    angles = np.radians(by["sector_deg"]["sector_deg"].astype(float))
    rose.bar(angles, by["sector_deg"]["median_km"], 1.8 * np.pi / sectors, color="#dde8f1", zorder=1)
    _spread(rose, angles, by["sector_deg"])
    rose.set(theta_zero_location="N", theta_direction=-1, ylim=(0, top))
    rose.set_thetagrids(range(0, 360, 90), ["N", "E", "S", "W"])
    rose.yaxis.set_major_locator(MaxNLocator(3, prune="lower"))
    rose.set_rlabel_position(np.degrees(np.angle(-np.exp(1j * angles).sum())))
    rose.yaxis.set_major_formatter("{x:g} km")
    rose.tick_params(axis="y", labelsize=7)
    rose.set_xlabel("Wind from")
    _spread(speed, by["speed_ms"]["speed_ms"].astype(float), by["speed_ms"])
    speed.set(xlabel="Free wind speed (m/s)", ylabel="Wake length (km)", ylim=(0, top))
    speed.grid(axis="y")
    for stability in others:
        names = [short(name, 20) for name in by["stability"]["stability"]]
        _spread(stability, range(len(names)), by["stability"])
        tilt: dict[str, Any] = {"rotation": 40, "ha": "right"} if len(names) > 3 else {}
        stability.set_xticks(range(len(names)), names, **tilt)
        stability.set(
            xlim=(-0.6, len(names) - 0.4), ylim=(0, top), xlabel="Stability", ylabel="Wake length (km)"
        )
        stability.grid(axis="y")
    dot: dict[str, Any] = {"marker": "o", "markersize": 4.5, "linestyle": "", "color": COLOURS[0]}
    key = {"median": Line2D([], [], **dot), "middle half": Line2D([], [], color=COLOURS[5], linewidth=3)}
    if table["median_is_lower_bound"].any():
        key["median is a lower bound"] = Line2D([], [], markerfacecolor="white", **dot)
    figure.legend(key.values(), key, loc="outside upper center", ncols=3)
    return figure


@styled
def weibull_figure(fits: pd.DataFrame) -> Figure:
    """Fitted distributions of speed: a panel for each `place`, and a line for each `source`."""
    from wrfpost.analysis.resource.weibull import Weibull  # It loads much of SciPy.

    places = list(fits.groupby("place", sort=False))[:_MOST_FARMS]
    figure, panels = _panels(len(places), 2.0, sharex=True, sharey=True)
    speeds = np.linspace(0.05, 2.5 * fits["weibull_scale_ms"].max(), 200)
    for axes, (place, rows) in zip(panels, places, strict=True):
        for row, colour in zip(rows.to_dict("records"), COLOURS, strict=False):
            density = Weibull(row["weibull_scale_ms"], row["weibull_shape"]).density(speeds)
            axes.plot(speeds, 100 * density, color=colour, label=short(row["source"]))
            axes.plot(row["wind_speed_ms"], 0, "o", color=colour, clip_on=False)
        axes.set_title(short(place, 36), loc="left")
        axes.set_ylim(bottom=0, auto=True)
    figure.supxlabel("Wind speed (m/s)", size=8.5)
    figure.supylabel("Share of the time (% per m/s)", size=8.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
