"""What the readers of both netCDF formats offer, and the plain way to read that both fall back on."""

import contextlib
import sys
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from wrfpost.core.errors import DamagedFile

Box = tuple[slice, ...]
"""A slice with a start and a stop for each dimension."""

_FEW_POINTS = 8
PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_lock = threading.RLock()
_depth = threading.local()


@contextlib.contextmanager
def library_lock() -> Iterator[None]:
    """Hold this around every call of netCDF4 or h5py: neither C library is safe in threads.

    xarray's own lock is taken too, since it may be writing a result while dask reads for it.
    """
    theirs = getattr(sys.modules.get("xarray.backends.locks"), "HDF5_LOCK", None)
    nested = getattr(_depth, "held", False)
    with _lock, theirs if theirs and not nested else contextlib.nullcontext():
        _depth.held = True
        try:
            yield
        finally:
            _depth.held = nested


@dataclass(frozen=True)
class Variable:
    """`attrs` has the attributes that bear on the values. For those that describe it, see `Store.text`."""

    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]


class Stored(NamedTuple):
    """A frame of a 3-D field in single precision, where compiled loops can take it from level by level.

    That is a classic file's descriptor and an offset, or four chunks on (byte of the value, level, y, x).
    """

    file: int = -1
    offset: int = 0
    quarters: tuple[np.ndarray, ...] = (np.empty((0,) * 4, np.uint8),) * 4


class Store(ABC):
    """One open file. It serves one thread at a time; each thread opens its own."""

    plain = False

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("rb", buffering=0)
        self._library: Any = None

    @property
    @abstractmethod
    def names(self) -> frozenset[str]:
        """The names of the variables."""

    @abstractmethod
    def variable(self, name: str) -> Variable: ...

    @abstractmethod
    def text(self, name: str, key: str) -> str | None:
        """An attribute that describes a variable, such as its units."""

    @abstractmethod
    def dimensions(self, name: str) -> tuple[str, ...]:
        """The names of a variable's dimensions."""

    @abstractmethod
    def attribute(self, name: str) -> Any:
        """A global attribute as text or a number, or None."""

    @abstractmethod
    def _read_fast(self, name: str, box: Box) -> np.ndarray | None:
        """Stored values, or None where the variable's layout has no fast path."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()
        if self._library is not None:
            with library_lock():
                self._library.close()

    def read(self, name: str, *leading: int | slice, native: bool = True) -> np.ndarray:
        """Values as `variable[leading]` would give them: unpacked, and NaN where marked missing.

        Unless they must be `native`, their bytes may be left in the file's order, which saves a pass.
        """
        values = self._stored(name, self._box(name, leading))
        if native or values.dtype.isnative or not self.variable(name).attrs.keys().isdisjoint(PACKING):
            values = self._unpacked(name, values)
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in leading)]

    def read_as_stored(self, name: str, rows: slice) -> np.ndarray:
        return self._stored(name, self._box(name, (rows,)))

    def gather(self, name: str, leading: tuple[int | slice, ...], j: np.ndarray, i: np.ndarray) -> np.ndarray:
        """Values as `variable[*leading, j, i]` would give them, reading little else."""
        values = self._unpacked(name, self._gather(name, self._box(name, leading)[:-2], j, i))
        return values[tuple(slice(None) if isinstance(part, slice) else 0 for part in leading)]

    def is_as_wrf_stores(self, name: str) -> bool:
        """Whether a 3-D field lies as WRF itself writes it, so that it can be had `as_stored`."""
        variable = self.variable(name)
        return len(variable.shape) == 4 and variable.attrs.keys().isdisjoint(PACKING) and not self.plain

    @abstractmethod
    def as_stored(self, name: str, row: int, levels: slice) -> Stored:
        """A whole frame, once it is sure to have these levels."""

    def fingerprint(self, name: str, *leading: int) -> tuple[int, ...]:
        """A cheap sample of a 3-D field, to tell whether it is the same as in another file."""
        levels, rows, _ = self.variable(name).shape[-3:]
        return levels, zlib.crc32(self.read(name, *leading, min(1, levels - 1), rows // 2).tobytes())

    def ends_in_zeros(self, never_zero: frozenset[str]) -> bool:
        """Whether the file has its full length but not its last data, going by variables that cannot be zero.

        HDF5 keeps checksums and indexes among its data, so there it shows when they are read.
        """
        return False

    def _gather(self, name: str, box: Box, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        if 1 < j.size <= _FEW_POINTS < np.ptp(j):
            return np.concatenate([self._gather(name, box, j[[n]], i[[n]]) for n in range(j.size)], axis=-1)
        rows, columns = slice(int(j.min()), int(j.max()) + 1), slice(int(i.min()), int(i.max()) + 1)
        return self._stored(name, (*box, rows, columns))[..., j - rows.start, i - columns.start]

    def _box(self, name: str, leading: tuple[int | slice, ...]) -> Box:
        shape = self.variable(name).shape
        box = []
        for part, size in zip((*leading, *[slice(None)] * (len(shape) - len(leading))), shape, strict=True):
            start, stop = (part.start or 0, part.stop) if isinstance(part, slice) else (part, part + 1)
            if stop is not None and stop > size:
                raise DamagedFile(f"{self.path}: {name} is incomplete; its writer may have been stopped.")
            box.append(slice(int(start), size if stop is None else int(stop)))
        return tuple(box)

    def _stored(self, name: str, box: Box) -> np.ndarray:
        values = None if self.plain else self._read_fast(name, box)
        return self._read_plain(name, box) if values is None else values

    def _read_plain(self, name: str, box: Box) -> np.ndarray:
        import netCDF4

        try:
            with library_lock():
                if self._library is None:
                    self._library = netCDF4.Dataset(self.path)
                    self._library.set_auto_maskandscale(False)
                    self._library.set_auto_chartostring(False)
                return np.asarray(self._library[name][box])
        except (OSError, RuntimeError) as error:
            raise DamagedFile(f"{self.path}: {name} cannot be read ({error}).") from None

    def _read_into(self, buffer: Any, offset: int) -> None:
        view = memoryview(buffer).cast("B")
        self._file.seek(offset)
        while view.nbytes:
            count = self._file.readinto(view)
            if not count:
                raise DamagedFile(f"{self.path}: is cut off before byte {offset + view.nbytes:,}.")
            view = view[count:]

    def _unpacked(self, name: str, stored: np.ndarray) -> np.ndarray:
        if stored.dtype.kind not in "iuf":
            return stored
        attrs = self.variable(name).attrs
        native = np.dtype(stored.dtype.char)
        values = stored = stored.view(native) if stored.dtype.isnative else stored.astype(native)
        if attrs.keys().isdisjoint(PACKING):
            return values
        marks = [attrs[key] for key in ("_FillValue", "missing_value") if key in attrs]
        marks = [mark for mark in marks if isinstance(mark, int | float) and mark == mark]
        if "scale_factor" in attrs or "add_offset" in attrs:
            values = values * attrs.get("scale_factor", 1.0) + attrs.get("add_offset", 0.0)
        if marks and (missing := np.isin(stored, marks)).any():
            values = np.where(missing, np.nan, values)
        return values


def plain_attribute(value: Any) -> Any:
    """An attribute as text, a Python number, or an array if it has several values."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace").rstrip("\0") if isinstance(value, bytes) else value
