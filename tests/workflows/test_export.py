"""`wrfpost export`, read back by GDAL, openpyxl and LaTeX."""

import json
import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from support.studies import FREE, MINUTES, NORTH, SOUTH, make_study, row, run, slowing, write_study
from support.wrf_output import LAMBERT, Domain, write_farm_run

from wrfpost import WrfpostError, WrfpostWarning, export_results
from wrfpost.readers.report_tables import report_tables
from wrfpost.workflows.export import workbook

NAME = '=1+1 [Ø_&amp;%#$] \\input{x} <b>--"海'
QUICK = {"skip": ["section", "recovery", "uncertainty", "rotor", "jet_maps", "series", "surface", "tke"]}
SPHERE = pyproj.Geod(a=6_370_000, f=0)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Rows 5 and 6 of the grid are slowed by 10%, and rows 13 and 14 by 20%. A farm and a run have NAME."""
    folder = tmp_path_factory.mktemp("export")
    lat, lon = Domain().lat_lon([4.5, 4.5, 6.5, 6.5], [5.5, 8.5, 8.5, 5.5])
    outline = shapely.geometry.mapping(shapely.Polygon(zip(lon, lat, strict=True)))
    feature = {"type": "Feature", "properties": {"name": NAME}, "geometry": outline}
    (folder / "farms.json").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return run(make_study(folder, air=True, farms="farms.json", runs={"nofarm": "nofarm", NAME: "farms"}))


@pytest.fixture(scope="module")
def exported(study):
    with pytest.warns(WrfpostWarning, match="pdfLaTeX has no letters"):
        return export_results(study.out, study.out.parent / "export")


@pytest.fixture
def rasterio():
    return pytest.importorskip("rasterio", reason="needs rasterio, which reads GeoTIFF with GDAL")


def named(paths, start):
    (path,) = [path for path in paths if re.fullmatch(start, path.stem)]
    return path


def sampled(rasterio, path, domain, rows, columns):
    """What GDAL finds at the latitudes and longitudes of places on the grid."""
    from rasterio.warp import transform

    lat, lon = domain.lat_lon(np.array(rows), np.array(columns))
    with rasterio.open(path) as layer:
        x, y = transform("EPSG:4326", layer.crs, lon, lat)
        return [values[0] for values in layer.sample(zip(x, y, strict=True))]


def test_bands_have_names_and_units(exported, rasterio):
    with rasterio.open(named(exported["geotiff"], r"deficit_percent_1.*_all")) as layer:
        assert layer.descriptions == (f"deficit_percent, run {NAME}, case all",)
        assert (layer.units, layer.tags()["run"], layer.res) == (("%",), NAME, (2000, 2000))
        assert np.isnan(layer.nodata)
    with rasterio.open(named(exported["geotiff"], r"deficit_percent_by_stability_.*")) as layer:
        classes = [text.rpartition(", ")[2] for text in layer.descriptions]
        assert classes == ["stability stable", "stability neutral", "stability unstable"]
        assert layer.read()[:, -6, 3] == pytest.approx([10, np.nan, 10], abs=1e-3, nan_ok=True)


GRIDS = {
    "Lambert": Domain(),
    "tangent Lambert": Domain(attrs=LAMBERT | {"TRUELAT1": 50.0, "TRUELAT2": 50.0}),
    "south polar": Domain(corner=(-65.0, 20.0), attrs=LAMBERT | {"MAP_PROJ": 2, "TRUELAT1": -60.0}),
    "Mercator over the antimeridian": Domain(
        corner=(-20.0, 179.7), attrs=LAMBERT | {"MAP_PROJ": 3, "TRUELAT1": -15.0}
    ),
    "latitude-longitude": Domain(attrs=LAMBERT | {"MAP_PROJ": 6}),
    "rotated": Domain(
        corner=(3.0, 2.0), attrs=LAMBERT | {"MAP_PROJ": 6, "POLE_LAT": 40.0, "POLE_LON": 180.0}
    ),
}


def study_on(domain, folder):
    write_farm_run(folder / "nofarm", MINUTES[:3], FREE[:3], [], 0, domain)
    write_farm_run(
        folder / "farms", MINUTES[:3], FREE[:3], SOUTH + NORTH, slowing(0.1, 0.2), domain, by_index=True
    )
    return run(write_study(folder, **QUICK))


@pytest.mark.parametrize("grid", GRIDS)
def test_maps_and_outlines_lie_where_the_cells_do(grid, tmp_path, rasterio):
    domain = GRIDS[grid]
    found = study_on(domain, tmp_path)
    written = export_results(found, tmp_path / "export", to="geotiff,geojson")
    near = 0.2 if grid == "rotated" else 0.49  # of a cell: the rotated grid is resampled
    rows = [4 + near, 5 - near, 6 + near, 7 - near, 14 + near, 15 - near]
    columns = [0 - near, 2 - near, 21 + near, 23 + near, 12, 12]
    path = named(written["geotiff"], "deficit_percent_farms_all")
    assert sampled(rasterio, path, domain, rows, columns) == pytest.approx([0, 10, 10, 0, 20, 0], abs=1e-3)
    (wake,) = shapely.from_wkb(pyogrio.raw.read(named(written["geojson"], "wakes"))[2])
    inside = shapely.contains_xy(wake, *domain.lat_lon(np.array(rows), np.array(columns))[::-1])
    assert inside.tolist() == [False, True, True, False, True, False]
    assert wake.is_valid and np.abs(wake.bounds).max() <= 180
    area = SPHERE.geometry_area_perimeter(wake)[0] / 1e6  # negative if the rings ran the wrong way
    assert area == pytest.approx(row(found.wakes, stability="all")["wake_area_km2"], rel=1e-3)


def test_an_idealised_grid_gives_tables_only(tmp_path):
    found = study_on(Domain(attrs=LAMBERT | {"MAP_PROJ": 0}), tmp_path)
    with pytest.warns(WrfpostWarning, match="no place on the Earth"):
        assert list(export_results(found, tmp_path / "export")) == ["xlsx", "latex"]
    with pytest.raises(WrfpostError, match="no place on the Earth"):
        export_results(found, tmp_path / "export", to="geotiff")


def layer(path):
    about, _, shapes, columns = pyogrio.raw.read(path)
    return pd.DataFrame(dict(zip(about["fields"], columns, strict=True))).assign(
        shape=shapely.from_wkb(shapes)
    )


def test_turbines_stand_in_their_farm_and_add_up_to_it(exported):
    turbines, farms = (layer(named(exported["geojson"], name)) for name in ("turbines", "farms"))
    farm = row(farms, farm=NAME)
    own = turbines[shapely.contains(farm["shape"], turbines["shape"])]
    assert (len(turbines), own["farm"].tolist()) == (10, [NAME] * 6)
    assert own["net_mw"].sum() == pytest.approx(farm["net_mw"])


def test_the_workbook_holds_each_table_with_names_as_text(study, exported):
    (path,) = exported["xlsx"]
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[0] == "losses"
    assert sorted(book.sheetnames) == sorted(path.stem for path in study.out.glob("*.csv"))
    cells = [cell for sheet in book for cells in sheet.iter_rows() for cell in cells]
    assert not [cell for cell in cells if cell.data_type in "fe"]
    assert {cell.quotePrefix for cell in cells if cell.value == NAME} == {True}
    sheets = pd.read_excel(path, None, engine="openpyxl")
    assert sheets["losses"]["farm"].tolist() == study.losses["farm"].tolist()
    assert sheets["losses"]["loss_percent"].tolist() == pytest.approx(study.losses["loss_percent"].tolist())
    assert sheets["sites"]["time"].tolist() == study.sites["time"].tolist()
    assert {3, "all"} == set(sheets["stability"]["month"])


def test_a_table_too_long_for_a_sheet_goes_on(study, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 7)
    shutil.copy(study.out / "losses.csv", tmp_path)
    shutil.copy(study.out / "sites.csv", tmp_path)
    sheets = pd.read_excel(
        export_results(tmp_path, tmp_path / "export", to="xlsx")["xlsx"][0], None, engine="openpyxl"
    )
    assert [*sheets["sites"]["wind_speed_ms"], *sheets["sites-2"]["wind_speed_ms"]] == pytest.approx(FREE[1:])


def test_latex_has_each_table_of_the_report(study, exported):
    page = (study.out / "report.html").read_text()
    tables = report_tables(page)
    assert len(exported["latex"]) - 1 == len(tables) == page.count("<thead") > 10
    assert all(
        table.caption and {len(cells) for cells in table.rows} == {len(table.headings)} for table in tables
    )


def test_the_tables_of_the_first_releases_report_are_found():
    grid = '<table><thead><tr><th>Farm</th><th class="n">MW</th></tr></thead>'
    grid += "<tr><td>A &amp; B</td><td>1</td></tr></table>"
    page = (
        f'<p>Text.</p><p class="caption">Short</p>{grid}<p class="source">In full: a.csv</p>'
        f"<details><summary>Long (400 rows)</summary>{grid}"
        '<p class="source">The first 300 rows.</p></details>'
    )
    short, long = report_tables(page)
    assert (short.caption, long.caption) == ("Short", "Long (the first 300 rows)")
    assert (long.headings, long.numeric, long.rows) == (["Farm", "MW"], [False, True], [["A & B", "1"]])


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext"
)
def test_latex_sets_the_tables_and_names_stay_text(study, exported):
    folder = exported["latex"][0].parent
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "tables.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]
    subprocess.run(["pdftotext", "-layout", "tables.pdf"], cwd=folder, check=True)
    text = re.sub(r"\s+", " ", (folder / "tables.txt").read_text())
    whole = row(study.losses, farm="all")
    assert f"all 10 {whole['gross_mw']:.1f} {whole['net_mw']:.1f} {whole['loss_percent']:.1f}" in text
    assert NAME.replace("海", "[U+6D77]") in text


def test_one_format_leaves_the_others_and_the_results_alone(study, cli, tmp_path):
    results = shutil.copytree(study.out, tmp_path / "results")
    before = {path: path.read_bytes() for path in results.iterdir() if path.is_file()}
    assert cli("export", results, "--to", "geojson", "--out", results).code == 0
    assert cli("export", results, "--to", "LaTeX", "--out", results).code == 0
    assert all(path.read_bytes() == content for path, content in before.items())
    assert "export of a study" in cli("inspect", results / "latex" / "tables.tex").out
    (results / "geojson" / "wakes.geojson").write_text("edited")
    done = cli("export", results, "--to", "geojson", "--out", results)
    assert done.code == 2 and (results / "geojson" / "wakes.geojson").read_text() == "edited"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--to", "geotif", "--out", "a"], "Did you mean 'geotiff'"),
        (["--to", "xlsx", "--out", "a.xlsx"], "this command writes a folder"),
    ],
)
def test_refusals(study, cli, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    done = cli("export", study.out, *words)
    assert done.code == 2 and message in done.err and not list(tmp_path.iterdir())


def test_the_first_releases_results(repository, tmp_path):
    with pytest.warns(WrfpostWarning, match="only the table of losses"):
        written = export_results(repository / "tests/stored/v1/study/out", tmp_path)
    assert all(written.values()) and len(written) == 4
