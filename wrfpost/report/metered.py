"""The report on a farm's modelled power against its meter."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.analysis.validation.power import KEPT, OUTSIDE
from wrfpost.core.calendar import stamp
from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.readers.study_power import FarmPower
from wrfpost.report.page import Block, Note, Picture, Report, Section, Table

_SCORES: dict[str, str | tuple[str, str]] = {
    "samples": ("Pairs", ",d"),
    "metered_mw": ("Metered (MW)", ",.1f"),
    "model_mw": ("Model (MW)", ",.1f"),
    "energy_error_percent": ("Energy error (%)", "+.1f"),
    "rmse_mw": ("RMSE (MW)", ",.1f"),
    "rmse_capacity_percent": ("RMSE (% of capacity)", ".1f"),
    "r": ("r", ".2f"),
}
_CAVEAT = (
    "The model has no electrical losses, and its turbines follow their tables. So a perfect wind and wake "
    "would still give a little more than the meter. The error holds that of the wind as well as that of the "
    "wakes, and these scores do not separate the two."
)


def score_summary(scores: pd.DataFrame) -> Table:
    """The scores over all times, with wakes and without."""
    rows = scores[scores["group"] == ALL]
    caption = "Modelled power with wakes (net) and without (gross), against the meter"
    return Table(rows, caption, {"power": "Power", **_SCORES}, "power_scores.csv")


def _answer(tables: Mapping[str, pd.DataFrame], name: str) -> list[str]:
    net, gross = (row for _, row in score_summary(tables["scores"]).data.iterrows())
    text = (
        f"The modelled net power of {name} averages {net['model_mw']:,.1f} MW, and the metered power "
        f"{net['metered_mw']:,.1f} MW."
    )
    if np.isfinite(net["energy_error_percent"]):
        text += (
            f" That is an error of {net['energy_error_percent']:+.1f}% in energy; without wakes it would be "
            f"{gross['energy_error_percent']:+.1f}%."
        )
    text += f" The RMSE is {net['rmse_capacity_percent']:.1f}% of the capacity."
    counts = tables["exclusions"].set_index("rule")["samples"]
    within = counts[OUTSIDE:].sum() - counts[OUTSIDE]
    times = tables["pairs"]["time"].to_numpy()
    basis = (
        f"This rests on {counted(net['samples'], 'pair')} from {stamp(times[0])} to {stamp(times[-1])} UTC. "
        f"Of the meter's {counted(within, 'row')} at modelled times, {within - counts[KEPT]:,} were left out."
    )
    return [text, basis]


def power_report(
    tables: Mapping[str, pd.DataFrame],
    farm: FarmPower,
    method: str,
    picture: Path | None,
    warnings: Sequence[str],
) -> Report:
    """The page, from the tables `scores`, `exclusions` and `pairs`. `method` says how times were matched."""
    scores = tables["scores"]
    name = "all farms" if farm.farm == ALL else farm.farm
    blocks: list[Block] = [score_summary(scores), Note(_CAVEAT)]
    if picture:
        blocks.append(Picture(picture, "Only the times that were kept are drawn."))
    months = scores[(scores["power"] == "net") & scores["group"].str.startswith("month=")]
    if len(months) > 1:
        months = months.assign(group=months["group"].str.removeprefix("month="))
        blocks.append(Table(months, "Net power by month", {"group": "Month", **_SCORES}, "power_scores.csv"))
    exclusions = Table(
        tables["exclusions"],
        "Each row of the meter counts under the first rule that leaves it out",
        {"rule": "Rule", "samples": ("Rows", ",d")},
        "power_exclusions.csv",
    )
    net = scores.iloc[0]
    headlines = [
        (net["energy_error_percent"], "{:+.1f}%", "error of energy"),
        (net["rmse_capacity_percent"], "{:.1f}%", "RMSE, of the capacity"),
        (net["r"], "{:.2f}", "correlation"),
    ]
    return Report(
        title=f"Modelled and metered power of {name}",
        subtitle=f"The run {farm.run}, with {farm.capacity_mw:,g} MW",
        answer=_answer(tables, name),
        headlines=[(form.format(value), label) for value, form, label in headlines if np.isfinite(value)],
        sections=[Section("Scores", blocks), Section("Which times count", [exclusions, method])],
        warnings=warnings,
    )
