"""The steps of a study, from its inputs to its report."""

import contextlib
import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.calendar import gaps, stamp
from wrfpost.core.output import OutputFolder
from wrfpost.core.tables import Tables, pieces_of
from wrfpost.extraction.pool import Pool
from wrfpost.plots.studio import Studio
from wrfpost.study.analyse import analyse, sum_up
from wrfpost.study.fill import fill_cache
from wrfpost.study.found import Found
from wrfpost.study.gallery import Gallery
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


def _set_up(inputs: Inputs, found: Found) -> dict[str, Any]:
    """The part of the provenance that figures are drawn from."""
    return {
        "study": inputs.path.absolute(),
        "settings": inputs.study.model_dump(mode="json") | {"hub_height": inputs.main.hub_height},
        "leading_run": inputs.main.name,
        "rotor_m": inputs.main.rotor,
        "site": found.site,
        "outlines": {name: each.geometry.wkt for name, each in inputs.main.farms.outlines.items()},
    }


def _provenance(inputs: Inputs, found: Found) -> dict[str, Any]:
    return _set_up(inputs, found) | {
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


def take_steps(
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
    tables = Tables(found.tables.held)
    with contextlib.closing(Saved(folder.staging, tables, _set_up(inputs, found))) as saved:
        gallery = Gallery(saved, studio)
        gallery.start_maps()
        found = sum_up(plan, found)
        tables.held |= found.tables.held
        report = study_report(plan.topics_of(inputs.main.name), found, gallery)
    for name, table in found.tables.held.items():
        folder.write_pieces(f"{name}.csv", pieces_of(table))
    studio.finish()
    folder.write_text("report.html", report.html())
    folder.write_provenance({"answer": report.answer} | _provenance(inputs, found))
    skipped = list(map(str, found.skipped))
    return StudyResults(folder.root, found.tables, report.answer, folder.warnings, skipped)
