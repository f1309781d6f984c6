"""Check a run folder: gather what is in it, and run every check on that."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.namelists.build import Build, recorded_build, release_that_ran
from wrfpost.namelists.checks import (
    columns,
    domains,
    forcing,
    form,
    input_files,
    inputs,
    options,
    output,
    restarts,
    scheme,
    timing,
    turbines,
)
from wrfpost.namelists.checks.turbine_files import check_layout, check_table
from wrfpost.namelists.findings import SEVERITIES, Finding, finding
from wrfpost.namelists.releases import Release
from wrfpost.namelists.setup import InputFile, Setup, Undecidable
from wrfpost.readers.namelist import Namelist, read_namelist

NAMELIST = "namelist.input"
WPS_NAMELIST = "namelist.wps"
_NETCDF_NAME = re.compile(r"(wrfinput|met_em|wrfout|wrfrst|geo_em)[._]d(\d\d)")
_KINDS = ("wrfinput", "met_em", "geo_em", "wrfout", "wrfrst")  # first the one that WRF itself goes by
_MODULES = (
    *(form, columns, options, scheme, turbines, domains),
    *(timing, forcing, restarts, inputs, input_files, output),
)


def check_setup(setup: Setup) -> list[Finding]:
    """Run every check. One that needs a faulty value ends there, and the fault itself is reported."""
    found: list[Finding] = []
    for module in _MODULES:
        for check in module.CHECKS:
            with suppress(Undecidable):
                for item in check(setup):
                    found.append(item)
    return list(dict.fromkeys(found))


def _header(path: Path, domain: int) -> InputFile:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        values = {name.upper(): np.asarray(file.getncattr(name)) for name in file.ncattrs()}
        attributes = {name: value.item() for name, value in values.items() if value.size == 1}
        if path.name.startswith("met_em") and "PRES" in file.variables and file["PRES"].ndim == 4:
            attributes["TOP_PRESSURE"] = float(np.ma.filled(file["PRES"][0, :, 0, 0], 0).min())
    return InputFile(path, domain, attributes)


def _headers(folder: Path) -> tuple[list[InputFile], list[Finding]]:
    """The header of the first netCDF file of each kind and domain."""
    first: dict[tuple[int, int], Path] = {}
    for path in sorted(folder.iterdir()):
        if match := _NETCDF_NAME.match(path.name):
            first.setdefault((_KINDS.index(match[1]), int(match[2])), path)
    headers, findings = [], []
    for (_, domain), path in sorted(first.items()):
        try:
            headers.append(_header(path, domain))
        except (OSError, RuntimeError, IndexError):
            if path.name.startswith(("wrfinput", "met_em")):
                findings.append(finding("unreadable", path, None, "it does not open as netCDF."))
    return headers, findings


def _release_of(headers: list[InputFile]) -> Release | None:
    """The release that has run in the folder. WPS has release numbers of its own."""
    files = (file for file in headers if file.path.name.startswith("wrf"))
    releases = (release_that_ran(str(file.attributes.get("TITLE", "")), file.path.parent) for file in files)
    return next(filter(None, releases), None)


def release_shown(folder: Path) -> Release | None:
    """The release that has run in a folder, or else the one that it was written for."""
    return _release_of(_headers(folder)[0]) or recorded_build(folder).release


def namelists_in(folder: Path) -> list[Path]:
    """namelist.input, or without it the files that are named like it."""
    if (folder / NAMELIST).is_file():
        return [folder / NAMELIST]
    return sorted(path for path in folder.iterdir() if NAMELIST in path.name.lower() and path.is_file())


def _iofields_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.glob("*.txt")):
        with suppress(OSError), path.open(errors="replace") as stream:
            if any(output.IOFIELDS_LINE.search(line) for line in stream.read(4000).split("\n")):
                yield path


def holds_wrf_files(folder: Path) -> bool:
    """Whether a folder has a namelist, a turbine file or an iofields file."""
    return any(
        [*namelists_in(folder), *turbines.layouts_in(folder), *folder.glob("*.tbl"), *_iofields_in(folder)]
    )


def _unused_files(folder: Path, setups: list[Setup], build: Build) -> Iterator[Finding]:
    """Check the files that no namelist opens, as they are probably meant to be renamed."""
    layouts = turbines.layouts_in(folder)
    opened: set[Path] = set()
    for setup in setups:
        with suppress(Undecidable):
            opened |= set(turbines.opened_layouts(setup))
    unused = [path for path in layouts if path not in opened]
    if setups and not opened:
        unused = [] if (folder / NAMELIST).is_file() else unused
    yield from (
        finding("layout-unused", path, None, "no namelist here asks for this name.") for path in unused
    )
    if (folder / NAMELIST).is_file():
        return
    for path in unused:
        yield from check_layout(path).findings
    for path in sorted(folder.glob("wind-turbine*.tbl")):
        yield from check_table(path)[1]
    for path in _iofields_in(folder):
        yield from output.check_iofields(setups[0] if setups else Setup(Namelist(path), build), path).findings


def _read(path: Path, findings: list[Finding]) -> Namelist | None:
    try:
        return read_namelist(path)
    except WrfpostError as error:
        findings.append(finding("unreadable", path, None, str(error).removeprefix(f"{path}: ")))
        return None


def check_wps_alone(path: Path) -> list[Finding]:
    """Check a namelist.wps that has no namelist.input to agree with."""
    findings: list[Finding] = []
    setup = Setup(Namelist(path), Build(), _read(path, findings))
    return findings + [found for check in inputs.OWN_CHECKS for found in check(setup)]


def check_folder(folder: Path, given: Build, namelist: Path | None = None) -> list[Finding]:
    """Check a folder, with `namelist` in the place of its namelist.input. The worst findings come first.

    What `given` leaves open is taken from WRF's own files in the folder, and then from its build file.
    """
    if not namelist and (folder / WPS_NAMELIST).is_file() and not holds_wrf_files(folder):
        return check_wps_alone(folder / WPS_NAMELIST)
    headers, findings = _headers(folder)
    recorded = recorded_build(folder)
    build = replace(recorded, release=given.release or _release_of(headers) or recorded.release)
    if given.registry:
        option = build.ewp_option if build.ewp_option in given.registry.farm_options else None
        build = Build(build.release, option, registry=given.registry)
    wps = _read(folder / WPS_NAMELIST, findings) if (folder / WPS_NAMELIST).is_file() else None
    read = (_read(path, findings) for path in ([namelist] if namelist else namelists_in(folder)))
    setups = [Setup(found, build, wps, headers) for found in read if found]
    for setup in setups:
        findings += check_setup(setup)
    if not namelist:
        if not (folder / NAMELIST).is_file():
            findings.insert(0, finding("no-namelist", folder, None, f"there is no {NAMELIST}."))
        findings += _unused_files(folder, setups, build)
    distinct = {(found.code, found.file, found.line, found.problem): found for found in findings}
    return sorted(distinct.values(), key=lambda f: (SEVERITIES.index(f.severity), f.file, f.line or 0))
