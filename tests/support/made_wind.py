"""Synthetic wind series whose statistics are known."""

import numpy as np
import pandas as pd
from scipy import signal, stats

HOUR = np.timedelta64(3600, "s")


def clock(count, start="2021-01-01", step=HOUR):
    return np.datetime64(start, "s") + step * np.arange(count)


def red_noise(count, lag_one, seed=0):
    """A first-order autoregression of unit variance."""
    shocks = np.random.default_rng(seed).standard_normal(count)
    return signal.lfilter([np.sqrt(1 - lag_one**2)], [1, -lag_one], shocks)


def weibull_wind(count, scale=10.0, shape=2.2, lag_one=0.95, seed=0):
    return stats.weibull_min.ppf(stats.norm.cdf(red_noise(count, lag_one, seed)), shape, scale=scale)


def veering_wind(count, seed=0):
    """Directions that wander round the south-west."""
    return (235 + 85 * red_noise(count, 0.98, seed + 100)) % 360


def write_wind(path, times, **columns):
    pd.DataFrame({"time": times, **columns}).to_csv(path, index=False)
    return path
