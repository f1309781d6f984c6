"""Handing NumPy's heaviest work to compiled loops, once a job has proved long enough to repay their start."""

import functools
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

WORTH_STARTING = 150_000_000  # values that NumPy gets through in the half second that Numba takes to start
_LEAST_VALUES = 20_000
_KINDS = "fB"  # single precision and bytes
_lock = threading.Lock()
_values_done = 0


@functools.cache
def _loops() -> ModuleType | None:
    try:
        return import_module("wrfpost.core.loops") if sys.byteorder == "little" else None
    except ImportError:  # Numba refuses a NumPy that is newer than it knows.
        return None


def expect_values(count: float) -> None:
    """A job that is known to be long enough need not prove it."""
    global _values_done
    if count > WORTH_STARTING:
        with _lock:
            _values_done += WORTH_STARTING


def loop_for(name: str, size: int) -> Callable[..., Any] | None:
    """A function of `core.loops` for work on so many values, if that is worth it."""
    global _values_done
    if size < _LEAST_VALUES:
        return None
    with _lock:
        _values_done += size
        return getattr(_loops(), name, None) if _values_done > WORTH_STARTING else None


def has_loop(function: Function) -> Function:
    """Marks a function whose twin of the same name in `core.loops` gives the same bits, faster.

    The twin is called only if every array is contiguous, and holds nothing but single precision or bytes.
    """

    @functools.wraps(function)
    def either(*arguments: Any) -> Any:
        arrays = [each for each in arguments if isinstance(each, np.ndarray)]
        fits = all(each.flags.c_contiguous and each.dtype.char in _KINDS for each in arrays)
        loop = loop_for(function.__name__, max(each.size for each in arrays)) if fits else None
        return (loop or function)(*arguments)

    return cast(Function, either)
