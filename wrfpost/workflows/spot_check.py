"""A quick look at whether one run is sound, from its logs and a sample of its frames."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.analysis import soundness
from wrfpost.analysis.soundness import Finding
from wrfpost.core.errors import WrfpostError
from wrfpost.core.turbine import Turbine
from wrfpost.readers.wrf.files import output_files
from wrfpost.readers.wrf.frames import Frame, FrameSource
from wrfpost.readers.wrf.records import Record
from wrfpost.readers.wrf.run import WrfRun

SAMPLED_FRAMES = 24
_DAY = 86400
_TOP = 300.0  # m, up to which the air is looked at

Placed = Sequence[tuple[Turbine, tuple[int, int]]]
"""Each turbine, and the (j, i) of its cell."""


def logged_findings(run: WrfRun, records: Mapping[Path, Record]) -> list[Finding]:
    """What the namelists and logs of a run's folders show: CFL errors, and an end that was not reached."""
    errors = sorted({error for record in records.values() for error in record.cfl})
    findings = [soundness.find_cfl_errors(errors, run.times)]
    last_file = Path(run.files[run.file_numbers[-1]].path)
    last_time = run.times[-1].astype(np.int64)
    # A namelist beside the output that starts long after it ends was put there for another run.
    unmet = {
        record.end: record.finished
        for folder, record in records.items()
        if record.end is not None and record.end > last_time
        if folder not in run.folders or (record.launch or 0) <= last_time + _DAY
    }
    if unmet and not _has_later_files(run, last_file):
        findings.append(soundness.find_early_end(run.times, max(unmet), unmet[max(unmet)]))
    return [finding for finding in findings if finding]


def _has_later_files(run: WrfRun, last: Path) -> bool:
    """Whether the user named only some of a folder's files."""
    stream = re.match(r"(.+?)_d\d\d_", last.name)
    if run.damaged or not (stream and last.parent.is_dir()):
        return False
    named = {Path(file.path).name for file in run.files}
    others = {path.name for path in output_files(last.parent, stream[1])} - named
    return any(name.startswith(stream[0]) and name > last.name for name in others)


def _measures(frame: Frame, run: WrfRun, turbines: Placed) -> dict[str, float]:
    view = frame.view()
    names = ["wind_speed", "tke"] if "QKE" in run.variables else ["wind_speed"]
    levels, _ = view.window(0, _TOP)
    found = {name: float(values.max()) for name, values in view.on_levels(names, levels).items()}
    if turbines and "POWER" in run.variables:
        found["power"] = float(view.surface("POWER").sum()) / 1e6
        found["expected"] = 0.0
        for kind in {turbine for turbine, _ in turbines}:
            cells = tuple(cell for turbine, cell in turbines if turbine is kind)
            speed = frame.view(cells).at_heights(["wind_speed"], [kind.hub_height])["wind_speed"]
            found["expected"] += float(kind.power(speed).sum()) / 1000
    return found


def sampled_findings(run: WrfRun, turbines: Placed) -> list[Finding]:
    """What the fields of some evenly spread frames show. A simulation's first frame is never among them."""
    begun = np.flatnonzero(run.times > run.starts)
    chosen = begun[np.linspace(0, begun.size - 1, min(SAMPLED_FRAMES, begun.size)).astype(int)]
    rows = {}
    for time, frame in zip(run.times[chosen], FrameSource.of(run).frames(run.frames(chosen)), strict=True):
        # What cannot be read is told of elsewhere.
        with contextlib.suppress(WrfpostError), np.errstate(all="ignore"):
            rows[time] = _measures(frame, run, turbines)
    if not rows:
        return []
    sample = pd.DataFrame.from_dict(rows, orient="index")
    weights = np.ones(len(sample))
    findings = [soundness.find_wild_wind(sample["wind_speed"], weights)]
    if "tke" in sample:
        findings.append(soundness.find_wild_turbulence(sample["tke"], sample["wind_speed"], weights))
    if "power" in sample:
        rating = sum(turbine.rated_power_mw for turbine, _ in turbines)
        silent = soundness.frames_without_power(sample["power"], sample["expected"], rating)
        findings.append(soundness.find_missing_power(silent, sample["expected"], weights))
    return [finding for finding in findings if finding]
