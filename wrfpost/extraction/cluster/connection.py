"""Handing tasks to a dask cluster, and waiting for their results with an eye on the workers."""

import asyncio
import concurrent.futures
import contextlib
import json
import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from datetime import timedelta
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.client import FutureCancelledError
from distributed.comm import CommClosedError

from wrfpost.core.errors import WrfpostError
from wrfpost.core.host import is_command_line, keep_freed_memory
from wrfpost.core.progress import tell
from wrfpost.core.text import read_text
from wrfpost.core.units import format_duration, parse_duration

STALL_VARIABLE = "WRFPOST_STALL_TIMEOUT"
START_AGAIN = "start again: a study resumes from its cache."
PAUSE_SECONDS = 30.0  # a worker that dask pauses for want of memory recovers in moments, or never

_CONNECT_SECONDS = 20
_LOOK_SECONDS = 1.0
_LONGEST_TICK_SECONDS = 5.0
_REMINDER_SECONDS = 600.0
_QUOTED_LINES = 12
_QUOTED_COLUMNS = 300


def spoken(seconds: float) -> str:
    return format_duration(timedelta(seconds=seconds))


def stall_seconds() -> float:
    """How long a worker may take to start, or to finish one task."""
    text = os.environ.get(STALL_VARIABLE) or "15min"
    try:
        seconds = parse_duration(text).total_seconds()
    except WrfpostError as error:
        raise WrfpostError(f"{STALL_VARIABLE}: {error}") from None
    if seconds < 1:
        raise WrfpostError(f"{STALL_VARIABLE} is {text}. Give a second or more, such as 30min.")
    return seconds


def quoted(lines: Iterable[str]) -> str:
    """The end of a log, indented. Dask's routine lines are left out, unless there are no others."""
    lines = [line.rstrip() for line in lines if line.strip()]
    telling = [line for line in lines if " - INFO - " not in line] or lines
    last = [line.expandtabs()[:_QUOTED_COLUMNS] for line in telling[-_QUOTED_LINES:]]
    return "\n".join("    " + "".join(c if c.isprintable() else "?" for c in line) for line in last)


class Stopwatch:
    """Times how long each of several conditions has lasted.

    Only time under watch counts, so no worker is blamed for the time that this process spent on other
    work, or suspended.
    """

    def __init__(self) -> None:
        self._last_look = time.monotonic()
        self._tick = 0.0
        self._before: dict[Hashable, float] = {}
        self._now: dict[Hashable, float] = {}

    def look(self) -> None:
        """Begin a new look. A condition that was not seen in the last one starts from zero."""
        now = time.monotonic()
        self._tick = min(now - self._last_look, _LONGEST_TICK_SECONDS)
        self._last_look = now
        self._before = self._now
        self._now = {}

    def lasted(self, *condition: Hashable) -> float:
        """Note that a condition holds, and give the seconds for which it has."""
        self._now[condition] = self._before[condition] + self._tick if condition in self._before else 0.0
        return self._now[condition]


class Connection(ABC):
    """A client of a cluster. `label` is how messages name the cluster."""

    def __init__(self, client: Client, label: str) -> None:
        self.client = client
        self.label = label
        self.threads = 0
        self._stall_seconds = stall_seconds()
        self._stopwatch = Stopwatch()
        self._next_look = 0.0
        self._said: dict[str, float] = {}

    @abstractmethod
    def _look_after_workers(self) -> None:
        """Count the workers' threads, mend what can be mended, and raise if the work cannot go on."""

    @abstractmethod
    def _evidence(self, worker_name: object) -> str:
        """Say what is known of why a worker died."""

    def submit(self, task: Callable[[Any], Any], item: Any) -> Future:
        return self.client.submit(_run, task, item, is_command_line(), pure=False)

    def result(self, future: Future) -> Any:
        """Wait for a task. Fetching it runs beside the watch, because its worker may freeze meanwhile."""
        fetching = asyncio.run_coroutine_threadsafe(_fetch(future), self.client.loop.asyncio_loop)
        try:
            self._look()
            while not concurrent.futures.wait([fetching], timeout=_LOOK_SECONDS).done:
                self._look()
            return fetching.result()
        except KilledWorker as error:
            raise WrfpostError(
                f"{self.label}: workers died or stalled {error.allowed_failures + 1} times on the same "
                f"task. Give the workers more memory or time, and {START_AGAIN} "
                + self._evidence(error.last_worker.name)
            ) from None
        except (FutureCancelledError, CommClosedError) as error:
            raise self._failure(error) from None
        finally:
            fetching.cancel()

    def _failure(self, error: Exception) -> WrfpostError:
        return WrfpostError(
            f"{self.label}: the dask scheduler was lost ({error}). Check its log, and {START_AGAIN}"
        )

    def _look(self) -> None:
        if time.monotonic() < self._next_look:
            return
        self._stopwatch.look()
        self._look_after_workers()
        self._next_look = time.monotonic() + _LOOK_SECONDS / 2
        if self.threads == 0:
            self._remind(self._waiting_message())

    def _remind(self, message: str) -> None:
        """Say why nothing is happening: when the reason is new, and again every so often."""
        if time.monotonic() - self._said.get(message, -math.inf) > _REMINDER_SECONDS:
            tell(message)
            self._said[message] = time.monotonic()

    def _waiting_message(self) -> str:
        return "Waiting for dask workers to start"


class GuestConnection(Connection):
    """A client of the user's own cluster, whose workers wrfpost can watch but not replace."""

    _has_had_workers = False

    def _look_after_workers(self) -> None:
        try:
            if self.client.scheduler is None:
                raise CommClosedError("the connection is closed")
            identity = self.client.sync(self.client.scheduler.identity, callback_timeout=self._stall_seconds)
        except OSError as error:
            raise self._failure(error) from None
        workers = identity["workers"]
        self.threads = sum(worker["nthreads"] for worker in workers.values())
        self._has_had_workers |= bool(workers)
        if not workers:
            if self._has_had_workers and self._stopwatch.lasted("deserted") > self._stall_seconds:
                raise WrfpostError(
                    f"{self.label}: its workers are gone, and none has come for "
                    f"{spoken(self._stall_seconds)}. Start new ones, or raise {STALL_VARIABLE}, and "
                    + START_AGAIN
                )
        elif all(worker["status"] == "paused" for worker in workers.values()):
            limit = min(PAUSE_SECONDS, self._stall_seconds)
            if self._stopwatch.lasted("paused") > limit:
                address = next(iter(workers))
                records = self.client.get_worker_logs(workers=[address])[address]
                raise WrfpostError(
                    f"{self.label}: all its workers have been paused for {spoken(limit)}, for want of "
                    f"memory. Give them more, and {START_AGAIN} The log of {address} ends:\n"
                    + quoted(text for _level, text in reversed(records))
                )

    def _evidence(self, worker_name: object) -> str:
        return f"The last was the worker {worker_name}, whose log may say why."


def _run(task: Callable[[Any], Any], item: Any, for_command: bool) -> Any:
    """The workers of a user's cluster may live in the user's own process, so only a command tunes them."""
    if for_command:
        keep_freed_memory()
    return task(item)


async def _fetch(future: Future) -> Any:
    return await future


def _address(scheduler: str, label: str) -> str:
    """The address that was given, or that a scheduler file holds."""
    if not os.path.isfile(scheduler):
        if ":" in scheduler:
            return scheduler
        raise WrfpostError(
            f"{label}: is no file, and no address such as tcp://node:8786. For a batch system, give slurm "
            "or pbs."
        )
    try:
        content = json.loads(read_text(Path(scheduler)))
    except json.JSONDecodeError:
        content = None
    address = content.get("address") if isinstance(content, dict) else None
    if not isinstance(address, str) or ":" not in address:
        raise WrfpostError(
            f"{label}: holds no scheduler's address. Give the JSON file that `dask scheduler` wrote, once it "
            "has started."
        )
    return address


def join_cluster(scheduler: str, stack: contextlib.ExitStack) -> Connection:
    """Connect to a running cluster, by its address or its scheduler file."""
    label = f"--scheduler {scheduler}"
    address = _address(scheduler, label)
    try:
        client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError) as error:
        raise WrfpostError(f"{label}: no dask scheduler answers there ({error}).") from None
    except (TypeError, RuntimeError) as error:
        raise WrfpostError(
            f"{label}: dask cannot connect ({error}). A scheduler that uses TLS needs your credentials, "
            "under distributed > comm > tls in dask's settings."
        ) from None
    return GuestConnection(client, label)
