"""Tables of scores from paired wind: by height, group and site, as a ranking, and of the mean cycles.

Each site's pairs are a dataset with `observed_speed` and `observed_direction` on (time, height),
`model_speed` and `model_direction` on (dataset, time, height), `is_mean` on dataset, and perhaps
`stability` and `local_time` on time.
Its attribute `group` names the group of sites that it belongs to, or is ''.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.validation.scores import SCORES, direction_scores, pearson_correlation, speed_scores

VARIABLES = {"wind_speed": ("speed", "m/s"), "wind_direction": ("direction", "deg")}
_OF_MEANS = ("bias", "relative_error_percent", "observed_mean", "model_mean")
_KEYS = ["site", "dataset", "height_m", "variable", "group"]
_CYCLE_COLUMNS = ["site", "dataset", "height_m", "cycle", "position", "samples", "observed", "model"]
_HUB_HEIGHT = 150.0  # m: that of today's offshore turbines

Pairs = Mapping[str, xr.Dataset]


def paired(site: xr.Dataset, dataset: str, height: float, kind: str = "speed") -> tuple[np.ndarray, ...]:
    """Observed values, modelled values, and the numbers of the times at which there are both."""
    observed = site[f"observed_{kind}"].sel(height=height).values
    model = site[f"model_{kind}"].sel(dataset=dataset, height=height).values
    rows = np.flatnonzero(np.isfinite(observed + model))
    return observed[rows], model[rows], rows


def shared_heights(site: xr.Dataset) -> np.ndarray:
    """The heights at which every dataset has pairs."""
    return site["height"].values[site["model_speed"].notnull().any("time").all("dataset").values]


def main_height(site: xr.Dataset) -> float:
    """The height to show first: of those with at least half the most pairs, the nearest to a hub."""
    heights = shared_heights(site) if shared_heights(site).size else site["height"].values
    counts = site["model_speed"].sel(height=heights).count(["dataset", "time"]).values
    return float(min(heights[counts * 2 >= counts.max()], key=lambda height: abs(height - _HUB_HEIGHT)))


def clock_times(site: xr.Dataset) -> np.ndarray:
    """The times that give each pair its hour, month and year."""
    return site.get("local_time", site["time"]).values


def _calendar(site: xr.Dataset) -> dict[str, np.ndarray]:
    times = clock_times(site)
    months = times.astype("datetime64[M]").astype(np.int64)
    hours = times.astype("datetime64[h]").astype(np.int64)
    return {"hour": hours % 24, "month": months % 12 + 1, "year": months // 12 + 1970}


def _groupings(site: xr.Dataset, classes: Sequence[str]) -> dict[str, np.ndarray]:
    """For each way to group, the number of each time's group."""
    calendar = _calendar(site)
    stability = pd.Index(classes).get_indexer(site["stability"].values) if "stability" in site else -1
    return {
        "stability": np.broadcast_to(stability, site.sizes["time"]),
        "month": calendar["month"],
        "hour": calendar["hour"],
    }


def _score(observed: np.ndarray, model: np.ndarray, variable: str, is_mean: bool) -> dict[str, Any]:
    if not observed.size:
        return {"samples": 0}
    scores = (speed_scores if variable == "wind_speed" else direction_scores)(observed, model)
    return {"samples": observed.size} | ({name: scores[name] for name in _OF_MEANS} if is_mean else scores)


def _groups(numbers: Mapping[str, np.ndarray], classes: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Each group's name and members. Every stability class is there, even if it is empty."""
    for kind, number in numbers.items():
        present = np.unique(number[number >= 0])
        for value in range(len(classes)) if kind == "stability" and present.size else present:
            name = classes[value] if kind == "stability" else f"{value:02}"
            yield f"{kind}={name}", np.flatnonzero(number == value)


def _rows(
    pairs: Pairs, classes: Sequence[str], *, pooled: bool, by_group: bool = True
) -> Iterator[dict[str, Any]]:
    """Rows for one site, or for several pooled at each height that at least two of them have."""
    groupings = {name: _groupings(site, classes) for name, site in pairs.items()}
    first = next(iter(pairs.values()))
    heights = sorted({float(height) for site in pairs.values() for height in site["height"].values})
    for dataset, is_mean in zip(first["dataset"].values.tolist(), first["is_mean"].values, strict=True):
        for height in heights:
            for variable, (kind, unit) in VARIABLES.items():
                parts = {
                    n: paired(site, dataset, height, kind)
                    for n, site in pairs.items()
                    if height in site["height"]
                }
                parts = {name: part for name, part in parts.items() if part[2].size}
                if len(parts) < (2 if pooled else 1):
                    continue
                observed, model = (np.concatenate([part[n] for part in parts.values()]) for n in (0, 1))
                keys = {"dataset": dataset, "height_m": height, "variable": variable, "unit": unit}
                yield keys | {"group": "all"} | _score(observed, model, variable, is_mean)
                numbers = {
                    by: np.concatenate([groupings[name][by][part[2]] for name, part in parts.items()])
                    for by in (("stability", "month", "hour") if by_group and not is_mean else ())
                }
                for group, members in _groups(numbers, classes):
                    yield keys | {"group": group} | _score(observed[members], model[members], variable, False)


def site_groups(pairs: Pairs) -> dict[str, Pairs]:
    """The members of each group of sites, by its label in the tables."""
    names = dict.fromkeys(site.attrs["group"] for site in pairs.values() if site.attrs["group"])
    return {
        f"sites={name}": {k: site for k, site in pairs.items() if site.attrs["group"] == name}
        for name in names
    }


def score_table(pairs: Pairs, classes: Sequence[str]) -> pd.DataFrame:
    """Every score for each site, dataset, height, variable and group. The site 'all' pools the samples."""
    rows = [
        {"site": name} | row
        for name, site in pairs.items()
        for row in _rows({name: site}, classes, pooled=False)
    ]
    if len(pairs) > 1:
        rows += [{"site": "all"} | row for row in _rows(pairs, classes, pooled=True)]
    for group, members in site_groups(pairs).items():
        pooled = _rows(members, classes, pooled=False, by_group=False)
        rows += [{"site": "all"} | row | {"group": group} for row in pooled]
    return pd.DataFrame(rows).reindex(columns=[*_KEYS, "samples", *SCORES, "unit"])


def _ranked(pairs: Pairs) -> pd.DataFrame:
    first = next(iter(pairs.values()))
    heights = {name: shared_heights(site) for name, site in pairs.items()}
    fair = all(shared.size for shared in heights.values())
    rows = []
    for dataset, is_mean in zip(first["dataset"].values.tolist(), first["is_mean"].values, strict=True):
        scores = {}
        for variable, (kind, _) in VARIABLES.items():
            parts = [
                paired(site, dataset, height, kind)
                for name, site in pairs.items()
                for height in (heights[name] if fair else site["height"].values)
            ]
            observed, model = (np.concatenate([part[n] for part in parts]) for n in (0, 1))
            scores[kind] = _score(observed, model, variable, is_mean)
        speed, direction = scores["speed"], scores["direction"]
        rows.append(
            {"dataset": dataset, "samples": speed["samples"]}
            | {
                f"{name}_ms": speed.get(name, np.nan)
                for name in ("observed_mean", "bias", "mae", "rmse", "crmse", "emd")
            }
            | {name: speed.get(name, np.nan) for name in ("r", "r2", "pss")}
            | {f"direction_{name}_deg": direction.get(name, np.nan) for name in ("bias", "mae", "rmse")}
        )
    table = pd.DataFrame(rows)
    measure = table["bias_ms"].abs() if first["is_mean"].all() else table["rmse_ms"]
    table.insert(
        1, "rank", measure.round(9).rank(method="min").where(pd.Series(fair, table.index)).astype("Int64")
    )
    return table.sort_values("rank", kind="stable")


def ranking_table(pairs: Pairs) -> pd.DataFrame:
    """The datasets in order of their RMSE of speed, pooled over the heights that they all reach.

    There is a ranking for each site and, with several sites, for them all and for each group of them.
    Datasets that share no height get no rank. Long-term means have no RMSE; on their own they rank by |bias|.
    """
    parts: dict[tuple[str, str], Pairs] = {(name, "all"): {name: site} for name, site in pairs.items()}
    if len(pairs) > 1:
        parts["all", "all"] = pairs
    parts |= {("all", group): members for group, members in site_groups(pairs).items()}
    tables = {key: _ranked(members) for key, members in parts.items()}
    return pd.concat(tables, names=["site", "group"]).reset_index(["site", "group"]).reset_index(drop=True)


def cycle_table(pairs: Pairs) -> pd.DataFrame:
    """Mean speed by hour of day, month and year, over the mean of all pairs (Sheridan et al.)."""
    rows = []
    for name, site in pairs.items():
        calendar = _calendar(site)
        for dataset in site["dataset"].values[~site["is_mean"].values].tolist():
            for height in site["height"].values:
                observed, model, times = paired(site, dataset, height)
                for cycle, numbers in calendar.items() if observed.any() and model.any() else ():
                    counts = np.bincount(numbers[times])
                    at = np.flatnonzero(counts)
                    means = [
                        np.bincount(numbers[times], v)[at] / counts[at] / v.mean() for v in (observed, model)
                    ]
                    rows += [
                        (name, dataset, height, cycle, *row)
                        for row in zip(at, counts[at], *means, strict=True)
                    ]
    return pd.DataFrame(rows, columns=_CYCLE_COLUMNS)


def cycle_correlations(cycles: pd.DataFrame) -> pd.DataFrame:
    """Pearson's r between the observed and the modelled cycles; empty for fewer than three points."""
    keys = _CYCLE_COLUMNS[:4]
    rows = [
        (*key, len(part), pearson_correlation(part["observed"].to_numpy(), part["model"].to_numpy()))
        for key, part in cycles.groupby(keys, sort=False)
    ]
    return pd.DataFrame(rows, columns=[*keys, "points", "r"])


def stretches(site: xr.Dataset, height: float, most_points: int = 750) -> list[pd.DataFrame]:
    """The paired speeds to draw against time: split at long gaps, and as daily or monthly means if many.

    The first column holds the observations. Each frame's attribute `mean` says what it was averaged to.
    """
    level = site.sel(height=height)
    values = np.vstack([level["observed_speed"].values, level["model_speed"].values]).T
    frame = pd.DataFrame(values, level["time"].values).dropna(subset=[0])
    steps = np.diff(frame.index.to_numpy())
    wide = np.flatnonzero((steps > steps.sum() / 5) & (steps > np.timedelta64(2, "D"))) + 1
    parts = []
    for start, stop in zip([0, *wide], [*wide, len(frame)], strict=True):
        part, mean = frame.iloc[start:stop], ""
        for rule, word in (("h", "hourly"), ("D", "daily"), ("MS", "monthly")):
            if len(part) > most_points:
                part, mean = frame.iloc[start:stop].resample(rule).mean(), word
        if not mean:  # put back the times without pairs, so that lines break there
            part = part.reindex(level["time"].sel(time=slice(part.index[0], part.index[-1])).values)
        part.attrs["mean"] = mean
        parts.append(part)
    return parts
