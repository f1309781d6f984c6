"""A progress bar on standard error, for work that turns out to be long."""

import math
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 30.0


def progress(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
    """Pass items through. After a second, a terminal shows a bar; a log gets a line twice a minute."""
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
                print(f"{label}: {done} of {total}, about {left} min left", file=sys.stderr, flush=True)
    finally:
        if bar is not None:
            bar.stop()
