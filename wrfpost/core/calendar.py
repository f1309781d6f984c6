"""The hour and season of a frame, and the steps and gaps of a series of times."""

from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike

SEASONS = ("DJF", "MAM", "JJA", "SON")

_JITTER = 100  # seconds by which steps of one output interval may differ, as frames wait for a time step
_STEADY_STEPS = 3  # equal steps in a row that make an output interval, and not a few gaps


def hour_start(times: ArrayLike) -> np.ndarray:
    """The start of the hour that each frame belongs to, where an hour is (hh:00, hh+1:00].

    A frame stands for the time that leads up to it. Its hour of day, its month and its season are all
    those of this hour, so the frame at midnight on 1 September is the last of August.
    """
    seconds = np.asarray(times).astype("datetime64[s]")
    return (seconds - np.timedelta64(1, "s")).astype("datetime64[h]").astype("datetime64[s]")


def local_times(times: ArrayLike, zone: tzinfo) -> np.ndarray:
    """What the clocks of a zone show at times in UTC. Where clocks go back, an hour comes twice."""
    import pandas as pd

    utc = pd.DatetimeIndex(np.asarray(times), tz="UTC")
    return utc.tz_convert(zone).tz_localize(None).to_numpy()


def season_of(times: ArrayLike) -> np.ndarray:
    """The name of each time's season, by the initials of its months."""
    month = np.asarray(times).astype("datetime64[M]").astype(int) % 12
    return np.array(SEASONS)[(month + 1) % 12 // 3]


def usual_step(times: ArrayLike) -> np.timedelta64:
    """The median step between sorted times, in seconds; zero if there are fewer than two."""
    steps = np.sort(np.diff(np.asarray(times).astype("datetime64[s]")))
    return steps[(steps.size - 1) // 2] if steps.size else np.timedelta64(0, "s")


def _alike(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether steps, in seconds, are of one output interval."""
    return np.abs(one - other) < np.minimum(_JITTER, 0.4 * np.minimum(one, other))


def output_intervals(times: ArrayLike) -> np.ndarray:
    """For each of some sorted times, the interval in seconds at which output was being written.

    It may change within a run, as after a restart. A frame that follows a gap has the interval of the
    frames after it. A single time has an interval of zero.
    """
    steps = np.diff(np.asarray(times).astype("datetime64[s]").astype(np.int64))
    if not steps.size:
        return np.zeros(np.size(times), np.int64)
    stretch = np.r_[0, np.cumsum(~_alike(steps[1:], steps[:-1]))]
    counts = np.bincount(stretch)
    means = np.bincount(stretch, steps) / counts
    # The ends of a series may cut a stretch short, so one step fewer will do there.
    counts[[0, -1]] += 1
    steady = np.flatnonzero(counts >= _STEADY_STEPS)
    if steady.size:
        following = np.minimum(np.searchsorted(steady, stretch), steady.size - 1)
        intervals = means[steady[following]]
    else:
        intervals = np.full(steps.size, usual_step(times).astype(np.int64))
    whole = np.where(intervals > 240, np.round(intervals / 60) * 60, np.round(intervals)).astype(np.int64)
    return np.r_[whole[0], whole]


def frame_durations(times: ArrayLike) -> np.ndarray:
    """The seconds that each frame stands for: the output interval that it ends, and never a gap.

    Even output gives equal durations, with or without gaps.

    Examples
    --------
    >>> minutes = np.array([0, 60, 120, 180, 600, 610, 620, 630], "datetime64[m]")
    >>> (frame_durations(minutes) // 60).tolist()
    [60, 60, 60, 60, 10, 10, 10, 10]
    """
    intervals = output_intervals(times)
    if intervals.size < 2:
        return np.ones(intervals.size, np.int64)
    steps = np.diff(np.asarray(times).astype("datetime64[s]").astype(np.int64))
    steps = np.r_[intervals[0], steps]
    return np.where(_alike(steps, intervals), intervals, np.minimum(steps, intervals))


def gaps(times: np.ndarray) -> list[tuple[np.datetime64, np.datetime64]]:
    """The times on either side of each step that is over 1.5 times the output interval there."""
    steps = np.diff(np.asarray(times).astype("datetime64[s]").astype(np.int64))
    wide = np.flatnonzero(steps > 1.5 * output_intervals(times)[1:])
    return [(times[n], times[n + 1]) for n in wide]


def stamp(time: np.datetime64 | int) -> str:
    """A time, or seconds since 1970, for a message: to the minute, or to the second where that matters."""
    return str(np.asarray(time).astype("datetime64[s]")).replace("T", " ").removesuffix(":00")
