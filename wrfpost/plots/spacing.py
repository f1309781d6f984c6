"""Figures of a spacing sweep."""

import calendar
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wrfpost.analysis.engineering.spacing import TwoRegimes
from wrfpost.core.calendar import SEASONS
from wrfpost.core.ground import Ground
from wrfpost.core.names import ALL
from wrfpost.layouts.layout import Layout
from wrfpost.plots.basemap import Basemap, Extent
from wrfpost.plots.colours import AMOUNT
from wrfpost.plots.layout import dot_area, farm_map, map_frame
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, styled, wrapped

_SEASON_COLOURS = {
    ALL: INK,
    **dict(zip(SEASONS, (COLOURS[0], COLOURS[2], COLOURS[1], COLOURS[3]), strict=True)),
}
_SPACING = "Spacing (rotor diameters)"
_MARKS = {"peak_d": ("Peak", "--"), "transition_d": ("Transition", ":")}
_MOST_FARMS = 30


def _draw_total(axes: Any, rows: pd.DataFrame, fit: pd.Series, colour: str) -> None:
    """Points, and the fitted curve; without a fit, a line through the points."""
    x, order = rows["spacing_d"], 3 if colour == INK else 2
    axes.plot(
        x, rows["total_mw"], "o" if np.isfinite(fit["shape"]) else "o-", ms=3, lw=1, c=colour, zorder=order
    )
    if np.isfinite(fit["shape"]):
        fine = np.linspace(x.min(), x.max(), 200)
        axes.plot(
            fine,
            TwoRegimes(fit["amplitude_mw"], fit["shape"], fit["scale_d"])(fine),
            c=colour,
            lw=1,
            zorder=order,
        )


def _draw_marks(axes: Any, fit: pd.Series) -> dict[str, Line2D]:
    return {
        label: axes.axvline(fit[key], color=COLOURS[7], lw=1, ls=line)
        for key, (label, line) in _MARKS.items()
        if np.isfinite(fit[key])
    }


@styled
def curves_figure(spacing: pd.DataFrame, fit: pd.DataFrame) -> Figure:
    """Total power with its fit, power per turbine and wake efficiency of all farms, by season."""
    figure = Figure(figsize=(WIDTH, 3.0))
    total, each, efficiency = figure.subplots(1, 3, sharex=True, width_ratios=[1.5, 1, 1])
    fits, handles = fit[fit["farm"] == ALL].set_index("season"), {}
    for season, rows in spacing[spacing["farm"] == ALL].groupby("season", sort=False):
        if season != ALL and len(fits) == 2:
            continue  # the only season is the whole record
        colour = _SEASON_COLOURS[season]
        look = {"color": colour, "marker": "o", "ms": 2.5, "lw": 1, "zorder": 3 if season == ALL else 2}
        _draw_total(total, rows, fits.loc[season], colour)
        each.plot(rows["spacing_d"], rows["per_turbine_mw"], **look)
        label = "Whole record" if season == ALL else season
        (handles[label],) = efficiency.plot(rows["spacing_d"], 100 * rows["efficiency"], **look)
    handles |= _draw_marks(total, fits.loc[ALL])
    for axes, label in zip(
        (total, each, efficiency),
        ("Total power (MW)", "Power per turbine (MW)", "Wake efficiency (%)"),
        strict=True,
    ):
        axes.set(xlabel=_SPACING, ylabel=label)
        axes.grid()
    total.set_ylim(bottom=0)
    each.set_ylim(bottom=0)
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=len(handles), columnspacing=1.2
    )
    return figure


@styled
def farms_figure(spacing: pd.DataFrame, fit: pd.DataFrame) -> Figure:
    """Total power with its fit over the whole record, a panel for each of the first 30 farms."""
    fits = fit[(fit["season"] == ALL) & (fit["farm"] != ALL)].set_index("farm").head(_MOST_FARMS)
    columns = min(len(fits), 3 if len(fits) <= 9 else 5)
    rows = -(-len(fits) // columns)
    figure = Figure(figsize=(WIDTH, 0.9 + 1.5 * rows))
    handles: dict[str, Line2D] = {}
    for n, (farm, own) in enumerate(fits.iterrows(), start=1):
        axes = figure.add_subplot(rows, columns, n)
        _draw_total(axes, spacing[(spacing["farm"] == farm) & (spacing["season"] == ALL)], own, INK)
        handles |= _draw_marks(axes, own)
        axes.set(title=wrapped(short(farm, 45), 75 // columns), ylim=(0, None))
        axes.grid()
    figure.supxlabel(_SPACING, size=8.5)
    figure.supylabel("Total power (MW)", size=8.5)
    if handles:
        figure.legend(handles.values(), handles, loc="outside upper right", ncols=2)
    return figure


@styled
def monthly_figure(monthly: pd.DataFrame, spacing: float) -> Figure:
    """Monthly power of all farms with and without wakes, with any band. Months without wind stay empty."""
    rows = monthly[monthly["farm"] == ALL].set_index("month").reindex(range(1, 13))
    figure = Figure(figsize=(WIDTH, 3.0))
    axes = figure.subplots()
    for name, label, colour in (("gross", "Without wakes", COLOURS[1]), ("net", "With wakes", COLOURS[0])):
        axes.plot(rows.index, rows[f"{name}_mw"], "o-", ms=3, lw=1.3, color=colour, label=label)
        low, high = rows[f"{name}_low_mw"], rows[f"{name}_high_mw"]
        if low.notna().any():
            band = f"{label}, wind ± RMSE"
            axes.fill_between(rows.index, low, high, color=colour, alpha=0.18, lw=0, label=band)
            lone = low.notna() & low.shift(1).isna() & low.shift(-1).isna()
            axes.vlines(rows.index[lone], low[lone], high[lone], color=colour, alpha=0.18, lw=10)
    low = rows["net_direction_low_mw"]
    high = rows["net_direction_high_mw"]
    if low.notna().any():
        label = "With wakes, direction ± RMSE"
        axes.errorbar(
            rows.index, (low + high) / 2, (high - low) / 2, fmt="none", c=INK, capsize=3, label=label
        )
    axes.set_xticks(rows.index, list(calendar.month_abbr)[1:])
    axes.set(ylabel="Power (MW)", xlim=(0.6, 12.4), ylim=(0, None), title=f"Monthly power at {spacing:g} D")
    axes.grid()
    figure.legend(loc="outside lower center", ncols=3 if low.notna().any() else 4, columnspacing=1.2)
    return figure


def _finish_map(figure: Figure, panel: Basemap, colours: Any, label: str, title: str, extend: str) -> Figure:
    figure.set_figheight(figure.get_figheight() * 0.88)
    figure.colorbar(colours, ax=panel.axes, label=label, shrink=0.7, extend=extend, fraction=0.04, pad=0.02)
    figure.suptitle(title, size=9)
    return figure


@styled
def flow_figure(
    layout: Layout,
    ground: Ground,
    extent: Extent,
    flow: tuple[np.ndarray, np.ndarray, np.ndarray],
    height: float,
    title: str,
) -> Figure:
    """A map of wind speed, given as x, y and the speed on (y, x)."""
    figure, panel = farm_map(layout, ground, extent)
    highest = flow[2].max()
    lowest = min(np.percentile(flow[2], 0.5), 0.95 * highest)
    mesh = panel.axes.pcolormesh(*flow, cmap="Blues_r", vmin=lowest, vmax=highest, rasterized=True, zorder=1)
    panel.turbines(*ground.forward(layout.turbines["lat"], layout.turbines["lon"]), colour=COLOURS[1])
    return _finish_map(figure, panel, mesh, f"Wind speed at {height:g} m (m/s)", title, "min")


@styled
def turbine_power_figure(layout: Layout, turbines: pd.DataFrame, spacing: float) -> Figure:
    """A map of each turbine's mean net power."""
    ground, extent = map_frame(layout)
    figure, panel = farm_map(layout, ground, extent)
    size = dot_area(spacing * layout.turbines["rotor_diameter_m"].min(), extent, 0.65)
    x, y = ground.forward(turbines["lat"], turbines["lon"])
    dots = panel.axes.scatter(x, y, s=size, c=turbines["net_mw"], cmap=AMOUNT, linewidths=0, zorder=5)
    return _finish_map(
        figure, panel, dots, "Mean net power (MW)", f"Power of each turbine at {spacing:g} D", "neither"
    )
