"""The command `flowcases`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.cli.options import TURBINE, WIND, with_options

if TYPE_CHECKING:
    from wrfpost.layouts.recipe import TurbineChoice
    from wrfpost.readers.wind.options import WindOptions


@app.command()
@with_options("workflows.choices.flowcases:Choices")
@with_options(WIND, into="options", without=("stamp",))
@with_options(TURBINE, into="turbine_choice")
def flowcases(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One site's long series of wind.")],
    out: OutFolder,
    options: "WindOptions",
    turbine_choice: "TurbineChoice",
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
    **choices: Any,
) -> None:
    """Choose representative periods to simulate, and their weights.

    It writes cases.yaml, which a case file takes as `cases: DIR/cases.yaml`.

    \b
    Example:
      wrfpost flowcases analysis/synthetic_wind/synthetic_reanalysis.nc --lat 55 --lon 4 \\
          --out flowcases
    """
    from wrfpost.layouts.turbine_types import chosen_turbine
    from wrfpost.report.flowcases import case_table, comparison_table
    from wrfpost.workflows.flowcases import select_flow_cases

    result = select_flow_cases(
        paths,
        out,
        options=options,
        turbine=chosen_turbine(turbine_choice),
        figures=not no_figures,
        overwrite=overwrite,
        **choices,
    )
    print_table(case_table(result.cases))
    print()
    print_table(comparison_table(result.representativeness))
    tell(f"Report: {out / 'report.html'}")
