"""Assess the wind resource and the power quality of observed or modelled sites."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wrfpost.core.config import validate_settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import takes
from wrfpost.core.output import output_folder
from wrfpost.core.period import Moment, with_period
from wrfpost.core.progress import progress
from wrfpost.core.quality_rules import QualityRules
from wrfpost.core.turbine import Turbine
from wrfpost.layouts.catalogue import DEFAULT_TURBINE, load_turbine
from wrfpost.readers.demand import demand_with
from wrfpost.readers.options import DemandOptions
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind_sites import read_sites
from wrfpost.report.resource import resource_report
from wrfpost.workflows.choices.resource import Choices
from wrfpost.workflows.resource.caveats import warn_of_caveats
from wrfpost.workflows.resource.context import correlation_tables, demand_tables, sampling_table
from wrfpost.workflows.resource.site import Site, prepare_site
from wrfpost.workflows.resource.tables import best_year_table, profile_tables, quality_tables, resource_tables
from wrfpost.workflows.screening import CLIMATE_RULES

Paths = str | Path | Sequence[str | Path]
_PROFILE_STEP = 20.0  # m, between the heights at which WRF output is searched for jets


@dataclass(frozen=True)
class ResourceAssessment:
    """The result of `assess_resource`.

    Attributes
    ----------
    resource
        The rows of resource.csv: one for each site and height.
    tables
        Every table that was written, by its file's name without the ending.
    """

    resource: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]


def _as_list(paths: Paths | None) -> list[Path]:
    return [Path(path) for path in ([paths] if isinstance(paths, str | Path) else paths or [])]


def _site_tables(site: Site, turbine: Turbine, choices: Choices) -> Iterator[tuple[str, pd.DataFrame]]:
    for make in (resource_tables, quality_tables, profile_tables):
        yield from make(site, turbine, choices).items()


def _all_tables(
    sites: Sequence[Site],
    turbine: Turbine,
    choices: Choices,
    reanalysis: tuple[list[Path], WindOptions],
    demand: pd.Series | None,
) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for site in progress(sites, "Assessing sites", len(sites)):
        for name, table in _site_tables(site, turbine, choices):
            parts[name].append(table)
        if reanalysis[0]:
            parts["sampling"].append(sampling_table(site, *reanalysis, turbine))
        if demand is not None:
            for name, table in demand_tables(site, demand, turbine, choices).items():
                parts[name].append(table)
    parts["best_year"] = best_year_table(sites, turbine, choices)
    if len(sites) > 1:
        parts |= {name: [table] for name, table in correlation_tables(sites).items()}
    filled = {name: [table for table in tables if len(table)] for name, tables in parts.items()}
    return {name: pd.concat(tables, ignore_index=True) for name, tables in filled.items() if tables}


@takes(Choices, before="figures")
def assess_resource(
    paths: Paths,
    out: str | Path,
    *,
    options: WindOptions | None = None,
    quality: QualityRules | None = None,
    sites: str | Path | None = None,
    turbine: str | Path | Turbine = DEFAULT_TURBINE,
    reanalysis: Paths | None = None,
    reanalysis_options: WindOptions | None = None,
    demand: str | Path | None = None,
    demand_timezone: str | None = None,
    figures: bool = True,
    overwrite: bool = False,
    demand_options: Mapping[str, Any] | None = None,
    start: Moment = None,
    end: Moment = None,
    **keywords: Any,
) -> ResourceAssessment:
    """Assess the wind at one or several sites, after Foody et al. (2024), and write tables and a report.

    Parameters
    ----------
    paths
        Wind files, folders or patterns. Those that state the same station or place are joined into one
        site, and all are if `options` name a site. Any other is a site of its own.
    out
        The folder for the results.
    options
        How to read the files, and at which heights.
    quality
        Which speeds to leave out. By default, only those below 0 or above 50 m/s.
    sites
        A table with the column `site` and any of `path`, `lat`, `lon` and `height`. Without `path`, each
        site is read from `paths`.
    turbine
        A name in the catalogue, a file, or a `Turbine`.
    reanalysis, reanalysis_options
        Files of a long series, for the sampling uncertainty, and how to read them.
    demand, demand_timezone
        A table of electricity demand, and the zone of its times if it states none.
    figures, overwrite
        Whether to draw figures, and to replace files that wrfpost did not write.
    demand_options
        How to read the demand, as in ``{"column": "Ontario Demand"}``. The keys are those of `read_demand`,
        with `stamp` for `hour_ending`.
    start, end
        The first and the last time of the sites' wind to use, in place of those of the `options`.

    Returns
    -------
    ResourceAssessment

    Examples
    --------
    >>> import wrfpost
    >>> site = wrfpost.WindOptions(lat=40.9, lon=-70.53, spin_up="3h")
    >>> found = wrfpost.assess_resource("sample/sw_stable/nofarm", "resource", options=site, figures=False)
    >>> found.resource[["height_m", "samples"]].to_numpy().tolist()
    [[150.0, 12.0]]
    """
    choices = validate_settings(Choices, keywords, "the options")
    options = with_period(options or WindOptions(), start, end)
    quality = quality or CLIMATE_RULES
    long_series = (_as_list(reanalysis), reanalysis_options or WindOptions())
    if choices.capacity_mw is not None and demand is None:
        raise WrfpostError("--capacity is set against a demand. Pass --demand too, or leave it out.")
    how = validate_settings(DemandOptions, demand_options or {}, "demand_options")
    how = how.model_copy(update={"timezone": demand_timezone or how.timezone})
    with output_folder(out, "resource", overwrite=overwrite) as folder:
        machine = turbine if isinstance(turbine, Turbine) else load_turbine(turbine)
        load = demand_with(Path(demand), how) if demand else None
        profile = [machine.hub_height, *np.arange(_PROFILE_STEP, choices.jet_top + 1, _PROFILE_STEP)]
        records = read_sites(_as_list(paths), options, Path(sites) if sites else None, profile)
        prepared = [prepare_site(record.series, record.options, quality, machine) for record in records]
        tables = _all_tables(prepared, machine, choices, long_series, load)
        levels = {site.name: site.profiles["height"].values for site in prepared}
        warn_of_caveats(tables["resource"], machine, levels)
        for name, table in tables.items():
            folder.write_table(f"{name}.csv", table)
        pictures = {}
        if figures:
            from wrfpost.workflows.resource.figures import draw_figures  # matplotlib is slow to import

            pictures = draw_figures(tables, folder, choices.local_time)
        settings = choices.model_dump(mode="json")
        folder.write_text(
            "report.html", resource_report(tables, pictures, machine, settings, folder.warnings).html()
        )
        folder.write_provenance(
            {
                "settings": {"turbine": machine.name, "hub_height": machine.hub_height, **settings},
                "options": options.model_dump(mode="json", exclude_defaults=True),
                "quality": quality.model_dump(mode="json"),
                "sites": {site.name: site.profiles.attrs for site in prepared},
                "sites_table": sites,
                "reanalysis": long_series[0],
                "reanalysis_options": long_series[1].model_dump(mode="json", exclude_defaults=True),
                "demand": demand,
                "demand_timezone": how.timezone,
                "demand_options": how.model_dump(mode="json", exclude_defaults=True),
                "demand_reading": None if load is None else load.attrs["reading"],
            }
        )
    return ResourceAssessment(tables["resource"], tables)
