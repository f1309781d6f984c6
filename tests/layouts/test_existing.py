import json

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from support.areas import GEOD

from wrfpost import WrfpostError, WrfpostWarning, make_layout
from wrfpost.analysis.power.clusters import cluster_turbines, outlines_around, usual_spacing
from wrfpost.core.ground import in_space

# Eastings of 500 km lie on 3° E in UTM zone 31. The equator is at northing zero.
LAT, LON = [0.0, 0.0090473], [3.0, 3.0]
POINTS = [
    {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [3, lat]}}
    for lat in LAT
]
WINDIO = "name: Pair\nlayouts:\n  - coordinates: {x: [500000, 500000], y: [0, 1000], crs: 'EPSG:32631'}\n"
TURBINE = """\
name: Small
hub_height: 90
rotor_diameter: 100
performance:
  power_curve: {power_wind_speeds: [4, 12, 25], power_values: [1e5, 3e6, 3e6]}
  Ct_curve: {Ct_wind_speeds: [4, 12, 25], Ct_values: [0.8, 0.5, 0.05]}
"""


@pytest.mark.parametrize(
    ("name", "text", "crs"),
    [
        ("a.csv", "lat,lon\n0,3\n0.0090473,3\n", None),
        ("a.csv", "Longitude;Latitude\n3,0;0,0\n3,0;0,0090473\n", None),
        ("a.csv", "Northing (m),Easting (m)\n0,500000\n1000,500000\n", "EPSG:32631"),
        ("a.csv", "y (km),x (km)\n0,500\n1,500\n", "EPSG:32631"),
        ("a.csv", "Easting (EPSG:32631),Northing (EPSG:32631)\n500000,0\n500000,1000\n", None),
        ("a.csv", "Surveyed in EPSG:32631\nx,y\n500000,0\n500000,1000\n", None),
        ("a.csv", "x_km,y_km,epsg\n500,0,32631\n500,1,32631\n", None),
        ("a.csv", "Easting (m; UTM 31N),Northing (m; UTM 31N)\n500000,0\n500000,1000\n", "32631"),
        ("a.csv", "Latitude WGS84,Longitude WGS84\n0° 0' N,3° 0' E\n0° 0' 32.5703 N,3°E\n", None),
        ("a.csv", "lat,lon\n0.0e+00,3.0e+00\n9.0473E-03,3.000000000000000000e+00\n", None),
        ("two.txt", "0.0 3.0\n0.0090473 3.0\n", None),
        ("two.txt", "500000 0\n500000 1000\n", "EPSG:32631"),
        ("a.yaml", "- " + WINDIO.replace("\n", "\n  "), None),
        ("windturbines.txt", "0.0 3.0 1\n0.0090473 3.0 1\n", None),
        ("a.geojson", json.dumps({"type": "FeatureCollection", "features": POINTS}), None),
        ("a.yaml", WINDIO, None),
        ("a.yaml", "layouts:\n  first:\n    coordinates: {x: [500000, 500000], y: [0, 1000]}\n", "32631"),
    ],
)
def test_every_format_gives_the_same_places(tmp_path, name, text, crs):
    (tmp_path / name).write_text(text)
    turbines = make_layout(tmp_path / name, crs=crs, turbine="nrel-5mw").turbines
    assert pytest.approx(np.array([LAT, LON]), abs=1e-7) == turbines[["lat", "lon"]].to_numpy().T


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "x,y\n500000,0\n500000,1000\n", "no coordinate system"),
        ("a.csv", "lat,lon\n120,23\n120.1,23\n", "no place"),
        ("a.csv", "lat,lon (W)\n55,-0.01\n55,0.01\n", "both signs"),
        ("a.csv", "a,b\n55,3\n55.1,3\n", "lat and lon, in either order"),
        ("a.csv", "lat,lon,id\n55,3,a\n,3,b\n", "line 3"),
        ("a.csv", "x (yd),y (yd),epsg\n500000,0,32631\n", "unit of 'x .yd.' is not clear"),
        ("a.csv", "x,y,epsg\n500000,0,32631\n500000,0,32632\n", "mixes coordinate systems"),
        ("a.csv", "x,y,utm_zone\n500000,0,31N\n500000,0,32N\n", "mixes coordinate systems"),
        ("a.csv", "lat,lon\n55,3\n55.1,3 or so\n", "line 3.*not a longitude"),
        ("two.txt", "55.0 3.0\n55.1 3.0 1\n", "line 1"),
        ("two.txt", "500000 0\n", "no coordinate system"),
        ("windturbines-ij.txt", "5 6 1\n", "no places"),
        ("a.yaml", WINDIO.replace("0, 1000", "0"), "of one length"),
    ],
)
def test_doubtful_positions_are_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(WrfpostError, match=cause):
        make_layout(tmp_path / name)


def test_windio_brings_its_turbines_and_other_includes_may_be_absent(tmp_path):
    (tmp_path / "small.yaml").write_text(TURBINE)
    (tmp_path / "tall.yaml").write_text(TURBINE.replace("90", "110"))
    types = "    turbine_types: [1, 0]\nturbine_types:\n  0: !include small.yaml\n  1: !include tall.yaml\n"
    (tmp_path / "farm.yaml").write_text(WINDIO + types)
    (tmp_path / "system.yaml").write_text("site: !include absent.yaml\nwind_farm: !include farm.yaml\n")
    turbines = make_layout(tmp_path / "system.yaml").turbines
    assert turbines[["farm", "hub_height_m"]].to_numpy().tolist() == [["Pair", 110], ["Pair", 90]]


def test_windios_farms_keep_their_own_types_systems_and_names(tmp_path):
    (tmp_path / "small.yaml").write_text(TURBINE)
    (tmp_path / "tall.yaml").write_text(TURBINE.replace("90", "110"))
    (tmp_path / "one.yaml").write_text(WINDIO + "turbine_types: {0: !include small.yaml}")
    (tmp_path / "two.yaml").write_text(
        WINDIO.replace("32631", "32632") + "turbine_types: {0: !include tall.yaml}"
    )
    (tmp_path / "farms.yaml").write_text("- !include one.yaml\n- !include two.yaml\n")
    (tmp_path / "system.yaml").write_text("wind_farm: !include farms.yaml\n")
    for name in ("farms.yaml", "system.yaml"):
        with pytest.warns(WrfpostWarning, match="several farms are called 'Pair'"):
            turbines = make_layout(tmp_path / name).turbines
        rows = turbines[["farm", "lon", "hub_height_m"]].round(6).drop_duplicates().to_numpy().tolist()
        assert rows == [["Pair", 3, 90], ["Pair (2)", 9, 110]]


@pytest.mark.parametrize("farms", [("A", "A", "A"), ("1e3", "1e3", 'no: "Ærø" #2')])
def test_a_layout_is_exported_as_windio(tmp_path, farms):
    rows = zip(farms, (55, 55.02, 55.1), (6, 8, 8), strict=True)
    table = pd.DataFrame([(*row, 3) for row in rows], columns=["farm", "lat", "rated_power", "lon"])
    table.to_csv(tmp_path / "a.csv", index=False)
    made = make_layout(tmp_path / "a.csv", tmp_path / "out", match_sizes=True, figures=False).turbines
    content = yaml.safe_load((tmp_path / "out/windio.yaml").read_text(encoding="utf-8"))
    first = content if len(set(farms)) == 1 else content[0]
    assert np.diff(first["layouts"][0]["coordinates"]["y"])[0] == pytest.approx(GEOD.inv(3, 55, 3, 55.02)[2])
    assert first["layouts"][0]["turbine_types"][:2] == [0, 1]
    assert max(first["turbine_types"][1]["performance"]["power_curve"]["power_values"]) == pytest.approx(
        8e6, rel=1e-3
    )
    again = make_layout(tmp_path / "out/windio.yaml").turbines
    pd.testing.assert_frame_equal(again, made, rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("rated_power,hub_height,rotor_diameter", "3.6,91.44,120"),
        ("Rated power,Hub height (ft),Rotor diameter (m)", "3600,300,120"),
        ("RatedPowerW,hub_height_feet,rotor_diam", "3600000,300,120"),
        ("rating,Hub height,Rotor diameter", '"3,6 MW",300 ft,120 m'),
    ],
)
def test_sizes_are_read_in_any_unit(tmp_path, header, cells):
    (tmp_path / "a.csv").write_text(f"lat,lon,{header}\n55.0,3.0,{cells}\n")
    turbine = make_layout(tmp_path / "a.csv", match_sizes=True).turbines.iloc[0]
    assert turbine[["rated_power_mw", "hub_height_m", "rotor_diameter_m"]].tolist() == pytest.approx(
        [3.6, 91.44, 120]
    )


@pytest.mark.parametrize(
    "text",
    [
        "lat;lon\n53,800;-3,400\n",
        "Latitude,Longitude\n53° 48.0' N,W 003° 24.000'\n",
        "Latitude,N/S,Longitude,E/W\n53.8,N,3.4,W\n",
    ],
)
def test_minutes_commas_and_sides_are_understood(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert make_layout(tmp_path / "a.csv").turbines[["lat", "lon"]].iloc[0].tolist() == pytest.approx(
        [53.8, -3.4]
    )


def test_options_name_the_columns_and_one_line_says_how_they_were_read(cli, tmp_path):
    (tmp_path / "a.csv").write_text("A,B,Size\n3.0,55.0,8000\n")
    columns = ["--column", "lat=B", "--column", "lon=A", "--column", "rated_power=Size", "--match-sizes"]
    arguments = ["layout", tmp_path / "a.csv", *columns, "--no-figures", "--out", tmp_path / "out"]
    line = "1 turbine; latitude from 'B' and longitude from 'A', in WGS 84; rated power from 'Size' in kW."
    assert cli(*arguments).err.count(f"read {tmp_path / 'a.csv'}: {line}\n") == 1
    assert (tmp_path / "out/windturbines.txt").read_text() == "55.000000 3.000000 1\n"
    quiet = cli(*arguments, "--quiet")
    assert "8.0" in quiet.out
    assert {line.split(":")[0] for line in quiet.err.splitlines()} == {"warning"}


def test_uswtdb_sizes_are_matched_on_request_and_else_warned_of(tmp_path):
    path = tmp_path / "uswtdb.csv"
    path.write_text(
        "p_name,t_state,t_cap,t_hh,t_rd,xlong,ylat\nA,RI,6000,106,150,-71.5,41.1\n"
        "A,RI,-9999,-9999,-9999,-71.51,41.1\nB,VA,6000,108,154,-75.5,36.9\n"
    )
    with pytest.warns(WrfpostWarning, match="6 MW against 5 MW"):
        make_layout(path, turbine="nrel-5mw")
    with pytest.warns(WrfpostWarning, match="lacks a rating.* 1 turbine"):
        turbines = make_layout(path, turbine="nrel-5mw", match_sizes=True, select=["t_state=RI"]).turbines
    sizes = turbines[["rated_power_mw", "hub_height_m", "rotor_diameter_m"]]
    assert sizes.to_numpy().tolist() == [[6, 106, 150], [5, 90, 126]]


@pytest.mark.parametrize("text", ["lat (°S),lon [deg W]\n41,71\n", "lat (S),lon（west）\n-41,-71\n"])
def test_a_heading_that_says_south_or_west_is_heeded(cli, tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    outcome = cli("layout", tmp_path / "a.csv", "--no-figures", "--out", tmp_path / "out")
    assert (tmp_path / "out/windturbines.txt").read_text() == "-41.000000 -71.000000 1\n"
    assert "41.00° S, 71.00° W" in outcome.out


@pytest.mark.parametrize(
    ("name", "text", "crs"),
    [
        ("a.csv", "lat,lon\n54,3\n", "EPSG:4230"),
        ("a.csv", "Latitude (ED50),Longitude (ED50)\n54,3\n", None),
        ("windturbines.txt", "54 3 1\n", "EPSG:4230"),
        ("a.geojson", '{"type": "Point", "coordinates": [3, 54]}', "EPSG:4230"),
    ],
)
def test_degrees_on_another_datum_are_converted(tmp_path, name, text, crs):
    (tmp_path / name).write_text(text)
    lat, lon = make_layout(tmp_path / name, crs=crs).turbines[["lat", "lon"]].iloc[0]
    azimuth, _, distance = GEOD.inv(3, 54, lon, lat)
    assert -150 < azimuth < -120 and 100 < distance < 150  # ED50's shift in the North Sea


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("lat,lon,Hub height\n55,3,120\n", "hub height of 120 m against 150 m"),
        ("lat,lon,Hub height (yd)\n55,3,120\n", "left out 'Hub height .yd.', whose unit is not clear"),
        ("lat,lon,Hub height\n55,3,100 or 120 m\n", "left out '100 or 120 m'"),
        ("lat (Tokyo),lon (Tokyo)\n35,140\n", "remark in 'lat .Tokyo.' is not understood"),
        ("farm,lat,lon\nA,55,3\nA,55.02,3\nA,55,-3\n", "turbine 3, .* from the rest of 'A'"),
    ],
)
def test_doubtful_rows_are_warned_of(tmp_path, text, warning):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(WrfpostWarning, match=warning):
        make_layout(tmp_path / "a.csv", turbine="iea-15mw")


def test_a_repeated_row_is_warned_of(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon\n55,3\n55.02,3\n55,3\n")
    with pytest.warns(WrfpostWarning, match="numbers 1 and 3, 0 m apart"):
        make_layout(tmp_path / "a.csv", turbine="iea-15mw")


@pytest.mark.parametrize("middle", [(55, 3), (0, 180), (-89, 0)])
def test_clusters_and_spacing_are_those_that_scipy_finds_from_all_distances(middle):
    lat, lon = (middle + np.random.default_rng(0).uniform(-0.4, 0.4, (400, 2))).T
    lat, lon = np.r_[lat, -lat], np.r_[lon, lon]  # Seen from above a pole, the two sets are one.
    distance = cdist(*[in_space(lat, lon)] * 2)
    for spacing in (100, 400, 1200):
        expected = connected_components(distance <= 3 * spacing)[1]
        np.testing.assert_array_equal(cluster_turbines(lat, lon, spacing), expected)
    nearest = np.sort(distance)[:, 1]
    assert usual_spacing(lat, lon) == pytest.approx(np.median(nearest[nearest < 5000]), rel=1e-12)


def test_gaps_part_the_clusters_and_interleaved_farms_get_disjoint_outlines():
    lat, lon = (axis.ravel() for axis in np.meshgrid(55 + 0.01 * np.arange(5), 3 + 0.02 * np.arange(5)))
    assert cluster_turbines(np.r_[lat, lat + 0.1], np.r_[lon, lon]).tolist() == [0] * 25 + [1] * 25
    farms = np.where((np.abs(lat - 55.02) < 0.011) & (lon > 3.03), "inner", "outer")
    outlines = outlines_around(lat, lon, farms.tolist())
    for outline in outlines:
        assert (shapely.contains_xy(outline.geometry, lon, lat) == (farms == outline.name)).all()


def test_the_reference_run_is_sorted_into_its_farms(reference_data):
    folder = reference_data / "wrf"
    results = make_layout(folder / "sw_stable/buildout/windturbines.txt", outlines=folder / "farms.geojson")
    assert results.summary["capacity_mw"].tolist() == [68 * 15, 78 * 15, 43 * 12, 2706]


def test_real_position_files(reference_data):
    folder = reference_data / "public/leases"
    borssele = make_layout(folder / "windio_rowp/ROWP_Regular_System.yaml", crs="EPSG:25831")
    assert borssele.summary["capacity_mw"].iloc[-1] == 740
    assert borssele.turbines[["lat", "lon"]].mean().tolist() == pytest.approx([51.7, 2.95], abs=0.05)
    offshore = make_layout(folder / "uswtdb_offshore_converted.csv", turbine="nrel-5mw", match_sizes=True)
    assert offshore.summary["capacity_mw"].tolist() == [30, 12, 42]
    assert make_layout(folder / "rutgers_turbine_locations_nj.csv").turbines["lat"].between(38, 41).all()
    plant = make_layout(reference_data / "public/more/iea2200/wind_energy_system.yaml")
    assert plant.summary["capacity_mw"].tolist() == [726, 726, 748, 2200]
