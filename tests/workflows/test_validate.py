"""`wrfpost validate` from files to report."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from wrfpost import WindOptions, WrfpostError, validate
from wrfpost.core.errors import collect_warnings
from wrfpost.core.output import output_folder
from wrfpost.report.page import Report, Section
from wrfpost.workflows.validate.observations import read_observations
from wrfpost.workflows.validate.results import compare, write_validation
from wrfpost.workflows.validate.settings import Observation

TIMES = pd.date_range("2021-01-31", periods=48, freq="h", tz="UTC")
SPEED = 8 + 3 * np.sin(np.arange(48) / 3)
NASTY = "<b>=1+1</b>; $(x) 'é'"


@pytest.fixture
def write(tmp_path):
    def table(name, offset=0.0, turn=0.0, heights=(100,), times=TIMES, **more):
        columns = {"time": times} | more
        for height in heights:
            columns[f"wind_speed_{height}m"] = SPEED + offset + (height - 100) / 50
            columns[f"wind_direction_{height}m"] = (340 + np.arange(48) + turn) % 360
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
        return tmp_path / f"{name}.csv"

    return table


@pytest.fixture
def score(tmp_path):
    return lambda model, obs, **options: validate(model, obs, out=tmp_path / "out", figures=False, **options)


def test_the_command_needs_only_the_two_files(cli, write, tmp_path):
    model, out = write("model", 0.5, -8, heights=(80, 120)), tmp_path / "out"
    outcome = cli("validate", "--model", model, "--obs", write("lidar"), "--out", out, "--no-figures")
    assert outcome.code == 0 and "+0.50" in outcome.out and "warning" not in outcome.err
    scores = pd.read_csv(out / "validation.csv")
    assert (
        " ".join(scores.columns[:14])
        == "site dataset height_m variable group samples bias mae rmse crmse r r2 emd pss"
    )
    overall = scores[scores["group"] == "all"].set_index("variable")
    assert overall.loc["wind_speed", ["site", "dataset", "height_m", "samples"]].tolist() == [
        "lidar",
        "model",
        100,
        48,
    ]
    np.testing.assert_allclose(
        overall[["bias", "rmse", "crmse", "r"]], [[0.5, 0.5, 0, 1], [-8, 8, 0, 1]], atol=1e-7
    )
    assert "0.50 m/s (6.0%) too fast" in (out / "report.html").read_text(encoding="utf-8")
    assert json.loads((out / "provenance.json").read_text())["models"]["model"]["path"] == [str(model)]


def test_groups_split_the_samples_and_an_empty_class_stays_empty(write, score):
    stable = np.arange(48) < 10
    model = write("model", np.where(stable, 1, -2), obukhov_length_m=np.where(stable, 100, -100))
    scores = score(model, write("lidar")).scores.query("variable == 'wind_speed'").set_index("group")
    groups = [
        "stability=stable",
        "stability=neutral",
        "stability=unstable",
        "month=01",
        "month=02",
        "hour=03",
    ]
    assert scores.loc[groups, "samples"].tolist() == [10, 0, 38, 24, 24, 2]
    np.testing.assert_allclose(scores.loc[groups, "bias"], [1, np.nan, -2, (10 - 28) / 24, -2, -0.5])


def test_models_are_ranked_on_the_samples_and_heights_that_they_share(write, score):
    patchy = write("patchy", np.where(np.arange(48) < 8, np.nan, -0.3))
    result = score([write("fast", 1.0, heights=(100, 150)), patchy], write("lidar", heights=(100, 150)))
    assert result.ranking[["dataset", "rank", "samples"]].to_numpy().tolist() == [
        ["patchy", 1, 40],
        ["fast", 2, 40],
    ]
    np.testing.assert_allclose(result.ranking["rmse_ms"], [0.3, 1])
    assert result.scores.query("height_m == 150 and group == 'all'")["samples"].tolist() == [48, 48]


def test_cycles_are_normalised_so_that_a_factor_drops_out(write, score):
    result = score(write("model", 0.2 * SPEED), write("lidar"))
    hourly = result.cycles.query("cycle == 'hour'")
    np.testing.assert_allclose(
        hourly[["observed", "model"]].T, [SPEED.reshape(2, 24).mean(axis=0) / SPEED.mean()] * 2
    )
    np.testing.assert_allclose(result.cycle_scores["r"], [1, np.nan, np.nan])


def test_sites_from_a_yaml_file_are_pooled_and_grouped(write, score, tmp_path):
    for site, offset in (("a", 1), ("b", 2), ("c", 6)):
        write(site), write(f"model_{site}", offset)
    text = """
    observations:
      a: {path: a.csv, group: sea}
      b: {path: b.csv, group: sea, max_speed: 60}
      c: c.csv
    """
    (tmp_path / "sites.yaml").write_text(text)
    result = score(f"wrf={tmp_path}/model_{{site}}.csv", tmp_path / "sites.yaml")
    biases = result.scores.query("variable == 'wind_speed'").set_index(["site", "group"])["bias"]
    assert [biases["b", "all"], biases["all", "all"], biases["all", "sites=sea"]] == pytest.approx(
        [2, 3, 1.5]
    )
    assert set(result.quality.query("rule == 'above 60 m/s'")["site"]) == {"b"}
    with pytest.raises(WrfpostError, match="a series for one point, but there are several sites"):
        score(tmp_path / "model_a.csv", tmp_path / "sites.yaml")


def test_local_averages_stamped_at_their_end_meet_the_models_instants(write, score):
    ramp = np.arange(48) / 4 - SPEED + 3  # makes a speed that is linear in time
    lidar = write("lidar", ramp - 1 / 8, times=TIMES.tz_localize(None) - pd.Timedelta(hours=5))
    result = score(write("model", ramp), lidar, options=WindOptions(timezone="UTC-5", stamp="end"))
    assert result.ranking[["samples", "rmse_ms"]].iloc[0].tolist() == pytest.approx([47, 0], abs=1e-9)


def test_heights_out_of_reach_are_left_out_with_a_warning_unless_asked_for(write, score):
    model, lidar = write("model"), write("lidar", heights=(100, 200))
    with collect_warnings() as warnings:
        assert set(score(model, lidar).scores["height_m"]) == {100}
    assert "200 m at lidar is out of reach" in warnings[0]
    with pytest.raises(WrfpostError, match=r"out of reach.*--shear"):
        score(model, lidar, options=WindOptions(height=[100, 200]))
    scores = score(model, lidar, model_options=WindOptions(shear=0.1)).scores
    assert scores.query("height_m == 200")["model_mean"].iloc[0] == pytest.approx(SPEED.mean() * 2**0.1)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        (
            {"times": TIMES + pd.Timedelta(days=9)},
            [],
            "do not overlap in time: lidar covers 2021-01-31 00:00",
        ),
        ({"heights": (10,)}, [], "100 m at lidar is out of reach"),
        ({"lat": 40.9, "lon": 70.5}, ["--lat", "40.9", "--lon", "-70.5"], "Check the signs"),
        ({}, ["--lat", "40.9"], "both the latitude and the longitude"),
        ({}, ["--max-speed", "1"], "leaves no speed (48 above 1 m/s)"),
        ({}, ["--speed-window", "17,2"], "lower speed first"),
        ({}, ["--match", "avrage"], "Did you mean 'average'"),
        ({}, ["--site", "all"], "cannot be called 'all'"),
    ],
)
def test_bad_input_ends_in_one_message_and_leaves_nothing(cli, write, tmp_path, model, arguments, message):
    out = tmp_path / "out"
    outcome = cli(
        "validate", "--model", write("model", **model), "--obs", write("lidar"), "--out", out, *arguments
    )
    assert outcome.code == 2 and message in outcome.err and not out.exists()


def test_every_figure_is_drawn_and_names_stay_text(write, tmp_path):
    lidar, out = write("lidar", heights=(100, 150)), tmp_path / "deep" / "out"
    validate({NASTY: write("model", 0.1 * SPEED, 5, heights=(100, 150))}, {"../../x": lidar}, out=out)
    kinds = {path.stem.split("_")[1] for path in (out / "figures").glob("*.png")}
    assert kinds == {"taylor", "series", "profile", "scatter", "rose", "groups", "cycles"}
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "&lt;b&gt;=1+1" in page and page.count("<img") == 7
    assert set(pd.read_csv(out / "validation.csv")["dataset"]) == {NASTY}
    assert {path.name for path in tmp_path.iterdir()} == {"deep", "lidar.csv", "model.csv"}


def test_a_study_hands_over_its_own_series_and_classes(write, tmp_path):
    write("lidar")
    sites = read_observations({"lidar": Observation(path="lidar.csv")}, tmp_path / "study.yaml")
    speed = (("time", "height"), SPEED[:, None] + [0, 2])
    classes = ("time", np.where(np.arange(48) < 10, "stable", "neutral"))
    series = xr.Dataset(
        {"wind_speed": speed, "stability": classes}, {"time": TIMES.tz_localize(None), "height": [50, 150]}
    )
    result = compare(sites, {"lidar": {"nofarm": series.isel(time=slice(None, None, -1))}})
    stable = result.scores.set_index("group").loc["stability=stable"]
    assert [stable["samples"], stable["bias"]] == pytest.approx([10, 1])
    with output_folder(tmp_path / "out", "run") as folder:
        findings = write_validation(result, folder, figures=False)
    assert (
        f"1.00 m/s ({1 / SPEED.mean():.1%}) too fast"
        in Report("Study", [], sections=[Section("Wind", findings.blocks)]).html()
    )


def test_the_settings_import_without_the_numerical_libraries():
    code = "import sys, wrfpost.workflows.validate.settings; print({'pandas', 'xarray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_synthetic_lidar_shows_the_errors_that_were_put_in(reference_data, repository, score):
    result = score(reference_data / "wrf/*stable/nofarm", repository / "analysis/synthetic_lidar.csv")
    best = result.ranking.iloc[0]
    assert best["bias_ms"] / best["observed_mean_ms"] == pytest.approx(1 / 1.04 - 1, abs=0.01)
    assert best["direction_bias_deg"] == pytest.approx(-5, abs=1)
    counts = result.quality.groupby("rule")["samples"].sum()
    assert counts[["flat for over 4h", "above 50 m/s", "missing"]].tolist() == [30, 1, 9]
    by_class = result.scores.query("height_m == 150 and variable == 'wind_speed'").set_index("group")[
        "samples"
    ]
    assert by_class[["stability=stable", "stability=unstable"]].tolist() == [45, 45]


def test_the_python_example_runs(reference_data, repository, tmp_path):
    runs = reference_data / "wrf/*stable/nofarm"
    script = repository / "analysis/validate_against_lidar.py"
    runpy.run_path(str(script))["main"](str(runs), tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/validation_ranking.csv")["rmse_ms"].between(0.3, 0.7).all()


def test_the_e05_buoy_against_ru_wrf_matches_scipy(reference_data, score):
    path = reference_data / "public/obs/nyserda_E05_hourly_with_RUWRF.csv"
    columns = {"options": "NYE05.wind_speed_100m", "model_options": "RUWRF.wind_speed_100m"}
    row = score(
        path, path, **{key: WindOptions(speed_column=name) for key, name in columns.items()}
    ).scores.iloc[0]
    observed, model = pd.read_csv(path)[list(columns.values())].to_numpy().T
    assert row[["site", "dataset", "samples"]].tolist() == ["NYE05", "RUWRF", observed.size]
    expected = [
        (model - observed).mean(),
        stats.pearsonr(observed, model)[0],
        stats.wasserstein_distance(observed, model),
    ]
    assert row[["bias", "r", "emd"]].tolist() == pytest.approx(expected)
