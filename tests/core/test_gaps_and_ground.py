"""The edge cases of gaps in time, and of flat ground round some points."""

import numpy as np
import pyproj
import pytest

from wrfpost.core.calendar import gaps
from wrfpost.core.ground import Ground


def test_one_missing_frame_is_a_gap_and_a_late_frame_is_not():
    times = np.datetime64("2020-01-01T00:00") + np.array(
        [0, 10, 20, 31, 40, 50, 70, 80, 90], "timedelta64[m]"
    )
    assert gaps(times) == [(times[5], times[6])]


def test_points_on_both_sides_of_the_antimeridian_keep_their_distance_and_bearing():
    lat = np.array([-17.0, -17.0])
    lon = np.array([179.9, -179.9])
    x, y = Ground.around(lat, lon).forward(lat, lon)
    distance = pyproj.Geod(ellps="WGS84").line_length(lon, lat)
    assert (x[1] - x[0], y[1] - y[0]) == pytest.approx((distance, 0), abs=0.1)
