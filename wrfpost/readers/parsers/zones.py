"""Time zones and the ends of intervals, as headings and notes word them."""

import functools
import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.parsers.numbers import tidy

_UTC = (
    r"(?:(?<![a-z])|(?<=time)|(?<=date)|(?<=stamp))(?:utc/gmt|gmt/utc|utc|gmt|zulu|universal time)"
    r"(?:(?![a-z])|(?=plus|minus))"
)
_SIZE = r"(?P<hours>\d\d?)(?:[:h_]?(?P<minutes>[0-5]\d)(?::00)?|[.,](?P<fraction>\d\d?))?(?!\d)"
_HOURS = r"(?:[\s_]*(?:hours?|hrs?|h)(?![a-z]))?"
_OFFSET = re.compile(
    rf"(?:{_UTC}|z)?[\s_]*(?:(?P<sign>[-+±]|plus|minus)[\s_]*{_SIZE}{_HOURS}(?:\s*{_UTC})?)?"
    rf"|(?P<amount>[\d.:]+){_HOURS} (?P<way>ahead of|behind|east of|west of) {_UTC}"
)
_SIGNED = r"(?:[-+±]|plus|minus)[\s_]*\d+(?:[:.,h_]\d+)*" + _HOURS
_MENTION = re.compile(
    r"(?<![a-z])(?:africa|america|antarctica|asia|atlantic|australia|etc|europe|indian|pacific|us)/[\w/+-]+"
    r"|(?:cet/cest|mez/mesz|eet/eest|wet/west)"
    rf"|[\d.:]+{_HOURS} (?:ahead of|behind|east of|west of) {_UTC}"
    rf"|{_UTC}(?:[\s_]*{_SIGNED})?|(?<![\w:]){_SIGNED}\s*{_UTC}|(?<=[(\[])[-+]\d\d:?\d\d(?=[)\]])"
)
# Beside a zone, these words and numbers would change its meaning.
_QUALIFIES = re.compile(
    r"(?<!no )(?<!without )(?<![a-z])(?:dst|daylight|summer)|\bnot\b|plus|minus|(?<![a-z\d])[-+]\s*\d"
    r"|\0[\s_/=:~]*(?:[mp]_?)?\d+(?!\d|[ _-]?min)"
    r"|^\(\0\) (?!coordinated)\w"  # Windows names a region so, whose clocks may change
)
_LOCAL = re.compile(
    r"local|ortszeit|standard time|(?<![a-z])(?:eastern|central|mountain|pacific|lst|lt|[ecmpa][sdp]t"
    r"|[ce]es?t|mes?z|bst|jst|ae[sd]t|nz[sd]t)(?![a-z])|[(\[](?!last)[a-z]{1,2}[sd]t[)\]]"
)
_WITH_SUMMER_TIME = {
    "cet/cest": "Europe/Brussels",
    "mez/mesz": "Europe/Berlin",
    "eet/eest": "Europe/Helsinki",
    "wet/west": "Europe/Lisbon",
}
_STAMPS = {
    "start": "start(?:ing)?|begin(?:ning)?|beginn",
    "middle": "middle|mid|midpoint|cent(?:er|re)",
    "end": "end(?:ing|e)?|stop|until",
}
_PERIOD = r"(?:interval|averag|time ?step|period|hour)"


def offset_seconds(text: str) -> float | None:
    """The seconds by which a fixed offset is ahead of UTC.

    >>> [offset_seconds(text) for text in ("UTC–5", "+05:30", "utc_plus_1", "2 hours behind GMT", "UTC 5")]
    [-18000.0, 19800.0, 3600.0, -7200.0, None]
    """
    match = _OFFSET.fullmatch(tidy(text))
    if not (match and text.strip(" _")):
        return None
    if match["way"]:
        return offset_seconds(("+" if match["way"] in ("ahead of", "east of") else "-") + match["amount"])
    minutes = int(match["minutes"] or 0)
    if fraction := match["fraction"]:  # 5.30 is half past five, because no zone lies 18 minutes past
        minutes = int(fraction) if fraction in ("30", "45") else round(60 * float(f"0.{fraction}"))
    seconds = 3600.0 * int(match["hours"] or 0) + 60 * minutes
    if seconds > 14 * 3600 or (match["sign"] == "±" and seconds):
        return None
    return -seconds if match["sign"] in ("-", "minus") else seconds


@functools.cache
def _named_zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in zoneinfo.available_timezones() if "/" in zone} | _WITH_SUMMER_TIME


def parse_zone(text: str) -> tzinfo | None:
    """A fixed offset such as UTC-5 or +05:30, or a zone with summer time such as America/New_York."""
    seconds = offset_seconds(text)
    if seconds is not None:
        return timezone(timedelta(seconds=seconds))
    name = _named_zones().get(tidy(text).replace(" ", "_"))
    return zoneinfo.ZoneInfo(name) if name else None


def parse_timezone(name: str) -> tzinfo:
    """The zone that a user gave as an option. A bare number counts hours ahead of UTC."""
    zone = parse_zone(name) or parse_zone(f"+{name}")
    if zone is None:
        raise WrfpostError(
            f"'{name}' is not a time zone. Give a fixed offset such as UTC-5, or a zone that keeps "
            "summer time, such as America/New_York."
        )
    return zone


def speaks_of_zone(text: str) -> bool:
    """Whether a heading or a note says anything of a zone, be it only that the times are local."""
    return bool(_MENTION.search(tidy(text)) or _LOCAL.search(tidy(text)))


def zone_in(text: str) -> tzinfo | None:
    """The zone in a heading or a note, if there is just one and nothing beside it casts doubt on it.

    >>> str(zone_in("Time (UTC–5)")), zone_in("Time (UTC+1, +2 in summer)"), zone_in("time_utc_5")
    ('UTC-05:00', None, None)
    """
    text = tidy(text)
    zones = {parse_zone(mention) for mention in _MENTION.findall(text)}
    if len(zones) != 1 or _QUALIFIES.search(_MENTION.sub("\0", text)):
        return None
    return zones.pop()


def stamp_in_name(name: str) -> str | None:
    """'start', 'middle' or 'end', if the name of a column of times says which it marks.

    >>> [stamp_in_name(name) for name in ("IntervalEnding", "datetime_beginning_utc", "HE", "weekend")]
    ['end', 'start', 'end', None]
    """
    words = tidy(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    if words == "he":  # hour ending
        return "end"
    glued = "(?:date|time|hour|interval|period)*"
    patterns = {key: rf"(?<![a-z]){glued}(?:{word}){glued}(?![a-z])" for key, word in _STAMPS.items()}
    found = [key for key, pattern in patterns.items() if re.search(pattern, words)]
    return found[0] if len(found) == 1 else None


def stamp_in_note(text: str) -> str | None:
    """The same from a sentence such as 'Time stamps indicate the beginning of the time step'."""
    for key, word in _STAMPS.items():
        phrase = rf"\b(?:{word}) of (?:the |each )?(?:\d+[ -]?min\w* )?{_PERIOD}"
        # In 'End of period: 2020-12-31', the period is that of the whole file.
        if re.search(rf"{phrase}\w*+(?![ \t:=,;]*\d)", tidy(text)):
            return key
    return None
