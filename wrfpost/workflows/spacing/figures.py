"""The figures of a sweep. Maps and monthly power show one of its spacings."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wrfpost.analysis.engineering.pywake import WakeArray
from wrfpost.core.output import OutputFolder
from wrfpost.layouts.layout import Layout
from wrfpost.plots import spacing as plots
from wrfpost.plots.layout import map_frame
from wrfpost.plots.style import save_figure
from wrfpost.workflows.spacing.sweep import Sweep
from wrfpost.workflows.spacing.tables import SpacingResults

_MAP_POINTS = (20_000, 150_000)
_MAP_PAIRS = {"bastankhah": 3e7, "turbopark": 1e7}  # of a turbine and a point: some seconds' work


def _flow_figure(layout: Layout, spacing: float, sweep: Sweep) -> Figure:
    ground, extent = map_frame(layout, margin=0.2)
    table = layout.turbines
    points = np.clip(_MAP_PAIRS[sweep.model.name] / len(table), *_MAP_POINTS)
    step = np.sqrt((extent[1] - extent[0]) * (extent[3] - extent[2]) / points)
    x, y = np.arange(extent[0], extent[1] + step, step), np.arange(extent[2], extent[3] + step, step)
    turbines = [layout.types[number].table for number in table["type"]]
    array = WakeArray(*ground.forward(table["lat"], table["lon"]), turbines, sweep.wind.height, sweep.model)
    speed, direction = sweep.wind.mean()
    title = f"Flow at {spacing:g} D in the mean wind: {speed:.1f} m/s from {direction:.0f}°"
    flow = array.flow_map(direction, max(speed, 0.1), x, y)
    return plots.flow_figure(layout, ground, extent, (x, y, flow), sweep.wind.height, title)


def draw_figures(
    results: SpacingResults, layout: Layout, spacing: float, sweep: Sweep, folder: OutputFolder
) -> dict[str, Path]:
    """Draw and save every figure, and give their files by name. `layout` is that of `spacing`."""
    monthly, turbines = (t[t["spacing_d"] == spacing] for t in (results.monthly, results.turbine_power))
    figures = {
        "spacing": plots.curves_figure(results.spacing, results.fit),
        "monthly": plots.monthly_figure(monthly, spacing),
        "flow_map": _flow_figure(layout, spacing, sweep),
        "turbine_power": plots.turbine_power_figure(layout, turbines, spacing),
    }
    if len(layout.farms) > 1:
        figures["spacing_by_farm"] = plots.farms_figure(results.spacing, results.fit)
    return {name: save_figure(figure, folder.path(f"figures/{name}")) for name, figure in figures.items()}
