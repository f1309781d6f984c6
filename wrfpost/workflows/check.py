"""Find what will make a run folder fail or mislead."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from wrfpost.core.errors import WrfpostError
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.namelists.build import Build, linked_source, named_source, source_build
from wrfpost.namelists.findings import Finding, finding
from wrfpost.namelists.folder import (
    NAMELIST,
    WPS_NAMELIST,
    check_folder,
    check_wps_alone,
    holds_wrf_files,
    release_shown,
)
from wrfpost.namelists.releases import parse_release

_DEEPEST = 5  # folders below the one named


@dataclass(frozen=True)
class CheckResult:
    """The run folders that were checked, all that was found in them, and the builds that served."""

    folders: tuple[Path, ...]
    findings: tuple[Finding, ...]
    builds: tuple[Path, ...] = ()

    @property
    def errors(self) -> list[Finding]:
        return [found for found in self.findings if found.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [found for found in self.findings if found.severity == "warning"]

    def as_dict(self) -> dict[str, Any]:
        """The result as text, numbers and lists, which is what `wrfpost check --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "errors": len(self.errors),
            "warnings": len(self.warnings),
            "folders": [str(folder) for folder in self.folders],
            "builds": [str(source) for source in self.builds],
            "findings": [
                asdict(found) | {"file": str(found.file), "domains": list(found.domains)}
                for found in self.findings
            ],
        }


def _run_folders(top: Path) -> list[Path]:
    found = []
    for root, inside, files in os.walk(top):
        parts = Path(root).relative_to(top).parts
        deep = len(parts) >= _DEEPEST
        inside[:] = [] if deep else sorted(name for name in inside if not name.startswith("."))
        is_copy = "cache" in parts and parts[-1] == "inputs"  # what `wrfpost run` keeps of a run folder
        for_wps_alone = WPS_NAMELIST in files and not holds_wrf_files(Path(root))
        if (NAMELIST in files or for_wps_alone) and not is_copy:
            found.append(Path(root))
    if holds_wrf_files(top) and not any((folder / NAMELIST).is_file() for folder in found):
        return [top, *found]
    if found:
        return found
    raise WrfpostError(
        f"{top}: holds no {NAMELIST}, nor any turbine file. Name a run folder, or one above it."
    )


def _build_for(folder: Path, given: Build, read: Callable[[Path], Build]) -> tuple[Build, list[Finding]]:
    """The user's build, if a folder leads to it. One that is not the release in question is passed over.

    A link shows what will run in this folder. WRF_DIR only shows what the user has at hand.
    """
    linked = linked_source(folder)
    source = linked or named_source()
    if given.registry or not source:
        return given, []
    try:
        found = read(source)
    except WrfpostError as error:
        return given, [finding("build-unread", folder, None, str(error))]
    if given.release:
        same = found.release in (None, given.release)
        return (replace(found, release=given.release) if same else given), []
    shown = release_shown(folder)
    if not shown or found.release in (None, shown):
        return found, []
    way = "its wrf.exe" if linked else "WRF_DIR"
    problem = f"the folder's files are for WRF {shown}, but {way} is WRF {found.release}, in {source}."
    return (found if linked else given), [finding("other-build", folder, None, problem)]


def check_run(path: str | Path, *, wrf: str | None = None, registry: str | Path | None = None) -> CheckResult:
    """Check run folders for what will make WRF stop, or run and mislead. Nothing is written.

    Parameters
    ----------
    path
        A run folder, a folder with run folders below it, or one namelist of WRF or WPS.
    wrf
        The release of WRF, such as "4.6.1". By default it is read from the folder's files.
    registry
        The source folder of the build, stock or patched. Every key, field and option is checked against it.
        By default it is the one that the folder's wrf.exe is linked to, or that WRF_DIR names.

    Examples
    --------
    >>> import wrfpost
    >>> len(wrfpost.check_run("sample/sw_stable/buildout").errors)
    0
    """
    path = Path(path)
    if not path.exists():
        raise WrfpostError(f"{path}: no such folder. Check the path.")
    given = source_build(Path(registry)) if registry else Build()
    if wrf:
        given = replace(given, release=parse_release(str(wrf)))
    namelist = path if path.is_file() else None
    if namelist and "namelist" not in path.name.lower():
        raise WrfpostError(f"{path}: is not named like a {NAMELIST}. Name the folder that holds it.")
    if namelist and "wps" in path.name.lower() and NAMELIST not in path.name.lower():
        return CheckResult((path.parent,), tuple(check_wps_alone(path)))
    folders = [path.parent] if namelist else _run_folders(path)
    read_once = cache(source_build)
    findings: list[Finding] = []
    sources = []
    for folder in folders:
        build, remarks = _build_for(folder, given, read_once)
        findings += check_folder(folder, build, namelist) + remarks
        sources += [build.source] if build.source else []
    return CheckResult(tuple(folders), tuple(findings), tuple(dict.fromkeys(sources)))
