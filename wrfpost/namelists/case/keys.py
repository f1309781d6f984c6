"""Namelist keys, gathered from defaults, a base and the user, and written as the build takes them."""

import io
import re
from collections.abc import Mapping
from typing import Any

import f90nml

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.namelists.releases import key_names, releases_with, span
from wrfpost.namelists.setup import Setup, fits
from wrfpost.readers.registry import Key

Groups = dict[str, dict[str, Any]]

# Keys that follow from the rest of the case file, with the key there that sets each.
_OWNED = {
    r"(start|end)_(year|month|day|hour|minute|second)|run_(days|hours|minutes|seconds)": "period or cases",
    r"restart(_interval.*)?|override_restart_timers|write_hist_at_0h_rst": "segments and restarts",
    r"max_dom|e_we|e_sn|d[xy]|grid_id|parent_(id|grid_ratio)|[ij]_parent_start|specified|nested": "domains",
    r"e_vert|eta_levels|p_top_requested": "levels",
    r"time_step(_fract_.*)?": "time_step",
    r"interval_seconds|num_metgrid_(soil_)?levels|sst_update|(io_form_)?auxinput4(_.*)?": "forcing",
    r"auxinput1_inname|input_from_file": "job",
    r"windfarm_(opt|ij|tke_factor)": "experiment",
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


def user_keys(given: Mapping[str, Any], target: Setup, domains: int) -> dict[str, Any]:
    """Check the keys under `namelist` in a case file against the build."""
    for name, value in given.items():
        if source := owner(name):
            raise WrfpostError(f"namelist: {name} follows from the case file. Set it through {source}.")
        if isinstance(value, dict):
            raise WrfpostError(f"namelist: give keys without their group, not under '{name}'.")
        if (key := target.key(name)) is None:
            having = releases_with(name)
            hint = f"It is a key of {span(having)}." if having else suggest(name, key_names())
            raise WrfpostError(f"namelist: WRF {target.build.release} has no key '{name}'. {hint}")
        try:
            check_value(name, value, key, domains)
        except WrfpostError as error:
            raise WrfpostError(f"namelist: {error}") from None
    return dict(given)


def base_keys(base: Setup) -> dict[str, Any]:
    """The keys of a user's namelist.input that carry over, with a full column for each of its domains."""
    kept: dict[str, Any] = {}
    for (group, name), entry in base.namelist.entries.items():
        key = base.key(name)
        if key and key.group == group and entry.values and not owner(name):
            count = len(base.domains) if key.size == "domains" else len(entry.values)
            stated = [base.stated(name, n + 1) for n in range(count)]
            kept[name] = [key.default if value is None else value for value in stated]
    return kept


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
