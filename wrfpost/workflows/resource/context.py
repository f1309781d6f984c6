"""The tables that set sites beside something else: each other, a long reanalysis, or a demand."""

import calendar
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from wrfpost.analysis.power.demand import match_demand
from wrfpost.analysis.resource.decay import fit_decay, rank_correlation, step_means
from wrfpost.analysis.resource.energy import annual_energy, turbine_power
from wrfpost.analysis.resource.sampling import (
    hours_by_month,
    long_term_mean,
    resample_hours,
    resample_months,
    whole_months,
)
from wrfpost.core.calendar import usual_step
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.turbine import Turbine
from wrfpost.readers.parsers.zones import parse_timezone
from wrfpost.readers.wind.files import read_levels
from wrfpost.readers.wind.heights import at_heights, within_reach
from wrfpost.readers.wind.options import WindOptions
from wrfpost.readers.wind.series import distance_km, is_mean
from wrfpost.readers.wrf.files import describe
from wrfpost.workflows.choices.resource import Choices
from wrfpost.workflows.resource.site import Site
from wrfpost.workflows.resource.tables import Tables, keyed
from wrfpost.workflows.screening import screened

_FEWEST_YEARS, _ENOUGH_YEARS = 3, 10
_FAR_KM = 50.0


def correlation_tables(sites: Sequence[Site]) -> Tables:
    """Spearman's correlation of each pair of sites, and its decay with distance."""

    @cache
    def averaged(number: int, step: np.timedelta64) -> tuple[np.ndarray, np.ndarray]:
        site = sites[number]
        return step_means(site.times, np.column_stack([site.speed, site.power]), step)

    rows = []
    for pair in combinations(range(len(sites)), 2):
        first, second = (sites[number] for number in pair)
        (ticks, values), (other_ticks, others) = (averaged(n, max(first.step, second.step)) for n in pair)
        _, here, there = np.intersect1d(ticks, other_ticks, assume_unique=True, return_indices=True)
        speed, power = (rank_correlation(values[here, n], others[there, n]) for n in (0, 1))
        places = first.profiles.attrs, second.profiles.attrs
        rows.append(
            {
                "site": first.name,
                "other_site": second.name,
                "distance_km": distance_km(*places) if all("lat" in place for place in places) else np.nan,
                "samples": here.size,
                "speed_r": speed["r"],
                "power_r": power["r"],
                "effective_samples": power["effective_samples"],
                "p_value": power["p_value"],
            }
        )
    pairs = pd.DataFrame(rows)
    unplaced = [site.name for site in sites if "lat" not in site.profiles.attrs]
    if unplaced and pairs["power_r"].notna().any():
        warn(f"{listing(unplaced)}: no place is known, so no distance. Give lat and lon in a --sites table.")
    known = pairs.dropna(subset=["distance_km", "power_r"])
    distance, correlation = known["distance_km"].to_numpy(), known["power_r"].to_numpy()
    fits = [
        {"fit": name, "pairs": len(known)}
        | dict(zip(("a", "b_per_km", "c", "d_per_km"), asdict(fit).values(), strict=True))
        | {"rmse": np.sqrt(np.mean((fit(distance) - correlation) ** 2)), "e_folding_km": fit.e_folding_km}
        for terms, name in enumerate(("single", "double"), start=1)
        if (fit := fit_decay(distance, correlation, terms))
    ]
    return {"correlation": pairs, "correlation_fits": pd.DataFrame(fits)}


def _reanalysis_at(
    site: Site, paths: Sequence[Path], options: WindOptions
) -> tuple[np.ndarray, np.ndarray, float]:
    """A long series' times and speeds at the site, and their height: the site's, if it can be reached."""
    source, place = describe(paths), site.profiles.attrs
    if options.lat is None and "lat" in place:
        options = options.model_copy(update={"lat": place["lat"], "lon": place["lon"]})
    series = read_levels(paths, options, [site.height], prefix="--reanalysis-")
    if is_mean(series):
        raise WrfpostError(f"{source}: holds only a long-term mean. Give --reanalysis a series in time.")
    if (apart := distance_km(place, series.attrs)) > _FAR_KM:
        warn(f"{source}: lies {apart:.0f} km from {site.name}, and may not have its climate.")
    levels = series["height"].values
    shear = "mean" if options.shear == "linear" else options.shear
    height = site.height if within_reach(levels, site.height, shear) else float(levels[0])
    speed = at_heights(screened(series, source), [height], shear, source)["wind_speed"].values[:, 0]
    valid = np.isfinite(speed)
    return series["time"].values[valid].astype("datetime64[s]"), speed[valid], height


def sampling_table(site: Site, paths: Sequence[Path], options: WindOptions, turbine: Turbine) -> pd.DataFrame:
    """How far records with the site's hours in each month lie from the mean of a long series."""
    times, speed, height = _reanalysis_at(site, paths, options)
    step, hours = usual_step(times), hours_by_month(site.times)
    years = np.bincount(whole_months(times, step)["month"], minlength=13)[1:]
    if years.min() < _FEWEST_YEARS:
        raise WrfpostError(
            f"{describe(paths)}: holds {counted(years.min(), 'whole month')} of "
            f"{calendar.month_name[int(years.argmin()) + 1]}, which is no climate. Give --reanalysis at "
            f"least {_FEWEST_YEARS} whole years, and better {_ENOUGH_YEARS} or more."
        )
    if years.min() < _ENOUGH_YEARS:
        warn(
            f"{describe(paths)}: {years.min()} years show only part of how the wind varies from year to year."
        )
    values = np.column_stack([speed, turbine_power(speed, turbine)])
    long_term = np.array([long_term_mean(times, column) for column in values.T])
    draws = {
        "months": resample_months(times, values, step, hours),
        "hours": resample_hours(times, values, hours),
    }
    rows = []
    for method, means in draws.items():
        row = {
            "resampling": method,
            "hours": hours.sum(),
            "reanalysis_years": years.min(),
            "reanalysis_height_m": height,
            "long_term_speed_ms": long_term[0],
            "long_term_aep_gwh": annual_energy(long_term[1]),
        }
        errors = 100 * (means / np.where(long_term > 0, long_term, np.nan) - 1)
        for name, error in zip(("speed", "aep"), errors.T, strict=True):
            low, high = np.percentile(error, [2.5, 97.5])
            row |= {
                f"{name}_bias_percent": error.mean(),
                f"{name}_low_percent": low,
                f"{name}_high_percent": high,
            }
        rows.append(row)
    return keyed(site, pd.DataFrame(rows))


def demand_tables(site: Site, demand: pd.Series, turbine: Turbine, choices: Choices) -> Tables:
    """How a capacity at the site meets a demand. By default, it is the one that makes as much energy."""
    if site.step > np.timedelta64(1, "h"):
        warn(f"{site.name}: has no speed for every hour, so only some hours of the demand are compared.")
    stamps_start = site.profiles.attrs["stamp"] == "start"  # the match takes a time as its interval's end
    share = pd.Series(
        site.power / turbine.rated_power_mw, pd.DatetimeIndex(site.times + site.step * stamps_start)
    )
    capacity_mw = choices.capacity_mw
    if capacity_mw is None:
        supplied = match_demand(share, demand).summary["supply_percent"].iloc[0]
        if not supplied > 0:
            warn(f"{site.name}: the turbine never runs, so it meets no demand.")
            return {}
        capacity_mw = 100 / supplied
    match = match_demand(share * capacity_mw, demand, zone=parse_timezone(choices.local_time))
    summary = match.summary.drop(columns="series")
    summary.insert(0, "capacity_mw", capacity_mw)
    return {"demand": keyed(site, summary), "demand_cycles": keyed(site, match.cycles.drop(columns="series"))}
