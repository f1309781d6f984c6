"""How often each stability class occurs: at the sites, and in every cell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wrfpost.analysis.atmosphere.climatology import class_frequencies
from wrfpost.analysis.atmosphere.profiles import RICHARDSON_CLASSES
from wrfpost.analysis.atmosphere.stability import StabilityClasses
from wrfpost.analysis.means import Mean, Means, Terms
from wrfpost.core.names import ALL
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.extraction.lean import Averaged
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Panel, Scale
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch, at_site
from wrfpost.study.found import Columns, Found
from wrfpost.study.frames import class_need
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip, obukhov_field, obukhov_fields
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Analysis, Fields, Results, Topic, mean_maps
from wrfpost.study.topics.jets import AIR, site_by_site

_RARE = 0.05  # of the time: a class that is rarer in nearly every cell would have a blank panel
_EVEN = 1.0  # points: a map that varies less over most of its cells shows nothing

_DETAIL = "Stability, by month and hour and as maps"
_BY = ("month", "hour")
_AT_SURFACE = Analysis("Stability classes", ("inverse_obukhov_length",), otherwise=("RMOL",))
_ACROSS_ROTOR = Analysis("Stability across the rotor", ("potential_temperature", "wind_speed"))


def _figure(saved: Saved, choice: Choice) -> Sketch:
    rows, title = at_site(saved, "stability", choice)
    is_dull = rows["stability"][rows["frequency_percent"] > 0].nunique() < 2
    drawing = Drawing.of("atmosphere.stability_figure", choice.in_case(rows), heading=title)
    return Sketch(drawing, "How often each class occurs.", is_dull)


class Stability(Topic):
    name = "stability"
    of_reference = True
    analyses = (_AT_SURFACE, _ACROSS_ROTOR)
    tables = {
        "stability": ("case", "site", "month", "hour", "stability"),
        "rotor_stability": ("case", "site", "month", "hour", "rotor_stability"),
    }
    figures = {"stability": Entry(_figure, "stability", "case site")}

    def needs(self, pair: Pair) -> Iterator[Need | Skip]:
        yield class_need(self.inputs, pair)
        asked, other = obukhov_fields(self.inputs)
        if obukhov_field(self.inputs) is None:
            lack = self.inputs.lacking([*_AT_SURFACE.fields, *_AT_SURFACE.otherwise])
            yield Skip(f"{_AT_SURFACE.title}, and all results by class", lack)
        elif lack := self.inputs.lacking([asked]):
            yield Skip(
                f"The Obukhov length is taken from {'RMOL' if other == 'RMOL' else 'the fluxes'}", lack
            )
        if lack := self.inputs.lacking(_ACROSS_ROTOR.fields):
            yield Skip(_ACROSS_ROTOR.title, lack)

    def summary(self, found: Found) -> Results:
        tables = {}
        if obukhov_field(self.inputs):
            tables["stability"] = site_by_site(found, class_frequencies, names=found.main.classes.names)
        if "rotor_stability" in found.rows("sites", site=found.site):
            tables["rotor_stability"] = site_by_site(
                found, class_frequencies, names=RICHARDSON_CLASSES, column="rotor_stability"
            )
        return Results(tables)

    def section(self, found: Found) -> Section | None:
        rows = found.rows("stability", site=found.site)
        if rows.empty:
            return None
        across = found.overall("rotor_stability", site=found.site)
        across = across.rename(columns={"rotor_stability": "stability", "frequency_percent": "rotor"})
        classes = found.overall("stability", site=found.site)
        classes = classes.merge(across.reindex(columns=["case", "stability", "rotor"]), how="left")
        classes = classes[(classes["frequency_percent"] > 0) | (classes["rotor"] > 0)]
        columns: Columns = {
            "stability": "Class",
            "frequency_percent": ("At the surface (%)", ".0f"),
            "rotor": ("Across the rotor (%)", ".0f"),
        }
        blocks: list[Block] = [
            Chart("stability"),
            *found.table(
                "stability",
                classes,
                "The class at the surface can differ from that across the rotor",
                columns,
            ),
        ]
        return Section(AIR, [Folded(_DETAIL, blocks)])


@dataclass(frozen=True)
class _InClasses:
    """Whether each cell is in each class, from its 1/L."""

    classes: StabilityClasses

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"in_class_{number}" for number in range(len(self.classes.names)))

    def __call__(self, fields: Values) -> Values:
        index = self.classes.index(*fields.values())
        return {name: index == number for number, name in enumerate(self.names)}


def _map(saved: Saved, choice: Choice) -> Sketch | None:
    case = choice.case or ALL
    shares = {
        name: saved.map("stability_frequency", case=case, stability=name)
        for name in saved.labels("stability")
    }
    panels = [
        Panel(name, 100 * values) for name, values in shares.items() if np.quantile(values, 0.98) >= _RARE
    ]
    caption = "How often each class occurs in each cell. A rare one has no panel."
    sketch = maps.sketch(saved, choice, None, panels, Scale("Share of the time (%)", "share"), caption, case)
    is_even = all(np.ptp(np.quantile(each.values, [0.05, 0.95])) < _EVEN for each in panels)
    return sketch and replace(sketch, is_dull=is_even)


class StabilityMaps(Topic):
    name = "stability_maps"
    title = "Stability maps"
    optional = True
    of_reference = True
    figures = {"stability_map": Entry(_map, "stability_frequency", f"case {maps.LOOK}")}

    @property
    def wanted(self) -> bool:
        return super().wanted and obukhov_field(self.inputs) is not None

    def needs(self, pair: Pair) -> list[Need]:
        lean = Averaged(_BY, _InClasses(pair.farms.classes))
        return [Need("stability", FieldSet((str(obukhov_field(self.inputs)),)), lean=lean)]

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        return {"stability_frequency": Mean(np.stack(list(fields.free.values()), axis=1), _BY)}

    def results(self, means: Means, run: FarmRun) -> Results:
        maps = (
            replace(each, values=values, labels={**each.labels, "stability": name})
            for each in mean_maps(means, "stability_frequency", keys=("case",))
            for name, values in zip(run.classes.names, each.values, strict=True)
        )
        return Results(maps=maps)

    def section(self, found: Found) -> Section:
        return Section(AIR, [Folded(_DETAIL, [Chart("stability_map")])])
