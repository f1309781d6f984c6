"""A farm's modelled power against its metered power: which times count, the pairs, and their scores."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from wrfpost.analysis.validation.pairing import Clock, average_in_time
from wrfpost.analysis.validation.scores import pearson_correlation

POWERS = ("net", "gross")
OUTSIDE = "outside the modelled times"
INCOMPLETE = "rest of an incomplete interval"
KEPT = "kept"


def in_periods(clock: Clock, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Whether each of a clock's intervals overlaps any period. All are in seconds, and periods may overlap.

    >>> in_periods(Clock(np.array([5, 15, 25]), 10, True), np.array([10]), np.array([11])).tolist()
    [False, True, False]
    """
    begun = np.searchsorted(np.sort(starts), clock.middles + clock.step / 2, side="left")
    over = np.searchsorted(np.sort(ends), clock.middles - clock.step / 2, side="right")
    return np.asarray(begun > over)


def _within(clock: Clock, other: Clock, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
    middles = other.middles[chosen]
    return in_periods(clock, middles - other.step / 2, middles + other.step / 2)


def pair_power(
    metered: np.ndarray, meter: Clock, rules: Mapping[str, np.ndarray], model: pd.DataFrame, modelled: Clock
) -> tuple[pd.DataFrame, dict[str, int]]:
    """Means of the metered and the `model`'s power over the intervals of the coarser of the two.

    Each of the `rules` marks metered values to leave out. The second result counts every metered value once:
    under the first reason for which it is left out, or as kept.
    """
    counts = {}
    left = np.ones(metered.size, bool)
    for rule, marked in {OUTSIDE: ~_within(meter, modelled), **rules}.items():
        counts[rule] = int((left & marked).sum())
        left &= ~marked
    clock = meter if meter.step > modelled.step else modelled
    pairs = pd.DataFrame(average_in_time(model.to_numpy(), modelled, clock), columns=model.columns)
    valid = np.where(left, metered, np.nan)[:, None]
    pairs.insert(0, "metered_mw", average_in_time(valid, meter, clock)[:, 0])
    pairs.insert(0, "time", clock.times)
    whole = pairs.notna().all(axis=1).to_numpy()
    used = left & _within(meter, clock, whole)
    counts[INCOMPLETE] = int((left & ~used).sum())
    counts[KEPT] = int(used.sum())
    return pairs[whole].reset_index(drop=True), counts


def power_scores(metered: np.ndarray, model: np.ndarray, capacity_mw: float) -> dict[str, float]:
    """Scores of paired powers in MW. The error of energy is 100 (Σ model / Σ metered − 1)."""
    error = model - metered
    mean = float(metered.mean())
    errors = {"bias": error.mean(), "mae": np.abs(error).mean(), "rmse": np.sqrt(np.mean(error**2))}
    return {
        "samples": metered.size,
        "metered_mw": mean,
        "model_mw": float(model.mean()),
        "energy_error_percent": 100 * errors["bias"] / mean if mean > 0 else np.nan,
        **{f"{name}_mw": value for name, value in errors.items()},
        **{f"{name}_capacity_percent": 100 * value / capacity_mw for name, value in errors.items()},
        "r": pearson_correlation(metered, model),
    }


def power_score_table(pairs: pd.DataFrame, local: np.ndarray, capacity_mw: float) -> pd.DataFrame:
    """Scores of net and gross power: overall, and in each month and hour of the `local` times."""
    groupings = {
        "month": local.astype("datetime64[M]").astype(str),
        "hour": np.char.mod("%02d", local.astype("datetime64[h]").astype(np.int64) % 24),
    }
    groups = {"all": pairs}
    for kind, labels in groupings.items():
        groups |= {f"{kind}={label}": part for label, part in pairs.groupby(labels)}
    rows = [
        {"power": power, "group": group}
        | power_scores(part["metered_mw"].to_numpy(), part[f"{power}_mw"].to_numpy(), capacity_mw)
        for power in POWERS
        for group, part in groups.items()
    ]
    return pd.DataFrame(rows)
