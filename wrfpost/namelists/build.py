"""The build of WRF that a folder is meant for: its release, and what a patch adds to it."""

import json
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wrfpost.core.config import SettingsFile, read_settings
from wrfpost.core.text import read_text
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.namelists.releases import INDUCTION_ADDED, Release, find_release, parse_release
from wrfpost.readers.registry import Registry, read_registry

BUILD_FILE = "wrf-build.yaml"
_DEVELOP_TITLE = Release(4, 7, 1)  # what the branch that leads to 4.8 calls itself
_PROGRAM_DEPTH = 4  # folders from a program up to its source, as in install/test/em_real


class _BuildFile(SettingsFile):
    wrf: str
    ewp_option: int | None = None
    extra_keys: tuple[str, ...] = ()
    extra_fields: tuple[str, ...] = ()


@dataclass(frozen=True)
class Build:
    """What is known of a build. The extra keys and fields are those of its patch."""

    release: Release | None = None
    ewp_option: int | None = None
    extra_keys: tuple[str, ...] = ()
    extra_fields: tuple[str, ...] = ()
    registry: Registry | None = field(default=None, repr=False)
    source: Path | None = None

    @property
    def registry_key(self) -> str:
        """The key of a case file that names this build's source folder."""
        return "ewp > registry" if self.ewp_option else "registry"

    def text(self) -> str:
        """The content of the file that records the build beside a namelist."""
        facts = {
            "format_version": FORMAT_VERSION,
            "wrf": str(self.release),
            "ewp_option": self.ewp_option,
            "extra_keys": self.extra_keys,
            "extra_fields": self.extra_fields,
        }
        lines = [f"{key}: {json.dumps(value)}\n" for key, value in facts.items() if value]
        return "# The build of WRF that this folder was written for. wrfpost reads it.\n" + "".join(lines)


def recorded_build(folder: Path) -> Build:
    """The build that `wrfpost case` recorded in a folder, if it wrote the folder."""
    if not (folder / BUILD_FILE).is_file():
        return Build()
    found = read_settings(_BuildFile, folder / BUILD_FILE)
    return Build(parse_release(found.wrf), found.ewp_option, found.extra_keys, found.extra_fields)


def source_build(path: Path) -> Build:
    """The build that a source tree, or its Registry folder, makes."""
    registry = read_registry(path)
    declared = (folder / "inc/version_decl" for folder in (path, *path.absolute().parents[:2]))
    version = next((file for file in declared if file.is_file()), None)
    release = find_release(read_text(version)) if version else None
    if release == _DEVELOP_TITLE and "windfarm_induction" in registry.keys:
        release = INDUCTION_ADDED
    return Build(release, registry=registry, source=path)


def release_that_ran(title: str, folder: Path) -> Release | None:
    """The release that wrote a file with this TITLE. It took the keys of the folder's namelists."""
    release = find_release(title)
    if release == _DEVELOP_TITLE:
        for name in ("namelist.output", "namelist.input"):
            with suppress(OSError):
                text = (folder / name).read_text(encoding="latin-1")
                if re.search(r"^[^!\n]*\bwindfarm_induction *=", text, re.IGNORECASE | re.MULTILINE):
                    return INDUCTION_ADDED
    return release


def _source_above(folder: Path, depth: int) -> Path | None:
    """The source tree that a folder is, or lies in."""
    folder = Path(os.path.realpath(folder))
    above = (folder, *folder.parents[: depth - 1])
    return next((path for path in above if os.path.isfile(path / "Registry/Registry.EM")), None)


def linked_source(folder: Path) -> Path | None:
    """The source tree, compiled or not, that a run folder's programs are linked to, or that holds it."""
    links = [folder / name for name in ("wrf.exe", "wrf", "real.exe", "real") if (folder / name).is_symlink()]
    for link in links:
        if source := _source_above(Path(os.path.realpath(link)).parent, _PROGRAM_DEPTH):
            return source
    return None if links else _source_above(folder, _PROGRAM_DEPTH)


def named_source() -> Path | None:
    """The source tree that the variable WRF_DIR names, or in which the installation that it names lies."""
    named = os.environ.get("WRF_DIR")
    return _source_above(Path(named), 2) if named else None
