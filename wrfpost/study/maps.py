"""The maps of a study's report, drawn from fields.nc."""

from collections.abc import Callable, Sequence

import numpy as np

from wrfpost import plots
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.plots.panels import Panel, Scale, Scene
from wrfpost.report.page import Chart
from wrfpost.study.found import STEADY, Found
from wrfpost.study.inputs.farm_run import FarmRun

_MOST_PANELS = 12
_FEW_PANELS = 4


def heaviest_cases(found: Found) -> list[str]:
    """The cases that the main maps show."""
    weights = found.study.weights
    heaviest = sorted(weights, key=lambda case: -weights[case])[:_MOST_PANELS]
    return [case for case in weights if case in heaviest]


def few_cases(found: Found) -> list[str]:
    """The cases that the other maps show: each one, or their weighted mean if there are many."""
    return list(found.study.weights) if len(found.study.weights) <= _FEW_PANELS else [ALL]


def scene(found: Found, run: FarmRun) -> Scene:
    land = found.map("land") > 0.5 if "land" in found.fields else None
    outlines = [outline for farm, outline in run.farms.outlines.items() if farm in run.fleet.farms]
    return Scene(run.grid, land, outlines, run.fleet.position, run.fleet.farm, found.study.edge_cells)


def case_panel(found: Found, case: str, values: np.ndarray, marked: np.ndarray | None = None) -> Panel:
    """A panel with its case's name, and an arrow if the wind is steady."""
    if case not in found.study.weights:
        return Panel("Weighted over the cases", values, marked)
    wind = found.whole("free_wind", case)
    arrow = wind["wind_direction_deg"] if wind["steadiness"] > STEADY else None
    return Panel(case if found.study.cases else "", values, marked, arrow)


def deficit_scale(found: Found) -> Scale:
    label = f"Mean wind-speed deficit at {found.height} (%)"
    return Scale(label, "deficit", 100 * found.study.thresholds.deficit)


def map_chart(
    found: Found,
    name: str,
    caption: str,
    scale: Scale,
    panels: Callable[[], Sequence[Panel]],
    run: FarmRun | None = None,
) -> Chart:
    """Panels over the farms of a run, by default the leading one. Their maps are read only if it is drawn."""
    shown = run or found.main
    return Chart(name, caption, lambda: plots.field_maps.map_figure(scene(found, shown), panels(), scale))


def case_maps(
    found: Found,
    variable: str,
    caption: str,
    scale: Scale,
    *,
    factor: float = 1,
    name: str | None = None,
    run: FarmRun | None = None,
    cases: Sequence[str] | None = None,
) -> Chart:
    """A variable of fields.nc times a factor, with a panel for each case."""
    shown = run or found.main

    def panels() -> list[Panel]:
        return [
            case_panel(found, case, factor * found.map(variable, case=case, run=shown.name))
            for case in cases or few_cases(found)
        ]

    return map_chart(found, name or file_name(variable), caption, scale, panels, shown)
