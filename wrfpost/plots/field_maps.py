"""Maps of fields on a model's grid, in the model's own projection, one panel or many."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from wrfpost.core.grid import Grid
from wrfpost.plots.basemap import Basemap, Extent
from wrfpost.plots.panels import Panel, Scale, Scene
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, style, styled

CONTOUR = COLOURS[1]
_WIDE = 0.42  # a map's height over its width, under which panels are stacked and the colour bar lies below
_NO_VALUE = "#c9ccd1"
DEFICIT_COLOURS = LinearSegmentedColormap.from_list(
    "deficit", ["white", *colormaps["Blues"](np.linspace(0.14, 0.85, 9))]
)
_GREENS = LinearSegmentedColormap.from_list(
    "share", ["white", *colormaps["GnBu"](np.linspace(0.12, 0.85, 9))]
)
BOTH_WAYS = LinearSegmentedColormap.from_list("change", cm.vik(np.linspace(0.1, 0.9, 65)))


def _colouring(scale: Scale, panels: Sequence[Panel]) -> dict[str, Any]:
    """Round, discrete levels that suit all the panels."""
    values = np.concatenate([panel.values[np.isfinite(panel.values)] for panel in panels] + [np.zeros(0)])
    values = values if values.size else np.zeros(1)
    steps = MaxNLocator(10, steps=[1, 2, 2.5, 5, 10])
    if scale.kind in ("share", "shadow"):
        return {
            "cmap": _GREENS,
            "norm": BoundaryNorm([0, 0.01 if scale.kind == "shadow" else 5, *range(10, 101, 10)], 256),
        }
    if scale.kind == "efficiency":
        return {
            "cmap": cm.batlow,
            "norm": BoundaryNorm(steps.tick_values(min(values.min(), 95), max(values.max(), 100)), 256),
        }
    if scale.kind == "change":
        top = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, np.quantile(np.abs(values), 0.998) or 1)
        levels = np.r_[np.negative(top[:0:-1]), -top[1] / 5, top[1] / 5, top[1:]]
        return {"cmap": BOTH_WAYS, "norm": BoundaryNorm(levels, 256, extend="both")}
    levels = steps.tick_values(0, max(np.quantile(values, 0.9995), 2 * (scale.contour or 1)))
    return {
        "cmap": DEFICIT_COLOURS,
        "norm": BoundaryNorm(np.r_[levels[1] / 2, levels[1:]], 256, extend="both"),
    }


def _columns(count: int, aspect: float) -> int:
    """Panels to a row, for maps whose height over their width is `aspect`."""
    if aspect < _WIDE:
        return 1 if count <= 6 else 2
    if aspect > 2:
        return min(count, 6)
    return {1: 1, 2: 2, 4: 2}.get(count, 3 if count <= 6 or aspect < 1 else 4)


def _panels(scene: Scene, panels: Sequence[Panel], extent: Extent) -> tuple[Figure, list[Basemap], float]:
    """A lettered, empty map for each panel on a figure as wide as a page, and a map's width in inches."""
    count, aspect = len(panels), (extent[3] - extent[2]) / (extent[1] - extent[0])
    columns, beside = _columns(count, aspect), count == 1 and aspect >= _WIDE
    rows = math.ceil(count / columns)
    height = min((WIDTH - 1.4 if beside else (WIDTH - 0.7) / columns) * aspect, 5.4, 8.4 / rows)
    figure = Figure(
        figsize=(
            WIDTH,
            rows * (height + 0.3) + (0.15 if beside else 0.8) + 0.25 * (not scene.grid.projection),
        ),
        layout="compressed" if aspect > 1 and not any(panel.scale for panel in panels) else "constrained",
    )
    places, maps = figure.add_gridspec(rows, columns), []
    for number, panel in enumerate(panels):
        labels = ["left"] * (number % columns == 0) + ["bottom"] * (number + columns >= count)
        crs = scene.grid.projection.crs if scene.grid.projection else None
        ticks = int(np.clip(height / aspect / 0.55, 1, 5))
        maps.append(Basemap(figure, crs, extent, places[number], labels, meridians=ticks))
        letter = f"({chr(97 + number)}) " if count > 1 else ""
        maps[-1].axes.set_title(letter + short(panel.title, 80 // columns - 3), loc="left", y=1, pad=4)
    maps[0].scale_bar()
    return figure, maps, height / aspect


def _furnish(basemap: Basemap, scene: Scene, panel: Panel, width: float, *, turbines: bool = True) -> None:
    """Draw land, farms and the wind over a panel that is `width` inches wide."""
    grid, (x, y) = scene.grid, scene.xy
    if scene.land is not None:
        basemap.land_from_mask(grid.x, grid.y, scene.land)
    elif grid.projection:
        basemap.land_from_disk(note=width > 2.5)
    basemap.outlines(scene.outlines, names=False)
    if turbines:
        basemap.turbines(x, y, scale=width / 5)
    if width > 2.5:
        tops = {
            farm: (x[scene.farms == farm].mean(), y[scene.farms == farm].max() + grid.dy)
            for farm in dict.fromkeys(scene.farms)
        }
        basemap.labels(tops, width)
    if panel.wind_from is not None:
        angle = np.radians(panel.wind_from) + grid.rotation(*scene.turbines.mean(axis=0))
        arrow = {
            "arrowstyle": "-|>",
            "color": INK,
            "linewidth": 1.1,
            "shrinkA": 0,
            "shrinkB": 0,
            "mutation_scale": 8,
        }
        west, east, south, north = basemap.extent
        half = min(max(0.045, 0.09 / width) * (east - west), 0.2 * (north - south))
        centre = np.array([east - 1.6 * half, south + 1.6 * half])
        upwind = half * np.array([np.sin(angle), np.cos(angle)])
        basemap.axes.annotate("", centre - upwind, centre + upwind, arrowprops=arrow, zorder=8)


def _colour_bar(figure: Figure, image: Any, maps: Sequence[Basemap], scale: Scale, *, alone: bool) -> None:
    """The bar of some maps. `alone` says that the figure has only one."""
    west, east, south, north = maps[0].extent
    beside = alone and north - south >= _WIDE * (east - west)
    narrow = len(maps) < maps[0].axes.get_gridspec().ncols / 2
    where: dict[str, Any] = (
        {"shrink": 0.8, "aspect": 28, "pad": 0.02 * max((north - south) / (east - west), 1)}
        if beside
        else {
            "location": "bottom",
            "pad": 0.02,
            "shrink": 0.6 if len(maps) > 2 else 0.9,
            "aspect": 19 if narrow else 38,
        }
    )
    levels = image.norm.boundaries
    ticks = levels[[0, -1]] if narrow else levels[levels != 0.01]
    bar = figure.colorbar(
        image, ax=[m.axes for m in maps], label=scale.label, format="{x:g}", ticks=ticks, **where
    )
    bar.ax.tick_params(labelsize=7)
    if scale.kind == "change" and ticks.size > 2:
        bar.set_ticks([level for level in levels if abs(level) > levels[levels.size // 2]])


def _mesh(basemap: Basemap, grid: Grid, values: np.ndarray, colouring: dict[str, Any]) -> Any:
    west, east, south, north = grid.extent
    edges = np.linspace(west, east, grid.nx + 1), np.linspace(south, north, grid.ny + 1)
    colours = colouring["cmap"].with_extremes(bad=_NO_VALUE)  # so that no value does not pass for no wake
    return basemap.axes.pcolormesh(
        *edges, values, rasterized=True, zorder=1, cmap=colours, norm=colouring["norm"]
    )


@styled
def map_figure(scene: Scene, panels: Sequence[Panel], scale: Scale) -> Figure:
    """Panels on one colour scale. The dashed frame is the edge of the cells that count in areas."""
    grid, edge = scene.grid, scene.edge_cells
    figure, maps, width = _panels(scene, panels, grid.extent)
    for own in dict.fromkeys(panel.scale or scale for panel in panels):
        members = [(m, panel) for m, panel in zip(maps, panels, strict=True) if (panel.scale or scale) == own]
        colouring = _colouring(own, [panel for _, panel in members])
        for basemap, panel in members:
            image, values = _mesh(basemap, grid, panel.values, colouring), np.nan_to_num(panel.values)
            if own.contour is not None and values.min() < own.contour < values.max():
                basemap.axes.contour(
                    grid.x, grid.y, values, [own.contour], colors=[CONTOUR], linewidths=1, zorder=3
                )
            if panel.marked is not None and panel.marked.any():
                hatched = basemap.axes.contourf(
                    grid.x, grid.y, panel.marked, [0.5, 1.5], colors="none", hatches=["/////"]
                )
                hatched.set(edgecolor="#3d4652", linewidth=0, zorder=3)
            corner = grid.extent[0] + edge * grid.dx, grid.extent[2] + edge * grid.dy
            size = (grid.nx - 2 * edge) * grid.dx, (grid.ny - 2 * edge) * grid.dy
            basemap.axes.add_patch(
                Rectangle(corner, *size, fill=False, ec="#66707c", lw=0.5, ls=(0, (4, 3)), zorder=3)
            )
            _furnish(basemap, scene, panel, width)
        _colour_bar(figure, image, [m for m, _ in members], own, alone=len(panels) == 1)
    return figure


@styled
def efficiency_figure(scene: Scene, panels: Sequence[Panel]) -> Figure:
    """A dot for each turbine, coloured by the panel's value for it, on a map that fits the farms."""
    (x, y), (west, east, south, north) = scene.xy, scene.grid.extent
    span = max(np.ptp(x), np.ptp(y), 6 * scene.grid.dx)
    half_x, half_y = (max(np.ptp(along), 0.6 * span) / 2 + 0.14 * span for along in (x, y))
    centre_x, centre_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    extent = (
        max(centre_x - half_x, west),
        min(centre_x + half_x, east),
        max(centre_y - half_y, south),
        min(centre_y + half_y, north),
    )
    figure, maps, width = _panels(scene, panels, extent)
    scale = Scale("Net over gross power (%)", "efficiency")
    colouring = _colouring(scale, panels)
    size = np.clip(55 * width * scene.grid.dx / (extent[1] - extent[0]), 1, 8) ** 2
    for basemap, panel in zip(maps, panels, strict=True):
        image = basemap.axes.scatter(x, y, size, panel.values, linewidths=0, zorder=5, **colouring)
        _furnish(basemap, scene, panel, width, turbines=False)
    _colour_bar(figure, image, maps, scale, alone=len(panels) == 1)
    return figure


def animate_deficit(scene: Scene, frames: Sequence[Panel], scale: Scale, path: Path) -> None:
    """Save one panel after another as a GIF, on one colour scale."""
    from matplotlib.animation import PillowWriter

    with style():
        figure, (basemap,), width = _panels(scene, frames[:1], scene.grid.extent)
        image = _mesh(basemap, scene.grid, frames[0].values, _colouring(scale, frames))
        _furnish(basemap, scene, frames[0], width)
        _colour_bar(figure, image, [basemap], scale, alone=True)
        writer = PillowWriter(fps=5)
        with writer.saving(figure, path, dpi=100):
            for frame in frames:
                image.set_array(frame.values)
                basemap.axes.set_title(frame.title, loc="left", y=1, pad=4)
                writer.grab_frame()
                figure.set_layout_engine("none")
