"""A job is what starts one or more workers: a process on this machine, or a job of a batch system."""

import contextlib
import enum
import os
import signal
import subprocess
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wrfpost.extraction.cluster.connection import quoted
from wrfpost.extraction.cluster.servers import private_folder

_LOG_TAIL_BYTES = 1 << 16
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Stage(enum.Enum):
    UNKNOWN = enum.auto()
    QUEUED = enum.auto()
    BLOCKED = enum.auto()  # queued, for a reason that waiting will not cure
    RUNNING = enum.auto()
    TIMED_OUT = enum.auto()
    ENDED = enum.auto()


@dataclass(frozen=True)
class Status:
    """Where a job stands, and the system's own word for it."""

    stage: Stage
    word: str = ""


@dataclass(eq=False)
class Job:
    """`name` is what its workers are called, and `number` is what the system calls it."""

    name: str
    number: str
    status: Status = Status(Stage.UNKNOWN)
    earlier_failures: int = 0  # of the jobs in a row whose place it takes
    tasks_before: int = 0  # that the cluster had done when the job was started


class Launcher(ABC):
    """Starts, watches and stops the jobs of one cluster."""

    label: str  # how messages name the cluster
    noun: str  # and one of its jobs
    settings: str  # where the user can change them
    longest_poll_seconds: float
    workers_per_job: int
    scheduler_options: dict[str, Any]
    folder: Path  # private, and seen by the workers

    @abstractmethod
    def start(self, name: str, address: str, options: list[str]) -> Job:
        """Start a job whose workers join the scheduler at `address`, with these options of `dask worker`."""

    @abstractmethod
    def update(self, jobs: list[Job]) -> None:
        """Bring the jobs' status up to date, where it can be learnt."""

    @abstractmethod
    def stop(self, job: Job) -> None:
        """End a job, if it has not ended."""

    @abstractmethod
    def close(self) -> None:
        """End all jobs."""

    @abstractmethod
    def log(self, job: Job) -> str:
        """A sentence that quotes the end of the job's log, or says why it cannot."""


def log_ending(path: Path) -> str:
    """The last telling lines of a log file, or nothing if it cannot be read."""
    try:
        with path.open("rb") as stream:
            stream.seek(max(path.stat().st_size - _LOG_TAIL_BYTES, 0))
            return quoted(stream.read().decode(errors="replace").splitlines())
    except OSError:
        return ""


class LocalLauncher(Launcher):
    """Runs each worker as a program of its own, which does not import the user's script again."""

    noun = "worker process"
    settings = "this machine's free memory, or give fewer --workers"
    longest_poll_seconds = 0.0
    workers_per_job = 1

    def __init__(self, workers: int, stack: contextlib.ExitStack) -> None:
        self.label = f"--workers {workers}"
        self.scheduler_options = {"host": "127.0.0.1"}
        self.folder = private_folder(None, stack)
        self._processes: dict[Job, subprocess.Popen[bytes]] = {}

    def start(self, name: str, address: str, options: list[str]) -> Job:
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, *options]
        command += ["--name", name, "--host", "127.0.0.1", "--local-directory", str(self.folder)]
        # Without a nanny, a worker is one process. It holds no results that a memory limit could spill.
        command += ["--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--death-timeout", "60"]
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        with (self.folder / f"{name}.log").open("wb") as log:
            process = subprocess.Popen(
                command,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the process that started them
            )
        job = Job(name, str(process.pid), Status(Stage.RUNNING))
        self._processes[job] = process
        return job

    def update(self, jobs: list[Job]) -> None:
        for job in jobs:
            code = self._processes[job].poll()
            if code is not None:
                word = signal.strsignal(-code) if code < 0 else f"exit status {code}"
                job.status = Status(Stage.ENDED, word or "")

    def stop(self, job: Job) -> None:
        process = self._processes.pop(job)
        process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # it may be stuck on a disk that does not answer
            process.wait(5)

    def close(self) -> None:
        for job in list(self._processes):
            self.stop(job)

    def log(self, job: Job) -> str:
        ending = log_ending(self.folder / f"{job.name}.log")
        return f"Its log ends:\n{ending}" if ending else "Its log is empty."
