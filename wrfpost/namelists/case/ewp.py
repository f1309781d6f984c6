"""The build that runs EWP, and the guard that keeps stock WRF from running its namelists."""

import re
from dataclasses import dataclass, replace
from typing import Any

from wrfpost.core.errors import WrfpostError, listing, suggest
from wrfpost.core.schemes import EWP, SCHEMES, STOCK_SWITCH
from wrfpost.namelists.build import Build
from wrfpost.namelists.case.settings import Case, Ewp
from wrfpost.namelists.known import FIELDS, never_stock, releases_with
from wrfpost.namelists.releases import Release
from wrfpost.readers.registry import Key, Registry, kind_of

_STOCK_PACKAGES = ("no_windfarm", *(scheme.package for scheme in SCHEMES.values()))


@dataclass(frozen=True)
class EwpBuild:
    """A build with an EWP of its own, and each of its keys with the value that an EWP namelist gives it."""

    build: Build
    keys: dict[str, tuple[Key, Any]]
    power_variable: str
    power_follows_curve: bool


def _option(ewp: Ewp, registry: Registry | None, schemes: list[str]) -> int:
    option = ewp.option
    if registry:
        added = {n: name for n, name in registry.farm_options.items() if name not in _STOCK_PACKAGES}
        named = [n for n, name in added.items() if "ewp" in name.lower()]
        option = option or (named[0] if len(named) == 1 else None)
        if option not in added:
            found = listing(f"{n} ({name})" for n, name in registry.farm_options.items())
            cause = (
                f"windfarm_opt = {option} is no scheme that a patch added" if option else "none is named EWP"
            )
            raise WrfpostError(
                f"ewp: the build's Registry has the options {found}, and {cause}. "
                "Name the patched build's source, and give its option for EWP. "
                "For wrfpost's own EWP, remove the ewp block."
            )
    if option is None:
        raise WrfpostError(
            "ewp: give option, the build's windfarm_opt for EWP, or registry, its source folder. "
            "For wrfpost's own EWP, remove the ewp block."
        )
    for other in (SCHEMES[name] for name in schemes):
        if other.switch == STOCK_SWITCH and other.option == option:
            raise WrfpostError(
                f"ewp: option {option} is {other.label}'s too. One build cannot run both with it."
            )
    return option


def _stops_stock(name: str, key: Key, stock: Registry | None) -> bool:
    """Whether stock WRF is sure to stop at a key. That wrfpost does not know the key proves nothing."""
    lacking = never_stock(name) or bool(stock and name not in stock.keys and not releases_with(name))
    return key.group == "physics" and lacking


def _keys(ewp: Ewp, registry: Registry | None, stock: Registry | None) -> dict[str, tuple[Key, Any]]:
    keys = {}
    for size, given in (("one", ewp.keys), ("domains", ewp.domain_keys)):
        for name, value in given.items():
            if (
                not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name)
                or releases_with(name)
                or (stock and name in stock.keys)
            ):
                raise WrfpostError(
                    f"ewp: '{name}' is no key that a patch adds. Put stock keys under namelist."
                )
            if registry and name not in registry.keys:
                raise WrfpostError(f"ewp: the Registry has no key '{name}'. {suggest(name, registry.keys)}")
            stated = Key("physics", kind_of(value), size, None)
            keys[name] = (registry.keys[name] if registry else stated, value)
    if not any(_stops_stock(name, key, stock) for name, (key, _) in keys.items()):
        for name, key in registry.keys.items() if registry else ():
            if _stops_stock(name, key, stock):
                return keys | {name: (key, key.default)}
        raise WrfpostError(
            "ewp: stock WRF might accept this namelist, and run it without turbines and without a word. "
            "It needs a &physics key that stock WRF is sure to lack. Give one with 'ewp' or a leading "
            "'windfarm' in its name, under keys or domain_keys; or set registry, outside ewp, to the source "
            "folder of the unpatched release, which shows what the patch added. "
            "If it added no key, add 'rconfig integer ewp_build namelist,physics 1 1' to its Registry, "
            "and rebuild."
        )
    return keys


def _check_own_ewp(case: Case, named: Build) -> None:
    """Refuse keys of wrfpost's EWP that would be dropped, and a source tree that lacks the scheme."""
    used = EWP.name in case.experiment.schemes and case.ewp is None
    physics = case.namelist.get("physics")
    given = [*case.namelist, *(physics if isinstance(physics, dict) else ())]
    for name in given:
        if str(name).lower() in EWP.namelist_keys and not used:
            raise WrfpostError(
                f"namelist: {name} tunes wrfpost's EWP, which no run here uses. "
                "Remove it, or name ewp under experiment > schemes and give no ewp block."
            )
    if used and named.registry and EWP.switch not in named.registry.keys:
        raise WrfpostError(
            "registry: that source has no EWP. Add it with `wrfpost patch`, and build WRF again. "
            "For a build of DTU's code, describe it under ewp."
        )


def ewp_build(case: Case, source: Build, stock: Build, release: Release) -> EwpBuild | None:
    """Check what a case says of EWP. None unless it runs the EWP of a build that it describes.

    `source` and `stock` are the builds read from `ewp > registry` and from `registry`, if any.
    """
    _check_own_ewp(case, stock)
    ewp = case.ewp
    if ewp is None or EWP.name not in case.experiment.schemes:
        return None
    if source.release and source.release != release:
        raise WrfpostError(f"ewp: that build is WRF {source.release}, but wrf is {release}. Correct wrf.")
    if stock.registry and not stock.release:
        raise WrfpostError("registry: it does not show its release. Name a whole source folder of WRF.")
    registry = source.registry
    power = ewp.power_variable
    option = _option(ewp, registry, list(case.experiment.schemes))
    keys = _keys(ewp, registry, stock.registry)
    if registry and registry.fields.get(power) != 2:
        raise WrfpostError(f"ewp: the build has no 2-D field '{power}'. {suggest(power, registry.fields)}")
    fields = () if power in FIELDS else (power,)
    build = replace(source, release=release, ewp_option=option, extra_keys=tuple(keys), extra_fields=fields)
    return EwpBuild(build, keys, power, ewp.power_follows_curve)
