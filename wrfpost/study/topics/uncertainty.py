"""Sampling intervals on every loss and AEP."""

import numpy as np
import pandas as pd

from wrfpost.analysis.power.intervals import loss_intervals, split_intervals
from wrfpost.analysis.power.uncertainty import ENOUGH_SAMPLES, block_bootstrap
from wrfpost.analysis.resource.energy import annual_energy
from wrfpost.core.errors import counted, warn
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.report.page import Section
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.settings import Split
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.splits import SPLIT_KEYS, split_series

_COLUMNS: Columns = {
    "loss_percent": ("Loss (%)", ".1f"),
    "loss_low_percent": ("from", ".1f"),
    "loss_high_percent": ("to", ".1f"),
    "aep_gwh": ("AEP (GWh)", ",.0f"),
    "aep_low_gwh": ("from", ",.0f"),
    "aep_high_gwh": ("to", ",.0f"),
    "effective_samples": ("Independent samples", ",.0f"),
}


def _durations(found: Found) -> dict[str, pd.Series]:
    return {case: found.frames[case]["duration_s"] for case in found.study.weights}


def _no_surer_than_the_wind(found: Found, run: str, table: pd.DataFrame) -> pd.DataFrame:
    """Power forgets the weather at its rating, so a stormy month seems to hold more samples than it does."""
    speeds = {case: found.series(case, run, "speed")[[ALL]] for case in found.study.weights}
    samples = {}
    for case in found.frames:
        sample = {case: speeds[case]} if case in speeds else speeds
        of_wind = block_bootstrap(sample, weights=found.study.weights, resamples=100)
        samples[case] = of_wind["effective_samples"].item()
    fewest = table["effective_samples"].clip(upper=table["case"].map(samples).fillna(np.inf))
    return table.assign(effective_samples=fewest, interval_reliable=fewest >= ENOUGH_SAMPLES)


def _of_losses(found: Found, run: FarmRun) -> pd.DataFrame:
    study = found.study
    gross = {case: found.series(case, run.name, "gross") for case in study.weights}
    net = {case: found.series(case, run.name, "net") for case in study.weights}
    table = loss_intervals(
        gross, net, run.floors, study.weights, study.thresholds.confidence, _durations(found)
    )
    table = _no_surer_than_the_wind(found, run.name, table)
    losses = table[["case", "farm"]].merge(found.rows("losses", run=run.name))
    has_no_hourly = losses["hourly_loss_percent"].isna()
    table.loc[has_no_hourly, ["hourly_loss_low_percent", "hourly_loss_high_percent"]] = np.nan
    # Fitch's reading of a curve can give a little more than the rating, hence the maximum.
    most = np.maximum(annual_energy(losses["capacity_mw"]), losses["aep_gwh"])
    return table.assign(aep_high_gwh=table["aep_high_gwh"].clip(upper=most))


def _of_split(found: Found, split: Split) -> pd.DataFrame:
    power = {case: split_series(found, case, split) for case in found.study.weights}
    floor = found.runs[split.alone].floors[split.farm]
    table = split_intervals(
        power, floor, found.study.weights, found.study.thresholds.confidence, _durations(found)
    )
    return _no_surer_than_the_wind(found, split.together, table)


class Uncertainty(Topic):
    name = "uncertainty"
    optional = True
    tables = {"losses": ("case", "run", "farm"), "loss_split": SPLIT_KEYS}

    def summary(self, found: Found) -> Results:
        losses = stacked({name: _of_losses(found, run) for name, run in found.runs.items()}, "run")
        splits = {
            (each.farm, each.alone, each.together): _of_split(found, each) for each in self.study.splits
        }
        whole = found.rows("losses", farm=ALL).dropna(subset="loss_percent").merge(losses)
        if len(few := whole[~whole["interval_reliable"]]):
            samples = round(few["effective_samples"].fillna(1).min())
            warn(
                "The period is too short to tell how uncertain the losses are"
                f"{self.study.in_cases(few['case'])}: it holds as few as "
                f"{counted(samples, 'independent sample')}, where {ENOUGH_SAMPLES} are needed. Such sampling "
                "intervals may be far too wide or too narrow, and are marked in the CSV files."
            )
        return Results({"losses": losses, "loss_split": stacked(splits, "farm", "alone", "together")})

    def section(self, found: Found) -> Section:
        rows = found.rows("losses", case=ALL, run=found.main.name)
        if not rows["interval_reliable"].any():
            text = (
                "The runs are too short or too uniform to say how the numbers would vary over other periods. "
                "So no interval is shown. The error of WRF and of its wind-farm scheme comes on top."
            )
            return Section("How sure", [text])
        rows = rows.assign(**rows.filter(regex="_(low|high)_").where(rows["interval_reliable"], axis=0))
        text = (
            f"The {100 * self.study.thresholds.confidence:g}% intervals say how the numbers would vary over "
            "other periods of the same kind of weather. They come from resampling blocks of frames. They "
            "cover sampling only: not the error of WRF or of its wind-farm scheme, which is often larger, "
            "and not the choice of cases."
        )
        table = found.table("losses", rows, f"Sampling intervals of {found.main.name}", _COLUMNS)
        return Section("How sure", [text, *table])
