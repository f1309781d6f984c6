"""Fit telescoped domains around farms."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from wrfpost.core.ground import Ground
from wrfpost.core.projection import Projection
from wrfpost.layouts.layout import Farm
from wrfpost.namelists.case.settings import DomainChoice
from wrfpost.namelists.geometry import NEST_KEYS, PROJECTIONS, Domains, Nest, domains_of

_TROPICS = 20  # degrees of latitude
_POLAR_CAP = 70
_LEAST_PARENT = 100  # cells a side; in fewer, the boundaries leave a parent little weather of its own
_WIDEST_PARENT = 3_000_000.0  # m; a coarse parent is not grown beyond this
_LEAST_PADDING = 20  # cells of a parent on each side of its nest


def _map_keys(lat: np.ndarray, lon: np.ndarray) -> dict[str, Any]:
    """A conformal map that is true, and points north, near the middle of the farms."""
    middle = Ground.around(lat, lon)
    kind = (
        "mercator" if abs(middle.lat) < _TROPICS else "lambert" if abs(middle.lat) < _POLAR_CAP else "polar"
    )
    true = round(float(middle.lat), 2)
    stand_lon = round((float(middle.lon) + 180) % 360 - 180, 2)
    return {"map_proj": kind, "truelat1": true, "truelat2": true, "stand_lon": stand_lon}


def _cells(inner: float, spacing: Sequence[float], choice: DomainChoice) -> list[int]:
    """Cells along one axis from d01 inwards: each nest fills whole cells of its parent."""
    counts = [inner]
    for ratio, dx in reversed(list(zip(choice.ratios, spacing, strict=False))):
        covered = math.ceil(counts[0] / ratio)
        least = min(_LEAST_PARENT, _WIDEST_PARENT / dx)
        padding = choice.parent_cells or max(_LEAST_PADDING, math.ceil((least - covered) / 2))
        counts[:1] = [covered + 2 * padding, covered * ratio]
    return [math.ceil(count) for count in counts]


def fit_domains(farms: Sequence[Farm], choice: DomainChoice, edge_cells: int) -> Domains:
    """Domains whose innermost holds the farms, a margin for wakes, and the cells that analysis drops."""
    outlines = [shapely.segmentize(farm.outline.geometry, 0.1) for farm in farms]
    points = [shapely.get_coordinates(outlines), *(np.column_stack([farm.lon, farm.lat]) for farm in farms)]
    lon, lat = np.concatenate(points).T
    keys = _map_keys(lat, lon)
    true, stand_lon = keys["truelat1"], keys["stand_lon"]
    projection = Projection(PROJECTIONS[keys["map_proj"]], true, true, stand_lon, true, stand_lon)
    spacing = [choice.dx * math.prod(choice.ratios[n:]) for n in range(len(choice.ratios) + 1)]
    cells, starts, centre = [], [], []
    for along in projection.forward(lat, lon):
        wanted = (np.ptp(along) + 2 * choice.margin) / choice.dx + 2 * edge_cells
        counts = _cells(max(wanted, 10), spacing, choice)
        spare = [counts[n] - counts[n + 1] // ratio for n, ratio in enumerate(choice.ratios)]
        off_centre = sum(count % 2 * dx / 2 for count, dx in zip(spare, spacing, strict=False))
        cells.append(counts)
        starts.append([1, *(count // 2 + 1 for count in spare)])
        centre.append((along.min() + along.max()) / 2 + off_centre)
    ref_lat, ref_lon = (round(float(angle), 5) for angle in projection.inverse(*centre))
    dx = round(spacing[0], 2)
    keys |= {"ref_lat": ref_lat, "ref_lon": ref_lon, "dx": dx, "dy": dx}
    nests = [
        asdict(Nest(max(n, 1), ratio, starts[0][n], starts[1][n], cells[0][n] + 1, cells[1][n] + 1))
        for n, ratio in enumerate([1, *choice.ratios])
    ]
    geogrid = {key: [value] for key, value in keys.items()} | {
        k: [nest[k] for nest in nests] for k in NEST_KEYS
    }
    return domains_of(geogrid, len(nests))
