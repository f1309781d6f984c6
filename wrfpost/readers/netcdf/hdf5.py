"""netCDF-4, with h5py to find the chunks and libdeflate to inflate them outside HDF5's lock."""

import contextlib
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import h5py
import numpy as np

from wrfpost.core.compiled import has_loop
from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.readers.netcdf.store import PACKING, Box, Store, Stored, Variable, library_lock, plain_attribute

Corner = tuple[int, ...]

_DEFLATE, _SHUFFLE = 1, 2
_FAST_FILTERS = ((_SHUFFLE, _DEFLATE), (_DEFLATE,))
_NUMBERS = (*PACKING, "frame_crc32")  # the attributes that reading values needs


@dataclass
class _Layout:
    """How a variable is stored, where its chunks lie, and those of the frame that was read last."""

    dataset: Any
    variable: Variable
    chunk: tuple[int, ...] | None
    filters: tuple[int, ...]
    places: dict[Corner, Any] = field(default_factory=dict)
    inflated: dict[Corner, np.ndarray] = field(default_factory=dict)


class Hdf5Store(Store):
    def __init__(self, path: Path) -> None:
        with library_lock():
            self._h5 = _open(path)
        super().__init__(path)
        self._layouts: dict[str, _Layout] = {}
        self._buffer = np.empty(0, np.uint8)  # for every read, so that it stays in the processor's cache

    def close(self) -> None:
        with library_lock():
            self._layouts.clear()
            self._h5.close()
        super().close()

    @contextlib.contextmanager
    def _reading(self, what: str) -> Iterator[None]:
        try:
            with library_lock():
                yield
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            raise DamagedFile(f"{self.path}: {what} cannot be read ({error}).") from None

    @cached_property
    def names(self) -> frozenset[str]:
        with self._reading("its list of variables"):
            return frozenset(self._h5)

    def attribute(self, name: str) -> Any:
        with self._reading("its attributes"):
            return plain_attribute(self._h5.attrs.get(name))

    def variable(self, name: str) -> Variable:
        return self._layout(name).variable

    def text(self, name: str, key: str) -> str | None:
        with self._reading(name):
            value = self._layout(name).dataset.attrs.get(key)
        return None if value is None else "" if isinstance(value, h5py.Empty) else str(plain_attribute(value))

    def dimensions(self, name: str) -> tuple[str, ...]:
        with self._reading(f"the dimensions of {name}"):
            axes = self._layout(name).dataset.dims
            return tuple(axis[0].name.lstrip("/") if len(axis) else "" for axis in axes)

    def _layout(self, name: str) -> _Layout:
        if name not in self._layouts:
            with self._reading(name):
                dataset = h5py.Dataset(h5py.h5d.open(self._h5.id, name.encode()), readonly=True)
                held = [key for key in _NUMBERS if h5py.h5a.exists(dataset.id, key.encode())]
                attrs = {key: plain_attribute(dataset.attrs[key]) for key in held}
                plist = dataset.id.get_create_plist()
                filters = tuple(plist.get_filter(n)[0] for n in range(plist.get_nfilters()))
                variable = Variable(dataset.shape, dataset.dtype, attrs)
                self._layouts[name] = _Layout(dataset, variable, dataset.chunks, filters)
        return self._layouts[name]

    def _is_fast(self, layout: _Layout) -> bool:
        numbers = layout.variable.dtype.kind in "iuf"
        return bool(numbers and layout.chunk and layout.filters in _FAST_FILTERS and not self.plain)

    def _locate(self, name: str, corners: Sequence[Corner]) -> list[Any]:
        """HDF5 goes through its whole index for any one chunk, so all are listed at once where it can."""
        layout = self._layout(name)
        if not layout.places.keys() >= set(corners):
            with self._reading(f"the index of {name}"):
                found: list[Any] = []
                if hasattr(index := layout.dataset.id, "chunk_iter"):
                    index.chunk_iter(found.append)
                else:
                    found += map(index.get_chunk_info_by_coord, corners)
            layout.places = {place.chunk_offset: place for place in found if place.byte_offset is not None}
        if not layout.places.keys() >= set(corners):
            raise DamagedFile(f"{self.path}: part of {name} was never written.")
        return [layout.places[corner] for corner in corners]

    def _inflate(self, name: str, place: Any) -> np.ndarray:
        layout = self._layout(name)
        assert layout.chunk is not None
        if len(self._buffer) < place.size:
            self._buffer = np.empty(place.size + place.size // 8, np.uint8)
        data: Any = self._buffer[: place.size]
        self._read_into(data, place.byte_offset)
        applied = [f for n, f in enumerate(layout.filters) if not place.filter_mask >> n & 1]
        width = layout.variable.dtype.itemsize
        try:
            if _DEFLATE in applied:
                data = np.frombuffer(deflate.zlib_decompress(data, math.prod(layout.chunk) * width), np.uint8)
            else:
                data = data.copy()
            if _SHUFFLE in applied:
                return data.reshape(width, *layout.chunk)
            return np.moveaxis(data.reshape(*layout.chunk, width), -1, 0)
        except (deflate.DeflateError, ValueError):
            raise DamagedFile(f"{self.path}: the compressed data of {name} are corrupt.") from None

    def _chunks(self, name: str, corners: Sequence[Corner]) -> Iterator[np.ndarray]:
        """Each chunk as (byte of the value, *its shape). Shuffled data are stored in just that order."""
        inflated = self._layout(name).inflated
        for corner, place in zip(corners, self._locate(name, corners), strict=True):
            if corner not in inflated:
                if next(iter(inflated), corner)[0] != corner[0]:
                    inflated.clear()
                inflated[corner] = self._inflate(name, place)
            yield inflated[corner]

    def _read_fast(self, name: str, box: Box) -> np.ndarray | None:
        layout = self._layout(name)
        if layout.chunk is None or not self._is_fast(layout):
            return self._read_whole(name, box) if layout.filters in (*_FAST_FILTERS, ()) else None
        dtype = layout.variable.dtype
        values = np.empty([*(part.stop - part.start for part in box), dtype.itemsize], np.uint8)
        pieces = _overlaps(box, layout.chunk)
        chunks = self._chunks(name, [piece.corner for piece in pieces])
        for (_, source, target), planes in zip(pieces, chunks, strict=True):
            if planes.ndim == 4 and len(planes) == 4:
                unshuffle(planes, values, source, target)
            elif planes.ndim == 5 and planes.shape[:2] == (4, 1):
                unshuffle(planes[:, 0], values[target[0].start], source[1:], target[1:])
            else:
                _join_bytes(planes, values, source, target)
        return values.view(dtype)[..., 0]

    def is_as_wrf_stores(self, name: str) -> bool:
        """WRF compresses each frame in four chunks side by side."""
        layout = self._layout(name)
        shape = layout.variable.shape
        return (
            super().is_as_wrf_stores(name)
            and min(shape[2:]) > 1
            and layout.chunk == (1, shape[1], (shape[2] + 1) // 2, (shape[3] + 1) // 2)
            and layout.filters == (_SHUFFLE, _DEFLATE)
            and layout.variable.dtype == "<f4"
        )

    def as_stored(self, name: str, row: int, levels: slice) -> Stored:
        pieces = _overlaps(self._box(name, (row, levels)), self._layout(name).chunk or ())
        chunks = self._chunks(name, [piece.corner for piece in pieces])
        return Stored(quarters=tuple(np.ascontiguousarray(planes[:, 0]) for planes in chunks))

    def _read_whole(self, name: str, box: Box) -> np.ndarray:
        """Text and uncompressed variables, which h5py reads as fast as anything could."""
        with self._reading(name):
            return np.asarray(self._layout(name).dataset[box])

    def _gather(self, name: str, box: Box, j: np.ndarray, i: np.ndarray) -> np.ndarray:
        layout = self._layout(name)
        if layout.chunk is None or not self._is_fast(layout):
            return super()._gather(name, box, j, i)
        dtype = layout.variable.dtype
        values = np.empty([dtype.itemsize, *(part.stop - part.start for part in box), j.size], np.uint8)
        tiles = _tiles(np.array([j, i], np.int64).tobytes(), *layout.chunk[-2:])
        pairs = list(itertools.product(_overlaps(box, layout.chunk[:-2]), tiles))
        chunks = self._chunks(name, [piece.corner + tile.corner for piece, tile in pairs])
        for (piece, tile), planes in zip(pairs, chunks, strict=True):
            # Indexing would go from level to level for each point. This goes through memory in order.
            starts = np.zeros((), np.intp)
            for part, stride in zip((slice(0, len(planes)), *piece.source), planes.strides, strict=False):
                starts = starts[..., None] + np.arange(part.start, part.stop) * stride
            picked = planes.ravel("K").take(starts[..., None] + tile.cells * planes.strides[-1])
            values[(slice(None), *piece.target, tile.points)] = picked
        return np.stack(list(values), axis=-1).view(dtype)[..., 0]

    def fingerprint(self, name: str, *leading: int) -> tuple[int, ...]:
        """The sizes and last bytes of the compressed chunks, which end in a checksum of their contents."""
        layout = self._layout(name)
        if layout.chunk is None or not self._is_fast(layout):
            return super().fingerprint(name, *leading)
        ending, checksum = bytearray(4), 0
        pieces = _overlaps(self._box(name, leading), layout.chunk)
        for place in self._locate(name, [piece.corner for piece in pieces]):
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


class _Piece(NamedTuple):
    """A chunk's corner, the part of it to take, and where that goes."""

    corner: Corner
    source: Box
    target: Box


def _overlaps(box: Box, chunk: tuple[int, ...]) -> list[_Piece]:
    """The pieces of the chunks that a box touches."""
    axes = []
    for part, size in zip(box, chunk, strict=True):
        spans = []
        for corner in range(part.start - part.start % size, part.stop, size):
            low, high = max(part.start, corner), min(part.stop, corner + size)
            spans.append(
                (corner, slice(low - corner, high - corner), slice(low - part.start, high - part.start))
            )
        axes.append(spans)
    return [_Piece(*zip(*spans, strict=True)) for spans in itertools.product(*axes)]


class _Tile(NamedTuple):
    """The corner of some chunks on (y, x), which of the points lie in them, and in which of their cells."""

    corner: Corner
    points: np.ndarray
    cells: np.ndarray


@lru_cache(maxsize=32)
def _tiles(points: bytes, height: int, width: int) -> list[_Tile]:
    """For points given as the bytes of their j and then their i. Every frame asks for the same."""
    j, i = np.frombuffer(points, np.int64).reshape(2, -1)
    south, west = j - j % height, i - i % width
    tiles = []
    for row, column in sorted(set(zip(south.tolist(), west.tolist(), strict=True))):
        inside = np.flatnonzero((south == row) & (west == column))
        tiles.append(_Tile((row, column), inside, (j[inside] - row) * width + i[inside] - column))
    return tiles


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
