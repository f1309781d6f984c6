import json

import numpy as np
import pandas as pd
import pytest
import shapely
from support.areas import box, write_outlines

from wrfpost import WrfpostError, WrfpostWarning, load_turbine, make_layout
from wrfpost.core.config import read_settings
from wrfpost.layouts.build import build_layout
from wrfpost.layouts.files import wrf_files
from wrfpost.layouts.recipe import Recipe
from wrfpost.readers.outlines import read_outlines

# Pryor and Barthelmie (2024), Table 2: installed capacity over 15 MW.
PUBLISHED = {
    "CNTRL": [1073, 89, 624, 136],
    "CORRI": [900, 74, 521, 109],
    "6MWSQ": [1485, 125, 813, 175],
    "NYBIG": [1073, 89, 624, 136, 573],
}


@pytest.fixture
def recipe(repository):
    return repository / "layouts/fictional.yaml"


def test_the_command_writes_files_that_agree(cli, recipe, tmp_path):
    outcome = cli("layout", recipe, "--out", tmp_path)
    assert outcome.code == 0
    assert "keeps the last thrust coefficient, 0.046" in " ".join(outcome.out.split())
    assert (tmp_path / "figures/layout.png").read_bytes().startswith(b"\x89PNG")
    turbines = pd.read_csv(tmp_path / "turbines.csv")
    lines = (tmp_path / "windturbines.txt").read_text().removesuffix("\n").split("\n")
    rows = [(float(lat), float(lon), int(kind)) for lat, lon, kind in map(str.split, lines)]
    assert np.array(rows) == pytest.approx(turbines[["lat", "lon", "type"]].to_numpy(), abs=1e-6)
    assert turbines.groupby("farm")["rated_power_mw"].mean().to_dict() == {
        "Auk": 15,
        "Gannet": 15,
        "Petrel": 12,
    }
    assert (tmp_path / "wind-turbine-2.tbl").read_text().split("\n")[1] == "138.0 215.0 0.05 12.0"
    for outline in read_outlines(tmp_path / "farms.geojson"):
        inside = shapely.contains_xy(outline.geometry, *np.array(rows).T[[1, 0]])
        assert (inside == (turbines["farm"] == outline.name)).all()
    points = json.loads((tmp_path / "turbines.geojson").read_text())["features"]
    assert [point["properties"]["farm"] for point in points] == turbines["farm"].tolist()


def test_a_hostile_name_stays_text_and_comes_back(tmp_path):
    names = ["=1+1</b>; $(x) 'é'", "../../x"]
    path = write_outlines(
        tmp_path / "a.geojson", {name: box(55 + n, 3, 4000) for n, name in enumerate(names)}
    )
    first = make_layout(path, tmp_path / "out", spacing="1km", figures=False)
    assert pd.read_csv(tmp_path / "out/summary.csv")["farm"][0] == f"'{names[0]}"
    assert {item.name for item in tmp_path.iterdir()} == {"a.geojson", "out"}
    for file in ("turbines.csv", "turbines.geojson"):
        again = make_layout(tmp_path / "out" / file)
        pd.testing.assert_frame_equal(
            again.turbines.drop(columns="model"), first.turbines.drop(columns="model"), check_dtype=False
        )


def test_a_subset_keeps_positions_and_type_numbers(recipe):
    layout = build_layout(read_settings(Recipe, recipe), recipe)
    whole, petrel = wrf_files(layout), wrf_files(layout, ["Petrel"])
    assert set(petrel) == {"windturbines.txt", "wind-turbine-2.tbl"}
    assert whole["windturbines.txt"].endswith(petrel["windturbines.txt"])
    assert wrf_files(layout, []) == {}
    mav = np.loadtxt(wrf_files(layout, ["Gannet", "Petrel"], "mav")["windturbines-ll.txt"].splitlines())
    assert np.unique(mav[:, 2:], axis=0).tolist() == [[1, 1], [2, 2]]  # The ids count the groups that touch.
    alone = make_layout(recipe, select=["gannet"]).turbines
    assert alone["lat"].tolist() == layout.farms[1].lat.tolist()


def test_options_replace_top_level_keys_but_not_a_farms_own(recipe):
    with pytest.warns(WrfpostWarning, match=r"win over the options, in Petrel \(spacing, turbine\)"):
        results = make_layout(recipe, spacing="2km", turbine=load_turbine("dtu-10mw"), hub_height=130)
    assert results.summary["column_spacing_m"].tolist()[:2] == [2000, 2000]
    assert results.summary["density_mw_km2"][2] == pytest.approx(5, rel=0.02)
    assert results.turbine_types["hub_height_m"].tolist() == [130, 138]


def test_exclusions_that_exclude_nothing_are_warned_of(tmp_path):
    lease = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 4000)})
    zones = write_outlines(tmp_path / "zones.geojson", {"zone 1": box(3, 55, 4000)})
    with pytest.warns(WrfpostWarning, match="nowhere near the farms"):
        make_layout(lease, spacing="7D", exclusions=[zones])
    content = json.loads(zones.read_text())
    cable = {"type": "LineString", "coordinates": [[2, 55], [4, 55]]}
    content["features"].append({"properties": {"name": "zone 2"}, "geometry": cable})
    zones.write_text(json.dumps(content))
    with pytest.warns(WrfpostWarning, match="left out 1 feature with no area"):
        read_outlines(zones, ["zone*"])
    with pytest.raises(WrfpostError, match="only points or open lines"):
        read_outlines(zones, ["zone 2"])


def test_a_recipe_merges_outlines_mixes_in_positions_and_takes_the_rest(repository, tmp_path):
    (tmp_path / "built.csv").write_text("lat,lon\n54.5,3\n54.51,3\n")
    (tmp_path / "r.yaml").write_text(
        "spacing: 2km\nselect: '*'\nfarms:\n  First: {select: round=first}\n"
        "  Built: {positions: built.csv, turbine: {source: nrel-5mw, rated_power_mw: 6}}\n"
    )
    leases = repository / "layouts/fictional-leases.geojson"
    summary = make_layout(tmp_path / "r.yaml", outlines=leases).summary.set_index("farm")
    assert summary.index.tolist() == ["First", "Built", "Petrel", "all"]
    assert summary["area_km2"]["First"] == pytest.approx(sum(o.area_km2 for o in read_outlines(leases)[:2]))
    assert summary["capacity_mw"]["Built"] == 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("outlines: a.geojson\nspaceing: 7D", "Did you mean 'spacing'"),
        ("outlines: absent.shp\nspacing: 7D", "name your copy with --outlines"),
        ("outlines: a.geojson\nspacing: 7D\nsetback: 0.5", "0.5 would be read as metres"),
        ("spacing: 7D", "names no outlines"),
        ("outlines: a.geojson\nspacing: 7D\nfarms: {B: }", "nothing matches 'B'"),
        ("outlines: a.geojson\nspacing: 7D\nfarms: {all: {select: A}}", "stands for the whole"),
        ("outlines: a.geojson\nspacing: 7D\nstagger: 0.5", "true or false"),
        ("outlines: a.geojson\nspacing: 7D\nturbine: {sorce: x}", "Did you mean 'source'"),
    ],
)
def test_bad_recipes_are_refused_and_write_nothing(tmp_path, text, cause):
    write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 4000)})
    (tmp_path / "r.yaml").write_text(text)
    with pytest.raises(WrfpostError, match=cause):
        make_layout(tmp_path / "r.yaml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_stored_files_still_open(repository):
    folder = repository / "tests/stored/v1/layout"
    stored = pd.read_csv(folder / "turbines.csv")
    for source, options in (
        ("recipe.yaml", {}),
        ("turbines.csv", {}),
        ("windturbines.txt", {"outlines": folder / "farms.geojson"}),
    ):
        turbines = make_layout(folder / source, **options).turbines
        columns = ["farm", "lat", "lon", "type", "hub_height_m"]
        pd.testing.assert_frame_equal(
            turbines[columns], stored[columns], check_dtype=False, rtol=0, atol=1e-6
        )


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_layouts_have_their_counts_within_five_percent(repository, reference_data, name):
    outlines = reference_data / "public/leases/boem_2023_02/Wind_Lease_Outlines_2_2023.shp"
    summary = make_layout(repository / f"layouts/{name}.yaml", outlines=outlines).summary
    assert summary["turbines"].tolist()[:-1] == pytest.approx(PUBLISHED[name], rel=0.05)
    assert summary["area_km2"].tolist()[:4] == pytest.approx([3675, 321, 2105, 465], rel=0.01)
