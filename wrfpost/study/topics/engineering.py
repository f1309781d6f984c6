"""PyWake, driven by the reference run's wind, beside WRF's own losses."""

import itertools
import sys

import numpy as np
import pandas as pd

from wrfpost.analysis.engineering.fleets import fleet_power
from wrfpost.analysis.engineering.power import estimate_seconds
from wrfpost.analysis.engineering.pywake import WakeModel, require_pywake
from wrfpost.analysis.power.losses import SPLIT_COLUMNS, split_of
from wrfpost.core.names import ALL, MODEL_NAMES
from wrfpost.core.tables import stacked
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.splits import SHARE_COLUMNS

_LONG_SECONDS = 60


def _simulated(found: Found, run: FarmRun) -> pd.DataFrame:
    """Columns as in `fleet_power`. WRF has a farm alone only where the study has a split for it."""
    parts = {"gross": found.series(ALL, run.name, "gross"), "together": found.series(ALL, run.name, "net")}
    table = pd.concat(parts, axis=1)
    for split in found.study.splits:
        if split.together == run.name:
            table["alone", split.farm] = found.series(ALL, split.alone, "net")[split.farm]
    if len(run.fleet.farms) == 1:
        table["alone", run.fleet.farms[0]] = table["together", run.fleet.farms[0]]
    return table


def _split(run: FarmRun, power: pd.DataFrame, weights: np.ndarray, chosen: np.ndarray) -> pd.DataFrame:
    """Each group's losses over the chosen frames."""
    means = (weights[chosen] @ power[chosen] / (weights[chosen].sum() or np.nan)).unstack(0)
    means = means.reindex(index=list(run.groups), columns=["gross", "alone", "together"])
    table = pd.DataFrame({"samples": chosen.sum(), "gross_mw": means["gross"], "net_mw": means["together"]})
    shares = pd.DataFrame(split_of(means["gross"], means["alone"], means["together"]))
    return table.join(shares[SPLIT_COLUMNS[:3]]).reset_index(names="farm")


def _figure(saved: Saved, choice: Choice) -> Sketch:
    run = choice.run_of(saved)
    rows = saved.rows("engineering", run=run)
    drawing = Drawing.of("loss_charts.engineering_figure", rows, heading=heading(saved, run))
    return Sketch(drawing, "Total loss, by WRF and by each engineering model.")


class Engineering(Topic):
    name = "engineering"
    tables = {"engineering": ("case", "run", "stability", "model", "farm")}
    figures = {"engineering": Entry(_figure, "engineering", "run")}

    @property
    def wanted(self) -> bool:
        return bool(self.study.engineering_models)

    def check(self) -> None:
        require_pywake()

    def _tell_of_a_long_wait(self, found: Found) -> None:
        seconds = sum(
            1.5 * estimate_seconds(len(run.fleet), len(found.frames[ALL]), model)
            for run in found.runs.values()
            for model in self.study.engineering_models
        )
        if seconds > _LONG_SECONDS:
            print(f"PyWake will take about {seconds / 60:.0f} min", file=sys.stderr, flush=True)

    def summary(self, found: Found) -> Results:
        self._tell_of_a_long_wait(found)
        frames = found.frames[ALL]
        weights = frames["weight"].to_numpy()
        cases = {case: ((frames["case"] == case) | (case == ALL)).to_numpy() for case in found.frames}
        classes = {ALL: np.ones(len(frames), bool)}
        if "stability" in frames:
            classes |= {name: (frames["stability"] == name).to_numpy() for name in found.main.classes.names}
        solved: dict[object, pd.DataFrame] = {}
        tables = {}
        for run in found.runs.values():
            powers = {"wrf": _simulated(found, run)}
            for model in self.study.engineering_models:
                layout = (run.fleet.identity(), run.fleet.position.tobytes(), run.fleet.rule, model)
                if layout not in solved:
                    wind = [found.series(ALL, run.name, part)[ALL] for part in ("speed", "direction")]
                    solved[layout] = fleet_power(run.fleet, run.grid, run.groups, wind, model)
                powers[model] = solved[layout]
            for case, label, source in itertools.product(cases, classes, powers):
                chosen = cases[case] & classes[label]
                tables[case, run.name, label, source] = _split(run, powers[source], weights, chosen)
        return Results({"engineering": stacked(tables, "case", "run", "stability", "model")})

    def section(self, found: Found) -> Section:
        every_row = found.rows("engineering", run=found.main.name)
        rows = every_row[every_row["samples"] > 0].assign(model=lambda table: table["model"].map(MODEL_NAMES))
        overall = rows[(rows["case"] == ALL) & (rows["stability"] == ALL)]
        by_farm = pd.concat(table for _, table in overall.groupby("farm", sort=False))
        by_class = rows[(rows["farm"] == ALL) & ((rows["case"] == ALL) != (rows["stability"] == ALL))]
        totals = ", ".join(
            f"{row.total_percent:.1f}% in {row.model}" for row in overall[overall["farm"] == ALL].itertuples()
        )
        columns = {"model": "Model", "gross_mw": ("Gross (MW)", ",.0f"), **SHARE_COLUMNS}
        detail = found.table("engineering", by_class, "All farms", {"stability": "Stability", **columns})
        caption = "Each farm. WRF's split needs a run of the farm alone"
        blocks: list[Block] = [
            f"The total loss is {totals}. The engineering models, from PyWake, take the mean free wind at "
            "all hubs for every farm, so their gross power differs from WRF's, and they know nothing of "
            f"stability. Bastankhah's k is {WakeModel.wake_expansion:.3f}, and the turbulence intensity is "
            f"{WakeModel.turbulence_intensity:g}.",
            Chart("engineering"),
            Folded(
                "By farm, case and stability class",
                [*found.table("engineering", by_farm, caption, columns), *detail],
            ),
        ]
        return Section("Engineering models", blocks)
