"""`wrfpost layout`: from outlines, positions or a recipe to the files that WRF reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wrfpost.core.options import take_keys, takes
from wrfpost.core.output import output_folder
from wrfpost.layouts.recipe import FarmRecipe, TurbineChoice
from wrfpost.workflows.layout.request import read_request
from wrfpost.workflows.layout.writing import write_layout


@dataclass(frozen=True)
class LayoutResults:
    """The tables of a layout, as in summary.csv, turbines.csv and turbine_types.csv."""

    summary: pd.DataFrame
    turbines: pd.DataFrame
    turbine_types: pd.DataFrame


@takes(TurbineChoice, before="match_sizes", unset=True)
@takes(FarmRecipe, before="figures", unset=True)
def make_layout(
    source: str | Path,
    out: str | Path | None = None,
    *,
    select: Sequence[str] = (),
    figures: bool = True,
    overwrite: bool = False,
    **keywords: Any,
) -> LayoutResults:
    """Place turbines, and write WRF's turbine files, tables, GeoJSON and a map.

    Parameters
    ----------
    source
        Outlines (shapefile, GeoJSON, GeoPackage, KML), existing positions (CSV, USWTDB, windIO,
        windturbines.txt) or a recipe. With a recipe, the other arguments replace its top-level keys.
        Positions that come with turbine types keep them. `turbine` may also be a `Turbine`.
    out
        The folder for the results. Without it, nothing is written.
    select
        Names, patterns with *, or 'FIELD=VALUE'. Of a recipe with `farms`, it picks farms.
    figures, overwrite
        Whether to draw, and whether to replace files that wrfpost did not write.

    Returns
    -------
    LayoutResults
        The tables `summary`, `turbines` and `turbine_types`.

    Examples
    --------
    >>> import wrfpost
    >>> layout = wrfpost.make_layout("layouts/fictional-leases.geojson", select=["Auk"], spacing="1nmi")
    >>> round(float(layout.summary["density_mw_km2"].iloc[0]))
    4
    """
    turbine = take_keys(TurbineChoice, keywords)
    if out is None:
        layout = read_request(Path(source), select, keywords, turbine).build()
    else:
        with output_folder(out, "layout", overwrite=overwrite) as folder:
            request = read_request(Path(source), select, keywords, turbine)
            layout = request.build()
            write_layout(layout, folder, figures=figures)
            folder.write_provenance(request.provenance())
    return LayoutResults(layout.summary, layout.turbines, layout.turbine_types)
