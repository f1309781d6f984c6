"""Checks that the wind-farm scheme is on, and has the physics that it needs."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations

from wrfpost.core.schemes import EWP, FITCH, MAV, PATCH_KEYS, STOCK_SWITCH
from wrfpost.namelists.findings import Finding, label
from wrfpost.namelists.releases import INDUCTION_ADDED, TKE_FIXED, Release, span
from wrfpost.namelists.setup import Setup

_STORM_THRUST_FIXED = Release(4, 5, 2)
_UNSAFE_WAKE_MODELS = (3, 5, 6, 7)  # MAV's geometric model, alone or in an ensemble
_MYNN3_MERGED = Release(4, 5)


def _precedes(first: Release, release: Release) -> bool:
    return release < first


def option(setup: Setup) -> Iterator[Finding]:
    """windfarm_opt names a scheme that the build has."""
    for domain in setup.domains:
        chosen = setup.value("windfarm_opt", domain)
        problem = f"windfarm_opt = {chosen} on {label(domain)} is no scheme"
        scheme = setup.parameterization(domain)
        if chosen and not scheme:
            build = "this build" if setup.build.registry else f"stock {span(setup.releases)}"
            yield from setup.report("unknown-scheme", "windfarm_opt", f"{problem} of {build}.", domain)
        elif chosen and scheme and not setup.build.registry:
            too_old = partial(_precedes, scheme.since)
            yield from setup.report("unknown-scheme", "windfarm_opt", f"{problem}.", domain, when=too_old)


def patch(setup: Setup) -> Iterator[Finding]:
    """A namelist with the keys of wrfpost's EWP goes to a build that has them."""
    stated = [key for key in PATCH_KEYS if setup.namelist.find(key) and key not in setup.build.extra_keys]
    if not stated:
        return
    key = stated[0]
    registry = setup.build.registry
    known = registry.keys if registry else setup.listed.get("physics")
    if setup.releases[-1] < EWP.since:
        yield from setup.report("ewp-not-built", key, f"{span(setup.releases)} is too old for {key}.")
    elif known and key not in known:
        build = "this source of WRF" if registry else "the build that wrote namelist.output"
        yield from setup.report("ewp-not-built", key, f"{build} does not have {key}.")
    elif not known and not setup.has_file("wrfout"):
        yield from setup.report("ewp-needs-patch", key, f"{key} is a key of wrfpost's EWP.")


def ewp(setup: Setup) -> Iterator[Finding]:
    """wrfpost's EWP is the only scheme of its domain, and has settings that it takes."""
    for domain in setup.domains:
        switch = setup.value(EWP.switch, domain)
        if not switch or EWP.switch in setup.build.extra_keys:
            continue
        width = setup.value("windfarm_ewp_width", domain)
        pbl = setup.value("bl_pbl_physics", domain)
        faults = {
            EWP.switch: (switch != EWP.option, switch),
            STOCK_SWITCH: (setup.value(STOCK_SWITCH, domain) != 0, setup.value(STOCK_SWITCH, domain)),
            "windfarm_ewp_width": (width <= 0, width),
            "bl_pbl_physics": (pbl not in EWP.boundary_layers, pbl),
        }
        for key, (is_wrong, value) in faults.items():
            if is_wrong:
                problem = f"{label(domain)} asks for EWP, with {key} = {value}."
                yield from setup.report("ewp-setting", key, problem, domain)


def mav(setup: Setup) -> Iterator[Finding]:
    """MAV opens a layout, has methods that exist, and starts after Fitch."""
    for domain in setup.farm_domains(MAV.name):
        name = setup.layout_name(domain)
        if name is None:
            problem = (
                f"MAV on {label(domain)} opens no layout with windfarm_ij = {setup.value('windfarm_ij')}."
            )
            yield from setup.report("mav-no-layout", "windfarm_opt", problem, domain)
        elif not (setup.folder / name).is_file():
            problem = f"MAV on {label(domain)} reads {name}, which is missing."
            yield from setup.report("mav-no-layout", "windfarm_ij", problem, domain)
        elif "-xy" in name and setup.is_real:
            yield from setup.report("mav-relative-layout", "windfarm_ij", f"a real case uses {name}.", domain)
        for key, most in (("windfarm_wake_model", 7), ("windfarm_overlap_method", 4)):
            if (method := setup.value(key, domain)) is not None and not 1 <= method <= most:
                yield from setup.report("mav-option", key, f"{key} is {method} on {label(domain)}.", domain)
        if (model := setup.value("windfarm_wake_model", domain)) in _UNSAFE_WAKE_MODELS:
            problem = f"windfarm_wake_model = {model} on {label(domain)} uses MAV's geometric model."
            yield from setup.report("mav-unsafe-model", "windfarm_wake_model", problem, domain)
    order = sorted(setup.farm_domains(FITCH.name, MAV.name), key=lambda d: (str(setup.date("start", d)), d))
    if order and setup.scheme(order[0]) == MAV.name and setup.farm_domains(FITCH.name):
        problem = f"MAV starts on {label(order[0])} before Fitch does."
        yield from setup.report("mav-before-fitch", "windfarm_opt", problem)


def boundary_layer(setup: Setup) -> Iterator[Finding]:
    """The turbines act through MYNN, at every step."""
    key = "bl_pbl_physics"
    for domain, scheme in setup.farm_schemes().items():
        pbl = setup.value(key, domain)
        problem = f"{label(domain)} has turbines and {key} = {pbl}."
        if pbl == 0:
            yield from setup.report("no-pbl", key, problem, domain)
        elif pbl == 6:
            yield from setup.report("not-mynn", key, problem, domain, when=lambda r: r >= _MYNN3_MERGED)
        elif scheme.adds_tke and pbl not in scheme.boundary_layers:
            yield from setup.report("not-mynn", key, problem, domain)
        if setup.value("bldt", domain) * 60 > setup.time_step(domain):
            problem = (
                f"the PBL scheme of {label(domain)} runs only every {setup.value('bldt', domain):g} min."
            )
            yield from setup.report("stale-power", "bldt", problem, domain)


def turbulence(setup: Setup) -> Iterator[Finding]:
    """The TKE that turbines add is carried downwind, and its amount is stated."""
    domains = [domain for domain, scheme in setup.farm_schemes().items() if scheme.adds_tke]
    key = "windfarm_tke_factor"
    if still := [domain for domain in domains if not setup.value("bl_mynn_tkeadvect", domain)]:
        problem = f"TKE advection is off on {label(*still)}, with turbines."
        yield from setup.report("tke-not-advected", "bl_mynn_tkeadvect", problem, *still)
    if domains and setup.stated(key) is None:
        problem = f"{key} is not stated."
        yield from setup.report("tke-factor-unstated", "windfarm_opt", problem, when=lambda r: r >= TKE_FIXED)
    elif domains and not 0 <= setup.value(key) <= 1:
        yield from setup.report("tke-factor", key, f"{key} is {setup.value(key):g}.", *domains)


def fitch_release(setup: Setup) -> Iterator[Finding]:
    """What some releases of Fitch do wrongly, or otherwise than the rest."""
    if not (domains := setup.farm_domains(FITCH.name)):
        return
    key = "windfarm_opt"
    problem = "Fitch has the TKE advection bug of the releases before 4.2.1."
    yield from setup.report("tke-bug", key, problem, *domains, when=lambda r: r < TKE_FIXED)
    problem = "only the first MPI rank knows Fitch's thrust above cut-out."
    yield from setup.report("storm-thrust", key, problem, when=lambda r: r < _STORM_THRUST_FIXED)
    if setup.stated("windfarm_induction") is None:
        problem = "Fitch's induction correction is on by default."
        yield from setup.report("induction", key, problem, when=lambda r: r >= INDUCTION_ADDED)


def cells(setup: Setup) -> Iterator[Finding]:
    """The cells are square."""
    dx = setup.value("dx")
    dy = setup.value("dy")
    if (domains := setup.farm_domains(FITCH.name)) and abs(dx - dy) > 0.001 * abs(dx):
        yield from setup.report("oblong-cells", "dy", f"dx is {dx:g} m, but dy is {dy:g} m.", *domains)


def tiles(setup: Setup) -> Iterator[Finding]:
    """Each MPI rank has one tile. wrfpost's EWP works with any number."""
    domains = [domain for domain, scheme in setup.farm_schemes().items() if scheme != EWP]
    for key in ("numtiles", "numtiles_x", "numtiles_y"):
        if (setup.value(key) or 0) > 1 and domains:
            yield from setup.report("tiles", key, f"{key} is {setup.value(key)}.", *domains)


def _overlap(setup: Setup, one: int, other: int) -> bool:
    """Whether two nests of one parent share more than the cells of their boundary zones."""
    zones = sum(setup.value("spec_bdy_width") / setup.value("parent_grid_ratio", d) for d in (one, other))
    for start, size in (("i_parent_start", "e_we"), ("j_parent_start", "e_sn")):
        starts = {d: setup.value(start, d) for d in (one, other)}
        ends = [starts[d] + (setup.value(size, d) - 1) / setup.value("parent_grid_ratio", d) for d in starts]
        if min(ends) - max(starts.values()) <= zones:
            return False
    return True


def siblings(setup: Setup) -> Iterator[Finding]:
    """Nests that lie on one another stay independent, and a nest without turbines stays free of wakes."""
    farms, feedback = setup.farm_domains(), setup.value("feedback")
    for pair in combinations(setup.domains[1:], 2):
        same_parent = setup.lineage(pair[0])[1] == setup.lineage(pair[1])[1]
        if feedback and same_parent and set(pair) & set(farms) and _overlap(setup, *pair):
            problem = f"{label(pair[0])} and {label(pair[1])} overlap, one has turbines, and feedback is on."
            yield from setup.report("feedback-siblings", "feedback", problem, *pair)
    for domain in setup.domains:
        if domain not in farms and (waked := [d for d in setup.lineage(domain) if d in farms]):
            problem = f"{label(domain)} has no turbines, but lies inside {label(waked[0])}, which has."
            yield from setup.report("reference-waked", "windfarm_opt", problem, domain)


def indices(setup: Setup) -> Iterator[Finding]:
    """Cell indices serve one grid only."""
    domains = [d for d in setup.farm_domains() if setup.layout_name(d) == "windturbines-ij.txt"]
    keys = ("parent_grid_ratio", "i_parent_start", "j_parent_start")
    if len({(*setup.lineage(d)[1:], *(setup.value(key, d) for key in keys)) for d in domains}) > 1:
        problem = f"windturbines-ij.txt serves {label(*domains)}, which are different grids."
        yield from setup.report("shared-indices", "windfarm_ij", problem, *domains)


CHECKS = (option, patch, ewp, mav, boundary_layer, turbulence, fitch_release, cells, tiles, siblings, indices)
