"""Farms that are known only by their turbines: which turbines belong together, and their outlines."""

from collections.abc import Sequence

import numpy as np
import shapely

from wrfpost.core.ground import Ground, in_space
from wrfpost.core.outline import Outline

_GAP = 3.0  # usual spacings
_LONE_SPACING = 1000.0  # m, for a turbine with no neighbour
_WIDEST_SPACING = 5000.0  # m


def nearest_neighbours(lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance in m from each turbine to the nearest other, and that one's index."""
    from scipy.spatial import KDTree

    points = in_space(lat, lon)
    distance, index = KDTree(points).query(points, k=2)
    return distance[:, 1], np.where(index[:, 1] == np.arange(len(points)), index[:, 0], index[:, 1])


def usual_spacing(lat: np.ndarray, lon: np.ndarray) -> float:
    """The median distance in m between neighbouring places; 1 km where no turbine has a neighbour."""
    return spacing_of(in_space(lat, lon))


def _pairs_within(points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point, each other one within reach, and their distance.

    Every study asks, and SciPy's tree takes longer to load than a small one takes to read its runs.
    """
    flat = points[:, :2]  # Those within reach in space are so in a view from above, too.
    squares = shapely.box(*(flat - reach).T, *(flat + reach).T)
    here, other = shapely.STRtree(shapely.points(flat)).query(squares)
    distance = np.linalg.norm(points[here] - points[other], axis=1)
    near = (distance <= reach) & (here != other)
    return here[near], other[near], distance[near]


def spacing_of(points: np.ndarray) -> float:
    """`usual_spacing` for points whose coordinates are in m."""
    distinct = np.unique(points, axis=0)
    here, _, distance = _pairs_within(distinct, _WIDEST_SPACING)
    nearest = np.full(len(distinct), _WIDEST_SPACING)
    np.minimum.at(nearest, here, distance)
    near = nearest[nearest < _WIDEST_SPACING]
    return float(np.median(near)) if near.size else _LONE_SPACING


def cluster_turbines(lat: np.ndarray, lon: np.ndarray, spacing: float | None = None) -> np.ndarray:
    """Number groups of turbines from 0, in order of first appearance. Three spacings (m) part them."""
    here, other, _ = _pairs_within(in_space(lat, lon), _GAP * (spacing or usual_spacing(lat, lon)))
    first = np.arange(lat.size)  # the first turbine of each one's group, as far as is known
    while (first[here] != first[other]).any():
        np.minimum.at(first, first[here], first[other])
        while (first != first[first]).any():
            first = first[first]
    return np.unique(first, return_inverse=True)[1]


def outlines_around(lat: np.ndarray, lon: np.ndarray, farms: Sequence[str]) -> list[Outline]:
    """Draw each farm's convex hull, half its usual spacing beyond its turbines.

    Where hulls overlap, each place goes to the farm of the nearest turbine.
    """
    names, labels = list(dict.fromkeys(farms)), np.array(farms)
    grounds, hulls = [], []
    for name in names:
        own = lat[labels == name], lon[labels == name]
        grounds.append(ground := Ground.around(*own))
        hull = shapely.multipoints(np.column_stack(ground.forward(*own))).convex_hull
        margin = usual_spacing(*own) / 2
        hulls.append(
            ground.lift(hull.buffer(margin, cap_style="square", join_style="mitre", mitre_limit=1.5))
        )
    tree = shapely.STRtree(hulls)
    outlines = []
    for name, ground, hull in zip(names, grounds, hulls, strict=True):
        rivals = tree.query(hull, "intersects")
        if rivals.size > 1:
            near = np.isin(labels, [names[rival] for rival in rivals])
            points, first = np.unique(
                np.column_stack(ground.forward(lat[near], lon[near])), axis=0, return_index=True
            )
            flat = ground.flatten(hull)
            cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=flat, ordered=True)
            theirs = shapely.union_all(shapely.get_parts(cells)[labels[near][first] != name])
            shared = ground.flatten(shapely.union_all([hulls[n] for n in rivals if names[n] != name]))
            # Shrinking and growing again drops the slivers that the cut leaves.
            kept = flat.difference(theirs.intersection(shared.buffer(1))).buffer(-0.1, join_style="mitre")
            hull = ground.lift(kept.buffer(0.1, join_style="mitre"))
        outlines.append(Outline(name, hull))
    return outlines
