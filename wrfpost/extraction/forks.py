"""Workers that are forks of the command's own process.

Unlike threads they do not wait for Python's lock. Unlike new processes they start at once, and already hold
the task and its items, so that only results need be sent.

Each fork has a pipe of its own, so its death shows at any moment. In a `ProcessPoolExecutor` they would share
one, and a fork that was killed halfway through a result would leave the command waiting for the rest.
"""

import contextlib
import ctypes
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, cast

from wrfpost.core.errors import WrfpostError
from wrfpost.core.host import is_command_line

_SIGNAL_AT_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG in prctl.h
_TICKET = 8  # bytes, which a pipe hands to one reader whole


def can_fork() -> bool:
    """A fork would inherit any lock that another thread holds, and never see it released."""
    return sys.platform == "linux" and is_command_line() and threading.active_count() == 1


def _obey(parent: int) -> None:
    """Leave requests to stop to the parent, which stops in good order, and never outlive it."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(1)


class Forks:
    """Each fork goes through a copy of `items` by itself, and does those whose numbers it draws."""

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._done: dict[int, list[Any]] = {}
        self._drawn, self._tickets = multiprocessing.Pipe(duplex=False)
        self._answers: list[Connection] = []
        self._processes: list[Any] = []

    def start(self, task: Callable[[Any], Any], items: Iterator[Any], count: int) -> None:
        context = multiprocessing.get_context("fork")
        for _ in range(count):
            ours, theirs = multiprocessing.Pipe(duplex=False)
            self._answers.append(ours)
            process = context.Process(target=self._serve, args=(task, enumerate(items), theirs, os.getpid()))
            with theirs:
                process.start()
            self._processes.append(process)

    def _serve(
        self, task: Callable[[Any], Any], items: Iterator[tuple[int, Any]], answers: Connection, parent: int
    ) -> None:
        _obey(parent)
        self._hang_up()
        with contextlib.suppress(BrokenPipeError):
            while ticket := os.read(self._drawn.fileno(), _TICKET):
                wanted = int.from_bytes(ticket)
                try:
                    answers.send((wanted, task(next(item for n, item in items if n == wanted)), None))
                except Exception as error:
                    error.add_note(traceback.format_exc())
                    answers.send((wanted, None, error))

    def submit_next(self) -> int:
        number = next(self._numbers)
        os.write(self._tickets.fileno(), number.to_bytes(_TICKET))
        return number

    def result(self, wanted: int) -> Any:
        while wanted not in self._done:
            for pipe in wait(self._answers):
                try:
                    number, *answer = cast(Connection, pipe).recv()
                except (EOFError, OSError):
                    raise WrfpostError(
                        "A worker process was killed, perhaps for want of memory. Run the command again, "
                        "with fewer --workers."
                    ) from None
                self._done[number] = answer
        result, error = self._done.pop(wanted)
        if error:
            raise error
        return result

    def _hang_up(self) -> None:
        for pipe in (self._tickets, *self._answers):
            pipe.close()

    def close(self) -> None:
        """Each fork ends when it has done the task in hand."""
        self._hang_up()
        self._drawn.close()
        for process in self._processes:
            process.join()
