"""PyWake, driven by the reference run's wind, beside WRF's own losses."""

import sys
from collections.abc import Mapping

import numpy as np
import pandas as pd

from wrfpost.analysis.engineering.power import engineering_power, estimate_seconds
from wrfpost.analysis.power.losses import SPLIT_COLUMNS, split_of
from wrfpost.core.names import ALL
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.inputs.farms import lat_lon
from wrfpost.workflows.study.results.losses import by_case, frame_weights
from wrfpost.workflows.study.results.power import Powers
from wrfpost.workflows.study.results.tidy import stacked

_LONG_SECONDS = 60


def _joined(setup: Setup, powers: Powers, name: str, part: str) -> pd.DataFrame:
    return pd.concat([getattr(powers[case, name], part) for case in setup.study.weights], ignore_index=True)


def _modelled(setup: Setup, powers: Powers, name: str, model: str) -> pd.DataFrame:
    """Columns (gross, alone or together; group) in the mean free wind at the run's hubs."""
    fleet, groups = setup.fleets[name], setup.farms.groups(setup.fleets[name])
    wind = [_joined(setup, powers, name, part)[ALL] for part in ("speed", "direction")]

    def solve(chosen: np.ndarray) -> list[pd.DataFrame]:
        turbines = [fleet.turbines[n] for n in np.flatnonzero(chosen)]
        place = lat_lon(setup.grid, fleet.position[chosen])
        found = engineering_power(
            *place,
            turbines,
            fleet.farm[chosen].tolist(),
            *wind,
            height=fleet.hub_height.mean(),
            model=model,
            rule=fleet.rule,
        )
        return [
            pd.DataFrame(found[part].values, columns=found["farm"].values) for part in ("gross_mw", "net_mw")
        ]

    (gross, net), columns = solve(groups[ALL]), {}
    for group, chosen in groups.items():
        farms = sorted(set(fleet.farm[chosen]))
        columns["gross", group], columns["together", group] = gross[farms].sum(axis=1), net[farms].sum(axis=1)
        if group != ALL:
            columns["alone", group] = (net if chosen.all() else solve(chosen)[1]).sum(axis=1)
    return pd.DataFrame(columns)


def _simulated(setup: Setup, powers: Powers, name: str) -> pd.DataFrame:
    """The same from WRF, which has a farm alone only where the study has a split for it."""
    parts = {"gross": _joined(setup, powers, name, "gross"), "together": _joined(setup, powers, name, "net")}
    alone = {
        s.farm: _joined(setup, powers, s.alone, "net")[s.farm]
        for s in setup.study.splits
        if s.together == name
    }
    if len(farms := setup.fleets[name].farms) == 1:
        alone[farms[0]] = parts["together"][farms[0]]
    return pd.concat(parts | ({"alone": pd.DataFrame(alone)} if alone else {}), axis=1)


def engineering_table(
    setup: Setup, powers: Powers, stability: Mapping[str, np.ndarray] | None
) -> pd.DataFrame:
    study = setup.study
    counts = [len(powers[case, setup.main_run].net) for case in study.weights]
    weights, cases = frame_weights(setup, counts), np.repeat(list(study.weights), counts)
    labels = np.concatenate(list(stability.values())) if stability else np.full(cases.size, None)
    seconds = sum(
        1.5 * estimate_seconds(len(f), cases.size, m)
        for f in setup.fleets.values()
        for m in study.engineering_models
    )
    if seconds > _LONG_SECONDS:
        print(f"PyWake will take about {seconds / 60:.0f} min", file=sys.stderr, flush=True)
    tables, solved = {}, dict[object, pd.DataFrame]()
    for name, fleet in setup.fleets.items():
        series = {"wrf": _simulated(setup, powers, name)}
        for model in study.engineering_models:
            key = (fleet.identity(slice(None)), fleet.position.tobytes(), fleet.rule, model)
            series[model] = solved[key] = (
                solved[key] if key in solved else _modelled(setup, powers, name, model)
            )
        groups = pd.Index(setup.farms.groups(fleet), name="farm")
        for case in dict.fromkeys([*study.weights, ALL]):
            for label in [ALL, *(setup.classes.names if stability else ())]:
                chosen = ((cases == case) | (case == ALL)) & ((labels == label) | (label == ALL))
                for source, table in series.items():
                    means = (weights[chosen] @ table[chosen] / (weights[chosen].sum() or np.nan)).unstack(0)
                    means = means.reindex(index=groups, columns=["gross", "alone", "together"])
                    split = pd.DataFrame(split_of(*(means[part] for part in means)))[SPLIT_COLUMNS[:3]]
                    power = pd.DataFrame(
                        {"samples": chosen.sum(), "gross_mw": means["gross"], "net_mw": means["together"]}
                    )
                    tables[case, name, label, source] = power.join(split).reset_index()
    return by_case(setup, stacked(tables, "case", "run", "stability", "model"))
