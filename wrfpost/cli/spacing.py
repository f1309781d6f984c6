"""`wrfpost spacing`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, number_list, print_table, split_list, tell
from wrfpost.cli.layout import Crs, NameField, Outlines, Rotation, Select, Setback, Stagger
from wrfpost.cli.turbine_options import HubHeight, RatedPower, RotorDiameter, TurbineName
from wrfpost.cli.wind_options import with_wind_options

if TYPE_CHECKING:
    from wrfpost.readers.wind.options import WindOptions


def _diameters(values: list[str] | None, option: str) -> list[float]:
    """Spacings in rotor diameters: 7, or 7D as `layout` takes it."""
    return number_list([item.rstrip("dD") for item in split_list(values)], option)


@app.command()
@with_wind_options("options")
def spacing(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="Outlines, or a layout recipe.")],
    wind: Annotated[
        list[Path], typer.Option(metavar="PATH", help="A wind file, folder or pattern. May be repeated.")
    ],
    out: OutFolder,
    options: "WindOptions",
    select: Select = None,
    spacings: Annotated[
        list[str] | None, typer.Option(metavar="D,D,...", help="In rotor diameters. By default 2, 3, ... 12.")
    ] = None,
    wake_model: Annotated[str, typer.Option(metavar="NAME", help="bastankhah or turbopark.")] = "bastankhah",
    wake_expansion: Annotated[
        float | None, typer.Option(metavar="K", help="For bastankhah. By default PyWake's, 0.0325.")
    ] = None,
    turbulence_intensity: Annotated[
        float | None, typer.Option(metavar="FRACTION", help="For turbopark. By default 0.1.")
    ] = None,
    mean_wind: Annotated[
        bool, typer.Option("--mean-wind", help="Run each season's mean wind, not the series. It is quick.")
    ] = False,
    rmse: Annotated[
        str | None,
        typer.Option(
            metavar="M/S|DIR", help="The wind's RMSE, or results of `validate`, for a band on power."
        ),
    ] = None,
    export: Annotated[
        list[str] | None, typer.Option(metavar="D,D,...", help="Write these spacings as WRF layouts.")
    ] = None,
    turbine: TurbineName = None,
    rated_power: RatedPower = None,
    hub_height: HubHeight = None,
    rotor_diameter: RotorDiameter = None,
    rotation: Rotation = None,
    stagger: Stagger = False,
    setback: Setback = None,
    outlines: Outlines = None,
    name_field: NameField = None,
    crs: Crs = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
) -> None:
    """Sweep the turbine spacing with an engineering wake model.

    It needs PyWake. In wrfpost's folder: pip install '.[pywake]'.

    \b
    Example:
      wrfpost spacing leases.shp --select "OCS-A 0501" --wind era5.nc --spacings 4,6,8,10 --out spacing
    """
    from wrfpost.report.spacing import sweep_answer, sweep_table
    from wrfpost.workflows.spacing import sweep_spacing

    given: dict[str, Any] = {
        "spacings": _diameters(spacings, "--spacings") if spacings else None,
        "wake_expansion": wake_expansion,
        "turbulence_intensity": turbulence_intensity,
    }
    results = sweep_spacing(
        source,
        wind,
        out,
        select=select or (),
        wake_model=wake_model,
        mean_wind=mean_wind,
        rmse=rmse,
        export=_diameters(export, "--export"),
        turbine=turbine,
        rated_power_mw=rated_power,
        hub_height=hub_height,
        rotor_diameter=rotor_diameter,
        outlines=outlines,
        name_field=name_field,
        crs=crs,
        rotation=rotation,
        stagger=stagger or None,
        setback=setback,
        options=options,
        figures=not no_figures,
        overwrite=overwrite,
        **{key: value for key, value in given.items() if value is not None},
    )
    print_table(sweep_table(results.spacing))
    print("", *sweep_answer(results.spacing, results.fit), sep="\n")
    tell(f"Wrote {out / 'report.html'}")
