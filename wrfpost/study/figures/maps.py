"""A study's maps, from fields.nc and its tables."""

import functools
import math
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wrfpost.core import defaults
from wrfpost.core.calendar import stamp
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.core.wind import STEADY
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Panel, Scale
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.plot_map import field_scale
from wrfpost.study.saved import Saved

MAP = "field_maps.map_figure"
_LOOK = "cmap levels extent"
_MOST_FRAMES = 48
_RARE = 0.05  # of the time: a class that is rarer in nearly every cell would have a blank panel
_SHARED = 0.9995  # of each map's cells, that lie within a shared scale
_DEFICITS = ("velocity_deficit", "velocity_deficit_by_stability", "velocity_deficit_by_season")
_SPEEDS = ("speed_difference", "rotor_speed_difference")

_spans: weakref.WeakKeyDictionary[Saved, dict[Any, tuple[float, float]]] = weakref.WeakKeyDictionary()


def _span_of(maps: Any) -> tuple[float, float]:
    ends = [
        np.quantile(known, [1 - _SHARED, _SHARED]) for each in maps if (known := each[np.isfinite(each)]).size
    ]
    return (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 0.0)


def _span(saved: Saved, variables: Sequence[str], factor: float) -> tuple[float, float]:
    """The range of some variables over every run and case, so that all their maps have one scale."""
    known = _spans.setdefault(saved, {})
    if (key := (*variables, factor)) not in known:
        held = (saved.fields.variables[name] for name in variables if name in saved.fields)
        known[key] = _span_of(factor * each[at].values for each in held for at in np.ndindex(each.shape[:-2]))
    return known[key]


def deficit_scale(saved: Saved) -> Scale:
    label = f"Mean wind-speed deficit at {saved.height} (%)"
    return Scale(
        label, "deficit", saved.deficit, f"{saved.deficit:g}% deficit", _span(saved, _DEFICITS, -100)
    )


def _scale(saved: Saved, variable: str) -> tuple[float, Scale]:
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


def _panel(saved: Saved, case: str, values: np.ndarray, marked: np.ndarray | None = None) -> Panel:
    """A panel with its case's name, and an arrow if the wind is steady."""
    if case == ALL and len(saved.weights) == 1:
        (case,) = saved.weights
    wind = saved.rows("free_wind", case=case, farm=ALL)
    is_steady = case in saved.weights and len(wind) and wind["steadiness"].iloc[0] > STEADY
    arrow = float(wind["wind_direction_deg"].iloc[0]) if is_steady else None
    return Panel("" if case == ALL else case, values, marked, arrow)


def _sketch(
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
    panels = [panel for panel in panels if np.isfinite(panel.values).any()]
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
    is_even = all(np.nanmin(panel.values) == np.nanmax(panel.values) for panel in panels)
    return Sketch(drawing, caption, is_even and scale.kind != "deficit")


def _only(cases: Sequence[str]) -> str | None:
    return cases[0] if len(cases) == 1 else None


def _frames(saved: Saved, variable: str, case: str, run: str, times: Any) -> np.ndarray:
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


def _of_frames(scale: Scale, maps: Any) -> Scale:
    """A mean's scale for single frames. It grows if they need it to."""
    low, top = _span_of(maps)
    assert scale.span is not None
    label = scale.label.removeprefix("Mean ")
    span = min(low, scale.span[0]), max(top, scale.span[1])
    return replace(scale, label=label[0].upper() + label[1:], span=span)


def _instant(saved: Saved, choice: Choice, variable: str, run: str | None) -> Sketch | None:
    from wrfpost.study.instant import find_frame

    case, time = find_frame(saved, choice.time, choice.case)
    names = saved.runs if run else saved.runs[:1]
    maps = {name: _frames(saved, variable, case, name, np.array([time]))[0] for name in names}
    wind = saved.rows("wake_series", case=case, run=run or names[0], cluster=ALL, time=time)
    arrow = next(iter(wind.get("wind_direction_deg", ())), math.nan)
    panel = Panel(f"{stamp(time)} UTC", maps[run or names[0]], wind_from=None if math.isnan(arrow) else arrow)
    return _sketch(
        saved, choice, run, [panel], _of_frames(_scale(saved, variable)[1], maps.values()), "", case
    )


def _by_case(variable: str, caption: str, saved: Saved, choice: Choice, usual: Any = None) -> Sketch | None:
    """A variable of fields.nc, with a panel for each case."""
    run = choice.run_of(saved) if "run" in saved.fields[variable].dims else None
    if choice.time is not None:
        return _instant(saved, choice, variable, run)
    factor, scale = _scale(saved, variable)
    cases = choice.cases(usual or saved.few_cases())
    panels = [_panel(saved, case, factor * saved.map(variable, case=case, run=run or "")) for case in cases]
    return _sketch(saved, choice, run, panels, scale, caption, _only(cases))


def wake_map(saved: Saved, choice: Choice) -> Sketch | None:
    caption = f"The mean deficit of wind speed at {saved.height}."
    return _by_case("velocity_deficit", caption, saved, choice, [ALL])


def _deficit(run: str, saved: Saved, choice: Choice) -> Sketch | None:
    is_leading = run == saved.runs[0]
    cases = saved.heaviest_cases() if is_leading else saved.few_cases()
    caption = f"The mean deficit of {run}{' in each case' * (len(cases) > 1)}."
    return _by_case("velocity_deficit", caption, saved, replace(choice, run=run), cases)


def _by_class(by: str, table: str, saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    place = {"case": case, "run": run}
    counts = saved.rows(table, **place)
    panels = []
    for label in saved.labels(by):
        values = -100 * saved.map(f"velocity_deficit_by_{by}", **place, **{by: label})
        frames = counts["samples"][counts[by] == label].sum() if len(counts) else 0
        panels.append(Panel(f"{label} (n = {frames:,})" if frames else label, values))
    caption = f"The mean deficit in each {'stability class' if by == 'stability' else by}, of n frames."
    return _sketch(saved, choice, run, panels, deficit_scale(saved), caption, case)


def _significance(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    level = saved.threshold("significance")
    rows = saved.rows("wakes", run=run, stability=ALL)
    if level is None or rows.empty:
        return None
    tested = set(rows["case"][rows["significant_area_km2"].notna()])
    cases = [choice.case] if choice.case else [case for case in saved.heaviest_cases() if case in tested]
    panels = []
    for case in (case for case in cases if case in tested):
        loss = -saved.map("speed_difference", case=case, run=run)
        panels.append(
            _panel(saved, case, loss, (saved.map("p_value", case=case, run=run) <= level) & (loss > 0))
        )
    caption = (
        f"The mean loss of speed. Hatching marks a loss that is significant at {level:g}, allowing for the "
        "many cells tested. A cell without it may have too few independent frames to be tested."
    )
    scale = _scale(saved, "speed_difference")[1]
    return _sketch(
        saved, choice, run, panels, scale, caption, _only(cases), marks=f"significant at {level:g}"
    )


def _wind_shadow(saved: Saved, choice: Choice) -> Sketch | None:
    caption = "The wind shadow: every cell that lies in the wake of some case."
    return _by_case("wind_shadow_weight", caption, saved, choice, [ALL])


def _stability(saved: Saved, choice: Choice) -> Sketch | None:
    case = choice.case or ALL
    maps = {
        name: saved.map("stability_frequency", case=case, stability=name)
        for name in saved.labels("stability")
    }
    panels = [
        Panel(name, 100 * values) for name, values in maps.items() if np.quantile(values, 0.98) >= _RARE
    ]
    caption = "How often each class occurs in each cell. A rare one has no panel."
    return _sketch(saved, choice, None, panels, Scale("Share of the time (%)", "share"), caption, case)


def _efficiency(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    cases = choice.cases(saved.few_cases())
    rows = (saved.rows("turbines", case=case, run=run) for case in cases)
    panels = [
        _panel(saved, case, 100 * row["efficiency"].to_numpy()) for case, row in zip(cases, rows, strict=True)
    ]
    every = 100 * saved.rows("turbines")["efficiency"]
    scale = Scale("Power as a share of that without wakes (%)", "efficiency", span=(every.min(), every.max()))
    caption = "Each turbine's power as a share of its power without wakes."
    return _sketch(saved, choice, run, panels, scale, caption, _only(cases))


def _comparison(run: str, against: str, saved: Saved, choice: Choice) -> Sketch | None:
    case = choice.case or ALL
    one, other = (-100 * saved.map("velocity_deficit", case=case, run=name) for name in (run, against))
    change = Scale("Difference (points)", "more_deficit", span=_span_of([one - other]))
    panels = [
        Panel(against, other, scene=saved.scene(against)),
        Panel(run, one),
        Panel("b minus a", one - other, scale=change),
    ]
    caption = f"The mean deficit of {against} and of {run}, and their difference."
    title = heading(saved, f"{run} against {against}", case)
    return _sketch(saved, choice, run, panels, deficit_scale(saved), caption, title=title)


def spread_frames(count: int) -> slice:
    """Up to four dozen frames, evenly."""
    return slice(None, None, math.ceil(count / _MOST_FRAMES))


def cached_animation(case: str, saved: Saved, choice: Choice) -> Sketch:
    times = np.unique(saved.rows("sites", case=case)["time"].to_numpy("datetime64[s]"))
    times = times[spread_frames(len(times))]
    maps = _frames(saved, "velocity_deficit", case, choice.run_of(saved), times)
    return Sketch(animation(saved, case, times, maps, choice), "")


def animation(saved: Saved, case: str, times: np.ndarray, maps: np.ndarray, choice: Choice) -> Drawing:
    """`maps` holds the deficit at each time, in percent."""
    run = choice.run_of(saved)
    panels = [Panel(f"{stamp(time)} UTC", values) for time, values in zip(times, maps, strict=True)]
    scale = choice.coloured(replace(_of_frames(deficit_scale(saved), maps), contour=None))
    options = {"title": heading(saved, run, case), "extent": choice.extent}
    return Drawing.of("field_maps.animation", saved.scene(run), panels, scale, **options)


def entries(saved: Saved) -> Iterator[tuple[str, Entry]]:
    fields = saved.fields
    partial = functools.partial
    yield "wake_map", Entry(wake_map, f"run case time {_LOOK}")
    for run in saved.runs:
        yield f"deficit_{file_name(run)}", Entry(partial(_deficit, run), f"case time {_LOOK}")
    captions = {
        "wake_probability": f"How often the wind is {saved.deficit:g}% slower or more.",
        "rotor_speed_difference": "The mean loss of rotor-equivalent speed.",
        "added_tke": "The turbulent kinetic energy that the farms add.",
        "jet_frequency": "How often there is a jet in each cell.",
    }
    for name, variable in fields.data_vars.items():
        name = str(name)
        if variable.dims in (("case", "run", "y", "x"), ("case", "y", "x")) and name != "p_value":
            caption = captions.get(name, "")
            if name.startswith("change_in_"):
                caption = f"The mean of {name.removeprefix('change_in_')} with the farms, minus that without."
            has_frames = name in ("velocity_deficit", "speed_difference", "free_wind_speed")
            takes = f"{'run' * ('run' in variable.dims)} case {'time' * has_frames} {_LOOK}"
            yield file_name(name), Entry(partial(_by_case, name, caption), takes, bool(caption))
    for by, table in (("stability", "wakes"), ("season", "wakes_by_season")):
        if f"velocity_deficit_by_{by}" in fields:
            yield f"wake_by_{by}", Entry(partial(_by_class, by, table), f"run case {_LOOK}")
    if "wind_shadow_weight" in fields:
        yield "wind_shadow", Entry(_wind_shadow, f"run {_LOOK}", len(saved.weights) > 1)
    if "p_value" in fields:
        yield "significance", Entry(_significance, f"run case {_LOOK}")
    if "stability_frequency" in fields:
        yield "stability_map", Entry(_stability, f"case {_LOOK}")
    if "turbines" in saved.tables:
        yield "turbine_efficiency", Entry(_efficiency, f"run case {_LOOK}")
    pairs = saved.rows("comparisons", case=ALL, farm=ALL)
    for number, pair in enumerate(pairs.itertuples(), start=1):
        yield (
            f"comparison_{number}",
            Entry(partial(_comparison, str(pair.run), str(pair.against)), f"case {_LOOK}"),
        )
