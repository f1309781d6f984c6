"""Checks of the namelist's form: whether WRF reads it, and reads what it seems to say."""

from collections.abc import Iterator

from wrfpost.core.errors import listing, suggest
from wrfpost.namelists.findings import Finding, finding
from wrfpost.namelists.known import (
    KEYS,
    REPLACED,
    generated_key,
    never_stock,
    releases_with,
    slip_for,
    stream_slip,
)
from wrfpost.namelists.releases import RELEASES, span
from wrfpost.namelists.setup import MAX_DOMAINS, Setup, fits
from wrfpost.readers.namelist import Entry, Namelist, Word
from wrfpost.readers.registry import Key

_EXPECTED = {
    "integer": "whole numbers",
    "real": "numbers",
    "logical": ".true. or .false.",
    "character": "text in matching straight quotes",
}
_ALWAYS_READ = ("time_control", "domains", "physics", "dynamics", "bdy_control", "fdda", "namelist_quilt")
_READ_BY_HAND = ("namelist_quilt", "logging")  # groups whose keys are not in the Registry


def faults(namelist: Namelist) -> Iterator[Finding]:
    """The faults that the reader met."""
    for fault in namelist.faults:
        yield finding(fault.kind, namelist.path, fault.line, fault.text)


def _absent(setup: Setup, entry: Entry) -> str | None:
    """Words for the proof that the build lacks a key. None where there is no proof."""
    name, registry = entry.key, setup.build.registry
    listed = setup.listed.get(entry.group)
    if name in REPLACED and name not in (listed or ()):
        return f"{name} is no key of {span(setup.releases)}. It has given way to {REPLACED[name]}."
    if registry:
        problem, known = f"the build's Registry has no key {name}.", set(registry.keys)
    elif having := releases_with(name):
        return f"{name} is a key of {span(having)}, not of {span(setup.releases)}."
    elif never_stock(name) and name not in (listed or ()):
        problem, known = f"no release of stock WRF has the key {name}.", set(KEYS)
    elif listed and name not in listed:
        problem, known = f"the build that wrote namelist.output has no key {name} in &{entry.group}.", listed
    else:
        return None
    hint = suggest(name, sorted(known))
    return f"{problem} {hint}" if hint.endswith("?") else problem


def _unknown(setup: Setup, entry: Entry, unchecked: list[str]) -> Iterator[Finding]:
    """What can be said of a key without its definition. One that cannot be judged joins `unchecked`."""
    path, name = setup.namelist.path, entry.key
    if problem := _absent(setup, entry):
        if setup.releases[-1] > RELEASES[-1] and not setup.build.registry and not setup.listed:
            problem = f"{name} is not a key up to WRF {RELEASES[-1]}, the newest that wrfpost knows."
            yield finding("release-unknown", path, entry.line, problem)
        else:
            yield finding("unknown-key", path, entry.line, problem)
    elif word := next((value for value in entry.values if isinstance(value, Word)), None):
        problem = f"{name} holds {word[:60]}, which is no number, logical or quoted text."
        yield finding("bad-value", path, entry.line, problem)
    elif entry.group not in setup.listed:
        in_everyday_group = any(key.group == entry.group for key in KEYS.values())
        if meant := in_everyday_group and (stream_slip(name) or slip_for(name, KEYS)):
            yield finding("misspelt-key", path, entry.line, f"{name} looks like a slip for {meant}.")
        else:
            unchecked.append(name)


def _is_unread(setup: Setup, group: str) -> bool:
    """Whether WRF passes over a group. Without a Registry, only its name or its keys can show that."""
    keys = [setup.key(name) for home, name in setup.namelist.entries if home == group]
    if group in _ALWAYS_READ or any(key and key.group == group for key in keys):
        return False
    if registry := setup.build.registry:
        return all(key.group != group for key in registry.keys.values())
    return group not in setup.listed and (all(keys) or bool(slip_for(group, _ALWAYS_READ)))


def value_fault(entry: Entry, key: Key) -> str | None:
    """Words for values that are not of a key's type, or too many for it."""
    wrong = next((value for value in entry.values if value is not None and not fits(value, key.type)), None)
    if wrong is not None:
        return f"{entry.key} takes {_EXPECTED[key.type]}, but holds {str(wrong)[:60]} instead."
    if key.size == "one" and len(entry.values) > 1:
        return f"{entry.key} takes one value for all domains, but has {len(entry.values)}."
    return None


def _values(setup: Setup, entry: Entry, key: Key) -> Iterator[Finding]:
    if problem := value_fault(entry, key):
        yield finding("bad-value", setup.namelist.path, entry.line, problem)
    elif key.size == "domains" and len(entry.values) > MAX_DOMAINS:
        yield from setup.report("domain-count", entry.key, f"{entry.key} has {len(entry.values)} columns.")


def _definition(setup: Setup, name: str) -> Key | None:
    """A key as the build has it. A Registry lists all keys but those that are generated or read by hand."""
    key = setup.key(name)
    registry = setup.build.registry
    if key and registry and name not in registry.keys:
        return key if generated_key(name) or key.group in _READ_BY_HAND else None
    return key


def keys(setup: Setup) -> Iterator[Finding]:
    """Every key exists in the build, stands in its group, and has values of its type."""
    yield from faults(setup.namelist)
    path = setup.namelist.path
    unread = set()
    unchecked: list[str] = []
    for (group, name), entry in setup.namelist.entries.items():
        key = _definition(setup, name)
        if key is None and name in setup.build.extra_keys:
            continue
        if group in _READ_BY_HAND and (key is None or group == "logging"):
            if meant := slip_for(name, (other for other, key in KEYS.items() if key.group == group)):
                yield finding("misspelt-key", path, entry.line, f"{name} looks like a slip for {meant}.")
            continue
        if _is_unread(setup, group):
            if group not in unread:
                yield finding(
                    "ignored-text", path, entry.line, f"WRF takes none of these keys from &{group}."
                )
            unread.add(group)
        elif key is None:
            yield from _unknown(setup, entry, unchecked)
        elif key.group != group:
            yield finding("unknown-key", path, entry.line, f"{name} belongs in &{key.group}, not &{group}.")
        else:
            yield from _values(setup, entry, key)
    # Output shows that WRF has read the namelist, and so took every key.
    if unchecked and not setup.has_file("wrfout"):
        yield finding(
            "keys-unchecked", path, None, f"these keys were not checked: {listing(unchecked, 200)}."
        )


def quilting(setup: Setup) -> Iterator[Finding]:
    """The one group that WRF does not fill with defaults is there."""
    if "namelist_quilt" not in setup.namelist.groups and not setup.has_file("wrfout"):
        yield finding("no-quilt-group", setup.namelist.path, None, "there is no group &namelist_quilt.")


def release(setup: Setup) -> Iterator[Finding]:
    """Say which releases the namelist suits, where the release is not known."""
    if not setup.build.release and not setup.build.registry:
        problem = f"the release is not known. The keys suit {span(setup.releases)} best."
        yield from setup.report("release-unknown", "", problem)


CHECKS = (keys, quilting, release)
