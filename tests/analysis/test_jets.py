"""Jet detection, against the definition applied one profile at a time."""

import numpy as np
import pytest
import xarray as xr

from wrfpost.analysis.atmosphere.jets import JetCriteria, is_jet, jet_features, low_level_jet
from wrfpost.core.errors import WrfpostError

HEIGHTS = [50.0, 150.0, 300.0, 500.0, 600.0]


def by_definition(speed, height):
    kept = ~np.isnan(speed) & (height <= 500)
    speed, height = speed[kept], height[kept]
    if len(speed) < 3:
        return [np.nan] * 4
    core = speed.argmax()
    falloff = speed[core] - max(speed[: core + 1].min(), speed[core:].min())
    return (
        height[core],
        speed[core],
        falloff,
        (speed[core] - speed[0]) / (height[core] - height[0]) if core else 0,
    )


def test_random_profiles_with_gaps_and_ties(monkeypatch):
    monkeypatch.setattr("wrfpost.analysis.atmosphere.jets._CELLS_AT_ONCE", 133)
    random = np.random.default_rng(0)
    speed = np.where(random.random((9, 20, 20)) < 0.3, np.nan, random.integers(0, 12, (9, 20, 20)))
    height = np.cumsum(random.uniform(20, 120, speed.shape), axis=0)
    expected = [
        by_definition(*pair) for pair in zip(speed.reshape(9, -1).T, height.reshape(9, -1).T, strict=True)
    ]
    np.testing.assert_allclose(np.reshape(jet_features(speed, height), (4, -1)).T, expected)


@pytest.mark.parametrize(
    ("speed", "criteria", "expected"),
    [
        ([6, 10, 9, 7.9, 20], {}, True),
        ([6, 10, 9, 8.0, 0], {}, False),
        ([8, 10, 9, 5.0, 0], {}, False),
        ([6, 10, 9, 7.0, 0], {"relative_falloff": 0.29}, True),
        ([6, 10, 9, 7.0, 0], {"relative_falloff": 0.31}, False),
        ([6, 10, 9, 7.0, 0], {"shear": 0.039}, True),
        ([6, 10, 9, 7.0, 0], {"shear": 0.041}, False),
    ],
)
def test_thresholds(speed, criteria, expected):
    assert is_jet(jet_features(speed, HEIGHTS), JetCriteria(**criteria)) == expected


def test_lazy_lidar_profiles_listed_from_the_top():
    profiles = [[6, 10, np.nan, 7, 7], [6, 7, 8, 9, 9], [6, np.nan, np.nan, 7, 1]]
    speed = xr.DataArray(profiles, {"height": HEIGHTS}, ("time", "height")).isel(height=slice(None, None, -1))
    found = low_level_jet(speed.chunk(1))
    assert found["jet"].chunks
    np.testing.assert_array_equal(
        found.to_dataarray(), [[1, 0, np.nan], [150, np.nan, np.nan], [10, np.nan, np.nan]]
    )


def test_bad_input_is_refused():
    with pytest.raises(WrfpostError, match=r"20% as 0\.2"):
        JetCriteria(relative_falloff=20)
    with pytest.raises(WrfpostError, match="has no heights"):
        low_level_jet(xr.DataArray([1.0, 2, 3], dims="height"))
