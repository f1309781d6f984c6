"""The pass over the turbines' cells: each farm's power in each frame, checked against the scheme's own."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wrfpost.analysis.power.fleet import Fleet
from wrfpost.analysis.wakes.deficit import BLOCK_VALUES
from wrfpost.analysis.wakes.sums import Sums
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.names import ALL
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.extraction.fields import FieldSet, Values
from wrfpost.workflows.study.caching.filling import Frames
from wrfpost.workflows.study.caching.needs import POWER, edge_options
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.inputs.runs import StudyRun, refuse_farm_in_reference

_SETTLING_FRAMES = 48
_STRAY_MW, _STRAY_SHARE = 0.005, 1e-5  # of power outside the listed cells: above rounding, below any turbine
_PREDICTORS = {"wind_speed": "wind_speed_ms", "tke": "tke_m2s2", "pblh": "pblh_m"}


@dataclass(frozen=True, eq=False)
class RunPower:
    """One run in one case. The tables are on (time, group), where a group is a farm, a cluster or all.

    `speed` and `direction` are the mean free wind at a group's hubs, and `predictors` the free air at its
    central turbine. `turbines` has a row of means for each turbine, and `closure` is the curve over POWER.
    """

    gross: pd.DataFrame
    net: pd.DataFrame
    speed: pd.DataFrame
    direction: pd.DataFrame
    predictors: dict[str, pd.DataFrame]
    turbines: pd.DataFrame
    closure: float


Powers = dict[tuple[str, str], RunPower]


class _Lookup:
    """Where each turbine's values lie in an extract of turbine cells."""

    def __init__(self, run: StudyRun, fields: FieldSet, fleet: Fleet) -> None:
        self._run, self._heights = run, list(fields.heights)
        self._numbers = {cell: number for number, cell in enumerate(fields.cells or ())}
        self.cells = np.array(self.of(fleet.cell))
        self._hubs = np.searchsorted(self._heights, fleet.hub_height)

    def of(self, cells: np.ndarray) -> list[int]:
        return [self._numbers[cell] for cell in self._run.cells(cells)]

    def at_hubs(self, values: np.ndarray) -> np.ndarray:
        return values[:, self._hubs, self.cells]

    def at(self, values: np.ndarray, height: float, cell: int) -> np.ndarray:
        return values[:, self._heights.index(height), cell] if values.ndim == 3 else values[:, cell]


def settle_fleet(frames: Frames, name: str) -> Fleet:
    """A run's fleet, with the turbines on a cell's edge put where POWER shows them."""
    setup, key = frames.setup, ("turbines", name)
    fleet, runs = setup.fleets[name], setup.each_case(name)
    options = edge_options(setup, fleet)
    if not options or not all(run.power_variable and run.scheme.power_follows_curve for run in runs):
        return fleet
    samples = []
    for run in runs:
        step = max(len(frames.paired[run.case].times) * len(runs) // _SETTLING_FRAMES, 1)
        samples.append(
            frames.select(run.case, name, key, slice(None, None, step)).read("wind_speed", "power")
        )
    speed, power = (np.concatenate([sample[part] for sample in samples]) for part in ("wind_speed", "power"))
    fields = frames.extracts[runs[0].case, name][key].fields
    cells = [(j - runs[0].offset[0], i - runs[0].offset[1]) for j, i in fields.cells or ()]
    speeds = {(h, cell): speed[:, k, n] for k, h in enumerate(fields.heights) for n, cell in enumerate(cells)}
    return fleet.settled(options, speeds, {cell: power[:, n] / 1e6 for n, cell in enumerate(cells)})


def check_reference(frames: Frames, case: str) -> None:
    reference = frames.setup.reference(case)
    if POWER in frames.extracts[case, reference.name]:
        most = frames.select(case, reference.name, POWER).read("total_power")["total_power"].max()
        if most > 0:
            refuse_farm_in_reference(reference, f"its POWER reaches {most / 1e6:,.0f} MW")


def _turbine_terms(fleet: Fleet, own: _Lookup, free_speed: np.ndarray, waked: Values) -> Values:
    """Power in MW on (time, turbine), and what the checks need."""
    waked_speed = own.at_hubs(waked["wind_speed"])
    curve = fleet.power(waked_speed)
    terms = {
        "gross": fleet.power(free_speed),
        "curve": curve,
        "net": curve,
        "differs": waked_speed != free_speed,
    }
    if "power" in waked:
        terms["net"] = fleet.share(waked["power"][:, own.cells] / 1e6, curve)
        terms["domain"] = waked["total_power"] / 1e6
    return terms | {"idle": terms["net"] <= 0}


def run_power(frames: Frames, case: str, name: str) -> RunPower:
    setup, key = frames.setup, ("turbines", name)
    fleet, pair = setup.fleets[name], (setup.reference(case), setup.runs[case, name])
    fields = [frames.extracts[case, run.name][key].fields for run in pair]
    theirs, own = (_Lookup(run, its_fields, fleet) for run, its_fields in zip(pair, fields, strict=True))
    groups = setup.farms.groups(fleet)
    members = np.array(list(groups.values()), float).T
    centres = {
        g: theirs.cells[fleet.central(chosen)] for g, chosen in groups.items() if g not in setup.farms.names
    }
    size = max(BLOCK_VALUES // (len(fleet) * len(fields[0].heights)), 1)
    blocks = [
        frames.select(case, run.name, key).blocks(size, *f.names) for run, f in zip(pair, fields, strict=True)
    ]
    sums, series, predictors = Sums(), defaultdict(list), defaultdict(list)
    for free, waked in zip(*blocks, strict=True):
        speed = theirs.at_hubs(free["wind_speed"])
        terms = _turbine_terms(fleet, own, speed, waked)
        sums.add(Sums.of(terms))
        east, north = wind_components(speed, theirs.at_hubs(free["wind_direction"]))
        series["gross"].append(terms["gross"] @ members)
        series["net"].append(terms["net"] @ members)
        series["speed"].append(speed @ members / members.sum(axis=0))
        series["direction"].append(wind_direction(east @ members, north @ members))
        for group, cell in centres.items():
            columns = {
                c: theirs.at(free[n], setup.hub_height, cell) for n, c in _PREDICTORS.items() if n in free
            }
            predictors[group].append(pd.DataFrame(columns))
    times = frames.paired[case].times
    tables = {part: pd.DataFrame(np.concatenate(rows), times, list(groups)) for part, rows in series.items()}
    means = {
        "gross_mw": sums.mean("gross"),
        "net_mw": sums.mean("net"),
        "zero_power_percent": 100 * sums.mean("idle"),
    }
    return RunPower(
        **tables,
        predictors={group: pd.concat(rows, ignore_index=True) for group, rows in predictors.items()},
        turbines=pd.DataFrame(means),
        closure=_checked(setup, pair[1], fleet, sums),
    )


def _checked(setup: Setup, run: StudyRun, fleet: Fleet, sums: Sums) -> float:
    """Refuse a run whose wind or POWER contradicts its layout, and return the closure ratio."""
    label = run.run.label
    if not sums.maps["differs"].any():
        raise WrfpostError(
            f"{label}: the run '{run.name}' is identical to its reference at every turbine, so WRF ran it "
            "without them. Check windfarm_opt for this domain with `wrfpost check`, and the paths in the "
            "study."
        )
    if "domain" not in sums.maps:
        return np.nan
    net, curve, domain = sums.mean("net"), sums.mean("curve"), float(sums.mean("domain"))
    advice = "The layout is not the one that WRF read. Point `turbines:` to that one."
    stray = domain - net.sum()
    outside_too = setup.dropped[run.name] and run.run.grid.shape != setup.grid.shape
    if stray > _STRAY_MW + _STRAY_SHARE * domain and not outside_too:
        raise WrfpostError(
            f"{label}: {run.power_variable} has a mean of {stray:,.1f} MW in cells with no listed turbine, "
            f"of {domain:,.1f} MW in all. {advice}"
        )
    if (silent := (net == 0) & (curve > 0.02 * fleet.rating)).any():
        raise WrfpostError(
            f"{label}: {run.power_variable} is always zero at {counted(silent.sum(), 'listed turbine')} "
            f"that the wind would turn (row {listing(fleet.number[silent], 5)}). {advice}"
        )
    return float(curve.sum() / net.sum()) if net.sum() > 0 else np.nan


def closure_table(setup: Setup, powers: Powers) -> pd.DataFrame:
    """The closure ratio of every run, with a warning where it is off or cannot be had."""
    rows, unchecked = [], defaultdict(list)
    failed: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for name in setup.study.farm_runs:
        runs = setup.each_case(name)
        ratios = np.array([powers[run.case, name].closure for run in runs])
        rows += [
            (
                r.case,
                name,
                r.scheme.name,
                setup.fleets[name].rule,
                r.power_variable or "curve",
                powers[r.case, name].net[ALL].mean(),
                ratio,
            )
            for r, ratio in zip(runs, ratios, strict=True)
        ]
        if not all(run.power_variable for run in runs):
            unchecked[runs[0].scheme.power_variable].append(name)
        if (off := np.abs(ratios - 1) > setup.study.thresholds.closure).any():
            failed[_cause(runs[0])][name] = ratios[off]
    for variable, names in unchecked.items():
        warn(
            f"{_each(names)} has no {variable}, so its net power is each turbine's curve at the run's own "
            "hub wind, and its layout and tables could not be checked."
        )
    for cause, found in failed.items():
        warn(
            f"{_each(list(found))} fails the closure check: at worst, its curves at the waked wind give "
            f"{_worst(np.concatenate(list(found.values()))):.3f} times its POWER. {cause}"
        )
    return pd.DataFrame(
        rows, columns=["case", "run", "scheme", "curve_rule", "net_from", "net_mw", "closure_ratio"]
    )


def _each(names: list[str]) -> str:
    return f"Run '{names[0]}'" if len(names) == 1 else f"Each of the runs {listing(names)}"


def _worst(ratios: np.ndarray) -> float:
    return float(ratios[np.abs(ratios - 1).argmax()])


def _cause(run: StudyRun) -> str:
    if not run.scheme.power_follows_curve:
        return (
            f"That is expected of {run.scheme.label}, whose power holds wakes within the cell and an "
            "average over the rotor. Gross power is at the hub, so the losses include the second effect "
            "too."
        )
    if run.settings and run.settings.induction:
        return (
            "WRF's induction correction raises POWER above the curve at the cell's wind, so this is "
            "expected. Gross power is the curve at the free wind, which needs no correction."
        )
    return (
        "Gross and net power then do not match, and the losses are suspect. Look for a wrong table or "
        "layout, another `curve_rule`, or WRF's induction correction."
    )
