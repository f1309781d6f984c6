"""An emulator of each run's wake extent, fitted to its series of frames."""

import functools
from collections.abc import Iterator

from wrfpost.analysis.emulator.fit import fit_extent
from wrfpost.core.errors import WrfpostError
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Folded, Note, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Found
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Skip
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Analysis, Topic
from wrfpost.study.topics.record import LEFT_OUT, METHODS
from wrfpost.workflows.emulator.fit import study_emulator

_PREDICTORS = ("tke", "pblh", "wind_speed")


def _figure(run: str, saved: Saved, choice: Choice) -> Sketch | None:
    """The fit is made again, which takes a moment and gives the same."""
    try:
        fit = fit_extent(saved.rows("wake_series", run=run, cluster=ALL), name=run)
    except WrfpostError:
        return None
    return Sketch(Drawing.of("emulator.emulator_figure", fit, heading=heading(saved, run)), "")


def _each_run(saved: Saved) -> Iterator[tuple[str, Entry]]:
    for run in saved.runs:
        name = f"emulator_{file_name(run)}"
        yield name, Entry(functools.partial(_figure, run), f"{name}_terms", is_usual=False)


class Emulator(Topic):
    name = "emulator"
    title = "Emulator of wake extent"
    of_reference = True
    analyses = (Analysis(title, _PREDICTORS),)
    figures = {"emulator_*": _each_run}

    def needs(self, pair: Pair) -> list[Skip]:
        lack = self.inputs.lacking(_PREDICTORS)
        return [Skip("The emulator of wake extent", lack)] if lack else []

    def section(self, found: Found) -> Section:
        series = found.rows("wake_series")
        is_leading = series["run"] == found.main.name
        leading = study_emulator(series[is_leading], found.folder, found.studio)
        others = study_emulator(series[~is_leading], found.folder, found.studio)
        if all(isinstance(block, Note) for block in (*leading, *others)):
            return Section(METHODS, [Folded(LEFT_OUT, [*leading, *others])])
        return Section(self.title, [*leading, Folded("Other runs", others)])
