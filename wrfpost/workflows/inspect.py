"""What a folder of WRF output holds, and what can be done with it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from wrfpost.core.calendar import gaps, stamp, usual_step
from wrfpost.core.errors import WrfpostError, counted, listing
from wrfpost.core.progress import progress
from wrfpost.core.schemes import SCHEMES
from wrfpost.core.units import format_duration
from wrfpost.readers.turbine_files import read_turbine_list, read_turbine_table, table_name
from wrfpost.readers.wrf.files import Paths, describe, find_files, named_domain
from wrfpost.readers.wrf.header import FileHeader
from wrfpost.readers.wrf.run import WrfRun, assemble_run, header_or_fault
from wrfpost.readers.wrf.survey import survey_run
from wrfpost.readers.wrf.variables import FLUXES, field

_WIND = field("wind_speed").needs
_ANALYSES = {
    "Wind, deficits and losses": _WIND,
    "Net power and closure from WRF's own": ("POWER",),
    "Added TKE": ("QKE", *_WIND),
    "Stability classes": FLUXES,
    "Stability across the rotor": ("T", *_WIND),
    "Low-level jets": _WIND,
    "Emulator of wake extent": ("QKE", "PBLH", *_WIND),
    "Land on maps": ("LANDMASK",),
}
_JET_TOP = 500.0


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

    def __str__(self) -> str:
        step = (
            f", every {format_duration(usual_step(self.times).astype(timedelta))}"
            if self.times.size > 1
            else ""
        )
        lines = {
            "period": f"{stamp(self.times[0])} to {stamp(self.times[-1])} UTC",
            "frames": f"{self.times.size:,}{step}, in {counted(self.files, 'file')}",
            "gaps": listing((f"{stamp(before)} to {stamp(after)}" for before, after in self.gaps), 5)
            or "none",
            "grid": self.grid,
            "levels": self.levels,
            "turbines": self.turbines,
        }
        text = [f"Domain {self.domain}, WRF {self.release or 'of unknown version'}"]
        text += [f"  {label:<9} {value}" for label, value in lines.items()]
        text += [f"  {'fault':<9} {fault}" for fault in self.faults]
        text += [
            f"  {'no' if lack else 'yes':<9} {name}{f': {lack}' if lack else ''}"
            for name, lack in self.analyses.items()
        ]
        return "\n".join(text)


def _turbines(run: WrfRun) -> str:
    folder, has_power = run.folders[0], "POWER" in run.variables
    names = dict.fromkeys(name for scheme in SCHEMES.values() for name in scheme.layout_files.values())
    path = next((folder / name for name in names if (folder / name).is_file()), None)
    if path is None:
        return (
            "the output has POWER, but the folder has no layout file"
            if has_power
            else "none (no POWER, no layout file)"
        )
    try:
        layout = read_turbine_list(path)
        tables = {kind: read_turbine_table(folder / table_name(kind)) for kind in set(layout.types.tolist())}
    except WrfpostError as error:
        return str(error)
    hubs = listing(f"{height:g}" for height in sorted({table.hub_height for table in tables.values()}))
    words = (
        f"{layout.types.size:,} in {path.name}, {sum(tables[k].rated_power_mw for k in layout.types):,.0f} "
        f"MW, hubs at {hubs} m"
    )
    if layout.by_index or run.grid.projection:
        cells = (layout.positions[:, ::-1] - 1).T if layout.by_index else run.grid.index(*layout.positions.T)
        if outside := np.count_nonzero(~run.grid.contains(*cells)):
            words += f"; {outside} outside this grid"
    return words + ("" if has_power else "; but this domain has no POWER")


def _summary(run: WrfRun) -> DomainSummary:
    faults, heights = list(run.damaged), tuple[float, ...]()
    try:
        heights = survey_run(run).level_heights
    except WrfpostError as error:
        faults.append(str(error))
    if run.repeats.size:
        faults.append(f"files overlap by {counted(run.repeats.size, 'frame')}; each time counts once")
    if run.moves or run.geography.fault:
        faults.append(
            f"no paired study is possible: {'it is a moving nest' if run.moves else run.geography.fault}"
        )
    lacks = {name: listing(v for v in needs if v not in run.variables) for name, needs in _ANALYSES.items()}
    lacks = {name: lack and f"needs {lack}" for name, lack in lacks.items()}
    if "RMOL" in run.variables:
        lacks["Stability classes"] = ""
    if heights and heights[-1] < _JET_TOP:
        lacks["Low-level jets"] = f"needs levels up to {_JET_TOP:g} m"
    cut = f", cut from {run.whole_shape[1]} × {run.whole_shape[0]}" if run.is_cut else ""
    levels = (
        f"{len(heights)}, from {heights[0]:,.0f} to {heights[-1]:,.0f} m above ground"
        if heights
        else "heights unknown"
    )
    return DomainSummary(
        run.domain,
        run.release,
        len(run.files),
        run.times,
        gaps(run.times),
        f"{run.grid}{cut}",
        levels,
        _turbines(run),
        run.variables,
        lacks,
        faults,
    )


def scan_domains(path: Paths, stream: str | None = None) -> list[WrfRun]:
    """Every domain under a path. Damaged files are listed in each run, and stop nothing."""
    files = find_files(path, stream)
    domains: dict[int | None, list[FileHeader | str]] = {}
    for file, item in zip(
        files, progress(map(header_or_fault, files), "Indexing files", len(files)), strict=True
    ):
        domains.setdefault(named_domain(file) if isinstance(item, str) else item.contents.domain, []).append(
            item
        )
    unplaced = domains.pop(None, [])
    groups = [items + unplaced for _, items in sorted(domains.items())] or [unplaced]
    return [assemble_run(describe(path), items, None, skip_damaged=True) for items in groups]


def inspect_run(path: Paths, *, stream: str | None = None) -> list[DomainSummary]:
    """Describe each domain of WRF output: its period, gaps, grid and turbines, and the analyses it allows.

    Parameters
    ----------
    path
        A folder, a file, a pattern, or a list of them.
    stream
        The start of the files' names, such as "auxhist7", if not "wrfout".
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
    return [_summary(run) for run in scan_domains(path, stream)]
