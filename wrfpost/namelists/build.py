"""The build of WRF that a folder is meant for: its release, and what a patch adds to it."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from wrfpost.core.config import SettingsFile, read_settings
from wrfpost.core.text import read_text
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.namelists.releases import Release, find_release, parse_release
from wrfpost.readers.registry import Registry, read_registry

BUILD_FILE = "wrf-build.yaml"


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
    return Build(find_release(read_text(version)) if version else None, registry=registry)
