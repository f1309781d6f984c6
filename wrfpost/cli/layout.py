"""`wrfpost layout`, and the options that place turbines."""

from pathlib import Path
from typing import Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, split_list, tell
from wrfpost.cli.turbine_options import HubHeight, RatedPower, RotorDiameter, TurbineName

Select = Annotated[
    list[str] | None,
    typer.Option(
        "--select", metavar="NAME", help="A name, a pattern with *, or FIELD=VALUE. May be repeated."
    ),
]
Outlines = Annotated[
    Path | None,
    typer.Option(
        "--outlines", metavar="FILE", help="Your copy of a recipe's outlines, or farms for positions."
    ),
]
NameField = Annotated[
    str | None, typer.Option("--name-field", metavar="FIELD", help="The attribute that names the farms.")
]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="Coordinate system of a file that states none, as EPSG:25831."),
]
Rotation = Annotated[
    float | None, typer.Option("--rotation", metavar="DEGREES", help="Turn the grid clockwise from north.")
]
Stagger = Annotated[bool, typer.Option("--stagger", help="Shift every second row by half a spacing.")]
Setback = Annotated[
    str | None,
    typer.Option("--setback", metavar="LENGTH", help="Least distance from the boundary, as 0.5nmi."),
]


@app.command()
def layout(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="Outlines, turbine positions, or a recipe.")],
    out: OutFolder,
    select: Select = None,
    spacing: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="As 1852m, 1nmi or 7D; 7D,10D is between columns, then rows."),
    ] = None,
    density: Annotated[float | None, typer.Option(metavar="MW/KM2", help="Instead of a spacing.")] = None,
    rotation: Rotation = None,
    stagger: Stagger = False,
    setback: Setback = None,
    corridors: Annotated[int | None, typer.Option(metavar="N", help="Leave out every N-th column.")] = None,
    exclude: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Areas to keep free. May be repeated.")
    ] = None,
    turbine: TurbineName = None,
    rated_power: RatedPower = None,
    hub_height: HubHeight = None,
    rotor_diameter: RotorDiameter = None,
    match_sizes: Annotated[
        bool,
        typer.Option("--match-sizes", help="Scale the curve to each turbine's size, as USWTDB states it."),
    ] = False,
    outlines: Outlines = None,
    name_field: NameField = None,
    crs: Crs = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
) -> None:
    """Place turbines, and write the files that WRF reads.

    Outlines may be a shapefile (zipped too), GeoJSON, GeoPackage or KML. Positions may be CSV, USWTDB,
    windIO or windturbines.txt. With a recipe, options replace its top-level keys.

    \b
    Example:
      wrfpost layout leases.shp --select "OCS-A 0501" --spacing 1852m --turbine iea-15mw --out layout
    """
    from wrfpost.report.layout import place_note, summary_table, turbine_notes
    from wrfpost.workflows.layout import make_layout

    results = make_layout(
        source,
        out,
        select=select or (),
        outlines=outlines,
        name_field=name_field,
        crs=crs,
        spacing=split_list([spacing]) if spacing else None,
        density=density,
        rotation=rotation,
        stagger=stagger or None,
        setback=setback,
        corridors=corridors,
        exclusions=exclude or (),
        turbine=turbine,
        rated_power_mw=rated_power,
        hub_height=hub_height,
        rotor_diameter=rotor_diameter,
        match_sizes=match_sizes or None,
        figures=not no_figures,
        overwrite=overwrite,
    )
    print_table(summary_table(results.summary))
    print("", place_note(results.turbines), *turbine_notes(results.turbine_types), sep="\n")
    tell(f"Wrote {out / 'windturbines.txt'} and its tables. WRF reads them with windfarm_ij = 0.")
