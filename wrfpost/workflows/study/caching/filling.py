"""Bringing the cache up to date with what a study needs, and reading it at the times that runs share."""

import zlib
from collections import deque
from dataclasses import dataclass

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.core.progress import progress
from wrfpost.extraction.cache import PURGED, Extract, Selection, Task, plan
from wrfpost.extraction.index import frames_per_task
from wrfpost.extraction.pool import Pool
from wrfpost.readers.wrf.run import report_bad_frames
from wrfpost.workflows.study.caching.needs import OPTIONAL, Key, Needs
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.inputs.pairing import Paired, pair_times
from wrfpost.workflows.study.inputs.runs import StudyRun

Extracts = dict[tuple[str, str], dict[Key, Extract]]


def _is_share(run: StudyRun, task: Task, part: tuple[int, int]) -> bool:
    """Whether a task falls to one job of an array. It does not depend on what the others have done."""
    period = int(task.times[0].astype(np.int64)) // run.indexed.span
    return (period + zlib.crc32(f"{run.case}/{run.name}".encode())) % part[1] == part[0] - 1


def _bad_frames(run: StudyRun, extracts: list[Extract]) -> dict[np.datetime64, str]:
    faults = {run.run.times[n]: fault for extract in extracts for n, fault in extract.faults.items()}
    return {time: fault for time, fault in faults.items() if not fault.endswith(PURGED)}


def fill_cache(
    setup: Setup, needs: Needs, pool: Pool, *, skip_damaged: bool, part: tuple[int, int] | None = None
) -> tuple[Extracts, int]:
    """Extract whatever the cache lacks. Also returns the number of frames that took."""
    extracts: Extracts = {}
    tasks: deque[Task] = deque()
    served = []
    for key, wanted in needs.items():
        run = setup.runs[key]
        found, stale = plan(run.indexed, [(label, fields) for (label, _), fields in wanted.items()])
        extracts[key] = dict(zip(wanted, found, strict=True))
        for task, its_extracts in stale:
            if part is None or _is_share(run, task, part):
                tasks.append(task)
                served.append((run, task.frames, its_extracts))
    count = sum(len(frames) for _, frames, _ in served)
    pool.expect(count * setup.inner.size)
    # Tasks are let go as they are done, and with them each run's constant fields.
    results = progress(pool.map(Task.__call__, (tasks.popleft() for _ in served)), "Extracting", len(served))
    for (run, frames, its_extracts), parts in zip(served, results, strict=True):
        for extract, (name, faults) in zip(its_extracts, parts, strict=True):
            extract.place([frame for frame in frames if frame not in faults], name)
            extract.faults |= faults
        if not skip_damaged:
            report_bad_frames(run.run.label, _bad_frames(run, its_extracts), skip_damaged=False)
    for key, found_here in extracts.items():
        run = setup.runs[key]
        report_bad_frames(
            run.run.label, _bad_frames(run, list(found_here.values())), skip_damaged=skip_damaged
        )
    return extracts, count


@dataclass(frozen=True, eq=False)
class Frames:
    """The cache, seen at the times that all runs of each case share."""

    setup: Setup
    extracts: Extracts
    paired: dict[str, Paired]

    def has(self, name: str, key: Key) -> bool:
        """Whether a run and the reference both have an extract, in every case."""
        runs = {name, self.setup.study.reference}
        return all(key in self.extracts[case, run] for case in self.paired for run in runs)

    def select(self, case: str, name: str, key: Key, frames: slice = slice(None)) -> Selection:
        return self.extracts[case, name][key].select(self.paired[case].frames[name][frames])

    def pieces(self, case: str) -> list[slice]:
        """A case's frames, cut into the pieces that go to one task."""
        count = len(self.paired[case].times)
        size = frames_per_task(self.setup.inner.size, count)
        return [slice(start, start + size) for start in range(0, count, size)]


def _drop_purged(setup: Setup, extracts: Extracts) -> None:
    """Do without an optional extract that can no longer be made. One that is required is an error."""
    for found in extracts.values():
        for key, extract in list(found.items()):
            if fault := next((fault for fault in extract.faults.values() if fault.endswith(PURGED)), None):
                if key[0] not in OPTIONAL:
                    raise WrfpostError(
                        f"{fault} Restore the file, or undo the change of heights, sites or turbines that "
                        f"calls for a new '{key[0]}' extract."
                    )
                setup.skip(f"{OPTIONAL[key[0]]}: not in the cache, and the wrfout files are gone.")
                del found[key]


def pair_frames(setup: Setup, extracts: Extracts) -> Frames:
    _drop_purged(setup, extracts)
    paired = {}
    for case in setup.study.weights:
        runs = [setup.runs[case, name] for name in setup.study.runs]
        damaged = {run.name: {n for e in extracts[case, run.name].values() for n in e.faults} for run in runs}
        paired[case] = pair_times(setup.where(case), runs, setup.study.spin_up, damaged)
    return Frames(setup, extracts, paired)
