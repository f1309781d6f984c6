"""The report of a wake study."""

from collections.abc import Sequence

import pandas as pd

from wrfpost.core.errors import counted
from wrfpost.core.units import format_duration
from wrfpost.report.page import Folded, Note, Report, Section
from wrfpost.report.study import beyond, power, wakes
from wrfpost.report.study.answer import answer, headlines
from wrfpost.report.study.findings import Columns, Findings


def _data(findings: Findings) -> Section:
    periods = pd.DataFrame(
        {
            "case": case,
            "weight": 100 * findings.weights.get(case, float("nan")),
            "first": str(t[0])[:16],
            "last": str(t[-1])[:16],
            "used": len(t),
        }
        for case, t in findings.periods.items()
    )
    used: Columns = {
        "weight": ("Weight (%)", ".1f"),
        "first": "First frame",
        "last": "Last frame",
        "used": ("Frames", ",d"),
    }
    counts: Columns = {
        key: (key.replace("_", " ").capitalize(), ",d")
        for key in ("frames", "in_spin_up", "damaged", "not_shared", "used")
    }
    return Section(
        "Data and methods",
        [
            f"The grid has {findings.grid}. The spin-up left out of each simulation is "
            f"{format_duration(findings.settings['spin_up'])}, and "
            f"{counted(findings.settings['edge_cells'], 'cell')} along each edge are left out of areas. "
            "Runs are compared at the times that all of them share.",
            *findings.table("frames", periods, "The frames used", used),
            *(Note(f"Skipped or changed. {message}") for message in findings.skipped),
            Folded(
                "Every run's frames",
                findings.table("frames", findings.tables["frames"], "Frames found and dropped", counts),
            ),
            "Deficits, wake areas and weighted cases follow Pryor and Barthelmie (2024); the split of "
            "losses, the hourly average and the wake length follow Rosencrans et al. (2024); jets follow "
            "Foody et al. (2024). The maps are in fields.nc, and each figure is in the folder figures as "
            "PNG and PDF.",
        ],
    )


def study_report(findings: Findings, warnings: Sequence[str]) -> Report:
    sections = [
        wakes.wakes(findings),
        power.losses(findings),
        power.neighbours(findings),
        wakes.stability(findings),
        power.conditions(findings),
        power.array(findings),
        wakes.atmosphere(findings),
        power.comparisons(findings),
        beyond.engineering(findings),
        beyond.certainty(findings),
        Section("Against observations", findings.blocks.get("validation", [])),
        beyond.long_term(findings),
        beyond.demand(findings),
        Section("Emulator of wake extent", findings.blocks.get("emulator", [])),
        _data(findings),
    ]
    return Report(
        findings.name, answer(findings), headlines(findings), sections, warnings, findings.description
    )
