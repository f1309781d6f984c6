"""A file's grid, rebuilt from its attributes and checked against its own XLAT and XLONG."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyproj

from wrfpost.core.errors import WrfpostError
from wrfpost.core.grid import Grid
from wrfpost.core.projection import LAMBERT, NAMES, POLAR, Projection
from wrfpost.readers.netcdf import is_netcdf, open_store
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.cuts import Cut, read_cut
from wrfpost.readers.wrf.header import LATITUDE, LONGITUDE, Contents
from wrfpost.readers.wrf.heights import HeightLevels, read_height_levels
from wrfpost.readers.wrf.indexing import first_of, frame_index

_SAMPLES = 17  # points checked along each side
_SLACK_CELLS, _SLACK_METRES = 0.05, 30.0  # WRF works out XLAT in single precision


@dataclass(frozen=True)
class Geography:
    """A grid. `fault` says why one that should lie on the Earth could not be placed there.

    `companion` is a file of the same domain that holds the constant fields which a stream lacks.
    `height_levels` is empty unless the wind comes from the height-level stream.
    """

    grid: Grid
    fault: str = ""
    companion: str = ""
    cut: Cut = field(default_factory=Cut)
    height_levels: HeightLevels = ()


def static_field(store: Store, names: tuple[str, ...]) -> np.ndarray | None:
    """The first frame of the first of these 2-D fields that the file holds."""
    name = first_of(store, names)
    return store.read(name, *frame_index(store, name, 2, 0)) if name else None


def _companion(path: Path, contents: Contents) -> str:
    """Auxiliary streams often lack PHB and the coordinates. wrfinput and wrfout have them."""
    needed = {"HGT", "XLAT"} if "Z_ZL" in contents.variables and not contents.levels else {"PHB", "XLAT"}
    if needed <= set(contents.variables):
        return ""
    suffix = f"d{contents.domain:02}"
    for other in (
        path.with_name(f"wrfinput_{suffix}"),
        min(path.parent.glob(f"wrfout_{suffix}*"), default=path),
    ):
        if other != path and is_netcdf(other):
            with open_store(other) as store:
                if needed <= store.names and store.variable("XLAT").shape[-2:] == (contents.ny, contents.nx):
                    return str(other.absolute())
    return ""


def _projection(attributes: dict[str, float], centre_lat: float, centre_lon: float) -> Projection:
    kind, truelat1 = int(attributes["MAP_PROJ"]), attributes.get("TRUELAT1", 0.0)
    stand_lon = attributes["STAND_LON"] if kind in (LAMBERT, POLAR) else attributes.get("STAND_LON", 0.0)
    pole_lat = attributes.get("POLE_LAT", 90.0)
    if pole_lat == 90:
        origin_lat = attributes.get("MOAD_CEN_LAT", truelat1)
        centre_lat = origin_lat if abs(origin_lat) < 90 else truelat1
        centre_lon = stand_lon if abs(stand_lon - centre_lon) < 20 else round(centre_lon)
    truelat2 = attributes.get("TRUELAT2", truelat1)
    return Projection(kind, truelat1, truelat2, stand_lon, centre_lat, centre_lon, pole_lat)


def _placed(plain: Grid, attributes: dict[str, float], lat: np.ndarray, lon: np.ndarray) -> tuple[Grid, str]:
    """Anchor the projection on the first cell, as the Fitch scheme does, and check it over the grid."""
    if attributes.get("MAP_PROJ") not in NAMES:
        return (
            plain,
            f"its projection (MAP_PROJ = {attributes.get('MAP_PROJ', 'absent')}) is not one of WRF's",
        )
    middle = (plain.ny // 2, plain.nx // 2)
    try:
        projection = _projection(attributes, float(lat[middle]), float(lon[middle]))
        x0, y0 = projection.forward(lat[0, 0], lon[0, 0])
    except (KeyError, pyproj.exceptions.CRSError):
        return plain, "its attributes TRUELAT1, TRUELAT2 and STAND_LON do not make a projection"
    grid = Grid(projection, plain.nx, plain.ny, plain.dx, plain.dy, float(x0), float(y0))
    j, i = np.meshgrid(*(np.linspace(0, size - 1, _SAMPLES).round().astype(int) for size in grid.shape))
    found_j, found_i = grid.index(lat[j, i], lon[j, i])
    miss = np.hypot((found_j - j) * grid.dy, (found_i - i) * grid.dx).max()
    if not miss <= max(_SLACK_CELLS * grid.dx, _SLACK_METRES):
        return plain, f"its {projection.name} projection and DX miss its own XLAT and XLONG by {miss:,.0f} m"
    return grid, ""


def read_geography(path: Path, contents: Contents) -> Geography:
    """The grid of a file, in its first frame."""
    attributes = dict(contents.attributes)
    if not attributes.get("DX", 0) > 0:
        raise WrfpostError(
            f"{path}: lacks the global attribute DX. Keep the attributes when cutting WRF output."
        )
    dx, dy = attributes["DX"], attributes.get("DY") or attributes["DX"]
    plain = Grid(None, contents.nx, contents.ny, dx, dy, dx / 2, dy / 2)
    companion = _companion(path, contents)
    with open_store(path) as store:
        cut = read_cut(store)
        height_levels = read_height_levels(store)
    with open_store(path if contents.corner or not companion else Path(companion)) as store:
        lat, lon = static_field(store, LATITUDE), static_field(store, LONGITUDE)
    uniform = lat is not None and lon is not None and lat.size > 1 and np.ptp(lat) == np.ptp(lon) == 0
    if attributes.get("MAP_PROJ") == 0 or uniform:  # idealised
        return Geography(plain, "", companion, cut, height_levels)
    if lat is None or lon is None:
        fault = f"it lacks XLAT and XLONG, and no wrfinput_d{contents.domain:02} or wrfout lies beside it"
        return Geography(plain, fault, companion, cut, height_levels)
    return Geography(*_placed(plain, attributes, lat, lon), companion, cut, height_levels)
