"""Paths that are not UTF-8. Python keeps a stand-in for each stray byte, which no UTF-8 text can hold."""

import contextlib
import re
from collections.abc import Iterator

from wrfpost.core.errors import WrfpostError

_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def encodable(text: str) -> str:
    """Escape the stand-ins, in the way that JSON reads back."""
    return text.encode(errors="backslashreplace").decode()


def _name_at_fault(error: BaseException | None) -> str | None:
    """The path, up to its first name with a stray byte, that caused an error or one that led to it."""
    while error is not None:
        if isinstance(error, UnicodeEncodeError) and _STRAY_BYTE.match(error.object, error.start):
            before = re.split("[\n\"']", error.object[: error.start])[-1]
            after = re.split("[\n\"'/]", error.object[error.start :])[0]
            return _STRAY_BYTE.sub(lambda byte: f"\\x{ord(byte[0]) & 0xFF:02x}", before + after)
        error = error.__context__
    return None


@contextlib.contextmanager
def stray_bytes_explained() -> Iterator[None]:
    """Explain the error of a library, such as netCDF's, that is given a path which is not UTF-8."""
    try:
        yield
    except ValueError as error:
        name = _name_at_fault(error)
        if name is None:
            raise
        raise WrfpostError(
            f"{name}: this name is not valid UTF-8, which netCDF and the files that wrfpost writes need. "
            "Rename it, or choose another."
        ) from None
