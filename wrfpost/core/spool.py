"""Setting long series aside in a temporary file, so that memory does not grow with sites and farms."""

import functools
import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

from wrfpost.core.errors import WrfpostError

Value = TypeVar("Value")

_IN_MEMORY = 1 << 20  # bytes, up to which no file is made


class Spool:
    """Its file has no name, and goes when nothing that was put in it is in use."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def put(self, value: Value) -> Callable[[], Value]:
        """Returns the function that reads the value back."""
        with self._lock:
            try:
                start = self._file.seek(0, os.SEEK_END)
                pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
            except OSError as error:
                raise WrfpostError(
                    f"{tempfile.gettempdir()}: cannot hold the study's series ({error.strerror}). Set TMPDIR "
                    "to a folder with more room."
                ) from None
        return functools.partial(self._get, start)

    def _get(self, start: int) -> Any:
        with self._lock:
            self._file.seek(start)
            return pickle.load(self._file)
