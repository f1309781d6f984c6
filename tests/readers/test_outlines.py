import json
import subprocess
import sys
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from support.areas import GEOD, box, write_outlines

from wrfpost import WrfpostError, WrfpostWarning
from wrfpost.readers.outlines import attribute_by_name, read_outlines

# On the central meridian of UTM zone 31, where the map is 0.9996 of the ground.
HOLED = shapely.box(495e3, 6000e3, 505e3, 6010e3).difference(shapely.box(499e3, 6004e3, 501e3, 6006e3))
PAIR = shapely.multipolygons(
    [shapely.box(495e3, 6020e3, 497e3, 6022e3), shapely.box(500e3, 6020e3, 503e3, 6021e3)]
)
AREAS = {"Ærø": 96 / 0.9996**2, "Pair": 7 / 0.9996**2}


def export(path, driver):
    columns = [np.array(list(AREAS), object), np.array(["one", "two"], object)]
    shapes = shapely.to_wkb([HOLED, PAIR])
    options = {"crs": "EPSG:32631", "geometry_type": "MultiPolygon", "promote_to_multi": True}
    pyogrio.raw.write(
        str(path), shapes, columns, ["Name", "round"], driver=driver, encoding="UTF-8", **options
    )
    return path


def areas(*arguments, **options):
    return {outline.name: outline.area_km2 for outline in read_outlines(*arguments, **options)}


@pytest.mark.parametrize(
    ("ending", "driver"),
    [("shp", "ESRI Shapefile"), ("gpkg", "GPKG"), ("kml", "KML"), ("geojson", "GeoJSON")],
)
def test_each_format_keeps_names_holes_and_parts(tmp_path, ending, driver):
    assert areas(export(tmp_path / f"a.{ending}", driver)) == pytest.approx(AREAS, rel=1e-5)


def test_a_zipped_shapefile_may_lie_in_a_folder(tmp_path):
    export(tmp_path / "a.shp", "ESRI Shapefile")
    with zipfile.ZipFile(tmp_path / "leases.zip", "w") as archive:
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"some folder/{part.name}")
    assert areas(tmp_path / "leases.zip") == pytest.approx(AREAS, rel=1e-5)


def test_metres_without_a_system_are_refused_until_one_is_given(tmp_path):
    path = export(tmp_path / "a.shp", "ESRI Shapefile")
    path.with_suffix(".prj").unlink()
    with pytest.raises(WrfpostError, match="no place on Earth"):
        read_outlines(path)
    assert areas(path, crs="32631") == pytest.approx(AREAS, rel=1e-5)


def test_selection_by_name_pattern_and_field(tmp_path):
    path = export(tmp_path / "a.gpkg", "GPKG")
    for wanted in ("Pair", " pair", "P*", "ROUND=two"):
        assert list(areas(path, [wanted])) == ["Pair"]
    assert list(areas(path, field="round")) == ["one", "two"]
    with pytest.raises(WrfpostError, match="Did you mean 'Pair'"):
        read_outlines(path, ["Ærø", "Paire"])
    with pytest.raises(WrfpostError, match="has no field 'state'"):
        read_outlines(path, ["state=x"])


def test_features_of_one_name_are_merged(tmp_path):
    path = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 2000), "B": box(56, 3, 1000)})
    path.write_text(path.read_text().replace('"B"', '"A"'))
    assert areas(path) == pytest.approx({"A": 5}, rel=1e-4)


OUTER, MIDDLE, INNER = (box(55, 3, side) for side in (4000, 2000, 1000))


def line(points):
    return {"type": "LineString", "coordinates": points}


def polygon(*rings):
    return {"type": "Polygon", "coordinates": rings}


def write_features(path, geometries, **members):
    features = [{"type": "Feature", "properties": {"name": "A"}, "geometry": one} for one in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(
    ("geometries", "km2"),
    [
        ([line(MIDDLE), line(OUTER)], 12),
        ([line(OUTER), line(INNER), line(MIDDLE)], 13),
        ([polygon(OUTER), line(MIDDLE)], 12),
        ([line(OUTER), line(MIDDLE), line(MIDDLE), line(OUTER)], 12),
        ([polygon(OUTER, MIDDLE), line(OUTER), line(MIDDLE)], 12),
        ([line(OUTER), line([*OUTER[:3], OUTER[0]])], 16),
    ],
    ids=["hole", "island", "in a polygon", "repeated", "a polygon's border", "a division"],
)
def test_a_closed_line_inside_an_area_is_a_hole(tmp_path, geometries, km2, together):
    features = [{"type": "GeometryCollection", "geometries": geometries}] if together else geometries
    assert areas(write_features(tmp_path / "a.geojson", features))["A"] == pytest.approx(km2, rel=1e-3)


def test_lines_that_meet_end_to_end_make_a_ring(tmp_path):
    lines = {"type": "MultiLineString", "coordinates": [OUTER, MIDDLE[:3], MIDDLE[2:]]}
    assert areas(write_features(tmp_path / "a.geojson", [lines]))["A"] == pytest.approx(12, rel=1e-3)


def test_a_polygon_inside_another_is_warned_of(tmp_path):
    nested = {"type": "MultiPolygon", "coordinates": [[OUTER], [INNER]]}
    with pytest.warns(WrfpostWarning, match="a polygon inside another"):
        assert areas(write_features(tmp_path / "a.geojson", [nested]))["A"] == pytest.approx(16, rel=1e-3)


@pytest.mark.parametrize(
    ("members", "given"),
    [
        ({}, "EPSG:4230"),
        ({"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4230"}}}, None),
        ({"crs": {"type": "EPSG", "properties": {"code": 4230}}}, None),
    ],
)
def test_a_datum_is_applied_to_degrees(tmp_path, members, given):
    (outline,) = read_outlines(write_features(tmp_path / "a.geojson", [polygon(INNER)], **members), crs=given)
    azimuth, _, distance = GEOD.inv(3, 55, *outline.geometry.centroid.coords[0])
    assert -150 < azimuth < -120 and 100 < distance < 150  # ED50's shift in the North Sea


def test_a_system_that_cannot_apply_is_warned_of(tmp_path):
    with pytest.warns(WrfpostWarning, match="states its own .* zone 31N, so ED50 was not applied"):
        assert areas(export(tmp_path / "a.gpkg", "GPKG"), crs="EPSG:4230") == pytest.approx(AREAS, rel=1e-5)
    with pytest.warns(WrfpostWarning, match="is in degrees"):
        path = write_features(tmp_path / "a.geojson", [polygon(INNER)])
        assert areas(path, crs="32631")["A"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("ending", ["kml", "kmz", "zip"])
@pytest.mark.parametrize(
    ("declared", "encoding", "name"),
    [
        ("windows-1252", "cp1252", "Côte d’Opale"),
        ("windows-1250", "cp1250", "Bałtyk Środkowy"),
        ("Shift_JIS", "shift_jis", "秋田"),
        ("UTF-16", "utf-16", "Bałtyk"),
        ("windows-1252", "utf-8", "Ærø"),
    ],
)
def test_kml_is_read_in_its_code_page(tmp_path, ending, declared, encoding, name):
    points = " ".join(f"{lon},{lat}" for lon, lat in INNER)
    data = (
        f'<?xml version="1.0" encoding="{declared}"?><kml xmlns="http://www.opengis.net/kml/2.2"><Placemark>'
        f"<name>{name}</name><Polygon><outerBoundaryIs><LinearRing><coordinates>{points}</coordinates>"
        "</LinearRing></outerBoundaryIs></Polygon></Placemark></kml>"
    ).encode(encoding)
    path = tmp_path / f"a.{ending}"
    if ending == "kml":
        path.write_bytes(data)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", data)
    assert areas(path) == pytest.approx({name: 1}, rel=1e-3)


def test_an_outline_may_straddle_the_date_line(tmp_path):
    ring = [[(lon + 180) % 360 - 180, lat] for lon, lat in box(-17, 180, 10_000)]
    (outline,) = read_outlines(write_outlines(tmp_path / "a.geojson", {"Fiji": ring}))
    assert outline.geometry.contains(shapely.Point(180, -17))
    assert outline.area_km2 == pytest.approx(100, rel=1e-4)


def test_a_crossed_outline_is_repaired_with_a_warning(tmp_path):
    a, b, c, d, _ = box(55, 3, 2000)
    with pytest.warns(WrfpostWarning, match="repaired"):
        assert areas(write_outlines(tmp_path / "a.json", {"A": [a, c, b, d, a]}))["A"] == pytest.approx(
            2, rel=1e-3
        )


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.geojson", "{", "line 1: not valid JSON"),
        ("a.geojson", "[1]", "not valid GeoJSON"),
        (
            "a.geojson",
            '{"type": "Polygon", "coordinates": [[[0, 0], [1, NaN], [1, 1], [0, 0]]]}',
            "not valid",
        ),
        ("a.geojson", json.dumps({"type": "Point", "coordinates": [1, 2]}), "holds no polygons"),
        ("a.shp", "nonsense", "cannot be read"),
        ("a.zip", "nonsense", "not a zip file"),
        ("a.docx", "", "is not a file of outlines"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(WrfpostError, match=f"{name}.*{cause}"):
        read_outlines(tmp_path / name)


def test_geojson_is_read_without_gdal(tmp_path):
    path = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 2000)})
    code = (
        "import sys, pathlib; from wrfpost.readers.outlines import read_outlines;"
        "read_outlines(pathlib.Path(sys.argv[1])); sys.exit('pyogrio' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, path], check=False).returncode == 0


def test_lease_areas_match_the_acres_that_boem_states(reference_data):
    path = reference_data / "public/leases/boem_2023_02/Wind_Lease_Outlines_2_2023.shp"
    _, _, _, (names, acres) = pyogrio.raw.read(path, columns=["LEASE_NUMB", "ACRES"])
    stated = dict(zip(names, acres * 0.00404686, strict=True))
    found = areas(path, ["OCS-A 052*"])
    assert len(found) == 3
    assert found == pytest.approx({name: stated[name] for name in found}, rel=0.003)


def test_an_outline_drawn_as_a_closed_line_has_its_attributes(tmp_path):
    ring = {"type": "LineString", "coordinates": [[4, 55], [4.1, 55], [4.1, 55.1], [4, 55]]}
    feature = {"type": "Feature", "geometry": ring, "properties": {"name": "Auk", "owner": "Acme"}}
    (tmp_path / "farm.geojson").write_text(json.dumps(feature))
    assert attribute_by_name(tmp_path / "farm.geojson", "owner") == {"Auk": "Acme"}
