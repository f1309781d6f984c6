"""How far a wake reaches: its area, the patches that touch a farm, and its length along a line."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from wrfpost.analysis.wakes.deficit import in_wake
from wrfpost.core.defaults import DEFICIT, EDGE_CELLS
from wrfpost.core.errors import WrfpostError
from wrfpost.core.grid import nearest
from wrfpost.core.variables import Variable

_STEP = 0.125  # cells between the points of a transect
_NEIGHBOURS = np.ones((3, 3), bool)


def inner_cells(shape: tuple[int, ...], edge_cells: int) -> np.ndarray:
    """The cells that are left once `edge_cells` are taken from each side."""
    if edge_cells < 0 or 2 * edge_cells >= min(shape):
        raise WrfpostError(
            f"edge_cells is {edge_cells}, which leaves nothing of a grid of {shape[1]} × {shape[0]} cells. "
            f"Give 0 to {(min(shape) - 1) // 2}."
        )
    inner = np.zeros(shape, bool)
    inner[edge_cells : shape[0] - edge_cells, edge_cells : shape[1] - edge_cells] = True
    return inner


def area_of(cells: np.ndarray, cell_area: Any, edge_cells: int) -> np.ndarray:
    """The area of the true cells of each map, outside the edge buffer. y and x are the last axes."""
    counted = np.where(inner_cells(cells.shape[-2:], edge_cells), cell_area, 0.0)
    return np.einsum("...ij,...ij->...", cells, counted)


def wake_area(
    deficit: Any, cell_area: Any = None, *, threshold: float = DEFICIT, edge_cells: int = EDGE_CELLS
) -> Any:
    """The area of a wake in km². It is NaN for a map that has no values.

    Parameters
    ----------
    deficit : xarray.DataArray or numpy.ndarray
        With the dimensions y and x, and any others, such as time. It may be backed by dask.
        In a plain array, y and x are the last two axes.
    cell_area : array_like or float, optional
        In km². By default the coordinate `cell_area`, which `open_wrfout` and fields.nc have.
    threshold : float
        In the deficit's own unit: 0.05 for the relative deficit, or 0.5 for a difference in m/s.
    edge_cells : int
        Cells left out on each side, where the boundaries damp the wake.

    Notes
    -----
    The sum of the areas of the cells whose deficit is at or below −`threshold` (Pryor and Barthelmie 2024).

    Examples
    --------
    >>> import numpy as np, wrfpost
    >>> float(wrfpost.wake_area(np.array([[-0.2, -0.05, -0.01]]), 4.0, edge_cells=0))
    8.0
    """
    if cell_area is None and "cell_area" not in getattr(deficit, "coords", ()):
        raise WrfpostError("The deficit has no coordinate cell_area. Pass the cells' area in km².")

    def measure(maps: np.ndarray, areas: Any) -> Any:
        area = area_of(in_wake(maps, threshold), areas, edge_cells)
        return np.where(np.isnan(maps).all(axis=(-2, -1)), np.nan, area)[()]

    if isinstance(deficit, np.ndarray):
        return measure(deficit, cell_area)
    import xarray as xr

    inner = xr.DataArray(inner_cells((deficit.sizes["y"], deficit.sizes["x"]), edge_cells), dims=("y", "x"))
    area = xr.apply_ufunc(
        measure,
        deficit.chunk(y=-1, x=-1) if deficit.chunks else deficit,
        (inner * (deficit["cell_area"] if cell_area is None else cell_area)).compute(),
        input_core_dims=[["y", "x"]] * 2,
        join="inner",
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    return Variable("wake_area", "km2", "area of the wake").label(area)


def patches(wake: np.ndarray) -> np.ndarray:
    """Number the connected patches of a map from 1. Cells that meet at a corner are connected."""
    numbered = np.zeros(wake.shape, np.intp)
    rows, columns = np.flatnonzero(wake.any(axis=1)), np.flatnonzero(wake.any(axis=0))
    if rows.size:  # A wake often fills little of its map.
        box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        numbered[box] = ndimage.label(wake[box], _NEIGHBOURS)[0]
    return numbered


def touching(numbered: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The cells of the patches that overlap `reach`, which is a footprint that `reach_of` has widened."""
    touches = np.zeros(numbered.max() + 1, bool)
    touches[numbered[reach]] = True
    touches[0] = False
    return touches.take(numbered)


def reach_of(footprint: np.ndarray) -> np.ndarray:
    """A footprint with the cells that adjoin it."""
    wide = np.pad(np.asarray(footprint, bool), 1)
    wide = wide[:-2] | wide[1:-1] | wide[2:]
    return wide[:, :-2] | wide[:, 1:-1] | wide[:, 2:]


def reaches_edge(wake: np.ndarray, inner: np.ndarray) -> bool:
    """Whether a wake holds any of the outermost cells that count."""
    return bool((wake & inner & ~ndimage.binary_erosion(inner)).any())


def transect(
    shape: tuple[int, ...], through: np.ndarray, towards: float, aspect: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Points across the grid on a line: their distance from `through` in cell widths, and their (j, i).

    `towards` is in degrees clockwise from the grid's y axis, and `aspect` is a cell's width over its height.
    """
    reach = np.ceil(np.hypot(shape[0] / aspect, shape[1]))
    distance = np.arange(-reach, reach, _STEP)
    points = through + distance[:, None] * [np.cos(np.radians(towards)) * aspect, np.sin(np.radians(towards))]
    inside = ((points >= 0) & (points <= np.array(shape) - 1)).all(axis=1)
    return distance[inside], points[inside]


class WakeLength(NamedTuple):
    """The length is a lower bound if the wake goes on where the line leaves the map, or meets a farm."""

    length: float
    reaches_edge: bool
    meets_farm: bool = False


NO_LENGTH = WakeLength(np.nan, False)


def wake_length(
    deficit: np.ndarray,
    threshold: float,
    footprint: np.ndarray,
    inner: np.ndarray,
    line: tuple[np.ndarray, np.ndarray],
    neighbours: np.ndarray | None = None,
    aspect: float = 1.0,
    others: np.ndarray | None = None,
) -> WakeLength:
    """Cell widths along a line, from the footprint's downwind edge to the end of its own wake.

    That is the first stretch that meets the threshold and lies in a patch that touches the footprint. It
    ends where the air has recovered, or at the cells of `others`. The length is NaN for a line that misses
    the footprint, or that leaves the `inner` cells before it leaves the footprint.

    A line that threads between farms stays in the wakes of those beside it. So the length is at most the
    distance back from its end to the nearest upwind cell of `neighbours`. `aspect` is as for `transect`.
    """
    distance, points = line
    cells = tuple(nearest(points).T)
    if not footprint[cells].any():
        return NO_LENGTH
    edge = distance[footprint[cells]].max()
    behind = (distance > edge) & inner[cells]
    if not behind.any():
        return WakeLength(np.nan, True)
    along_line = ndimage.map_coordinates(np.nan_to_num(deficit), points.T, order=1)
    meets = behind & in_wake(along_line.round(12), threshold)
    at_farm = (
        np.zeros(distance.size, bool) if others is None else np.logical_or.accumulate(behind & others[cells])
    )
    stretches, _ = ndimage.label(meets & ~at_farm)
    is_own = touching(patches(in_wake(deficit, threshold) & inner), reach_of(footprint))[cells]
    own_stretches = stretches[is_own & (stretches > 0)]
    if not own_stretches.size:
        return WakeLength(0.0, False, bool((meets & at_farm)[behind][0]))
    end = np.flatnonzero(stretches == own_stretches[0])[-1]
    length = distance[end] - edge
    if neighbours is not None:
        back = (np.argwhere(neighbours) - points[end]) / [aspect, 1]
        upwind = back @ ((points[-1] - points[0]) / [aspect, 1]) < 0
        length = np.clip(np.hypot(*back[upwind].T) - 0.5, 0, None).min(initial=length)
    is_last = end == np.flatnonzero(behind)[-1]
    return WakeLength(float(length), bool(is_last), not is_last and bool(at_farm[end + 1]))
