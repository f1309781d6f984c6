"""What one output file says about itself: its times, its grid and its variables."""

import contextlib
import functools
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.core.limits import MAX_GRID_CELLS
from wrfpost.readers.netcdf import open_store
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.files import named_domain

LATITUDE, LONGITUDE = ("XLAT", "XLAT_M"), ("XLONG", "XLONG_M")
_PROJECTION = ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON", "POLE_LAT", "MOAD_CEN_LAT")
_EXTENT = ("DX", "DY", "WEST-EAST_GRID_DIMENSION", "SOUTH-NORTH_GRID_DIMENSION", "CEN_LAT", "CEN_LON")
# Variables that give the size of the grid, and how far each is staggered along y and x.
_SIZED_BY = dict.fromkeys(("XLAT", "XLAT_M", "HGT", "PH", "T", "POWER", "U10", "PBLH", "T2"), (0, 0))
_SIZED_BY |= {"U": (0, 1), "V": (1, 0)}
_NEVER_ZERO = frozenset({"PHB", "PB", "MUB", "T2", "PSFC", "MAPFAC_M", "TSK", "XLAND"})
_CHANGING = ("U10", "T2", "PSFC", "PBLH", "POWER")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[_ T](\d\d)[:_](\d\d)[:_](\d\d)")


@dataclass(frozen=True)
class Contents:
    """What the files of one domain have in common. `corner` is the first cell's latitude and longitude."""

    domain: int
    nx: int
    ny: int
    levels: int
    title: str
    attributes: tuple[tuple[str, float], ...]
    variables: tuple[str, ...]
    corner: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class FileHeader:
    """One file. Times are seconds since 1970; `restart` is when this stretch of the simulation began.

    `sample` is a checksum of some values of the last frame, which tells a copy from a run done again.
    """

    path: str
    size: int
    modified: int
    times: tuple[int, ...]
    start: int
    restart: int
    moves: bool
    contents: Contents
    sample: int = 0


@functools.lru_cache(maxsize=256)
def shared(contents: Contents) -> Contents:
    """One object for equal contents, so that 50,000 headers take little memory."""
    return contents


def first_of(store: Store, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if name in store.names), None)


def frame_index(store: Store, name: str, rank: int, frame: int) -> tuple[int, ...]:
    """The index that picks a frame of a field of `rank` dimensions: none if NCO took its Time away."""
    shape = store.variable(name).shape
    if len(shape) not in (rank, rank + 1):
        raise WrfpostError(f"{store.path}: {name} has the shape {shape}, which is not a {rank}-D field.")
    return (frame,) * (len(shape) - rank)


def _seconds(text: object) -> int | None:
    match = _DATE.search(str(text))
    try:
        return int(np.datetime64("{}T{}:{}:{}".format(*match.groups()), "s").astype(int)) if match else None
    except ValueError:
        return None


def _elapsed(store: Store) -> tuple[np.ndarray, int | None]:
    """XTIME in seconds, and the date in its units, which xarray and CDO may have shortened."""
    units = str(store.variable("XTIME").attrs.get("units", ""))
    scale = {"second": 1, "hour": 3600, "day": 86400}.get(units.strip().partition(" ")[0].rstrip("s"), 60)
    match = re.search(r"since (\d+)-(\d+)-(\d+)(?:[_ T](\d+)(?::(\d+))?(?::(\d+))?)?", units)
    parts = [int(part or 0) for part in match.groups()] if match else None
    origin = _seconds("{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*parts)) if parts else None
    return np.atleast_1d(store.read("XTIME")).astype(float) * scale, origin


def _counted_times(store: Store) -> list[int | None]:
    """The frames' times from XTIME, which counts from the start of the simulation, and not of a restart."""
    elapsed, origin = _elapsed(store) if "XTIME" in store.names else (None, None)
    origin = _seconds(store.attribute("SIMULATION_START_DATE")) if origin is None else origin
    began = _seconds(store.attribute("START_DATE"))
    if origin is None and elapsed is not None and began is not None:
        by_name = _seconds(store.path.name)
        first = elapsed[0] if elapsed.size else 0
        origin = began if first == 0 or (by_name and abs(began + first - by_name) < 30) else None
    if elapsed is None or origin is None:
        raise WrfpostError(
            f"{store.path}: has neither Times nor XTIME with a start date, so its frames cannot be dated. "
            "Keep Times when cutting WRF output."
        )
    return [origin + round(value) if abs(value) < 1e11 else None for value in elapsed]


def _times(store: Store) -> tuple[int, ...]:
    """The frames' times, from Times or else XTIME."""
    if "Times" in store.names:
        stamps = store.read("Times")
        rows = np.atleast_2d(stamps) if stamps.dtype == "S1" else np.atleast_1d(stamps)
        times = [_seconds(row.tobytes() if stamps.dtype == "S1" else row) for row in rows]
    else:
        times = _counted_times(store)
    if not times:
        raise DamagedFile(f"{store.path}: holds no frames.")
    if None in times:
        raise DamagedFile(f"{store.path}: frame {times.index(None) + 1} has no valid time.")
    return tuple(time for time in times if time is not None)


def _starts(store: Store, first_time: int) -> tuple[int, int]:
    """When the simulation began, and when this stretch of it did.

    WRF's auxiliary streams state only the second, which moves with each restart. XTIME gives the first.
    """
    start, restart = (_seconds(store.attribute(name)) for name in ("SIMULATION_START_DATE", "START_DATE"))
    if start is None and "XTIME" in store.names:
        elapsed, start = _elapsed(store)
        if start is None and elapsed.size and 0 <= elapsed[0] < 1e11:
            counted = first_time - elapsed[0]  # XTIME is in single precision, and so some seconds out
            start = restart if restart is not None and counted > restart - 30 else round(counted / 60) * 60
    if start is None:
        start = first_time if restart is None else restart
    return start, start if restart is None else restart


def _size(store: Store) -> tuple[int, int]:
    """Rows and columns of mass points, from the variables: after NCO the attributes are stale."""
    sizes = {}
    for name, (rows, columns) in _SIZED_BY.items():
        if name in store.names and len(shape := store.variable(name).shape) >= 2:
            sizes[name] = (shape[-2] - rows, shape[-1] - columns)
            if len(sizes) == 1 and name not in ("U", "V"):
                break
    if not sizes:
        raise WrfpostError(f"{store.path}: holds no gridded WRF variables, such as XLAT, U or POWER.")
    ny, nx = next(iter(sizes.values()))
    if nx * ny > MAX_GRID_CELLS:
        raise WrfpostError(f"{store.path}: has {nx} × {ny} cells, over the limit of {MAX_GRID_CELLS:,}.")
    return ny, nx


def _refuse_split(store: Store, ny: int, nx: int, attributes: dict[str, float]) -> None:
    for axis, size in (("WEST-EAST", nx), ("SOUTH-NORTH", ny)):
        if size < attributes.get(f"{axis}_GRID_DIMENSION", 0) - 1:
            first, last = (store.attribute(f"{axis}_PATCH_{end}_UNSTAG") for end in ("START", "END"))
            if first is not None and last is not None and last - first + 1 == size:
                raise WrfpostError(
                    f"{store.path}: is one processor's piece of split output (io_form 102), which wrfpost "
                    "does not stitch. Join the pieces first, as with WRF's joiner program."
                )


def _corner(store: Store, frame: int) -> tuple[float, ...]:
    names = [first_of(store, LATITUDE), first_of(store, LONGITUDE)]
    corner = tuple(float(store.read(n, *frame_index(store, n, 2, frame), 0, 0)) for n in names if n)
    if not all(abs(value) <= 360 for value in corner):
        raise DamagedFile(f"{store.path}: XLAT or XLONG of frame {frame + 1} is not a place on Earth.")
    return corner if len(corner) == 2 else ()


def _sample(store: Store, frame: int) -> int:
    """From a 2-D field if there is one: that is cheap, and outlasts a change of format. Zero if unknown."""
    with contextlib.suppress(WrfpostError):  # a damaged frame is reported when it is read
        if name := first_of(store, _CHANGING):
            values = store.read(name, *frame_index(store, name, 2, frame)).astype("<f4")
            return zlib.crc32(values.tobytes()) if np.abs(values).max() < 1e30 else 0
        if "U" in store.names:
            return store.fingerprint("U", *frame_index(store, "U", 3, frame))[1]
    return 0


def read_header(path: Path, *, sampled: bool = False) -> FileHeader:
    """Read what a file says about itself, and no more."""
    with open_store(path) as store:
        status = path.stat()
        if store.attribute("wrfpost_format_version") is not None:
            raise WrfpostError(
                f"{path}: was written by wrfpost, and is not WRF output. Name the run's files."
            )
        times = _times(store)
        if store.ends_in_zeros(_NEVER_ZERO):
            raise DamagedFile(
                f"{path}: ends in zeros where data should be, as after a crash or a broken copy."
            )
        ny, nx = _size(store)
        given = {name: store.attribute(name) for name in (*_PROJECTION, *_EXTENT)}
        attributes = {name: float(value) for name, value in given.items() if isinstance(value, int | float)}
        _refuse_split(store, ny, nx, attributes)
        corner = _corner(store, 0)
        shape = store.variable("U").shape if "U" in store.names else ()
        contents = Contents(
            domain=named_domain(path) or int(store.attribute("GRID_ID") or 1),
            nx=nx,
            ny=ny,
            levels=shape[-3] if len(shape) >= 3 else 0,
            title=str(store.attribute("TITLE") or "").strip(),
            attributes=tuple(attributes.items()),
            variables=tuple(sorted(store.names)),
            corner=corner,
        )
        start, restart = _starts(store, times[0])
        return FileHeader(
            path=str(path),
            size=status.st_size,
            modified=status.st_mtime_ns,
            times=times,
            start=start,
            restart=restart,
            moves=len(times) > 1 and _corner(store, len(times) - 1) != corner,
            contents=shared(contents),
            sample=_sample(store, len(times) - 1) if sampled else 0,
        )
