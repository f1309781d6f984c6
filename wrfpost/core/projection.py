"""WRF's map projections, on its sphere of 6,370 km."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from wrfpost.core.units import EARTH_RADIUS

LAMBERT, POLAR, MERCATOR, LAT_LON = 1, 2, 3, 6
NAMES = {
    LAMBERT: "Lambert",
    POLAR: "polar stereographic",
    MERCATOR: "Mercator",
    LAT_LON: "latitude-longitude",
}


def _plain(values: np.ndarray) -> Any:
    """pyproj mistakes an array of one value for a scalar, which NumPy warns of."""
    return values.item() if values.size == 1 else values


@dataclass(frozen=True)
class Projection:
    """A projection, by WRF's own parameters. Like WRF, it shifts no datum.

    `centre_lat` and `centre_lon` only place the origin, and the seam of a cylindrical projection.
    """

    map_proj: int
    truelat1: float
    truelat2: float
    stand_lon: float
    centre_lat: float
    centre_lon: float
    pole_lat: float = 90.0

    @property
    def name(self) -> str:
        return ("rotated " if self._rotated else "") + NAMES[self.map_proj]

    @property
    def _rotated(self) -> bool:
        return self.map_proj == LAT_LON and self.pole_lat != 90

    def _parameters(self) -> dict[str, Any]:
        if self.map_proj == LAMBERT:
            # WRF makes the cone tangent where the true latitudes lie within 0.1 degrees.
            secant = abs(self.truelat1 - self.truelat2) > 0.1 and abs(self.truelat2) <= 90
            parallels = {"lat_1": self.truelat1, "lat_2": self.truelat2 if secant else self.truelat1}
            return {"proj": "lcc", **parallels, "lat_0": self.centre_lat, "lon_0": self.stand_lon}
        if self.map_proj == POLAR:
            pole = -90 if self.truelat1 < 0 else 90
            return {"proj": "stere", "lat_0": pole, "lat_ts": self.truelat1, "lon_0": self.stand_lon}
        if self.map_proj == MERCATOR:
            return {"proj": "merc", "lat_ts": self.truelat1, "lon_0": self.centre_lon}
        if not self._rotated:
            return {"proj": "eqc", "lon_0": self.centre_lon}
        turned: dict[str, Any] = {
            "proj": "ob_tran",
            "o_proj": "eqc",
            "o_lat_p": self.pole_lat,
            "lon_0": -self.stand_lon,
        }
        x, _ = pyproj.Proj(**turned, o_lon_p=0, R=EARTH_RADIUS)(self.centre_lon, self.centre_lat)
        return {**turned, "o_lon_p": -round(float(np.degrees(x / EARTH_RADIUS)), 4)}

    @cached_property
    def _proj(self) -> pyproj.Proj:
        return pyproj.Proj(**self._parameters(), R=EARTH_RADIUS)

    @property
    def crs(self) -> pyproj.CRS:
        return self._proj.crs

    def forward(self, lat: ArrayLike, lon: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Projected x and y, in m."""
        lat, lon = np.asarray(lat, float), np.asarray(lon, float)
        x, y = self._proj(_plain(lon), _plain(lat))
        return np.reshape(x, lat.shape), np.reshape(y, lat.shape)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude, in degrees."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        lon, lat = self._proj(_plain(x), _plain(y), inverse=True)
        return np.reshape(lat, x.shape), np.reshape(lon, x.shape)

    def rotation(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """WRF's angle α in radians: how far the grid's axes are turned anticlockwise from east and north."""
        lat, lon = np.radians(self.inverse(x, y))
        lat_up, lon_up = np.radians(self.inverse(x, np.asarray(y, float) + 1.0))
        eastward = ((lon_up - lon + np.pi) % (2 * np.pi) - np.pi) * np.cos(lat)
        return np.arctan2(-eastward, lat_up - lat)

    def area_factor(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Area on the map over area on the ground: the product of the two map factors."""
        if self.map_proj == LAT_LON:
            return 1 / np.cos(y / EARTH_RADIUS)
        lat, lon = self.inverse(x, y)
        return np.asarray(self._proj.get_factors(lon, lat).areal_scale)
