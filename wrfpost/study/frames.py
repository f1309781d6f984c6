"""The table of a study's frames: the one place that gives each its weight and its classes."""

import numpy as np
import pandas as pd

from wrfpost.analysis.weights import frame_weights
from wrfpost.core.calendar import hour_start, season_of
from wrfpost.core.errors import counted, warn
from wrfpost.core.names import ALL
from wrfpost.study.cache import PairedCache
from wrfpost.study.inputs.pairing import Paired
from wrfpost.study.inputs.study import Inputs, Pair
from wrfpost.study.needs import Need, free_columns, obukhov_field


def class_need(inputs: Inputs, pair: Pair) -> Need:
    """The column at the centre, which gives each frame its stability class."""
    return free_columns(inputs, pair, [inputs.centre])


def frame_table(case: str, paired: Paired, stability: np.ndarray | None) -> pd.DataFrame:
    durations = paired.durations
    hours = pd.DatetimeIndex(hour_start(paired.times))
    columns = {
        "case": case,
        "duration_s": durations,
        "weight": durations / np.sort(durations)[durations.size // 2],
        "season": season_of(hours),
        "month": hours.month,
        "hour": hours.hour,
    }
    return pd.DataFrame(columns if stability is None else columns | {"stability": stability}, paired.times)


def _case_frames(cache: PairedCache, case: str) -> pd.DataFrame:
    inputs = cache.inputs
    stability = None
    if name := obukhov_field(inputs):
        pair = inputs.pair(case, inputs.main.name)
        (air,) = cache.read(class_need(inputs, pair), pair)
        stability = inputs.main.classes.label(air[name].ravel().astype(float))
    return frame_table(case, cache.cases[case], stability)


def as_counted(series: pd.DataFrame, frames: pd.DataFrame) -> pd.DataFrame:
    """A table with `case` and `time` as the analyses count it: at the start of each hour, with durations."""
    durations = frames[["case", "duration_s"]].reset_index()
    counted_rows = series.merge(durations, how="left", on=["case", "time"])
    return counted_rows.assign(time=hour_start(counted_rows["time"]))


def frame_tables(cache: PairedCache) -> dict[str, pd.DataFrame]:
    """The frames of each case and, if there are cases, of all of them in turn under the name `all`.

    A frame weighs as much as the time that it stands for, and belongs to the hour that it ends.
    Within a case, a frame of the usual length weighs one. In `all`, the weights sum to one.
    There is a column `stability`, with the class at the centre, if the reference allows it.
    """
    study = cache.inputs.study
    tables = {case: _case_frames(cache, case) for case in study.weights}
    joined = pd.concat(tables.values())
    if "stability" in joined and (unclassified := joined["stability"].isna().sum()):
        warn(f"{counted(unclassified, 'frame')} fall in no stability class, and count only under '{ALL}'.")
    if study.cases:
        tables[ALL] = joined.assign(weight=frame_weights(joined["case"], study.weights, joined["weight"]))
    return tables
