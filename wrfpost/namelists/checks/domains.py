"""Checks of the nests, the levels, and the physics that domains must share."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from wrfpost.namelists.findings import Finding, label
from wrfpost.namelists.releases import RELEASES, Release
from wrfpost.namelists.setup import MAX_DOMAINS, Setup, Undecidable

AXES = (("e_we", "i_parent_start", "nproc_x"), ("e_sn", "j_parent_start", "nproc_y"))
SPACING_DERIVED = Release(4, 2)  # from here a nest's dx follows from d01's
SPACING_TOLERANCE = 1e-5
LEAST_PATCH = 10  # cells each way for an MPI rank
_LEAST_MARGIN = 5
_SHARED_PHYSICS = ("sf_sfclay_physics", "sf_surface_physics", "ra_lw_physics", "ra_sw_physics")
_SHARED_OR_OFF = ("bl_pbl_physics", "cu_physics", "gwd_opt")
_OVERRIDDEN = ("mp_physics", "sf_urban_physics")  # WRF takes the last domain's
_PBL_WITH_SCALARS = {5: "MYNN", 6: "MYNN", 16: "E-epsilon"}
_SCALE_HEIGHT = 287 * 290 / 9.81  # m, of the atmosphere at 290 K in which real.exe spaces its levels
_MOST_LEVELS = 1001


def differ(ours: Any, theirs: Any) -> bool:
    """Whether two numbers differ by more than WRF lets pass."""
    numbers = all(type(value) in (int, float) for value in (ours, theirs))
    return numbers and abs(ours - theirs) > SPACING_TOLERANCE * abs(ours)


def tree(setup: Setup) -> Iterator[Finding]:
    """Every nest has an earlier domain for its parent."""
    if not 1 <= setup.value("max_dom") <= MAX_DOMAINS:
        yield from setup.report("domain-count", "max_dom", f"max_dom is {setup.value('max_dom')}.")
    if setup.value("dx") <= 0:
        yield from setup.report("bad-value", "dx", "dx must be above zero.")
    for domain in setup.domains[1:]:
        if (number := setup.stated("grid_id", domain)) not in (None, domain):
            yield from setup.report("odd-value", "grid_id", f"the grid_id of {label(domain)} is {number}.")
        if not 1 <= (parent := setup.value("parent_id", domain)) < domain:
            problem = f"the parent_id of {label(domain)} is {parent}, which is no earlier domain."
            yield from setup.report("nest-geometry", "parent_id", problem)
        for key in ("parent_grid_ratio", "parent_time_step_ratio"):
            if setup.value(key, domain) < 1:
                yield from setup.report("nest-geometry", key, f"{key} of {label(domain)} is below 1.")


def extents(setup: Setup) -> Iterator[Finding]:
    """Each nest covers whole cells of its parent, and lies well inside it."""
    for domain in setup.domains:
        parents, ratio = setup.lineage(domain)[1:], max(setup.value("parent_grid_ratio", domain), 1)
        for size, start, _ in AXES:
            cells, first = setup.value(size, domain) - 1, setup.value(start, domain)
            if cells % ratio:
                problem = f"{size} - 1 of {label(domain)} is {cells}, no multiple of its ratio of {ratio}."
                yield from setup.report("nest-geometry", size, problem)
            elif parents:
                margin = min(first - 1, setup.value(size, parents[0]) - first - cells // ratio)
                if margin < 0:
                    problem = f"{label(domain)} reaches beyond its parent, by {start} and {size}."
                    yield from setup.report("nest-geometry", start, problem)
                elif margin < _LEAST_MARGIN:
                    problem = f"{label(domain)} leaves {margin} cells of its parent, by {start} and {size}."
                    yield from setup.report("nest-margin", start, problem)


def nests(setup: Setup) -> Iterator[Finding]:
    """Each nest has an odd ratio, the spacing that follows from it, and input of its own."""
    for domain in setup.domains[1:]:
        ratio = setup.value("parent_grid_ratio", domain)
        if ratio % 2 == 0 and (setup.is_real or setup.value("feedback")):
            yield from setup.report(
                "even-ratio", "parent_grid_ratio", f"{label(domain)} has a ratio of {ratio}."
            )
        for key in ("dx", "dy"):
            given, wanted = setup.value(key, domain), setup.value(key) * setup.dx(domain) / setup.dx(1)
            if abs(given - wanted) > SPACING_TOLERANCE * wanted:
                problem = f"{key} of {label(domain)} is {given}, not {wanted:.7g}."
                yield from setup.report("nest-spacing", key, problem, when=lambda r: r < SPACING_DERIVED)
        if setup.is_real and not setup.value("input_from_file", domain):
            yield from setup.report("nest-input", "input_from_file", f"{label(domain)} reads no input file.")


def patches(setup: Setup) -> Iterator[Finding]:
    """Each MPI rank has enough cells, as far as the namelist says how many ranks there are."""
    for domain in setup.domains:
        for size, _, key in AXES:
            ranks = max(setup.value(key), 1)
            if (setup.is_real or ranks > 1) and (cells := setup.value(size, domain) // ranks) < LEAST_PATCH:
                key = key if ranks > 1 else size
                problem = f"{key} leaves {cells} cells for each rank on {label(domain)}."
                yield from setup.report("small-patches", key, problem, when=lambda r: r >= Release(4, 0))


def levels(setup: Setup) -> Iterator[Finding]:
    """eta_levels fall from 1 to 0, and serve every domain."""
    if setup.value("vert_refine_method", setup.domains[-1]):
        return
    count, given = setup.value("e_vert"), len(setup.namelist.values("eta_levels"))
    if any(setup.value("e_vert", domain) != count for domain in setup.domains):
        yield from setup.report("eta-levels", "e_vert", "e_vert differs between the domains.")
    eta = [setup.value("eta_levels", n + 1) for n in range(min(given, max(count, 0)))]
    if not eta or eta[0] == -1:
        return
    eta = eta[::-1] if eta[0] < eta[-1] else eta
    if len(eta) < count:
        yield from setup.report(
            "eta-levels", "eta_levels", f"there are {given} eta_levels, but e_vert is {count}."
        )
    elif (eta[0], eta[-1]) != (1, 0):
        problem = f"the first {count} eta_levels run from {eta[0]:g} to {eta[-1]:g}."
        yield from setup.report("eta-levels", "eta_levels", problem)
    elif rise := next(((a, b) for a, b in pairwise(eta) if b >= a), None):
        yield from setup.report(
            "eta-levels", "eta_levels", f"in eta_levels, {rise[1]:g} follows {rise[0]:g}."
        )


def _top_layer(setup: Setup) -> float | None:
    """The thickness in m of the equal layers with which real.exe's own levels end; None if they fall short.

    The layers grow from dzbot, at a rate that goes from dzstretch_s to dzstretch_u as they near half of
    max_dz, until equal layers would be thinner. Heights are those of an isothermal atmosphere.
    """
    top = _SCALE_HEIGHT * math.log(100_000 / setup.value("p_top_requested"))
    thickness = setup.value("dzbot")
    height = thickness
    for layers_left in range(setup.value("e_vert") - 2, 0, -1):
        lowness = max(1 - 2 * thickness / setup.value("max_dz"), 0)
        thickness *= lowness * setup.value("dzstretch_s") + (1 - lowness) * setup.value("dzstretch_u")
        if (equal := (top - height) / layers_left) < thickness:
            return equal
        height += thickness
    return None


def automatic_levels(setup: Setup) -> Iterator[Finding]:
    """Where real.exe chooses the levels, there are enough of them to reach the model's top."""
    keys = ("dzbot", "dzstretch_s", "dzstretch_u", "max_dz", "p_top_requested", "e_vert")
    if not setup.is_real or setup.value("eta_levels") != -1 or setup.value("auto_levels_opt") != 2:
        return
    if min(setup.value(key) for key in keys) <= 0 or setup.value("e_vert") > _MOST_LEVELS:
        return
    layer = _top_layer(setup)
    if layer is None or layer > 1.5 * setup.value("max_dz"):
        count = setup.value("e_vert")
        outcome = "do not reach the model's top" if layer is None else f"end in layers of {layer:.0f} m"
        problem = f"{count} levels, from a first layer of {setup.value('dzbot'):g} m, {outcome}."
        yield from setup.report("too-few-levels", "e_vert", problem, when=lambda r: r >= Release(4, 0))


def physics(setup: Setup) -> Iterator[Finding]:
    """The domains share their physics."""
    for key in (*_SHARED_PHYSICS, *_SHARED_OR_OFF, *_OVERRIDDEN):
        try:
            used = [setup.value(key, domain) for domain in setup.domains]
        except Undecidable:
            continue
        if set(used) - {used[0], *([0] if key in _SHARED_OR_OFF else [])}:
            code = "microphysics-overridden" if key in _OVERRIDDEN else "physics-mismatch"
            since = Release(4, 3) if key == "gwd_opt" else RELEASES[0]
            yield from setup.report(code, key, f"{key} is {', '.join(map(str, used))}.", when=since.__le__)
    without = [domain for domain in setup.domains if setup.value("bl_pbl_physics", domain) == 0]
    if without and (outer := setup.value("bl_pbl_physics")) in _PBL_WITH_SCALARS:
        name = _PBL_WITH_SCALARS[outer]
        problem = f"d01 has {name}, which allows no nest without a PBL scheme, as {label(*without)}."
        yield from setup.report(
            "physics-mismatch", "bl_pbl_physics", problem, when=lambda r: r >= Release(4, 3, 2)
        )


CHECKS = (tree, extents, nests, patches, levels, automatic_levels, physics)
