"""What `inspect` is told of turbines, positions and outlines."""

import json

import pytest
from support.areas import box, write_outlines

from wrfpost import WrfpostError
from wrfpost.layouts.describe import describe_layout_file


def described(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return json.loads(json.dumps(describe_layout_file(tmp_path / name)))


@pytest.mark.parametrize(
    ("name", "text", "facts"),
    [
        ("t.tbl", "2\n90 100 0.05 3\n4 0.8 100\n12 0.5 3000\n", {"kind": "turbine", "hub_height_m": 90}),
        ("a.csv", "farm,lat,lon\nA,55,3\nA,55.5,3\n", {"farms": ["A (2)"], "latitude_range": [55, 55.5]}),
        ("windturbines.txt", "55.0 3.0 1\n55.1 3.0 2\n", {"turbines": 2, "types": ["1 (1)", "2 (1)"]}),
        ("windturbines-ij.txt", "5 6 1\n7 6 1\n", {"i_range": [5, 7]}),
        ("r.yaml", "outlines: a.shp\nfarms: {A: }\n", {"kind": "layout recipe", "files": ["a.shp"]}),
    ],
)
def test_each_kind_is_described(tmp_path, name, text, facts):
    assert facts.items() <= described(tmp_path, name, text).items()


def test_outlines_come_with_names_areas_and_how_they_were_read(tmp_path):
    facts = describe_layout_file(write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 2000)}))
    assert (facts["kind"], facts["names"], facts["areas_km2"]) == ("outlines", ["A"], [4])
    assert facts["read_as"] == "1 outline, from 1 of 1 feature; named by 'name'; in WGS 84."


@pytest.mark.parametrize(
    ("text", "need"),
    [
        ("x,y\n500000,0\n", "--crs"),
        ("speed,power,ct\n4,100,0.8\n12,3000,0.5\n", "--hub-height and --rotor-diameter"),
        ("speed,power\n4,100\n12,3000\n", "thrust coefficient"),
    ],
)
def test_a_sound_file_that_leaves_something_open_says_what(tmp_path, text, need):
    assert need in described(tmp_path, "a.csv", text)["needs"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "time,lat,lon,speed\n2020-01-01 00:00,55,3,8\n2020-01-01 01:00,55,3,9\n"),
        ("a.txt", "2020 1 1 0 8.5 270\n"),
        ("study.yaml", "farms: a.geojson\nruns: {}\n"),
        ("provenance.json", "{}"),
        ("LANDUSE.TBL", "USGS\n"),
        ("a.zip", "nonsense"),
    ],
)
def test_other_files_are_left_to_other_readers(tmp_path, name, text):
    assert described(tmp_path, name, text) is None


def test_a_damaged_file_of_a_known_kind_is_an_error(tmp_path):
    with pytest.raises(WrfpostError, match="states 9 rows"):
        described(tmp_path, "t.tbl", "9\n90 100 0.05 3\n4 0.8 100\n")
