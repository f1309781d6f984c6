"""An emulator of each run's wake extent, fitted to its series of frames."""

from wrfpost.report.page import Folded, Note, Section
from wrfpost.study.found import Found
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Skip
from wrfpost.study.topic import Analysis, Topic
from wrfpost.study.topics.record import LEFT_OUT, METHODS
from wrfpost.workflows.emulator.fit import study_emulator

_PREDICTORS = ("tke", "pblh", "wind_speed")


class Emulator(Topic):
    name = "emulator"
    title = "Emulator of wake extent"
    of_reference = True
    analyses = (Analysis(title, _PREDICTORS),)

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
