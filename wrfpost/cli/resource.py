"""The command `resource`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, number_list, print_table, tell
from wrfpost.cli.quality_options import DropZeros, MaxSpeed, MinAvailability, MinCnr
from wrfpost.cli.turbine_options import HubHeight, RatedPower, RotorDiameter, TurbineName
from wrfpost.cli.wind_options import with_wind_options

if TYPE_CHECKING:
    from wrfpost.readers.wind.options import WindOptions

_NOT_FOR_REANALYSIS = (
    "site",
    "height_offset",
    "horizontal",
    "domain",
    "spin_up",
    "direction_column",
    "stamp",
)


def _numbers(text: str | None, option: str) -> list[float] | None:
    return None if text is None else number_list([text], option)


@app.command()
@with_wind_options("reanalysis_options", prefix="reanalysis_", without=_NOT_FOR_REANALYSIS)
@with_wind_options("options")
def resource(
    out: OutFolder,
    options: "WindOptions",
    reanalysis_options: "WindOptions",
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="Wind files, folders or patterns.")
    ] = None,
    sites: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of site, and any of path, lat, lon and height."),
    ] = None,
    turbine: TurbineName = None,
    rated_power: RatedPower = None,
    hub_height: HubHeight = None,
    rotor_diameter: RotorDiameter = None,
    reanalysis: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="A long series, for the sampling uncertainty. May be repeated."),
    ] = None,
    demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of electricity demand.")
    ] = None,
    demand_timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="As --timezone, for the demand.")
    ] = None,
    capacity: Annotated[
        float | None, typer.Option(metavar="MW", help="Capacity to set against the demand.")
    ] = None,
    costs: Annotated[
        str | None,
        typer.Option(metavar="CAPEX,CRF,OPEX", help="Millions per MW, percent, and millions per MW a year."),
    ] = None,
    air_density: Annotated[float, typer.Option(metavar="KG/M3", help="For the energy density.")] = 1.225,
    sectors: Annotated[int, typer.Option(metavar="N", help="Directions in a rose.")] = 12,
    ramp_lag: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time for ramps, if not the record's step.")
    ] = None,
    ramp_percent: Annotated[
        float, typer.Option(metavar="PERCENT", help="Of rated power, for a large ramp.")
    ] = 20,
    shear_heights: Annotated[
        str | None, typer.Option(metavar="M,M", help="The layer of the shear exponent.")
    ] = None,
    jet_falloff: Annotated[
        float, typer.Option(metavar="M/S", help="Drop in speed on both sides of a jet.")
    ] = 2,
    jet_relative_falloff: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The same drop over the jet's speed, as 0.2.")
    ] = None,
    jet_top: Annotated[float, typer.Option(metavar="M", help="Look for jets up to this height.")] = 500,
    max_speed: MaxSpeed = None,
    max_flat: Annotated[
        str, typer.Option(metavar="TIME", help="Leave out longer stretches of constant speed; 0 keeps them.")
    ] = "0",
    drop_zeros: DropZeros = False,
    min_cnr: MinCnr = None,
    min_availability: MinAvailability = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
) -> None:
    """Assess the wind resource and power quality of sites.

    Paths that state the same station or place are joined into one site, and all are with --site NAME.
    Any other path is a site of its own.

    \b
    Example:
      wrfpost resource lidar.csv --height 140 --reanalysis 'era5_*.nc' --out resource
    """
    from wrfpost.core.config import validate_settings
    from wrfpost.core.quality_rules import QualityRules
    from wrfpost.layouts.catalogue import DEFAULT_TURBINE, load_turbine
    from wrfpost.report.resource import summary_table
    from wrfpost.workflows.resource import assess_resource

    rules = {
        "max_speed": max_speed,
        "max_flat": max_flat,
        "drop_zeros": drop_zeros,
        "min_cnr": min_cnr,
        "min_availability": min_availability,
    }
    given = {key: value for key, value in rules.items() if value is not None}
    result = assess_resource(
        paths or [],
        out,
        options=options,
        quality=validate_settings(QualityRules, given, "the options"),
        sites=sites,
        turbine=load_turbine(
            turbine or DEFAULT_TURBINE,
            rated_power_mw=rated_power,
            hub_height=hub_height,
            rotor_diameter=rotor_diameter,
        ),
        reanalysis=reanalysis,
        reanalysis_options=reanalysis_options,
        demand=demand,
        demand_timezone=demand_timezone,
        capacity_mw=capacity,
        costs=_numbers(costs, "--costs"),
        air_density=air_density,
        sectors=sectors,
        ramp_lag=ramp_lag,
        ramp_percent=ramp_percent,
        shear_heights=_numbers(shear_heights, "--shear-heights"),
        jet_falloff=jet_falloff,
        jet_relative_falloff=jet_relative_falloff,
        jet_top=jet_top,
        figures=not no_figures,
        overwrite=overwrite,
    )
    print_table(summary_table(result.resource))
    tell(f"Report: {out / 'report.html'}")
