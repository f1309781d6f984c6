"""Scores of modelled speed side by side: the Taylor diagram, and errors by group and by site."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wrfpost.plots.style import INK, WIDTH, short, styled
from wrfpost.plots.validation import add_legend, calendar_axis, look, with_breaks

_CORRELATIONS = (0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_GREY = "#8a939e"
_MOST_LABELS = 12


def _taylor_frame(axes: Any, reach: float, both_signs: bool) -> None:
    """Rays of equal correlation, and arcs of equal spread and of equal centred RMSE."""
    arc = np.linspace(0, np.pi if both_signs else np.pi / 2, 200)
    axes.plot(reach * np.cos(arc), reach * np.sin(arc), color=INK, linewidth=0.8)
    axes.plot(np.cos(arc), np.sin(arc), color=INK, linewidth=0.6, linestyle="--")
    for r in [*_CORRELATIONS, *(-r for r in _CORRELATIONS[1:] if both_signs)]:
        across, up = reach * r, reach * np.sqrt(1 - r * r)
        axes.plot([0, across], [0, up], color="#dde1e6", linewidth=0.6, zorder=0)
        if r or both_signs:
            axes.text(1.055 * across, 1.045 * up, f"{r:g}", ha="center", va="center", fontsize=7.5)
    axes.text(0.82 * reach, 0.82 * reach, "Correlation", rotation=-45, ha="center", va="center")
    circle = np.linspace(0, np.pi, 300)
    for error in MaxNLocator(6, steps=[1, 2.5, 5, 10]).tick_values(0, reach)[1:-2]:
        x, y = 1 + error * np.cos(circle), error * np.sin(circle)
        inside = (np.hypot(x, y) < reach) & (both_signs | (x > 0))
        axes.plot(np.where(inside, x, np.nan), y, color=_GREY, linewidth=0.6, linestyle=":")
        if inside[215]:
            axes.text(x[215], y[215], f"{error:g}", color=_GREY, fontsize=7, ha="right", va="bottom")
    axes.plot(1, 0, marker="*", markersize=11, color=INK, clip_on=False, zorder=5)
    axes.set(xlim=(-1.12 * reach * both_signs, 1.12 * reach), ylim=(0, 1.08 * reach), aspect=1)
    ticks = [tick for tick in MaxNLocator(6, steps=[1, 2.5, 5, 10]).tick_values(0, reach) if tick <= reach]
    axes.set(xticks=ticks, yticks=[] if both_signs else ticks, xlabel="Standard deviation, model / observed")
    axes.spines["bottom"].set_bounds(-reach * both_signs, reach)
    axes.spines["left"].set(visible=not both_signs, bounds=(0, reach))


@styled
def taylor_figure(scores: pd.DataFrame, datasets: Sequence[str], *, by_site: bool) -> Figure:
    """A normalised Taylor diagram (Taylor 2001), with a point for each row: a site's, or else a height's."""
    figure = Figure(figsize=(WIDTH, 4.3))
    axes = figure.add_subplot()
    ratio = scores["model_std"] / scores["observed_std"]
    points = scores.assign(x=ratio * scores["r"], y=ratio * np.sqrt(1 - scores["r"] ** 2))
    reach = max(1.3, 1.12 * float(ratio.max()))
    _taylor_frame(axes, reach, bool((scores["r"] < 0).any()))
    labelled: list[tuple[float, float]] = []
    for dataset, part in points.groupby("dataset", sort=False):
        style: dict = (
            look(str(dataset), datasets) | {"markersize": 5.5} | ({"linestyle": ""} if by_site else {})
        )
        axes.plot(
            part["x"],
            part["y"],
            **style,
            linewidth=0.6,
            markeredgecolor="white",
            markeredgewidth=0.4,
            clip_on=False,
        )
        for _, row in (part if by_site else part.iloc[[-1, 0]]).iterrows():
            crowded = any(
                abs(row["x"] - x) < 0.16 * reach and abs(row["y"] - y) < 0.04 * reach for x, y in labelled
            )
            right, up = points["x"] - row["x"], points["y"] - row["y"]
            crowded |= bool((right.between(0.01 * reach, 0.14 * reach) & up.between(0, 0.04 * reach)).any())
            if not crowded and len(labelled) < _MOST_LABELS:
                labelled.append((row["x"], row["y"]))
                text = short(row["site"], 14) if by_site else f"{row['height_m']:g} m"
                axes.annotate(
                    text, labelled[-1], (5, 2), textcoords="offset points", fontsize=7, color=style["color"]
                )
    add_legend(figure, list(scores["dataset"].unique()), datasets, observed=False)
    return figure


@styled
def groups_figure(scores: pd.DataFrame, datasets: Sequence[str], title: str, zone: str) -> Figure:
    """Bias and RMSE of speed by stability class, month and hour, at one site and height."""
    parts = scores["group"].str.partition("=")
    scores = scores.assign(kind=parts[0], member=parts[2])
    kinds = [kind for kind in ("stability", "month", "hour") if (scores["kind"] == kind).any()]
    figure = Figure(figsize=(WIDTH, 4.2))
    panels = figure.subplots(2, len(kinds), sharex="col", sharey="row", squeeze=False)
    for column, kind in zip(panels.T, kinds, strict=True):
        rows = scores[scores["kind"] == kind]
        names = list(rows["member"].unique())
        for dataset, part in rows.groupby("dataset", sort=False):
            style = look(str(dataset), datasets) | (
                {"linestyle": "", "markersize": 5} if kind == "stability" else {}
            )
            at = part["member"].map(names.index) if kind == "stability" else part["member"].astype(int)
            for axes, score in zip(column, ("bias", "rmse"), strict=True):
                axes.plot(with_breaks(part[score].set_axis(at)), **style, linewidth=1)
        if kind == "stability":
            slant = {"rotation": 40, "ha": "right"} if len(names) > 3 else {}
            column[1].set_xticks(range(len(names)), [short(name, 22) for name in names], **slant)
            column[1].set(xlim=(-0.5, len(names) - 0.5), xlabel="Stability")
        else:
            calendar_axis(column[1], kind, [], zone)
        column[0].axhline(0, color=INK, linewidth=0.7)
        for axes in column:
            axes.grid(axis="y")
    panels[0, 0].set_ylabel("Bias (m/s)")
    panels[1, 0].set(ylabel="RMSE (m/s)", ylim=(0, 1.08 * panels[1, 0].get_ylim()[1]))
    figure.suptitle(short(title, 70))
    add_legend(figure, list(scores.dropna(subset=["rmse"])["dataset"].unique()), datasets, observed=False)
    return figure


@styled
def sites_figure(scores: pd.DataFrame, datasets: Sequence[str]) -> Figure:
    """Bias and RMSE of speed at every site, each at its main height."""
    heights = scores.groupby("site", sort=False)["height_m"].first()
    figure = Figure(figsize=(WIDTH, 1.3 + 0.28 * len(heights)))
    panels = figure.subplots(1, 2, sharey=True)
    for dataset, part in scores.groupby("dataset", sort=False):
        apart = 0.5 * (
            (datasets.index(str(dataset)) + 0.5) / len(datasets) - 0.5
        )  # so that none hides another
        rows = heights.index.get_indexer(pd.Index(part["site"])) + apart
        for axes, score in zip(panels, ("bias", "rmse"), strict=True):
            axes.plot(part[score], rows, **look(str(dataset), datasets) | {"linestyle": "", "markersize": 5})
    panels[0].set_yticks(
        range(len(heights)), [f"{short(site)}, {height:g} m" for site, height in heights.items()]
    )
    panels[0].set(xlabel="Bias, model − observed (m/s)", ylim=(len(heights) - 0.5, -0.5))
    panels[0].axvline(0, color=INK, linewidth=0.7)
    panels[1].set(xlabel="RMSE (m/s)", xlim=(0, 1.08 * panels[1].get_xlim()[1]))
    for axes in panels:
        axes.grid()
    add_legend(figure, list(scores["dataset"].unique()), datasets, observed=False)
    return figure
