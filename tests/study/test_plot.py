"""Drawing from a results folder: what is asked for is what is shown, and nothing else is read."""

import json
import shutil

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pyproj
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from PIL import Image
from support.studies import FREE, MINUTES, SOUTH, make_study, run, slowing, write_study
from support.wrf_output import Domain, write_farm_run

from wrfpost import WrfpostError, WrfpostWarning, open_results, open_wrfout, plot_map

RUNS = {"nofarm": "nofarm", "farms": "farms", "NA": "south"}


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    make_study(folder, air=True)
    write_farm_run(folder / "south", MINUTES, FREE, SOUTH, slowing(0.06))
    return folder


@pytest.fixture(scope="module")
def results(runs, tmp_path_factory):
    """The results, far from their study file and their runs."""
    folder = shutil.copytree(runs, tmp_path_factory.mktemp("gone") / "study")
    splits = [{"farm": "Farm 2", "alone": "NA", "together": "farms"}]
    out = run(write_study(folder, runs=RUNS, splits=splits, period={"start": "2020-03-01T01:00"})).out
    moved = shutil.move(out, tmp_path_factory.mktemp("moved") / "results")
    shutil.rmtree(folder)
    return open_results(moved)


def mesh(ax):
    return next(each for each in ax.collections if isinstance(each, QuadMesh))


def texts(figure):
    return {text.get_text() for text in figure.findobj(plt.Text)}


def test_a_map_shows_its_run_with_a_key_on_the_scale_of_all_runs(results):
    both, south = results.plot("wake_map"), results.plot("wake_map", run="NA")
    assert mesh(both).get_array()[[5, 13, 9], 7].tolist() == pytest.approx([10, 20, 0], abs=0.01)
    assert mesh(south).get_array()[[5, 13], 7].tolist() == pytest.approx([6, 0], abs=0.01)
    assert mesh(south).norm.boundaries.tolist() == mesh(both).norm.boundaries.tolist()
    assert {"Run NA", "5% deficit", "turbine", "Farm 2"} <= texts(south.figure)
    assert "Farm 1" in texts(both.figure) - texts(south.figure)
    assert both.figure.number in plt.get_fignums() and isinstance(both.projection, ccrs.Projection)


def test_colours_levels_and_extent_are_the_users(results):
    lat, lon = Domain().lat_lon(np.array([4, 8]), np.array([4, 10]))
    ax = results.plot("wake_map", cmap="magma", levels=[0, 5, 15, 30], extent=[*lon, *lat])
    assert (mesh(ax).cmap.name, mesh(ax).norm.boundaries.tolist()) == ("magma", [0, 5, 15, 30])
    x, y = pyproj.Proj(results.fields["crs"].attrs["crs_wkt"])(*np.meshgrid(lon, lat))
    assert [*ax.get_xlim(), *ax.get_ylim()] == pytest.approx([x.min(), x.max(), y.min(), y.max()], abs=10)


@pytest.mark.parametrize("projection", [ccrs.PlateCarree(), ccrs.Orthographic(20, 30), ccrs.UTM(32)])
def test_in_any_projection_the_wake_lies_at_its_place(results, projection):
    figure, ax = plt.subplots(subplot_kw={"projection": projection})
    assert results.plot("wake_map", ax=ax, cmap="Reds", levels=[5, 15, 25]) is ax
    assert plt.get_fignums() == [figure.number]
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    for j, deficit in ((5.5, 10), (13.5, 20), (9.5, 0)):
        lat, lon = Domain().lat_lon(np.array(j), np.array(15.3))
        x, y = ax.transData.transform(projection.transform_point(lon, lat, ccrs.PlateCarree()))
        shown = np.median(pixels[round(y) - 3 : round(y) + 4, round(x) - 3 : round(x) + 4], axis=(0, 1))
        assert shown == pytest.approx(mesh(ax).to_rgba(np.array(deficit), bytes=True), abs=2)


def test_one_instant_comes_from_the_cache(results):
    def at(name, time):
        return float(mesh(results.plot(name, time=time)).get_array()[13, 7])

    assert at("free_wind_speed", "2020-03-01 02:30") == pytest.approx(FREE[5], abs=0.01)
    assert at("speed_difference", "2020-03-01T04:30+01:00") == pytest.approx(0.2 * FREE[7], abs=0.01)
    assert at("wake_map", np.datetime64("2020-03-01T06:00")) == pytest.approx(20, abs=0.1)


def test_every_figure_can_be_drawn_on_the_users_axes(results):
    assert {"wake_map", "deficit_NA", "losses", "loss_split", "section", "roses", "recovery"} <= set(
        results.figures
    )
    for name in results.figures:
        figure, ax = plt.subplots(subplot_kw={"projection": "polar" if name == "roses" else None})
        assert results.plot(name, ax=ax) is ax and ax.has_data(), name
        assert plt.get_fignums() == [figure.number]
        plt.close(figure)


def test_a_panel_of_a_chart_brings_its_values_and_labels(results):
    _, (farms, runs) = plt.subplots(1, 2)
    results.plot("losses", ax=farms)
    results.plot("losses", ax=runs, panel=1)
    losses = results.losses.set_index(["run", "farm"])["loss_percent"]
    assert [bar.get_width() for bar in farms.patches] == pytest.approx(losses["farms"].tolist())
    assert [label.get_text() for label in runs.get_yticklabels()] == ["farms", "NA"]
    _, ax = plt.subplots()
    results.plot("power", ax=ax)
    assert ax.get_ylabel() == "Power (MW)" and "With wakes" in texts(ax.get_legend())


@pytest.mark.parametrize(
    ("name", "choices", "fault"),
    [
        ("wakemap", {}, "Did you mean 'wake_map'"),
        ("wake_map", {"run": "nofarm"}, "no run with turbines 'nofarm'"),
        ("wake_map", {"case": "winter"}, "no case 'winter'"),
        ("wake_map", {"time": "2020-03-01 02:40"}, "The nearest is 2020-03-01 02:30"),
        ("wake_map", {"time": "noon"}, "'noon' is not a time"),
        ("wake_map", {"cmap": "virdis"}, "Did you mean 'viridis'"),
        ("wake_map", {"levels": [3, 2]}, "rising numbers"),
        ("wake_map", {"extent": [1, 2]}, "west, east, south and north"),
        ("wake_map", {"extent": [100, 101, 5, 6]}, "does not fit the map"),
        ("wake_map", {"panel": 1}, "has 1 panel"),
        ("losses", {"time": "2020-03-01 02:30"}, "takes no time"),
        ("validation_taylor", {}, "drawn from the observations"),
    ],
)
def test_what_cannot_be_drawn_is_refused(results, name, choices, fault):
    with pytest.raises(WrfpostError, match=fault):
        results.plot(name, **choices)
    assert not plt.get_fignums()


def test_the_command_writes_what_the_ending_says(results, cli, tmp_path):
    def plot(name, out, *options):
        return cli("plot", results.out, name, "--out", tmp_path / out, *options)

    assert "wake_map\n" in cli("plot", results.out).out
    assert plot("wake_map", "a.png", "--time", "2020-03-01T02:30", "--levels", "4", "--dpi", 50).code == 0
    assert Image.open(tmp_path / "a.png").width == 360
    assert plot("section", "b.SVG", "--levels", "1,5,9", "--cmap", "magma").code == 0
    assert "<svg" in (tmp_path / "b.SVG").read_text()
    assert "exists already" in plot("losses", "a.png").err and plot("losses", "c.docx").code == 2
    assert {path.name for path in tmp_path.iterdir()} == {"a.png", "b.SVG"}


def test_the_first_releases_results_are_drawn_as_far_as_they_go(repository):
    stored = open_results(repository / "tests/stored/v1/study/out")
    assert {"wake_map", "losses"} <= set(stored.figures) and "section" not in stored.figures
    mean = mesh(stored.plot("wake_map")).get_array()
    np.testing.assert_allclose(mean, -100 * stored.fields["velocity_deficit"][0, 0])
    frames = [mesh(stored.plot("wake_map", time=time)).get_array() for time in stored.sites["time"]]
    np.testing.assert_allclose(np.mean(frames, axis=0), mean, atol=1e-3)


def test_plot_map_draws_any_field_as_it_is(results, runs):
    speed = open_wrfout(runs / "farms", heights=[100])["wind_speed"].isel(time=3)
    ax = plot_map(speed)
    assert mesh(ax).get_array()[13, 7] == pytest.approx(0.8 * FREE[3])
    assert {"Wind speed (m/s)"} <= texts(ax.figure) and any("01:30 UTC" in text for text in texts(ax.figure))
    deficit = results.fields["velocity_deficit"].sel(case="all")
    with xr.open_dataset(results.out / "fields.nc") as plain:
        for field in (deficit.sel(run="farms") - deficit.sel(run="NA"), plain["velocity_deficit"][0, 0]):
            ax = plot_map(field, contour=-0.05)
            assert mesh(ax).get_array()[13, 7] == pytest.approx(-0.2)
            assert np.mean(ax.get_xlim()) == pytest.approx(float(plain["x"].mean()))
    with pytest.raises(WrfpostError, match="still runs along run"):
        plot_map(deficit)


def test_an_instant_of_a_larger_domain_is_cut_to_the_shared_cells(tmp_path):
    study = make_study(tmp_path)
    for path in (tmp_path / "nofarm").glob("wrfout*"):
        cut = dict.fromkeys(("south_north", "south_north_stag"), slice(2, None))
        xr.load_dataset(path, decode_cf=False).isel(cut).to_netcdf(path)
    frame = mesh(run(study).plot("wake_map", time="2020-03-01 03:00")).get_array()
    np.testing.assert_allclose(frame[:, 3], 100 * slowing(0.1, 0.2)[2:], atol=0.1)


def test_an_instant_is_found_where_an_adaptive_step_wrote_it_late(tmp_path):
    late = np.asarray(MINUTES) + np.arange(len(MINUTES)) % 2 / 10
    write_farm_run(tmp_path / "nofarm", MINUTES, FREE, [], 0)
    write_farm_run(tmp_path / "farms", late, FREE, SOUTH, slowing(0.1))
    results = run(write_study(tmp_path, keep_every_map=False))
    frame = mesh(results.plot("speed_difference", time="2020-03-01 02:30")).get_array()
    assert frame[5, 7] == pytest.approx(0.1 * FREE[5], abs=0.01)


def test_an_idealised_grid_is_drawn_in_kilometres(tmp_path):
    ideal, start = Domain(attrs={"MAP_PROJ": 0}), np.datetime64("0001-01-01T00:00:00")
    write_farm_run(tmp_path / "nofarm", MINUTES, FREE, [], 0, ideal, start=start)
    write_farm_run(tmp_path / "farms", MINUTES, FREE, SOUTH, slowing(0.1), ideal, by_index=True, start=start)
    opened = open_results(run(write_study(tmp_path)).out)
    ax = opened.plot("wake_map", time="0001-01-01 03:00", extent=[4, 30, 2, 20])
    assert (ax.get_xlabel(), ax.get_xlim()) == ("x (km)", (4000, 30000))
    assert mesh(ax).get_array()[5, 7] == pytest.approx(10, abs=0.1)
    assert opened.plot("power").get_xlabel() == "Hours from 0001-01-01 01:00"


def test_a_table_whose_dates_a_spreadsheet_rewrote_is_not_guessed_at(tmp_path):
    out = run(make_study(tmp_path)).out
    table = out / "sites.csv"
    table.write_text(table.read_text().replace("2020-03-01T", "01/03/2020 "))
    with pytest.raises(WrfpostError, match=r"sites\.csv: cannot be read as a table"):
        open_results(out).tables["sites"]


def figures_in(results):
    return {path.name: path.stat().st_mtime_ns for path in results.out.glob("figures/*")}


def test_the_key_sets_what_is_drawn_and_only_changes_are_redrawn(runs, tmp_path):
    folder = shutil.copytree(runs, tmp_path / "study")
    key = {
        "only": ["wake_probability", "loss*s"],
        "formats": ["png", "svg"],
        "dpi": 50,
        "font": "DejaVu Serif",
    }
    first = run(write_study(folder, figures=key), figures=True, workers=2)
    drawn = figures_in(first)
    assert set(drawn) == {"wake_probability.png", "wake_probability.svg", "losses.png", "losses.svg"}
    assert Image.open(first.out / "figures/losses.png").width == 360
    assert "DejaVuSerif" in (first.out / "figures/losses.svg").read_text()

    kept = run(folder / "study.yaml", figures=False)
    assert figures_in(kept) == drawn and (kept.out / "report.html").read_text().count("<img") == 2

    changed = write_study(folder, figures=key, thresholds={"deficit": 0.15})
    again = figures_in(run(changed, figures=True))
    assert {name for name in drawn if again[name] != drawn[name]} == {
        "wake_probability.png",
        "wake_probability.svg",
    }
    with pytest.warns(WrfpostWarning, match="earlier figures wake_probability .* were removed"):
        last = run(write_study(folder, figures=key), figures=False)
    assert set(figures_in(last)) == {"losses.png", "losses.svg"}
    assert json.loads((last.out / "provenance.json").read_text())["settings"]["figures"] == key


@pytest.mark.parametrize(
    ("key", "fault"),
    [
        ({"only": ["wakemap"]}, "Did you mean 'wake_map'"),
        ({"formats": "docx"}, "cannot be saved as 'docx'"),
        ({"dpi": 1e5}, "dpi"),
        ({"font": "No Such Sans"}, "figures > font: matplotlib has no font"),
    ],
)
def test_a_bad_key_is_refused_before_any_work(tmp_path, key, fault):
    with pytest.raises(WrfpostError, match=fault):
        run(write_study(tmp_path, figures=key), figures=True)
    assert not (tmp_path / "out").exists()
