"""Checks that the options are stated, exist, and go together. Their tables are in data/options.toml."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from wrfpost.core.errors import listing
from wrfpost.namelists.findings import Finding, label
from wrfpost.namelists.known import DATE_PARTS, SCHEME_KEYS
from wrfpost.namelists.releases import DATA, RELEASES, SUITES_ADDED, Release, parse_release
from wrfpost.namelists.setup import Setup, Undecidable

_TABLE = tomllib.loads((DATA / "options.toml").read_text(encoding="utf-8"))
_NESTS_MARKED = Release(4, 0)  # from here WRF sets the nests' boundaries, and the zones, itself
_FILLED_IN = (*SCHEME_KEYS, "diff_opt", "km_opt")  # where -1 stands for no value
_GRID_KEYS = ("e_we", "e_sn", "e_vert", "dx", "dy")
_DATE_KEYS = tuple(f"{which}_{part}" for which in ("start", "end") for part in DATE_PARTS[:4])
_SIDES = {"west": "xs", "east": "xe", "south": "ys", "north": "ye"}
_DIAGNOSTIC_STREAMS = {"p_lev_diags": "auxhist23", "z_lev_diags": "auxhist22"}
_NEEDED_PHYSICS = {
    "ra_lw_physics": "longwave radiation",
    "ra_sw_physics": "shortwave radiation",
    "sf_surface_physics": "land surface",
    "diff_opt": "horizontal mixing",
    "isfflx": "fluxes of heat and moisture from the surface",
}
_COARSEST_LES = 1000.0  # m; coarser grids resolve none of the boundary layer's eddies
_COARSEST_CONVECTION = 12_000.0  # m; coarser grids resolve no convection
_FINEST_CUMULUS = 3000.0  # m; finer grids resolve deep convection
_SCALE_BLIND_CUMULUS = (1, 2, 6, 7, 93, 99)


def required(setup: Setup) -> Iterator[Finding]:
    """The keys that have no default with which WRF runs are stated."""
    for key in ("diff_opt", "km_opt"):
        if setup.value(key) == -1:
            yield from setup.report("missing-key", key, f"{key} is not set in &dynamics.")
    if setup.has_suite:
        return
    for key in SCHEME_KEYS:
        if unset := [domain for domain in setup.domains if setup.stated(key, domain) in (None, -1)]:
            problem = f"{key} is not set for {label(*unset)}, and there is no physics_suite."
            yield from setup.report("missing-key", key, problem, when=lambda r: r >= SUITES_ADDED)


def defaults(setup: Setup) -> Iterator[Finding]:
    """The keys whose defaults suit no real case are stated."""
    keys = [*_GRID_KEYS, *_DATE_KEYS, "interval_seconds"] if setup.is_real else []
    for key in keys:
        if setup.stated(key) is None and not setup.namelist.find(key):
            yield from setup.report("unset-key", key, f"{key} is not set, so it is {setup.value(key):g}.")
    key = "num_metgrid_levels"
    compared = any(file.path.name.startswith(("met_em", "wrfinput", "wrfout")) for file in setup.inputs)
    if setup.is_real and not compared and not setup.namelist.find(key):
        problem = f"{key} is not set, so it is {setup.value(key)}. ERA5 on pressure levels has 38."
        yield from setup.report("unset-key", key, problem)


def _lacks(key: str, value: Any, release: Release) -> bool:
    """Whether a release of stock WRF lacks an option."""

    def changed(change: str) -> list[Release]:
        return [parse_release(when) for when, keys in _TABLE[change].items() if value in keys.get(key, ())]

    too_early = any(release < added for added in changed("added"))
    too_late = any(release >= removed for removed in changed("removed"))
    return value not in _TABLE["values"][key] or too_early or too_late


def _stated_values(setup: Setup, key: str) -> list[Any]:
    """The different values that the file gives the domains, unless they are of the wrong type."""
    with suppress(Undecidable):
        stated = (domain for domain in setup.domains if setup.stated(key, domain) is not None)
        return list(dict.fromkeys(setup.value(key, domain) for domain in stated))
    return []


def existing(setup: Setup) -> Iterator[Finding]:
    """Each option is one that the build has."""
    registry = setup.build.registry
    if setup.value("omlcall"):
        yield from setup.report("unknown-option", "omlcall", "omlcall has given way to sf_ocean_physics.")
    if setup.releases[-1] > RELEASES[-1] and not registry:
        return
    for key in _TABLE["values"]:
        for stated in _stated_values(setup, key):
            value = stated.lower() if isinstance(stated, str) else stated
            patched = registry and value in registry.options.get(key, set()) - set(_TABLE["values"][key])
            if patched or (value == -1 and key in _FILLED_IN):
                continue
            offered = [other for other in _TABLE["values"][key] if not _lacks(key, other, setup.releases[-1])]
            problem = f"{key} = {stated!r} is no option."
            if value not in offered:
                problem += f" There are {listing(offered, 50)}."
            yield from setup.report("unknown-option", key, problem, when=partial(_lacks, key, value))


def ranges(setup: Setup) -> Iterator[Finding]:
    """Each number can be meant as it stands."""
    for key, (least, most, unit) in _TABLE["ranges"].items() if setup.is_real else ():
        for value in _stated_values(setup, key):
            if not least <= value <= most:
                side = f"below {least:g}" if value < least else f"above {most:g}"
                yield from setup.report("odd-value", key, f"{key} is {value:g}, {f'{side} {unit}'.strip()}.")


def _broken(setup: Setup, rule: dict[str, Any], domain: int) -> Iterator[tuple[str, str]]:
    """Each key that breaks a rule on a domain, with words for it."""
    if any(setup.value(key, domain) not in values for key, values in rule["when"].items()):
        return
    cause = " with ".join(f"{key} = {setup.value(key, domain)}" for key in rule["when"])
    for key, values in rule.get("needs", {}).items():
        if (value := setup.value(key, domain)) is not None and value not in values:
            yield key, f"{cause} needs {key} = {' or '.join(map(str, values))}, not {value}."
    for key, values in rule.get("excludes", {}).items():
        if (value := setup.value(key, domain)) in values:
            yield key, f"{cause} does not work with {key} = {value}."


def pairs(setup: Setup) -> Iterator[Finding]:
    """No two options exclude each other."""
    for rule in _TABLE["pairs"]:
        since = parse_release(rule["since"]) if "since" in rule else RELEASES[0]
        code = rule.get("code", "option-conflict")
        for domain in setup.domains:
            with suppress(Undecidable):
                for key, problem in _broken(setup, rule, domain):
                    yield from setup.report(code, key, problem, when=since.__le__)


def diagnostics(setup: Setup) -> Iterator[Finding]:
    """Diagnostics have the output that they are written to."""
    for key, stream in _DIAGNOSTIC_STREAMS.items():
        timed = all(setup.interval(stream, domain) for domain in setup.domains)
        if setup.value(key) == 1 and not (timed and setup.value(f"io_form_{stream}")):
            problem = f"{key} = 1 needs io_form_{stream}, and an {stream}_interval for every domain."
            yield from setup.report("option-conflict", key, problem)
    if setup.value("nwp_diagnostics") and not setup.value("history_interval"):
        problem = "nwp_diagnostics needs the key history_interval itself, and takes none with a unit."
        yield from setup.report("option-conflict", "nwp_diagnostics", problem)


def _conditions(setup: Setup, domain: int, side: str) -> list[str]:
    """The keys that give one side of a domain its boundary condition."""
    keys = [f"periodic_{side[0]}", f"open_{side}", f"symmetric_{side}"]
    keys += ["nested"] if domain > 1 else []
    keys += ["polar"] if side[0] == "y" else []
    in_channel = side[0] == "x" and setup.value("periodic_x", domain)
    keys += [] if in_channel else ["specified"]
    return [key for key in keys if setup.value(key, domain)]


def boundaries(setup: Setup) -> Iterator[Finding]:
    """Each side of each domain has one boundary condition, and the zones fill the boundary's width."""

    def by_hand(release: Release) -> bool:
        return release < _NESTS_MARKED

    for domain in setup.domains:
        conditions = {name: _conditions(setup, domain, side) for name, side in _SIDES.items()}
        if name := next((name for name, keys in conditions.items() if len(keys) != 1), None):
            wanted = "specified" if domain == 1 else "nested"
            has = " and ".join(conditions[name]) or f"no boundary condition, such as {wanted}"
            problem = f"the {name} side of {label(domain)} has {has}."
            key = next(iter(conditions[name]), wanted)
            yield from setup.report("boundaries", key, problem, when=by_hand if domain > 1 else None)
    zones = setup.value("spec_zone") + setup.value("relax_zone")
    if setup.is_real and zones > (width := setup.value("spec_bdy_width")):
        problem = f"spec_zone and relax_zone make {zones} cells, but spec_bdy_width is {width}."
        yield from setup.report("boundaries", "spec_bdy_width", problem, when=by_hand)


def completeness(setup: Setup) -> Iterator[Finding]:
    """A real case has the physics that sets the stability and the mixing, on which wakes depend."""
    if not setup.is_real:
        return
    for key, process in _NEEDED_PHYSICS.items():
        if setup.stated(key) == 0:
            yield from setup.report("physics-off", key, f"{key} = 0 leaves a real case without {process}.")
    if setup.value("diff_opt") > 0 and setup.value("km_opt") == 1 and not setup.value("khdif"):
        problem = "km_opt = 1 with khdif = 0 leaves a real case without horizontal mixing."
        yield from setup.report("physics-off", "km_opt", problem)


def _unsuited(setup: Setup, domain: int) -> Iterator[tuple[str, str]]:
    """Each key whose choice is made for another size of cell, with words for the choice."""
    dx = setup.dx(domain)
    closure = setup.value("km_opt", domain)
    if setup.stated("bl_pbl_physics", domain) == 0 and closure != 5 and dx > _COARSEST_LES:
        yield "bl_pbl_physics", "no PBL scheme"
    if setup.value("bl_pbl_physics", domain) and closure in (2, 3) and dx > _COARSEST_LES:
        yield "km_opt", f"km_opt = {closure}, a closure for resolved eddies, beside a PBL scheme"
    if setup.stated("cu_physics", domain) == 0 and dx > _COARSEST_CONVECTION:
        yield "cu_physics", "no cumulus scheme"
    if setup.value("cu_physics", domain) in _SCALE_BLIND_CUMULUS and dx < _FINEST_CUMULUS:
        yield "cu_physics", "a cumulus scheme that does not yield to resolved convection"
    if not setup.value("non_hydrostatic", domain) and dx < _COARSEST_CONVECTION:
        yield "non_hydrostatic", "hydrostatic dynamics"


def scales(setup: Setup) -> Iterator[Finding]:
    """In a real case, each domain has the physics that its cells call for."""
    for domain in setup.domains if setup.is_real else ():
        for key, choice in _unsuited(setup, domain):
            problem = f"{label(domain)} has {choice}, on cells of {setup.dx(domain):,.0f} m."
            yield from setup.report("physics-scale", key, problem, domain)


CHECKS = (required, defaults, existing, ranges, pairs, diagnostics, boundaries, completeness, scales)
