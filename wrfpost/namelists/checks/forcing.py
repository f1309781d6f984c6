"""Checks of what drives a long run besides its boundaries: the sea's temperature, and nudging."""

import os
from collections.abc import Iterator
from datetime import timedelta

from wrfpost.namelists.findings import Finding, hours, label
from wrfpost.namelists.setup import Setup

LONG_RUN = timedelta(days=8)  # a week, and a day to spin up
_SPECTRAL = 2
_STRENGTHS = {1: ("guv", "gt", "gq"), _SPECTRAL: ("guv", "gt", "gph", "gq")}


def _file_name(setup: Setup, code: str, key: str, stem: str, domain: int) -> Iterator[Finding]:
    """WRF opens the file that real.exe writes, whose name is fixed, or another that is there."""
    pattern = setup.value(key) or f"{key.removesuffix('_inname')}_d<domain>_<date>"
    path = setup.file_named(pattern, domain)
    if path.name != f"{stem}_{label(domain)}" and not os.path.lexists(path):
        problem = f"{key} is '{pattern}', but real.exe writes '{stem}_d<domain>'."
        yield from setup.report(code, key, problem)


def _reading_times(setup: Setup, code: str, key: str, interval: timedelta, domain: int) -> Iterator[Finding]:
    seconds = round(interval.total_seconds())
    written = setup.value("interval_seconds")
    problem = f"{label(domain)} reads every {seconds} s by {key}, but interval_seconds is {written}."
    return setup.report(code, key, problem, domain)


def sea_temperature(setup: Setup) -> Iterator[Finding]:
    """A long run updates the sea's temperature, on every domain and to its end."""
    if not setup.value("sst_update"):
        has_ocean = setup.value("sf_ocean_physics")
        if setup.is_real and not has_ocean and setup.simulated > LONG_RUN:
            problem = f"sst_update is 0 in a run of {setup.simulated / timedelta(days=1):.0f} days."
            yield from setup.report("sst-frozen", "sst_update", problem)
        return
    if not (setup.value("io_form_auxinput4") and setup.interval("auxinput4", 1)):
        yield from setup.report("sst-update", "sst_update", "sst_update is on, but auxinput4 is not set up.")
        return
    key = setup.timer_key("auxinput4", "interval")
    if never := [domain for domain in setup.domains if not setup.interval("auxinput4", domain)]:
        # A short run loses little by it, unless it is one of a chain.
        code = "sst-frozen" if setup.length > LONG_RUN or setup.value("restart") else "sst-outer-only"
        yield from setup.report(code, key, f"{key} is not set for {label(*never)}.", *never)
    written = timedelta(seconds=setup.value("interval_seconds"))
    for domain in (domain for domain in setup.domains if domain not in never):
        yield from _file_name(setup, "sst-update", "auxinput4_inname", "wrflowinp", domain)
        # WRF may skip times of the file, but cannot read between them.
        interval = setup.interval("auxinput4", domain)
        if written and interval % written:
            yield from _reading_times(setup, "input-interval", key, interval, domain)
        elif interval > max(written, timedelta(days=1)):
            yield from _reading_times(setup, "odd-interval", key, interval, domain)


def _cause_of_no_nudging(setup: Setup, domain: int) -> Iterator[tuple[str, str]]:
    """Each key that keeps a domain from being nudged, with words for it."""
    method = setup.value("grid_fdda", domain)
    strengths = _STRENGTHS[method]
    if not any(setup.value(key, domain) > 0 for key in strengths):
        yield "guv", f"{', '.join(strengths)} are all 0"
    for key in ("gfdda_interval_m", "gfdda_end_h"):
        if setup.value(key, domain) <= 0:
            yield key, f"{key} is {setup.value(key, domain)}, and no key in another unit serves for it"
    for key in ("xwavenum", "ywavenum") if method == _SPECTRAL else ():
        if setup.value(key, domain) <= 0:
            yield key, f"{key} is {setup.value(key, domain)}"
    lowest = setup.value("k_zfac_uv", domain)
    if setup.value("if_zfac_uv", domain) and lowest >= setup.value("e_vert", domain):
        yield "k_zfac_uv", f"k_zfac_uv = {lowest} is above the highest level"


def nudging(setup: Setup) -> Iterator[Finding]:
    """Nudging that is switched on acts, to the end of the run, and not on turbines."""
    for domain in setup.domains:
        if setup.value("grid_fdda", domain) not in _STRENGTHS:
            continue
        if setup.scheme(domain):
            problem = f"{label(domain)} has turbines, and is nudged."
            yield from setup.report("nudged-turbines", "grid_fdda", problem, domain)
        for key, cause in _cause_of_no_nudging(setup, domain):
            place = key if setup.namelist.find(key) else "grid_fdda"
            problem = f"{label(domain)} is to be nudged, but {cause}."
            yield from setup.report("nudging-dead", place, problem, domain)
        yield from _file_name(setup, "nudging-dead", "gfdda_inname", "wrffdda", domain)
        interval = timedelta(minutes=setup.value("gfdda_interval_m", domain))
        written = timedelta(seconds=setup.value("interval_seconds"))
        if interval and written and interval != written:
            code = "input-interval" if interval % written else "nudging-interval"
            yield from _reading_times(setup, code, "gfdda_interval_m", interval, domain)
        # WRF counts these hours from the start of the simulation, through every restart.
        end = timedelta(hours=setup.value("gfdda_end_h", domain))
        if timedelta(0) < end < setup.simulated:
            problem = f"the nudging of {label(domain)} ends after {hours(end)} of {hours(setup.simulated)}."
            yield from setup.report("lapses", "gfdda_end_h", problem)


def wave_numbers(setup: Setup) -> Iterator[Finding]:
    """Spectral nudging leaves the grid some scales of its own."""
    for domain in setup.domains:
        for key, size in (("xwavenum", "e_we"), ("ywavenum", "e_sn")):
            waves = setup.value(key, domain)
            cells = setup.value(size, domain) - 1
            if setup.value("grid_fdda", domain) == _SPECTRAL and waves > cells / 2:
                problem = f"{key} is {waves}, more waves than the {cells} cells of {label(domain)} can hold."
                yield from setup.report("odd-value", key, problem, domain)


def observations(setup: Setup) -> Iterator[Finding]:
    """Nudging to observations acts, and to the end of the run."""
    for domain in setup.domains:
        if not setup.value("obs_nudge_opt", domain):
            continue
        end = timedelta(minutes=min(max(setup.value("fdda_end", domain), 0), 10**9))
        if not end or setup.value("max_obs") <= 0:
            key = "max_obs" if end else "fdda_end"
            problem = f"{label(domain)} is to be nudged to observations, but {key} is 0."
            yield from setup.report("nudging-dead", "obs_nudge_opt", problem, domain)
        elif end < setup.simulated:
            problem = f"the nudging of {label(domain)} ends after {hours(end)} of {hours(setup.simulated)}."
            yield from setup.report("lapses", "fdda_end", problem)


def timers(setup: Setup) -> Iterator[Finding]:
    """The output, and the sea's temperature, begin before the run ends and go on to its end."""
    streams = {"history": setup.innermost}
    streams |= {f"auxhist{number}": setup.innermost for number in range(1, 25)}
    streams |= {"auxinput4": list(setup.domains)} if setup.value("sst_update") else {}
    for stream, domains in streams.items():
        for domain in domains:
            if not (interval := setup.interval(stream, domain)) or not (length := setup.length):
                continue
            begin = setup.timer(stream, "begin", domain)
            end = setup.timer(stream, "end", domain)
            if end and end + interval <= length:
                key = setup.timer_key(stream, "end")
                problem = f"{key} stops {stream} on {label(domain)} after {hours(end)} of {hours(length)}."
                yield from setup.report("lapses", key, problem, domain)
            if stream == "history" and begin > length and not setup.value("restart"):
                key = setup.timer_key(stream, "begin")
                problem = f"{key} starts the output of {label(domain)} only after the run has ended."
                yield from setup.report("no-output", key, problem, domain)


CHECKS = (sea_temperature, nudging, wave_numbers, observations, timers)
