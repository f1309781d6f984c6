"""Files that were cut, reordered, partly lost or restarted give the right wind, or a message."""

import os

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support.wrf_output import FACES, START, named, stamp, write_wrfout

from wrfpost import WrfpostError, WrfpostWarning, open_wrfout
from wrfpost.readers.wrf.run import scan_run

HEIGHTS = (np.array(FACES[1:]) + FACES[:-1])[:, None, None] / 2


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The speed in m/s is a tenth of the height in m."""
    path = write_wrfout(
        tmp_path_factory.mktemp("whole") / "wrfout_d01", [0, 10], u=HEIGHTS / 10, terrain=30.0
    )
    eta = 1 - np.array(FACES) / 1e4
    return xr.load_dataset(path, decode_times=False).assign(
        ZNW=("bottom_top_stag", eta), ZNU=("bottom_top", (eta[1:] + eta[:-1]) / 2)
    )


def cut(whole, folder, history="", drop=("ZNU", "ZNW"), form="NETCDF3_64BIT", **slices):
    data = whole.drop_vars(drop).isel({name: slice(*ends) for name, ends in slices.items()})
    data.assign_attrs({"history": history} if history else {}).to_netcdf(folder / "wrfout_d01", format=form)
    return folder


def speed(folder, **options):
    return open_wrfout(folder, **(options or {"heights": 150}), variables="wind_speed")["wind_speed"].values


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"history": "ncks -d bottom_top,1,6 a b", "bottom_top": (1, 7)}, "different levels"),
        ({"drop": (), "bottom_top": (1, 7)}, "different levels"),
        ({"bottom_top_stag": (1, 8)}, "different levels"),
        ({"drop": (), "bottom_top": (0, 9, 2), "bottom_top_stag": (0, 10, 2)}, "thinned"),
        ({"drop": ("HGT",), "bottom_top": (1, 7), "bottom_top_stag": (1, 8)}, "need HGT"),
        (
            {
                "history": "ncks -d west_east,2,9 -d west_east_stag,0,8 a b",
                "west_east": (2, 10),
                "west_east_stag": (0, 9),
            },
            "different points",
        ),
    ],
)
def test_cuts_that_part_the_wind_from_its_place(whole, tmp_path, how, message):
    with pytest.raises(WrfpostError, match=message):
        speed(cut(whole, tmp_path, **how))


def test_sound_cuts(whole, tmp_path):
    twice = "ncks -d bottom_top,0,5 b c\nncks -F -d bottom_top,1,7 -d bottom_top_stag,1,8 a b"
    np.testing.assert_allclose(
        speed(cut(whole, tmp_path, twice, bottom_top=(0, 6), bottom_top_stag=(0, 8))), 15, 1e-5
    )
    with pytest.warns(WrfpostWarning, match="taken to be the lowest"):
        np.testing.assert_allclose(speed(cut(whole, tmp_path, bottom_top=(0, 6))), 15, 1e-5)
    with pytest.warns(WrfpostWarning, match="lowest model levels were cut off"):
        np.testing.assert_allclose(
            speed(cut(whole, tmp_path, bottom_top=(1, 7), bottom_top_stag=(1, 8))), 15, 1e-5
        )
        with pytest.raises(WrfpostError, match="not WRF's"):
            speed(tmp_path, level=2)


@pytest.mark.parametrize("form", ["NETCDF3_64BIT", "NETCDF4"])
def test_dimensions_reordered_or_averaged_away(whole, tmp_path, form):
    swapped = whole.transpose("bottom_top", "bottom_top_stag", ...)
    swapped.encoding = {}
    with pytest.raises(WrfpostError, match="in the order bottom_top, Time"):
        speed(cut(swapped, tmp_path, form=form))
    with pytest.raises(WrfpostError, match="U has lost its levels"):
        speed(cut(whole.assign(U=whole["U"].mean("bottom_top")), tmp_path, form=form))


def test_zeros_in_place_of_data_are_not_calm_wind(tmp_path):
    path = write_wrfout(named(tmp_path, 0), [0, 10], u=7.25, fields={"T2": 285.0, "POWER": 1e6})
    sound = path.read_bytes()
    path.write_bytes(sound[:-3000] + bytes(3000))
    with pytest.raises(WrfpostError, match="ends in zeros"):
        scan_run(path)
    at = sound.index(np.full(9, 7.25, ">f4").tobytes()) + 4096
    path.write_bytes(sound[:at] + bytes(4096) + sound[at + 4096 :])
    with pytest.raises(WrfpostError, match="block of zeros in U"):
        speed(path)


def auxiliary(folder, minutes, units, **options):
    """As WRF 4.2 writes a stream: START_DATE is that of the restart, and there is no other date."""
    restart = {"START_DATE": stamp(START + np.timedelta64(minutes[0], "m"))}
    path = write_wrfout(named(folder, minutes[0]), minutes, attrs=restart, **options)
    with netCDF4.Dataset(path, "r+") as file:
        file.delncattr("SIMULATION_START_DATE")
        file["XTIME"].units = units
    return path


@pytest.mark.parametrize("units", ["minutes since ****-02-** 00:01:**", ""])
def test_a_restart_of_an_auxiliary_stream_is_no_new_simulation(tmp_path, units):
    auxiliary(tmp_path, [0, 30], units, drop=["Times"])
    auxiliary(tmp_path, [60, 90], units)
    run = scan_run(tmp_path)
    assert run.times.size == 4 and (run.starts == START).all()
    with pytest.raises(WrfpostError, match="cannot be dated"):
        scan_run(auxiliary(tmp_path, [60, 90], units, drop=["Times"]))


def test_files_left_from_an_earlier_attempt(tmp_path):
    for minute, written in ((0, 9000), (10, 9100), (20, 1200), (30, 1300)):
        os.utime(write_wrfout(named(tmp_path, minute), [minute]), (written, written))
    with pytest.warns(WrfpostWarning, match="00:20:00 and all later files were written before"):
        scan_run(tmp_path)
