"""Sampling intervals on losses, AEP and the split of losses, for each case and for the weighted cases."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from wrfpost.analysis.power.losses import (
    SPLIT_COLUMNS,
    hour_weights,
    hourly_losses_on_frames,
    percent_lost,
    split_of,
)
from wrfpost.analysis.power.uncertainty import ENOUGH_SAMPLES, block_bootstrap
from wrfpost.analysis.resource.energy import annual_energy
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked

Cases = Mapping[str, pd.DataFrame]
Durations = Mapping[str, pd.Series]
"""For each case, the seconds that each frame stands for."""
Statistic = Callable[[pd.DataFrame], pd.DataFrame]
_LIMITS = {"percent": (None, 100), "gwh": (0, None)}


def _by_time(
    series: Cases, statistic: Statistic, durations: Durations, is_hourly: np.ndarray
) -> tuple[Cases, Statistic]:
    """The same problem with each value weighted: by its frame's time or, if it is an hour's, by the hour's.

    A weighted mean is the ratio of two plain ones, so the weights are resampled with the values.
    """
    if all(seconds.nunique() == 1 for seconds in durations.values()):
        return series, statistic
    columns = next(iter(series.values())).columns
    weighted = {}
    for case, table in series.items():
        of_hours = hour_weights(table, durations[case]).reindex(table.index, method="bfill")
        weights = pd.DataFrame(
            np.where(is_hourly, of_hours.to_numpy()[:, None], durations[case].to_numpy()[:, None])
        )
        weights = weights.where(table.notna().to_numpy())
        weights /= weights.mean()
        weighted[case] = pd.DataFrame(np.hstack([table * weights.to_numpy(), weights]), table.index)

    def of_weighted(means: pd.DataFrame) -> pd.DataFrame:
        totals, weights = np.hsplit(means.to_numpy(), 2)
        return statistic(pd.DataFrame(totals / weights, columns=columns))

    return weighted, of_weighted


def _intervals(
    series: Cases,
    statistic: Statistic,
    key: str,
    weights: Mapping[str, float],
    level: float,
) -> pd.DataFrame:
    """Each statistic is named (column, `key`). Its ends are named as in `loss_low_percent`."""
    samples = {ALL: series} | {case: {case: table} for case, table in series.items()}
    tables = {}
    for case, sample in samples.items():
        ends = block_bootstrap(sample, statistic, weights=weights, level=level, min_samples=0)
        table = pd.DataFrame(index=ends.index.unique(1))
        for column in ends.index.unique(0):
            stem, unit = column.rsplit("_", 1)
            for end in ("low", "high"):
                table[f"{stem}_{end}_{unit}"] = ends[end][column].clip(*_LIMITS[unit])
        table["effective_samples"] = ends["effective_samples"].groupby(level=1).min()
        table["interval_reliable"] = table["effective_samples"] >= ENOUGH_SAMPLES
        tables[case] = table.reset_index(names=key)
    return stacked(tables, "case")


def loss_intervals(
    gross: Cases,
    net: Cases,
    floors: pd.Series,
    weights: Mapping[str, float],
    level: float,
    durations: Durations,
) -> pd.DataFrame:
    """A row for each case and farm, from each case's power on (time, farm)."""

    def statistic(means: pd.DataFrame) -> pd.DataFrame:
        parts = {
            "loss_percent": percent_lost(means["gross"], means["net"]),
            "hourly_loss_percent": means["hourly"],
            "aep_gwh": annual_energy(means["net"]),
        }
        return pd.concat(parts, axis=1)

    series = {}
    for case in gross:
        hourly = hourly_losses_on_frames(gross[case], net[case], floors, durations[case])
        series[case] = pd.concat({"gross": gross[case], "net": net[case], "hourly": hourly}, axis=1)
    is_hourly = series[case].columns.get_level_values(0) == "hourly"
    return _intervals(*_by_time(series, statistic, durations, is_hourly), "farm", weights, level)


def split_intervals(
    power: Cases, floor: float, weights: Mapping[str, float], level: float, durations: Durations
) -> pd.DataFrame:
    """A row for each case and average, from each case's columns gross, alone and together."""

    def statistic(means: pd.DataFrame) -> pd.DataFrame:
        averages = {
            "energy": split_of(means["gross"], means["alone"], means["together"]),
            "hourly": split_of("gross", "alone", "together", lambda free, waked: means[f"{free} {waked}"]),
        }
        return pd.DataFrame(
            {(column, name): losses[column] for column in SPLIT_COLUMNS for name, losses in averages.items()}
        )

    series = {case: table.copy() for case, table in power.items()}
    for case, table in series.items():
        for free, waked in (("gross", "together"), ("gross", "alone"), ("alone", "together")):
            table[f"{free} {waked}"] = hourly_losses_on_frames(
                table[free], table[waked], floor, durations[case]
            )
    is_hourly = ~table.columns.isin(["gross", "alone", "together"])
    return _intervals(*_by_time(series, statistic, durations, is_hourly), "averaging", weights, level)
