"""Cycles in local time, scores for single months, and the map of the sites."""

import numpy as np
import pandas as pd
import pytest

from wrfpost import WrfpostError, assess_resource, validate
from wrfpost.analysis.validation.months import MONTH_SCORES, scores_by
from wrfpost.analysis.validation.scores import direction_scores, speed_scores
from wrfpost.plots import style
from wrfpost.plots.site_map import can_be_mapped

TIMES = pd.date_range("2021-01-01 05:00", "2022-02-01 04:00", freq="h", tz="UTC")
LOCAL = TIMES.tz_convert("America/New_York")
SPEED = 8 + 3 * (LOCAL.hour == 15) + np.random.default_rng(0).random(TIMES.size)


def write(path, speed, turn=0):
    direction = (350 + np.arange(TIMES.size) % 20 + turn) % 360
    columns = {"time": TIMES, "wind_speed_150m": speed, "wind_direction_150m": direction}
    pd.DataFrame(columns | {"wind_speed_100m": speed - 1}).to_csv(path, index=False)
    return path


def test_resource_follows_the_clocks_through_summer_time(tmp_path):
    demand = tmp_path / "demand.csv"
    pd.DataFrame({"time": TIMES, "demand (MW)": 100 + 50 * (LOCAL.hour == 18)}).to_csv(demand, index=False)
    wind = write(tmp_path / "wind.csv", SPEED)
    tables = assess_resource(
        wind, tmp_path / "out", local_time="america/new york", demand=demand, figures=False
    ).tables
    assert tables["cycles"].set_index("hour").loc["15", "mean_speed_ms"] == pytest.approx(
        SPEED[LOCAL.hour == 15].mean()
    )
    assert tables["shear"].set_index("hour")["shear_exponent"].drop("all").idxmin() == "15"
    day = tables["demand_cycles"].query("cycle == 'hour'").set_index("position")["demand"]
    assert day[18] / day[17] == pytest.approx(1.5)
    with pytest.raises(WrfpostError, match="'EST5' is not a time zone"):
        assess_resource(wind, tmp_path / "out", local_time="EST5")


@pytest.mark.parametrize(("circular", "one_by_one"), [(False, speed_scores), (True, direction_scores)])
def test_scores_of_many_groups_are_those_of_each(circular, one_by_one):
    random = np.random.default_rng(1)
    labels = random.choice([-3, 2, 40], 300)
    observed = random.normal(0, 30, 300) % 360
    model = (observed + random.normal(10, 20, 300)) % 360
    table = scores_by(labels, observed, model, circular=circular)
    for label in (-3, 2, 40):
        expected = one_by_one(observed[labels == label], model[labels == label])
        assert table.loc[label, MONTH_SCORES].tolist() == pytest.approx([expected[s] for s in MONTH_SCORES])


def test_validate_scores_each_month_and_local_hour(tmp_path, monkeypatch):
    labels = {}
    save = style.save_figure

    def note_labels(figure, stem):
        labels[stem.name] = [axes.get_xlabel() for axes in figure.axes] + [figure.get_supxlabel()]
        return save(figure, stem, ["png"]) if "map" in stem.name or "month" in stem.name else stem

    monkeypatch.setattr(style, "save_figure", note_labels)
    monkeypatch.setattr("wrfpost.report.page._embedded", str)
    error = np.where(LOCAL.year == 2022, 2.0, 0.5) + 2.4 * (LOCAL.hour == 6)
    sites = {}
    for name, lat, factor in (("A", 40, 1), ("B", 41, 3)):
        write(tmp_path / f"model_{name}.csv", SPEED + factor * error, turn=15)
        sites[name] = {"path": write(tmp_path / f"{name}.csv", SPEED), "lat": lat, "lon": -72, "group": "sea"}
    out = tmp_path / "out"
    result = validate({"M": tmp_path / "model_{site}.csv"}, sites, out, local_time="America/New_York")

    def of(table, site, group="all", variable="wind_speed"):
        keys = table[["site", "group", "height_m", "variable"]]
        return table[(keys == [site, group, 150, variable]).all(axis=1)]

    months = of(result.months, "A").set_index("month")
    assert len(months) == 13 and months.loc["2021-01", "samples"] == 744
    assert months.loc[["2021-01", "2022-01"], "bias"].tolist() == pytest.approx([0.6, 2.1])
    assert of(result.months, "all", "sites=sea")["bias"].iloc[0] == pytest.approx(1.2)
    assert of(result.months, "A", variable="wind_direction")["rmse"].tolist() == pytest.approx([15] * 13)
    means = of(result.month_means, "A").iloc[0]
    assert means[["months", "bias_mean", "bias_median"]].tolist() == pytest.approx(
        [13, 9.3 / 13, 0.6], abs=1e-4
    )
    cells = of(result.month_hour, "A").set_index(["month", "hour"])["bias"]
    assert cells[[(7, 6), (7, 5), (12, 6), (1, 6)]].tolist() == pytest.approx([2.9, 0.5, 2.9, 3.65])
    assert of(result.scores, "A", "hour=06")["bias"].item() > 2.9
    assert len(pd.read_csv(out / "validation_month_hour.csv")) == len(result.month_hour)
    for kind in ("groups", "cycles", "month_hour"):
        assert "(America/New_York)" in " ".join(labels[f"validation_{kind}_A"])
    assert (out / "figures" / "validation_map.png").is_file()


@pytest.mark.parametrize(
    ("lat", "lon", "drawn"),
    [([40, 41], [179.5, -179.5], True), ([40, None], [3, None], False), ([50, -40], [0, 150], False)],
)
def test_a_map_needs_two_places_in_one_part_of_the_globe(lat, lon, drawn):
    assert can_be_mapped(pd.DataFrame({"lat": lat, "lon": lon})) == drawn
