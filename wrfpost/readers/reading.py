"""The one line that says how a file was read."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context, ContextVar
from typing import Any, TypeVar

from wrfpost.core.errors import WrfpostWarning, collect_warnings, listing
from wrfpost.core.progress import say_how_read

_STAMPS = {
    "instant": "instants",
    "start": "starts of averages",
    "middle": "middles of averages",
    "end": "ends of averages",
}
_ALIKE = ("format", "station", "columns", "unit", "zone", "stamp", "heights")
Result = TypeVar("Result")
Pending = dict[str, tuple[list[str], str]]  # for each way of reading, the files and the words
_pending: ContextVar[Pending | None] = ContextVar("pending", default=None)


def place_words(lat: float, lon: float) -> str:
    """A place with its sides in letters, so that a lost sign stands out."""
    north = f"{abs(round(lat, 4)):.7g}° {'S' if lat < 0 else 'N'}"
    east = f"{abs(round(lon, 4)):.7g}° {'W' if lon < 0 else 'E'}"
    return f"{north}, {east}"


def reading_words(facts: Mapping[Any, Any]) -> str:
    """How a file was read, from its `format`, `columns`, `unit`, `zone`, `stamp`, `heights` and `place`."""
    parts = [facts[key] for key in ("format", "columns") if key in facts]
    parts += [f"{key} {facts[key]}" for key in ("unit", "heights", "place") if key in facts]
    if "zone" in facts:
        parts += [f"zone {facts['zone']}", f"times are {_STAMPS[facts['stamp']]}"]
    return "; ".join(parts)


@contextmanager
def one_line_for_like_files() -> Iterator[Pending]:
    """Hold back the lines until the block ends, so that a year of daily files makes one."""
    if (pending := _pending.get()) is not None:
        yield pending
        return
    pending = {}
    token = _pending.set(pending)
    try:
        yield pending
    finally:
        _pending.reset(token)
        for files, words in pending.values():
            say_how_read(listing(files, 1), f"{words}.")


def tell_reading(source: str, facts: Mapping[Any, Any]) -> None:
    """Say on the command line how a file was read. Files that lie over a kilometre apart get a line each."""
    place = [round(facts.get(axis, 0), 2) for axis in ("lat", "lon")]
    kind = repr([facts.get(key) for key in _ALIKE] + place)
    with one_line_for_like_files() as pending:
        files, _ = pending.setdefault(kind, ([], reading_words(facts)))
        if source not in files:
            files.append(source)


def unheard(read: Callable[[], Result]) -> tuple[Result, list[str]]:
    """The result of a reading and its warnings, of which neither the user nor a report hears."""

    def quietly() -> tuple[Result, list[str]]:
        with warnings.catch_warnings(), collect_warnings() as messages:
            warnings.simplefilter("ignore", WrfpostWarning)
            return read(), messages

    return Context().run(quietly)
