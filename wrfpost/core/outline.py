"""A named area on the Earth, such as a lease or a farm."""

from dataclasses import dataclass

import pyproj
import shapely
from shapely.geometry.polygon import orient

WGS84 = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Outline:
    """A name, and a polygon or multipolygon in WGS84 longitude and latitude."""

    name: str
    geometry: shapely.Geometry

    @property
    def area_km2(self) -> float:
        """Geodesic area on WGS84, without the holes."""
        parts = shapely.get_parts(self.geometry)
        return sum(WGS84.geometry_area_perimeter(orient(part))[0] for part in parts) / 1e6
