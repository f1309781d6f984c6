"""Each farm's power, reweighted to a long wind series by the free wind at the centre."""

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.columns import wind_at_height
from wrfpost.analysis.power.long_term import long_term_power
from wrfpost.analysis.power.losses import percent_lost
from wrfpost.analysis.resource.energy import annual_energy
from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.grid_shapes import lat_lon
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.readers.wind import read_wind
from wrfpost.report.page import Block, Chart, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch
from wrfpost.study.found import Found
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, free_columns
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.losses import AEP_COLUMN, POWER_COLUMNS
from wrfpost.study.topics.sites import site_air

_COLUMNS = {**POWER_COLUMNS, **AEP_COLUMN, "covered_loss_percent": ("Loss where covered (%)", ".1f")}


def _figure(saved: Saved, choice: Choice) -> Sketch:
    drawing = Drawing.of("long_term.coverage_figure", saved.rows("long_term_bins"))
    return Sketch(drawing, "The long series, and the part of it that the runs cover.")


class LongTerm(Topic):
    name = "long_term"
    of_reference = True
    tables = {"long_term": ("run", "farm"), "long_term_bins": ("speed_ms", "direction_deg")}
    _climate: xr.Dataset
    figures = {"long_term": Entry(_figure, "long_term_bins")}

    @property
    def wanted(self) -> bool:
        return self.study.long_term is not None

    def check(self) -> None:
        """The series is read now, so that a fault in it costs no long wait."""
        inputs = self.inputs
        source = self.study.long_term
        assert source is not None
        stated: dict[str, object] = {"height": source.height[:1] or (inputs.main.hub_height,)}
        if source.lat is None and inputs.grid.projection:
            stated["lat"], stated["lon"] = map(float, lat_lon(inputs.grid, np.array(inputs.centre, float)))
        series = read_wind(
            [resolve(path, inputs.path) for path in source.path], source.model_copy(update=stated)
        )
        if "wind_direction" not in series:
            raise WrfpostError(f"{listing(source.path)}: has no wind direction, which `long_term` needs.")
        self._climate = series.isel(height=0)

    def needs(self, pair: Pair) -> list[Need]:
        return [free_columns(self.inputs, pair, [self.inputs.centre])]

    def _simulated_wind(self, found: Found) -> np.ndarray:
        """The speed and the direction of every frame, at the height of the long series."""
        height = float(self._climate["height"])
        winds = []
        for case in self.study.weights:
            (need,) = self.needs(self.inputs.pair(case, found.main.name))
            winds += [wind_at_height(columns, height) for _, columns in site_air(found, case, need)]
        wind = np.concatenate(winds, axis=1)
        if np.isnan(wind).all():
            raise WrfpostError(
                f"{self.inputs.path}: long_term: the reference has no wind at {height:g} m. Give another "
                "height."
            )
        return wind

    def summary(self, found: Found) -> Results:
        speed, direction = self._simulated_wind(found)
        tables = {}
        for name in found.runs:
            reweighted = long_term_power(
                pd.concat({part: found.series(ALL, name, part) for part in ("gross", "net")}, axis=1),
                speed,
                direction,
                self._climate["wind_speed"],
                self._climate["wind_direction"],
                speed_step=self.study.speed_bin_ms,
                sectors=self.study.sectors,
                operating=found.runs[name].fleet.operating_speeds,
                durations=found.frames[ALL]["duration_s"],
            )
            whole = reweighted.means["long_term"]
            covered = reweighted.means["covered"]
            columns = {
                "gross_mw": whole["gross"],
                "net_mw": whole["net"],
                "loss_percent": percent_lost(whole["gross"], whole["net"]),
                "aep_gwh": annual_energy(whole["net"]),
                "covered_loss_percent": percent_lost(covered["gross"], covered["net"]),
                "uncovered_percent": reweighted.uncovered_percent,
                "uncovered_speed_percent": reweighted.uncovered_speed_percent,
            }
            tables[name] = pd.DataFrame(columns).reset_index(names="farm")
        return Results({"long_term": stacked(tables, "run"), "long_term_bins": reweighted.bins})

    def section(self, found: Found) -> Section:
        whole = found.whole("long_term")
        if pd.notna(whole["net_mw"]):
            result = (
                "Weighted by how often each speed and direction occurs in the long wind series, the loss is "
                f"{whole['loss_percent']:.1f}% and the AEP {whole['aep_gwh']:,.0f} GWh."
            )
        else:
            result = (
                f"There is no long-term mean, as {whole['uncovered_speed_percent']:.0f}% of the long wind "
                "series lies at speeds that were never simulated."
            )
        name = found.main.name
        blocks: list[Block] = [
            f"{result} No simulated frame has the speed and direction of {whole['uncovered_percent']:.0f}% "
            "of that climate.",
            Chart("long_term"),
            *found.table("long_term", found.rows("long_term", run=name), f"{name}, reweighted", _COLUMNS),
        ]
        return Section("Over the long term", blocks)
