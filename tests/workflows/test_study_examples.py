"""The studies in analysis/, the parts of a study that reach outside it, and what earlier releases stored."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.studies import FREE, make_study, row, run
from support.wrf_output import table_mw

from wrfpost import WindOptions, copy_examples, read_wind
from wrfpost.workflows.demo import SAMPLE


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return copy_examples(tmp_path_factory.mktemp("examples")) / "analysis"


def test_losses(examples):
    found = run(examples / "losses.yaml")
    # The sample is a cut of runs for which a separate calculation gave 32.4% and 28.6%.
    assert row(found.losses, case="all", run="buildout", farm="all")["loss_percent"] == pytest.approx(
        32.4, abs=0.5
    )
    assert row(found.loss_split, case="all")["internal_percent"] == pytest.approx(28.6, abs=0.5)
    assert sum(path.stat().st_size for path in SAMPLE.rglob("*")) < 8e6


def test_stability(examples):
    found = run(examples / "stability.yaml", "stability")
    samples = found.wakes.set_index("stability")["samples"]
    assert (
        samples["very stable"]
        == found.sites["obukhov_length_m"].between(0, 35).sum()
        == 12 - samples["stable"]
    )
    assert set(found.tables["wake_series"]["cluster"]) == {"all", "South"}


def test_beyond(examples):
    pytest.importorskip("py_wake", reason="PyWake, of the extra pywake, is not installed")
    found = run(examples / "beyond.yaml")
    table = (
        found.tables["engineering"]
        .query("case == 'all' and stability == 'all' and farm == 'Bravo'")
        .set_index(["run", "model"])
    )
    assert table.loc[("buildout", "wrf"), "external_percent"] == pytest.approx(
        row(found.loss_split, case="all")["external_percent"]
    )
    assert (
        table.loc[("bravo", "turbopark"), "external_percent"]
        == 0
        < table.loc[("buildout", "turbopark"), "external_percent"]
    )
    page = (found.out / "report.html").read_text()
    assert all(
        title in page
        for title in ("Engineering models", "Against observations", "Over the long term", "Meeting demand")
    )


def test_wake_by_height(examples, capsys):
    runpy.run_path(str(examples / "wake_by_height.py"))["main"](
        *(SAMPLE / "sw_stable" / name for name in ("nofarm", "buildout"))
    )
    assert float(capsys.readouterr().out.split("150.0")[1].split()[0]) == pytest.approx(3377, rel=0.01)


def test_observations_the_long_term_and_demand(tmp_path):
    times = pd.date_range("2020-03-01", periods=13, freq="30min").strftime("%Y-%m-%dT%H:%MZ")
    pd.DataFrame({"time": times, "wind_speed_100m": FREE + 0.5}).to_csv(tmp_path / "lidar.csv", index=False)
    pd.DataFrame(
        {"time": times[:12], "wind_speed_100m": [5.2] * 9 + [9.05] * 3, "wind_direction_100m": 285}
    ).to_csv(tmp_path / "long.csv", index=False)
    pd.DataFrame({"time": times[::2], "demand (MW)": 100}).to_csv(tmp_path / "load.csv", index=False)
    lidar = {"path": "lidar.csv", "lat": 54.1, "lon": 5.3, "stamp": "instant"}
    found = run(
        make_study(
            tmp_path, observations={"lidar": lidar}, long_term="long.csv", demand="load.csv", speed_bin_ms=0.7
        )
    )
    scores = pd.read_csv(found.out / "validation.csv")
    assert row(scores, site="lidar", variable="wind_speed", group="all")[
        ["samples", "bias"]
    ].tolist() == pytest.approx([12, -0.5])
    assert row(found.tables["long_term"], farm="all")["gross_mw"] == pytest.approx(
        10 * (0.75 * table_mw(5) + 0.25 * table_mw(9))
    )
    assert found.tables["demand"]["energy_met_percent"].item() == pytest.approx(
        row(found.losses, farm="all")["net_mw"]
    )


def test_a_cache_of_format_1_gives_the_results_stored_with_it(repository, tmp_path):
    folder = shutil.copytree(repository / "tests/stored/v1/study", tmp_path / "study")
    stored = {name: pd.read_csv(folder / f"out/{name}.csv") for name in ("losses", "wakes", "sites")}
    maps = xr.load_dataset(folder / "out/fields.nc")
    # Three frames are too few to test, which format 1 took for "not significant".
    stored["wakes"]["significant_area_km2"] = np.nan
    maps["p_value"] = maps["p_value"].where(maps["speed_difference"] == 0)
    found = run(folder / "study.yaml", overwrite=True)
    for name, table in stored.items():
        new = pd.read_csv(found.out / f"{name}.csv")[table.columns]
        # The footprint was two cells. It is now a hull round turbines whose places are given to a metre.
        of_hull = table.columns.intersection(
            ["area_km2", "power_density_wm2", "footprint_km2", "normalized_extent"]
        )
        np.testing.assert_allclose(new[of_hull], table[of_hull], rtol=1 / 2000)
        pd.testing.assert_frame_equal(new.drop(columns=of_hull), table.drop(columns=of_hull))
    xr.testing.assert_allclose(xr.load_dataset(found.out / "fields.nc")[list(maps)], maps[list(maps)])


def test_an_extract_of_format_1_opens(repository):
    series = read_wind(repository / "tests/stored/v1/extract.nc", WindOptions(lat=54.02, lon=5.05))
    np.testing.assert_allclose(series["wind_speed"][-3:, 0], FREE[1:4])
