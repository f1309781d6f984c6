import numpy as np
import pandas as pd
import pytest

from wrfpost import (
    Turbine,
    WrfpostError,
    attribute_losses,
    deep_array,
    losses_by,
    running_power,
    split_loss,
    wake_loss,
)
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.analysis.power.neighbours import upwind_shares

TIMES = pd.date_range("2020-01-01 00:30", periods=6, freq="30min")
TURBINE = Turbine("test", 100, 120, 0.5, [4, 6, 25], [0.8, 0.7, 0.3], [100, 500, 500])


def series(*values):
    return pd.Series(values, TIMES, float)


def test_fitch_interpolates_the_power_coefficient():
    assert TURBINE.power(5) == pytest.approx(242.3, abs=0.05)
    assert TURBINE.power(5, "linear") == 300
    np.testing.assert_array_equal(TURBINE.power([0, 3.9, 4, 25, 26, np.nan]), [0, 0, 0, 0, 0, np.nan])
    np.testing.assert_allclose(TURBINE.thrust([3, 4, 5, 25, 26]), [0.05, 0.05, 0.75, 0.3, 0.3])


@pytest.mark.parametrize("speeds", [[4, 4, 25], [6, 4, 25]])
def test_unsorted_or_repeated_speeds_are_refused(speeds):
    with pytest.raises(WrfpostError, match="must rise"):
        Turbine("test", 100, 120, 0.5, speeds, [0.8] * 3, [100, 500, 500])


def test_both_averages_and_the_hours_that_count():
    # The hours (0:00, 1:00] to (2:00, 3:00] lose 50%, 10% and 80%, but the last lies under the floor.
    found = wake_loss(series(8, 12, 100, 100, 5, 5), series(4, 6, 90, 90, 1, 1), floor=2).iloc[0]
    assert found["loss_percent"] == pytest.approx(100 * (1 - 192 / 230))
    assert found["hourly_loss_percent"] == pytest.approx(30)


def test_a_gap_in_one_series_is_left_out_of_both():
    found = wake_loss(series(10, 10, 10, 10, 10, 99), series(8, 8, 8, 8, 8, np.nan)).iloc[0]
    assert found["loss_percent"] == pytest.approx(20)
    with pytest.raises(WrfpostError, match="same index"):
        wake_loss(series(*[1] * 6), series(*[1] * 6).shift(freq="1h"))


def test_the_split():
    found = split_loss(series(*[100] * 6), series(*[80] * 6), series(*[60] * 6))
    np.testing.assert_allclose(found, [[40, 20, 25, 20]] * 2)


def test_losses_by_class_agree_with_the_loss_of_each_class():
    random, times = np.random.default_rng(0), pd.date_range("2020", periods=300, freq="10min")
    gross = pd.DataFrame(random.uniform(0, 10, (300, 2)), times, ["a", "b"])
    net, classes = gross * random.uniform(0.5, 1, gross.shape), random.choice([1, 2, np.nan], gross.shape)
    found = losses_by(gross, net, classes, pd.Series({"a": 1.0, "b": 3.0})).set_index(["farm", "class"])
    assert len(found) == 4
    for (farm, label), values in found.iterrows():
        chosen = classes[:, "ab".index(farm)] == label
        expected = wake_loss(gross[farm][chosen], net[farm][chosen], {"a": 1, "b": 3}[farm]).iloc[0]
        np.testing.assert_allclose(values[expected.index], expected)


def test_a_running_mean_waits_for_its_window():
    power = pd.Series(np.arange(72.0), pd.date_range("2020", periods=72, freq="h"))
    daily = running_power(power, 1)
    assert np.isnan(daily.iloc[20]) and daily.iloc[47] == np.arange(24, 48).mean()
    assert running_power(power, 7).isna().all()


def fleet(position, kind):
    position, big = (
        np.array(position, float),
        Turbine("big", 100, 120, 1.5, [4, 6, 25], [0.8] * 3, [300, 1500, 1500]),
    )
    cell, names = np.floor(position + 0.5).astype(int), np.full(len(kind), "a", object)
    return Fleet(
        {1: TURBINE, 2: big}, "linear", np.arange(len(kind)) + 1, np.array(kind), position, cell, names
    )


def test_a_shared_cell_is_split_by_the_curves():
    shared = fleet([(1, 1), (5, 5), (1.2, 0.9)], [1, 1, 2])
    net = shared.share(
        np.array([[1.0, 0.4, 1.0], [0.2, 0, 0.2]]), shared.power(np.array([[5.0] * 3, [1.0] * 3]))
    )
    np.testing.assert_allclose(net, [[0.25, 0.4, 0.75], [0.05, 0, 0.15]])


def test_deep_array_goes_by_each_turbine():
    turbines = pd.DataFrame(
        {
            "j": 1,
            "i": [1, 1, 2, 3, 4],
            "rating_mw": [10, 10, 10, 10, 5],
            "net_mw": [2, 2, 4, 8, 5],
            "zero_power_percent": [30, 30, 10, 0, 2],
        }
    )
    found = deep_array(turbines, cells=50)
    assert (found["cells"], found["lowest_zero_percent"], found["highest_zero_percent"]) == (2, 20, 1)
    assert found["ratio"] == pytest.approx(0.3 / 0.9)


def test_who_wakes_whom_adds_up():
    gross, together = dict.fromkeys("abc", 100), {"a": 60, "b": 70, "c": 80}
    table = attribute_losses(gross, together, [{"a": 90}, {"a": 72, "c": 81}, {"a": 65, "b": 75}])
    lost = table.set_index(["farm", "kind", "source"])["lost_mw"]
    assert lost["a"].to_dict() == {
        ("own", "a"): 10,
        ("neighbour", "b"): 12,
        ("neighbour", "c"): 5,
        ("not_additive", ""): 13,
    }
    assert lost["b"].to_dict() == {("neighbour", "c"): 5, ("unattributed", "a + b"): 25}
    assert table["lost_gwh"].iloc[0] == pytest.approx(87.6)


def test_which_farm_lies_upwind():
    position, farms = (
        np.array([(0, 0), (0, 10), (10, 0), (10, 10)], float),
        np.array(["sw", "se", "nw", "ne"]),
    )
    assert upwind_shares(position, farms, "ne", 45).to_dict() == {"sw": 1, "se": 0, "nw": 0}
    assert upwind_shares(position, farms, "ne", 90).idxmax() == "nw"
    assert upwind_shares(position, farms, "ne", 225).max() == 0
