"""Bringing the cache up to date with what a study needs, reading each frame once."""

import zlib
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wrfpost.core.calendar import hour_start
from wrfpost.core.compiled import expect_values
from wrfpost.core.errors import WrfpostError
from wrfpost.core.progress import progress
from wrfpost.extraction.cache import Extract, Order, plan
from wrfpost.extraction.fields import FieldSet
from wrfpost.extraction.lean import APART, Averaged
from wrfpost.extraction.parts import Task
from wrfpost.extraction.pool import Pool
from wrfpost.readers.wrf.run import report_bad_frames
from wrfpost.study.cache import Cache, Wanted, damaged_frames
from wrfpost.study.frames import class_need, frame_table
from wrfpost.study.inputs.pairing import pair_times
from wrfpost.study.inputs.runs import StudyRun
from wrfpost.study.inputs.study import Inputs
from wrfpost.study.needs import obukhov_field

_VALUES_PER_CELL = 50  # that a usual study works on in each frame
_SMALL_FRAME = 100_000  # cells: reading fewer is so much work for Python that threads wait for its lock
_SPIN_UP = 0  # the group of the frames of the spin-up


def _is_share(run: StudyRun, task: Task, part: tuple[int, int]) -> bool:
    """Whether a task falls to one job of an array. It does not depend on what the others have done."""
    period = int(task.times[0].astype(np.int64)) // run.indexed.span
    return (period + zlib.crc32(run.case.encode())) % part[1] == part[0] - 1


def _report_damage(run: StudyRun, extracts: Iterable[Extract], skip_damaged: bool) -> None:
    faults = {
        run.run.times[frame]: fault.message
        for extract in extracts
        for frame, fault in extract.faults.items()
        if not fault.purged
    }
    report_bad_frames(run.run.label, faults, skip_damaged=skip_damaged)


@dataclass(eq=False)
class _Filler:
    inputs: Inputs
    pool: Pool
    skip_damaged: bool
    part: tuple[int, int] | None
    extracts: dict[Wanted, Extract] = field(default_factory=dict)

    def fill(
        self, wanted: Sequence[Wanted], groups: Mapping[Wanted, np.ndarray], *, regroup: bool = False
    ) -> int:
        """Extract whatever the cache lacks, and count the frames in the parts that were written."""
        tasks: deque[Task] = deque()
        served = []
        for run in self.inputs.runs.values():
            of_run = [each for each in dict.fromkeys(wanted) if each.run is run]
            orders = [Order(each.label, each.in_own_grid, each.kept, groups.get(each)) for each in of_run]
            found, stale = plan(run.indexed, orders, run.frames_in_period, regroup=regroup)
            self.extracts.update(zip(of_run, found, strict=True))
            for task, extracts in stale:
                if self.part is None or _is_share(run, task, self.part):
                    tasks.append(task)
                    served.append((run, task.frames, extracts))
        count = sum(len(frames) for _, frames, _ in served)
        self.pool.expect(count * self.inputs.main.inner.size)
        expect_values(count * self.inputs.main.inner.size * _VALUES_PER_CELL)
        is_light = self.inputs.main.inner.size < _SMALL_FRAME or all(each.fields.cells for each in wanted)
        # Tasks are let go as they are done, and with them each run's constant fields.
        results = self.pool.map(Task.__call__, (tasks.popleft() for _ in served), in_python=is_light)
        for (run, frames, extracts), parts in zip(
            served, progress(results, "Extracting", len(served)), strict=True
        ):
            for extract, (name, faults) in zip(extracts, parts, strict=True):
                extract.place([frame for frame in frames if frame not in faults], name)
                extract.faults |= faults
            if not self.skip_damaged:
                _report_damage(run, extracts, self.skip_damaged)
        return count

    def _classes(self, wanted: Wanted, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stability class of some frames of a reference, and whether the cache could tell it."""
        extract = self.extracts[wanted]
        known = extract.parts[frames].astype(bool)
        classes = np.full(frames.size, None)
        if known.any():
            (lengths,) = extract.select(frames[known]).read(str(obukhov_field(self.inputs))).values()
            classes[known] = self.inputs.main.classes.label(lengths.ravel().astype(float))
        return classes, known

    def groups(self, averaged: Sequence[Wanted], classed: Mapping[str, Wanted]) -> dict[Wanted, np.ndarray]:
        """For each frame, the group that it is averaged in, as far as the cache and the runs now show.

        A frame that other runs lack is kept apart, since they may yet come to hold it. No group spans
        two days, so that a period of whole days can be cut from the cache.
        """
        inputs = self.inputs
        found = {each: np.full(each.run.run.times.size, APART) for each in averaged}
        for case in dict.fromkeys(each.run.case for each in averaged):
            runs = inputs.each_run(case)
            damaged = damaged_frames(runs, self.extracts)
            try:
                paired = pair_times(inputs.where(case), runs, inputs.study.spin_up, damaged, quiet=True)
            except WrfpostError:  # WRF is not yet past the spin-up, or else the analysis will say so.
                continue
            classes, known = None, np.ones(len(paired.times), bool)
            if case in classed:
                classes, known = self._classes(classed[case], paired.frames[inputs.study.reference])
            table = frame_table(case, paired, classes)
            table["day"] = hour_start(paired.times).astype("datetime64[D]")
            for each in (each for each in averaged if each.run.case == case):
                assert isinstance(each.lean, Averaged)
                run = each.run.run
                keys = [key for key in ("duration_s", "day", *each.lean.by) if key in table]
                numbers = 1 + _SPIN_UP + table.groupby(keys, dropna=False).ngroup().to_numpy()
                found[each][run.round_times <= run.starts + np.timedelta64(inputs.study.spin_up)] = _SPIN_UP
                is_sure = known | ("stability" not in keys)
                found[each][paired.frames[each.run.name]] = np.where(is_sure, numbers, APART)
        return found


def _class_sources(inputs: Inputs, averaged: Sequence[Wanted]) -> dict[str, Wanted]:
    """For each case that has means by stability class, the column that gives each frame its class."""
    cases = {
        each.run.case for each in averaged if isinstance(each.lean, Averaged) and "stability" in each.lean.by
    }
    pairs = [inputs.pair(case, inputs.main.name) for case in inputs.study.weights if case in cases]
    return {
        pair.case: Wanted.of(class_need(inputs, pair), pair)[0] for pair in pairs if obukhov_field(inputs)
    }


def fill_cache(
    inputs: Inputs,
    wanted: Sequence[Wanted],
    pool: Pool,
    *,
    skip_damaged: bool,
    part: tuple[int, int] | None = None,
) -> Cache:
    """Extract whatever the cache lacks.

    Means are summed as the frames are read, so their groups must be known first. That takes a short pass
    over the reference's surface at one cell. Groups that damage or new settings have changed are then redone.
    """
    filler = _Filler(inputs, pool, skip_damaged, part)
    averaged = [each for each in wanted if isinstance(each.kept, Averaged)]
    columns = _class_sources(inputs, averaged)
    at_surface = FieldSet((str(obukhov_field(inputs)),), cells=(inputs.centre,))
    surfaces = {case: replace(each, label="classes", fields=at_surface) for case, each in columns.items()}
    filler.fill(list(surfaces.values()), {})
    count = filler.fill(wanted, filler.groups(averaged, surfaces))
    runs = inputs.runs.values()
    damaged = None
    while averaged and part is None and damaged != (damaged := damaged_frames(runs, filler.extracts)):
        filler.fill(averaged, filler.groups(averaged, columns), regroup=True)
    for run in runs:
        _report_damage(run, (filler.extracts[each] for each in wanted if each.run is run), skip_damaged)
    return Cache(inputs, filler.extracts, count)
