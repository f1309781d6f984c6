"""The application, and the options and output that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.core.errors import WrfpostError
from wrfpost.core.progress import tell as tell
from wrfpost.core.version import VERSION

if TYPE_CHECKING:
    from wrfpost.report.page import Table

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

OUTPUT = "Output"  # the last group in each command's help
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Overwrite = Annotated[
    bool,
    typer.Option(
        "--overwrite",
        help="Replace files that wrfpost did not write, or that were edited.",
        rich_help_panel=OUTPUT,
    ),
]
NoFigures = Annotated[
    bool, typer.Option("--no-figures", help="Draw no figures, which is quicker.", rich_help_panel=OUTPUT)
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wrfpost {VERSION}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Wind-farm wake losses from WRF: prepare the runs, read the output, report the answer.

    The example in each command's help runs in the folder that `wrfpost examples` fills. The manual is then in
    manual/index.md.

    \b
    Examples:
      wrfpost demo --out wrfpost-demo
      wrfpost examples .
    """


def split_list(values: list[str] | None) -> list[str]:
    """The items of an option that may be repeated, or hold several items between commas."""
    return [item.strip() for value in values or [] for item in value.split(",") if item.strip()]


def number_list(values: list[str] | None, option: str) -> list[float]:
    """Like `split_list`, for numbers."""
    try:
        return [float(item) for item in split_list(values)]
    except ValueError:
        raise WrfpostError(
            f"{option} takes numbers between commas, not '{','.join(values or [])}'."
        ) from None


def print_table(table: "Table", most: int = 60) -> None:
    """Print a table on standard output, in aligned columns that are never cut."""
    rows = [[heading for heading, _ in table.headings], *table.rows(most)]
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    print(table.caption)
    for row in rows:
        cells = zip(row, widths, table.headings, strict=True)
        print("  ".join(c.rjust(w) if number else c.ljust(w) for c, w, (_, number) in cells).rstrip())
    if len(table.data) > most:
        print(f"… and {len(table.data) - most} more rows" + (f" in {table.file}" if table.file else ""))
