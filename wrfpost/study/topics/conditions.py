"""When the losses occur: hour by hour, and by season, month and hour, sector, speed and stability."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from wrfpost import plots
from wrfpost.analysis.means import Means
from wrfpost.analysis.power.losses import hourly_power, losses_by
from wrfpost.core.calendar import SEASONS
from wrfpost.core.names import ALL
from wrfpost.core.wind import direction_sector, speed_bin_centre
from wrfpost.report.page import Block, Chart, Folded, Note, Section
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.maps import heaviest_cases
from wrfpost.study.topic import Results, Topic
from wrfpost.study.topics.losses import HOURLY_COLUMN, POWER_COLUMNS

_COLUMNS: Columns = {"samples": ("Frames", ",d"), **POWER_COLUMNS, **HOURLY_COLUMN}
_KEYS = ("case", "run", "farm")


class Conditions(Topic):
    name = "conditions"
    tables = {
        "power": (*_KEYS, "time"),
        "losses_by_season": (*_KEYS, "season"),
        "losses_by_month_hour": (*_KEYS, "month", "hour"),
        "losses_by_sector": (*_KEYS, "sector_deg"),
        "losses_by_speed": (*_KEYS, "speed_ms"),
        "losses_by_stability": (*_KEYS, "stability"),
    }

    def results(self, means: Means, run: FarmRun) -> Results:
        gross = means.series("gross")
        net = means.series("net")
        durations = means.frames["duration_s"]

        def losses(column: str, classes: ArrayLike, always: Sequence[str] = ()) -> pd.DataFrame:
            """Each class of `always` has a row even without frames."""
            table = losses_by(gross, net, classes, run.floors, means.case_weights, durations=durations)
            if always:
                rows = pd.MultiIndex.from_product([run.groups, always], names=["farm", "class"])
                table = table.set_index(["farm", "class"]).reindex(rows).reset_index()
                table["samples"] = table["samples"].fillna(0).astype(int)
            return table.rename(columns={"class": column})

        calendar = losses("month", means.frames["month"] * 100 + means.frames["hour"])
        calendar.insert(2, "hour", calendar["month"] % 100)
        calendar["month"] //= 100
        sectors = direction_sector(means.series("direction").to_numpy(), self.study.sectors)
        speeds = speed_bin_centre(means.series("speed"), self.study.speed_bin_ms)
        tables = {
            "losses_by_season": losses("season", means.frames["season"], SEASONS),
            "losses_by_month_hour": calendar,
            "losses_by_sector": losses("sector_deg", sectors),
            "losses_by_speed": losses("speed_ms", speeds),
        }
        if "stability" in means.frames:
            tables["losses_by_stability"] = losses("stability", means.frames["stability"], run.classes.names)
        if means.case_weights is None:
            tables["power"] = hourly_power(gross, net, durations)
        return Results(tables)

    def section(self, found: Found) -> Section:
        name = found.main.name
        whole = {"case": ALL, "run": name, "farm": ALL}
        tables = {
            by: found.rows(f"losses_by_{by}", **whole) for by in ("speed", "sector", "stability", "season")
        }
        calendar = found.rows("losses_by_month_hour", **whole).dropna(subset="loss_percent")
        power = found.rows("power", run=name, farm=ALL)
        power = power[power["case"].isin(heaviest_cases(found))]
        blocks: list[Block] = [
            "As a rule, wakes cost the most at moderate speeds. In strong wind, turbines reach their rated "
            "power even in a wake."
        ]
        if len(calendar):
            bins = self.study.speed_bin_ms, self.study.sectors
            caption = f"The loss of all farms of {name} in each kind of weather."
            blocks.append(
                Chart(
                    "losses_by_condition", caption, lambda: plots.loss_charts.condition_figure(tables, *bins)
                )
            )
        more: list[Block] = [
            Chart("power", "Power of all farms.", lambda: plots.loss_charts.power_figure(power))
        ]
        if len(calendar) > 24:
            caption = "The loss by month and hour of the day. Blank hours have no frames."
            more.append(
                Chart("losses_by_month_hour", caption, lambda: plots.loss_charts.calendar_figure(calendar))
            )
        for by in ("stability", "season"):
            more += found.table(f"losses_by_{by}", tables[by], f"By {by}", {by: by.title(), **_COLUMNS})
        more.append(
            Note("A dash marks a class without frames, or an average that does not apply to weighted cases.")
        )
        return Section("When the losses occur", [*blocks, Folded("Through time, and as tables", more)])
