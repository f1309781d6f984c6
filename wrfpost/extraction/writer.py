"""Writing netCDF-4 a piece at a time, so that no result need fit in memory."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import deflate
import h5py
import netCDF4
import numpy as np

from wrfpost.extraction.cf import FILE_ATTRIBUTES, PLACE_ATTRIBUTES, TIME_ATTRIBUTES, Variables, links
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.readers.netcdf.store import library_lock

_CHUNK_BYTES = 1 << 20
_FRAMES_HELD = 64
_SAMPLE_BYTES = 2048


class NetcdfWriter:
    """A new file with the given coordinates. Safe beside other threads that read or write.

    Variables are all defined before any is filled, since netCDF writes its header anew at each change-over.
    """

    def __init__(self, path: Path, coordinates: Variables, attrs: Mapping[str, Any]) -> None:
        with library_lock():
            self._file = netCDF4.Dataset(path, "w")
            self._file.setncatts({**FILE_ATTRIBUTES, **attrs})
        self._unfilled: dict[str, np.ndarray] = {}
        self.add_variables(coordinates)

    def add_variables(self, variables: Variables) -> None:
        """Small variables, which are held until the file is closed."""
        with library_lock():
            for name, (dimensions, given, attrs) in variables.items():
                values = np.asarray(given)
                self._add_dimensions(dimensions, values.shape)
                is_text = values.dtype.kind in "OU"
                variable = self._file.createVariable(name, str if is_text else values.dtype, dimensions)
                variable.setncatts(attrs)
                self._unfilled[name] = values.astype(object) if is_text else values

    def _add_dimensions(self, dimensions: tuple[str, ...], sizes: tuple[int | None, ...]) -> None:
        for name, size in zip(dimensions, sizes, strict=True):
            if name not in self._file.dimensions:
                self._file.createDimension(name, size)

    def _define(
        self, name: str, dimensions: tuple[str, ...], dtype: Any, attrs: Mapping[str, Any], **storage: Any
    ) -> None:
        variable = self._file.createVariable(name, dtype, dimensions, **storage)
        variable.set_var_chunk_cache(size=1)  # whole chunks are written, so a cache would only grow
        variable.set_auto_maskandscale(False)
        variable.setncatts(
            {**attrs, **({} if name in PLACE_ATTRIBUTES else links(dimensions, self._located()))}
        )

    def _located(self) -> set[str]:
        return set(self._file.variables)

    def put_map(
        self, name: str, place: Mapping[str, int], values: np.ndarray, attrs: Mapping[str, Any]
    ) -> None:
        """Store one map of a variable, at an index along each leading dimension. The others are NaN."""
        with library_lock():
            if name not in self._file.variables:
                chunks = (1,) * len(place) + values.shape
                storage = {"fill_value": np.nan, "chunksizes": chunks, "zlib": True, "complevel": 1}
                self._define(name, (*place, "y", "x"), np.float32, attrs, **storage)
            self._file[name][(*place.values(), ...)] = values.astype(np.float32)

    def annotate(self, name: str, attrs: Mapping[str, Any]) -> None:
        with library_lock():
            self._file[name].setncatts(attrs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with library_lock():
            if self._file.isopen():
                with self._file:
                    for name, values in self._unfilled.items():
                        self._file[name][...] = values


@dataclass(eq=False)
class _Growing:
    """A variable's frames that wait to fill a chunk, and the number before them."""

    per_chunk: int
    held: list[np.ndarray] = field(default_factory=list)
    written: int = 0


class FrameWriter(NetcdfWriter):
    """A file that grows by one frame of a `FieldSet` at a time, to `frames` at most if that is known."""

    def __init__(
        self,
        path: Path,
        fields: FieldSet,
        coordinates: Variables,
        attributes: Mapping[str, Mapping[str, Any]],
        attrs: Mapping[str, Any],
        *,
        frames: int = _FRAMES_HELD,
    ) -> None:
        super().__init__(path, coordinates, attrs)
        self._path = path
        self._frames = frames
        self._fields = fields
        self._attributes: dict[str, Any] = {"time": TIME_ATTRIBUTES, **attributes, **PLACE_ATTRIBUTES}
        self._growing: dict[str, _Growing] = {}

    def _located(self) -> set[str]:
        return super()._located() | set(self._fields.names)

    def append(self, time: np.datetime64, values: Values) -> None:
        frame = {"time": np.asarray(time.astype("datetime64[s]").astype(np.int64)), **values}
        for name, each in frame.items():
            self._append(name, each)
        for name, growing in self._growing.items():
            if len(growing.held) == growing.per_chunk:
                self._flush(name, growing)

    def _append(self, name: str, values: np.ndarray) -> None:
        """Small frames are gathered into chunks, since each write has a fixed cost."""
        if name not in self._growing:
            most = min(math.ceil(_CHUNK_BYTES / values.nbytes), _FRAMES_HELD)
            # A chunk takes its whole room in the file, so the frames are shared out evenly.
            self._growing[name] = _Growing(math.ceil(self._frames / math.ceil(self._frames / most)))
            self._start(name, values, self._growing[name].per_chunk)
        self._growing[name].held.append(values)

    def _start(self, name: str, values: np.ndarray, per_chunk: int, **storage: Any) -> None:
        dimensions = ("time", *self._fields.dimensions(name, values.ndim))
        storage |= {"chunksizes": (per_chunk, *values.shape), "fill_value": False}
        with library_lock():
            self._add_dimensions(dimensions, (None, *values.shape))
            self._define(name, dimensions, values.dtype, self._attributes.get(name, {}), **storage)

    def _flush(self, name: str, growing: _Growing) -> None:
        held, growing.held = growing.held, []
        if held:
            block = np.stack(held) if len(held) > 1 else held[0][None]
            with library_lock():
                self._file[name][growing.written : growing.written + len(held)] = block
            growing.written += len(held)

    def close(self) -> None:
        try:
            for name, growing in self._growing.items():
                self._flush(name, growing)
        finally:
            super().close()


def _deflated(planes: np.ndarray) -> bytes:
    """A zlib stream of shuffled bytes. The lowest are often noise, which is stored without a vain search."""
    samples = (plane[:: max(plane.size // _SAMPLE_BYTES, 1)].tobytes() for plane in planes)
    packs = [len(deflate.deflate_compress(sample, 1)) < 0.9 * len(sample) for sample in samples]
    first = packs.index(True) if any(packs) else len(planes)
    storing = zlib.compressobj(0)
    start = storing.compress(planes[:first].tobytes()) + storing.flush(zlib.Z_SYNC_FLUSH)
    rest = deflate.deflate_compress(planes[first:].tobytes(), 1)
    return b"".join([start, rest, deflate.adler32(planes.data).to_bytes(4)])


class CompressingWriter(FrameWriter):
    """Maps are compressed by libdeflate, which is quicker than netCDF's own way and holds no lock.

    They stay in memory until the file is closed, so this is for short files.
    """

    @cached_property
    def _chunks(self) -> dict[str, list[bytes]]:
        return {}

    def _append(self, name: str, values: np.ndarray) -> None:
        if not values.ndim:
            super()._append(name, values)
            return
        if name not in self._chunks:
            self._start(name, values, 1, zlib=True, shuffle=True, complevel=1)
        by_value = values.reshape(-1, 1).view(np.uint8)
        shuffled = np.stack([by_value[:, byte] for byte in range(values.itemsize)])
        self._chunks.setdefault(name, []).append(_deflated(shuffled))

    def close(self) -> None:
        super().close()
        if not self._chunks:
            return
        with library_lock(), h5py.File(self._path, "r+", locking=False) as file:
            while self._chunks:
                name, chunks = self._chunks.popitem()
                stored = file[name]
                stored.resize(len(chunks), axis=0)
                for row, chunk in enumerate(chunks):
                    stored.id.write_direct_chunk((row,) + (0,) * (stored.ndim - 1), chunk)
