"""The wake's length in each frame, along that frame's own wind, and its median and spread in each class."""

import numpy as np
import pandas as pd

from wrfpost.analysis.means import Means
from wrfpost.analysis.wakes.reach import length_statistics
from wrfpost.core.errors import counted
from wrfpost.core.names import ALL
from wrfpost.core.tables import in_order
from wrfpost.core.wind import direction_sector, speed_bin_centre
from wrfpost.core.wording import at_least, in_words
from wrfpost.plots.drawing import Drawing
from wrfpost.report.page import Block, Chart, Folded, Section
from wrfpost.study.figures.choice import Choice, Entry, Sketch, heading
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.saved import Saved
from wrfpost.study.topic import Results, Topic

HOW_FAR = "How far wakes reach"
ON_RECOVERY = "Lengths, recovery and blockage"
_BY = ("stability", "sector_deg", "speed_ms")
_COLUMNS: Columns = {
    "stability": "Class",
    "samples": ("Frames", ",d"),
    "p25_km": ("25% (km)", ".0f"),
    "median_km": ("Median (km)", ".0f"),
    "p75_km": ("75% (km)", ".0f"),
    "cut_short_percent": ("Cut short (%)", ".0f"),
    "median_is_lower_bound": "Median is a lower bound",
}


def _figure(saved: Saved, choice: Choice) -> Sketch | None:
    run, case = choice.run_of(saved), choice.case or ALL
    rows = saved.rows("wake_lengths", case=case, run=run, cluster=ALL)
    if rows.empty:
        return None
    rows = in_order(rows, "stability", [ALL, *saved.labels("stability")])
    sectors = saved.setting("sectors", 12)
    drawing = Drawing.of("recovery.length_figure", rows, sectors, heading=heading(saved, run, case))
    caption = "The wake's length in single frames. It is a lower bound where wakes leave the map."
    return Sketch(drawing, caption, rows["p90_km"].max() == 0)


class Lengths(Topic):
    name = "lengths"
    of_series = True
    tables = {"wake_lengths": ("case", "run", "cluster", *_BY)}
    figures = {"wake_length": Entry(_figure, "wake_lengths", "run case")}

    def results(self, means: Means, run: FarmRun) -> Results:
        rows = []
        for cluster, length in means.series("wake_length").items():
            is_cut = means.series("reaches_edge")[cluster] | means.series("meets_farm")[cluster]
            frames = means.frames.assign(wake_length_km=length.to_numpy(), cut=is_cut.to_numpy())
            frames["sector_deg"] = direction_sector(
                means.series("direction")[cluster].to_numpy(), self.study.sectors
            )
            frames["speed_ms"] = speed_bin_centre(means.series("speed")[cluster], self.study.speed_bin_ms)
            frames = frames[np.isfinite(length.to_numpy())]
            keys = {"cluster": cluster, **dict.fromkeys(_BY, ALL)}
            if len(frames):
                rows.append(keys | length_statistics(frames))
            for by in frames.columns.intersection(_BY):
                for label, chosen in frames.groupby(by):
                    text = label if isinstance(label, str) else f"{label:g}"
                    rows.append(keys | {by: text} | length_statistics(chosen))
        return Results({"wake_lengths": pd.DataFrame(rows)} if rows else {})

    def section(self, found: Found) -> Section | None:
        rows = found.rows("wake_lengths", case=ALL, run=found.main.name, cluster=ALL)
        if rows.empty or rows["p90_km"].max() == 0:
            return None
        overall = rows[(rows["sector_deg"] == ALL) & (rows["speed_ms"] == ALL)]
        overall = in_order(overall, "stability", [*found.main.classes.names, ALL])
        classes = overall.set_index("stability").reindex(found.main.classes.names).dropna(subset="samples")
        text = (
            f"In each frame, the wake's length is how far its {found.deficit} deficit lies behind the "
            "farms, along that frame's wind."
        )
        if len(classes) > 1:
            medians = [
                f"{at_least(row['median_is_lower_bound'])}{row['median_km']:.0f} km in {name} air "
                f"({counted(row['samples'], 'frame')})"
                for name, row in classes.iterrows()
            ]
            text += (
                f" Its median is {in_words(medians)}. The classes may also differ in speed, direction and "
                "season, which these runs do not separate."
            )
        blocks: list[Block] = [
            text,
            Chart("wake_length"),
            Folded(
                ON_RECOVERY,
                found.table("wake_lengths", overall, "Wake length", _COLUMNS),
            ),
        ]
        return Section(HOW_FAR, blocks)
