"""The simulations that cover each case's period, with their spin-up."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path

from wrfpost.core.config import read_settings, resolve, validate_settings
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.output import file_name
from wrfpost.core.units import format_duration
from wrfpost.namelists.case.settings import Case, CasesFile, Period

MAX_FOLDERS = 10_000
_RESERVED = ("all", "figures")
_LONG = timedelta(days=45)


@dataclass(frozen=True)
class Segment:
    """One call of wrf.exe. `case` and `name` are folder names, empty where there is only one.

    `previous` names the segment whose restart files it starts from.
    """

    case: str
    name: str
    start: datetime
    end: datetime
    previous: str | None = None
    writes_restart: bool = False

    def folder(self, run: str) -> str:
        return "/".join(part for part in (self.case, run, self.name) if part)


def read_periods(case: Case, source: Path) -> dict[str, Period]:
    """Each case's period, by the name of its folder. A single period has the empty name."""
    if case.period:
        return {"": case.period}
    if isinstance(case.cases, str):
        path = resolve(case.cases, source)
        given = read_settings(CasesFile, path / "cases.yaml" if path.is_dir() else path).cases
    else:
        given = validate_settings(CasesFile, {"cases": case.cases}, source).cases
    if not given or 0 < sum(period.weight is None for period in given.values()) < len(given):
        raise WrfpostError(f"{source}: cases: give one case or more, with a weight for each or for none.")
    folders = [file_name(name).lower() for name in given]
    for name, folder in zip(given, folders, strict=True):
        if (
            folder in _RESERVED
            or folder.endswith((".yaml", ".json", ".geojson", ".csv", ".sh"))
            or folders.count(folder) > 1
        ):
            raise WrfpostError(f"{source}: cases: the name '{name}' is taken. Give the case another.")
    return {file_name(name): period for name, period in given.items()}


def _cuts(period: Period, length: str | timedelta | None) -> Iterator[datetime]:
    time = period.start
    while time < period.end:
        yield time
        if isinstance(length, timedelta):
            time += min(length, period.end - time)
        else:
            time = datetime(time.year + time.month // 12, time.month % 12 + 1, 1) if length else period.end
    yield period.end


def _check_times(segment: Segment, forcing: timedelta, output: timedelta, first: datetime) -> None:
    where = f"cases > {segment.case}: " if segment.case else ""
    for which, time in (("start, with its spin-up,", segment.start), ("end", segment.end)):
        if (time - datetime(time.year, time.month, time.day)) % forcing:
            raise WrfpostError(
                f"{where}a run would {which} at {time}, but the forcing comes every "
                f"{format_duration(forcing)} from midnight. "
                "Change the period, the spin-up, or forcing > interval."
            )
    if (segment.start - first) % output:
        raise WrfpostError(
            f"{where}the segment from {segment.start} would write its frames out of step with the first. "
            "Choose an output interval that divides the segments."
        )


def plan_segments(case: Case, periods: dict[str, Period], forcing: timedelta) -> list[Segment]:
    """Cut each period into segments: cold starts with a spin-up each, or one chain of restarts."""
    segments: list[Segment] = []
    for folder, period in periods.items():
        cuts = list(islice(_cuts(period, case.segments), MAX_FOLDERS + 2))
        if len(segments) + len(cuts) - 1 > MAX_FOLDERS:
            raise WrfpostError(f"segments: there would be over {MAX_FOLDERS:,}. Make them longer.")
        if case.output.interval > period.end - period.start:
            raise WrfpostError(
                f"output > interval: {format_duration(case.output.interval)} is longer than the period "
                f"from {period.start}, which could be left without a frame. Shorten it."
            )
        if not case.segments and period.end - period.start > _LONG:
            warn(f"One job must run {(period.end - period.start).days} days. Consider 'segments: monthly'.")
        pattern = "%Y-%m" if case.segments == "monthly" else "%Y-%m-%d_%H%M" if case.segments else ""
        previous = None
        for start, end in pairwise(cuts):
            name, goes_on = start.strftime(pattern), case.restarts and end < period.end
            segment = Segment(
                folder, name, start if previous else start - case.spin_up, end, previous, goes_on
            )
            _check_times(segment, forcing, case.output.interval, period.start - case.spin_up)
            segments.append(segment)
            previous = name if goes_on else None
    return segments
