"""How much of an electricity demand each run meets."""

import pandas as pd

from wrfpost.analysis.power.demand import match_demand
from wrfpost.core.config import resolve
from wrfpost.core.names import ALL
from wrfpost.plots.drawing import Drawing
from wrfpost.readers.demand import read_demand
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch
from wrfpost.study.found import Columns, Found
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic

_COLUMNS: Columns = {
    "mean_power_mw": ("Power (MW)", ",.0f"),
    "mean_demand_mw": ("Demand (MW)", ",.0f"),
    "energy_met_percent": ("Energy met (%)", ".1f"),
    "hours_met_percent": ("Hours fully met (%)", ".1f"),
    "diurnal_mae": ("Mismatch, daily cycle", ".2f"),
    "monthly_mae": ("Mismatch, yearly cycle", ".2f"),
}


def _figure(saved: Saved, choice: Choice) -> Sketch:
    cycles = saved.rows("demand_cycles", **({"run": choice.run} if choice.run else {}))
    drawing = Drawing.of("demand.demand_figure", cycles.rename(columns={"run": "series"}))
    return Sketch(drawing, "Power and demand, each over its own mean.")


class Demand(Topic):
    name = "demand"
    tables = {
        "demand": ("run",),
        "demand_cycles": ("run", "cycle", "position"),
        "demand_by_farm": ("run", "farm", "power"),
    }
    _demand: pd.Series
    figures = {"demand": Entry(_figure, "demand_cycles", "run")}

    @property
    def wanted(self) -> bool:
        return self.study.demand is not None

    def check(self) -> None:
        """The demand is read now, so that a fault in it costs no long wait."""
        source = self.study.demand
        assert source is not None
        self._demand = read_demand(
            resolve(source.path, self.inputs.path), **source.model_dump(exclude={"path"})
        )

    def summary(self, found: Found) -> Results:
        power = pd.DataFrame({name: found.series(ALL, name, "net")[ALL] for name in found.runs})
        match = match_demand(power, self._demand, weights=found.frames[ALL]["weight"])
        tables = {"demand": match.summary, "demand_cycles": match.cycles}
        tables = {name: table.rename(columns={"series": "run"}) for name, table in tables.items()}
        return Results({**tables, "demand_by_farm": self._by_farm(found)})

    def _by_farm(self, found: Found) -> pd.DataFrame:
        """Each farm and group by itself, with wakes and without."""
        parts = {(run, part): found.series(ALL, run, part) for run in found.runs for part in ("net", "gross")}
        power = pd.concat(parts, axis=1, names=["run", "power", "farm"])
        numbered = power.set_axis(range(power.shape[1]), axis=1)
        summary = match_demand(numbered, self._demand, weights=found.frames[ALL]["weight"]).summary
        shares = ["mean_power_mw", "supply_percent", "energy_met_percent", "hours_met_percent"]
        return power.columns.to_frame(index=False)[["run", "farm", "power"]].join(summary[shares])

    def section(self, found: Found) -> Section:
        whole = found.whole("demand")
        by_farm = found.rows("demand_by_farm", run=found.main.name)
        columns = {"power": "Power", **{name: _COLUMNS[name] for name in _COLUMNS if name in by_farm}}
        blocks: list[Block] = [
            f"{found.main.name} meets {whole['energy_met_percent']:.1f}% of the energy demanded, and all of "
            f"the demand in {whole['hours_met_percent']:.1f}% of the hours.",
            Chart("demand"),
            *found.table("demand", found.rows("demand"), "Power against demand", _COLUMNS),
            Folded(
                "Each farm, with wakes and without",
                found.table("demand_by_farm", by_farm, "Power against demand", columns),
            ),
        ]
        return Section("Meeting demand", blocks)
