"""`wrfpost spacing`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.cli.layout import Select
from wrfpost.cli.options import PLACING, TURBINE, WIND, with_options

if TYPE_CHECKING:
    from wrfpost.readers.wind.options import WindOptions

_SHEAR = (
    "How to reach the hub: the power law with an exponent such as 0.11, with one from the mean speeds "
    "(mean), or with one for each time (step). By default linearly between the file's heights, and with "
    "0.14 beyond them."
)


@app.command()
@with_options("workflows.choices.spacing:Choices")
@with_options(TURBINE)
@with_options(
    PLACING,
    without=("spacing", "density", "columns", "sheet", "decimal", "header_line"),
    group="Placing turbines",
)
@with_options(WIND, into="options", changes={"shear": {"help": _SHEAR, "default": None}})
def spacing(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="Outlines, or a layout recipe.")],
    wind: Annotated[
        list[Path], typer.Option(metavar="PATH", help="A wind file, folder or pattern. May be repeated.")
    ],
    out: OutFolder,
    options: "WindOptions",
    select: Select = None,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Sweep the turbine spacing with an engineering wake model.

    It needs PyWake: pip install 'wrfpost[pywake]'.

    \b
    Example:
      wrfpost spacing layouts/fictional-leases.geojson --select Petrel --spacings 5,6,7,9 \\
          --wind analysis/synthetic_wind/synthetic_north.csv.gz --out spacing
    """
    from wrfpost.report.spacing import sweep_answer, sweep_table
    from wrfpost.workflows.spacing import sweep_spacing

    results = sweep_spacing(
        source,
        wind,
        out,
        select=select or (),
        options=options,
        figures=not no_figures,
        overwrite=overwrite,
        **keywords,
    )
    print_table(sweep_table(results.spacing))
    print("", *sweep_answer(results.spacing, results.fit), sep="\n")
    tell(f"Wrote {out / 'report.html'}")
