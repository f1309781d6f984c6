"""The map of a case's domains."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from wrfpost.core.grid import Grid
from wrfpost.core.outline import Outline
from wrfpost.plots.basemap import Basemap, Extent, with_room
from wrfpost.plots.style import COLOURS, INK, WIDTH, styled, wrapped


def _grown(extent: Extent, by: float) -> Extent:
    return extent[0] - by, extent[1] + by, extent[2] - by, extent[3] + by


def _box(panel: Basemap, extent: Extent, **look: object) -> None:
    west, east, south, north = extent
    panel.axes.add_patch(Rectangle((west, south), east - west, north - south, fill=False, zorder=6))
    panel.axes.patches[-1].set(**look)


@styled
def domains_figure(
    grids: Sequence[Grid],
    outlines: Sequence[Outline],
    lat: np.ndarray,
    lon: np.ndarray,
    edge_cells: int,
    title: str,
) -> Figure:
    """All the domains beside the innermost, with the farms, the turbines and the area that is analysed."""
    projection, inner = grids[0].projection, grids[-1]
    assert projection is not None
    shown = [grids[0], inner] if len(grids) > 1 else [inner]
    crs = projection.crs.to_wkt()
    views = [_grown(grid.extent, 0.09 * grid.ny * grid.dy) for grid in shown]
    views[0] = with_room(crs, views[0])
    widths = [(east - west) / (north - south) for west, east, south, north in views]
    height = float(np.clip((WIDTH - 1.2) / sum(widths), 1.5, 4.5))
    figure = Figure(figsize=(WIDTH, height + 1.2))
    cells = figure.add_gridspec(1, len(shown), width_ratios=widths)
    for n, grid in enumerate(shown):
        panel = Basemap(figure.add_subplot(cells[n]), crs, views[n], height * widths[n])
        shapes = panel.project(outlines)
        panel.land()
        panel.outlines(shapes.values())
        if n == 0:
            panel.locator()
        panel.scale_bar()
        panel.axes.set_title("Innermost domain" if grid is inner else "All domains")
        for number, other in enumerate(grids, start=1):
            if grid is not inner or other is inner:
                name = f"d{number:02d}: {other.nx} × {other.ny} cells of {other.dx / 1000:.4g} km"
                colour = COLOURS[(number - 1) % len(COLOURS)]
                _box(panel, other.extent, color=colour, linewidth=1.2, label=name if grid is shown[0] else "")
    panel.names(shapes)
    panel.turbines(*projection.forward(lat, lon))
    _box(
        panel,
        _grown(inner.extent, -edge_cells * inner.dx),
        color=INK,
        linewidth=0.6,
        linestyle="--",
        label="Area analysed",
    )
    figure.legend(loc="outside lower center", ncols=min(len(grids) + 1, 3) if len(grids) != 3 else 2)
    figure.suptitle(wrapped(title))
    return figure
