"""The figures that a study draws unasked: none that is empty, and none that repeats another."""

from dataclasses import replace

import numpy as np

from wrfpost.core.names import ALL
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.studio import Studio
from wrfpost.report.page import Chart, Picture, Switch
from wrfpost.study.catalogue import catalogue, is_a_name
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry
from wrfpost.study.saved import Saved
from wrfpost.study.topics.wakes import wake_map

_MOST_VIEWS = 40  # of the main map
_VIEW_WIDTH = 4.6  # inches


class Gallery:
    def __init__(self, saved: Saved, studio: Studio) -> None:
        self._saved = saved
        self._studio = studio
        self.main_map: Switch | None = None
        self._pictures: dict[str, list[Picture]] = {}
        self._shown: list[tuple[object, np.ndarray]] = []

    @property
    def _entries(self) -> dict[str, Entry]:
        """Listed anew each time, since the study's tables grow as it sums up."""
        entries = catalogue(self._saved) if self._studio.is_open else {}
        return {name: entry for name, entry in entries.items() if not entry.moves}

    def start_maps(self) -> None:
        """Send off the maps, which need nothing that comes after the pass."""
        self.main_map = self._main_map()
        for name, entry in self._entries.items():
            if maps.LOOK in entry.takes:
                self.pictures(Chart(name))

    def _repeats(self, drawing: Drawing) -> bool:
        """Whether each panel of a map has been shown before, as a season is that holds just one case."""
        if drawing.function != maps.MAP:
            return False
        scene, panels, scale = drawing.arguments
        kind = scene, scale.label
        earlier = [values for other, values in self._shown if other == kind]
        self._shown += [(kind, panel.values) for panel in panels]
        return all(
            any(np.allclose(panel.values, values, atol=1e-3, equal_nan=True) for values in earlier)
            for panel in panels
        )

    def pictures(self, chart: Chart) -> list[Picture]:
        """The picture of a chart, or none if it is not to be drawn."""
        name = chart.name
        if name not in self._pictures:
            if not (is_a_name(name) or name in self._entries):
                raise KeyError(name)
            self._pictures[name] = self._drawn(chart)
        return self._pictures[name]

    def _drawn(self, chart: Chart) -> list[Picture]:
        name, studio = chart.name, self._studio
        if not (studio.is_open and studio.wants(name)):
            return []
        if chart.drawing:
            path = studio.add(name, chart.drawing(self._saved), moving=name.startswith("animation_"))
            return [Picture(path, chart.caption, studio.files[path])] if path and chart.caption else []
        entry = self._entries.get(name)
        is_named = name in (studio.only or ())
        sketch = entry.sketch(self._saved, Choice()) if entry and (entry.is_usual or is_named) else None
        if sketch is None or ((sketch.is_dull or self._repeats(sketch.drawing)) and not is_named):
            return []
        path = studio.add(name, sketch.drawing)
        return [Picture(path, sketch.caption, studio.files[path])] if path else []

    def add_those_named(self) -> None:
        """Draw what the study file asks for, where the report has no place for it."""
        for name in self._entries if self._studio.only else ():
            if name not in self._studio.names:
                self.pictures(Chart(name))

    def _main_map(self) -> Switch | None:
        """The mean deficit of each run in each case, to switch between. Their files are drawn too."""
        saved = self._saved
        whole = self.pictures(Chart("wake_map"))
        for name in (name for name in self._entries if name.startswith("deficit_")):
            self.pictures(Chart(name))
        if not whole:
            return None
        runs = saved.runs[:_MOST_VIEWS]
        cases = [ALL, *(saved.heaviest_cases(_MOST_VIEWS // len(runs) - 1) if len(saved.weights) > 1 else ())]
        views = {}
        for first, second in np.ndindex(len(runs), len(cases)):
            if sketch := wake_map(saved, Choice(runs[first], cases[second])):
                options = {**sketch.drawing.options, "width": _VIEW_WIDTH}
                if path := self._studio.add(None, replace(sketch.drawing, options=options)):
                    views[first, second] = Picture(path, sketch.drawing.options["title"])
        choices = {"Run": runs, "Case": ["all, weighted", *cases[1:]]}
        return Switch(choices, views, whole[0].caption, whole[0].links) if views else None
