"""Commands that hand files to the user: examples and export."""

from pathlib import Path
from typing import Annotated

import typer

from wrfpost.cli.app import OutFolder, Overwrite, app, split_list, tell
from wrfpost.core.defaults import EXPORTS
from wrfpost.core.errors import counted


@app.command()
def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to copy them into.")],
    overwrite: Overwrite = False,
) -> None:
    """Copy the sample runs, the example files and the manual to a folder.

    The tutorials, and the example in each command's help, run in that folder.

    \b
    Example:
      wrfpost examples .
    """
    from wrfpost.workflows.examples import copy_examples

    copy_examples(folder, overwrite=overwrite)
    tell(f"Copied sample/, layouts/, namelists/, analysis/ and manual/ into {folder}")
    tell(f"Start with {folder / 'manual' / 'index.md'}")


@app.command()
def export(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that `wrfpost run` wrote.")],
    out: OutFolder,
    to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FORMAT,...",
            help=f"Any of {', '.join(EXPORTS)}. By default all.",
            autocompletion=lambda: list(EXPORTS),
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a finished study for a GIS, a spreadsheet or a paper.

    Maps become GeoTIFF, wakes and turbines GeoJSON, all tables one workbook, and the report's tables LaTeX.
    Each format has its own folder under DIR.

    \b
    Example:
      wrfpost export results --to geotiff,xlsx --out export
    """
    from wrfpost.workflows.export import export_results

    written = export_results(results, out, to=split_list(to) if to else None, overwrite=overwrite)
    for name, paths in written.items():
        tell(
            f"Wrote {paths[0]}" if len(paths) == 1 else f"Wrote {counted(len(paths), 'file')} in {out / name}"
        )
