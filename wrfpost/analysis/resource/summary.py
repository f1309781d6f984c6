"""The wind resource and the power quality of one series, as the rows and tables of an assessment."""

import numpy as np
import pandas as pd

from wrfpost.analysis.resource.persistence import e_folding, independent_share, rank_autocorrelation
from wrfpost.analysis.resource.ramps import increments, ramp_distribution, standardized
from wrfpost.analysis.resource.weibull import fit_weibull

SPEED_RAMP_BIN = 0.5  # standard deviations
_POWER_RAMP_BIN = 5.0  # percent of rated power
_LONGEST_LAG = np.timedelta64(96 * 3600, "s")
_MOST_LAGS = 600  # in a table
_HOUR = np.timedelta64(3600, "s")


def describe_speeds(
    times: np.ndarray, speed: np.ndarray, step: np.timedelta64, air_density: float
) -> dict[str, float]:
    """Moments, Weibull fit and energy density of valid speeds in m/s, for an air density in kg/m³.

    The 95% intervals of A and k allow for autocorrelation through the effective sample size. Those
    named `independent` do not, and are those of Foody et al. (2024).
    """
    fit, changes, variance = fit_weibull(speed), increments(times, speed, step), speed.var()
    share = np.nan
    if changes.size and variance > 1e-12:
        share = max(independent_share(1 - np.mean(changes**2) / (2 * variance)), 1 / speed.size)
    bounds = ("weibull_a{}_low_ms", "weibull_a{}_high_ms", "weibull_k{}_low", "weibull_k{}_high")
    return {
        "samples": speed.size,
        "mean_speed_ms": speed.mean(),
        "weibull_a_ms": fit.scale,
        "weibull_k": fit.shape,
        "energy_density_w_m2": 0.5 * air_density * np.mean(speed**3),
        "weibull_energy_density_w_m2": fit.energy_density(air_density),
        "std_speed_ms": np.sqrt(variance),
        "max_speed_ms": speed.max(),
        "calm_percent": 100 * np.mean(speed == 0),
        "effective_samples": share * speed.size,
        **{name.format(""): bound for name, bound in zip(bounds, fit.intervals(share), strict=True)},
        **{name.format("_independent"): bound for name, bound in zip(bounds, fit.intervals(), strict=True)},
    }


def mean_cycles(times: np.ndarray, speed: np.ndarray, power: np.ndarray) -> pd.DataFrame:
    """Mean speed and power in MW by calendar `month` and by `hour`, with 'all' for the other."""
    index = pd.DatetimeIndex(times)
    values = pd.DataFrame({"mean_speed_ms": speed, "mean_power_mw": power})
    tables = []
    for key in ("month", "hour"):
        groups = values.groupby(getattr(index, key))
        means = groups.mean()
        labels = {"month": "all", "hour": "all", key: means.index.astype(str)}
        tables.append(pd.DataFrame({**labels, "samples": groups.size(), **means}))
    return pd.concat(tables, ignore_index=True)


def describe_ramps(
    times: np.ndarray, speed: np.ndarray, power: np.ndarray, step: np.timedelta64, steps: int, large: float
) -> tuple[dict[str, float], pd.DataFrame, pd.DataFrame]:
    """A summary of the changes over `steps` steps, and their distributions for speed and for power.

    `power` and the threshold `large` are in percent of rated power.
    """
    of_speed, of_power = (increments(times, values, step, steps) for values in (speed, power))
    summary = {
        "ramp_lag_min": steps * step / np.timedelta64(60, "s"),
        "ramp_samples": of_speed.size,
        "speed_ramp_std_ms": pd.Series(of_speed).std(),
        "ramp_up_percent": 100 * pd.Series(of_power > large).mean(),
        "ramp_down_percent": 100 * pd.Series(of_power < -large).mean(),
    }
    return (
        summary,
        ramp_distribution(standardized(of_speed), SPEED_RAMP_BIN).rename(columns={"size": "size_sd"}),
        ramp_distribution(of_power, _POWER_RAMP_BIN).rename(columns={"size": "size_percent"}),
    )


def describe_persistence(
    times: np.ndarray, speed: np.ndarray, power: np.ndarray, step: np.timedelta64
) -> tuple[dict[str, float], pd.DataFrame]:
    """The e-folding times of speed and power, and their rank autocorrelation at lags of up to four days."""
    lags = max(int(_LONGEST_LAG // step), 4)
    series = {"speed": speed, "power": power}
    table = pd.DataFrame(
        {f"{name}_r": rank_autocorrelation(times, x, step, lags) for name, x in series.items()}
    )
    hours = np.arange(len(table)) * (step / _HOUR)
    summary = {f"{name}_e_folding_h": e_folding(hours, table[f"{name}_r"].to_numpy()) for name in series}
    table.insert(0, "lag_h", hours)
    return summary, table.iloc[:: -(-len(table) // _MOST_LAGS)].dropna(subset="speed_r")
