import json

import numpy as np
import pytest
import shapely
from support.areas import GEOD, between, box, write_outlines

from wrfpost import WrfpostError, WrfpostWarning, make_layout
from wrfpost.core.errors import collect_warnings


@pytest.fixture
def square(tmp_path):
    return write_outlines(tmp_path / "square.geojson", {"Square": box(55, 3, 12_000)})


def places(results):
    return set(zip(results.turbines["lat"].round(6), results.turbines["lon"].round(6), strict=True))


def test_a_square_holds_area_over_cell_area(square):
    results = make_layout(square, spacing="1km")
    row = results.summary.iloc[0]
    assert (row["turbines"], row["capacity_mw"]) == (144, 144 * 15)
    assert (row["area_km2"], row["density_mw_km2"]) == pytest.approx((144, 15), rel=1e-4)


@pytest.mark.parametrize(("spacing", "metres"), [("1852m", 1852), ("1nmi", 1852), ("7D", 1680), (2000, 2000)])
def test_spacing_is_true_in_each_unit(square, spacing, metres):
    assert between(make_layout(square, spacing=spacing).turbines)[1].min(axis=1) == pytest.approx(
        metres, rel=1e-5
    )


def test_spacing_and_north_are_true_for_farms_across_the_north_sea_and_beyond(tmp_path):
    centres = [(51.5, 2), (61, -2), (57, 8), (-17, 180), (78, 10)]
    path = write_outlines(tmp_path / "a.geojson", {str(c): box(*c, 8000) for c in centres})
    turbines = make_layout(path, spacing="2km").turbines
    azimuth, distance = between(turbines)
    assert turbines["farm"].value_counts().tolist() == [16] * 5
    assert turbines["lon"].abs().max() <= 180
    assert distance.min(axis=1) == pytest.approx(2000, rel=1e-5)
    assert np.abs((azimuth[distance < 2001] + 45) % 90 - 45).max() < 0.2


def test_spacing_holds_in_one_outline_as_large_as_the_north_sea(tmp_path):
    path = write_outlines(tmp_path / "a.geojson", {"Sea": box(56, 3, 600e3, 1000e3)})
    distance = between(make_layout(path, spacing="40km").turbines)[1]
    assert distance[distance < 50e3] == pytest.approx(40e3, rel=0.0015)


def test_rotation_turns_columns_clockwise_and_two_spacings_make_a_rectangle(square):
    azimuth, distance = between(make_layout(square, spacing=["2km", "1km"], rotation=20).turbines)
    assert azimuth[distance < 1001] % 180 == pytest.approx(20, abs=0.1)
    assert np.isclose(distance[np.isclose(azimuth, 110, atol=0.1)].min(), 2000, rtol=1e-5)


def test_stagger_shifts_every_second_row_by_half(square):
    distance = between(make_layout(square, spacing=["2km", "1km"], stagger=True).turbines)[1]
    assert distance.min(axis=1) == pytest.approx(np.hypot(1000, 1000), rel=1e-5)


def test_setback_corridors_and_exclusions_only_take_turbines_away(square, tmp_path):
    zone = write_outlines(tmp_path / "zone.geojson", {"Wreck": box(55, 3, 4000)})
    full = make_layout(square, spacing="1km")
    for options, count in (
        ({"setback": "0.5nmi"}, 100),
        ({"corridors": 6}, 120),
        ({"exclusions": zone}, 128),
    ):
        fewer = make_layout(square, spacing="1km", **options)
        assert len(fewer.turbines) == count
        assert places(fewer) < places(full)


def test_corridors_run_north_and_south(square):
    turbines = make_layout(square, spacing="1km", corridors=6).turbines
    row = turbines[turbines["lat"] < turbines["lat"].min() + 0.002].sort_values("lon")
    steps = GEOD.line_lengths(row["lon"].to_numpy(), row["lat"].to_numpy())
    assert steps == pytest.approx([1000] * 4 + [2000] + [1000] * 4, rel=1e-5)


def test_setback_is_kept_from_holes_too(repository):
    turbines = make_layout(
        repository / "layouts/fictional-leases.geojson", select="Gannet", spacing="500m", setback="800m"
    ).turbines
    edge = shapely.get_coordinates(shapely.segmentize(shapely.box(3.29, 55.06, 3.34, 55.09), 2e-4))
    nearest = min(
        GEOD.inv(*np.broadcast_arrays(*edge.T, lon, lat))[2].min()
        for lon, lat in turbines[["lon", "lat"]].to_numpy()
    )
    assert 799 < nearest < 900


@pytest.mark.parametrize("options", [{}, {"setback": "1km", "corridors": 4, "rotation": 10}])
def test_a_target_density_is_met_after_all_losses_of_room(repository, options):
    leases = repository / "layouts/fictional-leases.geojson"
    row = make_layout(leases, select=["Gannet"], density=6, **options).summary.iloc[0]
    assert row["turbines"] == round(6 * row["area_km2"] / 15)


def test_a_density_that_no_grid_gives_is_met_as_nearly_as_can_be(square):
    # 57.6 turbines are due, and a square holds 7 by 7, 7 by 8 or 8 by 8.
    assert len(make_layout(square, density=6).turbines) == 56


def test_adjacent_leases_share_a_grid_unless_told_not_to(tmp_path):
    west, east = box(55, 3, 5300), box(55, 3, 5300)
    width = west[1][0] - west[0][0]
    east = [[lon + width, lat + 0.004] for lon, lat in east]
    write_outlines(tmp_path / "a.geojson", {"West": west, "East": east})
    recipe = tmp_path / "r.yaml"
    recipe.write_text("outlines: a.geojson\nspacing: 1km\n")
    assert between(make_layout(recipe).turbines)[1].min(axis=1) == pytest.approx(1000, rel=1e-5)
    recipe.write_text("outlines: a.geojson\nspacing: 1km\nshared_grid: false\n")
    turbines = make_layout(recipe).turbines
    across = between(turbines)[1][turbines["farm"] == "West"][:, turbines["farm"] == "East"]
    assert abs(across.min() - 1000) > 20


def test_an_empty_farm_is_left_out_with_a_warning(tmp_path):
    path = write_outlines(tmp_path / "a.geojson", {"Large": box(55, 3, 6000), "Small": box(56, 3, 500)})
    with pytest.warns(WrfpostWarning, match="no turbine: Small"):
        assert make_layout(path, spacing="1km", setback="300m").summary["farm"].tolist() == ["Large", "all"]


@pytest.mark.parametrize(
    ("size", "options", "cause"),
    [
        (12e3, {}, "needs a spacing"),
        (12e3, {"spacing": 7}, "read as metres"),
        (12e3, {"spacing": 185}, "less than the rotor"),
        (12e3, {"spacing": "7 furlongs"}, "not a length"),
        (12e3, {"spacing": "7D", "density": 4}, "only one"),
        (12e3, {"density": 4000}, "rotors would touch"),
        (12e3, {"spacing": "7D", "setback": "7km"}, "no turbine fits"),
        (12e3, {"density": 4, "setback": "7km"}, "no turbine fits"),
        (12e3, {"spacing": "7D", "corridors": 1}, "corridors"),
        (900e3, {"spacing": "1D"}, "200,000 turbines"),
    ],
)
def test_impossible_grids_are_refused(tmp_path, size, options, cause):
    with pytest.raises(WrfpostError, match=cause):
        make_layout(write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, size)}), **options)


def test_overlapping_outlines_are_refused(tmp_path):
    path = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 6000), "B": box(55.01, 3, 6000)})
    with pytest.raises(WrfpostError, match="'A' and 'B' overlap"):
        make_layout(path, spacing="7D")


def test_a_turbine_in_a_sliver_is_warned_of(tmp_path):
    path = write_outlines(tmp_path / "a.geojson", {"Route": box(55, 3, 500)})
    with pytest.warns(WrfpostWarning, match=r"Route \(0.25 km²\) got over twice the grid's density"):
        make_layout(path, spacing="2km")


def test_a_row_on_the_outline_is_told_of(tmp_path):
    """Six spacings of 1 nmi fit a tenth of a degree almost exactly."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.box(3, south, 3.3, south + 0.1).__geo_interface__,
        }
        for name, south in (("North", 54.1), ("South", 54.0))
    ]
    (tmp_path / "strips.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for setback, count in (("0", 1), ("0.5D", 0)):
        with collect_warnings() as warnings:
            make_layout(tmp_path / "strips.geojson", spacing="1nmi", setback=setback)
        assert (
            sum("a row of the grid lies on the outline of North, South" in text for text in warnings) == count
        )
