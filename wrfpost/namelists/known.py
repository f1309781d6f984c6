"""What wrfpost knows of WRF with no build at hand: everyday keys, WPS's keys, and a few output fields.

The keys are in data/keys.toml. WRF has many more, which are known only from the user's own build.
"""

import difflib
import re
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from wrfpost.namelists.releases import DATA, RELEASES, Release, parse_release
from wrfpost.readers.registry import Key, kind_of

DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
SCHEME_KEYS = tuple(  # those that physics_suite fills in
    f"{part}_physics" for part in ("mp", "cu", "ra_lw", "ra_sw", "bl_pbl", "sf_sfclay", "sf_surface")
)
_TABLE = tomllib.loads((DATA / "keys.toml").read_text(encoding="utf-8"))


def _keys_of(file: str) -> dict[str, Key]:
    return {
        name: Key(group, kind_of(default), size, default)
        for group, sizes in _TABLE[file].items()
        for size, defaults in sizes.items()
        for name, default in defaults.items()
    }


def _date_keys(group: str, which: str, defaults: Iterable[int]) -> dict[str, Key]:
    parts = zip(DATE_PARTS, defaults, strict=True)
    return {f"{which}_{part}": Key(group, "integer", "domains", default) for part, default in parts}


def _timer_keys(group: str, stream: str, timer: str, units: str) -> dict[str, Key]:
    """The keys of one timer, such as history_interval_h. A unit of '-' stands for the key without one."""
    names = (f"{stream}_{timer}_{unit}".removesuffix("_-") for unit in units)
    return dict.fromkeys(names, Key(group, "integer", "domains", 0))


def _release_of_each(change: str) -> dict[str, Release]:
    return {name: parse_release(release) for release, names in _TABLE[change].items() for name in names}


KEYS = {
    **_keys_of("input"),
    **_date_keys("time_control", "start", (1993, 3, 13, 12, 0, 0)),
    **_date_keys("time_control", "end", (1993, 3, 14, 12, 0, 0)),
    **_timer_keys("time_control", "history", "interval", "-dhms"),
    **_timer_keys("time_control", "history", "begin", "-ydhms"),
    **_timer_keys("time_control", "history", "end", "-ydhms"),
    **_timer_keys("fdda", "gfdda", "interval", "-ydhms"),
    **_timer_keys("fdda", "gfdda", "begin", "ydhms"),
    **_timer_keys("fdda", "gfdda", "end", "ydhms"),
    **_timer_keys("fdda", "sgfdda", "interval", "-ydhms"),
    **_timer_keys("fdda", "sgfdda", "begin", "ydhms"),
    **_timer_keys("fdda", "sgfdda", "end", "ydhms"),
    "override_restart_timers": Key("time_control", "logical", "one", False),
}
WPS_KEYS = {**_keys_of("wps"), **_date_keys("share", "start", [0] * 6), **_date_keys("share", "end", [0] * 6)}
REPLACED: dict[str, str] = _TABLE["replaced"]
_ADDED = _release_of_each("added")
_REMOVED = _release_of_each("removed")
_SINGLE_BEFORE = _release_of_each("single_before")
_DEFAULTS_BEFORE = {parse_release(release): keys for release, keys in _TABLE["defaults_before"].items()}

_STREAM = r"aux(?:hist|input)(?:[1-9]|1\d|2[0-4])"
_GENERATED_KEYS = {
    rf"{_STREAM}_(?:in|out)name": Key("time_control", "character", "one", None),
    rf"{_STREAM}_(?:interval|begin|end)(?:_[ydhms])?": Key("time_control", "integer", "domains", 0),
    rf"io_form_{_STREAM}": Key("time_control", "integer", "one", 0),
    rf"frames_per_{_STREAM}": Key("time_control", "integer", "domains", 999999),
    "override_restart_timers": KEYS["override_restart_timers"],
}

# Each field with its spatial dimensions: those of lean output, and those that users most often add.
FIELDS = {
    "XTIME": 0,
    **dict.fromkeys(("XLAT", "XLONG", "HGT", "LANDMASK", "MAPFAC_M", "COSALPHA", "SINALPHA", "POWER"), 2),
    **dict.fromkeys(("PBLH", "UST", "HFX", "QFX", "T2", "Q2", "PSFC", "TSK", "U10", "V10", "RMOL", "ZNT"), 2),
    **dict.fromkeys(("U", "V", "W", "PH", "PHB", "P", "PB", "T", "QKE", "QVAPOR"), 3),
}
_SHORTEST_SLIP = 5  # letters; shorter names are too often one letter from another
_SHORTEST_LOOSE_SLIP = 10
_LIKENESS = 0.84  # of two long names, by difflib's ratio
# WRF's own names that are like a known one.
_NO_SLIPS = re.compile(
    r"alevsiz|opt_scf|adjust_input_times|bl_mynn_edmf_(part|dd)|num_(snow|snso|wif)_l.*|use_rap_aero_icbc"
    r"|obs_nudge_pstr|mp_zero_out_all|.*_(den|dfi|dfi_opt)|MAPFAC_(U|V|MX|MY)|FXLAT|FXLONG|XTIME1|PQVAPOR"
)


@cache
def generated_key(name: str) -> Key | None:
    """One of the keys that WRF generates as it compiles, and that its Registry lacks until then."""
    return next((key for pattern, key in _GENERATED_KEYS.items() if re.fullmatch(pattern, name)), None)


def stream_slip(name: str) -> str | None:
    """The generated key that an unknown key of an auxiliary stream is nearest to."""
    if not (match := re.search(r"aux_?(hist|in)[a-z]*_?(\d+)", name)):
        return None
    stream = f"aux{'hist' if match[1] == 'hist' else 'input'}{min(max(int(match[2][:3]), 1), 24)}"
    keys = [f"{stream}_{part}" for part in ("interval", "begin", "end", "inname", "outname")]
    return difflib.get_close_matches(name, [*keys, f"io_form_{stream}", f"frames_per_{stream}"], 1, 0)[0]


@cache
def stock_key(name: str, release: Release) -> Key | None:
    """A key as a release of stock WRF has it; None if that release lacks it, or wrfpost does not know it."""
    if name not in KEYS:
        return generated_key(name)
    if release < _ADDED.get(name, release) or (name in _REMOVED and release >= _REMOVED[name]):
        return None
    key = KEYS[name]
    if release < _SINGLE_BEFORE.get(name, release):
        key = replace(key, size="one")
    later_changes = [when for when, keys in _DEFAULTS_BEFORE.items() if release < when and name in keys]
    return replace(key, default=_DEFAULTS_BEFORE[min(later_changes)][name]) if later_changes else key


def releases_with(name: str) -> list[Release]:
    """The releases of stock WRF that take a key. Empty for a key that wrfpost does not know."""
    return [release for release in RELEASES if stock_key(name, release)]


def never_stock(name: str) -> bool:
    """Whether a key's name shows that no release has it. All windfarm keys are known; none names EWP."""
    return name not in KEYS and (name.startswith("windfarm") or "ewp" in name)


def _one_slip(typed: str, meant: str) -> bool:
    """Whether one letter is added, dropped or changed, or two neighbours are swapped."""
    same = next((n for n, (a, b) in enumerate(zip(typed, meant, strict=False)) if a != b), None)
    if same is None:
        return abs(len(typed) - len(meant)) == 1
    a, b = typed[same:], meant[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]


def slip_for(name: str, known: Iterable[str]) -> str | None:
    """The known name of which an unknown one is probably a misspelling."""
    if len(name) < _SHORTEST_SLIP or _NO_SLIPS.fullmatch(name):
        return None
    names = list(known)
    alike = difflib.get_close_matches(name, names, 1, _LIKENESS) if len(name) >= _SHORTEST_LOOSE_SLIP else []
    return next((other for other in names if _one_slip(name, other)), next(iter(alike), None))
