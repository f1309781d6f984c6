"""Errors and warnings meant for the user, and help with wording them."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsInt


class WrfpostError(ValueError):
    """Bad input. The message names the file, the cause and the remedy."""


class DamagedFile(WrfpostError):
    """A file, or one frame of it, is cut off, corrupt or not a number. The rest of the run may be sound."""


class Incomplete(WrfpostError):
    """A file is sound, but leaves open something that the work needs, such as its coordinate system."""


class WrfpostWarning(UserWarning):
    """The answer stands, but whoever uses it should know this."""


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def warn(message: str) -> None:
    """Warn the user once, and keep the message for any report being made."""
    collectors = _collectors.get()
    repeated = any(message in seen for seen in collectors)
    for seen in collectors:
        if message not in seen:
            seen.append(message)
    if not repeated:
        warnings.warn(message, WrfpostWarning, stacklevel=2)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers each message passed to `warn` in this thread."""
    seen: list[str] = []
    token = _collectors.set((*_collectors.get(), seen))
    try:
        yield seen
    finally:
        _collectors.reset(token)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those beyond the first few."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def counted(number: SupportsInt, noun: str) -> str:
    """Write '1 frame' or '2 frames'."""
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the known ones."""
    by_lower = {str(item).lower(): str(item) for item in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"Choose from: {listing(by_lower.values(), 30)}." if by_lower else "There are none."
