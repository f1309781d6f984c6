"""Where the wind is slowed by more than noise."""

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means, Terms, Tested
from wrfpost.core.names import ALL
from wrfpost.core.variables import VARIABLES
from wrfpost.plots.panels import Panel, Scale
from wrfpost.report.page import Block, Folded, Note, Section
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.maps import case_panel, heaviest_cases, map_chart
from wrfpost.study.topic import Fields, Map, Results, Topic
from wrfpost.study.topics.wakes import MORE_ON_WAKES, WAKE_TABLES, mean_wake_cells

_MOST = 50  # percent of the wake that must be testable, for the test to say anything of it


class Significance(Topic):
    name = "significance"
    weighted = False
    tables = WAKE_TABLES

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
        limits = self.study.thresholds

        def panel(case: str) -> Panel:
            loss = -found.map("speed_difference", case=case, run=found.main.name)
            significant = (found.map("p_value", case=case, run=found.main.name) <= limits.significance) & (
                loss > 0
            )
            return case_panel(found, case, loss, significant)

        rows = found.rows("wakes", run=found.main.name, stability=ALL).set_index("case")
        tested = [case for case in heaviest_cases(found) if pd.notna(rows["significant_area_km2"][case])]
        blocks: list[Block] = []
        if tested:
            caption = (
                f"The mean loss of speed, with a line at {limits.difference_ms:g} m/s. Hatching marks a loss "
                f"that is significant at {limits.significance:g}, allowing for the many cells tested. A cell "
                "without hatching may have too few independent frames to be tested."
            )
            scale = Scale(f"Mean loss of wind speed at {found.height} (m/s)", "deficit", limits.difference_ms)
            blocks.append(map_chart(found, "significance", caption, scale, lambda: list(map(panel, tested))))
        if untested := [case for case in self.study.weights if pd.isna(rows["significant_area_km2"][case])]:
            blocks.append(
                Note(
                    f"Significance is not given{self.study.in_cases(untested)}: most of the wake has too few "
                    "independent frames to be tested, as a short or steady series does."
                )
            )
        return Section("Wakes", [Folded(MORE_ON_WAKES, blocks)])
