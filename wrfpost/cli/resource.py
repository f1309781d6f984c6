"""The command `resource`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.cli.options import PERIOD, QUALITY, TURBINE, WIND, with_options

if TYPE_CHECKING:
    from wrfpost.core.period import Period
    from wrfpost.core.quality_rules import QualityRules
    from wrfpost.layouts.recipe import TurbineChoice
    from wrfpost.readers.options import DemandColumn, TableOptions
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
_NOT_FOR_A_CLIMATE = ("speed_window", "min_month_hours", "min_year_recovery")
_DEMAND = "Demand and costs"
_REANALYSIS = "A long series, for the sampling uncertainty"


@app.command()
@with_options(WIND, into="options")
@with_options(QUALITY, into="quality", without=_NOT_FOR_A_CLIMATE, changes={"max_flat": {"default": "0"}})
@with_options(TURBINE, into="turbine_choice")
@with_options("workflows.choices.resource:Choices")
@with_options("readers.options:DemandColumn", into="demand_column", group=_DEMAND)
@with_options("readers.options:TableOptions", into="demand_table", prefix="demand", group=_DEMAND)
@with_options(PERIOD, into="demand_period", prefix="demand", group=_DEMAND)
@with_options(
    WIND, into="reanalysis_options", prefix="reanalysis", without=_NOT_FOR_REANALYSIS, group=_REANALYSIS
)
def resource(
    out: OutFolder,
    options: "WindOptions",
    reanalysis_options: "WindOptions",
    demand_column: "DemandColumn",
    demand_table: "TableOptions",
    demand_period: "Period",
    quality: "QualityRules",
    turbine_choice: "TurbineChoice",
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH...", help="Wind files, folders or patterns.")
    ] = None,
    sites: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of site, and any of path, lat, lon and height."),
    ] = None,
    reanalysis: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            help="Its files, folders or patterns. May be repeated.",
            rich_help_panel=_REANALYSIS,
        ),
    ] = None,
    demand: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of electricity demand.", rich_help_panel=_DEMAND),
    ] = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
    **choices: Any,
) -> None:
    """Assess the wind resource and power quality of sites.

    Paths that state the same station or place are joined into one site, and all are with --site NAME.
    Any other path is a site of its own.

    \b
    Example:
      wrfpost resource analysis/synthetic_wind/synthetic_north.csv.gz --height 150 \\
          --reanalysis analysis/synthetic_wind/synthetic_reanalysis.nc --out resource
    """
    from wrfpost.layouts.turbine_types import chosen_turbine
    from wrfpost.report.resource import summary_table
    from wrfpost.workflows.resource import assess_resource

    result = assess_resource(
        paths or [],
        out,
        options=options,
        quality=quality,
        sites=sites,
        turbine=chosen_turbine(turbine_choice),
        reanalysis=reanalysis,
        reanalysis_options=reanalysis_options,
        demand=demand,
        demand_options=dict(demand_column) | dict(demand_table) | dict(demand_period),
        figures=not no_figures,
        overwrite=overwrite,
        **choices,
    )
    print_table(summary_table(result.resource))
    tell(f"Report: {out / 'report.html'}")
