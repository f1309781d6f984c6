"""Settings of the whole process. They are changed only where the process is wrfpost's own.

In a notebook or a script the process is the user's, and the library leaves it as it found it.
"""

import atexit
import contextlib
import functools
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from importlib import import_module
from types import SimpleNamespace
from typing import Any

# glibc's options for mallopt, by their numbers in malloc.h, and what each is set to.
_MALLOC_OPTIONS = {
    "trim threshold": (-1, 1 << 30),
    "top pad": (-2, 64 << 20),
    "mmap threshold": (-3, 32 << 20),
    "arenas": (-8, 1),  # so that a thread can reuse what another has freed
}
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")
_GARBAGE_AFTER = 20_000  # new objects
_ECHO_SECONDS = 1.0  # `timeout` and terminals may deliver one request to stop twice

_command_is_running = threading.Event()


class Stopped(SystemExit):
    """A signal asked the command to stop. The exit status is 128 plus its number, as in a shell."""

    def __init__(self, number: int) -> None:
        super().__init__(128 + number)
        self.signal = signal.Signals(number)


def is_command_line() -> bool:
    """Whether this process is running a command, and so is wrfpost's own."""
    return _command_is_running.is_set()


@functools.cache
def keep_freed_memory() -> None:
    """Have glibc reuse the arrays of one frame for the next. This cannot be undone.

    By default it hands them back to the kernel, and faulting them in again takes a quarter of the time.
    """
    import ctypes
    import platform

    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOC_OPTIONS.values():
            ctypes.CDLL(None).mallopt(option, value)


@functools.cache
def load_for_good(module: str) -> None:
    """Import a module that uses xarray, and keep all that this makes out of the searches for garbage."""
    gc.disable()
    try:
        import_module(module)
    finally:
        gc.freeze()
        gc.enable()
    _spare_xarray_imports()


def _spare_xarray_imports() -> None:
    """xarray loads dask and pint to ask whether an array is theirs. It is not, unless they are loaded."""
    compat: Any = import_module("xarray.namedarray.pycompat")
    if look_up := getattr(compat, "_get_cached_duck_array_module", None):
        needs = {"dask": "dask.array", "pint": "pint"}
        compat._get_cached_duck_array_module = lambda name: (
            SimpleNamespace(type=()) if name in needs and needs[name] not in sys.modules else look_up(name)
        )
    utils: Any = import_module("xarray.namedarray.utils")
    if is_of_dask := getattr(utils, "is_dask_collection", None):
        utils.is_dask_collection = lambda array: "dask" in sys.modules and is_of_dask(array)


@contextlib.contextmanager
def _stopping_in_good_order() -> Iterator[None]:
    """Turn a request to stop into `Stopped`, so that all is tidied up. A second request ends all at once."""
    first_request: float | None = None

    def stop(number: int, _frame: object) -> None:
        nonlocal first_request
        if first_request is None:
            first_request = time.monotonic()
            raise Stopped(number)
        if time.monotonic() - first_request > _ECHO_SECONDS:
            os._exit(128 + number)

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
                # A signal that is ignored, as under nohup, stays ignored.
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


@contextlib.contextmanager
def command_line() -> Iterator[None]:
    """Treat the process as wrfpost's own while a command runs."""
    # wrfpost does its own threading. A pool of BLAS threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects are made by imports and stay, so frequent searches for garbage among them are wasted.
    thresholds = gc.get_threshold()
    gc.set_threshold(_GARBAGE_AFTER, *thresholds[1:])
    atexit.register(gc.freeze)  # So are Python's last ones, which take a third of a second.
    _command_is_running.set()
    try:
        with _stopping_in_good_order():
            yield
    finally:
        _command_is_running.clear()
        gc.set_threshold(*thresholds)
