"""`run_study`: the main job, from start to end."""

import contextlib
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.calendar import gaps, stamp
from wrfpost.core.config import read_settings
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.core.period import Moment
from wrfpost.extraction.pool import Pool
from wrfpost.plots.studio import Studio
from wrfpost.study.analyse import analyse
from wrfpost.study.figures.gallery import Gallery
from wrfpost.study.fill import fill_cache
from wrfpost.study.found import Found
from wrfpost.study.inputs.pairing import after_spin_up, shared_times
from wrfpost.study.inputs.runs import StudyRun, audit
from wrfpost.study.inputs.study import Inputs, read_inputs
from wrfpost.study.plan import plan_study
from wrfpost.study.report import study_report
from wrfpost.study.results import StudyResults
from wrfpost.study.saved import Saved
from wrfpost.study.settings import Study


def _check_early(inputs: Inputs) -> None:
    """Whatever can be refused or warned of before the long pass, whichever topics are done."""
    for case in inputs.study.weights:
        runs = inputs.each_run(case)
        usable = {run.name: after_spin_up(run.run, inputs.study.spin_up) for run in runs}
        shared_times(inputs.where(case), runs, usable)
    audit(inputs.study, inputs.runs)


def _describe(run: StudyRun) -> dict[str, Any]:
    inputs = sorted(run.kept_inputs.glob("[!.]*"))
    return {
        "case": run.case,
        "run": run.name,
        "domain": run.run.domain,
        "wrf": run.run.contents.title,
        "grid": str(run.run.grid),
        "repeated_frames": run.run.repeats.size,
        "damaged_files": run.run.damaged,
        "purged_files": len(run.indexed.purged),
        "inputs_sha256": {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in inputs},
        "files": [
            f"{file.path}, {file.size} bytes, {stamp(np.datetime64(file.modified, 'ns'))}"
            for file in run.run.files
        ],
    }


def _provenance(inputs: Inputs, found: Found) -> dict[str, Any]:
    return {
        "study": inputs.path.absolute(),
        "settings": inputs.study.model_dump(mode="json") | {"hub_height": inputs.main.hub_height},
        "leading_run": inputs.main.name,
        "rotor_m": inputs.main.rotor,
        "site": found.site,
        "outlines": {name: each.geometry.wkt for name, each in inputs.main.farms.outlines.items()},
        "stability_cell": {"i": inputs.centre[1] + 1, "j": inputs.centre[0] + 1},
        "frames": found.tables["frames"].to_dict("records"),
        "gaps": {
            case: [list(map(stamp, gap)) for gap in gaps(found.frames[case].index.to_numpy())]
            for case in inputs.study.weights
        },
        "dropped_turbines": inputs.dropped,
        "skipped": list(map(str, found.skipped)),
        "runs": [_describe(run) for run in inputs.runs.values()],
    }


def _run(
    study: Study, path: Path, folder: OutputFolder, pool: Pool, skip_damaged: bool, studio: Studio
) -> StudyResults:
    inputs = read_inputs(study, path, folder.root / "cache", pool, skip_damaged=skip_damaged)
    _check_early(inputs)
    plan = plan_study(inputs)
    for topic in plan.topics:
        topic.check()
    cache = fill_cache(inputs, plan.wanted, pool, skip_damaged=skip_damaged)
    plan = plan.within(cache)
    found = analyse(plan, cache.paired(plan.wanted), pool, folder, studio)
    record = _provenance(inputs, found)
    with contextlib.closing(Saved(folder.staging, found.tables, record)) as saved:
        report = study_report(plan.topics_of(inputs.main.name), found, Gallery(saved, studio))
    for name, table in found.tables.items():
        folder.write_table(f"{name}.csv", table)
    studio.finish()
    folder.write_text("report.html", report.html())
    folder.write_provenance({"answer": report.answer} | record)
    skipped = list(map(str, found.skipped))
    return StudyResults(folder.root, found.tables, report.answer, folder.warnings, skipped)


def run_study(
    study: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_damaged: bool = False,
    figures: bool = True,
    overwrite: bool = False,
    start: Moment = None,
    end: Moment = None,
) -> StudyResults:
    """Turn WRF runs with and without wind farms into loss tables, wake maps and a report.

    Parameters
    ----------
    study
        The study file.
    out
        The folder for the results and the cache. A second call reads only what is new or changed.
    workers
        How many frames to work on at once. By default one for each core, up to four.
    scheduler
        A dask scheduler's address or file, or "slurm" or "pbs" to submit the workers as batch jobs.
    skip_damaged
        Leave out damaged files and frames, and report the gap, instead of stopping.
    figures
        Whether to draw the figures. If not, earlier ones stay where they still show the results.
    overwrite
        Whether to replace files in `out` that wrfpost did not write, or that were edited.
    start, end
        The first and the last time to use, in UTC, in place of those of the study's `period`. A year, a month
        or a day counts whole.

    Returns
    -------
    StudyResults

    Notes
    -----
    Loss = 100 (1 − net / gross), where net is WRF's POWER and gross is the turbines' curves in the wind of
    the reference. The methods are those of Pryor and Barthelmie (2024) and Rosencrans et al. (2024).

    Examples
    --------
    >>> import wrfpost
    >>> july = wrfpost.run_study("sample/study.yaml", "july", start="2020-07", figures=False)
    >>> round(float(july.loss_split.query("case == 'all'")["external_percent"].iloc[0]))
    44
    """
    path = Path(study)
    settings = read_settings(Study, path).during(start, end)
    wishes = settings.figures
    if figures and wishes.font:
        from wrfpost.plots.style import check_font

        check_font(wishes.font, f"{path}: figures > font: ")
    with (
        output_folder(out, "run", overwrite=overwrite) as folder,
        Pool(workers, scheduler) as pool,
        Studio(folder, wishes.look, only=wishes.only, workers=pool.workers, draws=figures) as studio,
    ):
        return _run(settings, path, folder, pool, skip_damaged, studio)
