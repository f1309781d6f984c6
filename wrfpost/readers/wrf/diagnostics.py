"""Further diagnostics by name, from wrf-python where the user has it."""

import importlib.metadata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.netcdf.store import library_lock
from wrfpost.readers.wrf.frames import Frame
from wrfpost.readers.wrf.levels import interpolate


def require_wrf_python() -> Any:
    """The wrf-python module. Its distribution is looked up, since the unrelated wrf-rust is `wrf` too."""
    try:
        importlib.metadata.version("wrf-python")
        import wrf
    except ImportError:
        raise WrfpostError(
            "--diagnostic needs wrf-python, which is not installed. Get it with "
            "`conda install -c conda-forge wrf-python`."
        ) from None
    return wrf


class OneFile:
    """A netCDF4 Dataset without the `__iter__` of version 1.7, for which wrf-python takes it for a list."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    def __getattr__(self, name: str) -> Any:
        return getattr(self._dataset, name)


def _getvar(path: Path, row: int, name: str, meta: bool) -> Any:
    import netCDF4

    wrf = require_wrf_python()
    try:
        with library_lock(), netCDF4.Dataset(path) as dataset:
            return wrf.getvar(OneFile(dataset), name, timeidx=row, meta=meta)
    except (KeyError, ValueError, IndexError) as error:
        raise WrfpostError(f"{path}: wrf-python cannot compute '{name}' from this file ({error}).") from None


def diagnostic_attributes(frame: Frame, name: str) -> dict[str, str]:
    """wrf-python's own description and units."""
    attrs = getattr(_getvar(frame.file.store.path, frame.row, name, meta=True), "attrs", {})
    return {"long_name": str(attrs.get("description", name)), "units": str(attrs.get("units", ""))}


def diagnostic(frame: Frame, name: str, heights: Sequence[float]) -> np.ndarray:
    """A 2-D diagnostic as it is, or one on mass levels at the given heights."""
    path, view, shape = frame.file.store.path, frame.view(), frame.source.geography.grid.shape
    values = np.ma.filled(np.ma.asarray(_getvar(path, frame.row, name, meta=False), np.float32), np.nan)
    if values.shape == shape:
        return values
    if values.shape != (view.levels, *shape):
        raise WrfpostError(
            f"'{name}' has the shape {values.shape}. Choose a diagnostic with one value a cell."
        )
    if not heights:
        raise WrfpostError(f"'{name}' varies with height. Give --heights.")
    levels, level_heights = view.enclosing(heights)
    return interpolate(level_heights, [values[levels]], heights)[0]
