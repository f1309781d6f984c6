"""Finding the output files of a run from a folder, a pattern or a list."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from wrfpost.core.errors import DamagedFile, WrfpostError, listing
from wrfpost.readers.netcdf import is_netcdf, open_store

Paths = str | Path | Sequence[str | Path]

_NOT_OUTPUT = ("wrfinput", "wrfbdy", "wrfrst", "wrflowinp", "wrffdda", "wrfsfdda", "met_em", "geo_em", ".")
_SIDECARS = (".txt", ".log", ".md5", ".sha256", ".json", ".xml", ".png", ".idx", ".csv", ".tmp", ".ctl")


def named_domain(path: Path) -> int | None:
    """The domain in a file's name, as in wrfout_d02_..."""
    match = re.search(r"(?:^|[_.])d(\d\d)(?:[_.]|$)", path.name)
    return int(match[1]) if match else None


def is_output(path: Path) -> bool:
    """Whether a file is output of WRF's: by WRF's own name for it, or by what it says of itself."""
    is_named_so = path.name.startswith(("wrfout", "auxhist", "wrfzlev")) and not path.name.endswith(_SIDECARS)
    if (is_named_so and named_domain(path)) or not is_netcdf(path):
        return is_named_so
    try:
        with open_store(path) as store:
            title = str(store.attribute("TITLE") or "")
            if store.attribute("wrfpost_format_version") is not None or path.name.startswith("wrfbdy"):
                return False
            if "OUTPUT FROM" in title:
                return not re.search("GEOGRID|METGRID", title)
            is_gridded = store.attribute("DX") is not None and "XLAT_M" not in store.names
            return is_gridded or is_named_so
    except DamagedFile:
        return is_named_so or named_domain(path) is not None


def output_files(folder: Path, stream: str | None = None) -> list[Path]:
    """A folder's files of one stream. By default wrfout; failing that, whatever other output there is."""
    with os.scandir(folder) as entries:
        names = sorted(e.name for e in entries if not e.name.endswith(_SIDECARS) and not e.is_dir())
    exact = re.compile(re.escape(stream or "wrfout") + r"[_.]d\d\d")
    found = [name for name in names if exact.match(name)]
    found = found or [name for name in names if name.startswith(stream or "wrfout")]
    if not found and stream is None:
        found = [name for name in names if not name.startswith(_NOT_OUTPUT) and is_netcdf(folder / name)]
    streams = sorted({match[1] for name in found if (match := re.match(r"(.+?)[_.]d\d\d(?:[_.]|$)", name))})
    if len(streams) > 1:
        raise WrfpostError(
            f"{folder}: holds several streams ({listing(streams)}). Choose one with `stream`, or with a "
            f"pattern such as '{streams[0]}_d*'."
        )
    return [folder / name for name in found]


def tidy(path: Path) -> Path:
    """The same file without `..`, which after a symbolic link does not lead back the way that it came."""
    if ".." not in path.parts:
        return path
    after_last = len(path.parts) - path.parts[::-1].index("..")
    way = Path(*path.parts[:after_last])
    as_text = os.path.normpath(way)
    real = os.path.realpath(way)
    return Path(as_text if os.path.realpath(as_text) == real else real, *path.parts[after_last:])


def expand(path: str | Path) -> list[Path]:
    """The path itself if it exists, and otherwise whatever matches it as a pattern."""
    path = Path(path).expanduser()
    if os.path.lexists(path):
        return [path]
    fixed = next((parent for parent in path.parents if parent.is_dir()), Path())
    return [fixed / match for match in sorted(glob.glob(str(path.relative_to(fixed)), root_dir=fixed))]


def find_files(paths: Paths, stream: str | None = None) -> list[Path]:
    """All output files under the given folders, patterns and files; none if there are none."""
    found: dict[Path, None] = {}
    for path in [paths] if isinstance(paths, str | Path) else paths:
        for match in expand(path):
            if match.is_dir():
                found.update(dict.fromkeys(output_files(match, stream)))
            elif not match.name.endswith(_SIDECARS) or match == Path(path):
                found[match] = None
    return list(found)


def describe(paths: Paths) -> str:
    """The paths as a message names them."""
    return str(paths) if isinstance(paths, str | Path) else listing(paths, 2)
