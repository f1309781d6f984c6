"""The turbines of a WRF run in an engineering model: each group of them alone, and among the others."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.engineering.power import engineering_power
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.core.grid import Grid
from wrfpost.core.grid_shapes import lat_lon
from wrfpost.core.names import ALL


def fleet_power(
    fleet: Fleet, grid: Grid, groups: Mapping[str, np.ndarray], wind: Sequence[pd.Series], model: str
) -> pd.DataFrame:
    """Columns (gross, alone or together; group), from the mean free speed and direction at the hubs."""

    def solve(chosen: np.ndarray) -> xr.Dataset:
        turbines = [fleet.turbines[number] for number in np.flatnonzero(chosen)]
        place = lat_lon(grid, fleet.position[chosen])
        farms = fleet.farm[chosen].tolist()
        height = fleet.hub_height.mean()
        return engineering_power(*place, turbines, farms, *wind, height=height, model=model, rule=fleet.rule)

    together = solve(groups[ALL])
    columns = {}
    for group, chosen in groups.items():
        power = together.sel(farm=sorted(set(fleet.farm[chosen]))).sum("farm")
        columns["gross", group] = power["gross_mw"].values
        columns["together", group] = power["net_mw"].values
        if group != ALL:
            alone = together if chosen.all() else solve(chosen)
            columns["alone", group] = alone["net_mw"].sum("farm").values
    return pd.DataFrame(columns)
