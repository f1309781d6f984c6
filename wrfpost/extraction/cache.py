"""The cache of extracts: one netCDF part for each set of fields and stretch of time.

A part is written under a temporary name and then renamed, and its name holds a digest of the
frames in it. So a listing shows what is up to date, and jobs can fill one cache side by side.
"""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wrfpost.core.output import sweep_temporaries
from wrfpost.extraction.fields import Fault, FieldSet
from wrfpost.extraction.index import IndexedRun
from wrfpost.extraction.lean import Averaged, Lean, Packed
from wrfpost.extraction.parts import Job, Task
from wrfpost.extraction.stored import Selection, digest, part_name, signatures_in
from wrfpost.readers.wrf.frames import FrameSource


def folder_name(label: str, fields: FieldSet, lean: Lean | None = None) -> str:
    """A label, and a digest of the settings that are not at their defaults and of corrected formulas."""
    settings = {
        f.name: value for f in dataclasses.fields(fields) if (value := getattr(fields, f.name)) != f.default
    }
    if fields.formulas:
        settings["formulas"] = [(formula.inputs, formula.heights) for formula in fields.formulas]
    for variable in map(fields.variable, dict.fromkeys([*fields.names, *fields.inputs])):
        if variable.revision > 1:
            settings[f"revision of {variable.name}"] = variable.revision
    if isinstance(lean, Averaged) and lean.convert:
        settings["conversion"] = repr(lean.convert)
    kind = {Packed: "-packed", Averaged: "-means"}.get(type(lean), "")
    return f"{label}-{digest(json.dumps(settings, sort_keys=True).encode())}{kind}"


@dataclass(frozen=True, eq=False)
class Order:
    """A set of fields to have in the cache. If they are `Averaged`, `groups` holds each frame's group."""

    label: str
    fields: FieldSet
    lean: Lean | None = None
    groups: np.ndarray | None = None


@dataclass(eq=False)
class Extract:
    """One set of fields of one run. Frame n is the `rows[n]`th of `parts[n]`, unless that is None."""

    folder: Path
    parts: np.ndarray
    rows: np.ndarray
    faults: dict[int, Fault] = field(default_factory=dict)

    def place(self, frames: Sequence[int], part: str) -> None:
        self.parts[list(frames)] = part
        self.rows[list(frames)] = range(len(frames))

    def select(self, frames: np.ndarray) -> Selection:
        """These frames, in a form that a worker can read."""
        parts = self.parts[frames]
        rows = self.rows[frames]
        starts = [0, *(np.flatnonzero((parts[1:] != parts[:-1]) | (np.diff(rows) != 1)) + 1).tolist()]
        runs = zip(starts, [*starts[1:], len(frames)], strict=True)
        folder = self.folder.absolute()
        return Selection(tuple((folder / parts[a], int(rows[a]), int(rows[b - 1]) + 1) for a, b in runs))


def _parts_by_period(folder: Path) -> dict[str, list[Path]]:
    found = defaultdict(list)
    for path in sorted(folder.absolute().glob("[0-9]*.nc")):
        found[path.name.partition("-")[0]].append(path)
    return found


class _Shelf:
    """An order, what its folder holds, and the extract that is made up from that."""

    def __init__(self, indexed: IndexedRun, order: Order, regroup: bool) -> None:
        folder = indexed.folder / folder_name(order.label, order.fields, order.lean)
        count = indexed.run.times.size
        sweep_temporaries(folder)
        self.extract = Extract(folder, np.full(count, None), np.zeros(count, np.int32))
        self._order = order
        self._regroup = regroup
        self._signatures = indexed.signatures
        self._own = _parts_by_period(folder)
        self._full = (
            _parts_by_period(indexed.folder / folder_name(order.label, order.fields)) if order.lean else {}
        )

    def _groups(self, frames: range) -> np.ndarray | None:
        return None if self._order.groups is None else self._order.groups[frames.start : frames.stop]

    def place(self, period: str, frames: range) -> bool:
        """Take the part that holds just these frames, if there is one."""
        groups = self._groups(frames) if self._regroup else None
        start = part_name(period, self._signatures[frames.start : frames.stop], groups).removesuffix(".nc")
        name = next((path.name for path in self._own[period] if path.name.startswith(start)), None)
        if name:
            self.extract.place(frames, name)
        return bool(name)

    def job(self, period: str, frames: range) -> Job:
        return Job(
            folder=self.extract.folder.absolute(),
            fields=self._order.fields,
            lean=self._order.lean,
            earlier=tuple(self._own[period]),
            full=tuple(self._full.get(period, ())),
            groups=self._groups(frames),
            regroup=self._regroup,
        )


def _period(indexed: IndexedRun, frame: int) -> str:
    """How the names of the parts start that may hold a frame."""
    start = indexed.run.times[frame].astype(np.int64) // indexed.span * indexed.span
    return str(start.astype("datetime64[s]")).replace("-", "").replace(":", "")


def held_frames(indexed: IndexedRun, label: str, fields: FieldSet, frames: np.ndarray) -> Selection | None:
    """A few frames, packed or whole, if the cache holds them all. Nothing is extracted or written."""
    count = indexed.run.times.size
    wanted = dict(zip(indexed.signatures[frames].tolist(), frames, strict=True))
    for lean in (Packed(), None):
        folder = indexed.folder / folder_name(label, fields, lean)
        extract = Extract(folder, np.full(count, None), np.zeros(count, np.int32))
        parts = _parts_by_period(folder)
        for path in {path for frame in frames for path in parts[_period(indexed, frame)]}:
            for row, signature in enumerate(signatures_in(path)):
                if signature in wanted:
                    extract.parts[wanted[signature]] = path.name
                    extract.rows[wanted[signature]] = row
        if all(extract.parts[frames]):
            return extract.select(frames)
    return None


def plan(
    indexed: IndexedRun, orders: Sequence[Order], used: range, *, regroup: bool = False
) -> tuple[list[Extract], list[tuple[Task, list[Extract]]]]:
    """An extract for each order, and each task still to do with the extracts that it serves.

    Only the frames in `used` are read. Means that are in the cache stay as they are, unless `regroup` is set.
    """
    run = indexed.run
    names = [folder_name(order.label, order.fields, order.lean) for order in orders]
    shelves = {name: _Shelf(indexed, order, regroup) for name, order in zip(names, orders, strict=True)}
    source = FrameSource.of(run)
    tasks = []
    for whole in indexed.periods():
        if not (frames := range(max(whole.start, used.start), min(whole.stop, used.stop))):
            continue
        period = _period(indexed, frames.start)
        stale = [
            shelf
            for shelf in shelves.values()
            if not (shelf.place(period, whole) or shelf.place(period, frames))
        ]
        if stale:
            task = Task(
                source=source,
                period=period,
                frames=frames,
                places=run.frames(frames),
                times=run.times[frames.start : frames.stop],
                signatures=indexed.signatures[frames.start : frames.stop],
                jobs=tuple(shelf.job(period, frames) for shelf in stale),
                is_whole=frames == whole,
            )
            tasks.append((task, [shelf.extract for shelf in stale]))
    return [shelves[name].extract for name in names], tasks
