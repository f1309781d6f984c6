"""Job scripts: one for each folder, and one that submits them all."""

import math
import shlex
from collections.abc import Sequence
from functools import cache

import jinja2

from wrfpost.core.errors import WrfpostError
from wrfpost.namelists.case.compose import GEOG_LINK
from wrfpost.namelists.case.periods import Segment
from wrfpost.namelists.case.settings import Job
from wrfpost.namelists.checks.domains import LEAST_PATCH
from wrfpost.namelists.geometry import Domains
from wrfpost.namelists.releases import DATA

JOB_SCRIPT = "job.sh"
_LAUNCHERS = {"slurm": "srun", "pbs": "mpiexec", "none": ""}


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        comment_start_string="{##",
    )
    environment.filters["quote"] = shlex.quote
    return environment.from_string((DATA / name).read_text(encoding="utf-8"))


def _fits(ranks: int, domains: Domains) -> bool:
    """WRF divides a domain as squarely as it can, with the larger factor from south to north."""
    across = max(n for n in range(1, math.isqrt(ranks) + 1) if ranks % n == 0)
    return all(min(n.e_we // across, n.e_sn // (ranks // across)) >= LEAST_PATCH for n in domains.nests)


def tasks_per_node(job: Job, domains: Domains) -> int:
    """The MPI ranks on each node: as stated, or else the most, up to 32, that the domains allow."""
    for tasks in [job.tasks_per_node] if job.tasks_per_node else (32, 16, 8, 4, 2, 1):
        if _fits(job.nodes * tasks, domains):
            return tasks
    most = max((n for n in range(1, min(job.nodes * tasks, 20_000)) if _fits(n, domains)), default=1)
    raise WrfpostError(
        f"job: {job.nodes * tasks} MPI ranks leave under {LEAST_PATCH} cells a side for each on the smallest "
        f"domain, and WRF would stop. Use {most} ranks."
    )


def _directives(job: Job, name: str, tasks: int) -> list[str]:
    minutes = math.ceil(job.walltime.total_seconds() / 60)
    time = f"{minutes // 60:02d}:{minutes % 60:02d}:00"
    if job.scheduler == "slurm":
        given = {"job-name": name, "nodes": job.nodes, "ntasks-per-node": tasks, "time": time}
        given |= {"account": job.account, "partition": job.queue}
        lines = [f"--{key}={value}" for key, value in given.items() if value]
        return [f"#SBATCH {line}" for line in lines + job.directives]
    lines = [
        f"-N {name}",
        f"-l select={job.nodes}:ncpus={tasks}:mpiprocs={tasks}",
        f"-l walltime={time}",
        "-j oe",
        "-V",
    ]
    lines += [f"{flag} {value}" for flag, value in (("-A", job.account), ("-q", job.queue)) if value]
    return [f"#PBS {line}" for line in lines + job.directives] if job.scheduler == "pbs" else []


def job_text(job: Job, tasks: int, run: str, segment: Segment) -> str:
    """The script that takes one folder through WPS, real.exe and wrf.exe."""
    places = {
        "WRF_DIR": job.wrf_dir,
        "WPS_DIR": job.wps_dir,
        "GEOG_DIR": job.geog_dir,
        "GRIB_DIR": job.grib_dir,
    }
    return _template("job.sh.jinja").render(
        job=job,
        directives=_directives(job, "wrf." + segment.folder(run).replace("/", "."), tasks),
        places={name: place for name, place in places.items() if place},
        launcher=_LAUNCHERS[job.scheduler] if job.launcher is None else job.launcher,
        geog_link=GEOG_LINK,
        previous=segment.previous,
        start=segment.start,
    )


def submit_text(job: Job, folders: Sequence[tuple[str, bool]]) -> str:
    """The script that submits folders in order. Each comes with whether it waits for the one before."""
    return _template("submit.sh.jinja").render(scheduler=job.scheduler, folders=folders, script=JOB_SCRIPT)
