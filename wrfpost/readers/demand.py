"""Tables of electricity demand, as grid operators publish them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.calendar import usual_step
from wrfpost.core.config import validate_settings
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.period import Moment
from wrfpost.readers.options import DemandOptions, OpenQuestion
from wrfpost.readers.parsers.numbers import tidy
from wrfpost.readers.parsers.units import ENERGY_UNITS, POWER_UNITS, unit_name
from wrfpost.readers.reading import reading_words, tell_reading
from wrfpost.readers.table import Table, read_table
from wrfpost.readers.table.timing import read_timing

_PREFIX = "--demand-"
_DEMAND = re.compile(r"demand|load|consumption|(?<![a-z])[kmg]wh?(?![a-z])", re.I)
_NOT_DEMAND = re.compile(r"forecast|area|zone|name|type|time|date|generation|interchange|price", re.I)
_UNIT = re.compile(r"(?<![a-z])(?:[kmgt]wh?(?:/h)?|(?:kilo|mega|giga)watts?)(?![a-z])|(?<=[(\[])wh?(?=[)\]])")
_SCALED = re.compile(r"(?<![\d.])(?:1[,.]?0)?0{2,}(?!\d)|thousand|million|%|p\.u\.")
_SPIKE = 10  # times the median: no grid's demand does that
_HOUR = np.timedelta64(1, "h")


def demand_columns(table: Table) -> list[str]:
    """The columns whose names suggest a demand."""
    return [name for name in table.columns if _DEMAND.search(name) and not _NOT_DEMAND.search(name)]


def _demand_column(table: Table, column: str | None) -> str:
    if column:
        return table.require(column, advice="Check the name.")
    found = demand_columns(table)
    if len(found) == 1:
        return found[0]
    if plain := table.find("demand_mw", "demand", "load_mw", "load"):
        return plain
    remedy = table.advice("column NAME", "name that column 'demand (MW)'")
    among = listing(found, 12) or table.known_columns()
    raise OpenQuestion(
        f"{table.path}: it is not clear which of {among} holds the demand. {remedy}",
        column=(found or table.columns)[-1],
    )


def stated_power_unit(table: Table, column: str, option: str = "unit") -> str | None:
    """The unit of power or energy that a column states, if any. `option` is the one that overrules it."""
    heading = tidy(f"{column} ({table.units[column]})")
    units = {unit_name(words.removesuffix("h/h")) for words in _UNIT.findall(heading)}
    remedy = table.advice(f"{option} MW (or kW, GW, MWh and so on)", "end the column's name with '(MW)'")
    if None in units or len(units) > 1 or _SCALED.search(heading):
        raise WrfpostError(f"{table.path}: the unit of '{column}' is not clear. {remedy}")
    if not units:
        warn(f"{table.path}: '{column}' states no unit, and was taken as MW. {remedy}")
    return next(iter(units), None)


def _once_each(demand: pd.Series, path: Path) -> pd.Series:
    """Drop rows that are given twice. Rows of several zones are refused: a sum or a mean would be a guess."""
    differing = demand.groupby(level=0).nunique() > 1
    if differing.mean() > 0.01:
        raise WrfpostError(
            f"{path}: has different demands for the same time, first at {differing.idxmax():%Y-%m-%d %H:%M}. "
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
    unit: str | None = None,
    time_column: str | None = None,
    stamp: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    header_line: int | None = None,
    start: Moment = None,
    end: Moment = None,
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
        Whether a time marks the end of its interval. By default it does if its column's name says so, or
        if the hours run from 1 to 24.
    unit : str, optional
        "kW", "MW" or "GW", or "kWh", "MWh" or "GWh" in each step.
    time_column, stamp, decimal, sheet, header_line, start, end : optional
        As in `WindOptions`. `stamp="end"` is the same as `hour_ending=True`.

    Returns
    -------
    pandas.Series
        Mean demand in MW, indexed by the start of each hour in UTC. Values that are missing, not above
        zero, or over ten times the median are left out, and counted in a warning. `attrs["reading"]`
        says how the file was read.

    Examples
    --------
    >>> import wrfpost
    >>> demand = wrfpost.read_demand("analysis/synthetic_wind/synthetic_demand.csv.gz")
    >>> demand.name, str(demand.index[1] - demand.index[0])
    ('demand_mw', '0 days 01:00:00')
    """
    if hour_ending is not None and stamp is None:
        stamp = "end" if hour_ending else "start"
    given = {
        "column": column,
        "unit": unit,
        "time_column": time_column,
        "time_format": time_format,
        "timezone": timezone,
        "stamp": stamp,
        "decimal": decimal,
        "sheet": sheet,
        "header_line": header_line,
        "start": start,
        "end": end,
    }
    stated = {key: value for key, value in given.items() if value is not None}
    return demand_with(Path(path), validate_settings(DemandOptions, stated, path))


def demand_with(path: Path, options: DemandOptions) -> pd.Series:
    """As `read_demand`, with the options in one object."""
    table = read_table(
        path, prefix=_PREFIX, **options.model_dump(include={"sheet", "decimal", "header_line"})
    )
    column = _demand_column(table, options.column)
    timing = read_timing(table, options, usual_stamp="start")
    times = timing.times
    values = table.numbers(column, strict=True)  # a factor of a thousand must not rest on a guess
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
    unit = options.unit or stated_power_unit(table, column)
    factor = ENERGY_UNITS[unit] * float(_HOUR / step) if unit in ENERGY_UNITS else POWER_UNITS[unit or "MW"]
    starts = pd.DatetimeIndex(times[~bad] - step if timing.stamp == "end" else times[~bad], name="time")
    demand = _once_each(pd.Series(values[~bad] * factor, starts), path)
    demand = demand.groupby(demand.index.floor("h")).mean().rename("demand_mw")
    demand = demand[options.required(demand.index.to_numpy(), path)]
    facts = {
        "format": "table",
        "columns": f"{timing.words}; demand '{column}'",
        "unit": unit or "not stated, taken as MW",
        "zone": timing.zone,
        "stamp": timing.stamp,
    }
    tell_reading(str(path), facts)
    demand.attrs = facts | {"reading": reading_words(facts)}
    return demand
