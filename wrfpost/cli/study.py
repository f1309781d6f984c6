"""Commands that read WRF output: demo, run, init, inspect and extract."""

import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import NoFigures, OutFolder, Overwrite, app, number_list, print_table, split_list, tell
from wrfpost.cli.options import PERIOD, with_options
from wrfpost.core.errors import WrfpostError, counted, listing

if TYPE_CHECKING:
    from wrfpost.study.results import StudyResults

AnyPaths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="A folder, files, or a quoted pattern.")
]
Stream = Annotated[
    str | None, typer.Option(metavar="NAME", help="Start of the files' names, if not wrfout: auxhist7.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Workers to use. By default one a core, up to 4.")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="A dask scheduler's address or file, or slurm or pbs to submit workers."
    ),
]
SkipDamaged = Annotated[
    bool, typer.Option("--skip-damaged", help="Leave out damaged files and frames, and report the gap.")
]


def _show(results: "StudyResults") -> None:
    from wrfpost.study.topics.losses import main_table

    for message in results.skipped:
        tell(f"skipped: {message}")
    for paragraph in results.answer:
        print(textwrap.fill(paragraph, 100, break_on_hyphens=False), end="\n\n")
    print_table(main_table(results.losses))
    tell(f"\nThe report is {results.out / 'report.html'}")


@app.command()
def demo(
    out: OutFolder = Path("wrfpost-demo"), no_figures: NoFigures = False, overwrite: Overwrite = False
) -> None:
    """Run the main job on the built-in sample.

    The sample is real WRF output for three fictional farms in idealised weather. It is copied to DIR/sample.

    \b
    Example:
      wrfpost demo --out wrfpost-demo
    """
    from wrfpost.workflows.demo import run_demo

    _show(run_demo(out, figures=not no_figures, overwrite=overwrite))


@app.command()
@with_options(PERIOD)
def run(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.yaml", help="The study file; `wrfpost init` writes one.")
    ],
    out: OutFolder,
    workers: Workers = None,
    scheduler: Scheduler = None,
    skip_damaged: SkipDamaged = False,
    no_figures: NoFigures = False,
    overwrite: Overwrite = False,
    **period: Any,
) -> None:
    """Turn WRF runs into loss tables, wake maps and a report.

    Extracts are cached under DIR, so a second run reads only what is new or changed.

    \b
    Example:
      wrfpost run sample/study.yaml --out results --workers 4
    """
    if study.is_dir():
        raise WrfpostError(
            f"{study}: this is a folder. Name a study file; `wrfpost init {study}` writes one."
        )
    from wrfpost.study.run import run_study

    _show(
        run_study(
            study,
            out,
            workers=workers,
            scheduler=scheduler,
            skip_damaged=skip_damaged,
            figures=not no_figures,
            overwrite=overwrite,
            **period,
        )
    )


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder with run folders in or below it.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write. By default DIR/study.yaml.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file if it exists.")] = False,
) -> None:
    """Write a study file for existing run folders.

    \b
    Example:
      wrfpost init sample --out study.yaml
    """
    from wrfpost.workflows.init import init_study

    path = init_study(folder, out, overwrite=overwrite)
    tell(f"Wrote {path}. Check it, then: wrfpost run {path} --out results")


@app.command()
@with_options(PERIOD)
def inspect(
    paths: AnyPaths,
    stream: Stream = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the same as JSON, for scripts.")] = False,
    **period: Any,
) -> None:
    """Show what WRF output or any other input holds, and whether a run is sound.

    \b
    Examples:
      wrfpost inspect sample/sw_stable/buildout
      wrfpost inspect sample/farms.geojson analysis/synthetic_lidar.csv --json
    """
    from wrfpost.core.output import json_text
    from wrfpost.workflows.describe import inspect_files

    summaries = inspect_files(paths[0] if len(paths) == 1 else paths, stream=stream, **period)
    if as_json:
        print(json_text([summary.as_dict() for summary in summaries]), end="")
    else:
        print(*summaries, sep="\n\n")


def _part(text: str | None) -> tuple[int, int] | None:
    match = re.fullmatch(r"(\d+)/(\d+)", text or "")
    if text is not None and not match:
        raise WrfpostError(
            f"--part takes this job's number and the number of jobs, as in 3/20, not '{text}'."
        )
    return (int(match[1]), int(match[2])) if match else None


@app.command()
@with_options(PERIOD)
def extract(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH...", help="A run folder, files or a quoted pattern; or a study file."),
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.nc", help="The file to write; for a study, its results folder.")
    ],
    heights: Annotated[
        list[str] | None, typer.Option(metavar="M,...", help="Heights above ground, in m.")
    ] = None,
    variables: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="By default wind_speed, wind_direction and tke. Any 2-D WRF variable works too.",
        ),
    ] = None,
    level: Annotated[
        int | None, typer.Option(metavar="N", help="A model level, from 1, in place of --height.")
    ] = None,
    diagnostic: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A diagnostic of wrf-python, such as slp.")
    ] = None,
    domain: Annotated[int | None, typer.Option(metavar="N", help="The domain, if there are several.")] = None,
    stream: Stream = None,
    part: Annotated[
        str | None,
        typer.Option(metavar="K/N", help="For a study: do the K-th of N shares, as in a job array."),
    ] = None,
    follow: Annotated[
        str | None,
        typer.Option(
            metavar="30min",
            help="For a study: keep up with WRF until it ends, or writes nothing for this long.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    skip_damaged: SkipDamaged = False,
    overwrite: Overwrite = False,
    **period: Any,
) -> None:
    """Extract fields at chosen heights, or fill a study's cache.

    \b
    Examples:
      wrfpost extract sample/sw_stable/nofarm --height 100,150 --out wind.nc
      wrfpost extract sample/study.yaml --out results --part 3/20
    """
    is_study = len(paths) == 1 and paths[0].suffix.lower() in (".yaml", ".yml")
    of_files = {
        "heights": heights,
        "variables": variables,
        "level": level,
        "diagnostic": diagnostic,
        "domain": domain,
        "stream": stream,
    }
    unsuited = of_files if is_study else {"part": part, "follow": follow}
    if given := [f"--{name}" for name, value in unsuited.items() if value is not None]:
        raise WrfpostError(
            f"{paths[0]}: {listing(given)} cannot be used {'with' if is_study else 'without'} a study file."
        )
    if is_study:
        from wrfpost.study.prefetch import extract_study

        count = extract_study(
            paths[0],
            out,
            part=_part(part),
            follow=follow,
            workers=workers,
            scheduler=scheduler,
            skip_damaged=skip_damaged,
            **period,
        )
        tell(f"Extracted {counted(count, 'frame')} into {out / 'cache'}")
        return
    from wrfpost.workflows.extract import extract as extract_fields

    extract_fields(
        paths[0] if len(paths) == 1 else paths,
        out,
        heights=number_list(heights, "--heights"),
        variables=split_list(variables),
        level=level,
        diagnostics=split_list(diagnostic),
        domain=domain,
        stream=stream,
        workers=workers,
        scheduler=scheduler,
        skip_damaged=skip_damaged,
        overwrite=overwrite,
        **period,
    )
    tell(f"Wrote {out}")
