"""Where WPS and WRF put their domains on the Earth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.grid import Grid
from wrfpost.core.limits import MAX_GRID_CELLS
from wrfpost.core.projection import LAMBERT, MERCATOR, POLAR, Projection
from wrfpost.readers.namelist import Namelist

PROJECTIONS = {"lambert": LAMBERT, "polar": POLAR, "mercator": MERCATOR}
NEST_KEYS = ("parent_id", "parent_grid_ratio", "i_parent_start", "j_parent_start", "e_we", "e_sn")
MAP_KEYS = (
    "map_proj",
    "ref_lat",
    "ref_lon",
    "ref_x",
    "ref_y",
    "truelat1",
    "truelat2",
    "stand_lon",
    "dx",
    "dy",
)


@dataclass(frozen=True)
class Nest:
    """One domain, by WPS's keys. `e_we` and `e_sn` count cell edges."""

    parent_id: int
    parent_grid_ratio: int
    i_parent_start: int
    j_parent_start: int
    e_we: int
    e_sn: int


@dataclass(frozen=True)
class Domains:
    """The keys of &geogrid that fix the outermost grid, and every domain from d01."""

    map_keys: Mapping[str, Any]
    nests: tuple[Nest, ...]

    def grids(self) -> list[Grid]:
        keys, outer = self.map_keys, self.nests[0]
        projection = _projection(
            PROJECTIONS[keys["map_proj"]],
            keys["truelat1"],
            keys.get("truelat2", keys["truelat1"]),
            keys.get("stand_lon", keys["ref_lon"]),
            keys["ref_lat"],
            keys["ref_lon"],
        )
        x, y = projection.forward(keys["ref_lat"], keys["ref_lon"])
        dx, dy = keys["dx"], keys.get("dy", keys["dx"])
        x0 = float(x) - (keys.get("ref_x", outer.e_we / 2) - 1) * dx
        y0 = float(y) - (keys.get("ref_y", outer.e_sn / 2) - 1) * dy
        grids = [Grid(projection, outer.e_we - 1, outer.e_sn - 1, dx, dy, x0, y0)]
        for nest in self.nests[1:]:
            parent = grids[nest.parent_id - 1]
            dx, dy = parent.dx / nest.parent_grid_ratio, parent.dy / nest.parent_grid_ratio
            x0 = parent.extent[0] + (nest.i_parent_start - 1) * parent.dx + dx / 2
            y0 = parent.extent[2] + (nest.j_parent_start - 1) * parent.dy + dy / 2
            grids.append(Grid(projection, nest.e_we - 1, nest.e_sn - 1, dx, dy, x0, y0))
        return grids


def _projection(kind: int, *angles: float) -> Projection:
    projection = Projection(kind, *angles)
    try:
        placed = bool(np.isfinite(projection.forward(projection.centre_lat, projection.centre_lon)).all())
    except RuntimeError:  # pyproj's errors
        placed = False
    if not placed:
        raise WrfpostError("ref_lat, truelat1 and truelat2 make no projection. Check them.")
    return projection


def _map_keys(geogrid: Mapping[str, list[Any]]) -> dict[str, Any]:
    keys = {key: geogrid[key][0] for key in MAP_KEYS if geogrid.get(key)}
    keys["map_proj"] = str(keys.get("map_proj", "lambert")).lower()
    if keys["map_proj"] not in PROJECTIONS:
        raise WrfpostError(f"WRF places no turbines on '{keys['map_proj']}'. {suggest('', PROJECTIONS)}")
    needed = ["ref_lat", "ref_lon", "truelat1", "dx"] + ["stand_lon"] * (keys["map_proj"] != "mercator")
    needed += ["ref_x", "ref_y"] * ("ref_x" in keys or "ref_y" in keys)
    for key in dict.fromkeys([*needed, *keys]):
        if key != "map_proj" and type(keys.get(key)) not in (int, float):
            raise WrfpostError(f"&geogrid needs a number for {key}.")
    if min(keys["dx"], keys.get("dy", 1)) <= 0:
        raise WrfpostError("&geogrid needs dx and dy above zero.")
    return keys


def domains_of(geogrid: Mapping[str, list[Any]], count: int) -> Domains:
    """The first `count` domains that the keys of &geogrid describe, each key holding a list."""
    nests = []
    for n in range(count):
        given = {key: geogrid[key][n] for key in NEST_KEYS if len(geogrid.get(key, [])) > n}
        if n == 0:
            given |= dict.fromkeys(NEST_KEYS[:4], 1)
        for key in NEST_KEYS:
            if type(given.get(key)) is not int or given[key] < 1:
                raise WrfpostError(f"&geogrid needs a whole number above zero for {key} of d{n + 1:02d}.")
        nest = Nest(**given)
        if n and nest.parent_id > n:
            raise WrfpostError(f"the parent_id of d{n + 1:02d} must name an earlier domain.")
        if nest.e_we * nest.e_sn > MAX_GRID_CELLS:
            raise WrfpostError(f"d{n + 1:02d} has over {MAX_GRID_CELLS:,} cells, which is the limit.")
        nests.append(nest)
    return Domains(_map_keys(geogrid), tuple(nests))


def wps_domains(wps: Namelist, count: int) -> Domains:
    """The first `count` domains of a namelist.wps."""
    return domains_of({key: e.values for (group, key), e in wps.entries.items() if group == "geogrid"}, count)


def header_grid(attributes: Mapping[str, Any]) -> Grid | None:
    """The grid that a WRF or WPS file's global attributes describe, if Fitch can place turbines on it."""
    angles = ("TRUELAT1", "TRUELAT2", "STAND_LON", "CEN_LAT", "CEN_LON")
    try:
        if attributes["MAP_PROJ"] not in PROJECTIONS.values():
            return None
        projection = _projection(attributes["MAP_PROJ"], *(float(attributes[name]) for name in angles))
        nx, ny = (int(attributes[f"{axis}_GRID_DIMENSION"]) - 1 for axis in ("WEST-EAST", "SOUTH-NORTH"))
        dx, dy = float(attributes["DX"]), float(attributes["DY"])
    except (KeyError, TypeError, ValueError):
        return None
    x, y = projection.forward(projection.centre_lat, projection.centre_lon)
    return Grid(projection, nx, ny, dx, dy, float(x) - (nx - 1) * dx / 2, float(y) - (ny - 1) * dy / 2)
