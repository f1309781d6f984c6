"""WRF's releases, and the namelist keys and output fields that each has.

The index in data/ holds names, types and defaults from the Registry of each release of WRF
(UCAR, public domain). 4.8.0 stands for the develop branch of February 2026.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.registry import Key, typed_default

DATA = Path(__file__).parent / "data"


class Release(NamedTuple):
    major: int
    minor: int
    patch: int = 0

    def __str__(self) -> str:
        return f"{self.major}.{self.minor}.{self.patch}"


_LAST_PATCH = {3: {6: 1, 7: 1, 8: 1, 9: 1}, 4: {0: 3, 1: 5, 2: 2, 3: 3, 4: 2, 5: 2, 6: 1, 7: 1, 8: 0}}
RELEASES = tuple(
    Release(major, minor, patch)
    for major, minors in _LAST_PATCH.items()
    for minor, last in minors.items()
    for patch in range(last + 1)
)
TKE_FIXED = Release(4, 2, 1)  # turbine TKE is advected, and windfarm_tke_factor exists
MAV_ADDED = Release(4, 6)
INDUCTION_ADDED = Release(4, 8)

_STREAM = r"aux(?:hist|input)(?:[1-9]|1\d|2[0-4])"
_STREAM_KEYS = {
    rf"{_STREAM}_(?:in|out)name": Key("time_control", "character", "one", None),
    rf"{_STREAM}_(?:interval|begin|end)(?:_[ydhms])?": Key("time_control", "integer", "domains", 0),
    rf"io_form_{_STREAM}": Key("time_control", "integer", "one", 0),
    rf"frames_per_{_STREAM}": Key("time_control", "integer", "domains", 999999),
    "override_restart_timers": Key("time_control", "logical", "one", False),
}


def find_release(text: str) -> Release | None:
    """The release in text such as '4.2.2', 'v4.6' or 'OUTPUT FROM WRF V3.9.1.1 MODEL'."""
    match = re.search(r"(?<![\d.])(\d)\.(\d{1,2})(?:\.(\d{1,2}))?(?!\d)", text)
    return Release(int(match[1]), int(match[2]), int(match[3] or 0)) if match else None


def parse_release(text: str) -> Release:
    """The release that a user names. It may be newer than the index, but not older."""
    release = find_release(text)
    if release is None:
        raise WrfpostError(f"'{text}' is not a WRF release. Write it as 4.6.1.")
    if release < RELEASES[0]:
        raise WrfpostError(f"WRF {release} sets up wind farms in another way. Use {RELEASES[0]} or later.")
    return release


@cache
def _index(name: str) -> dict[str, list[list[str]]]:
    rows: dict[str, list[list[str]]] = {}
    for line in (DATA / name).read_text(encoding="utf-8").splitlines()[1:]:
        entry, *facts = line.split("\t")
        rows.setdefault(entry, []).append(facts)
    return rows


def _facts(index: str, name: str, release: Release) -> list[str] | None:
    known = str(max((r for r in RELEASES if r <= release), default=RELEASES[0]))
    order = _order()
    for first, last, *facts in _index(index).get(name, []):
        if order[first] <= order[known] <= order[last]:
            return facts
    return None


@cache
def _order() -> dict[str, int]:
    return {str(release): n for n, release in enumerate(RELEASES)} | {"": len(RELEASES)}


def is_stream_key(name: str) -> bool:
    """Whether a key is one of those that WRF generates for each auxiliary stream."""
    return _stream_key(name) is not None


@cache
def _stream_key(name: str) -> Key | None:
    return next((key for pattern, key in _STREAM_KEYS.items() if re.fullmatch(pattern, name)), None)


@cache
def stock_key(name: str, release: Release) -> Key | None:
    """A namelist key as a release of stock WRF has it, or None if that release lacks it."""
    if facts := _facts("keys.tsv", name, release):
        group, kind, size, default = facts
        return Key(group, kind, size, typed_default(default, kind))
    return _stream_key(name)


def releases_with(name: str) -> list[Release]:
    """The releases of stock WRF that take a namelist key."""
    return [release for release in RELEASES if stock_key(name, release)]


def key_names() -> list[str]:
    """Every key of any release, but those of the auxiliary streams."""
    return list(_index("keys.tsv"))


def field_dimensions(name: str, release: Release) -> int | None:
    """3 for a volume, 2 for a plane, 0 for anything smaller; None if the release has no such field."""
    facts = _facts("fields.tsv", name.upper(), release)
    return int(facts[0]) if facts else None


def span(releases: list[Release]) -> str:
    """Words for a run of releases: 'WRF 4.2.2', 'WRF 4.6.0 and later', 'WRF 3.6.0 to 4.4.2'."""
    first, last = releases[0], releases[-1]
    if last == RELEASES[-1]:
        return f"WRF {first} and later"
    return f"WRF {first}" if first == last else f"WRF {first} to {last}"
