"""The Weibull fit and the rose of weighted frames, as Pryor and Barthelmie (2024) set them beside lidars."""

import numpy as np
import pandas as pd

from wrfpost.analysis.resource.rose import wind_rose
from wrfpost.analysis.resource.weibull import fit_weibull


def wind_climate(frames: pd.DataFrame) -> pd.DataFrame:
    """One row, from the columns `wind_speed_ms` and `weight`."""
    known = frames.dropna(subset="wind_speed_ms")
    fit = fit_weibull(known["wind_speed_ms"], known["weight"])
    row = {
        "samples": len(known),
        "wind_speed_ms": np.average(known["wind_speed_ms"], weights=known["weight"])
        if len(known)
        else np.nan,
        "weibull_scale_ms": fit.scale,
        "weibull_shape": fit.shape,
    }
    return pd.DataFrame([row])


def weighted_rose(frames: pd.DataFrame, sectors: int) -> pd.DataFrame:
    return wind_rose(frames["wind_speed_ms"], frames["wind_direction_deg"], frames["weight"], sectors=sectors)
