"""`run_study`: the main job, from start to end."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.core.calendar import gaps, stamp
from wrfpost.core.config import read_settings
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.extraction.pool import Pool
from wrfpost.report.page import Block, Folded
from wrfpost.report.study import study_report
from wrfpost.report.study.findings import Findings
from wrfpost.workflows.emulator.fit import study_emulator
from wrfpost.workflows.study.caching.filling import Frames, fill_cache, pair_frames
from wrfpost.workflows.study.caching.needs import study_needs
from wrfpost.workflows.study.caching.sections import add_sections
from wrfpost.workflows.study.inputs.context import Setup, set_up
from wrfpost.workflows.study.inputs.pairing import after_spin_up, shared_times
from wrfpost.workflows.study.inputs.runs import StudyRun, audit
from wrfpost.workflows.study.results.analyse import Tables, analyse
from wrfpost.workflows.study.results.losses import check_split
from wrfpost.workflows.study.results.outside import read_outside, validation_blocks
from wrfpost.workflows.study.settings import Study


@dataclass(frozen=True)
class StudyResults:
    """What `run_study` found. All of it is also in the folder `out`, with the maps in fields.nc.

    Attributes
    ----------
    tables
        Every table, by the name of its CSV file without the ending.
    answer
        The result in words, as the report opens.
    warnings, skipped
        What to know before using the numbers, and what could not be done.
    """

    out: Path
    tables: Mapping[str, pd.DataFrame]
    answer: Sequence[str]
    warnings: Sequence[str]
    skipped: Sequence[str]

    @property
    def losses(self) -> pd.DataFrame:
        return self.tables["losses"]

    @property
    def loss_split(self) -> pd.DataFrame:
        return self.tables["loss_split"]

    @property
    def wakes(self) -> pd.DataFrame:
        return self.tables["wakes"]

    @property
    def sites(self) -> pd.DataFrame:
        return self.tables["sites"]


def _check_early(setup: Setup) -> None:
    """Whatever can be refused or warned of before the long pass."""
    study = setup.study
    for case in study.weights:
        runs = [setup.runs[case, name] for name in study.runs]
        shared_times(
            setup.where(case), runs, {run.name: after_spin_up(run.run, study.spin_up) for run in runs}
        )
    for split in study.splits:
        check_split(setup, split)
    audit(study, setup.runs)
    if study.engineering_models:
        from wrfpost.analysis.engineering.pywake import require_pywake

        require_pywake()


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


def _provenance(frames: Frames, tables: Tables) -> dict[str, Any]:
    setup = frames.setup
    return {
        "study": setup.path.absolute(),
        "settings": setup.study.model_dump(mode="json") | {"hub_height": setup.hub_height},
        "stability_cell": {"i": setup.centre[1] + 1, "j": setup.centre[0] + 1},
        "frames": tables["frames"].to_dict("records"),
        "gaps": {
            case: [list(map(stamp, gap)) for gap in gaps(p.times.to_numpy())]
            for case, p in frames.paired.items()
        },
        "dropped_turbines": setup.dropped,
        "skipped": setup.skipped,
        "runs": [_describe(run) for run in setup.runs.values()],
    }


def _findings(
    frames: Frames, tables: Tables, pictures: Mapping[str, Path], blocks: Mapping[str, list[Block]]
) -> Findings:
    setup, study = frames.setup, frames.setup.study
    return Findings(
        name=study.name,
        description=study.description,
        tables=tables,
        pictures=pictures,
        blocks=blocks,
        run=setup.main_run,
        reference=study.reference,
        farms=setup.fleets[setup.main_run].farms,
        weights=study.weights if study.cases else {},
        periods={case: paired.times for case, paired in frames.paired.items()},
        grid=str(setup.grid),
        height=f"model level {study.hub_level}" if study.hub_level else f"{setup.hub_height:g} m",
        rotor=setup.rotor,
        classes=setup.classes.describe(),
        settings=study.model_dump(include={"thresholds", "edge_cells", "spin_up", "jets"}),
        skipped=setup.skipped,
    )


def _run(
    study: Study, path: Path, folder: OutputFolder, pool: Pool, skip_damaged: bool, figures: bool
) -> StudyResults:
    setup = set_up(study, path, folder.root / "cache", pool, skip_damaged=skip_damaged)
    _check_early(setup)
    outside = read_outside(setup)
    needs = study_needs(setup, outside.cells)
    sections = add_sections(setup, needs)
    frames = pair_frames(setup, fill_cache(setup, needs, pool, skip_damaged=skip_damaged)[0])
    tables = analyse(frames, sections, outside, pool, folder.path("fields.nc"))
    for name, table in tables.items():
        folder.write_table(f"{name}.csv", table)
    blocks, pictures = {}, {}
    if lack := setup.lacking([study.reference], ("QKE", "PBLH")):
        setup.skip(f"The emulator of wake extent: {lack}.")
    else:
        leading = (series := tables["wake_series"])["run"] == setup.main_run
        own, others = (study_emulator(series[rows], folder, figures=figures) for rows in (leading, ~leading))
        blocks["emulator"] = [*own, Folded("Other runs", others)]
    if outside.observed:
        blocks["validation"] = validation_blocks(frames, outside, folder, figures=figures)
    if figures:
        from wrfpost.workflows.study.results.figures import draw_figures

        pictures = draw_figures(frames, tables, folder)
    report = study_report(_findings(frames, tables, pictures, blocks), folder.warnings)
    folder.write_text("report.html", report.html())
    folder.write_provenance(_provenance(frames, tables))
    return StudyResults(folder.root, tables, report.answer, folder.warnings, setup.skipped)


def run_study(
    study: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    skip_damaged: bool = False,
    figures: bool = True,
    overwrite: bool = False,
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
        Whether to draw the figures.
    overwrite
        Whether to replace files in `out` that wrfpost did not write, or that were edited.

    Returns
    -------
    StudyResults
    """
    path = Path(study)
    settings = read_settings(Study, path)
    with output_folder(out, "run", overwrite=overwrite) as folder, Pool(workers, scheduler) as pool:
        return _run(settings, path, folder, pool, skip_damaged, figures)
