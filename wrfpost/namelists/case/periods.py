"""The simulations that cover each case's period, with their spin-up."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from wrfpost.core.config import read_settings, resolve, validate_settings
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.ground import Ground
from wrfpost.core.units import format_duration
from wrfpost.namelists.case.names import name_parts
from wrfpost.namelists.case.settings import Case, CasesFile, Period, WindSite

MAX_FOLDERS = 10_000
_RESERVED = ("all", "figures")
_LONG = timedelta(days=45)
_FAR_KM = 100.0


@dataclass(frozen=True)
class Segment:
    """One call of wrf.exe. `case` and `name` are folder names, empty where there is only one.

    `previous` names the segment whose restart files it starts from. `simulated` is the length of the whole
    simulation, of which a chain of restarts has only one.
    """

    case: str
    name: str
    start: datetime
    end: datetime
    simulated: timedelta
    previous: str | None = None
    writes_restart: bool = False

    @property
    def length(self) -> timedelta:
        return self.end - self.start

    def folder(self, run: str) -> str:
        return "/".join(part for part in (self.case, run, self.name) if part)


def _warn_if_far(site: WindSite, farms: Ground, path: Path) -> None:
    if site.lat is None or site.lon is None:
        return
    distance = float(np.hypot(*farms.forward(site.lat, site.lon))[0]) / 1000
    if distance > _FAR_KM:
        warn(
            f"{path}: these dates and weights were chosen in wind from {distance:,.0f} km away from the "
            "middle of the farms. Run `wrfpost flowcases` on the wind at the farms."
        )


def read_periods(case: Case, source: Path, farms: Ground, existing: Collection[str]) -> dict[str, Period]:
    """Each case's period, by the name of its folder. A single period has the empty name."""
    if case.period:
        return {"": case.period}
    if isinstance(case.cases, str):
        path = resolve(case.cases, source)
        flow = read_settings(CasesFile, path / "cases.yaml" if path.is_dir() else path)
        _warn_if_far(flow.site, farms, path)
        given = flow.cases
    else:
        given = validate_settings(CasesFile, {"cases": case.cases}, source).cases
    if not given or 0 < sum(period.weight is None for period in given.values()) < len(given):
        raise WrfpostError(f"{source}: cases: give one case or more, with a weight for each or for none.")
    parts = name_parts(given, existing)
    folders = [part.lower() for part in parts.values()]
    for name, folder in zip(given, folders, strict=True):
        if (
            folder in _RESERVED
            or folder.endswith((".yaml", ".json", ".geojson", ".csv", ".sh"))
            or folders.count(folder) > 1
        ):
            raise WrfpostError(f"{source}: cases: the name '{name}' is taken. Give the case another.")
    return {parts[name]: period for name, period in given.items()}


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
            warn(
                f"WPS and real.exe must each get through {(period.end - period.start).days} days in one job. "
                "Consider 'segments: monthly' with 'restarts: true'."
            )
        pattern = "%Y-%m" if case.segments == "monthly" else "%Y-%m-%d_%H%M" if case.segments else ""
        previous = None
        for start, end in pairwise(cuts):
            name = start.strftime(pattern)
            goes_on = case.restarts and end < period.end
            simulated = case.spin_up + (period.end - period.start if case.restarts else end - start)
            first = start if previous else start - case.spin_up
            segment = Segment(folder, name, first, end, simulated, previous, goes_on)
            _check_times(segment, forcing, case.output.interval, period.start - case.spin_up)
            segments.append(segment)
            previous = name if goes_on else None
    return segments
