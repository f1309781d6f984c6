"""Which fields the study needs from each run, given what the runs hold."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wrfpost.analysis.power.fleet import Fleet
from wrfpost.core.errors import WrfpostError
from wrfpost.extraction.fields import FieldSet
from wrfpost.readers.wrf.variables import FLUXES, JET_FIELDS, field
from wrfpost.workflows.study.inputs.context import Cell, Setup
from wrfpost.workflows.study.inputs.runs import StudyRun

Key = tuple[str, str]
"""What an extract is, and which of that kind: mostly the farm run it serves. Equal ones are made once."""
Needs = dict[tuple[str, str], dict[Key, FieldSet]]
"""By case and run."""

WIND, TKE, STABILITY, JETS = ("wind", ""), ("tke", ""), ("stability", ""), ("jets", "")
SITES, CENTRE, OBSERVED = ("sites", ""), ("sites", "centre"), ("sites", "observed")
POWER = ("power", "")
OPTIONAL = {
    "tke": "Added TKE",
    "surface": "Surface changes",
    "stability": "Stability maps",
    "jets": "Jet maps",
    "section": "The vertical section",
}

_SURFACE = ("T2", "HFX", "PBLH")
_ON_EDGE = 10.0  # m from a cell's edge, within which WRF's single precision may choose either side


def edge_options(setup: Setup, fleet: Fleet) -> list[tuple[int, Cell]]:
    """The other cells in which WRF may have put turbines."""
    options = fleet.possible_cells(min(_ON_EDGE / setup.grid.dx, 0.25))
    return [(turbine, cell) for turbine, cell in options if setup.grid.contains(*cell)]


def _turbine_fields(setup: Setup, run: StudyRun, fleet: Fleet, *names: str) -> FieldSet:
    cells = np.unique([*fleet.cell, *(cell for _, cell in edge_options(setup, fleet))], axis=0)
    heights = tuple(sorted({*fleet.hub_height.tolist(), setup.hub_height}))
    return FieldSet(names, heights, run.cells(cells), power_variable=run.power_variable or "POWER")


def _at_hub(setup: Setup, *names: str) -> FieldSet:
    level = setup.study.hub_level
    return FieldSet(names, level=level) if level else FieldSet(names, (setup.hub_height,))


def _held(setup: Setup, names: Sequence[str]) -> list[str]:
    """Those of the fields that the reference has in every case."""
    return [name for name in names if not setup.lacking([setup.study.reference], field(name).needs)]


def obukhov_field(setup: Setup) -> str | None:
    """The field that gives 1/L: the one asked for, or else the other, or None."""
    names = ["inverse_obukhov_length", "RMOL"][:: -1 if setup.study.stability.source == "rmol" else 1]
    held = _held(setup, names)
    if held[:1] != names[:1]:
        lack = setup.lacking([setup.study.reference], field(names[0]).needs)
        if held:
            setup.skip(
                f"The Obukhov length is taken from {'RMOL' if held[0] == 'RMOL' else 'the fluxes'}, as "
                f"{lack}."
            )
        else:
            lack = setup.lacking([setup.study.reference], (*FLUXES, "RMOL"))
            setup.skip(f"Stability classes, and all results by class: {lack}.")
    return held[0] if held else None


def jets_in_reach(setup: Setup) -> bool:
    top, wanted = (
        min(run.indexed.survey.top for run in setup.each_case(setup.study.reference)),
        setup.study.jets.top_m,
    )
    if top < 1.03 * wanted:
        setup.skip(
            f"Low-level jets: the stored levels of {setup.study.reference} end at {top:.0f} m, short of the "
            f"{wanted:g} m that are searched. A lower `jets: {{top_m: ...}}` would do."
        )
    return top >= 1.03 * wanted


def _column_fields(setup: Setup, run: StudyRun, cells: Sequence[Cell], top: float = 0) -> FieldSet:
    at_hub = _held(
        setup, ["wind_speed", "wind_direction", "tke", "pblh", *filter(None, [obukhov_field(setup)])]
    )
    on_levels = _held(
        setup,
        [f"level_{n}" for n in ("height", "wind_speed", "wind_direction", "tke", "potential_temperature")],
    )
    levels = run.indexed.survey.levels_to(max(setup.study.jets.top_m, setup.rotor[1], top))
    return replace(_at_hub(setup, *at_hub, *on_levels), cells=run.cells(np.array(cells)), levels=levels)


def surface_fields(setup: Setup, name: str) -> tuple[str, ...]:
    """The 2-D fields whose change is mapped for a run."""
    if "surface" in setup.study.skip:
        return ()
    pair = [setup.study.reference, name]
    wanted = tuple(dict.fromkeys(f.upper() for f in setup.study.surface_fields or _SURFACE))
    if lack := setup.lacking(list(setup.study.runs), wanted):
        setup.skip(f"Wake-induced changes at the surface: {lack}.")
    return tuple(variable for variable in wanted if not setup.lacking(pair, (variable,)))


def _reference_needs(setup: Setup, run: StudyRun) -> dict[Key, FieldSet]:
    study = setup.study
    needs = {WIND: _at_hub(setup, "wind_speed"), CENTRE: _column_fields(setup, run, [setup.centre])}
    needs[SITES] = _column_fields(setup, run, list(setup.sites.values()))
    if run.power_variable:
        needs[POWER] = FieldSet(("total_power",), power_variable=run.power_variable)
    if obukhov := obukhov_field(setup):
        needs[STABILITY] = FieldSet((obukhov,))
    if jets_in_reach(setup) and "jet_maps" not in study.skip:
        needs[JETS] = FieldSet(JET_FIELDS, jet_top=study.jets.top_m)
    for name, fleet in setup.fleets.items():
        names = _held(setup, ["wind_speed", "wind_direction", "tke", "pblh"])
        needs["turbines", name] = _turbine_fields(setup, run, fleet, *names)
    return needs


def _check_reach(setup: Setup, run: StudyRun) -> None:
    if lack := setup.lacking([run.name], field("wind_speed").needs):
        raise WrfpostError(
            f"{run.run.label}: the wind at hub height cannot be had, as {lack}. Keep them in the output."
        )
    fleets = [setup.fleets[run.name]] if run.name in setup.fleets else setup.fleets.values()
    highest, top = (
        max(setup.hub_height, *(fleet.hub_height.max() for fleet in fleets)),
        run.indexed.survey.top,
    )
    if highest > top:
        raise WrfpostError(
            f"{run.run.label}: the hub height of {highest:g} m is above the highest stored level, at "
            f"{top:.0f} m. Check hub_height and the turbine tables, or use files with more levels."
        )


def study_needs(setup: Setup, observed: Mapping[str, tuple[Cell, float]] | None = None) -> Needs:
    """The needs of all but the vertical section. `observed` gives each site's cell and top height."""
    study, needs = setup.study, {}
    for key, run in setup.runs.items():
        _check_reach(setup, run)
        if run.name == study.reference:
            needs[key] = _reference_needs(setup, run)
            if observed:
                cells, tops = zip(*observed.values(), strict=True)
                needs[key][OBSERVED] = _column_fields(setup, run, cells, max(tops))
        else:
            power = ("power", "total_power") if run.power_variable else ()
            turbines = _turbine_fields(setup, run, setup.fleets[run.name], "wind_speed", *power)
            needs[key] = {WIND: _at_hub(setup, "wind_speed"), ("turbines", run.name): turbines}
    for name in study.farm_runs:
        paired = {("surface", name): FieldSet(names)} if (names := surface_fields(setup, name)) else {}
        if "tke" not in study.skip and not setup.lacking([study.reference, name], ("QKE",)):
            paired[TKE] = _at_hub(setup, "tke")
        elif "tke" not in study.skip:
            setup.skip(f"Added TKE: {setup.lacking(list(study.runs), ('QKE',))}.")
        for case in study.weights:
            needs[case, name] |= paired
            needs[case, study.reference] |= paired
    return needs
