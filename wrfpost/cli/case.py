"""Commands that prepare and check WRF's run folders."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.core.errors import counted, listing

if TYPE_CHECKING:
    from wrfpost.namelists.findings import Finding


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


def _print_findings(findings: "tuple[Finding, ...]") -> None:
    """Print each finding once, however many folders share it."""
    alike: dict[tuple[object, ...], list[Finding]] = {}
    for found in findings:
        alike.setdefault((found.code, found.file.name, found.problem), []).append(found)
    for found, *others in alike.values():
        print(f"{found.severity}: {found.place}: {found.problem} [{found.code}]")
        print(f"  {found.consequence}\n  {found.remedy}")
        if others:
            print(f"  Also in {listing((other.file.parent for other in others), 3)}.")


@app.command()
def check(
    path: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run folder, a folder above several, or one namelist.")
    ],
    wrf: Annotated[
        str | None, typer.Option(metavar="RELEASE", help="WRF's release, if the folder does not show it.")
    ] = None,
    registry: Annotated[
        Path | None, typer.Option(metavar="DIR", help="WRF's source folder, to check every key and field.")
    ] = None,
) -> None:
    """Find what will make a run folder fail or mislead.

    Exits with 1 on errors, and with 0 on warnings alone.

    \b
    Example:
      wrfpost check runs/winter/buildout --wrf 4.6.1
    """
    from wrfpost.workflows.check import check_run

    result = check_run(path, wrf=wrf, registry=registry)
    _print_findings(result.findings)
    counts = f"{counted(len(result.errors), 'error')} and {counted(len(result.warnings), 'warning')}"
    print(f"{counts} in {counted(len(result.folders), 'folder')}.")
    if result.errors:
        raise typer.Exit(1)
