"""The deficit of the leading run, frame by frame."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wrfpost.analysis.wakes.deficit import velocity_deficit
from wrfpost.core.calendar import stamp
from wrfpost.core.output import file_name
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Panel
from wrfpost.report.page import Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Found
from wrfpost.study.needs import hub_wind
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Topic

_MOST_FRAMES = 48
_MOST_CASES = 12
_MOST_IN_REPORT = 2


def _spread(count: int) -> slice:
    """Up to four dozen frames, evenly."""
    return slice(None, None, math.ceil(count / _MOST_FRAMES))


def _animation(saved: Saved, case: str, times: np.ndarray, deficits: np.ndarray, choice: Choice) -> Drawing:
    """`deficits` holds a map for each time, in percent."""
    run = choice.run_of(saved)
    panels = [Panel(f"{stamp(time)} UTC", values) for time, values in zip(times, deficits, strict=True)]
    scale = choice.coloured(replace(maps.for_frames(maps.deficit_scale(saved), deficits), contour=None))
    options = {"title": heading(saved, run, case), "extent": choice.extent}
    return Drawing.of("field_maps.animation", saved.scene(run), panels, scale, **options)


def _from_cache(case: str, saved: Saved, choice: Choice) -> Sketch:
    times = np.unique(saved.rows("sites", case=case)["time"].to_numpy("datetime64[s]"))
    times = times[_spread(len(times))]
    deficits = maps.frames_of(saved, "velocity_deficit", case, choice.run_of(saved), times)
    return Sketch(_animation(saved, case, times, deficits, choice), "")


def _each_case(saved: Saved) -> Iterator[tuple[str, Entry]]:
    for case in saved.weights:
        entry = Entry(
            functools.partial(_from_cache, case), "velocity_deficit", f"run {maps.LOOK}", moves=True
        )
        yield f"animation_{file_name(case)}", entry


class Animation(Topic):
    name = "animation"
    figures = {"animation_*": _each_case}

    @property
    def wanted(self) -> bool:
        return self.study.animation

    def _drawing(self, found: Found, case: str, saved: Saved) -> Drawing:
        pair = self.inputs.pair(case, found.main.name)
        times = found.frames[case].index.to_numpy()
        chosen = _spread(len(times))
        free, waked = found.cache.read(hub_wind(pair), pair, chosen)
        deficits = velocity_deficit(waked["wind_speed"], free["wind_speed"], self.study.thresholds.calm_ms)
        return _animation(saved, case, times[chosen], -100 * deficits, Choice())

    def section(self, found: Found) -> Section:
        """Only the heaviest cases have a caption, and so a place in the report."""
        weights = self.study.weights
        charts = [
            Chart(
                f"animation_{file_name(case)}",
                f"The deficit{self.study.in_cases([case])}, frame by frame."
                if place < _MOST_IN_REPORT
                else "",
                functools.partial(self._drawing, found, case),
            )
            for place, case in enumerate(sorted(weights, key=lambda case: -weights[case])[:_MOST_CASES])
        ]
        return Section("Wakes", [Folded("Frame by frame", charts)])
