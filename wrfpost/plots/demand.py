"""The cycles of power and of demand."""

import pandas as pd
from matplotlib.figure import Figure

from wrfpost.plots.atmosphere import label_calendar
from wrfpost.plots.sheet import lent
from wrfpost.plots.style import COLOURS, INK, WIDTH, short, styled

_SERIES_COLOURS = [colour for colour in COLOURS if colour != "#000000"]


@styled
def demand_figure(cycles: pd.DataFrame, zone: str = "UTC") -> Figure:
    """Normalised power and demand through the day and the year, from `match_demand`."""
    figure = Figure(figsize=(WIDTH, 3.0))
    panels = lent(figure.subplots(1, 2, sharey=True))
    for axes, cycle, title in zip(panels, ("hour", "month"), ("(a) The day", "(b) The year"), strict=True):
        rows = cycles[cycles["cycle"] == cycle]
        demand = rows.groupby("position")["demand"].mean()
        lines = axes.plot(demand, ".-", color=INK, lw=2, zorder=3)
        for place, (_, series) in enumerate(rows.groupby("series", sort=False)):
            turn, colour = divmod(place, len(_SERIES_COLOURS))
            dashes = ".--" if turn else ".-"
            lines += axes.plot(
                series["position"], series["power"], dashes, color=_SERIES_COLOURS[colour], lw=1.2
            )
        axes.axhline(1, color=COLOURS[-1], lw=0.6, zorder=0)
        label_calendar(axes, cycle, zone)
        part = f": only {demand.count()} of {len(demand)} {cycle}s" if demand.hasnans else ""
        axes.set_title(title + part, loc="left")
    panels[0].set_ylabel("Relative to its own mean")
    labels = ["demand", *(short(name) for name in cycles["series"].unique())]
    figure.legend(lines, labels, loc="outside upper center", ncols=min(len(labels), 4))
    return figure
