"""Where the wind is slowed by more than noise."""

import pandas as pd

from wrfpost.analysis.means import Means, Terms, Tested
from wrfpost.core.names import ALL
from wrfpost.core.variables import VARIABLES
from wrfpost.plots.panels import Panel, Scale
from wrfpost.report.page import Folded, Section
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.maps import case_panel, heaviest_cases, map_chart
from wrfpost.study.topic import Fields, Map, Results, Topic
from wrfpost.study.topics.wakes import MORE_ON_WAKES, WAKE_TABLES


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
        row = pd.DataFrame({"stability": [ALL], "significant_area_km2": [run.area(slower)]})
        return Results({"wakes": row}, [Map(VARIABLES["p_value"], p_value)])

    def section(self, found: Found) -> Section:
        limits = self.study.thresholds

        def panel(case: str) -> Panel:
            loss = -found.map("speed_difference", case=case, run=found.main.name)
            significant = found.map("p_value", case=case, run=found.main.name) <= limits.significance
            return case_panel(found, case, loss, significant)

        caption = (
            f"The mean loss of speed, with a line at {limits.difference_ms:g} m/s. Hatching marks a change "
            f"that is significant at {limits.significance:g}, allowing for the many cells tested. A short, "
            "smooth series has too few independent frames to pass, even in a strong wake."
        )
        scale = Scale(f"Mean loss of wind speed at {found.height} (m/s)", "deficit", limits.difference_ms)
        chart = map_chart(
            found, "significance", caption, scale, lambda: [panel(case) for case in heaviest_cases(found)]
        )
        return Section("Wakes", [Folded(MORE_ON_WAKES, [chart])])
