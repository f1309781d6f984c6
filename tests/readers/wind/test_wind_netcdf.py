"""Wind from netCDF by its CF attributes, from zip archives, and from GRIB."""

import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod, Proj

from wrfpost import WindOptions, WrfpostError, read_wind
from wrfpost.core.errors import collect_warnings

TIMES = pd.date_range("2020-02-13", periods=4, freq="h")
SPEED = {"units": "m s-1"}
ON_GRID = ("time", "lat", "lon")
LAMBERT = Proj("+proj=lcc +lat_1=50 +lat_2=50 +lat_0=50 +lon_0=-107 +R=6371229")


@pytest.fixture
def read(tmp_path):
    def from_variables(variables, coords=(), attrs=None, **options):
        xr.Dataset(variables, {"time": TIMES} | dict(coords), attrs).to_netcdf(tmp_path / "wind.nc")
        return read_wind(tmp_path / "wind.nc", WindOptions(**options))

    return from_variables


def series(values, **attrs):
    return "time", np.broadcast_to(values, 4).copy(), attrs


def column(wind, name="wind_speed"):
    return wind[name].values[:, 0].tolist()


def grid(value, **attrs):
    return ON_GRID, np.full((4, 2, 2), float(value)), SPEED | attrs


def north_of(projection, x, y):
    """The bearing of a projection's y axis, measured on the globe."""
    return Geod(a=6371229, f=0).inv(*projection(x, y, inverse=True), *projection(x, y + 1, inverse=True))[0]


@pytest.mark.parametrize(("standard", "degrees"), [("wind_from_direction", 30), ("wind_to_direction", 210)])
def test_standard_names_overrule_the_variables_own(read, standard, degrees):
    variables = {
        "a": series(10, standard_name="wind_speed", units="knots"),
        "b": series(30, standard_name=standard, units="degree"),
        "speed": series(1, standard_name="sea_water_speed", **SPEED),
        "c": series(20, standard_name="wind_speed", cell_methods="time: maximum", **SPEED),
    }
    wind = read(variables, {"z": ((), 250, {"units": "ft"})})
    assert (wind["wind_speed"][0].item(), wind["height"].item()) == pytest.approx((18520 / 3600, 76.2))
    assert column(wind, "wind_direction") == [degrees] * 4


@pytest.mark.parametrize(
    ("name", "codes", "attrs"),
    [
        (
            "flag",
            [1, 4, 3, 2],
            {"flag_values": [1, 2, 3, 4], "flag_meanings": "pass not_evaluated suspect fail"},
        ),
        ("qc_ws", [1, 0, 1, 1], {"flag_values": [0, 1], "flag_meanings": "invalid valid"}),
        (
            "ws_qc",
            [1, 4, 2, 0],
            {"flag_values": [0, 1, 2, 4], "flag_meanings": "no_qc good probably_good bad"},
        ),
        ("flag", [1, 3, 0, 1], {"flag_masks": [1, 2], "flag_meanings": "good_signal low_signal"}),
        ("qc_ws", [0, 8, 0, 0], {}),
    ],
)
def test_flags_are_read_by_their_meanings(read, name, codes, attrs):
    ancillary = {"ancillary_variables": "flag spread"} if name == "flag" else {}
    variables = {"ws": series(7.0, **SPEED, **ancillary), name: series(codes, **attrs), "spread": series(1)}
    np.testing.assert_array_equal(column(read(variables, height=10)), [7, np.nan, 7, 7])


def test_a_flag_of_unknown_meaning_is_mentioned(read):
    flag = series([0, 1, 0, 0], flag_values=[0, 1], flag_meanings="good iced")
    with collect_warnings() as warnings:
        assert column(read({"ws": series(7, **SPEED), "ws_qc": flag}, height=10)) == [7] * 4
    assert "unknown code 1 (iced)" in warnings[0]


def test_values_outside_the_valid_range_are_missing(read):
    wind = read({"ws": series([7, 80, 1e15, 7], valid_range=[0, 60], **SPEED)}, height=10)
    np.testing.assert_array_equal(column(wind), [7, np.nan, np.nan, 7])


@pytest.mark.parametrize(
    ("minutes", "method", "stamp"),
    [
        ((-60, 0), "mean", "end"),
        ((0, 60), "mean", "start"),
        ((-30, 30), "mean", "middle"),
        ((0, 60), "point", "instant"),
    ],
)
def test_bounds_and_cell_methods_say_what_the_times_mark(tmp_path, minutes, method, stamp):
    bounds = TIMES.values[:, None] + np.array(minutes, "timedelta64[m]")
    variables = {
        "ws_80m": series(7, cell_methods=f"time: {method}", **SPEED),
        "edges": (("time", "nv"), bounds),
    }
    data = xr.Dataset(variables, {"time": ("time", TIMES, {"bounds": "edges"})})
    data.to_netcdf(tmp_path / "wind.nc", encoding={"time": {"units": "minutes since 2020-01-01"}})
    assert read_wind(tmp_path / "wind.nc").attrs["stamp"] == stamp
    assert read_wind(tmp_path / "wind.nc", WindOptions(stamp="end")).attrs["stamp"] == "end"


def test_the_options_of_tables_serve_netcdf_too(read):
    variables = {
        "a": series(36),
        "b": series(90),
        "when": series([f"13.02.2020 0{n}:00" for n in range(4, 8)]),
    }
    with pytest.raises(WrfpostError, match=r"no wind.*--speed-column"):
        read(variables)
    options = {"unit": "km/h", "time_column": "when", "timezone": "UTC+1"}
    wind = read(variables, speed_column="a=80", direction_column="b", **options)
    assert wind.isel(time=0).sel(height=80).to_dataarray().values.tolist() == pytest.approx([10, 90])
    assert wind["time"].values[0] == np.datetime64("2020-02-13T03:00")


def test_options_for_a_table_beside_it_do_not_move_a_reanalysis(read):
    place = {"lat": [54, 54.25], "lon": [6, 6.25]}
    with collect_warnings() as warnings:
        wind = read(
            {"u100": grid(3), "v100": grid(4)}, place, timezone="UTC-5", speed_column="x", lat=54, lon=6
        )
    assert (column(wind), wind["time"].values[0]) == ([5] * 4, TIMES[0])
    assert "no variable 'x'" in warnings[0] and "not applied" in warnings[1]


@pytest.mark.parametrize(
    ("variables", "coords", "message"),
    [
        ({"ws": series(7, **SPEED)}, {"alt": 300}, "at what height"),
        (
            {"ws_a": series(7, **SPEED), "ws_b": series(8, **SPEED)},
            {"height": 80},
            "several series.*--speed-column",
        ),
        ({"ws": (("time", "height"), np.ones((4, 2)), SPEED)}, {"height": [80, 80]}, "repeat or are missing"),
        ({"u10": series(7, **SPEED)}, {}, "neither a speed nor both components"),
        ({"ws_10m": series(7, units="furlongs")}, {}, "unknown unit 'furlongs'"),
        (
            {"ws": (("time", "p"), np.ones((4, 1)), SPEED)},
            {"p": ("p", [850], {"units": "hPa"})},
            "pressure levels",
        ),
        ({"ws": (("time", "member"), np.ones((4, 2)), SPEED)}, {"height": 80}, "varies along 'member'"),
    ],
)
def test_what_a_netcdf_file_leaves_open_is_refused(read, variables, coords, message):
    with pytest.raises(WrfpostError, match=message):
        read(variables, coords)


def test_merra_2_holds_means_stamped_at_their_middles(read):
    coords = {"time": TIMES + pd.Timedelta("30min"), "lat": [54, 54.5], "lon": [6.25, 6.875]}
    wind = read(
        {
            "U50M": grid(0),
            "V50M": grid(-6),
            "U850": grid(9, long_name="eastward_wind_at_850_hPa"),
            "V850": grid(9, long_name="northward_wind_at_850_hPa"),
        },
        coords,
        lat=54,
        lon=6.5,
    )
    assert (wind["wind_speed"].values.tolist(), column(wind, "wind_direction")) == ([[6]] * 4, [0] * 4)
    assert (wind["height"].item(), wind.attrs["format"], wind.attrs["stamp"]) == (50, "MERRA-2", "middle")


def test_an_atlas_that_was_cut_from_wrf_is_no_wrf_output(read):
    lon, lat = LAMBERT(*np.meshgrid(2.5e6 + 3000 * np.arange(3), 3000 * np.arange(3)), inverse=True)
    plane = ("south_north", "west_east")
    speed = np.zeros((4, 2, 3, 3)) + np.arange(9).reshape(3, 3)
    variables = {
        "WS": (("time", "height", *plane), speed, SPEED),
        "WS10": (("time", *plane), speed[:, 0] / 2, SPEED),
        "RMOL": (("time", *plane), speed[:, 0] / 100),
    }
    coords = {"height": [50, 100], "XLAT": (plane, lat), "XLON": (plane, lon)}
    wind = read(variables, coords, lat=lat[2, 1], lon=lon[2, 1])
    assert wind["wind_speed"][0].to_series().to_dict() == {10: 3.5, 50: 7, 100: 7}
    assert wind["inverse_obukhov_length"][0] == 0.07


def test_a_point_from_wrf_has_a_direction_only_if_north_is_known(read):
    place = {"XLAT": 39.1, "XLONG": -74.2}
    along_y = {"U10": series(0, **SPEED), "V10": series(5, **SPEED)}
    with collect_warnings() as warnings:
        wind = read(along_y, place)
    assert (column(wind), wind.attrs["lon"]) == ([5] * 4, -74.2)
    assert "wind_direction" not in wind and "axes of a model's grid" in warnings[0]
    # WRF's rule: the eastward wind is U cos(α) − V sin(α), so this wind blows towards 330°.
    turned = read(along_y | {"SINALPHA": series(0.5), "COSALPHA": series(0.75**0.5)}, place)
    assert column(turned, "wind_direction") == pytest.approx([150] * 4)
    named = {"U": series(0, standard_name="eastward_wind"), "V": series(5, standard_name="northward_wind")}
    assert column(read(named, place | {"height": 160}), "wind_direction") == [180] * 4


def test_one_of_several_stations_by_name_or_place(read):
    variables = {"wind_speed": (("station", "time"), [[5.0] * 4, [6.0] * 4], SPEED)}
    coords = {
        "name": ("station", ["A", "B"]),
        "lat": ("station", [54, 55]),
        "lon": ("station", [6, 7]),
        "height": 10,
    }
    assert (
        column(read(variables, coords, site="B"))
        == column(read(variables, coords, lat=55, lon=7.01))
        == [6] * 4
    )
    with pytest.raises(WrfpostError, match=r"several sites \(A, B\)"):
        read(variables, coords)


def test_components_in_files_of_their_own_are_put_together(tmp_path):
    for year, (name, value) in ((y, part) for y in (0, 1) for part in (("uwnd", 3), ("vwnd", 4))):
        coords = {"time": TIMES + pd.DateOffset(years=year), "lat": [54, 55], "lon": [6, 7]}
        variable = grid(value * (1 + year), long_name=f"3-hourly {name[0]}-wind at 10 m")
        xr.Dataset({name: variable}, coords).to_netcdf(tmp_path / f"{name}.{year}.nc")
    wind = read_wind(tmp_path, WindOptions(lat=54.5, lon=6.5, horizontal="inverse-distance"))
    assert (column(wind), wind["height"].item()) == (pytest.approx([5] * 4 + [10] * 4), 10)
    assert len(wind.attrs["files"]) == 4


@pytest.mark.parametrize("name", ["download.zip", "download.nc"])
def test_the_climate_data_stores_zip_as_it_comes(tmp_path, name):
    coords = {"time": TIMES, "lat": [54, 54.25], "lon": [6, 6.25]}
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        for kind, variables in (("accum", {"tp": grid(0)}), ("instant", {"u100": grid(3), "v100": grid(4)})):
            xr.Dataset(variables, coords).to_netcdf(tmp_path / "member")
            archive.write(tmp_path / "member", f"data_stream-oper_stepType-{kind}.nc")
    with collect_warnings() as warnings:
        wind = read_wind(tmp_path / name, WindOptions(lat=54, lon=6))
    assert (column(wind), warnings) == ([5] * 4, [])
    with pytest.raises(WrfpostError, match=f"{name}/data_stream-oper_stepType-instant.nc: the site"):
        read_wind(tmp_path / name, WindOptions(lat=0, lon=6))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:2000])
    with pytest.raises(WrfpostError, match="cut-off zip"):
        read_wind(tmp_path / name)


def write_grib(path, grid_keys, fields):
    """Write a field of 3 × 3 points for each (short name, height, hours of forecast, value)."""
    eccodes = pytest.importorskip("eccodes")
    with path.open("wb") as stream:
        for name, height, hours, value in fields:
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
            keys = {"dataDate": 20200213, "dataTime": 0, "step": hours, "typeOfLevel": "heightAboveGround"}
            for key, setting in (grid_keys | keys | {"level": height, "shortName": name}).items():
                eccodes.codes_set(message, key, setting)
            eccodes.codes_set_values(message, np.full(9, float(value)))
            eccodes.codes_write(message, stream)
            eccodes.codes_release(message)
    return path


REGULAR = {
    "Ni": 3,
    "Nj": 3,
    "latitudeOfFirstGridPointInDegrees": 45,
    "latitudeOfLastGridPointInDegrees": 44,
    "longitudeOfFirstGridPointInDegrees": 298,
    "longitudeOfLastGridPointInDegrees": 299,
    "iDirectionIncrementInDegrees": 0.5,
    "jDirectionIncrementInDegrees": 0.5,
}


def test_grib_gives_each_height_at_the_times_for_which_it_is_valid(tmp_path):
    winds = (("10u", 10, 3), ("10v", 10, 4), ("u", 80, 6), ("v", 80, 8), ("2t", 2, 280))
    fields = [(name, height, hours, hours * value) for hours in (1, 2) for name, height, value in winds]
    wind = read_wind(write_grib(tmp_path / "wind.grb2", REGULAR, fields), WindOptions(lat=44.5, lon=-61.5))
    assert (wind["wind_speed"].values.tolist(), wind["height"].values.tolist()) == (
        [[5, 10], [10, 20]],
        [10, 80],
    )
    assert wind["time"].dt.hour.values.tolist() == [1, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["wind.grb2"]
    (tmp_path / "wind.grb2").write_bytes((tmp_path / "wind.grb2").read_bytes()[:-20])
    with pytest.raises(WrfpostError, match="cannot be read as GRIB"):
        read_wind(tmp_path / "wind.grb2", WindOptions(lat=44.5, lon=-61.5))


@pytest.mark.parametrize("relative", [False, True])
def test_grib_components_along_a_projected_grid_are_turned_to_true_north(tmp_path, relative):
    lon, lat = LAMBERT(3.3e6, 4e5, inverse=True)
    lambert = {
        "gridType": "lambert",
        "shapeOfTheEarth": 6,
        "Nx": 3,
        "Ny": 3,
        "latitudeOfFirstGridPointInDegrees": lat,
        "longitudeOfFirstGridPointInDegrees": lon % 360,
        **dict.fromkeys(("LaDInDegrees", "Latin1InDegrees", "Latin2InDegrees"), 50),
        "LoVInDegrees": 253,
        **dict.fromkeys(("DxInMetres", "DyInMetres"), 3000),
        "jScansPositively": 1,
        "resolutionAndComponentFlags": 8 * relative,
    }
    for hours in (1, 2):  # a file for each component and time, as forecasts are published
        for name, value in (("10u", 0), ("10v", 5)):
            write_grib(tmp_path / f"{name}_{hours}.grib2", lambert, [(name, 10, hours, value)])
    lon, lat = LAMBERT(3.303e6, 4.03e5, inverse=True)
    wind = read_wind(tmp_path, WindOptions(lat=lat, lon=lon))
    expected = 180 + relative * north_of(LAMBERT, 3.303e6, 4.03e5)
    assert column(wind) == [5, 5]
    assert column(wind, "wind_direction") == pytest.approx([expected] * 2, abs=0.05)


def test_grib_without_its_library_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    (tmp_path / "wind.grib").write_bytes(b"GRIB\0\0\0\2")
    with pytest.raises(WrfpostError, match=r"wrfpost\[grib\]"):
        read_wind(tmp_path / "wind.grib")


def test_fixes_on_an_axis_of_their_own_give_one_place(read):
    variables = {
        "ws_80m": series(7, **SPEED),
        "lat": ("fix", [50, 50.001, 50.002]),
        "lon": ("fix", [5.0] * 3),
    }
    assert read(variables).attrs["lat"] == 50.001


def test_a_named_speed_is_the_only_one_read(read):
    variables = {"u10": series(3, **SPEED), "v10": series(4, **SPEED), "hub": series(9, **SPEED)}
    assert read(variables, speed_column="hub=80")["wind_speed"].values.tolist() == [[9]] * 4
