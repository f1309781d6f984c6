"""From the filled cache to every topic's tables, and the maps in fields.nc."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Mean, Means
from wrfpost.core.names import ALL
from wrfpost.core.output import OutputFolder
from wrfpost.core.tables import LongTable, Tables, labelled, pieces_of
from wrfpost.extraction.pool import Pool
from wrfpost.plots.studio import Studio
from wrfpost.study.cache import PairedCache
from wrfpost.study.fields_file import FieldsFile
from wrfpost.study.found import Found
from wrfpost.study.frames import frame_tables
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.runs import RunKey
from wrfpost.study.needs import Skip
from wrfpost.study.plan import Plan
from wrfpost.study.reduce import reduce_frames
from wrfpost.study.topic import Topic
from wrfpost.study.topics import TOPICS
from wrfpost.study.topics.power import with_settled_turbines


class _Gatherer:
    """Takes each topic's results for one case and run at a time, so that the maps need not be held."""

    def __init__(self, plan: Plan, fields: FieldsFile | None) -> None:
        """With a file for maps, it takes the topics that are not `of_series`. With none, those that are."""
        self._plan = plan
        self._fields = fields
        self.rows: dict[Topic, dict[str, list[tuple[dict, pd.DataFrame]] | LongTable]] = defaultdict(dict)
        self.series: dict[RunKey, Means] = {}
        self.skipped: list[Skip] = []

    def take(self, run: FarmRun, case: str, means: Means) -> dict[str, np.ndarray]:
        """Returns the maps that are to be averaged over the cases."""
        place = {"case": case, "run": run.name}
        over_cases = {}
        for topic in self._plan.topics_of(run.name):
            is_due = topic.of_series == (self._fields is None)
            if not (is_due and (topic.weighted or case in run.study.weights)):
                continue
            results = topic.results(means, run)
            for name, table in results.tables.items():
                keys = {key: label for key, label in place.items() if key in topic.tables[name]}
                rows = self.rows[topic].setdefault(name, LongTable() if "time" in topic.tables[name] else [])
                for piece in pieces_of(table):
                    if isinstance(rows, LongTable):
                        rows.append(labelled([keys], [piece]))
                    else:
                        rows.append((keys, piece))
            for each in results.maps:
                assert self._fields is not None, "a topic of series has no maps"
                self._fields.put(each, place)
            over_cases.update(results.over_cases)
            self.skipped += results.skipped
        self.series[RunKey(case, run.name)] = means.only_series()
        return over_cases

    def added_to(self, found: Found) -> Found:
        for topic in self._plan.topics:
            for name, parts in self.rows[topic].items():
                table = parts if isinstance(parts, LongTable) else labelled(*zip(*parts, strict=True))
                found = found.with_table(name, table)
        return replace(found, skipped=(*found.skipped, *self.skipped))


def _gather(
    plan: Plan,
    cache: PairedCache,
    runs: Mapping[str, FarmRun],
    frames: Mapping[str, pd.DataFrame],
    pool: Pool,
    gatherer: _Gatherer,
) -> None:
    cases = list(plan.inputs.study.cases)
    for run, case, means in reduce_frames(plan, cache, runs, frames, pool):
        over_cases = gatherer.take(run, case, means)
        if not cases:
            continue
        if case == cases[0]:
            weighted = Means(frames[ALL])
        weighted.add_case(case, means)
        one_frame = pd.DataFrame({"weight": [1.0]})
        weighted.add_case(
            case, Means.of({name: Mean(each[None]) for name, each in over_cases.items()}, one_frame)
        )
        if case == cases[-1]:
            gatherer.take(run, ALL, weighted)


def analyse(plan: Plan, cache: PairedCache, pool: Pool, folder: OutputFolder, studio: Studio) -> Found:
    """Make the one pass, which gives every map and the tables that come with them."""
    inputs = plan.inputs
    runs = {
        name: with_settled_turbines(cache, replace(run, sites=inputs.sites))
        for name, run in inputs.farm_runs.items()
    }
    frames = frame_tables(cache)
    fields_file = folder.path("fields.nc")
    with FieldsFile(fields_file, inputs) as fields:
        gatherer = _Gatherer(plan, fields)
        _gather(plan, cache, runs, frames, pool, gatherer)
    found = Found(
        study=inputs.study,
        runs=runs,
        main=runs[inputs.main.name],
        frames=frames,
        kept=gatherer.series,
        tables=Tables(),
        keys={name: keys for kind in TOPICS for name, keys in kind.tables.items()},
        skipped=tuple(plan.skipped),
        done=frozenset((step.topic.name, step.run) for step in plan.steps),
        cache=cache,
        folder=folder,
        studio=studio,
    )
    return gatherer.added_to(found)


def sum_up(plan: Plan, found: Found) -> Found:
    """Add what no map waits for: the results of series, and what needs several runs, cases or topics."""
    gatherer = _Gatherer(plan, None)
    for (case, run), series in found.kept.items():
        gatherer.take(found.runs[run], case, series)
    found = gatherer.added_to(found)
    for topic in plan.topics:
        summary = topic.summary(found)
        for name, table in summary.tables.items():
            found = found.with_table(name, table)
        found = replace(found, skipped=tuple(dict.fromkeys([*found.skipped, *summary.skipped])))
    return found
