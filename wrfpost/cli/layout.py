"""`wrfpost layout`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.cli.options import PLACING, TURBINE, with_options

Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select", metavar="NAME", help="A name, a pattern with *, or FIELD=VALUE. May be repeated."
    ),
]


@app.command()
@with_options(PLACING)
@with_options(TURBINE)
def layout(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="Outlines, turbine positions, or a recipe.")],
    out: OutFolder,
    select: Select = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Place turbines, and write the files that WRF reads.

    Outlines may be a shapefile (zipped too), GeoJSON, GeoPackage or KML. Positions may be CSV, USWTDB,
    windIO or windturbines.txt. With a recipe, options replace its top-level keys.

    \b
    Example:
      wrfpost layout layouts/fictional-leases.geojson --select Auk --spacing 1852m --out layout
    """
    from wrfpost.report.layout import place_note, summary_table, turbine_notes
    from wrfpost.workflows.layout import make_layout

    results = make_layout(
        source, out, select=select or (), figures=not no_figures, overwrite=overwrite, **keywords
    )
    print_table(summary_table(results.summary))
    print("", place_note(results.turbines), *turbine_notes(results.turbine_types), sep="\n")
    if results.summary["column_spacing_m"].count() > 1:
        tell("Adjacent farms share one grid by default, so a farm's count depends on its neighbours.")
    tell(f"Wrote {out / 'windturbines.txt'} and its tables. WRF reads them with windfarm_ij = 0.")
