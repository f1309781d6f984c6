"""The shared table reader: the same values however a file was saved, or a message that names the cause."""

import csv
import gzip
import io
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wrfpost.core.errors import WrfpostError, collect_warnings
from wrfpost.readers.parsers.numbers import parse_number
from wrfpost.readers.parsers.times import parse_times
from wrfpost.readers.table import read_table

CLEAN = "time,speed,name\n2020-02-01 00:00,7.5,é\n2020-02-13 18:30,10.25,b\n2020-02-14 06:00,-3,c\n"
TIMES = np.array(["2020-02-01T00:00", "2020-02-13T18:30", "2020-02-14T06:00"], "datetime64[ns]")


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (path := tmp_path / "table.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_table(path, prefix="--", **options)

    return read


SAVED = {
    "clean": CLEAN,
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("7.5", '"7,5"').replace("10.25", '"10,25"'),
    "stated separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "titles": "Buoy 7, winter\n\nLatitude,40.9\n,,\n" + CLEAN,
    "details above": "id,lat,lon\n7,40.9,-70.5\n" + CLEAN,
    "units": CLEAN.replace("name\n", "name\nUTC,m/s,\n"),
    "capitals": CLEAN.replace("time,speed", " TIME , Speed (m/s)"),
    "empty rows": CLEAN.replace("é\n", "é\n\n,,\n"),
    "header again": CLEAN.replace(",b\n", ",b\ntime,speed,name\n"),
    "trailing separators": CLEAN.replace("é\n", "é,,\n").replace("c\n", "c,\n"),
    "total and note": CLEAN + "Total,14.75,\nSource: made up\n",
    "cut off": CLEAN + "2020-02-15 00:00,1",
    "typographic minus": CLEAN.replace("-3", "−3"),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_same_values(table, how):
    found = table(SAVED[how])
    assert found.numbers(found.require("speed")).tolist() == [7.5, 10.25, -3]
    assert found.text("name") == ["é", "b", "c"]
    np.testing.assert_array_equal(found.times(), TIMES)


def test_a_workbook_gives_its_table_wherever_that_stands(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    sheet = book.create_sheet("Data")
    sheet["B2"] = "A title"
    for row in [["time", "speed"], *zip(TIMES.astype("M8[s]").tolist(), [7.512, 10.251, 3.001], strict=True)]:
        sheet.append([None, *row])
    book.save(path := tmp_path / "book.xlsx")
    found = read_table(path)
    assert found.numbers("speed").tolist() == [7.512, 10.251, 3.001]
    np.testing.assert_array_equal(found.times(), TIMES)
    with pytest.raises(WrfpostError, match="Did you mean 'Data'"):
        read_table(path, sheet="Date")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,speed\n", "no rows"),
        ("1,2\n3,4\n5,6\n", "no header"),
        (
            "name,lat,speed\nA,40.9,7x\nB,41.0,8\nC,41.1,9\nD,41.2,9\n",
            "line 2: '7x' in column 'speed' is not a number",
        ),
        ("name,lat,speed\nA,40.9,7\nB,41.0,8x\nC,41.1,9\nD,41.2,9\nE,41,9\n", "line 3: '8x'"),
        ("name,lat,speed\nA,,\nB,41.0,8\nC,41.1,9\n", "line 2: .* should be a number"),
        ("time,zone,speed\n2022-01-12 12:00,a,about 7\n2022-01-12 13:00,a,8\n", "line 2: 'about 7'"),
        ("n,speed\n1,7\n2,8,5\n3,9\n4,9\n", "line 3: has 3 cells"),
        ("n;speed\n1;7,512\n2;8,250\n", "fraction or thousands. Pass --decimal"),
        ("n speed gust\n1 7 9\n2 9\n3 8 9\n4 8 9\n", "line 3: has fewer cells"),
        ("SPEED,Speed\n1,2\n3,4\n", "several columns"),
        (b"\xd0\xcf\x11\xe0rest", "old or encrypted"),
        (b"PK\x03\x04rest", "no readable Excel"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(table, content, message):
    with pytest.raises(WrfpostError, match=message):
        found = table(content)
        found.numbers(found.require("speed"), required=True)


@pytest.mark.parametrize(("decimal", "expected"), [("comma", 7.512), ("point", 7512)])
def test_the_decimal_option_settles_a_doubtful_number(table, decimal, expected):
    assert table("n;speed\n1;7,512\n2;8,250\n", decimal=decimal).numbers("speed")[0] == expected


def test_one_late_date_settles_day_and_month_for_all(table):
    for dates in (("01/02/2020", "13/02/2020"), ("02/01/2020", "02/13/2020")):
        times = table("time,speed\n{},1\n{},2\n".format(*dates)).times()
        assert times.astype("M8[D]").astype(str).tolist() == ["2020-02-01", "2020-02-13"]


def test_wholly_ambiguous_dates_need_a_format(table):
    found = table("time,speed\n01/02/2020 00:00,1\n02/02/2020 00:00,2\n")
    with pytest.raises(WrfpostError, match=r"line 2.*day first or month first.*--time-format"):
        found.times()
    assert found.times(time_format="day-first")[0] == TIMES[0]
    assert found.times(time_format="%m/%d/%Y %H:%M")[0] == np.datetime64("2020-01-02")
    with pytest.raises(WrfpostError, match="another order"):
        table("time,speed\n13/02/2020,1\n02/14/2020,2\n").times()


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time", "2020-02-13T13:30:00-05:00"),
        ("time", "2020-02-14 00:00+0530"),
        ("time", "2020-02-13_18:30:00"),
        ("time", "13 Feb 2020 6:30 PM"),
        ("time", '"February 13, 2020 18:30"'),
        ("time", "13.02.2020 18:30:00"),
        ("time", "202002131830"),
        ("time", "1581618600"),
        ("time", "1581618600000"),
        ("time", "43874.7708333"),
        ("time (UTC+1)", "2020-02-13 19:30"),
        ("Date,Hour,Minute", "2020-02-13,18,30"),
        ("Date,Time", "2020/02/13,18:30"),
        ("Datum,Zeit", "13.02.2020,18:30"),
        ("Date,Time", "43874,18:30"),
        ("Date,Time", "2020-02-13 00:00:00,1830"),
        ("Time (UTC) ISO-8601", "2020-02-13 18:30"),
        ("Year,Month,Day,Hour,Minute", "2020,2,13,18,30"),
        ("time_local,time_utc", "2020-02-13 13:30,2020-02-13 18:30"),
    ],
)
def test_spellings_of_one_time(table, header, row):
    assert table(f"{header},speed\n{row},7\n").times()[0] == TIMES[1]


def test_times_of_one_form_are_still_checked_one_by_one(table):
    for second, message in (
        ("2020-02-30 00:00", "no day of the calendar"),
        ("0020-02-13 00:00", "outside the years"),
    ):
        with pytest.raises(WrfpostError, match=f"line 3.*{message}"):
            table(f"time,speed\n2020-02-13 00:00,7\n{second},8\n").times()
    times = table("time,speed\n2020-02-01 00:00+00:00,7\n2020-02-13 19:30+01:00,8\n").times()
    np.testing.assert_array_equal(times, TIMES[:2])


def test_the_end_of_a_day_may_be_hour_24(table):
    assert table("time,speed\n2020-01-31 24:00,7\n").times()[0] == TIMES[0]


def test_local_time_follows_the_change_of_the_clocks(table):
    rows = "".join(f"2020-11-01 {hour:02}:00,7\n" for hour in (0, 1, 1, 2))
    times = table("time,speed\n" + rows).times(timezone="America/New_York")
    assert times.astype("M8[h]").astype(str).tolist() == [f"2020-11-01T0{hour}" for hour in (4, 5, 6, 7)]


def test_an_unstated_zone_is_never_silent(table):
    with collect_warnings() as warnings:
        table(CLEAN).times()
    assert "taken as UTC" in warnings[0]
    with pytest.raises(WrfpostError, match=r"local time.*--timezone"):
        table(CLEAN.replace("time", "time (LST)")).times()
    with pytest.raises(WrfpostError, match="not a time zone"):
        table(CLEAN).times(timezone="EDT")


@given(
    st.integers(-(10**11), 10**11),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
)
def test_grouped_numbers_read_back(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]})
    assert parse_number(text, ".") == parse_number(text, ",") == hundredths / 100


@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S"]),
)
def test_a_month_of_times_reads_back(start, pattern):
    times = [start.replace(microsecond=0) + timedelta(hours=23 * n) for n in range(32)]
    assert parse_times([one.strftime(pattern) for one in times])[0].astype("M8[s]").tolist() == times


@given(
    rows=st.lists(st.tuples(st.text('ab ,;"é=', max_size=8), st.floats(-1e6, 1e6)), min_size=1, max_size=8),
    separator=st.sampled_from(",;\t"),
)
def test_what_the_csv_module_writes_reads_back(tmp_path_factory, rows, separator):
    rows = [(f"x{name}x", value) for name, value in rows]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([("name", "value"), *rows])
    (path := tmp_path_factory.getbasetemp() / "round-trip.csv").write_bytes(text.getvalue().encode())
    found = read_table(path)
    assert found.text("name") == [name for name, _ in rows]
    np.testing.assert_allclose(found.numbers("value"), [value for _, value in rows], rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("", "Time (UTC–5)"),
        ("", "time_utc_minus_5"),
        ("", "TimeUTC-5"),
        ("", "Time (UTC/GMT -5 hours)"),
        ("", "Time [GMT -05:00]"),
        ("", "Time (America/New_York)"),
        ("", "Time (Etc/GMT+5)"),
        ("Time zone: UTC−5\n", "time"),
        ("Time zone: Eastern Standard Time (UTC-5, no DST)\n", "Local time"),
        ("All times are 5 hours behind UTC\n", "time"),
        ("UTC offset (hours),-5\n", "time"),
        ("Time offset: 3\nTime zone: UTC-5\n", "time"),
        ("id,utc_offset_seconds,timezone\n7,-18000,Local\n", "time"),
        ("Time zone: UTC+1\n", "time (UTC-5)"),
    ],
)
def test_a_zone_in_any_wording(table, above, name):
    with collect_warnings() as warnings:
        times = table(f"{above}{name},speed\n2020-02-13 13:30,7\n2020-02-13 14:30,8\n").times()
    assert (times[0], warnings) == (TIMES[1], [])


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("", "time_utc_5"),
        ("", "Time (HST)"),
        ("", "Time (UTC-5/UTC-4)"),
        ("", "Time (UTC+1 with DST)"),
        ("Time zone: 5\n", "time"),
        ("Time zone: EST\n", "time"),
        ("Time zone: Berlin\n", "time"),
        ("UTC offset (min): 10\n", "time"),
        ("Time zone: UTC+1, UTC+2 in summer\n", "time"),
        ("Time zone: (UTC+01:00) Amsterdam\n", "time"),
    ],
)
def test_a_zone_that_is_partly_understood_must_be_given(table, above, name):
    found = table(f"{above}{name},speed\n2020-02-13 13:30,7\n2020-02-13 14:30,8\n")
    with pytest.raises(WrfpostError, match=r"not clear\. Pass --timezone"):
        found.times()
    assert found.times(timezone="UTC-5")[0] == TIMES[1]


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return read_table(path, prefix="--")


@pytest.mark.parametrize(
    ("name", "clock"),
    [
        ("Time", lambda hour: time(hour % 24) if hour < 24 else timedelta(days=1)),
        ("Time", lambda hour: time(hour - 1, 59, 59, 999000)),
        ("Hour", int),
        ("HHMM", lambda hour: 100 * hour),
    ],
)
def test_a_workbook_with_a_date_and_a_clock(tmp_path, name, clock):
    rows = [(datetime(2020, 2, 13), clock(hour), 7) for hour in range(1, 25)]
    times = workbook(tmp_path / "book.xlsx", [("Date", name, "speed"), *rows]).times()
    np.testing.assert_array_equal(times, np.datetime64("2020-02-13T01:00") + np.arange(24) * 60)


@pytest.mark.parametrize("month", [1, 7, 12])
def test_dates_that_excel_half_converted_are_refused(tmp_path, month):
    days = [datetime(2020, day, month) if day <= 12 else f"{day}/{month:02}/2020" for day in range(1, 29)]
    found = workbook(tmp_path / "book.xlsx", [("Date", "speed"), *((day, 7) for day in days)])
    for time_format in (None, "day-first"):
        with pytest.raises(WrfpostError, match="day and month swapped"):
            found.times(time_format=time_format)


def test_two_forms_of_date_that_follow_on_are_no_damage(table):
    times = table("time,speed\n2020-07-11,1\n2020-07-12,2\n13/07/2020,3\n").times()
    np.testing.assert_array_equal(times, np.datetime64("2020-07-11") + np.arange(3))


def test_a_pattern_describes_the_cells_of_several_columns_as_they_are_written(table):
    found = table("YYYYMMDD HHMM speed\n20200213 1830 7\n20200213 1840 8\n")
    assert found.times()[0] == found.times(time_format="%Y%m%d %H%M")[0] == TIMES[1]
    with pytest.raises(WrfpostError, match="'20200213 1830' does not have the form"):
        found.times(time_format="%d%m%Y-%H%M")


def test_no_time_lies_after_24_00(table):
    with pytest.raises(WrfpostError, match="after 24:00"):
        table("Date,Hour,Minute,speed\n2020-02-13,24,0,7\n2020-02-13,24,15,8\n").times()


def test_the_header_line_may_be_given(table):
    text = "Lidar,speed,speed too\n\ntime,40,60\nUTC,m/s,m/s\n2020-02-01 00:00,7,8\n2020-02-13 18:30,9,10\n"
    found = table(text, header_line=3)
    assert (found.numbers("60").tolist(), found.units["60"]) == ([8, 10], "m/s")
    with pytest.raises(WrfpostError, match="line 2 is empty"):
        table(text, header_line=2)
    with pytest.raises(WrfpostError, match="from line 2; --header-line chooses another"):
        table("A title\n" + CLEAN).require("direction")
