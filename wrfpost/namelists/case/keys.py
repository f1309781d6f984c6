"""Namelist keys, gathered from defaults, a base and the user, and written as the build takes them."""

import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import f90nml

from wrfpost.core.errors import WrfpostError, listing, suggest, warn
from wrfpost.namelists.known import KEYS, never_stock, releases_with, slip_for
from wrfpost.namelists.releases import span
from wrfpost.namelists.setup import Setup, fits
from wrfpost.readers.registry import Key, kind_of

Groups = dict[str, dict[str, Any]]

# Keys that follow from the rest of the case file, with the key there that sets each.
_OWNED = {
    r"(start|end)_(year|month|day|hour|minute|second)|run_(days|hours|minutes|seconds)": "period or cases",
    r"restart|override_restart_timers|write_hist_at_0h_rst": "segments and restarts",
    r"restart_interval.*": "job > checkpoint",
    r"max_dom|e_we|e_sn|d[xy]|grid_id|parent_(id|grid_ratio)|[ij]_parent_start|specified|nested": "domains",
    r"e_vert|eta_levels|p_top_requested": "levels",
    r"time_step(_fract_.*)?": "time_step",
    r"interval_seconds|num_metgrid_(soil_)?levels|sst_update|(io_form_)?auxinput4(_.*)?": "forcing",
    r"auxinput1_inname|input_from_file": "job",
    r"windfarm_(opt|ewp|ij|tke_factor)": "experiment",
    r"history_(interval|begin|end|outname).*|frames_per_outfile|iofields_filename|.*auxhist7.*": "output",
}
_GROUP_ORDER = ("time_control", "domains", "physics", "fdda", "dynamics", "bdy_control", "grib2")


def owner(name: str) -> str | None:
    """The key of the case file that decides a namelist key, if one does."""
    return next((key for pattern, key in _OWNED.items() if re.fullmatch(pattern, name)), None)


def check_value(name: str, value: Any, key: Key, domains: int) -> None:
    """Refuse a user's value that is not of a key's type and size."""
    values = value if isinstance(value, list) else [value]
    for item in values:
        if item is None or not fits(item, key.type) or not str(item).isprintable():
            hint = " Write true or false." if key.type == "logical" else ""
            raise WrfpostError(f"{name} takes {key.type} values, but holds {str(item)[:40]!r}.{hint}")
    allowed = {"one": {1}, "domains": {1, domains}}.get(key.size, range(1, 1002))
    if len(values) not in allowed:
        wanted = (
            f"one value, or one for each of the {domains} grids" if key.size == "domains" else "one value"
        )
        raise WrfpostError(f"{name} takes {wanted}, but has {len(values)}.")


def _flat(given: Mapping[str, Any]) -> Iterator[tuple[str | None, str, Any]]:
    """Each key with its value, after the group that it stands under, if any."""
    for name, value in given.items():
        if isinstance(value, dict):
            yield from ((name, str(key).lower(), item) for key, item in value.items())
        else:
            yield None, name, value


def _unchecked_key(group: str | None, name: str, value: Any, target: Setup) -> Key:
    """A key that wrfpost has no definition of, as the user gives it."""
    build, having = target.build, releases_with(name)
    if having or build.registry or never_stock(name):
        known = build.registry.keys if build.registry else KEYS
        hint = f"It is a key of {span(having)}." if having else suggest(name, known)
        raise WrfpostError(f"WRF {build.release} has no key '{name}'. {hint}")
    if group is None:
        hint = f" Did you mean '{meant}'?" if (meant := slip_for(name, KEYS)) else ""
        raise WrfpostError(
            f"wrfpost does not know the group of '{name}'.{hint} Give it under its group, as in "
            f"physics: {{co2tf: 1}}, or set {build.registry_key} to the build's source folder."
        )
    if not all(re.fullmatch(r"[a-z][a-z0-9_]{0,62}", word) for word in (group, name)):
        raise WrfpostError(f"'{group}: {name}' is no group and key of a namelist. Correct it.")
    kinds = {kind_of(item) for item in (value if isinstance(value, list) else [value])}
    return Key(group, kinds.pop() if len(kinds) == 1 else "real", "unknown", None)


def user_keys(given: Mapping[str, Any], target: Setup, domains: int) -> dict[str, tuple[Key, Any]]:
    """Check the keys under `namelist` in a case file against the build."""
    found = {}
    for group, name, value in _flat(given):
        try:
            if source := owner(name):
                raise WrfpostError(f"{name} follows from the case file. Set it through {source}.")
            if name in found:
                raise WrfpostError(f"{name} is given twice. Keep one.")
            key = target.key(name) or _unchecked_key(group, name, value, target)
            if group not in (None, key.group):
                raise WrfpostError(f"{name} belongs under {key.group}, not {group}. Move it.")
            check_value(name, value, key, domains)
        except WrfpostError as error:
            raise WrfpostError(f"namelist: {error}") from None
        found[name] = (key, value)
    return found


def base_keys(base: Setup) -> dict[str, tuple[Key, Any]]:
    """The keys of a user's namelist.input that carry over. Known ones get a column for each domain."""
    kept: dict[str, tuple[Key, Any]] = {}
    for (group, name), entry in base.namelist.entries.items():
        key = base.key(name)
        if not entry.values or owner(name) or name in base.build.extra_keys:
            continue
        if key and key.group == group:
            count = len(base.domains) if key.size == "domains" else len(entry.values)
            stated = [base.stated(name, n + 1) for n in range(count)]
            kept[name] = (key, [key.default if value is None else value for value in stated])
        elif not (key or base.build.registry or never_stock(name) or group == "namelist_quilt"):
            kept[name] = (Key(group, kind_of(entry.values[0]), "unknown", None), entry.values)
    return kept


def warn_unchecked(keys: Mapping[str, Key], target: Setup) -> None:
    """Name the keys that are written without a definition."""
    if names := [name for name, key in keys.items() if key.size == "unknown"]:
        warn(
            f"These keys are written as given, and were not checked: {listing(names, 200)}. "
            "Where WRF takes a value for each domain, a single one sets only d01. "
            f"To check them, set {target.build.registry_key} to the build's source folder."
        )


def for_siblings(name: str, value: Any, grids: int, domains: int) -> Any:
    """The values of a key of unknown size, such that nests on the innermost of `grids` get that one's."""
    if domains == grids or not isinstance(value, list) or len(value) < grids:
        return value
    if any(item != value[grids - 1] for item in value[grids:]):
        raise WrfpostError(
            f"{name} has {len(value)} values for {grids} grids, so the co-located nests' are not clear. "
            "Give one for each grid, or name the build's source folder as registry."
        )
    return columns(value, max(domains, len(value)))


def columns(value: Any, count: int) -> list[Any]:
    """A value for each of `count` domains. The last serves the nests that lie on it."""
    values = value if isinstance(value, list) else [value]
    return (values + values[-1:] * count)[:count]


def grouped(values: Mapping[str, Any], keys: Mapping[str, Key], domains: int) -> Groups:
    """Sort keys into their groups, and give those that WRF takes by domain a column for each."""
    groups: Groups = {group: {} for group in _GROUP_ORDER}
    for name, value in values.items():
        key = keys[name]
        groups.setdefault(key.group, {})[name] = columns(value, domains) if key.size == "domains" else value
    groups.setdefault("namelist_quilt", {})
    return groups


def namelist_text(groups: Groups) -> str:
    """A namelist file, with the groups and keys in the order given."""
    namelist = f90nml.Namelist([(name, f90nml.Namelist(list(keys.items()))) for name, keys in groups.items()])
    namelist.indent, namelist.end_comma, namelist.column_width = " ", True, 100
    stream = io.StringIO()
    namelist.write(stream)
    return stream.getvalue()
