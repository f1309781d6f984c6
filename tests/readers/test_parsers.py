"""The shared parsers: every usual spelling reads back, and text that is not accounted for gives None."""

import doctest
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.parsers import directions, places, times, units, zones
from wrfpost.readers.parsers.directions import meaning_of_o, parse_compass
from wrfpost.readers.parsers.numbers import column_marks, parse_number
from wrfpost.readers.parsers.places import coordinate_name, parse_degrees, parse_place
from wrfpost.readers.parsers.units import (
    LENGTH_UNITS,
    POWER_UNITS,
    SPEED_UNITS,
    parse_height,
    parse_measure,
    stated_unit,
    unit_name,
)
from wrfpost.readers.parsers.zones import stamp_in_name, stamp_in_note, zone_in
from wrfpost.readers.table import read_table
from wrfpost.readers.table.places import coordinate_column, read_degrees

ANGLES = [
    "{d}° {m:02}' {s:04.1f}\"",
    "{d:03}º{m:02}′{s:04.1f}″",
    "{d}:{m:02}:{s:04.1f}",
    "{d} {m} {s:.1f}",
    "{d}-{m:02}-{s:04.1f}",
    "{d}d{m}m{s:.1f}s",
    "{d} deg {m} min {s:.1f} sec",
    "{d:03}° {minutes:09.6f}'",
    "{degrees:.8f}",
    "{degrees:.8f} degrees",
]
SIDES = ["{letter} {angle}", "{letter}{angle}", "{angle}{letter}", "{angle} {word}", "{angle} ({letter})"]
SIDES += ["{sign}{angle}"]
WORDS = {"North": ("lat", 1), "South": ("lat", -1), "East": ("lon", 1), "West": ("lon", -1)}


@st.composite
def written_angles(draw, words=tuple(WORDS), sides=SIDES):
    """A latitude or longitude as someone might write it, with its axis and its value."""
    word = draw(st.sampled_from(words))
    axis, sign = WORDS[word]
    d = draw(st.integers(0, 89 if axis == "lat" else 179))
    m = draw(st.integers(0, 59))
    s = draw(st.integers(0, 599)) / 10
    degrees = d + m / 60 + s / 3600
    angle = draw(st.sampled_from(ANGLES)).format(d=d, m=m, s=s, minutes=m + s / 60, degrees=degrees)
    angle = angle.replace(".", draw(st.sampled_from(".,")))
    minus = draw(st.sampled_from("-−–")) if sign < 0 else ""
    text = draw(st.sampled_from(sides)).format(angle=angle, letter=word[0], word=word, sign=minus)
    return text, axis, sign * degrees


@pytest.mark.parametrize("module", [directions, places, times, units, zones])
def test_the_examples_in_the_docstrings_hold(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


@given(written_angles())
def test_an_angle_reads_back_however_it_is_written(written):
    text, axis, degrees = written
    assert parse_degrees(text, axis) == pytest.approx(degrees, abs=1e-7)


@given(written_angles(), st.sampled_from(["{} O", "{} approx", "ca. {}", "{} km", "{} ?", "{} 1 2 3"]))
def test_an_angle_with_unknown_text_is_unknown(written, spoiled):
    text, axis, _ = written
    assert parse_degrees(spoiled.format(text), axis) is None


@given(
    written_angles(("North", "South"), SIDES[2:4]),
    written_angles(("East", "West"), SIDES[2:4]),
    st.sampled_from(["{0} {1}", "{0}, {1}", "{1}; {0}"]),
)
def test_a_pair_with_sides_reads_in_either_order(lat, lon, pair):
    assert parse_place(pair.format(lat[0], lon[0])) == pytest.approx((lat[2], lon[2]), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "axis"),
    [
        ("41 E", "lat"),
        ("91", "lat"),
        ("41° 60'", "lat"),
        ("41.5° 30'", "lat"),
        ("N 41 S", "lat"),
        ("00324.000 W", "lon"),
        ("", "lon"),
    ],
)
def test_impossible_angles_are_unknown(text, axis):
    assert parse_degrees(text, axis) is None


@given(st.floats(-180, 180))
def test_degrees_may_have_an_exponent(degrees):
    assert parse_degrees(f"{degrees:.18e}", "lon") == pytest.approx(degrees, abs=1e-14)


def test_a_pair_that_can_be_cut_in_two_ways_is_unknown():
    assert parse_place("41 6 3") is None
    assert parse_place("40.9,-70.5") == (40.9, -70.5)


@pytest.mark.parametrize(
    "name", ["latitude error", "lateral", "lat (rad)", "Lon (°N)", "long name", "lat lon"]
)
def test_other_names_are_no_coordinates(name):
    assert coordinate_name(name) is None


@pytest.mark.parametrize(
    "text",
    [
        "id;lat;lon\nA;54,250;-2,500\n",
        "id,Latitude WGS84,Longitude WGS84,Latitude ED50,Longitude ED50\nA,54.25,-2.5,54.26,-2.4\n",
        "id,Latitude,Longitude\nA,54° 15.0' N,2° 30' W\n",
        "id,Latitude,N/S,Longitude,E/W\nA,54.25,N,2.5,W\n",
        "id,Latitude,,Longitude,\nA,54.25,North,2.5,West\n",
        "id,Lat (°N),Lon (°W)\nA,54.25,2.5\n",
        "id,Lat,Lon\n-,deg N,deg W\nA,54.25,2.5\n",
        "id,lat_deg,lat_min,lon_deg,lon_min,lon_sec,lon_hemisphere\nA,54,15,2,30,0,W\n",
        "id,Lat,Lon,Row\nA,54.25,-2.5,E\n",
    ],
)
def test_a_place_in_columns(tmp_path, text):
    (tmp_path / "places.csv").write_text(text, encoding="utf-8")
    table = read_table(tmp_path / "places.csv")
    place = [read_degrees(table, coordinate_column(table, axis), axis).item() for axis in ("lat", "lon")]
    assert place == [54.25, -2.5]


@pytest.mark.parametrize(
    ("rows", "message"), [("A,2.5\nB,-2.6\n", "both signs"), ("A,2.5\nB,2.6\nC,2 O\nD,2\nE,2\n", "line 4")]
)
def test_a_doubtful_column_of_places_is_refused(tmp_path, rows, message):
    (tmp_path / "places.csv").write_text("id,Lon (W)\n" + rows)
    with pytest.raises(WrfpostError, match=message):
        read_degrees(read_table(tmp_path / "places.csv"), "Lon (W)", "lon")


@given(
    st.integers(1, 9999),
    st.sampled_from(
        [("m", 1), ("metres", 1), ("Meters AGL", 1), ("ft", 0.3048), ("feet", 0.3048), ("km", 1000)]
    ),
    st.sampled_from(["", " ", "\u00a0"]),
    st.sampled_from(".,"),
)
def test_a_height_reads_back_with_any_unit(tenths, unit, gap, mark):
    text = f"{tenths / 10}{gap}{unit[0]}".replace(".", mark)
    assert parse_height(text) == pytest.approx(tenths / 10 * unit[1])
    assert parse_height(f"{text} boom") is None


@pytest.mark.parametrize(
    ("spellings", "metres_in_an_hour"),
    [
        (["m/s", "m s-1", "m s⁻¹", "m.s^-1", "Metres/Second", "meters per second", "mps"], 3600),
        (["km/h", "km h-1", "kph", "kmh", "kilometres per hour"], 1000),
        (["kn", "kt", "Knots"], 1852),  # the nautical mile
        (["mph", "miles/hour"], 5280 * 12 * 0.0254),
        (["ft/s", "feet per second"], 3600 * 12 * 0.0254),
        (["cm/s", "cm s-1"], 36),
    ],
)
def test_units_of_speed_against_their_definitions(spellings, metres_in_an_hour):
    for spelling in spellings:
        assert SPEED_UNITS[unit_name(spelling)] * 3600 == pytest.approx(metres_in_an_hour)


def test_a_unit_of_another_kind_is_unknown():
    assert parse_measure("3600 kW", POWER_UNITS) == pytest.approx(3.6)
    assert parse_measure("3600 m", POWER_UNITS) is None
    assert parse_measure("3600", POWER_UNITS) is None
    assert stated_unit("height (hPa)", LENGTH_UNITS) is None
    assert stated_unit("height_m_agl", LENGTH_UNITS) == "m"


def test_a_column_takes_its_unit_from_its_name_its_units_row_or_its_cells(tmp_path):
    (tmp_path / "hubs.csv").write_text("n,a (ft),b,c,d (yd)\n-,,km,,\n1,100,0.1,100 ft,1\n2,200,0.2,80,1\n")
    table = read_table(tmp_path / "hubs.csv")
    found = [table.measures(column, LENGTH_UNITS, "m").tolist() for column in ("a (ft)", "b", "c")]
    assert found == [pytest.approx(row) for row in ([30.48, 60.96], [100, 200], [30.48, 80])]
    with pytest.raises(WrfpostError, match=r"unit of 'd \(yd\)' is not clear"):
        table.measures("d (yd)", LENGTH_UNITS, "m")


@given(st.lists(st.integers(100, 998), min_size=1), st.integers(100, 9999), st.sampled_from(".,"))
def test_hundreds_beside_grouped_digits_prove_thousands(hundreds, tens, mark):
    grouped = f"{tens * 10:,}".replace(",", mark)
    (decimal,) = column_marks([*map(str, hundreds), grouped])
    assert parse_number(grouped, decimal) == tens * 10


def test_only_a_bound_settles_three_decimals():
    assert column_marks(["7,512", "8,250", "0"]) == set()
    assert column_marks(["7,512", "8,250", "0"], largest=200) == {","}


@given(st.sampled_from("N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()))  # noqa: SIM905
def test_a_point_of_the_compass_lies_where_its_letters_pull(point):
    east = point.count("E") - point.count("W")
    north = point.count("N") - point.count("S")
    roughly = math.degrees(math.atan2(east, north)) % 360
    assert parse_compass(point) == round(roughly / 22.5) * 22.5
    words = {"N": "north", "E": "east", "S": "south", "W": "west"}
    assert parse_compass("-".join(words[letter] for letter in point)) == parse_compass(point)


def test_the_letter_o_takes_the_side_that_a_column_lacks():
    assert [meaning_of_o(cells) for cells in (["NO", "SW"], ["NO", "SE"], ["NO", "S"])] == ["e", "w", ""]
    assert math.isnan(parse_compass("Calm"))
    assert parse_compass("SWS") is None


@given(
    st.integers(-48, 56),
    st.sampled_from(
        ["Time ({utc}{offset})", "time_{utc}_{offset}", "Zeit [{utc} {offset} h]", "{offset} {utc}"]
    ),
    st.sampled_from(["UTC", "gmt"]),
    st.sampled_from([("+", "-"), ("+", "–"), ("+", "−"), ("+ ", "— "), ("plus ", "minus ")]),
    st.sampled_from(["{h}:{m:02}", "{h:02}{m:02}", "{hours:g}"]),
)
def test_an_offset_reads_back_with_any_dash_or_wording(quarters, heading, utc, signs, form):
    hours, minutes = divmod(abs(quarters) * 15, 60)
    offset = signs[quarters < 0] + form.format(h=hours, m=minutes, hours=abs(quarters) / 4)
    text = heading.format(utc=utc, offset=offset)
    assert zone_in(text).utcoffset(None).total_seconds() == quarters * 900
    assert zone_in(f"{text} or daylight time") is None


def test_only_words_about_the_times_give_a_stamp():
    assert [stamp_in_name(name) for name in ("start_end", "calendar", "starttime")] == [None, None, "start"]
    assert stamp_in_note("Times mark the end of each 10-minute interval.") == "end"
    assert stamp_in_note("End of period: 2020-12-31") is None
