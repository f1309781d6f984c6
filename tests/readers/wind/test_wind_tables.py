"""Wind from plain tables and from the tables of instruments, written here in each format."""

import numpy as np
import pytest

from wrfpost import WindOptions, WrfpostError, read_wind
from wrfpost.core.errors import collect_warnings
from wrfpost.readers.wind.names import describe

T0, T1 = "2020-02-13T00:00Z", "2020-02-13T01:00Z"


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="wind.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_wind(tmp_path / name, WindOptions(**options))

    return from_text


def first_time(wind):
    return str(wind["time"].values[0])[:16]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("wind_speed_100m", ("wind_speed", 100, "")),
        ("Wind Speed 4.1 m [kn]", ("wind_speed", 4.1, "knots")),
        ("wind_speed_ms", ("wind_speed", None, "m/s")),
        ("ws_80m_kmh", ("wind_speed", 80, "km/h")),
        ("WS100", ("wind_speed", 100, "")),
        ("ws_10min_avg", ("wind_speed", None, "")),
        ("speed (100 m)", ("wind_speed", 100, "")),
        ("speed_100ft (m s-1)", ("wind_speed", 30.48, "m/s")),
        ("SPD80MS", ("wind_speed", 80, "")),
        ("lidar_lidar138m_Z10_HorizWS", ("wind_speed", 138, "")),
        ("Wind Dir (10s deg)", ("wind_direction", None, "10s deg")),
        ("wind_direction_deg", ("wind_direction", None, "deg")),
        ("u100", ("east", 100, "")),
        ("V50M", ("north", 50, "")),
        ("Wind speed at 1000 feet (mph)", ("wind_speed", 304.8, "mph")),
        ("speed 0.2 km (km/h)", ("wind_speed", 200, "km/h")),
        ("Speed (m/s, 100 m AGL)", ("wind_speed", 100, "m/s")),
        ("100-metre wind speed", ("wind_speed", 100, "")),
        ("wind_speed_avg_80", ("wind_speed", 80, "")),
        ("Spd80S", ("wind_speed", 80, "")),
        ("obs_ws_120", ("wind_speed", 120, "")),
        ("Windgeschwindigkeit 120", ("wind_speed", 120, "")),
        ("E12 wind speed", ("wind_speed", None, "")),
        ("wind_speed_100m_10s_kmh", ("wind_speed", 100, "km/h")),
        ("ws_100m_3km", ("wind_speed", 100, "")),
        ("ws_95pct", ("wind_speed", None, "")),
        ("ws_z120", ("wind_speed", 120, "")),
        ("WTG10_WindSpeed", ("wind_speed", None, "")),
        ("WindSpeed_A10", ("wind_speed", None, "")),
        ("Ch12 wind speed", ("wind_speed", None, "")),
        ("wind_speed_10s", ("wind_speed", None, "")),
        ("wind_speed_20Hz", ("wind_speed", None, "")),
        ("wind_speed_40-60m", ("wind_speed", None, "")),
        ("wind_speed_10m_at_100m", ("wind_speed", None, "")),
    ],
)
def test_names_give_quantity_height_and_unit(name, expected):
    channel = describe(name)
    assert (channel.quantity, channel.height, channel.unit) == expected


@pytest.mark.parametrize(
    "name",
    [
        "Spd80mNStd",
        "Spd80mSMax",
        "Vertical Wind Speed (m/s) at 57m",
        "wave_dir",
        "Wind Spd Flag",
        "T2m",
        "gust_speed",
        "wind_to_direction_100m",
        "apparent_wind_speed",
        "Radial Wind Speed 100m",
        "wind_speed_850hPa",
        "wind_speed_850mb",
        "WindDir_SDU_WVT",
    ],
)
def test_other_columns_are_not_taken_for_the_wind(name):
    assert describe(name).quantity is None


def test_a_plain_table_needs_no_option_and_draws_no_warning(read):
    with collect_warnings() as warnings:
        wind = read(f"time,wind_speed_100m,wind_direction_100m,wind_speed_40m\n{T1},9,360,7\n{T0},8,350,6\n")
    assert wind["wind_speed"].values.tolist() == [[6, 8], [7, 9]]
    np.testing.assert_array_equal(wind["wind_direction"], [[np.nan, 350], [np.nan, 0]])
    assert (wind.attrs["site"], warnings) == ("wind", [])


def test_options_map_any_other_names(read):
    text = "when,a,b\n13.02.20 01:00,36,90\n"
    options = {"time_column": "when", "time_format": "day-first", "timezone": "UTC+1", "unit": "km/h"}
    wind = read(text, speed_column="a=80", direction_column="b", **options)
    assert (first_time(wind), wind["height"].item()) == ("2020-02-13T00:00", 80)
    assert (wind["wind_speed"].item(), wind["wind_direction"].item()) == (pytest.approx(10), 90)


def test_a_time_column_may_say_which_end_of_the_average_it_marks(read):
    with collect_warnings() as warnings:
        wind = read(f"time_start,time_end,wind_speed_100m\n{T0},{T1},7\n")
    assert (first_time(wind), wind.attrs["stamp"]) == ("2020-02-13T00:00", "start")
    assert "the first gave the times" in warnings[0]


def test_components_give_where_the_wind_comes_from(read):
    wind = read(f"time,u100,v100\n{T0},0,-5\n{T1},3,0\n")
    assert wind["wind_speed"].values.ravel().tolist() == [5, 3]
    assert wind["wind_direction"].values.ravel().tolist() == [0, 270]


def test_a_long_table_is_spread_over_its_heights_for_one_site(read):
    rows = [
        f"{site},{time},{z},{z / 10 + n}"
        for n, site in enumerate("AB")
        for time in (T0, T1)
        for z in (80, 40)
    ]
    text = "\n".join(["site,time,height_m,wind_speed", *rows, ""])
    assert read(text, site="B")["wind_speed"].values.tolist() == [[5, 9], [5, 9]]
    with pytest.raises(WrfpostError, match=r"several sites \(A, B\). Pass --site"):
        read(text)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("wind_speed,x", {}, "at what height.*--height"),
        ("wind_speed_10m (Bft),x", {}, "unknown unit 'beaufort'. Pass --unit"),
        ("u100,v10", {}, "not both wind components"),
        ("a,b", {}, "no wind speed.*--speed-column"),
        ("lidar.wind_speed_100m,wrf.wind_speed_90m", {}, "several series.*--speed-column"),
        ("WTG10_WindSpeed,WTG20_WindSpeed", {}, "several series.*=HEIGHT"),
        ("ws500,ws850", {}, "several series.*=HEIGHT"),
        ("WS9,WS10", {}, "several series.*=HEIGHT"),
        ("wind_speed,Height (hPa)", {}, "unit of 'Height .* is not clear"),
        ("obs_speed_100m,model_speed_100m", {}, "several series"),
        ("wind_speed_10m,wind_speed_100m", {"height": 150}, "150 m is out of reach.*--shear"),
    ],
)
def test_what_a_table_leaves_open_is_refused(read, header, options, message):
    with pytest.raises(WrfpostError, match=message):
        read(f"time,{header}\n{T0},5,6\n{T1},6,7\n", **options)


@pytest.mark.parametrize(
    ("shear", "height", "expected"),
    [
        ("linear", 55, [6, 9]),
        (0.2, 150, [8 * 1.5**0.2, 10 * 1.5**0.2]),
        ("step", 1000, [8 * 8 / 4, 10 * 10 / 8]),  # a tenfold height multiplies the speed by the same ratio
        ("mean", 1000, [8 * 18 / 12, 10 * 18 / 12]),
    ],
)
def test_other_heights_follow_each_rule(read, shear, height, expected):
    wind = read(f"time,wind_speed_10m,wind_speed_100m\n{T0},4,8\n{T1},8,10\n", height=height, shear=shear)
    np.testing.assert_allclose(wind["wind_speed"].values.ravel(), expected)


def test_direction_between_heights_passes_through_north(read):
    wind = read(f"time,ws_80m,wd_80m,ws_120m,wd_120m\n{T0},8,350,8,20\n", height=100)
    assert wind["wind_direction"].item() == pytest.approx(5)


def test_files_are_joined_with_each_time_once_and_each_warning_once(tmp_path):
    for name, hours, speed in (("a", range(7), 5), ("b", range(4, 11), 6)):
        rows = "".join(f"2020-02-13 {hour:02}:00,{speed}\n" for hour in hours)
        (tmp_path / f"{name}.csv").write_text("time,wind_speed_10m\n" + rows)
    with collect_warnings() as warnings:
        wind = read_wind(tmp_path)
    assert wind["wind_speed"].values.ravel().tolist() == [5] * 7 + [6] * 4
    assert len(warnings) == 2
    assert "and 1 more: its times state no zone" in warnings[0] and "at 3 times" in warnings[1]


NDBC = {
    "until 1998": (
        "YY MM DD hh WD   WSPD GST\n98 02 13 05 099  7.5  9.0\n98 02 13 06 999 99.0 99.0\n",
        "1998-02-13T05:00",
    ),
    "until 2004": (
        "YYYY MM DD hh WD WSPD GST\n2004 02 13 05 99 7.5 9.0\n2004 02 13 06 999 99.0 99.0\n",
        "2004-02-13T05:00",
    ),
    "until 2006": (
        "YYYY MM DD hh mm  WD WSPD\n2006 02 13 05 50  99  7.5\n2006 02 13 06 50 999 99.0\n",
        "2006-02-13T05:50",
    ),
    "real time": (
        "#YY  MM DD hh mm WDIR WSPD GST\n#yr  mo dy hr mn degT m/s  m/s\n"
        "2022 02 13 06 50  MM   MM  MM\n2022 02 13 05 50  99  7.5 9.0\n",
        "2022-02-13T05:50",
    ),
}


@pytest.mark.parametrize("generation", NDBC)
def test_each_generation_of_ndbc_with_its_fill_values(read, generation):
    text, start = NDBC[generation]
    wind = read(text, "44013h2000.txt", height=4.1)
    assert (first_time(wind), wind.attrs["site"], wind.attrs["format"]) == (start, "44013", "NDBC")
    np.testing.assert_array_equal(wind["wind_speed"].values.ravel(), [7.5, np.nan])
    np.testing.assert_array_equal(wind["wind_direction"].values.ravel(), [99, np.nan])


def test_environment_canada_keeps_standard_time_in_summer(read):
    text = (
        "Date/Time (LST),Wind Dir (10s deg),Wind Spd (km/h)\n2020-07-01 00:00,36,18\n2020-07-01 01:00,0,0\n"
    )
    wind = read(text, timezone="America/Halifax")
    assert first_time(wind) == "2020-07-01T04:00"
    np.testing.assert_allclose(wind["wind_speed"].values.ravel(), [5, 0])
    np.testing.assert_array_equal(wind["wind_direction"].values.ravel(), [0, np.nan])
    with pytest.raises(WrfpostError, match=r"local standard time.*--timezone"):
        read(text)


def test_the_first_windcube_numbers_its_heights(read):
    wind = read(
        "HeaderLength=3\nGPS Localisation=40°30'36.00\"N 70°15'00.00\"W 2m\nAltitudes(m)=\t40\t100\n"
        "Date\tVhm1\tAzim1\tCNRm\t\tVhm2\tAzim2\tCNRm\n01/02/2020 00:10:00\t5.5\t200\t-10\t\t7.5\t210\t-20\n"
    )
    assert (first_time(wind), wind.attrs["stamp"]) == ("2020-02-01T00:10", "end")
    assert wind.sel(height=100).to_dataarray().values.ravel().tolist() == [7.5, 210, -20]
    assert (wind.attrs["lat"], wind.attrs["lon"]) == pytest.approx((40.51, -70.25))


def test_a_mast_averages_its_booms_and_borrows_the_nearest_vane(read):
    wind = read(
        '"TOA5","Hill","CR1000"\n"TIMESTAMP","RECORD","Spd80mN","Spd80mS","Dir78mS"\n"TS","RN","m/s","m/s","Deg"\n'
        '"","","Avg","Avg","WVc"\n"2020-02-13 00:10:00",0,7,8,200\n"2020-02-13 00:20:00",1,"NAN",9,210\n'
        '"2020-02-13 00:30:00",2,0,6,220\n'
    )
    assert wind["wind_speed"].values.ravel().tolist() == [7.5, 9, 6]
    assert wind["wind_direction"].sel(height=80).values.tolist() == [200, 210, 220]
    assert (wind.attrs["site"], wind.attrs["stamp"]) == ("Hill", "end")


def test_wind_toolkit_times_leave_the_zone_of_the_data(read):
    wind = read(
        "SiteID,7,Site Timezone,-6,Data Timezone,-5,Longitude,-70.5,Latitude,40.9\n"
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),inverse Monin-Obukhov length at 2m (1/m)\n"
        "2020,2,13,0,30,7.5,0.01\n2020,2,13,1,30,8.5,-0.02\n"
    )
    assert (first_time(wind), wind.attrs["lat"], wind.attrs["lon"]) == ("2020-02-13T05:30", 40.9, -70.5)
    assert wind["inverse_obukhov_length"].values.tolist() == [0.01, -0.02]


def test_nyserda_columns_give_their_heights(read):
    wind = read(
        "timestamp, lidar_lidar18m_Z10_HorizWS, lidar_lidar138m_Z10_HorizWS, lidar_lidar138m_Z10_VertWS, "
        "lidar_lidar138m_Z10_WindDir, meteo_Sonic_Speed\n08-13-2019 00:10, 6.5, 8.5, 0.1, 230, 5\n"
    )
    assert (wind.attrs["format"], first_time(wind)) == ("NYSERDA buoy", "2019-08-13T00:10")
    assert wind["wind_speed"].values.tolist() == [[6.5, 8.5]]
    assert wind["wind_direction"].sel(height=138).item() == 230


def test_ndbcs_hourly_peaks_are_not_taken_for_means(read):
    with pytest.raises(WrfpostError, match="highest one-minute speed"):
        read(
            "#YY MM DD hh mm PRES PTIME WSPD WDIR WTIME\n2022 02 13 06 00 1010.2 0550 9 120 0512\n", height=4
        )


@pytest.mark.parametrize(("height", "count"), [(4.1, 0), (150, 1)])
def test_a_buoy_is_not_silently_moved_to_the_hub(read, height, count):
    with collect_warnings() as warnings:
        read(NDBC["real time"][0], height=height, shear=0.11)
    assert sum("anemometer itself" in warning for warning in warnings) == count


def test_the_end_of_a_span_is_not_an_offset_from_utc(read):
    text = "time,wind_speed_10m\n" + "".join(f"2020-02-13 00:{n}0-00:{n + 1}0,5\n" for n in range(3))
    spans = read(text)
    assert (spans["time"].dt.minute.values.tolist(), spans.attrs["stamp"]) == ([0, 10, 20], "start")
    assert read(text, stamp="end")["time"].dt.minute.values.tolist() == [10, 20, 30]
    autumn = read("time,wind_speed_10m\n2020-11-01 00:00-04:00,5\n2020-11-01 01:00-05:00,6\n")
    assert first_time(autumn) == "2020-11-01T04:00"


@pytest.mark.parametrize(("turn", "count"), [(360, 0), (2 * np.pi, 1), (0, 1)])
def test_radians_and_a_stuck_vane_are_flagged(read, turn, count):
    times = np.datetime64("2020-02-13T00:00") + np.arange(100)
    rows = "".join(f"{time}Z,5,{turn * n / 100:.2f}\n" for n, time in enumerate(times))
    with collect_warnings() as warnings:
        read("time,wind_speed_10m,wind_direction_10m\n" + rows)
    assert len(warnings) == count


@pytest.mark.parametrize(
    ("stems", "name"),
    [
        (["era5_1997-1999", "era5_2000-2002"], "era5"),
        (["E05_2020-01-01", "E05_2020-01-02"], "E05"),
        (["mast_jan", "mast_jul"], "mast"),
        (["2020_01", "2020_02"], "north"),
    ],
)
def test_joined_files_are_not_named_after_the_first(tmp_path, stems, name):
    (tmp_path / "north").mkdir()
    for stem, time in zip(stems, (T0, T1), strict=True):
        (tmp_path / "north" / f"{stem}.csv").write_text(f"time,wind_speed_10m\n{time},5\n")
    assert read_wind(tmp_path / "north").attrs["site"] == name


@pytest.mark.parametrize(("unit", "metres_in_an_hour"), [("kn", 1852), ("km/h", 1000), ("mph", 1609.344)])
def test_speeds_in_other_units_follow_their_definitions(read, unit, metres_in_an_hour):
    wind = read(f"time,wind_speed_10m ({unit})\n{T0},36\n")
    assert wind["wind_speed"].item() == pytest.approx(metres_in_an_hour / 100)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Height (ft),wind_speed", ("250", "500")),
        ("height_ft_agl,wind_speed", ("250", "500")),
        ("Height,wind_speed\nUTC,km,m/s", ("0.0762", "0.1524")),
        ("z,wind_speed", ("250 ft", "152.4 m")),
    ],
)
def test_a_column_of_heights_has_its_unit(read, header, cells):
    wind = read(f"time,{header}\n{T0},{cells[0]},7\n{T0},{cells[1]},8\n")
    np.testing.assert_allclose(wind["height"], [76.2, 152.4])


def test_a_height_that_is_given_may_be_in_feet(read):
    assert read(f"time,Ch12\n{T0},7\n", speed_column="Ch12=250ft")["height"].item() == pytest.approx(76.2)


@pytest.mark.parametrize(
    ("cells", "degrees"),
    [
        (["SSW", "north-east", "Calm"], [202.5, 45, np.nan]),
        (["NO", "SW", "O"], [45, 225, 90]),
        (["225°", "W", "10"], [225, 270, 10]),
    ],
)
def test_directions_may_be_points_of_the_compass(read, cells, degrees):
    rows = "".join(f"2020-02-13T0{n}:00Z,7,{cell}\n" for n, cell in enumerate(cells))
    wind = read("time,wind_speed_10m,wind_direction_10m\n" + rows)
    np.testing.assert_array_equal(wind["wind_direction"].values.ravel(), degrees)


def test_a_named_direction_to_which_the_wind_blows_is_turned(read):
    wind = read(f"time,ws_10m,wind_to_direction\n{T0},7,45\n", direction_column="wind_to_direction")
    assert wind["wind_direction"].item() == 225


def test_no_speed_is_in_the_thousands(read):
    wind = read(f"time;wind_speed_10m\n{T0};7,512\n{T1};8,250\n")
    assert wind["wind_speed"].values.ravel().tolist() == [7.512, 8.25]


@pytest.mark.parametrize(
    "preamble",
    [
        "Latitude\tN 054° 15.000'\nLongitude\tW 002° 30.000'",
        "Latitude: 54° 15' 00\" N\nLongitude: 2° 30' 00\" W",
        "Latitude (°N): 54.25\nLongitude (°W): 2.5",
        "Latitude: 54,25 deg North, Longitude: 2,5º West, Elevation: 3 m",
        "# lat=54.25 lon=−2.5 alt=12",
        '"Latitude","54.25","N"\n"Longitude","2.5","W"',
        "Latitude: 54.25 (WGS84)\nLongitude: -2.5 degrees_east",
        "Position: 54°15'N 2°30'W",
        "Lat/Lon: 54.25, -2.5",
        "North latitude: 54.25\nWest longitude: 2.5",
        "latitude_deg_n=54.25\nlongitude_deg_w=2.5",
        "Latitude\tN\t54.25\nLongitude\tW\t2.5",
        "station,latitude,longitude,elevation\nHill,54.25,-2.5,12",
    ],
)
def test_a_place_above_the_header(read, preamble):
    wind = read(f"{preamble}\n\ntime,wind_speed_10m\n{T0},7\n{T1},8\n")
    assert (wind.attrs["lat"], wind.attrs["lon"]) == pytest.approx((54.25, -2.5))


@pytest.mark.parametrize(
    "line",
    [
        "Longitude: 2.5 O",
        "Longitude: 2.5\nHemisphere: W",
        "Longitude: 2.5, west of Greenwich",
        "Longitude (west positive): 2.5",
        "Longitude: 2° 70'",
        "Longitude,2,5",
        "Lon: 0230.00 W",
    ],
)
def test_a_place_that_is_partly_understood_is_unknown(read, line):
    with collect_warnings() as warnings:
        wind = read(f"Latitude: 54.25\n{line}\n\ntime,wind_speed_10m\n{T0},7\n{T1},8\n")
    assert "lon" not in wind.attrs
    assert "not understood" in warnings[0] and "--lat and --lon" in warnings[0]


def test_each_site_of_a_table_has_the_place_in_its_own_rows(read):
    text = (
        f"site,time,lat,lon,E/W,wind_speed_10m\nA,{T0},54,2.5,W,7\nB,{T0},55,3.5,E,8\nB,{T1},-999,-999,E,9\n"
    )
    places = [(wind.attrs["lat"], wind.attrs["lon"]) for wind in (read(text, site=name) for name in "AB")]
    assert places == [(54, -2.5), (55, 3.5)]


@pytest.mark.parametrize("padding", ["", ",,,"])
def test_a_narrow_toa5_table_is_not_headed_by_its_first_line(read, padding):
    lines = [
        '"TIMESTAMP","RECORD","WS_ms_S_WVT","WindDir_D1_WVT","WS_top"',
        '"TS","RN","meters/second","Deg","meters/second"',
        '"","","WVc","WVc","Max"',
        '"2020-02-13 00:10:00",1,7.5,200,11',
        '"2020-02-13 00:20:00",2,8.5,210,12',
    ]
    first = '"TOA5","Hill","CR300","E17","CR300.Std.10","CPU:hill.CR300","4711","TenMin"\n'
    wind = read(first + "".join(f"{line}{padding}\n" for line in lines), height=10)
    assert wind["wind_speed"].values.ravel().tolist() == [7.5, 8.5]
    assert (wind["wind_direction"][0].item(), wind.attrs["site"], wind.attrs["stamp"]) == (200, "Hill", "end")


def test_a_symphoniepro_export(read):
    sensors = "".join(f"Channel:\t{n}\nType:\tAnalog\nHeight:\t2.00\nUnits:\tC\n\n" for n in range(20, 140))
    names = "Ch1_Anem_80.00m_N_Avg_m/s Ch1_Anem_80.00m_N_SD_m/s Ch2_Anem_80.00m_S_Avg_m/s Ch3_Anem___Avg_m/s"
    names += " Ch13_Vane_78.00m_N_Avg_Deg Ch13_Vane_78.00m_N_GustDir_Deg Ch20_Analog_2.00m_N_Avg_C"
    wind = read(
        "Site Number:\t000042\nLatitude:\t44.5\nLongitude:\t-73.25\n"
        f"Time Zone:\t(UTC-05:00) Eastern Time (US & Canada)\n\nSensor History\n{sensors}Data\n"
        + "\t".join(["Timestamp", *names.split()])
        + "\n2020-07-13 00:00:00\t7\t1\t8\t0.3\t200\t90\t15"
        + "\n2020-07-13 00:10:00\t-1000\t0\t9\t0.3\t210\t90\t15\n"
    )
    assert wind.sel(height=80).to_dataarray().values.tolist() == [[7.5, 9], [200, 210]]
    assert (first_time(wind), wind.attrs["stamp"]) == ("2020-07-13T05:00", "start")
    assert (wind.attrs["site"], wind.attrs["lon"]) == ("000042", -73.25)


def test_an_older_symphonie_export_describes_its_channels_above_the_header(read):
    sensors = [(1, "NRG #40 Anem.", "200   ft", "mph"), (7, "200P Wind Vane", "190   ft", "deg")]
    wind = read(
        "SDR\t7.03\nSite #\t0042\nLatitude\tN 044° 30.000'\nLongitude\tW 073° 15.000'\n"
        + "Time offset (hrs)\t2\n\n"
        + "".join("Channel #\t{}\nDescription\t{}\nHeight\t{}\nUnits\t{}\n\n".format(*one) for one in sensors)
        + "Date & Time Stamp\tCH1Avg\tCH1SD\tCH7Avg\tCH7SD\n"
        + "7/13/2020 02:00:00\t10\t1\t200\t5\n7/13/2020 02:10:00\t20\t1\t210\t5\n"
    )
    np.testing.assert_allclose(wind["wind_speed"].values.ravel(), [4.4704, 8.9408])
    assert (wind["height"].item(), wind["wind_direction"][0].item()) == (pytest.approx(60.96), 200)
    assert (first_time(wind), wind.attrs["lat"], wind.attrs["lon"]) == ("2020-07-13T00:00", 44.5, -73.25)


def test_a_vortex_series(read):
    wind = read(
        "Lat=52.5  Lon=-1.25  Hub-Height=130  Timezone=01.0   ASL-Height(avg. 3km-grid)=73\nMade up\n\n"
        "YYYYMMDD HHMM  M(m/s) D(deg)  T(C)\n"
        "20200213 0100    8.5    175    2.1\n20200213 0110    9.5    180    2.0\n"
    )
    assert wind.sel(height=130).to_dataarray().values.tolist() == [[8.5, 9.5], [175, 180]]
    assert (first_time(wind), wind.attrs["lat"], wind.attrs["lon"]) == ("2020-02-13T00:00", 52.5, -1.25)


@pytest.mark.parametrize(
    ("names", "heights"),
    [
        ("ws_37,ws_38,ws_57", [37, 38, 57]),
        ("Ch1_ws_40,Ch2_ws_60,Ch3_ws_80", [40, 60, 80]),
        ("ws1_40,ws2_60,T", [40, 60]),
    ],
)
def test_bare_heights_beside_numbers_that_count(read, names, heights):
    assert read(f"time,{names}\n{T0},5,6,7\n")["height"].values.tolist() == heights


def test_a_position_without_sides_is_no_place(read):
    assert "lat" not in read(f"Position: 8.1, 54.2\n\ntime,wind_speed_10m\n{T0},7\n{T1},8\n").attrs


def test_an_s_beside_an_n_is_a_boom(read):
    assert read(f"time,ws_60n,ws_60s\n{T0},5,6\n")["wind_speed"].sel(height=60).item() == 5.5
