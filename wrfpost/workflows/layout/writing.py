"""Writing a layout's files."""

from wrfpost.core.output import OutputFolder
from wrfpost.layouts.files import farms_geojson, turbines_geojson, windio_text, wrf_files
from wrfpost.layouts.layout import Layout


def write_layout(layout: Layout, folder: OutputFolder, *, figures: bool, under: str = "") -> None:
    """Write WRF's files, the tables, GeoJSON, windIO and figures, with `under` before each name."""
    texts = {
        "farms.geojson": farms_geojson(layout),
        "turbines.geojson": turbines_geojson(layout),
        "windio.yaml": windio_text(layout),
    }
    for name, text in (wrf_files(layout) | texts).items():
        folder.write_text(under + name, text)
    for name in ("summary", "turbines", "turbine_types"):
        folder.write_table(f"{under}{name}.csv", getattr(layout, name))
    if figures:
        from wrfpost.plots.layout import curves_figure, layout_figure
        from wrfpost.plots.style import save_figure

        save_figure(layout_figure(layout), folder.path(f"{under}figures/layout"))
        save_figure(curves_figure(layout), folder.path(f"{under}figures/turbine_curves"))
