"""Real files against what a plain pandas or xarray read of them gives, or against wrf-python's results."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from wrfpost import WindOptions, WrfpostError, read_wind

# File, options, height, the first time in UTC, and how pandas reads the speeds in m/s.
TABLES = [
    (
        "obs/ndbc/46011h2018.txt",
        {"height": 4},
        4,
        "2017-12-31T23:50",
        {"sep": r"\s+", "skiprows": [1]},
        "WSPD",
    ),
    (
        "obs/ndbc/46012h2000.txt",
        {"height": 4},
        4,
        "2000-01-01T00:00",
        {"sep": r"\s+", "na_values": [99]},
        "WSPD",
    ),
    (
        "obs/windcube/WLS7-164*",
        {},
        248,
        "2016-11-24T00:10",
        {"sep": "\t", "skiprows": 41},
        "248m Wind Speed (m/s)",
    ),
    ("obs/windcube/WLS7-72*", {}, 135, "2016-12-06T00:10", {"sep": "\t", "skiprows": 56}, "Vhm6"),
    (
        "obs/zephir/*",
        {},
        197,
        "2016-12-12T23:00",
        {"sep": ";", "skiprows": 1, "decimal": ",", "na_values": ["9999,000", "9998,000"]},
        "Horizontal Wind Speed (m/s) at 197m",
    ),
    ("obs/mast/demo_floating*", {}, 50, "2012-10-23T13:10", {}, "Spd_50m"),
    ("reanalysis/wtk*", {}, 140, "2012-01-01T00:30", {"skiprows": 1}, "wind speed at 140m (m/s)"),
]


@pytest.mark.parametrize(("pattern", "options", "height", "start", "how", "column"), TABLES)
def test_tables_hold_what_pandas_finds(reference_data, pattern, options, height, start, how, column):
    path = next((reference_data / "public").glob(pattern))
    wind = read_wind(path, WindOptions(**options))
    expected = pd.read_csv(path, encoding="latin-1", index_col=False, usecols=[column], **how)[column]
    np.testing.assert_allclose(wind["wind_speed"].sel(height=height), expected)
    assert wind["time"].values[0] == np.datetime64(start)


@pytest.mark.parametrize(("version", "speed", "direction"), [(1, 7, 290), (2, 36, 180), (3, 10, 140)])
def test_each_layout_of_environment_canada(reference_data, version, speed, direction):
    path = reference_data / f"public/obs/canada/test_met_vsn{version}.csv"
    first = read_wind(path, WindOptions(timezone="UTC-4")).isel(time=0, height=0)
    assert (first["wind_speed"].item() * 3.6, first["wind_direction"].item()) == pytest.approx(
        (speed, direction)
    )
    assert first["time"].dt.hour == 4 and first.attrs["lon"] < -60


def test_a_logger_file_and_its_windographer_export_agree(reference_data):
    paths = [
        next((reference_data / "public/obs/mast").glob(f"{name}*")) for name in ("campbell", "windographer")
    ]
    logger, export = (read_wind(path, WindOptions(time_format="day-first")) for path in paths)
    xr.testing.assert_equal(logger, export)
    assert logger["wind_speed"].sel(height=80)[0] == pytest.approx((8.37 + 7.911) / 2)
    with pytest.raises(WrfpostError, match="day first or month first"):
        read_wind(paths[0])


@pytest.mark.parametrize(
    ("name", "lat", "lon", "height"),
    [
        ("old_lon360_20160102", 40.26, 248.3, 10),
        ("old_packed_berlin_2017", 52.55, 13.4, 100),
        ("new_valid_time_bengal", 15.1, 88.1, 10),
    ],
)
def test_era5_matches_xarrays_interpolation(reference_data, name, lat, lon, height):
    path = reference_data / f"public/reanalysis/era5_{name}.nc"
    wind = read_wind(path, WindOptions(lat=lat, lon=lon, height=height, horizontal="bilinear"))
    with xr.open_dataset(path) as data:
        point = data[[f"u{height}", f"v{height}"]].interp(latitude=lat, longitude=lon)
    np.testing.assert_allclose(wind["wind_speed"][:, 0], np.hypot(*point.to_array().values), atol=1e-4)


def test_the_a2e_buoy_keeps_its_values(reference_data):
    path = next((reference_data / "public/obs/a2e").glob("*.nc"))
    with xr.open_dataset(path) as data:
        np.testing.assert_array_equal(read_wind(path)["cnr"], data["carrier_noise_ratio"])
        np.testing.assert_array_equal(read_wind(path)["wind_speed"], data["wind_speed"])


def test_station_profiles_at_10_m_agree_with_wrfs_own_10_m_wind(reference_data):
    folder = reference_data / "public/wrfout/tslist/fino_b_head"
    surface = np.loadtxt(folder / "FINO.d01.TS", skiprows=1)
    wind = read_wind(folder, WindOptions(height=10))
    # WRF's 10 m wind comes from similarity theory and the level at 2.5 m, so it is only near the profile's.
    np.testing.assert_allclose(
        wind["wind_direction"][:, 0], np.degrees(np.arctan2(-surface[:, 7], -surface[:, 8])) % 360, atol=2
    )
    assert wind["time"].values[-1] == np.datetime64("2020-05-17T13:00")


def test_wrf_output_matches_wrf_python(reference_data):
    expected = pd.read_csv(reference_data / "wrf/expected/sites.csv").sort_values("time")
    options = WindOptions(lat=40.9, lon=-70.53, height=150, spin_up="3h")
    wind = read_wind(reference_data / "wrf/*stable/nofarm", options).isel(height=0)
    np.testing.assert_allclose(wind["wind_speed"], expected["wind_speed_ms"], atol=2e-3)
    np.testing.assert_allclose(wind["wind_direction"], expected["wind_direction_deg"], atol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lon": 70.53}, "outside the grid"),
        ({"height": 3000}, "3000 m is out of reach"),
        ({"spin_up": "2d"}, "no frame later"),
    ],
)
def test_wrf_output_refuses_what_it_does_not_hold(reference_data, options, message):
    with pytest.raises(WrfpostError, match=message):
        read_wind(
            reference_data / "wrf/sw_stable/nofarm",
            WindOptions(**{"lat": 40.9, "lon": -70.53, "height": 150} | options),
        )
