"""Seasons, and the steps and gaps of a series of times."""

import numpy as np
from numpy.typing import ArrayLike

SEASONS = ("DJF", "MAM", "JJA", "SON")


def season_of(times: ArrayLike) -> np.ndarray:
    """The name of each time's season, by the initials of its months."""
    month = np.asarray(times).astype("datetime64[M]").astype(int) % 12
    return np.array(SEASONS)[(month + 1) % 12 // 3]


def usual_step(times: ArrayLike) -> np.timedelta64:
    """The median step between sorted times, in seconds; zero if there are fewer than two."""
    steps = np.sort(np.diff(np.asarray(times).astype("datetime64[s]")))
    return steps[(steps.size - 1) // 2] if steps.size else np.timedelta64(0, "s")


def gaps(times: np.ndarray) -> list[tuple[np.datetime64, np.datetime64]]:
    """The times on either side of each step that is over 1.5 times the usual one."""
    wide = np.flatnonzero(np.diff(times) * 2 > usual_step(times) * 3)
    return [(times[n], times[n + 1]) for n in wide]


def stamp(time: np.datetime64) -> str:
    """A time for a message: to the minute, or to the second where that matters."""
    return str(time.astype("datetime64[s]")).replace("T", " ").removesuffix(":00")
