"""Checks of namelist.input against the files that WPS and real.exe have made in the folder."""

import os
from collections.abc import Iterator
from datetime import timedelta

from wrfpost.core.errors import counted
from wrfpost.namelists.checks.domains import differ
from wrfpost.namelists.findings import Finding, label
from wrfpost.namelists.setup import WRF_TIME, InputFile, Setup

_MOST_TIMES = 100_000  # of the forcing; ten years of hours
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


def _input_file(setup: Setup, file: InputFile, kind: str) -> Iterator[Finding]:
    compared = _GRID_ATTRIBUTES | _ATTRIBUTES[kind] | (_NEST_ATTRIBUTES if file.domain > 1 else {})
    for key, attribute in compared.items():
        ours = setup.dx(file.domain) if key == "dx" else setup.value(key, file.domain)
        if differ(ours, theirs := file.attributes.get(attribute)):
            problem = f"{key} of {label(file.domain)} is {ours:g}, but {theirs:g} in {file.path.name}."
            yield from setup.report("input-mismatch", key, problem)
    start = setup.date("start", file.domain)
    made_for = file.attributes.get("START_DATE")
    cold_start = kind == "wrfinput" and not setup.value("restart")
    if cold_start and start and made_for and made_for != start.strftime(WRF_TIME):
        problem = f"{label(file.domain)} starts at {start}, but {file.path.name} at {made_for}."
        yield from setup.report("input-mismatch", "start_day", problem)
    if (top := file.attributes.get("TOP_PRESSURE", 0)) > setup.value("p_top_requested"):
        problem = (
            f"the model top is at {setup.value('p_top_requested'):g} Pa, but the data end at {top:g} Pa."
        )
        yield from setup.report("model-top", "p_top_requested", problem)


def attributes(setup: Setup) -> Iterator[Finding]:
    """The met_em and wrfinput files were made for this namelist."""
    for file in setup.inputs:
        for kind in _ATTRIBUTES:
            if file.path.name.startswith(kind) and file.domain in setup.domains:
                yield from _input_file(setup, file, kind)


def met_em_times(setup: Setup) -> Iterator[Finding]:
    """Where metgrid has run, and real.exe has not, every time that real.exe reads is there."""
    start = setup.date("start")
    end = setup.date("end")
    step = timedelta(seconds=setup.value("interval_seconds"))
    pattern = setup.value("auxinput1_inname") or ""
    if not setup.has_file("met_em") or setup.has_file("wrfinput", "wrfout") or setup.value("restart"):
        return
    if not (start and end and step > timedelta(0) and pattern.startswith("met_em")):
        return
    times = [start + number * step for number in range(min((end - start) // step + 1, _MOST_TIMES))]
    for domain in setup.domains:
        first = setup.date("start", domain)
        last = setup.date("end", domain) if setup.reads_every_time(domain) else first
        if first and last and (domain == 1 or setup.value("input_from_file", domain)):
            paths = [
                setup.file_named(f"{pattern}.nc", domain, time) for time in times if first <= time <= last
            ]
            if missing := [path.name for path in paths if not os.path.exists(path)]:
                problem = f"{label(domain)} lacks {counted(len(missing), 'met_em file')}, from {missing[0]}."
                yield from setup.report("input-missing", "interval_seconds", problem)


def real_files(setup: Setup) -> Iterator[Finding]:
    """Where real.exe has run, and wrf.exe has not, every file that wrf.exe reads is there."""
    if not setup.is_real or not setup.has_file("wrfinput_d01") or setup.has_file("wrfout"):
        return
    needed = [] if setup.value("multi_bdy_files") else [("specified", "bdy_inname", 1)]
    for domain in setup.domains:
        needed += [] if setup.value("restart") else [("input_from_file", "input_inname", domain)]
        needed += [("sst_update", "auxinput4_inname", domain), ("grid_fdda", "gfdda_inname", domain)]
    for switch, name, domain in needed:
        if setup.value(switch, domain) and (pattern := setup.value(name)):
            path = setup.file_named(pattern, domain, setup.date("start", domain))
            if not os.path.exists(path):
                problem = f"real.exe has run here, but {path.name} is missing, which {switch} asks for."
                yield from setup.report("input-missing", switch, problem)


CHECKS = (attributes, met_em_times, real_files)
