"""Observed and modelled wind at one site: series, scatter, profiles and cycles."""

import calendar
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from wrfpost.plots.style import COLOURS, INK, WIDTH, hour_label, short, styled

_MARKERS = "osD^vP"
_MOST_DOTS = 2000  # more pairs are drawn as a density
_OBSERVED: dict[str, Any] = {"color": INK, "linewidth": 1.6}


def look(dataset: str, datasets: Sequence[str]) -> dict[str, Any]:
    """A dataset's colour and marker, the same in every figure."""
    turn, colour = divmod(datasets.index(dataset), len(_MARKERS))
    marker = _MARKERS[(colour + turn) % len(_MARKERS)]
    return {"color": COLOURS[colour], "marker": marker, "markersize": 3.5, "linestyle": "--" if turn else "-"}


def add_legend(figure: Figure, drawn: Sequence[str], datasets: Sequence[str], *, observed: bool) -> None:
    """Name the lines under the figure."""
    handles = [Line2D([], [], **_OBSERVED)] * observed + [Line2D([], [], **look(d, datasets)) for d in drawn]
    labels = ["Observed"] * observed + [short(dataset) for dataset in drawn]
    columns = 5 if max(map(len, labels)) < 14 else 3
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), columns))


def calendar_axis(axes: Any, kind: str, positions: Sequence[int], zone: str = "UTC") -> None:
    """Label an axis of hours, months or years."""
    axes.set_xlabel({"hour": hour_label(zone), "month": "Month", "year": "Year"}[kind])
    if kind == "hour":
        axes.set(xticks=range(0, 24, 6), xlim=(-0.7, 23.7))
    elif kind == "month":
        axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
        axes.set_xlim(0.4, 12.6)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.set_xlim(min(positions) - 0.5, max(positions) + 0.5)


def with_breaks(values: pd.Series) -> pd.Series:
    """Values by whole positions, with NaN at those that are absent, so that a line breaks there."""
    return values.reindex(range(values.index.min(), values.index.max() + 1))


@styled
def series_figure(stretches: Sequence[pd.DataFrame], datasets: Sequence[str], title: str) -> Figure:
    """Speed against time, with a panel for each stretch. The observations are the first column."""
    figure = Figure(figsize=(WIDTH, 2.9))
    panels = figure.subplots(1, len(stretches), sharey=True, squeeze=False)[0]
    for axes, part in zip(panels, stretches, strict=True):
        dot = 3 if len(part) < 60 else 0
        axes.plot(
            part.index,
            part[0],
            color=INK,
            linewidth=1.3 if len(part) < 400 else 0.8,
            marker="o",
            markersize=dot,
        )
        for column, dataset in enumerate(datasets, start=1):
            axes.plot(
                part.index, part[column], **look(dataset, datasets) | {"markersize": dot}, linewidth=0.9
            )
        locator = mdates.AutoDateLocator(minticks=2, maxticks=max(10 // len(stretches), 4))
        locator.intervald[mdates.HOURLY] = [1, 2, 3, 6, 12]
        axes.xaxis.set(
            major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator, show_offset=False)
        )
        first, last = (f"{time:%Y-%m-%d}" for time in part.index[[0, -1]])
        dates = first if first == last or len(stretches) > 3 else f"{first} to {last}"
        axes.set_xlabel(f"{dates} (UTC)" + (f"\n{part.attrs['mean']} means" if part.attrs["mean"] else ""))
        axes.grid(axis="y")
    panels[0].set_ylabel("Wind speed (m/s)")
    figure.suptitle(short(title, 70))
    add_legend(figure, datasets, datasets, observed=True)
    return figure


@styled
def scatter_figure(
    points: Mapping[str, Sequence[np.ndarray]], scores: pd.DataFrame, datasets: Sequence[str], title: str
) -> Figure:
    """Modelled against observed speed, with a panel for each dataset."""
    columns = min(len(points), 3)
    rows = -(-len(points) // columns)
    figure = Figure(figsize=(WIDTH, 0.3 + rows * (2.5 if columns == 3 else 3.3)), layout="compressed")
    top = 1.05 * max(float(values.max()) for pair in points.values() for values in pair) or 1.0
    norm, density = mpl.colors.LogNorm(1, 2), None
    for place, (dataset, (observed, model)) in enumerate(points.items(), start=1):
        axes = figure.add_subplot(rows, columns, place)
        if observed.size > _MOST_DOTS:
            density = axes.hexbin(
                observed, model, gridsize=45, extent=(0, top, 0, top), mincnt=1, norm=norm, linewidths=0.1
            )
            norm.vmax = max(norm.vmax, np.max(density.get_array()))  # type: ignore[type-var, arg-type]
        else:
            axes.scatter(
                observed, model, s=9, color=look(dataset, datasets)["color"], alpha=0.6, linewidths=0
            )
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.7)
        row = scores[scores["dataset"] == dataset].iloc[0]
        lines = [f"bias {row['bias']:+.2f} m/s", f"RMSE {row['rmse']:.2f} m/s", f"n = {row['samples']:,}"]
        lines[2:2] = [f"r = {row['r']:.2f}"] if np.isfinite(row["r"]) else []
        axes.text(0.04, 0.97, "\n".join(lines), transform=axes.transAxes, va="top", fontsize=7.5)
        axes.set(xlim=(0, top), ylim=(0, top), aspect=1, title=short(dataset))
        axes.set(
            xlabel="Observed speed (m/s)", ylabel="Modelled speed (m/s)" if (place - 1) % columns == 0 else ""
        )
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if density is not None:
        ticks = LogLocator(subs=(1, 3))
        figure.colorbar(
            density, ax=figure.axes, label="Pairs in each cell", ticks=ticks, format="%g", shrink=0.9
        )
    figure.suptitle(short(title, 70))
    return figure


@styled
def profile_figure(scores: pd.DataFrame, datasets: Sequence[str], title: str) -> Figure:
    """Mean speed, bias and RMSE against height, from one site's overall scores of speed."""
    figure = Figure(figsize=(WIDTH, 3.4))
    panels = figure.subplots(1, 3, sharey=True, gridspec_kw={"wspace": 0.08})
    observed = scores.groupby("height_m")["observed_mean"].first()
    panels[0].plot(observed.to_numpy(), observed.index, **_OBSERVED, marker="o", markersize=3.5)
    for dataset, part in scores.groupby("dataset", sort=False):
        for axes, score in zip(panels, ("model_mean", "bias", "rmse"), strict=True):
            axes.plot(part[score], part["height_m"], **look(str(dataset), datasets), linewidth=1.1)
    for axes, label in zip(panels, ("Mean speed", "Bias, model − observed", "RMSE"), strict=True):
        axes.set_xlabel(f"{label} (m/s)")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.grid()
    panels[0].set(ylabel="Height (m)", ylim=(0, None))
    panels[1].axvline(0, color=INK, linewidth=0.7)
    panels[2].set_xlim(0, 1.1 * panels[2].get_xlim()[1])
    figure.suptitle(short(title, 70))
    add_legend(figure, list(scores["dataset"].unique()), datasets, observed=True)
    return figure


@styled
def cycles_figure(cycles: pd.DataFrame, datasets: Sequence[str], title: str, zone: str) -> Figure:
    """The normalised cycles of one site and height."""
    figure = Figure(figsize=(WIDTH, 2.8))
    kinds = list(cycles["cycle"].unique())
    panels = figure.subplots(1, len(kinds), squeeze=False)[0]
    for axes, kind in zip(panels, kinds, strict=True):
        cycle = cycles[cycles["cycle"] == kind]
        axes.plot(
            with_breaks(cycle.groupby("position")["observed"].first()),
            **_OBSERVED,
            marker="o",
            markersize=3.5,
        )
        for dataset, part in cycle.groupby("dataset", sort=False):
            axes.plot(
                with_breaks(part.set_index("position")["model"]), **look(str(dataset), datasets), linewidth=1
            )
        axes.axhline(1, color=INK, linewidth=0.5)
        calendar_axis(axes, kind, list(cycle["position"]), zone)
    panels[0].set_ylabel("Speed / mean speed")
    figure.suptitle(short(title, 70))
    add_legend(figure, list(cycles["dataset"].unique()), datasets, observed=True)
    return figure
