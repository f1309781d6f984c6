"""Find what will make a run folder fail or mislead."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from wrfpost.core.errors import WrfpostError
from wrfpost.namelists.build import Build, source_build
from wrfpost.namelists.findings import Finding
from wrfpost.namelists.folder import NAMELIST, check_folder, holds_wrf_files
from wrfpost.namelists.releases import parse_release

_DEEPEST = 5  # folders below the one named


@dataclass(frozen=True)
class CheckResult:
    """The run folders that were checked, and all that was found in them."""

    folders: tuple[Path, ...]
    findings: tuple[Finding, ...]

    @property
    def errors(self) -> list[Finding]:
        return [found for found in self.findings if found.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [found for found in self.findings if found.severity == "warning"]


def _run_folders(top: Path) -> list[Path]:
    found = []
    for root, inside, files in os.walk(top):
        parts = Path(root).relative_to(top).parts
        deep = len(parts) >= _DEEPEST
        inside[:] = [] if deep else sorted(name for name in inside if not name.startswith("."))
        is_copy = "cache" in parts and parts[-1] == "inputs"  # what `wrfpost run` keeps of a run folder
        if NAMELIST in files and not is_copy:
            found.append(Path(root))
    if found or holds_wrf_files(top):
        return found or [top]
    raise WrfpostError(
        f"{top}: holds no {NAMELIST}, nor any turbine file. Name a run folder, or one above it."
    )


def check_run(path: str | Path, *, wrf: str | None = None, registry: str | Path | None = None) -> CheckResult:
    """Check run folders for what will make WRF stop, or run and mislead. Nothing is written.

    Parameters
    ----------
    path
        A run folder, a folder with run folders below it, or one namelist under any name.
    wrf
        The release of WRF, such as "4.6.1". By default it is read from the folder's files.
    registry
        The source folder of the build, stock or patched. Every key, field and option is checked against it.
    """
    path = Path(path)
    if not path.exists():
        raise WrfpostError(f"{path}: no such folder. Check the path.")
    build = source_build(Path(registry)) if registry else Build()
    if wrf:
        build = replace(build, release=parse_release(str(wrf)))
    if path.is_file():
        if "namelist" not in path.name.lower() or "wps" in path.name.lower():
            raise WrfpostError(f"{path}: is not named like a {NAMELIST}. Name the folder that holds it.")
        return CheckResult((path.parent,), tuple(check_folder(path.parent, build, path)))
    folders = _run_folders(path)
    return CheckResult(tuple(folders), tuple(f for folder in folders for f in check_folder(folder, build)))
