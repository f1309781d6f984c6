"""Running tasks in order with few in flight: in threads, in local processes, or on a dask cluster."""

import contextlib
import itertools
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from operator import methodcaller
from typing import TYPE_CHECKING, Any, Self, TypeVar

from wrfpost.core.errors import WrfpostError
from wrfpost.core.host import is_command_line, keep_freed_memory
from wrfpost.extraction.forks import Forks, can_fork

if TYPE_CHECKING:
    from wrfpost.extraction.cluster.connection import Connection

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 4  # beyond this, threads wait for Python's lock
_SMALL_JOB = 2e8  # cells × frames that threads get through before processes would have started


class Pool:
    """Workers for one job. `scheduler` is an address, a scheduler file, 'slurm' or 'pbs'.

    The dask scheduler only ever holds a few tasks for each worker, however long the run is. A task whose
    worker is lost runs again, so running one twice must do no harm.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and workers < 1:
            raise WrfpostError(f"--workers is {workers}. Give 1 or more.")
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.workers = workers or min(cores, MOST_THREADS)
        self._scheduler = scheduler
        self._stack = contextlib.ExitStack()
        self._cluster: Connection | None = None

    def __enter__(self) -> Self:
        if is_command_line():
            keep_freed_memory()
        if self._scheduler:
            with contextlib.ExitStack() as stack:
                self._cluster = _connect(self._scheduler, self.workers, stack)
                self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def expect(self, cell_frames: float) -> None:
        """Say how much work is coming. Processes are started only if it is worth their start-up."""
        if self._cluster is None and self.workers > MOST_THREADS and cell_frames > _SMALL_JOB:
            from wrfpost.extraction.cluster.jobs import LocalLauncher
            from wrfpost.extraction.cluster.supervisor import Supervisor

            self._cluster = Supervisor(LocalLauncher(self.workers, self._stack), self.workers, self._stack)

    def map(
        self, task: Callable[[Item], Result], items: Iterable[Item], *, in_python: bool = False
    ) -> Iterator[Result]:
        """Yield each item's result, in the order of the items. Workers end with the pool at the latest.

        Tasks that spend their time `in_python` gain nothing from threads, so a command gives them to forks.
        Each of those goes through `items` again, which must do no harm.
        """
        # A traceback keeps a half-read generator alive, and its threads would go on using the netCDF library.
        return self._stack.enter_context(contextlib.closing(self._results(task, iter(items), in_python)))

    def _results(
        self, task: Callable[[Item], Result], items: Iterator[Item], in_python: bool
    ) -> Generator[Result, None, None]:
        if (cluster := self._cluster) is not None:
            yield from _in_order(
                items,
                submit=lambda item: cluster.submit(task, item),
                result=cluster.result,
                in_flight=lambda: 3 * max(cluster.threads, self.workers),
            )
            return
        first = deque(itertools.islice(items, self.workers))
        count = len(first)
        items = itertools.chain((first.popleft() for _ in range(count)), items)
        if count < 2:
            yield from map(task, items)
        elif in_python and can_fork():
            with contextlib.closing(Forks()) as forks:
                forks.start(task, items, count)
                yield from _in_order(
                    items, lambda _: forks.submit_next(), forks.result, lambda: 2 * count, lambda _: None
                )
        else:
            with ThreadPoolExecutor(count) as threads:
                yield from _in_order(
                    items, lambda item: threads.submit(task, item), Future.result, lambda: 2 * count
                )


def _in_order(
    items: Iterable[Item],
    submit: Callable[[Item], Any],
    result: Callable[[Any], Any],
    in_flight: Callable[[], int],
    cancel: Callable[[Any], object] = methodcaller("cancel"),
) -> Iterator[Any]:
    waiting = iter(items)
    pending = deque[Any]()
    try:
        while True:
            pending.extend(map(submit, itertools.islice(waiting, max(in_flight() - len(pending), 0))))
            if not pending:
                return
            yield result(pending.popleft())
    finally:
        for future in pending:
            with contextlib.suppress(Exception):  # the cluster may be what failed
                cancel(future)


def _connect(scheduler: str, workers: int, stack: contextlib.ExitStack) -> "Connection":
    from wrfpost.extraction.cluster.batch import BatchLauncher
    from wrfpost.extraction.cluster.connection import join_cluster
    from wrfpost.extraction.cluster.queues import BATCH_SYSTEMS
    from wrfpost.extraction.cluster.supervisor import Supervisor

    if scheduler.lower() in BATCH_SYSTEMS:
        return Supervisor(BatchLauncher(scheduler.lower(), stack), workers, stack)
    return join_cluster(scheduler, stack)
