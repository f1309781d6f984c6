"""Wind at a site from WRF's own output, and from the files that `wrfpost extract` writes."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.period import Period
from wrfpost.core.units import format_duration
from wrfpost.core.version import check_format
from wrfpost.readers.wind.horizontal import Stencil, curvilinear_stencil, required_place, stencil
from wrfpost.readers.wind.netcdf_times import times_of
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import FLUXES, site_series
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.readers.wrf.run import WrfRun, scan_run, warn_of_doubts
from wrfpost.readers.wrf.series import column_series

_FLUX_NAMES = dict(zip(FLUXES, ("UST", "HFX", "QFX", "T2", "Q2", "PSFC"), strict=True))
_DRIFT = 1.1  # how far a level's height may drift as the air warms and cools
_SAMPLED_FRAMES = 5
_USUAL_SPIN_UP = np.timedelta64(6, "h")


def after_spin_up(elapsed: np.ndarray, options: WindOptions, source: object) -> np.ndarray:
    """Which frames are strictly later than the spin-up. A simulation's very first never is."""
    spin_up = options.spin_up or timedelta(0)
    kept = elapsed > np.timedelta64(spin_up)
    early = int((kept & (elapsed <= _USUAL_SPIN_UP)).sum())
    if options.spin_up is None and early > 0.05 * kept.sum():
        warn(
            f"{source}: {early / kept.sum():.0%} of its frames lie within 6 h of the simulation's start, "
            "when the model is still adjusting. Leave them out with --spin-up 6h, or keep them with "
            "--spin-up 0."
        )
    if not kept.any():
        raise WrfpostError(
            f"{source}: has no frame later than {format_duration(spin_up)} after the simulation's start. "
            "Give a shorter --spin-up, or later files."
        )
    return kept


def _readable_heights(
    run: WrfRun, points: Stencil, wanted: Sequence[float]
) -> tuple[list[float], list[float]]:
    """The wanted heights, with any beyond the levels moved inside; and the lowest and highest level."""
    sampled = np.unique(np.linspace(0, run.times.size - 1, _SAMPLED_FRAMES).astype(int))
    bottom, top = 0.0, np.inf
    for frame in FrameSource.of(run).frames(run.frames(sampled)):
        view = frame.view(tuple(points.cells))
        levels = view.heights(slice(0, view.levels))
        bottom, top = max(bottom, float(levels[0].max())), min(top, float(levels[-1].min()))
    heights = {
        np.ceil(bottom * _DRIFT) if z < bottom else np.floor(top / _DRIFT) if z > top else z for z in wanted
    }
    return sorted(map(float, heights)), [round(bottom, 1), round(top, 1)]


def _surface(run: WrfRun, points: Stencil, *, near_ground: bool, stability: bool) -> dict[str, np.ndarray]:
    """The 10 m wind and what gives the stability, on (time, cell), if they are wanted and there."""
    names = {}
    if stability and set(_FLUX_NAMES.values()) <= run.variables:
        names = _FLUX_NAMES
    elif stability and "RMOL" in run.variables:
        names = {"inverse_obukhov_length": "RMOL"}
    rows: dict[str, list[np.ndarray]] = {}
    for frame in FrameSource.of(run).frames(run.frames(range(run.times.size if names or near_ground else 0))):
        view = frame.view(tuple(points.cells))
        found = {name: view.surface(variable) for name, variable in names.items()}
        if near_ground:
            east, north = view.surface("U10"), view.surface("V10")
            found |= {"wind_speed": np.hypot(east, north), "wind_direction": view.direction(east, north)}
        for name, values in found.items():
            rows.setdefault(name, []).append(values)
    return {name: np.array(values) for name, values in rows.items()}


def read_wrf(
    paths: Sequence[Path],
    options: WindOptions,
    wanted: Sequence[float],
    stability: bool,
    around: Period | None,
) -> xr.Dataset:
    """The wind at those wanted heights that the levels enclose, and as near as they come to the others."""
    run = scan_run(paths, options.domain).during(options)
    lat, lon = required_place(options, run.label)
    if not wanted:
        raise WrfpostError(f"{run.label}: is WRF output, which can be read at any height. Pass --height.")
    run.require_fixed_grid("A series at a point")
    run.grid.cell(lat, lon, f"{run.label}: the site")
    j, i = run.grid.index(lat, lon)
    points = stencil(float(j), float(i), run.grid.shape, options.horizontal, run.grid.dx / run.grid.dy)
    warn_of_doubts(run, options.spin_up or timedelta(0))
    kept = after_spin_up(run.times - run.starts, options, run.label)
    needed = kept & around.holds(run.times) if around else kept
    run = run.only(needed if needed.any() else kept)
    heights, reach = _readable_heights(run, points, wanted)
    columns = column_series(run, points.cells, heights)
    wind = [columns["wind_speed"].values, columns["wind_direction"].values]
    near_ground = min(wanted) < reach[0] and heights[0] > 10 and {"U10", "V10"} <= run.variables
    surface = _surface(run, points, near_ground=near_ground, stability=stability)
    if near_ground:
        heights = [10.0, *heights]
        wind = [
            np.dstack([surface.pop(name), aloft])
            for name, aloft in zip(("wind_speed", "wind_direction"), wind, strict=True)
        ]
    speed, direction = points.wind(*wind)
    nearest = {name: cells[:, points.weights.argmax()] for name, cells in surface.items()}
    values = {"wind_speed": speed, "wind_direction": direction} | nearest
    reach[0] = min(reach[0], heights[0])
    return site_series(run.times, heights, values, format="WRF", gridded=1, reach=reach, lat=lat, lon=lon)


def read_extract(data: xr.Dataset, path: Path, options: WindOptions) -> xr.Dataset:
    """The wind at the heights that an open extract holds."""
    check_format(int(data.attrs["wrfpost_format_version"]), path)
    axes = ("time", "height", "y", "x")
    if (
        "wind_speed" not in data
        or data["wind_speed"].dims != axes
        or "lat" not in data
        or data["lat"].ndim != 2
    ):
        raise WrfpostError(
            f"{path}: has no wind_speed on (time, height, y, x) with fixed latitudes and longitudes. "
            "Make it with `wrfpost extract --heights ...`."
        )
    if options.spin_up:
        raise WrfpostError(f"{path}: --spin-up needs the wrfout files. Give those, or leave it out.")
    points = curvilinear_stencil(
        data["lat"].values.astype(float), data["lon"].values.astype(float), options, path
    )

    def at_points(name: str) -> np.ndarray:
        return np.stack([data[name][:, :, j, i].values for j, i in points.cells], axis=1)

    direction = at_points("wind_direction") if "wind_direction" in data else None
    speed, direction = points.wind(at_points("wind_speed"), direction)
    values = {"wind_speed": speed, "wind_direction": direction}
    lat, lon = required_place(options, path)
    times = times_of(data, path, WindOptions()).values
    return site_series(
        times, data["height"].values, values, format="wrfpost extract", gridded=1, lat=lat, lon=lon
    )
