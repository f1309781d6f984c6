"""What any file or folder is, of all the kinds that wrfpost reads."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from wrfpost.core.config import read_yaml
from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.output import written_files
from wrfpost.core.period import Moment, Period, period_of
from wrfpost.core.text import read_text
from wrfpost.layouts.describe import describe_layout_file
from wrfpost.readers.describe import describe_series
from wrfpost.readers.namelist import read_namelist
from wrfpost.readers.netcdf import is_netcdf, open_store
from wrfpost.readers.registry import read_registry
from wrfpost.readers.table import read_table
from wrfpost.readers.wrf.files import Paths, describe, expand, find_files, is_output
from wrfpost.readers.wrf.records import describe_log
from wrfpost.workflows.inspect import DomainSummary, inspect_run

Facts = dict[str, Any]
"""Plain values by name, starting with the `kind` of file."""

_MOST_FILES = 20  # of a folder or a pattern that are described
_SENTENCES = ("needs", "warnings", "changes")
_OPENING_BYTES = 20_000
_SETTINGS_FILES = {
    ("runs", "reference"): "study file, for `wrfpost run`",
    ("wrf", "layout"): "case file, for `wrfpost case`",
    ("wrf", "layouts"): "case file, for `wrfpost case`",
    ("wrf",): "record of the build of WRF that a run folder was written for",
    ("cases",): "flow cases, for a case file",
    ("observations",): "list of observations, for `wrfpost validate`",
    ("models",): "list of models, for `wrfpost validate`",
}
_NAMELIST_KEYS = (
    *("max_dom", "start_date", "end_date", "start_year", "start_month", "start_day", "start_hour"),
    *("end_year", "end_month", "end_day", "end_hour", "dx", "e_we", "e_sn", "e_vert", "windfarm_opt"),
)
_GRID_KEYS = ("DX", "DY", "WEST-EAST_GRID_DIMENSION", "SOUTH-NORTH_GRID_DIMENSION", "CEN_LAT", "CEN_LON")


@dataclass(frozen=True)
class FileSummary:
    """A file or folder that is not WRF output. `str()` gives it as `wrfpost inspect` prints it."""

    path: Path
    facts: Facts

    def as_dict(self) -> Facts:
        """The same as plain values, as `wrfpost inspect --json` prints it."""
        return {"kind": self.facts["kind"], "path": str(self.path)} | self.facts

    def __str__(self) -> str:
        shown = {key.replace("_", " "): value for key, value in self.facts.items() if key != "kind"}
        width = max(map(len, shown), default=0)
        lines = []
        for label, value in shown.items():
            # Sentences get a line each.
            parts = value if label in _SENTENCES and isinstance(value, list) else [value]
            lines += [f"  {label:<{width}}  {_in_words(part)}" for part in parts]
        return "\n".join([f"{self.path}: {self.facts['kind']}", *lines])


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        return listing((f"{key} {_in_words(item)}" for key, item in value.items()), 12)
    if isinstance(value, list | tuple):
        return listing(map(_in_words, value), 12) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:g}"
    return "not stated" if value is None else str(value)


def _own_netcdf(path: Path) -> Facts | None:
    if not is_netcdf(path):
        return None
    with open_store(path) as store:
        if store.attribute("wrfpost_format_version") is None:
            return None
    import xarray as xr

    with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as data:
        facts: Facts = {
            "kind": "fields that wrfpost wrote",
            "title": str(data.attrs.get("title", "")),
            "written_by": str(data.attrs.get("source", "")),
            "sizes": {str(name): size for name, size in data.sizes.items()},
            "variables": sorted(map(str, data.data_vars)),
        }
        if data.sizes.get("time"):
            facts["first"] = str(data["time"].values[0].astype("datetime64[s]"))
            facts["last"] = str(data["time"].values[-1].astype("datetime64[s]"))
        if "height" in data.dims:
            facts["heights_m"] = data["height"].values.tolist()
    return facts


def _wps_netcdf(path: Path) -> Facts | None:
    if not is_netcdf(path):
        return None
    with open_store(path) as store:
        title = str(store.attribute("TITLE") or "").strip()
        if not (title.startswith("OUTPUT FROM") or "XLAT_M" in store.names):
            return None
        grid = {key.lower(): store.attribute(key) for key in _GRID_KEYS}
        return {
            "kind": "input for WRF",
            "title": title,
            **{key: value for key, value in grid.items() if isinstance(value, int | float)},
            "variables": sorted(store.names),
        }


def _opening(path: Path) -> str:
    """The first lines of a file, as far as they are plain letters in any common encoding."""
    with path.open("rb") as stream:
        data = stream.read(_OPENING_BYTES)
    return data.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", "ignore")


def _namelist(path: Path) -> Facts | None:
    if not re.search(
        r"(?i)^\s*&(time_control|domains|physics|share|geogrid)\b", _opening(path), re.MULTILINE
    ):
        return None
    namelist = read_namelist(path)
    return {
        "kind": "namelist; `wrfpost check` looks for mistakes in it",
        "groups": list(dict.fromkeys(group for group, _ in namelist.entries)),
        **{key: namelist.values(key) for key in _NAMELIST_KEYS if namelist.values(key)},
    }


def _wrf_text(path: Path) -> Facts | None:
    if path.name.lower().startswith("registry."):
        return {"kind": "WRF's Registry", "namelist_keys": len(read_registry(path).keys)}
    if changes := re.findall(r"^[-+]:[hi]:\d+:\S+", _opening(path), re.MULTILINE):
        return {"kind": "changes to WRF's output streams (iofields)", "changes": changes}
    return describe_log(path)


def _settings(path: Path) -> Facts | None:
    if path.suffix.lower() not in (".yaml", ".yml"):
        return None
    if "!include" in read_text(path):  # windIO's, which has a reader of its own
        return None
    content = read_yaml(path)
    given = {str(key).lower(): value for key, value in content.items()} if isinstance(content, dict) else {}
    kind = next((kind for keys, kind in _SETTINGS_FILES.items() if given.keys() >= set(keys)), None)
    if kind is None:
        return None
    # Only the top level is shown, with the names of whatever a key holds.
    facts = {key: list(value) if isinstance(value, dict) else value for key, value in given.items()}
    return {"kind": kind} | {key: value for key, value in facts.items() if key != "kind"}


def _own_json(path: Path) -> Facts | None:
    if path.suffix.lower() != ".json":
        return None
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError):
        return None
    if not (isinstance(content, dict) and "format_version" in content):
        return None
    if "coefficients" in content:
        keys = ("name", "description", "coefficients", "ranges")
        return {"kind": "emulator of wake extent"} | {key: content.get(key) for key in keys}
    if "command" in content:
        keys = ("command", "created", "versions", "warnings")
        return {"kind": "results of wrfpost"} | {key: content.get(key) for key in keys}
    return {"kind": "part of a wrfpost cache"}


def _own_export(path: Path) -> Facts | None:
    if path.name not in written_files(path.parent, "export"):
        return None
    return {"kind": "export of a study, for other programs"}


def _companion(path: Path) -> Facts | None:
    """A file that is read only through another."""
    if path.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg") and path.with_suffix(".shp").is_file():
        return {"kind": "part of a shapefile", "read_through": path.with_suffix(".shp").name}
    if path.suffix.lower() in (".yaml", ".yml"):
        keys = re.findall(r"^(\w+):", _opening(path), re.MULTILINE)
        return {
            "kind": "YAML that no command takes by itself, though a windIO file may include it",
            "keys": keys,
        }
    return None


def _any_table(path: Path) -> Facts | None:
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        return None
    table = read_table(path)
    return {"kind": "table", "rows": len(table.lines), "columns": list(table.columns)}


def _file_summary(path: Path, period: Period) -> FileSummary | None:
    # Those that know their files best come first.
    describers: tuple[Callable[[Path], Facts | None], ...] = (
        _own_export,
        _own_netcdf,
        _wps_netcdf,
        _settings,
        _namelist,
        _wrf_text,
        _own_json,
        describe_layout_file,
        partial(describe_series, period=period),
        _companion,
        _any_table,
    )
    facts = next(filter(None, (describer(path) for describer in describers)), None)
    return FileSummary(path, facts) if facts else None


def _several(files: list[Path], period: Period) -> list[FileSummary]:
    """Of many files, those of a known kind. One that cannot be read stops nothing."""
    summaries: list[FileSummary] = []
    for number, file in enumerate(files):
        if len(summaries) == _MOST_FILES:
            rest = {"kind": "further files, which are not described", "files": len(files) - number}
            return [*summaries, FileSummary(file.parent, rest)]
        try:
            summary = _file_summary(file, period)
        except WrfpostError as error:
            summary = FileSummary(file, {"kind": "cannot be read", "fault": str(error)})
        if summary:
            summaries.append(summary)
    return summaries


def _other_files(path: Path, period: Period) -> list[FileSummary]:
    """What a path holds that is not WRF output."""
    if path.is_file():
        summary = _file_summary(path, period)
        if summary is None:
            raise WrfpostError(
                f"{path}: is of no kind that wrfpost reads: WRF's output, namelists and logs, turbines, "
                "outlines, series of wind or demand, or its own files."
            )
        return [summary]
    record = path / "provenance.json"
    results = _file_summary(record, period) if record.is_file() else None
    names = sorted(entry.name for entry in path.iterdir() if not entry.name.startswith("."))
    if results:
        return [FileSummary(path, results.facts | {"files": names})]
    return _several([path / name for name in names if (path / name).is_file()], period)


def _holds_output(path: Path, stream: str | None) -> bool:
    if not path.is_dir():
        return not path.exists() or is_output(path)
    has_runs_below = any(path.glob("*/wrfout*")) or any(path.glob("*/*/wrfout*"))
    is_results = (path / "provenance.json").is_file()
    return bool(stream) or any(map(is_output, find_files(path))) or (has_runs_below and not is_results)


def inspect_files(
    path: Paths, *, stream: str | None = None, start: Moment = None, end: Moment = None
) -> list[DomainSummary | FileSummary]:
    """Describe WRF output as `inspect_run` does, and every other kind of file that wrfpost reads.

    Parameters
    ----------
    path
        A folder, a file, a pattern, or a list of them. All WRF output among them is taken as one run.
    stream
        The start of the names of WRF's output files, such as "auxhist7", if not "wrfout".
    start, end
        The first and the last time to describe, in UTC. They apply to WRF output, wind and demand.

    Returns
    -------
    list
        A summary of each domain, and of each other file. `str()` gives one in words, and its `as_dict()`
        as plain values.

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.inspect_files("sample/study.yaml")[0].as_dict()["reference"]
    'nofarm'
    """
    period = period_of(start, end)
    given = [path] if isinstance(path, str | Path) else list(path)
    matches = [match for each in given for match in expand(each)]
    if not matches:
        raise WrfpostError(
            f"{describe(path)}: no such file or folder, and no WRF output found by that pattern."
        )
    outputs = [match for match in matches if _holds_output(match, stream)]
    if len(outputs) == len(matches):
        return list(inspect_run(path, stream=stream, start=start, end=end))
    others = sorted(set(matches) - set(outputs))
    summaries: list[DomainSummary | FileSummary] = list(
        inspect_run(outputs, stream=stream, start=start, end=end) if outputs else []
    )
    if len(matches) > 1:
        summaries += _several([other for other in others if other.is_file()], period)
        # Beside a run's folders, those without output are of segments that have not begun.
        others = [other for other in others if other.is_dir() and not outputs]
    for other in others:
        summaries += _other_files(other, period)
    if not summaries:
        raise WrfpostError(f"{describe(path)}: no WRF output found, and no other file that wrfpost reads.")
    return summaries
