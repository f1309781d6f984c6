"""What a public function returns has its own name and units, and not those of its inputs."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wrfpost
from wrfpost.workflows.demo import SAMPLE

RUNS = SAMPLE / "sw_stable"
FLUXES = ("UST", "HFX", "QFX", "T2", "Q2", "PSFC")
TIMES = pd.date_range("2020-01-01 01:00", periods=48, freq="h")
POWER = pd.Series(60 + 30 * np.sin(np.arange(48.0)), TIMES, name="net_mw")
FRAMES = pd.DataFrame({"time": TIMES, "stability": "stable", "jet_height_m": 100.0, "jet_speed_ms": 12.0})
TURBINES = pd.DataFrame(
    {"i": [1, 2], "j": 1, "rating_mw": 15.0, "net_mw": [9.0, 6], "zero_power_percent": 0.0}
)


@pytest.fixture(scope="module")
def air():
    names = ["wind_speed", "wind_direction", "tke", "potential_temperature", *FLUXES]
    return wrfpost.open_wrfout(RUNS / "nofarm", [50, 150, 250], variables=names, end="2020-07-06T02").load()


def hub(air):
    return air["wind_speed"].sel(height=150)


FIELDS = {
    "open_wrfout": (
        lambda air: air[["wind_speed", "wind_direction", "tke", "potential_temperature"]],
        {"wind_speed": "m s-1", "wind_direction": "degree", "tke": "m2 s-2", "potential_temperature": "K"},
    ),
    "velocity_deficit": (
        lambda air: wrfpost.velocity_deficit(0.6 * hub(air), hub(air)),
        {"velocity_deficit": "1"},
    ),
    "mean_wake": (
        lambda air: wrfpost.mean_wake(0.6 * hub(air), hub(air)),
        {"velocity_deficit": "1", "speed_difference": "m s-1", "wake_probability": "1", "p_value": "1"},
    ),
    "wake_area": (lambda air: wrfpost.wake_area(-hub(air), threshold=0.5), {"wake_area": "km2"}),
    "inverse_obukhov_length": (
        lambda air: wrfpost.inverse_obukhov_length(*(air[name] for name in FLUXES)),
        {"inverse_obukhov_length": "m-1"},
    ),
    "low_level_jet": (
        lambda air: wrfpost.low_level_jet(air["wind_speed"]),
        {"jet": "1", "jet_height": "m", "jet_speed": "m s-1"},
    ),
    "rotor_layer": (
        lambda air: wrfpost.rotor_layer(air, 150, 180),
        {
            "shear_exponent": "1",
            "rotor_equivalent_speed_ms": "m s-1",
            "veer_deg": "degree",
            "turbulence_intensity": "1",
            "theta_gradient_k_km": "K km-1",
            "bulk_richardson": "1",
        },
    ),
    "read_wind": (
        lambda _: wrfpost.read_wind(RUNS / "nofarm", wrfpost.WindOptions(lat=40.9, lon=-70.5, height=150)),
        {"wind_speed": "m s-1", "wind_direction": "degree"},
    ),
}
TABLES = {
    "wake_loss": lambda _: wrfpost.wake_loss(POWER, 0.8 * POWER),
    "split_loss": lambda _: wrfpost.split_loss(POWER, 0.9 * POWER, 0.8 * POWER),
    "losses_by": lambda _: wrfpost.losses_by(POWER, 0.8 * POWER, FRAMES["stability"]),
    "running_power": lambda _: wrfpost.running_power(POWER, 1).to_frame(),
    "deep_array": lambda _: pd.DataFrame([wrfpost.deep_array(TURBINES)]),
    "attribute_losses": lambda _: wrfpost.attribute_losses({"a": 9, "b": 9}, {"a": 6, "b": 7}, [{"a": 8.0}]),
    "class_frequencies": lambda _: wrfpost.class_frequencies(FRAMES, ["stable"]),
    "jet_statistics": lambda _: wrfpost.jet_statistics(FRAMES, (30, 270)),
    "match_demand": lambda _: wrfpost.match_demand(POWER, POWER.shift(-1, "h")).summary,
    "long_term_power": lambda _: wrfpost.long_term_power(POWER.to_frame(), *[POWER / 9, POWER] * 2).bins,
    "mean_profiles": lambda air: wrfpost.mean_profiles(air.isel(x=9, y=9), ["a"] * air.sizes["time"], ["a"]),
}
IN_THE_UNITS_OF_THE_INPUT = {"block_bootstrap"}
NO_QUANTITIES = {"stability_classes", "JetCriteria", "Emulator"}
WITH_UNIT = re.compile(r".*_(mw|gwh|percent|m|ms|m2s2|k|deg)|ratio|\w+_mae")


def test_every_public_analysis_is_tried():
    analyses = {name for name, home in wrfpost._HOME.items() if home.startswith("analysis.")}
    assert analyses <= {*FIELDS, *TABLES, *IN_THE_UNITS_OF_THE_INPUT, *NO_QUANTITIES}


@pytest.mark.parametrize("name", FIELDS)
def test_fields_are_labelled(name, air):
    call, units = FIELDS[name]
    found = call(air)
    found = found.to_dataset() if isinstance(found, xr.DataArray) else found
    assert {name: field.attrs["units"] for name, field in found.items()} == units
    for name, field in found.items():
        assert (field.attrs["long_name"] == "wind speed") == (name == "wind_speed")
        assert name in air or "standard_name" not in field.attrs
        assert "x" not in field.dims or field.attrs["grid_mapping"] in field.coords


@pytest.mark.parametrize("name", TABLES)
def test_each_quantity_in_a_table_has_its_unit_in_its_name(name, air):
    quantities = TABLES[name](air).select_dtypes(float).columns
    assert len(quantities) and [column for column in quantities if not WITH_UNIT.fullmatch(column)] == []


def test_series_and_datasets_lose_their_inputs_labels_too(air):
    speed = pd.Series([10.0], name="wind_speed_ms")
    assert wrfpost.velocity_deficit(0.6 * speed, speed).name == "velocity_deficit"
    assert wrfpost.inverse_obukhov_length(speed / 30, 10, 0, 288, 0.01, 1e5).name == "inverse_obukhov_length"
    assert (
        wrfpost.velocity_deficit(air[["wind_speed"]], air[["wind_speed"]])["wind_speed"].attrs["units"] == "1"
    )
