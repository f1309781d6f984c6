"""The line that says how a file was read, and the same facts for `inspect`."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.core.errors import collect_warnings
from wrfpost.readers.describe import describe_series


def write_mast(path, day="2020-02-13", name="Speed 250 ft (kn)"):
    times = pd.date_range(day, periods=24, freq="h")
    rows = "".join(f"{time},{10 + n % 7},{10 * n}\n" for n, time in enumerate(times))
    path.write_text(f"Position: 54°15'N 2°30'W\nEnd time (UTC+1),{name},Dir 250 ft\n{rows}", encoding="utf-8")
    return path


def write_demand(path):
    rows = "".join(f"2020-02-13,{hour},{900 + hour},{800 + hour}\n" for hour in range(1, 25))
    path.write_text("Made up\nDate,Hour,North load,South load\n" + rows)
    return path


def test_a_command_says_once_how_it_read_like_files(cli, tmp_path):
    files = [write_mast(tmp_path / f"{day}.csv", f"2020-02-{day}") for day in (13, 14, 15)]
    files.append(write_mast(tmp_path / "16.csv", "2020-02-16", "Speed 250 ft (mph)"))
    demand = ["--demand", write_demand(tmp_path / "load.csv"), "--demand-column", "South load"]
    demand += ["--demand-unit", "kW", "--demand-timezone", "UTC+1", "--demand-header-line", 2]
    done = cli("resource", *files, *demand, "--no-figures", "--out", tmp_path / "out")
    wind = "table; time 'End time (UTC+1)'; speed 'Speed 250 ft ({})'; direction 'Dir 250 ft'; unit {}; "
    wind += "heights 76.2 m; place 54.25° N, 2.5° W"
    times = "zone UTC+01:00; times are ends of averages."
    assert done.code == 0
    assert [line for line in done.err.splitlines() if line.startswith("read ")] == [
        f"read {tmp_path}/load.csv: table; time 'Date', 'Hour'; demand 'South load'; unit kW; {times}",
        f"read {files[0]} and 2 more: {wind.format('kn', 'knots')}; {times}",
        f"read {files[3]}: {wind.format('mph', 'mph')}; {times}",
    ]
    assert "with an exponent, as in --shear 0.11" in done.err
    assert "--shear step" not in done.err


def test_a_description_holds_what_the_file_settles(tmp_path):
    found = describe_series(write_mast(tmp_path / "mast.csv"))
    assert json.loads(json.dumps(found)) == found
    keys = ("kind", "heights_m", "unit", "lon", "start", "step", "stamp")
    expected = ["wind series (table)", [76.2], "knots", -2.5, "2020-02-12 23:00 UTC", "1h", "end"]
    assert [found[key] for key in keys] == expected


def test_a_description_shows_no_stand_in_for_what_is_open(tmp_path):
    (tmp_path / "buoy.csv").write_text("Local time,wind_speed\n01/02/2020 00:00,7\n01/02/2020 01:00,9\n")
    with collect_warnings() as warnings:
        found = describe_series(tmp_path / "buoy.csv")
    assert (found["mean_speeds_ms"], warnings) == ([8], [])
    assert not {"heights_m", "zone", "start"} & set(found)
    assert all(option in " ".join(found["needs"]) for option in ("--time-format", "--timezone", "--height"))
    demand = describe_series(write_demand(tmp_path / "load.csv"))
    assert (demand["kind"], demand["stamp"]) == ("electricity demand", "end")
    assert "mean_mw" not in demand and "--demand-column" in demand["needs"][0]


def test_a_grid_is_described_without_a_site_and_other_files_not_at_all(tmp_path):
    field = (("time", "lat", "lon"), np.ones((2, 3, 3)), {"units": "m/s"})
    coords = {"time": pd.date_range("2020", periods=2, freq="h"), "lat": [50, 52, 54], "lon": [-4, -2, 0]}
    xr.Dataset({"u10": field, "v10": field}, coords).to_netcdf(tmp_path / "era5.nc")
    found = describe_series(tmp_path / "era5.nc")
    assert "lat" not in found and "50.00 to 54.00° N and -4.00 to 0.00° E" in found["needs"][0]
    xr.Dataset({"t2m": field}, coords).to_netcdf(tmp_path / "other.nc")
    (tmp_path / "places.csv").write_text("lat,lon\n54,2\n55,3\n")
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\0\0\0\1")
    assert [describe_series(tmp_path / name) for name in ("other.nc", "places.csv", "picture.png")] == [
        None
    ] * 3
