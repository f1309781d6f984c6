"""WRF's external loss with PyWake's internal loss, since Fitch cannot see wakes inside a cell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wrfpost.analysis.engineering.fleets import internal_loss_mw
from wrfpost.analysis.power.losses import split_loss
from wrfpost.core.names import ALL, MODEL_NAMES
from wrfpost.core.tables import stacked
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.extraction.fields import FieldSet
from wrfpost.report.page import Section
from wrfpost.study.found import Columns, Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip
from wrfpost.study.topic import Results, Topic

_FRAMES_AT_ONCE = 2000
_COLUMNS: Columns = {
    "model": "Model",
    "external_percent": ("External, WRF (%)", ".1f"),
    "internal_percent": ("Internal, PyWake (%)", ".1f"),
    "total_percent": ("Total (%)", ".1f"),
    "wrf_total_percent": ("Total in WRF alone (%)", ".1f"),
}


def _absent(main: FarmRun, run: FarmRun) -> str | None:
    """The farm or group of the leading run that is all that another run lacks."""
    lacking = ~np.isin(main.fleet.farm, run.fleet.farms)
    if run.fleet.identity() != main.fleet.identity(~lacking):
        return None
    return next((group for group, chosen in main.groups.items() if (chosen == lacking).all()), None)


class Hybrid(Topic):
    name = "hybrid"
    title = "WRF's external loss with PyWake's internal loss"
    optional = True
    tables = {"hybrid": ("case", "run", "farm", "without", "model")}

    @property
    def wanted(self) -> bool:
        return (
            super().wanted and bool(self.study.engineering_models) and len(self.inputs.main.fleet.farms) > 1
        )

    def _gaps(self) -> dict[str, str]:
        """The runs that are the leading run without one farm or group, and what each lacks."""
        inputs = self.inputs
        physics = inputs.each_case(inputs.main.name)[0].physics
        alike = [run for run in inputs.farm_runs.values() if inputs.each_case(run.name)[0].physics == physics]
        return {run.name: group for run in alike if (group := _absent(inputs.main, run))}

    def needs(self, pair: Pair) -> Iterator[Need | Skip]:
        main = self.inputs.main
        if not main.fleet.scheme.power_follows_curve:
            yield Skip(self.title, f"{main.fleet.scheme.label} has wakes of its own inside a cell")
        elif not self._gaps():
            yield Skip(self.title, "it needs a run with all farms but one, or all but one group")
        elif pair.farms.name in self._gaps():
            fields = FieldSet(("wind_speed", "wind_direction"), main.turbine_heights, main.turbine_cells)
            yield Need("absent", waked=fields)

    def _in_neighbours_wind(self, found: Found, name: str, chosen: np.ndarray) -> pd.DataFrame:
        """The chosen turbines' curves in the wind of a run that lacks them, and the mean of that wind."""
        main = found.main
        pieces = []
        for case in self.study.weights:
            pair = self.inputs.pair(case, name)
            (need,) = self.needs(pair)
            assert isinstance(need, Need)
            for start in range(0, len(found.frames[case]), _FRAMES_AT_ONCE):
                (wind,) = found.cache.read(need, pair, slice(start, start + _FRAMES_AT_ONCE))
                speed = main.at_hubs(wind["wind_speed"])
                east, north = wind_components(speed, main.at_hubs(wind["wind_direction"]))
                columns = {
                    "power": main.fleet.power(speed)[:, chosen].sum(axis=1),
                    "speed": speed[:, chosen].mean(axis=1),
                    "direction": wind_direction(east[:, chosen].sum(axis=1), north[:, chosen].sum(axis=1)),
                }
                pieces.append(pd.DataFrame(columns))
        return pd.concat(pieces).set_axis(found.frames[ALL].index)

    def summary(self, found: Found) -> Results:
        main = found.main
        frames = found.frames[ALL]
        rows = {}
        for name, group in self._gaps().items():
            if not found.has(self.name, name):
                continue
            wind = self._in_neighbours_wind(found, name, main.groups[group])
            gross = found.series(ALL, main.name, "gross")[group]
            for model in self.study.engineering_models:
                lost = internal_loss_mw(
                    main.fleet, main.grid, main.groups[group], wind["speed"], wind["direction"], model
                )
                net = (wind["power"] - lost).clip(lower=0)
                for case in found.frames:
                    weights = frames["weight"] * ((frames["case"] == case) | (case == ALL))
                    # The neighbours' wakes come first here, so the split's two parts change places.
                    split = split_loss(gross, wind["power"], net, weights=weights.to_numpy()).loc["energy"]
                    losses = found.rows("losses", case=case, run=main.name, farm=group).iloc[0]
                    row = {
                        "gross_mw": losses["gross_mw"],
                        "net_mw": np.average(net, weights=weights),
                        "external_percent": split["internal_percent"],
                        "internal_percent": split["external_percent"],
                        "total_percent": split["total_percent"],
                        "wrf_total_percent": losses["loss_percent"],
                    }
                    rows[case, main.name, group, name, model] = pd.DataFrame([row])
        return Results({"hybrid": stacked(rows, *self.tables["hybrid"])})

    def section(self, found: Found) -> Section:
        rows = found.rows("hybrid", case=ALL)
        if rows.empty:
            return Section("Engineering models", [])
        text = (
            "WRF cannot see wakes between turbines that share a cell. So here the external loss is read from "
            "the wind of the run that lacks the farm, and PyWake gives the internal loss in that wind."
        )
        shown = rows.assign(model=rows["model"].map(MODEL_NAMES))
        return Section(
            "Engineering models",
            [text, *found.table("hybrid", shown, self.title, {"farm": "Farm", **_COLUMNS})],
        )
