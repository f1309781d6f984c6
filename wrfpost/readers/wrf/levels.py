"""Arithmetic on model levels, whose heights differ from column to column."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from wrfpost.core.compiled import has_loop


def speed_of_sums(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The speed from the sums of each component on a cell's two sides."""
    squares = u * u
    squares += v * v
    np.sqrt(squares, out=squares)
    squares *= np.float32(0.5)
    return squares


@has_loop
def staggered_speed(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The speed at mass points, from WRF's U and V on (level, y, x)."""
    return speed_of_sums(u[..., :-1] + u[..., 1:], v[:, :-1] + v[:, 1:])


@has_loop
def level_heights(faces: np.ndarray, factor: float, base: np.ndarray) -> np.ndarray:
    """The sum of a field on each level's two faces, times a factor, plus a base."""
    heights = faces[:-1] + faces[1:]
    heights *= factor
    heights += base
    return heights


class LevelRanges(NamedTuple):
    """The least and the greatest height of each level, over all columns."""

    least: np.ndarray
    greatest: np.ndarray

    @classmethod
    def of(cls, heights: np.ndarray) -> "LevelRanges":
        by_level = heights.reshape(len(heights), -1)
        return cls(by_level.min(axis=1), by_level.max(axis=1))

    def enclosing(self, low: float, high: float) -> slice:
        """The fewest levels, and at least two, that still enclose `low` and `high` in every column."""
        start = 0
        stop = len(self.least)
        while stop - start > 2 and self.greatest[start + 1] <= low:
            start += 1
        while stop - start > 2 and self.least[stop - 2] >= high:
            stop -= 1
        return slice(start, stop)


@has_loop
def at_height(heights: np.ndarray, field: np.ndarray, target: float, found: np.ndarray) -> None:
    """Each level's weight in each column is zero, but for the two that enclose the target."""
    passed = np.float32(target) - heights[:-1]
    passed /= heights[1:] - heights[:-1]
    np.clip(passed, 0, 1, out=passed)
    weights = np.empty_like(heights)
    weights[0] = 1
    weights[1:] = passed
    weights[:-1] -= passed
    weights *= field
    np.sum(weights, axis=0, out=found)


def interpolate(
    heights: np.ndarray,
    fields: Collection[np.ndarray],
    targets: Sequence[float],
    ranges: LevelRanges | None = None,
) -> list[np.ndarray]:
    """Each field at each target height, with levels and then targets along the first axis.

    A target on a level gets that level's own value. Every target must lie within the levels.
    """
    results = [np.empty((len(targets), *heights.shape[1:]), np.float32) for _ in fields]
    for number, target in enumerate(targets):
        near = ranges.enclosing(target, target) if ranges else slice(None)
        for field, result in zip(fields, results, strict=True):
            at_height(heights[near], field[near], target, result[number])
    return results
