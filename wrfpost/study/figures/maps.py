"""What the topics' maps share: their scales, their panels, and the map of one variable of fields.nc."""

import functools
import math
import weakref
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wrfpost.core import defaults
from wrfpost.core.calendar import stamp
from wrfpost.core.names import ALL
from wrfpost.core.wind import STEADY
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Panel, Scale
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.plot_map import field_scale
from wrfpost.study.saved import Saved

MAP = "field_maps.map_figure"
LOOK = "cmap levels extent"
_SHARED = 0.9995  # of each map's cells, that lie within a shared scale
_DEFICITS = ("velocity_deficit", "velocity_deficit_by_stability", "velocity_deficit_by_season")
_SPEEDS = ("speed_difference", "rotor_speed_difference")

_spans: weakref.WeakKeyDictionary[Saved, dict[Any, tuple[float, float]]] = weakref.WeakKeyDictionary()


def span_of(maps: Any) -> tuple[float, float]:
    ends = [
        np.quantile(known, [1 - _SHARED, _SHARED]) for each in maps if (known := each[np.isfinite(each)]).size
    ]
    return (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 0.0)


def _span(saved: Saved, variables: Sequence[str], factor: float) -> tuple[float, float]:
    """The range of some variables over every run and case, so that all their maps have one scale."""
    known = _spans.setdefault(saved, {})
    if (key := (*variables, factor)) not in known:
        held = (saved.fields.variables[name] for name in variables if name in saved.fields)
        known[key] = span_of(factor * each[at].values for each in held for at in np.ndindex(each.shape[:-2]))
    return known[key]


def deficit_scale(saved: Saved) -> Scale:
    label = f"Mean wind-speed deficit at {saved.height} (%)"
    return Scale(
        label, "deficit", saved.deficit, f"{saved.deficit:g}% deficit", _span(saved, _DEFICITS, -100)
    )


def field_colours(saved: Saved, variable: str) -> tuple[float, Scale]:
    """The factor that a variable is drawn with, and its scale."""
    if variable == "velocity_deficit":
        return -100, deficit_scale(saved)
    factor, scale = field_scale(variable, saved.fields[variable].attrs, saved.height)
    scale = replace(scale, span=_span(saved, _SPEEDS if variable in _SPEEDS else [variable], factor))
    if variable in _SPEEDS and (line := saved.threshold("difference_ms")):
        return factor, replace(scale, contour=line, contour_label=f"{line:g} m/s slower")
    if variable == "added_tke" and (line := saved.threshold("added_tke_m2s2")):
        return factor, replace(scale, contour=line, contour_label=f"{line:g} m²/s² more")
    return factor, scale


def panel(saved: Saved, case: str, values: np.ndarray, marked: np.ndarray | None = None) -> Panel:
    """A panel with its case's name, and an arrow if the wind is steady."""
    if case == ALL and len(saved.weights) == 1:
        (case,) = saved.weights
    wind = saved.rows("free_wind", case=case, farm=ALL)
    is_steady = case in saved.weights and len(wind) and wind["steadiness"].iloc[0] > STEADY
    arrow = float(wind["wind_direction_deg"].iloc[0]) if is_steady else None
    return Panel("" if case == ALL else case, values, marked, arrow)


def sketch(
    saved: Saved,
    choice: Choice,
    run: str | None,
    panels: Sequence[Panel],
    scale: Scale,
    caption: str,
    case: str | None = None,
    **options: Any,
) -> Sketch | None:
    """Panels over the farms of a run. They are dull if none has more than one value."""
    panels = [each for each in panels if np.isfinite(each.values).any()]
    if not panels:
        return None
    if len(panels) == 1 and case and panels[0].title == case:
        panels = [replace(panels[0], title="")]
    if scale.kind == "share" and len(panels) > 1:
        panels = [
            each if each.values.any() else replace(each, title=f"{each.title}: never") for each in panels
        ]
    options = {"title": heading(saved, run, case), "extent": choice.extent} | options
    drawing = Drawing.of(MAP, saved.scene(run), panels, choice.coloured(scale), **options)
    is_even = all(np.nanmin(each.values) == np.nanmax(each.values) for each in panels)
    return Sketch(drawing, caption, is_even and scale.kind != "deficit")


def only_case(cases: Sequence[str]) -> str | None:
    return cases[0] if len(cases) == 1 else None


def frames_of(saved: Saved, variable: str, case: str, run: str, times: Any) -> np.ndarray:
    """A variable in some frames, as it is drawn."""
    from wrfpost.analysis.wakes.deficit import velocity_deficit
    from wrfpost.study.instant import hub_speeds

    free = hub_speeds(saved, case, saved.reference, times)
    if variable == "free_wind_speed":
        return free
    waked = hub_speeds(saved, case, run, times)
    if variable == "speed_difference":
        return free - waked
    return -100 * velocity_deficit(waked, free, saved.threshold("calm_ms", defaults.CALM))


def for_frames(scale: Scale, maps: Any) -> Scale:
    """A mean's scale for single frames. It grows if they need it to."""
    low, top = span_of(maps)
    assert scale.span is not None
    label = scale.label.removeprefix("Mean ")
    span = min(low, scale.span[0]), max(top, scale.span[1])
    return replace(scale, label=label[0].upper() + label[1:], span=span)


def _instant(saved: Saved, choice: Choice, variable: str, run: str | None) -> Sketch | None:
    from wrfpost.study.instant import find_frame

    case, time = find_frame(saved, choice.time, choice.case)
    names = saved.runs if run else saved.runs[:1]
    maps = {name: frames_of(saved, variable, case, name, np.array([time]))[0] for name in names}
    wind = saved.rows("wake_series", case=case, run=run or names[0], cluster=ALL, time=time)
    arrow = next(iter(wind.get("wind_direction_deg", ())), math.nan)
    shown = Panel(f"{stamp(time)} UTC", maps[run or names[0]], wind_from=None if math.isnan(arrow) else arrow)
    return sketch(
        saved, choice, run, [shown], for_frames(field_colours(saved, variable)[1], maps.values()), "", case
    )


def by_case(variable: str, caption: str, saved: Saved, choice: Choice, usual: Any = None) -> Sketch | None:
    """A variable of fields.nc, with a panel for each case."""
    run = choice.run_of(saved) if "run" in saved.fields[variable].dims else None
    if choice.time is not None:
        return _instant(saved, choice, variable, run)
    factor, scale = field_colours(saved, variable)
    cases = choice.cases(usual or saved.few_cases())
    panels = [panel(saved, case, factor * saved.map(variable, case=case, run=run or "")) for case in cases]
    return sketch(saved, choice, run, panels, scale, caption, only_case(cases))


def mean_map(variable: str, caption: str = "", takes: str = "run case") -> Entry:
    """The figure of a variable of fields.nc. Without a caption, it is drawn only on request."""
    return Entry(functools.partial(by_case, variable, caption), variable, f"{takes} {LOOK}", bool(caption))
