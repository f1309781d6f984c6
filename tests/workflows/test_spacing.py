import importlib.util
import sys

import numpy as np
import pandas as pd
import pytest
from support.areas import box, write_outlines

from wrfpost import WindOptions, WrfpostError, WrfpostWarning, load_turbine, make_layout, sweep_spacing
from wrfpost.analysis.engineering.spacing import TwoRegimes
from wrfpost.workflows.spacing import sweep
from wrfpost.workflows.spacing.tables import _fit_table

needs_pywake = pytest.mark.skipif(not importlib.util.find_spec("py_wake"), reason="needs the pywake extra")
NAME = "<b>=1+1</b>; $(x) 'é'"


@pytest.fixture
def farms(tmp_path):
    return write_outlines(tmp_path / "farms.geojson", {NAME: box(55, 3, 4000), "East": box(55, 3.07, 3000)})


def write_wind(folder, times, speed, direction, height=150):
    columns = {f"wind_speed_{height}m": speed, f"wind_direction_{height}m": direction}
    pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%MZ"), **columns}).to_csv(
        folder / "wind.csv", index=False
    )
    return folder / "wind.csv"


@pytest.fixture
def two_seasons(tmp_path):
    """January at 9 m/s, and July at 6 and 8 m/s."""
    times = pd.DatetimeIndex(["2021-01-05", "2021-07-05", "2021-07-06"])
    return write_wind(tmp_path, times, [9, 6, 8], [270, 260, 280])


def one_mw(speed):
    return load_turbine("iea-15mw").power(speed, "linear") / 1000


@needs_pywake
def test_the_command_sweeps_a_long_series(cli, farms, tmp_path):
    times, random = pd.date_range("2021-01-01", "2021-12-31 18:00", freq="6h"), np.random.default_rng(0)
    speed = (11 * random.weibull(2.2, times.size)).round(2)
    wind = write_wind(tmp_path, times, speed, (360 * random.random(times.size)).round(1))
    out = tmp_path / "out"
    outcome = cli(
        "spacing", farms, "--wind", wind, "--spacings", "4,5,7,9", "--rmse", 1, "--export", 7, "--out", out
    )
    assert outcome.code == 0, outcome.err
    table = pd.read_csv(out / "spacing.csv")
    assert list(table)[:7] == [
        "farm",
        "season",
        "spacing_d",
        "turbines",
        "total_mw",
        "per_turbine_mw",
        "efficiency",
    ]
    assert set(table["season"]) == {"all", "DJF", "MAM", "JJA", "SON"}
    year = table[(table["farm"] == "all") & (table["season"] == "all")]
    assert (year["gross_mw"] / year["turbines"]).tolist() == pytest.approx([one_mw(speed).mean()] * 4)
    assert year["efficiency"].is_monotonic_increasing and year["efficiency"].between(0.7, 0.999).all()
    each = pd.read_csv(out / "turbine_power.csv").groupby("spacing_d")["net_mw"].sum()
    assert each.tolist() == pytest.approx(year["total_mw"].tolist())
    assert pd.read_csv(out / "binning.csv")["mean_error_percent"].abs().between(1e-9, 0.5).sum() == 4
    make_layout(farms, tmp_path / "same", spacing="7D", figures=False)
    for file in ("windturbines.txt", "wind-turbine-1.tbl"):
        assert (out / "layouts/7D" / file).read_text() == (tmp_path / "same" / file).read_text()
    page = (out / "report.html").read_text()
    assert page.count("<img") == 5
    assert "&lt;b&gt;=1+1" in page and "<b>=1+1" not in page


@needs_pywake
def test_seasons_months_and_the_band_from_a_validation(farms, two_seasons, tmp_path):
    (tmp_path / "validation.csv").write_text(
        "height_m,variable,group,rmse\n40,wind_speed,all,3\n140,wind_speed,all,1\n"
        "140,wind_speed,stable,2\n140,wind_direction,all,15\n"
    )
    with pytest.warns(WrfpostWarning, match="only in Jan, Jul"):
        results = sweep_spacing(farms, two_seasons, spacings=[7], rmse=tmp_path)
    rows = results.spacing[results.spacing["farm"] == "all"].set_index("season")
    count = rows["turbines"].iloc[0]
    expected = {"all": one_mw([9, 6, 8]).mean(), "DJF": one_mw(9), "JJA": one_mw([6, 8]).mean()}
    assert (rows["gross_mw"] / count).to_dict() == pytest.approx(expected)
    july = results.monthly.set_index(["farm", "month"]).loc["all", 7]
    band = [july["gross_low_mw"] / count, july["gross_high_mw"] / count]
    assert band == pytest.approx([one_mw([5, 7]).mean(), one_mw([7, 9]).mean()])
    assert july["net_low_mw"] < july["net_mw"] < july["net_high_mw"] < july["gross_high_mw"]
    assert results.fit["transition_d"].isna().all()


@needs_pywake
def test_mean_wind_uses_each_seasons_mean_speed(farms, two_seasons):
    results = sweep_spacing(farms, two_seasons, spacings=[7], mean_wind=True)
    summer = results.spacing.set_index(["farm", "season"]).loc["all", "JJA"]
    assert summer["gross_mw"] / summer["turbines"] == pytest.approx(one_mw(7))
    assert results.monthly["net_low_mw"].isna().all()


@needs_pywake
def test_a_peak_is_reported_only_between_spacings_that_bracket_it(tmp_path, two_seasons):
    farm = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 5000)})
    with pytest.warns(WrfpostWarning, match="these start at 4 D"):
        wide = sweep_spacing(farm, two_seasons, spacings=[4, 5.2, 7, 10.4]).fit.iloc[0]
    assert wide["best_swept_d"] == 4
    assert np.isnan(wide["peak_d"])
    spacing = np.arange(2.0, 13)
    power = TwoRegimes(7000, 2, 5)(spacing)
    rows = pd.DataFrame({"farm": "A", "season": "all", "spacing_d": spacing, "total_mw": power})
    fit = _fit_table(rows).iloc[0]
    assert (fit["peak_d"], fit["transition_d"]) == pytest.approx((5 * 0.5**0.5, 5 * 1.5**0.5))


@needs_pywake
def test_a_low_wind_is_carried_to_the_hub_and_a_lone_turbine_loses_nothing(tmp_path):
    farm = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 1500)})
    wind = write_wind(
        tmp_path, pd.date_range("2021-01-01", periods=3), [6, 0, np.nan], [270, np.nan, 10], height=10
    )
    with pytest.warns(WrfpostWarning, match="0.14 was assumed"):
        row = sweep_spacing(farm, wind, spacings=[8]).spacing.iloc[0]
    assert (row["turbines"], row["efficiency"], row["samples"]) == (1, 1, 2)
    assert row["total_mw"] == pytest.approx(one_mw(6 * 15**0.14) / 2)
    row = sweep_spacing(farm, wind, spacings=[8], options=WindOptions(shear=0.1)).spacing.iloc[0]
    assert row["total_mw"] == pytest.approx(one_mw(6 * 15**0.1) / 2)


@needs_pywake
def test_a_calm_gives_an_empty_efficiency(farms, tmp_path):
    wind = write_wind(tmp_path, pd.date_range("2021-01-01", periods=2), [1, 2], [10, 20])
    results = sweep_spacing(farms, wind, tmp_path / "out", spacings=[5, 6, 7, 8], figures=False)
    assert results.spacing["efficiency"].isna().all()
    assert "no power in this wind" in (tmp_path / "out/report.html").read_text()


@needs_pywake
def test_a_recipes_built_farm_stays_while_the_others_are_swept(farms, two_seasons, tmp_path):
    (tmp_path / "built.csv").write_text("lat,lon\n55,2.9\n55.01,2.9\n")
    (tmp_path / "r.yaml").write_text(
        "outlines: farms.geojson\nfarms:\n  East: {density: 1}\n  Built: "
        "{positions: built.csv, turbine: nrel-5mw}\n"
    )
    table = sweep_spacing(tmp_path / "r.yaml", two_seasons, spacings=[3.125, 6.25]).spacing
    counts = table[table["season"] == "all"].groupby("farm")["turbines"].agg(list)
    assert (counts["East"], counts["Built"]) == ([16, 4], [2, 2])
    with pytest.raises(WrfpostError, match="no spacing to sweep"):
        sweep_spacing(tmp_path / "built.csv", two_seasons)


@needs_pywake
def test_a_long_sweep_is_announced_before_it_starts(tmp_path, two_seasons, monkeypatch):
    def stop(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "engineering_power", stop)
    large = write_outlines(tmp_path / "a.geojson", {"A": box(55, 3, 96_000)})
    with pytest.warns(WrfpostWarning, match="roughly .* turbines at 4 D"), pytest.raises(KeyboardInterrupt):
        sweep_spacing(large, two_seasons, spacings=[4], wake_model="turbopark")
    with pytest.raises(WrfpostError, match=r"at a spacing of 2 D, .* too many"):
        sweep_spacing(large, two_seasons, spacings=[2])


@needs_pywake
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--spacings", "1680"], "rotor diameters"),
        (["--spacings", "7D", "--export", "8D"], "sweep lacks"),
        (["--wake-model", "jensen"], "not a wake model"),
        (["--turbulence-intensity", "10"], "Give a fraction"),
        (["--spacings", "7", "--rmse", "-1"], "not possible"),
    ],
)
def test_bad_options_are_refused(cli, farms, two_seasons, tmp_path, options, cause):
    outcome = cli("spacing", farms, "--wind", two_seasons, "--out", tmp_path / "out", *options)
    assert outcome.code == 2
    assert cause in outcome.err


@needs_pywake
def test_wind_without_direction_is_refused(farms, tmp_path):
    (tmp_path / "w.csv").write_text("time,wind_speed_150m\n2021-01-01T00:00Z,8\n2021-01-01T01:00Z,9\n")
    with pytest.raises(WrfpostError, match="no wind direction"):
        sweep_spacing(farms, tmp_path / "w.csv", spacings=[7])


@needs_pywake
def test_wrf_output_is_read_at_the_farms(reference_data):
    folder = reference_data / "wrf"
    results = sweep_spacing(
        folder / "farms.geojson",
        folder / "sw_stable/nofarm",
        select=["Bravo"],
        spacings=[12],
        options=WindOptions(spin_up="3h"),
    )
    row = results.spacing.iloc[0]
    expected = (
        pd.read_csv(folder / "expected/losses.csv")
        .set_index(["case", "run", "farm"])
        .loc["sw_stable", "bravo", "Bravo"]
    )
    assert row["gross_mw"] / row["turbines"] == pytest.approx(
        expected["gross_mw"] / expected["turbines"], rel=0.02
    )


def test_without_pywake_spacing_says_how_to_install_it_and_layout_works(
    cli, farms, two_seasons, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "py_wake", None)
    outcome = cli("spacing", farms, "--wind", two_seasons, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert "pip install 'wrfpost[pywake]'" in outcome.err
    assert cli("layout", farms, "--spacing", "7D", "--no-figures", "--out", tmp_path / "out").code == 0
