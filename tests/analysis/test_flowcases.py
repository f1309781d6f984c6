import numpy as np
import pandas as pd
import pytest
from support.made_wind import HOUR, clock, veering_wind, weibull_wind

from wrfpost.analysis.resource.flowcases import choose_periods, classify_flow, frequent_classes

SPEEDS = (4, 10, 16, 25)
FIVE_DAYS = 120 * HOUR


def test_classes_hold_their_lower_edges_and_calms_count_in_the_whole():
    speed = np.array([4, 10, 24.9, 25, 3.9, 0, np.nan, 8])
    direction = np.array([360, 90, 270, 0, 0, np.nan, 0, np.nan])
    found = classify_flow(clock(8), speed, direction, SPEEDS).classes.set_index("flow_class")
    assert found.frequency_percent[found.frequency_percent > 0].to_dict() == pytest.approx(
        dict.fromkeys(("NE4-10", "SE10-16", "NW16-25"), 100 / 6)
    )
    assert found.jja_percent.isna().all()


def test_a_dead_vane_does_not_tilt_the_weights_and_calms_always_count():
    speed = np.array([0, 3, 8, 8, 3, 8, 8])
    direction = np.array([np.nan, 200, 200, 200, np.nan, np.nan, np.nan])
    for edges, expected in (([4, 10], [50]), ([0, 4, 10], [25, 50])):
        frequency = classify_flow(clock(7), speed, direction, edges).classes.frequency_percent
        assert frequency[frequency > 0].tolist() == expected


def test_ten_classes_of_pryor_and_barthelmie_reach_75_percent():
    published = [15.7, 1.6, 7.5, 4.6, 9.1, 12.5, 1.4, 11, 2.3, 9.6]
    frequency = np.array([0.5, *published, 0.2])
    assert frequency[frequent_classes(frequency, 75)].tolist() == sorted(published, reverse=True)
    assert frequent_classes(np.array([25, 0, 50, 10]), 75).tolist() == [2, 0]
    assert frequent_classes(np.array([25, 0, 50, 10]), 100).tolist() == [2, 0, 3]


@pytest.fixture(scope="module")
def wind():
    return classify_flow(clock(3 * 8760), weibull_wind(3 * 8760), veering_wind(3 * 8760), SPEEDS)


def test_the_first_period_is_the_best_that_pandas_finds(wind):
    index = pd.DatetimeIndex(wind.times)
    inside = pd.Series((wind.speed >= 4) & (wind.speed < 10) & (wind.direction // 90 == 2), index)
    season = inside.groupby(index.month % 12 // 3).mean().idxmax()
    hours = inside.rolling(120).sum().shift(-120)
    last = index + pd.Timedelta("119h")
    hours = hours[
        (index.hour % 6 == 0) & (index.month % 12 // 3 == season) & (last.month % 12 // 3 == season)
    ]
    first = choose_periods(
        wind, frequent_classes(wind.classes.frequency_percent.to_numpy(), 75), FIVE_DAYS, 0
    )
    assert first.loc[0, ["flow_class", "start", "class_hours", "weight"]].tolist() == [
        "SW4-10", hours.idxmax(), hours.max(), pytest.approx(100 * inside.mean())
    ]  # fmt: skip


def test_periods_never_overlap_and_two_of_a_class_share_its_weight(wind):
    frequency = wind.classes.frequency_percent.to_numpy()
    cases = choose_periods(wind, frequent_classes(frequency, 100), FIVE_DAYS, 2)
    assert np.diff(np.sort(cases.start.to_numpy())).min() >= FIVE_DAYS
    assert cases.weight.sum() == pytest.approx(frequency.sum())
    assert cases.groupby("flow_class", sort=False).season.nunique().tolist()[:3] == [2, 2, 1]
    assert cases.weight[0] == cases.weight[1] == frequency.max() / 2


def test_a_period_with_a_large_gap_is_passed_over():
    speed = np.full(40 * 24, 2.0)
    speed[121:241], speed[150:170], speed[601:661] = 7, np.nan, 7
    wind = classify_flow(clock(speed.size), speed, np.full(speed.size, 200.0), SPEEDS)
    start = choose_periods(wind, np.array([6]), FIVE_DAYS, 0).start[0]
    assert start == np.datetime64("2021-01-07T18")  # the first six-hourly start with under 13 hours missing
