"""The result of a study in plain words, as its report opens."""

import pandas as pd

from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.core.wind import compass_point
from wrfpost.study.found import STEADY, Found

_MOST_TOLD = 3  # cases, or splits, that are told one by one
_USUAL = 60  # percent of the time, for a class or a jet to mark a case
_JET = "a low-level jet"
_SQUARELY = 25  # percent of a farm's turbines, for it to lie downwind of another


def _period(found: Found) -> str:
    if found.study.cases:
        return f"Weighted over {counted(len(found.study.cases), 'case')}"
    times = found.frames[ALL].index
    first = str(times[0])[:16]
    last = str(times[-1])[:16]
    return f"At {first}" if first == last else f"From {first} to {last}"


def _loss(found: Found) -> str:
    row = found.whole("losses")
    one = len(found.main.fleet.farms) == 1
    farms = found.main.fleet.farms[0] if one else f"the {len(found.main.fleet.farms)} farms"
    subject = (
        f"{_period(found)}, {farms} of the run {found.main.name} ({counted(row['turbines'], 'turbine')}, "
        f"{row['capacity_mw']:,.0f} MW)"
    )
    if pd.isna(row["loss_percent"]):
        return f"{subject} would give no power even without wakes, so there is no loss to report."
    digits = 0 if row["gross_mw"] >= 100 else 1 if row["gross_mw"] >= 10 else 2
    return (
        f"{subject} {'loses' if one else 'lose'} {row['loss_percent']:.1f}% of {'its' if one else 'their'} "
        "energy to wakes, the slowed wind behind turbines. Mean power "
        f"{'falls' if row['loss_percent'] > 0 else 'goes'} from {row['gross_mw']:,.{digits}f} MW to "
        f"{row['net_mw']:,.{digits}f} MW."
    )


def _reach(found: Found, case: str) -> str:
    row = found.whole("wakes", case)
    if pd.isna(row["wake_area_km2"]):
        return "the air is too calm to measure a wake"
    if row["wake_area_km2"] == 0:
        return "the mean wind is nowhere slowed enough to count as a wake"
    least = "at least " if row["reaches_edge"] else ""
    km = row["wake_length_km"]
    words = (
        f"the wake covers {least}{row['wake_area_km2']:,.0f} km² ({row['normalized_extent']:.1f} times the "
        "farms' area)"
    )
    if not (km >= 0.5 and found.whole("free_wind", case)["steadiness"] > STEADY):
        return words
    if row["length_reaches_edge"]:
        return f"{words} and is still there at the edge of the map, {km:.0f} km behind the last turbines"
    return f"{words} and ends {km:.0f} km behind the last turbines"


def _weather(found: Found, case: str) -> str:
    wind = found.whole("free_wind", case)
    source = (
        f"from the {compass_point(wind['wind_direction_deg'])}"
        if wind["steadiness"] > STEADY
        else "of varying direction"
    )
    words = f"{wind['wind_speed_ms']:.0f} m/s wind {source}"
    classes = found.overall("stability", case=case, site=found.site)
    if (
        len(classes)
        and (usual := classes.loc[classes["frequency_percent"].idxmax()])["frequency_percent"] > _USUAL
    ):
        words = f"{usual['stability']} air, {words}"
    jets = found.overall("jets", case=case, site=found.site)
    if len(jets) and (share := jets["frequency_percent"].iloc[0]) >= 10:
        words += f", {_JET} {share:.0f}% of the time"
    return words


def _case(found: Found, case: str, lead: str) -> str:
    loss = found.whole("losses", case)["loss_percent"]
    start = f"{lead} the case {case} ({_weather(found, case)})"
    if pd.isna(loss):
        return f"{start}, the turbines stand still even without wakes."
    return f"{start}{', the loss is' if lead == 'In' else ':'} {loss:.1f}%; {_reach(found, case)}."


def _cases(found: Found) -> list[str]:
    losses = pd.Series({case: found.whole("losses", case)["loss_percent"] for case in found.study.cases})
    if not found.study.cases:
        told = [f"On average ({_weather(found, ALL)}), {_reach(found, ALL)}."]
    elif len(losses) > _MOST_TOLD and losses.nunique() > 1:
        told = [
            _case(found, str(losses.idxmax()), "The loss is greatest in"),
            _case(found, str(losses.idxmin()), "It is least in"),
        ]
    else:
        told = [_case(found, case, "In") for case in losses.index[:_MOST_TOLD]]
    for place in [place for place, text in enumerate(told) if _JET in text][:1]:
        told[place] += f" {_JET.capitalize()} is a layer of fast wind, a few hundred metres up at most."
    return told


def _stability(found: Found) -> list[str]:
    rows = found.rows("wakes", case=ALL, run=found.main.name).set_index("stability")
    stable, unstable = rows["wake_area_km2"].reindex(["stable", "unstable"])
    if not stable > 1.3 * unstable > 0:
        return []
    cut = ", as far as the map shows it" if rows["reaches_edge"][["stable", "unstable"]].any() else ""
    return [
        "Stable air (warmer than the surface) mixes little, so wakes last. Unstable air (colder than the "
        f"surface) is turbulent and refills them. Here the wake is {stable / unstable:.1f} times as large "
        f"in stable air{cut}."
    ]


def _culprit(found: Found, split: pd.Series) -> str:
    """Who takes the wind: from runs without each neighbour if any, or else from who lies upwind."""
    farm = split["farm"]
    known = found.rows("interactions", case=ALL, run=split["together"], farm=farm, kind="neighbour")
    if len(known) and (worst := known.loc[known["lost_mw"].idxmax()])["lost_mw"] > 0:
        gain = f"{farm} would gain {worst['lost_gwh']:,.0f} GWh a year."
        rest = found.rows("interactions", case=ALL, run=split["together"], farm=farm, kind="unattributed")
        if set(rest["source"]) - {farm}:  # a neighbour that no run leaves out may take more
            return f" Without {worst['source']}, {gain}"
        return f" {worst['source']} takes the most from it: without {worst['source']}, {gain}"
    cases = found.rows(
        "loss_split", farm=farm, alone=split["alone"], together=split["together"], averaging="energy"
    )
    cases = cases[cases["case"].isin(found.study.weights)].dropna(subset="external_percent")
    if not len(cases) or split["together"] != found.main.name:
        return ""
    worst = cases.loc[cases["external_percent"].idxmax()]
    wind = found.rows("free_wind", case=worst["case"], farm=farm)
    if not len(wind) or not (
        wind["downwind_percent"].iloc[0] >= _SQUARELY and wind["steadiness"].iloc[0] > STEADY
    ):
        return ""
    when = f"in {worst['case']}" if found.study.cases else "in the mean wind"
    return (
        f" {wind['upwind_farm'].iloc[0]} lies straight upwind of it {when} and takes its wind: there {farm} "
        f"makes {worst['external_percent']:.1f}% less than it would alone."
    )


def _neighbours(found: Found) -> list[str]:
    splits = found.rows("loss_split", case=ALL, averaging="energy").dropna(subset="total_percent")
    if len(splits):
        return [
            f"{split['farm']} loses {split['total_percent']:.1f}% in {split['together']}: "
            f"{split['internal_percent']:.1f} points to its own wakes and "
            f"{split['external_by_difference_percent']:.1f} to its neighbours'.{_culprit(found, split)}"
            for _, split in splits.sort_values("external_percent", ascending=False)
            .head(_MOST_TOLD - 1)
            .iterrows()
        ]
    farms = (
        found.rows("losses", case=ALL, run=found.main.name)
        .set_index("farm")["loss_percent"][list(found.main.fleet.farms)]
        .dropna()
    )
    if len(farms) < 2:
        return []
    worst = pd.Series({"farm": farms.idxmax(), "alone": None, "together": found.main.name})
    return [
        f"{farms.idxmin()} loses the least ({farms.min():.1f}%), and {farms.idxmax()} the most "
        f"({farms.max():.1f}%).{_culprit(found, worst)}"
    ]


def answer(found: Found) -> list[str]:
    return [_loss(found), *_cases(found), *_stability(found), *_neighbours(found)]


def headlines(found: Found) -> list[tuple[str, str]]:
    loss = found.whole("losses")
    wake = found.whole("wakes")
    interval = ""
    if loss.get("interval_reliable"):
        interval = (
            f" ({loss['loss_low_percent']:.0f} to {loss['loss_high_percent']:.0f}% from sampling alone)"
        )
    numbers = [
        (loss["loss_percent"], "{:.1f}%", f"of the energy lost to wakes{interval}"),
        (loss["capacity_factor_percent"], "{:.1f}%", "capacity factor, with wakes"),
        (loss["aep_gwh"], "{:,.0f} GWh", "a year, if the year were like these runs"),
        (
            wake["wake_area_km2"],
            "≥ {:,.0f} km²" if wake["reaches_edge"] else "{:,.0f} km²",
            f"where the mean wind is {found.deficit} slower or more",
        ),
    ]
    return [(form.format(value), label) for value, form, label in numbers if pd.notna(value)]
