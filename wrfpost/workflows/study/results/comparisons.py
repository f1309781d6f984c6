"""Run against run, and farm against farm."""

import numpy as np
import pandas as pd

from wrfpost.analysis.power.losses import losses_by
from wrfpost.analysis.power.neighbours import attribute_losses, upwind_shares
from wrfpost.core.errors import listing
from wrfpost.core.names import ALL
from wrfpost.core.wind import wind_components, wind_direction
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.results.losses import by_case, frame_weights, physics, speed_bins
from wrfpost.workflows.study.results.power import Powers
from wrfpost.workflows.study.results.tidy import stacked


def pairs(setup: Setup) -> list[tuple[str, str]]:
    """(run, against): the user's, or each run against the first that holds the same farms."""
    if setup.study.comparisons is not None:
        return list(dict.fromkeys((pair.run, pair.against) for pair in setup.study.comparisons))
    first: dict[tuple[str, ...], str] = {}
    found = [(name, first.setdefault(tuple(fleet.farms), name)) for name, fleet in setup.fleets.items()]
    return [(name, against) for name, against in found if name != against]


def comparison_table(setup: Setup, losses: pd.DataFrame, wakes: pd.DataFrame) -> pd.DataFrame:
    tables = []
    by_run, areas = (
        losses.set_index(["run", "case", "farm"])[["net_mw", "capacity_factor_percent", "loss_percent"]],
        wakes[wakes["stability"] == ALL].set_index(["run", "case"]),
    )
    for name, against in pairs(setup):
        one, other = by_run.loc[name].align(by_run.loc[against], join="inner", axis=0)
        change, base = one - other, areas.loc[against]["wake_area_km2"]
        ratio = (areas.loc[name]["wake_area_km2"] / base.where(base > 0)).reindex(one.index, level="case")
        table = pd.DataFrame(
            {
                "run": name,
                "against": against,
                "net_difference_mw": change["net_mw"],
                "net_difference_percent": 100 * change["net_mw"] / one["net_mw"].where(one["net_mw"] > 0),
                "capacity_factor_difference_points": change["capacity_factor_percent"],
                "loss_difference_points": change["loss_percent"],
                "wake_area_ratio": ratio.where(one.index.get_level_values("farm") == ALL),
            }
        ).reset_index()
        table.insert(3, "farm", table.pop("farm"))
        tables.append(table)
    return by_case(setup, pd.concat(tables)) if tables else pd.DataFrame()


def comparison_by_speed(setup: Setup, powers: Powers) -> pd.DataFrame:
    """The difference in the power of all farms, by the free speed at the first run's turbines."""
    tables = {}
    for name, against in pairs(setup):
        one, other = ([powers[case, run] for case in setup.study.weights] for run in (name, against))
        speed = speed_bins(setup, pd.concat([power.speed[[ALL]] for power in one]))
        nets = [pd.concat([power.net[ALL] for power in series]) for series in (one, other)]
        table = losses_by(
            nets[0], nets[1], speed, weights=frame_weights(setup, [len(power.net) for power in one])
        )
        tables[name, against] = pd.DataFrame(
            {
                "speed_ms": table["class"],
                "samples": table["samples"],
                "net_mw": table["gross_mw"],
                "against_net_mw": table["net_mw"],
                "difference_mw": table["gross_mw"] - table["net_mw"],
            }
        )
    return stacked(tables, "run", "against")


def _subsets(setup: Setup, name: str) -> dict[str, bool]:
    """The runs with some of this run's farms and the same turbines, and whether the physics surely match."""
    whole, named = setup.fleets[name], {split.alone for split in setup.study.splits if split.together == name}

    def fits(other: str) -> bool:
        part = setup.fleets[other]
        same = part.identity(slice(None)) == whole.identity(np.isin(whole.farm, part.farms))
        return same and set(part.farms) < set(whole.farms) and physics(setup, other) == physics(setup, name)

    def is_certain(other: str) -> bool:
        """Without namelists, runs of the same farms may differ in ways that cannot be seen."""
        twins = [
            run
            for run, fleet in setup.fleets.items()
            if fleet.farms in (whole.farms, setup.fleets[other].farms)
        ]
        return setup.each_case(other)[0].settings is not None or len(twins) == 2

    fitting = [other for other in setup.fleets if other in named or fits(other)]
    return {other: other in named or is_certain(other) for other in fitting}


def interaction_table(setup: Setup, losses: pd.DataFrame) -> pd.DataFrame:
    """Who wakes whom, in each run that is no part of a larger one."""
    fitting = {name: _subsets(setup, name) for name in setup.fleets}
    subsets = {name: [other for other, sure in others.items() if sure] for name, others in fitting.items()}
    parts = {other for others in subsets.values() for other in others}
    farms, tables = losses[losses["farm"].isin(setup.farms.names)], {}
    for case, rows in farms.groupby("case", sort=False):
        runs = {name: table.set_index("farm") for name, table in rows.groupby("run")}
        for name, others in subsets.items():
            if others and name not in parts:
                nets = [runs[other]["net_mw"].to_dict() for other in others]
                tables[case, name] = attribute_losses(
                    runs[name]["gross_mw"].to_dict(), runs[name]["net_mw"].to_dict(), nets
                )
    if unsure := dict.fromkeys(
        other for others in fitting.values() for other in others if other not in parts
    ):
        setup.skip(
            f"Who wakes whom leaves out {listing(unsure)}: several runs hold the same farms, and only a "
            "namelist.input beside each run tells which of them share their physics."
        )
    elif not tables and len(setup.farms.names) > 1:
        setup.skip("Who wakes whom: it needs runs with one farm alone, or with all farms but one.")
    return stacked(tables, "case", "run")


def wind_table(setup: Setup, powers: Powers) -> pd.DataFrame:
    """The mean free wind at each farm of the main run, and the farm that lies most squarely upwind."""
    fleet, rows = setup.fleets[setup.main_run], []
    for case in setup.study.weights:
        power = powers[case, setup.main_run]
        east, north = (part.mean() for part in wind_components(power.speed, power.direction))
        for farm, direction in wind_direction(east, north).items():
            upwind = pd.Series(dtype=float)
            if farm in fleet.farms and len(fleet.farms) > 1:
                turn = np.degrees(setup.grid.rotation(*fleet.position[fleet.central(fleet.farm == farm)]))
                upwind = upwind_shares(fleet.position, fleet.farm, farm, direction + 180 + turn)
            name, share = next(iter(upwind[upwind > 0].items()), (None, np.nan))
            speed = power.speed[farm].mean()
            steadiness = np.hypot(east[farm], north[farm]) / speed if speed > 0 else np.nan
            rows.append((case, farm, speed, direction, steadiness, name, 100 * share))
    columns = [
        "case",
        "farm",
        "wind_speed_ms",
        "wind_direction_deg",
        "steadiness",
        "upwind_farm",
        "downwind_percent",
    ]
    return pd.DataFrame(rows, columns=columns)
