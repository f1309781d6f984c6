"""Long-term mean speeds from a GeoTIFF of the Global Wind Atlas."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.wind.horizontal import geographic_stencil, required_place
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import site_series

_GEOGRAPHIC, _PIXEL_IS_POINT = 2, 2  # codes of the GeoTIFF standard
_FASTEST_MEAN = 40.0  # m/s
_OTHER_LAYERS = re.compile(r"density|weibull|capacity|rix|elevation|roughness", re.I)


def _height(path: Path, options: WindOptions, prefix: str) -> float:
    if match := re.search(r"(?<![\d.])(\d+) ?m(?![a-z])", path.stem, re.I):
        return float(match[1])
    if len(options.height) != 1:
        raise WrfpostError(
            f"{path}: its name does not give its height, as wind-speed_100m.tif does. Pass one "
            f"{prefix}height."
        )
    return options.height[0]


def _pixels(path: Path, page: Any) -> np.ndarray:
    """The image. Pillow decodes the LZW and floating-point predictor that tifffile alone cannot."""
    try:
        return page.asarray()
    except (ValueError, ImportError, NotImplementedError):
        from PIL import Image

        with Image.open(path) as image:
            return np.asarray(image)


def read_atlas(path: Path, options: WindOptions, prefix: str) -> xr.Dataset:
    """The mean speed at the site, as a series with a single time, which is NaT."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            tags, pixels = file.geotiff_metadata or {}, _pixels(path, file.pages[0])
    except Exception as error:  # the two libraries raise many kinds for a damaged or huge image
        raise WrfpostError(f"{path}: cannot be read as GeoTIFF ({error}). Export the area again.") from None
    if tags.get("GTModelTypeGeoKey") != _GEOGRAPHIC or "ModelPixelScale" not in tags or pixels.ndim != 2:
        raise WrfpostError(f"{path}: is not one band on latitude and longitude. Export it in EPSG:4326.")
    if _OTHER_LAYERS.search(path.stem):
        raise WrfpostError(f"{path}: by its name this is not the mean wind speed. Download that layer.")
    column, row, _, west, north, _ = np.ravel(tags["ModelTiepoint"])[:6]
    middle = 0.0 if tags.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT else 0.5
    lats = north - (np.arange(pixels.shape[0]) + middle - row) * tags["ModelPixelScale"][1]
    lons = west + (np.arange(pixels.shape[1]) + middle - column) * tags["ModelPixelScale"][0]
    required_place(options, path, lats, lons)
    points, lat, lon = geographic_stencil(lats, lons, options, path)
    speeds = np.array([pixels[cell] for cell in points.cells], dtype=float)
    if not ((speeds > 0) & (speeds < _FASTEST_MEAN)).all():
        raise WrfpostError(
            f"{path}: holds no mean wind speed at {lat:g}° N, {lon:g}° E. Check the place and layer."
        )
    values = {"wind_speed": np.array([[points.weights @ speeds]])}
    heights = [_height(path, options, prefix)]
    return site_series(
        [np.datetime64("NaT", "ns")], heights, values, format="Global Wind Atlas", gridded=1, lat=lat, lon=lon
    )
