"""The sections of a study's report that look beyond its own runs."""

import pandas as pd

from wrfpost.core.errors import listing
from wrfpost.core.names import ALL, MODEL_NAMES
from wrfpost.report.page import Block, Folded, Section
from wrfpost.report.study.findings import Columns, Findings
from wrfpost.report.study.power import LOSS_COLUMNS, SPLIT_COLUMNS


def certainty(findings: Findings) -> Section:
    rows, level = findings.rows("losses", case=ALL, run=findings.run), 100 * findings.thresholds["confidence"]
    closure, blocks = findings.tables["closure"], list[Block]()
    if "interval_reliable" in rows and not rows["interval_reliable"].any():
        blocks.append(
            "The runs are too short or too uniform to say how the numbers would vary over other periods. "
            "The intervals in losses.csv are marked as unreliable, and are not shown here. They cover "
            "sampling only: the error of WRF and of its wind-farm scheme comes on top."
        )
    elif "interval_reliable" in rows:
        ends = rows.filter(regex="_(low|high)_")
        rows = rows.assign(**ends.where(rows["interval_reliable"], axis=0))
        columns: Columns = {
            "loss_percent": ("Loss (%)", ".1f"),
            "loss_low_percent": ("from", ".1f"),
            "loss_high_percent": ("to", ".1f"),
            "aep_gwh": ("AEP (GWh)", ",.0f"),
            "aep_low_gwh": ("from", ",.0f"),
            "aep_high_gwh": ("to", ",.0f"),
            "effective_samples": ("Independent samples", ",.0f"),
        }
        blocks += [
            f"The {level:g}% intervals say how the numbers would vary over other periods of the same kind "
            "of weather. They come from resampling blocks of frames. They cover sampling only: not the "
            "error of WRF or of its wind-farm scheme, which is often larger, and not the choice of cases.",
            *findings.table("losses", rows, f"Sampling intervals of {findings.run}", columns),
        ]
    ratios = closure["closure_ratio"].dropna()
    if len(ratios):
        span = " to ".join(dict.fromkeys(f"{ratio:.4f}" for ratio in (ratios.min(), ratios.max())))
        blocks.append(
            f"As a check, each turbine's curve was read at the waked wind. That gives {span} times the power "
            "that WRF wrote. The ratio is near 1 if the layout, the tables and the way of reading them are "
            "those that WRF used."
        )
    else:
        blocks.append(
            f"The power of {listing(closure['run'].unique())} could not be checked against WRF's own."
        )
    return Section("How sure", blocks)


def long_term(findings: Findings) -> Section:
    rows = findings.rows("long_term", run=findings.run)
    if not len(rows):
        return Section("Over the long term", [])
    whole = rows[rows["farm"] == ALL].iloc[0]
    result = (
        "Weighted by how often each speed and direction occurs in the long wind series, the loss is "
        f"{whole['loss_percent']:.1f}% and the AEP {whole['aep_gwh']:,.0f} GWh."
        if pd.notna(whole["net_mw"])
        else (
            f"There is no long-term mean, as {whole['uncovered_speed_percent']:.0f}% of the long wind "
            "series lies at speeds that were never simulated."
        )
    )
    columns = {
        **{key: LOSS_COLUMNS[key] for key in ("gross_mw", "net_mw", "loss_percent", "aep_gwh")},
        "covered_loss_percent": ("Loss where covered (%)", ".1f"),
    }
    return Section(
        "Over the long term",
        [
            f"{result} No simulated frame has the speed and direction of {whole['uncovered_percent']:.0f}% "
            "of that climate.",
            *findings.picture("long_term", "The long series, and the part of it that the runs cover."),
            *findings.table("long_term", rows, f"{findings.run}, reweighted", columns),
        ],
    )


def demand(findings: Findings) -> Section:
    rows = findings.rows("demand")
    if not len(rows):
        return Section("Meeting demand", [])
    own = rows[rows["run"] == findings.run].iloc[0]
    columns: Columns = {
        "mean_power_mw": ("Power (MW)", ",.0f"),
        "mean_demand_mw": ("Demand (MW)", ",.0f"),
        "energy_met_percent": ("Energy met (%)", ".1f"),
        "hours_met_percent": ("Hours fully met (%)", ".1f"),
        "diurnal_mae": ("Mismatch, daily cycle", ".2f"),
        "monthly_mae": ("Mismatch, yearly cycle", ".2f"),
    }
    return Section(
        "Meeting demand",
        [
            f"{findings.run} meets {own['energy_met_percent']:.1f}% of the energy demanded, and all of the "
            f"demand in {own['hours_met_percent']:.1f}% of the hours.",
            *findings.picture("demand", "Power and demand, each over its own mean."),
            *findings.table("demand", rows, "Power against demand", columns),
        ],
    )


def engineering(findings: Findings) -> Section:
    rows = findings.rows("engineering", run=findings.run)
    if not len(rows):
        return Section("Engineering models", [])
    rows = rows[rows["samples"] > 0].assign(model=lambda table: table["model"].map(MODEL_NAMES))
    overall = rows[(rows["case"] == ALL) & (rows["stability"] == ALL)]
    totals = ", ".join(
        f"{row.total_percent:.1f}% in {row.model}" for row in overall[overall["farm"] == ALL].itertuples()
    )
    columns = {"model": "Model", **dict(list(SPLIT_COLUMNS.items())[1:4])}
    by_class = rows[(rows["farm"] == ALL) & ((rows["case"] == ALL) != (rows["stability"] == ALL))]
    return Section(
        "Engineering models",
        [
            f"In the same free wind, the total loss is {totals}. The engineering models, from PyWake, see "
            "one wind for all farms and know nothing of stability.",
            *findings.picture("engineering", "Total loss, by WRF and by each engineering model."),
            *findings.table(
                "engineering",
                overall.sort_values(
                    "farm", kind="stable", key=lambda farm: pd.Series(pd.factorize(farm)[0], farm.index)
                ),
                "Each farm. WRF's split needs a run of the farm alone",
                columns,
            ),
            Folded(
                "By case and stability class",
                findings.table("engineering", by_class, "All farms", {"stability": "Stability", **columns}),
            ),
        ],
    )
