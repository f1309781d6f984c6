"""Commands that prepare and check WRF's run folders."""

from pathlib import Path
from typing import Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.core.errors import counted


@app.command()
def case(
    file: Annotated[Path, typer.Argument(metavar="CASE.yaml", help="The case file.")],
    out: OutFolder,
    outlines: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Outlines to use in place of the recipes' own.")
    ] = None,
    overwrite: Overwrite = False,
    no_figures: NoFigures = False,
) -> None:
    """Write run folders for WPS and WRF, and the study that analyses them.

    \b
    Example:
      wrfpost case namelists/starter.yaml --out starter
    """
    from wrfpost.report.page import Table
    from wrfpost.workflows.case import prepare_case

    result = prepare_case(file, out, outlines=outlines, overwrite=overwrite, figures=not no_figures)
    sizes = {"domain": ("Domain", "d"), "nx": ("West-east", "d"), "ny": ("South-north", "d")}
    steps = {"levels": ("Levels", "d"), "dx_m": ("Spacing (m)", ",.0f"), "time_step_s": ("Step (s)", ".4g")}
    print_table(Table(result.domains, "Grids", sizes | steps, "domains.csv"))
    runs = result.runs.groupby("run", sort=False, as_index=False).agg(
        {"domain": "first", "scheme": "first", "turbines": "first", "folder": "size", "output_gb": "sum"}
    )
    counts = {
        "turbines": ("Turbines", ",d"),
        "folder": ("Folders", "d"),
        "output_gb": ("Output (GB)", ",.2f"),
    }
    print()
    print_table(
        Table(runs, "Runs", {"run": "Run", "domain": "Domain", "scheme": "Scheme", **counts}, "runs.csv")
    )
    folders = counted(result.runs["folder"].nunique(), "folder")
    print(f"\nExpected output: {result.output_gb:,.2f} GB before compression, in {folders}.")
    tell(f"Next: run {out / 'submit.sh'}, and then: wrfpost run {result.study} --out {out / 'results'}")
