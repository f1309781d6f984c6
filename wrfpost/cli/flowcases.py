"""The command `flowcases`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, number_list, print_table, tell
from wrfpost.cli.turbine_options import HubHeight, RatedPower, RotorDiameter, TurbineName
from wrfpost.cli.wind_options import with_wind_options

if TYPE_CHECKING:
    from wrfpost.readers.wind.options import WindOptions


@app.command()
@with_wind_options("options", without=("stamp",))
def flowcases(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One site's long series of wind.")],
    out: OutFolder,
    options: "WindOptions",
    speeds: Annotated[
        str, typer.Option(metavar="M/S,...", help="Edges of the speed classes.")
    ] = "4,10,16,25",
    sectors: Annotated[int, typer.Option(metavar="N", help="Direction classes, starting at north.")] = 4,
    coverage: Annotated[float, typer.Option(metavar="PERCENT", help="Time that the classes must hold.")] = 75,
    days: Annotated[float, typer.Option(metavar="N", help="Length of a period, without spin-up.")] = 5,
    doubled: Annotated[int, typer.Option(metavar="N", help="Give the N top classes two periods each.")] = 1,
    turbine: TurbineName = None,
    rated_power: RatedPower = None,
    hub_height: HubHeight = None,
    rotor_diameter: RotorDiameter = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
) -> None:
    """Choose representative periods to simulate, and their weights.

    It writes cases.yaml, which a case file takes as `cases: DIR/cases.yaml`.

    \b
    Example:
      wrfpost flowcases era5_*.nc --lat 55.5 --lon 7.8 --out flowcases
    """
    from wrfpost.layouts.catalogue import DEFAULT_TURBINE, load_turbine
    from wrfpost.report.flowcases import case_table, comparison_table
    from wrfpost.workflows.flowcases import select_flow_cases

    result = select_flow_cases(
        paths,
        out,
        options=options,
        speeds=number_list([speeds], "--speeds"),
        sectors=sectors,
        coverage=coverage,
        days=days,
        doubled=doubled,
        turbine=load_turbine(
            turbine or DEFAULT_TURBINE,
            rated_power_mw=rated_power,
            hub_height=hub_height,
            rotor_diameter=rotor_diameter,
        ),
        figures=not no_figures,
        overwrite=overwrite,
    )
    print_table(case_table(result.cases))
    print()
    print_table(comparison_table(result.representativeness))
    tell(f"Report: {out / 'report.html'}")
