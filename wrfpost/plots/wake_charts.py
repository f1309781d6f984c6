"""Charts of a wake's size, and of its depth along the wind."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from wrfpost.core.names import ALL
from wrfpost.plots.field_maps import CONTOUR, DEFICIT_COLOURS
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, styled

_PREDICTORS = {
    "wind_speed_ms": "Free wind speed (m/s)",
    "tke_m2s2": "Free TKE (m²/s²)",
    "pblh_m": "Boundary-layer height (m)",
}
_MOST_POINTS = 4000


@styled
def extent_figure(series: pd.DataFrame) -> Figure:
    """Each frame's normalised wake extent against the free air at the centre of the farms."""
    series = series.iloc[:: math.ceil(len(series) / _MOST_POINTS)]
    predictors = [column for column in _PREDICTORS if column in series]
    figure = Figure(figsize=(WIDTH, 2.6))
    panels = figure.subplots(1, len(predictors), sharey=True, squeeze=False)[0]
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
                rasterized=True,
            )
            for (_, rows), colour in zip(cases, COLOURS, strict=False)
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
def section_figure(
    table: pd.DataFrame, rotor: tuple[float, float], threshold: float, cases: Sequence[str]
) -> Figure:
    """The mean deficit in a vertical plane along the wind, with a box where the plane cuts the rotors."""
    sections = {case: rows for case, rows in table.groupby("case", sort=False) if case in cases}
    columns = 1 if len(sections) <= 3 else 2
    rows = math.ceil(len(sections) / columns)
    figure = Figure(figsize=(WIDTH, 0.7 + rows * (1.6 if rows < 4 else 1.25)))
    panels = figure.subplots(rows, columns, sharey=True, sharex=True, squeeze=False).ravel()
    steps = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(
        0, np.fmax(-table["deficit_percent"].min(), 200 * threshold)
    )
    for axes, (case, section) in zip(panels, sections.items(), strict=False):
        grids = section.pivot(
            index="level", columns="distance_km", values=["height_m", "deficit_percent", "in_farm"]
        ).astype(float)
        height, deficit = grids["height_m"], -grids["deficit_percent"].fillna(0)
        distance = np.broadcast_to(height.columns, height.shape)
        image = axes.contourf(
            distance, height, deficit, np.r_[steps[1] / 2, steps[1:]], cmap=DEFICIT_COLOURS, extend="both"
        )
        if deficit.min().min() < 100 * threshold < deficit.max().max():
            axes.contour(distance, height, deficit, [100 * threshold], colors=[CONTOUR], linewidths=1)
        step, edges = distance[0, 1] - distance[0, 0], np.diff(np.r_[0, grids["in_farm"].iloc[0], 0])
        for start, stop in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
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
    panels[0].set_ylim(0, min(table.groupby("case")["height_m"].max().min(), 2 * rotor[1]))
    figure.supylabel("Height (m)", size=8.5)
    figure.colorbar(
        image,
        ax=panels.tolist(),
        label="Mean deficit (%)",
        format="{x:g}",
        aspect=min(12 * rows + 6, 30),
        shrink=min(3 / rows, 1),
        pad=0.02,
    )
    return figure
