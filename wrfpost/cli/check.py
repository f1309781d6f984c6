"""The command that checks WRF's run folders."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.cli.app import app
from wrfpost.core.errors import counted, listing

if TYPE_CHECKING:
    from wrfpost.namelists.findings import Finding
    from wrfpost.workflows.check import CheckResult


def _print_result(result: "CheckResult") -> None:
    """Print each finding once, however many folders share it, and then the counts."""
    alike: dict[tuple[object, ...], list[Finding]] = {}
    for found in result.findings:
        name = "" if found.file in result.folders else found.file.name
        alike.setdefault((found.code, name, found.problem), []).append(found)
    for found, *others in alike.values():
        print(f"{found.severity}: {found.place}: {found.problem} [{found.code}]")
        print(f"  {found.consequence}\n  {found.remedy}")
        if others:
            folders = (other.file if other.file in result.folders else other.file.parent for other in others)
            print(f"  Also in {listing(folders, 3)}.")
    if result.builds:
        print(f"Checked against the build in {listing(result.builds, 3)}.")
    counts = f"{counted(len(result.errors), 'error')} and {counted(len(result.warnings), 'warning')}"
    print(f"{counts} in {counted(len(result.folders), 'folder')}.")


@app.command()
def check(
    path: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run folder, a folder above several, or one namelist.")
    ],
    wrf: Annotated[
        str | None, typer.Option(metavar="RELEASE", help="WRF's release, if the folder does not show it.")
    ] = None,
    registry: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="WRF's source folder, to check every key and field. "
            "By default the one that wrf.exe is linked to, or WRF_DIR.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON, for scripts.")] = False,
) -> None:
    """Find what will make a run folder fail or mislead.

    Exits with 1 on errors, and with 0 on warnings alone.

    \b
    Example:
      wrfpost check sample/sw_stable/buildout --wrf 4.6.1
    """
    from wrfpost.workflows.check import check_run

    result = check_run(path, wrf=wrf, registry=registry)
    if as_json:
        print(json.dumps(result.as_dict(), indent=2))
    else:
        _print_result(result)
    if result.errors:
        raise typer.Exit(1)
