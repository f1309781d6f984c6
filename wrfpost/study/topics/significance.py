"""Where the wind is slowed by more than noise."""

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means, Terms, Tested
from wrfpost.core.names import ALL
from wrfpost.core.variables import VARIABLES
from wrfpost.report.page import Block, Chart, Folded, Note, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Fields, Map, Results, Topic
from wrfpost.study.topics.wakes import MORE_ON_WAKES, WAKE_TABLES, mean_wake_cells

_MOST = 50  # percent of the wake that must be testable, for the test to say anything of it


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    level = saved.threshold("significance")
    rows = saved.rows("wakes", run=run, stability=ALL)
    if level is None or rows.empty:
        return None
    tested = set(rows["case"][rows["significant_area_km2"].notna()])
    cases = [choice.case] if choice.case else [case for case in saved.heaviest_cases() if case in tested]
    panels = []
    for case in (case for case in cases if case in tested):
        loss = -saved.map("speed_difference", case=case, run=run)
        panels.append(
            maps.panel(saved, case, loss, (saved.map("p_value", case=case, run=run) <= level) & (loss > 0))
        )
    caption = (
        f"The mean loss of speed. Hatching marks a loss that is significant at {level:g}, allowing for the "
        "many cells tested. A cell without it may have too few independent frames to be tested."
    )
    scale = maps.field_colours(saved, "speed_difference")[1]
    return maps.sketch(
        saved, choice, run, panels, scale, caption, maps.only_case(cases), marks=f"significant at {level:g}"
    )


class Significance(Topic):
    name = "significance"
    weighted = False
    tables = WAKE_TABLES
    figures = {"significance": Entry(_figure, "p_value", f"run case {maps.LOOK}")}

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        return {"p_value": Tested(fields.earlier["speed_difference"].values)}

    def results(self, means: Means, run: FarmRun) -> Results:
        p_value = means.tests["p_value"].adjusted(run.inner, self.study.effective_samples)
        slower = (p_value <= self.study.thresholds.significance) & (means["speed_difference"] < 0)
        wake = mean_wake_cells(means, run)
        whole = run.area(wake) or np.nan
        tested = 100 * run.area(wake & np.isfinite(p_value)) / whole
        row = {"stability": ALL, "significant_area_km2": run.area(slower), "tested_percent": tested}
        row["significant_percent"] = 100 * run.area(wake & slower) / whole
        if tested < _MOST or np.isnan(p_value).all():
            row |= dict.fromkeys(("significant_area_km2", "significant_percent"), np.nan)
        return Results({"wakes": pd.DataFrame([row])}, [Map(VARIABLES["p_value"], p_value)])

    def section(self, found: Found) -> Section:
        rows = found.rows("wakes", run=found.main.name, stability=ALL).set_index("case")
        blocks: list[Block] = [Chart("significance")]
        if untested := [case for case in self.study.weights if pd.isna(rows["significant_area_km2"][case])]:
            where = self.study.in_cases(untested) if len(untested) < len(self.study.weights) else ""
            blocks.append(
                Note(
                    f"Significance is not given{where}: most of the wake has too few "
                    "independent frames to be tested, as a short or steady series does."
                )
            )
        return Section("Wakes", [Folded(MORE_ON_WAKES, blocks)])
