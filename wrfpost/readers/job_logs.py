"""What a job leaves in its folder: its history, and the logs of WPS and WRF."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from wrfpost.core.version import check_format

HISTORY = "job.history"
_TAIL_BYTES = 60_000  # a year's log has a gigabyte
_WRF_LOGS = ("rsl.error.0000", "wrf.log")  # with MPI, and without
_STEP = re.compile(
    r"Timing for main.* time (\d{4}-\d\d-\d\d_\d\d:\d\d:\d\d) on domain +(\d+): +(\d+\.\d+) elapsed seconds"
)
_FATAL = re.compile(r"FATAL CALLED[^\n]*\n(?:\s*FATAL CALLED[^\n]*\n)?\s*([^\n]+)")
_SIGNS = (
    (r"points exceeded \w*_?cfl", "WRF went unstable (CFL). Shorten time_step."),
    (r"No space left on device|Disk quota exceeded", "The disk, or the quota, is full."),
    (r"oom-kill|oom_kill|Out Of Memory|Cannot allocate memory", "It ran out of memory."),
    (r"Segmentation fault|SIGSEGV", "It crashed with a segmentation fault."),
)
_ERROR_LINE = re.compile(r"^.*(?:ERROR|error while loading|runtime error|command not found).*$", re.MULTILINE)


@dataclass(frozen=True)
class Event:
    """One line of a history. `kind` is submitted, started, step, checkpoint, stopped, failed or finished."""

    job: str
    kind: str
    detail: str


@dataclass(frozen=True)
class Progress:
    """The simulated time that WRF has reached, and its wall time for each unit of simulated time."""

    reached: datetime | None = None
    slowness: float | None = None


def _tail(path: Path) -> str:
    """The end of a file that may be huge, growing or absent."""
    with suppress(OSError), path.open("rb") as stream:
        stream.seek(max(stream.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        return stream.read().decode(errors="replace")
    return ""


def read_history(folder: Path) -> list[Event]:
    """The latest events in a folder, from the oldest. A line that is still being written is left out."""
    text = _tail(folder / HISTORY)
    if stamp := re.match(r"# format_version: (\S+)\s", text):
        check_format(stamp[1], folder / HISTORY)
    rows = (line.rstrip("\r").split("\t", 3) for line in text.split("\n")[:-1])
    return [Event(*row[1:]) for row in rows if len(row) == 4]


def wrf_has_finished(folder: Path) -> bool:
    succeeded = any("SUCCESS COMPLETE WRF" in _tail(folder / name) for name in _WRF_LOGS)
    return succeeded and any(folder.glob("wrfout_d*"))


def wps_has_finished(folder: Path) -> bool:
    return "Successful completion" in _tail(folder / "metgrid.out") and any(folder.glob("met_em.d01.*"))


def wrf_progress(folder: Path) -> Progress:
    """From the latest steps in the log. The time of a step of d01 includes its nests'."""
    steps = [step for name in _WRF_LOGS for step in _STEP.findall(_tail(folder / name))]
    with suppress(ValueError):  # no date
        outer = [
            (datetime.fromisoformat(time), float(taken)) for time, domain, taken in steps if domain == "1"
        ]
        if len(outer) > 1 and outer[-1][0] > outer[0][0]:
            simulated = (outer[-1][0] - outer[0][0]).total_seconds()
            return Progress(outer[-1][0], sum(taken for _, taken in outer[1:]) / simulated)
        if steps:
            return Progress(datetime.fromisoformat(steps[-1][0]))
    return Progress()


def _logs_of(folder: Path, step: str) -> list[Path]:
    for program in ("geogrid", "ungrib", "metgrid"):
        if step.startswith(program):
            return [folder / f"{program}.out"]
    if step and not step.startswith(("real.exe", "wrf.exe")):
        return []
    # The rank that fails is seldom the first.
    return [*sorted(folder.glob("rsl.error.*")), folder / "wrf.log", folder / "real.log"]


def cause_of_failure(folder: Path, step: str = "") -> str:
    """What the logs say went wrong, if anything. `step` starts with the program's name, if that is known."""
    text = "\n".join(_tail(path) for path in _logs_of(folder, step))
    fatal = _FATAL.search(text)
    if not step and not fatal and "SIGSEGV" not in text:
        return ""  # nothing says that it has ended
    causes = [cause for pattern, cause in _SIGNS if re.search(pattern, text)][:1]
    # WRF's last words often only count the errors that it has listed before.
    error = _ERROR_LINE.search(text)
    said = fatal[1] if fatal and not (error and "check comments" in fatal[1]) else error and error[0]
    if said:
        causes.append(f"The log says: {' '.join(said.split())[:200]}")
    return " ".join(causes)
