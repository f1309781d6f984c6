"""Figures of the wind resource at one or several sites. Each takes tables that have a column `site`."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wrfpost.analysis.resource.decay import Decay
from wrfpost.analysis.resource.weibull import Weibull
from wrfpost.plots.atmosphere import label_calendar
from wrfpost.plots.style import COLOURS, WIDTH, short, styled

_HUES = 6  # black and grey are kept for guides
_GUIDE: dict[str, Any] = {"color": COLOURS[7], "linewidth": 0.9, "linestyle": ":"}


class _Panels:
    """Panels side by side, in which each site keeps its colour and its line."""

    def __init__(self, sites: Sequence[str], *titles: str) -> None:
        self.looks: dict[str, dict[str, Any]] = {
            site: {"color": COLOURS[n % _HUES], "linestyle": "-" if n < _HUES else "--", "linewidth": 1.3}
            for n, site in enumerate(sites)
        }
        self.shown: dict[str, dict[str, Any]] = {}
        self.figure = Figure(figsize=(WIDTH, 2.8 + 0.2 * -(-len(self.looks) // 3)))
        self.axes = self.figure.subplots(1, len(titles), squeeze=False)[0]
        for axes, letter, title in zip(self.axes, "abc", titles, strict=False):
            axes.set_title(f"({letter}) {title}" if len(titles) > 1 else title)
            axes.grid()

    def each(self, table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
        for site, look in self.looks.items():
            if len(rows := table[table["site"] == site]):
                self.shown[site] = look
                yield rows, look

    def finish(self, guides: Mapping[str, Mapping[str, Any]] | None = None) -> Figure:
        width = 22 if len(self.shown) <= 4 else 32  # four labels share one row
        entries = [
            *((short(site, width), look) for site, look in self.shown.items()),
            *(guides or {}).items(),
        ]
        handles = [Line2D([], [], **look) for _, look in entries]
        self.figure.legend(
            handles,
            [label for label, _ in entries],
            loc="outside lower center",
            ncols=4 if len(entries) == 4 else 3,
        )
        return self.figure


def _cycle(axes: Any, table: pd.DataFrame, key: str, column: str, look: Mapping[str, Any], zone: str) -> None:
    """Draw a column by `month` or by `hour`, with a break at a month that has no data."""
    rows = table[table[key] != "all"]
    values = rows[column].set_axis(rows[key].astype(int)).sort_index()
    values = values.reindex(range(1, 13)) if key == "month" else values
    axes.plot(values.index, values, marker="o", markersize=2.5, **look)
    label_calendar(axes, key, zone)
    if key == "hour":
        axes.set_xticks(range(0, 24, 6))


@styled
def distribution_figure(sites: Sequence[str], distribution: pd.DataFrame, resource: pd.DataFrame) -> Figure:
    """Speeds with their Weibull fits, and the mean profile where a site has three heights or more."""
    has_profile = resource["site"].value_counts().max() > 2
    panels = _Panels(sites, "Distribution of speed", *["Mean profile"] * int(has_profile))
    for rows, look in panels.each(distribution):
        edges = [*rows["speed_from_ms"], rows["speed_to_ms"].iloc[-1]]
        alone = len(sites) == 1
        panels.axes[0].stairs(rows["frequency_percent"], edges, fill=alone, color=look["color"], alpha=0.35)
    speed = np.linspace(0.1, distribution["speed_to_ms"].max(), 300)
    for rows, look in panels.each(resource[resource["assessed"]]):
        scale, shape, calm = rows[["weibull_a_ms", "weibull_k", "calm_percent"]].iloc[0]
        panels.axes[0].plot(speed, 100 * Weibull(scale, shape, calm_share=calm / 100).density(speed), **look)
    panels.axes[0].set(xlabel="Wind speed (m/s)", ylabel="Share of the time (% per m/s)")
    panels.axes[0].set_xlim(left=0)
    if has_profile:
        for rows, look in panels.each(resource):
            panels.axes[1].plot(rows["mean_speed_ms"], rows["height_m"], marker="o", markersize=3, **look)
        panels.axes[1].set(xlabel="Mean wind speed (m/s)", ylabel="Height (m)")
        panels.axes[1].set_ylim(bottom=0)
        panels.axes[1].xaxis.set_major_locator(MaxNLocator(5))
    return panels.finish()


@styled
def cycle_figure(sites: Sequence[str], cycles: pd.DataFrame, recovery: pd.DataFrame, zone: str) -> Figure:
    """Mean speed by month and by hour, and the recovery of data through the record."""
    panels = _Panels(sites, "Through the year", "Through the day", "Data recovery")
    for rows, look in panels.each(cycles):
        for axes, key in zip(panels.axes, ("month", "hour"), strict=False):
            _cycle(axes, rows, key, "mean_speed_ms", look, zone)
    panels.axes[0].set_ylabel("Mean wind speed (m/s)")
    panels.axes[1].sharey(panels.axes[0])
    panels.axes[0].autoscale(axis="y")
    for rows, look in panels.each(recovery):
        months = _month_numbers(rows)
        panels.axes[2].plot(months, rows["recovery_percent"], marker="o", ms=2.5 * (len(rows) < 40), **look)
    panels.axes[2].set(ylim=(0, 104), ylabel="Steps with a speed (%)")
    _label_record(panels.axes[2], _month_numbers(recovery))
    return panels.finish()


def _month_numbers(recovery: pd.DataFrame) -> np.ndarray:
    return np.array(recovery["month"].tolist(), "datetime64[M]").astype(int)


def _label_record(axes: Any, months: np.ndarray) -> None:
    """Label an axis of months since 1970 with up to three months, or with up to four years."""
    first, last = months.min(), months.max()
    if last - first > 24:
        years = np.arange(-(-first // 12), last // 12 + 1)
        years = years[:: -(-years.size // 4)]
        axes.set_xticks(12 * years, 1970 + years)
    else:
        ticks = np.arange(first, last + 1, (last - first) // 3 + 1)
        axes.set_xticks(ticks, [f"{calendar.month_abbr[n % 12 + 1]}\n{1970 + n // 12}" for n in ticks])
    axes.set_xlim(first - 0.5, last + 0.5)


@styled
def ramp_figure(
    sites: Sequence[str], speed: pd.DataFrame, power: pd.DataFrame, normal: pd.DataFrame
) -> Figure:
    """The distributions of ramps in speed and in power, beside that of a `normal` variable."""
    panels = _Panels(sites, "Ramps in wind speed", "Ramps in power")
    for axes, table, size in zip(panels.axes, (speed, power), ("size_sd", "size_percent"), strict=True):
        for rows, look in panels.each(table):
            steps = np.diff(rows[size])
            breaks = np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf)) + 1  # no line over empty bins
            x, y = (np.insert(rows[name].to_numpy(), breaks, np.nan) for name in (size, "frequency_percent"))
            axes.plot(x, y, marker="o", markersize=2, **look)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: np.format_float_positional(value, 8, trim="-"))
        )
        axes.yaxis.set_minor_formatter("")
    panels.axes[0].set_ylim(panels.axes[0].get_ylim())
    panels.axes[0].plot(normal["size_sd"], normal["frequency_percent"], **_GUIDE)
    panels.axes[0].set(xlabel="Change (standard deviations)", ylabel="Share of the changes (%)")
    panels.axes[1].set_xlabel("Change (% of rated power)")
    return panels.finish({"Normal distribution": _GUIDE})


@styled
def persistence_figure(sites: Sequence[str], autocorrelation: pd.DataFrame) -> Figure:
    """Spearman's autocorrelation of speed and of power against the lag."""
    panels = _Panels(sites, "Wind speed", "Power")
    for axes, column in zip(panels.axes, ("speed_r", "power_r"), strict=True):
        for rows, look in panels.each(autocorrelation):
            axes.plot(rows["lag_h"], rows[column], **look)
        axes.axhline(1 / np.e, **_GUIDE)
        axes.set(xlabel="Lag (h)", ylim=(min(0, autocorrelation[["speed_r", "power_r"]].min().min()), 1.02))
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.2, 2, 3, 6, 10]))
        axes.set_xlim(left=0)
    panels.axes[0].set_ylabel("Rank autocorrelation")
    return panels.finish({"1/e": _GUIDE})


@styled
def decay_figure(pairs: pd.DataFrame, fits: Mapping[str, Decay]) -> Figure:
    """The correlation of power in each pair of sites against their distance, with fitted curves."""
    figure = Figure(figsize=(WIDTH, 3.0))
    axes = figure.subplots()
    axes.plot(pairs["distance_km"], pairs["power_r"], "o", markersize=4, alpha=0.8, label="Pair of sites")
    distance = np.linspace(0, 1.05 * max(pairs["distance_km"].max(), 1), 200)
    for (name, fit), line in zip(fits.items(), ("-", "--"), strict=False):
        axes.plot(distance, fit(distance), line, color=COLOURS[1], label=f"{name.capitalize()} exponential")
    axes.set(xlabel="Distance (km)", ylabel="Rank correlation of power", xlim=(0, distance[-1]))
    axes.grid()
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@styled
def shear_figure(sites: Sequence[str], shear: pd.DataFrame, zone: str) -> Figure:
    """The mean shear exponent and the shares of its extremes, by hour."""
    panels = _Panels(sites, "Mean shear", "Negative shear, α < 0", "High shear, α > 0.3")
    columns = ("shear_exponent", "negative_shear_percent", "high_shear_percent")
    for axes, column in zip(panels.axes, columns, strict=True):
        for rows, look in panels.each(shear):
            _cycle(axes, rows, "hour", column, look, zone)
        axes.set_ylabel("Exponent α" if column == columns[0] else "Share of the time (%)")
    for axes in panels.axes[1:]:
        axes.set_ylim(0, max(1, axes.get_ylim()[1]))
    return panels.finish()


@styled
def jet_figure(sites: Sequence[str], jets: pd.DataFrame, zone: str) -> Figure:
    """How often low-level jets occur by month and by hour, and how high their cores lie."""
    panels = _Panels(sites, "Jets by month", "Jets by hour", "Core by month")
    views = (("month", "frequency_percent"), ("hour", "frequency_percent"), ("month", "core_height_m"))
    for axes, (key, column) in zip(panels.axes, views, strict=True):
        for rows, look in panels.each(jets):
            _cycle(axes, rows, key, column, look, zone)
        axes.set_ylabel("Mean height (m)" if column == "core_height_m" else "Share of the profiles (%)")
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    return panels.finish()
