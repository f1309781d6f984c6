"""Commands that prepare and check WRF's run folders."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, print_table, tell
from wrfpost.core.errors import counted

if TYPE_CHECKING:
    from wrfpost.workflows.case import CaseResult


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
    print(f"\nExpected output: {result.output_gb:,.2f} GB before compression, in {folders}.\n")
    _print_cost(result)
    fetch = f"python {result.era5} (unless you have the forcing), then " if result.era5 else ""
    tell(f"Next: run {fetch}{out / 'submit.sh'}. Follow the jobs with: wrfpost status {out}")
    tell(f"When they have finished: wrfpost run {result.study} --out {out / 'results'}")


def _print_cost(result: "CaseResult") -> None:
    from wrfpost.namelists.case.cost import CELL_STEPS_PER_SECOND
    from wrfpost.report.page import Table

    print_table(Table(result.disk, "Disk", {"files": "Files", "size_gb": ("Size (GB)", ",.2f")}, "disk.csv"))
    without = "" if result.era5 else ", without the forcing, which is not ERA5 on its 37 pressure levels"
    print(f"\nDisk in all: about {result.disk['size_gb'].sum():,.2f} GB{without}.")
    longest = result.jobs.loc[result.jobs["wall_hours"].idxmax()]
    print(
        f"Computer time: about {_rough(result.jobs['core_hours'].sum())} core-hours. The longest folder "
        f"takes about {_rough(longest['wall_hours'])} h on {counted(longest['ranks'], 'rank')}.\n"
        f"That assumes {CELL_STEPS_PER_SECOND:,} cell-steps a second on each core. Machines and physics "
        "differ widely: `wrfpost status` shows the time left at the real speed."
    )


def _rough(number: float) -> str:
    """A number with two significant digits."""
    return f"{float(f'{number:.2g}'):,.10g}"


@app.command()
def status(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="What `wrfpost case` wrote, or a part of it.")
    ],
) -> None:
    """Show each run's state: queued, running and how far, failed and why, or finished.

    Exits with 1 if any has failed.

    \b
    Example:
      wrfpost status starter
    """
    from wrfpost.report.page import Table
    from wrfpost.workflows.status import run_status

    jobs = run_status(folder)
    shown = jobs.assign(reached=jobs["reached"].dt.strftime("%Y-%m-%d %H:%M").fillna(""))
    progress: dict[str, str | tuple[str, str]] = {
        "done_percent": ("Done (%)", ".0f"),
        "reached": "Reached",
        "hours_left": ("Left (h)", ".1f"),
    }
    headings = {"folder": "Folder", "state": "State", **progress, "job": "Job", "detail": "Detail"}
    print_table(Table(shown, "Jobs", headings), most=len(jobs))
    counts = jobs["state"].value_counts()
    print("\n" + ", ".join(f"{count:,} {state}" for state, count in counts.items()) + ".")
    if {"failed", "stopped"} & set(counts.index):
        tell("Mend any cause, and run submit.sh again. Each run goes on from its last checkpoint.")
    if "failed" in counts:
        raise typer.Exit(1)
