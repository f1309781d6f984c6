"""The tables of losses, from each run's series of power."""

import functools
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from wrfpost.analysis.power.losses import (
    SPLIT_COLUMNS,
    hour_start,
    hourly_means,
    losses_by,
    percent_lost,
    running_power,
    split_loss,
    split_of,
    wake_loss,
)
from wrfpost.analysis.power.neighbours import deep_array
from wrfpost.core.calendar import SEASONS, season_of
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.names import ALL
from wrfpost.core.units import HOURS_PER_YEAR
from wrfpost.core.wind import direction_sector
from wrfpost.workflows.study.inputs.context import Setup
from wrfpost.workflows.study.inputs.farms import lat_lon
from wrfpost.workflows.study.results.power import Powers, RunPower
from wrfpost.workflows.study.results.tidy import stacked
from wrfpost.workflows.study.settings import Split

_RUNNING_DAYS = (1, 7, 30)


def floors(setup: Setup, name: str) -> pd.Series:
    """Each group's power at the first row of its tables, which an hour must exceed to count."""
    fleet = setup.fleets[name]
    return pd.Series(
        {group: fleet.first_row_power[chosen].sum() for group, chosen in setup.farms.groups(fleet).items()}
    )


def with_weighted(setup: Setup, means: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each case's table of means and, if there are cases, their weighted mean as the case `all`."""
    weighted = [weight * means[case] for case, weight in setup.study.weights.items()]
    return {**means, **({ALL: functools.reduce(pd.DataFrame.add, weighted)} if setup.study.cases else {})}


def by_case(setup: Setup, table: pd.DataFrame) -> pd.DataFrame:
    """Rows in the study's order of cases, with `all` last."""
    order = {case: number for number, case in enumerate(dict.fromkeys([*setup.study.weights, ALL]))}
    return table.sort_values("case", key=lambda case: case.map(order), kind="stable", ignore_index=True)


def loss_table(setup: Setup, powers: Powers) -> pd.DataFrame:
    tables = {}
    for name, fleet in setup.fleets.items():
        groups = setup.farms.groups(fleet)
        fixed = pd.DataFrame(
            [
                (chosen.sum(), fleet.rating[chosen].sum(), setup.farms.footprint(fleet, chosen).area_km2)
                for chosen in groups.values()
            ],
            pd.Index(groups, name="farm"),
            ["turbines", "capacity_mw", "area_km2"],
        )
        losses = {
            c: wake_loss(powers[c, name].gross, powers[c, name].net, floors(setup, name))
            for c in setup.study.weights
        }
        for case, means in with_weighted(
            setup, {c: loss[["gross_mw", "net_mw"]] for c, loss in losses.items()}
        ).items():
            net = means["net_mw"]
            table = fixed[["turbines", "capacity_mw"]].assign(
                gross_mw=means["gross_mw"],
                net_mw=net,
                loss_percent=percent_lost(means["gross_mw"], net),
                hourly_loss_percent=losses[case]["hourly_loss_percent"] if case in losses else np.nan,
                capacity_factor_percent=100 * net / fixed["capacity_mw"],
                aep_gwh=net * HOURS_PER_YEAR / 1000,
                area_km2=fixed["area_km2"],
                power_density_wm2=net / fixed["area_km2"],
            )
            tables[case, name] = table.reset_index()
    return by_case(setup, stacked(tables, "case", "run"))


def check_split(setup: Setup, split: Split) -> None:
    """Refuse a split whose runs hold different farms, and warn if they differ in more than neighbours."""
    where, identities = f"{setup.path}: the split of '{split.farm}'", []
    for name in (split.alone, split.together):
        chosen = setup.farms.groups(setup.fleets[name]).get(split.farm)
        if chosen is None:
            raise WrfpostError(f"{where}: the run '{name}' does not hold that farm. Name runs that both do.")
        identities.append(setup.fleets[name].identity(chosen))
    if identities[0] != identities[1]:
        raise WrfpostError(f"{where}: its turbines differ between '{split.alone}' and '{split.together}'.")
    alone, together = (set(setup.fleets[name].farms) for name in (split.alone, split.together))
    if not alone < together:
        raise WrfpostError(
            f"{where}: '{split.together}' must hold every farm of '{split.alone}', and more. Are the two "
            "swapped?"
        )
    if others := alone - set(setup.farms.clusters.get(split.farm, [split.farm])):
        warn(f"{where}: '{split.alone}' also holds {listing(sorted(others))}, whose wakes count as internal.")
    if physics(setup, split.alone) != physics(setup, split.together) and all(
        setup.each_case(n)[0].settings for n in (split.alone, split.together)
    ):
        warn(
            f"{where}: '{split.alone}' and '{split.together}' differ in scheme, TKE factor or induction "
            "correction. The effect of that is counted as external loss."
        )


def physics(setup: Setup, name: str) -> tuple[object, ...]:
    """What, beside the layout, decides a run's power."""
    run = setup.each_case(name)[0]
    return run.scheme.name, *((run.settings.tke_factor, run.settings.induction) if run.settings else ())


def split_series(powers: Powers, case: str, split: Split) -> pd.DataFrame:
    """The farm's power without wakes, alone, and among its neighbours."""
    alone, together = powers[case, split.alone], powers[case, split.together]
    parts = {"gross": together.gross, "alone": alone.net, "together": together.net}
    return pd.DataFrame({part: table[split.farm] for part, table in parts.items()})


def split_table(setup: Setup, powers: Powers) -> pd.DataFrame:
    tables = {}
    for split in setup.study.splits:
        key, floor = (split.farm, split.alone, split.together), floors(setup, split.alone)[split.farm]
        series = {case: split_series(powers, case, split) for case in setup.study.weights}
        for case, table in series.items():
            tables[case, *key] = split_loss(
                table["gross"], table["alone"], table["together"], floor
            ).reset_index()
        if setup.study.cases:
            means = with_weighted(setup, {case: table.mean().to_frame().T for case, table in series.items()})[
                ALL
            ]
            tables[ALL, *key] = pd.DataFrame(
                {"averaging": "energy", **split_of(*(means[part] for part in means))}
            )
    if not tables:
        return pd.DataFrame(columns=["case", "farm", "alone", "together", "averaging", *SPLIT_COLUMNS])
    return by_case(setup, stacked(tables, "case", "farm", "alone", "together"))


def turbine_table(setup: Setup, powers: Powers) -> pd.DataFrame:
    tables = {}
    for name, fleet in setup.fleets.items():
        lat, lon = lat_lon(setup.grid, fleet.position) if setup.grid.projection else (np.nan, np.nan)
        j, i = (fleet.cell + 1).T
        fixed = {
            "turbine": fleet.number,
            "farm": fleet.farm,
            "type": fleet.kind,
            "lat": lat,
            "lon": lon,
            "i": i,
            "j": j,
        }
        for case, means in with_weighted(
            setup, {c: powers[c, name].turbines for c in setup.study.weights}
        ).items():
            efficiency = means["net_mw"] / means["gross_mw"].where(means["gross_mw"] > 0)
            tables[case, name] = pd.DataFrame(
                {
                    **fixed,
                    "hub_height_m": fleet.hub_height,
                    "rating_mw": fleet.rating,
                    **means,
                    "efficiency": efficiency,
                }
            )
    return by_case(setup, stacked(tables, "case", "run"))


def deep_array_table(setup: Setup, turbines: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {"case": case, "run": name, "farm": group, **deep_array(table[chosen], setup.study.deep_array_cells)}
        for (case, name), table in turbines.groupby(["case", "run"], sort=False)
        for group, chosen in setup.farms.groups(setup.fleets[str(name)]).items()
    ]
    return pd.DataFrame(rows)


def power_table(powers: Powers) -> pd.DataFrame:
    """Hourly power, and its running means."""
    tables = {}
    for key, power in powers.items():
        net = hourly_means(power.net)
        parts = {"gross_mw": hourly_means(power.gross), "net_mw": net}
        parts |= {f"net_{days}d_mw": running_power(net, days) for days in _RUNNING_DAYS}
        index = {"farm": np.repeat(net.columns, len(net)), "time": np.tile(net.index, net.shape[1])}
        tables[key] = pd.DataFrame(
            index | {part: table.to_numpy().T.ravel() for part, table in parts.items()}
        )
    return stacked(tables, "case", "run")


Classifier = Callable[[str, RunPower], np.ndarray]


def _losses_by(
    setup: Setup, powers: Powers, classify: Classifier, every: Iterable[object] = ()
) -> pd.DataFrame:
    """Losses in classes. Each of `every` has a row even without frames, and it is then empty."""
    tables, weights = {}, setup.study.weights
    for name in setup.fleets:
        own = [powers[case, name] for case in weights]
        classes = [classify(case, power) for case, power in zip(weights, own, strict=True)]
        for case, power, its_classes in zip(weights, own, classes, strict=True):
            tables[case, name] = losses_by(power.gross, power.net, its_classes, floors(setup, name))
        if setup.study.cases:
            gross, net = pd.concat([power.gross for power in own]), pd.concat([power.net for power in own])
            each = frame_weights(setup, [len(power.net) for power in own])
            tables[ALL, name] = losses_by(gross, net, np.concatenate(classes), weights=each)
    for key, table in tables.items() if every else ():
        full = pd.MultiIndex.from_product(
            [powers[next(iter(weights)), key[1]].net.columns, every], names=["farm", "class"]
        )
        tables[key] = (
            table.set_index(["farm", "class"])
            .reindex(full)
            .fillna({"samples": 0})
            .astype({"samples": int})
            .reset_index()
        )
    return by_case(setup, stacked(tables, "case", "run"))


def frame_weights(setup: Setup, counts: list[int]) -> np.ndarray:
    """The weight of each frame of all cases in turn, given how many each case has."""
    return np.repeat(np.array(list(setup.study.weights.values())) / counts, counts)


def speed_bins(setup: Setup, speed: pd.DataFrame) -> np.ndarray:
    """The centre of each speed's bin."""
    step = setup.study.speed_bin_ms
    return ((np.floor(speed.to_numpy() / step) + 0.5) * step).round(6)


def conditioned_tables(
    setup: Setup, powers: Powers, stability: Mapping[str, np.ndarray] | None
) -> dict[str, pd.DataFrame]:
    """Losses by season, month and hour, sector, speed and, given each case's labels, stability."""

    def month_hour(_: str, power: RunPower) -> np.ndarray:
        hour = hour_start(power.net.index)
        return np.asarray(hour.month * 100 + hour.hour)

    classifiers: dict[str, tuple[str, Classifier, Iterable[object]]] = {
        "season": ("season", lambda _, power: season_of(power.net.index), SEASONS),
        "month_hour": ("month", month_hour, ()),
        "sector": (
            "sector_deg",
            lambda _, power: direction_sector(power.direction.to_numpy(), setup.study.sectors),
            (),
        ),
        "speed": ("speed_ms", lambda _, power: speed_bins(setup, power.speed), ()),
    }
    if stability:
        classifiers["stability"] = ("stability", lambda case, _: stability[case], setup.classes.names)
    tables = {
        f"losses_by_{name}": _losses_by(setup, powers, classify, every).rename(columns={"class": column})
        for name, (column, classify, every) in classifiers.items()
    }
    calendar = tables["losses_by_month_hour"]
    calendar.insert(4, "hour", calendar["month"] % 100)
    calendar["month"] //= 100
    return tables
