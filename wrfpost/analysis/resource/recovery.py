"""How much of a record is there: by month, and in its best-covered year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wrfpost.core.calendar import usual_step

YEAR = np.timedelta64(365, "D")
_STEADY_STEPS = 10


def record_step(times: np.ndarray) -> np.timedelta64:
    """The step of a record: its commonest, which gaps cannot stretch; or the median, if none stands out."""
    steps, count = np.unique(np.diff(times).astype("timedelta64[s]"), return_counts=True)
    stands_out = count.size and count.max() >= max(_STEADY_STEPS, count.sum() / 10)
    return steps[count.argmax()] if stands_out else usual_step(times)


def clock_ticks(times: np.ndarray, step: np.timedelta64) -> tuple[np.ndarray, np.ndarray]:
    """Put sorted times on a regular clock that starts with the first.

    Returns the numbers of the ticks that have a time within half a step, and the index of each
    one's first such time.
    """
    ticks = (times - times[:1] + step.astype("timedelta64[ms]") // 2) // step
    first = np.flatnonzero(np.diff(ticks, prepend=-1))
    return ticks[first], first


def other_steps(times: np.ndarray, step: np.timedelta64) -> np.ndarray:
    """Steps other than `step` that the record keeps ten times running, as when a logger was reset."""
    steps = np.diff(times).astype("timedelta64[s]")
    starts = np.flatnonzero(np.diff(steps.astype(np.int64), prepend=-1))
    kept = steps[starts[np.diff(starts, append=steps.size) >= _STEADY_STEPS]]
    return np.unique(kept[kept != step])


def monthly_recovery(times: np.ndarray, speed: np.ndarray, step: np.timedelta64) -> pd.DataFrame:
    """Data recovery in each month from a record's first time to its last.

    Returns `month` (as 2020-01), `samples`, `expected` (the steps of the record that fall in the month),
    `recovery_percent` (the share of those that hold a speed) and `mean_speed_ms`.
    """
    valid = np.isfinite(speed)
    months = np.arange(
        times[0].astype("datetime64[M]"), times[-1].astype("datetime64[M]") + np.timedelta64(2, "M")
    )
    edges = months.astype("datetime64[s]")
    steps = clock_ticks(times[[0, -1]], step)[0][-1] + 1
    tick_edges = np.clip(-((times[0] - edges) // step), 0, steps)
    tick_edges[-1] = steps
    ticks, _ = clock_ticks(np.append(times[0], times[valid]), step)
    filled = np.diff(np.searchsorted(ticks if valid[0] else ticks[1:], tick_edges))
    bounds = np.searchsorted(times[valid], edges)
    samples, expected = np.diff(bounds), np.diff(tick_edges)
    total = np.diff(np.append(0, np.cumsum(speed[valid]))[bounds])
    return pd.DataFrame(
        {
            "month": months[:-1].astype(str),
            "samples": samples,
            "expected": expected,
            "recovery_percent": 100 * filled / np.where(expected > 0, expected, np.nan),
            "mean_speed_ms": total / np.where(samples > 0, samples, np.nan),
        }
    )


def best_year(records: Sequence[tuple[np.ndarray, np.timedelta64]]) -> np.datetime64 | None:
    """The start of the 365 days that are best covered, summed over the records (Foody et al. 2024).

    Each record is its sorted valid times and its step. The days lie within every record, and the earliest
    of equally good ones win. None if the records do not share 365 days.
    """
    first = max(times[0] for times, _ in records)
    last = min(times[-1] + step for times, step in records) - YEAR
    if last < first:
        return None
    # Coverage peaks where a window starts with a sample, or where it can move no later.
    starts = np.concatenate([*(times for times, _ in records), [last]])
    starts = np.sort(starts[(starts >= first) & (starts <= last)], kind="stable")
    seconds = sum(
        (np.searchsorted(times, starts + YEAR) - np.searchsorted(times, starts))
        * (step / np.timedelta64(1, "s"))
        for times, step in records
    )
    return starts[np.argmax(seconds)]
