"""Other calendars and numeric times; files without their lowest levels; the height-level stream; links."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support.wrf_output import FACES, START, Domain, join_files, named, write_height_levels, write_wrfout

from wrfpost import WindOptions, WrfpostError, WrfpostWarning, inspect_run, open_wrfout, read_wind
from wrfpost.core.errors import DamagedFile
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.readers.wrf.run import scan_run


def with_axis(folder, name, values, **attrs):
    """A file whose only times are these numbers, as after CDO."""
    path = write_wrfout(named(folder, 0), np.arange(len(values)), Domain(4, 3), drop=["Times", "XTIME"])
    data = xr.load_dataset(path).rename(Time=name).assign_coords({name: (name, values, attrs)})
    data.attrs["START_DATE"] = data.attrs["SIMULATION_START_DATE"] = "2020-02-28_18:00:00"
    data.to_netcdf(path, unlimited_dims=[name])
    return path


def dates(path):
    return [str(time) for time in scan_run(path).times.astype("datetime64[m]")]


@pytest.mark.parametrize(
    ("calendar", "date"),
    [("standard", "2020-02-29T09:00"), ("365_day", "2020-03-01T09:00"), ("NOLEAP", "2020-03-01T09:00")],
)
def test_the_calendar_of_xtime(tmp_path, calendar, date):
    path = with_axis(tmp_path, "XTIME", [900.0], units="minutes since 2020-02-28 18:00:00", calendar=calendar)
    run = scan_run(path)
    assert dates(path) == [date]
    assert run.times - run.starts == np.timedelta64(15, "h")


@pytest.mark.parametrize(
    ("attrs", "cause"),
    [
        ({"units": "days since 2020-02-28", "calendar": "360_day"}, "2020-02-30.*calendar of 360"),
        ({"units": "days since 2020-02-28", "calendar": "martian"}, "'martian' is not understood"),
        ({"units": "months since 2020-02-28"}, "XTIME is in 'months since"),
    ],
)
def test_dates_that_cannot_be_had_are_not_called_damage(tmp_path, attrs, cause):
    with pytest.raises(WrfpostError, match=cause) as refusal:
        scan_run(with_axis(tmp_path, "XTIME", [2.0], **attrs))
    assert not isinstance(refusal.value, DamagedFile)


@pytest.mark.parametrize(
    ("name", "values", "units"),
    [
        ("Times", [20200706 + 71 / 72, 20200707.0], "day as %Y%m%d.%f"),
        ("XTIME", [20200706 + 71 / 72, 20200707.0], "day as %Y%m%d.%f"),
        ("Times", [23 + 2 / 3, 24], "hours since 2020-7-6 00:00:00"),
        ("time", [0, 1200], "seconds since 2020-07-06T23:40:00"),
    ],
)
def test_numeric_times(tmp_path, name, values, units):
    assert dates(with_axis(tmp_path, name, values, units=units)) == ["2020-07-06T23:40", "2020-07-07T00:00"]


def test_joined_simulations_cannot_be_dated_by_xtime_alone(tmp_path):
    starts = (START, START + np.timedelta64(9, "D"))
    pieces = [write_wrfout(tmp_path / str(n), [0, 60], drop=["Times"], start=s) for n, s in enumerate(starts)]
    with pytest.raises(WrfpostError, match="XTIME falls back"):
        scan_run(join_files(pieces, tmp_path / "joined.nc"))


@pytest.fixture
def on_a_hill(tmp_path):
    """As WRF writes it, with PH zero on the ground. The speed in m/s is a tenth of the height in m."""
    faces = np.array(FACES, float)[:, None, None]
    heights = {"PH": 0.1 * faces, "PHB": 9.81 * (faces + 300) - 0.1 * faces}
    speed = (faces[1:] + faces[:-1]) / 20
    return xr.load_dataset(write_wrfout(tmp_path / "whole", [60], u=speed, terrain=300.0, fields=heights))


def at_150(path):
    return open_wrfout(path, 150, variables="wind_speed")["wind_speed"].values


def test_without_hgt_the_lowest_face_must_be_the_ground(on_a_hill, tmp_path):
    bare = on_a_hill.drop_vars("HGT")
    bare.to_netcdf(tmp_path / "bare.nc")
    np.testing.assert_allclose(at_150(tmp_path / "bare.nc"), 15, 1e-5)
    bare.isel(bottom_top=slice(1, 7), bottom_top_stag=slice(1, 8)).to_netcdf(tmp_path / "cut.nc")
    with pytest.raises(WrfpostError, match=r"cut\.nc: its lowest levels were cut off"):
        at_150(tmp_path / "cut.nc")


def test_nor_may_a_cut_stream_take_the_base_state_of_the_whole(on_a_hill, tmp_path):
    on_a_hill.to_netcdf(tmp_path / "wrfinput_d01")
    stream = on_a_hill.drop_vars(["HGT", "PHB"]).isel(bottom_top=slice(1, 7), bottom_top_stag=slice(1, 8))
    stream.to_netcdf(tmp_path / "auxhist7_d01")
    with pytest.raises(WrfpostError, match="lowest levels were cut off"):
        at_150(tmp_path / "auxhist7_d01")


def test_levels_that_cdo_cut_are_read_where_hgt_was_kept(on_a_hill, tmp_path):
    cut = on_a_hill.isel(bottom_top=slice(2, 8), bottom_top_stag=slice(2, 8))
    cut.assign_attrs(history="Mon: cdo sellevidx,3/8 in out").to_netcdf(tmp_path / "cut.nc")
    with pytest.warns(WrfpostWarning, match="lowest model levels were cut off"):
        np.testing.assert_allclose(at_150(tmp_path / "cut.nc"), 15, 1e-5)


def test_the_layers_round_the_levels(on_a_hill, tmp_path):
    run = scan_run(tmp_path / "whole")
    for frame in FrameSource.of(run).frames(run.frames([0])):
        bottom, top = frame.view(((1, 2),)).layers(slice(1, 4))
    np.testing.assert_allclose([bottom[:, 0], top[:, 0]], [FACES[1:4], FACES[2:5]], atol=1e-3)


def stream(folder, z_levels, speeds, **options):
    profile = np.array(speeds, float)[:, None, None]
    return write_height_levels(folder / "wrfzlev_d01_2020", [60, 120], z_levels, profile, **options)


def test_the_height_level_stream(tmp_path):
    path = stream(tmp_path, [-10, -100, -150, 5000], [-999, 4, 5, 30])
    on_levels = write_wrfout(tmp_path / "other" / "wrfout_d01", [60, 120], u=3.0, v=4.0)
    found, wanted = (
        open_wrfout(p, 150, variables=["wind_speed", "wind_direction"]) for p in (path, on_levels)
    )
    xr.testing.assert_allclose(found, wanted)
    with pytest.warns(WrfpostWarning, match="at 100, 150 m only, so that at 125 m is interpolated"):
        np.testing.assert_allclose(open_wrfout(path, 125)["wind_speed"], 4.5)
    for choice, cause in (({"heights": 200}, "above the highest"), ({"level": 1}, "no model levels")):
        with pytest.raises(WrfpostError, match=cause):
            open_wrfout(path, **choice)
    summary = inspect_run(tmp_path)[0]
    assert summary.levels == "2, from 100 to 150 m above ground" and not summary.faults


def test_a_single_height_level_with_its_place_from_wrfinput(tmp_path):
    write_wrfout(tmp_path / "wrfinput_d01", [0])
    path = stream(tmp_path, [-150], [5], drop=["XLAT", "XLONG", "HGT"])
    lat, lon = Domain().lat_lon(5, 5)
    wind = read_wind(path, WindOptions(lat=lat, lon=lon, height=150, spin_up="0s"))
    np.testing.assert_allclose(wind["wind_speed"], 5)


def test_height_levels_above_the_sea(tmp_path):
    np.testing.assert_allclose(at_150(stream(tmp_path, [100, 300], [4, 8], terrain=50.0)), 6)


def test_a_missing_value_is_no_wind(tmp_path):
    path = stream(tmp_path, [-150], [5])
    with netCDF4.Dataset(path, "r+") as file:
        file["S_ZL"][1, 0, 2, 2] = -999
    with pytest.raises(WrfpostError, match="S_ZL is missing at 150 m"):
        at_150(path)


def test_dots_after_a_link_lead_where_the_system_takes_them(tmp_path):
    for place, speed in (("scratch", 7), ("home", 9)):
        write_wrfout(named(tmp_path / place / "runs", 0), [0], u=speed)
    (tmp_path / "scratch/desk").mkdir()
    (tmp_path / "home/desk").symlink_to("../scratch/desk")
    np.testing.assert_allclose(at_150(tmp_path / "home/desk/../runs"), 7)
