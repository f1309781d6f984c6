"""What the namelist and the logs in a run's folder record of how one domain began, ran and ended."""

import contextlib
import mmap
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from wrfpost.core.calendar import stamp
from wrfpost.core.errors import WrfpostError
from wrfpost.readers.namelist import Namelist, read_namelist
from wrfpost.readers.wrf.dates import date_of, parse_date
from wrfpost.readers.wrf.files import Paths, expand, tidy

NAMELIST = "namelist.input"
_SERIAL_LOGS = ("wrf.log", "wrf.out", "wrf.err", "log.wrf")
_FIRST_LOGS = ("rsl.out.0000", "rsl.error.0000", *_SERIAL_LOGS)
_PARTS = ("year", "month", "day", "hour", "minute", "second")
_RUN_SECONDS = {"run_days": 86400, "run_hours": 3600, "run_minutes": 60, "run_seconds": 1}
_DATE = rb"(\d{4}-\d\d-\d\d_\d\d[:_]\d\d[:_]\d\d)"
_RESTART = re.compile(rb"RESTART[^\n]{0,300}?d(\d\d)_" + _DATE)
_CFL = re.compile(rb"points exceeded[^\n]{0,40}? in domain +d?(\d+) +at time +" + _DATE)
_NEW_NEST = re.compile(rb"Initializing nest domain # ?(\d+)")
_MOST_CFL_TIMES = 2000  # that are kept; a run with more has been told of


@dataclass(frozen=True)
class Record:
    """One domain in one folder, with times in seconds since 1970. None is for what is not recorded.

    Attributes
    ----------
    launch, end
        Of the domain, in the namelist.
    parent_launch
        Of the outermost domain.
    restart, resets
        The namelist's `restart` and `reset_simulation_start`.
    logged_restarts, logged_cold_starts
        When the logs show the domain to be read from a restart file, or to be set up as a new nest.
    finished
        Whether the log ends with WRF's word of success.
    cfl
        The domain and the time, to the minute, of the CFL errors that any process logged.
    version
        Changes when the files do.
    """

    launch: int | None = None
    end: int | None = None
    parent_launch: int | None = None
    restart: bool = False
    resets: bool = False
    logged_restarts: tuple[int, ...] = ()
    logged_cold_starts: tuple[int, ...] = ()
    finished: bool | None = None
    cfl: tuple[tuple[int, int], ...] = ()
    version: int = 0


def _logs(folder: Path, *, every_process: bool) -> list[Path]:
    logs = {folder / name for name in _FIRST_LOGS}
    if every_process:
        logs |= set(folder.glob("rsl.*"))
    return sorted(log for log in logs if log.is_file())


def has_finished(folder: Path) -> bool:
    """Whether WRF's log in this folder says that the run is complete."""
    for log in _logs(folder, every_process=False):
        with contextlib.suppress(OSError), log.open("rb") as stream:
            stream.seek(max(log.stat().st_size - 2000, 0))
            if b"SUCCESS COMPLETE WRF" in stream.read():
                return True
    return False


def _matches(logs: Iterable[Path], pattern: re.Pattern[bytes]) -> Iterator[tuple[int, int]]:
    """The domain that each match names, and the last date on its line. Logs may be too large to load."""
    for log in logs:
        with (
            contextlib.suppress(OSError, ValueError),  # an empty or unreadable log shows nothing
            log.open("rb") as stream,
            mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text,
        ):
            position = 0
            while match := pattern.search(text, position):
                position = match.end()
                line = text[max(match.start() - 80, 0) : position].rpartition(b"\n")[2]
                dates = re.findall(_DATE, line)
                date = parse_date(dates[-1].decode()) if dates else None
                if date is not None:
                    yield int(match[1]), date


def _logged(logs: list[Path], pattern: re.Pattern[bytes], domain: int) -> tuple[int, ...]:
    return tuple(sorted({date for named, date in _matches(logs, pattern) if named == domain}))


def _cfl_errors(logs: list[Path]) -> tuple[tuple[int, int], ...]:
    errors = {(domain, date - date % 60) for domain, date in _matches(logs, _CFL)}
    in_order = sorted(errors, key=lambda error: error[::-1])
    stride = len(in_order) // _MOST_CFL_TIMES + 1
    return tuple(in_order[::stride])


def describe_log(path: Path) -> dict[str, object] | None:
    """What one of WRF's logs shows, or None for another kind of file."""
    if not (path.name.startswith(("rsl.out", "rsl.error")) or path.name in _SERIAL_LOGS):
        return None
    errors = [f"d{domain:02} at {stamp(time)}" for domain, time in _cfl_errors([path])]
    return {"kind": "log of WRF", "run_finished": has_finished(path.parent), "cfl_errors": errors}


def _number(namelist: Namelist, key: str, domain: int = 1) -> int:
    values = namelist.values(key)
    value = values[domain - 1] if 0 < domain <= len(values) else 0
    return value if type(value) is int else 0


def _date(namelist: Namelist, which: str, domain: int) -> int | None:
    return date_of(*(_number(namelist, f"{which}_{part}", domain) for part in _PARTS))


def _end(namelist: Namelist, domain: int) -> int | None:
    """A run's length overrides the outermost domain's end, and no nest outlasts that."""
    launch = _date(namelist, "start", 1)
    length = sum(_number(namelist, key) * seconds for key, seconds in _RUN_SECONDS.items())
    ends = [launch + length if launch is not None and length > 0 else _date(namelist, "end", 1)]
    if domain > 1:
        ends.append(_date(namelist, "end", domain))
    return min((end for end in ends if end is not None), default=None)


def planned_folders(paths: Paths) -> list[Path]:
    """The run folders that these paths name, whether or not WRF has written to them."""
    given = [paths] if isinstance(paths, str | Path) else paths
    return [tidy(match) for path in given for match in expand(path) if (match / NAMELIST).is_file()]


def record_version(folder: Path) -> int:
    """A number that changes when the folder's namelist or logs do. Zero if it has none."""
    version = 0
    for path in (folder / NAMELIST, *_logs(folder, every_process=True)):
        with contextlib.suppress(OSError):
            status = path.stat()
            version = zlib.crc32(f"{status.st_size} {status.st_mtime_ns}".encode(), version)
    return version


def read_record(folder: Path, domain: int, *, thorough: bool = False) -> Record:
    """What a folder records. Only a `thorough` look goes through the logs of all processes for CFL errors."""
    version = record_version(folder) if thorough else 0
    namelist = Namelist(folder / NAMELIST)
    with contextlib.suppress(WrfpostError):  # a study's audit tells of a namelist that cannot be read
        if namelist.path.is_file():
            namelist = read_namelist(namelist.path)
    logs = _logs(folder, every_process=False)
    return Record(
        launch=_date(namelist, "start", domain),
        end=_end(namelist, domain),
        parent_launch=_date(namelist, "start", 1),
        restart=namelist.values("restart")[:1] == [True],
        resets=namelist.values("reset_simulation_start")[:1] == [True],
        logged_restarts=_logged(logs, _RESTART, domain),
        logged_cold_starts=_logged(logs, _NEW_NEST, domain),
        finished=has_finished(folder) if logs else None,
        cfl=_cfl_errors(_logs(folder, every_process=True)) if thorough else (),
        version=version,
    )
