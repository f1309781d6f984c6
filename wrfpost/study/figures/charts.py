"""A study's charts, from its tables."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from wrfpost.core.errors import WrfpostError
from wrfpost.core.names import ALL
from wrfpost.core.output import file_name
from wrfpost.core.tables import in_order
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Scale
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.figures.maps import deficit_scale
from wrfpost.study.saved import Saved

MOST_SPLITS = 3  # that are charted unasked
_MOST_PROFILED = 3  # cases that lines can tell apart
_VISIBLE = 0.05  # the least percentage that one decimal shows
_CONDITIONS = ("speed", "sector", "stability", "season")

Maker = Callable[[Saved, Choice], Sketch | None]
_CHARTS: dict[str, tuple[str, Entry]] = {}


def _chart(name: str, table: str, takes: str = "") -> Callable[[Maker], Maker]:
    """List a chart, for the studies that have rows in a table."""

    def listed(sketch: Maker) -> Maker:
        _CHARTS[name] = table, Entry(sketch, takes)
        return sketch

    return listed


def _in_case(rows: pd.DataFrame, choice: Choice) -> pd.DataFrame:
    """The rows of the chosen case. `all` stands for every case where a table has no rows for their mean."""
    chosen = rows["case"] == choice.case
    return rows if choice.case is None or (choice.case == ALL and not chosen.any()) else rows[chosen]


def _one_case(choice: Choice) -> str | None:
    return None if choice.case == ALL else choice.case


def _at_site(saved: Saved, table: str, choice: Choice) -> tuple[pd.DataFrame, str]:
    site = choice.site or saved.sites[0]
    return saved.rows(table, site=site), f"{heading(saved, None, _one_case(choice))}, at the site {site}"


@_chart("losses", "losses", "run case")
def _losses(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = saved.rows("losses")
    if _one_case(choice):
        rows = _in_case(rows, choice).assign(case=ALL)
    own = rows[rows["run"] == run]
    if own["loss_percent"].isna().all():
        return None
    has_lines = bool(own.get("interval_reliable", pd.Series()).any())
    caption = f"Energy lost to wakes. Farms and cases are those of {run}."
    caption += " Lines are sampling intervals." * has_lines
    drawing = Drawing.of("loss_charts.loss_figure", rows, run, heading=heading(saved, run, _one_case(choice)))
    return Sketch(drawing, caption, len(rows[rows["case"] == ALL]) <= 2 and len(saved.weights) == 1)


@_chart("loss_split", "loss_split", "run case")
def _split(saved: Saved, choice: Choice) -> Sketch | None:
    rows = saved.rows("loss_split", averaging="energy", **({"together": choice.run} if choice.run else {}))
    rows = _in_case(rows, choice).dropna(subset="total_percent")
    if rows.empty:
        return None
    title = heading(saved, ", ".join(rows["together"].unique()), choice.case)
    caption = "Each farm's loss, split between its own wakes and its neighbours'."
    return Sketch(Drawing.of("loss_charts.split_figure", rows, heading=title), caption)


def _interactions(table: str, party: str, saved: Saved, choice: Choice) -> Sketch | None:
    rows = saved.rows(table, case=choice.case or ALL, **({"run": choice.run} if choice.run else {}))
    runs = rows["run"][rows["kind"] == "neighbour"]
    if runs.empty:
        return None
    caption = (
        f"Who wakes whom, in percent of gross energy. Grey cells are a {party.lower()}'s own wakes, and the "
        "rest of its loss. Cells are blank where no run tells."
    )
    scale = choice.coloured(Scale("Loss to a neighbour (%)", "more_loss"))
    title = heading(saved, runs.iloc[0], choice.case or ALL)
    matrix = rows[rows["run"] == runs.iloc[0]]
    is_dull = not matrix["lost_percent"][matrix["kind"] == "neighbour"].abs().max() >= _VISIBLE
    return Sketch(
        Drawing.of("loss_charts.interaction_figure", matrix, party, scale, heading=title), caption, is_dull
    )


for _table, _party in (("interactions", "Farm"), ("group_interactions", "Group")):
    _chart(_table, _table, "run case cmap levels")(functools.partial(_interactions, _table, _party))


def _loss_rows(saved: Saved, choice: Choice, split: Any, by: str) -> pd.DataFrame:
    """The loss of all farms in each class or, for a split, its farm's external loss."""
    case = choice.case or ALL
    if split is None:
        return saved.rows(f"losses_by_{by}", case=case, run=choice.run_of(saved), farm=ALL)
    rows = saved.rows(f"loss_split_by_{by}", case=case, averaging="energy", **split)
    if len(rows) and by in ("stability", "season"):
        rows = in_order(rows, by, saved.labels(by))
    return rows.rename(columns={"external_percent": "loss_percent"})


def _loss_words(saved: Saved, choice: Choice, split: Any) -> tuple[str, str]:
    """A heading, and the start of a caption."""
    if split is None:
        return heading(saved, choice.run_of(saved), choice.case or ALL), "The loss of all farms"
    title = f"{heading(saved, split['together'], choice.case or ALL)}: {split['farm']}"
    return title, f"The external loss of {split['farm']} in {split['together']}"


def _by_condition(split: Any, saved: Saved, choice: Choice) -> Sketch | None:
    tables = {by: _loss_rows(saved, choice, split, by) for by in _CONDITIONS}
    counts = {by: rows["loss_percent"].count() for by, rows in tables.items() if len(rows)}
    varied = {by: tables[by] for by, count in counts.items() if count > 1}
    if not any(counts.values()):
        return None
    title, subject = _loss_words(saved, choice, split)
    bins = saved.setting("speed_bin_ms", 1.0), saved.setting("sectors", 12)
    is_slight = all(rows["loss_percent"].abs().max() < _VISIBLE for rows in varied.values())
    shown = varied or {by: tables[by] for by in counts}
    drawing = Drawing.of("loss_charts.condition_figure", shown, *bins, external=bool(split), heading=title)
    return Sketch(drawing, f"{subject}, in each kind of weather.", not varied or is_slight)


def _by_month_hour(split: Any, saved: Saved, choice: Choice) -> Sketch | None:
    rows = _loss_rows(saved, choice, split, "month_hour")
    if rows.empty or (rows := rows.dropna(subset="loss_percent")).empty:
        return None
    title, subject = _loss_words(saved, choice, split)
    is_dull = len(rows) <= 24 or rows["loss_percent"].abs().max() < _VISIBLE
    scale = choice.coloured(Scale("External loss (%)" if split else "Loss (%)", "loss"))
    drawing = Drawing.of("loss_charts.calendar_figure", rows, scale, heading=title)
    return Sketch(drawing, f"{subject}, by month and hour of the day. Grey hours have none.", is_dull)


_chart("losses_by_condition", "losses_by_speed", "run case")(functools.partial(_by_condition, None))
_chart("losses_by_month_hour", "losses_by_month_hour", "run case cmap levels")(
    functools.partial(_by_month_hour, None)
)


def _of_cases(saved: Saved, choice: Choice, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["case"].isin([choice.case] if _one_case(choice) else saved.heaviest_cases())]


@_chart("power", "power", "run case")
def _power(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = _of_cases(saved, choice, saved.rows("power", run=run, farm=ALL))
    drawing = Drawing.of("loss_charts.power_figure", rows, heading=heading(saved, run))
    return (
        Sketch(drawing, "The power of all farms.", len(rows) == rows["case"].nunique()) if len(rows) else None
    )


@_chart("section", "section", "run case cmap levels")
def _section(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = _of_cases(saved, choice, saved.rows("section", run=run))
    if rows["deficit_percent"].isna().all():
        return None
    scale = choice.coloured(replace(deficit_scale(saved), label="Mean deficit (%)"))
    drawing = Drawing.of("wake_charts.section_figure", rows, saved.rotor, scale, heading=heading(saved, run))
    return Sketch(drawing, "The mean deficit in a vertical plane along the mean wind.")


@_chart("extent", "wake_series", "run case")
def _extent(saved: Saved, choice: Choice) -> Sketch | None:
    run = choice.run_of(saved)
    rows = _in_case(saved.rows("wake_series", run=run, cluster=ALL), choice).dropna(
        subset="normalized_extent"
    )
    drawing = Drawing.of("wake_charts.extent_figure", rows, heading=heading(saved, run, _one_case(choice)))
    caption = "The size of the wake in each frame, against the free air at the centre of the farms."
    return Sketch(drawing, caption, rows["normalized_extent"].nunique() < 2) if len(rows) else None


@_chart("wake_length", "wake_lengths", "run case")
def _length(saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    rows = saved.rows("wake_lengths", case=case, run=run, cluster=ALL)
    if rows.empty:
        return None
    rows = in_order(rows, "stability", [ALL, *saved.labels("stability")])
    sectors = saved.setting("sectors", 12)
    drawing = Drawing.of("recovery.length_figure", rows, sectors, heading=heading(saved, run, case))
    caption = "The wake's length in single frames. It is a lower bound where wakes leave the map."
    return Sketch(drawing, caption, rows["p90_km"].max() == 0)


@_chart("recovery", "recovery", "run case")
def _recovery(saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    rows = saved.rows("recovery", case=case, run=run)
    if rows["farm"].nunique() == 2:
        rows = rows[rows["farm"] != ALL]
    caption = (
        "The mean deficit across each farm's width, along each frame's wind. A frame counts only as far as "
        "it stays on the map and clear of other farms' wakes, so fewer count farther out."
    )
    classes = saved.labels("stability")
    drawing = Drawing.of("recovery.recovery_figure", rows, classes, heading=heading(saved, run, case))
    return Sketch(drawing, caption) if len(rows) else None


@_chart("deep_array", "deep_array", "run case")
def _deep_array(saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    rows = saved.rows("deep_array", case=case, run=run).dropna(subset="ratio")
    # Across farms, a ranking of cells measures their winds and hub heights, and not their wakes.
    rows = rows[rows["farm"].isin(saved.scene(run).farms)]
    drawing = Drawing.of("loss_charts.deep_array_figure", rows, heading=heading(saved, run, case))
    caption = "The most and the least productive cells of each farm."
    return Sketch(drawing, caption, len(rows) < 2) if len(rows) else None


@_chart("profiles", "profiles", "case site")
def _profiles(saved: Saved, choice: Choice) -> Sketch:
    from wrfpost.analysis.atmosphere.climatology import pooled_profiles

    rows, title = _at_site(saved, "profiles", choice)
    rows = _in_case(rows, choice)
    if rows["case"].nunique() > (1 if choice.case else _MOST_PROFILED):
        used = saved.rows("frames", run=saved.runs[0]).set_index("case")["used"]
        weights = (pd.Series(saved.weights) / used).rename_axis("case").reset_index(name="weight")
        rows = pooled_profiles(rows, weights)
    drawing = Drawing.of("atmosphere.profile_figure", rows, saved.rotor, heading=title)
    return Sketch(drawing, "Mean profiles in each stability class, of n frames.")


@_chart("roses", "roses", "site")
def _roses(saved: Saved, choice: Choice) -> Sketch | None:
    rows, title = _at_site(saved, "roses", choice)
    roses = dict(list(rows.dropna(subset="frequency_percent").groupby("stability", sort=False)))
    if len(roses) == 2:
        # Every frame is in the one class.
        del roses[ALL]
    roses = {"all frames" if name == ALL else name: rose for name, rose in roses.items()}
    caption = "The free wind, in each stability class that occurs."
    return Sketch(Drawing.of("rose.rose_figure", roses, heading=title), caption) if roses else None


@_chart("stability", "stability", "case site")
def _stability(saved: Saved, choice: Choice) -> Sketch:
    rows, title = _at_site(saved, "stability", choice)
    is_dull = rows["stability"][rows["frequency_percent"] > 0].nunique() < 2
    drawing = Drawing.of("atmosphere.stability_figure", _in_case(rows, choice), heading=title)
    return Sketch(drawing, "How often each class occurs.", is_dull)


@_chart("jets", "jets", "case site cmap levels")
def _jets(saved: Saved, choice: Choice) -> Sketch:
    rows, title = _at_site(saved, "jets", choice)
    scale = choice.coloured(Scale("Time with a jet (%)", "share"))
    drawing = Drawing.of("atmosphere.jet_figure", _in_case(rows, choice), saved.rotor, scale, heading=title)
    return Sketch(drawing, "Low-level jets at the site.", not rows["frequency_percent"].max() > 0)


@_chart("comparisons_by_speed", "comparisons_by_speed")
def _differences(saved: Saved, choice: Choice) -> Sketch:
    rows = saved.rows("comparisons_by_speed")
    caption = "The difference in power, by free wind speed."
    return Sketch(Drawing.of("loss_charts.difference_figure", rows), caption, rows["speed_ms"].nunique() < 2)


@_chart("engineering", "engineering", "run")
def _engineering(saved: Saved, choice: Choice) -> Sketch:
    run = choice.run_of(saved)
    rows = saved.rows("engineering", run=run)
    drawing = Drawing.of("loss_charts.engineering_figure", rows, heading=heading(saved, run))
    return Sketch(drawing, "Total loss, by WRF and by each engineering model.")


def observed_fits(fits: pd.DataFrame, hub_height: float) -> pd.DataFrame:
    """At each site, the rows of the modelled height that is nearest to the hub, with a `place` in words."""
    reached = fits[(fits["source"] == "model") & (fits["samples"] > 0)]
    nearest = reached.loc[(reached["height_m"] - hub_height).abs().groupby(reached["site"]).idxmin()]
    fits = fits.merge(nearest[["site", "height_m"]])
    return fits.assign(
        place=[f"{site}, {m:g} m" for site, m in zip(fits["site"], fits["height_m"], strict=True)]
    )


def _observed(saved: Saved) -> pd.DataFrame:
    return observed_fits(saved.rows("observed_climate"), saved.fields.attrs["height_m"])


@_chart("observed_weibull", "observed_climate")
def _observed_weibull(saved: Saved, choice: Choice) -> Sketch | None:
    fits = _observed(saved).dropna(subset="weibull_shape")
    caption = "Fitted Weibull distributions. Dots are the mean speeds."
    return Sketch(Drawing.of("recovery.weibull_figure", fits), caption) if len(fits) else None


@_chart("observed_roses", "observed_roses")
def _observed_roses(saved: Saved, choice: Choice) -> Sketch | None:
    places = _observed(saved)[["site", "height_m", "source", "place"]]
    rows = saved.rows("observed_roses").merge(places).dropna(subset="frequency_percent")
    roses = {": ".join(map(str, key)): rose for key, rose in rows.groupby(["place", "source"], sort=False)}
    return Sketch(Drawing.of("rose.rose_figure", roses), "Observed and modelled roses.") if roses else None


@_chart("long_term", "long_term_bins")
def _long_term(saved: Saved, choice: Choice) -> Sketch:
    drawing = Drawing.of("long_term.coverage_figure", saved.rows("long_term_bins"))
    return Sketch(drawing, "The long series, and the part of it that the runs cover.")


@_chart("demand", "demand_cycles", "run")
def _demand(saved: Saved, choice: Choice) -> Sketch:
    cycles = saved.rows("demand_cycles", **({"run": choice.run} if choice.run else {}))
    drawing = Drawing.of("demand.demand_figure", cycles.rename(columns={"run": "series"}))
    return Sketch(drawing, "Power and demand, each over its own mean.")


def _emulator(run: str, saved: Saved, choice: Choice) -> Sketch | None:
    """The fit is made again, which takes a moment and gives the same."""
    from wrfpost.analysis.emulator.fit import fit_extent

    try:
        fit = fit_extent(saved.rows("wake_series", run=run, cluster=ALL), name=run)
    except WrfpostError:
        return None
    return Sketch(Drawing.of("emulator.emulator_figure", fit, heading=heading(saved, run)), "")


def entries(saved: Saved) -> Iterator[tuple[str, Entry]]:
    for name, (table, entry) in _CHARTS.items():
        if table in saved.tables:
            yield name, replace(entry, sketch=functools.partial(_if_any_rows, table, entry.sketch))
    splits = saved.setting("splits", []) if "loss_split_by_speed" in saved.tables else []
    for number, split in enumerate(splits, start=1):
        for name, sketch, takes in (
            ("condition", _by_condition, ""),
            ("month_hour", _by_month_hour, "cmap levels"),
        ):
            entry = Entry(functools.partial(sketch, split), f"case {takes}", number <= MOST_SPLITS)
            yield f"external_by_{name}_{number}", entry
    for run in saved.runs:
        if f"emulator_{file_name(run)}_terms" in saved.tables:
            yield f"emulator_{file_name(run)}", Entry(functools.partial(_emulator, run), is_usual=False)


def _if_any_rows(table: str, sketch: Maker, saved: Saved, choice: Choice) -> Sketch | None:
    return sketch(saved, choice) if len(saved.rows(table)) else None
