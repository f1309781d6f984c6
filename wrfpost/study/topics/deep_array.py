"""Inside the farms: each turbine's efficiency, and the least productive cells against the most."""

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means
from wrfpost.analysis.power.neighbours import deep_array
from wrfpost.core.grid_shapes import lat_lon
from wrfpost.core.names import ALL
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic

_WEIGHTED = ["lowest_mw", "highest_mw", "ratio", "lowest_zero_percent", "highest_zero_percent"]
_COLUMNS: Columns = {
    "cells": ("Cells in each group", "d"),
    "ratio": ("Least over most", ".2f"),
    "lowest_zero_percent": ("Least: no power (%)", ".1f"),
    "highest_zero_percent": ("Most: no power (%)", ".1f"),
}


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    rows = saved.rows("deep_array", case=case, run=run).dropna(subset="ratio")
    # Across farms, a ranking of cells measures their winds and hub heights, and not their wakes.
    rows = rows[rows["farm"].isin(saved.scene(run).farms)]
    drawing = Drawing.of("loss_charts.deep_array_figure", rows, heading=heading(saved, run, case))
    caption = "The most and the least productive cells of each farm."
    return Sketch(drawing, caption, len(rows) < 2) if len(rows) else None


def _efficiency_map(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    cases = choice.cases(saved.few_cases())
    rows = (saved.rows("turbines", case=case, run=run) for case in cases)
    panels = [
        maps.panel(saved, case, 100 * row["efficiency"].to_numpy())
        for case, row in zip(cases, rows, strict=True)
    ]
    every = 100 * saved.rows("turbines")["efficiency"]
    scale = Scale("Power as a share of that without wakes (%)", "efficiency", span=(every.min(), every.max()))
    caption = "Each turbine's power as a share of its power without wakes."
    return maps.sketch(saved, choice, run, panels, scale, caption, maps.only_case(cases))


class DeepArray(Topic):
    name = "deep_array"
    tables = {"turbines": ("case", "run", "turbine"), "deep_array": ("case", "run", "farm")}
    figures = {
        "deep_array": Entry(_figure, "deep_array", "run case"),
        "turbine_efficiency": Entry(_efficiency_map, "turbines", f"run case {maps.LOOK}"),
    }

    def results(self, means: Means, run: FarmRun) -> Results:
        fleet = run.fleet
        lat, lon = lat_lon(run.grid, fleet.position) if run.grid.projection else (np.nan, np.nan)
        columns = {
            "turbine": fleet.number,
            "farm": fleet.farm,
            "type": fleet.kind,
            "lat": lat,
            "lon": lon,
            "i": fleet.cell[:, 1] + 1,
            "j": fleet.cell[:, 0] + 1,
            "hub_height_m": fleet.hub_height,
            "rating_mw": fleet.rating,
            "gross_mw": means["turbine_gross"],
            "net_mw": means["turbine_net"],
            "zero_power_percent": 100 * means["turbine_idle"],
        }
        turbines = pd.DataFrame(columns)
        turbines["efficiency"] = turbines["net_mw"] / turbines["gross_mw"].where(turbines["gross_mw"] > 0)
        table = pd.DataFrame(
            deep_array(turbines[chosen], self.study.deep_array_cells) for chosen in run.groups.values()
        )
        # Cells are ranked in each case, and it is the results that are weighted.
        values = table[_WEIGHTED].to_numpy(float)
        over_cases = {"deep_array": np.nan_to_num(values), "deep_array_known": np.isfinite(values)}
        if means.case_weights is not None:
            known = means["deep_array_known"]
            table[_WEIGHTED] = means["deep_array"] / np.where(known > 0, known, np.nan)
        table.insert(0, "farm", list(run.groups))
        return Results({"turbines": turbines, "deep_array": table}, over_cases=over_cases)

    def section(self, found: Found) -> Section:
        name = found.main.name
        rows = found.rows("deep_array", case=ALL, run=name)
        # Across farms, a ranking of cells measures their winds and hub heights, and not their wakes.
        rows = rows[rows["farm"].isin(found.main.fleet.farms)]
        ranked = rows.dropna(subset="ratio")
        blocks: list[Block] = []
        if len(ranked):
            span = " to ".join(
                dict.fromkeys(
                    f"{100 * ratio:.0f}" for ratio in (ranked["ratio"].min(), ranked["ratio"].max())
                )
            )
            blocks.append(
                f"Within {'each farm' if len(ranked) > 1 else ranked['farm'].iloc[0]}, turbines in the least "
                f"productive cells give {span}% of the power of those in the most productive."
            )
        more = [Chart("deep_array"), *found.table("deep_array", rows, "Deep-array ratio", _COLUMNS)]
        blocks += [Chart("turbine_efficiency"), Folded("The deep array, farm by farm", more)]
        return Section("Inside the farms", blocks)
