"""The hour that a frame belongs to, and the time that it stands for."""

import numpy as np
import pytest

from wrfpost.core.calendar import frame_durations, gaps, hour_start, season_of


def times(*steps):
    """Frames that follow each other by these minutes."""
    return np.cumsum([0, *(round(60 * step) for step in steps)]).astype("datetime64[s]")


@pytest.mark.parametrize(
    ("steps", "minutes", "holes"),
    [
        ([10] * 3 + [500] + [10] * 3, [10] * 8, 1),
        ([60] * 3 + [10] * 9, [60] * 4 + [10] * 9, 0),
        ([10] * 9 + [60] * 3, [10] * 10 + [60] * 3, 0),
        ([60] * 3 + [300] + [10] * 3, [60] * 4 + [10] * 4, 1),
        ([60] * 3 + [300, 300] + [60] * 3, [60] * 9, 2),
        ([60] * 3 + [10, 50] + [60] * 3, [60] * 4 + [10, 50] + [60] * 3, 0),
        ([10.2, 9.9, 9.9, 10.2, 9.8], [10] * 6, 0),
        ([10, 50, 10, 50, 10], [10] * 6, 2),
    ],
    ids=["gap", "denser", "sparser", "gap then denser", "lone frame", "extra frame", "jitter", "pairs"],
)
def test_durations_and_gaps(steps, minutes, holes):
    assert (frame_durations(times(*steps)) / 60).tolist() == minutes
    assert len(gaps(times(*steps))) == holes


def test_a_single_frame_has_a_weight():
    assert frame_durations(times()).tolist() == [1]
    assert gaps(times()) == []


def test_a_frame_belongs_to_the_hour_that_it_ends():
    frames = np.array(["2020-09-01T00:00", "2020-09-01T00:10"], "datetime64[ns]")
    assert hour_start(frames).astype(str).tolist() == ["2020-08-31T23:00:00", "2020-09-01T00:00:00"]
    assert season_of(hour_start(frames)).tolist() == ["JJA", "SON"]
