"""The cache of extracts: one netCDF part for each set of fields and stretch of time.

A part is written under a temporary name and then renamed, and its name holds a digest of the
frames in it. So a listing shows what is up to date, and jobs can fill one cache side by side.
"""

import contextlib
import dataclasses
import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import deflate
import numpy as np

from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.core.output import atomic_file, put_in_place, sweep_temporaries, temporary_file
from wrfpost.extraction.cf import field_coordinates
from wrfpost.extraction.fields import FieldSet, Values, frames_or_faults, take_or_fault
from wrfpost.extraction.index import IndexedRun
from wrfpost.extraction.writer import FrameWriter
from wrfpost.readers.netcdf import open_store
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.frames import Frame, FrameSource

SIGNATURE = "frame_signature"
_CHECKSUMS = "frame_crc32"
_REDO = "It is part of the cache: delete it, and it will be extracted again."


@dataclass(frozen=True)
class Fault:
    """Why a frame is not in the cache: it is damaged, or else its file was `purged` before it was read."""

    message: str
    purged: bool = False

    @classmethod
    def of_purge(cls, path: str) -> "Fault":
        return cls(
            f"{path}: is no longer on disk, and the cache lacks what the study now needs from it.", True
        )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:10]


def _checksum(values: np.ndarray) -> int:
    return deflate.crc32(np.ascontiguousarray(values).data)


def _verified(store: Store, name: str, rows: slice) -> np.ndarray:
    """Frames of a part. They are stored uncompressed, so nothing else would show a lost block."""
    values, stated = store.read(name, rows), store.variable(name).attrs.get(_CHECKSUMS)
    if stated is not None and np.atleast_1d(stated)[rows].tolist() != list(map(_checksum, values)):
        raise WrfpostError(f"{store.path}: {name} is not as it was written. {_REDO}")
    return values


def folder_name(label: str, fields: FieldSet) -> str:
    """A label, and a digest of the settings that are not at their defaults and of corrected formulas."""
    settings = {
        f.name: value for f in dataclasses.fields(fields) if (value := getattr(fields, f.name)) != f.default
    }
    if fields.formulas:
        settings["formulas"] = [(formula.inputs, formula.heights) for formula in fields.formulas]
    for variable in map(fields.variable, dict.fromkeys([*fields.names, *fields.inputs])):
        if variable.revision > 1:
            settings[f"revision of {variable.name}"] = variable.revision
    return f"{label}-{_digest(json.dumps(settings, sort_keys=True).encode())}"


def _part_name(period: str, signatures: np.ndarray) -> str:
    return f"{period}-{_digest(signatures.astype('<i8').tobytes())}.nc"


@dataclass(eq=False)
class Extract:
    """One set of fields of one run. Frame n is row `rows[n]` of `parts[n]`, or is missing if that is None."""

    folder: Path
    fields: FieldSet
    parts: np.ndarray
    rows: np.ndarray
    faults: dict[int, Fault] = field(default_factory=dict)

    def place(self, frames: Sequence[int], part: str) -> None:
        self.parts[list(frames)], self.rows[list(frames)] = part, range(len(frames))

    def select(self, frames: np.ndarray) -> "Selection":
        """These frames, in a form that a worker can read."""
        parts, rows = self.parts[frames], self.rows[frames]
        starts = [0, *(np.flatnonzero((parts[1:] != parts[:-1]) | (np.diff(rows) != 1)) + 1).tolist()]
        runs = zip(starts, [*starts[1:], len(frames)], strict=True)
        folder = self.folder.absolute()
        return Selection(tuple((folder / parts[a], int(rows[a]), int(rows[b - 1]) + 1) for a, b in runs))


@dataclass(frozen=True)
class Selection:
    """Stretches of rows in parts, as (file, start, stop)."""

    stretches: tuple[tuple[Path, int, int], ...]

    def read(self, *names: str) -> Values:
        """All the frames at once, with time first."""
        return next(self.blocks(sum(stop - start for _, start, stop in self.stretches), *names))

    def blocks(self, size: int, *names: str) -> Iterator[Values]:
        """The frames, `size` at a time."""
        held: list[Values] = []
        count = 0
        for path, start, stop in self.stretches:
            with _opened(path) as store:
                while start < stop:
                    rows = slice(start, min(stop, start + size - count))
                    held.append({name: _verified(store, name, rows) for name in names})
                    count, start = count + rows.stop - rows.start, rows.stop
                    if count == size:
                        yield _joined(held)
                        held, count = [], 0
        if held:
            yield _joined(held)

    def attributes(self, name: str) -> dict[str, Any]:
        with _opened(self.stretches[0][0]) as store:
            return {key: value for key, value in store.variable(name).attrs.items() if key != _CHECKSUMS}


def _joined(pieces: list[Values]) -> Values:
    return (
        pieces[0]
        if len(pieces) == 1
        else {name: np.concatenate([p[name] for p in pieces]) for name in pieces[0]}
    )


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Store]:
    try:
        with open_store(path) as store:
            yield store
    except DamagedFile as error:
        raise WrfpostError(f"{error} {_REDO}") from None


@dataclass(frozen=True)
class _Job:
    """One part to be written, and the earlier parts for its period, whose unchanged frames it reuses."""

    folder: Path
    fields: FieldSet
    earlier: tuple[str, ...]


@dataclass(frozen=True)
class Task:
    """Fill the cache for one period of one run, reading each frame once for all sets of fields."""

    source: FrameSource
    period: str
    frames: range
    places: list[tuple[str, int]]
    times: np.ndarray
    signatures: np.ndarray
    jobs: tuple[_Job, ...]
    is_whole: bool

    def __call__(self) -> list[tuple[str, dict[int, Fault]]]:
        """For each job: the part's name, and the fault of each frame that it lacks."""
        with contextlib.ExitStack() as stack:
            parts = [_Part(job, self, stack) for job in self.jobs]
            # Those that read the most levels go first, so that the others find theirs in memory.
            in_turn = sorted(
                parts,
                key=lambda part: (not part.fields.has_jets, not part.fields.formulas, -part.fields.levels),
            )
            unread = [
                n
                for n, key in enumerate(self.signatures.tolist())
                if any(key not in p.reusable for p in parts)
            ]
            wanted = [n for n in unread if os.path.exists(self.places[n][0])]
            frames = stack.enter_context(
                contextlib.closing(frames_or_faults(self.source, [self.places[n] for n in wanted]))
            )
            for number in range(len(self.places)):
                frame = next(frames) if number in wanted else None
                for part in in_turn:
                    part.add(number, frame)
            return [part.finish() for part in parts]


class _Part:
    """A part while it is being written."""

    def __init__(self, job: _Job, task: Task, stack: contextlib.ExitStack) -> None:
        self._job, self._task, self._stack = job, task, stack
        self.fields = job.fields
        self._writer: FrameWriter | None = None
        self._faults: dict[int, Fault] = {}
        self._checksums: dict[str, list[int]] = {name: [] for name in job.fields.names}
        self._note = job.folder / f"{task.period}.damaged.json"
        self._noted: dict[str, str] = {}
        with contextlib.suppress(OSError, ValueError):
            self._noted = json.loads(self._note.read_text(encoding="utf-8"))
        self.reusable: dict[int, tuple[Store, int]] = {}
        for name in job.earlier:
            with contextlib.suppress(WrfpostError):  # another job has replaced it, or it is damaged
                store = self._stack.enter_context(open_store(job.folder / name))
                self.reusable |= {key: (store, row) for row, key in enumerate(store.read(SIGNATURE).tolist())}

    def _values(self, number: int, frame: Frame | str | None) -> Values | Fault:
        """A frame's fields: from an earlier part, or else from its file, unless that is gone."""
        signature = int(self._task.signatures[number])
        if signature in self.reusable:
            store, row = self.reusable[signature]
            return {name: _verified(store, name, slice(row, row + 1))[0] for name in self.fields.names}
        if frame is None:
            # A frame that was damaged stays so after a purge, and is not one that the cache has lost.
            noted = self._noted.get(str(signature))
            return Fault(noted) if noted else Fault.of_purge(self._task.places[number][0])
        values = take_or_fault(self.fields, frame)
        return Fault(values) if isinstance(values, str) else values

    def add(self, number: int, frame: Frame | str | None) -> None:
        values = self._values(number, frame)
        if isinstance(values, Fault):
            self._faults[self._task.frames[number]] = values
            return
        fields = self.fields
        signature = int(self._task.signatures[number])
        store, _ = self.reusable.get(signature, (None, 0))
        if self._writer is None:
            if store:
                kept = {name: store.variable(name).attrs for name in fields.names}
                self._start(
                    {name: {key: kept[name].get(key, "") for key in ("long_name", "units")} for name in kept}
                )
            elif isinstance(frame, Frame):
                self._start(fields.attributes(frame))
        assert self._writer is not None
        for name, checksums in self._checksums.items():
            checksums.append(_checksum(values[name]))
        self._writer.append(self._task.times[number], {**values, SIGNATURE: np.asarray(signature, np.int64)})

    def _start(self, attributes: Mapping[str, Mapping[str, str]]) -> None:
        job = self._job
        self._temporary = self._stack.enter_context(temporary_file(job.folder / self._task.period))
        coordinates = field_coordinates(job.fields, self._task.source.geography.grid)
        described = {**attributes, SIGNATURE: {"long_name": "changes when the frame's wrfout file does"}}
        writer = FrameWriter(
            self._temporary, job.fields, coordinates, described, {"title": "Part of a wrfpost cache"}
        )
        self._writer = self._stack.enter_context(writer)

    def finish(self) -> tuple[str, dict[int, Fault]]:
        held = [frame not in self._faults for frame in self._task.frames]
        name = _part_name(self._task.period, self._task.signatures[held])
        if self._writer is not None:
            for variable, checksums in self._checksums.items():
                self._writer.annotate(variable, {_CHECKSUMS: np.array(checksums, np.uint32)})
            self._writer.close()
            put_in_place(self._temporary, self._job.folder / name)
        keys = dict(zip(self._task.frames, map(str, self._task.signatures), strict=True))
        damaged = {keys[frame]: fault.message for frame, fault in self._faults.items() if not fault.purged}
        if not self._task.is_whole:
            damaged = self._noted | damaged
        if damaged and damaged != self._noted:
            with atomic_file(self._note) as temporary:
                temporary.write_text(json.dumps(damaged), encoding="utf-8")
        # Otherwise an earlier part may hold the only sound copy of a frame.
        if all(held) and self._task.is_whole:
            self._note.unlink(missing_ok=True)
            for earlier in set(self._job.earlier) - {name}:
                (self._job.folder / earlier).unlink(missing_ok=True)
        return name, self._faults


def plan(
    indexed: IndexedRun, wanted: Sequence[tuple[str, FieldSet]], used: range
) -> tuple[list[Extract], list[tuple[Task, list[Extract]]]]:
    """An extract for each labelled set of fields, and each task still to do with the extracts it serves.

    Only the frames in `used` are read.
    """
    run, by_name = indexed.run, dict[str, Extract]()
    for label, fields in wanted:
        folder, count = indexed.folder / folder_name(label, fields), run.times.size
        by_name.setdefault(
            folder.name, Extract(folder, fields, np.full(count, None), np.zeros(count, np.int32))
        )
    listed: dict[tuple[str, str], list[str]] = {}
    for extract in by_name.values():
        sweep_temporaries(extract.folder)
        for path in extract.folder.glob("[0-9]*.nc"):
            listed.setdefault((extract.folder.name, path.name.partition("-")[0]), []).append(path.name)
    source, tasks = FrameSource.of(run), []
    for whole in indexed.periods():
        if not (frames := range(max(whole.start, used.start), min(whole.stop, used.stop))):
            continue
        start = run.times[frames.start].astype(np.int64) // indexed.span * indexed.span
        period = str(start.astype("datetime64[s]")).replace("-", "").replace(":", "")
        whole_name = _part_name(period, indexed.signatures[whole.start : whole.stop])
        signatures = indexed.signatures[frames.start : frames.stop]
        name, stale, jobs = _part_name(period, signatures), [], []
        for extract in by_name.values():
            earlier = listed.get((extract.folder.name, period), [])
            if whole_name in earlier:
                extract.place(whole, whole_name)
            elif name in earlier:
                extract.place(frames, name)
            else:
                stale.append(extract)
                jobs.append(_Job(extract.folder.absolute(), extract.fields, tuple(earlier)))
        if stale:
            times = run.times[frames.start : frames.stop]
            task = Task(
                source, period, frames, run.frames(frames), times, signatures, tuple(jobs), frames == whole
            )
            tasks.append((task, stale))
    return [by_name[folder_name(label, fields)] for label, fields in wanted], tasks
