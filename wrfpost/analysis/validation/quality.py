"""Quality control of measured wind, with a count of what each rule removes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.core.calendar import usual_step
from wrfpost.core.quality_rules import QualityRules
from wrfpost.core.units import format_duration

_FEWEST_FLAT = 3  # two equal values are chance, however far apart
_HOUR = np.timedelta64(3600, "s")
_LONGEST_SPAN = 3 * _HOUR  # the most that one value stands for in a record that is otherwise denser


def flat_stretches(times: np.ndarray, speed: np.ndarray, longest: np.timedelta64) -> np.ndarray:
    """Which values lie in a stretch of equal speeds that lasts longer than `longest`.

    Each value lasts one step, so five equal hourly values make five hours. A gap ends a stretch.
    """
    spans = _spans(times)
    same = (np.diff(speed) == 0) & (np.diff(times) * 2 <= spans[1:] * 3)
    starts = np.flatnonzero(np.r_[True, ~same])
    counts = np.diff(starts, append=speed.size)
    return np.repeat((np.add.reduceat(spans, starts) > longest) & (counts >= _FEWEST_FLAT), counts)


def _spans(times: np.ndarray) -> np.ndarray:
    """How long each value stands for: the usual step, or the local one where the record keeps another."""
    usual = usual_step(times).astype("timedelta64[ns]")
    spans = np.full(times.size, usual)
    steps = np.diff(times).astype("timedelta64[ns]")
    steady = np.flatnonzero((steps[1:] == steps[:-1]) & (steps[1:] <= max(usual, _LONGEST_SPAN)))
    for offset in (0, 2, 1):
        spans[steady + offset] = steps[steady]
    return spans


def _thin_periods(
    times: np.ndarray, valid: np.ndarray, unit: str, least: float, *, share: bool
) -> np.ndarray:
    """Which times lie in a month ('M') or year ('Y') with too few valid hours, or too low a percentage."""
    periods, period = np.unique(times.astype(f"datetime64[{unit}]"), return_inverse=True)
    hours = np.bincount(period, valid * (_spans(times) / _HOUR))
    ends = (periods.astype(np.int64) + 1).astype(periods.dtype)
    length = (ends.astype("datetime64[s]") - periods.astype("datetime64[s]")) / _HOUR
    return ((100 * hours / length if share else hours) < least - 1e-6)[period]


def _rules(level: xr.Dataset, speed: np.ndarray, rules: QualityRules) -> Iterator[tuple[str, np.ndarray]]:
    """Each rule in words, and what it rejects. The caller blanks `speed` between one rule and the next."""
    times = level["time"].values
    yield "below 0 m/s", speed < 0
    yield f"above {rules.max_speed:g} m/s", speed > rules.max_speed
    if rules.max_flat:
        flat = flat_stretches(times, speed, np.timedelta64(rules.max_flat))
        yield f"flat for over {format_duration(rules.max_flat)}", flat
    if rules.drop_zeros:
        yield "exactly 0 m/s", speed == 0
    if rules.min_cnr is not None and "cnr" in level:
        yield f"CNR under {rules.min_cnr:g} dB", ~(level["cnr"].values >= rules.min_cnr)
    if rules.min_availability is not None and "availability" in level:
        low = ~(level["availability"].values >= rules.min_availability)
        yield f"availability under {rules.min_availability:g}%", low
    if rules.speed_window:
        lower, upper = rules.speed_window
        yield f"outside {lower:g} to {upper:g} m/s", (speed < lower) | (speed > upper)
    if rules.min_month_hours:
        thin = _thin_periods(times, np.isfinite(speed), "M", rules.min_month_hours, share=False)
        yield f"months under {rules.min_month_hours:g} valid hours", thin
    if rules.min_year_recovery:
        thin = _thin_periods(times, np.isfinite(speed), "Y", rules.min_year_recovery, share=True)
        yield f"years under {rules.min_year_recovery:g}% recovery", thin


def screen(series: xr.Dataset, rules: QualityRules) -> tuple[xr.Dataset, pd.DataFrame]:
    """Apply the rules in turn at each height of a site series.

    Returns
    -------
    xarray.Dataset
        The series with NaN for each rejected speed, and for the direction that goes with it.
    pandas.DataFrame
        `height_m`, `rule` and `samples`. A value counts under the first rule that rejects it. The
        rows 'missing' and 'kept' complete the count, so that each height adds up to the number of times.
    """
    speeds, rows = series["wind_speed"].values.T.copy(), []
    for n, speed in enumerate(speeds):
        height = float(series["height"][n])
        rows.append((height, "missing", int(np.isnan(speed).sum())))
        for rule, rejected in _rules(series.isel(height=n), speed, rules):
            rows.append((height, rule, int((rejected & np.isfinite(speed)).sum())))
            speed[rejected] = np.nan
        rows.append((height, "kept", int(np.isfinite(speed).sum())))
    clean = series.assign(wind_speed=series["wind_speed"].copy(data=speeds.T))
    if "wind_direction" in clean:
        clean["wind_direction"] = clean["wind_direction"].where(clean["wind_speed"].notnull())
    return clean, pd.DataFrame(rows, columns=["height_m", "rule", "samples"])
