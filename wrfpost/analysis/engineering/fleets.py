"""The turbines of a WRF run in an engineering model: each group of them alone, and among the others."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.engineering.power import engineering_power
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.core.grid import Grid
from wrfpost.core.grid_shapes import lat_lon
from wrfpost.core.ground import Ground
from wrfpost.core.names import ALL


def _solve(
    fleet: Fleet, grid: Grid, chosen: np.ndarray, wind: Sequence[pd.Series], model: str, whole: np.ndarray
) -> xr.Dataset:
    """The chosen turbines, in a wind that is given for the north and the mean hub height of `whole`."""
    return engineering_power(
        *lat_lon(grid, fleet.position[chosen]),
        [fleet.turbines[number] for number in np.flatnonzero(chosen)],
        fleet.farm[chosen].tolist(),
        *wind,
        height=fleet.hub_height[whole].mean(),
        model=model,
        rule=fleet.rule,
        ground=Ground.around(*lat_lon(grid, fleet.position[whole])),
    )


def internal_loss_mw(
    fleet: Fleet, grid: Grid, chosen: np.ndarray, speed: pd.Series, direction: pd.Series, model: str
) -> np.ndarray:
    """What some turbines lose to each other in each frame, from the mean wind at their own hubs."""
    power = _solve(fleet, grid, chosen, [speed, direction], model, chosen).sum("farm")
    return (power["gross_mw"] - power["net_mw"]).values


def fleet_power(
    fleet: Fleet, grid: Grid, groups: Mapping[str, np.ndarray], wind: Sequence[pd.Series], model: str
) -> pd.DataFrame:
    """Columns (gross, alone or together; group), from the mean free speed and direction at the hubs."""
    together = _solve(fleet, grid, groups[ALL], wind, model, groups[ALL])
    columns = {}
    for group, chosen in groups.items():
        power = together.sel(farm=sorted(set(fleet.farm[chosen]))).sum("farm")
        columns["gross", group] = power["gross_mw"].values
        columns["together", group] = power["net_mw"].values
        if group != ALL:
            alone = together if chosen.all() else _solve(fleet, grid, chosen, wind, model, groups[ALL])
            columns["alone", group] = alone["net_mw"].sum("farm").values
    return pd.DataFrame(columns)
