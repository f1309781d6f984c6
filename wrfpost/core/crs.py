"""Coordinate reference systems that users name, and the way from them to longitude and latitude."""

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from wrfpost.core.errors import WrfpostError


def parse_crs(name: object, source: object) -> pyproj.CRS:
    """Understand 'EPSG:25831', a bare EPSG number, a PROJ string or WKT."""
    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise WrfpostError(
            f"{source}: '{str(name)[:60]}' is not a known coordinate system of the Earth's surface. "
            "Give an EPSG code, such as EPSG:25831."
        )
    return crs


def to_lon_lat(crs: pyproj.CRS, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitude and latitude of eastings and northings; infinite where the system has no such place."""
    transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist())
    return np.array(lon), np.array(lat)
