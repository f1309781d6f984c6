"""The report of a selection of flow cases."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.core.calendar import SEASONS
from wrfpost.core.errors import counted, listing
from wrfpost.report.layout import place_text
from wrfpost.report.page import Block, Folded, Note, Picture, Report, Section, Table

MOST_PERIODS_DRAWN = 24
_QUANTITIES = {
    "mean_speed_ms": "Mean speed (m/s)",
    "weibull_a_ms": "Weibull A (m/s)",
    "weibull_k": "Weibull k",
    "energy_density_w_m2": "Energy density (W/m²)",
    "capacity_factor_percent": "Gross capacity factor (%)",
}
_CAPTIONS = {
    "periods": "The wind through each period, in blue while it is in the period's class. Arrows fly with "
    "the wind, and north is up.",
    "classes": "Classes in bold have a period. The periods also hold hours of other classes.",
    "rose": "Each bar points to where the wind comes from, and its length is the share of the time.",
}


def case_table(cases: pd.DataFrame) -> Table:
    """The chosen periods."""
    columns: dict[str, Any] = {
        "case": "Case",
        "season": "Season",
        "start": "Start (UTC)",
        "weight": ("Weight (%)", ".2f"),
        "class_percent": ("In its class (%)", ".0f"),
        "mean_speed_ms": ("Mean (m/s)", ".1f"),
    }
    return Table(
        cases.assign(start=cases["start"].dt.strftime("%Y-%m-%d %H:%M")), "Flow cases", columns, "cases.csv"
    )


def comparison_table(summary: pd.DataFrame) -> Table:
    """The weighted cases beside the long term, a quantity to a row."""
    table = summary.set_index("dataset")[list(_QUANTITIES)].T
    table = table.assign(
        quantity=list(_QUANTITIES.values()),
        error=100 * (table["cases"] / table["long_term"].where(table["long_term"] > 0) - 1),
    )
    columns: dict[str, Any] = {
        "quantity": "Quantity",
        "long_term": ("Long term", ".2f"),
        "cases": ("Weighted cases", ".2f"),
        "error": ("Difference (%)", "+.1f"),
    }
    return Table(table, "How representative they are", columns, "representativeness.csv")


def _class_table(classes: pd.DataFrame) -> Table:
    columns: dict[str, Any] = {
        "flow_class": "Class",
        "periods": ("Periods", "d"),
        "frequency_percent": ("Long term (%)", ".1f"),
        "cases_percent": ("Weighted cases (%)", ".1f"),
    } | {f"{season.lower()}_percent": (f"{season} (%)", ".1f") for season in SEASONS}
    return Table(
        classes.sort_values("frequency_percent", ascending=False), "Frequency", columns, "classes.csv"
    )


def flow_case_report(
    cases: pd.DataFrame,
    classes: pd.DataFrame,
    summary: pd.DataFrame,
    pictures: Mapping[str, Path],
    about: Mapping[str, Any],
    warnings: Sequence[str],
) -> Report:
    """The report. `about` holds the series' `files`, `height`, `start` and `end`, and its place if known."""

    def shown(*names: str) -> list[Block]:
        return [Picture(pictures[name], _CAPTIONS[name]) for name in names if name in pictures]

    long_term, weighted = summary.iloc[0], summary.iloc[1]
    days = (cases["end"] - cases["start"]) / np.timedelta64(1, "D")
    covered, overlap = cases["weight"].sum(), weighted["rose_overlap_percent"]
    answer = [
        f"{counted(len(cases), 'period')} of {days.iloc[0]:g} days stand for the most frequent classes of "
        f"wind, which hold {covered:.1f}% of the time. Weighted, they give a mean speed of "
        f"{weighted['mean_speed_ms']:.2f} m/s against {long_term['mean_speed_ms']:.2f} m/s in the long term, "
        f"and a gross capacity factor of {weighted['capacity_factor_percent']:.1f}% against "
        f"{long_term['capacity_factor_percent']:.1f}%.",
        "To simulate them, put the line “cases: cases.yaml” in a case file beside that file.",
    ]
    headlines = [
        (f"{days.sum():g} days", f"to simulate, in {counted(len(cases), 'case')}"),
        (f"{covered:.1f}%", "of the time is in their classes"),
        (f"{weighted['mean_speed_ms'] - long_term['mean_speed_ms']:+.2f} m/s", "error in the mean speed"),
        (f"{overlap:.0f}%", "overlap with the long-term rose"),
    ]
    agreement = (
        f"The weighted cases share {weighted['speed_overlap_percent']:.0f}% of the long-term distribution of "
        f"speed, {weighted['direction_overlap_percent']:.0f}% of that of direction, and {overlap:.0f}% of "
        f"the two together. The earth mover's distance between the speeds is {weighted['emd_ms']:.2f} m/s."
    )
    caveat = Note(
        "The periods were chosen for their steady wind. They hold fewer calms, storms and turns than the "
        "climate does, and were not chosen for their stability, on which wakes also depend."
    )
    periods = shown("periods")
    if periods and len(cases) > MOST_PERIODS_DRAWN:
        periods.append(Note(f"Only the first {MOST_PERIODS_DRAWN} periods are drawn."))
    sections = [
        Section("The cases", [case_table(cases), *periods]),
        Section(
            "Against the long term",
            [
                agreement,
                comparison_table(summary),
                caveat,
                *shown("classes", "rose"),
                Folded("Every class", [_class_table(classes)]),
            ],
        ),
    ]
    place = f" ({place_text(about['lat'], about['lon'])})" if "lat" in about else ""
    source = about.get("station") or listing((Path(file).name for file in about["files"]), 1)
    period = " to ".join(str(about[key])[:10] for key in ("start", "end"))
    subtitle = f"From {source}{place} at {about['height']:g} m, {period}"
    return Report("Flow cases", answer, headlines, sections, warnings, subtitle)
