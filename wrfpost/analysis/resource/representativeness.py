"""How well weighted flow cases reproduce the long series that they came from."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from wrfpost.analysis.resource.energy import turbine_power
from wrfpost.analysis.resource.flowcases import ClassedWind, class_frequency
from wrfpost.analysis.resource.rose import sector_frequency, wind_rose
from wrfpost.analysis.resource.weibull import AIR_DENSITY, fit_weibull, speed_distribution
from wrfpost.core.turbine import Turbine


class Comparison(NamedTuple):
    """Tables whose column `dataset` is `long_term` or `cases`, and the cases' percentage in each class."""

    summary: pd.DataFrame
    distribution: pd.DataFrame
    rose: pd.DataFrame
    class_percent: np.ndarray


def sample_weights(wind: ClassedWind, cases: pd.DataFrame) -> np.ndarray:
    """Each sample's part in a study: its case's normalised weight, shared among the case's samples."""
    weights = np.zeros(wind.times.size)
    for start, end, weight in zip(
        cases["start"].to_numpy(), cases["end"].to_numpy(), cases["weight"], strict=True
    ):
        period = weights[wind.during(start, end)]
        period += weight / period.size
    return weights / weights.sum()


def compare_with_long_term(wind: ClassedWind, cases: pd.DataFrame, turbine: Turbine) -> Comparison:
    """Set the weighted periods beside the whole series, calms and storms included.

    An overlap is Σ min(p, q) over the bins of two distributions: 100% if they are the same. Its bins are
    1 m/s wide for speed, 30° for direction, and those of the wind rose for both together. `emd_ms` is the
    earth mover's distance between the two distributions of speed.
    """
    weights = {"long_term": np.ones(wind.times.size), "cases": sample_weights(wind, cases)}
    power = turbine_power(wind.speed, turbine)
    rows, speeds, roses = {}, {}, {}
    for name, weight in weights.items():
        fit = fit_weibull(wind.speed, weight)
        speeds[name] = speed_distribution(wind.speed, fit, weight)
        roses[name] = wind_rose(wind.speed, wind.direction, weight)
        rows[name] = {
            "samples": np.count_nonzero(weight),
            "mean_speed_ms": np.average(wind.speed, weights=weight),
            "weibull_a_ms": fit.scale,
            "weibull_k": fit.shape,
            "energy_density_w_m2": 0.5 * AIR_DENSITY * np.average(wind.speed**3, weights=weight),
            "capacity_factor_percent": 100 * np.average(power, weights=weight) / turbine.rated_power_mw,
        }
    used = weights["cases"] > 0
    rows["cases"] |= {
        "speed_overlap_percent": np.minimum(*(t["frequency_percent"] for t in speeds.values())).sum(),
        "direction_overlap_percent": np.minimum(*map(sector_frequency, roses.values())).sum(),
        "rose_overlap_percent": np.minimum(*(t["frequency_percent"] for t in roses.values())).sum(),
        "emd_ms": stats.wasserstein_distance(wind.speed, wind.speed[used], None, weights["cases"][used]),
    }
    distribution, rose = (
        pd.concat(t, names=["dataset"]).reset_index(0).reset_index(drop=True) for t in (speeds, roses)
    )
    summary = pd.DataFrame({"dataset": name, **row} for name, row in rows.items())
    return Comparison(
        summary, distribution, rose, class_frequency(wind.member, len(wind.classes), weights["cases"])
    )
