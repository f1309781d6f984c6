"""The wind at the hub in one frame, from the cache of a finished study."""

from typing import Any

import numpy as np
import pandas as pd

from wrfpost.core.calendar import stamp
from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.grid import Grid, nearest
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.extraction.cache import held_frames
from wrfpost.extraction.fields import FieldSet
from wrfpost.extraction.index import cached_run
from wrfpost.study.cache import Reading
from wrfpost.study.saved import Saved


def _in_utc(time: Any) -> np.datetime64:
    try:
        moment = pd.NaT if isinstance(time, int | float) else pd.Timestamp(time)
    except (ValueError, TypeError):
        moment = pd.NaT
    if moment is pd.NaT:
        raise WrfpostError(f"'{time}' is not a time. Write one in UTC, as in 2020-07-06T03:00.")
    return np.datetime64(moment.tz_convert(None) if moment.tzinfo else moment, "s")


def find_frame(saved: Saved, time: Any, case: str | None) -> tuple[str, np.datetime64]:
    """The case and the time of a frame that the study used."""
    moment = _in_utc(time)
    frames = saved.rows("sites", **({} if case in (None, ALL) else {"case": case}))
    if frames.empty:
        raise WrfpostError(
            f"{saved.folder}: sites.csv, which lists the frames, is gone. Run the study again."
        )
    times = frames["time"].to_numpy("datetime64[s]")
    cases = frames["case"][times == moment].unique()
    if len(cases) > 1:
        raise WrfpostError(f"The cases {listing(cases)} each have a frame at {stamp(moment)}. Name the case.")
    if not len(cases):
        near = np.abs(times - moment).argmin()
        where = f", in the case {frames['case'].iloc[near]}" if saved.has_cases else ""
        raise WrfpostError(
            f"{saved.folder}: the study used no frame at {stamp(moment)}. The nearest is {stamp(times[near])}"
            f"{where}."
        )
    return cases[0], moment


def _window(saved: Saved, grid: Grid) -> tuple[slice, ...]:
    """Where the cells that all runs share lie in one run's grid."""
    fields = saved.fields
    shape = fields.sizes["y"], fields.sizes["x"]
    if grid.shape == shape:
        corner: Any = 0, 0
    elif grid.projection:
        corner = grid.index(float(fields["lat"][0, 0]), float(fields["lon"][0, 0]))
    else:
        corner = (float(fields["y"][0]) - grid.y0) / grid.dy, (float(fields["x"][0]) - grid.x0) / grid.dx
    return tuple(slice(start, start + size) for start, size in zip(nearest(corner), shape, strict=True))


def hub_speeds(saved: Saved, case: str, run: str, times: np.ndarray) -> np.ndarray:
    """A run's wind speed on (time, y, x). No wrfout file is read."""
    folder = saved.folder / "cache" / file_name(case) / file_name(run)
    level = saved.setting("hub_level")
    height = float(saved.setting("hub_height", saved.fields.attrs["height_m"]))
    fields = FieldSet(("wind_speed",), level=level) if level else FieldSet(("wind_speed",), (height,))
    if indexed := cached_run(folder):
        frames = np.flatnonzero(np.isin(indexed.run.round_times, times))
        if frames.size == len(times) and (held := held_frames(indexed, "wind", fields, frames)):
            reading = Reading(held, fields, _window(saved, indexed.run.grid), None, None)
            return next(reading.blocks(frames.size))["wind_speed"]
    raise WrfpostError(
        f"{folder}: does not hold the wind at {stamp(times[0])}. Single frames are drawn from the cache. "
        "Keep it with the results, or run the study again."
    )
