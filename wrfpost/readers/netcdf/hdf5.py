"""netCDF-4, with h5py to find the chunks and libdeflate to inflate them outside HDF5's lock."""

import itertools
import math
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np

from wrfpost.core.compiled import has_loop
from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.readers.netcdf.store import Box, Store, Variable, library_lock, plain_attribute

_DEFLATE, _SHUFFLE = 1, 2
_FAST_FILTERS = ((_SHUFFLE, _DEFLATE), (_DEFLATE,))
_ATTRIBUTES = (
    "units",
    "calendar",
    "description",
    "long_name",
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "frame_crc32",
)


@dataclass
class _Layout:
    """How a variable is stored, and its chunks of the frame that was read last."""

    dataset: Any
    variable: Variable
    chunk: tuple[int, ...] | None
    filters: tuple[int, ...]
    inflated: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)


class Hdf5Store(Store):
    def __init__(self, path: Path) -> None:
        with library_lock():
            self._h5 = _open(path)
        super().__init__(path)
        self._layouts: dict[str, _Layout] = {}

    def close(self) -> None:
        with library_lock():
            self._layouts.clear()
            self._h5.close()
        super().close()

    @cached_property
    def names(self) -> frozenset[str]:
        try:
            with library_lock():
                return frozenset(self._h5)
        except (OSError, RuntimeError) as error:
            raise DamagedFile(f"{self.path}: its list of variables cannot be read ({error}).") from None

    def attribute(self, name: str) -> Any:
        try:
            with library_lock():
                return plain_attribute(self._h5.attrs.get(name))
        except (OSError, RuntimeError) as error:
            raise DamagedFile(f"{self.path}: its attributes cannot be read ({error}).") from None

    def variable(self, name: str) -> Variable:
        return self._layout(name).variable

    def dimensions(self, name: str) -> tuple[str, ...]:
        try:
            with library_lock():
                axes = self._layout(name).dataset.dims
                return tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in axes)
        except (OSError, KeyError, RuntimeError) as error:
            raise DamagedFile(f"{self.path}: the dimensions of {name} cannot be read ({error}).") from None

    def _layout(self, name: str) -> _Layout:
        if name not in self._layouts:
            try:
                with library_lock():
                    dataset = self._h5[name]
                    stored = dataset.attrs
                    attrs = {key: plain_attribute(stored[key]) for key in stored if key in _ATTRIBUTES}
                    plist = dataset.id.get_create_plist()
                    filters = tuple(plist.get_filter(n)[0] for n in range(plist.get_nfilters()))
                    variable = Variable(dataset.shape, dataset.dtype, attrs)
                    self._layouts[name] = _Layout(dataset, variable, dataset.chunks, filters)
            except (OSError, KeyError, RuntimeError) as error:
                raise DamagedFile(f"{self.path}: {name} cannot be read ({error}).") from None
        return self._layouts[name]

    def _is_fast(self, layout: _Layout) -> bool:
        numbers = layout.variable.dtype.kind in "iuf"
        return bool(numbers and layout.chunk and layout.filters in _FAST_FILTERS and not self.plain)

    def _locate(self, name: str, corner: tuple[int, ...]) -> Any:
        try:
            with library_lock():
                place = self._layout(name).dataset.id.get_chunk_info_by_coord(corner)
        except (OSError, RuntimeError) as error:
            raise DamagedFile(f"{self.path}: the index of {name} cannot be read ({error}).") from None
        if place.byte_offset is None:
            raise DamagedFile(f"{self.path}: part of {name} was never written.")
        return place

    def _bytes(self, name: str, corner: tuple[int, ...]) -> np.ndarray:
        """One chunk as (byte of the value, *its shape). Shuffled data are stored in just that order."""
        layout = self._layout(name)
        assert layout.chunk is not None
        if corner not in layout.inflated:
            if any(other[0] != corner[0] for other in layout.inflated):
                layout.inflated.clear()
            place = self._locate(name, corner)
            data: Any = np.empty(place.size, np.uint8)
            self._read_into(data, place.byte_offset)
            applied = [f for n, f in enumerate(layout.filters) if not place.filter_mask >> n & 1]
            width = layout.variable.dtype.itemsize
            size = math.prod(layout.chunk) * width
            try:
                flat = np.frombuffer(
                    deflate.zlib_decompress(data, size) if _DEFLATE in applied else data, np.uint8
                )
                if _SHUFFLE in applied:
                    layout.inflated[corner] = flat.reshape(width, *layout.chunk)
                else:
                    layout.inflated[corner] = np.moveaxis(flat.reshape(*layout.chunk, width), -1, 0)
            except (deflate.DeflateError, ValueError):
                raise DamagedFile(f"{self.path}: the compressed data of {name} are corrupt.") from None
        return layout.inflated[corner]

    def _read_fast(self, name: str, box: Box) -> np.ndarray | None:
        layout = self._layout(name)
        if layout.chunk is None or not self._is_fast(layout):
            return self._read_whole(name, box) if layout.filters in (*_FAST_FILTERS, ()) else None
        dtype = layout.variable.dtype
        values = np.empty([*(part.stop - part.start for part in box), dtype.itemsize], np.uint8)
        for corner, source, target in _overlaps(box, layout.chunk):
            planes = self._bytes(name, corner)
            if planes.ndim == 4 and len(planes) == 4:
                unshuffle(planes, values, source, target)
            elif planes.ndim == 5 and planes.shape[:2] == (4, 1):
                unshuffle(planes[:, 0], values[target[0].start], source[1:], target[1:])
            else:
                _join_bytes(planes, values, source, target)
        return values.view(dtype)[..., 0]

    def _read_whole(self, name: str, box: Box) -> np.ndarray:
        """Text and uncompressed variables, which h5py reads as fast as anything could."""
        try:
            with library_lock():
                return np.asarray(self._layout(name).dataset[box])
        except (OSError, RuntimeError) as error:
            raise DamagedFile(f"{self.path}: {name} cannot be read ({error}).") from None

    def _gather(self, name: str, box: Box, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        layout = self._layout(name)
        if layout.chunk is None or not self._is_fast(layout):
            return super()._gather(name, box, j, i)
        dtype, (height, width) = layout.variable.dtype, layout.chunk[-2:]
        values = np.empty([*(part.stop - part.start for part in box), j.size, dtype.itemsize], np.uint8)
        south, west = j - j % height, i - i % width
        for row, column in set(zip(south.tolist(), west.tolist(), strict=True)):
            inside = np.flatnonzero((south == row) & (west == column))
            for corner, source, target in _overlaps(box, layout.chunk[:-2]):
                planes = self._bytes(name, (*corner, row, column))[(slice(None), *source)]
                picked = planes[..., j[inside] - row, i[inside] - column]
                values[target][..., inside, :] = np.moveaxis(picked, 0, -1)
        return values.view(dtype)[..., 0]

    def fingerprint(self, name: str, *leading: int) -> tuple[int, ...]:
        """The sizes and last bytes of the compressed chunks, which end in a checksum of their contents."""
        layout = self._layout(name)
        if layout.chunk is None or not self._is_fast(layout):
            return super().fingerprint(name, *leading)
        ending, checksum = bytearray(4), 0
        for corner, _, _ in _overlaps(self._box(name, leading), layout.chunk):
            place = self._locate(name, corner)
            self._read_into(ending, place.byte_offset + place.size - len(ending))
            checksum = zlib.crc32(ending + place.size.to_bytes(8), checksum)
        return layout.variable.shape[-3], checksum


def _join_bytes(planes: np.ndarray, values: np.ndarray, source: Box, target: Box) -> None:
    for byte, plane in enumerate(planes):
        values[..., byte][target] = plane[source]


@has_loop
def unshuffle(planes: np.ndarray, values: np.ndarray, source: Box, target: Box) -> None:
    """`_join_bytes` for values of four bytes on (level, y, x)."""
    _join_bytes(planes, values, source, target)


def _overlaps(box: Box, chunk: tuple[int, ...]) -> list[tuple[tuple[int, ...], Box, Box]]:
    """For each chunk that a box touches: its corner, the part of it to take, and where that goes."""
    axes = []
    for part, size in zip(box, chunk, strict=True):
        spans = []
        for corner in range(part.start - part.start % size, part.stop, size):
            low, high = max(part.start, corner), min(part.stop, corner + size)
            spans.append(
                (corner, slice(low - corner, high - corner), slice(low - part.start, high - part.start))
            )
        axes.append(spans)
    return [
        (tuple(s[0] for s in spans), tuple(s[1] for s in spans), tuple(s[2] for s in spans))
        for spans in itertools.product(*axes)
    ]


def _open(path: Path) -> Any:
    """Open read-only, without HDF5's file lock if the file system will not give it."""
    for locking in (None, False):
        try:
            return h5py.File(path, "r", locking=locking, rdcc_nbytes=0)
        except OSError as error:
            cause = str(error)
        if "lock" not in cause.replace("block", "").replace(str(path), ""):
            state = "is cut off" if "truncated" in cause else "cannot be opened"
            raise DamagedFile(f"{path}: {state} ({cause}).")
    raise WrfpostError(
        f"{path}: HDF5 cannot lock this file ({cause}). Set HDF5_USE_FILE_LOCKING=FALSE and try again."
    )
