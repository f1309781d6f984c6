import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.made_wind import HOUR, clock, veering_wind, weibull_wind, write_wind

from wrfpost import Turbine, WindOptions, assess_resource
from wrfpost.core.quality_rules import QualityRules

TURBINE = Turbine("test", 100, 160, 5, [3, 13, 25], [0.8] * 3, [0, 5000, 5000])
NAME = "<b>=1+1</b>; $(x) 'é'"


def power(speed):
    return np.where(speed < 25, np.clip((speed - 3) / 2, 0, 5), 0)


def assess(paths, out, options=None, **choices):
    options = WindOptions(timezone="UTC", **(options or {}))
    return assess_resource(paths, out / "out", options=options, turbine=TURBINE, figures=False, **choices)


def warnings_in(out):
    return " ".join(json.loads((out / "out" / "provenance.json").read_text())["warnings"])


def test_every_main_number_agrees_with_scipy_and_pandas(tmp_path):
    times, speed = clock(12_000), weibull_wind(12_000)
    speed[np.random.default_rng(1).random(12_000) < np.linspace(0.3, 0, 12_000)] = np.nan
    path = write_wind(
        tmp_path / "a.csv", times, wind_speed_100m=speed, wind_direction_100m=veering_wind(12_000)
    )
    result = assess(path, tmp_path, air_density=1.2, costs=(2, 10, 0.05), ramp_lag="2h")
    series = pd.Series(speed, times)
    valid, megawatts = series.dropna(), pd.Series(power(speed), times).where(series.notna())
    shape, _, scale = stats.weibull_min.fit(valid, floc=0)
    expected = {
        "samples": valid.size,
        "mean_speed_ms": valid.mean(),
        "weibull_a_ms": scale,
        "weibull_k": shape,
        "energy_density_w_m2": 0.6 * (valid**3).mean(),
        "weibull_energy_density_w_m2": 0.6 * stats.weibull_min.moment(3, shape, scale=scale),
        "recovery_percent": valid.size / 120,
        "aep_gwh": 8.76 * megawatts.mean(),
        "lcoe_own_per_mwh": 5 * 250_000 / (8760 * megawatts.mean()),
    }
    row = pd.read_csv(tmp_path / "out" / "resource.csv").iloc[0]
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert row.effective_samples == pytest.approx(valid.size * 0.05 / 1.95, rel=0.15)
    assert row.weibull_a_low_ms < row.weibull_a_independent_low_ms < scale
    ramps = megawatts.diff(2).where(series.shift().notna()).dropna()
    assert result.tables["power_quality"].ramp_up_percent[0] == pytest.approx(100 * (ramps > 1).mean())
    cycles = result.tables["cycles"].query("month != 'all'")
    assert cycles.mean_speed_ms.to_numpy() == pytest.approx(
        valid.groupby(valid.index.month).mean().to_numpy()
    )
    assert result.tables["best_year"].samples[0] == series.rolling(8760, min_periods=0).count().max()


def test_shear_and_jets_in_profiles_with_gaps(tmp_path):
    heights = np.array([40, 100, 160, 300])
    speeds = np.array(
        [9 * (heights / 100) ** 0.35] * 12 + [[8, 12, 7, 7.5]] * 4 + [[np.nan, 9, np.nan, 9]] * 4
    )
    columns = {f"wind_speed_{height}m": column for height, column in zip(heights, speeds.T, strict=True)}
    tables = assess(write_wind(tmp_path / "a.csv", clock(20), **columns), tmp_path).tables
    shear, jets = tables["shear"].iloc[0], tables["jets"].iloc[0]
    assert shear[["lower_m", "upper_m", "negative_shear_percent", "high_shear_percent"]].tolist() == [
        40,
        160,
        25,
        75,
    ]
    assert jets[["samples", "frequency_percent", "core_height_m", "in_rotor_percent"]].tolist() == [
        16,
        25,
        100,
        100,
    ]
    assert tables["resource"].aep_gwh.notna().tolist() == [False, True, False, False]


def test_a_buoy_is_flagged_at_its_own_height_and_can_be_taken_to_the_hub(tmp_path):
    speed = weibull_wind(300, 6)
    path = write_wind(tmp_path / "a.csv", clock(300), wind_speed=speed)
    assess(path, tmp_path, {"height": 4})
    assert "a at 4 m: power, energy and cost are for that height" in warnings_in(tmp_path)
    rows = assess(path, tmp_path, {"height": 4, "shear": 0.1}).resource
    assert rows.mean_speed_ms.tolist() == pytest.approx([speed.mean(), speed.mean() * 25**0.1])
    assert rows.assessed.tolist() == [False, True]


def test_sites_with_different_steps_are_correlated_on_the_coarser_one(tmp_path):
    speed = weibull_wind(400)
    write_wind(tmp_path / "a.csv", clock(400), wind_speed_100m=speed)
    fast = np.repeat(speed, 6) + np.tile([0.01, -0.01], 1200)
    write_wind(tmp_path / "b.csv", clock(2400, "2020-12-31T23:30", HOUR // 6), wind_speed_100m=fast)
    write_wind(tmp_path / "c.csv", clock(400, "2015-01-01"), wind_speed_100m=speed)
    (tmp_path / "sites.csv").write_text("site,path,lat,lon\nA,a.csv,0,0\nB,b.csv,0,1\nC,c.csv,0,2\n")
    pairs = assess([], tmp_path, sites=tmp_path / "sites.csv").tables["correlation"]
    assert pairs.loc[0, ["distance_km", "samples", "speed_r"]].tolist() == pytest.approx([111.3195, 400, 1])
    assert pairs.samples.tolist()[1:] == [0, 0] and pairs.speed_r[1:].isna().all()


def test_a_winter_record_is_biased_by_the_winter_of_the_reanalysis(tmp_path):
    times = clock(4 * 1461, "2001-01-01", 6 * HOUR)
    climate = np.where(pd.DatetimeIndex(times).month == 1, 12.0, 8.0)
    reanalysis = write_wind(tmp_path / "long.csv", times, wind_speed_100m=climate)
    path = write_wind(tmp_path / "a.csv", clock(500), wind_speed_100m=weibull_wind(500))
    found = assess(path, tmp_path, reanalysis=reanalysis).tables["sampling"]
    winter = 31 / 365.25
    assert found.speed_bias_percent.tolist() == pytest.approx([100 * (12 / (8 + 4 * winter) - 1)] * 2)
    assert found.aep_high_percent.tolist() == pytest.approx([100 * (4.5 / (2.5 + 2 * winter) - 1)] * 2)


@pytest.mark.parametrize(("capacity", "expected"), [(None, [200, 50, 50]), (80, [80, 40, 0])])
def test_a_wind_that_blows_every_other_hour_meets_half_the_demand(tmp_path, capacity, expected):
    path = write_wind(tmp_path / "a.csv", clock(48, "2021-01-02"), wind_speed_100m=np.tile([1, 15], 24))
    demand = write_wind(tmp_path / "d.csv", clock(200), demand_MW=100)
    row = assess(path, tmp_path, demand=demand, capacity_mw=capacity).tables["demand"].iloc[0]
    assert row[["capacity_mw", "energy_met_percent", "hours_met_percent"]].tolist() == pytest.approx(expected)


def test_faulty_speeds_are_counted_and_a_stuck_sensor_is_flagged(tmp_path):
    speed = np.concatenate([weibull_wind(100), [-3, 70], np.full(10, 4.0)])
    path = write_wind(tmp_path / "a.csv", clock(112), wind_speed_100m=speed)
    assert assess(path, tmp_path).resource.samples[0] == 110
    assert "1 above 50 m/s" in warnings_in(tmp_path) and "--max-flat" in warnings_in(tmp_path)
    assert assess(path, tmp_path, quality=QualityRules(max_flat="4h")).resource.samples[0] == 100


@pytest.mark.parametrize("speeds", [[0.0] * 40, [8.0] * 40, [5.0, 6.0]])
def test_a_record_without_a_distribution_gives_empty_cells(tmp_path, speeds):
    row = assess(
        write_wind(tmp_path / "a.csv", clock(len(speeds)), wind_speed_100m=speeds), tmp_path
    ).resource
    assert row.mean_speed_ms[0] == np.mean(speeds) and np.isnan(row.weibull_k[0])
    assert "nan" not in (tmp_path / "out" / "report.html").read_text().split()


SPEEDS = st.sampled_from([np.nan, 0.0, 2.0, 8.0, 30.0]) | st.floats(0, 40).map(lambda speed: round(speed, 2))


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from([1, 6, 6, 7, 60_000]), SPEEDS, SPEEDS), max_size=45))
def test_any_ragged_record_is_counted_and_averaged(tmp_path_factory, rows):
    steps, speed, aloft = np.array([(6, 5, 6), (6, 7, np.nan), *rows]).T
    times, folder = (
        np.datetime64("2020-12-31T20:00:00") + np.cumsum(steps).astype(int) * 600,
        tmp_path_factory.mktemp("a"),
    )
    path = write_wind(
        folder / "a.csv", times, wind_speed_100m=speed, wind_speed_120m=aloft, wind_speed_180m=aloft
    )
    result = assess(path, folder, {"height": 100})
    row = result.resource.iloc[0]
    assert (row.samples, row.mean_speed_ms) == pytest.approx((np.isfinite(speed).sum(), np.nanmean(speed)))
    assert 0 < row.recovery_percent <= 100
    assert result.tables["recovery"].samples.sum() == row.samples


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--height", "300"], "out of reach"),
        (["--ramp-lag", "90min"], "multiple of that step"),
        (["--costs", "3871,5.82,111"], "millions per MW"),
        (["--capacity", "100"], "--demand"),
        (["--shear-heights", "100"], "two heights"),
        (["--air-density", "1225"], "--air-density"),
        (["--reanalysis", "a.csv"], "3 whole years"),
    ],
)
def test_bad_options_end_in_one_message_and_no_folder(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write_wind(tmp_path / "a.csv", clock(50), wind_speed_100m=weibull_wind(50))
    outcome = cli("resource", "a.csv", *arguments, "--out", "out")
    assert outcome.code == 2 and message in outcome.err
    assert not (tmp_path / "out").exists()


def test_the_example_gives_every_figure_and_keeps_names_as_text(cli, tmp_path, repository):
    folder = repository / "analysis" / "synthetic_wind"
    sites = pd.read_csv(folder / "sites.csv").assign(site=[NAME, "../../x", "=2"])
    sites.assign(path=[folder / name for name in sites.path]).to_csv(tmp_path / "sites.csv", index=False)
    out = tmp_path / "out"
    outcome = cli(
        "resource",
        "--sites",
        tmp_path / "sites.csv",
        "--demand",
        folder / "synthetic_demand.csv.gz",
        "--out",
        out,
    )
    assert outcome.code == 0 and NAME in outcome.out
    page = (out / "report.html").read_text()
    assert page.count("<img") == len(list(out.glob("figures/*.pdf"))) == 10
    assert "<b>" not in page and "&lt;b&gt;=1+1" in page
    assert list(pd.read_csv(out / "resource.csv").site.unique()) == [NAME, "../../x", "'=2"]
    assert {path.name for path in tmp_path.iterdir()} == {"sites.csv", "out"}


def test_twelve_years_at_horns_rev_are_one_site(reference_data, tmp_path):
    files = sorted((reference_data / "public" / "reanalysis").glob("era5_hornsrev_*.nc"))
    points = [xr.load_dataset(file).sel(latitude=55.5, longitude=7.75) for file in files]
    speed = np.concatenate([np.hypot(point.u100, point.v100) for point in points]).astype(float)
    rows = assess(files, tmp_path, {"lat": 55.5, "lon": 7.75, "height": 100}).resource
    assert rows[["samples", "mean_speed_ms"]].to_numpy().tolist() == [
        [speed.size, pytest.approx(speed.mean())]
    ]


def test_daily_values_are_flagged_as_unfit_for_a_power_curve(tmp_path):
    assess(
        write_wind(tmp_path / "a.csv", clock(40, step=24 * HOUR), wind_speed_100m=weibull_wind(40)), tmp_path
    )
    assert "they hide the calms and the storms" in warnings_in(tmp_path)
