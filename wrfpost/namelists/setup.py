"""A namelist.input as WRF understands it: with defaults filled in, and with what lies beside it."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from wrfpost.core.errors import WrfpostError
from wrfpost.core.schemes import PATCH_KEYS, SCHEMES, STOCK_SWITCH, Scheme, other_ewp, unknown_scheme
from wrfpost.core.text import decode
from wrfpost.namelists.build import Build
from wrfpost.namelists.findings import Finding, finding
from wrfpost.namelists.known import DATE_PARTS, releases_with, stock_key
from wrfpost.namelists.releases import RELEASES, Release, span
from wrfpost.readers.namelist import Namelist, Value, Word, parse_namelist
from wrfpost.readers.registry import Key, kind_of, read_listed_keys

MAX_DOMAINS = 11  # in a default build
WRF_TIME = "%Y-%m-%d_%H:%M:%S"
RUN_LENGTH = {"run_days": 86400, "run_hours": 3600, "run_minutes": 60, "run_seconds": 1}
_LONGEST = 10**11  # s; keeps a nonsensical length of time within Python's range
_TYPES = {"integer": (int,), "real": (int, float), "logical": (bool,), "character": (str,)}
_SUITES = {  # what physics_suite puts in place of -1
    "conus": {"mp": 8, "cu": 6, "ra_lw": 4, "ra_sw": 4, "bl_pbl": 2, "sf_sfclay": 2, "sf_surface": 2},
    "tropical": {"mp": 6, "cu": 16, "ra_lw": 4, "ra_sw": 4, "bl_pbl": 1, "sf_sfclay": 91, "sf_surface": 2},
}


class Undecidable(Exception):
    """A check needs a value that is itself at fault, which another check reports."""


def fits(value: Value, kind: str) -> bool:
    """Whether Fortran reads a value into a variable of a Registry type."""
    return type(value) in _TYPES.get(kind, (type(value),)) and not isinstance(value, Word)


def _namelists_before(folder: Path) -> list[Path]:
    """The namelist.input of each folder beside this one with an earlier name, the nearest first."""
    folder = Path(os.path.abspath(folder))
    try:
        names = sorted((name for name in os.listdir(folder.parent) if name < folder.name), reverse=True)
    except OSError:
        return []
    return [folder.parent / name / "namelist.input" for name in names]


@lru_cache(maxsize=1024)
def _read_once(path: Path, content: bytes) -> Namelist:
    """Every run of a chain asks for the ones before it."""
    return parse_namelist(decode(content, path), path)


@dataclass(frozen=True)
class InputFile:
    """The global attributes, in upper case, of one of WRF's or WPS's netCDF files."""

    path: Path
    domain: int
    attributes: dict[str, Any]


@dataclass
class Setup:
    """One run's settings. Domains count from 1."""

    namelist: Namelist
    build: Build
    wps: Namelist | None = None
    inputs: list[InputFile] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return self.namelist.path.parent

    @cached_property
    def releases(self) -> list[Release]:
        """The build's release, or else those that take the most of the namelist's known keys."""
        if self.build.release:
            return [self.build.release]
        taken = [set(releases_with(key)) for _, key in self.namelist.entries]
        score = {release: sum(release in some for some in taken) for release in RELEASES}
        return [release for release in RELEASES if score[release] == max(score.values())]

    @cached_property
    def listed(self) -> dict[str, set[str]]:
        """By group, every key of the build that last ran in the folder. A Registry counts in its place."""
        return {} if self.build.registry else read_listed_keys(self.folder / "namelist.output")

    def key(self, name: str) -> Key | None:
        """A key as the build has it; None if the build lacks it, or wrfpost does not know it."""
        if self.build.registry and name in self.build.registry.keys:
            return self.build.registry.keys[name]
        if name in PATCH_KEYS and name not in self.build.extra_keys:
            return Key("physics", kind_of(PATCH_KEYS[name]), "domains", PATCH_KEYS[name])
        return stock_key(name, self.releases[-1])

    def stated(self, name: str, domain: int = 1) -> Value | None:
        """The value that the file gives, if it gives one in the group where WRF looks."""
        key = self.key(name)
        entry = self.namelist.entries.get((key.group, name)) if key else self.namelist.find(name)
        column = 0 if key and key.size == "one" else domain - 1
        return entry.values[column] if entry and column < len(entry.values) else None

    def value(self, name: str, domain: int = 1) -> Any:
        """The value that WRF uses; None if neither the file nor the build has the key."""
        key, value = self.key(name), self.stated(name, domain)
        typed = key or next((stock_key(name, release) for release in releases_with(name)), None)
        if value is not None and typed and not fits(value, typed.type):
            raise Undecidable(name)
        if value is None and key:
            value = key.default
        if value == -1 and name.endswith("_physics"):
            suite = _SUITES.get(str(self.stated("physics_suite")).lower(), {})
            return suite.get(name.removesuffix("_physics"), 0)
        return value

    def report(
        self, code: str, key: str, problem: str, *domains: int, when: Callable[[Release], bool] | None = None
    ) -> Iterator[Finding]:
        """A finding at a key's line, if it holds for the release. One that only may hold says so."""
        entry = self.namelist.find(key)
        found = finding(code, self.namelist.path, entry.line if entry else None, problem, *domains)
        return self.in_releases(found, when) if when else iter([found])

    def in_releases(self, found: Finding, when: Callable[[Release], bool]) -> Iterator[Finding]:
        affected = [release for release in self.releases if when(release)]
        if affected == self.releases:
            yield found
        elif affected:
            severity = "warning" if found.severity == "error" else found.severity
            yield replace(found, severity=severity, problem=f"with {span(affected)}, {found.problem}")

    @property
    def domains(self) -> range:
        if not 1 <= self.value("max_dom") <= 2 * MAX_DOMAINS:
            raise Undecidable("max_dom")
        return range(1, self.value("max_dom") + 1)

    @property
    def is_real(self) -> bool:
        """Whether the run is driven by real data, and is not idealised."""
        return bool(self.value("specified"))

    @property
    def has_suite(self) -> bool:
        return str(self.value("physics_suite") or "none").lower() != "none"

    @property
    def innermost(self) -> list[int]:
        """The domains that have no nest."""
        parents = {parent for domain in self.domains for parent in self.lineage(domain)[1:]}
        return [domain for domain in self.domains if domain not in parents]

    def lineage(self, domain: int) -> list[int]:
        """A domain, its parent, and so on to d01."""
        if domain == 1:
            return [1]
        parent = self.value("parent_id", domain)
        if not 1 <= parent < domain or self.value("parent_grid_ratio", domain) < 1:
            raise Undecidable("parent_id")
        return [domain, *self.lineage(parent)]

    def _refined(self, outermost: Fraction, ratio: str, domain: int) -> Fraction:
        ratios = [self.value(ratio, nest) for nest in self.lineage(domain)[:-1]]
        if outermost <= 0 or min(ratios, default=1) < 1:
            raise Undecidable(ratio)
        for factor in ratios:
            outermost /= factor
        return outermost

    def dx(self, domain: int) -> float:
        """The grid spacing in m, from d01's and the ratios."""
        return float(self._refined(Fraction(self.value("dx")), "parent_grid_ratio", domain))

    def time_step(self, domain: int) -> Fraction:
        """The fixed time step in s."""
        part = Fraction(self.value("time_step_fract_num"), self.value("time_step_fract_den") or 1)
        return self._refined(self.value("time_step") + part, "parent_time_step_ratio", domain)

    def date(self, which: str, domain: int = 1) -> datetime | None:
        """The `start` or `end` of a domain; None if the numbers make no date."""
        try:
            return datetime(*(self.value(f"{which}_{part}", domain) for part in DATE_PARTS))
        except ValueError:
            return None

    def timer(self, stream: str, which: str, domain: int) -> timedelta:
        """The `interval`, `begin` or `end` of a stream such as `history` or `auxhist7`. Zero is none."""
        key = f"{stream}_{which}"
        minutes = self.value(f"{key}_m", domain) or self.value(key, domain) or 0
        units = {"d": 86400, "h": 3600, "s": 1}
        seconds = sum((self.value(f"{key}_{unit}", domain) or 0) * size for unit, size in units.items())
        return timedelta(seconds=min(max(seconds + 60 * minutes, 0), _LONGEST))

    def interval(self, stream: str, domain: int) -> timedelta:
        return self.timer(stream, "interval", domain)

    def timer_key(self, stream: str, which: str) -> str:
        """The key by which the file sets a timer, in whichever unit."""
        stem = f"{stream}_{which}"
        return next((key for _, key in self.namelist.entries if key.startswith(stem)), stem)

    @property
    def run_length(self) -> timedelta:
        """What run_hours and its like add up to. Zero leaves the end to the end date."""
        seconds = sum(self.value(key) * size for key, size in RUN_LENGTH.items())
        return timedelta(seconds=min(max(seconds, 0), _LONGEST))

    @property
    def length(self) -> timedelta:
        """How long wrf.exe runs with this namelist; zero if the dates do not tell."""
        if self.run_length:
            return self.run_length
        start = self.date("start")
        end = self.date("end")
        return end - start if start and end and start < end else timedelta(0)

    @cached_property
    def simulated(self) -> timedelta:
        """The time from the simulation's cold start, as far as the files show it, to this run's end."""
        if not self.value("restart") or not (start := self.date("start")):
            return self.length
        for file in self.inputs:
            if file.domain == 1 and file.path.name.startswith(("wrfrst", "wrfout")):
                with suppress(ValueError):
                    began = datetime.strptime(str(file.attributes.get("SIMULATION_START_DATE")), WRF_TIME)
                    return max(start - began, timedelta(0)) + self.length
        first = min((earlier.date("start") or start for earlier in self.earlier_runs()), default=start)
        return start - first + self.length

    def writes_restart_after(self, elapsed: timedelta) -> bool:
        """Whether the run writes restart files that long after its start."""
        every = self.interval("restart", 1)
        return bool(every) and timedelta(0) < elapsed <= self.length and not elapsed % every

    def earlier_runs(self) -> Iterator["Setup"]:
        """The chain of runs from which this restart goes on, back to a cold start.

        They are sought in the folders beside this one whose names come before its own.
        """
        start = self.date("start")
        for path in _namelists_before(self.folder):
            with suppress(WrfpostError, OSError, Undecidable):
                earlier = Setup(_read_once(path, path.read_bytes()), Build(self.releases[-1]))
                began = earlier.date("start")
                if start and began and earlier.writes_restart_after(start - began):
                    yield earlier
                    if not earlier.value("restart"):
                        return
                    start = began

    def has_file(self, *kinds: str) -> bool:
        """Whether the folder holds a netCDF file of one of these kinds, such as `wrfout`."""
        return any(file.path.name.startswith(kinds) for file in self.inputs)

    def file_named(self, pattern: str, domain: int, time: datetime | None = None) -> Path:
        """The file that WRF opens for a name such as 'wrfrst_d<domain>_<date>'."""
        name = pattern.strip().replace("<domain>", f"{domain:02d}")
        name = name.replace("<date>", time.strftime(WRF_TIME)) if time else name
        return self.folder / (name.replace(":", "_") if self.value("nocolons") else name)

    def reads_every_time(self, domain: int) -> bool:
        """Whether real.exe reads WPS's files of a domain for the whole period, and not only for its start."""
        return bool(domain == 1 or self.value("sst_update") or self.value("grid_fdda", domain))

    def parameterization(self, domain: int) -> Scheme | None:
        """The scheme that runs on a domain; None for no turbines."""
        option, registry = self.value(STOCK_SWITCH, domain), self.build.registry
        if option and option == self.build.ewp_option:
            return other_ewp(option)
        if option and registry:
            package = registry.farm_options.get(option)
            named = (scheme for scheme in SCHEMES.values() if scheme.package == package)
            return next(named, unknown_scheme(option)) if package else None
        for scheme in SCHEMES.values():
            if self.value(scheme.switch, domain) == scheme.option and self.releases[-1] >= scheme.since:
                return scheme
        return None

    def scheme(self, domain: int) -> str | None:
        """The name of a domain's scheme; `patched` for one that wrfpost does not know."""
        scheme = self.parameterization(domain)
        return scheme.name if scheme else None

    def farm_schemes(self) -> dict[int, Scheme]:
        """The scheme of each domain that runs turbines."""
        return {domain: scheme for domain in self.domains if (scheme := self.parameterization(domain))}

    def farm_domains(self, *schemes: str) -> list[int]:
        """The domains that run turbines, with one of `schemes` if any are named."""
        return [d for d in self.domains if self.scheme(d) and (not schemes or self.scheme(d) in schemes)]

    def layout_name(self, domain: int) -> str | None:
        """The layout file that a domain opens, if it opens one."""
        scheme = self.parameterization(domain)
        return scheme.layout_file(self.value("windfarm_ij")) if scheme else None
