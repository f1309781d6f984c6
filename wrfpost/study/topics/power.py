"""Each turbine's power with and without wakes, and the free wind at each farm: the terms of other topics."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wrfpost.analysis.means import Mean, Series, Term, Terms
from wrfpost.analysis.power.closure import PowerRule
from wrfpost.analysis.power.fleet import Fleet
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.inflow import Inflow
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.readers.wrf.run import warn_of_coarse_levels
from wrfpost.study.cache import PairedCache
from wrfpost.study.found import Found
from wrfpost.study.inputs.farm_run import FarmRun
from wrfpost.study.inputs.study import Pair
from wrfpost.study.needs import Need, Skip, at_turbines
from wrfpost.study.topic import Analysis, Fields, Results, Topic

WAKE_CLASSES = ("stability", "season")
_SETTLING_FRAMES = 48
_CLEARLY_BETTER = 0.25  # of the misfit, that is left by a rule which POWER bears out
_PURGED = "was not in the cache, and the wrfout files are gone"


def _rotors(fleet: Fleet) -> list[tuple[float, float]]:
    """Each distinct hub height and diameter."""
    return sorted({(turbine.hub_height, turbine.rotor_diameter) for turbine in fleet.types.values()})


@functools.lru_cache(maxsize=4)
def _rule(run: FarmRun) -> PowerRule:
    return PowerRule(run.fleet, (run.grid.dy, run.grid.dx))


def _inflow(values: Values, run: FarmRun) -> Inflow:
    """The wind at each turbine, from fields in the turbines' cells."""
    fleet = run.fleet
    direction = run.at_hubs(values["wind_direction"]) + np.degrees(run.grid.rotation(*fleet.cell.T))
    rotor_speed = None
    if "layer_sum_speed" in values:
        rotors = _rotors(fleet)
        own = [rotors.index((turbine.hub_height, turbine.rotor_diameter)) for turbine in fleet.turbines]
        rotor_speed = values["layer_sum_speed"][:, own, run.cell_places]
    return Inflow(run.at_hubs(values["wind_speed"]), direction, rotor_speed)


def _waked_inflow(free: Values, waked: Values, run: FarmRun) -> Inflow:
    """The run's own direction is extracted only if its scheme needs it. Else the reference's stands in."""
    return _inflow({"wind_direction": free["wind_direction"]} | waked, run)


def _at_hub_instead(name: str) -> Skip:
    return Skip(
        f"The gross power of {name} is taken at the hub, so shear counts as a wake loss or gain",
        f"the wind across the rotors {_PURGED}",
    )


def _scheme_needs(pair: Pair) -> Iterator[Need]:
    """What the run's scheme needs beyond the speed at the hub."""
    run = pair.farms
    scheme = run.fleet.scheme
    if scheme.sums_rotor:
        hubs, diameters = zip(*_rotors(run.fleet), strict=True)
        fields = FieldSet(("layer_sum_speed",), hubs, run.turbine_cells, diameters=diameters)
        yield Need("rotors", fields, fields, _at_hub_instead(run.name))
    if run.fleet.induction or pair.waked.induction_is_open or not scheme.power_follows_curve:
        fields = FieldSet(("wind_direction",), run.turbine_heights, run.turbine_cells)
        fallback = Skip(
            f"The rule for the power of {run.name} takes the reference's direction", f"its own {_PURGED}"
        )
        yield Need("direction", waked=fields, otherwise=fallback)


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
            warn_of_coarse_levels(run.run, pair.farms.turbine_heights)
        yield at_turbines(self.inputs, pair)
        yield from _scheme_needs(pair)

    @staticmethod
    def terms(fields: Fields, run: FarmRun) -> Terms:
        rule = _rule(run)
        free = _inflow(fields.free, run)
        waked = _waked_inflow(fields.free, fields.waked, run)
        gross = rule.gross(free)
        expected = rule.expected(waked)
        net = expected
        terms: dict[str, Term] = {}
        if "power" in fields.waked:
            net = run.fleet.share(fields.waked["power"][:, run.cell_places] / 1e6, expected)
            terms["domain_power"] = Mean(fields.waked["total_power"] / 1e6)
            closure = rule.closure_terms(waked, expected, net)
            terms["closure"] = Series(closure.to_numpy(), list(closure))
        groups = list(run.groups)
        members = np.array(list(run.groups.values()), float).T
        east, north = wind_components(free.speed, run.at_hubs(fields.free["wind_direction"]))
        speed = free.speed @ members / members.sum(axis=0)
        direction = wind_direction(east @ members, north @ members)
        return terms | {
            "turbine_gross": Mean(gross),
            "turbine_net": Mean(net),
            "turbine_curve": Mean(expected),
            "turbine_idle": Mean(net <= 0),
            "turbine_waked": Mean(waked.speed != free.speed),
            "any_waked": Series((waked.speed != free.speed).any(axis=1)),
            "kept_running": Series((net * (free.speed >= run.fleet.cut_out)).sum(axis=1)),
            "farm_wind": Mean(np.stack(wind_components(speed, direction), axis=1), WAKE_CLASSES),
            "farm_speed": Mean(speed),
            "gross": Series(gross @ members, groups),
            "net": Series(net @ members, groups),
            "speed": Series(speed, groups),
            "direction": Series(direction, groups),
        }

    def summary(self, found: Found) -> Results:
        for skip in map(_at_hub_instead, found.runs):
            if skip in found.skipped:
                warn(str(skip))
        return Results()


def _sample(cache: PairedCache, pairs: list[Pair]) -> tuple[Values, Values]:
    """The free air, and the waked wind and power, in the turbines' cells in some frames of every case."""
    samples = []
    for pair in pairs:
        step = max(len(cache.cases[pair.case].times) * len(pairs) // _SETTLING_FRAMES, 1)
        samples.append(cache.read(at_turbines(cache.inputs, pair), pair, slice(None, None, step)))
    free, waked = (
        {name: np.concatenate([sample[name] for sample in side]) for name in side[0]}
        for side in zip(*samples, strict=True)
    )
    return free, waked


def _with_settled_cells(run: FarmRun, waked: Values) -> FarmRun:
    speeds = {
        (height, cell): waked["wind_speed"][:, level, place]
        for level, height in enumerate(run.turbine_heights)
        for place, cell in enumerate(run.turbine_cells)
    }
    # Where the scheme's power is not the plain curve's, each frame is scaled to that.
    power = waked["power"].astype(float)
    total = power.sum(axis=1, keepdims=True)
    curve = run.fleet.power(run.at_hubs(waked["wind_speed"])).sum(axis=1, keepdims=True)
    power *= np.divide(curve, total, out=np.zeros_like(total), where=total > 0)
    powers = dict(zip(run.turbine_cells, power.T, strict=True))
    return replace(run, fleet=run.fleet.settled(run.other_cells, speeds, powers))


def _with_settled_induction(run: FarmRun, pair: Pair, free: Values, waked: Values) -> FarmRun:
    induction = None if run.fleet.induction else pair.waked.induction
    other = replace(run, fleet=replace(run.fleet, induction=induction))
    inflow = _waked_inflow(free, waked, run)
    power = waked["power"].sum(axis=1, dtype=float) / 1e6

    def misfit(candidate: FarmRun) -> float:
        return float(np.abs(_rule(candidate).expected(inflow).sum(axis=1) - power)[power > 0].sum())

    if not misfit(other) < _CLEARLY_BETTER * misfit(run):
        return run
    warn(
        f"Run '{run.name}': its POWER closes only {'with' if induction else 'without'} WRF's induction "
        f"correction, which is therefore taken to have been {'on' if induction else 'off'}. To settle it, "
        "keep a namelist.input with windfarm_induction beside the output."
    )
    return other


def with_settled_turbines(cache: PairedCache, run: FarmRun) -> FarmRun:
    """The run with what only POWER shows: the cells of turbines on an edge, and an unstated correction."""
    pairs = [cache.inputs.pair(case, run.name) for case in cache.cases]
    induction_is_open = all(pair.waked.induction_is_open for pair in pairs)
    if not (all(pair.waked.power_variable for pair in pairs) and (run.other_cells or induction_is_open)):
        return run
    free, waked = _sample(cache, pairs)
    if run.other_cells:
        run = _with_settled_cells(run, waked)
    return _with_settled_induction(run, pairs[0], free, waked) if induction_is_open else run
