"""The four scores of Ma et al. for each single month, and for each calendar month and hour of day.

There are hundreds of such groups, so all of them are scored at once.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.validation.tables import VARIABLES, Pairs, clock_times, main_height, paired, site_groups
from wrfpost.core.wind import direction_difference

MONTH_SCORES = ["bias", "mae", "rmse", "r2"]
_KEYS = ["site", "group", "dataset", "height_m", "variable", "unit"]
_TINY = 1e-9


def scores_by(labels: np.ndarray, observed: np.ndarray, model: np.ndarray, *, circular: bool) -> pd.DataFrame:
    """A row of scores for each whole number in `labels`, defined as in `speed_scores` or `direction_scores`.

    >>> scores_by(np.array([7, 7]), np.array([4.0, 8.0]), np.array([5.0, 9.0]), circular=False).loc[7, "r2"]
    np.float64(0.75)
    """
    group, names = pd.factorize(labels, sort=True)
    samples = np.bincount(group)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, values) / samples

    def mean_angle(degrees: np.ndarray) -> np.ndarray:
        sine = mean(np.sin(np.radians(degrees)))
        cosine = mean(np.cos(np.radians(degrees)))
        return np.where(np.hypot(sine, cosine) > _TINY, np.degrees(np.arctan2(sine, cosine)), np.nan)

    centre = mean_angle if circular else mean
    difference: Any = direction_difference if circular else np.subtract
    error = difference(model, observed)
    square_error = mean(error**2)
    variance = mean(difference(observed, centre(observed)[group]) ** 2)
    scores = {
        "samples": samples,
        "bias": centre(error),
        "mae": mean(np.abs(error)),
        "rmse": np.sqrt(square_error),
        "r2": 1 - square_error / np.where(variance > _TINY**2, variance, np.nan),
    }
    return pd.DataFrame(scores, index=names)


def _pools(pairs: Pairs) -> Iterator[tuple[dict[str, Any], dict[str, float]]]:
    """Each site at each height, and then sites together at their main heights: the keys, and the heights."""
    for name, site in pairs.items():
        for height in site["height"].values.tolist():
            yield {"site": name, "group": "all", "height_m": height}, {name: height}
    together = {"all": pairs} if len(pairs) > 1 else {}
    for group, members in (together | site_groups(pairs)).items():
        heights = {name: main_height(site) for name, site in members.items()}
        distinct = set(heights.values())
        height = distinct.pop() if len(distinct) == 1 else np.nan
        yield {"site": "all", "group": group, "height_m": height}, heights


def _samples(pairs: Pairs) -> Iterator[tuple[dict[str, Any], np.ndarray, np.ndarray, np.ndarray]]:
    """The keys of each set of pairs, with its clock times and its observed and modelled values."""
    first = next(iter(pairs.values()))
    datasets = first["dataset"].values[~first["is_mean"].values].tolist()
    for keys, heights in _pools(pairs):
        for dataset in datasets:
            for variable, (kind, unit) in VARIABLES.items():
                parts = []
                for name, height in heights.items():
                    observed, model, rows = paired(pairs[name], dataset, height, kind)
                    parts.append((clock_times(pairs[name])[rows], observed, model))
                times, observed, model = map(np.concatenate, zip(*parts, strict=True))
                if times.size:
                    about = {"dataset": dataset, "variable": variable, "unit": unit}
                    yield keys | about, times, observed, model


def _joined(tables: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return table.reindex(columns=[*_KEYS, *keys, "samples", *MONTH_SCORES])


def month_tables(pairs: Pairs) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Scores by `month` of the record, as in '2021-07', and by calendar `month` and `hour`."""
    single = []
    by_hour = []
    for keys, times, observed, model in _samples(pairs):
        circular = keys["variable"] == "wind_direction"
        months = times.astype("datetime64[M]").astype(np.int64)
        hours = times.astype("datetime64[h]").astype(np.int64) % 24
        scores = scores_by(months, observed, model, circular=circular)
        single.append(
            scores.assign(month=scores.index.to_numpy().astype("datetime64[M]").astype(str), **keys)
        )
        scores = scores_by(months % 12 * 24 + hours, observed, model, circular=circular)
        by_hour.append(scores.assign(month=scores.index // 24 + 1, hour=scores.index % 24, **keys))
    return _joined(single, ["month"]), _joined(by_hour, ["month", "hour"])


def month_means(months: pd.DataFrame) -> pd.DataFrame:
    """The mean, standard deviation and median of each monthly score. Every month counts the same."""
    groups = months.groupby(_KEYS, sort=False, dropna=False)
    columns = {
        f"{score}_{statistic}": (score, statistic)
        for score in MONTH_SCORES
        for statistic in ("mean", "std", "median")
    }
    return groups.agg(months=("month", "size"), **columns).reset_index()
