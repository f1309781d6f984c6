"""The deficit of the leading run, frame by frame."""

import functools

from wrfpost.analysis.wakes.deficit import velocity_deficit
from wrfpost.core.output import file_name
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice
from wrfpost.study.found import Found
from wrfpost.study.needs import hub_wind
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Topic

_MOST_CASES = 12
_MOST_IN_REPORT = 2


class Animation(Topic):
    name = "animation"

    @property
    def wanted(self) -> bool:
        return self.study.animation

    def _drawing(self, found: Found, case: str, saved: Saved) -> Drawing:
        pair = self.inputs.pair(case, found.main.name)
        times = found.frames[case].index.to_numpy()
        chosen = maps.spread_frames(len(times))
        free, waked = found.cache.read(hub_wind(pair), pair, chosen)
        deficits = velocity_deficit(waked["wind_speed"], free["wind_speed"], self.study.thresholds.calm_ms)
        return maps.animation(saved, case, times[chosen], -100 * deficits, Choice())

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
