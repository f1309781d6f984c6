"""Sampling intervals on every loss and AEP of a study."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from wrfpost.analysis.power.losses import SPLIT_COLUMNS, hour_start, hourly_losses, percent_lost, split_of
from wrfpost.analysis.power.uncertainty import block_bootstrap
from wrfpost.core.errors import counted, warn
from wrfpost.core.names import ALL
from wrfpost.core.units import HOURS_PER_YEAR
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.results.losses import floors, split_series
from wrfpost.workflows.study.results.power import Powers
from wrfpost.workflows.study.results.tidy import stacked

_LIMITS = {"percent": (None, 100), "gwh": (0, None)}
ENOUGH_SAMPLES = 20  # independent ones, for an interval to have about its stated coverage


def _hourly_on_frames(free: pd.DataFrame, waked: pd.DataFrame, floor: pd.Series | float) -> pd.DataFrame:
    """Each hour's loss on the hour's last frame, so that both averages are resampled together."""
    last = ~hour_start(free.index).duplicated(keep="last")
    return hourly_losses(free, waked, floor).set_axis(free.index[last]).reindex(free.index)


def _bootstrap(
    setup: Setup, series: dict[str, pd.DataFrame], statistic: Callable[[pd.DataFrame], pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The intervals for each case and for the weighted cases. A statistic is named (column, key)."""
    samples = {case: {case: table} for case, table in series.items()} | (
        {ALL: series} if setup.study.cases else {}
    )
    level, tables = setup.study.thresholds.confidence, {}
    for case, sample in samples.items():
        found = block_bootstrap(sample, statistic, weights=setup.study.weights, level=level, min_samples=0)
        table = pd.DataFrame(index=found.index.unique(1))
        for column in found.index.unique(0):
            stem, unit = column.rsplit("_", 1)
            for end in ("low", "high"):
                table[f"{stem}_{end}_{unit}"] = found[end][column].clip(*_LIMITS[unit])
        sizes = found["effective_samples"].groupby(level=1).min()
        tables[case] = table.assign(effective_samples=sizes, interval_reliable=sizes >= ENOUGH_SAMPLES)
    return tables


def _loss_statistics(means: pd.DataFrame) -> pd.DataFrame:
    parts = {
        "loss_percent": percent_lost(means["gross"], means["net"]),
        "hourly_loss_percent": means["hourly"],
        "aep_gwh": means["net"] * HOURS_PER_YEAR / 1000,
    }
    return pd.concat(parts, axis=1)


def with_loss_intervals(setup: Setup, powers: Powers, losses: pd.DataFrame) -> pd.DataFrame:
    tables = {}
    for name in setup.fleets:
        series = {}
        for case in setup.study.weights:
            power = powers[case, name]
            hourly = _hourly_on_frames(power.gross, power.net, floors(setup, name))
            series[case] = pd.concat({"gross": power.gross, "net": power.net, "hourly": hourly}, axis=1)
        for case, table in _bootstrap(setup, series, _loss_statistics).items():
            tables[case, name] = table.rename_axis("farm").reset_index()
    table = losses.merge(stacked(tables, "case", "run"), how="left")
    table.loc[
        table["hourly_loss_percent"].isna(), ["hourly_loss_low_percent", "hourly_loss_high_percent"]
    ] = np.nan
    # Fitch's reading of a curve can give a little more than the rating, hence the maximum.
    most = np.maximum(table["capacity_mw"] * HOURS_PER_YEAR / 1000, table["aep_gwh"])
    table["aep_high_gwh"] = table["aep_high_gwh"].clip(upper=most)
    few = table[(table["farm"] == ALL) & table["loss_percent"].notna() & ~table["interval_reliable"]]
    if len(few):
        samples = round(few["effective_samples"].fillna(1).min())
        warn(
            f"The period is too short to tell how uncertain the losses are{setup.in_cases(few['case'])}: it "
            f"holds as few as {counted(samples, 'independent sample')}, where {ENOUGH_SAMPLES} are needed. "
            "Such sampling intervals may be far too wide or too narrow, and are marked in the CSV files."
        )
    return table


def _split_statistics(means: pd.DataFrame) -> pd.DataFrame:
    averages = {
        "energy": split_of(means["gross"], means["alone"], means["together"]),
        "hourly": split_of("gross", "alone", "together", lambda free, waked: means[f"{free} {waked}"]),
    }
    return pd.DataFrame(
        {(column, name): found[column] for column in SPLIT_COLUMNS for name, found in averages.items()}
    )


def with_split_intervals(setup: Setup, powers: Powers, splits: pd.DataFrame) -> pd.DataFrame:
    tables = {}
    for split in setup.study.splits:
        series = {case: split_series(powers, case, split) for case in setup.study.weights}
        floor = floors(setup, split.alone)[split.farm]
        for table in series.values():
            for free, waked in (("gross", "together"), ("gross", "alone"), ("alone", "together")):
                table[f"{free} {waked}"] = _hourly_on_frames(
                    table[free].to_frame(0), table[waked].to_frame(0), floor
                )[0]
        for case, table in _bootstrap(setup, series, _split_statistics).items():
            tables[case, split.farm, split.alone, split.together] = table.rename_axis(
                "averaging"
            ).reset_index()
    return (
        splits.merge(stacked(tables, "case", "farm", "alone", "together"), how="left") if tables else splits
    )
