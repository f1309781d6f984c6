"""`wrfpost validate --metered`, on a study whose power is known, and a meter that gives 90% of it."""

import numpy as np
import pandas as pd
import pytest

from wrfpost import WrfpostError, run_study, validate_power
from wrfpost.core.errors import collect_warnings
from wrfpost.core.output import write_csv
from wrfpost.workflows.demo import SAMPLE

NAME = "=<b>A</b>"
ENDS = pd.date_range("2021-07-01 01:00", periods=48, freq="h")
NET = 50 + 30 * np.sin(np.arange(48) / 2.3)
STARTS = pd.date_range("2021-07-01", periods=288, freq="10min")
METERED = 0.9 * NET.repeat(6)
DOWN = (np.arange(288) >= 60) & (np.arange(288) < 74)  # two whole hours from 10:00, and a third of the next


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    folder.mkdir()
    keys = {"case": "all", "run": "built"}
    farms = {NAME: 1, "B": 0.5, "all": 1.5}
    sizes = pd.DataFrame(
        keys | {"farm": list(farms), "turbines": [20, 10, 30], "capacity_mw": [100, 50, 150]}
    )
    write_csv(sizes, folder / "losses.csv")
    power = [
        pd.DataFrame(keys | {"farm": farm, "time": ENDS, "gross_mw": 1.2 * size * NET, "net_mw": size * NET})
        for farm, size in farms.items()
    ]
    write_csv(pd.concat(power), folder / "power.csv")
    return folder


@pytest.fixture
def meter(tmp_path):
    def write(columns, times=STARTS, heading="Start (UTC)"):
        pd.DataFrame({heading: times} | columns).to_csv(tmp_path / "meter.csv", index=False)
        return tmp_path / "meter.csv"

    return write


@pytest.fixture
def score(study, tmp_path):
    return lambda path, **how: validate_power(
        study, path, tmp_path / "out", figures=False, **{"farm": NAME} | how
    )


def counts(result):
    return {rule: count for rule, count in result.exclusions.to_numpy() if count}


def test_scores_have_their_closed_forms(score, meter):
    result = score(meter({"Power (MW)": METERED}), local_time="UTC-5")
    scores = result.scores.set_index(["power", "group"])
    net = scores.loc["net", "all"]
    assert net["samples"] == 48 and net["r"] == pytest.approx(1)
    assert net["energy_error_percent"] == pytest.approx(100 / 9)
    assert net["bias_mw"] == pytest.approx(0.1 * NET.mean())
    assert net["rmse_capacity_percent"] == pytest.approx(0.1 * np.sqrt(np.mean(NET**2)))
    assert scores.loc["gross", "all"]["energy_error_percent"] == pytest.approx(100 / 3)
    assert scores.loc["net", "month=2021-06"]["samples"] == 5
    assert scores.loc["net", "hour=19"]["model_mw"] == pytest.approx(NET[[0, 24]].mean())


@pytest.mark.parametrize(
    ("column", "values", "times", "heading", "options"),
    [
        ("Power (kW)", 1000 * METERED, STARTS, "Start (UTC)", {}),
        ("Energy (MWh)", METERED / 6, STARTS + pd.Timedelta("10min"), "Interval end (UTC)", {}),
        ("P", METERED / 1000, STARTS, "Start (UTC)", {"power_column": "P", "power_unit": "GW"}),
        ("Power (MW)", METERED, STARTS + pd.Timedelta("2h"), "Start", {"timezone": "Europe/Berlin"}),
        ("Power (MW)", METERED, STARTS + pd.Timedelta("5min"), "Time (UTC)", {"stamp": "middle"}),
    ],
)
def test_units_zones_and_stamps(score, meter, column, values, times, heading, options):
    pairs = score(meter({column: values}, times, heading), **options).pairs
    np.testing.assert_allclose(pairs["metered_mw"], 0.9 * NET)
    np.testing.assert_allclose(pairs["net_mw"], NET)


def test_a_coarser_meter_sets_the_intervals(score, meter):
    days = pd.date_range("2021-07-01", periods=3)
    result = score(meter({"Energy (MWh)": [2400.0, 1200.0, 600.0]}, days))
    np.testing.assert_allclose(result.pairs["metered_mw"], [100, 50])
    np.testing.assert_allclose(result.pairs["net_mw"], NET.reshape(2, 24).mean(axis=1))
    assert counts(result) == {"outside the modelled times": 1, "kept": 2}


UNAVAILABLE = "availability under 100% or unknown"


@pytest.mark.parametrize(
    ("column", "down", "normal", "options", "rule"),
    [
        ("Curtailed", 1, 0, {"flag_column": "curtailed"}, "flagged"),
        ("Valid", 0.0, 1.0, {"flag_column": "Valid", "normal_flags": [1]}, "flagged"),
        ("State", "Stop", "Run", {"flag_column": "State", "normal_flags": ["run"]}, "flagged"),
        ("Avail (%)", 95, 100, {"availability_column": "Avail"}, UNAVAILABLE),
        ("Avail", "95%", "100%", {"availability_column": "Avail"}, UNAVAILABLE),
        ("Avail", np.nan, 1, {"availability_column": "Avail"}, UNAVAILABLE),
        ("Avail", 19, 20, {"availability_column": "Avail"}, UNAVAILABLE),
        ("Limit (kW)", 5000, 100_000, {"setpoint_column": "Limit"}, "set-point lowered"),
        ("Limit (%)", 5, np.nan, {"setpoint_column": "Limit"}, "set-point lowered"),
    ],
)
def test_curtailment_is_left_out_and_counted(score, meter, column, down, normal, options, rule):
    path = meter({"Power (MW)": np.where(DOWN, 5, METERED), column: np.where(DOWN, down, normal)})
    result = score(path, **options)
    assert counts(result) == {rule: 14, "rest of an incomplete interval": 4, "kept": 270}
    np.testing.assert_allclose(result.pairs["metered_mw"], 0.9 * np.delete(NET, [10, 11, 12]))


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (
            "start,end,why\n2021-07-01 10:00Z,2021-07-01 12:00Z,net\n2021-07-01 11:00Z,2021-07-01 12:11Z,ice",
            14,
        ),
        ("From;To\n2021-07-02;2021-07-02", 144),
        ("Start date,Start time,End date,End time\n2021-07-01,10:00,2021-07-01,11:00", 6),
        ("start,end\n2021-07-01 00:00,2021-07-01 01:00\n2021-07-02 22:00,", 18),
    ],
)
def test_listed_periods(score, meter, tmp_path, text, left_out):
    (tmp_path / "periods.csv").write_text(text + "\n")
    result = score(meter({"Power (MW)": METERED}), exclude=tmp_path / "periods.csv")
    assert counts(result)["in a listed period"] == left_out
    assert result.exclusions["samples"].sum() == 288


def test_gaps_spikes_and_repeats_are_counted(score, meter):
    power = np.r_[METERED, METERED[-1]]
    power[[0, 6]] = np.nan, 9999
    with collect_warnings() as said:
        result = score(meter({"Power (MW)": power, "Curtailed": 0}, STARTS.append(STARTS[-1:])))
    assert counts(result) == {"no time, or repeated": 1, "missing": 1, "impossible": 1, "kept": 286}
    np.testing.assert_allclose(result.pairs["metered_mw"], 0.9 * NET)
    assert "'Curtailed' left out no time" in said[0] and "No curtailment or outage" in said[1]


@pytest.mark.parametrize(
    ("columns", "times", "options", "message"),
    [
        ({"Power (MW)": 1000 * METERED}, STARTS, {}, "--power-unit"),
        ({"Power (MW)": -METERED}, STARTS, {}, "as positive"),
        ({"Power (MW)": METERED}, STARTS + pd.Timedelta("30D"), {}, "shares no time"),
        ({"Power (MW)": METERED + DOWN.cumsum()}, STARTS[:144].repeat(2), {}, "different rows"),
        ({"Power (MW)": METERED}, STARTS, {"farm": None}, "Choose one with --farm"),
        ({"Power (MW)": METERED}, STARTS, {"run": "nofarm"}, "no run 'nofarm'"),
        ({"Power (MW)": METERED, "Flag": 1}, STARTS, {"flag_column": "Flag"}, "--normal-flags"),
        ({"Power (MW)": METERED, "Outage": 1}, STARTS, {"flag_column": "Outage"}, "288 flagged"),
        ({"Power (MW)": METERED, "Limit": 1}, STARTS, {"setpoint_column": "Limit"}, "states no unit"),
        ({"A (MW)": METERED, "B (MW)": METERED}, STARTS, {}, "--power-column"),
    ],
)
def test_what_is_refused(score, meter, tmp_path, columns, times, options, message):
    with pytest.raises(WrfpostError, match=message):
        score(meter(columns, times), **options)
    assert not (tmp_path / "out").exists()


def test_the_command(cli, study, meter, tmp_path):
    path = meter({"Power (MW)": np.where(DOWN, 5, METERED), "Avail": np.where(DOWN, 80, 95)})
    words = ["validate", "--model", study, "--metered", path, "--farm", NAME, "--out", tmp_path / "out"]
    outcome = cli(*words, "--availability-column", "Avail", "--min-availability", 90, "--timezone", "UTC")
    assert outcome.code == 0 and "+11.1" in outcome.out and "warning" not in outcome.err, outcome.err
    page = (tmp_path / "out" / "report.html").read_text()
    assert "<b>" not in page and "288 rows at modelled times, 18 were left out" in page and "<img" in page
    assert "--height is for wind" in cli(*words, "--height", 100).err
    assert "Give either" in cli(*words, "--obs", path).err
    assert "--farm applies only" in cli(*words[:3], "--obs", *words[4:]).err


def test_a_real_study_by_the_hour_and_by_the_frame(tmp_path):
    runs = "\n".join(f"  {run}: '{SAMPLE / 'sw_stable' / run}'" for run in ("nofarm", "bravo"))
    skipped = "[jet_maps, stability_maps, rotor, section, surface, tke, uncertainty]"
    text = f"runs:\n{runs}\nreference: nofarm\nspin_up: 3h\nedge_cells: 5\nskip: {skipped}\n"
    (tmp_path / "study.yaml").write_text(text)
    run_study(tmp_path / "study.yaml", out=tmp_path / "study", figures=False)
    for file, key, each_frame in (("power", "farm", False), ("power_series", "cluster", True)):
        rows = pd.read_csv(tmp_path / "study" / f"{file}.csv").query(f"{key} == 'all'")
        table = pd.DataFrame({"End": rows["time"], "Power (MW)": 0.8 * rows["net_mw"]})
        table.to_csv(tmp_path / "meter.csv", index=False)
        result = validate_power(
            tmp_path / "study", tmp_path / "meter.csv", tmp_path / "out", each_frame=each_frame, figures=False
        )
        assert result.scores.loc[0, "samples"] == len(rows)
        assert result.scores.loc[0, "energy_error_percent"] == pytest.approx(25)


def test_a_period_is_scored_alone(study, meter, cli, tmp_path):
    path = meter({"Power (MW)": METERED})
    words = ["--model", study, "--metered", path, "--farm", NAME, "--no-figures", "--out", tmp_path / "out"]
    assert cli("validate", *words, "--start", "2021-07-02").code == 0
    assert pd.read_csv(tmp_path / "out" / "power_pairs.csv")["net_mw"].tolist() == pytest.approx(NET[24:])
