"""Charts of losses and power, from a study's tables."""

import calendar
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from wrfpost.core.names import ALL, MODEL_NAMES
from wrfpost.plots.colours import EXTERNAL_LOSS, INTERNAL_LOSS, TOTAL_LOSS, bar_ticks, colouring
from wrfpost.plots.panels import Scale
from wrfpost.plots.sheet import colour_bar, lent
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, styled

_LOSS = "Loss (% of gross energy)"
_MOST_ROWS = 36
_LEAST_LOSS = -25  # near cut-out, wakes keep turbines running, and the gain on next to nothing has no bound
_ROOM = 40  # characters of labels that leave room for three panels side by side
_MARKERS = "osD^vPX*"


def _named(name: str, whole: str) -> str:
    return whole if name == ALL else short(name, 24)


def _rows_figure(rows: int, columns: int = 1, extra: float = 1.0) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, extra + max(rows, 3) * (0.3 if rows < 12 else 0.2)))
    return figure, lent(figure.subplots(1, columns, squeeze=False)[0])


def _label_rows(axes: Axes, labels: Sequence[str], title: str, rows: int = 0) -> None:
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(max(rows, len(labels)) - 0.4, -0.6)
    axes.set_title(title, loc="left")
    axes.grid(axis="x")
    axes.tick_params(axis="y", length=0)


def _loss_bars(axes: Axes, rows: pd.DataFrame, labels: Sequence[str], title: str, most: int) -> None:
    loss, whole = rows["loss_percent"].to_numpy(), [label.startswith("All ") for label in labels]
    axes.barh(range(len(rows)), loss, 0.66, color=np.where(whole, "#46505c", TOTAL_LOSS))
    ends = loss
    if "loss_low_percent" in rows:
        low, high = (rows[f"loss_{end}_percent"].where(rows["interval_reliable"]) for end in ("low", "high"))
        axes.hlines(range(len(rows)), low, high, color=INK, linewidth=0.8)
        ends = np.fmax(loss, high.to_numpy())
    for place, (value, end) in enumerate(zip(loss, ends, strict=True)):
        if np.isfinite(value):
            axes.annotate(
                f"{value:.1f}",
                (max(end, 0), place),
                (3, 0),
                textcoords="offset points",
                va="center",
                size=7.5,
            )
    _label_rows(axes, labels, title, most)
    axes.set_xlabel(_LOSS)
    axes.set_xmargin(0.25)


def _largest(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    return rows[rows[by].rank(method="first", ascending=False) <= _MOST_ROWS]


@styled
def loss_figure(losses: pd.DataFrame, run: str) -> Figure:
    """One run's loss by farm and by case, and the loss of each run. Lines are reliable intervals."""
    own, whole = losses["run"] == run, losses["farm"] == ALL
    views = [
        (_largest(losses[own & (losses["case"] == ALL)], "capacity_mw"), "farm", "All farms"),
        (losses[own & whole].tail(_MOST_ROWS), "case", "All cases"),
        (losses[whole & (losses["case"] == ALL)], "run", ""),
    ]
    views = [view for view in views if len(view[0]) > 1] or views[:1]
    most = max(len(rows) for rows, _, _ in views)
    labels = [[_named(name, total) for name in rows[key]] for rows, key, total in views]
    if len(views) == 3 and sum(max(map(len, names)) for names in labels) > _ROOM:
        cases, runs = len(labels[1]), len(labels[2])
        figure, most = Figure(figsize=(WIDTH, 1 + 0.2 * max(most, cases + runs + 6))), 0
        panels = lent(figure.subplot_mosaic("ab;ac", height_ratios=[cases, runs]).values())
    else:
        figure, panels = _rows_figure(most, len(views))
    for axes, (rows, key, _), names in zip(panels, views, labels, strict=True):
        _loss_bars(axes, rows, names, f"By {key}", most)
        if axes is not panels[0] and axes.figure is panels[0].figure:
            axes.sharex(panels[0])
    return figure


@styled
def split_figure(splits: pd.DataFrame) -> Figure:
    """Internal and external parts of each split's loss, which add up to its total."""
    if len(splits) > _MOST_ROWS // 2:
        splits = splits[splits["case"] == ALL].head(_MOST_ROWS)
    splits = splits.sort_values(["farm", "together"], kind="stable")
    keys = [key for key in ("farm", "alone", "together", "case") if splits[key].nunique() > 1] or ["farm"]
    if "alone" in keys and not splits.duplicated(["farm", "together", "case"]).any():
        keys.remove("alone")
    labels = [", ".join(_named(row[key], "all cases") for key in keys) for _, row in splits.iterrows()]
    figure, (axes,) = _rows_figure(len(splits), extra=1.1)
    places, own = range(len(splits)), splits["internal_percent"]
    axes.barh(places, own, 0.66, color=INTERNAL_LOSS, label="Its own wakes (internal)")
    bars = axes.barh(
        places,
        splits["external_by_difference_percent"],
        0.66,
        own,
        color=EXTERNAL_LOSS,
        label="Its neighbours' wakes (external, by difference)",
    )
    axes.bar_label(
        bars,
        [f"{total:.1f}" if np.isfinite(total) else "" for total in splits["total_percent"]],
        padding=3,
        size=7.5,
    )
    _label_rows(axes, labels, "" if "farm" in keys else short(splits["farm"].iloc[0], 60))
    axes.set(
        xlabel=_LOSS, xlim=(None, 1.1 * np.fmax(splits[["total_percent", "internal_percent"]].max().max(), 1))
    )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


@styled
def condition_figure(
    tables: Mapping[str, pd.DataFrame], speed_step: float, sectors: int, *, external: bool = False
) -> Figure:
    """The loss by `speed`, `sector`, `stability` and `season`. A class without frames has no bar."""
    columns = 2 if len(tables) == 4 else len(tables)
    figure = Figure(figsize=(WIDTH, 3.9 if len(tables) == 4 else 2.4))
    panels = lent(figure.subplots(len(tables) // columns, columns, sharey=True, squeeze=False).ravel())
    colour = EXTERNAL_LOSS if external else TOTAL_LOSS
    for axes, (name, table) in zip(panels, tables.items(), strict=False):
        if name == "speed":
            axes.bar(table["speed_ms"], table["loss_percent"], 0.85 * speed_step, color=colour)
            axes.set_xlabel("Free wind speed (m/s)")
        elif name == "sector":
            axes.bar(table["sector_deg"], table["loss_percent"], 0.85 * 360 / sectors, color=colour)
            axes.set_xticks([0, 90, 180, 270], ["N", "E", "S", "W"])
            axes.set(xlabel="Wind from", xlim=(-180 / sectors, 360 - 180 / sectors))
        else:
            axes.bar(range(len(table)), table["loss_percent"].fillna(0), 0.7, color=colour)
            tilt: dict[str, Any] = {"rotation": 30, "ha": "right"} if len(table) > 4 else {}
            axes.set_xticks(range(len(table)), [short(each, 22) for each in table[name]], **tilt)
            for place in np.flatnonzero(table["samples"] == 0):
                axes.annotate(
                    "no frames",
                    (place, 0),
                    (0, 3),
                    textcoords="offset points",
                    ha="center",
                    rotation=90 * (len(table) > 4),
                    size=7,
                    color="#66707c",
                )
        axes.grid(axis="y")
    if panels[0].get_ylim()[0] < _LEAST_LOSS:
        panels[0].set_ylim(_LEAST_LOSS, 1.05 * max(10, *(t["loss_percent"].max() for t in tables.values())))
    figure.supylabel("External loss (% of energy alone)" if external else _LOSS, size=8.5)
    return figure


@styled
def calendar_figure(table: pd.DataFrame, scale: Scale) -> Figure:
    """The loss in each hour of the day of each month that has frames."""
    grid = table.pivot(index="month", columns="hour", values="loss_percent").reindex(columns=range(24))
    figure = Figure(figsize=(WIDTH, 1.3 + 0.2 * max(len(grid), 4)))
    (axes,) = lent([figure.subplots()])
    image = axes.pcolormesh(np.arange(25), np.arange(len(grid) + 1), grid, **colouring(scale, [grid]))
    axes.set_yticks(np.arange(len(grid)) + 0.5, [calendar.month_abbr[month] for month in grid.index])
    axes.set(xticks=range(0, 25, 3), xlabel="Hour (UTC)", ylim=(len(grid), 0))
    ticks = bar_ticks(scale, image.norm, 6)
    colour_bar(figure, image, [axes], label=scale.label, aspect=12, ticks=ticks, format="{x:g}")
    return figure


@styled
def power_figure(power: pd.DataFrame) -> Figure:
    """Gross and net power in each case: hourly for a short one, and as running means for a long one."""
    cases = dict(list(power.groupby("case", sort=False)))
    columns = min(len(cases), 2 if len(cases) <= 4 else 3)
    rows = math.ceil(len(cases) / columns)
    figure = Figure(figsize=(WIDTH, 0.9 + rows * (1.8 if rows == 1 else 1.35)))
    panels = lent(figure.subplots(rows, columns, sharey=True, squeeze=False).ravel())
    for axes, (case, table) in zip(panels, cases.items(), strict=False):
        hours = (table["time"] - table["time"].iloc[0]) / pd.Timedelta(hours=1)
        is_long = hours.max() > 24 * 21
        lines = (
            {f"net_{days}d_mw": f"Net, {days}-day mean" for days in (1, 7, 30)}
            if is_long
            else {"gross_mw": "Without wakes", "net_mw": "With wakes"}
        )
        steps = hours.diff()
        gaps = hours[steps > 1.5 * steps.median()] - 0.5  # an empty row before each breaks the line
        even = table.set_index(hours).reindex(np.union1d(hours, gaps))
        for (column, label), colour in zip(lines.items(), ("#a9b2bd", INK, COLOURS[2]), strict=False):
            marker = "." if len(table) < 4 else ""
            axes.plot(
                even.index / (24 if is_long else 1),
                even[column],
                marker=marker,
                color=colour,
                linewidth=1.2,
                label=label,
            )
        axes.set(xlabel=f"{'Days' if is_long else 'Hours'} from {str(table['time'].iloc[0])[:16]}")
        axes.set_title(_named(str(case), ""), loc="left")
        axes.grid(axis="y")
    for axes in panels[len(cases) :]:
        axes.set_visible(False)
    panels[0].set_ylim(bottom=0)
    figure.supylabel("Power (MW)", size=8.5)
    handles = {line.get_label(): line for axes in panels for line in axes.lines}
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=len(handles))
    return figure


@styled
def interaction_figure(table: pd.DataFrame, party: str, scale: Scale) -> Figure:
    """Who wakes whom in one run, in percent of each farm's gross energy. Only neighbours are coloured."""
    rest = table["kind"].map({"not_additive": "(not additive)", "unattributed": "(not separated)"})
    farms = list(dict.fromkeys(table["farm"]))[:_MOST_ROWS]
    sources = [
        *dict.fromkeys([*(f for f in farms if f in set(table["source"])), *table["source"][rest.isna()]])
    ][:_MOST_ROWS]
    matrix = table.assign(source=rest.fillna(table["source"])).pivot(
        index="farm", columns="source", values="lost_percent"
    )
    matrix = matrix.reindex(index=farms, columns=[*sources, *rest.dropna().unique()])
    figure, (axes,) = _rows_figure(len(matrix), extra=1.7)
    reach = np.fmax(table["lost_percent"][table["kind"] == "neighbour"].abs().max(), 0.1)
    by_neighbour = matrix.columns.isin(sources) & (
        matrix.index.to_numpy()[:, None] != matrix.columns.to_numpy()
    )
    colours = colouring(scale, [[reach]])
    colours["cmap"] = colours["cmap"].with_extremes(bad="none")
    axes.pcolormesh(
        matrix.where(~by_neighbour), cmap=ListedColormap(["#dde1e6"]), edgecolors="white", linewidth=0.5
    )
    image = axes.pcolormesh(matrix.where(by_neighbour), edgecolors="white", linewidth=0.5, **colours)
    for (row, column), value in np.ndenumerate(matrix.to_numpy()) if matrix.shape[1] <= 14 else ():
        if np.isfinite(value):
            colour = "white" if by_neighbour[row, column] and abs(value) > 0.7 * reach else INK
            axes.text(
                column + 0.5, row + 0.5, f"{value:z.1f}", ha="center", va="center", size=7.5, color=colour
            )
    axes.set_yticks(np.arange(len(matrix)) + 0.5, [short(name, 20) for name in matrix.index])
    names = [short(name, 20) for name in matrix]
    is_crowded = max(map(len, names)) * len(names) > 75
    tilt: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(np.arange(len(names)) + 0.5, names, **tilt)
    axes.set(ylim=(len(matrix), 0), xlabel=f"{party} whose wake it is", ylabel=f"{party} that loses")
    ticks = bar_ticks(scale, image.norm, 6)
    colour_bar(figure, image, [axes], label=scale.label, aspect=15 + len(matrix), ticks=ticks, format="{x:g}")
    return figure


def _dots(axes: Axes, table: pd.DataFrame, title: str, whole: str, rows: int) -> None:
    """A row of markers for each row of a table, with a kind of marker for each column."""
    for number, column in enumerate(table):
        axes.plot(
            table[column],
            range(len(table)),
            _MARKERS[number % 8],
            color=COLOURS[number % 8],
            markersize=5,
            alpha=0.85,
            label=column,
        )
    _label_rows(axes, [_named(name, whole) for name in table.index], title, rows)
    axes.set_xlim(left=min(axes.get_xlim()[0], 0))


@styled
def engineering_figure(table: pd.DataFrame) -> Figure:
    """Total losses of WRF and of each engineering model, by farm, case and stability class."""
    views = {}
    for key, whole in (("farm", "All farms"), ("case", "All cases"), ("stability", "All classes")):
        others = [other for other in ("farm", "case", "stability") if other != key]
        rows = table[(table[others] == ALL).all(axis=1) & (table["samples"] > 0)]
        view = rows.pivot(index=key, columns="model", values="total_percent").loc[
            rows[key].unique(), rows["model"].unique()
        ]
        if len(view) > 1:
            views[key, whole] = view.rename(columns=MODEL_NAMES).tail(_MOST_ROWS)
    most = max(map(len, views.values()))
    figure, panels = _rows_figure(most, len(views), 1.2)
    for axes, ((key, whole), view) in zip(panels, views.items(), strict=True):
        _dots(axes, view, f"By {key}", whole, most)
        axes.set_xlabel("Total loss (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


@styled
def deep_array_figure(table: pd.DataFrame) -> Figure:
    """The power of each farm's most and least productive cells, and how often they produce nothing."""
    table = table.set_index("farm").tail(_MOST_ROWS)
    labels = {"mw": "Mean power of a turbine (MW)"}
    if table.filter(like="zero_percent").max().max() > 0:
        labels["zero_percent"] = "Time without power (%)"
    figure, panels = _rows_figure(len(table), len(labels), 0.8)
    for axes, (unit, label) in zip(panels, labels.items(), strict=True):
        view = table[[f"highest_{unit}", f"lowest_{unit}"]].set_axis(
            ["Most productive cells", "Least productive cells"], axis=1
        )
        _dots(axes, view, "", "All farms", len(table))
        axes.set(xlabel=label, xlim=(-0.03 * (top := np.fmax(view.max().max(), 1)), 1.08 * top))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


@styled
def difference_figure(table: pd.DataFrame) -> Figure:
    """The difference in power between pairs of runs, against the free wind speed."""
    pairs = list(table.groupby(["run", "against"], sort=False))[: len(COLOURS)]
    figure = Figure(figsize=(WIDTH, 2.4 + 0.18 * math.ceil(len(pairs) / 2)))
    (axes,) = lent([figure.subplots()])
    axes.axhline(0, color=INK, linewidth=0.6)
    for (names, rows), marker in zip(pairs, _MARKERS, strict=False):
        axes.plot(
            rows["speed_ms"],
            rows["difference_mw"],
            marker=marker,
            markersize=4,
            label=" minus ".join(short(name, 22) for name in names),
        )
    axes.set(xlabel="Free wind speed (m/s)", ylabel="Difference in net power (MW)")
    axes.grid(axis="y")
    figure.legend(
        axes.lines[-len(pairs) :],
        [str(line.get_label()) for line in axes.lines[-len(pairs) :]],
        loc="outside upper center",
        ncols=2,
    )
    return figure
