"""Scores through the record, and through the year and the day."""

import calendar
from collections.abc import Sequence

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from cmcrameri import cm
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from wrfpost.plots.colours import AMOUNT
from wrfpost.plots.style import INK, WIDTH, short, styled
from wrfpost.plots.validation import add_legend, calendar_axis, look

_MOST_COLUMNS = 4
_TITLES = {"wind_speed": ("Speed", "m/s"), "wind_direction": ("Direction", "°")}
_SCORES = {"bias": "Bias", "rmse": "RMSE"}


@styled
def months_figure(months: pd.DataFrame, datasets: Sequence[str], title: str) -> Figure:
    """Bias and RMSE in each single month, at one site and height. A line breaks at a month without pairs."""
    figure = Figure(figsize=(WIDTH, 4.0))
    variables = months.groupby("variable", sort=False)
    panels = figure.subplots(2, len(variables), sharex=True, squeeze=False)
    every = pd.period_range(months["month"].min(), months["month"].max(), freq="M")
    for column, (variable, rows) in zip(panels.T, variables, strict=True):
        name, unit = _TITLES[str(variable)]
        for axes, (score, label) in zip(column, _SCORES.items(), strict=True):
            for dataset, part in rows.groupby("dataset", sort=False):
                values = part.set_index("month")[score].reindex(every.astype(str))
                axes.plot(every.to_timestamp(), values, **look(str(dataset), datasets), linewidth=1)
            axes.set_ylabel(f"{label} ({unit})")
            axes.grid(axis="y")
        column[0].set_title(name)
        column[0].axhline(0, color=INK, linewidth=0.7)
        column[1].set_ylim(0, 1.08 * column[1].get_ylim()[1])
        column[1].xaxis.set_major_locator(mdates.MonthLocator(interval=-(-len(every) // 5)))
        column[1].xaxis.set_major_formatter(mdates.DateFormatter("%b\n%Y"))
    figure.suptitle(short(title, 70))
    add_legend(figure, list(months["dataset"].unique()), datasets, observed=False)
    return figure


@styled
def month_hour_figure(scores: pd.DataFrame, title: str, zone: str) -> Figure:
    """Bias and RMSE of speed by calendar month and hour, for each of the first four datasets."""
    datasets = scores["dataset"].unique()[:_MOST_COLUMNS]
    scores = scores[scores["dataset"].isin(datasets)]
    figure = Figure(figsize=(WIDTH, 4.6))
    panels = figure.subplots(2, len(datasets), sharex=True, sharey=True, squeeze=False)
    for row, (score, label) in zip(panels, _SCORES.items(), strict=True):
        reach = float(scores[score].abs().max()) or 1.0
        norm = Normalize(-reach if score == "bias" else 0, reach)
        colours = (cm.vik if score == "bias" else AMOUNT).with_extremes(bad="#c8ccd2")
        for axes, dataset in zip(row, datasets, strict=True):
            cells = scores[scores["dataset"] == dataset].pivot(index="month", columns="hour", values=score)
            cells = cells.reindex(index=range(1, 13), columns=range(24))
            mesh = axes.pcolormesh(np.arange(24), np.arange(1, 13), cells, cmap=colours, norm=norm)
            calendar_axis(axes, "hour", [])
            axes.set(xlabel="", title=short(dataset, 20) if score == "bias" else "")
        figure.colorbar(mesh, ax=list(row), label=f"{label} of speed (m/s)", pad=0.02)
    panels[0, 0].set_yticks(range(1, 13), calendar.month_abbr[1:])
    panels[0, 0].set(xlim=(-0.5, 23.5), ylim=(12.5, 0.5))
    figure.supxlabel(f"Hour of day ({zone})", size=8.5)
    figure.suptitle(short(title, 70))
    return figure
