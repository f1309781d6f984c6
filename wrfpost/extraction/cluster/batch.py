"""Workers as jobs of a batch system. dask-jobqueue writes their scripts, from the user's jobqueue.yaml."""

import contextlib
import importlib
import os
import shlex
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

import dask
from distributed.utils import get_ip

from wrfpost.core.errors import WrfpostError
from wrfpost.extraction.cluster.clerk import Clerk, cluster_options
from wrfpost.extraction.cluster.jobs import Job, Launcher, Stage, log_ending
from wrfpost.extraction.cluster.queues import BATCH_SYSTEMS
from wrfpost.extraction.cluster.servers import private_folder

_LOG_DELAY_SECONDS = 5  # PBS delivers a log after its job's end, and a network disk may show it late


def _import_jobqueue(system: str) -> Any:
    """Import dask-jobqueue's module for a batch system, and undo its claim to Ctrl-C.

    As it is imported it sets a handler that exits with status 0, as if the work were done.
    """
    if "dask_jobqueue" not in sys.modules and threading.current_thread() is not threading.main_thread():
        raise WrfpostError(
            f"--scheduler {system}: dask-jobqueue can be imported only in the main thread. Import "
            "dask_jobqueue there before you start this thread."
        )
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        return importlib.import_module(f"dask_jobqueue.{system}")
    except ImportError:
        raise WrfpostError(
            f"--scheduler {system} needs dask-jobqueue. Install it with: pip install 'wrfpost[hpc]'"
        ) from None
    except SystemExit as stop:
        if stop.code is None:  # Ctrl-C met that handler before the import was over
            raise KeyboardInterrupt from None
        raise
    finally:
        if on_interrupt is not None and signal.getsignal(signal.SIGINT) is not on_interrupt:
            signal.signal(signal.SIGINT, on_interrupt)


class BatchLauncher(Launcher):
    """Submits jobs to Slurm or PBS."""

    noun = "job"
    longest_poll_seconds = 30.0

    def __init__(self, system: str, stack: contextlib.ExitStack) -> None:
        self.label = f"--scheduler {system}"
        self.settings = f"jobqueue > {system} in ~/.config/dask/jobqueue.yaml"
        self._name = system
        self._system = BATCH_SYSTEMS[system]
        self._job_class = getattr(_import_jobqueue(system), self._system.job_class)
        self._cluster_options: list[str] = []
        self.workers_per_job = self._describe_job("trial", "tls://scheduler", []).worker_processes
        self.scheduler_options = self._scheduler_options()
        self._log_folder = Path(self._setting("log-directory") or ".").absolute()
        shared = os.path.expandvars(str(self._setting("shared-temp-directory") or self._log_folder))
        self.folder = private_folder(Path(shared).expanduser().absolute(), stack)
        self._clerk = Clerk(self._job_class.submit_command, self._job_class.cancel_command, str(self.folder))

    def _setting(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self._name}.{key}", None)

    def _scheduler_options(self) -> dict[str, Any]:
        """The user's options. The scheduler listens only at the address that the workers are given."""
        given = self._setting("scheduler-options") or {}
        if not isinstance(given, dict):
            raise self._refusal("scheduler-options must hold keys and values")
        options = {key.replace("-", "_"): value for key, value in given.items()}
        if options.get("host") or options.get("interface"):
            return options
        if interface := self._setting("interface"):
            return options | {"interface": interface}
        return options | {"host": get_ip()}

    def _refusal(self, reason: object) -> WrfpostError:
        return WrfpostError(
            f"{self.label}: no job could be submitted ({str(reason).strip()}). Check cores, memory, queue "
            f"and account under {self.settings}."
        )

    def _describe_job(self, name: str, address: str, options: list[str]) -> Any:
        try:
            extra = self._setting("worker-extra-args") or self._setting("extra") or []
            quoted_options = [shlex.quote(option) for option in options]
            job = self._job_class(address, name=name, worker_extra_args=extra + quoted_options)
        except (ValueError, TypeError, ZeroDivisionError, OSError) as error:
            raise self._refusal(str(error).partition(", for example")[0]) from None
        if not 1 <= job.worker_processes <= job.worker_cores:
            raise self._refusal(f"processes is {job.worker_processes}, and cores is {job.worker_cores}")
        return job

    def start(self, name: str, address: str, options: list[str]) -> Job:
        script = self.folder / f"{name}.sh"
        script.write_bytes(os.fsencode(self._describe_job(name, address, options).job_script()))
        number, reply = self._clerk.ask(submit=str(script))
        if number is None:
            raise self._refusal(reply)
        self._cluster_options = cluster_options(reply)
        return Job(name, number)

    def update(self, jobs: list[Job]) -> None:
        statuses = self._system.statuses([job.number for job in jobs], self._cluster_options)
        for job in jobs:
            job.status = statuses.get(job.number, job.status)

    def stop(self, job: Job) -> None:
        self._clerk.ask(cancel=job.number, has_ended=job.status.stage in (Stage.ENDED, Stage.TIMED_OUT))

    def close(self) -> None:
        self._clerk.close()

    def log(self, job: Job) -> str:
        if job.status.stage is Stage.BLOCKED:
            return "It has no log."
        named = self._system.named_logs(job.number, self._cluster_options)
        patterns = [pattern.format(job.number) for pattern in self._system.log_patterns]
        for _ in range(_LOG_DELAY_SECONDS):
            usual = [path for pattern in patterns for path in self._log_folder.glob(pattern)]
            logs = [path for path in named + usual if path.is_file()]
            for path in logs:
                if ending := log_ending(path):
                    return f"Its log, {path}, ends:\n{ending}"
            time.sleep(1)
        if logs:
            return f"Its log, {logs[0]}, is empty."
        return f"It left no log in {self._log_folder}: check that the nodes can write there."
