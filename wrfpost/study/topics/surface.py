"""What the farms change in WRF's own 2-D fields, such as the temperature at 2 m."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Mean, Means, Terms
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.core.variables import Variable
from wrfpost.extraction.fields import FieldSet
from wrfpost.extraction.lean import Averaged
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Entry
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip
from wrfpost.study.saved import Saved
from wrfpost.study.settings import Study
from wrfpost.study.topic import Fields, Results, Topic, mean_maps
from wrfpost.study.topics.wakes import MORE_ON_WAKES, mean_wake_cells

_USUAL_FIELDS = ("T2", "HFX", "PBLH")
_COLUMNS: Columns = {
    "variable": "Field",
    "units": "Unit",
    "mean_in_wake": ("Mean in the wake", "+.3g"),
    "least": ("Least", "+.3g"),
    "greatest": ("Greatest", "+.3g"),
}


def surface_fields(study: Study) -> list[str]:
    return list(dict.fromkeys(name.upper() for name in study.surface_fields or _USUAL_FIELDS))


def _maps(saved: Saved) -> Iterator[tuple[str, Entry]]:
    for name in map(str, saved.fields.data_vars):
        if name.startswith("change_in_"):
            caption = f"The mean of {name.removeprefix('change_in_')} with the farms, minus that without."
            yield file_name(name), maps.mean_map(name, caption)


class Surface(Topic):
    name = "surface"
    title = "Wake-induced changes at the surface"
    optional = True
    tables = {"surface_changes": ("case", "run", "variable")}
    figures = {"change_in_*": _maps}

    def needs(self, pair: Pair) -> Iterator[Need | Skip]:
        if lack := self.inputs.lacking(surface_fields(self.study), *self.study.runs):
            yield Skip(self.title, lack)
        runs = pair.free.name, pair.waked.name
        if held := tuple(
            name for name in surface_fields(self.study) if not self.inputs.lacking([name], *runs)
        ):
            yield self.in_both_runs(pair, FieldSet(held), Averaged())

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        terms = {}
        for name, free in fields.free.items():
            field = fields.describe(name)
            change = Variable(
                f"change_in_{name}", field.units, f"mean of waked minus free {name} ({field.long_name})"
            )
            terms[change.name] = Mean(fields.waked[name] - free, variable=change)
        return terms

    def results(self, means: Means, run: FarmRun) -> Results:
        wake = mean_wake_cells(means, run)
        terms = {
            name: f"change_in_{name}" for name in surface_fields(self.study) if f"change_in_{name}" in means
        }
        rows = [
            {
                "variable": name,
                "units": means.variable(term).units,
                "mean_in_wake": means[term][wake].mean() if wake.any() else np.nan,
                "least": means[term][run.inner].min(),
                "greatest": means[term][run.inner].max(),
            }
            for name, term in terms.items()
        ]
        maps = [each for term in terms.values() for each in mean_maps(means, term)]
        return Results({"surface_changes": pd.DataFrame(rows)}, maps)

    def section(self, found: Found) -> Section:
        rows = found.rows("surface_changes", case=ALL, run=found.main.name)
        blocks: list[Block] = [Chart(file_name(f"change_in_{name}")) for name in rows["variable"]]
        blocks += found.table("surface_changes", rows, "Changes that the farms cause", _COLUMNS)
        return Section("Wakes", [Folded(MORE_ON_WAKES, blocks)])
