import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from support.made_wind import HOUR, clock, veering_wind, weibull_wind, write_wind

from wrfpost import WindOptions, select_flow_cases

HOURS = 2 * 8760


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    columns = {"wind_speed_100m": weibull_wind(HOURS), "wind_direction_100m": veering_wind(HOURS)}
    return write_wind(tmp_path_factory.mktemp("wind") / "wind.csv", clock(HOURS), **columns)


def test_representativeness_is_that_of_the_periods_in_the_file(series, tmp_path):
    result = select_flow_cases(series, tmp_path, options=WindOptions(timezone="UTC"), figures=False)
    cases = yaml.safe_load((tmp_path / "cases.yaml").read_text())["cases"].values()
    speed = pd.Series(weibull_wind(HOURS), pd.DatetimeIndex(clock(HOURS), tz="UTC"))
    periods = [speed[case["start"] : case["end"]].iloc[1:] for case in cases]
    assert all(len(period) == 120 and period.index[-1].hour % 6 == 0 for period in periods)
    sample, weights = np.concatenate(periods), np.repeat([case["weight"] for case in cases], 120)
    shares = [
        np.histogram(x, range(60), weights=w, density=True)[0] for x, w in ((speed, None), (sample, weights))
    ]
    expected = {
        "mean_speed_ms": np.average(sample, weights=weights),
        "emd_ms": stats.wasserstein_distance(speed, sample, None, weights),
        "speed_overlap_percent": 100 * np.minimum(*shares).sum(),
    }
    found = result.representativeness.set_index("dataset")
    assert found.loc["cases", list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)
    assert found.mean_speed_ms["long_term"] == pytest.approx(speed.mean())
    assert 75 <= result.cases.weight.sum() < 75 + result.cases.weight.iloc[-1]


def test_planted_periods_are_found_and_the_missing_calms_are_flagged(cli, tmp_path):
    speed, direction = np.tile([1.0, 2.0], 4380), np.full(8760, 45.0)
    speed[24 * 10 + 7 :][:120] += 6
    speed[24 * 200 + 1 :][:120] += 11
    direction[24 * 200 :] = 300
    path = write_wind(tmp_path / "a.csv", clock(8760), wind_speed_100m=speed, wind_direction_100m=direction)
    outcome = cli("flowcases", path, "--doubled", 0, "--no-figures", "--out", tmp_path / "out")
    cases = pd.read_csv(tmp_path / "out" / "cases.csv")
    assert cases.case.tolist() == ["NE4-10_2021-01-11T06", "NW10-16_2021-07-20"]
    assert cases.weight.tolist() == pytest.approx([100 * 120 / 8760] * 2)
    assert "hold only 2.7% of the time" in outcome.err and "miss the long-term mean speed" in outcome.err


def weights_in_study(cli, repository, folder):
    """Prepare the starter case with the flow cases in a folder, and read its study's weights."""
    case = yaml.safe_load((repository / "namelists" / "starter.yaml").read_text())
    del case["period"]
    shutil.copy(repository / "namelists" / "starter-farms.geojson", folder)
    (folder / "case.yaml").write_text(yaml.safe_dump(case | {"cases": "cases.yaml", "spin_up": "6h"}))
    outcome = cli("case", folder / "case.yaml", "--no-figures", "--out", folder / "runs")
    assert outcome.code == 0, outcome.err
    return yaml.safe_load((folder / "runs" / "study.yaml").read_text())["cases"]


def test_the_example_goes_into_a_case_file_and_its_weights_into_the_study(cli, repository, tmp_path):
    source = repository / "analysis" / "synthetic_wind" / "synthetic_reanalysis.nc"
    assert cli("flowcases", source, "--coverage", 25, "--out", tmp_path).code == 0
    assert (tmp_path / "report.html").read_text().count("<img") == 3
    cases = pd.read_csv(tmp_path / "cases.csv", index_col="case", parse_dates=["start"])
    assert weights_in_study(cli, repository, tmp_path) == pytest.approx(cases.weight.to_dict(), rel=1e-5)
    start = cases.start.iloc[0] - pd.Timedelta("6h")
    assert (
        f"{start:%Y-%m-%d_%H}" in next((tmp_path / "runs" / cases.index[0]).rglob("namelist.wps")).read_text()
    )


def test_a_stored_file_still_opens(cli, repository, tmp_path):
    stored = shutil.copy(repository / "tests" / "stored" / "v1" / "cases.yaml", tmp_path)
    with open(stored) as stream:
        expected = {name: case["weight"] for name, case in yaml.safe_load(stream)["cases"].items()}
    assert weights_in_study(cli, repository, tmp_path) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--speeds", "10,4"], "rising edges"),
        (["--speeds", "45,50"], "no speed falls in a class"),
        (["--coverage", "0.75"], "percentage"),
        (["--days", "0.3"], "multiple of 0.25"),
        (["--height", "80,100"], "one --height"),
    ],
)
def test_bad_options_are_refused(cli, series, tmp_path, arguments, message):
    outcome = cli("flowcases", series, *arguments, "--out", tmp_path / "out")
    assert outcome.code == 2 and message in outcome.err


@pytest.mark.parametrize(
    ("hours", "columns", "message"),
    [
        (1, {}, "no wind direction"),
        (1, {"wind_direction_100m": 9}, "no 5 days"),
        (24, {"wind_direction_100m": 9}, "six hours"),
    ],
)
def test_series_that_cannot_give_cases_are_refused(cli, tmp_path, hours, columns, message):
    path = write_wind(
        tmp_path / "a.csv", clock(90, step=hours * HOUR), wind_speed_100m=weibull_wind(90), **columns
    )
    outcome = cli("flowcases", path, "--out", tmp_path / "out")
    assert outcome.code == 2 and message in outcome.err


def test_the_cases_remember_their_place(series, cli, repository, tmp_path):
    options = WindOptions(timezone="UTC", lat=41.0, lon=-70.5)
    select_flow_cases(series, tmp_path, options=options, coverage=25, figures=False)
    site = yaml.safe_load((tmp_path / "cases.yaml").read_text())["site"]
    assert site == {"source": "wind.csv", "height": 100, "lat": 41, "lon": -70.5}
    weights_in_study(cli, repository, tmp_path)
    assert "km away from the middle of the farms" in (tmp_path / "runs/provenance.json").read_text()
