"""`wrfpost layout`: from outlines, positions or a recipe to the files that WRF reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wrfpost.core.output import output_folder
from wrfpost.core.turbine import Turbine
from wrfpost.workflows.layout.request import read_request
from wrfpost.workflows.layout.writing import write_layout


@dataclass(frozen=True)
class LayoutResults:
    """The tables of a layout, as in summary.csv, turbines.csv and turbine_types.csv."""

    summary: pd.DataFrame
    turbines: pd.DataFrame
    turbine_types: pd.DataFrame


def make_layout(
    source: str | Path,
    out: str | Path | None = None,
    *,
    select: Sequence[str] = (),
    outlines: str | Path | None = None,
    name_field: str | None = None,
    crs: str | None = None,
    spacing: str | float | Sequence[str | float] | None = None,
    density: float | None = None,
    rotation: float | None = None,
    stagger: bool | None = None,
    setback: str | float | None = None,
    corridors: int | None = None,
    exclusions: Sequence[str | Path] = (),
    turbine: str | Path | Turbine | None = None,
    rated_power_mw: float | None = None,
    hub_height: float | None = None,
    rotor_diameter: float | None = None,
    match_sizes: bool | None = None,
    figures: bool = True,
    overwrite: bool = False,
) -> LayoutResults:
    """Place turbines, and write WRF's turbine files, tables, GeoJSON and a map.

    Parameters
    ----------
    source
        Outlines (shapefile, GeoJSON, GeoPackage, KML), existing positions (CSV, USWTDB, windIO,
        windturbines.txt) or a recipe. With a recipe, the other arguments replace its top-level keys.
    out
        The folder for the results. Without it, nothing is written.
    select
        Names, patterns with *, or 'FIELD=VALUE'. Of a recipe with `farms`, it picks farms.
    outlines
        The outlines for a recipe, or those that group existing positions into farms.
    name_field, crs
        The attribute that names the farms, and the coordinate system of a file that states none.
    spacing
        As '1852m', '1nmi' or '7D'. Two values are the distances between columns and between rows.
    density
        In MW/km² of the outlines, instead of a spacing.
    rotation, stagger
        Degrees by which the columns turn clockwise from north, and whether every second row is shifted.
    setback, exclusions
        The least distance from the boundary, and files of areas to keep free.
    corridors
        Leave out every n-th column.
    turbine, rated_power_mw, hub_height, rotor_diameter
        As for `load_turbine`. The default is the IEA 15 MW, or the types that come with the positions.
    match_sizes
        Scale the curve to the rating, rotor and hub that a file of positions states for each turbine.
    figures, overwrite
        Whether to draw, and whether to replace files that wrfpost did not write.

    Returns
    -------
    LayoutResults
        The tables `summary`, `turbines` and `turbine_types`.
    """
    keys = {
        "outlines": outlines,
        "name_field": name_field,
        "crs": crs,
        "spacing": spacing,
        "density": density,
        "rotation": rotation,
        "stagger": stagger,
        "setback": setback,
        "corridors": corridors,
        "exclusions": exclusions,
        "match_sizes": match_sizes,
    }
    sizes = {"rated_power_mw": rated_power_mw, "hub_height": hub_height, "rotor_diameter": rotor_diameter}
    if out is None:
        layout = read_request(Path(source), select, keys, {"source": turbine, **sizes}).build()
    else:
        with output_folder(out, "layout", overwrite=overwrite) as folder:
            request = read_request(Path(source), select, keys, {"source": turbine, **sizes})
            layout = request.build()
            write_layout(layout, folder, figures=figures)
            folder.write_provenance(request.provenance())
    return LayoutResults(layout.summary, layout.turbines, layout.turbine_types)
