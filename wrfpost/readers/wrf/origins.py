"""What one file shows of the simulations that made its frames.

WRF labels output with SIMULATION_START_DATE and XTIME, which are those of the outermost domain, and with
START_DATE, which is when this domain was last launched: cold, or from a restart file. Joining files keeps
only the first one's attributes.
"""

import contextlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.dates import parse_date, read_counter
from wrfpost.readers.wrf.indexing import frame_index

Basis = Literal["stated", "overruled", "launch", "none"]
"""A start is stated by the attribute or XTIME; by XTIME against the attribute; by START_DATE; or not."""
Opening = Literal["cold", "idle", "warm", ""]
"""A launch shows a new domain; turbines without power; a domain that had been running; or nothing."""

_UNSET = {"PBLH": 0.0, "UST": 1.1e-4, "QKE": 0.0}  # the most that these hold before the first time step
_SLACK_SECONDS = 300  # between Times and XTIME, which adjust_output_times moves apart by a time step
_SLACK_SHARE = 0.01  # of XTIME, which may have been rounded or packed


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a file's frames came from, with times in seconds since 1970.

    Attributes
    ----------
    start
        When the simulation of the first frame began, by the labels.
    launch
        When WRF last launched this domain before the first frame.
    basis, opening
        What `start` rests on, and what the first frame shows of the launch.
    joins
        The row and the start of each further simulation in the file.
    blank
        The rows that were written before their domain's first time step.
    """

    start: int
    launch: int
    basis: Basis = "stated"
    opening: Opening = ""
    joins: tuple[tuple[int, int], ...] = ()
    blank: tuple[int, ...] = ()

    def labels(self, count: int) -> list[int]:
        """The start that the labels give to each of the file's frames."""
        starts = [self.start] * count
        for row, start in self.joins:
            starts[row:] = [start] * (count - row)
        return starts


def _plane(store: Store, name: str, row: int) -> np.ndarray:
    """One frame of a 2-D field, or the lowest level of QKE."""
    if name == "QKE":
        return store.read(name, *frame_index(store, name, 3, row), 0)
    return store.read(name, *frame_index(store, name, 2, row))


def _steps(store: Store, count: int) -> np.ndarray | None:
    """How many time steps the domain had taken at each frame."""
    if "ITIMESTEP" in store.names and store.variable("ITIMESTEP").shape == (count,):
        return store.read("ITIMESTEP")
    return None


def _blank_rows(store: Store, count: int) -> tuple[int, ...] | None:
    """The frames for which no physics had run yet. None if the file has nothing that would show it."""
    steps = _steps(store, count)
    if steps is not None:
        return tuple(np.flatnonzero(steps == 0).tolist())
    names = [name for name in _UNSET if name in store.names]
    if not names:
        return None
    # One cell of every frame finds the few that are worth a look at the whole plane.
    first = names[0]
    rank = 3 if first == "QKE" else 2
    every_frame = [slice(None) for _ in frame_index(store, first, rank, 0)]
    corner = np.atleast_1d(store.read(first, *every_frame, *[0] * rank))
    return tuple(
        row
        for row in np.flatnonzero(np.abs(corner[:count]) <= _UNSET[first]).tolist()
        if all(np.abs(_plane(store, name, row)).max() <= _UNSET[name] for name in names)
    )


def _opening_by_steps(store: Store, since_launch: int, count: int) -> Opening:
    steps = _steps(store, count)
    time_step = store.attribute("DT")
    if steps is None or not isinstance(time_step, int | float):
        return ""
    age = float(steps[0]) * time_step
    if abs(age - since_launch) <= 2 * time_step:
        return "cold"
    # An adaptive time step makes the age a rough one.
    return "warm" if age > 3 * since_launch else ""


def _opening(store: Store, times: tuple[int, ...], launch: int, is_blank: bool | None) -> Opening:
    """What the first frame's fields show, if it was written at the launch."""
    if times[0] != launch:
        return ""
    if is_blank:
        return "cold"
    if "POWER" in store.names:
        return "warm" if _plane(store, "POWER", 0).any() else "idle"
    if is_blank is None and "HFX" in store.names:
        return "warm" if _plane(store, "HFX", 0).any() else "cold"
    return "" if is_blank is None else "warm"


def _counted_starts(times: tuple[int, ...], elapsed: np.ndarray) -> list[tuple[int, float, float]]:
    """The row, Times − XTIME and the slack of that, at the first frame and wherever the difference jumps."""
    is_stuck = elapsed.size > 1 and not np.diff(elapsed).any()
    if elapsed.shape != (len(times),) or is_stuck or not ((elapsed >= 0) & (elapsed < 1e11)).all():
        return []
    found: list[tuple[int, float, float]] = []
    for row, (time, age) in enumerate(zip(times, elapsed.tolist(), strict=True)):
        slack = _SLACK_SECONDS + _SLACK_SHARE * age
        if not found or abs(time - age - found[-1][1]) > slack:
            found.append((row, time - age, slack))
    return found


def _whole_minute(seconds: float) -> int:
    """XTIME is in single precision, and so some seconds out."""
    return round(seconds / 60) * 60


def _labels(store: Store, times: tuple[int, ...]) -> tuple[int, Basis, tuple[tuple[int, int], ...]]:
    """The first frame's start, what it rests on, and the further simulations that XTIME shows."""
    stated = parse_date(store.attribute("SIMULATION_START_DATE"))
    launch = parse_date(store.attribute("START_DATE"))
    elapsed, origin = read_counter(store) or (np.empty(0), None)
    counted = _counted_starts(times, elapsed)
    joins = tuple((row, _whole_minute(start)) for row, start, _ in counted[1:])
    if counted:
        _, start, slack = counted[0]
        # xarray and CDO may count XTIME from any date. It then agrees with Times, and shows no start.
        if any(date is not None and abs(date - start) <= slack for date in (stated, origin)):
            return (origin if stated is None else stated) or 0, "stated", joins
        if stated is None and launch is not None and abs(launch - start) <= slack:
            return launch, "stated", joins
        return _whole_minute(start), "stated" if stated is None else "overruled", joins
    if stated is not None:
        return stated, "stated", ()
    if launch is not None:
        return launch, "launch", ()
    return times[0], "none", ()


def read_origin(store: Store, times: tuple[int, ...]) -> Origin:
    """Gather a file's evidence. Fields that cannot be read give none; their frames are reported later."""
    start, basis, joins = _labels(store, times)
    launch = parse_date(store.attribute("START_DATE"))
    if launch is None or not start <= launch <= times[0]:
        launch = start
    blank: tuple[int, ...] | None = None
    opening: Opening = ""
    with contextlib.suppress(WrfpostError):
        blank = _blank_rows(store, len(times))
        opening = _opening_by_steps(store, times[0] - launch, len(times))
        # Fields matter only where the labels leave the question open.
        if not opening and (launch > start or basis != "stated"):
            opening = _opening(store, times, launch, None if blank is None else 0 in blank)
    return Origin(start, launch, basis, opening, joins, blank or ())
