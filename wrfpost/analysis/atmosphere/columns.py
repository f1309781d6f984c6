"""Work on vertical columns whose heights may vary with time and place."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.wind import wind_components, wind_direction


def apply_to_columns(
    function: Callable[..., Any],
    fields: Sequence[xr.DataArray],
    height: xr.DataArray | None,
    dim: str,
    outputs: int = 1,
) -> Any:
    """Call `function(*fields, height)` on plain arrays, with levels along the last axis from the lowest up.

    The function takes that axis away. Without `height`, the coordinate `dim` gives the heights.
    """
    if dim not in fields[0].dims:
        raise WrfpostError(
            f"the profiles have no dimension '{dim}'. Set `dim`. {suggest(dim, fields[0].dims)}"
        )
    if height is None and dim not in fields[0].coords:
        raise WrfpostError(f"the dimension '{dim}' has no heights. Pass them as `height`, in m above ground.")

    def ordered(*arrays: np.ndarray) -> Any:
        rising = (np.diff(arrays[-1], axis=-1) > 0).all()
        columns = np.broadcast_arrays(*(np.asarray(array, float) for array in arrays))
        if rising:
            return function(*columns)
        order = np.argsort(columns[-1], axis=-1)
        return function(*(np.take_along_axis(column, order, -1) for column in columns))

    inputs = [*fields, fields[0][dim] if height is None else height]
    return xr.apply_ufunc(
        ordered,
        *(array.chunk({dim: -1}) if array.chunks else array for array in inputs),
        input_core_dims=[[dim]] * len(inputs),
        output_core_dims=[[]] * outputs,
        dask="parallelized",
        output_dtypes=[float] * outputs,
        keep_attrs=False,
    )


def interpolate_columns(values: np.ndarray, heights: np.ndarray, target: float) -> np.ndarray:
    """Values at one height, linear between the nearest levels that have one. Levels are the last axis.

    Nothing is extrapolated: a column without a value on both sides of the target gives NaN.
    """
    known = ~np.isnan(values)
    under, over = known & (heights <= target), known & (heights >= target)
    lower = values.shape[-1] - 1 - np.argmax(under[..., ::-1], axis=-1, keepdims=True)
    upper = np.argmax(over, axis=-1, keepdims=True)
    low, high, bottom, top = (
        np.take_along_axis(array, level, -1)[..., 0]
        for array in (values, heights)
        for level in (lower, upper)
    )
    share = (target - bottom) / np.where(top > bottom, top - bottom, 1)
    return np.where(under.any(-1) & over.any(-1), low + share * (high - low), np.nan)


def wind_at_height(columns: xr.Dataset, height: float) -> tuple[np.ndarray, np.ndarray]:
    """The speed and direction at one height, from `wind_speed`, `wind_direction` and `height` on levels."""
    speed = columns["wind_speed"].values
    levels = columns["height"].values
    parts = wind_components(speed, columns["wind_direction"].values)
    east, north = (interpolate_columns(part, levels, height) for part in parts)
    return interpolate_columns(speed, levels, height), wind_direction(east, north)
