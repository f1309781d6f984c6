"""Linear interpolation between model levels, whose heights differ from column to column."""

from collections.abc import Collection, Sequence

import numpy as np


def trim(heights: np.ndarray, low: float, high: float) -> slice:
    """The fewest levels, and at least two, that still enclose `low` and `high` in every column."""
    start, stop = 0, len(heights)
    while stop - start > 2 and heights[start + 1].max() <= low:
        start += 1
    while stop - start > 2 and heights[stop - 2].min() >= high:
        stop -= 1
    return slice(start, stop)


def _weights(heights: np.ndarray, target: float) -> np.ndarray:
    """Each level's weight in each column: zero for all but the two that enclose the target."""
    passed = np.float32(target) - heights[:-1]
    passed /= heights[1:] - heights[:-1]
    np.clip(passed, 0, 1, out=passed)
    weights = np.empty_like(heights)
    weights[0], weights[1:] = 1, passed
    weights[:-1] -= passed
    return weights


def interpolate(
    heights: np.ndarray, fields: Collection[np.ndarray], targets: Sequence[float]
) -> list[np.ndarray]:
    """Each field at each target height, with levels and then targets along the first axis.

    A target on a level gets that level's own value. Every target must lie within the levels.
    """
    results = [np.empty((len(targets), *heights.shape[1:]), np.float32) for _ in fields]
    for number, target in enumerate(targets):
        near = trim(heights, target, target) if len(targets) > 1 else slice(None)
        weights = _weights(heights[near], target)
        for field, result in zip(fields, results, strict=True):
            np.sum(weights * field[near], axis=0, out=result[number])
    return results
