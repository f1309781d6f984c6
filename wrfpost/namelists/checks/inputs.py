"""Checks of namelist.wps: that WPS reads it, and makes what namelist.input asks for."""

import os
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from wrfpost.core.errors import WrfpostError, listing, suggest
from wrfpost.namelists.checks.domains import differ
from wrfpost.namelists.checks.form import faults, value_fault
from wrfpost.namelists.findings import Finding, finding, label
from wrfpost.namelists.geometry import NEST_KEYS, PROJECTIONS, wps_domains
from wrfpost.namelists.known import DATE_PARTS, WPS_KEYS, slip_for
from wrfpost.namelists.releases import Release
from wrfpost.namelists.setup import Setup, fits
from wrfpost.readers.namelist import Namelist, Value, Word

_GROUPS = sorted({key.group for key in WPS_KEYS.values()})
_MOST_DOMAINS = 21
_FORMS = (1, 2, 3, 101, 102, 103)
_CHOICES: dict[str, tuple[Any, ...]] = {
    "wrf_core": ("arw",),
    "map_proj": (*PROJECTIONS, "lat-lon"),
    "out_format": ("wps", "si", "mm5"),
    "io_form_geogrid": _FORMS,
    "io_form_metgrid": _FORMS,
}
_ANGLES = {"ref_lat": 90, "truelat1": 90, "truelat2": 90, "ref_lon": 360, "stand_lon": 360}
_NEAR_POLE = 70  # degrees; beyond it, any meridian serves
_FARTHEST_MERIDIAN = 60  # degrees from the centre
_MODIS_BY_DEFAULT = Release(3, 8)
_LAND_CATEGORIES = {"MODIS": (20, 21, 33, 41, 61), "USGS": (24, 28, 33)}  # with lakes, and with urban classes
_MET_EM = "met_em.d<domain>.<date>"
_UNGRIBBED = re.compile(r"(.+)[:_]\d{4}-\d\d-\d\d_\d\d")


def _is_bare_text(key: str, value: Value | None) -> bool:
    """Whether a value is text without quotes that gfortran takes, as it does if a digit leads it."""
    return WPS_KEYS[key].type == "character" and isinstance(value, Word) and value[:1].isdigit()


def _value(wps: Namelist, key: str, domain: int = 1) -> Any:
    """The value that the file gives, if it is of the key's type."""
    value = next(iter(wps.values(key)[domain - 1 :]), None)
    if _is_bare_text(key, value):
        return str(value)
    return value if value is not None and fits(value, WPS_KEYS[key].type) else None


def _found(code: str, wps: Namelist, key: str, problem: str) -> Finding:
    entry = wps.find(key)
    return finding(code, wps.path, entry.line if entry else None, problem)


def _count(wps: Namelist) -> int:
    return max(_value(wps, "max_dom") or 1, 1)


def _keys(wps: Namelist) -> Iterator[Finding]:
    """Every key exists, stands in its group, and has values of its type. Other programs' groups pass."""
    for (group, name), entry in wps.entries.items():
        key = WPS_KEYS.get(name)
        if group not in _GROUPS:
            if meant := slip_for(group, _GROUPS):
                yield finding("wps-value", wps.path, None, f"&{group} looks like a slip for &{meant}.")
        elif key is None:
            hint = suggest(name, WPS_KEYS)
            problem = f"WPS has no key {name}. {hint if hint.endswith('?') else ''}".strip()
            yield finding("wps-value", wps.path, entry.line, problem)
        elif key.group != group:
            yield finding("wps-value", wps.path, entry.line, f"{name} belongs in &{key.group}, not &{group}.")
        elif entry.values and all(_is_bare_text(name, value) for value in entry.values):
            yield finding("namelist-dialect", wps.path, entry.line, f"{name} holds text without quotes.")
        elif fault := value_fault(entry, key):
            yield finding("wps-value", wps.path, entry.line, fault)


def _meanings(wps: Namelist) -> Iterator[Finding]:
    """The choices exist, the angles and paths are such, and &share stands where it is looked for."""
    for key, choices in _CHOICES.items():
        value = _value(wps, key)
        if value is not None and (value.lower() if isinstance(value, str) else value) not in choices:
            yield _found("wps-value", wps, key, f"{key} = {value!r} is none of {listing(choices)}.")
    for key, most in _ANGLES.items():
        if abs(_value(wps, key) or 0) > most:
            yield _found("wps-value", wps, key, f"{key} is {_value(wps, key):g}, beyond {most} degrees.")
    for _, key in wps.entries:
        path = next((name for name in _names(wps, key) if name.startswith("~") or "$" in name), None)
        if path and key.endswith(("_path", "_name", "prefix")):
            yield _found(
                "wps-value", wps, key, f"{key} is '{path[:60]}', but only a shell knows '~' and '$'."
            )
    too_early = wps.groups[: wps.groups.index("share")] if "share" in wps.groups else []
    for group in (group for group in too_early if group in ("geogrid", "metgrid")):
        problem = f"&{group} stands before &share, but {group} looks for it only after."
        yield finding("wps-value", wps.path, None, problem)


def wps_form(setup: Setup) -> Iterator[Finding]:
    """WPS can read its namelist, and can place the domains."""
    if not (wps := setup.wps):
        return
    yield from faults(wps)
    found = [*_keys(wps), *_meanings(wps)]
    yield from found
    sound = all(item.severity != "error" for item in found)
    if sound and (_value(wps, "map_proj") or "lambert").lower() in PROJECTIONS:
        try:
            wps_domains(wps, _count(wps)).grids()
        except WrfpostError as error:
            yield finding("wps-value", wps.path, None, str(error))


def wps_grids(setup: Setup) -> Iterator[Finding]:
    """Both namelists describe the same domains and the same files."""
    if not (wps := setup.wps):
        return
    name = setup.namelist.path.name
    if unmade := [d for d in setup.domains[_count(wps) :] if setup.value("input_from_file", d)]:
        problem = f"max_dom is {_count(wps)}, but {name} needs {label(*unmade)} too."
        yield _found("wps-mismatch", wps, "max_dom", problem)
    in_metres = (_value(wps, "map_proj") or "").lower() != "lat-lon"
    for domain in setup.domains[: _count(wps)]:
        for key in NEST_KEYS if domain > 1 else ("e_we", "e_sn", *(("dx", "dy") if in_metres else ())):
            theirs = _value(wps, key, domain)
            if differ(ours := setup.value(key, domain), theirs):
                problem = f"{key} of {label(domain)} is {theirs}, but {ours} in {name}."
                yield _found("wps-mismatch", wps, key, problem)
    if bool(_value(wps, "nocolons")) != bool(setup.value("nocolons")):
        yield _found("wps-mismatch", wps, "nocolons", f"nocolons is not the same in {name}.")


def projection(setup: Setup) -> Iterator[Finding]:
    """The projection is true in the domain's own hemisphere, and upright near it."""
    if not (wps := setup.wps) or (_value(wps, "map_proj") or "lambert").lower() not in ("lambert", "polar"):
        return
    centre = _value(wps, "ref_lat") or 0
    for key in ("truelat1", "truelat2"):
        if abs(centre) > 10 and centre * (_value(wps, key) or 0) < 0:
            problem = f"{key} is {_value(wps, key):g}, across the equator from ref_lat = {centre:g}."
            yield _found("wps-doubt", wps, key, problem)
    meridian = _value(wps, "stand_lon")
    longitude = _value(wps, "ref_lon")
    if meridian is None or longitude is None or abs(centre) > _NEAR_POLE:
        return
    if abs((meridian - longitude + 180) % 360 - 180) > _FARTHEST_MERIDIAN:
        problem = f"stand_lon is {meridian:g}, but ref_lon is {longitude:g}."
        yield _found("wps-doubt", wps, "stand_lon", problem)


def _date(wps: Namelist, which: str, domain: int) -> datetime | None:
    text = _value(wps, f"{which}_date", domain)
    parts: list[Any] = [_value(wps, f"{which}_{part}", domain) or 0 for part in DATE_PARTS]
    try:
        return datetime.fromisoformat(text[:19]).replace(tzinfo=None) if text else datetime(*parts)
    except ValueError:
        return None


def _times_needed(setup: Setup, domain: int) -> list[str]:
    """Which of a domain's start and end real.exe needs from WPS."""
    if setup.reads_every_time(domain):
        return ["start", "end"]
    return ["start"] if setup.value("input_from_file", domain) and not setup.value("restart") else []


def period(setup: Setup) -> Iterator[Finding]:
    """WPS has dates for each domain, and an interval that leads from the first to the last."""
    if not (wps := setup.wps):
        return
    made = _value(wps, "interval_seconds") or 0
    if made <= 0:
        yield _found(
            "wps-value", wps, "interval_seconds", "interval_seconds is not a whole number above zero."
        )
        return
    for domain in range(1, min(_count(wps), _MOST_DOMAINS) + 1):
        first = _date(wps, "start", domain)
        last = _date(wps, "end", domain)
        if first is None or last is None:
            key = "start_date" if first is None else "end_date"
            yield _found("wps-value", wps, key, f"{label(domain)} lacks a valid {key}.")
        elif domain == 1 and (last < first or (last - first).total_seconds() % made):
            problem = f"no whole number of intervals of {made} s leads from {first} to {last}."
            yield _found("wps-value", wps, "end_date", problem)


def times(setup: Setup) -> Iterator[Finding]:
    """WPS makes every time that real.exe asks for."""
    if not (wps := setup.wps) or (made := _value(wps, "interval_seconds") or 0) <= 0:
        return
    name = setup.namelist.path.name
    if (asked := setup.value("interval_seconds")) % made:
        problem = f"interval_seconds is {made}, but {asked} in {name}."
        yield _found("wps-mismatch", wps, "interval_seconds", problem)
    for domain in setup.domains[: _count(wps)]:
        first = _date(wps, "start", domain)
        last = _date(wps, "end", domain)
        for which in _times_needed(setup, domain):
            if not (first and last and (time := setup.date(which, domain))):
                continue
            # A restart may begin between two times of the forcing.
            cold_start = which == "start" and not setup.value("restart")
            if not first <= time <= last or (cold_start and (time - first).total_seconds() % made):
                problem = f"WPS makes {label(domain)} from {first} to {last}, but {name} needs {time}."
                yield _found("wps-mismatch", wps, f"{which}_date", problem)


def _names(wps: Namelist, key: str) -> list[str]:
    return [value for value in wps.values(key) if isinstance(value, str)]


def sources(setup: Setup) -> Iterator[Finding]:
    """geogrid is told where its data are, and metgrid reads what ungrib writes."""
    if not (wps := setup.wps):
        return
    groups = set(wps.groups)
    if "geogrid" in groups and not wps.values("geog_data_path"):
        yield finding("wps-value", wps.path, None, "&geogrid does not set geog_data_path.")
    if groups & {"ungrib", "metgrid"} and not wps.values("fg_name"):
        yield finding("wps-value", wps.path, None, "&metgrid does not set fg_name.")
    read = _names(wps, "fg_name")
    prefix = os.path.basename(_value(wps, "prefix") or "FILE")
    taken = {os.path.basename(name).split(":")[0] for name in read + _names(wps, "constants_name")}
    present = {match[1] for name in os.listdir(setup.folder) if (match := _UNGRIBBED.match(name))}
    present = {name for name in present if not name.startswith(("wrf", "aux", "met_em"))}
    local = {os.path.normpath(name) for name in read if not os.path.dirname(os.path.normpath(name))}
    if local and "ungrib" in groups and prefix not in taken and not local <= present:
        problem = f"ungrib writes '{prefix}', but metgrid reads {listing(map(repr, read))}."
        yield _found("wps-prefix", wps, "fg_name", problem)
    elif present and (absent := sorted(local - present - {prefix})):
        problem = f"metgrid is to read {listing(map(repr, absent))}, of which the folder has no file."
        yield _found("wps-prefix", wps, "fg_name", problem)


def extent(setup: Setup) -> Iterator[Finding]:
    """WPS makes as much of each domain as real.exe reads, under the name that it looks for."""
    if not (wps := setup.wps):
        return
    read = [domain for domain in setup.domains if domain == 1 or setup.value("input_from_file", domain)]
    if idle := [domain for domain in read if _value(wps, "active_grid", domain) is False]:
        yield _found("wps-partial", wps, "active_grid", f"active_grid is off for {label(*idle)}.")
    whole = setup.value("sst_update") or setup.value("grid_fdda")
    if whole and (_value(wps, "process_only_bdy") or 0) > 0:
        problem = "metgrid fills only the boundaries, but nudging and sst_update read the whole domain."
        yield _found("wps-partial", wps, "process_only_bdy", problem)
    if (least := _value(wps, "pmin") or 0) > (top := setup.value("p_top_requested")):
        problem = f"ungrib drops the levels above {least:g} Pa, but the model's top is {top:g} Pa."
        yield _found("wps-partial", wps, "pmin", problem)
    name = setup.value("auxinput1_inname")
    if name and os.path.basename(name).startswith("met_em") and _MET_EM not in name:
        problem = f"auxinput1_inname is '{name}', but metgrid writes '{_MET_EM}'."
        yield from setup.report("wps-partial", "auxinput1_inname", problem)


def land_use(setup: Setup) -> Iterator[Finding]:
    """num_land_cat suits the land use that geogrid is asked for, until geogrid's own files show it."""
    if not (wps := setup.wps) or setup.has_file("met_em", "wrfinput", "wrfout"):
        return
    asked = (_value(wps, "geog_data_res") or "default").lower()
    count = setup.value("num_land_cat")

    def wrong(release: Release) -> bool:
        by_default = "MODIS" if release >= _MODIS_BY_DEFAULT else "USGS"
        return count not in _LAND_CATEGORIES["USGS" if asked.startswith("usgs_") else by_default]

    if (asked == "default" or asked.startswith("usgs_")) and wrong(setup.releases[-1]):
        problem = f"num_land_cat is {count}, which is not that of the land use in geog_data_res = '{asked}'."
        yield from setup.report("land-categories", "num_land_cat", problem, when=wrong)


OWN_CHECKS = (wps_form, projection, period, sources)  # those that need no namelist.input
CHECKS = (*OWN_CHECKS, wps_grids, times, extent, land_use)
