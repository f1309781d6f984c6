"""One colour for one meaning: blue is slower wind, warm is lost energy, and green is a share of the time."""

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.plots.panels import Scale

CONTOUR = "#D55E00"
NO_VALUE = "#c9ccd1"
TOTAL_LOSS = "#7d8895"
INTERNAL_LOSS = "#e9b355"
EXTERNAL_LOSS = "#a8481c"
SHARE = "#3f9b5b"
_MOST_LEVELS = 100


def _from_white(name: str, start: float, end: float) -> Colormap:
    return LinearSegmentedColormap.from_list(name, ["white", *colormaps[name](np.linspace(start, end, 9))])


LOSS_COLOURS = LinearSegmentedColormap.from_list("loss", colormaps["YlOrBr"](np.linspace(0.12, 0.95, 9)))
AMOUNT = colormaps["viridis"]
BOTH_WAYS = LinearSegmentedColormap.from_list(
    "change", [*cm.vik(np.linspace(0.1, 0.4, 4)), "white", *cm.vik(np.linspace(0.6, 0.9, 4))]
)
_COLOURS = {
    "deficit": _from_white("Blues", 0.18, 0.92),
    "less_wind": _from_white("Blues", 0.18, 0.92).reversed(),
    "share": _from_white("YlGn", 0.14, 0.85),
    "shadow": _from_white("YlGn", 0.14, 0.85),
    "loss": LOSS_COLOURS,
    "efficiency": LOSS_COLOURS.reversed(),
    "change": LinearSegmentedColormap.from_list(
        "change", ["#01665e", "#80cdc1", "white", "#c2a5cf", "#6a1f7a"]
    ),
    "increase": LinearSegmentedColormap.from_list("increase", ["white", "#c2a5cf", "#6a1f7a"]),
    "more_deficit": BOTH_WAYS.reversed(),
    "more_loss": BOTH_WAYS,
    "amount": AMOUNT,
}
_SIGNED = ("change", "more_deficit", "more_loss")


def _round_levels(count: int, low: float, top: float) -> np.ndarray:
    return np.asarray(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, top))


def _own_levels(scale: Scale, low: float, top: float) -> tuple[np.ndarray, Any]:
    """Round levels that suit the kind of quantity, and the ends at which values may lie beyond them."""
    count = scale.levels or 10
    if scale.kind in ("share", "shadow"):
        if scale.levels:
            return _round_levels(count, 0, 100), "neither"
        return np.array([0, 0.01 if scale.kind == "shadow" else 5, *range(10, 101, 10)]), "neither"
    if scale.kind in _SIGNED:
        half = _round_levels(max(count // 2, 1), 0, max(-low, top) or 1)
        return np.r_[-half[:0:-1], -half[1] / 5, half[1] / 5, half[1:]], "both"
    if scale.kind == "increase":
        levels = _round_levels(count, 0, top)
        return np.r_[levels[1] / 2, levels[1:]], "both"
    if scale.kind == "deficit":
        levels = _round_levels(count, 0, max(top, 2 * (scale.contour or 1)))
        return np.r_[levels[1] / 2, levels[1:]], "both"
    if scale.kind == "less_wind":
        levels = _round_levels(count, 0, -low if low < 0 else 1)
        return -np.r_[levels[1] / 2, levels[1:]][::-1], "both"
    if scale.kind == "efficiency":
        return _round_levels(count, min(low, 95), max(top, 100)), "neither"
    if scale.kind == "loss":
        return _round_levels(count, 0, max(top, 1)), "min" if low < 0 else "neither"
    return _round_levels(count, low, top), "neither"


def _given_levels(levels: Any) -> np.ndarray:
    try:
        values = np.array(levels, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    is_rising = values.ndim == 1 and np.isfinite(values).all() and (np.diff(values) > 0).all()
    if not (is_rising and 2 <= values.size <= _MOST_LEVELS):
        raise WrfpostError(
            f"levels is {levels}. Give a count from 2 to {_MOST_LEVELS}, or that many rising numbers."
        )
    return values


def _colour_map(cmap: Any) -> Colormap:
    if isinstance(cmap, Colormap):
        return cmap
    for name in (str(cmap), f"cmc.{cmap}"):
        if name in colormaps:
            return colormaps[name]
    raise WrfpostError(f"'{cmap}' is not a colour map of matplotlib. {suggest(cmap, colormaps)}")


def colouring(scale: Scale, shown: Sequence[Any]) -> dict[str, Any]:
    """The `cmap` and the `norm` of a scale. Without a span of its own, it is made to fit what is shown."""
    values = np.concatenate([np.ravel(each).astype(float) for each in (scale.span or shown)])
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    if scale.kind == "change" and scale.levels is None and -values.min() < values.max() / 20:
        scale = replace(scale, kind="increase")
    is_count = isinstance(scale.levels, numbers.Integral) and 2 <= int(scale.levels) <= _MOST_LEVELS
    if scale.levels is None or is_count:
        levels, extend = _own_levels(scale, values.min(), values.max())
    else:
        levels, extend = _given_levels(scale.levels), "both"
    cmap = _COLOURS[scale.kind] if scale.cmap is None else _colour_map(scale.cmap)
    # Grey, so that no value does not pass for no wake.
    cmap = cmap.resampled(256).with_extremes(bad=NO_VALUE)
    return {"cmap": cmap, "norm": BoundaryNorm(levels, 256, extend=extend)}


def bar_ticks(scale: Scale, norm: Any, most: int = 12) -> np.ndarray:
    """The levels that a colour bar names."""
    levels = np.asarray(norm.boundaries)
    if scale.kind in _SIGNED and np.ndim(scale.levels) == 0 and levels[0] < 0:
        outer = levels[levels.size // 2 + 1 :]
        outer = outer[:: -int(np.ceil(2 * outer.size / most))][::-1]
        return np.r_[-outer[::-1], outer]
    levels = levels[levels != 0.01] if scale.kind == "shadow" else levels
    return levels[:: -int(np.ceil(levels.size / most))][::-1]
