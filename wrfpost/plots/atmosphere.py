"""Figures of stability classes, low-level jets and mean profiles, from the tables of one site."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wrfpost.core.defaults import JET_TOP
from wrfpost.core.names import UNCLASSIFIED
from wrfpost.plots.colours import SHARE, bar_ticks, colouring
from wrfpost.plots.panels import Scale
from wrfpost.plots.sheet import colour_bar, lent
from wrfpost.plots.style import INK, WIDTH, hour_label, short, styled

_ROTOR = "#e8ebef"
_JETS = Scale("Time with a jet (%)", "share")
_PROFILES = {
    "wind_speed_ms": "Wind speed (m/s)",
    "potential_temperature_k": "Potential temperature (K)",
    "tke_m2s2": "TKE (m²/s²)",
}
_DASHES = ("-", "--", ":")


def class_colours(names: Sequence[str]) -> dict[str, Any]:
    """Blues for the classes before "neutral", grey for it, and reds for those after it."""
    classes = [name for name in names if name not in (UNCLASSIFIED, "all")]
    middle = classes.index("neutral") if "neutral" in classes else len(classes) // 2
    colours: dict[str, Any] = {UNCLASSIFIED: "#4a4a4a", "all": INK}
    for place, name in enumerate(classes):
        side, count = ("Blues", middle) if place < middle else ("Oranges", len(classes) - middle - 1)
        depth = 0.2 + 0.58 * abs(place - middle) / max(count, 1)
        colours[name] = "#b0b4ba" if place == middle else colormaps[side](depth)
    return colours


def _views(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The first site's rows by case, and its rows for all cases by month, by hour, and by both."""
    if "site" in table:
        table = table[table["site"] == table["site"].iloc[0]]
    table = table if "case" in table else table.assign(case="all")
    monthly, hourly = (table[key].astype(str) != "all" for key in ("month", "hour"))
    whole = table["case"] == ("all" if (table["case"] == "all").any() else table["case"].iloc[0])
    cases = table[~monthly & ~hourly]
    return {
        "case": cases[cases["case"] != "all"] if cases["case"].nunique() == 2 else cases,
        "month": table[whole & monthly & ~hourly].astype({"month": int}),
        "hour": table[whole & ~monthly & hourly].astype({"hour": int}),
        "both": table[whole & monthly & hourly].astype({"month": int, "hour": int}),
    }


def label_calendar(axes: Axes, cycle: str, zone: str = "UTC") -> None:
    """Make the x axis the months from 1 to 12, or the hours from 0 to 23."""
    if cycle == "month":
        axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
        axes.set(xlim=(0.5, 12.5), xlabel="Month")
    else:
        axes.set(xticks=range(0, 24, 3), xlim=(-0.5, 23.5), xlabel=hour_label(zone))


def _label_cases(axes: Axes, cases: Sequence[str]) -> None:
    axes.set_yticks(range(len(cases)), ["overall" if case == "all" else short(case, 22) for case in cases])
    axes.set_ylim(len(cases) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


@styled
def stability_figure(frequencies: pd.DataFrame) -> Figure:
    """Stacked shares of the classes by case, month and hour, from `class_frequencies`."""
    views = _views(frequencies)
    names = list(frequencies["stability"].unique())
    colours, cases = class_colours(names), list(views["case"]["case"].unique())
    top = 0.2 * len(cases) + 0.1
    figure = Figure(figsize=(WIDTH, 3.4 + top))
    panels = figure.subplot_mosaic(
        [["case", "case"], ["month", "hour"]], height_ratios=[top, 1.8], width_ratios=[2, 3]
    )
    panels = dict(zip(panels, lent(panels.values()), strict=True))
    for (key, axes), letter in zip(panels.items(), "abc", strict=True):
        shares = views[key].pivot(index=key, columns="stability", values="frequency_percent")[names]
        shares = shares.loc[cases] if key == "case" else shares
        starts = shares.cumsum(axis=1) - shares
        for name in names:
            if key == "case":
                axes.barh(range(len(cases)), shares[name], left=starts[name], color=colours[name])
            else:
                axes.bar(shares.index, shares[name], 0.9, bottom=starts[name], color=colours[name])
        if key == "case":
            _label_cases(axes, cases)
            axes.set(xlim=(0, 100), xlabel="Share of the time (%)")
        else:
            label_calendar(axes, key)
            axes.set_ylim(0, 100)
        gaps = key != "case" and len(shares) < (12 if key == "month" else 24)
        title = "Overall" if key == "case" and len(cases) == 1 else f"By {key}"
        axes.set_title(f"({letter}) {title}" + (" (blank: no frames)" if gaps else ""), loc="left")
    panels["month"].set_ylabel("Share of the time (%)")
    handles = [Patch(color=colours[name], label=short(name)) for name in names]
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(names), 4))
    return figure


def _jets_by_case(
    frequency: Axes, height: Axes, cases: pd.DataFrame, rotor: tuple[float, float] | None
) -> None:
    rows = np.arange(len(cases))
    bars = frequency.barh(rows, cases["frequency_percent"], 0.7, color=SHARE)
    frequency.bar_label(bars, fmt="%.0f%%", padding=3)
    _label_cases(frequency, list(cases["case"]))
    frequency.set(xlim=(0, 115), xticks=range(0, 101, 25), xlabel="Time with a jet (%)")
    frequency.set_title("(a) Frequency", loc="left")
    if rotor:
        height.axvspan(*rotor, color=_ROTOR)
    height.plot(cases["core_height_m"], rows, "o", color=INK)
    for row, (core, speed) in enumerate(cases[["core_height_m", "core_speed_ms"]].to_numpy()):
        label = "no jet" if np.isnan(core) else "" if np.isnan(speed) else f"{speed:.1f} m/s"
        height.annotate(label, (np.nan_to_num(core), row), (7, 0), textcoords="offset points", va="center")
    highest = np.nanmax([*cases["core_height_m"], *(rotor or ()), 200])
    height.set(
        xlim=(0, 1.3 * highest), ylim=frequency.get_ylim(), yticks=[], xlabel="Mean height of the core (m)"
    )
    height.set_title("(b) The core" + (", with the rotor shaded" if rotor else ""), loc="left")


@styled
def jet_figure(
    statistics: pd.DataFrame, rotor: tuple[float, float] | None = None, scale: Scale = _JETS
) -> Figure:
    """Jets by case, and their frequency by month and hour, from `jet_statistics`."""
    views = _views(statistics)
    grid = views["both"].pivot(index="month", columns="hour", values="frequency_percent")
    grid = grid.reindex(columns=range(24))
    heights = [0.2 * len(views["case"]) + 0.85, 0.17 * len(grid) + 1.15]
    figure = Figure(figsize=(WIDTH, sum(heights)))
    upper, lower = figure.subfigures(2, 1, height_ratios=heights, squeeze=False)[:, 0]
    frequency, height, axes = lent([*upper.subplots(1, 2), lower.subplots()])
    _jets_by_case(frequency, height, views["case"], rotor)
    edges = np.arange(25) - 0.5, np.arange(len(grid) + 1) - 0.5
    image = axes.pcolormesh(*edges, grid.to_numpy(), **colouring(scale, [grid]))
    axes.set_yticks(range(len(grid)), [calendar.month_abbr[month] for month in grid.index])
    axes.invert_yaxis()
    label_calendar(axes, "hour")
    gaps = " (grey: no frames)" if grid.isna().any(axis=None) else ""
    axes.set_title(f"(c) Frequency by month and hour{gaps}", loc="left")
    ticks = bar_ticks(scale, image.norm, 4)
    colour_bar(
        lower,
        image,
        [axes],
        label="Jet (%)",
        aspect=4 + 1.3 * len(grid),
        pad=0.02,
        ticks=ticks,
        format="{x:g}",
    )
    return figure


def _profile_lines(profiles: pd.DataFrame) -> list[tuple[str, str, str, pd.DataFrame]]:
    """Each line's label, class, dashes and rows. A few cases are told apart; of many, only "all" is drawn."""
    if "site" in profiles:
        profiles = profiles[profiles["site"] == profiles["site"].iloc[0]]
    profiles = profiles[profiles["samples"] > 0]
    if (profiles["stability"] != "all").any():
        profiles = profiles[profiles["stability"] != "all"]
    profiles = profiles if "case" in profiles else profiles.assign(case="all")
    if (profiles["case"] == "all").any():
        profiles = profiles[profiles["case"] == "all"]
    lines = []
    for name, rows in profiles.groupby("stability", sort=False):
        for place, (case, line) in enumerate(rows.groupby("case", sort=False)):
            label = short(name) + ("" if case == "all" else f", {short(case, 18)}")
            dashes = _DASHES[place % len(_DASHES)]
            lines.append(
                (f"{label} (n = {line['samples'].max():,})", str(name), dashes, line.sort_values("height_m"))
            )
    return lines


@styled
def profile_figure(
    profiles: pd.DataFrame, rotor: tuple[float, float] | None = None, top: float = JET_TOP
) -> Figure:
    """Mean profiles by class up to `top` m, from `mean_profiles`, with the rotor's span shaded.

    The table may have a column `case`. If one of the cases is "all", it alone is drawn.
    """
    colours, lines = class_colours(list(profiles["stability"].unique())), _profile_lines(profiles)
    shown = {
        column: label
        for column, label in _PROFILES.items()
        if column in profiles and profiles[column].notna().any()
    }
    figure = Figure(figsize=(WIDTH if len(shown) > 1 else 0.7 * WIDTH, 3.2 + 0.06 * len(lines)))
    panels = lent(figure.subplots(1, len(shown), sharey=True, squeeze=False)[0])
    for axes, (column, label) in zip(panels, shown.items(), strict=True):
        if rotor:
            axes.axhspan(*rotor, color=_ROTOR, zorder=0)
        for _, name, dashes, rows in lines:
            below = rows.iloc[: (rows["height_m"] < top).sum() + 1]
            axes.plot(below[column], below["height_m"], dashes, color=colours[name], marker=".", ms=3.5)
        axes.set_xlabel(label)
    panels[0].set(
        ylim=(0, min(top, 1.03 * profiles["height_m"].max())), ylabel="Height above the surface (m)"
    )
    handles: list[Any] = [
        Line2D([], [], color=colours[name], ls=dashes, label=label) for label, name, dashes, _ in lines
    ]
    handles += [Patch(color=_ROTOR, label="rotor")] if rotor else []
    long = any(len(label) > 32 for label, *_ in lines)
    figure.legend(handles=handles, loc="outside upper center", ncols=(3 if len(shown) > 1 else 2) - long)
    return figure
