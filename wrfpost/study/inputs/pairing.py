"""The cells and the times that the runs of a study share."""

import functools
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.core.calendar import frame_durations, gaps, stamp
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.grid import Grid
from wrfpost.core.units import format_duration
from wrfpost.readers.wrf.run import WrfRun
from wrfpost.study.inputs.runs import RunKey, Runs, StudyRun
from wrfpost.study.settings import Study

_ALIGNED = 0.02  # cells


def _offset(first: WrfRun, other: WrfRun) -> tuple[int, int]:
    """The (j, i) in the first run's grid of the other's first cell, if both are cuts of one model grid."""
    a = first.grid
    b = other.grid
    cause = f"{a} against {b}"
    if a.projection is None and a == b:
        return 0, 0
    if a.projection and b.projection and first.whole_shape == other.whole_shape:
        corners = np.array([[0, 0, b.ny - 1], [0, b.nx - 1, 0]])
        shift = np.array(a.index(*b.projection.inverse(b.x[corners[1]], b.y[corners[0]]))) - corners
        whole_cells = np.round(shift[:, :1])
        aligned = np.abs(shift - whole_cells).max() < max(_ALIGNED, 5 / a.dx)
        if aligned and (first.is_cut or other.is_cut or not whole_cells.any()):
            return int(whole_cells[0, 0]), int(whole_cells[1, 0])
        if str(a) == str(b):
            cause = f"their cells lie up to {np.abs(shift).max() * a.dx / 1000:.3g} km apart"
    raise WrfpostError(
        f"{first.label} (domain {first.domain}) and {other.label} (domain {other.domain}) are on different "
        f"grids: {cause}. Runs are compared cell by cell, so they need the same domain."
    )


def share_grid(runs: Runs) -> tuple[Grid, Runs]:
    """The grid of the cells that every run holds, and the runs with their offsets from it."""
    first = next(iter(runs.values())).run
    starts = np.array([_offset(first, run.run) for run in runs.values()])
    start = starts.max(axis=0)
    stop = (starts + [run.run.grid.shape for run in runs.values()]).min(axis=0)
    if (stop <= start).any():
        raise WrfpostError(f"{first.label}: the runs are cut to parts of the grid that do not overlap.")
    offsets = dict(zip(runs, (start - starts).tolist(), strict=True))
    grid = first.grid.window(*(slice(int(low), int(high)) for low, high in zip(start, stop, strict=True)))
    if larger := {run.name: None for run in runs.values() if run.run.grid.shape != grid.shape}:
        warn(
            f"The runs are cut to different parts of their grid. Only the {grid.nx} × {grid.ny} cells that "
            f"they share are used, which leaves out some of {listing(larger)}."
        )
    return grid, {key: replace(run, offset=tuple(offsets[key])) for key, run in runs.items()}


@dataclass(frozen=True, eq=False)
class Paired:
    """A case's shared times, the seconds that each stands for, its number in each run, and what was lost."""

    times: pd.DatetimeIndex
    durations: np.ndarray
    frames: dict[str, np.ndarray]
    counts: pd.DataFrame


def after_spin_up(run: WrfRun, spin_up: timedelta) -> np.ndarray:
    """Which frames lie strictly later than their simulation's start plus the spin-up."""
    spun = run.round_times > run.starts + np.timedelta64(spin_up)
    if not spun.any():
        longest = format_duration((run.times - run.starts).max().item())
        raise WrfpostError(
            f"{run.label}: the spin-up of {format_duration(spin_up)} leaves no frames, as the run ends "
            f"{longest} after its start. Set a shorter `spin_up`."
        )
    return spun


def cases_in_period(study: Study, path: Path, runs: Runs) -> Study:
    """The study without the cases whose reference has no frame in the period, once it is spun up."""
    references = {case: runs[RunKey(case, study.reference)] for case in study.weights}
    spun = {case: after_spin_up(run.run, study.spin_up) for case, run in references.items()}
    empty = [case for case, run in references.items() if not (spun[case] & run.in_period).any()]
    if len(empty) == len(references):
        spans = listing((_span(run.run.round_times[spun[case]]) for case, run in references.items()), 4)
        raise WrfpostError(
            f"{path}: no frame lies in the period {study.period.in_words}. After the spin-up, there are "
            f"frames from {spans} UTC. Give another start or end."
        )
    if empty:
        warn(
            f"The period {study.period.in_words} leaves out {counted(len(empty), 'case')} "
            f"({listing(empty)}). The weights of the others were scaled to sum to one."
        )
    return study.model_copy(update={"cases": {k: v for k, v in study.cases.items() if k not in empty}})


def _span(times: np.ndarray) -> str:
    return f"{stamp(times[0])} to {stamp(times[-1])}" if times.size else "no sound frames"


def shared_times(where: str, runs: list[StudyRun], usable: dict[str, np.ndarray]) -> np.ndarray:
    """The times in the period at which every run of a case has a usable frame."""
    times = [run.run.round_times[usable[run.name] & run.in_period] for run in runs]
    shared = functools.reduce(np.intersect1d, times)
    if not shared.size:
        spans = "; ".join(f"{run.run.label} has {_span(own)}" for run, own in zip(runs, times, strict=True))
        when = f"after the spin-up {runs[0].period.in_words}".rstrip()
        raise WrfpostError(f"{where}the runs share no times {when}: {spans}. Check the runs' paths.")
    return shared


def pair_times(
    where: str,
    runs: list[StudyRun],
    spin_up: timedelta,
    damaged: dict[RunKey, set[int]],
    *,
    quiet: bool = False,
) -> Paired:
    """Pair the sound frames after spin-up, and account for all the others."""
    times = {run.name: run.run.round_times for run in runs}
    spun = {run.name: after_spin_up(run.run, spin_up) for run in runs}
    inside = {run.name: spun[run.name] & run.in_period for run in runs}
    sound = {name: kept.copy() for name, kept in inside.items()}
    for run in runs:
        sound[run.name][list(damaged[RunKey(run.case, run.name)])] = False
    shared = shared_times(where, runs, sound)
    frames = {name: np.searchsorted(own, shared) for name, own in times.items()}
    counts = pd.DataFrame(
        {
            "run": name,
            "frames": own.size,
            "in_spin_up": (~spun[name]).sum(),
            "outside_period": (spun[name] & ~inside[name]).sum(),
            "damaged": (inside[name] & ~sound[name]).sum(),
            "not_shared": sound[name].sum() - shared.size,
            "used": shared.size,
        }
        for name, own in times.items()
    )
    if not runs[0].period.is_bounded:
        del counts["outside_period"]
    if not quiet:
        apart = np.ptp([run.run.times[frames[run.name]].astype(np.int64) for run in runs], axis=0).max()
        _warn_of_losses(where, counts, shared, apart)
    # The frames that are left out were written too, and so help to show the interval.
    written = functools.reduce(np.intersect1d, times.values())
    durations = frame_durations(written)[np.searchsorted(written, shared)]
    return Paired(pd.DatetimeIndex(shared, name="time"), durations, frames, counts)


def _warn_of_losses(where: str, counts: pd.DataFrame, shared: np.ndarray, apart: int) -> None:
    if counts["not_shared"].any():
        dropped = [f"{row.not_shared} of {row.run}" for row in counts.itertuples() if row.not_shared]
        warn(
            f"{where}the runs do not hold the same times. Only the {counted(shared.size, 'frame')} that "
            f"they share ({_span(shared)}) are used. Frames dropped: {listing(dropped)}."
        )
    if holes := gaps(shared):
        spans = listing((f"{stamp(before)} to {stamp(after)}" for before, after in holes), 5)
        warn(f"{where}the frames have {counted(len(holes), 'gap')}, which the means leave out: {spans}.")
    if apart:
        warn(
            f"{where}paired frames were written up to {apart} s apart, as happens with differing time steps."
        )
