"""Frame by frame in the runs with turbines: their power, and what they change at the study's sites."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means, Series, Terms
from wrfpost.core.tables import LongTable, stacked
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip, at_hub, hub_wind
from wrfpost.study.topic import Fields, Results, Topic
from wrfpost.study.topics.surface import Surface, surface_fields
from wrfpost.study.topics.turbulence import Turbulence


class FrameSeries(Topic):
    name = "series"
    of_series = True
    optional = True
    weighted = False
    tables = {
        "power_series": ("case", "run", "cluster", "time"),
        "site_wakes": ("case", "run", "site", "time"),
    }

    def needs(self, pair: Pair) -> list[Need]:
        names = [] if Turbulence.name in self.study.skip else ["tke"]
        names += [] if Surface.name in self.study.skip else surface_fields(self.study)
        held = [name for name in names if not self.inputs.lacking([name], pair.free.name, pair.waked.name)]
        fields = replace(at_hub(pair, *held), cells=tuple(self.inputs.sites.values()))
        unread = Skip(
            "The changes of TKE and surface fields at the sites",
            "not in the cache, and the wrfout files are gone",
        )
        return [hub_wind(pair), *([Need("changes", fields, fields, unread)] if held else [])]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        j, i = np.array(list(run.sites.values())).T
        columns = {
            "free_wind_speed_ms": fields.free["wind_speed"][:, j, i],
            "wind_speed_ms": fields.waked["wind_speed"][:, j, i],
        }
        for name in (name for name in fields.free if name != "wind_speed"):
            change = (fields.waked[name] - fields.free[name]).reshape(-1, j.size)
            columns["added_tke_m2s2" if name == "tke" else f"change_in_{name}"] = change
        values = np.stack(list(columns.values()), axis=-1)
        return {f"at_site_{number}": Series(values[:, number], list(columns)) for number in range(j.size)}

    def results(self, means: Means, run: FarmRun) -> Results:
        sites = LongTable(
            stacked({site: means.series(f"at_site_{number}").reset_index()}, "site")
            for number, site in enumerate(run.sites)
        )
        gross = means.series("gross")
        net = means.series("net")
        power = {
            cluster: pd.DataFrame({"gross_mw": gross[cluster], "net_mw": net[cluster]}).reset_index()
            for cluster in run.clusters
        }
        return Results({"power_series": stacked(power, "cluster"), "site_wakes": sites})
