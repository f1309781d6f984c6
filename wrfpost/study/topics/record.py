"""What went into the study: the frames that were used and dropped, and what was skipped."""

from datetime import timedelta

import pandas as pd

from wrfpost.core.errors import counted
from wrfpost.core.tables import stacked
from wrfpost.core.units import format_duration
from wrfpost.report.page import Block, Folded, Note, Section, Table
from wrfpost.study.answer import scheme_in_words
from wrfpost.study.found import Columns, Found
from wrfpost.study.topic import Results, Topic

METHODS = "Data and methods"
LEFT_OUT = "What was skipped or changed"
_PERIODS: Columns = {
    "weight": ("Weight (%)", ".1f"),
    "first": "First frame",
    "last": "Last frame",
    "used": ("Frames", ",d"),
}
_COUNTS: Columns = {
    key: (key.replace("_", " ").capitalize(), ",d")
    for key in ("frames", "in_spin_up", "outside_period", "damaged", "not_shared", "used")
}


def _uneven_output(found: Found) -> list[str]:
    """A sentence on the output's intervals, if they change within a case."""
    durations = [found.frames[case]["duration_s"] for case in found.study.weights]
    uneven = [seconds for seconds in durations if seconds.nunique() > 1]
    if not uneven:
        return []
    seconds = pd.concat(uneven)
    shortest = format_duration(timedelta(seconds=int(seconds.min())))
    longest = format_duration(timedelta(seconds=int(seconds.max())))
    return [f"The output is not even: frames stand for {shortest} to {longest}, and each weighs accordingly."]


class Record(Topic):
    name = "record"
    tables = {"frames": ("case", "run")}

    def summary(self, found: Found) -> Results:
        counts = {case: paired.counts for case, paired in found.cache.cases.items()}
        return Results({"frames": stacked(counts, "case")})

    def _set_ups(self) -> Table:
        rows = [
            {
                "run": run.name,
                "release": run.run.release,
                "scheme": scheme_in_words(run) if run.name in self.inputs.farm_runs else "none",
                "turbines": len(self.inputs.farm_runs[run.name].fleet)
                if run.name in self.inputs.farm_runs
                else 0,
            }
            for run in self.inputs.runs.values()
        ]
        columns: Columns = {
            "run": "Run",
            "release": "WRF",
            "scheme": "Scheme",
            "turbines": ("Turbines", ",d"),
        }
        return Table(pd.DataFrame(rows).drop_duplicates(), "How each run was made", columns)

    def section(self, found: Found) -> Section:
        periods = pd.DataFrame(
            {
                "case": case,
                "weight": 100 * weight if self.study.cases else None,
                "first": str(found.frames[case].index[0])[:16],
                "last": str(found.frames[case].index[-1])[:16],
                "used": len(found.frames[case]),
            }
            for case, weight in self.study.weights.items()
        )
        columns = {key: heading for key, heading in _COUNTS.items() if key in found.rows("frames")}
        counts = found.table("frames", found.rows("frames"), "Frames found and dropped", columns)
        blocks: list[Block] = [
            f"Areas leave out {counted(self.study.edge_cells, 'cell')} along each edge of the grid. Runs are "
            "compared at the times that all of them share.",
            *_uneven_output(found),
            *found.table("frames", periods, "The frames used", _PERIODS),
            *dict.fromkeys(run.scheme.caveat for run in self.inputs.runs.values() if run.scheme.caveat),
            "Deficits, wake areas and weighted cases follow Pryor and Barthelmie (2024); the split of losses "
            "and the hourly average follow Rosencrans et al. (2024); jets follow Foody et al. (2024). Unlike "
            "the first, the t-test allows for autocorrelation, the deep array ranks turbines and not cells, "
            "and the emulator averages squares within each class. Unlike the second, wake length is "
            "measured in each frame.",
            Folded(LEFT_OUT, [Note(str(skip)) for skip in found.skipped]),
            Folded("Every run's set-up and frames", [self._set_ups(), *counts]),
        ]
        return Section(METHODS, blocks)
