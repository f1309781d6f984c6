"""Checks of namelist.input against namelist.wps, and against the input files in the folder."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from wrfpost.core.errors import WrfpostError
from wrfpost.namelists.checks.domains import SPACING_TOLERANCE
from wrfpost.namelists.checks.form import faults
from wrfpost.namelists.findings import Finding, finding, label
from wrfpost.namelists.geometry import NEST_KEYS, PROJECTIONS, wps_domains
from wrfpost.namelists.known import DATE_PARTS
from wrfpost.namelists.setup import InputFile, Setup
from wrfpost.readers.namelist import Namelist, Word

_GRID_ATTRIBUTES = {"e_we": "WEST-EAST_GRID_DIMENSION", "e_sn": "SOUTH-NORTH_GRID_DIMENSION", "dx": "DX"}
_NEST_ATTRIBUTES = {key: key.upper() for key in ("i_parent_start", "j_parent_start")}
_ATTRIBUTES = {
    "met_em": {
        "num_metgrid_levels": "BOTTOM-TOP_GRID_DIMENSION",
        "num_metgrid_soil_levels": "NUM_METGRID_SOIL_LEVELS",
        "num_land_cat": "NUM_LAND_CAT",
    },
    "wrfinput": {"e_vert": "BOTTOM-TOP_GRID_DIMENSION"}
    | {
        key: key.upper()
        for key in ("num_land_cat", "hybrid_opt", "use_theta_m", "sf_surface_physics", "sf_urban_physics")
    },
}


def _differ(ours: Any, theirs: Any) -> bool:
    numbers = all(type(value) in (int, float) for value in (ours, theirs))
    return numbers and abs(ours - theirs) > SPACING_TOLERANCE * abs(ours)


def _mismatch(wps: Namelist, key: str, problem: str) -> Finding:
    entry = wps.find(key)
    return finding("wps-mismatch", wps.path, entry.line if entry else None, problem)


def _wps_count(wps: Namelist) -> int:
    count = next(iter(wps.values("max_dom")), 1)
    return count if type(count) is int else 1


def wps_form(setup: Setup) -> Iterator[Finding]:
    """WPS can read its namelist, and can place the domains."""
    if not (wps := setup.wps):
        return
    yield from faults(wps)
    for entry in wps.entries.values():
        if word := next((value for value in entry.values if isinstance(value, Word)), None):
            problem = f"{entry.key} holds {word[:60]}, which is no number, logical or quoted text."
            yield finding("wps-value", wps.path, entry.line, problem)
    if str(next(iter(wps.values("map_proj")), "lambert")).lower() in PROJECTIONS:
        try:
            wps_domains(wps, max(_wps_count(wps), 1)).grids()
        except WrfpostError as error:
            yield finding("wps-value", wps.path, None, str(error))


def wps_grids(setup: Setup) -> Iterator[Finding]:
    """Both namelists describe the same domains and the same files."""
    if not (wps := setup.wps):
        return
    name = setup.namelist.path.name
    if unmade := [d for d in setup.domains[_wps_count(wps) :] if setup.value("input_from_file", d)]:
        yield _mismatch(
            wps, "max_dom", f"max_dom is {_wps_count(wps)}, but {name} needs {label(*unmade)} too."
        )
    in_metres = str(next(iter(wps.values("map_proj")), "")).lower() != "lat-lon"
    for domain in setup.domains[: _wps_count(wps)]:
        for key in NEST_KEYS if domain > 1 else ("e_we", "e_sn", *(("dx", "dy") if in_metres else ())):
            theirs = next(iter(wps.values(key)[domain - 1 :]), None)
            if _differ(ours := setup.value(key, domain), theirs):
                yield _mismatch(wps, key, f"{key} of {label(domain)} is {theirs}, but {ours} in {name}.")
    if (wps.values("nocolons") == [True]) != bool(setup.value("nocolons")):
        yield _mismatch(wps, "nocolons", f"nocolons is not the same in {name}.")


def _wps_date(wps: Namelist, which: str, domain: int) -> datetime | None:
    text = next(iter(wps.values(f"{which}_date")[domain - 1 :]), None)
    parts: list[Any] = [next(iter(wps.values(f"{which}_{part}")[domain - 1 :]), 0) for part in DATE_PARTS]
    try:
        return datetime.fromisoformat(str(text)[:19]).replace(tzinfo=None) if text else datetime(*parts)
    except (TypeError, ValueError):
        return None


def wps_times(setup: Setup) -> Iterator[Finding]:
    """WPS makes every time that real.exe asks for."""
    if not (wps := setup.wps):
        return
    name, made = setup.namelist.path.name, next(iter(wps.values("interval_seconds")), None)
    if type(made) is not int or made <= 0:
        yield finding("wps-value", wps.path, None, "interval_seconds is not a whole number above zero.")
        return
    if (asked := setup.value("interval_seconds")) % made:
        yield _mismatch(wps, "interval_seconds", f"interval_seconds is {made}, but {asked} in {name}.")
    for domain in setup.domains[: _wps_count(wps)]:
        first, last = _wps_date(wps, "start", domain), _wps_date(wps, "end", domain)
        if first is None or last is None:
            yield finding(
                "wps-value", wps.path, None, f"{label(domain)} lacks a valid start_date or end_date."
            )
            continue
        every_time = domain == 1 or setup.value("sst_update") or setup.value("grid_fdda", domain)
        for which in ("start", "end") if every_time else ("start",) * setup.value("input_from_file", domain):
            time = setup.date(which, domain)
            off_step = time and which == "start" and (time - first).total_seconds() % made
            if time and (off_step or not first <= time <= last):
                problem = f"WPS makes {label(domain)} from {first} to {last}, but {name} needs {time}."
                yield _mismatch(wps, f"{which}_date", problem)


def _input_file(setup: Setup, file: InputFile, kind: str) -> Iterator[Finding]:
    compared = _GRID_ATTRIBUTES | _ATTRIBUTES[kind] | (_NEST_ATTRIBUTES if file.domain > 1 else {})
    for key, attribute in compared.items():
        ours = setup.dx(file.domain) if key == "dx" else setup.value(key, file.domain)
        if _differ(ours, theirs := file.attributes.get(attribute)):
            problem = f"{key} of {label(file.domain)} is {ours:g}, but {theirs:g} in {file.path.name}."
            yield from setup.report("input-mismatch", key, problem)
    if (top := file.attributes.get("TOP_PRESSURE", 0)) > setup.value("p_top_requested"):
        problem = (
            f"the model top is at {setup.value('p_top_requested'):g} Pa, but the data end at {top:g} Pa."
        )
        yield from setup.report("model-top", "p_top_requested", problem)


def input_files(setup: Setup) -> Iterator[Finding]:
    """The met_em and wrfinput files were made for this namelist."""
    for file in setup.inputs:
        for kind in _ATTRIBUTES:
            if file.path.name.startswith(kind) and file.domain in setup.domains:
                yield from _input_file(setup, file, kind)


CHECKS = (wps_form, wps_grids, wps_times, input_files)
