"""Time series in a few cells of a run, reading only the columns around them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from wrfpost.core.progress import progress
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.readers.wrf.run import WrfRun, warn_of_coarse_levels


def column_series(run: WrfRun, cells: Sequence[tuple[int, int]], heights: Sequence[float]) -> xr.Dataset:
    """Wind on (time, cell, height) in cells given as (j, i) from zero, for every frame.

    If the run holds QKE and PBLH, there are also `tke`, and `pblh` on (time, cell).
    """
    run.require_fixed_grid("A series at a point")
    warn_of_coarse_levels(run, heights)
    names = ["wind_speed", "wind_direction", *(["tke"] if "QKE" in run.variables else [])]
    count, chosen = run.times.size, tuple((int(j), int(i)) for j, i in cells)
    series = {name: np.empty((count, len(cells), len(heights)), np.float32) for name in names}
    if "PBLH" in run.variables:
        series["pblh"] = np.empty((count, len(cells)), np.float32)
    frames = FrameSource.of(run).frames(run.frames(range(count)))
    with np.errstate(all="ignore"):
        for number, frame in enumerate(progress(frames, "Reading columns", count)):
            view = frame.view(chosen)
            for name, values in view.at_heights(names, [float(height) for height in heights]).items():
                series[name][number] = values.T
            if "pblh" in series:
                series["pblh"][number] = view.surface("PBLH")
    return xr.Dataset(
        {name: (("time", "cell", "height")[: values.ndim], values) for name, values in series.items()},
        coords={"time": run.times, "height": np.asarray(heights, float)},
    )
