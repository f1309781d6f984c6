"""Outlines of known size on the ground, made with geodesics alone."""

import json

import numpy as np
import pyproj

GEOD = pyproj.Geod(ellps="WGS84")


def box(lat, lon, width, height=None):
    """The ring of a box around a point, with sides in m."""
    north, south = (GEOD.fwd(lon, lat, azimuth, (height or width) / 2)[1] for azimuth in (0, 180))
    half = width / 2 / GEOD.inv(lon, lat, lon + 0.001, lat)[2] * 0.001
    west, east = lon - half, lon + half
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def write_outlines(path, rings, **extra):
    """Write GeoJSON with a polygon for each name."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for name, ring in rings.items()
    ]
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": features, **extra}), encoding="utf-8"
    )
    return path


def between(turbines):
    """Geodesic azimuth and distance from each turbine to each other. The distance to itself is infinite."""
    lat, lon = (np.broadcast_to(turbines[key].to_numpy(), (len(turbines),) * 2) for key in ("lat", "lon"))
    azimuth, _, distance = GEOD.inv(lon.T, lat.T, lon, lat)
    np.fill_diagonal(distance, np.inf)
    return azimuth % 360, distance
