"""What the reader of an assessment must know, said once for all the sites that it concerns."""

import pandas as pd

from wrfpost.core.errors import listing, warn
from wrfpost.core.turbine import Turbine

_NEAR_HUB = 0.1  # of the hub height
_UNEVEN = 0.01  # the change in AEP at which uneven cover of the seasons matters
_MANY_CALMS = 2.0  # percent


def warn_of_caveats(resource: pd.DataFrame, turbine: Turbine) -> None:
    """Warn of what may mislead in the rows of resource.csv."""
    sites, hub = resource[resource["assessed"]], turbine.hub_height

    def concerning(rows: pd.Series, detail: str, caveat: str) -> None:
        if rows.any():
            named = (row["site"] + detail.format(**row) for row in sites[rows].to_dict("records"))
            warn(f"{listing(named)}: {caveat}")

    concerning(
        (sites["height_m"] - hub).abs() > _NEAR_HUB * hub,
        " at {height_m:g} m",
        f"power, energy and cost are for that height, but the hub of {turbine.name} is at {hub:g} m. Add "
        "--shear step (or an exponent such as 0.11) to reach it by the power law, or, if it lies between the "
        f"files' heights, pass --height {hub:g}.",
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
