"""`wrfpost validate`."""

from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, number_list, print_table, tell
from wrfpost.cli.quality_options import DropZeros, MaxSpeed, MinAvailability, MinCnr
from wrfpost.cli.wind_options import with_wind_options

if TYPE_CHECKING:
    from wrfpost.readers.wind.options import WindOptions

_FOR_MODELS = ("shear", "horizontal", "domain", "spin_up")
_SEVERAL = "Repeat it for several, as PATH or NAME=PATH, or give a YAML file that lists them."


def _option(placeholder: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=placeholder, help=text)


@app.command()
@with_wind_options(
    "model_options", prefix="model_", without=("lat", "lon", "height_offset"), bare=_FOR_MODELS
)
@with_wind_options("options", without=_FOR_MODELS)
def validate(
    model: Annotated[
        list[str], typer.Option(metavar="PATH", help=f"WRF output, ERA5 or a table. {_SEVERAL}")
    ],
    obs: Annotated[list[str], typer.Option(metavar="PATH", help=f"A site's observations. {_SEVERAL}")],
    out: OutFolder,
    options: "WindOptions",
    model_options: "WindOptions",
    match: Annotated[
        str,
        _option("RULE", "How finer series reach the times of the coarsest: auto, interpolate or average."),
    ] = "auto",
    stability: Annotated[str, _option("NAME", "Stability classes: rosencrans or gryning.")] = "rosencrans",
    max_speed: MaxSpeed = None,
    max_flat: Annotated[
        str | None,
        _option("TIME", "Leave out longer stretches of constant speed. Default: 4h; 0 keeps them."),
    ] = None,
    drop_zeros: DropZeros = False,
    speed_window: Annotated[
        str | None, _option("LOW,HIGH", "Keep only these observed speeds, as 2,17.")
    ] = None,
    min_cnr: MinCnr = None,
    min_availability: MinAvailability = None,
    min_month_hours: Annotated[
        float | None, _option("HOURS", "Leave out months with fewer valid hours.")
    ] = None,
    min_year_recovery: Annotated[
        float | None, _option("PERCENT", "Leave out years with a lower recovery.")
    ] = None,
    overwrite: Overwrite = False,
    no_figures: NoFigures = False,
) -> None:
    """Score modelled wind against lidars, masts and buoys, and rank the models.

    Formats are recognised from the files' content, and most need no further option. Put patterns in quotes.

    \b
    Examples:
      wrfpost validate --model runs/nofarm --obs lidar.sta --out validation
      wrfpost validate --model WRF=runs/nofarm --model 'ERA5=era5_*.nc' --obs sites.yaml \\
          --shear step --out validation
    """
    from wrfpost.core.config import validate_settings
    from wrfpost.core.quality_rules import QualityRules
    from wrfpost.report.validation import ranking_summary
    from wrfpost.workflows.validate import validate

    rules = {
        "max_speed": max_speed,
        "max_flat": max_flat,
        "drop_zeros": drop_zeros,
        "speed_window": number_list([speed_window], "--speed-window") if speed_window else None,
        "min_cnr": min_cnr,
        "min_availability": min_availability,
        "min_month_hours": min_month_hours,
        "min_year_recovery": min_year_recovery,
    }
    quality = validate_settings(
        QualityRules, {k: v for k, v in rules.items() if v is not None}, "the options"
    )
    result = validate(
        model,
        obs,
        out=out,
        options=options,
        model_options=model_options,
        quality=quality,
        match=match.lower(),
        stability=stability,
        overwrite=overwrite,
        figures=not no_figures,
    )
    print_table(ranking_summary(result.ranking))
    tell(f"Wrote {out / 'report.html'} and {out / 'validation.csv'}.")
