"""How far a short record with gaps may lie from the long-term mean, judged from a long series."""

import numpy as np
import pandas as pd

RESAMPLES = 1000
_MOST_DRAWS = 2000  # in one calendar month of one resample
_WHOLE_MONTH = 0.9  # the share of a month that must be there for it to be drawn


def _month(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[M]").astype(int) % 12 + 1


def hours_by_month(times: np.ndarray) -> pd.Series:
    """The number of clock hours that hold a sample, in each month of a record that has any."""
    hours = np.unique(times.astype("datetime64[h]"))
    months, count = np.unique(hours.astype("datetime64[M]"), return_counts=True)
    return pd.Series(count, index=_month(months))


def long_term_mean(times: np.ndarray, values: np.ndarray) -> float:
    """The mean of the twelve calendar months' means, each weighted by its days. NaN if one is missing."""
    days = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    month = _month(times) - 1
    count = np.bincount(month, minlength=12)
    return float(days @ (np.bincount(month, values, 12) / count) / days.sum()) if count.all() else np.nan


def resample_hours(times: np.ndarray, values: np.ndarray, hours: pd.Series, seed: int = 0) -> np.ndarray:
    """Means of 1000 records drawn hour by hour, with replacement (Foody et al. 2024, section 3.4).

    `values` is (time, quantity), and `hours` is from `hours_by_month`. Each record has as many hours
    from each calendar month as `hours` has. Where that is over 2000, the mean of 2000 draws is pulled
    towards the month's mean until it has the variance of the full number. Returns (resample, quantity).
    """
    random, month = np.random.default_rng(seed), _month(times)
    total = np.zeros((RESAMPLES, values.shape[1]))
    for number, count in hours.groupby(level=0).sum().items():
        pool = values[month == number]
        drawn = random.integers(len(pool), size=(RESAMPLES, min(count, _MOST_DRAWS)))
        departure = np.column_stack([column[drawn].mean(axis=1) for column in pool.T]) - pool.mean(axis=0)
        total += count * (pool.mean(axis=0) + departure * np.sqrt(drawn.shape[1] / count))
    return total / hours.sum()


def whole_months(times: np.ndarray, step: np.timedelta64) -> pd.DataFrame:
    """The months of a series that are nine tenths complete: calendar `month`, `first` index and `samples`."""
    months, first, samples = np.unique(times.astype("datetime64[M]"), return_index=True, return_counts=True)
    length = (months + np.timedelta64(1, "M")).astype("datetime64[s]") - months.astype("datetime64[s]")
    table = pd.DataFrame({"month": _month(months), "first": first, "samples": samples})
    return table[samples * step >= _WHOLE_MONTH * length]


def resample_months(
    times: np.ndarray, values: np.ndarray, step: np.timedelta64, hours: pd.Series, seed: int = 0
) -> np.ndarray:
    """Like `resample_hours`, but each month of the record is one unbroken stretch from a random year.

    Weather lasts for days, so single hours understate the spread several times over. A stretch starts
    anywhere in its calendar month, and wraps from the month's end to its start.
    """
    random, months = np.random.default_rng(seed), whole_months(times, step)
    pools = {number: pool[["first", "samples"]].to_numpy() for number, pool in months.groupby("month")}
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    total = np.zeros((RESAMPLES, values.shape[1]))
    for number, count in hours.items():
        first, size = random.choice(pools[number], RESAMPLES).T
        length = np.clip(round(count * np.timedelta64(3600, "s") / step), 1, size)
        start = random.integers(size)
        wrapped = np.maximum(start + length - size, 0)
        stretch = running[first + start + length - wrapped] - running[first + start]
        total += count * (stretch + running[first + wrapped] - running[first]) / length[:, None]
    return total / hours.sum()
