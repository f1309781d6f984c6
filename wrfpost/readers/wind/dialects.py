"""What the table of each known instrument or archive leaves unsaid, and what its preamble says."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.readers.options import OpenQuestion
from wrfpost.readers.parsers.units import DIRECTION_UNITS, SPEED_UNITS, parse_height, unit_name
from wrfpost.readers.parsers.zones import parse_timezone, parse_zone
from wrfpost.readers.table import Table, name_key
from wrfpost.readers.wind.names import Channel, take_height
from wrfpost.readers.wind.options import WindOptions


@dataclass(frozen=True)
class Dialect:
    """What is usual for a kind of table. Without `channels`, the columns are known by their names.

    `options` take the place of the user's.
    """

    format: str = "table"
    station: str | None = None
    timezone: str | None = None
    time_format: str | None = None
    stamp: str | None = None
    unit: str | None = None
    usual_height: float | None = None
    channels: list[Channel] = field(default_factory=list)
    fills: dict[str, float] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    ragged: bool = False


def _found(pattern: str, table: Table) -> str | None:
    match = re.search(pattern, table.preamble.text, re.I | re.M)
    return match[1].strip() if match else None


def _hours_ahead(table: Table, key: str) -> str | None:
    """A zone that its format counts in hours ahead of UTC, all the year round."""
    hours = re.match(r"(?:\(?(?:utc|gmt))?([-+]?[\d.:]+)(?:\).*)?$", table.preamble.value(key), re.I)
    zone = hours and (parse_zone(hours[1]) or parse_zone(f"+{hours[1]}"))
    return str(zone) if zone else None


def _ndbc(table: Table, _: WindOptions) -> Dialect | None:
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


def _canada(table: Table, options: WindOptions) -> Dialect | None:
    if not {"winddir10sdeg", "windspdkmh"} <= set(map(name_key, table.columns)):
        return None
    if "utc" in name_key(table.time_columns()[0] if table.time_columns() else ""):
        zone = "UTC"
    elif options.timezone:
        winter = datetime(2020, 1, 15, tzinfo=parse_timezone(options.timezone))
        zone = f"UTC{(winter.utcoffset() or timedelta(0)) / timedelta(hours=1):+g}"
    else:
        remedy = table.advice("timezone UTC-4 (or America/Halifax, and so on)", "download it in UTC")
        message = f"{table.path}: is in the station's local standard time, of an unknown zone. {remedy}"
        raise OpenQuestion(message, timezone="UTC")
    column = table.find("Station Name")
    return Dialect(
        "Environment Canada",
        station=table.text(column)[0] if column else table.preamble.value("station name") or None,
        stamp="instant",
        usual_height=10.0,
        fills={"wind_direction": 0.0},  # a calm; north is 36
        options={"timezone": zone},
    )


def _windcube(table: Table, _: WindOptions) -> Dialect | None:
    altitudes = _found(r"^\W*altitudes[^=\n]*=(.*)", table)
    if not (altitudes and _found(r"(header(?:size|length))", table)):
        return None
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
    station = _found(r"ID System=([\w-]+)", table)
    return Dialect("Windcube", station, time_format="day-first", stamp="end", unit="m/s", channels=channels)


def _zephir(table: Table, options: WindOptions) -> Dialect | None:
    if not any(name_key(column).startswith("packetsinaverageat") for column in table.columns):
        return None
    window = parse_height(table.preamble.value("window height above ground"))
    if window and options.height_offset is None:
        warn(
            f"{table.path}: its heights were taken as written. If they count from the lidar's window, "
            f"{window:g} m above the ground, pass --height-offset {window:g}; otherwise 0."
        )
    unit = _found(r"\bunit: ?(\w+)", table)
    return Dialect("ZephIR", f"ZephIR {unit}" if unit else None, stamp="start")


def _campbell(table: Table, _: WindOptions) -> Dialect | None:
    if not _found(r"^\W*(TOA5)\b", table):
        return None
    sampled = not {"avg", "wvc"} & {word.lower() for word in table.statistics.values()}
    stamp = "instant" if sampled and "Smp" in table.statistics.values() else "end"
    return Dialect("Campbell TOA5", table.preamble.value("TOA5") or None, stamp=stamp)


def _nrg_sensors(table: Table) -> dict[str, dict[str, set[str]]]:
    """The heights, units and so on that the header gives each channel. A history may give several."""
    sensors: dict[str, dict[str, set[str]]] = {}
    details: dict[str, set[str]] = {}
    for line in table.preamble.lines:
        key, value, *_ = (*re.split(r"\s*[:#]?[\t,;]\s*", line, maxsplit=1), "")
        if name_key(key) == "channel":
            details = sensors.setdefault(value, {})
        details.setdefault(name_key(key), set()).add(value)
    return sensors


def _nrg_channel(column: str, sensors: dict[str, dict[str, set[str]]]) -> Channel | None:
    """A column such as Ch2_Anem_85.00m_S_Avg_m/s, or Ch2_Avg_m/s or CH2Avg with its details in the header."""
    match = re.fullmatch(r"ch(\d+)(?:_(.*)_|_)?avg(?:_(.*))?", column.lower())
    if not match:
        return None
    sensor = {key: min(values) for key, values in sensors.get(match[1], {}).items() if len(values) == 1}
    words = f"{match[2] or ''} {sensor.get('type', '')} {sensor.get('description', '')}".lower()
    unit = unit_name(match[3] or sensor.get("units", ""))
    is_vane = unit in DIRECTION_UNITS and re.search("vane|dir", words)
    if re.search("vert|w-prop", words) or not (is_vane or unit in SPEED_UNITS):
        return None
    # The oldest exports write the height's unit only where someone typed it, and use feet with mph.
    stated = parse_height(sensor.get("height", ""), "m" if match[3] or unit != "mph" else None)
    height = take_height(match[2] or "", bare=False)[1] or stated or None
    label = "a" if height else match[1]  # two anemometers at one known height are booms of a mast
    return Channel(column, "wind_direction" if is_vane else "wind_speed", height, str(unit), label)


def _nrg(table: Table, options: WindOptions) -> Dialect | None:
    sensors = _nrg_sensors(table)
    channels = [channel for column in table.columns if (channel := _nrg_channel(column, sensors))]
    if not channels:
        return None
    is_logr = bool(_found("(NRG Systems Data Logger)", table))
    if is_logr and not options.stamp:
        remedy = table.advice("stamp start (or end)", "name the column of times 'start' or 'end'")
        warn(f"{table.path}: does not say whether its times start or end each average. {remedy}")
    return Dialect(
        "NRG LOGR" if is_logr else "NRG Symphonie",
        station=table.preamble.value("site number|site #|^site(?=:)") or None,
        timezone=_hours_ahead(table, "time zone|time offset"),
        stamp=None if is_logr else "start",
        channels=channels,
        fills={"wind_speed": -1000.0, "wind_direction": -1000.0},
    )


def _windographer(table: Table, _: WindOptions) -> Dialect | None:
    return Dialect("Windographer") if _found(r"by (Windographer)", table) else None


def _wind_toolkit(table: Table, _: WindOptions) -> Dialect | None:
    zone = _hours_ahead(table, "data time ?zone")
    site = table.preamble.value("site ?id")
    return Dialect("WIND Toolkit", f"WTK {site}" if site else None, zone, stamp="instant") if zone else None


def _vortex(table: Table, _: WindOptions) -> Dialect | None:
    height = parse_height(table.preamble.value("hub-height"))
    if not (height and {"M(m/s)", "D(deg)"} <= set(table.columns)):
        return None
    channels = [Channel("M(m/s)", "wind_speed", height), Channel("D(deg)", "wind_direction", height)]
    return Dialect("Vortex", timezone=_hours_ahead(table, "timezone"), unit="m/s", channels=channels)


def _nyserda(table: Table, _: WindOptions) -> Dialect | None:
    if not any(re.fullmatch(r"lidarlidar\d+mz\d+horizws", name_key(column)) for column in table.columns):
        return None
    return Dialect("NYSERDA buoy", unit="m/s")


def _era5(table: Table, _: WindOptions) -> Dialect | None:
    if not (table.find("valid_time") and table.find("u100", "v100", "u10", "v10")):
        return None
    return Dialect("ERA5", timezone="UTC", stamp="instant", unit="m/s")


_KNOWN: tuple[Callable[[Table, WindOptions], Dialect | None], ...] = (
    _ndbc, _canada, _windcube, _zephir, _campbell, _nrg, _windographer, _wind_toolkit, _vortex, _nyserda,
    _era5,
)  # fmt: skip


def recognise(table: Table, options: WindOptions) -> Dialect:
    """What kind of table this is, from its content."""
    return next(filter(None, (test(table, options) for test in _KNOWN)), Dialect())
