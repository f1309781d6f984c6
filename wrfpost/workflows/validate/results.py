"""Scoring the pairs, and writing the tables and figures. `wrfpost run` uses these too."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.stability import StabilityClasses, stability_classes
from wrfpost.analysis.resource.rose import wind_rose
from wrfpost.analysis.validation.months import month_means, month_tables
from wrfpost.analysis.validation.tables import (
    cycle_correlations,
    cycle_table,
    main_height,
    paired,
    ranking_table,
    score_table,
    stretches,
)
from wrfpost.core.calendar import local_times
from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.output import OutputFolder, file_name
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.studio import Studio
from wrfpost.readers.parsers.zones import parse_timezone
from wrfpost.report.validation import MOST_SITES_DRAWN, Findings
from wrfpost.workflows.validate.matching import MATCHES, pair_site
from wrfpost.workflows.validate.observations import Site

_MOST_MODELS = 30
_FEWEST_MONTHS_DRAWN = 3
_ASSUMED = {"stamp": "instant", "shear": "linear", "format": "WRF"}


@dataclass(frozen=True)
class Validation:
    """The results of `validate`. Each table is also written as CSV.

    Attributes
    ----------
    scores
        Every score by site, dataset, height, variable and group (validation.csv).
    ranking
        The datasets in order of their RMSE of speed (validation_ranking.csv).
    quality
        What each rule of the quality control removed (validation_quality.csv).
    cycles, cycle_scores
        Normalised hourly, monthly and yearly cycles, and their correlations (validation_cycles.csv and
        validation_cycle_scores.csv).
    pairs
        For each site, the matched `observed_speed` and `observed_direction` on (time, height), and
        `model_speed` and `model_direction` on (dataset, time, height).
    months, month_means, month_hour
        Scores for each single month, their means, and scores by calendar month and hour
        (validation_months.csv, validation_month_means.csv and validation_month_hour.csv).
    """

    scores: pd.DataFrame
    ranking: pd.DataFrame
    quality: pd.DataFrame
    cycles: pd.DataFrame
    cycle_scores: pd.DataFrame
    pairs: Mapping[str, xr.Dataset]
    months: pd.DataFrame = field(default_factory=pd.DataFrame)
    month_means: pd.DataFrame = field(default_factory=pd.DataFrame)
    month_hour: pd.DataFrame = field(default_factory=pd.DataFrame)


def check_request(match: str, models: int) -> None:
    """Refuse what cannot be done, before any file is read."""
    if match not in MATCHES:
        raise WrfpostError(f"'{match}' is not a way to match times. {suggest(match, MATCHES)}")
    if models > _MOST_MODELS:
        raise WrfpostError(
            f"{models} models were given, over the limit of {_MOST_MODELS}. If they are the files of one "
            "model, give their folder, or a pattern in quotes."
        )


def _describe_model(name: str, series: xr.Dataset) -> str:
    attrs = series.attrs
    place = {
        "nearest": "at the nearest grid point",
        "bilinear": "bilinear in the components between four grid points",
        "inverse-distance": "weighted by inverse distance over four grid points",
    }.get(attrs.get("horizontal", ""))
    height = {
        "linear": "linear in height",
        "mean": "by the power law with an exponent from the mean speeds",
        "step": "by the power law with an exponent for each time",
    }.get(attrs["shear"], f"by the power law with the exponent {attrs['shear']}")
    if "reach" in attrs and attrs["shear"] != "linear":
        height = f"linear in height between model levels, and beyond them {height}"
    return f"{name} ({attrs['format']}): {f'{place}, ' if place else ''}{height}."


def compare(
    sites: Sequence[Site],
    models: Mapping[str, Mapping[str, xr.Dataset]],
    *,
    match: str = "auto",
    classes: StabilityClasses | None = None,
    local_time: str = "UTC",
) -> Validation:
    """Score models against observations.

    `models[site][dataset]` is a series on (time, height) with `wind_speed`, and perhaps `wind_direction`
    and a `stability` class by name on time. Every site has the same datasets. Each time must be there once.
    """
    classes, pairs = classes or stability_classes(), {}
    for site in sites:
        here = {
            name: series.transpose("time", "height", ...)
            .sortby(["time", "height"])
            .assign_attrs(_ASSUMED | series.attrs)
            for name, series in models[site.name].items()
        }
        matched = pair_site(site, here, match, classes)
        matched.coords["local_time"] = "time", local_times(matched["time"], parse_timezone(local_time))
        place = {axis: site.series.attrs[axis] for axis in ("lat", "lon") if site.place}
        pairs[site.name] = matched.assign_attrs(
            place,
            zone=local_time,
            models=" ".join(_describe_model(name, series) for name, series in here.items()),
            classes=classes.describe(),
            format=site.series.attrs["format"],
        )
    quality = pd.concat({site.name: site.quality for site in sites}, names=["site"]).reset_index("site")
    cycles = cycle_table(pairs)
    scores = score_table(pairs, classes.names)
    return Validation(
        scores,
        ranking_table(pairs),
        quality.reset_index(drop=True),
        cycles,
        cycle_correlations(cycles),
        pairs,
    )


def with_months(result: Validation) -> Validation:
    """The result with its scores for each single month, and by month and hour."""
    months, month_hour = month_tables(result.pairs)
    if months.empty:  # long-term means have none
        return result
    return replace(result, months=months, month_means=month_means(months), month_hour=month_hour)


def _roses(site: xr.Dataset, height: float) -> dict[str, pd.DataFrame]:
    """Roses of the same samples, for the observations and each model that has directions."""
    level, roses = site.sel(height=height), {}
    for dataset in site["dataset"].values.tolist():
        observed, model, rows = paired(site, dataset, height, "direction")
        if rows.size:
            roses["Observed"] = wind_rose(level["observed_speed"].values[rows], observed)
            title = dataset if dataset != "Observed" else f"{dataset} (model)"
            roses[title] = wind_rose(level["model_speed"].sel(dataset=dataset).values[rows], model)
    return roses


def _map(result: Validation, main: pd.DataFrame) -> Iterator[tuple[str, str, Drawing]]:
    """The sites, with the bias of the best model in `main`, the scores at their main heights."""
    from wrfpost.plots.site_map import can_be_mapped
    from wrfpost.plots.style import short

    best = result.ranking.query("site == 'all' and group == 'all'")["dataset"].iloc[0]
    sites = main[main["dataset"] == best]
    for axis in ("lat", "lon"):
        sites = sites.assign(**{axis: [result.pairs[name].attrs.get(axis) for name in sites["site"]]})
    if can_be_mapped(sites):
        yield (
            "map",
            "",
            Drawing.of("site_map.site_map", sites, "bias", f"Bias of {short(best)} (m/s)", signed=True),
        )


def _month_figures(result: Validation) -> Iterator[tuple[str, str, Drawing]]:
    """For each site whose record is long enough, its scores by single month and by month and hour."""
    for name, site in list(result.pairs.items())[:MOST_SITES_DRAWN]:
        height = main_height(site)
        title = f"{name}, {height:g} m"
        months, cells = (
            table[(table["site"] == name) & (table["height_m"] == height)]
            for table in (result.months, result.month_hour)
        )
        if months["month"].nunique() >= _FEWEST_MONTHS_DRAWN:
            yield (
                "months",
                name,
                Drawing.of("validation_months.months_figure", months, site["dataset"].values.tolist(), title),
            )
            speed = cells[cells["variable"] == "wind_speed"]
            yield (
                "month_hour",
                name,
                Drawing.of("validation_months.month_hour_figure", speed, title, site.attrs["zone"]),
            )


def _figures(result: Validation) -> Iterator[tuple[str, str, Drawing]]:
    """Each figure's kind, its site ('' for all of them) and the figure, where there is something to draw."""
    datasets = next(iter(result.pairs.values()))["dataset"].values.tolist()
    speed = result.scores[(result.scores["variable"] == "wind_speed") & (result.scores["site"] != "all")]
    overall = speed[speed["group"] == "all"]
    heights = {name: main_height(site) for name, site in result.pairs.items()}
    main = overall[overall["height_m"] == overall["site"].map(heights)]
    if (points := (main if len(heights) > 1 else overall).dropna(subset=["r"])).size:
        yield (
            "taylor",
            "",
            Drawing.of("validation_scores.taylor_figure", points, datasets, by_site=len(heights) > 1),
        )
    if len(heights) > 1:
        yield "sites", "", Drawing.of("validation_scores.sites_figure", main, datasets)
        yield from _map(result, main)
    if len(result.months):
        yield from _month_figures(result)
    for name, site in list(result.pairs.items())[:MOST_SITES_DRAWN]:
        height, title = heights[name], f"{name}, {heights[name]:g} m"
        timed = np.array(datasets)[~site["is_mean"].values].tolist()
        points_of = {
            dataset: pair[:2] for dataset in timed if (pair := paired(site, dataset, height))[2].size
        }
        yield "series", name, Drawing.of("validation.series_figure", stretches(site, height), datasets, title)
        if site.sizes["height"] > 1:
            yield (
                "profile",
                name,
                Drawing.of("validation.profile_figure", overall[overall["site"] == name], datasets, name),
            )
        if roses := _roses(site, height):
            yield "rose", name, Drawing.of("rose.rose_figure", roses)
        if points_of:
            yield (
                "scatter",
                name,
                Drawing.of(
                    "validation.scatter_figure", points_of, main[main["site"] == name], datasets, title
                ),
            )
            groups = speed[(speed["site"] == name) & (speed["height_m"] == height)]
            yield (
                "groups",
                name,
                Drawing.of("validation_scores.groups_figure", groups, datasets, title, site.attrs["zone"]),
            )
        cycles = result.cycles[(result.cycles["site"] == name) & (result.cycles["height_m"] == height)]
        if len(cycles := cycles[cycles.groupby(["dataset", "cycle"])["position"].transform("size") > 2]):
            yield (
                "cycles",
                name,
                Drawing.of("validation.cycles_figure", cycles, datasets, title, site.attrs["zone"]),
            )


def write_validation(result: Validation, folder: OutputFolder, *, figures: bool | Studio = True) -> Findings:
    """Write the tables and figures, all named validation*, and return what a report says of them."""
    folder.write_table("validation.csv", result.scores)
    for name in ("ranking", "quality", "cycles", "cycle_scores"):
        folder.write_table(f"validation_{name}.csv", getattr(result, name))
    for name in ("months", "month_means", "month_hour") if len(result.months) else ():
        folder.write_table(f"validation_{name}.csv", getattr(result, name))
    pictures = {}
    is_wanted = figures.is_open if isinstance(figures, Studio) else figures
    for kind, site, drawing in _figures(result) if is_wanted else ():
        name = f"validation_{kind}" + (f"_{file_name(site)}" if site else "")
        if not isinstance(figures, Studio):
            from wrfpost.plots.style import save_figure

            pictures[kind, site] = save_figure(drawing(), folder.path(f"figures/{name}"))
        elif picture := figures.add(name, drawing):
            pictures[kind, site] = picture
    return Findings(
        result.scores, result.ranking, result.quality, result.cycle_scores, result.pairs, pictures
    )
