"""What each farm loses to wakes."""

import pandas as pd

from wrfpost.analysis.means import Means
from wrfpost.analysis.power.losses import wake_loss
from wrfpost.analysis.resource.energy import annual_energy
from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Note, Section, Table
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic

POWER_COLUMNS: Columns = {
    "gross_mw": ("Gross (MW)", ",.1f"),
    "net_mw": ("Net (MW)", ",.1f"),
    "loss_percent": ("Loss, energy (%)", ".1f"),
}
HOURLY_COLUMN: Columns = {"hourly_loss_percent": ("Loss, hourly (%)", ".1f")}
AEP_COLUMN: Columns = {"aep_gwh": ("AEP (GWh)", ",.0f")}
_LOSS_COLUMNS: Columns = {
    "turbines": ("Turbines", ",d"),
    **POWER_COLUMNS,
    **HOURLY_COLUMN,
    "capacity_factor_percent": ("Capacity factor (%)", ".1f"),
    **AEP_COLUMN,
}
_TERMINAL_ROWS = 24


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = saved.rows("losses")
    if choice.one_case:
        rows = choice.in_case(rows).assign(case=ALL)
    own = rows[rows["run"] == run]
    if own["loss_percent"].isna().all():
        return None
    has_lines = bool(own.get("interval_reliable", pd.Series()).any())
    caption = f"Energy lost to wakes. Farms and cases are those of {run}."
    caption += " Lines are sampling intervals." * has_lines
    drawing = Drawing.of("loss_charts.loss_figure", rows, run, heading=heading(saved, run, choice.one_case))
    return Sketch(drawing, caption, len(rows[rows["case"] == ALL]) <= 2 and len(saved.weights) == 1)


class Losses(Topic):
    name = "losses"
    of_series = True
    tables = {"losses": ("case", "run", "farm")}
    figures = {"losses": Entry(_figure, "losses", "run case")}

    def results(self, means: Means, run: FarmRun) -> Results:
        powers = means.series("gross"), means.series("net")
        table = wake_loss(*powers, run.floors, means.case_weights, durations=means.frames["duration_s"])
        table.insert(0, "turbines", [chosen.sum() for chosen in run.groups.values()])
        table.insert(1, "capacity_mw", run.group_sums(run.fleet.rating))
        table["capacity_factor_percent"] = 100 * table["net_mw"] / table["capacity_mw"]
        table["aep_gwh"] = annual_energy(table["net_mw"])
        table["area_km2"] = [footprint.area_km2 for footprint in run.footprints.values()]
        table["power_density_wm2"] = table["net_mw"] / table["area_km2"]
        return Results({"losses": table.reset_index(names="farm")})

    def section(self, found: Found) -> Section:
        name = found.main.name
        columns = {**_LOSS_COLUMNS, "power_density_wm2": ("Density (W/m²)", ".2f")}
        blocks: list[Block] = [
            f"Gross power is what the turbines would give in the wind of {self.study.reference}, the run "
            "without farms, and net power is what they give among the wakes. The loss compares their energy "
            "over the whole period.",
            Chart("losses"),
        ]
        tables: list[Block] = [
            "The hourly loss is the mean of each hour's percentage, which gives light winds more say.",
            *found.table("losses", found.rows("losses", case=ALL, run=name), f"Each farm of {name}", columns),
        ]
        if self.study.cases:
            by_case = found.rows("losses", run=name, farm=ALL)
            tables += found.table("losses", by_case, f"All farms of {name}, by case", columns)
        if len(found.runs) > 1:
            tables += found.table("losses", found.rows("losses", case=ALL, farm=ALL), "Every run", columns)
        hours = sum(found.frames[case]["duration_s"].sum() for case in self.study.weights) / 3600
        if 1 <= hours < 360 * 24 and len(found.frames[ALL]) > 1:
            span = counted(round(hours), "hour") if hours < 72 else counted(round(hours / 24), "day")
            tables.append(
                Note(
                    f"AEP is the mean net power times 8,760 hours. The frames stand for {span}, so it "
                    "holds for a year only as far as those are typical."
                )
            )
        return Section("Losses", [*blocks, Folded("Each farm, case and run, as tables", tables)])


def main_table(losses: pd.DataFrame) -> Table:
    """The losses over all cases, as the terminal shows them. Of many, only the largest run has its farms."""
    rows = losses[losses["case"] == ALL]
    if len(rows) > _TERMINAL_ROWS:
        is_largest = rows["run"] == rows["run"][rows["capacity_mw"].round(3).idxmax()]
        rows = pd.concat([rows[is_largest], rows[~is_largest & (rows["farm"] == ALL)]])
    rows = rows[(rows["farm"] != ALL) | (rows.groupby("run")["farm"].transform("size") != 2)]
    columns = {column: heading for column, heading in _LOSS_COLUMNS.items() if rows[column].notna().any()}
    caption = "Wake losses" + (", weighted over the cases" if losses["case"].nunique() > 1 else "")
    return Table(rows, caption, {"run": "Run", "farm": "Farm", **columns}, "losses.csv")
