"""Wake losses from series of power: both averages, the split, and losses by class."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.core.calendar import frame_durations
from wrfpost.core.errors import WrfpostError

Power: TypeAlias = pd.Series | pd.DataFrame
_HOUR = 3600
_RUNNING_DAYS = (1, 7, 30)
SPLIT_COLUMNS = ["total_percent", "internal_percent", "external_percent", "external_by_difference_percent"]


def percent_lost(free: Any, waked: Any) -> Any:
    """100 (1 − waked / free), and NaN where there is no free power."""
    if isinstance(free, pd.Series | pd.DataFrame):
        return 100 * (1 - waked / free.where(free > 0))
    return 100 * (1 - waked / np.where(np.greater(free, 0), free, np.nan))


def _hours(times: pd.Index) -> pd.DatetimeIndex:
    """The end of the hour that each frame belongs to, in the index's own time zone."""
    return pd.DatetimeIndex(times).ceil("h")


def _seconds(power: Power, durations: ArrayLike | None) -> np.ndarray:
    """The time that each frame stands for. Without `durations`, all stand for the same."""
    seconds = np.ones(len(power)) if durations is None else np.asarray(durations, float)
    if seconds.shape != (len(power),) or not (seconds > 0).all():
        raise WrfpostError("`durations` needs a number of seconds above zero for each frame.")
    return seconds


def hourly_means(power: pd.DataFrame, durations: ArrayLike | None = None) -> pd.DataFrame:
    """The mean power in each hour, indexed by the hour's end."""
    values, seconds = power.to_numpy(float), _seconds(power, durations)[:, None]
    weighted = pd.DataFrame(np.hstack([values, ~np.isnan(values)]) * seconds, _hours(power.index))
    sums = weighted.groupby(level=0).sum()
    total, known = np.hsplit(sums.to_numpy(), 2)
    return pd.DataFrame(total / np.where(known > 0, known, np.nan), sums.index, power.columns)


def hour_weights(power: Power, durations: ArrayLike | None) -> pd.Series:
    """Each hour counts once, unless output is so sparse that its frame stands for several."""
    longest = pd.Series(_seconds(power, durations), _hours(power.index)).groupby(level=0).max()
    return (longest / _HOUR).clip(lower=1)


def hourly_losses(
    free: pd.DataFrame, waked: pd.DataFrame, floor: float | pd.Series, durations: ArrayLike | None = None
) -> pd.DataFrame:
    """Each hour's loss in percent. It is NaN unless both powers exceed the floor."""
    free = hourly_means(free, durations)
    waked = hourly_means(waked, durations)
    return percent_lost(free, waked).where(free.gt(floor) & waked.gt(floor))


def _mean_hourly_loss(
    free: pd.DataFrame, waked: pd.DataFrame, floor: float | pd.Series, durations: ArrayLike | None
) -> pd.Series:
    return _mean(hourly_losses(free, waked, floor, durations), hour_weights(free, durations))


def hourly_losses_on_frames(
    free: Power, waked: Power, floor: float | pd.Series, durations: ArrayLike | None = None
) -> pd.DataFrame:
    """Each hour's loss on the hour's last frame, so that both averages can be resampled together."""
    free, waked = _tables(free, waked)
    last = ~_hours(free.index).duplicated(keep="last")
    return hourly_losses(free, waked, floor, durations).set_axis(free.index[last]).reindex(free.index)


def _tables(*powers: Power) -> list[pd.DataFrame]:
    """Tables with the same times and columns, and with the same gaps."""
    tables = [power.to_frame(name="all") if isinstance(power, pd.Series) else power for power in powers]
    first = tables[0]
    if not isinstance(first.index, pd.DatetimeIndex) or not all(
        table.index.equals(first.index) and table.columns.equals(first.columns) for table in tables
    ):
        raise WrfpostError("The series of power need the same index of times, and the same columns.")
    known = np.logical_and.reduce([table.notna().to_numpy() for table in tables])
    return tables if known.all() else [table.where(known) for table in tables]


def _mean(power: pd.DataFrame, weights: ArrayLike) -> pd.Series:
    return power.mul(weights, axis=0).sum() / power.notna().mul(weights, axis=0).sum()


def wake_loss(
    gross: Power,
    net: Power,
    floor: float | pd.Series = 0.0,
    weights: ArrayLike | None = None,
    *,
    durations: ArrayLike | None = None,
) -> pd.DataFrame:
    """The loss to wakes, by both averages.

    Parameters
    ----------
    gross, net : pandas.Series or pandas.DataFrame
        Power in MW without and with wakes, indexed by time, with a column for each farm.
    floor : float or pandas.Series
        An hour counts in the hourly average only if both powers exceed this, in MW.
    weights : array_like, optional
        Of the frames. The hourly average has no weighted form, and is then NaN.
    durations : array_like, optional
        The seconds that each frame stands for, where the output is not even. They count in both
        averages, unless there are `weights`.

    Returns
    -------
    pandas.DataFrame
        For each farm: `gross_mw`, `net_mw`; `loss_percent`, from the ratio of the mean powers, which is
        what a project loses; and `hourly_loss_percent`, the mean of hourly ratios, as in Rosencrans et
        al. (2024).

    Notes
    -----
    Loss = 100 (1 − net / gross). Pryor and Barthelmie (2024) Eq. 4 has the opposite sign.

    Examples
    --------
    >>> import pandas as pd, wrfpost
    >>> times = pd.date_range("2020-01-01 01:00", periods=2, freq="h")
    >>> loss = wrfpost.wake_loss(pd.Series([10.0, 90.0], times), pd.Series([5.0, 90.0], times))
    >>> loss.loc["all", ["loss_percent", "hourly_loss_percent"]].round(1).tolist()
    [5.0, 25.0]
    """
    gross, net = _tables(gross, net)
    counted_by = _seconds(gross, durations) if weights is None else weights
    table = pd.DataFrame({"gross_mw": _mean(gross, counted_by), "net_mw": _mean(net, counted_by)})
    table["loss_percent"] = percent_lost(table["gross_mw"], table["net_mw"])
    table["hourly_loss_percent"] = (
        _mean_hourly_loss(gross, net, floor, durations) if weights is None else np.nan
    )
    return table


def split_of(gross: Any, alone: Any, together: Any, lost: Any = percent_lost) -> dict[str, Any]:
    """The four losses of a split, each from `lost(free, waked)`."""
    total = lost(gross, together)
    internal = lost(gross, alone)
    return dict(zip(SPLIT_COLUMNS, (total, internal, lost(alone, together), total - internal), strict=True))


def split_loss(
    gross: pd.Series,
    alone: pd.Series,
    together: pd.Series,
    floor: float = 0.0,
    weights: ArrayLike | None = None,
    *,
    durations: ArrayLike | None = None,
) -> pd.DataFrame:
    """One farm's loss to its own wakes and to its neighbours', after Rosencrans et al. (2024).

    Parameters
    ----------
    gross, alone, together : pandas.Series
        The farm's power G without wakes, A on its own, and T among its neighbours, indexed by time.
    floor, weights, durations
        As for `wake_loss`. With weights there is no hourly row.

    Returns
    -------
    pandas.DataFrame
        A row for each `averaging`, energy and hourly, with `total_percent` (1 − T/G), `internal_percent`
        (1 − A/G), `external_percent` (1 − T/A) and `external_by_difference_percent` (total − internal).

    Notes
    -----
    These are Eqs. 13 to 16 of Rosencrans et al. (2024).

    Examples
    --------
    >>> import pandas as pd, wrfpost
    >>> times = pd.DatetimeIndex(["2020-01-01 01:00"])
    >>> powers = [pd.Series([power], times) for power in (100.0, 80.0, 60.0)]
    >>> wrfpost.split_loss(*powers).loc["energy"].round(1).tolist()
    [40.0, 20.0, 25.0, 20.0]
    """
    tables = _tables(gross, alone, together)

    def hourly_loss(free: pd.DataFrame, waked: pd.DataFrame) -> float:
        return _mean_hourly_loss(free, waked, floor, durations).iloc[0]

    counted_by = _seconds(gross, durations) if weights is None else weights
    rows = {"energy": split_of(*(_mean(table, counted_by).iloc[0] for table in tables))}
    if weights is None:
        rows["hourly"] = split_of(tables[0], tables[1], tables[2], hourly_loss)
    return pd.DataFrame.from_dict(rows, orient="index").astype(float).rename_axis("averaging")


def losses_by(
    gross: Power,
    net: Power,
    classes: ArrayLike,
    floor: float | pd.Series = 0.0,
    weights: ArrayLike | None = None,
    *,
    durations: ArrayLike | None = None,
) -> pd.DataFrame:
    """Losses within classes of frames, such as seasons, stability classes or sectors.

    Parameters
    ----------
    gross, net, floor, durations
        As for `wake_loss`.
    classes : array_like
        Each frame's class, or a column of them for each farm. None and NaN are in no class.
    weights : array_like, optional
        Of the frames. The hourly average has no weighted form, and is then NaN.

    Returns
    -------
    pandas.DataFrame
        For each `farm` and each `class` that has frames: `samples`, and the columns of `wake_loss`.

    Notes
    -----
    Loss = 100 (1 − net / gross) over the frames of each class, as Rosencrans et al. (2024) give it by season
    and stability. In the hourly average, an hour that holds several classes counts in each, with its frames.

    Examples
    --------
    >>> import pandas as pd, wrfpost
    >>> gross = pd.Series([10.0, 10.0], pd.date_range("2020-01-01 01:00", periods=2, freq="h"))
    >>> wrfpost.losses_by(gross, gross - [5, 1], ["stable", "unstable"])["loss_percent"].round(1).tolist()
    [50.0, 10.0]
    """
    gross, net = _tables(gross, net)
    given = np.asarray(classes)
    codes, labels = pd.factorize(given.ravel(), sort=True)
    codes = np.broadcast_to(codes.reshape(len(gross), -1), gross.shape)
    used = (codes >= 0) & gross.notna().to_numpy()
    frame, farm = np.nonzero(used)
    groups, group = np.unique(farm * len(labels) + codes[used], return_inverse=True)
    powers = gross.to_numpy()[used], net.to_numpy()[used]
    weight = np.asarray(_seconds(gross, durations) if weights is None else weights, float)[frame]
    mean_gross, mean_net = (np.bincount(group, p * weight) / np.bincount(group, weight) for p in powers)
    hourly = np.full(groups.size, np.nan)
    if weights is None:
        hour = pd.factorize(_hours(gross.index))[0][frame]
        cells, cell = np.unique(hour * groups.size + group, return_inverse=True)
        hour_gross, hour_net = (np.bincount(cell, p * weight) / np.bincount(cell, weight) for p in powers)
        owner = cells % max(groups.size, 1)
        floors = pd.Series(floor, gross.columns, float).to_numpy()[groups[owner] // max(len(labels), 1)]
        counts = (hour_gross > floors) & (hour_net > floors)
        hours = np.ones(cells.size)
        np.maximum.at(hours, cell, weight / _HOUR)
        total = np.bincount(owner[counts], (percent_lost(hour_gross, hour_net) * hours)[counts], groups.size)
        counted = np.bincount(owner[counts], hours[counts], groups.size)
        hourly = total / np.where(counted > 0, counted, np.nan)
    return pd.DataFrame(
        {
            "farm": gross.columns[groups // max(len(labels), 1)],
            "class": labels[groups % max(len(labels), 1)],
            "samples": np.bincount(group),
            "gross_mw": mean_gross,
            "net_mw": mean_net,
            "loss_percent": percent_lost(mean_gross, mean_net),
            "hourly_loss_percent": hourly,
        }
    )


def split_by(
    power: pd.DataFrame, classes: ArrayLike, floor: float, weights: ArrayLike | None, durations: ArrayLike
) -> pd.DataFrame:
    """`split_loss` within classes of frames, from the columns gross, alone and together."""

    def between(free: str, waked: str) -> pd.DataFrame:
        return losses_by(power[free], power[waked], classes, floor, weights, durations=durations)

    pairs = {
        pair: between(*pair) for pair in (("gross", "together"), ("gross", "alone"), ("alone", "together"))
    }
    averages = {"energy": "loss_percent"} | ({"hourly": "hourly_loss_percent"} if weights is None else {})
    whole = pairs["gross", "together"]
    return pd.concat(
        pd.DataFrame(
            {"averaging": averaging}
            | {name: whole[name] for name in ("class", "samples", "gross_mw")}
            | split_of("gross", "alone", "together", lambda *pair, column=column: pairs[pair][column])
        )
        for averaging, column in averages.items()
    )


def running_power(power: Power, days: float) -> Power:
    """The mean power over the last `days`. It is NaN until the window holds 90% of its values.

    Parameters
    ----------
    power : pandas.Series or pandas.DataFrame
        Indexed by time, and may have gaps. Each value counts for the interval at which it was written.
    days : float
        The length of the window. Rosencrans et al. (2024) take 1, 7 and 30 days.

    Returns
    -------
    pandas.Series or pandas.DataFrame
        In the unit of `power`.

    Notes
    -----
    The mean is Σ Pᵢ Δtᵢ / Σ Δtᵢ over the values in the window, with Δtᵢ the time that each stands for.

    Examples
    --------
    >>> import pandas as pd, wrfpost
    >>> power = pd.Series([2.0, 4.0, 8.0], pd.date_range("2020-01-01", periods=3, freq="D"))
    >>> wrfpost.running_power(power, 2).tolist()
    [nan, 3.0, 6.0]
    """
    window = pd.Timedelta(days=days)
    seconds = frame_durations(power.index.values) if len(power) > 1 else np.full(len(power), _HOUR)
    covered = power.notna().mul(seconds, axis=0).rolling(window).sum()
    total = power.mul(seconds, axis=0).rolling(window).sum()
    return (total / covered).where(covered >= 0.9 * window.total_seconds())


def hourly_power(gross: pd.DataFrame, net: pd.DataFrame, durations: ArrayLike | None = None) -> pd.DataFrame:
    """A row for each farm and hour, with the running means of net power."""
    net = hourly_means(net, durations)
    parts = {"gross_mw": hourly_means(gross, durations), "net_mw": net}
    parts |= {f"net_{days}d_mw": running_power(net, days) for days in _RUNNING_DAYS}
    keys = {"farm": np.repeat(net.columns, len(net)), "time": np.tile(net.index, net.shape[1])}
    return pd.DataFrame(keys | {name: table.to_numpy().T.ravel() for name, table in parts.items()})
