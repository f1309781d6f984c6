"""Reading tables of electricity demand."""

import pandas as pd
import pytest

from wrfpost.core.errors import WrfpostError, WrfpostWarning
from wrfpost.readers.demand import read_demand


def table(tmp_path, header, values, step="h"):
    times = pd.date_range("2022-01-01", periods=len(values), freq=step)
    rows = [f"{time},{value}" for time, value in zip(times, values, strict=True)]
    path = tmp_path / "load.csv"
    path.write_text("\n".join([header, *rows, ""]))
    return path


@pytest.mark.parametrize(
    ("header", "step", "options", "start", "first"),
    [
        ("time,demand (MW)", "h", {}, "2022-01-01 00:00", 2),
        ("time,Load_GW", "h", {"timezone": "America/New_York"}, "2022-01-01 05:00", 2000),
        ("time,consumption kWh", "15min", {}, "2022-01-01 00:00", 0.02),
        ("Hour Ending UTC,mw", "h", {}, "2021-12-31 23:00", 2),
        ("time,ISNE", "h", {"column": "isne", "hour_ending": True}, "2021-12-31 23:00", 2),
    ],
)
def test_units_zones_and_stamps(tmp_path, header, step, options, start, first):
    demand = read_demand(table(tmp_path, header, [2, 4, 6, 8], step), **options)
    assert (demand.index[0], demand.iloc[0]) == (pd.Timestamp(start), pytest.approx(first))


def test_hours_numbered_from_1_to_24(tmp_path):
    path = tmp_path / "load.csv"
    path.write_text("Date,Hr_End,Load (MW)\n" + "".join(f"2022-01-01,{n},{100 + n}\n" for n in range(1, 25)))
    demand = read_demand(path, timezone="UTC-5")
    assert demand.index.equals(pd.date_range("2022-01-01 05:00", periods=24, freq="h"))
    assert demand.tolist() == list(range(101, 125))


def test_bad_values_are_counted(tmp_path):
    path = table(tmp_path, "time UTC,load MW", [100, "MISSING", 0, -5, 99999, 110, 120])
    with pytest.warns(WrfpostWarning, match="4 of 7 values.*1 missing, 2 not above zero, 1 over 10 times"):
        assert read_demand(path).tolist() == [100, 110, 120]


def test_doubtful_tables_are_refused(tmp_path):
    with pytest.raises(WrfpostError, match="not clear which"):
        read_demand(table(tmp_path, "time,north load,south load", ["1,2"] * 3))
    with pytest.raises(WrfpostError, match="hourly"):
        read_demand(table(tmp_path, "time,load", [1, 2, 3], "D"))
    path = table(tmp_path, "time,load", [1, 2, 3])
    path.write_text(path.read_text() + "2022-01-01 00:00:00,7\n")
    with pytest.raises(WrfpostError, match="one zone"):
        read_demand(path)


@pytest.mark.parametrize(
    ("name", "start", "first", "hours"),
    [
        ("eia930_ISNE_2025release_uncleaned.csv", "2020-01-01 00:00", 15602, 43843),
        ("pjm_2022_load_JC.csv", "2022-01-01 05:00", 2020.196, 8761),
    ],
)
def test_published_files(reference_data, name, start, first, hours):
    demand = read_demand(reference_data / "public/demand" / name)
    assert (demand.index[0], demand.iloc[0], len(demand)) == (pd.Timestamp(start), first, hours)


def test_the_plain_demand_is_chosen_among_its_variants(tmp_path):
    header = "UTC Time at End of Hour,Demand Forecast (MW),Demand (MW),Demand (MW) (Adjusted)"
    demand = read_demand(table(tmp_path, header, ["1,2,3", "4,5,6"]))
    assert (demand.index[0], demand.tolist()) == (pd.Timestamp("2021-12-31 23:00"), [2, 5])


def test_local_times_name_the_option_for_their_zone(tmp_path):
    with pytest.raises(WrfpostError, match="--demand-timezone"):
        read_demand(table(tmp_path, "local time,MW", [2, 4]))
