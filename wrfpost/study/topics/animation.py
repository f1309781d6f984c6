"""The deficit of the leading run, frame by frame."""

import math

from wrfpost import plots
from wrfpost.analysis.wakes.deficit import velocity_deficit
from wrfpost.core.calendar import stamp
from wrfpost.core.output import file_name
from wrfpost.plots.panels import Panel, Scale
from wrfpost.report.page import Folded, Picture, Section
from wrfpost.study.found import Found
from wrfpost.study.maps import heaviest_cases, scene
from wrfpost.study.needs import hub_wind
from wrfpost.study.topic import Topic

_MOST_FRAMES = 48
_MOST_IN_REPORT = 2


class Animation(Topic):
    name = "animation"

    @property
    def wanted(self) -> bool:
        return self.study.animation

    def _picture(self, found: Found, case: str) -> Picture:
        pair = self.inputs.pair(case, found.main.name)
        times = found.frames[case].index.to_numpy()
        chosen = slice(None, None, math.ceil(len(times) / _MOST_FRAMES))
        free, waked = found.cache.read(hub_wind(pair), pair, chosen)
        deficits = velocity_deficit(waked["wind_speed"], free["wind_speed"], self.study.thresholds.calm_ms)
        panels = [
            Panel(f"{stamp(time)} UTC", -100 * deficit)
            for time, deficit in zip(times[chosen], deficits, strict=True)
        ]
        path = found.folder.path(f"figures/animation_{file_name(case)}.gif")
        scale = Scale("Wind-speed deficit (%)", "deficit")
        plots.field_maps.animate_deficit(scene(found, found.main), panels, scale, path)
        return Picture(path, f"The deficit of {found.main.name}, frame by frame.")

    def section(self, found: Found) -> Section:
        pictures = [self._picture(found, case) for case in heaviest_cases(found) if found.draws]
        return Section("Wakes", [Folded("Frame by frame", pictures[:_MOST_IN_REPORT])])
