"""Farms that stand so close that they act as one."""

from collections.abc import Sequence

import numpy as np

from wrfpost.core.ground import in_space
from wrfpost.layouts.layout import Farm


def touching_groups(farms: Sequence[Farm], reach: float) -> list[list[Farm]]:
    """The farms in groups, such that no turbine is within `reach` metres of one in another group."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    trees = [KDTree(in_space(farm.lat, farm.lon)) for farm in farms]
    touch = np.array([[one.count_neighbors(other, reach) > 0 for other in trees] for one in trees])
    labels = connected_components(touch, directed=False)[1]
    return [
        [farm for farm, own in zip(farms, labels, strict=True) if own == label]
        for label in dict.fromkeys(labels)
    ]
