"""Wind roses, from the tables that `analysis.rose.wind_rose` gives."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wrfpost.analysis.resource.rose import sector_frequency
from wrfpost.plots.sheet import lent
from wrfpost.plots.style import WIDTH, short, styled

_COLUMNS = 3


def draw_rose(axes: Any, rose: pd.DataFrame, most_percent: float | None = None) -> None:
    """Draw a rose on polar axes, with north up. `most_percent` lets several roses share a scale."""
    shares = rose.pivot(index="direction_deg", columns="speed_from_ms", values="frequency_percent").fillna(0)
    angle, edges = np.radians(shares.index.to_numpy()), list(shares.columns)
    colours = mpl.colormaps["viridis"](np.linspace(0.92, 0.0, len(edges)))
    labels = [*(f"{low:g}–{high:g}" for low, high in pairwise(edges)), f"≥ {edges[-1]:g}"]
    base = np.zeros(angle.size)
    for edge, colour, label in zip(edges, colours, labels, strict=True):
        share = shares[edge].to_numpy()
        # Empty bars are slow to draw. The first stays, for the key.
        shown = (share > 0) | (angle == angle[0])
        axes.bar(
            angle[shown], share[shown], 1.8 * np.pi / angle.size, base[shown], color=colour, label=label, lw=0
        )
        base = base + share
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 45), ["N", "", "E", "", "S", "", "W", ""])
    axes.tick_params(axis="x", pad=-2)
    axes.set_ylim(0, 1.05 * (most_percent or base.max() or 1))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}%"))
    axes.tick_params(axis="y", labelsize=6.5)
    axes.set_rlabel_position(np.degrees(angle[np.argmin(base + np.roll(base, 1) + np.roll(base, -1))]))
    axes.spines["polar"].set_color(mpl.rcParams["grid.color"])


def add_rose_legend(figure: Figure, axes: Any) -> None:
    """Put the speed bins of the rose on `axes` under the whole figure."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=len(labels), title="Wind speed (m/s)",
        handlelength=1.2, columnspacing=1.2,
    )  # fmt: skip


@styled
def rose_figure(roses: Mapping[str, pd.DataFrame]) -> Figure:
    """Roses side by side on one scale, each under its title."""
    columns = 4 if len(roses) == 4 else min(len(roses), _COLUMNS)
    rows = -(-len(roses) // columns)
    figure = Figure(figsize=(WIDTH, 0.6 + rows * min(7.5 / columns, 2.6)))
    most = max(float(sector_frequency(rose).fillna(0).max()) for rose in roses.values())
    panels = lent(figure.add_subplot(rows, columns, n + 1, projection="polar") for n in range(len(roses)))
    for axes, (title, rose) in zip(panels, roses.items(), strict=True):
        draw_rose(axes, rose, most)
        axes.set_title(short(title, 34), pad=18)  # clear of the N
    add_rose_legend(figure, axes)
    return figure
