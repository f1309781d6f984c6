"""Checks of the namelist's form: whether WRF reads it, and reads what it seems to say."""

from collections.abc import Iterator

from wrfpost.core.errors import suggest
from wrfpost.namelists.findings import Finding, finding, label
from wrfpost.namelists.releases import RELEASES, is_stream_key, key_names, releases_with, span
from wrfpost.namelists.setup import MAX_DOMAINS, Setup, fits
from wrfpost.readers.namelist import Entry, Namelist
from wrfpost.readers.registry import Key

_EXPECTED = {
    "integer": "whole numbers",
    "real": "numbers",
    "logical": ".true. or .false.",
    "character": "text in matching straight quotes",
}
_ALWAYS_READ = ("time_control", "domains", "physics", "dynamics", "bdy_control", "fdda", "namelist_quilt")
_NOT_IN_REGISTRY = ("namelist_quilt", "logging")  # groups that WRF also reads by hand
_SET_PER_DOMAIN = ("windfarm_opt", "windfarm_wake_model", "windfarm_overlap_method", "diff_opt", "km_opt")


def faults(namelist: Namelist) -> Iterator[Finding]:
    """The faults that the reader met."""
    for fault in namelist.faults:
        yield finding(fault.kind, namelist.path, fault.line, fault.text)


def _absent(setup: Setup, entry: Entry) -> str:
    if setup.build.registry:
        return f"the build's Registry has no key {entry.key}."
    if having := releases_with(entry.key):
        return f"{entry.key} is a key of {span(having)}, not of {span(setup.releases)}."
    hint = suggest(entry.key, key_names())
    return f"no release of stock WRF has the key {entry.key}." + (f" {hint}" if hint.endswith("?") else "")


def _values(setup: Setup, entry: Entry, key: Key) -> Iterator[Finding]:
    wrong = next((value for value in entry.values if value is not None and not fits(value, key.type)), None)
    if wrong is not None:
        problem = f"{entry.key} takes {_EXPECTED[key.type]}, but holds {str(wrong)[:60]}"
        yield finding("bad-value", setup.namelist.path, entry.line, f"{problem} instead.")
    elif key.size == "one" and len(entry.values) > 1:
        problem = f"{entry.key} takes one value for all domains, but has {len(entry.values)}."
        yield finding("bad-value", setup.namelist.path, entry.line, problem)
    elif key.size == "domains" and len(entry.values) > MAX_DOMAINS:
        yield from setup.report("domain-count", entry.key, f"{entry.key} has {len(entry.values)} columns.")


def keys(setup: Setup) -> Iterator[Finding]:
    """Every key exists in the build, stands in its group, and has values of its type."""
    yield from faults(setup.namelist)
    registry, path, unread = setup.build.registry, setup.namelist.path, set()
    known = {name: setup.key(name) for _, name in setup.namelist.entries}
    read = {key.group for key in known.values() if key} | set(_ALWAYS_READ)
    for (group, name), entry in setup.namelist.entries.items():
        key = None if registry and name not in registry.keys and not is_stream_key(name) else known[name]
        if group in _NOT_IN_REGISTRY or (key is None and name in setup.build.extra_keys):
            continue
        if group not in read:
            if group not in unread:
                yield finding(
                    "ignored-text", path, entry.line, f"WRF takes none of these keys from &{group}."
                )
            unread.add(group)
        elif key is None and setup.releases[-1] > RELEASES[-1] and not registry:
            problem = f"{name} is not a key up to WRF {RELEASES[-1]}, the newest that wrfpost knows."
            yield finding("release-unknown", path, entry.line, problem)
        elif key is None:
            yield finding("unknown-key", path, entry.line, _absent(setup, entry))
        elif key.group != group:
            yield finding("unknown-key", path, entry.line, f"{name} belongs in &{key.group}, not &{group}.")
        else:
            yield from _values(setup, entry, key)


def release(setup: Setup) -> Iterator[Finding]:
    """Say which releases the namelist suits, where the release is not known."""
    if not setup.build.release and not setup.build.registry:
        problem = f"the release is not known. The keys suit {span(setup.releases)} best."
        yield from setup.report("release-unknown", "", problem)


def columns(setup: Setup) -> Iterator[Finding]:
    """A list that stops short, where the default differs from its last value."""
    for (_, name), entry in setup.namelist.entries.items():
        key = setup.key(name)
        if not (key and key.size == "domains" and entry.values):
            continue
        if name in _SET_PER_DOMAIN or (name.endswith("_physics") and name != "cu_physics"):
            left = [d for d in setup.domains if setup.stated(name, d) is None]
            if left and setup.value(name, left[0]) != entry.values[-1]:
                problem = f"{name} has no value for {label(*left)}, which gets {setup.value(name, left[0])}."
                yield from setup.report("short-list", name, problem, *left)


CHECKS = (keys, release, columns)
