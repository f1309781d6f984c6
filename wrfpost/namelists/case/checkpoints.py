"""How often a run writes the restart files from which it can go on."""

import math
from datetime import timedelta

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.units import format_duration
from wrfpost.namelists.case.periods import Segment
from wrfpost.namelists.case.settings import Job

_USUAL = timedelta(days=1)
_IN_ONE_JOB = 8  # checkpoints at least, so that a machine far slower than the estimate still gets on


def checkpoint_interval(
    job: Job, segment: Segment, forcing: timedelta, output: timedelta, slowness: float
) -> timedelta:
    """The simulated time between checkpoints. `slowness` is the wall time for each unit of simulated time.

    Checkpoints fall on forcing times, since nudging counts from the restart, and on output times.
    Where another segment follows, one also falls on the end.
    """
    unit = timedelta(seconds=math.lcm(round(forcing.total_seconds()), round(output.total_seconds())))
    if job.checkpoint and job.checkpoint % unit:
        raise WrfpostError(
            f"job > checkpoint: a run can go on only from a time of both forcing and output. "
            f"Give a multiple of {format_duration(unit)}."
        )
    length = segment.length
    # The simulated seconds that one job gets through.
    within_reach = math.inf if job.scheduler == "none" else job.walltime.total_seconds() / slowness
    wanted = job.checkpoint or timedelta(seconds=min(_USUAL.total_seconds(), within_reach / _IN_ONE_JOB))
    count = max(1, min(wanted, length + _USUAL) // unit)
    if segment.writes_restart:
        count = next(n for n in range(min(count, length // unit), 0, -1) if not length % (n * unit))
    if min(count * unit, length).total_seconds() > within_reach:
        warn(
            f"job: at the estimated speed, the walltime of {format_duration(job.walltime)} ends before the "
            "first checkpoint, and the run would get nowhere. Raise walltime or nodes, or shorten checkpoint."
        )
    return count * unit
