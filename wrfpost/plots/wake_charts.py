"""Charts of a wake's size, and of its depth along the wind."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from wrfpost.core.names import ALL
from wrfpost.plots.colours import CONTOUR, bar_ticks, colouring
from wrfpost.plots.panels import Scale
from wrfpost.plots.sheet import colour_bar, lent
from wrfpost.plots.style import INK, WIDTH, short, styled

_PREDICTORS = {
    "wind_speed_ms": "Free wind speed (m/s)",
    "tke_m2s2": "Free TKE (m²/s²)",
    "pblh_m": "Boundary-layer height (m)",
}
_MOST_POINTS = 4000
_CASE_COLOURS = (INK, "#CC79A7", "#009E73", "#8a6bbe", "#999999", "#b5a800")  # none is a stability class's


@styled
def extent_figure(series: pd.DataFrame) -> Figure:
    """Each frame's normalised wake extent against the free air at the centre of the farms."""
    series = series.iloc[:: math.ceil(len(series) / _MOST_POINTS)]
    predictors = [column for column in _PREDICTORS if column in series]
    figure = Figure(figsize=(WIDTH, 2.6))
    panels = lent(figure.subplots(1, len(predictors), sharey=True, squeeze=False)[0])
    cases = list(series.groupby("case", sort=False)) if 1 < series["case"].nunique() <= 6 else [("", series)]
    size = np.clip(2000 / len(series), 2, 12)
    for axes, column in zip(panels, predictors, strict=True):
        dots = [
            axes.scatter(
                rows[column],
                rows["normalized_extent"],
                size,
                colour,
                alpha=0.6,
                linewidths=0,
                rasterized=len(series) > 500,
            )
            for (_, rows), colour in zip(cases, _CASE_COLOURS, strict=False)
        ]
        axes.set_xlabel(_PREDICTORS[column])
        axes.locator_params("x", nbins=4)
        axes.grid()
    panels[0].set(ylabel="Wake area over farm area", ylim=(0, None))
    if len(cases) > 1:
        figure.legend(
            dots,
            [short(case, 20) for case, _ in cases],
            loc="outside upper center",
            ncols=min(len(cases), 4),
            markerscale=1.5,
        )
    return figure


@styled
def section_figure(table: pd.DataFrame, rotor: tuple[float, float] | None, scale: Scale) -> Figure:
    """The mean deficit in a vertical plane along the wind, with a box where the plane cuts the rotors."""
    sections = dict(list(table.groupby("case", sort=False)))
    columns = 1 if len(sections) <= 3 else 2
    rows = math.ceil(len(sections) / columns)
    figure = Figure(figsize=(WIDTH, 0.9 + rows * (1.4 if rows < 4 else 1.25)))
    panels = lent(figure.subplots(rows, columns, sharey=True, sharex=True, squeeze=False).ravel())
    colours = colouring(scale, [-table["deficit_percent"]])
    norm = colours["norm"]
    key: dict[str, Any] = {}
    for axes, (case, section) in zip(panels, sections.items(), strict=False):
        grids = section.pivot(
            index="level", columns="distance_km", values=["height_m", "deficit_percent", "in_farm"]
        ).astype(float)
        height, deficit = grids["height_m"], -grids["deficit_percent"].fillna(0)
        distance = np.broadcast_to(height.columns, height.shape)
        axes.set_facecolor("#eceef0")  # where the plane has left the map
        image = axes.contourf(distance, height, deficit, norm.boundaries, extend="both", **colours)
        if deficit.min().min() < scale.contour < deficit.max().max():
            axes.contour(distance, height, deficit, [scale.contour], colors=[CONTOUR], linewidths=1)
            key[scale.contour_label] = Line2D([], [], color=CONTOUR, linewidth=1)
        step, edges = distance[0, 1] - distance[0, 0], np.diff(np.r_[0, grids["in_farm"].iloc[0], 0])
        for start, stop in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
            if rotor is None:
                break
            key["a farm's rotors"] = Patch(fill=False, ec=INK, lw=0.7)
            corner = (distance[0, start] - step / 2, rotor[0])
            axes.add_patch(
                Rectangle(
                    corner, (stop - start) * step, rotor[1] - rotor[0], fill=False, ec=INK, lw=0.7, zorder=3
                )
            )
        name = "" if case == ALL else f"{short(case, 24)}: "
        axes.set_title(f"{name}towards {section['towards_deg'].iloc[0]:.0f}°", loc="left")
    for axes in panels[len(sections) :]:
        axes.set_visible(False)
    for axes in panels[max(len(sections) - columns, 0) : len(sections)]:
        axes.set_xlabel("Distance downwind (km)")
        axes.tick_params(labelbottom=True)
    for axes in panels:
        axes.set_ylim(
            0, min(table.groupby("case")["height_m"].max().min(), 2 * rotor[1] if rotor else np.inf)
        )
    if key:
        figure.legend(key.values(), key, loc="outside upper center", ncols=2)
    figure.supylabel("Height (m)", size=8.5)
    colour_bar(
        figure,
        image,
        panels,
        label=scale.label,
        ticks=bar_ticks(scale, norm),
        format="{x:g}",
        aspect=min(12 * rows + 6, 30),
        shrink=min(3 / rows, 1),
        pad=0.02,
    )
    return figure
