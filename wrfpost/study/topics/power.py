"""Each turbine's power with and without wakes, and the free wind at each farm: the terms of other topics."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wrfpost.analysis.means import Mean, Series, Term, Terms
from wrfpost.core.errors import WrfpostError
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.study.cache import PairedCache
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, at_turbines
from wrfpost.study.topic import Analysis, Fields, Topic

WAKE_CLASSES = ("stability", "season")
_SETTLING_FRAMES = 48


class Power(Topic):
    """Powers are in MW. The series `gross`, `net`, `speed` and `direction` have a column for each group."""

    name = "power"
    analyses = (Analysis("Wind, deficits and losses", ("wind_speed",)),)

    def needs(self, pair: Pair) -> Iterator[Need]:
        highest = max(pair.farms.turbine_heights)
        for run in (pair.free, pair.waked):
            if lack := self.inputs.lacking(["wind_speed"], run.name):
                raise WrfpostError(
                    f"{run.run.label}: the wind at hub height cannot be had, as {lack}. Keep them in the "
                    "output."
                )
            if highest > run.indexed.survey.top:
                raise WrfpostError(
                    f"{run.run.label}: the hub height of {highest:g} m is above the highest stored level, at "
                    f"{run.indexed.survey.top:.0f} m. Check hub_height and the turbine tables, or use files "
                    "with more levels."
                )
        yield at_turbines(self.inputs, pair)

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        free_speed = run.at_hubs(fields.free["wind_speed"])
        waked_speed = run.at_hubs(fields.waked["wind_speed"])
        gross = run.fleet.power(free_speed)
        curve = run.fleet.power(waked_speed)
        net = curve
        terms: dict[str, Term] = {}
        if "power" in fields.waked:
            net = run.fleet.share(fields.waked["power"][:, run.cell_places] / 1e6, curve)
            terms["domain_power"] = Mean(fields.waked["total_power"] / 1e6)
        groups = list(run.groups)
        members = np.array(list(run.groups.values()), float).T
        east, north = wind_components(free_speed, run.at_hubs(fields.free["wind_direction"]))
        speed = free_speed @ members / members.sum(axis=0)
        direction = wind_direction(east @ members, north @ members)
        return terms | {
            "turbine_gross": Mean(gross),
            "turbine_net": Mean(net),
            "turbine_curve": Mean(curve),
            "turbine_idle": Mean(net <= 0),
            "turbine_waked": Mean(waked_speed != free_speed),
            "farm_wind": Mean(np.stack(wind_components(speed, direction), axis=1), WAKE_CLASSES),
            "farm_speed": Mean(speed),
            "gross": Series(gross @ members, groups),
            "net": Series(net @ members, groups),
            "speed": Series(speed, groups),
            "direction": Series(direction, groups),
        }


def with_settled_turbines(cache: PairedCache, run: FarmRun) -> FarmRun:
    """The run with the turbines on a cell's edge put where a sample of POWER shows them."""
    pairs = [cache.inputs.pair(case, run.name) for case in cache.cases]
    can_tell = all(pair.waked.power_variable and pair.waked.scheme.power_follows_curve for pair in pairs)
    if not (run.other_cells and can_tell):
        return run
    samples = []
    for pair in pairs:
        step = max(len(cache.cases[pair.case].times) * len(pairs) // _SETTLING_FRAMES, 1)
        samples.append(cache.read(at_turbines(cache.inputs, pair), pair, slice(None, None, step))[1])
    speed = np.concatenate([sample["wind_speed"] for sample in samples])
    power = np.concatenate([sample["power"] for sample in samples]) / 1e6
    speeds = {
        (height, cell): speed[:, level, place]
        for level, height in enumerate(run.turbine_heights)
        for place, cell in enumerate(run.turbine_cells)
    }
    powers = dict(zip(run.turbine_cells, power.T, strict=True))
    return replace(run, fleet=run.fleet.settled(run.other_cells, speeds, powers))
