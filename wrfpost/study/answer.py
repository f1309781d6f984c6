"""The first page of a study: the loss, the wake and the neighbours in words, the loss table, and the set-up.

Each number here is a cell of a table. No cause is named unless the runs or the frames separate it.
"""

from collections import Counter
from datetime import UTC, datetime

import pandas as pd

from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.core.units import format_duration
from wrfpost.core.wording import at_least, in_words, rounded
from wrfpost.report.page import Table
from wrfpost.study.found import Found
from wrfpost.study.inputs.runs import StudyRun

_VISIBLE = 0.05  # the least percentage that one decimal shows
_MOST = 50  # percent
_FIRST_PAGE_FARMS = 8
_MOST_TYPES = 3


def _period(found: Found) -> str:
    if found.study.cases:
        return f"Weighted over {counted(len(found.study.cases), 'case')}"
    first = str(found.frames[ALL].index[0])[:16]
    last = str(found.frames[ALL].index[-1])[:16]
    return f"At {first}" if first == last else f"From {first} to {last}"


def _loss(found: Found) -> str:
    row = found.whole("losses")
    farms = found.main.fleet.farms
    name, ending, their = (
        (farms[0], "s", "its") if len(farms) == 1 else (f"the {len(farms)} farms", "", "their")
    )
    subject = (
        f"{_period(found)}, {name} of the run {found.main.name} ({counted(row['turbines'], 'turbine')}, "
        f"{row['capacity_mw']:,.0f} MW)"
    )
    loss = row["loss_percent"]
    if pd.isna(loss):
        return f"{subject} would give no power even without wakes, so there is no loss to report."
    if abs(loss) < _VISIBLE:
        return f"{subject} lose{ending} less than 0.1% of {their} energy to wakes."
    digits = 0 if row["gross_mw"] >= 100 else 1 if row["gross_mw"] >= 10 else 2
    powers = f"from {row['gross_mw']:,.{digits}f} MW to {row['net_mw']:,.{digits}f} MW"
    if loss > 0:
        return f"{subject} lose{ending} {loss:.1f}% of {their} energy to wakes: mean power falls {powers}."
    gain = f"{-loss:.1f}% more energy with wakes than without"
    return f"{subject} make{ending} {gain}: mean power rises {powers}."


def _wake(found: Found) -> str:
    wake = found.whole("wakes")
    if pd.isna(wake["wake_area_km2"]):
        return "The air is too calm to measure a wake."
    text = f"The mean deficit at {found.height} is "
    if wake["wake_area_km2"] > 0:
        area = f"{at_least(wake['reaches_edge'])}{rounded(wake['wake_area_km2'], 2)} km²"
        text += f"{found.deficit} or more over {area}"
    else:
        text += f"nowhere {found.deficit} or more"
    lengths = found.whole("wake_lengths")
    if lengths["median_km"] >= 0.5:
        text += (
            f"; along each frame's own wind, the wake's median length is "
            f"{at_least(lengths['median_is_lower_bound'])}{lengths['median_km']:.0f} km"
        )
    if (cut := lengths["cut_short_percent"]) >= 0.5:
        text += f", and it reaches the edge of the map {'all' if cut >= 99.5 else f'{cut:.0f}%'} of the time"
    return f"{text}."


def _culprit(found: Found, farm: str, run: str) -> str:
    """Who takes a farm's wind: from runs without each neighbour, or else from the frames of the loss."""
    rows = found.rows("interactions", case=ALL, run=run, farm=farm)
    neighbours = rows[rows["kind"] == "neighbour"]
    if len(neighbours) and neighbours["lost_percent"].max() >= _VISIBLE:
        worst = neighbours.loc[neighbours["lost_mw"].idxmax()]
        gain = f"{worst['source']}, it would gain {worst['lost_percent']:.1f}% of its gross energy"
        # A neighbour that no run leaves out may take more, and another may take as much.
        is_sure = not set(rows["source"][rows["kind"] == "unattributed"]) - {farm}
        is_alone = (neighbours["lost_percent"].round(1) == round(worst["lost_percent"], 1)).sum() == 1
        return (
            f"; {worst['source']} takes the most from it: without {gain}"
            if is_sure and is_alone
            else f"; without {gain}"
        )
    upwind = found.rows("upwind", case=ALL, farm=farm, together=run).dropna(subset="upwind_farm")
    if len(upwind) and upwind["share_percent"].max() > _MOST:
        worst = upwind.loc[upwind["share_percent"].idxmax()]
        share = "all" if worst["share_percent"] >= 99.5 else f"{worst['share_percent']:.0f}%"
        return f"; {share} of its external loss falls in frames with {worst['upwind_farm']} upwind"
    return ""


def _split(found: Found, split: pd.Series) -> str:
    farm = split["farm"]
    external = split["external_by_difference_percent"]
    if min(split["total_percent"], split["internal_percent"]) < _VISIBLE:
        way = "more" if split["external_percent"] < 0 else "less"
        change = (
            f"{abs(split['external_percent']):.1f}% {way}"
            if abs(split["external_percent"]) >= _VISIBLE
            else "as much"
        )
        return (
            f"{farm} makes {change} among its neighbours in {split['together']}, compared with standing "
            "alone."
        )
    start = f"{farm} loses {split['total_percent']:.1f}% in {split['together']}"
    if abs(external) < _VISIBLE:
        return f"{start}, as much as it does alone."
    if external < 0:
        return f"{start}, which is less than the {split['internal_percent']:.1f}% that it loses alone."
    return (
        f"{start}: {split['internal_percent']:.1f} points to its own wakes and {external:.1f} to its "
        f"neighbours'{_culprit(found, farm, split['together'])}."
    )


def _neighbours(found: Found) -> list[str]:
    splits = found.rows("loss_split", case=ALL, averaging="energy").dropna(subset="external_percent")
    if len(splits):
        leading = splits[splits["together"] == found.main.name]
        splits = leading if len(leading) else splits
        return [_split(found, splits.loc[splits["external_percent"].idxmax()])]
    losses = found.rows("losses", case=ALL, run=found.main.name).set_index("farm")["loss_percent"]
    losses = losses[found.main.fleet.farms].dropna().round(1)
    if len(losses) < 2 or losses.max() <= 0:
        return []
    if losses.min() == losses.max():
        return [f"Each farm loses {losses.max():.1f}%."]

    def named(loss: float) -> str:
        farms = losses.index[losses == loss]
        return farms[0] if len(farms) == 1 else counted(len(farms), "farm")

    least = f"{losses.min():z.1f}%" if losses.min() >= 0 else f"a gain of {-losses.min():.1f}%"
    text = f"Losses range from {least} ({named(losses.min())}) to {losses.max():.1f}% ({named(losses.max())})"
    culprit = (
        _culprit(found, str(losses.idxmax()), found.main.name) if (losses == losses.max()).sum() == 1 else ""
    )
    return [f"{text}{culprit}."]


def answer(found: Found) -> list[str]:
    return [_loss(found), _wake(found), *_neighbours(found)]


def loss_table(found: Found) -> Table:
    """The leading run's farms, or the largest of many. A year's energy is rounded as it is unsure."""
    rows = found.rows("losses", case=ALL, run=found.main.name)
    farms = rows[rows["farm"].isin(found.main.fleet.farms)]
    largest = farms[farms["capacity_mw"].rank(method="first", ascending=False) <= _FIRST_PAGE_FARMS]
    shown = pd.concat(
        [largest, rows[rows["farm"] == ALL].assign(farm="All farms")] if len(farms) > 1 else [farms]
    )
    is_reliable = shown.get("interval_reliable", pd.Series(False, shown.index)).astype(bool)
    shown["energy"] = [rounded(value, 3 if is_reliable.all() else 2) for value in shown["aep_gwh"]]
    power = ",.0f" if shown["gross_mw"].min() >= 100 else ",.1f"
    columns: dict[str, str | tuple[str, str]] = {
        "farm": "Farm",
        "turbines": ("Turbines", ",d"),
        "gross_mw": ("Gross (MW)", power),
        "net_mw": ("Net (MW)", power),
        "loss_percent": ("Loss (%)", ".1f"),
    }
    if is_reliable.any():
        ends = zip(shown["loss_low_percent"], shown["loss_high_percent"], strict=True)
        shown["interval"] = pd.Series([f"{low:z.1f} to {high:z.1f}" for low, high in ends], shown.index)[
            is_reliable
        ]
        columns["interval"] = (f"{100 * found.study.thresholds.confidence:g}% interval", "s")
    columns |= {"capacity_factor_percent": ("Capacity factor (%)", ".0f"), "energy": ("GWh a year", "s")}
    which = f", with its {len(largest)} largest farms" if len(largest) < len(farms) else ""
    caption = f"Wake losses of {found.main.name}{which}. A year is taken to be like these frames"
    return Table(shown, caption, columns, "losses.csv")


def scheme_in_words(run: StudyRun) -> str:
    words = [run.scheme.label]
    if run.scheme.adds_tke:
        factor = run.settings.tke_factor if run.settings else None
        words.append("TKE factor not known" if factor is None else f"TKE factor {factor:g}")
    if run.corrects_induction:
        words.append("with the induction correction")
    return ", ".join(words)


def _turbines(found: Found) -> str:
    fleet = found.main.fleet
    counts = Counter((each.rated_power_mw, each.hub_height, each.rotor_diameter) for each in fleet.turbines)
    if len(counts) > _MOST_TYPES:
        return (
            f"{len(fleet):,} of {len(counts)} types, from {fleet.rating.min():g} to {fleet.rating.max():g} MW"
        )
    return "; ".join(
        f"{count:,} of {rating:.3g} MW (hub {hub:g} m, rotor {rotor:g} m)"
        for (rating, hub, rotor), count in counts.most_common()
    )


def set_up(found: Found) -> dict[str, str]:
    """How the leading run was made, and from when its frames are."""
    study = found.study
    runs = found.cache.inputs.each_case(found.main.name)
    releases = dict.fromkeys(run.run.release or "of an unknown release" for run in runs)
    frames = found.frames[ALL]
    first, last = (str(time)[:16] for time in (frames.index.min(), frames.index.max()))
    period = counted(len(frames), "frame") + (
        f" in {counted(len(study.cases), 'case')}" if study.cases else ""
    )
    period += f", at {first} UTC" if first == last else f", from {first} to {last} UTC"
    if study.spin_up:
        period += f", after {format_duration(study.spin_up)} of spin-up"
    return {
        "Model": f"WRF {in_words(releases)}; {found.main.grid}",
        "Scheme": "; ".join(dict.fromkeys(map(scheme_in_words, runs))),
        "Turbines": _turbines(found),
        "Period": period,
        "Made on": f"{datetime.now(UTC):%Y-%m-%d}",
    }
