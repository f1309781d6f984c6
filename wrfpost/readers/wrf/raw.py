"""WRF's own variables in one frame, over the whole grid or in chosen cells, checked for damage."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.compiled import loop_for
from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.core.grid import Grid
from wrfpost.readers.netcdf import open_store
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.header import LATITUDE, LONGITUDE
from wrfpost.readers.wrf.indexing import first_of, frame_index
from wrfpost.readers.wrf.slabs import Slabs

_UNWRITTEN = 1e30  # netCDF fills what was never written with 9.97e36
_HOLE = 256  # zeros in a row that no wind or height has; a lost disk block makes 1,024
_CONSTANT = ("PHB", "HGT", "COSALPHA", "SINALPHA", "LANDMASK", *LATITUDE, *LONGITUDE)


def _has_hole(values: np.ndarray) -> bool:
    """Whether there is a long stretch of zeros. Only a sample is looked at, unless it holds a zero."""
    flat = values.reshape(-1).view(np.uint32)
    blocks = flat[: flat.size - flat.size % _HOLE].reshape(-1, _HOLE)
    return not (blocks[:, 0].min(initial=1) or blocks[blocks[:, 0] == 0].any(axis=1).all())


class OpenFile:
    """A file, and the companion that supplies any constant field which it lacks."""

    def __init__(self, store: Store, companion: str, stack: contextlib.ExitStack) -> None:
        self.store, self._companion, self._stack = store, companion, stack
        self._other: Store | None = None
        self._fingerprint: tuple[int, ...] = ()

    def holder(self, name: str) -> Store | None:
        if name in self.store.names:
            return self.store
        if self._companion and name in _CONSTANT:
            self._other = self._other or self._stack.enter_context(open_store(Path(self._companion)))
            return self._other if name in self._other.names else None
        return None

    def base_state(self) -> tuple[int, ...]:
        """Differs between files whose base-state heights differ."""
        if not self._fingerprint and (store := self.holder("PHB")):
            self._fingerprint = store.fingerprint("PHB", *frame_index(store, "PHB", 3, 0))
        return self._fingerprint


class RawView:
    """Variables as float32, with any level axis first. `cells` holds their j and then their i."""

    def __init__(self, file: OpenFile, row: int, grid: Grid, slabs: Slabs, cells: np.ndarray | None) -> None:
        self._file = file
        self._row = row
        self._grid = grid
        self._slabs = slabs
        self._cells = cells
        self._path = file.store.path

    def _holder(self, name: str) -> Store:
        store = self._file.holder(name)
        if store is None:
            raise WrfpostError(
                f"{self._path}: lacks the variable {name}. Keep it in WRF's output and in any cut."
            )
        return store

    def _place(self, name: str, levels: slice | None, dj: int, di: int) -> tuple[Store, tuple[Any, ...]]:
        """The file that holds a variable, and the index of this frame's levels in it."""
        store = self._holder(name)
        row = self._row if store is self._file.store else 0
        index: tuple[int | slice, ...] = frame_index(store, name, 3 if levels else 2, row)
        shape = store.variable(name).shape
        ny, nx = self._grid.shape
        if shape[-2:] != (ny + dj, nx + di):
            raise WrfpostError(
                f"{store.path}: {name} has {shape[-1]} × {shape[-2]} points where {nx + di} × {ny + dj} are "
                "expected. When cutting with NCO, cut the staggered dimensions too, one point longer."
            )
        return store, (*index, levels) if levels else index

    def _whole(self, name: str, levels: slice | None, dj: int = 0, di: int = 0) -> np.ndarray:
        """A variable over the whole grid, staggered as it is stored, and with its bytes in either order."""
        if (held := self._slabs.get(name, levels)) is not None:
            return held
        store, index = self._place(name, levels, dj, di)
        values = store.read(name, *index, native=False)
        values = values if values.dtype.char == "f" else values.astype(np.float32)
        if levels and self._grid.projection and name in ("U", "V", "PH", "PHB"):
            aloft = values[1:] if name.startswith("PH") and not levels.start else values
            # The first and last rows do not count: on a global grid V is zero there, at the poles.
            if _has_hole(aloft) and _has_hole(aloft[:, 1:-1]) and store.read(name, *index[:-1]).any():
                raise DamagedFile(f"{store.path}: holds a block of zeros in {name}, where data were lost.")
        return self._slabs.keep(name, levels, values)

    def _as_stored(self, loop: str, levels: slice, *more: Any, **staggers: tuple[int, int]) -> Any:
        """What a compiled loop makes of variables that still lie as WRF stored them, or else None.

        That saves writing them out and reading them again. A loop gives up at a zero, which may be in a hole.
        """
        size = (levels.stop - levels.start) * self._grid.nx * self._grid.ny
        if self._cells is not None or not all(self._holder(name).is_as_wrf_stores(name) for name in staggers):
            return None
        if (work_out := loop_for(loop, size)) is None:
            return None
        places = {name: self._place(name, levels, *stagger) for name, stagger in staggers.items()}
        frames = [store.as_stored(name, *index) for name, (store, index) in places.items()]
        return work_out(*frames, levels.start, *more)

    def _read(self, name: str, levels: slice | None = None, dj: int = 0, di: int = 0) -> np.ndarray:
        """A variable at mass points. One staggered along y or x comes as the sum of its two sides."""
        if self._cells is None:
            values = self._whole(name, levels, dj, di).astype(np.float32, copy=False)
            ny, nx = self._grid.shape
            return values[..., :ny, :nx] + values[..., dj:, di:] if dj or di else values
        count = self._cells.shape[1]
        j, i = np.hstack([self._cells, self._cells + np.c_[dj, di].T]) if dj or di else self._cells

        def from_file(part: slice | None) -> np.ndarray:
            store, index = self._place(name, part, dj, di)
            return store.gather(name, index, j, i)

        values = self._slabs.points(name, levels, j, i, from_file).astype(np.float32, copy=False)
        return values[..., :count] + values[..., count:] if dj or di else values

    def _sound(self, values: np.ndarray, name: str) -> np.ndarray:
        if not (values.max() < _UNWRITTEN and values.min() > -_UNWRITTEN):
            raise DamagedFile(f"{self._path}: holds NaN or unwritten values in {name}; WRF may have crashed.")
        return values

    def has(self, name: str) -> bool:
        return self._file.holder(name) is not None

    def surface(self, name: str) -> np.ndarray:
        """A 2-D variable, by WRF's name for it."""
        return self._sound(self._read(name), name)

    def coordinates(self) -> tuple[np.ndarray, np.ndarray] | None:
        """WRF's own latitude and longitude, if the run has them."""
        store = self._file.holder("XLAT") or self._file.store
        lat, lon = first_of(store, LATITUDE), first_of(store, LONGITUDE)
        return (self._read(lat), self._read(lon)) if lat and lon else None
