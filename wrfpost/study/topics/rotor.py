"""The wake's change of rotor-equivalent speed: what a whole rotor in each cell would feel."""

import functools

import numpy as np
import pandas as pd

from wrfpost.analysis.atmosphere.profiles import equivalent_speed, rotor_strips
from wrfpost.analysis.means import Mean, Means, Terms
from wrfpost.core.names import ALL
from wrfpost.core.variables import Variable
from wrfpost.extraction.fields import FieldSet, Formula
from wrfpost.extraction.lean import Averaged
from wrfpost.report.page import Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip, levels_span
from wrfpost.study.topic import Analysis, Fields, Results, Topic, mean_maps

SPEED = Variable("rotor_equivalent_speed", "m s-1", "rotor-equivalent wind speed", revision=1)
CHANGE = Variable("rotor_speed_difference", "m s-1", "mean of waked minus free rotor-equivalent speed")
_STRIPS = 5


def _speed(shares: list[float], wind_speed: np.ndarray) -> np.ndarray:
    return equivalent_speed(wind_speed, shares)


class RotorSpeed(Topic):
    name = "rotor"
    title = "The wake across the rotor"
    optional = True
    analyses = (Analysis(title, ("wind_speed",)),)
    tables = {"wakes": ("case", "run", "stability")}
    figures = {CHANGE.name: maps.mean_map(CHANGE.name, "The mean loss of rotor-equivalent speed.")}

    def needs(self, pair: Pair) -> list[Need | Skip]:
        heights, shares = rotor_strips(*pair.farms.rotor, _STRIPS)
        if not all(levels_span(run, heights[0], heights[-1]) for run in (pair.free, pair.waked)):
            return [
                Skip(self.title, f"the stored levels do not span {heights[0]:.0f} to {heights[-1]:.0f} m")
            ]
        function = functools.partial(_speed, shares.tolist())
        formula = Formula(SPEED, ("wind_speed",), tuple(heights.round(2).tolist()), function)
        return [self.in_both_runs(pair, FieldSet.of(formula), Averaged())]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        return {CHANGE.name: Mean(fields.waked[SPEED.name] - fields.free[SPEED.name], variable=CHANGE)}

    def results(self, means: Means, run: FarmRun) -> Results:
        greatest = max(-means[CHANGE.name][run.inner].min(), 0)
        row = {"stability": [ALL], "max_rotor_deficit_ms": [greatest]}
        return Results({"wakes": pd.DataFrame(row)}, mean_maps(means, CHANGE.name))

    def section(self, found: Found) -> Section:
        wake = found.whole("wakes")
        bottom, top = found.main.rotor
        text = (
            f"Across a rotor from {bottom:g} to {top:g} m, the mean wind is at most "
            f"{wake['max_rotor_deficit_ms']:.2f} m/s slower. At {found.height} alone, it is at most "
            f"{wake['max_deficit_ms']:.2f} m/s slower."
        )
        return Section("Wakes", [Folded("Across the rotor", [text, Chart(CHANGE.name)])])
