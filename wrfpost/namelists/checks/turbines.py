"""Checks of the turbines against the domains that run them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from wrfpost.core.errors import WrfpostError
from wrfpost.core.grid import Grid, nearest
from wrfpost.core.schemes import MAV, SCHEMES
from wrfpost.core.turbine import Turbine
from wrfpost.namelists.checks.turbine_files import LayoutFile, check_layout, check_table
from wrfpost.namelists.findings import Finding, finding, label
from wrfpost.namelists.geometry import PROJECTIONS, header_grid, wps_domains
from wrfpost.namelists.levels import eta_heights, pressure_at
from wrfpost.namelists.setup import Setup, Undecidable, fits
from wrfpost.readers.turbine_files import table_name

_LEAST_ROTOR_LEVELS = 3


def _grid(setup: Setup, domain: int) -> Grid | None:
    """From the files that WRF reads or wrote, or else from namelist.wps."""
    for file in setup.inputs:
        if file.domain == domain and (grid := header_grid(file.attributes)):
            return grid
    try:
        return wps_domains(setup.wps, domain).grids()[-1] if setup.wps else None
    except WrfpostError:
        return None  # the check of namelist.wps says why


def _unplaceable(setup: Setup) -> str | None:
    """The kind of grid, if it is one on which WRF cannot place latitudes and longitudes."""
    for file in setup.inputs:
        if (code := file.attributes.get("MAP_PROJ", 1)) not in PROJECTIONS.values():
            return f"MAP_PROJ = {code}"
    for name in setup.wps.values("map_proj")[:1] if setup.wps else []:
        if str(name).lower() not in PROJECTIONS:
            return f"map_proj = '{name}'"
    return "an ideal_case" if setup.value("ideal_case") and not setup.is_real else None


def _cells_from_edge(setup: Setup, layout: LayoutFile, domain: int) -> np.ndarray | None:
    """How far inside a domain each turbine lies, negative outside it; None if nothing places the domain."""
    first, second = np.array(layout.rows)[:, :2].T
    if layout.by_index:
        i = first - 1
        j = second - 1
        nx = setup.value("e_we", domain) - 1
        ny = setup.value("e_sn", domain) - 1
    elif grid := _grid(setup, domain):
        j, i = (nearest(np.nan_to_num(index, nan=-1).clip(-1, 1e9)) for index in grid.index(first, second))
        ny, nx = grid.shape
    else:
        return None
    return np.min([i, j, nx - 1 - i, ny - 1 - j], axis=0)


def _served_beside(setup: Setup, layout: LayoutFile, domain: int, domains: list[int]) -> np.ndarray:
    """Which turbines lie well inside a nest beside this one, neither its parent nor its child."""
    served = np.zeros(len(layout.rows), bool)
    for other in domains if layout.by_latitude else ():
        beside = other not in setup.lineage(domain) and domain not in setup.lineage(other)
        if beside and (from_edge := _cells_from_edge(setup, layout, other)) is not None:
            served |= from_edge >= setup.value("spec_bdy_width")
    return served


def _positions(setup: Setup, layout: LayoutFile, domain: int, domains: list[int]) -> Iterator[Finding]:
    """The turbines that a domain drops, or holds at its edge. All of `domains` read this layout."""
    if layout.by_latitude and (kind := _unplaceable(setup)):
        problem = f"it holds latitudes, but the grid has {kind}."
        yield finding("projection", layout.path, None, problem, domain)
        return
    if (from_edge := _cells_from_edge(setup, layout, domain)) is None:
        problem = "nothing here places the domain on the Earth."
        yield finding("positions-unchecked", layout.path, None, problem)
        return
    zone = setup.value("spec_bdy_width") if setup.is_real or domain > 1 else 0
    outside = from_edge < 0
    own = ~_served_beside(setup, layout, domain, domains)
    for code, where, hit in (
        ("all-turbines-outside", "outside", outside & outside.all()),
        ("turbines-outside", "outside", outside & own & ~outside.all()),
        ("turbines-in-boundary", f"in the {zone} boundary cells of", ~outside & own & (from_edge < zone)),
    ):
        if hit.any():
            problem = f"{hit.sum():,} of {hit.size:,} turbines lie {where} {label(domain)}."
            yield finding(code, layout.path, layout.lines[int(hit.argmax())], problem, domain)


def _mass_heights(setup: Setup) -> np.ndarray | None:
    """Approximate heights in m of the lowest mass levels, where the namelist fixes them."""
    given = setup.namelist.values("eta_levels")[: setup.value("e_vert")]
    if len(given) > 1 and all(eta is not None and fits(eta, "real") for eta in given):
        top = setup.value("p_top_requested") if setup.is_real else float(pressure_at(setup.value("ztop")))
        edges = np.sort(eta_heights(np.clip(np.array(given, float), 0, 1), min(max(top, 1), 100_000)))
    elif not given and setup.is_real and setup.value("dzbot"):
        stretch = np.clip(setup.value("dzstretch_s"), 1, 2)
        edges = np.cumsum(np.r_[0, setup.value("dzbot") * stretch ** np.arange(40)])
    else:
        return None
    return (edges[1:] + edges[:-1]) / 2


def _resolution(setup: Setup, turbines: dict[int, Turbine], domains: list[int]) -> Iterator[Finding]:
    widest = max(turbine.rotor_diameter for turbine in turbines.values())
    for domain in domains:
        if setup.dx(domain) < 5 * widest:
            problem = f"cells of {label(domain)} are {setup.dx(domain) / widest:.1f} rotor diameters wide."
            yield from setup.report("small-cells", "dx", problem, domain)
    if (heights := _mass_heights(setup)) is None:
        return
    key = "eta_levels" if setup.namelist.find("eta_levels") else "e_vert"
    lowest = min(turbine.hub_height for turbine in turbines.values())
    if lowest < heights[0]:
        problem = f"a hub at {lowest:g} m is below the lowest mass level, near {heights[0]:.0f} m."
        yield from setup.report("hub-below-levels", key, problem, *domains)
    count, kind = min(
        (int((abs(heights - t.hub_height) <= t.rotor_diameter / 2).sum()), k) for k, t in turbines.items()
    )
    if count < _LEAST_ROTOR_LEVELS:
        yield from setup.report(
            "coarse-levels", key, f"the rotor of type {kind} spans only {count} of the levels."
        )


def _mav_search(layout: LayoutFile, turbines: dict[int, Turbine]) -> Iterator[Finding]:
    first = turbines.get(int(layout.rows[0][-1]))
    widest = max(turbine.rotor_diameter for turbine in turbines.values())
    if first and first.rotor_diameter < widest:
        problem = f"the first turbine's rotor is {first.rotor_diameter:g} m, and the largest {widest:g} m."
        yield finding("mav-first-turbine", layout.path, layout.lines[0], problem)


def check_tables(layout: LayoutFile) -> tuple[dict[int, Turbine], list[Finding]]:
    """The turbine of each type in a layout, and the findings in their tables."""
    turbines, findings = {}, []
    for kind, line in sorted(layout.types().items()):
        path = layout.path.with_name(table_name(kind))
        if not path.is_file():
            findings.append(finding("table-missing", layout.path, line, f"type {kind} needs {path.name}."))
            continue
        turbine, found = check_table(path)
        findings += found
        if turbine:
            turbines[kind] = turbine
    return turbines, findings


def layouts_in(folder: Path) -> list[Path]:
    """Files that are named like layouts, whether or not WRF would open them."""
    return sorted(p for p in folder.iterdir() if p.name.lower().startswith("windturbines") and p.is_file())


def opened_layouts(setup: Setup) -> dict[Path, list[int]]:
    """The layout files that WRF opens, and the domains that open each."""
    opened: dict[Path, list[int]] = {}
    for domain in setup.domains:
        if name := setup.layout_name(domain):
            opened.setdefault(setup.folder / name, []).append(domain)
    return opened


def present(setup: Setup) -> Iterator[Finding]:
    """The layout that the scheme opens is there, and a layout that is there has a scheme."""
    for path, domains in opened_layouts(setup).items():
        stopping = [domain for domain in domains if not setup.farm_schemes()[domain].silent_without_layout]
        if stopping and not path.is_file():
            problem = f"{path.name} is missing, for the turbines on {label(*stopping)}."
            yield from setup.report("layout-missing", "windfarm_opt", problem, *stopping)
    switched_on = any(setup.value(s.switch, d) for s in SCHEMES.values() for d in setup.domains)
    if not switched_on and (layouts := layouts_in(setup.folder)):
        problem = f"{layouts[0].name} is here, but windfarm_opt is 0 on every domain."
        yield from setup.report("no-turbines", "windfarm_opt", problem)


def turbines(setup: Setup) -> Iterator[Finding]:
    """Each layout that WRF opens can be read, has sound tables, and fits its domains."""
    for path, domains in opened_layouts(setup).items():
        if not path.is_file():
            continue
        layout = check_layout(path)
        types, findings = check_tables(layout)
        yield from (replace(found, domains=tuple(domains)) for found in layout.findings + findings)
        if types and setup.scheme(domains[0]) == MAV.name:
            yield from _mav_search(layout, types)
        try:
            for domain in domains if layout.rows and (layout.by_index or layout.by_latitude) else []:
                yield from _positions(setup, layout, domain, domains)
            if types:
                yield from _resolution(setup, types, domains)
        except Undecidable:
            continue


CHECKS = (present, turbines)
