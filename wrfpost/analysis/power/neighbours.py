"""How turbines and farms affect each other: the deep array, and who wakes whom."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from wrfpost.analysis.resource.energy import annual_energy


def deep_array(turbines: pd.DataFrame, cells: int = 50) -> dict[str, float]:
    """Compare a cluster's least productive cells with its most productive (Pryor and Barthelmie 2024).

    Parameters
    ----------
    turbines : pandas.DataFrame
        A row for each turbine, as in turbines.csv: `i`, `j`, `rating_mw`, `net_mw` and
        `zero_power_percent`.
    cells : int
        The size of each group. A cluster with fewer than twice as many cells is cut in halves.

    Returns
    -------
    dict
        `cells` in each group; `lowest_mw` and `highest_mw`, their mean power per turbine; their `ratio`;
        and `lowest_zero_percent` and `highest_zero_percent`, how often each produces nothing. Ranks and the
        ratio go by power over rating, so that smaller turbines are not taken for waked ones.

    Notes
    -----
    ratio = mean(net / rating) over the lowest cells / the same over the highest.

    Examples
    --------
    >>> import wrfpost
    >>> import pandas as pd
    >>> row = pd.DataFrame({"i": [1, 2, 3, 4], "j": 1, "rating_mw": 15.0, "zero_power_percent": 0.0})
    >>> float(wrfpost.deep_array(row.assign(net_mw=[12.0, 8.0, 6.0, 4.0]))["ratio"])
    0.5
    """
    _, cell = np.unique(turbines["j"].to_numpy() + 1j * turbines["i"].to_numpy(), return_inverse=True)
    net, rating, zero = (
        np.bincount(cell, turbines[column]) / np.bincount(cell)
        for column in ("net_mw", "rating_mw", "zero_power_percent")
    )
    ranked = np.column_stack([net, net / rating, zero])[np.argsort(net / rating, kind="stable")]
    count = min(cells, len(ranked) // 2)
    (lowest_mw, lowest_share, lowest_zero), (highest_mw, highest_share, highest_zero) = (
        (ranked[:count].mean(axis=0), ranked[-count:].mean(axis=0)) if count else np.full((2, 3), np.nan)
    )
    return {
        "cells": count,
        "lowest_mw": lowest_mw,
        "highest_mw": highest_mw,
        "ratio": lowest_share / highest_share if highest_share > 0 else np.nan,
        "lowest_zero_percent": lowest_zero,
        "highest_zero_percent": highest_zero,
    }


def attribute_losses(
    gross: Mapping[str, float], together: Mapping[str, float], others: Sequence[Mapping[str, float]]
) -> pd.DataFrame:
    """Who wakes whom: each farm's lost energy, by the farm whose removal gives it back.

    Parameters
    ----------
    gross, together : mapping
        Each farm's mean power in MW without wakes, and in the run with all farms.
    others : list of mappings
        The same for runs with some of the farms: each farm alone, or all but one.

    Returns
    -------
    pandas.DataFrame
        `farm`, `kind`, `source`, `lost_mw`, `lost_gwh` a year, and `lost_percent` of gross. The kinds:

        - `own`: its own wakes, from its run alone.
        - `neighbour`: what it gains when `source` alone is taken away.
        - `not_additive`: the rest, when every neighbour has been taken away in turn. Wakes overlap,
          so the parts do not add up to the whole.
        - `unattributed`: the rest, when some have not. `source` names all that it holds.

        Each farm's rows add up to its whole loss. Farms that are in no other run have none.

    Notes
    -----
    own = gross − alone, and a neighbour's share = (power without that neighbour) − together. This extends the
    internal and external loss of Rosencrans et al. (2024), Eqs. 13 to 16, to several neighbours.

    Examples
    --------
    >>> import wrfpost
    >>> table = wrfpost.attribute_losses({"A": 100, "B": 100}, {"A": 60, "B": 75}, [{"A": 80}, {"B": 80}])
    >>> table.query("farm == 'A'")[["kind", "source", "lost_mw"]].to_numpy().tolist()
    [['own', 'A', 20], ['neighbour', 'B', 20], ['not_additive', '', 0]]
    """
    rows = []
    for farm, power in together.items():
        runs = [run for run in others if farm in run and set(run) < set(together)]
        if not runs:
            continue
        parts = [("own", farm, gross[farm] - run[farm]) for run in runs if len(run) == 1][:1]
        removed = {(set(together) - set(run)).pop(): run for run in runs if len(run) == len(together) - 1}
        parts += [("neighbour", name, removed[name][farm] - power) for name in together if name in removed]
        unknown = [name for name in together if name not in {source for _, source, _ in parts}]
        rest = gross[farm] - power - sum(lost for _, _, lost in parts)
        parts.append(("unattributed", " + ".join(unknown), rest) if unknown else ("not_additive", "", rest))
        rows += [(farm, *part, 100 * part[2] / gross[farm] if gross[farm] else np.nan) for part in parts]
    table = pd.DataFrame(rows, columns=["farm", "kind", "source", "lost_mw", "lost_percent"])
    table.insert(4, "lost_gwh", annual_energy(table["lost_mw"]))
    return table


def upwind_shares(position: np.ndarray, farms: np.ndarray, farm: str, towards: float) -> pd.Series:
    """For each other farm, the share of this one's turbines that lie straight downwind of it.

    `position` holds (j, i) in cells, and `towards` is the way the wind blows, in degrees clockwise from
    the grid's y axis. A turbine counts if one of the other farm's is within a cell of its upwind line.
    """
    angle = np.radians(towards)
    along = position @ [np.cos(angle), np.sin(angle)]
    lane = np.floor(position @ [-np.sin(angle), np.cos(angle)]).astype(int)
    lane += 1 - lane.min()  # with an empty lane on each side
    (kind, names), own = pd.factorize(farms, sort=True), farms == farm
    first = np.full((len(names), lane.max() + 2), np.inf)
    np.minimum.at(first, (kind, lane), along)
    near = np.min([first[:, lane[own] + shift] for shift in (-1, 0, 1)], axis=0)
    shares = pd.Series((near < along[own]).mean(axis=1), names).drop(farm)
    return shares.sort_values(ascending=False, kind="stable")


def upwind_farms(
    position: np.ndarray, farms: np.ndarray, waked: np.ndarray, neighbours: np.ndarray, towards: np.ndarray
) -> np.ndarray:
    """For each frame, the farm that the most of the `waked` turbines lie straight downwind of, or None.

    `waked` and `neighbours` choose turbines. The rest is as for `upwind_shares`, to the nearest degree.
    """
    labels = np.where(waked, "", farms)[waked | neighbours]
    degrees, frames = np.unique(np.round(towards) % 360, return_inverse=True)
    found = []
    for angle in degrees:
        shares = upwind_shares(position[waked | neighbours], labels, "", angle)
        found.append(shares.index[0] if shares.iloc[0] > 0 else None)
    return np.array(found, object)[frames]
