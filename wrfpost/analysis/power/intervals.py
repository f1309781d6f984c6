"""Sampling intervals on losses, AEP and the split of losses, for each case and for the weighted cases."""

from collections.abc import Callable, Mapping

import pandas as pd

from wrfpost.analysis.power.losses import SPLIT_COLUMNS, hourly_losses_on_frames, percent_lost, split_of
from wrfpost.analysis.power.uncertainty import ENOUGH_SAMPLES, block_bootstrap
from wrfpost.analysis.resource.energy import annual_energy
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked

Cases = Mapping[str, pd.DataFrame]
_LIMITS = {"percent": (None, 100), "gwh": (0, None)}


def _intervals(
    series: Cases,
    statistic: Callable[[pd.DataFrame], pd.DataFrame],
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
    gross: Cases, net: Cases, floors: pd.Series, weights: Mapping[str, float], level: float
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
        hourly = hourly_losses_on_frames(gross[case], net[case], floors)
        series[case] = pd.concat({"gross": gross[case], "net": net[case], "hourly": hourly}, axis=1)
    return _intervals(series, statistic, "farm", weights, level)


def split_intervals(power: Cases, floor: float, weights: Mapping[str, float], level: float) -> pd.DataFrame:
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
    for table in series.values():
        for free, waked in (("gross", "together"), ("gross", "alone"), ("alone", "together")):
            table[f"{free} {waked}"] = hourly_losses_on_frames(table[free], table[waked], floor)
    return _intervals(series, statistic, "averaging", weights, level)
