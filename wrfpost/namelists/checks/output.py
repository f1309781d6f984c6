"""Checks that the run writes what an analysis needs, and of the iofields files that choose it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from wrfpost.core.errors import counted, listing
from wrfpost.core.schemes import SCHEMES
from wrfpost.namelists.checks.turbine_files import fortran_lines
from wrfpost.namelists.findings import Finding, finding, hours, label
from wrfpost.namelists.known import FIELDS, slip_for
from wrfpost.namelists.releases import Release
from wrfpost.namelists.setup import Setup

IOFIELDS_LINE = re.compile(r"([-+]):([hi]):(\d{1,3}):(.+)", re.IGNORECASE | re.ASCII)
_WINDS = ("U", "V", "PH", "PHB")
_LIMITS_RAISED = Release(4, 3)
_SPARSEST = timedelta(hours=6)  # between frames; fewer miss the cycle of the day
_STREAMS = {0: "history"} | {number: f"auxhist{number}" for number in range(1, 25)}


@dataclass
class Iofields:
    """The changes that WRF takes from an iofields file, each a sign, a history stream and a field."""

    changes: list[tuple[str, int, str]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def fields(self, stream: int) -> set[str]:
        """Which of the fields that the file names, and of the winds and power, end up on a stream."""
        present = {*_WINDS, "POWER"} if stream == 0 else set()
        for sign, number, name in self.changes:
            if number == stream:
                (present.add if sign == "+" else present.discard)(name)
        return present


def _limits(setup: Setup, path: Path, lines: list[str], entries: int) -> Iterator[Finding]:
    def longest(release: Release) -> int:
        return 8000 if release >= _LIMITS_RAISED else 256

    width, number = max(((len(line.rstrip()), n) for n, line in enumerate(lines, start=1)), default=(0, 0))
    found = finding("iofields-limit", path, number, f"the line has {width} characters, over WRF's limit.")
    yield from setup.in_releases(found, lambda release: width >= longest(release))
    found = finding("iofields-limit", path, None, f"the file has {entries} entries, over WRF's limit.")
    yield from setup.in_releases(
        found, lambda release: entries > (1000 if release >= _LIMITS_RAISED else 200)
    )


def _names(setup: Setup, path: Path, line: int, names: list[str], unchecked: list[str]) -> Iterator[Finding]:
    """The names in a line that are no fields. Those that cannot be judged join `unchecked`."""
    registry, absent = setup.build.registry, []
    for name in names:
        if name in FIELDS or name in setup.build.extra_fields or (registry and name in registry.fields):
            continue
        if registry or not re.fullmatch(r"\w[\w .-]*", name, re.ASCII):
            absent.append(f"'{name[:30]}'")
        elif meant := slip_for(name, FIELDS):
            yield finding("iofields-ignored", path, line, f"{name} looks like a slip for {meant}.")
        else:
            unchecked.append(name[:30])
    if absent:
        yield finding("iofields-ignored", path, line, f"WRF has no field {listing(absent)}.")


def check_iofields(setup: Setup, path: Path) -> Iofields:
    """Read an iofields file as WRF does."""
    lines, findings = fortran_lines(path)
    result, entries = Iofields(findings=findings), 0
    unchecked: list[str] = []
    end = next((n for n, line in enumerate(lines) if not line.strip(" ")), len(lines))
    if lost := sum(bool(IOFIELDS_LINE.match(line)) for line in lines[end:]):
        problem = f"this blank line ends the file, before {counted(lost, 'more line')}."
        findings.append(finding("iofields-ignored", path, end + 1, problem))
    for number, line in enumerate(lines[:end], start=1):
        match = IOFIELDS_LINE.fullmatch(line.rstrip(" "))
        if "#" in line or not match:
            if not line.lstrip().startswith("#"):
                problem = "a '#' discards the whole line." if "#" in line else "WRF cannot parse the line."
                findings.append(finding("iofields-ignored", path, number, problem))
            continue
        names = [name.rstrip(" ") for name in match[4].upper().split(",") if name.strip()]
        entries += len(names)
        findings += _names(setup, path, number, names, unchecked)
        if match[2].lower() == "h":
            result.changes += [(match[1], int(match[3]), name) for name in names]
    if unchecked:
        problem = f"these fields were not checked: {listing(dict.fromkeys(unchecked), 20)}."
        findings.append(finding("fields-unchecked", path, None, problem))
    findings += _limits(setup, path, lines[:end], entries)
    return result


def _as_wrf_takes_it(setup: Setup, found: Finding) -> Finding:
    warned_of = found.code == "iofields-missing" or found.problem.startswith(
        "WRF "
    )  # not '#' or a blank line
    if warned_of and not setup.value("ignore_iofields_warning"):
        stops = "ignore_iofields_warning is off, so WRF stops."
        return replace(found, severity="error", consequence=stops)
    return found


def _iofields_path(setup: Setup, domain: int) -> Path | None:
    name = setup.value("iofields_filename", domain)
    return setup.folder / name if name and name != "NONE_SPECIFIED" else None


def _written(setup: Setup, domain: int) -> list[int]:
    return [
        n for n, name in _STREAMS.items() if setup.interval(name, domain) and setup.value(f"io_form_{name}")
    ]


def fields(setup: Setup) -> Iterator[Finding]:
    """Each innermost domain, and each with turbines, writes its winds and its power."""
    read: dict[Path, Iofields] = {}
    for domain in setup.domains:
        if (path := _iofields_path(setup, domain)) and path not in read:
            read[path] = check_iofields(setup, path) if os.path.isfile(path) else Iofields()
            missing = setup.report("iofields-missing", "iofields_filename", f"{path.name} is missing.")
            for found in read[path].findings if os.path.isfile(path) else missing:
                yield _as_wrf_takes_it(setup, found)
        if domain not in setup.innermost:
            continue
        chosen, written = read[path] if path else Iofields(), _written(setup, domain)
        for stream in {n for sign, n, _ in chosen.changes if sign == "+" and n not in [0, *written]}:
            problem = f"fields go to auxhist{stream}, which is off on {label(domain)}."
            yield from setup.report("stream-off", "iofields_filename", problem)
        needed = list(_WINDS)
        if (scheme := setup.parameterization(domain)) and scheme in SCHEMES.values():
            needed.append(scheme.power_variable)
        lacking = min(
            ([n for n in needed if n not in chosen.fields(s)] for s in written), key=len, default=needed
        )
        if lacking == needed and 0 not in written:
            yield from setup.report(
                "no-output", "history_interval", f"{label(domain)} writes no winds.", domain
            )
        elif lacking:
            problem = f"the output of {label(domain)} lacks {listing(lacking)}."
            yield from setup.report("fields-dropped", "iofields_filename", problem, domain)


def streams(setup: Setup) -> Iterator[Finding]:
    """Each stream is switched on, comes in whole files, and falls on time steps."""
    for name in _STREAMS.values():
        form = setup.value(f"io_form_{name}")
        key = setup.timer_key(name, "interval")
        for domain in (domain for domain in setup.domains if setup.interval(name, domain)):
            seconds = round(setup.interval(name, domain).total_seconds())
            if not form:
                yield from setup.report(
                    "stream-off", key, f"{name} has an interval, but io_form_{name} is 0."
                )
            elif 100 <= form < 200:
                yield from setup.report("split-output", f"io_form_{name}", f"io_form_{name} is {form}.")
            elif not setup.value("use_adaptive_time_step") and seconds % (step := setup.time_step(domain)):
                problem = f"{label(domain)} writes every {seconds} s, with a step of {float(step):.4g} s."
                yield from setup.report("off-step-output", key, problem, domain)


def intervals(setup: Setup) -> Iterator[Finding]:
    """The interval of each stream is given once, and an innermost domain has frames to analyse."""
    for name in _STREAMS.values():
        for domain in setup.domains:
            keys = [f"{name}_interval{unit}" for unit in ("", "_d", "_h", "_m", "_s")]
            given = [key for key in keys if setup.value(key, domain)]
            if keys[0] in given and keys[3] not in given and len(given) > 1:
                total = setup.interval(name, domain) / timedelta(minutes=1)
                problem = f"{' and '.join(given)} make {total:g} min together."
                yield from setup.report("odd-interval", given[-1], problem)
    for domain in setup.farm_domains():
        shortest = min((setup.interval(_STREAMS[n], domain) for n in _written(setup, domain)), default=None)
        if domain in setup.innermost and setup.is_real and shortest and shortest > _SPARSEST:
            problem = f"{label(domain)} has turbines, but writes only every {hours(shortest)}."
            yield from setup.report("odd-interval", setup.timer_key("history", "interval"), problem, domain)


def file_names(setup: Setup) -> Iterator[Finding]:
    """No file of output takes the name of an earlier one, or of another domain's."""
    for stream in _STREAMS.values():
        key = f"{stream}_outname"
        writing = [domain for domain in setup.domains if setup.interval(stream, domain)]
        if not writing or not (name := setup.value(key)):
            continue
        frames_key = "frames_per_outfile" if stream == "history" else f"frames_per_{stream}"
        several_files = any(
            setup.length // setup.interval(stream, domain) >= setup.value(frames_key, domain)
            for domain in writing
        )
        for part, needed in (("<domain>", len(writing) > 1), ("<date>", several_files)):
            if needed and part not in name:
                yield from setup.report("output-overwritten", key, f"{key} is '{name}', without {part}.")


CHECKS = (fields, streams, intervals, file_names)
