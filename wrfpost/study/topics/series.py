"""Frame by frame in the runs with turbines: their power, and what they change at the study's sites."""

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means, Series, Terms
from wrfpost.core.tables import stacked
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, hub_wind
from wrfpost.study.topic import Fields, Results, Topic


class FrameSeries(Topic):
    name = "series"
    optional = True
    weighted = False
    tables = {
        "power_series": ("case", "run", "cluster", "time"),
        "site_wakes": ("case", "run", "site", "time"),
    }

    def needs(self, pair: Pair) -> list[Need]:
        return [hub_wind(pair)]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        maps = {"free_wind_speed_ms": fields.free["wind_speed"], "wind_speed_ms": fields.waked["wind_speed"]}
        for name, term in fields.earlier.items():
            if name == "added_tke" or name.startswith("change_in_"):
                maps["added_tke_m2s2" if name == "added_tke" else name] = term.values
        return {
            f"at_site_{number}": Series(
                np.column_stack([values[:, j, i] for values in maps.values()]), list(maps)
            )
            for number, (j, i) in enumerate(run.sites.values())
        }

    def results(self, means: Means, run: FarmRun) -> Results:
        sites = {
            site: means.series(f"at_site_{number}").reset_index() for number, site in enumerate(run.sites)
        }
        gross = means.series("gross")
        net = means.series("net")
        power = {
            cluster: pd.DataFrame({"gross_mw": gross[cluster], "net_mw": net[cluster]}).reset_index()
            for cluster in run.clusters
        }
        return Results({"power_series": stacked(power, "cluster"), "site_wakes": stacked(sites, "site")})
