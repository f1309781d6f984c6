"""Bringing series with different steps and stamps to the same times."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from wrfpost.analysis.validation.scores import pearson_correlation
from wrfpost.core.calendar import usual_step
from wrfpost.core.wind import wind_components, wind_direction

COVERAGE = 0.75  # the least share of an interval that valid values must fill
_TO_MIDDLE = {"start": 0.5, "end": -0.5}
_GAP = 1.5  # steps
_SHIFT_HOURS, _SHIFT_SAMPLES = 14, (100, 20_000)


@dataclass(frozen=True)
class Clock:
    """The middle of what each value stands for, and the usual step, in seconds since 1970."""

    middles: np.ndarray
    step: float
    averaged: bool

    @classmethod
    def of(cls, series: xr.Dataset) -> "Clock":
        return cls.at(series["time"].values, series.attrs["stamp"])

    @classmethod
    def at(cls, times: np.ndarray, stamp: str, interval: np.timedelta64 | None = None) -> "Clock":
        """The clock of times with this stamp. Each stands for an `interval`, by default their usual step."""
        step = (interval or usual_step(times)) / np.timedelta64(1, "s")
        seconds = times.astype("datetime64[ms]").astype(np.int64) / 1000
        if not step and seconds.size > 1:  # a large-eddy run writes several times a second
            step = np.median(np.diff(seconds))
        return cls(seconds + _TO_MIDDLE.get(stamp, 0) * step, float(step), stamp != "instant")

    @property
    def times(self) -> np.ndarray:
        return np.round(self.middles * 1000).astype("datetime64[ms]").astype("datetime64[ns]")


def interpolate_in_time(values: np.ndarray, source: Clock, target: Clock) -> np.ndarray:
    """Values on (time, ...) at the target's times: linear between neighbours, and never across a gap."""
    after = np.searchsorted(source.middles, target.middles).clip(0, source.middles.size - 1)
    exact = source.middles[after] == target.middles
    before = np.where(exact, after, (after - 1).clip(0))
    span, passed = source.middles[after] - source.middles[before], target.middles - source.middles[before]
    between = (passed > 0) & (passed < span) & (span <= _GAP * source.step)
    weight = np.divide(passed, span, out=np.where(exact, 0, np.nan), where=between)[:, None]
    return values[before] + weight * (values[after] - values[before])


def average_in_time(values: np.ndarray, source: Clock, target: Clock) -> np.ndarray:
    """Means of values on (time, ...) over the target's intervals, each weighted by the time that it overlaps.

    A value stands for one step round its middle. An interval that valid values fill to less than
    `COVERAGE` is NaN.
    """
    if not (source.step and target.step):
        return interpolate_in_time(values, source, target)
    middles, origin = source.middles - source.middles[0], source.middles[0]
    halfway = (middles[1:] + middles[:-1]) / 2
    starts = np.maximum(middles - source.step / 2, np.r_[-np.inf, halfway])
    lengths = np.minimum(middles + source.step / 2, np.r_[halfway, np.inf]) - starts
    edges = target.middles - origin + np.array([[-0.5], [0.5]]) * target.step
    last = (np.searchsorted(starts, edges, side="right") - 1).clip(0)
    part = (edges - starts[last]).clip(0, lengths[last])[..., None]

    def integral(rate: np.ndarray) -> np.ndarray:
        amounts = rate * lengths[:, None]
        earlier = np.cumsum(amounts, axis=0) - amounts
        return (earlier[last[1]] - earlier[last[0]]) + (rate[last[1]] * part[1] - rate[last[0]] * part[0])

    covered = integral(np.isfinite(values).astype(float))
    enough = covered >= COVERAGE * target.step - 1e-3
    return np.divide(
        integral(np.nan_to_num(values)), covered, out=np.full(covered.shape, np.nan), where=enough
    )


def wind_at_times(series: xr.Dataset, target: Clock, *, average: bool) -> dict[str, np.ndarray]:
    """Speed and direction on (time, height) at the target's times.

    Speeds are treated as scalars and directions as unit vectors, so 350° and 10° make north. A calm has
    no direction. A series that is already at those times is not touched.
    """
    source, speed = Clock.of(series), series["wind_speed"].values
    known = series["wind_direction"].values if "wind_direction" in series else np.nan
    direction = np.where(speed > 0, known, np.nan)
    if np.array_equal(source.middles, target.middles):
        return {"wind_speed": speed, "wind_direction": direction}
    move: Callable[..., np.ndarray] = average_in_time if average else interpolate_in_time
    east, north = (move(part, source, target) for part in wind_components(1.0, direction))
    direction = np.where(np.hypot(east, north) > 1e-6, wind_direction(east, north), np.nan)
    # Rounding undoes the last digits' noise, which could carry a value over the edge of a bin.
    return {
        "wind_speed": move(speed, source, target).round(9).clip(0),
        "wind_direction": direction.round(7) % 360,
    }


def nearest_in_time(labels: np.ndarray, source: Clock, target: Clock) -> np.ndarray:
    """The label of the source's nearest time, or None if that is more than a step away."""
    nearest = np.searchsorted((source.middles[1:] + source.middles[:-1]) / 2, target.middles)
    near = np.abs(source.middles[nearest] - target.middles) <= max(source.step, target.step / 2)
    return np.where(near, labels.astype(object)[nearest], None)  # type: ignore[call-overload]


def likely_clock_error(
    times: np.ndarray, observed: np.ndarray, model: np.ndarray
) -> tuple[int, float, float] | None:
    """Whole hours by which the observed times seem late, with Pearson's r as they are and once moved.

    None unless the move takes away a fifth of the unexplained variance and raises r by 0.02 or more.
    """
    both = np.flatnonzero(np.isfinite(observed + model))[: _SHIFT_SAMPLES[1]]
    times, observed, model = times[both], observed[both], model[both]
    correlations = {}
    for hours in range(-_SHIFT_HOURS, _SHIFT_HOURS + 1) if both.size else ():
        moved = times - np.timedelta64(hours, "h")
        at = np.searchsorted(times, moved).clip(0, times.size - 1)
        found = times[at] == moved
        if found.sum() >= max(_SHIFT_SAMPLES[0], 0.7 * times.size):
            correlations[hours] = np.nan_to_num(pearson_correlation(observed[found], model[at[found]]))
    if 0 not in correlations:
        return None
    best = max(correlations, key=lambda hours: (round(correlations[hours], 3), -abs(hours)))
    now, then = correlations[0], correlations[best]
    return (best, now, then) if then >= now + 0.02 and 1 - then**2 < 0.8 * (1 - max(now, 0) ** 2) else None
