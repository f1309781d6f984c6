"""The state of each job of a case, from its history, WRF's logs and the scheduler."""

import os
import re
import socket
import subprocess
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from wrfpost.core.errors import WrfpostError, collect_warnings, warn
from wrfpost.namelists.case.jobs import JOB_SCRIPT
from wrfpost.namelists.folder import NAMELIST
from wrfpost.readers import job_logs
from wrfpost.readers.job_logs import Event
from wrfpost.readers.namelist import read_namelist

_PATIENCE = 60  # seconds for a scheduler to answer
_SLURM_AT_WORK = ("RUNNING", "COMPLETING", "CONFIGURING", "SUSPENDED")


@dataclass(frozen=True)
class _Live:
    """A job that the scheduler, or this machine, still has."""

    running: bool
    reason: str = ""
    folder: str = ""


def _ask(*command: str) -> str | None:
    try:
        answer = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_PATIENCE)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return None if answer.returncode else answer.stdout


def _slurm_jobs() -> dict[str, _Live] | None:
    answer = _ask("squeue", "--noheader", "--all", "--format=%i|%T|%r|%Z")
    if answer is None:
        return None
    rows = (line.strip().split("|", 3) for line in answer.splitlines() if line.count("|") >= 3)
    return {
        job: _Live(state in _SLURM_AT_WORK, reason, folder)
        for job, state, reason, folder in rows
        if reason != "DependencyNeverSatisfied"
    }


def _pbs_jobs() -> dict[str, _Live] | None:
    """qstat cuts the server's name short, so jobs go by number. The state is the last column but one."""
    answer = _ask("qstat")
    if answer is None:
        return None
    rows = (line.split() for line in answer.splitlines() if re.match(r"\d+\S*(\s+\S+){5}", line))
    return {row[0].split(".")[0]: _Live(row[-2] in ("R", "E")) for row in rows if row[-2] not in ("F", "C")}


def _process_lives(process: str) -> bool:
    try:
        os.kill(int(process), 0)
    except PermissionError:
        return True
    except (OSError, ValueError, OverflowError):
        return False
    return True


class _Schedulers:
    """Asks each scheduler once, and only if a job needs it."""

    def __init__(self) -> None:
        self.answers: dict[str, dict[str, _Live] | None] = {}

    def find(self, last: Event, folder: Path) -> _Live | None:
        """The job behind an event, if it lives. One that cannot be asked after is taken at its word."""
        as_recorded = _Live(last.kind != "submitted")
        host, _, process = last.job.rpartition(":")
        if host == socket.gethostname():
            return as_recorded if _process_lives(process) else None
        if host:
            warn(f"Jobs on {host} cannot be seen from here, so their state is the last that they recorded.")
            return as_recorded
        program = "qstat" if b"\n#PBS " in (folder / JOB_SCRIPT).read_bytes() else "squeue"
        if program not in self.answers:
            self.answers[program] = _pbs_jobs() if program == "qstat" else _slurm_jobs()
        jobs = self.answers[program]
        if jobs is None:
            warn(f"{program} gave no answer, so each job's state is the last that it recorded.")
            return as_recorded
        live = jobs.get(last.job.split(".")[0])
        # A run makes its own WPS where that is missing, so the job may be that of another folder.
        is_borrowed = not (folder / NAMELIST).is_file() and last.kind != "submitted"
        if live and live.folder and not is_borrowed and Path(live.folder).resolve() != folder.resolve():
            return None  # another job has inherited the id
        return live


def _period(folder: Path) -> tuple[datetime, datetime]:
    """From namelist.wps, which a job that goes on leaves as it is."""
    wps = read_namelist(folder / "namelist.wps")
    try:
        start, end = (datetime.fromisoformat(str(wps.values(key)[0])) for key in ("start_date", "end_date"))
    except (IndexError, ValueError):
        raise WrfpostError(f"{wps.path}: has no start_date or end_date. Run `wrfpost case` again.") from None
    return start, end


def _last_word(history: list[Event]) -> Event | None:
    """The last event of the job that was last submitted or started."""
    events = [event for event in history if event.kind != "checkpoint"]
    jobs = [event.job for event in events if event.kind in ("submitted", "started")]
    own = [event for event in events if jobs and event.job == jobs[-1]]
    # A job can start before its submission is recorded.
    return next((event for event in reversed(own) if event.kind != "submitted"), own[-1] if own else None)


def _state(folder: Path, last: Event | None, schedulers: _Schedulers) -> tuple[str, str]:
    """A folder's state, and what more there is to say."""
    has_finished = job_logs.wrf_has_finished if (folder / NAMELIST).is_file() else job_logs.wps_has_finished
    if has_finished(folder):
        return "finished", ""
    if last is None:
        cause = job_logs.cause_of_failure(folder)
        return ("failed", cause) if cause else ("not started", "")
    if last.kind == "finished":
        return "not started", "it finished once, and its output is gone"
    if last.kind == "failed":
        return "failed", " ".join(filter(None, (last.detail, job_logs.cause_of_failure(folder, last.detail))))
    if last.kind == "stopped":
        return "stopped", last.detail
    live = schedulers.find(last, folder)
    if live and live.running:
        return "running", last.detail
    if live:
        return "queued", {"Dependency": "waits for another job", "None": ""}.get(live.reason, live.reason)
    if last.kind == "submitted":
        return "not started", "it left the queue, as jobs do when one that they wait for stops early"
    cause = job_logs.cause_of_failure(folder, last.detail)
    return "failed", cause or "The job ended without a word: it was killed, or lost its node."


def _row(folder: Path, name: str, schedulers: _Schedulers) -> dict[str, object]:
    start, end = _period(folder)
    history = job_logs.read_history(folder)
    last = _last_word(history)
    state, detail = _state(folder, last, schedulers)
    progress = job_logs.wrf_progress(folder)
    reached = progress.reached if state != "not started" else None
    if state == "finished":
        reached = end
    hours_left = None
    if state == "running" and reached and progress.slowness:
        hours_left = progress.slowness * (end - reached).total_seconds() / 3600
    return {
        "folder": name,
        "state": state,
        "done_percent": 100 * ((reached - start) / (end - start)) if reached and end > start else None,
        "reached": reached,
        "hours_left": hours_left,
        "job": last.job if last else "",
        "detail": detail,
    }


def run_status(folder: str | Path) -> pd.DataFrame:
    """The state of every job in or below a folder that `prepare_case` wrote. It changes nothing.

    Parameters
    ----------
    folder
        The folder of the whole case, or any within it.

    Returns
    -------
    pandas.DataFrame
        A row for each folder, those of WPS first. `state` is one of: not started, queued, running, stopped,
        failed and finished. `reached` is the simulated time, and `done_percent` its share of the folder's
        period. `hours_left` is wall time, at the speed of the latest steps. `job` is the last job's id, and
        `detail` says what it is doing, or why it ended.

    Examples
    --------
    >>> import wrfpost
    >>> _ = wrfpost.prepare_case("namelists/starter.yaml", "starter", figures=False)
    >>> set(wrfpost.run_status("starter")["state"])
    {'not started'}
    """
    top = Path(folder)
    if not top.is_dir():
        raise WrfpostError(f"{top}: there is no such folder. Name the one that `wrfpost case` wrote.")
    names = [
        path.parent.relative_to(top)
        for path in top.rglob(JOB_SCRIPT)
        if path.with_name("namelist.wps").is_file()
    ]
    names = [name for name in names if not any(part.startswith(".") for part in name.parts)]
    if not names:
        raise WrfpostError(f"{top}: holds no {JOB_SCRIPT}. Name the folder that `wrfpost case` wrote.")
    names.sort(key=lambda name: ((top / name / NAMELIST).is_file(), name))
    schedulers = _Schedulers()
    with collect_warnings():  # so that each is given once
        table = pd.DataFrame(_row(top / name, name.as_posix(), schedulers) for name in names)
    return table.astype({"done_percent": float, "hours_left": float, "reached": "datetime64[s]"})
