"""Checks of the period and the time step."""

from collections.abc import Iterator
from datetime import timedelta

from wrfpost.namelists.findings import Finding, hours, label
from wrfpost.namelists.releases import Release
from wrfpost.namelists.setup import RUN_LENGTH, Setup

STEP_PER_KM = 6  # s; the most that WRF allows by default


def period(setup: Setup) -> Iterator[Finding]:
    """The dates exist, come in order, and agree with the run length."""
    length = setup.run_length
    for domain in setup.domains:
        start = setup.date("start", domain)
        end = setup.date("end", domain)
        outermost = setup.date("start")
        if start is None or end is None:
            which = "start" if start is None else "end"
            if setup.is_real:
                problem = f"the {which} of {label(domain)} is no date."
                yield from setup.report("dates", f"{which}_day", problem)
        elif end <= start and (setup.is_real or not length):
            problem = f"{label(domain)} ends at {end}, but starts at {start}."
            yield from setup.report("dates", "end_day", problem)
        elif outermost and start < outermost:
            yield from setup.report("dates", "start_day", f"{label(domain)} starts at {start}, before d01.")
        elif domain == 1 and setup.is_real and length and length != end - start:
            key = next(key for key in RUN_LENGTH if setup.value(key))
            problem = f"the run length is {hours(length)}, but the dates span {hours(end - start)}."
            yield from setup.report("run-length", key, problem)


def nest_periods(setup: Setup) -> Iterator[Finding]:
    """Each nest runs within its parent's period, and to the end of the run."""
    outermost = setup.date("start")
    for domain in setup.domains[1:] if outermost and setup.length else ():
        parent = setup.lineage(domain)[1]
        start = setup.date("start", domain)
        end = setup.date("end", domain)
        parent_start = setup.date("start", parent)
        if not (outermost and start and end and parent_start and outermost <= start < end):
            continue
        if start < parent_start:
            problem = f"{label(domain)} starts at {start}, before its parent {label(parent)}."
            yield from setup.report("dates", "start_day", problem)
        elif start - outermost >= setup.length and start >= (setup.date("end") or start):
            problem = f"{label(domain)} starts at {start}, when the run is over."
            yield from setup.report("dates", "start_day", problem)
        elif end - outermost < setup.length and end != setup.date("end"):
            problem = (
                f"{label(domain)} ends at {end}, after {hours(end - outermost)} of {hours(setup.length)}."
            )
            yield from setup.report("lapses", "end_day", problem, domain)


def boundary_times(setup: Setup) -> Iterator[Finding]:
    """The boundaries that real.exe writes, for whole intervals, last to the end of the run."""
    start = setup.date("start")
    end = setup.date("end")
    interval = timedelta(seconds=setup.value("interval_seconds"))
    if not (setup.is_real and start and end and start < end and interval > timedelta(0)):
        return
    covered = (end - start) // interval * interval
    if covered < setup.length <= end - start and not setup.value("restart"):
        problem = (
            f"whole intervals of {hours(interval)} cover only {hours(covered)} of {hours(setup.length)}."
        )
        yield from setup.report("boundaries-end", "end_hour", problem)


def steps(setup: Setup) -> Iterator[Finding]:
    """The time step suits each grid."""
    if setup.value("use_adaptive_time_step"):
        yield from setup.report("adaptive-step", "use_adaptive_time_step", "the time step is adaptive.")
        return
    if setup.value("time_step") < -1 and not setup.is_real:
        return  # an idealised case may run backwards
    if setup.value("time_step") < 0 or setup.value("time_step") + setup.value("time_step_fract_num") <= 0:
        yield from setup.report("time-step", "time_step", "time_step is not set above zero.")
    allowed = setup.value("reasonable_time_step_ratio") or STEP_PER_KM
    for domain in setup.domains:
        step = float(setup.time_step(domain))
        per_km = step / setup.dx(domain) * 1000
        problem = f"the step of {label(domain)} is {step:.4g} s, or {per_km:.3g} s for each km."
        if per_km > allowed * (1 + 1e-6):
            if domain == 1 and setup.is_real:
                yield from setup.report("time-step", "time_step", problem, when=lambda r: r >= Release(4, 2))
            elif domain > 1 and step / setup.dx(domain) > 1.001 * setup.time_step(1) / setup.dx(1):
                yield from setup.report("nest-time-step", "parent_time_step_ratio", problem)


CHECKS = (period, nest_periods, boundary_times, steps)
