"""A flat map of one neighbourhood, on which metres are true on the ground."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike

from wrfpost.core.units import EARTH_RADIUS


@dataclass(frozen=True)
class Ground:
    """East and north in m from a centre: the azimuthal equidistant projection on WGS84."""

    lat: float
    lon: float

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike) -> "Ground":
        """Centre a map on the middle of some points, which may straddle 180°."""
        lat, lon = np.ravel(lat), np.ravel(lon)
        lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
        return cls(round((lat.min() + lat.max()) / 2, 6), round((lon.min() + lon.max()) / 2, 6))

    @classmethod
    def under(cls, shapes: ArrayLike) -> "Ground":
        """Centre a map on shapes in longitude and latitude."""
        lon, lat = shapely.get_coordinates(shapes).T
        return cls.around(lat, lon)

    @cached_property
    def _proj(self) -> pyproj.Proj:
        return pyproj.Proj(proj="aeqd", lat_0=self.lat, lon_0=self.lon, ellps="WGS84")

    @property
    def crs(self) -> pyproj.CRS:
        return self._proj.crs

    def forward(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """East and north, in m."""
        x, y = self._proj(np.ravel(lon).tolist(), np.ravel(lat).tolist())
        return np.array(x), np.array(y)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude. Longitudes run on from the centre's, even past 180°."""
        lon, lat = self._proj(np.ravel(x).tolist(), np.ravel(y).tolist(), inverse=True)
        return np.array(lat), (np.array(lon) - self.lon + 180) % 360 - 180 + self.lon

    def flatten(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A shape in longitude and latitude, in metres. Its edges bend as they should."""
        return shapely.transform(
            shapely.segmentize(shape, 0.01), lambda points: np.column_stack(self.forward(*points.T[::-1]))
        )

    def lift(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A shape in metres, in longitude and latitude."""
        return shapely.transform(
            shapely.segmentize(shape, 1000), lambda points: np.column_stack(self.inverse(*points.T)[::-1])
        )


def largest_stretch(distance: float) -> float:
    """The relative error of lengths on a `Ground`, at a distance in m from its centre."""
    return (distance / EARTH_RADIUS) ** 2 / 6


def in_space(lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
    """Earth-centred x, y and z in m, a row to a point. Straight distances between near points are true."""
    transformer = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    lat, lon = np.ravel(lat).tolist(), np.ravel(lon).tolist()
    return np.column_stack(transformer.transform(lon, lat, [0.0] * len(lat)))
