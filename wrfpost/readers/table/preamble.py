"""What the lines above a table's header state: the place, the zone and other details."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

from wrfpost.readers.parsers.numbers import is_missing
from wrfpost.readers.parsers.places import Axis, coordinate_name, parse_degrees, parse_place, parse_side
from wrfpost.readers.parsers.zones import parse_zone, speaks_of_zone, zone_in
from wrfpost.readers.table.layout import is_value, split

_BRACKET = r"(?: ?[(\[][^()\[\]]*[)\]])?"
_NEXT_KEY = rf"(?:[^\W\d][^\W\d-]{{2,}}(?:-[^\W\d]+)?{_BRACKET} ?[:=]|lat|lon|elev|alt|height)"
_END_OF_VALUE = re.compile(rf"[;|\t]|,(?!\d)|\s(?={_NEXT_KEY})", re.I)
_COORDINATES: dict[Axis, str] = {
    "lat": r"(?:(?:north|south)[ _])?(?:latitude|lat)(?:[ _](?:degrees?|deg|dd|north|south|n|s))*",
    "lon": r"(?:(?:east|west)[ _])?(?:longitude|long|lon)(?:[ _](?:degrees?|deg|dd|east|west|e|w))*",
}
_SIDE_ELSEWHERE = re.compile(
    r"positive (?:to the )?(?:west|south)|(?:west|south)\w* (?:is |are )?positive|west of greenwich"
    r"|(?:hemisphere|n/s|e/w)\W+(?:west|south|[ws]\b)",
    re.I,
)
_PAIR = r"lat(?:itude)?[/, ]+long?(?:itude)?|gps|position|coordinates|location|localisation"
_ALTITUDE = re.compile(r"[\s,]+-?[\d.]+ ?m\W*$")
# Where a file states the site's zone and that of its times, the latter comes first here.
_ZONES = (
    r"data time ?zone",
    r"utc_offset_seconds",
    r"(?:utc|gmt|time ?zone)[ _]offset|offset (?:from|to) utc|time offset(?= ?\(h)",
    r"(?<!site )(?<!local )time[ _]?zone",
    r"time sync|time(?:s| ?stamps?)? (?:are|is|in)",
    r"time[ _]?zone",
)


@dataclass(frozen=True)
class Statement:
    """A key as it is written, its value, and all that follows the key on its line."""

    key: str
    value: str
    rest: str

    def __str__(self) -> str:
        return f"{self.key}: {self.value}"[:60]


class Preamble:
    """The lines above a header, without the quotes and the padding that spreadsheets add."""

    def __init__(self, records: list[str], separator: str) -> None:
        records = [record.replace("\u00a0", " ") for record in records]
        rows = [split(record, separator) for record in records]
        self.lines = [
            ("\t".join(row) if re.search(r'(?:^|[,;\t|])"', record) else record).rstrip(",;|\t ")
            for record, row in zip(records, rows, strict=True)
        ]
        for n, (names, values) in enumerate(pairwise(rows)):  # details may stand as a header and one row
            is_header = len(names) == len(values) and not re.search(r"[:=]|\b\d", records[n])
            if is_header and sum(map(is_value, values)) > 1:
                self.lines[n] = "\n".join(map("\t".join, zip(names, values, strict=True)))
        self.text = "\n".join(self.lines)

    def statements(self, key: str) -> Iterator[Statement]:
        """Each value that follows a pattern such as 'site name'. Letter case does not matter."""
        pattern = rf"(?<![a-z])(?P<key>(?:{key})(?![a-z]){_BRACKET})(?P<gap>[ \t=:,;|]+)(?=(?P<rest>.+))"
        for match in re.finditer(pattern, self.text, re.I):
            separator = re.search(r"[,;|\t]", match["gap"])
            cells = match["rest"].split(separator[0]) if separator else _END_OF_VALUE.split(match["rest"])
            value, following = [*cells, ""][:2]
            if parse_side(following) or parse_side(value):
                value = f"{value} {following}"
            elif value.strip("-+ ").isdigit() and following.strip()[:1].isdigit():
                value = f"{value} | {following}"  # minutes, or a fraction that was cut at its comma
            yield Statement(match["key"], value.strip(), match["rest"])

    def value(self, key: str) -> str:
        """The first value that follows a key, or ''."""
        return next((statement.value for statement in self.statements(key)), "")

    def place(self) -> tuple[tuple[float, float] | None, str]:
        """The place, and the text of a latitude or longitude that was not wholly understood."""
        for statement in self.statements(_PAIR):
            text = _ALTITUDE.sub("", statement.rest.replace("\t", "; "))
            # A position may be that of a sensor, or give x before y. Only its sides show what it is.
            is_clear = re.match("lat|gps", statement.key, re.I) or re.search("[NS].*[EW]|[EW].*[NS]", text)
            if is_clear and (place := parse_place(text)):
                return place, ""
        found = []
        for axis, key in _COORDINATES.items():
            for statement in self.statements(key):
                if re.match(r"[^\W\d]{0,5}\W*\d", statement.value):
                    if (degrees := _degrees(statement, axis)) is None:
                        return None, str(statement)
                    found.append(degrees)
                    break
        if len(found) < 2:
            return None, ""
        if min(found) > 0 and (note := _SIDE_ELSEWHERE.search(self.text)):
            return None, note[0]
        return (found[0], found[1]), ""

    def zone(self) -> tuple[tzinfo | None, str]:
        """The zone of the times, and the text that speaks of one."""
        for key in _ZONES:
            for statement in self.statements(key):
                is_named = re.search("zone|offset", key) and not is_missing(statement.value)
                if is_named and re.fullmatch(r"[-+−–]?\d[\d.,:]*(?: ?h\w*)?", statement.value):
                    return _numbered_zone(statement), str(statement)
                if re.search("dst|daylight|summer", statement.rest, re.I) and speaks_of_zone(statement.value):
                    return zone_in(statement.rest), str(statement)
                if speaks_of_zone(statement.value) or (is_named and "zone" in key):
                    return parse_zone(statement.value) or zone_in(statement.value), str(statement)
        return None, ""


def _degrees(statement: Statement, axis: Axis) -> float | None:
    """The number in a statement. Any words after it must be such as a column's name might hold."""
    words = statement.value.split()
    for count in range(len(words), 0, -1):
        name = coordinate_name(" ".join([statement.key, *words[count:]]))
        if name and name.part == "degrees":
            degrees = parse_degrees(" ".join(words[:count]), axis, name.side)
            if degrees is not None:
                return degrees
    return None


def _numbered_zone(statement: Statement) -> tzinfo | None:
    """A zone that is given as a number alone. Without a sign it may count east or west, unless it is 0."""
    if statement.key.lower().endswith("seconds") and re.fullmatch(r"-?\d+", statement.value):
        return parse_zone(f"{int(statement.value) / 3600:+g}")
    if re.search(r"[(\[](?!h|utc|gmt)", statement.key, re.I):  # it may count minutes, or westwards
        return None
    signed = "offset" in statement.key.lower() or not re.search("[1-9]", statement.value)
    return parse_zone(statement.value) or (parse_zone(f"+{statement.value}") if signed else None)
