"""The band of a sweep from the error of the wind's direction."""

import numpy as np
import pandas as pd
import pytest
from support.areas import box, write_outlines

from wrfpost import WrfpostError, sweep_spacing
from wrfpost.workflows.spacing.rmse import read_direction_rmse


def test_the_band_is_the_mean_of_each_times_extremes(tmp_path):
    pytest.importorskip("py_wake")
    farm = write_outlines(tmp_path / "farm.geojson", {"A": box(55, 3, 4000)})

    def sweep(directions, **options):
        """One time in each month, so that the monthly table gives the power of each."""
        times = pd.date_range("2021-01-01", periods=len(directions), freq="MS", tz="UTC")
        wind = pd.DataFrame({"time": times, "wind_speed_150m": 9, "wind_direction_150m": directions})
        wind.to_csv(tmp_path / "wind.csv", index=False)
        return sweep_spacing(farm, tmp_path / "wind.csv", spacings=[5], **options)

    powers = np.array(
        [
            sweep((middle + np.r_[0, -9:10:2]) % 360).monthly.query("farm == 'all'")["net_mw"]
            for middle in (0, 255)
        ]
    )
    result = sweep([0, 255], direction_rmse=9, rmse=1)
    whole = result.spacing.query("farm == 'all' and season == 'all'").iloc[0]
    assert whole["total_mw"] == pytest.approx(powers[:, 0].mean())
    assert whole["total_direction_low_mw"] == pytest.approx(powers.min(axis=1).mean())
    assert whole["total_direction_high_mw"] == pytest.approx(powers.max(axis=1).mean())
    assert whole["total_direction_low_mw"] < powers.mean(axis=0).min()
    alone = sweep([0, 255], rmse=1).monthly
    np.testing.assert_allclose(
        result.monthly[["net_low_mw", "net_high_mw"]], alone[["net_low_mw", "net_high_mw"]]
    )
    assert alone["net_direction_low_mw"].isna().all()


def test_a_validation_gives_each_month_its_own_rmse(tmp_path):
    rows = [(140, "all", 900, 20), (140, "month=07", 700, 30), (140, "month=08", 5, 90), (40, "all", 900, 50)]
    table = pd.DataFrame(rows, columns=["height_m", "group", "samples", "rmse"])
    table.assign(variable="wind_direction").to_csv(tmp_path / "validation.csv", index=False)
    assert read_direction_rmse(tmp_path, 150).tolist() == [20] * 6 + [30] + [20] * 5
    with pytest.raises(WrfpostError, match="not possible"):
        read_direction_rmse(-1, 150)
