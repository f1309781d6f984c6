"""Running tasks in order with few in flight: in threads, in local processes, or on a dask cluster."""

import contextlib
import itertools
import logging
import os
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self, TypeVar

from wrfpost.core.errors import WrfpostError
from wrfpost.core.host import is_command_line, keep_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 4  # beyond this, threads wait for Python's lock
_SMALL_JOB = 2e8  # cells × frames that threads get through before processes would have started
_BATCH_SYSTEMS = {"slurm": "SLURMCluster", "pbs": "PBSCluster"}
_CONNECT_SECONDS = 20


def _on_worker(task: Callable[[Item], Result], item: Item, may_tune: bool) -> Result:
    if may_tune:
        keep_freed_memory()
    return task(item)


def _start_worker(address: str, stack: contextlib.ExitStack) -> None:
    """Start a worker as a program of its own, which does not run the user's script again."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1", "--no-dashboard"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    worker = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
    stack.callback(worker.wait)
    stack.callback(worker.terminate)


class Pool:
    """Workers for one job. `scheduler` is an address, a scheduler file, 'slurm' or 'pbs'.

    The dask scheduler only ever holds a few tasks for each worker, however long the run is.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and workers < 1:
            raise WrfpostError(f"--workers is {workers}. Give 1 or more.")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = workers or min(cores, MOST_THREADS)
        self._scheduler = scheduler
        self._stack = contextlib.ExitStack()
        self._client: Any = None

    def __enter__(self) -> Self:
        if is_command_line():
            keep_freed_memory()
        if self._scheduler:
            with contextlib.ExitStack() as stack:
                self._client = _connect(self._scheduler, self.workers, stack)
                self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def expect(self, cell_frames: float) -> None:
        """Say how much work is coming. Processes are started only if it is worth their start-up."""
        if self._client is None and self.workers > MOST_THREADS and cell_frames > _SMALL_JOB:
            from distributed import Client, LocalCluster

            cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
            self._client = self._stack.enter_context(
                Client(self._stack.enter_context(cluster), set_as_default=False)
            )
            for _ in range(self.workers):
                _start_worker(cluster.scheduler_address, self._stack)

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield each item's result, in the order of the items."""
        if self._client is not None:
            yield from self._on_cluster(task, items)
        elif self.workers == 1:
            yield from map(task, items)
        else:
            with ThreadPoolExecutor(self.workers) as threads:
                yield from _in_order(lambda item: threads.submit(task, item), items, lambda: 2 * self.workers)

    def _on_cluster(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from distributed.comm import CommClosedError

        client = self._client
        may_tune = is_command_line() or self._scheduler in (None, *_BATCH_SYSTEMS)
        if not client.nthreads():
            print("Waiting for dask workers to start", file=sys.stderr, flush=True)
        try:
            yield from _in_order(
                lambda item: client.submit(_on_worker, task, item, may_tune, pure=False),
                items,
                lambda: 3 * max(sum(client.nthreads().values()), 1),
            )
        except (KilledWorker, FutureCancelledError, CommClosedError) as error:
            raise WrfpostError(
                f"The dask cluster failed ({error}). Check the workers' logs and memory, and start again: "
                "a study resumes from its cache."
            ) from None


def _in_order(
    submit: Callable[[Item], Any], items: Iterable[Item], in_flight: Callable[[], int]
) -> Iterator[Any]:
    waiting, pending = iter(items), deque[Any]()
    try:
        while True:
            pending.extend(map(submit, itertools.islice(waiting, max(in_flight() - len(pending), 0))))
            if not pending:
                return
            yield pending.popleft().result()
    finally:
        for future in pending:
            with contextlib.suppress(Exception):  # the cluster may be what failed
                future.cancel()


async def _submit(cluster: Any, workers: int) -> None:
    """Submit the jobs now, so that a refused one is an error and no long wait."""
    import asyncio

    from distributed.core import Status

    log = logging.getLogger("tornado.application")  # it would print the refusal again, as a traceback
    was_disabled, log.disabled = log.disabled, True
    try:
        cluster.scale(workers)
        await cluster
        for job in list(cluster.workers.values()):  # the cluster may not raise a failure, but the job does
            await job
    except Exception:
        for job in cluster.workers.values():
            job.status = Status.failed  # or else the cluster fails an assertion as it closes
        await asyncio.sleep(0.1)  # for the log's turn to pass
        raise
    finally:
        log.disabled = was_disabled


def _batch_cluster(system: str, workers: int, stack: contextlib.ExitStack) -> Any:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError:
        raise WrfpostError(
            f"--scheduler {system} needs dask-jobqueue. Install wrfpost with its extra: pip install '.[hpc]'."
        ) from None
    if signal.getsignal(signal.SIGINT) is not on_interrupt:  # dask-jobqueue replaces it as it is imported
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        cluster = stack.enter_context(getattr(dask_jobqueue, _BATCH_SYSTEMS[system])())
        cluster.sync(_submit, cluster, workers)
    except (ValueError, RuntimeError, OSError) as error:
        raise WrfpostError(
            f"--scheduler {system}: no job could be submitted ({str(error).strip()}). Check cores, memory, "
            f"queue and account under jobqueue > {system} in ~/.config/dask/jobqueue.yaml."
        ) from None
    return cluster


def _connect(scheduler: str, workers: int, stack: contextlib.ExitStack) -> Any:
    from distributed import Client

    if scheduler.lower() in _BATCH_SYSTEMS:
        target = {"address": _batch_cluster(scheduler.lower(), workers, stack)}
    elif Path(scheduler).is_file():
        target = {"scheduler_file": scheduler}
    elif ":" in scheduler:
        target = {"address": scheduler}
    else:
        raise WrfpostError(
            f"--scheduler {scheduler}: is no file, and no address such as tcp://node:8786. For a batch "
            "system, give slurm or pbs."
        )
    try:
        return stack.enter_context(Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise WrfpostError(f"--scheduler {scheduler}: no dask scheduler answers there ({error}).") from None
