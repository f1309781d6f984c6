"""The emulator's intervals, where the errors are skewed."""

import numpy as np
import pytest
from support.synthetic_extent import synthetic_frames

from wrfpost import fit_emulator, predict_extent


def test_errors_with_a_long_upper_tail_give_an_interval_that_reaches_further_up():
    frames = synthetic_frames(noise=0)
    frames["normalized_extent"] += 1 + np.random.default_rng(0).exponential(0.3, len(frames))
    middle = frames[["wind_speed_ms", "tke_m2s2", "pblh_m"]].median().to_frame().T
    row = predict_extent(middle, fit_emulator(frames, resamples=20).emulator).iloc[0]
    above = row["normalized_extent_high"] - row["normalized_extent"]
    below = row["normalized_extent"] - row["normalized_extent_low"]
    assert above == pytest.approx(0.3 * (-np.log(0.025) - 1), rel=0.25)
    assert below == pytest.approx(0.3 * (1 + np.log(0.975)), rel=0.25)
