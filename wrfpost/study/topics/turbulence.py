"""The turbulent kinetic energy that the farms add at hub height."""

from wrfpost.analysis.means import Group, Mean, Means, Terms
from wrfpost.extraction.lean import Averaged
from wrfpost.report.page import Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip, at_hub
from wrfpost.study.topic import Analysis, Fields, Results, Topic, mean_maps
from wrfpost.study.topics.power import WAKE_CLASSES
from wrfpost.study.topics.wakes import MORE_ON_WAKES, WAKE_TABLES, class_tables


class Turbulence(Topic):
    name = "tke"
    title = "Added TKE"
    optional = True
    analyses = (Analysis(title, ("tke",)),)
    tables = WAKE_TABLES
    figures = {"added_tke": maps.mean_map("added_tke", "The turbulent kinetic energy that the farms add.")}

    def needs(self, pair: Pair) -> list[Need | Skip]:
        return [self.in_both_runs(pair, at_hub(pair, "tke"), Averaged(WAKE_CLASSES))]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        return {"added_tke": Mean(fields.waked["tke"] - fields.free["tke"], WAKE_CLASSES)}

    def results(self, means: Means, run: FarmRun) -> Results:
        def measure(group: Group) -> dict[str, float]:
            stirred = means["added_tke", group] > self.study.thresholds.added_tke_m2s2
            return {"added_tke_area_km2": run.area(stirred)}

        return Results(class_tables(means, run, measure), mean_maps(means, "added_tke"))

    def section(self, found: Found) -> Section:
        return Section("Wakes", [Folded(MORE_ON_WAKES, [Chart("added_tke")])])
