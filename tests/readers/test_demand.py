"""Reading tables of electricity demand."""

import pandas as pd
import pytest

from wrfpost.core.errors import WrfpostError, WrfpostWarning
from wrfpost.readers.demand import read_demand
from wrfpost.study.settings import Demand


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


def hourly(tmp_path, header, days, separator=","):
    """A table with a row for each of the hours' labels of each day, whose demand counts the rows."""
    labels = [(day, hour) for day, hours in days.items() for hour in hours]
    rows = [separator.join([day, str(hour), str(100 + n)]) for n, (day, hour) in enumerate(labels)]
    (tmp_path / "load.csv").write_text("\n".join([header, *rows, ""]))
    return tmp_path / "load.csv"


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Date,Hour,Load (MW)", range(1, 25)),
        ("Date,Hour,Load (MW)", range(24)),
        ("Date,Time,Load (MW)", [f"{hour:02}:00" for hour in range(1, 25)]),
        ("Date,Time,Load (MW)", range(100, 2500, 100)),
        ("Date,EndTime,Load (MW)", [f"{hour}:00" for hour in range(1, 9)]),
        ("Date,IntervalEnding,Load (MW)", [f"{hour}:00" for hour in range(1, 9)]),
        ("Date,Period,Load (MW)", [f"{hour:02}:00 - {(hour + 1) % 24:02}:00" for hour in range(24)]),
        ("Report,,\nMade 2021-01-31 07:30,,\nFor 2020,,\nDate,HE,Load (MW)", range(1, 9)),
    ],
)
def test_the_first_hour_of_the_day_however_it_is_labelled(tmp_path, header, hours):
    demand = read_demand(hourly(tmp_path, header, {"2022-01-13": hours}), timezone="UTC-5")
    assert demand.index.equals(pd.date_range("2022-01-13 05:00", periods=len(hours), freq="h"))
    assert demand.tolist() == list(range(100, 100 + len(hours)))


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2022-03-13", [1, *range(3, 25)]),
        ("2022-03-13", [1, 2, *range(4, 25)]),
        ("2022-03-13", range(1, 24)),
        ("2022-11-06", [1, 1, *range(2, 25)]),
        ("2022-11-06", [1, 2, "2X", *range(3, 25)]),
        ("2022-11-06", range(1, 26)),
    ],
)
def test_each_way_to_number_the_hours_when_the_clocks_change(tmp_path, day, hours):
    days = {day: hours, str(pd.Timestamp(day).date() + pd.Timedelta(days=1)): range(1, 25)}
    demand = read_demand(hourly(tmp_path, "Date,Hour,MW", days), timezone="America/New_York")
    midnight = pd.Timestamp(day, tz="America/New_York").tz_convert(None)
    assert demand.index.equals(pd.date_range(midnight, periods=len(hours) + 24, freq="h"))
    assert demand.tolist() == list(range(100, 124 + len(hours)))


def test_an_hour_25_needs_a_zone_whose_clocks_change(tmp_path):
    with pytest.raises(WrfpostError, match=r"line 26: has an hour 25.*--demand-timezone"):
        read_demand(hourly(tmp_path, "Date,Hour,MW", {"2022-11-06": range(1, 26)}), timezone="UTC-5")


def test_spans_start_their_hours(tmp_path):
    (tmp_path / "load.csv").write_text(
        "MTU (CET/CEST),Total Load [MW]\n"
        "13.07.2022 23:00 - 14.07.2022 00:00,70\n14.07.2022 00:00 - 14.07.2022 01:00,60\n"
    )
    demand = read_demand(tmp_path / "load.csv")
    assert demand.to_dict() == {pd.Timestamp("2022-07-13 21:00"): 70, pd.Timestamp("2022-07-13 22:00"): 60}


@pytest.mark.parametrize(
    ("separator", "cell", "decimal"), [(",", '"12,345"', "point"), (";", "12.345", "comma")]
)
def test_thousands_are_never_guessed(tmp_path, separator, cell, decimal):
    path = tmp_path / "load.csv"
    rows = [("time", "MW"), ("2022-01-13 01:00", cell), ("2022-01-13 02:00", cell)]
    path.write_text("".join(separator.join(row) + "\n" for row in rows))
    with pytest.raises(WrfpostError, match=r"fraction or thousands\. Pass --demand-decimal"):
        read_demand(path)
    assert read_demand(path, decimal=decimal).tolist() == [12345, 12345]


def test_a_twelve_hour_clock_between_commas_shows_that_they_group_thousands(tmp_path):
    (tmp_path / "load.csv").write_text('time,MW\n01/13/2022 1:00 AM,"12,345"\n01/13/2022 2:00 AM,"12,346"\n')
    assert read_demand(tmp_path / "load.csv").tolist() == [12345, 12346]


@pytest.mark.parametrize("name", ["Load (1000 MW)", "Load (TWh)", "Load (% of peak)", "Load kW (MW)"])
def test_a_unit_that_is_partly_understood_must_be_given(tmp_path, name):
    path = table(tmp_path, f"time,{name}", [2, 4])
    with pytest.raises(WrfpostError, match="--demand-unit"):
        read_demand(path)
    assert read_demand(path, unit="GW").tolist() == [2000, 4000]


@pytest.mark.parametrize(
    ("name", "megawatts"), [("Load (W)", 2e-6), ("Load (MWh/h)", 2), ("Load in megawatts", 2)]
)
def test_other_spellings_of_a_unit(tmp_path, name, megawatts):
    assert read_demand(table(tmp_path, f"time,{name}", [2] * 4, "15min")).item() == pytest.approx(megawatts)


@pytest.mark.parametrize(
    ("name", "options", "first"),
    [
        (
            "PUB_Demand_2024.csv",
            {"column": "Ontario Demand", "timezone": "UTC-5"},
            ("2024-01-01 05:00", 14482),
        ),
        ("isone_2017_smd_ca.csv", {"timezone": "America/New_York"}, ("2017-01-01 05:00", 11719.496)),
    ],
)
def test_published_hours_from_1_to_24(reference_data, name, options, first):
    demand = read_demand(reference_data / "public/more" / name, **options)
    assert (demand.index[0], demand.iloc[0]) == (pd.Timestamp(first[0]), first[1])
    assert demand.index.equals(pd.date_range(first[0], periods=len(demand), freq="h"))


def test_every_key_of_a_studys_demand_reaches_the_reader(tmp_path):
    path = table(tmp_path, "Made up\ntime,a,b", ["1,2000", "1,4000"])
    keys = {"column": "b", "unit": "kw", "header_line": 2, "timezone": "UTC+1", "hour_ending": True}
    source = Demand(path=str(path), **keys)
    demand = read_demand(source.path, **source.model_dump(exclude={"path"}))
    assert (demand.index[0], demand.tolist()) == (pd.Timestamp("2021-12-31 22:00"), [2, 4])
