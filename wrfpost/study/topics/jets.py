"""Low-level jets: at the sites, and in every cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.analysis.atmosphere.climatology import jet_statistics
from wrfpost.analysis.atmosphere.jets import JetCriteria, JetFeatures, is_jet
from wrfpost.analysis.means import Mean, Means, Terms
from wrfpost.core.defaults import JET_TOP
from wrfpost.core.names import ALL
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.extraction.lean import Averaged
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.readers.wrf.variables import JET_FIELDS
from wrfpost.report.page import Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch, at_site
from wrfpost.study.found import Columns, Found
from wrfpost.study.frames import as_counted
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Inputs, Pair
from wrfpost.study.needs import Need, Skip, levels_reach
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Analysis, Fields, Results, Topic, mean_maps

AIR = "The air without farms"
_DETAIL = "Jets, by month and hour and as maps"
_BY = ("month", "hour")
_MAPS = ("jet_frequency", "jet_height", "jet_speed", "jet_in_rotor")
_COLUMNS: Columns = {
    "frequency_percent": ("Time with a jet (%)", ".0f"),
    "core_height_m": ("Core height (m)", ".0f"),
    "core_speed_ms": ("Core speed (m/s)", ".1f"),
    "in_rotor_percent": ("Core in the rotor (%)", ".0f"),
}


def site_by_site(found: Found, analysis: Callable[..., pd.DataFrame], **options: Any) -> pd.DataFrame:
    """An analysis of the sites' frames under the cases' weights, with one site in memory at a time."""
    each = (as_counted(found.rows("sites", site=site), found.frames[ALL]) for site in found.main.sites)
    return pd.concat(analysis(frames, weights=found.study.weights, **options) for frames in each)


def jets_out_of_reach(inputs: Inputs) -> list[Skip]:
    """Why the reference's levels cannot show jets, or else nothing."""
    study = inputs.study
    top = min(run.indexed.survey.top for run in inputs.each_case(study.reference))
    why = (
        f"the stored levels of {study.reference} end at {top:.0f} m, short of the {study.jets.top_m:g} m "
        "that are searched. A lower `jets: {top_m: ...}` would do"
    )
    return [] if levels_reach(top, study.jets.top_m) else [Skip(Jets.title, why)]


def _figure(saved: Saved, choice: Choice) -> Sketch:
    rows, title = at_site(saved, "jets", choice)
    scale = choice.coloured(Scale("Time with a jet (%)", "share"))
    drawing = Drawing.of("atmosphere.jet_figure", choice.in_case(rows), saved.rotor, scale, heading=title)
    return Sketch(drawing, "Low-level jets at the site.", not rows["frequency_percent"].max() > 0)


class Jets(Topic):
    name = "jets"
    title = "Low-level jets"
    of_reference = True
    analyses = (Analysis(title, JET_FIELDS, height=JET_TOP),)
    tables = {"jets": ("case", "site", "month", "hour")}
    figures = {"jets": Entry(_figure, "jets", "case site cmap levels")}

    def needs(self, pair: Pair) -> list[Skip]:
        return jets_out_of_reach(self.inputs)

    def summary(self, found: Found) -> Results:
        return Results({"jets": site_by_site(found, jet_statistics, rotor=found.main.rotor)})

    def section(self, found: Found) -> Section:
        whole = found.overall("jets", case=ALL, site=found.site).iloc[0]
        text = (
            f"A low-level jet is a wind maximum below {self.study.jets.top_m:g} m, with speeds over "
            f"{self.study.jets.falloff_ms:g} m/s lower both below and above it. "
        )
        if whole["frequency_percent"] > 0:
            text += (
                f"One blows {whole['frequency_percent']:.0f}% of the time, with its core at "
                f"{whole['core_height_m']:.0f} m and {whole['core_speed_ms']:.1f} m/s on average. The core "
                f"is inside the rotor in {whole['in_rotor_percent']:.0f}% of those frames."
            )
        else:
            text += "There is none in any frame."
        rows = found.overall("jets")
        table = found.table("jets", rows, self.title, _COLUMNS) if rows["frequency_percent"].any() else []
        detail = [Chart("jets"), *table]
        return Section(AIR, [text, Folded(_DETAIL, detail)])


@dataclass(frozen=True)
class _InJets:
    """Whether there is a jet, and what it is like. All four are zero without one."""

    criteria: JetCriteria
    rotor: tuple[float, float]
    names = _MAPS

    def __call__(self, fields: Values) -> Values:
        core = JetFeatures(*(fields[name] for name in JET_FIELDS))
        jet = is_jet(core, self.criteria)
        return {
            "jet_frequency": jet,
            "jet_height": np.where(jet, core.core_height, 0),
            "jet_speed": np.where(jet, core.core_speed, 0),
            "jet_in_rotor": jet & (core.core_height >= self.rotor[0]) & (core.core_height <= self.rotor[1]),
        }


class JetMaps(Topic):
    name = "jet_maps"
    title = "Jet maps"
    optional = True
    of_reference = True
    figures = {
        "jet_frequency": maps.mean_map("jet_frequency", "How often there is a jet in each cell.", "case"),
        **{name: maps.mean_map(name, takes="case") for name in ("jet_height", "jet_speed", "jet_in_rotor")},
    }

    def needs(self, pair: Pair) -> Sequence[Need | Skip]:
        lean = Averaged(_BY, _InJets(self.study.jets.criteria, pair.farms.rotor))
        need = Need("jets", FieldSet(JET_FIELDS, jet_top=self.study.jets.top_m), lean=lean)
        return jets_out_of_reach(self.inputs) or [need]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        terms = {name: Mean(fields.free[name], over="jet_frequency") for name in _MAPS}
        return terms | {"jet_frequency": Mean(fields.free["jet_frequency"], _BY)}

    def results(self, means: Means, run: FarmRun) -> Results:
        return Results(maps=(each for name in _MAPS for each in mean_maps(means, name, keys=("case",))))

    def section(self, found: Found) -> Section:
        return Section(AIR, [Folded(_DETAIL, [Chart("jet_frequency")])])
