"""How much of the long-term climate a simulation covers."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from wrfpost.plots.sheet import lent
from wrfpost.plots.style import COLOURS, INK, WIDTH, styled

_LARGEST_MARK = 45  # points²


@styled
def coverage_figure(bins: pd.DataFrame) -> Figure:
    """The climate's bins with and without simulated frames, from `long_term_power`."""
    figure = Figure(figsize=(WIDTH, 3.6))
    plane, speeds = lent(figure.subplots(1, 2, sharey=True, width_ratios=[3, 2]))
    by_speed = bins.groupby("speed_ms")["simulated_percent"].sum()
    step = np.diff(by_speed.index).min() if len(by_speed) > 1 else 1.0
    start = 0 * by_speed
    for covered, colour, label in ((True, COLOURS[0], "with frames"), (False, COLOURS[3], "without")):
        rows = bins[(bins["samples"] > 0) == covered]
        sizes = _LARGEST_MARK * rows["climate_percent"] / bins["climate_percent"].max()
        plane.scatter(rows["direction_deg"], rows["speed_ms"], sizes, colour, linewidths=0)
        share = rows.groupby("speed_ms")["climate_percent"].sum().reindex(by_speed.index, fill_value=0)
        speeds.barh(
            share.index,
            share,
            0.9 * step,
            left=start,
            color=colour,
            label=f"climate {label}: {share.sum():.1f}%",
        )
        start = start + share
    speeds.plot(by_speed, by_speed.index, ".-", color=INK, lw=0.9, ms=4, label="simulated frames")
    plane.set_xticks(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    fastest = bins["speed_ms"][bins[["climate_percent", "simulated_percent"]].max(axis=1) > 0.005].max()
    plane.set(xlim=(-20, 360), ylim=(0, fastest + step), xlabel="Wind from", ylabel="Wind speed (m/s)")
    plane.set_title("(a) The climate: a dot's area is its frequency", loc="left")
    speeds.set_xlabel("Share of the time (%)")
    speeds.set_title("(b) By speed", loc="left")
    figure.legend(*speeds.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
