"""The sections of a study's report that are about power."""

import pandas as pd

from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.report.page import Block, Folded, Note, Section, Table
from wrfpost.report.study.findings import Columns, Findings

LOSS_COLUMNS: Columns = {
    "turbines": ("Turbines", ",d"),
    "gross_mw": ("Gross (MW)", ",.1f"),
    "net_mw": ("Net (MW)", ",.1f"),
    "loss_percent": ("Loss, energy (%)", ".1f"),
    "hourly_loss_percent": ("Loss, hourly (%)", ".1f"),
    "capacity_factor_percent": ("Capacity factor (%)", ".1f"),
    "aep_gwh": ("AEP (GWh)", ",.0f"),
}
SPLIT_COLUMNS: Columns = {
    "averaging": "Average",
    "total_percent": ("Total (%)", ".1f"),
    "internal_percent": ("Internal (%)", ".1f"),
    "external_percent": ("External (%)", ".1f"),
    "external_by_difference_percent": ("Total − internal", ".1f"),
}
_BY_CLASS: Columns = {
    "samples": ("Frames", ",d"),
    **{key: LOSS_COLUMNS[key] for key in list(LOSS_COLUMNS)[1:5]},
}
_TERMINAL_ROWS = 24


def main_table(losses: pd.DataFrame) -> Table:
    """The losses over all cases, as the terminal shows them. Of many, only the largest run has its farms."""
    rows = losses[losses["case"] == ALL]
    if len(rows) > _TERMINAL_ROWS:
        largest = rows["run"][rows["capacity_mw"].round(3).idxmax()]
        rows = pd.concat(
            [rows[rows["run"] == largest], rows[(rows["run"] != largest) & (rows["farm"] == ALL)]]
        )
    rows = rows[(rows["farm"] != ALL) | (rows.groupby("run")["farm"].transform("size") != 2)]
    columns = {column: heading for column, heading in LOSS_COLUMNS.items() if rows[column].notna().any()}
    caption = "Wake losses" + (", weighted over the cases" if losses["case"].nunique() > 1 else "")
    return Table(rows, caption, {"run": "Run", "farm": "Farm", **columns}, "losses.csv")


def losses(findings: Findings) -> Section:
    columns = {**LOSS_COLUMNS, "power_density_wm2": ("Density (W/m²)", ".2f")}
    by_case = findings.rows("losses", run=findings.run, farm=ALL)
    blocks: list[Block] = [
        f"Gross power is what the turbines would give in the wind of {findings.reference}, the run without "
        "farms. Net power is what they give among the wakes. The energy loss compares the two over the "
        "whole period, and is what a project loses. The hourly loss is the mean of each hour's percentage; "
        "it gives light winds more say, and is usually larger.",
        *findings.picture(
            "losses",
            f"Energy lost to wakes. Farms and cases are those of {findings.run}. Where the period is long "
            "enough, a line gives the sampling interval.",
        ),
        *findings.table(
            "losses",
            findings.rows("losses", case=ALL, run=findings.run),
            f"Each farm of {findings.run}",
            columns,
        ),
    ]
    if findings.weights:
        blocks += findings.table(
            "losses", by_case, f"All farms of {findings.run}, by case", dict(list(columns.items())[1:])
        )
    if (hours := sum((t[-1] - t[0]) / pd.Timedelta(hours=1) for t in findings.periods.values())) < 360 * 24:
        span = counted(round(hours), "hour") if hours < 72 else counted(round(hours / 24), "day")
        blocks.append(
            Note(
                f"AEP is the mean net power times 8,760 hours. The frames span {span}, so it holds "
                "for a year only as far as those are typical."
            )
        )
    blocks.append(
        Folded(
            "Every run",
            findings.table("losses", findings.rows("losses", case=ALL, farm=ALL), "All farms", columns)
            if findings.tables["losses"]["run"].nunique() > 1
            else [],
        )
    )
    return Section("Losses", blocks)


def _few_sources(source: str) -> str:
    names = source.split(" + ")
    return source if len(names) <= 3 else f"{len(names)} farms"


def _interactions(findings: Findings) -> list[Block]:
    rows = findings.rows("interactions", case=ALL)
    if not len(rows):
        return []
    kinds = {
        "own": "Its own wakes",
        "neighbour": "A neighbour",
        "not_additive": "Does not add up",
        "unattributed": "Not separated",
    }
    columns: Columns = {
        "kind": "Cause",
        "source": "Wake of",
        "lost_gwh": ("Lost (GWh a year)", ",.0f"),
        "lost_percent": ("Lost (% of gross)", ".1f"),
    }
    blocks: list[Block] = [
        "A neighbour's share is what a farm gains when that neighbour alone is taken away. Wakes overlap, "
        "so the shares need not add up to the whole loss, and the rest is shown apart."
    ]
    if rows["farm"].nunique() > 1:
        blocks += findings.picture(
            "interactions",
            "Who wakes whom, in percent of gross energy. Grey cells are a farm's own wakes, and the rest "
            "of its loss. Cells are blank where no run tells.",
        )
    blocks.append(
        Table(
            rows.assign(kind=rows["kind"].map(kinds), source=rows["source"].map(_few_sources)),
            "Lost energy, by its cause",
            {**({"run": "Run"} if rows["run"].nunique() > 1 else {}), "farm": "Farm", **columns},
            "interactions.csv",
        )
    )
    if (rows["kind"] == "unattributed").any():
        blocks.append(
            Note("To separate the rest, add runs that each leave out one farm, and runs of each farm alone.")
        )
    return blocks


def neighbours(findings: Findings) -> Section:
    splits, blocks = findings.tables["loss_split"], list[Block]()
    if len(splits):
        blocks += [
            "The internal loss is what a farm loses on its own. The external loss is the share of that "
            "lone farm's output which its neighbours take. The two are shares of different amounts, so it "
            "is total minus internal that adds up to the total.",
            *findings.picture(
                "loss_split", "Each farm's loss, split between its own wakes and its neighbours'."
            ),
            Table(
                splits,
                "The split, by both averages",
                {"case": "Case", "farm": "Farm", "together": "Among", **SPLIT_COLUMNS},
                "loss_split.csv",
            ),
        ]
    return Section("Who wakes whom", blocks + _interactions(findings))


def conditions(findings: Findings) -> Section:
    whole = {"case": ALL, "run": findings.run, "farm": ALL}
    tables = [
        block
        for name in ("stability", "season")
        for block in findings.table(
            f"losses_by_{name}",
            findings.rows(f"losses_by_{name}", **whole),
            f"By {name}",
            {name: name.title(), **_BY_CLASS},
        )
    ]
    return Section(
        "When the losses occur",
        [
            "As a rule, wakes cost the most at moderate speeds. In strong wind, turbines reach their rated "
            "power even in a wake.",
            *findings.picture(
                "losses_by_condition", f"The loss of all farms of {findings.run} in each kind of weather."
            ),
            Folded(
                "Through time, and as tables",
                [
                    *findings.picture("power", "Power of all farms."),
                    *findings.picture(
                        "losses_by_month_hour",
                        "The loss by month and hour of the day. Blank hours have no frames.",
                    ),
                    *tables,
                    Note(
                        "A dash marks a class without frames, or an average that does not apply to "
                        "weighted cases."
                    ),
                ],
            ),
        ],
    )


def array(findings: Findings) -> Section:
    rows = findings.rows("deep_array", case=ALL, run=findings.run)
    whole, blocks = rows[rows["farm"] == ALL].iloc[0], list[Block]()
    if pd.notna(whole["ratio"]):
        blocks.append(
            f"Turbines deep inside a farm get the least wind. Those in the {whole['cells']} least "
            f"productive cells give {100 * whole['ratio']:.0f}% of the power of those in the "
            f"{whole['cells']} most productive, for their size."
        )
    columns: Columns = {
        "cells": ("Cells in each group", "d"),
        "ratio": ("Least over most", ".2f"),
        "lowest_zero_percent": ("Least: no power (%)", ".1f"),
        "highest_zero_percent": ("Most: no power (%)", ".1f"),
    }
    return Section(
        "Inside the farms",
        [
            *blocks,
            *findings.picture(
                "turbine_efficiency",
                "Each turbine's power as a share of its power without wakes. Arrows show the mean wind. "
                "Every turbine is in turbines.csv.",
            ),
            Folded(
                "The deep array, farm by farm",
                [
                    *findings.picture("deep_array", "The two ends of each farm."),
                    *findings.table("deep_array", rows, "Deep-array ratio", columns),
                ],
            ),
        ],
    )


def comparisons(findings: Findings) -> Section:
    rows = findings.rows("comparisons", farm=ALL)
    if not len(rows):
        return Section("Run against run", [])
    overall, blocks = rows[rows["case"] == ALL], list[Block]()
    maps = [
        findings.picture(
            f"comparison_{n}",
            f"The mean deficit of {row.against} and of {row.run}, and (b) minus (a).",
        )
        for n, row in enumerate(overall.itertuples(), start=1)
    ]
    for row in overall.head(3).to_dict("records"):
        area = (
            f", and its wake area is {row['wake_area_ratio']:.2f} times as large"
            if pd.notna(row["wake_area_ratio"])
            else ""
        )
        blocks.append(
            f"{row['run']} gives {abs(row['net_difference_mw']):,.1f} MW "
            f"{'more' if row['net_difference_mw'] >= 0 else 'less'} than {row['against']}{area}."
        )
    columns: Columns = {
        "net_difference_mw": ("Net power (MW)", "+,.1f"),
        "net_difference_percent": ("Net power (% of the run's)", "+.1f"),
        "capacity_factor_difference_points": ("Capacity factor (points)", "+.1f"),
        "loss_difference_points": ("Loss (points)", "+.1f"),
        "wake_area_ratio": ("Ratio of wake areas", ".2f"),
    }
    shown = rows if len(rows) <= 8 else overall
    blocks += [
        *maps[0],
        Table(
            shown,
            "Each run minus the one it is set against",
            {"case": "Case", "run": "Run", "against": "Against", **columns},
            "comparisons.csv",
        ),
    ]
    more = [
        *findings.picture("comparisons_by_speed", "The difference in power, by free wind speed."),
        *(block for pair in maps[1:] for block in pair),
    ]
    return Section("Run against run", [*blocks, Folded("By wind speed, and other pairs", more)])
