"""When each frame's own domain and simulation began, weighing all that a run's files and folders show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wrfpost.core.calendar import stamp
from wrfpost.readers.wrf.header import FileHeader
from wrfpost.readers.wrf.records import Record

RecordOf = Callable[[Path], Record]
"""Gives the record of a folder."""

_KEEP_EVIDENCE = "Keep namelist.input or rsl.out.0000 beside the output to settle it."


@dataclass(frozen=True)
class Doubt:
    """The evidence on whether a simulation began at `time`, in seconds since 1970, conflicts or lacks."""

    time: int
    text: str


def _signs_of_cold_start(file: FileHeader, record: Record) -> list[str]:
    origin = file.origin
    signs = []
    if origin.opening == "cold":
        signs.append("the first frame")
    if origin.opening == "idle":
        signs.append("a first frame without POWER")
    # Even in a restart, WRF sets up a nest anew if it starts later than its parent.
    is_new = not record.restart or record.launch != record.parent_launch
    if record.launch == origin.launch and is_new:
        signs.append("the namelist")
    if origin.launch in record.logged_cold_starts:
        signs.append("the log")
    return signs


def _signs_of_restart(file: FileHeader, record: Record) -> list[str]:
    origin = file.origin
    signs = []
    if origin.opening == "warm":
        signs.append("the first frame")
    if record.restart and record.launch == record.parent_launch == origin.launch:
        signs.append("the namelist")
    if origin.launch in record.logged_restarts:
        signs.append("the log")
    return signs


class _Tracer:
    """Goes through a run's files in order of time, and keeps the start of the domain in each simulation."""

    def __init__(self, files: Sequence[FileHeader], record_of: RecordOf) -> None:
        self.doubts: list[Doubt] = []
        self._record_of = record_of
        self._began: dict[int, int] = {}  # by the start that the labels give
        self._previous: FileHeader | None = None
        self._previous_start = 0
        # Fields that are blank in most frames belong to physics that was switched off.
        blank = sum(len(file.origin.blank) for file in files)
        self._blanks_count = 2 * blank <= sum(len(file.times) for file in files) + 1

    def _doubt(self, file: FileHeader, time: int, text: str) -> None:
        self.doubts.append(Doubt(time, f"{Path(file.path).name}: {text}"))

    def _is_cold(self, file: FileHeader) -> bool | None:
        """Whether a file's launch was a cold start; None if nothing shows. A conflict counts as one."""
        record = self._record_of(Path(file.path).parent)
        cold = _signs_of_cold_start(file, record)
        warm = _signs_of_restart(file, record)
        if cold and warm:
            self._doubt(
                file,
                file.origin.launch,
                f"{stamp(file.origin.launch)} was a cold start by {' and '.join(cold)}, but a restart by "
                f"{' and '.join(warm)}, as when turbines are switched on at a restart. It is taken as a "
                "start, with a spin-up of its own.",
            )
        return bool(cold) if cold or warm else None

    def _after_late_launch(self, file: FileHeader) -> int:
        """The start of a domain whose first output here was launched later than its simulation began."""
        origin = file.origin
        is_cold = self._is_cold(file)
        if is_cold is not None:
            return origin.launch if is_cold else origin.start
        record = self._record_of(Path(file.path).parent)
        if record.parent_launch == origin.start and record.launch is not None and not record.restart:
            # This is the namelist of the first launch, whose output is not here.
            return min(record.launch, origin.launch)
        if file.contents.domain == 1:
            return origin.start
        # A new nest writes a frame at its launch. A restart does so only if it is asked to.
        is_late_nest = file.times[0] == origin.launch
        taken = "a late start, with a spin-up of its own" if is_late_nest else "a restart, with no spin-up"
        self._doubt(
            file,
            origin.launch,
            f"nothing shows whether this nest started late at {stamp(origin.launch)}, or was restarted "
            f"then. It is taken as {taken}. {_KEEP_EVIDENCE}",
        )
        return origin.launch if is_late_nest else origin.start

    def _after_new_label(self, file: FileHeader, previous: FileHeader) -> int:
        """The start of a file whose labels claim a new simulation, which a restart's may also do."""
        origin = file.origin
        if origin.basis == "none":
            return self._previous_start
        if origin.blank[:1] == (0,) or previous.times[0] >= origin.launch:
            return origin.start
        is_cold = self._is_cold(file)
        follows_on = previous.times[-1] == origin.launch < file.times[0]
        if is_cold is None and follows_on:
            record = self._record_of(Path(file.path).parent)
            is_cold = False if record.restart and record.resets else None
        if is_cold is None and (follows_on or origin.basis == "launch"):
            self._doubt(
                file,
                origin.launch,
                f"nothing shows whether {stamp(origin.launch)} was a cold start, or a restart that did not "
                f"keep the simulation's start. It is taken as a cold start. {_KEEP_EVIDENCE}",
            )
        return self._previous_start if is_cold is False else origin.start

    def _first_start(self, file: FileHeader) -> int:
        """The domain's start in a simulation that no earlier file belongs to."""
        origin = file.origin
        if origin.basis == "overruled":
            self._doubt(
                file,
                origin.start,
                f"by XTIME its simulation began at {stamp(origin.start)}, which is not its "
                "SIMULATION_START_DATE, as after joining files or without leap days. XTIME is followed.",
            )
        if origin.launch > origin.start:
            return self._after_late_launch(file)
        if self._previous is not None:
            return self._after_new_label(file, self._previous)
        if origin.basis == "none" and origin.blank[:1] != (0,):
            self._doubt(
                file,
                origin.start,
                "does not say when its simulation began, so that is taken to be at the first frame. Keep "
                "XTIME and the attributes when cutting WRF output.",
            )
        return origin.start

    def starts(self, file: FileHeader) -> list[int]:
        """The start of each of a file's frames. Give the files in order of time."""
        origin = file.origin
        if origin.start not in self._began:
            self._began[origin.start] = self._first_start(file)
        starts = []
        for row, (time, label) in enumerate(zip(file.times, origin.labels(len(file.times)), strict=True)):
            began = self._began.setdefault(label, label)
            if self._blanks_count and row in origin.blank and began != time:
                if label == origin.start and time != origin.launch:
                    self._doubt(
                        file,
                        time,
                        f"its labels show no start at {stamp(time)}, but no physics had run for that frame, "
                        "as at a cold start. It is taken as one, with a spin-up of its own.",
                    )
                began = time
                self._began[label] = time
            starts.append(began if began <= time else min(label, time))
        self._previous = file
        self._previous_start = starts[-1]
        return starts


def trace_starts(files: Sequence[FileHeader], record_of: RecordOf) -> tuple[np.ndarray, list[Doubt]]:
    """The start for each frame of each file, in seconds since 1970, and the doubts that remain."""
    tracer = _Tracer(files, record_of)
    starts = np.concatenate([tracer.starts(file) for file in files])
    return starts, tracer.doubts
