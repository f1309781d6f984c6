"""Tables of electricity demand, as grid operators publish them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.calendar import stamp, usual_step
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.readers.table import Table, read_table

_DEMAND = re.compile(r"demand|load|consumption|(?<![a-z])[kmg]wh?(?![a-z])", re.I)
_NOT_DEMAND = re.compile(r"forecast|area|zone|name|type|time|date|generation|interchange|price", re.I)
_UNIT = re.compile(r"(?<![a-z])([kmg])w(h?)(?![a-z])", re.I)
_MEGAWATTS = {"k": 1e-3, "m": 1.0, "g": 1e3}
_ENDING = re.compile(r"(?<![a-z])(?:hour)?end(?:ing)?(?![a-z])|^he$", re.I)
_HOUR_NUMBER = ("hour_ending", "hr_end", "hour_end", "he")  # from 1 to 24, beside a date
_SPIKE = 10  # times the median: no grid's demand does that
_ZONE_ADVICE = (
    "Pass --demand-timezone UTC (or UTC-5, America/New_York), or in a study file give the demand a timezone."
)
_HOUR = np.timedelta64(1, "h")


def _demand_column(table: Table, column: str | None) -> str:
    if column:
        return table.require(column, advice="Check the name.")
    found = [name for name in table.columns if _DEMAND.search(name) and not _NOT_DEMAND.search(name)]
    if len(found) == 1:
        return found[0]
    if plain := table.find("demand_mw", "demand", "load_mw", "load"):
        return plain
    raise WrfpostError(
        f"{table.path}: it is not clear which of {listing(found or table.columns, 12)} holds the demand. "
        "Name that column 'demand (MW)'."
    )


def _time_columns(table: Table) -> list[str]:
    """As for any table, but a bare date may have the hour's number beside it."""
    found, number = table.time_columns(), table.find(*_HOUR_NUMBER)
    if len(found) != 1 or number is None or number in found:
        return found
    dates = [cell.removesuffix(" 00:00:00") for cell in table.text(found[0])[:2]]
    return found if ":" in "".join(dates) else [*found, number]


def _to_megawatts(table: Table, column: str, step: np.timedelta64) -> float:
    unit = _UNIT.search(f"{column} {table.units[column]}")
    if unit is None:
        warn(f"{table.path}: '{column}' states no unit, and was taken as MW. Name it '{column} (MW)' if so.")
        return 1.0
    return _MEGAWATTS[unit[1].lower()] * (float(_HOUR / step) if unit[2] else 1.0)


def _once_each(demand: pd.Series, path: Path) -> pd.Series:
    """Drop rows that are given twice. Rows of several zones are refused: a sum or a mean would be a guess."""
    differing = demand.groupby(level=0).nunique() > 1
    if differing.mean() > 0.01:
        raise WrfpostError(
            f"{path}: has different demands for the same time, first at {stamp(differing.idxmax().asm8)}. "
            "Keep the rows of one zone, or add the zones up."
        )
    if differing.any():
        warn(
            f"{path}: left out {counted(int(differing.sum()), 'time')} with two different demands. "
            "If these are changes of the clocks, the file is in local time: give its time zone."
        )
    return demand.groupby(level=0).first()[~differing]


def read_demand(
    path: str | Path,
    *,
    column: str | None = None,
    timezone: str | None = None,
    time_format: str | None = None,
    hour_ending: bool | None = None,
) -> pd.Series:
    """Read a CSV or Excel table of electricity demand, hourly or finer.

    Parameters
    ----------
    path : str or pathlib.Path
        A table with a time column, and a column named like demand, load or MW. A unit in its name (kW,
        MW, GW, or kWh, MWh, GWh in each step) is honoured.
    column : str, optional
        The column of demand, where the names do not show it.
    timezone : str, optional
        The zone of times that state none, such as "UTC-5" or "America/New_York".
    time_format : str, optional
        "day-first", "month-first" or a pattern for `strptime`, where the dates do not show it.
    hour_ending : bool, optional
        Whether a time marks the end of its interval. By default it does only if its column's name says so.

    Returns
    -------
    pandas.Series
        Mean demand in MW, indexed by the start of each hour in UTC. Values that are missing, not above
        zero, or over ten times the median are left out, and counted in a warning.
    """
    path = Path(path)
    table = read_table(path)
    column = _demand_column(table, column)
    clock = _time_columns(table)
    times = table.times(",".join(clock), timezone=timezone, time_format=time_format, zone_advice=_ZONE_ADVICE)
    values = table.numbers(column)
    step = usual_step(np.unique(times[~np.isnat(times)]))
    if not np.timedelta64(0, "s") < step <= _HOUR:
        raise WrfpostError(f"{path}: its rows are not an hour apart or less. Give hourly demand.")
    if not (values > 0).any():
        raise WrfpostError(f"{path}: '{column}' holds no demand above zero. Check the column.")
    faults = {
        "missing": np.isnan(values) | np.isnat(times),
        "not above zero": values <= 0,
        f"over {_SPIKE} times the median": values > _SPIKE * np.median(values[values > 0]),
    }
    bad = np.any(list(faults.values()), axis=0)
    if bad.any():
        counts = ", ".join(f"{rows.sum():,} {fault}" for fault, rows in faults.items() if rows.any())
        warn(f"{path}: left out {bad.sum():,} of {counted(len(bad), 'value')} of demand: {counts}.")
    if hour_ending is None:
        hour_ending = any(_ENDING.search(name) for name in clock)
    starts = pd.DatetimeIndex(times[~bad] - step * int(hour_ending), name="time")
    demand = _once_each(pd.Series(values[~bad] * _to_megawatts(table, column, step), starts), path)
    return demand.groupby(demand.index.floor("h")).mean().rename("demand_mw")
