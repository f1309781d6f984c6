"""Choose a few periods to simulate, and their weights, from a long series of wind."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.resource.flowcases import (
    ClassedWind,
    choose_periods,
    classify_flow,
    frequent_classes,
    seasons_by_frequency,
)
from wrfpost.analysis.resource.representativeness import Comparison, compare_with_long_term, sample_weights
from wrfpost.core.calendar import usual_step
from wrfpost.core.config import validate_settings
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.options import takes
from wrfpost.core.output import OutputFolder, output_folder
from wrfpost.core.period import Moment, with_period
from wrfpost.core.turbine import Turbine
from wrfpost.core.version import FORMAT_VERSION
from wrfpost.layouts.catalogue import DEFAULT_TURBINE, load_turbine
from wrfpost.readers.wind.files import read_levels
from wrfpost.readers.wind.options import WindOptions
from wrfpost.report.flowcases import MOST_PERIODS_DRAWN, flow_case_report
from wrfpost.workflows.choices.flowcases import Choices
from wrfpost.workflows.screening import screened, warn_of_flat_stretches
from wrfpost.workflows.site_heights import at_wanted_heights, nearest_covered

_USUAL_HEIGHT = 100.0  # m, that of Pryor and Barthelmie
_LOWEST_HEIGHT = 50.0  # m; below it, the wind is well under that at a hub
_ENOUGH_YEARS = 10
_TOLERATED = 0.05  # the error in mean speed or power above which the cases earn a warning
_LEAST_IN_CLASS = 50.0  # percent of a period
_HOUR = np.timedelta64(3600, "s")


@dataclass(frozen=True)
class FlowCases:
    """The result of `select_flow_cases`: the rows of cases.csv, classes.csv and representativeness.csv."""

    cases: pd.DataFrame
    classes: pd.DataFrame
    representativeness: pd.DataFrame


def _at_one_height(series: xr.Dataset, options: WindOptions, name: str) -> xr.Dataset:
    """The wind at the chosen height, or else at the well-covered one nearest 100 m."""
    series = at_wanted_heights(screened(series, name), options, _USUAL_HEIGHT, name)
    whole = series["wind_speed"] + series.get("wind_direction", np.nan)
    if not whole.count():
        raise WrfpostError(
            f"{name}: has no wind direction beside its speeds, and flow cases are classes of both. "
            "Name the column with --direction-column, or choose another --height or file."
        )
    height = nearest_covered(whole, _USUAL_HEIGHT)
    if height < _LOWEST_HEIGHT:
        warn(
            f"{name}: the classes are of the wind at {height:g} m, far below a hub. To extrapolate it to "
            f"{_USUAL_HEIGHT:g} m, pass --shear 0.11 (or another exponent)."
        )
    return series.sel(height=height)


def _warn_of_record(wind: ClassedWind, cases: pd.DataFrame, name: str) -> None:
    days = wind.times.size * (usual_step(wind.times) / _HOUR) / 24
    if days < 0.95 * 365 * _ENOUGH_YEARS:
        length = f"{days / 365.25:.1f} years" if days > 730 else f"{days:.0f} days"
        warn(
            f"{name}: holds only {length} of wind. The weights of a climate need {_ENOUGH_YEARS} years or "
            "more."
        )
    used = sample_weights(wind, cases) > 0
    for rows, where in ((slice(None), name), (used, f"{name}, in the chosen periods")):
        warn_of_flat_stretches(wind.times[rows], wind.speed[rows], where, "empty those cells")
    months = np.bincount(pd.DatetimeIndex(wind.times).month, minlength=13)[1:]
    if months.min() < 0.75 * months.max():
        warn(f"{name}: covers the calendar months unevenly, and the weights lean towards the fuller ones.")


def _choose(wind: ClassedWind, choices: Choices, name: str) -> pd.DataFrame:
    if not np.timedelta64(0, "s") < usual_step(wind.times) <= 6 * _HOUR:
        raise WrfpostError(f"{name}: has no wind every six hours or more often. Give an hourly series.")
    chosen = frequent_classes(wind.classes["frequency_percent"].to_numpy(), choices.coverage)
    if not chosen.size:
        raise WrfpostError(f"{name}: no speed falls in a class. Check --speeds, and the unit of the file.")
    cases = choose_periods(wind, chosen, round(24 * choices.days) * _HOUR, choices.doubled)
    if cases.empty:
        raise WrfpostError(
            f"{name}: has no {choices.days:g} days in one season that are nine tenths complete. "
            "Give a longer series, or fewer --days."
        )
    first = cases.groupby("flow_class")["season"].first()
    classes = wind.classes.loc[chosen].set_index("flow_class")
    if lost := [label for label in classes.index if label not in first]:
        warn(f"{name}: no period is left for {listing(lost)}. Give a longer series, or fewer --days.")
    elif (covered := cases["weight"].sum()) < choices.coverage - 1e-6:
        warn(
            f"{name}: all classes together hold only {covered:.1f}% of the time. The rest is outside "
            "--speeds."
        )
    if moved := [c for c, season in first.items() if season != seasons_by_frequency(classes.loc[c])[0]]:
        warn(f"{name}: {listing(moved)} had no free period in its most frequent season, and took another.")
    if weak := list(cases["case"][cases["class_percent"] < _LEAST_IN_CLASS]):
        warn(
            f"{listing(weak)}: in its class for under half of the period. A longer series or fewer --days "
            "helps."
        )
    return cases


def _warn_of_bias(summary: pd.DataFrame) -> None:
    labels = {"mean_speed_ms": "mean speed", "capacity_factor_percent": "gross power"}
    errors = {label: summary[key].pct_change().iloc[1] for key, label in labels.items()}
    if large := [f"{label} by {error:+.1%}" for label, error in errors.items() if abs(error) > _TOLERATED]:
        warn(
            f"The weighted cases miss the long-term {' and the '.join(large)}, and results from them will "
            "carry such a bias. Try a higher --coverage, with a class for light winds (--speeds "
            "0,4,10,16,25) if the cases are too windy."
        )


def _cases_yaml(cases: pd.DataFrame, site: Mapping[str, Any]) -> str:
    """The text of cases.yaml. Names are made of letters, digits and . _ - only, so they need no quotes."""
    lines = [
        "# Flow cases from `wrfpost flowcases`. In a case file, write: cases: path/to/cases.yaml",
        "# Periods are without spin-up, which `wrfpost case` adds. A weight is a percentage of time.",
        f"format_version: {FORMAT_VERSION}",
        f"site: {json.dumps(site, ensure_ascii=False)}",
        "cases:",
        *(
            f'  {row.case}: {{start: "{row.start:%Y-%m-%dT%H:%M:%SZ}", end: "{row.end:%Y-%m-%dT%H:%M:%SZ}", '
            f"weight: {np.format_float_positional(row.weight, 6, fractional=False, trim='0')}}}"
            for row in cases.itertuples()
        ),
    ]
    return "\n".join(lines) + "\n"


def _period(wind: ClassedWind, case: Any) -> pd.DataFrame:
    inside = wind.during(case.start.to_datetime64(), case.end.to_datetime64())
    own = wind.classes.index[wind.classes["flow_class"] == case.flow_class][0]
    return pd.DataFrame(
        {
            "day": (wind.times[inside] - case.start.to_datetime64()) / (24 * _HOUR),
            "speed": wind.speed[inside],
            "direction": wind.direction[inside],
            "in_class": wind.member[inside] == own,
        }
    )


def _draw(
    folder: OutputFolder, wind: ClassedWind, result: FlowCases, comparison: Comparison
) -> Mapping[str, Path]:
    from wrfpost.plots.flowcases import class_figure, period_figure
    from wrfpost.plots.rose import rose_figure
    from wrfpost.plots.style import save_figure

    roses = comparison.rose.groupby("dataset")
    periods = {case.case: _period(wind, case) for case in result.cases.head(MOST_PERIODS_DRAWN).itertuples()}
    figures = {
        "classes": class_figure(result.classes, comparison.distribution),
        "rose": rose_figure(
            {"Long term": roses.get_group("long_term"), "Weighted cases": roses.get_group("cases")}
        ),
        "periods": period_figure(periods),
    }
    return {name: save_figure(figure, folder.path(f"figures/{name}")) for name, figure in figures.items()}


@takes(Choices, before="turbine")
def select_flow_cases(
    paths: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    options: WindOptions | None = None,
    turbine: str | Path | Turbine = DEFAULT_TURBINE,
    figures: bool = True,
    overwrite: bool = False,
    start: Moment = None,
    end: Moment = None,
    **keywords: Any,
) -> FlowCases:
    """Choose periods and weights that stand for a site's wind, after Pryor and Barthelmie (2024).

    Writes cases.yaml, which a case file takes as it is, with tables and a report.

    Parameters
    ----------
    paths
        Files, folders or patterns that make up one site's long series.
    out
        The folder for the results.
    options
        How to read the files. Without a height, the one nearest 100 m is used.
    turbine
        A name in the catalogue, a file or a `Turbine`. It serves only to compare the gross power.
    figures, overwrite
        Whether to draw figures, and to replace files that wrfpost did not write.
    start, end
        The first and the last time of the wind to use, in place of those of the `options`.

    Returns
    -------
    FlowCases

    Examples
    --------
    >>> import wrfpost
    >>> wind = "analysis/synthetic_wind/synthetic_reanalysis.nc"
    >>> found = wrfpost.select_flow_cases(wind, "flowcases", coverage=60, figures=False)
    >>> bool(found.cases["weight"].sum() >= 60)
    True
    """
    choices = validate_settings(Choices, keywords, "the options")
    options = with_period(options or WindOptions(), start, end)
    if len(options.height) > 1:
        raise WrfpostError("flow cases are classes of the wind at one height. Give one --height.")
    with output_folder(out, "flowcases", overwrite=overwrite) as folder:
        machine = turbine if isinstance(turbine, Turbine) else load_turbine(turbine)
        series = read_levels(paths, options, [*options.height, _USUAL_HEIGHT])
        name = listing(series.attrs["files"], 1)
        level = _at_one_height(series, options, name)
        times = level["time"].values.astype("datetime64[s]")
        classed = classify_flow(
            times, level["wind_speed"].values, level["wind_direction"].values, choices.speeds, choices.sectors
        )
        if lost := int(level["wind_speed"].count()) - classed.times.size:
            warn(f"{name}: left out {counted(lost, 'time')} with a speed but no direction.")
        cases = _choose(classed, choices, name)
        _warn_of_record(classed, cases, name)
        comparison = compare_with_long_term(classed, cases, machine)
        _warn_of_bias(comparison.summary)
        periods = [int((cases["flow_class"] == label).sum()) for label in classed.classes["flow_class"]]
        classes = classed.classes.assign(periods=periods, cases_percent=comparison.class_percent)
        result = FlowCases(cases, classes, comparison.summary)
        for file, table in {
            **vars(result),
            "distribution": comparison.distribution,
            "rose": comparison.rose,
        }.items():
            folder.write_table(f"{file}.csv", table)
        place = {key: round(float(series.attrs[key]), 4) for key in ("lat", "lon") if key in series.attrs}
        source = listing((Path(file).name for file in series.attrs["files"]), 1)
        site = {"source": source, "height": float(level["height"]), **place}
        folder.write_text("cases.yaml", _cases_yaml(cases, site))
        pictures = _draw(folder, classed, result, comparison) if figures else {}
        about = {
            **series.attrs,
            "height": float(level["height"]),
            "start": classed.times[0],
            "end": classed.times[-1],
        }
        report = flow_case_report(cases, classes, comparison.summary, pictures, about, folder.warnings)
        folder.write_text("report.html", report.html())
        folder.write_provenance(
            {
                "settings": {**choices.model_dump(), "turbine": machine.name},
                "options": options.model_dump(mode="json", exclude_defaults=True),
                "series": about | {key: str(about[key]) for key in ("start", "end")},
            }
        )
    return result
