import numpy as np
import pytest
import xarray as xr
from support.made_wind import clock, weibull_wind, write_wind

from wrfpost import WindOptions, WrfpostError
from wrfpost.core.errors import collect_warnings
from wrfpost.readers.wind_sites import read_sites


def sites(paths, table=None, **options):
    """Each site's number of times, and the warnings."""
    with collect_warnings() as warnings:
        records = read_sites(paths, WindOptions(timezone="UTC", **options), table, [150])
    return {record.series.attrs["site"]: record.series.sizes["time"] for record in records}, warnings


def piece(path, start, seed=0, **columns):
    path.parent.mkdir(exist_ok=True)
    return write_wind(path, clock(48, start), wind_speed_100m=weibull_wind(48, seed=seed), **columns)


def grid(path, start, lat):
    wind = (("time", "latitude", "longitude"), weibull_wind(48)[:, None, None], {"units": "m s**-1"})
    coords = {"time": clock(48, start).astype("datetime64[ns]"), "latitude": [lat], "longitude": [7.0]}
    xr.Dataset({"u100": wind, "v100": wind}, coords).to_netcdf(path)
    return path


def test_files_that_say_nothing_stay_apart_with_a_warning_until_they_are_named(tmp_path):
    paths = [piece(tmp_path / "a.csv", "2020-01-01"), piece(tmp_path / "b.csv", "2020-02-01")]
    found, warnings = sites(paths)
    assert found == {"a": 48, "b": 48}
    assert len(warnings) == 1 and "--site NAME" in warnings[0]
    assert sites(paths, site="Mast") == ({"Mast": 96}, [])
    assert list(sites([tmp_path / "*.csv"])[0].values()) == [96]


def test_files_that_contradict_each_other_are_separate_even_at_one_place(tmp_path):
    paths = [piece(tmp_path / name / "wind.csv", "2020-01-01", seed) for seed, name in enumerate("ab")]
    assert sites(paths, lat=55, lon=7) == (dict.fromkeys(map(str, paths), 48), [])


def test_pieces_are_joined_by_their_place_or_their_station(tmp_path):
    plan = [("2020-01-01", 55.0), ("2020-01-01", 56.0), ("2020-03-01", 55.0)]
    assert sites([grid(tmp_path / f"{n}.nc", *row) for n, row in enumerate(plan)]) == (
        {"ERA5 55N 7E": 96, "1": 48},
        [],
    )
    paths = [piece(tmp_path / f"{n}.csv", f"2020-0{n + 1}-01", site=name) for n, name in enumerate("XYX")]
    assert sites(paths) == ({"X": 96, "Y": 48}, [])


def test_a_table_names_places_and_joins_files(tmp_path):
    for n in range(3):
        piece(tmp_path / f"{n}.csv", f"2020-0{n + 1}-01")
    table = tmp_path / "sites.csv"
    table.write_text("Site;Path;Lat;Lon\nA;0.csv;55,5;7\nB;1.csv;;\nA;2.csv;;\n")
    first, second = (record.series for record in read_sites([], WindOptions(), table, []))
    assert (first.attrs["site"], first.sizes["time"], first.attrs["lat"]) == ("A", 96, 55.5)
    assert "lat" not in second.attrs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,lat,lon\nA,55,7\n", "no column 'path'"),
        ("site,path,lat,lon\nA,0.csv,55,7\nA,0.csv,56,7\n", "line 3.*differs"),
        ("site,path,lat,lon\nA,0.csv,55,\n", "both the latitude and the longitude"),
        ("site,path,lat,lon\nA,,55,7\n", "is empty"),
    ],
)
def test_faults_in_a_table_are_named(tmp_path, text, message):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(WrfpostError, match=message):
        sites([], tmp_path / "sites.csv")


def test_a_table_of_names_and_paths_alone_is_enough(tmp_path):
    piece(tmp_path / "a.csv", "2020-01-01")
    (tmp_path / "sites.csv").write_text("site,path\nMast,a.csv\nTwin,a.csv\n")
    assert sites([], tmp_path / "sites.csv")[0] == {"Mast": 48, "Twin": 48}


def test_a_guess_at_the_encoding_of_names_is_flagged(tmp_path):
    piece(tmp_path / "a.csv", "2020-01-01")
    (tmp_path / "sites.csv").write_text("site,path\nHøvsøre,a.csv\n", encoding="cp1252")
    found, warnings = sites([], tmp_path / "sites.csv")
    assert found == {"Høvsøre": 48} and "Windows-1252" in warnings[0]


def test_the_files_of_a_run_are_one_site_and_runs_are_never_joined_unasked(reference_data):
    runs = [reference_data / "wrf" / case for case in ("sw_stable/nofarm", "nw_unstable/bravo")]
    paths = [*sorted(runs[0].glob("wrfout*")), runs[1]]
    found, warnings = sites(paths, lat=40.9, lon=-70.53, spin_up="3h")
    assert np.array_equal(list(found.values()), [36, 36])
    assert "separate sites" in warnings[0]
