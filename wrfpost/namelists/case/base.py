"""The user's own namelists, and those of their settings that were made for another, shorter run."""

import re
from datetime import timedelta
from pathlib import Path
from typing import Any

from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.namelists.build import Build
from wrfpost.namelists.case.keys import base_keys
from wrfpost.namelists.case.settings import Case
from wrfpost.namelists.checks import domains as domain_checks
from wrfpost.namelists.checks import form, inputs
from wrfpost.namelists.setup import Setup, Undecidable
from wrfpost.readers.namelist import read_namelist
from wrfpost.readers.registry import Key

# When nudging begins and ends, and how often its analyses come, follow from the case.
_NUDGING_TIMES = re.compile(r"gfdda_(begin|end|interval)(_[ydhms])?")
_OTHER_ENDS = re.compile(r"(sgfdda|aux(hist|input)\d+)_end(_[ydhms])?|fdda_end")
_NEED_OBSGRID = ("grid_sfdda", "obs_nudge_opt")
_HOURS = {"_y": 8760, "_d": 24, "_h": 1, "_s": 1 / 3600}  # any other ending means minutes


def read_base(case: Case, source: Path, build: Build) -> Setup | None:
    """The user's own namelists. Only what carries over has to be sound: the dates may be placeholders."""
    if not case.base:
        return None
    namelist, wps = (read_namelist(resolve(path, source)) for path in (case.base.input, case.base.wps))
    base = Setup(namelist, build, wps)
    dated = {entry.line for (_, key), entry in namelist.entries.items() if key.startswith(("start_", "end_"))}
    for check in (form.keys, domain_checks.tree, inputs.wps_form, inputs.wps_grids):
        try:
            for found in check(base):
                if found.severity == "error" and found.code != "encoding" and found.line not in dated:
                    raise WrfpostError(f"base: {found}")
        except Undecidable as key:
            raise WrfpostError(f"base: {namelist.path}: {key} has no valid value. Correct it.") from None
    return base


def _ends_early(name: str, value: Any, longest: timedelta) -> bool:
    ends = [end for end in value if isinstance(end, int | float) and end > 0]
    return bool(ends) and min(ends) * _HOURS.get(name[-2:], 1 / 60) < longest / timedelta(hours=1)


def lasting_keys(base: Setup, case: Case, longest: timedelta) -> dict[str, tuple[Key, Any]]:
    """The keys that carry over into a simulation of the `longest` length. Those that lapse are named."""
    kept = base_keys(base)
    if case.nudging is not None:
        kept = {name: found for name, found in kept.items() if found[0].group != "fdda"}
    short = [
        name for name, (_, value) in kept.items() if "_end" in name and _ends_early(name, value, longest)
    ]
    nudges = "grid_fdda" in kept and any(kept["grid_fdda"][1])
    if nudges and (stretched := [name for name in short if _NUDGING_TIMES.fullmatch(name)]):
        warn(f"base: {listing(stretched)} would end the nudging early. It now lasts the whole simulation.")
    if lapsing := [name for name in short if _OTHER_ENDS.fullmatch(name)]:
        warn(f"base: {listing(lapsing)} would lapse before the simulation ends. Raise that under namelist.")
    if unfed := [name for name in _NEED_OBSGRID if name in kept and any(kept[name][1])]:
        warn(f"base: {listing(unfed)} needs files that the jobs do not make. Put them in each run's folder.")
    return {name: found for name, found in kept.items() if not _NUDGING_TIMES.fullmatch(name)}
