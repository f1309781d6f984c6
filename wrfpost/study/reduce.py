"""The one pass over the cache, which sums every topic's terms and hands out their means."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wrfpost.analysis.means import BLOCK_VALUES, Means, Sums, Term, Terms
from wrfpost.core.progress import progress
from wrfpost.core.spool import Spool
from wrfpost.core.variables import Variable
from wrfpost.extraction.fields import Values
from wrfpost.extraction.index import stretches
from wrfpost.extraction.pool import Pool
from wrfpost.study.cache import PairedCache, Reading, Wanted
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.plan import Plan
from wrfpost.study.topic import Fields, Topic

_SMALL_FRAME = 20_000  # cells: the sums of more take longer to send from a fork than it saves


@dataclass(frozen=True, eq=False)
class _Call:
    """A topic's `terms`, and the readings that make up its block."""

    terms: Callable[[Fields, FarmRun], Terms]
    free: Sequence[Reading]
    waked: Sequence[Reading]

    @property
    def averaged_by(self) -> tuple[str, ...] | None:
        (by,) = {each.averaged_by for each in (*self.free, *self.waked)} or {None}
        return by

    def describe(self, name: str) -> Variable:
        return next(each for each in (*self.waked, *self.free) if name in each.fields.names).describe(name)


def _joined(readings: Sequence[Reading], blocks: Mapping[Reading, Values]) -> Values:
    fields = {name: values for reading in readings for name, values in blocks[reading].items()}
    assert len(fields) == sum(len(blocks[reading]) for reading in readings), "a topic needs a name twice"
    return fields


@dataclass(frozen=True, eq=False)
class _Task:
    """Some consecutive frames of one run in one case."""

    run: FarmRun
    frames: pd.DataFrame
    calls: Sequence[_Call]

    def __call__(self) -> Sums:
        sums = Sums()
        self._add_frames(sums, [call for call in self.calls if call.averaged_by is None])
        for call in self.calls:
            if call.averaged_by is not None:
                self._add_means(sums, call, call.averaged_by)
        return sums

    def _add_frames(self, sums: Sums, calls: Sequence[_Call]) -> None:
        size = max(BLOCK_VALUES // self.run.inner.size, 1)
        readers = {each: each.blocks(size) for call in calls for each in (*call.free, *call.waked)}
        descriptions = [functools.cache(call.describe) for call in calls]
        for start in range(0, len(self.frames), size):
            blocks = {reading: next(reader) for reading, reader in readers.items()}
            terms: dict[str, Term] = {}
            for call, describe in zip(calls, descriptions, strict=True):
                block = Fields(_joined(call.free, blocks), _joined(call.waked, blocks), terms, describe)
                found = call.terms(block, self.run)
                assert terms.keys().isdisjoint(found), "two topics have a term of the same name"
                terms.update(found)
            sums.add(terms, self.frames.iloc[start : start + size])

    def _add_means(self, sums: Sums, call: _Call, by: tuple[str, ...]) -> None:
        """The frames of each class and weight count as one frame, with their mean and all their weight."""
        frames = self.frames[[key for key in ("weight", *by) if key in self.frames]]
        groups = frames.groupby(list(frames), dropna=False).ngroup().to_numpy()
        firsts = frames.iloc[np.unique(groups, return_index=True)[1]]
        merged = firsts.assign(weight=np.bincount(groups, frames["weight"]))
        readers = {each: each.means(groups) for each in (*call.free, *call.waked)}
        describe = functools.cache(call.describe)
        for group in range(len(merged)):
            blocks = {reading: next(reader) for reading, reader in readers.items()}
            block = Fields(_joined(call.free, blocks), _joined(call.waked, blocks), {}, describe)
            sums.add(call.terms(block, self.run), merged.iloc[group : group + 1])


def _pieces(plan: Plan, case: str, frames: pd.DataFrame) -> list[slice]:
    """The frames of each part of the reference's cache."""
    span = plan.inputs.pair(case, plan.inputs.main.name).free.indexed.span
    return [slice(each.start, each.stop) for each in stretches(frames.index.to_numpy(), span)]


def _tasks(plan: Plan, cache: PairedCache, run: FarmRun, case: str, frames: pd.DataFrame) -> Iterator[_Task]:
    pair = plan.inputs.pair(case, run.name)
    wanted = {
        step.topic: [each for need in step.needs[case] for each in Wanted.of(need, pair)]
        for step in plan.steps
        if step.run == run.name and step.topic.terms is not Topic.terms
    }
    distinct = dict.fromkeys(itertools.chain(*wanted.values()))
    for rows in _pieces(plan, case, frames):
        readings = {each: cache.reading(each, rows) for each in distinct}
        calls = [
            _Call(
                topic.terms,
                free=[readings[each] for each in sides if each.run is pair.free],
                waked=[readings[each] for each in sides if each.run is pair.waked],
            )
            for topic, sides in wanted.items()
        ]
        yield _Task(run, frames.iloc[rows], calls)


def reduce_frames(
    plan: Plan,
    cache: PairedCache,
    runs: Mapping[str, FarmRun],
    frames: Mapping[str, pd.DataFrame],
    pool: Pool,
) -> Iterator[tuple[FarmRun, str, Means]]:
    """Yield the means of each run in each case, one at a time, while the workers go on with the next."""
    order = [(run, case) for run in runs.values() for case in cache.cases]
    pool.expect(sum(len(frames[case]) * run.inner.size for run, case in order))
    tasks = (task for run, case in order for task in _tasks(plan, cache, run, case, frames[case]))
    counts = [len(_pieces(plan, case, frames[case])) for _, case in order]
    is_light = plan.inputs.main.inner.size < _SMALL_FRAME
    pieces = progress(pool.map(_Task.__call__, tasks, in_python=is_light), "Measuring", sum(counts))
    spool = Spool()
    for (run, case), count in zip(order, counts, strict=True):
        means = Means(frames[case], spool)
        for sums in itertools.islice(pieces, count):
            means.add(sums)
        yield run, case, means
    next(pieces, None)  # This ends the progress bar.
