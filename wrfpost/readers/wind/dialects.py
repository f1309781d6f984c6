"""What the table of each known instrument or archive leaves unsaid, and what its preamble says."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.readers.table import Table, name_key
from wrfpost.readers.table.times import parse_timezone
from wrfpost.readers.wind.names import Channel
from wrfpost.readers.wind.options import WindOptions

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_BETWEEN = r"[\s\"=:,;|]+"


@dataclass(frozen=True)
class Dialect:
    """Facts about a table. Without `channels`, the columns are known by their names."""

    format: str = "table"
    station: str | None = None
    place: tuple[float, float] | None = None
    timezone: str | None = None
    time_format: str | None = None
    stamp: str | None = None
    unit: str | None = None
    usual_height: float | None = None
    channels: list[Channel] = field(default_factory=list)
    fills: dict[str, float] = field(default_factory=dict)
    ragged: bool = False


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _found(pattern: str, table: Table) -> str | None:
    match = re.search(pattern, "\n".join(table.preamble), re.I | re.M)
    return match[1].strip() if match else None


def _coordinate(table: Table, words: str, negative: str) -> float | None:
    """A latitude or longitude from the preamble, or from a column that barely changes."""
    pattern = rf"\b(?:{words})(?: ?\([^)]*\))?{_BETWEEN}([NSEW]? ?{_NUMBER}(?: ?°? ?[NSEW]\b)?)"
    if text := _found(pattern, table):
        return _number(re.findall(_NUMBER, text)[0]) * (-1 if negative in text.upper() else 1)
    columns = [c for c in table.columns if re.fullmatch(rf"(?:{words})(?:deg|[xy])?", name_key(c))]
    try:
        values = table.numbers(columns[0]) if columns else np.array([])
    except WrfpostError:
        return None
    values = values[np.abs(values) <= 360]
    return float(np.median(values)) if values.size and np.ptp(np.percentile(values, [10, 90])) < 0.1 else None


def _general(table: Table) -> Dialect:
    lat, lon = _coordinate(table, "latitude|lat", "S"), _coordinate(table, "longitude|long|lon", "W")
    place = (lat, lon) if lat is not None and lon is not None and abs(lat) <= 90 and (lat or lon) else None
    words = " ".join([*table.preamble, *table.columns]).lower()
    said = re.search(
        r"\b(beginning|start|middle|end) of (?:the )?(?:interval|averaging|time step|period)", words
    )
    said = said or re.search(
        r"(?<![a-z])(beginning|start|end)(?![a-z])", " ".join(table.time_columns()).lower()
    )
    zone = _found(rf"time ?(?:zone|sync){_BETWEEN}((?:UTC|GMT)(?: ?[-+] ?\d+(?:[.,:]\d+)?)?|\w+/\w+)", table)
    return Dialect(place=place, timezone=zone, stamp=said[1].replace("beginning", "start") if said else None)


def _ndbc(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    keys = [column.upper() for column in table.columns]
    if not (keys[0] in ("YY", "YYYY") and keys[1:4] == ["MM", "DD", "HH"] and {"WSPD", "SPD"} & set(keys)):
        return None
    if "WTIME" in keys:
        raise WrfpostError(
            f"{table.path}: holds NDBC's supplemental measurements, whose WSPD is the highest one-minute "
            "speed, not a mean. Download the standard meteorological data or the continuous winds."
        )
    station = re.match(r"([A-Za-z0-9]{5})(?:[hc]\d{4}|[1-9a-c]\d{4}|[._]|$)", table.path.name)
    channels = [Channel(table.require("WSPD", "SPD"), "wind_speed")]
    if direction := table.find("WDIR", "WD", "DIR"):
        channels.append(Channel(direction, "wind_direction"))
    return Dialect(
        "NDBC",
        station=station[1].upper() if station and re.search(r"\d", station[1]) else None,
        timezone="UTC",
        stamp="end" if "GDR" in keys else "instant",  # only 'continuous winds' are back-to-back averages
        unit="m/s",
        channels=channels,
        fills={"wind_speed": 99.0},
        ragged=True,  # the last field came into use during a year
    )


def _canada(table: Table, known: Dialect, options: WindOptions) -> Dialect | None:
    if not {"winddir10sdeg", "windspdkmh"} <= set(map(name_key, table.columns)):
        return None
    if "utc" in name_key(table.time_columns()[0] if table.time_columns() else ""):
        zone = "UTC"
    elif options.timezone:
        winter = datetime(2020, 1, 15, tzinfo=parse_timezone(options.timezone))
        zone = f"UTC{(winter.utcoffset() or timedelta(0)) / timedelta(hours=1):+g}"
    else:
        remedy = table.advice("timezone UTC-4 (or America/Halifax, and so on)", "download it in UTC")
        raise WrfpostError(
            f"{table.path}: is in the station's local standard time, of an unknown zone. {remedy}"
        )
    column = table.find("Station Name")
    name = table.text(column)[0] if column else _found(rf"station name{_BETWEEN}([^\"\t;,\n]+)", table)
    return replace(
        known,
        format="Environment Canada",
        station=name,
        timezone=zone,
        stamp="instant",
        usual_height=10.0,
        fills={"wind_direction": 0.0},  # a calm; north is 36
    )


def _windcube(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    altitudes = _found(r"^\W*altitudes[^=\n]*=(.*)", table)
    if not (altitudes and _found(r"(header(?:size|length))", table)):
        return None
    angle = r"(\d+)\D{1,2}(\d+)'([\d.]+)\W*([NSEW])"
    degrees = [
        (int(whole) + int(minutes) / 60 + float(seconds) / 3600) * (-1 if side in "SW" else 1)
        for whole, minutes, seconds, side in re.findall(angle, _found(r"GPS Localisation=(.*)", table) or "")
    ]
    # The first generation numbers its heights, and repeats the name of the CNR for each.
    channels = [
        Channel(column, quantity, float(height))
        for n, height in enumerate(re.findall(r"\d+(?:\.\d+)?", altitudes), start=1)
        for quantity, name in (
            ("wind_speed", f"vhm{n}"),
            ("wind_direction", f"azim{n}"),
            ("availability", f"avail.{n}"),
            ("cnr", f"cnrm #{n}".removesuffix(" #1")),
        )
        for column in table.columns
        if column.lower() == name
    ]
    return replace(
        known,
        format="Windcube",
        station=_found(r"ID System=([\w-]+)", table),
        place=(degrees[0], degrees[1]) if len(degrees) == 2 else known.place,
        time_format="day-first",
        stamp="end",
        unit="m/s",
        channels=channels,
    )


def _zephir(table: Table, known: Dialect, options: WindOptions) -> Dialect | None:
    if not any(name_key(column).startswith("packetsinaverageat") for column in table.columns):
        return None
    window = _found(rf"window height above ground: ?({_NUMBER})", table)
    if window and _number(window) and options.height_offset is None:
        warn(
            f"{table.path}: its heights were taken as written. If they count from the lidar's window, "
            f"{_number(window):g} m above the ground, pass --height-offset {_number(window):g}; otherwise 0."
        )
    column = table.find("GPS")
    fixes = [re.findall(r"[-+]?\d+[.,]\d+", cell) for cell in table.text(column)] if column else []
    places = np.array([[_number(part) for part in fix] for fix in fixes if len(fix) == 2]).reshape(-1, 2)
    places = places[(np.abs(places) <= (90, 180)).all(axis=1) & places.any(axis=1)]
    unit = _found(r"\bunit: ?(\w+)", table)
    return replace(
        known,
        format="ZephIR",
        station=f"ZephIR {unit}" if unit else None,
        place=tuple(np.median(places, axis=0).tolist()) if places.size else None,
        stamp=known.stamp or "start",
    )


def _campbell(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    if not _found(r"^\W*(TOA5)\b", table):
        return None
    station = _found(r"TOA5\"?[,;\t] ?\"?([^\",;\t\n]+)", table)
    return replace(known, format="Campbell TOA5", station=station, stamp="end")


def _windographer(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    return replace(known, format="Windographer") if _found(r"by (Windographer)", table) else None


def _wind_toolkit(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    hours = _found(rf"data time ?zone{_BETWEEN}([-+]?\d+(?:\.\d+)?)", table)
    if hours is None:
        return None
    site = _found(rf"site ?id{_BETWEEN}(\d+)", table)
    station = f"WTK {site}" if site else None
    return replace(
        known, format="WIND Toolkit", station=station, timezone=f"UTC{float(hours):+g}", stamp="instant"
    )


def _nyserda(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    if not any(re.fullmatch(r"lidarlidar\d+mz\d+horizws", name_key(column)) for column in table.columns):
        return None
    return replace(known, format="NYSERDA buoy", unit="m/s")


def _era5(table: Table, known: Dialect, _: WindOptions) -> Dialect | None:
    if not (table.find("valid_time") and table.find("u100", "v100", "u10", "v10")):
        return None
    return replace(known, format="ERA5", timezone="UTC", stamp="instant", unit="m/s")


_KNOWN: tuple[Callable[[Table, Dialect, WindOptions], Dialect | None], ...] = (
    _ndbc, _canada, _windcube, _zephir, _campbell, _windographer, _wind_toolkit, _nyserda, _era5,
)  # fmt: skip


def recognise(table: Table, options: WindOptions) -> Dialect:
    """The facts about a table, from its content. Its time zone already allows for the options."""
    known = _general(table)
    dialect = next(filter(None, (test(table, known, options) for test in _KNOWN)), known)
    if not options.timezone or dialect.format == "Environment Canada":
        return dialect
    if dialect.timezone and parse_timezone(dialect.timezone) != parse_timezone(options.timezone):
        warn(f"{table.path}: its times should be in {dialect.timezone}, but were read in {options.timezone}.")
    return replace(dialect, timezone=options.timezone)
