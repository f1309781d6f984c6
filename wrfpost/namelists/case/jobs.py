"""The jobs of a case, and their scripts: one for each folder, one that submits them, and one for ERA5."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any

import jinja2

from wrfpost.core.version import FORMAT_VERSION
from wrfpost.namelists.case import era5
from wrfpost.namelists.case.compose import GEOG_LINK, PREFIX, sst_text
from wrfpost.namelists.case.experiment import Folder
from wrfpost.namelists.case.model import Model
from wrfpost.namelists.case.periods import Segment
from wrfpost.namelists.case.ranks import Ranks
from wrfpost.namelists.case.settings import Case, Job
from wrfpost.namelists.releases import DATA

JOB_SCRIPT = "job.sh"
RESUME_MARK = "! added by job.sh to go on"
_LAUNCHERS = {"slurm": "srun", "pbs": "mpiexec", "none": ""}
_LONGEST_GAP_HOURS = 6  # in the GRIB files, unless the forcing's interval is longer
_OLDEST_SST_HOURS = 48
_WARNING_SECONDS = (10, 180)  # the least and the most time that a job gets to hand over


@dataclass(frozen=True)
class Task:
    """One folder over one segment. `period` counts the segments, and `wps` is the folder of its WPS job."""

    folder: Folder
    segment: Segment
    checkpoint: timedelta
    period: int
    wps: str

    @property
    def name(self) -> str:
        return self.segment.folder(self.folder.name)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(DATA),
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
        comment_start_string="{##",
        auto_reload=False,
    )
    environment.filters["quote"] = shlex.quote
    environment.filters["stamp"] = lambda time: time.strftime("%Y-%m-%d_%H:%M:%S")
    environment.filters["pattern"] = lambda time: time.strftime("%Y-%m-%d_%H?%M?00")  # with colons or without
    return environment


def _render(template: str, job: Job, **values: Any) -> str:
    common = {"job": job, "scheduler": job.scheduler, "format_version": FORMAT_VERSION}
    return _environment().get_template(f"{template}.jinja").render(common | values).rstrip("\n") + "\n"


def _directives(job: Job, name: str, tasks: int, extra: Sequence[str] = ()) -> list[str]:
    """The scheduler's options. The user's own come last, and so prevail."""
    minutes = math.ceil(job.walltime.total_seconds() / 60)
    time = f"{minutes // 60:02d}:{minutes % 60:02d}:00"
    name = name.replace("/", ".")
    if job.scheduler == "slurm":
        given = {"job-name": name, "nodes": job.nodes, "ntasks-per-node": tasks, "time": time}
        given |= {"account": job.account, "partition": job.queue}
        lines = [f"--{key}={value}" for key, value in given.items() if value]
        return [f"#SBATCH {line}" for line in (*lines, *extra, *job.directives)]
    lines = [
        f"-N {name}",
        f"-l select={job.nodes}:ncpus={tasks}:mpiprocs={tasks}",
        f"-l walltime={time}",
        "-j oe",
        "-V",
    ]
    lines += [f"{flag} {value}" for flag, value in (("-A", job.account), ("-q", job.queue)) if value]
    return [f"#PBS {line}" for line in lines + job.directives] if job.scheduler == "pbs" else []


def _places(**places: str | None) -> dict[str, str]:
    return {name: place for name, place in places.items() if place}


def _top(folder: str) -> str:
    """The way from a folder up to that of the whole case."""
    return "/".join(".." for _ in folder.split("/"))


def job_text(case: Case, task: Task, ranks: Ranks, domains: int) -> str:
    """The script that takes one folder through real.exe and wrf.exe."""
    job = case.job
    seconds = round(job.walltime.total_seconds())
    warning = min(max(seconds // 20, _WARNING_SECONDS[0]), _WARNING_SECONDS[1])
    launcher = _LAUNCHERS[job.scheduler] if job.launcher is None else job.launcher
    return _render(
        "job.sh",
        job,
        directives=_directives(job, f"wrf.{task.name}", ranks.per_node, [f"--signal=B:USR1@{warning}"]),
        places=_places(WRF_DIR=job.wrf_dir),
        launcher=f"{launcher} " if launcher else "",
        name=task.name,
        top=_top(task.name),
        wps=f"{_top(task.name)}/{task.wps}",
        segment=task.segment,
        domains=domains,
        lean=case.output.fields == "lean",
        checkpoint_minutes=task.checkpoint // timedelta(minutes=1),
        working_seconds=max(seconds - warning, 1),
        mark=RESUME_MARK,
    )


def wps_job_text(
    case: Case, model: Model, tasks: Sequence[Task], data: era5.Era5 | None, data_folder: str
) -> str:
    """The script that runs WPS, on one core, for the tasks of one period."""
    segment = tasks[0].segment
    folder = tasks[0].wps
    job = case.job.model_copy(update={"nodes": 1, **case.job.wps.model_dump(exclude_none=True)})
    sst = case.forcing.sst
    return _render(
        "wps.sh",
        job,
        directives=_directives(job, folder, 1),
        places=_places(
            WPS_DIR=job.wps_dir,
            GEOG_DIR=job.geog_dir,
            GRIB_DIR=job.grib_dir,
            SST_DIR=sst.dir if sst else None,
        ),
        top=_top(folder),
        runs=[task.name for task in tasks],
        segment=segment,
        geog_link=GEOG_LINK,
        prefix=PREFIX,
        longest_gap_hours=max(_LONGEST_GAP_HOURS, math.ceil(model.forcing_interval / timedelta(hours=1))),
        era5_files=data.files_for(segment) if data else [],
        era5_pattern=data.pattern if data else "",
        era5_folder=data_folder,
        era5_script=era5.SCRIPT,
        sst=sst,
        sst_namelist=sst_text(segment, timedelta(hours=_OLDEST_SST_HOURS)),
        oldest_sst_hours=_OLDEST_SST_HOURS,
    )


def submit_text(job: Job, tasks: Sequence[Task]) -> str:
    """The script that submits the tasks. The segments of one simulation must follow each other."""
    return _render("submit.sh", job, tasks=tasks)


def era5_text(job: Job, data: era5.Era5, data_folder: str) -> str:
    """The Python script that fetches a case's ERA5."""
    datasets: dict[str, dict[str, Sequence[str]]] = {
        dataset: {"variable": names} for dataset, names in era5.VARIABLES.items()
    }
    datasets[era5.ALOFT]["pressure_level"] = [str(level) for level in era5.LEVELS_HPA]
    beside = f"Path(__file__).resolve().parent / {data_folder!r}"
    return _render(
        "era5.py",
        job,
        script=era5.SCRIPT,
        size=f"{data.size / 1e9:,.3f} GB",
        folder=f"Path({job.grib_dir!r})" if job.grib_dir else beside,
        area=list(data.area),
        datasets=datasets,
        parts=data.parts,
    )
