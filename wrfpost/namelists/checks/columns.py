"""The check that a list has a column for each domain, wherever WRF's default for the rest would bite."""

import re
from collections.abc import Iterator
from contextlib import suppress

from wrfpost.namelists.findings import Finding, label
from wrfpost.namelists.known import SCHEME_KEYS
from wrfpost.namelists.releases import SUITES_ADDED
from wrfpost.namelists.setup import Setup, Undecidable

_GROUPS = ("time_control", "domains", "physics", "fdda", "dynamics")
# WRF fills these in itself.
_FILLED_IN = r"diff_opt|km_opt|d[xy]|rinblw|grid_id"
# A short list is the usual way to keep these to the outer domains, and some only choose what is written.
_OUTER_ONLY = (
    r"cudt|gwd_opt|grid_s?fdda|obs_nudge_opt|aux.*|frames_per_.*|prec_acc_dt|.*tke_?budget|.*_output"
)
# Other checks say more exactly what follows from these.
_JUDGED_ELSEWHERE = r"input_from_file|s?gfdda_(interval|end).*"
_HARMLESS = re.compile("|".join((_FILLED_IN, _OUTER_ONLY, _JUDGED_ELSEWHERE)))


def _concerned(setup: Setup, group: str, name: str) -> list[int]:
    """The domains on which a key has any effect that matters."""
    if group == "fdda":
        switch = "obs_nudge_opt" if name.startswith(("obs_", "fdda_")) else "grid_fdda"
        return [domain for domain in setup.domains if setup.value(switch, domain)]
    if name.startswith(("history_", "iofields_")):
        return setup.innermost
    if name.startswith("windfarm_") and name != "windfarm_opt":
        return setup.farm_domains() or list(setup.domains)
    if name.startswith("bl_mynn_"):
        return [domain for domain in setup.domains if setup.value("bl_pbl_physics", domain) in (5, 6)]
    if re.fullmatch(r"target_h?cfl|max_step_increase_pct|(starting|max|min)_time_step.*", name):
        return list(setup.domains) if setup.value("use_adaptive_time_step") else []
    return list(setup.domains)


def _short_list(setup: Setup, group: str, name: str) -> Iterator[Finding]:
    left = [domain for domain in _concerned(setup, group, name) if setup.stated(name, domain) is None]
    if not left:
        return
    gets = setup.value(name, left[0])
    if name in SCHEME_KEYS and not setup.has_suite and setup.releases[0] >= SUITES_ADDED:
        return  # the scheme is missing, which is an error of its own
    if gets != setup.value(name, len(setup.namelist.values(name))) and (name, gets) != ("cu_physics", 0):
        shown = f".{gets}.".lower() if isinstance(gets, bool) else repr(gets)
        problem = f"{name} has no value for {label(*left)}, which gets {shown}."
        yield from setup.report("short-list", name, problem, *left)


def columns(setup: Setup) -> Iterator[Finding]:
    """A list that stops short, where the default differs from its last value."""
    for (group, name), entry in setup.namelist.entries.items():
        key = setup.key(name)
        by_domain = key and key.size == "domains" and key.group == group
        if by_domain and group in _GROUPS and entry.values and not _HARMLESS.fullmatch(name):
            with suppress(Undecidable):
                yield from _short_list(setup, group, name)


CHECKS = (columns,)
