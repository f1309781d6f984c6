"""Checks of the period, the time step and restarts."""

from collections.abc import Iterator

from wrfpost.namelists.findings import Finding, label
from wrfpost.namelists.releases import Release
from wrfpost.namelists.setup import Setup

STEP_PER_KM = 6  # s; the most that WRF allows by default
_RUN_LENGTH = {"run_days": 86400, "run_hours": 3600, "run_minutes": 60, "run_seconds": 1}


def period(setup: Setup) -> Iterator[Finding]:
    """The dates exist, come in order, and agree with the run length."""
    length = sum(setup.value(key) * seconds for key, seconds in _RUN_LENGTH.items())
    for domain in setup.domains:
        start, end, outermost = setup.date("start", domain), setup.date("end", domain), setup.date("start")
        if start is None or end is None:
            which = "start" if start is None else "end"
            if setup.is_real:
                yield from setup.report(
                    "dates", f"{which}_day", f"the {which} of {label(domain)} is no date."
                )
        elif end <= start and (setup.is_real or length <= 0):
            yield from setup.report(
                "dates", "end_day", f"{label(domain)} ends at {end}, but starts at {start}."
            )
        elif outermost and start < outermost:
            yield from setup.report("dates", "start_day", f"{label(domain)} starts at {start}, before d01.")
        elif domain == 1 and setup.is_real and 0 < length != (end - start).total_seconds():
            key = next(key for key in _RUN_LENGTH if setup.value(key))
            hours = (end - start).total_seconds() / 3600
            problem = f"the run length is {length / 3600:g} h, but the dates span {hours:g} h."
            yield from setup.report("run-length", key, problem)


def steps(setup: Setup) -> Iterator[Finding]:
    """The time step suits each grid."""
    if setup.value("use_adaptive_time_step"):
        yield from setup.report("adaptive-step", "use_adaptive_time_step", "the time step is adaptive.")
        return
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


def sea_temperature(setup: Setup) -> Iterator[Finding]:
    """SST updates have their input stream."""
    if setup.value("sst_update") and not (
        setup.value("io_form_auxinput4") and setup.interval("auxinput4", 1)
    ):
        yield from setup.report("sst-update", "sst_update", "sst_update is on, but auxinput4 is not set up.")


def restart(setup: Setup) -> Iterator[Finding]:
    """A restart obeys this namelist, and repeats no frame."""
    if setup.value("restart") and not setup.value("override_restart_timers"):
        yield from setup.report("restart-timers", "restart", "this is a restart that keeps the old timers.")
    if setup.value("restart") and setup.value("write_hist_at_0h_rst"):
        yield from setup.report(
            "restart-overlap", "write_hist_at_0h_rst", "the restart writes its first frame."
        )


CHECKS = (period, steps, sea_temperature, restart)
