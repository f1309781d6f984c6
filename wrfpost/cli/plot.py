"""The command that draws one figure of a finished study."""

from pathlib import Path
from typing import Annotated

import typer

from wrfpost.cli.app import OUTPUT, app, number_list, tell
from wrfpost.core.errors import WrfpostError

_WHAT = "What to show"
_LOOK = "Colours and view"


def _text(metavar: str, words: str, group: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=words, rich_help_panel=group)


@app.command()
def plot(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that `wrfpost run` wrote.")],
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A figure, such as wake_map. Without it, all are listed."),
    ] = None,
    run: Annotated[
        str | None, _text("NAME", "A run with turbines. By default the leading one.", _WHAT)
    ] = None,
    case: Annotated[str | None, _text("NAME", "A case, or all for their weighted mean.", _WHAT)] = None,
    site: Annotated[str | None, _text("NAME", "A site, for figures of the air.", _WHAT)] = None,
    time: Annotated[str | None, _text("TIME", "One frame, in UTC: 2020-07-06T03:00.", _WHAT)] = None,
    cmap: Annotated[str | None, _text("NAME", "A colour map of matplotlib.", _LOOK)] = None,
    levels: Annotated[
        str | None, _text("A,B,...", "The edges of the colour steps, or a count.", _LOOK)
    ] = None,
    extent: Annotated[str | None, _text("W,E,S,N", "The part of a map to show, in degrees.", _LOOK)] = None,
    out: Annotated[
        Path | None, _text("FILE", "The file to write. Its ending sets the format: png, pdf, svg...", OUTPUT)
    ] = None,
    dpi: Annotated[float | None, _text("N", "Dots per inch. By default the study's.", OUTPUT)] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace that file if it exists.", rich_help_panel=OUTPUT)
    ] = False,
) -> None:
    """Draw one figure of a finished study in your own way.

    Only the results folder is read.

    \b
    Examples:
      wrfpost plot results wake_map --case sw_stable --cmap viridis --out wake.pdf
      wrfpost plot results wake_map --time 2020-07-06T03:00 --extent -71,-70,40.7,41.3 --out night.png
    """
    from wrfpost.study.results import open_results

    opened = open_results(results)
    if name is None:
        print(*opened.figures, sep="\n")
        return
    if out is None:
        raise WrfpostError("Name the file to write with --out, as in --out figure.png.")
    edges = number_list([levels], "--levels") if levels is not None else None
    opened.save_figure(
        name,
        out,
        run=run,
        case=case,
        site=site,
        time=time,
        cmap=cmap,
        levels=int(edges[0]) if edges and len(edges) == 1 and edges[0].is_integer() else edges,
        extent=number_list([extent], "--extent") if extent is not None else None,
        dpi=dpi,
        overwrite=overwrite,
    )
    tell(f"Wrote {out}")
