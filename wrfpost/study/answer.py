"""The result of a study in three parts, as its report opens: the loss, the wake, and the neighbours.

Each number here is a cell of a table. No cause is named unless the runs or the frames separate it.
"""

import pandas as pd

from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.core.wording import at_least, rounded
from wrfpost.study.found import Found

_VISIBLE = 0.05  # the least percentage that one decimal shows
_MOST = 50  # percent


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
        gain = f"{worst['source']}, it would gain {worst['lost_percent']:.1f}% of its gross energy."
        # A neighbour that no run leaves out may take more, and another may take as much.
        is_sure = not set(rows["source"][rows["kind"] == "unattributed"]) - {farm}
        is_alone = (neighbours["lost_percent"].round(1) == round(worst["lost_percent"], 1)).sum() == 1
        return (
            f" {worst['source']} takes the most from it: without {gain}"
            if is_sure and is_alone
            else f" Without {gain}"
        )
    upwind = found.rows("upwind", case=ALL, farm=farm, together=run).dropna(subset="upwind_farm")
    if len(upwind) and upwind["share_percent"].max() > _MOST:
        worst = upwind.loc[upwind["share_percent"].idxmax()]
        share = "All" if worst["share_percent"] >= 99.5 else f"{worst['share_percent']:.0f}%"
        return f" {share} of its external loss falls in frames with {worst['upwind_farm']} upwind."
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
        f"neighbours'.{_culprit(found, farm, split['together'])}"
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
    text = (
        f"Losses range from {least} ({named(losses.min())}) to {losses.max():.1f}% ({named(losses.max())})."
    )
    culprit = (
        _culprit(found, str(losses.idxmax()), found.main.name) if (losses == losses.max()).sum() == 1 else ""
    )
    return [text + culprit]


def answer(found: Found) -> list[str]:
    return [_loss(found), _wake(found), *_neighbours(found)]


def headlines(found: Found) -> list[tuple[str, str]]:
    loss = found.whole("losses")
    wake = found.whole("wakes")
    is_reliable = bool(loss.get("interval_reliable"))
    numbers = []
    if pd.notna(loss["loss_percent"]):
        label = (
            "of the energy lost to wakes" if loss["loss_percent"] > -_VISIBLE else "more energy with wakes"
        )
        if is_reliable and loss["loss_percent"] > 0:
            label += (
                f" ({loss['loss_low_percent']:z.0f} to {loss['loss_high_percent']:.0f}% from sampling alone)"
            )
        numbers.append((f"{abs(loss['loss_percent']):.1f}%", label))
    numbers.append(
        (f"{loss['capacity_factor_percent']:.{int(is_reliable)}f}%", "capacity factor, with wakes")
    )
    energy = rounded(loss["aep_gwh"], 3 if is_reliable else 2)
    numbers.append((f"{energy} GWh", "a year, if the year were like these runs"))
    if pd.notna(wake["wake_area_km2"]):
        area = f"{'≥ ' if wake['reaches_edge'] else ''}{rounded(wake['wake_area_km2'], 2)} km²"
        numbers.append((area, f"where the mean deficit is {found.deficit} or more"))
    return numbers
