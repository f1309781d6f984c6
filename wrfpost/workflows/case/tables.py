"""The tables that describe a case: its runs, domains, jobs and disk."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from wrfpost.core.schemes import SCHEMES
from wrfpost.namelists.case.compose import folder_domains
from wrfpost.namelists.case.cost import Simulation
from wrfpost.namelists.case.experiment import Folder
from wrfpost.namelists.case.periods import Segment
from wrfpost.workflows.case.plan import Plan

_GB = 1e9
_CHECKPOINTS_AT_ONCE = 3  # the two that are kept, and one that is being written
_INTERMEDIATE_PER_GRIB = 2.0  # ungrib stores 4 bytes for GRIB's 2


def _simulation(plan: Plan, folder: Folder, segment: Segment) -> Simulation:
    return Simulation(plan.model, folder_domains(plan.model, folder).grids(), segment.length)


def _run_rows(plan: Plan) -> Iterator[dict[str, object]]:
    for segment in plan.segments:
        # After a restart the main stream skips the first frame, and the stream of lean output does not.
        first_frame = plan.output.lean or not segment.previous
        frames = segment.length // plan.output.interval + first_frame
        for folder in plan.folders:
            for domain, run in enumerate(folder.runs, start=len(plan.model.domains.nests)):
                farms = folder.layout.farms if folder.layout and run.scheme else ()
                yield {
                    "case": segment.case or "all",
                    "run": run.name,
                    "folder": segment.folder(folder.name),
                    "domain": domain,
                    "scheme": run.scheme,
                    "tke_factor": folder.tke_factor if run.scheme and SCHEMES[run.scheme].adds_tke else None,
                    "turbines": sum(farm.types.size for farm in farms),
                    "start": segment.start,
                    "end": segment.end,
                    "frames": frames,
                    "output_gb": frames * plan.output.frame_bytes / _GB,
                }


def run_table(plan: Plan) -> pd.DataFrame:
    """A row for each run in each folder."""
    return pd.DataFrame(_run_rows(plan))


def domain_table(plan: Plan) -> pd.DataFrame:
    """A row for each grid, from the outermost."""
    model = plan.model
    return pd.DataFrame(
        {
            "domain": number,
            "nx": grid.nx,
            "ny": grid.ny,
            "levels": model.keys["e_vert"],
            "dx_m": grid.dx,
            "time_step_s": step,
        }
        for number, (grid, step) in enumerate(
            zip(model.domains.grids(), model.time_steps, strict=True), start=1
        )
    )


def job_table(plan: Plan) -> pd.DataFrame:
    """A row for each folder in which WRF runs, with its estimated cost."""
    table = pd.DataFrame(
        {
            "folder": task.name,
            "wps_folder": task.wps,
            "ranks": plan.ranks.total,
            "checkpoint_h": task.checkpoint.total_seconds() / 3600,
            "core_hours": _simulation(plan, task.folder, task.segment).core_seconds / 3600,
        }
        for task in plan.tasks
    )
    return table.assign(wall_hours=table["core_hours"] / table["ranks"])


def disk_table(plan: Plan, output_gb: float) -> pd.DataFrame:
    """The disk that each kind of file takes at the most, if all jobs that can run at once do."""
    sizes: Counter[str] = Counter()
    if plan.era5:
        sizes["ERA5 in GRIB"] = plan.era5.size
        # ungrib holds two copies until it ends.
        sizes["ungrib's files, while WPS runs"] = round(2 * _INTERMEDIATE_PER_GRIB * plan.era5.size)
    for segment in plan.segments:
        sizes["geo_em and met_em"] += _simulation(plan, plan.widest, segment).wps_bytes()
    for task in plan.tasks:
        simulation = _simulation(plan, task.folder, task.segment)
        written = task.segment.length // task.checkpoint
        at_end = bool(written) and not task.segment.length % task.checkpoint
        # The segments of one simulation run one after another, so they hold checkpoints in turn.
        passing = 0 if task.segment.previous else min(written - at_end, _CHECKPOINTS_AT_ONCE)
        sizes["real.exe's files"] += simulation.real_bytes()
        sizes["restart files"] += (at_end + passing) * simulation.restart_bytes()
        sizes["logs"] += simulation.log_bytes()
    rows = {kind: size / _GB for kind, size in sizes.items()} | {"output": output_gb}
    return pd.DataFrame({"files": list(rows), "size_gb": list(rows.values())})
