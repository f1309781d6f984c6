"""Gross and net power of farms by an engineering wake model, for a series of free-stream winds."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from wrfpost.analysis.engineering.pywake import WakeArray, WakeModel, require_pywake
from wrfpost.core.ground import Ground
from wrfpost.core.progress import progress
from wrfpost.core.turbine import CurveRule, Turbine

__all__ = ["WakeModel", "engineering_power", "estimate_seconds", "require_pywake"]

DIRECTION_STEP = 3.0  # degrees
MOST_DIRECT_FRAMES = 1000  # beyond this, bins are less work
_SPEED_STEP = 1.0  # m/s
_STEP_SHARE = 0.08  # of the speed, in strong wind, where wakes change slowly
_STEEP_THRUST = 0.05  # the fall of the thrust coefficient over one step
_VALUES_PER_PIECE = 2_000_000
_SECONDS_PER_PAIR = {"bastankhah": 45e-9, "turbopark": 500e-9}  # and flow case, on one core

# Frames, their weights, and waked over free speed on (turbine, frame). Each frame's weights sum to one.
Piece = tuple[np.ndarray, np.ndarray, np.ndarray]


def engineering_power(
    lat: ArrayLike,
    lon: ArrayLike,
    turbines: Sequence[Turbine],
    farms: Sequence[str],
    speed: ArrayLike,
    direction: ArrayLike,
    *,
    height: float,
    model: WakeModel | str = "bastankhah",
    rule: CurveRule = "linear",
    binned: bool | None = None,
    weights: ArrayLike | None = None,
    ground: Ground | None = None,
) -> xr.Dataset:
    """Each farm's power with and without wakes, in a wind that is the same everywhere.

    PyWake gives only each turbine's share of the free speed. Gross and net power are then read from
    the same curve by the same rule, so a turbine in no wake loses exactly nothing.

    Parameters
    ----------
    lat, lon, turbines, farms
        For each turbine: its place in degrees, its type and the name of its farm.
    speed, direction
        For each frame: the free stream in m/s at `height` (m), and where it comes from (degrees).
    binned
        Run PyWake on a grid of directions and speeds and interpolate, instead of running each frame.
        By default, for over 1,000 frames.
    weights
        Of the frames in the means for each turbine. By default they are equal.
    ground
        The projection, whose north the directions are from. Results that are to be compared need the same.

    Returns
    -------
    xarray.Dataset
        `gross_mw` and `net_mw` on (time, farm), NaN where the wind is missing; the means
        `turbine_gross_mw` and `turbine_net_mw` on (turbine); and the attribute `binned`.
    """
    speed, direction = np.asarray(speed, float), np.asarray(direction, float) % 360
    model = WakeModel(model) if isinstance(model, str) else model
    array = WakeArray(*(ground or Ground.around(lat, lon)).forward(lat, lon), turbines, height, model)
    codes, names = pd.factorize(np.asarray(farms, object))
    member = (codes[:, None] == np.arange(len(names))).astype(float)
    known = np.isfinite(speed) & np.isfinite(direction)
    weights = known * (1.0 if weights is None else np.asarray(weights, float))
    weights = weights / (weights.sum() or np.nan)

    free = np.array([t.power(speed * f, rule) for t, f in zip(array.kinds, array.hub_factor, strict=True)]).T
    free = np.where(known[:, None], free, 0) / 1000
    gross = free @ (np.arange(len(array.kinds))[:, None] == array.kind).dot(member)
    running = np.flatnonzero(known & (speed > _cut_in(array)))
    binned = running.size > MOST_DIRECT_FRAMES if binned is None else binned
    lost, turbine_lost = np.zeros_like(gross), np.zeros(codes.size)
    for frames, share, ratio in (_by_bins if binned else _by_frames)(array, speed, direction, running):
        loss = (free[frames].T[array.kind] - _power_mw(array, speed[frames], ratio, rule)) * share
        lost[frames] += loss.T @ member
        turbine_lost += loss @ weights[frames]

    gross[~known] = np.nan
    turbine_gross = (weights @ free)[array.kind]
    return xr.Dataset(
        {
            "gross_mw": (("time", "farm"), gross),
            "net_mw": (("time", "farm"), np.maximum(gross - lost, 0)),
            "turbine_gross_mw": ("turbine", turbine_gross),
            "turbine_net_mw": ("turbine", turbine_gross - turbine_lost),
        },
        coords={"farm": list(names)},
        attrs={"binned": int(binned)},
    )


def _cut_in(array: WakeArray) -> float:
    """The free-stream speed up to which every turbine stands still."""
    return min(t.speed[0] / factor for t, factor in zip(array.kinds, array.hub_factor, strict=True))


def _power_mw(array: WakeArray, speed: np.ndarray, ratio: np.ndarray, rule: CurveRule) -> np.ndarray:
    power = np.empty_like(ratio)
    for number, (turbine, factor) in enumerate(zip(array.kinds, array.hub_factor, strict=True)):
        own = array.kind == number
        power[own] = turbine.power(ratio[own] * (speed * factor), rule) / 1000
    return power


def _batches(items: np.ndarray, size: int) -> list[np.ndarray]:
    return [items[start : start + size] for start in range(0, items.size, size)]


def _in_progress(array: WakeArray, batches: list[np.ndarray]) -> Iterator[np.ndarray]:
    return progress(batches, f"Wakes of {array.x.size:,} turbines", len(batches))


def _by_frames(
    array: WakeArray, speed: np.ndarray, direction: np.ndarray, frames: np.ndarray
) -> Iterator[Piece]:
    for part in _in_progress(array, _batches(frames, array.directions_per_call(1))):
        yield part, np.ones(part.size), array.ratio_of_frames(direction[part], speed[part])


def _speed_nodes(array: WakeArray, highest: float) -> np.ndarray:
    """Speeds from cut-in upwards, twice as dense where a turbine's thrust falls steeply."""
    nodes = [_cut_in(array) + 0.01]
    while len(nodes) < 2 or nodes[-1] < highest:
        step = max(_SPEED_STEP, _STEP_SHARE * nodes[-1])
        around = np.outer(array.hub_factor, [nodes[-1], nodes[-1] + step])
        fall = max(-np.diff(t.thrust(speeds))[0] for t, speeds in zip(array.kinds, around, strict=True))
        nodes.append(nodes[-1] + (step / 2 if fall > _STEEP_THRUST else step))
    return np.array(nodes)


def _by_bins(
    array: WakeArray, speed: np.ndarray, direction: np.ndarray, frames: np.ndarray
) -> Iterator[Piece]:
    """Share each frame between two directions, and at each interpolate the speed ratio between two speeds.

    The ratio is smooth in speed where power is not, so the curve is still read at each frame's own speed.
    """
    if not frames.size:
        return
    storm = 1.3 * max(turbine.speed[-1] for turbine in array.kinds) / array.hub_factor.min()
    nodes = _speed_nodes(array, min(speed[frames].max(), storm))
    place = np.interp(speed[frames], nodes, np.arange(nodes.size))
    below = np.minimum(place.astype(int), nodes.size - 2)
    left, onward = np.divmod(direction[frames] / DIRECTION_STEP, 1)
    sectors = np.concatenate([left, left + 1]).astype(int) % round(360 / DIRECTION_STEP)
    shares = np.concatenate([1 - onward, onward])
    sectors[shares == 0] = -1
    needed = np.unique(sectors[sectors >= 0])
    for batch in _in_progress(array, _batches(needed, array.directions_per_call(nodes.size))):
        used = below[np.flatnonzero(np.isin(sectors, batch)) % frames.size]
        first = used.min()
        grid = array.ratio_on_grid(batch * DIRECTION_STEP, nodes[first : used.max() + 2])
        for sector, ratio in zip(batch, grid.swapaxes(0, 1), strict=True):
            for entries in _batches(np.flatnonzero(sectors == sector), 1 + _VALUES_PER_PIECE // array.x.size):
                rows = entries % frames.size
                low, high = ratio[:, below[rows] - first], ratio[:, below[rows] - first + 1]
                yield frames[rows], shares[entries], low + (high - low) * (place[rows] - below[rows])


def estimate_seconds(turbines: int, frames: int, model: str) -> float:
    """A rough time for `engineering_power` on one core."""
    cases = 1.5 * frames if frames <= MOST_DIRECT_FRAMES else 360 / DIRECTION_STEP * 24
    crowding = _SECONDS_PER_PAIR["bastankhah"] * turbines / 1000  # fewer cases fit in each call
    return turbines**2 / 2 * cases * (_SECONDS_PER_PAIR[model] + crowding) + turbines * frames * 1e-7
