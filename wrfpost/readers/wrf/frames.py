"""Plain fields from one frame of WRF output: over the whole grid, or in chosen cells."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.units import GRAVITY
from wrfpost.core.wind import wind_direction
from wrfpost.readers.netcdf import open_store
from wrfpost.readers.wrf.cuts import NEEDS_GROUND
from wrfpost.readers.wrf.geography import Geography
from wrfpost.readers.wrf.heights import MISSING_SPEED
from wrfpost.readers.wrf.indexing import frame_index
from wrfpost.readers.wrf.levels import (
    Ranged,
    interpolate,
    level_heights,
    ranged,
    speed_of_sums,
    staggered_speed,
    trim,
)
from wrfpost.readers.wrf.raw import OpenFile, RawView
from wrfpost.readers.wrf.run import WrfRun
from wrfpost.readers.wrf.slabs import Slabs

Cells = tuple[tuple[int, int], ...]
"""(j, i) of each cell, from zero."""

_PER_LEVEL = np.float32(0.5 / GRAVITY)
_ON_GROUND = 0.01  # m that the lowest face may be off by, in single precision
_ROUNDED = 2.0  # m that rounding PHB to fewer bits may move it


@dataclass
class FrameSource:
    """What reading a run's frames needs, small enough to send to a worker. Threads may share one.

    It remembers the fields that do not change, and the levels that the last frame needed.
    """

    geography: Geography
    moves: bool
    memory: dict[Any, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, run: WrfRun) -> "FrameSource":
        return cls(run.geography, run.moves)

    def __reduce__(self) -> tuple[Any, ...]:
        return FrameSource, (self.geography, self.moves)

    def frames(self, places: Sequence[tuple[str, int]]) -> Generator["Frame", None, None]:
        """Yield the frame at each (file, row), with one file open at a time."""
        for path, group in itertools.groupby(places, key=lambda place: place[0]):
            with contextlib.ExitStack() as stack:
                file = OpenFile(stack.enter_context(open_store(Path(path))), self.geography.companion, stack)
                for _, row in group:
                    yield Frame(self, file, row)


@dataclass(frozen=True)
class Frame:
    """`slabs` holds what was read over the whole grid, and `fields` what was worked out from that."""

    source: FrameSource
    file: OpenFile
    row: int
    slabs: Slabs = field(default_factory=Slabs)
    fields: Slabs = field(default_factory=Slabs)
    _views: dict[Cells | None, "View"] = field(default_factory=dict)

    def view(self, cells: Cells | None = None) -> "View":
        if cells not in self._views:
            kind = HeightLevelView if self.source.geography.height_levels else View
            self._views[cells] = kind(self, cells)
        return self._views[cells]


class View(RawView):
    """Fields of a frame as float32, with any level axis first, then (y, x) or one axis of cells."""

    def __init__(self, frame: Frame, cells: Cells | None) -> None:
        self._source = frame.source
        self._fields = frame.fields
        self._windows: dict[Any, tuple[slice, np.ndarray]] = {}
        self._worked_out: dict[str, tuple[slice, np.ndarray, np.ndarray]] = {}
        self._key = None if cells is None else hash(cells)
        places = None if cells is None else self._remember("cells", lambda: np.array(cells).T)
        super().__init__(frame.file, frame.row, frame.source.geography.grid, frame.slabs, places)

    def _remember(self, key: Any, work_out: Any) -> Any:
        if self._source.moves:
            return work_out()
        if (key, self._key) not in self._source.memory:
            self._source.memory[key, self._key] = work_out()
        return self._source.memory[key, self._key]

    def _once(self, name: str, levels: slice, work_out: Callable[[Any], Ranged]) -> Ranged:
        """A field on some levels, from these variables. What was worked out earlier serves again."""
        held = self._worked_out.get(name)
        if held is None or levels.start < held[0].start or levels.stop > held[0].stop:
            if self._cells is None:
                values, ranges = work_out(levels)
                self._fields.keep(name, levels, values)
            else:
                j, i = self._cells
                values = self._fields.points(name, levels, j, i, lambda part: work_out(part)[0])
                values, ranges = ranged(values)
            values.flags.writeable = False
            held = self._worked_out[name] = levels, values, self._sound(ranges, name)
        part = slice(levels.start - held[0].start, levels.stop - held[0].start)
        return held[1][part], held[2][part]

    @cached_property
    def levels(self) -> int:
        """The number of mass levels whose height is known, and whose wind is if there is any."""
        if fault := self._source.geography.cut.fault:
            raise WrfpostError(f"{self._path}: {fault}")
        counts = [self._holder(name).variable(name).shape[-3] - 1 for name in ("PH", "PHB")]
        return min(counts + [self._holder(n).variable(n).shape[-3] for n in ("U", "V") if self.has(n)])

    def _ground(self, lowest_base: np.ndarray) -> np.ndarray:
        """The terrain's height. A file without its own HGT and PHB must still have its lowest face."""
        if {"HGT", "PHB"} <= self._file.store.names:
            return self._read("HGT")
        perturbation = self._sound(self._read("PH", slice(0, 1))[0], "PH")
        face = (lowest_base + perturbation) / np.float32(GRAVITY)
        # On the ground WRF puts all of the geopotential in PHB, so PH is zero there and nowhere above.
        ground = self._read("HGT") if self.has("HGT") else lowest_base / np.float32(GRAVITY)
        packing = sum(self._holder(n).variable(n).attrs.get("scale_factor", 0.0) for n in ("PH", "PHB"))
        slack = _ON_GROUND + abs(packing) / GRAVITY
        is_aloft = np.abs(face - ground).max() > slack
        if is_aloft and (np.abs(perturbation).max() > slack * GRAVITY or (face - ground).min() > _ROUNDED):
            raise WrfpostError(f"{self._path}: {NEEDS_GROUND}")
        return ground

    def _base_heights(self, stop: int) -> np.ndarray:
        """Base-state height above ground of the lowest `stop` mass levels or more."""
        key = ("base", self._key)
        state, known = self._source.memory.get(key, (None, None))
        if self._source.moves or state != self._file.base_state() or len(known) < stop:
            geopotential = self._read("PHB", slice(0, min(stop + 2, self.levels) + 1))
            ground = self._ground(geopotential[0])
            known = geopotential[:-1] + geopotential[1:]
            known *= _PER_LEVEL
            known -= ground
            self._source.memory[key] = (self._file.base_state(), self._sound(known, "PHB or HGT"))
        return known

    def layers(self, levels: slice) -> tuple[np.ndarray, np.ndarray]:
        """Height above ground of the faces below and above mass levels, in m."""
        faces = slice(levels.start, levels.stop + 1)
        half_depth = np.diff(self._read("PH", faces) + self._read("PHB", faces), axis=0) * _PER_LEVEL
        heights = self.heights(levels)
        return heights - half_depth, heights + half_depth

    def _level_heights(self, levels: slice) -> Ranged:
        read = self._whole if self._cells is None else self._read
        base = self._base_heights(levels.stop)[levels]
        faces = slice(levels.start, levels.stop + 1)
        found = self._as_stored("heights_as_stored", faces, _PER_LEVEL, base, PH=(0, 0))
        return found or level_heights(read("PH", faces), _PER_LEVEL, base)

    def heights(self, levels: slice) -> np.ndarray:
        """Height above ground of mass levels, in m."""
        return self._once("PH", levels, self._level_heights)[0]

    def _height_ranges(self, levels: slice) -> np.ndarray:
        return self._once("PH", levels, self._level_heights)[1]

    def _first_guess(self, low: float, high: float) -> tuple[int, int]:
        """For the whole grid it is the window of one column, which is far quicker to search."""
        if self._cells is not None:
            return 0, 2
        column = Frame(self._source, self._file, self._row).view(((self._grid.ny // 2, self._grid.nx // 2),))
        levels, _ = column.window(low, high)
        return levels.start, levels.stop

    def window(self, low: float, high: float) -> tuple[slice, np.ndarray]:
        """The fewest levels that enclose two heights in every column, or as near as those stored come.

        The last frame's window is tried first, and widened until this frame's own heights bear it out.
        """
        key, top = ("window", low, high, self._key), self.levels
        if key in self._windows:
            return self._windows[key]
        start, stop = self._source.memory.get(key) or self._first_guess(low, high)
        start, stop, step = max(min(start, top - 2), 0), min(stop, top), 1
        while True:
            heights, ranges = self._once("PH", slice(start, stop), self._level_heights)
            lower = start > 0 and bool(ranges[0].max() > low)
            higher = stop < top and bool(ranges[-1].min() < high)
            if not (lower or higher):
                break
            start, stop, step = max(start - step * lower, 0), min(stop + step * higher, top), step * 2
        kept = trim(ranges, low, high)
        self._source.memory[key] = found = (start + kept.start, start + kept.stop)
        self._windows[key] = slice(*found), heights[kept]
        return self._windows[key]

    def reaching(self, low: float, high: float) -> tuple[slice, np.ndarray]:
        """Like `window`, but refuses a `high` above the stored levels."""
        levels, heights = self.window(low, high)
        if (top := self._height_ranges(levels)[-1].min()) < high:
            raise WrfpostError(
                f"{self._path}: {high:g} m is above the highest of the {self.levels} stored levels, "
                f"which lies at {top:.1f} m. Choose a lower height, or keep more levels."
            )
        return levels, heights

    def enclosing(self, wanted: Sequence[float]) -> tuple[slice, np.ndarray]:
        """Like `window`, but refuses heights beyond the stored levels at either end."""
        levels, heights = self.reaching(min(wanted), max(wanted))
        if (bottom := self._height_ranges(levels)[0].max()) > min(wanted):
            raise WrfpostError(
                f"{self._path}: {min(wanted):g} m is below the lowest model level, at {bottom:.1f} m, and "
                "is not extrapolated to. Choose a greater height; near the ground there is wind_speed_10m."
            )
        return levels, heights

    def _rotation(self) -> tuple[np.ndarray, np.ndarray]:
        if self.has("COSALPHA") and self.has("SINALPHA"):
            cosine, sine = self.surface("COSALPHA"), self.surface("SINALPHA")
            if cosine.any() or sine.any():  # some idealised cases leave both at zero
                return cosine, sine
        if fault := self._source.geography.fault:
            raise WrfpostError(
                f"{self._path}: lacks COSALPHA and SINALPHA, and {fault}, so true north is unknown."
            )
        place = self.coordinates() if self._source.moves and self._grid.projection else None
        cells = np.indices(self._grid.shape) if self._cells is None else self._cells
        angle = self._grid.rotation(*(self._grid.index(*place) if place else cells)).astype(np.float32)
        return np.cos(angle), np.sin(angle)

    def direction(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Where a wind with these components along the grid comes from, clockwise from true north."""
        cosine, sine = self._remember("rotation", self._rotation)
        return wind_direction(u * cosine - v * sine, v * cosine + u * sine)

    def _speed(self, levels: slice) -> Ranged:
        if self._cells is None:
            shape = (levels.stop - levels.start, *self._grid.shape)
            found = self._as_stored("speed_as_stored", levels, shape, U=(0, 1), V=(1, 0))
            return found or staggered_speed(self._whole("U", levels, di=1), self._whole("V", levels, dj=1))
        return speed_of_sums(self._read("U", levels, di=1), self._read("V", levels, dj=1))

    def _tke(self, levels: slice) -> Ranged:
        return ranged(self._read("QKE", levels) * np.float32(0.5))

    def on_levels(self, names: Sequence[str], levels: slice) -> dict[str, np.ndarray]:
        """Fields that vary with height, on mass levels. For wind_direction there are u and v."""
        fields: dict[str, np.ndarray] = {}
        if "wind_direction" in names:
            u = self._read("U", levels, di=1)
            v = self._read("V", levels, dj=1)
            fields["wind_speed"], ranges = speed_of_sums(u, v)
            self._sound(ranges, "U or V")
            fields |= {"u": u * np.float32(0.5), "v": v * np.float32(0.5)}
        elif "wind_speed" in names:
            fields["wind_speed"], _ = self._once("U or V", levels, self._speed)
        if "tke" in names:
            fields["tke"], _ = self._once("QKE", levels, self._tke)
        if "potential_temperature" in names:
            fields["potential_temperature"] = self._sound(self._read("T", levels), "T") + np.float32(300)
        if "mixing_ratio" in names:
            fields["mixing_ratio"] = self._sound(self._read("QVAPOR", levels), "QVAPOR")
        if "upward_wind" in names:
            faces = self._sound(self._read("W", slice(levels.start, levels.stop + 1)), "W")
            fields["upward_wind"] = (faces[:-1] + faces[1:]) * np.float32(0.5)
        return fields

    def at_heights(self, names: Sequence[str], wanted: Sequence[float]) -> dict[str, np.ndarray]:
        """Fields interpolated linearly in height: the speed itself, and the components for the direction."""
        levels, heights = self.enclosing(wanted)
        fields = self.on_levels(names, levels)
        found = interpolate(heights, fields.values(), wanted, self._height_ranges(levels))
        return self._named(names, dict(zip(fields, found, strict=True)))

    def at_levels(
        self, names: Sequence[str], levels: slice, *, numbered: bool = False
    ) -> dict[str, np.ndarray]:
        """Fields on mass levels, as they are. `numbered` levels must be the ones that WRF counts so."""
        if numbered and self._source.geography.height_levels:
            raise WrfpostError(f"{self._path}: holds height levels, and no model levels. Give a height.")
        if numbered and self._source.geography.cut.raised:
            raise WrfpostError(
                f"{self._path}: its lowest levels were cut off, so the numbers are not WRF's. Give a height."
            )
        if levels.stop > self.levels:
            raise WrfpostError(f"{self._path}: has {self.levels} levels, so no level {levels.stop}.")
        return self._named(names, self.on_levels(names, levels))

    def _named(self, names: Sequence[str], fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        if "wind_direction" in names:
            fields["wind_direction"] = self.direction(fields["u"], fields["v"])
        return {name: fields[name] for name in names}


class HeightLevelView(View):
    """A frame of the height-level stream, whose fields WRF has put at mass points and fixed heights."""

    @cached_property
    def levels(self) -> int:
        return len(self._source.geography.height_levels)

    def _on(self, name: str, levels: slice) -> np.ndarray:
        wanted = self._source.geography.height_levels[levels]
        store = self._holder("Z_ZL")
        held = store.read("Z_ZL", *frame_index(store, "Z_ZL", 1, self._row)).tolist()
        planes = []
        for height in wanted:
            if height not in held:
                raise WrfpostError(
                    f"{self._path}: its z_levels ({listing(f'{z:g}' for z in held)}) lack {height:g}, which "
                    "the run's first file has. Use files with the same levels."
                )
            index = held.index(height)
            plane = self._sound(self._read(name, slice(index, index + 1)), name)
            if plane.min() < -MISSING_SPEED:
                raise WrfpostError(
                    f"{self._path}: {name} is missing at {abs(height):g} m in some cells, where that lies "
                    "below the lowest model level. Choose a greater height."
                )
            planes.append(plane)
        return np.concatenate(planes)

    def _level_heights(self, levels: slice) -> Ranged:
        stated = np.array(self._source.geography.height_levels[levels], np.float32)
        shape = self._grid.shape if self._cells is None else self._cells.shape[1:]
        ground = np.zeros(shape, np.float32) if stated[0] < 0 else self.surface("HGT")
        return ranged(np.subtract.outer(np.abs(stated), ground))

    def layers(self, levels: slice) -> tuple[np.ndarray, np.ndarray]:
        """Layers meet half way between levels, and the outer ones reach as far outwards as inwards."""
        heights = self.heights(slice(0, self.levels))
        padded = np.pad(heights, [(1, 1)] + [(0, 0)] * (heights.ndim - 1), "reflect", reflect_type="odd")
        faces = (padded[:-1] + padded[1:]) / 2
        return faces[:-1][levels], faces[1:][levels]

    def on_levels(self, names: Sequence[str], levels: slice) -> dict[str, np.ndarray]:
        if "tke" in names:
            raise WrfpostError(f"{self._path}: the height-level stream holds no TKE. Use wrfout for that.")
        fields: dict[str, np.ndarray] = {}
        if "wind_direction" in names or ("wind_speed" in names and not self.has("S_ZL")):
            fields["u"] = self._on("U_ZL", levels)
            fields["v"] = self._on("V_ZL", levels)
        if "wind_speed" in names and self.has("S_ZL"):
            fields["wind_speed"] = self._on("S_ZL", levels)
        elif "wind_speed" in names:
            fields["wind_speed"] = np.hypot(fields["u"], fields["v"])
        if "potential_temperature" in names:
            exner = (self._on("P_ZL", levels) / np.float32(1e5)) ** np.float32(2 / 7)
            fields["potential_temperature"] = self._on("T_ZL", levels) / exner
        return fields
