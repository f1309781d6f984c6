"""What the reader of an assessment must know, said once for all the sites that it concerns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wrfpost.core.errors import listing, warn
from wrfpost.core.turbine import Turbine
from wrfpost.readers.wind.heights import shear_advice, within_reach

_NEAR_HUB = 0.1  # of the hub height
_UNEVEN = 0.01  # the change in AEP at which uneven cover of the seasons matters
_MANY_CALMS = 2.0  # percent


def _way_to_hub(levels: np.ndarray, hub: float) -> str:
    """Only the remedy that works for files with these heights."""
    if within_reach(levels, hub, "linear"):
        return f"Pass --height {hub:g}."
    return f"To reach it, {shear_advice(levels)}."


def warn_of_caveats(resource: pd.DataFrame, turbine: Turbine, levels: Mapping[str, np.ndarray]) -> None:
    """Warn of what may mislead in the rows of resource.csv. `levels` are each site's own heights."""
    sites = resource[resource["assessed"]]
    hub = turbine.hub_height

    def concerning(rows: pd.Series, detail: str, caveat: str) -> None:
        if rows.any():
            named = (row["site"] + detail.format(**row) for row in sites[rows].to_dict("records"))
            warn(f"{listing(named)}: {caveat}")

    remedies = sites["site"].map(lambda name: _way_to_hub(levels[name], hub))
    for remedy in remedies.unique():
        concerning(
            ((sites["height_m"] - hub).abs() > _NEAR_HUB * hub) & (remedies == remedy),
            " at {height_m:g} m",
            f"power, energy and cost are for that height, but the hub of {turbine.name} is at {hub:g} m. "
            + remedy,
        )
    concerning(
        sites["balanced_aep_gwh"].isna(),
        "",
        "not every month of the year has a speed. AEP and cost suppose a whole year of the wind that was "
        "recorded, and are no estimate of the climate.",
    )
    concerning(
        (sites["balanced_aep_gwh"] - sites["aep_gwh"]).abs() > _UNEVEN * sites["aep_gwh"],
        " ({balanced_aep_gwh:.1f} GWh, not {aep_gwh:.1f})",
        "the record covers the seasons unevenly, so the AEP changes if each month gets its due weight.",
    )
    concerning(
        sites["weibull_k"].isna(), "", "no Weibull fit, which needs ten speeds above zero that differ."
    )
    concerning(
        sites["calm_percent"] > _MANY_CALMS,
        " ({calm_percent:.1f}%)",
        "many speeds are exactly zero. They count as calms in means and energy, but not in A and k. "
        "If they stand for missing data, pass --drop-zeros.",
    )
