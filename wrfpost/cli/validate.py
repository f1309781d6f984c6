"""`wrfpost validate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.cli.options import QUALITY, WIND, with_options
from wrfpost.core.errors import WrfpostError

if TYPE_CHECKING:
    from wrfpost.core.quality_rules import QualityRules
    from wrfpost.readers.options import MeterColumns
    from wrfpost.readers.wind.options import WindOptions
    from wrfpost.workflows.choices.validate import PowerChoices

_FOR_MODELS = ("shear", "horizontal", "domain", "spin_up")
_SEVERAL = "Repeat it for several, as PATH or NAME=PATH, or give a YAML file that lists them."
_POWER = "A farm's metered power"
_AVAILABILITY = (
    "Leave out times with a lower availability, in percent: a lidar's, or a farm's (then 100 by default)."
)


def _refuse_unused(keys: list[str], reason: str) -> None:
    """An option that would have no effect must not seem to have had one."""
    if keys:
        raise WrfpostError(f"--{keys[0].replace('_', '-')} {reason}.")


def _table_options(options: "WindOptions", quality: "QualityRules") -> dict[str, Any]:
    """The options for observations that were given, all of which must apply to metered power too."""
    from wrfpost.readers.options import MeterOptions

    given = options.model_dump(exclude_unset=True) | quality.model_dump(exclude_unset=True)
    unused = [key for key in given if key not in (*MeterOptions.model_fields, "min_availability")]
    _refuse_unused(unused, "is for wind, and does not apply to --metered. Leave it out")
    return given


@app.command()
@with_options(
    "workflows.choices.validate:PowerChoices",
    into="power",
    without=("min_availability", "local_time"),
    group=_POWER,
)
@with_options("readers.options:MeterColumns", into="meter", group=_POWER)
@with_options("workflows.choices.validate:Choices")
@with_options(WIND, into="options", without=_FOR_MODELS)
@with_options(QUALITY, into="quality", changes={"min_availability": {"help": _AVAILABILITY}})
@with_options(
    WIND,
    into="model_options",
    prefix="model",
    without=("lat", "lon", "height_offset", "start", "end"),
    bare=_FOR_MODELS,
    group="Reading the models",
)
def validate(
    model: Annotated[
        list[str],
        typer.Option(
            metavar="PATH", help=f"WRF output, ERA5 or a table. {_SEVERAL} With --metered, a study's results."
        ),
    ],
    out: OutFolder,
    options: "WindOptions",
    model_options: "WindOptions",
    quality: "QualityRules",
    power: "PowerChoices",
    meter: "MeterColumns",
    obs: Annotated[
        list[str] | None, typer.Option(metavar="PATH", help=f"A site's observations. {_SEVERAL}")
    ] = None,
    metered: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A table of a farm's power, in place of --obs.", rich_help_panel=_POWER
        ),
    ] = None,
    overwrite: Overwrite = False,
    no_figures: NoFigures = False,
    **choices: Any,
) -> None:
    """Score modelled wind against lidars, masts and buoys, or a farm's power against its meter.

    Formats are recognised from the files' content, and most need no further option. Put patterns in quotes.

    \b
    Examples:
      wrfpost validate --model 'WRF=sample/*/nofarm' --obs analysis/synthetic_lidar.csv \\
          --spin-up 3h --out validation
      wrfpost validate --model results --metered analysis/synthetic_meter.csv --farm Alpha \\
          --availability-column availability_percent --out power
    """
    from wrfpost.report.validation import ranking_summary
    from wrfpost.workflows.validate import validate

    for_power = power.model_dump(exclude_unset=True) | meter.model_dump(exclude_unset=True)
    if metered and not obs:
        from wrfpost.report.metered import score_summary
        from wrfpost.workflows.validate.power import validate_power

        for_wind = [key for key in choices if key != "local_time"]
        for_wind += [f"model_{key}" for key in sorted(model_options.model_fields_set)]
        _refuse_unused(for_wind, "is for wind, and does not apply to --metered. Leave it out")
        if len(model) > 1:
            raise WrfpostError("--metered is set against one study. Give --model once.")
        for_power |= _table_options(options, quality) | choices
        scored = validate_power(
            model[0], metered, out, overwrite=overwrite, figures=not no_figures, **for_power
        )
        print_table(score_summary(scored.scores))
        tell(f"Wrote {out / 'report.html'} and {out / 'power_scores.csv'}.")
        return
    if metered or not obs:
        raise WrfpostError("Give either --obs, to score the wind, or --metered, to score a farm's power.")
    _refuse_unused(list(for_power), "applies only with --metered. Leave it out")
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
