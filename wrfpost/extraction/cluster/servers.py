"""A dask scheduler and workers that admit only each other, and serve no web pages.

Whoever can talk to one of them can run code as its owner. So each connection must show a certificate that
is made for this cluster alone.
"""

import contextlib
import logging
import os
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Scheduler, SchedulerPlugin, Security, SpecCluster, Worker

from wrfpost.core.errors import WrfpostError
from wrfpost.core.host import keep_freed_memory

_SAME_EVENT_SECONDS = 10.0


@dataclass(frozen=True)
class WorkerState:
    """A worker, as the scheduler sees it. `job` is the name of the job that started it."""

    address: str
    job: str
    threads: int
    is_paused: bool
    is_busy: bool
    last_heard: float
    tasks_done: int


def job_of(worker_name: object) -> str:
    """Dask names the workers of job7 'job7' if there is one, and else 'job7-0', 'job7-1' and so on."""
    return str(worker_name).partition("-")[0]


class Attendance(SchedulerPlugin):
    """How many tasks are done, which jobs did one, and which had a worker that connected."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._done_by_worker = Counter[str]()
        self.done = 0
        self.worked: set[str] = set()
        self.connected: set[str] = set()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.connected.add(job_of(scheduler.workers[worker].name))

    def transition(self, key: object, start: str, finish: str, *_: Any, **details: Any) -> None:
        worker = self._scheduler.workers.get(details.get("worker"))
        if worker is not None and finish == "memory":
            self._done_by_worker[worker.address] += 1
            self.done += 1
            self.worked.add(job_of(worker.name))

    async def workers(self) -> list[WorkerState]:
        """The workers that are connected now. It must run in the scheduler's event loop."""
        return [
            WorkerState(
                address=worker.address,
                job=job_of(worker.name),
                threads=worker.nthreads,
                is_paused=worker.status.name == "paused",
                is_busy=bool(worker.processing),
                last_heard=worker.last_seen,
                tasks_done=self._done_by_worker[worker.address],
            )
            for worker in self._scheduler.workers.values()
        ]


class PrivateScheduler(Scheduler):
    """A scheduler that serves pages only if it is given a `dashboard_address`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._last_loss = -_SAME_EVENT_SECONDS
        self.attendance = Attendance(self)
        self.add_plugin(self.attendance, name="wrfpost-attendance")

    def start_http_server(self, routes: Any, dashboard_address: str | None, **options: Any) -> None:
        """Without a dashboard, dask would still serve its logs and a proxy to anyone."""
        if dashboard_address:
            super().start_http_server(routes, dashboard_address, **options)

    async def remove_worker(
        self, address: str, *, stimulus_id: str, expected: bool = False, close: bool = True
    ) -> Any:
        """Count the workers that are lost together as one loss.

        Dask gives up on a task that was on four lost workers. When jobs meet their time limit, their
        workers go one after another, and a sound task may be handed to each of them in turn.
        """
        worker = self.workers.get(address)
        if worker is not None and worker.processing and not expected:
            expected = time.monotonic() - self._last_loss < _SAME_EVENT_SECONDS
            if not expected:
                self._last_loss = time.monotonic()
        return await super().remove_worker(address, stimulus_id=stimulus_id, expected=expected, close=close)


class PrivateWorker(Worker):
    """A worker that serves no pages. Its process is wrfpost's own."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        keep_freed_memory()
        super().__init__(*arguments, **options | {"dashboard": False})

    def start_http_server(self, *_: Any, **__: Any) -> None:
        """Without a dashboard, dask would still serve its metrics to anyone."""


def start_scheduler(options: dict[str, Any], stack: contextlib.ExitStack) -> SpecCluster:
    """Start a scheduler with new credentials, in a thread of this process. No option can switch them off."""
    security = Security.temporary()
    fixed = {"security": security, "protocol": "tls://", "jupyter": False}
    fixed |= {"dashboard": False, "dashboard_address": None}
    if options.get("dashboard", bool(options.get("dashboard_address"))):
        fixed |= {
            "dashboard": True,
            "dashboard_address": options.get("dashboard_address") or "127.0.0.1:8787",
        }
    scheduler = {"cls": PrivateScheduler, "options": {"port": 0} | options | fixed}
    # The loss of a worker is told in wrfpost's own words, so dask's log is silenced while the cluster lasts.
    return stack.enter_context(
        SpecCluster(scheduler=scheduler, security=security, silence_logs=logging.CRITICAL)
    )


def private_folder(parent: Path | None, stack: contextlib.ExitStack) -> Path:
    """Make a folder that only this user can open, which lasts as long as the cluster."""
    try:
        folder = tempfile.TemporaryDirectory(
            prefix=".wrfpost-workers-", dir=parent, ignore_cleanup_errors=True
        )
    except OSError as error:
        raise WrfpostError(
            f"{parent or tempfile.gettempdir()}: the workers' credentials cannot be written here "
            f"({error.strerror}). Name another folder as "
            + ("shared-temp-directory in jobqueue.yaml." if parent else "TMPDIR.")
        ) from None
    return Path(stack.enter_context(folder))


def worker_options(security: Security, folder: Path) -> list[str]:
    """Write the credentials into a private folder, and give the options that `dask worker` needs for them."""
    options = ["--protocol", "tls", "--worker-class", f"{__name__}.{PrivateWorker.__name__}"]
    credentials = {
        "ca-file": security.tls_ca_file,
        "cert": security.tls_worker_cert,
        "key": security.tls_worker_key,
    }
    for name, text in credentials.items():
        path = folder / f"{name}.pem"
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as stream:
            stream.write(text)
        options += [f"--tls-{name}", str(path)]
    return options
