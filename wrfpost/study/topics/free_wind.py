"""The mean wind without turbines: as a map, and at each farm with the farm that lies upwind of it."""

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Mean, Means, Terms
from wrfpost.analysis.power.neighbours import upwind_shares
from wrfpost.core.wind import wind_direction
from wrfpost.study.figures import maps
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, hub_wind
from wrfpost.study.topic import Fields, Results, Topic, mean_maps

_ONE_DIRECTION = 0.9  # the steadiness of directions with a spread of about 25°


def _upwind(run: FarmRun, farm: str, direction: float, is_steady: bool) -> tuple[str | None, float]:
    """The farm that lies most squarely upwind, and the percent of this one's turbines that are behind it."""
    fleet = run.fleet
    if farm in fleet.farms and len(fleet.farms) > 1 and is_steady:
        turn = np.degrees(run.grid.rotation(*fleet.position[fleet.central(fleet.farm == farm)]))
        shares = upwind_shares(fleet.position, fleet.farm, farm, direction + 180 + turn)
        if shares.iloc[0] > 0:
            return shares.index[0], 100 * shares.iloc[0]
    return None, np.nan


class FreeWind(Topic):
    name = "free_wind"
    of_reference = True
    tables = {"free_wind": ("case", "farm")}
    figures = {"free_wind_speed": maps.mean_map("free_wind_speed", takes="case time")}

    def needs(self, pair: Pair) -> list[Need]:
        return [hub_wind(pair)]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        return {"free_wind_speed": Mean(fields.free["wind_speed"])}

    def results(self, means: Means, run: FarmRun) -> Results:
        maps = mean_maps(means, "free_wind_speed", keys=("case",))
        east, north = means["farm_wind"]
        table = pd.DataFrame({"farm": list(run.groups), "wind_speed_ms": means["farm_speed"]})
        table["wind_direction_deg"] = wind_direction(east, north)
        table["steadiness"] = np.hypot(east, north) / table["wind_speed_ms"].where(table["wind_speed_ms"] > 0)
        # Where the wind turns, the mean wind may be one that never blew.
        is_steady = table["steadiness"] > _ONE_DIRECTION
        upwind = [
            _upwind(run, *each)
            for each in zip(run.groups, table["wind_direction_deg"], is_steady, strict=True)
        ]
        table = table.join(pd.DataFrame(upwind, columns=["upwind_farm", "downwind_percent"]))
        return Results({"free_wind": table}, maps)
