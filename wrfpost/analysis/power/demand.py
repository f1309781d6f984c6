"""How well a supply of power matches an electricity demand."""

from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.core.calendar import local_times
from wrfpost.core.errors import WrfpostError, counted, warn

_SAME_TIME_SHARE = 0.9  # of the hours of power, that the demand must cover to be paired in real time
_CYCLES = {"hour": range(24), "month": range(1, 13)}


@dataclass(frozen=True)
class DemandMatch:
    """The result of `match_demand`.

    Attributes
    ----------
    summary : pandas.DataFrame
        A row for each series of power: `series`; `matching`, which is "time" or "calendar"; `hours`;
        `mean_power_mw` and `mean_demand_mw`; `supply_percent`, all energy over all demand;
        `energy_met_percent`, which leaves out each hour's surplus; `hours_met_percent`; and `diurnal_mae`
        and `monthly_mae` between the normalised cycles, which are NaN unless the cycle is complete.
    cycles : pandas.DataFrame
        `series`; `cycle`, which is "hour" (at its start) or "month"; `position` in it; and `power`
        and `demand`, each over its cycle's mean.
    """

    summary: pd.DataFrame
    cycles: pd.DataFrame


def _in_utc(data: pd.DataFrame | pd.Series, name: str) -> pd.DatetimeIndex:
    if not isinstance(data.index, pd.DatetimeIndex) or data.empty:
        raise WrfpostError(f"the {name} must have rows, and be indexed by time.")
    return (data.index.tz_convert(None) if data.index.tz else data.index).as_unit("s")


def _calendar_hour(times: pd.Index) -> np.ndarray:
    """A number for each hour of the year. 29 February counts as the 28th."""
    times = pd.DatetimeIndex(times)
    day = np.where((times.month == 2) & (times.day == 29), 28, times.day)
    return np.asarray((times.month * 100 + day) * 100 + times.hour)


def _period(times: pd.Index) -> str:
    return " to ".join(dict.fromkeys(f"{time:%Y-%m-%d}" for time in (times.min(), times.max())))


def _pairs(hours: pd.Index, demand: pd.Series) -> tuple[pd.DataFrame, str]:
    """Each hour of power with its demands, which share a weight of one, and how they were matched."""
    matching = "time" if hours.isin(demand.index).mean() >= _SAME_TIME_SHARE else "calendar"
    key = np.asarray if matching == "time" else _calendar_hour
    pairs = pd.merge(
        pd.DataFrame({"key": key(hours), "time": hours}),
        pd.DataFrame({"key": key(demand.index), "demand": demand.to_numpy()}),
    )
    if pairs.empty:
        raise WrfpostError(
            "the demand has no hour on the same days of the year as the power. Give a whole year of demand."
        )
    if matching == "calendar":
        warn(
            f"The demand ({_period(demand.index)}) does not cover the period of the power "
            f"({_period(hours + pd.Timedelta(hours=1))}), so hours were matched by month, day and hour. "
            "Weather and weekdays are then not those of the same day."
        )
    if unmatched := len(hours) - pairs["time"].nunique():
        warn(f"The demand has no value for {counted(unmatched, 'hour')} of the power, which it leaves out.")
    return pairs.assign(weight=1 / pairs.groupby("time")["demand"].transform("size")), matching


def _compare(name: object, pairs: pd.DataFrame) -> tuple[dict[str, float], list[pd.DataFrame]]:
    pairs = pairs.dropna()
    hourly = pairs[["power", "demand"]].assign(
        used=np.minimum(pairs["power"], pairs["demand"]), met=pairs["power"] >= pairs["demand"], weight=1
    )
    weighted = hourly.mul(pairs["weight"], axis=0)
    total = weighted.sum(min_count=1)
    summary = {
        "hours": pairs["time"].nunique(),
        "mean_power_mw": total["power"] / total["weight"],
        "mean_demand_mw": total["demand"] / total["weight"],
        "supply_percent": 100 * total["power"] / total["demand"],
        "energy_met_percent": 100 * total["used"] / total["demand"],
        "hours_met_percent": 100 * total["met"] / total["weight"],
    }
    cycles = []
    for (cycle, positions), error in zip(_CYCLES.items(), ("diurnal_mae", "monthly_mae"), strict=True):
        sums = weighted.groupby(getattr(pairs["clock"].dt, cycle)).sum().reindex(positions)
        means = sums[["power", "demand"]].div(sums["weight"], axis=0)
        normal = means / means.mean()
        summary[error] = (normal["power"] - normal["demand"]).abs().mean(skipna=False)
        cycles.append(pd.DataFrame({"series": name, "cycle": cycle, "position": positions, **normal}))
    return summary, cycles


def match_demand(
    power: pd.Series | pd.DataFrame,
    demand: pd.Series,
    *,
    weights: ArrayLike | None = None,
    zone: tzinfo = UTC,
) -> DemandMatch:
    """Compare power with demand, hour by hour.

    Parameters
    ----------
    power : pandas.Series or pandas.DataFrame
        Power in MW, indexed by time in UTC, with a column for each series. An hour's power is the mean
        of the values in (hh:00, hh+1:00].
    demand : pandas.Series
        Demand in MW, indexed by the start of each hour in UTC, as `read_demand` gives it.
    weights : array_like, optional
        A weight for each row of `power`, such as its case's weight over that case's number of rows.
    zone : datetime.tzinfo, optional
        The zone of the cycles' hours and months, as in ``ZoneInfo("America/New_York")``. By default UTC.

    Returns
    -------
    DemandMatch

    Notes
    -----
    With P the power and D the demand, supply = Σ P / Σ D, and energy met = Σ min(P, D) / Σ D.
    If the demand covers under 90% of the hours of power, each hour is paired with the same month, day
    and hour of every year of the demand, with a warning. The shares follow Rosencrans et al. (2024),
    and the cycles Foody et al. (2024).

    Examples
    --------
    >>> import wrfpost
    >>> import pandas as pd
    >>> starts = pd.date_range("2020-07-01", periods=2, freq="h")
    >>> power = pd.Series([50.0, 150.0], starts + pd.Timedelta(hours=1))
    >>> summary = wrfpost.match_demand(power, pd.Series(100.0, starts)).summary
    >>> summary.loc[0, ["supply_percent", "energy_met_percent"]].astype(float).tolist()
    [100.0, 75.0]
    """
    table = power.to_frame(power.name or "power") if isinstance(power, pd.Series) else power
    starts = _in_utc(table, "power").ceil("h") - pd.Timedelta(hours=1)
    hourly = table.groupby(starts).mean()
    weight = pd.Series(1.0 if weights is None else np.asarray(weights, float), starts).groupby(starts)
    hour_weight = weight.mean() if weights is None else weight.sum()
    demand = demand.groupby(_in_utc(demand, "demand").floor("h")).mean()
    pairs, matching = _pairs(hourly.index, demand[demand > 0])
    pairs["weight"] *= hour_weight.reindex(pairs["time"]).to_numpy()
    pairs["clock"] = local_times(pairs["time"], zone)
    rows, cycles = [], []
    for name, series in hourly.items():
        summary, found = _compare(name, pairs.assign(power=series.reindex(pairs["time"]).to_numpy()))
        rows.append({"series": name, "matching": matching, **summary})
        cycles += found
    return DemandMatch(pd.DataFrame(rows), pd.concat(cycles, ignore_index=True))
