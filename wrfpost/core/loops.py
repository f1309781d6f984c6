"""Compiled twins of the functions that `core.compiled.has_loop` marks. Each makes one pass where NumPy
makes several, in the same order of arithmetic, so that no bit of a result depends on which of them ran.

Those named `*_as_stored` do the same work straight from a classic file, or from the four chunks in which WRF
compresses a frame. They take one level at a time, which stays in the processor's cache, and give None if they
meet a zero.
"""

import os
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError("Uncompiled, these loops are far slower than NumPy.")

Ranged = tuple[np.ndarray, np.ndarray]

_HALF = np.float32(0.5)
_ZERO = np.float32(0)
_ONE = np.float32(1)
_CELLS_AT_ONCE = 16_000
_SAMPLE_STEP = 128  # values: a hole that the readers would refuse is longer


def _read(kind: Any, rank: int) -> Any:
    return types.Array(kind, rank, "C", readonly=True)


def _written(kind: Any, rank: int) -> Any:
    return types.Array(kind, rank, "C")


def _compiled(*arguments: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def compile_loop(loop: Callable[..., Any]) -> Callable[..., Any]:
        options = {"nogil": True, "error_model": "numpy"}
        try:
            return numba.njit([arguments], cache=True, **options)(loop)
        except (RuntimeError, OSError):  # There is nowhere to keep the machine code.
            return numba.njit([arguments], **options)(loop)

    return compile_loop


def _by_cell(values: np.ndarray) -> np.ndarray:
    return values.reshape(len(values), -1)


def _words(values: np.ndarray) -> tuple[np.ndarray, bool]:
    """Single-precision values as they lie in memory, and whether their bytes are in the wrong order."""
    return values.view(np.uint32), not values.dtype.isnative


@numba.njit(inline="always")
def _value(word: Any, is_swapped: bool) -> Any:
    turned = np.uint32(word << 24 | (word & 0xFF00) << 8 | (word >> 8) & 0xFF00 | word >> 24)
    return np.uint32(turned if is_swapped else word).view(np.float32)


@numba.njit(inline="always")
def _join(planes: np.ndarray, source: Any, words: np.ndarray, target: Any, stop: Any) -> Any:
    """Put part of a chunk's level, from (level, y, x), in its place on (y, x). Gives the least word.

    Unsigned indices cannot count from the end, so the processor can take many at once.
    """
    level, first, column = source[0], np.uint64(source[2]), np.uint64(target[1])
    least = np.uint32(1)
    for j in range(stop[0] - target[0]):
        row = source[1] + j
        for i in range(np.uint64(stop[1] - target[1])):
            word = np.uint32(
                planes[0, level, row, first + i]
                | planes[1, level, row, first + i] << 8
                | planes[2, level, row, first + i] << 16
                | planes[3, level, row, first + i] << 24
            )
            words[target[0] + j, column + i] = word
            least = min(least, word)
    return least


@_compiled(_read(types.uint8, 4), _written(types.uint32, 3), *[types.UniTuple(types.int64, 3)] * 3)
def _unshuffle(planes: np.ndarray, words: np.ndarray, source: Any, target: Any, stop: Any) -> None:
    for k in range(stop[0] - target[0]):
        _join(planes, (source[0] + k, *source[1:]), words[target[0] + k], target[1:], stop[1:])


def unshuffle(planes: np.ndarray, values: np.ndarray, source: Any, target: Any) -> None:
    starts = [(box[0].start, box[1].start, box[2].start) for box in (source, target)]
    _unshuffle(planes, values.view(np.uint32)[..., 0], *starts, tuple(part.stop for part in target))


@_compiled(_read(types.int32, 1), _written(types.int32, 1))
def _ends(bits: np.ndarray, ends: np.ndarray) -> None:
    """The least and the greatest value. They are compared as integers, which the processor does many at once.

    With the bits of negative values flipped, integers are in the order of the numbers, and NaN at either end.
    """
    least = np.int32(2**31 - 1)
    greatest = np.int32(-(2**31))
    for n in range(bits.size):
        rank = np.int32(bits[n] ^ (bits[n] >> 31) & 0x7FFFFFFF)
        least = min(least, rank)
        greatest = max(greatest, rank)
    ends[0] = least ^ (least >> 31) & 0x7FFFFFFF
    ends[1] = greatest ^ (greatest >> 31) & 0x7FFFFFFF


@_compiled(*[_read(types.uint32, 3), types.boolean] * 2, _written(types.float32, 3), _written(types.int32, 2))
def _speed(
    u: np.ndarray, turn_u: bool, v: np.ndarray, turn_v: bool, speed: np.ndarray, ends: np.ndarray
) -> None:
    for k in range(speed.shape[0]):
        for j in range(speed.shape[1]):
            for i in range(speed.shape[2]):
                along_x = _value(u[k, j, i], turn_u) + _value(u[k, j, i + 1], turn_u)
                along_y = _value(v[k, j, i], turn_v) + _value(v[k, j + 1, i], turn_v)
                speed[k, j, i] = np.sqrt(along_x * along_x + along_y * along_y) * _HALF
        _ends(speed[k].reshape(-1).view(np.int32), ends[k])


def staggered_speed(u: np.ndarray, v: np.ndarray) -> Ranged:
    speed = np.empty((*u.shape[:2], v.shape[2]), np.float32)
    ends = np.empty((len(speed), 2), np.int32)
    _speed(*_words(u), *_words(v), speed, ends)
    return speed, ends.view(np.float32)


@_compiled(
    _read(types.uint32, 2),
    types.boolean,
    types.float32,
    _read(types.float32, 2),
    _written(types.float32, 2),
    _written(types.int32, 2),
)
def _heights(
    faces: np.ndarray, turn: bool, factor: float, base: np.ndarray, heights: np.ndarray, ends: np.ndarray
) -> None:
    for k in range(heights.shape[0]):
        for n in range(heights.shape[1]):
            heights[k, n] = (_value(faces[k, n], turn) + _value(faces[k + 1, n], turn)) * factor + base[k, n]
        _ends(heights[k].view(np.int32), ends[k])


def level_heights(faces: np.ndarray, factor: float, base: np.ndarray) -> Ranged:
    heights = np.empty_like(base)
    ends = np.empty((len(base), 2), np.int32)
    _heights(*_words(_by_cell(faces)), factor, _by_cell(base), _by_cell(heights), ends)
    return heights, ends.view(np.float32)


_STORED = types.Tuple((types.int64, types.int64, types.UniTuple(_read(types.uint8, 4), 4)))
_pread: Any = (
    types.ExternalFunction("pread", types.intp(types.intc, types.voidptr, types.uintp, types.int64))
    if hasattr(os, "pread")
    else numba.njit(lambda _file, _place, _size, _offset: -1)
)


@_compiled(_STORED, types.int64, _written(types.uint32, 2), types.boolean)
def _level(stored: Any, k: int, words: np.ndarray, may_be_zero: bool) -> bool:
    """Fetch one level, and tell whether it is beyond doubt."""
    file, offset, quarters = stored
    if file >= 0:
        size = 4 * words.size
        is_whole = _pread(file, words.ctypes, size, offset + k * size) == size
        return is_whole and (may_be_zero or bool(words.reshape(-1)[::_SAMPLE_STEP].all()))
    least = np.uint32(1)
    _, _, height, width = quarters[0].shape
    for n in range(4):
        j, i = n // 2 * height, n % 2 * width
        stop = min(j + height, words.shape[0]), min(i + width, words.shape[1])
        least = min(least, _join(quarters[n], (k, 0, 0), words, (j, i), stop))
    return may_be_zero or bool(least)


@_compiled(*[_STORED] * 2, types.int64, _written(types.float32, 3), _written(types.int32, 2))
def _speed_as_stored(u: Any, v: Any, first: int, speed: np.ndarray, ends: np.ndarray) -> bool:
    _, ny, nx = speed.shape
    along_x = np.empty((1, ny, nx + 1), np.uint32)
    along_y = np.empty((1, ny + 1, nx), np.uint32)
    for k in range(len(speed)):
        if not (_level(u, first + k, along_x[0], False) and _level(v, first + k, along_y[0], False)):
            return False
        _speed(along_x, u[0] >= 0, along_y, v[0] >= 0, speed[k : k + 1], ends[k : k + 1])
    return True


def speed_as_stored(u: Any, v: Any, first: int, shape: tuple[int, ...]) -> Ranged | None:
    speed = np.empty(shape, np.float32)
    ends = np.empty((len(speed), 2), np.int32)
    is_done = _speed_as_stored(tuple(u), tuple(v), first, speed, ends)
    return (speed, ends.view(np.float32)) if is_done else None


@_compiled(
    _STORED,
    types.int64,
    types.float32,
    _read(types.float32, 3),
    _written(types.float32, 3),
    _written(types.int32, 2),
)
def _heights_as_stored(
    stored: Any, first: int, factor: float, base: np.ndarray, heights: np.ndarray, ends: np.ndarray
) -> bool:
    faces = np.empty((2, *base.shape[1:]), np.uint32)  # in either order, as only their sum counts
    if not _level(stored, first, faces[1], first == 0):
        return False
    for k in range(len(base)):
        if not _level(stored, first + k + 1, faces[k % 2], False):
            return False
        row = base[k].reshape(1, -1), heights[k].reshape(1, -1), ends[k : k + 1]
        _heights(faces.reshape(2, -1), stored[0] >= 0, factor, *row)
    return True


def heights_as_stored(stored: Any, first: int, factor: float, base: np.ndarray) -> Ranged | None:
    heights = np.empty_like(base)
    ends = np.empty((len(base), 2), np.int32)
    is_done = _heights_as_stored(tuple(stored), first, factor, base, heights, ends)
    return (heights, ends.view(np.float32)) if is_done else None


@_compiled(_read(types.float32, 2), _read(types.float32, 2), types.float32, _written(types.float32, 1))
def _at_height(heights: np.ndarray, field: np.ndarray, target: float, found: np.ndarray) -> None:
    last = len(heights) - 1
    reached = np.empty(_CELLS_AT_ONCE, np.float32)
    for start in range(0, found.size, _CELLS_AT_ONCE):
        total = found[start : start + _CELLS_AT_ONCE]
        total[:] = _ZERO
        reached[:] = _ONE
        for k in range(last):
            lower = heights[k, start:]
            upper = heights[k + 1, start:]
            values = field[k, start:]
            for n in range(total.size):
                passed = min(max((target - lower[n]) / (upper[n] - lower[n]), _ZERO), _ONE)
                total[n] += (reached[n] - passed) * values[n]
                reached[n] = passed
        values = field[last, start:]
        for n in range(total.size):
            total[n] += reached[n] * values[n]


def at_height(heights: np.ndarray, field: np.ndarray, target: float, found: np.ndarray) -> None:
    _at_height(_by_cell(heights), _by_cell(field), target, found.reshape(-1))


@_compiled(_written(types.float32, 2), _read(types.float32, 2), _read(types.float32, 2), types.float32)
def _jet_features(found: np.ndarray, speeds: np.ndarray, heights: np.ndarray, top: float) -> None:
    core_height = np.empty(_CELLS_AT_ONCE, np.float32)
    core_speed = np.empty(_CELLS_AT_ONCE, np.float32)
    least = np.empty(_CELLS_AT_ONCE, np.float32)
    below = np.empty(_CELLS_AT_ONCE, np.float32)
    above = np.empty(_CELLS_AT_ONCE, np.float32)
    for start in range(0, found.shape[1], _CELLS_AT_ONCE):
        count = min(_CELLS_AT_ONCE, found.shape[1] - start)
        base_speed = speeds[0, start:]
        base_height = heights[0, start:]
        for n in range(count):
            core_height[n] = base_height[n]
            core_speed[n] = least[n] = below[n] = above[n] = base_speed[n]
        for k in range(1, len(speeds)):
            speed = speeds[k, start:]
            height = heights[k, start:]
            for n in range(count):
                # Everything is loaded before any choice, so that the loop has no branches.
                value = speed[n]
                level = height[n]
                fastest = core_speed[n]
                its_height = core_height[n]
                under = below[n]
                # A level above the window takes the core's speed, which changes nothing.
                value = value if level <= top else fastest
                slowest = min(least[n], value)
                over = min(above[n], value)
                is_core = value > fastest
                least[n] = slowest
                below[n] = slowest if is_core else under
                above[n] = value if is_core else over
                core_height[n] = level if is_core else its_height
                core_speed[n] = max(fastest, value)
        rows = found[0, start:], found[1, start:], found[2, start:], found[3, start:]
        for n in range(count):
            rows[0][n] = core_height[n]
            rows[1][n] = core_speed[n]
            rows[2][n] = core_speed[n] - max(below[n], above[n])
            rows[3][n] = (core_speed[n] - base_speed[n]) / max(
                core_height[n] - base_height[n], np.float32(1e-6)
            )


def whole_profile_features(found: np.ndarray, speeds: np.ndarray, heights: np.ndarray, top: float) -> None:
    _jet_features(found, speeds, heights, top)
