"""Keeping up with runs that WRF is still writing.

A run may lie in several folders, its segments, which wait in the queue, run side by side, and finish in any
order. A job that goes on from a checkpoint first removes the files that came after it.
"""

import contextlib
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.units import format_duration
from wrfpost.extraction.index import Source, finished_files, source_files
from wrfpost.readers.wrf.files import expand, tidy
from wrfpost.readers.wrf.records import has_finished

_LONGEST_WAIT = 30.0  # seconds between looks at the run folders
_SEGMENT_FILES = ("namelist.input", "job.sh")
_LOGS = ("rsl.out.0000", "rsl.error.0000", "wrf.log", "real.log")


@dataclass(frozen=True)
class RunProgress:
    """How far WRF has come with a run.

    `whole` holds the files that it is done with, and `unfinished` the folders that it is not done with.
    `activity` changes whenever it writes.
    """

    whole: frozenset[Path]
    unfinished: list[Path]
    activity: dict[Path, tuple[int, int]]


def _waiting_folders(location: Path) -> set[Path]:
    """The folders of a run in which WRF may yet write: those that are set up for it, or still empty."""
    folders = [match for match in expand(location) if match.is_dir()]
    if folders:
        empty = {folder for folder in folders if not any(folder.iterdir())}
    else:  # the pattern names files, as in nofarm/*/wrfout_d02*
        folders = expand(location.parent)
        empty = set()
    return empty | {folder for folder in folders if any((folder / name).exists() for name in _SEGMENT_FILES)}


def look_at(source: Source) -> RunProgress:
    """A run is complete once it has output, and WRF's log says so in each of its folders."""
    files = source_files(source)
    whole = frozenset(finished_files(files))
    folders = {file.parent for file in files} | set(map(tidy, _waiting_folders(source.location)))
    unfinished = sorted(folder for folder in folders if not has_finished(folder))
    activity = {}
    for path in [*set(files) - whole, *(folder / name for folder in unfinished for name in _LOGS)]:
        with contextlib.suppress(OSError):
            status = path.stat()
            activity[path] = (status.st_size, status.st_mtime_ns)
    if not files and not unfinished:
        unfinished = [source.location]
    return RunProgress(whole, unfinished, activity)


def follow_runs(
    cases: Mapping[str, Mapping[str, Source]], patience: timedelta, extract: Callable[[str, list[str]], int]
) -> int:
    """Watch the runs of each case until all are complete, or nothing was written for as long as `patience`.

    Whenever a case has new whole files, `extract` is called with it and the names of its runs that have
    any. The sum of what it returns is returned. What came last is left to the caller.
    """
    count = 0
    before = None
    last_change = time.monotonic()
    taken: dict[str, list[frozenset[Path]]] = {}
    while True:
        now = {case: {name: look_at(run) for name, run in runs.items()} for case, runs in cases.items()}
        unfinished = [folder for runs in now.values() for run in runs.values() for folder in run.unfinished]
        if not unfinished:
            return count
        if now != before:
            before = now
            last_change = time.monotonic()
        elif time.monotonic() - last_change >= patience.total_seconds():
            warn(
                f"Nothing was written for {format_duration(patience)}, so --follow ends. WRF's log does not "
                f"say that it has finished in {listing(dict.fromkeys(unfinished), 4)}. If a job is still "
                "queued, follow again, for longer."
            )
            return count
        for case, runs in now.items():
            whole = [run.whole for run in runs.values()]
            if whole == taken.get(case):
                continue
            try:
                count += extract(case, [name for name, run in runs.items() if run.whole])
                taken[case] = whole
            except (WrfpostError, OSError):
                # The fault is none if WRF took files back meanwhile, to write them again.
                if all(run.whole <= look_at(cases[case][name]).whole for name, run in runs.items()):
                    raise
        time.sleep(min(_LONGEST_WAIT, patience.total_seconds() / 10))
