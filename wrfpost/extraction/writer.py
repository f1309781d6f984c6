"""Writing netCDF-4 a piece at a time, so that no result need fit in memory."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np

from wrfpost.extraction.cf import FILE_ATTRIBUTES, PLACE_ATTRIBUTES, TIME_ATTRIBUTES, Variables, links
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.readers.netcdf.store import library_lock

_CHUNK_BYTES = 1 << 18
_FRAMES_HELD = 64


class NetcdfWriter:
    """A new file with the given coordinates. Safe beside other threads that read or write."""

    def __init__(self, path: Path, coordinates: Variables, attrs: Mapping[str, Any]) -> None:
        with library_lock():
            self._file = netCDF4.Dataset(path, "w")
            self._file.setncatts({**FILE_ATTRIBUTES, **attrs})
        self.add_variables(coordinates)

    def add_variables(self, variables: Variables) -> None:
        with library_lock():
            for name, (dimensions, given, attrs) in variables.items():
                values = np.asarray(given)
                self._add_dimensions(dimensions, values.shape)
                is_text = values.dtype.kind in "OU"
                variable = self._file.createVariable(name, str if is_text else values.dtype, dimensions)
                variable.setncatts(attrs)
                variable[...] = values.astype(object) if is_text else values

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
                self._file.close()


class FrameWriter(NetcdfWriter):
    """A file that grows by one frame of a `FieldSet` at a time, to `frames` at most if that is known."""

    def __init__(
        self,
        path: Path,
        fields: FieldSet,
        coordinates: Variables,
        attributes: Mapping[str, Mapping[str, str]],
        attrs: Mapping[str, Any],
        *,
        frames: int = _FRAMES_HELD,
        compressed: bool = False,
    ) -> None:
        super().__init__(path, coordinates, attrs)
        self._frames = frames
        self._storage = {"fill_value": False, "zlib": compressed, "complevel": 1}
        self._fields = fields
        self._attributes: dict[str, Any] = {"time": TIME_ATTRIBUTES, **attributes, **PLACE_ATTRIBUTES}
        self._held: list[Values] = []
        self._written = self._frames_per_chunk = 0

    def _located(self) -> set[str]:
        return super()._located() | set(self._fields.names)

    def append(self, time: np.datetime64, values: Values) -> None:
        frame = {"time": np.asarray(time.astype("datetime64[s]").astype(np.int64)), **values}
        if not self._frames_per_chunk:
            self._start(frame)
        self._held.append(frame)
        if len(self._held) == self._frames_per_chunk:
            self._flush()

    def _start(self, frame: Values) -> None:
        """Small frames are gathered into chunks, since each write has a fixed cost."""
        largest = max(values.nbytes for values in frame.values())
        most = min(math.ceil(_CHUNK_BYTES / largest), _FRAMES_HELD)
        # A chunk takes its whole room in the file, so the frames are shared out evenly.
        self._frames_per_chunk = math.ceil(self._frames / math.ceil(self._frames / most))
        with library_lock():
            for name, values in frame.items():
                dimensions = ("time", *self._fields.dimensions(name, values.ndim))
                self._add_dimensions(dimensions, (None, *values.shape))
                chunks = (self._frames_per_chunk if values.ndim else _FRAMES_HELD, *values.shape)
                attrs = self._attributes.get(name, {})
                self._define(name, dimensions, values.dtype, attrs, chunksizes=chunks, **self._storage)

    def _flush(self) -> None:
        held, self._held = self._held, []
        rows = slice(self._written, self._written + len(held))
        blocks = {
            name: np.stack([frame[name] for frame in held]) if len(held) > 1 else held[0][name][None]
            for name in (held[0] if held else ())
        }
        with library_lock():
            for name, block in blocks.items():
                self._file[name][rows] = block
        self._written = rows.stop

    def close(self) -> None:
        try:
            self._flush()
        finally:
            super().close()
