"""Coordinate reference systems that users name, and the way from them to longitude and latitude."""

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from wrfpost.core.errors import Incomplete, WrfpostError, warn

WGS84 = "EPSG:4326"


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


def crs_label(crs: pyproj.CRS) -> str:
    """A coordinate system in a few words."""
    if crs.name != "unknown":
        return crs.name
    method = crs.coordinate_operation
    if method is None:
        return "degrees"
    return method.method_name if method.name == "unknown" else method.name


def is_wgs84(crs: pyproj.CRS) -> bool:
    """Whether coordinates in this system are longitude and latitude as wrfpost keeps them."""
    return crs.to_2d().equals(WGS84, ignore_axis_order=True)


def chosen_crs(source: object, stated: object, given: object, *, in_degrees: bool) -> pyproj.CRS:
    """The system of a file's coordinates: the one that it states, or else the one that the user gave.

    Coordinates that are known to be `in_degrees` need neither, and a map projection cannot apply to them.
    What the user gave is never passed over without a warning.
    """
    own = parse_crs(stated, source) if stated else None
    other = parse_crs(given, source) if given else None
    if own is None and other is not None and (other.is_geographic or not in_degrees):
        return other
    if own is None and not in_degrees:
        raise Incomplete(
            f"{source}: gives x and y, but no coordinate system, so they are no place on Earth. Export it "
            "with its system, or give `wrfpost layout` --crs or the key `crs`, as in EPSG:25831. For "
            "longitude and latitude it is EPSG:4326."
        )
    crs = own or parse_crs(WGS84, source)
    if other is not None and not crs.to_2d().equals(other, ignore_axis_order=True):
        cause = f"states its own coordinate system, {crs_label(crs)}" if own else "is in degrees"
        warn(f"{source}: {cause}, so {crs_label(other)} was not applied to it.")
    return crs


def to_lon_lat(crs: pyproj.CRS, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitude and latitude of eastings and northings; infinite where the system has no such place."""
    if is_wgs84(crs):
        return np.ravel(x).astype(float), np.ravel(y).astype(float)
    transformer = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    lon, lat = transformer.transform(np.ravel(x).tolist(), np.ravel(y).tolist())
    return np.array(lon), np.array(lat)
