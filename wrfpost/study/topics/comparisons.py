"""Run against run: one scheme, setting or layout against another."""

import functools
from collections.abc import Iterator

import pandas as pd

from wrfpost.analysis.power.comparison import difference_by_speed, loss_differences
from wrfpost.core.names import ALL
from wrfpost.core.tables import stacked
from wrfpost.core.wind import speed_bin_centre
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.panels import Panel, Scale
from wrfpost.report.page import Block, Chart, Folded, Section, Table
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic

_MOST_TOLD = 3
_MOST_ROWS = 8
_COLUMNS: Columns = {
    "case": "Case",
    "run": "Run",
    "against": "Against",
    "net_difference_mw": ("Net power (MW)", "+,.1f"),
    "net_difference_percent": ("Net power (% of the run's)", "+.1f"),
    "capacity_factor_difference_points": ("Capacity factor (points)", "+.1f"),
    "loss_difference_points": ("Loss (points)", "+.1f"),
    "wake_area_ratio": ("Ratio of wake areas", ".2f"),
    "wake_reaches_edge": "An area is a lower bound",
}


def _pairs(found: Found) -> list[tuple[str, str]]:
    """(run, against): the user's, or each run against the first that holds the same farms."""
    if found.study.comparisons is not None:
        return list(dict.fromkeys((pair.run, pair.against) for pair in found.study.comparisons))
    first: dict[tuple[str, ...], str] = {}
    pairs = [(name, first.setdefault(tuple(run.fleet.farms), name)) for name, run in found.runs.items()]
    return [(name, against) for name, against in pairs if name != against]


def _differences(found: Found, case: str, name: str, against: str) -> pd.DataFrame:
    losses = [found.rows("losses", case=case, run=run).set_index("farm") for run in (name, against)]
    wakes = found.rows("wakes", case=case, stability=ALL).set_index("run")
    areas = wakes["wake_area_km2"]
    ratio = areas[name] / areas.where(areas > 0)[against]
    table = loss_differences(*losses)
    table["wake_area_ratio"] = pd.Series({ALL: ratio})
    table["wake_reaches_edge"] = pd.Series(
        {ALL: bool(wakes["reaches_edge"][[name, against]].any())}, dtype=object
    )
    return table.reset_index()


def _by_speed(found: Found, name: str, against: str) -> pd.DataFrame:
    """The power of all farms, by the free speed at the first run's turbines."""
    bins = speed_bin_centre(found.series(ALL, name, "speed")[ALL], found.study.speed_bin_ms)
    one, other = (found.series(ALL, run, "net")[ALL] for run in (name, against))
    return difference_by_speed(one, other, bins, found.frames[ALL]["weight"])


def _speed_figure(saved: Saved, choice: Choice) -> Sketch:
    rows = saved.rows("comparisons_by_speed")
    caption = "The difference in power, by free wind speed."
    return Sketch(Drawing.of("loss_charts.difference_figure", rows), caption, rows["speed_ms"].nunique() < 2)


def _pair_maps(run: str, against: str, saved: Saved, choice: Choice) -> Sketch | None:
    case = choice.case or ALL
    one, other = (-100 * saved.map("velocity_deficit", case=case, run=name) for name in (run, against))
    change = Scale("Difference (points)", "more_deficit", span=maps.span_of([one - other]))
    panels = [
        Panel(against, other, scene=saved.scene(against)),
        Panel(run, one),
        Panel("b minus a", one - other, scale=change),
    ]
    caption = f"The mean deficit of {against} and of {run}, and their difference."
    title = heading(saved, f"{run} against {against}", case)
    return maps.sketch(saved, choice, run, panels, maps.deficit_scale(saved), caption, title=title)


def _each_pair(saved: Saved) -> Iterator[tuple[str, Entry]]:
    pairs = saved.rows("comparisons", case=ALL, farm=ALL)
    for number, pair in enumerate(pairs.itertuples(), start=1):
        sketch = functools.partial(_pair_maps, str(pair.run), str(pair.against))
        yield f"comparison_{number}", Entry(sketch, "velocity_deficit", f"case {maps.LOOK}")


class Comparisons(Topic):
    name = "comparisons"
    tables = {
        "comparisons": ("case", "run", "against", "farm"),
        "comparisons_by_speed": ("run", "against", "speed_ms"),
    }
    figures = {
        "comparison_*": _each_pair,
        "comparisons_by_speed": Entry(_speed_figure, "comparisons_by_speed"),
    }

    def summary(self, found: Found) -> Results:
        pairs = _pairs(found)
        overall = {(case, *pair): _differences(found, case, *pair) for pair in pairs for case in found.frames}
        by_speed = {pair: _by_speed(found, *pair) for pair in pairs}
        return Results(
            {
                "comparisons": stacked(overall, "case", "run", "against"),
                "comparisons_by_speed": stacked(by_speed, "run", "against"),
            }
        )

    def section(self, found: Found) -> Section | None:
        rows = found.rows("comparisons", farm=ALL)
        if rows.empty:
            return None
        overall = rows[rows["case"] == ALL]
        blocks: list[Block] = []
        for row in overall.head(_MOST_TOLD).to_dict("records"):
            change = row["net_difference_mw"]
            amount = f"{abs(change):,.1f} MW {'more' if change > 0 else 'less'} than"
            text = (
                f"{row['run']} gives {amount if round(change, 1) else 'the same power as'} {row['against']}"
            )
            if row["wake_reaches_edge"]:
                text += ". Their wake areas cannot be compared, as one or both leave the map"
            elif pd.notna(row["wake_area_ratio"]):
                text += f", and its wake area is {row['wake_area_ratio']:.2f} times as large"
            blocks.append(f"{text}.")
        maps = [Chart(f"comparison_{number + 1}") for number in range(len(overall))]
        shown = rows if len(rows) <= _MOST_ROWS else overall
        table = Table(shown, "Each run minus the one it is set against", _COLUMNS, "comparisons.csv")
        more = Folded(
            "As a table, by wind speed, and other pairs", [table, Chart("comparisons_by_speed"), *maps[1:]]
        )
        return Section("Run against run", [*blocks, maps[0], more])
