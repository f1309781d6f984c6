"""The map of a layout, and the curves of its turbines."""

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wrfpost.core.errors import counted
from wrfpost.core.ground import Ground
from wrfpost.layouts.layout import Layout
from wrfpost.plots.basemap import Basemap, Extent, with_room
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, styled

_MOST_TYPES = len(COLOURS)
_MAP_POINTS = 0.84 * WIDTH * 72  # the width of a map


def map_frame(layout: Layout, margin: float = 0.08) -> tuple[Ground, Extent]:
    """A projection and an extent that hold the farms, with a margin, and are neither very wide nor tall."""
    shapes = [outline.geometry for outline in layout.outlines]
    ground = Ground.under(shapes)
    west, south, east, north = shapely.total_bounds([ground.flatten(shape) for shape in shapes])
    pad = 2 * margin * max(east - west, north - south)
    width, height = east - west + pad, north - south + pad
    width, height = max(width, 0.9 * height), max(height, 0.45 * width)
    x, y = (west + east) / 2, (south + north) / 2
    extent = x - width / 2, x + width / 2, y - height / 2, y + height / 2
    return ground, with_room(ground.crs.to_wkt(), extent)


def farm_map(layout: Layout, ground: Ground, extent: Extent) -> tuple[Figure, Basemap]:
    """A figure with the outlines of the farms on one map."""
    shape = (extent[3] - extent[2]) / (extent[1] - extent[0])
    figure = Figure(figsize=(WIDTH, 0.9 + 0.84 * WIDTH * shape))
    panel = Basemap(figure.add_subplot(), ground.crs.to_wkt(), extent, _MAP_POINTS / 72)
    shapes = panel.project(layout.outlines)
    panel.land()
    panel.locator()
    panel.outlines(shapes.values())
    panel.scale_bar()
    panel.names(shapes)
    return figure, panel


def dot_area(spacing: float, extent: Extent, share: float) -> float:
    """The area in points² of a dot whose width is a share of a spacing in m."""
    return float(np.clip(share * spacing / (extent[1] - extent[0]) * _MAP_POINTS, 0.6, 9) ** 2)


def _label(layout: Layout, number: int) -> str:
    return f"Type {number}: {short(layout.types[number].table.name, 34)}"


@styled
def layout_figure(layout: Layout) -> Figure:
    """Outlines and turbines, with a colour for each type."""
    ground, extent = map_frame(layout)
    figure, panel = farm_map(layout, ground, extent)
    turbines, total = layout.turbines, layout.summary.iloc[-1]
    size = dot_area(1000 * np.sqrt(total["area_km2"] / total["turbines"]), extent, 0.35)
    few = len(layout.types) <= _MOST_TYPES
    handles = []
    for rank, number in enumerate(sorted(layout.types)):
        own, colour = turbines[turbines["type"] == number], COLOURS[rank] if few else INK
        panel.axes.scatter(*ground.forward(own["lat"], own["lon"]), s=size, c=colour, linewidths=0, zorder=5)
        handles.append(Line2D([], [], marker="o", ms=4, ls="", color=colour, label=_label(layout, number)))
    if few:
        figure.legend(handles=handles, loc="outside lower center", ncols=2)
    figure.suptitle(
        f"{short(layout.name, 40)}: {counted(total['turbines'], 'turbine')}, {total['capacity_mw']:,.0f} MW, "
        f"{total['density_mw_km2']:.2f} MW/km²",
        size=9,
    )
    return figure


@styled
def curves_figure(layout: Layout) -> Figure:
    """Power and thrust of the first types as Fitch reads their tables, to beyond cut-out."""
    shown = sorted(layout.types)[:_MOST_TYPES]
    figure = Figure(figsize=(WIDTH, 2.8 + 0.18 * -(-len(shown) // 2)))
    power, thrust = figure.subplots(1, 2, sharex=True)
    speed = np.arange(0, 3 + max(layout.types[number].table.speed[-1] for number in shown), 0.01)
    for number in shown:
        table = layout.types[number].table
        power.plot(speed, table.power(speed, "fitch") / 1000, lw=1.2, label=_label(layout, number))
        thrust.plot(speed, table.thrust(speed), lw=1.2)
    for axes, label in ((power, "Power (MW)"), (thrust, "Thrust coefficient")):
        axes.set(xlabel="Wind speed at the hub (m/s)", ylabel=label, xlim=(0, speed[-1]), ylim=(0, None))
        axes.grid()
    figure.suptitle("The turbine tables, as WRF's Fitch scheme reads them", size=9)
    figure.legend(loc="outside lower center", ncols=2)
    return figure
