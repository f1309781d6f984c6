"""Wind from grids and from WRF's station series, on fields with closed forms."""

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from pyproj import Transformer

from wrfpost import WindOptions, WrfpostError, read_wind
from wrfpost.core.errors import collect_warnings

LATS = np.array([41.0, 40.75, 40.5])


def era5(lons, start="2020-01-01", time="time"):
    """A west wind of 10 m/s in the south-west corner, 4 more per degree north and 8 per degree east."""
    lons = np.array(lons, dtype=float)
    east = 10 + 4 * (LATS[:, None] - 40.5) + 8 * ((lons - lons[0]) % 360) + np.zeros((3, 1, 1))
    axes = (time, "latitude", "longitude")
    fields = {"u100": (axes, east, {"units": "m s**-1"}), "v100": (axes, 0 * east, {"units": "m s**-1"})}
    return xr.Dataset(
        fields, {time: pd.date_range(start, periods=3, freq="h"), "latitude": LATS, "longitude": lons}
    )


def speed_at(path, **options):
    return read_wind(path, WindOptions(**options), allow_means=True)["wind_speed"].values.ravel()


@pytest.mark.parametrize(
    ("lons", "lon"), [([289.25, 289.5], -70.65), ([-70.75, -70.5], 289.35), ([359.75, 0], -0.15)]
)
def test_era5_is_read_at_the_site_whatever_its_longitudes(tmp_path, lons, lon):
    era5(lons).to_netcdf(path := tmp_path / "era5.nc")
    np.testing.assert_allclose(speed_at(path, lat=40.55, lon=lon, horizontal="bilinear"), 10 + 0.2 + 0.8)
    np.testing.assert_allclose(speed_at(path, lat=40.55, lon=lon), 10)
    north, east = np.meshgrid([0, 0.25], [0, 0.25])
    weights = 1 / np.hypot(north - 0.05, (east - 0.1) * np.cos(np.radians(40.55)))
    expected = np.average(10 + 4 * north + 8 * east, weights=weights)
    np.testing.assert_allclose(speed_at(path, lat=40.55, lon=lon, horizontal="inverse-distance"), expected)
    with pytest.raises(WrfpostError, match="outside the grid"):
        speed_at(path, lat=40.55, lon=lon - 0.3)


def test_old_and_new_era5_files_join_in_time_order(tmp_path):
    era5([0, 0.25], "2020-01-01 03:00", "valid_time").to_netcdf(tmp_path / "a.nc")
    old = era5([0, 0.25])
    early = old["time"] < old["time"][2]
    xr.concat([old.where(early), old.where(~early)], pd.Index([1, 5], name="expver")).to_netcdf(
        tmp_path / "b.nc"
    )
    wind = read_wind(tmp_path / "*.nc", WindOptions(lat=41, lon=0))
    assert wind["time"].dt.hour.values.tolist() == list(range(6))
    assert set(wind["wind_speed"].values.ravel()) == {12} and set(wind["wind_direction"].values.ravel()) == {
        270
    }


def test_a_cut_off_file_is_never_read_as_calm(tmp_path):
    era5(np.arange(200) / 4).to_netcdf(path := tmp_path / "era5.nc", format="NETCDF3_64BIT")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    with pytest.raises(WrfpostError, match=r"era5\.nc"):
        speed_at(path, lat=41, lon=0)


def test_a_series_saved_as_netcdf_reads_back(tmp_path):
    era5([0, 0.25]).to_netcdf(tmp_path / "era5.nc")
    wind = read_wind(tmp_path / "era5.nc", WindOptions(lat=41, lon=0, site="Buoy", stamp="end"))
    wind.to_netcdf(tmp_path / "saved.nc")
    again = read_wind(tmp_path / "saved.nc")
    xr.testing.assert_equal(again, wind)
    assert [again.attrs[key] for key in ("site", "lat", "stamp")] == ["Buoy", 41, "end"]


def test_values_that_a_buoy_file_flags_as_bad_are_left_out(tmp_path):
    flags = {"flag_masks": [1, 2], "flag_assessments": ["Bad", "Indeterminate"]}
    axes = ("time", "height")
    fields = {
        "wind_speed": (axes, [[5.0, 6, 7]], {"units": "m/s"}),
        "qc_wind_speed": (axes, [[0, 1, 2]], flags),
    }
    xr.Dataset(fields, {"time": pd.to_datetime(["2020"]), "height": [40, 60, 80]}).to_netcdf(
        tmp_path / "buoy.nc"
    )
    np.testing.assert_array_equal(speed_at(tmp_path / "buoy.nc"), [5, np.nan, 7])


def test_a_site_is_placed_on_the_turned_grid_of_an_extract(tmp_path):
    to_earth = Transformer.from_crs(
        "+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0=-85 +R=6370000", "+proj=longlat +R=6370000"
    )
    i, j = np.meshgrid(np.arange(6), np.arange(5))
    lon, lat = to_earth.transform(1.2e6 + 2000 * i, 2000 * j)
    coords = {
        "time": pd.to_datetime(["2020"]),
        "height": [150],
        "lat": (("y", "x"), lat),
        "lon": (("y", "x"), lon),
    }
    fields = {"wind_speed": (("time", "height", "y", "x"), (5.0 + i + 2 * j)[None, None])}
    xr.Dataset(fields, coords, {"wrfpost_format_version": 1}).to_netcdf(path := tmp_path / "extract.nc")
    lon, lat = to_earth.transform(1.2e6 + 2000 * 3.3, 2000 * 1.6)
    assert speed_at(path, lat=lat, lon=lon) == [5 + 3 + 2 * 2]
    assert speed_at(path, lat=lat, lon=lon, horizontal="bilinear") == pytest.approx([5 + 3.3 + 3.2], abs=1e-3)
    lon, lat = to_earth.transform(1.2e6 - 2000 * 2, 2000)
    with pytest.raises(WrfpostError, match="outside the grid"):
        speed_at(path, lat=lat, lon=lon)


def test_an_atlas_pixel_stands_for_its_area(tmp_path):
    keys = (1, 1, 0, 2, 1024, 0, 1, 2, 1025, 0, 1, 1)
    tags = [
        (33550, "d", 3, (0.1, 0.1, 0)),
        (33922, "d", 6, (0, 0, 0, -71, 41, 0)),
        (34735, "H", len(keys), keys),
    ]
    tifffile.imwrite(
        path := tmp_path / "wind-speed_100m.tif", np.float32([[7, 8], [9, -999]]), extratags=tags
    )
    assert speed_at(path, lat=40.91, lon=-70.91) == [7]
    assert speed_at(path, lat=40.89, lon=-70.91) == [9]
    with pytest.raises(WrfpostError, match="no mean wind speed"):
        speed_at(path, lat=40.85, lon=-70.85)
    with pytest.raises(WrfpostError, match="long-term mean"):
        read_wind(path, WindOptions(lat=40.91, lon=-70.91))


def test_station_series_count_their_heights_from_the_ground(tmp_path):
    places = "( 40.900, -70.530) (  12,  10) ( 40.901, -70.531)"
    header = f"{'Hill':26} 1  1 HILL  {places}  500.0 meters  2020-05-17_00:00:00"
    for ending, values in (("PH", "520 560 640"), ("UU", "2 6 14"), ("VV", "0 0 0")):
        (tmp_path / f"HILL.d01.{ending}").write_text(f"{header}\n 1.500000 {values}\n 2.000000 {values}\n")
    wind = read_wind(tmp_path, WindOptions(height=80, spin_up="90min"))
    assert (wind["wind_speed"].item(), wind["wind_direction"].item()) == (pytest.approx(8), 270)
    assert (wind["time"].values[0], wind.attrs["site"]) == (np.datetime64("2020-05-17T02:00"), "Hill")


def test_era5_means_of_components_are_not_taken_for_the_wind(tmp_path):
    for step in ("MS", "D"):
        means = era5([7.0, 7.25]).assign_coords(time=pd.date_range("2020-01-01", periods=3, freq=step))
        means.to_netcdf(tmp_path / f"{step}.nc")
    one_month = era5([7.0, 7.25]).isel(time=[0])
    one_month["u100"].attrs["GRIB_stepType"] = "avgua"
    one_month.to_netcdf(tmp_path / "one.nc")
    for name in ("MS.nc", "one.nc"):
        with pytest.raises(WrfpostError, match="opposite winds cancel"):
            speed_at(tmp_path / name, lat=40.5, lon=7)
    with collect_warnings() as warnings:
        speed_at(tmp_path / "D.nc", lat=40.5, lon=7)
    assert "daily means" in warnings[0]


def station_header():
    places = "( 40.900, -70.530) (  12,****) ( 40.901, -70.531)"
    return f"{'Hill':26} 1  1 HILL  {places}    0.0 meters  2020-05-17_00:00:00\n"


@pytest.mark.parametrize("start_hour", [0, 300])
def test_station_series_keep_steps_of_less_than_a_second(tmp_path, start_hour):
    hours = np.float32(start_hour + np.arange(1, 201) * 0.2 / 3600)
    for ending, values in (("PH", "50 150"), ("UU", "{0} {0}"), ("VV", "0 0")):
        rows = "".join(f"{hour:13.6f} {values.format(5 + n / 100)}\n" for n, hour in enumerate(hours))
        (tmp_path / f"HILL.d01.{ending}").write_text(station_header() + rows)
    wind = read_wind(tmp_path, WindOptions(height=100))
    np.testing.assert_allclose(wind["wind_speed"].values.ravel(), 5 + np.arange(200) / 100)
    np.testing.assert_allclose(np.diff(wind["time"].values) / np.timedelta64(1, "s"), 0.2, atol=0.002)


def test_a_column_that_overflowed_spoils_only_itself(tmp_path):
    stars = "*" * 13
    rows = [
        f" 1 7.0 1 12 10 290.0 0.009 3.0 4.0 {stars} 1.0",
        f" 1 8.0 1 12 10 290.0 0.009 {stars} 4.0 1.0 1.0",
    ]
    (tmp_path / "HILL.d01.TS").write_text(station_header() + "\n".join(rows) + "\n")
    with collect_warnings() as warnings:
        np.testing.assert_array_equal(speed_at(tmp_path), [5, np.nan])
    assert "no number in 1 row" in warnings[1]
