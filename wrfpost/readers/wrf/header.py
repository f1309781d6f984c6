"""What one output file says about itself: its times, its grid and its variables."""

import contextlib
import functools
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wrfpost.core.errors import DamagedFile, WrfpostError
from wrfpost.core.limits import MAX_GRID_CELLS
from wrfpost.readers.netcdf import open_store
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.dates import read_times
from wrfpost.readers.wrf.files import named_domain
from wrfpost.readers.wrf.indexing import first_of, frame_index
from wrfpost.readers.wrf.origins import Origin, read_origin

LATITUDE, LONGITUDE = ("XLAT", "XLAT_M"), ("XLONG", "XLONG_M")
_PROJECTION = ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON", "POLE_LAT", "MOAD_CEN_LAT")
_EXTENT = ("DX", "DY", "WEST-EAST_GRID_DIMENSION", "SOUTH-NORTH_GRID_DIMENSION", "CEN_LAT", "CEN_LON")
# Variables that give the size of the grid, and how far each is staggered along y and x.
_SIZED_BY = dict.fromkeys(("XLAT", "XLAT_M", "HGT", "PH", "T", "POWER", "U10", "PBLH", "T2"), (0, 0))
_SIZED_BY |= {"U": (0, 1), "V": (1, 0), "U_ZL": (0, 0), "S_ZL": (0, 0)}
_NEVER_ZERO = frozenset({"PHB", "PB", "MUB", "T2", "PSFC", "MAPFAC_M", "TSK", "XLAND"})
_CHANGING = ("U10", "T2", "PSFC", "PBLH", "POWER")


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
    """One file. Times are seconds since 1970, and `origin` is what it shows of where its frames came from.

    `sample` is a checksum of some values of the last frame, which tells a copy from a run done again.
    """

    path: str
    size: int
    modified: int
    times: tuple[int, ...]
    origin: Origin
    moves: bool
    contents: Contents
    sample: int = 0


@functools.lru_cache(maxsize=256)
def shared(contents: Contents) -> Contents:
    """One object for equal contents, so that 50,000 headers take little memory."""
    return contents


def _size(store: Store) -> tuple[int, int]:
    """Rows and columns of mass points, from the variables: after NCO the attributes are stale."""
    sizes = {}
    for name, (rows, columns) in _SIZED_BY.items():
        if name in store.names and len(shape := store.variable(name).shape) >= 2:
            sizes[name] = (shape[-2] - rows, shape[-1] - columns)
            if len(sizes) == 1 and name not in ("U", "V"):
                break
    if not sizes and "P_PL" in store.names:
        raise WrfpostError(
            f"{store.path}: is WRF's pressure-level stream, which wrfpost does not read. Use wrfout, or the "
            "height-level stream (z_lev_diags)."
        )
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
        if name := first_of(store, ("U", "U_ZL", "S_ZL")):
            return store.fingerprint(name, *frame_index(store, name, 3, frame))[1]
    return 0


def read_header(path: Path, *, sampled: bool = False) -> FileHeader:
    """Read what a file says about itself, and no more."""
    with open_store(path) as store:
        status = path.stat()
        if store.attribute("wrfpost_format_version") is not None:
            raise WrfpostError(
                f"{path}: was written by wrfpost, and is not WRF output. Name the run's files."
            )
        times = read_times(store)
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
        return FileHeader(
            path=str(path),
            size=status.st_size,
            modified=status.st_mtime_ns,
            times=times,
            origin=read_origin(store, times),
            moves=len(times) > 1 and _corner(store, len(times) - 1) != corner,
            contents=shared(contents),
            sample=_sample(store, len(times) - 1) if sampled else 0,
        )
