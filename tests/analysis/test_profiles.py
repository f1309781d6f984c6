"""Rotor-layer measures, against closed forms and MetPy."""

import numpy as np
import pytest
import xarray as xr

from wrfpost.analysis.atmosphere import profiles
from wrfpost.core.errors import WrfpostError

# Two times, whose levels lie at different heights.
HEIGHT = xr.DataArray(np.outer([1, 1.07], np.arange(10.0, 320, 10)), dims=("time", "level"))
LEVELS = {"height": HEIGHT, "dim": "level"}


def test_shear_of_a_power_law_and_no_extrapolation():
    speed = (10 * (HEIGHT / 150) ** 0.2).chunk()
    low, high = np.interp([50, 250], HEIGHT[1], speed[1])  # at the second time, no level lies at either end
    expected = [0.2, np.log(high / low) / np.log(5)]
    np.testing.assert_allclose(profiles.shear_exponent(speed, 50, 250, **LEVELS), expected)
    assert profiles.shear_exponent(speed, 10, 250, **LEVELS).isnull().values.tolist() == [False, True]
    assert profiles.shear_exponent(0 * speed, 50, 250, **LEVELS).isnull().all()


@pytest.mark.parametrize("rate", [0.1, -0.1, 1.0])
def test_veer_through_north(rate):
    direction = (355 + rate * (HEIGHT - 100)) % 360
    np.testing.assert_allclose(profiles.wind_veer(direction, 30, 270, **LEVELS), 240 * rate, rtol=1e-3)


def test_rotor_equivalent_speed_in_linear_shear_and_in_veer():
    # Over a disc, the mean of (U + s z)³ is U³ + 3 U s² R² / 4.
    speed = (10 + 0.04 * (HEIGHT - 150)).where(HEIGHT.level != 7)
    expected = (1000 + 30 * 0.04**2 * 120**2 / 4) ** (1 / 3)
    np.testing.assert_allclose(
        profiles.rotor_equivalent_speed(speed, 150, 240, **LEVELS), expected, rtol=3e-4
    )
    z = np.linspace(-120, 120, 4001)
    expected = 10 * np.average(np.cos(np.radians(0.2 * z)) ** 3, weights=np.sqrt(120**2 - z**2)) ** (1 / 3)
    direction = 0.2 * (HEIGHT - 150) % 360
    found = profiles.rotor_equivalent_speed(10 + 0 * HEIGHT, 150, 240, direction=direction, **LEVELS)
    np.testing.assert_allclose(found, expected, rtol=5e-4)


def test_rotor_layer_agrees_with_metpy():
    from metpy import calc
    from metpy.units import units

    theta, speed, vapour = 290 + 0.01 * HEIGHT, 5 + 0.03 * HEIGHT, 0.01 - 1e-5 * HEIGHT
    columns = xr.Dataset({"wind_speed": speed, "wind_direction": 200 + 0 * HEIGHT, "tke": 0.5 + 0 * HEIGHT})
    columns = columns.assign(potential_temperature=theta, mixing_ratio=vapour)
    found = profiles.rotor_layer(columns, 150, 240, **LEVELS)
    virtual = calc.virtual_temperature(theta[0].values * units.K, vapour[0].values * units("kg/kg"))
    wind = calc.wind_components(speed[0].values * units("m/s"), 200 * units.deg)
    expected = calc.gradient_richardson_number(HEIGHT[0].values * units.m, virtual, *wind)[14].m_as("")
    np.testing.assert_allclose(found["bulk_richardson"], expected, rtol=1e-3)  # MetPy's g is 9.80665
    np.testing.assert_allclose(found["theta_gradient_k_km"], 10)
    np.testing.assert_allclose(found["turbulence_intensity"], 0.535**0.5 / 9.5)


def test_richardson_classes_and_calm():
    assert list(profiles.richardson_class([0.03, 0.02, -0.03, np.nan])) == [
        "stable",
        "neutral",
        "unstable",
        None,
    ]
    assert np.isnan(profiles.turbulence_intensity(np.array([0.5]), np.array([0.0]))).all()


def test_impossible_input_is_refused():
    with pytest.raises(WrfpostError, match="Add 300"):
        profiles.bulk_richardson_number(0.01 * HEIGHT, HEIGHT, HEIGHT, 30, 270, **LEVELS)
    with pytest.raises(WrfpostError, match="lower one first"):
        profiles.rotor_equivalent_speed(HEIGHT, 100, 240, **LEVELS)
