"""Bringing the cache up to date with what a study needs, and reading it at the times that runs share."""

import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wrfpost.core.progress import progress
from wrfpost.core.variables import Variable
from wrfpost.extraction.cache import Extract, Fault, Selection, Task, plan
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.extraction.pool import Pool
from wrfpost.readers.wrf.run import report_bad_frames
from wrfpost.study.inputs.pairing import Paired, pair_times
from wrfpost.study.inputs.runs import StudyRun
from wrfpost.study.inputs.study import Inputs, Pair
from wrfpost.study.needs import Need


@dataclass(frozen=True)
class Wanted:
    """One run's side of a `Need`."""

    run: StudyRun
    label: str
    fields: FieldSet

    @classmethod
    def of(cls, need: Need, pair: Pair) -> list["Wanted"]:
        sides = ((pair.free, need.free), (pair.waked, need.waked))
        return [cls(run, need.label, fields) for run, fields in sides if fields]

    @property
    def in_own_grid(self) -> FieldSet:
        cells = self.fields.cells
        return replace(self.fields, cells=cells and self.run.cells(np.array(cells)))


@dataclass(frozen=True, eq=False)
class Reading:
    """Some frames of one extract, in a form that a worker can read. `window` picks the shared cells."""

    selection: Selection
    fields: FieldSet
    window: tuple[slice, ...]

    def blocks(self, size: int) -> Iterator[Values]:
        for block in self.selection.blocks(size, *self.fields.names):
            yield {name: self._shared(values) for name, values in block.items()}

    def _shared(self, values: np.ndarray) -> np.ndarray:
        """A map is cut to the shared cells, and loses its axis of heights if there is only one."""
        if self.fields.cells is not None or values.ndim < 3:
            return values
        values = values[..., self.window[0], self.window[1]]
        return values[:, 0] if values.ndim == 4 and values.shape[1] == 1 else values

    def describe(self, name: str) -> Variable:
        attrs = self.selection.attributes(name)
        return Variable(name, str(attrs.get("units", "")), str(attrs.get("long_name", name)))


@dataclass(frozen=True, eq=False)
class Cache:
    """Every extract of a study. `extracted` counts the frames that had to be read for them."""

    inputs: Inputs
    extracts: Mapping[Wanted, Extract]
    extracted: int

    def lost(self, wanted: Wanted) -> Fault | None:
        """The fault of a frame that was purged before it was read, if there is one."""
        return next((fault for fault in self.extracts[wanted].faults.values() if fault.purged), None)

    def paired(self, used: Sequence[Wanted]) -> "PairedCache":
        """Pair the frames of each case that are sound in every extract that is used."""
        times = {}
        for case in self.inputs.study.weights:
            runs = self.inputs.each_run(case)
            damaged = {
                run.name: {frame for each in used if each.run is run for frame in self.extracts[each].faults}
                for run in runs
            }
            times[case] = pair_times(self.inputs.where(case), runs, self.inputs.study.spin_up, damaged)
        return PairedCache(self.inputs, self.extracts, times)


@dataclass(frozen=True, eq=False)
class PairedCache:
    """The cache, seen at the times that all runs of each case share."""

    inputs: Inputs
    extracts: Mapping[Wanted, Extract]
    cases: Mapping[str, Paired]

    def reading(self, wanted: Wanted, rows: slice) -> Reading:
        run = wanted.run
        selection = self.extracts[wanted].select(self.cases[run.case].frames[run.name][rows])
        return Reading(selection, wanted.fields, run.window(self.inputs.grid.shape))

    def read(self, need: Need, pair: Pair, rows: slice = slice(None)) -> list[Values]:
        """Some frames at once: of the reference and then of the farm run, as far as the need names them."""
        count = len(self.cases[pair.case].times)
        return [next(self.reading(wanted, rows).blocks(count)) for wanted in Wanted.of(need, pair)]


def _is_share(run: StudyRun, task: Task, part: tuple[int, int]) -> bool:
    """Whether a task falls to one job of an array. It does not depend on what the others have done."""
    period = int(task.times[0].astype(np.int64)) // run.indexed.span
    return (period + zlib.crc32(f"{run.case}/{run.name}".encode())) % part[1] == part[0] - 1


def _report_damage(run: StudyRun, extracts: Iterable[Extract], skip_damaged: bool) -> None:
    faults = {
        run.run.times[frame]: fault.message
        for extract in extracts
        for frame, fault in extract.faults.items()
        if not fault.purged
    }
    report_bad_frames(run.run.label, faults, skip_damaged=skip_damaged)


def fill_cache(
    inputs: Inputs,
    wanted: Sequence[Wanted],
    pool: Pool,
    *,
    skip_damaged: bool,
    part: tuple[int, int] | None = None,
) -> Cache:
    """Extract whatever the cache lacks, reading each frame once."""
    extracts: dict[Wanted, Extract] = {}
    tasks: deque[Task] = deque()
    served = []
    for run in inputs.runs.values():
        of_run = [each for each in dict.fromkeys(wanted) if each.run is run]
        found, stale = plan(
            run.indexed, [(each.label, each.in_own_grid) for each in of_run], run.frames_in_period
        )
        extracts.update(zip(of_run, found, strict=True))
        for task, its_extracts in stale:
            if part is None or _is_share(run, task, part):
                tasks.append(task)
                served.append((run, task.frames, its_extracts))
    count = sum(len(frames) for _, frames, _ in served)
    pool.expect(count * inputs.main.inner.size)
    # Tasks are let go as they are done, and with them each run's constant fields.
    results = progress(pool.map(Task.__call__, (tasks.popleft() for _ in served)), "Extracting", len(served))
    for (run, frames, its_extracts), parts in zip(served, results, strict=True):
        for extract, (name, faults) in zip(its_extracts, parts, strict=True):
            extract.place([frame for frame in frames if frame not in faults], name)
            extract.faults |= faults
        if not skip_damaged:
            _report_damage(run, its_extracts, skip_damaged)
    for run in inputs.runs.values():
        _report_damage(run, (extracts[each] for each in extracts if each.run is run), skip_damaged)
    return Cache(inputs, extracts, count)
