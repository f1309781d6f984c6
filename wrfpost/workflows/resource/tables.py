"""The tables of one site: its resource, its cycles, its power quality and its profiles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.climatology import jet_statistics, shear_statistics
from wrfpost.analysis.atmosphere.jets import JetCriteria, low_level_jet
from wrfpost.analysis.atmosphere.profiles import shear_exponent
from wrfpost.analysis.resource.energy import (
    OFFSHORE_COSTS,
    ONSHORE_COSTS,
    Costs,
    annual_energy,
    energy_yield,
    levelized_cost,
    turbine_power,
)
from wrfpost.analysis.resource.recovery import YEAR, best_year, clock_ticks, monthly_recovery
from wrfpost.analysis.resource.rose import wind_rose
from wrfpost.analysis.resource.sampling import long_term_mean
from wrfpost.analysis.resource.summary import (
    describe_persistence,
    describe_ramps,
    describe_speeds,
    mean_cycles,
)
from wrfpost.analysis.resource.weibull import Weibull, speed_distribution
from wrfpost.core.calendar import local_times
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.turbine import Turbine
from wrfpost.core.units import format_duration
from wrfpost.readers.parsers.zones import parse_timezone
from wrfpost.readers.wind.heights import in_metres, within_reach
from wrfpost.workflows.choices.resource import Choices
from wrfpost.workflows.resource.site import Site
from wrfpost.workflows.site_heights import well_covered

Tables = dict[str, pd.DataFrame]
_FEW_DIRECTIONS = 0.9  # of the speeds


def keyed(site: Site, table: pd.DataFrame) -> pd.DataFrame:
    """A table with the site and its height as the first columns."""
    return table.assign(**site.key)[[*site.key, *table.columns]]


def _yield(times: np.ndarray, speed: np.ndarray, turbine: Turbine, choices: Choices) -> dict[str, float]:
    found = energy_yield(speed, turbine)
    prices = {"lcoe_offshore_usd_mwh": OFFSHORE_COSTS, "lcoe_onshore_usd_mwh": ONSHORE_COSTS}
    prices |= {"lcoe_own_per_mwh": Costs.of(choices.costs)} if choices.costs else {}
    return {
        **found,
        "balanced_aep_gwh": annual_energy(long_term_mean(times, turbine_power(speed, turbine))),
        **{name: levelized_cost(found["aep_gwh"], turbine.rated_power_mw, c) for name, c in prices.items()},
    }


def _rows(site: Site, series: xr.Dataset, steps: int, turbine: Turbine, choices: Choices) -> pd.DataFrame:
    """A row for each height of a series that spans this many steps."""
    rows, all_times = [], series["time"].values.astype("datetime64[s]")
    for height, column in zip(series["height"].values, series["wind_speed"].values.T, strict=True):
        row = {"site": site.name, "height_m": height, "samples": 0}
        if (valid := np.isfinite(column)).any():
            times, speed = all_times[valid], column[valid]
            row |= describe_speeds(times, speed, site.step, choices.air_density) | {
                "start": times[0],
                "end": times[-1],
                "step_min": site.step / np.timedelta64(60, "s"),
                "recovery_percent": min(100, 100 * clock_ticks(times, site.step)[0].size / steps),
                "balanced_mean_speed_ms": long_term_mean(times, speed),
            }
            row |= _yield(times, speed, turbine, choices) if height in site.with_yield else {}
        rows.append(row | {"assessed": height == site.height})
    table = pd.DataFrame(rows)
    return table[[*max(rows, key=len)]].assign(
        **{key: site.profiles.attrs.get(key) for key in ("lat", "lon")}
    )


def resource_tables(site: Site, turbine: Turbine, choices: Choices) -> Tables:
    """The resource at each height, and its distribution, rose, cycles and recovery at the assessed one."""
    times = site.listed["time"].values.astype("datetime64[s]")
    recovery = monthly_recovery(times, site.listed["wind_speed"].sel(height=site.height).values, site.step)
    resource = _rows(site, site.listed, recovery["expected"].sum(), turbine, choices)
    row = resource[resource["assessed"]].iloc[0]
    fit = Weibull(row["weibull_a_ms"], row["weibull_k"], calm_share=row["calm_percent"] / 100)
    tables = {
        "distribution": speed_distribution(site.speed, fit),
        "cycles": mean_cycles(
            local_times(site.times, parse_timezone(choices.local_time)), site.speed, site.power
        ),
        "recovery": recovery,
    }
    if (known := np.isfinite(site.direction[site.speed > 0])).any():
        tables["rose"] = wind_rose(site.speed, site.direction, sectors=choices.sectors)
        if known.mean() < _FEW_DIRECTIONS:
            warn(
                f"{site.name}: only {known.mean():.0%} of the speeds have a direction, and make up the rose."
            )
    return {"resource": resource} | {name: keyed(site, table) for name, table in tables.items()}


def best_year_table(sites: Sequence[Site], turbine: Turbine, choices: Choices) -> list[pd.DataFrame]:
    """The resource in the best-covered 365 days: the same days for all sites, if they share that many."""
    records = [(site.times, site.step) for site in sites]
    shared = best_year(records)
    tables = []
    for site, record in zip(sites, records, strict=True):
        if (start := best_year([record]) if shared is None else shared) is not None:
            times = site.listed["time"].values
            year = site.listed.sel(height=[site.height]).isel(time=(times >= start) & (times < start + YEAR))
            rows = _rows(site, year, int(-(-YEAR // site.step)), turbine, choices)
            tables.append(rows.drop(columns="assessed").assign(start=start, end=start + YEAR))
    return tables


def quality_tables(site: Site, turbine: Turbine, choices: Choices) -> Tables:
    """Ramps and persistence."""
    steps = 1.0 if choices.ramp_lag is None else choices.ramp_lag / pd.Timedelta(site.step)
    if choices.ramp_lag is not None and not steps.is_integer():
        raise WrfpostError(
            f"{site.name}: has a value every {format_duration(pd.Timedelta(site.step))}, so no ramps over "
            f"{format_duration(choices.ramp_lag)}. Give --ramp-lag a multiple of that step."
        )
    percent = 100 * site.power / turbine.rated_power_mw
    ramps, of_speed, of_power = describe_ramps(
        site.times, site.speed, percent, site.step, int(steps), choices.ramp_percent
    )
    memory, autocorrelation = describe_persistence(site.times, site.speed, site.power, site.step)
    tables = {
        "power_quality": pd.DataFrame([ramps | memory]),
        "speed_ramps": of_speed,
        "power_ramps": of_power,
        "autocorrelation": autocorrelation,
    }
    return {name: keyed(site, table) for name, table in tables.items()}


def _shear_layer(site: Site, rotor: tuple[float, float], choices: Choices) -> Sequence[float]:
    """The chosen heights; else the outermost levels in the rotor, or the two nearest its hub. May be none."""
    if choices.shear_heights is None:
        levels = well_covered(site.profiles["wind_speed"])
        inside = levels[(levels >= rotor[0]) & (levels <= rotor[1])]
        nearest = np.sort(levels[np.argsort(np.abs(levels - site.height), kind="stable")[:2]])
        return list(inside[[0, -1]] if inside.size > 1 else nearest if nearest.size > 1 else [])
    levels = site.profiles["height"].values
    if all(within_reach(levels, height, "linear") for height in choices.shear_heights):
        return choices.shear_heights
    warn(
        f"{site.name}: has wind at {in_metres(levels)}, so no shear across "
        f"{in_metres(choices.shear_heights)}."
    )
    return []


def _margins(table: pd.DataFrame, **about: float) -> pd.DataFrame:
    """The rows for the whole record, for each month and for each hour."""
    return table[(table["month"] == "all") | (table["hour"] == "all")].assign(**about)


def profile_tables(site: Site, turbine: Turbine, choices: Choices) -> Mapping[str, pd.DataFrame]:
    """Shear where there are two heights, and jets where there are three."""
    speed, radius = site.profiles["wind_speed"], turbine.rotor_diameter / 2
    times = local_times(speed["time"].values, parse_timezone(choices.local_time))
    levels = speed["height"].values
    tables = {}
    if layer := _shear_layer(site, (site.height - radius, site.height + radius), choices):
        around = speed.sel(height=list(layer)) if np.isin(layer, levels).all() else speed
        frames = {
            "time": times,
            "shear_exponent": shear_exponent(around, *layer).values,
            "wind_speed_ms": site.listed["wind_speed"].sel(height=site.height).values,
        }
        tables["shear"] = _margins(shear_statistics(pd.DataFrame(frames)), lower_m=layer[0], upper_m=layer[1])
    if (window := levels[levels <= choices.jet_top]).size > 2:
        criteria = JetCriteria(choices.jet_falloff, choices.jet_relative_falloff)
        jets = low_level_jet(speed, top=choices.jet_top, criteria=criteria)
        names = {"jet": "jet", "jet_height": "jet_height_m", "jet_speed": "jet_speed_ms"}
        frames = {"time": times} | {column: jets[name].values for name, column in names.items()}
        rotor = (turbine.hub_height - radius, turbine.hub_height + radius)
        tables["jets"] = _margins(
            jet_statistics(pd.DataFrame(frames), rotor), lower_m=window[0], upper_m=window[-1]
        )
    return {name: keyed(site, table) for name, table in tables.items()}
