"""The Weibull fit and the rose of the free wind at each site, under the weights of the cases."""

from wrfpost.analysis.resource.climate import weighted_rose, wind_climate
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch, at_site
from wrfpost.study.found import Columns, Found
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.jets import AIR

CLIMATE_COLUMNS: Columns = {
    "samples": ("Samples", ",d"),
    "wind_speed_ms": ("Mean speed (m/s)", ".1f"),
    "weibull_scale_ms": ("Weibull A (m/s)", ".1f"),
    "weibull_shape": ("Weibull k", ".1f"),
}


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    rows, title = at_site(saved, "roses", choice)
    roses = dict(list(rows.dropna(subset="frequency_percent").groupby("stability", sort=False)))
    if len(roses) == 2:
        # Every frame is in the one class.
        del roses[ALL]
    roses = {"all frames" if name == ALL else name: rose for name, rose in roses.items()}
    caption = "The free wind, in each stability class that occurs."
    return Sketch(Drawing.of("rose.rose_figure", roses, heading=title), caption) if roses else None


class Climate(Topic):
    name = "climate"
    of_reference = True
    tables = {
        "wind_climate": ("site", "stability"),
        "roses": ("site", "stability", "direction_deg", "speed_from_ms"),
    }
    figures = {"roses": Entry(_figure, "roses", "site")}

    def summary(self, found: Found) -> Results:
        fits = {}
        roses = {}
        for site in found.main.sites:
            frames = found.rows("sites", site=site).assign(weight=found.frames[ALL]["weight"].to_numpy())
            for name in (ALL, *found.main.classes.names):
                if len(sample := frames if name == ALL else frames[frames["stability"] == name]):
                    fits[site, name] = wind_climate(sample)
                    roses[site, name] = weighted_rose(sample, self.study.sectors)
        return Results(
            {"wind_climate": stacked(fits, "site", "stability"), "roses": stacked(roses, "site", "stability")}
        )

    def section(self, found: Found) -> Section:
        caption = "The Weibull fit of the free wind at the hub"
        blocks: list[Block] = found.table(
            "wind_climate", found.rows("wind_climate"), caption, {"stability": "Class", **CLIMATE_COLUMNS}
        )
        return Section(AIR, [Folded("Means, roses and Weibull fits", [Chart("roses"), *blocks])])
