"""One run's power against another's."""

import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.analysis.power.losses import losses_by


def loss_differences(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """One table of losses minus another, for the farms that index both.

    The percentage is of the first, as in (Fitch − EWP) / Fitch of Pryor and Barthelmie (2024).
    """
    columns = ["net_mw", "capacity_factor_percent", "loss_percent"]
    one, other = one[columns].align(other[columns], join="inner", axis=0)
    change = one - other
    table = pd.DataFrame({"net_difference_mw": change["net_mw"]})
    table["net_difference_percent"] = 100 * change["net_mw"] / one["net_mw"].where(one["net_mw"] > 0)
    table["capacity_factor_difference_points"] = change["capacity_factor_percent"]
    table["loss_difference_points"] = change["loss_percent"]
    return table


def difference_by_speed(
    one: pd.Series, other: pd.Series, bins: ArrayLike, weights: ArrayLike
) -> pd.DataFrame:
    """The mean of two series of power, and their difference, in each frame's bin of speed."""
    names = {"class": "speed_ms", "samples": "samples", "gross_mw": "net_mw", "net_mw": "against_net_mw"}
    table = losses_by(one, other, bins, weights=weights)[list(names)].rename(columns=names)
    return table.assign(difference_mw=table["net_mw"] - table["against_net_mw"])
