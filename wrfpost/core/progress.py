"""What a command says on standard error as it works: remarks, and a progress bar for long work."""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 30.0

_quiet = ContextVar("quiet", default=False)
_listeners: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("listeners", default=())


@contextmanager
def quietly(wanted: bool = True) -> Iterator[None]:
    """Within this block, `tell` and `progress` show nothing. Warnings are not affected."""
    token = _quiet.set(wanted)
    try:
        yield
    finally:
        _quiet.reset(token)


def tell(message: str) -> None:
    """Say something that is neither a result nor a warning, on standard error."""
    if not _quiet.get():
        print(message, file=sys.stderr, flush=True)


@contextmanager
def collect_readings(*, aloud: bool = False) -> Iterator[list[str]]:
    """Yield a list that gathers each line of `say_how_read` once. A command has them told `aloud` too."""
    lines: list[str] = []
    token = _listeners.set((*_listeners.get(), (lines, aloud)))
    try:
        yield lines
    finally:
        _listeners.reset(token)


def say_how_read(source: object, how: str) -> None:
    """State in one line how a file was understood. In a user's script, nobody listens."""
    line = "".join(c if c.isprintable() else " " for c in f"{source}: {how}")
    for lines, aloud in _listeners.get():
        if line not in lines:
            lines.append(line)
            if aloud:
                tell(f"read {line}")


def progress(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Pass items through. After a second, a terminal shows a bar; a log gets a line twice a minute."""
    if _quiet.get():
        yield from items
        return
    start = logged = time.monotonic()
    bar = None
    try:
        for done, item in enumerate(items, start=1):
            yield item
            now = time.monotonic()
            if bar is None and done < total and now - start > _QUIET_SECONDS and sys.stderr.isatty():
                from rich.console import Console
                from rich.markup import escape
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                task = bar.add_task(escape(label), total=total)
                bar.start()
            if bar is not None:
                bar.update(task, completed=done)
            elif now - logged > _LOG_SECONDS:
                logged = now
                left = math.ceil((now - start) / done * (total - done) / 60)
                tell(f"{label}: {done} of {total}, about {left} min left")
    finally:
        if bar is not None:
            bar.stop()
