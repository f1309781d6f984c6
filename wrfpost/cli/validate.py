"""`wrfpost validate`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.cli.options import QUALITY, WIND, with_options

if TYPE_CHECKING:
    from wrfpost.core.quality_rules import QualityRules
    from wrfpost.readers.wind.options import WindOptions

_FOR_MODELS = ("shear", "horizontal", "domain", "spin_up")
_SEVERAL = "Repeat it for several, as PATH or NAME=PATH, or give a YAML file that lists them."


@app.command()
@with_options("workflows.choices.validate:Choices")
@with_options(WIND, into="options", without=_FOR_MODELS)
@with_options(QUALITY, into="quality")
@with_options(
    WIND,
    into="model_options",
    prefix="model",
    without=("lat", "lon", "height_offset"),
    bare=_FOR_MODELS,
    group="Reading the models",
)
def validate(
    model: Annotated[
        list[str], typer.Option(metavar="PATH", help=f"WRF output, ERA5 or a table. {_SEVERAL}")
    ],
    obs: Annotated[list[str], typer.Option(metavar="PATH", help=f"A site's observations. {_SEVERAL}")],
    out: OutFolder,
    options: "WindOptions",
    model_options: "WindOptions",
    quality: "QualityRules",
    overwrite: Overwrite = False,
    no_figures: NoFigures = False,
    **choices: Any,
) -> None:
    """Score modelled wind against lidars, masts and buoys, and rank the models.

    Formats are recognised from the files' content, and most need no further option. Put patterns in quotes.

    \b
    Examples:
      wrfpost validate --model runs/nofarm --obs lidar.sta --out validation
      wrfpost validate --model WRF=runs/nofarm --model 'ERA5=era5_*.nc' --obs sites.yaml \\
          --shear step --out validation
    """
    from wrfpost.report.validation import ranking_summary
    from wrfpost.workflows.validate import validate

    result = validate(
        model,
        obs,
        out=out,
        options=options,
        model_options=model_options,
        quality=quality,
        overwrite=overwrite,
        figures=not no_figures,
        **choices,
    )
    print_table(ranking_summary(result.ranking))
    tell(f"Wrote {out / 'report.html'} and {out / 'validation.csv'}.")
