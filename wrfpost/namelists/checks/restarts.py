"""Checks that a restart finds its files and obeys its namelist, and that a long run can be restarted."""

import os
from collections.abc import Iterator
from datetime import timedelta

from wrfpost.core.errors import listing
from wrfpost.namelists.checks.forcing import LONG_RUN
from wrfpost.namelists.findings import Finding
from wrfpost.namelists.setup import Setup


def files(setup: Setup) -> Iterator[Finding]:
    """A restart has a file for each domain, or the run before it will write them."""
    start = setup.date("start")
    if not setup.value("restart") or not start or setup.has_file("wrfout"):
        return
    running = [domain for domain in setup.domains if setup.date("start", domain) == start]
    paths = [setup.file_named(setup.value("rst_inname"), domain, start) for domain in running]
    # With io_form_restart = 102, each rank has a piece of its own.
    missing = [path.name for path in paths if not os.path.exists(path) and not os.path.exists(f"{path}_0000")]
    if missing and not any(setup.earlier_runs()):
        problem = f"this is a restart, but the folder lacks {listing(missing, 3)}."
        yield from setup.report("restart-missing", "restart", problem)


def settings(setup: Setup) -> Iterator[Finding]:
    """A restart obeys this namelist, and repeats no frame."""
    if setup.value("restart") and not setup.value("override_restart_timers"):
        yield from setup.report("restart-timers", "restart", "this is a restart that keeps the old timers.")
    if setup.value("restart") and setup.value("write_hist_at_0h_rst"):
        problem = "the restart writes its first frame."
        yield from setup.report("restart-overlap", "write_hist_at_0h_rst", problem)


def checkpoints(setup: Setup) -> Iterator[Finding]:
    """A long run that is still to be made writes restart files on its way."""
    every = setup.interval("restart", 1)
    on_its_way = timedelta(0) < every < setup.length and setup.value("io_form_restart")
    if setup.is_real and setup.length > LONG_RUN and not on_its_way and not setup.has_file("wrfout"):
        problem = f"a run of {setup.length.days} days writes no restart file before its end."
        yield from setup.report("no-checkpoint", setup.timer_key("restart", "interval"), problem)


CHECKS = (files, settings, checkpoints)
