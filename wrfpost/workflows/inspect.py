"""What a folder of WRF output holds, and what can be done with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.analysis.soundness import Finding
from wrfpost.core.calendar import gaps, output_intervals, stamp
from wrfpost.core.errors import DamagedFile, WrfpostError, counted, listing
from wrfpost.core.grid import nearest
from wrfpost.core.period import Moment, Period, period_of
from wrfpost.core.progress import progress
from wrfpost.core.schemes import SCHEMES
from wrfpost.core.units import format_duration
from wrfpost.namelists.audit import farm_settings
from wrfpost.readers.turbine_files import read_turbine_list, read_turbine_table, table_name
from wrfpost.readers.wrf.files import Paths, describe, find_files, named_domain
from wrfpost.readers.wrf.header import FileHeader
from wrfpost.readers.wrf.records import planned_folders, read_record
from wrfpost.readers.wrf.run import WrfRun, assemble_run, header_or_fault
from wrfpost.readers.wrf.survey import survey_run
from wrfpost.workflows.spot_check import SAMPLED_FRAMES, Placed, logged_findings, sampled_findings


@dataclass(frozen=True)
class DomainSummary:
    """One domain of a run. `str()` gives it as `wrfpost inspect` prints it.

    Attributes
    ----------
    release
        WRF's version, if the files state it.
    times
        Of the frames, each once.
    gaps
        The times on either side of each gap.
    grid, levels, turbines
        In words.
    analyses
        For each analysis, what it lacks: an empty string if it can be done.
    faults
        Damaged files, overlaps, and whatever else would stop a study.
    starts
        When each simulation of this domain began.
    findings
        Signs that the run is not sound, from its logs and a sample of its frames.
    """

    domain: int
    release: str | None
    files: int
    times: np.ndarray
    gaps: list[tuple[np.datetime64, np.datetime64]]
    grid: str
    levels: str
    turbines: str
    variables: frozenset[str]
    analyses: Mapping[str, str]
    faults: list[str]
    starts: Sequence[np.datetime64] = ()
    findings: Sequence[Finding] = ()

    @property
    def intervals(self) -> list[timedelta]:
        """Each output interval, in the order of its first use."""
        seconds = dict.fromkeys(output_intervals(self.times).tolist())
        return [timedelta(seconds=interval) for interval in seconds if interval]

    def as_dict(self) -> dict[str, Any]:
        """The same as plain values, as `wrfpost inspect --json` prints it. Times are in UTC."""
        return {
            "kind": "WRF output",
            "domain": self.domain,
            "release": self.release,
            "files": self.files,
            "frames": self.times.size,
            "first": str(self.times[0]),
            "last": str(self.times[-1]),
            "intervals_s": [round(interval.total_seconds()) for interval in self.intervals],
            "starts": [str(start) for start in self.starts],
            "gaps": [[str(before), str(after)] for before, after in self.gaps],
            "grid": self.grid,
            "levels": self.levels,
            "turbines": self.turbines,
            "variables": sorted(self.variables),
            "analyses": dict(self.analyses),
            "faults": self.faults,
            "findings": [finding.as_dict() for finding in self.findings],
        }

    def __str__(self) -> str:
        every = " and ".join(map(format_duration, self.intervals))
        step = f", every {every}" if every else ""
        holes = (f"{stamp(before)} to {stamp(after)}" for before, after in self.gaps)
        lines = {
            "period": f"{stamp(self.times[0])} to {stamp(self.times[-1])} UTC",
            "frames": f"{self.times.size:,}{step}, in {counted(self.files, 'file')}",
            "started": listing(map(stamp, self.starts), 5),
            "gaps": listing(holes, 5) or "none",
            "grid": self.grid,
            "levels": self.levels,
            "turbines": self.turbines,
        }
        text = [f"Domain {self.domain}, WRF {self.release or 'of unknown version'}"]
        text += [f"  {'UNSOUND' if found.voids else 'warning':<9} {found}" for found in self.findings]
        text += [f"  {label:<9} {value}" for label, value in lines.items()]
        text += [f"  {'fault':<9} {fault}" for fault in self.faults]
        text += [
            f"  {'no' if lack else 'yes':<9} {name}{f': {lack}' if lack else ''}"
            for name, lack in self.analyses.items()
        ]
        return "\n".join(text)


def _turbines(run: WrfRun) -> tuple[str, Placed]:
    """The folder's turbines in words, and those that stand on this grid."""
    folder = run.folders[0]
    has_power = "POWER" in run.variables
    settings = farm_settings(folder, run.domain, run.contents.title)
    names = [name for scheme in SCHEMES.values() for name in scheme.layout_files.values()]
    if settings and settings.layout_file:
        names.insert(0, settings.layout_file)
    path = next((folder / name for name in names if (folder / name).is_file()), None)
    if path is None and has_power:
        return "the output has POWER, but the folder has no layout file", []
    if path is None:
        return "none (no POWER, no layout file)", []
    try:
        layout = read_turbine_list(path)
        tables = {kind: read_turbine_table(folder / table_name(kind)) for kind in set(layout.types.tolist())}
    except WrfpostError as error:
        return str(error), []
    turbines = [tables[kind] for kind in layout.types]
    hubs = listing(f"{height:g}" for height in sorted({table.hub_height for table in tables.values()}))
    rating = sum(turbine.rated_power_mw for turbine in turbines)
    words = f"{len(turbines):,} in {path.name}, {rating:,.0f} MW, hubs at {hubs} m"
    placed = []
    if layout.by_index or run.grid.projection:
        if layout.by_index:
            positions = layout.positions[:, ::-1] - 1
        else:
            positions = np.column_stack(run.grid.index(*layout.positions.T))
        inside = np.flatnonzero(run.grid.contains(*positions.T))
        placed = [
            (turbines[n], (j, i))
            for n, (j, i) in zip(inside, nearest(positions[inside]).tolist(), strict=True)
        ]
        if len(placed) < len(turbines):
            words += f"; {len(turbines) - len(placed)} outside this grid"
    return words + ("" if has_power else "; but this domain has no POWER"), placed


def _findings(whole: WrfRun, run: WrfRun, turbines: Placed, planned: list[Path]) -> list[Finding]:
    findings = sampled_findings(run, turbines)
    if np.count_nonzero(run.times > run.starts) > SAMPLED_FRAMES:
        findings = [replace(found, what=f"In a sample: {found.what}") for found in findings]
    records = {folder: read_record(folder, run.domain, thorough=True) for folder in {*run.folders, *planned}}
    return findings + logged_findings(whole, records)


def _starts(run: WrfRun) -> list[np.datetime64]:
    """The starts at which the frames' age falls back. Without leap days, others seem to follow each one."""
    ages = (run.times - run.starts).astype(np.int64)
    is_new = (np.diff(ages) <= 0) | (run.starts[1:] > run.times[:-1])
    return list(np.unique(run.starts[np.r_[True, is_new]]))


def _summary(whole: WrfRun, planned: list[Path], period: Period) -> DomainSummary:
    run = whole.during(period)
    faults, heights = list(map(str, run.damaged)), tuple[float, ...]()
    try:
        heights = survey_run(run).level_heights
    except WrfpostError as error:
        faults.append(str(error))
    faults += [doubt.text for doubt in run.doubts[:5]]
    if run.repeats.size:
        faults.append(f"files overlap by {counted(run.repeats.size, 'frame')}; each time counts once")
    if run.moves or run.geography.fault:
        faults.append(
            f"no paired study is possible: {'it is a moving nest' if run.moves else run.geography.fault}"
        )
    from wrfpost.study.topics import TOPICS  # They load the large libraries.

    top = heights[-1] if heights else None
    lacks = {each.title: each.lack(run.variables, top) for topic in TOPICS for each in topic.analyses}
    cut = f", cut from {run.whole_shape[1]} × {run.whole_shape[0]}" if run.is_cut else ""
    levels = (
        f"{len(heights)}, from {heights[0]:,.0f} to {heights[-1]:,.0f} m above ground"
        if heights
        else "heights unknown"
    )
    turbines, placed = _turbines(run)
    return DomainSummary(
        run.domain,
        run.release,
        np.unique(run.file_numbers).size if period.is_bounded else len(run.files),
        run.times,
        gaps(run.times),
        f"{run.grid}{cut}",
        levels,
        turbines,
        run.variables,
        lacks,
        faults,
        _starts(run),
        _findings(whole, run, placed, planned),
    )


def scan_domains(path: Paths, stream: str | None = None) -> list[WrfRun]:
    """Every domain under a path. Damaged files are listed in each run, and stop nothing."""
    files = find_files(path, stream)
    domains: dict[int | None, list[FileHeader | DamagedFile]] = {}
    for file in progress(files, "Indexing files", len(files)):
        item = header_or_fault(file)
        domain = named_domain(file) if isinstance(item, DamagedFile) else item.contents.domain
        domains.setdefault(domain, []).append(item)
    unplaced = domains.pop(None, [])
    groups = [items + unplaced for _, items in sorted(domains.items())] or [unplaced]
    return [assemble_run(describe(path), items, None, skip_damaged=True) for items in groups]


def inspect_run(
    path: Paths, *, stream: str | None = None, start: Moment = None, end: Moment = None
) -> list[DomainSummary]:
    """Describe each domain of WRF output: its period, grid, turbines and soundness, and what it allows.

    Parameters
    ----------
    path
        A folder, a file, a pattern, or a list of them.
    stream
        The start of the files' names, such as "auxhist7", if not "wrfout".
    start, end
        The first and the last time to describe, in UTC. The logs are still judged whole.

    Examples
    --------
    >>> import wrfpost
    >>> print(wrfpost.inspect_run("sample/sw_stable/buildout")[0])  # doctest: +ELLIPSIS
    Domain 1, WRF 4.2.2
      period    2020-07-05 21:00 to 2020-07-06 09:00 UTC
    ...
    """
    if isinstance(path, str | Path) and Path(path).is_dir() and not find_files(path, stream):
        below = dict.fromkeys(
            f.parent for depth in ("*", "*/*") for f in sorted(Path(path).glob(f"{depth}/wrfout*"))
        )
        if below:
            raise WrfpostError(
                f"{path}: holds no WRF output itself. Inspect one of {listing(below, 4)}. A quoted pattern "
                "takes the segments of one run together."
            )
    period = period_of(start, end)
    return [_summary(run, planned_folders(path), period) for run in scan_domains(path, stream)]
