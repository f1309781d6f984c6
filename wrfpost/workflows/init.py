"""A first study file, from a look at existing run folders."""

import json
import os
import re
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.output import atomic_file, check_ending
from wrfpost.core.units import format_duration
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.namelists.audit import farm_settings
from wrfpost.readers.wrf.run import WrfRun
from wrfpost.workflows.inspect import scan_domains

_DEPTH = 4
_SPIN_UP, _EDGE_CELLS = timedelta(hours=6), 10
_OUTLINES = (".geojson", ".shp", ".gpkg", ".kml")


@dataclass(frozen=True)
class _Found:
    """One domain of one folder, which is given by its parts below the root."""

    parts: tuple[str, ...]
    run: WrfRun
    has_turbines: bool


def _run_folders(root: Path) -> list[Path]:
    found = []
    for folder, below, names in os.walk(root, followlinks=True):
        depth = len(Path(folder).relative_to(root).parts)
        below[:] = sorted(name for name in below if depth < _DEPTH and name != "cache" and name[0] != ".")
        if any(name.startswith(("wrfout", "auxhist", "wrfzlev")) for name in names):
            found.append(Path(folder))
    return found


def _look(root: Path, folder: Path) -> list[_Found]:
    """The finest domains of a folder."""
    runs = scan_domains(folder)
    finest, found = min(run.grid.dx for run in runs), []
    for run in (run for run in runs if run.grid.dx < 1.001 * finest):
        settings = farm_settings(folder, run.domain, run.contents.title)
        listed = len(runs) == 1 and any(folder.glob("windturbines*.txt"))
        has_turbines = "POWER" in run.variables or (settings.has_turbines if settings else listed)
        found.append(_Found(folder.relative_to(root).parts, run, has_turbines))
    return found


def _time_level(found: list[_Found], times: list[object]) -> int | None:
    """The level of folders whose names go with `times`, if those differ, and not with the turbines."""
    if len(set(times)) == 1:
        return None
    for level in range(len(found[0].parts)):
        names = [each.parts[level] for each in found]
        kinds = {(name, each.has_turbines) for name, each in zip(names, found, strict=True)}
        if len(set(zip(names, times, strict=True))) == len(set(names)) < len(kinds):
            return level
    return None


def _comparable(root: Path, found: list[_Found]) -> list[_Found]:
    """The runs on the commonest grid that has both a run with turbines and one without."""

    def grid(each: _Found) -> tuple[object, ...]:
        return str(each.run.grid), *(round(value, 3) for value in each.run.contents.corner)

    paired = [
        each for each in found if {o.has_turbines for o in found if grid(o) == grid(each)} == {True, False}
    ]
    if not paired:
        kinds = listing(
            f"{each.run.label} d{each.run.domain:02} ({'with' if each.has_turbines else 'without'})"
            for each in found
        )
        raise WrfpostError(
            f"{root}: a study needs runs with and without turbines on one grid, but there is only: {kinds}."
        )
    best = Counter(map(grid, paired)).most_common(1)[0][0]
    return [each for each in paired if grid(each) == best]


def _arrange(root: Path, found: list[_Found]) -> tuple[list[str], dict[tuple[tuple[str, ...], int], _Found]]:
    """The cases, and one example of each run by its pattern of folders and its domain."""
    comparable = _comparable(root, found)
    depth = Counter(len(each.parts) for each in comparable).most_common(1)[0][0]
    alike = [each for each in comparable if len(each.parts) == depth]
    level, mark = _time_level(alike, [each.run.starts[0] for each in alike]), "{case}"
    if level is None:  # perhaps one simulation, with a folder for each restart
        level, mark = _time_level(alike, [each.run.times[0] for each in alike]), "*"
    kept = comparable if level is None else alike
    cases = [] if level is None else sorted({each.parts[level] for each in kept})
    groups: dict[tuple[tuple[str, ...], int], list[_Found]] = {}
    for each in kept:
        pattern = tuple(mark if n == level else part for n, part in enumerate(each.parts))
        groups.setdefault((pattern, each.run.domain), []).append(each)
    whole = {key: members for key, members in groups.items() if len(members) == max(len(cases), 1)}
    used = [each for members in whole.values() for each in members]
    if len({each.has_turbines for each in used}) < 2:
        raise WrfpostError(
            f"{root}: no run with turbines has one without in every case. Write the study by hand."
        )
    if unused := dict.fromkeys(each.run.label for each in found if each not in used):
        warn(f"Left out, as they are on another grid or not in every case: {listing(unused)}.")
    return cases if mark == "{case}" else [], {key: members[-1] for key, members in whole.items()}


def _quoted(text: str) -> str:
    """Text as YAML, which reads JSON's strings."""
    plain = re.fullmatch(r"[A-Za-z][\w.-]*", text, re.ASCII) and text.lower() not in ("true", "false", "null")
    return text if plain else json.dumps(text, ensure_ascii=False)


def _study_text(root: Path, beside: Path, found: list[_Found]) -> str:
    cases, runs = _arrange(root, found)
    names = {}
    for (pattern, domain), each in runs.items():
        parts = [part for part in pattern if part not in ("{case}", "*")]
        nests = sum(other == pattern for other, _ in runs) > 1
        names[pattern, domain] = "_".join([*parts, *[f"d{domain:02}"] * nests]) or (
            "farms" if each.has_turbines else "nofarm"
        )
    references = [names[key] for key, each in runs.items() if not each.has_turbines]
    run = next(iter(runs.values())).run
    length = min((each.run.times - each.run.starts).max().item() for each in runs.values())
    spin_up = _SPIN_UP if length >= 2 * _SPIN_UP else timedelta(hours=length // timedelta(hours=3))
    outlines = sorted(path for path in root.iterdir() if path.suffix.lower() in _OUTLINES)

    def relative(*parts: str) -> str:
        return _quoted(Path(os.path.relpath(root.resolve().joinpath(*parts), beside.resolve())).as_posix())

    lines = [
        "# A wrfpost study. Paths are relative to this file. Check each line, then: wrfpost run FILE --out "
        "results",
        f"format_version: {FORMAT_VERSION}",
        f"name: {_quoted(root.resolve().name)}",
        "",
        "# Named outlines of the farms. Without them, farms are found by clustering the turbines.",
        f"farms: {relative(outlines[0].name)}" if len(outlines) == 1 else "# farms: farms.geojson",
    ]
    if cases:
        lines += [
            "",
            "# Weights are equal here: set them to how often each case occurs. If these are pieces of one",
        ]
        lines += ["# continuous period, remove them, and write * in place of {case} below.", "cases:"]
        lines += [f"  {_quoted(case)}: 1" for case in cases]
    lines += ["", "runs:"]
    for (pattern, domain), name in names.items():
        spare = "# " if name in references[1:] else ""
        lines.append(f"  {spare}{_quoted(name)}: {{path: {relative(*pattern)}, domain: {domain}}}")
    lines += [
        f"reference: {_quoted(references[0])}  # the run without turbines",
        "",
        "# To part a farm's own wakes from its neighbours', name a run of it alone and one of all together.",
        "# splits:",
        "#   - {farm: NAME, alone: RUN, together: RUN}",
        "",
        "# Places for series of wind, stability and jets. Without them, the centre of the farms is used.",
        "# sites:",
        "#   lidar: {lat: 40.9, lon: -70.5}",
        "",
        "# period: {start: 2020-07, end: 2020-08-15}  # a part of the time, in UTC",
        "# hub_height: 150  # of maps and sites; by default that of most of the capacity",
        f"spin_up: {format_duration(spin_up)}  # left out after the start of each simulation",
        f"edge_cells: {min(_EDGE_CELLS, min(run.grid.shape) // 9)}  # left out of areas, on each side",
    ]
    return "\n".join(lines) + "\n"


def init_study(folder: str | Path, out: str | Path | None = None, *, overwrite: bool = False) -> Path:
    """Look at the run folders under `folder`, and write a commented study file for them.

    Parameters
    ----------
    folder
        It may be a run folder itself, with co-located nests.
    out
        The file to write. By default, study.yaml in `folder`.
    overwrite
        Whether to replace that file if it exists.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import wrfpost
    >>> "reference: nofarm" in wrfpost.init_study("sample", "found.yaml", overwrite=True).read_text()
    True
    """
    root = Path(folder)
    target = Path(out) if out else root / "study.yaml"
    check_ending(target, "YAML", ".yaml", ".yml")
    if not (folders := _run_folders(root)):
        raise WrfpostError(f"{root}: no wrfout files were found in it, or up to {_DEPTH} folders below.")
    text = _study_text(root, target.parent, [each for place in folders for each in _look(root, place)])
    with atomic_file(target, overwrite=overwrite) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return target
