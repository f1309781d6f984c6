"""Pairing a site's observations with every model, in height and in time."""

from collections.abc import Mapping
from datetime import timedelta

import numpy as np
import xarray as xr

from wrfpost.analysis.atmosphere.stability import StabilityClasses, inverse_obukhov_length
from wrfpost.analysis.resource.recovery import other_steps
from wrfpost.analysis.validation.pairing import (
    COVERAGE,
    Clock,
    likely_clock_error,
    nearest_in_time,
    wind_at_times,
)
from wrfpost.analysis.validation.tables import VARIABLES, main_height, shared_heights
from wrfpost.core.calendar import stamp, usual_step
from wrfpost.core.errors import WrfpostError, counted, listing, warn
from wrfpost.core.units import format_duration
from wrfpost.readers.wind.heights import at_heights, extent, in_metres, shear_advice, within_reach
from wrfpost.readers.wind.series import FLUXES, is_mean
from wrfpost.workflows.validate.observations import Site

MATCHES = ("auto", "interpolate", "average")
_FEW_PAIRS = 30
_UNLIKE_MEANS = 1.6  # knots for m/s would make it 1.94


def _at_site_heights(name: str, model: xr.Dataset, site: Site) -> xr.Dataset:
    """The model at the site's heights, with NaN at those that it cannot reach."""
    levels, shear = model["height"].values, model.attrs["shear"]
    reached = [height for height in site.heights if within_reach(levels, height, shear)]
    if beyond := [height for height in site.heights if height not in reached]:
        cause = f"{name}: has wind {extent(model)}, so {in_metres(beyond)} at {site.name} is out of reach"
        if not reached or site.settings.height:
            raise WrfpostError(f"{cause}. Choose another --height, or {shear_advice(levels)}.")
        warn(f"{cause} and was not scored. To score it, {shear_advice(levels)}.")
    return at_heights(model, reached, shear, name).reindex(height=site.heights)


def _without_empty_instants(series: xr.Dataset) -> xr.Dataset:
    """A buoy may report every ten minutes but give the wind hourly: its step is then an hour."""
    filled = series["wind_speed"].notnull().any("height").values
    return series.isel(time=filled) if series.attrs["stamp"] == "instant" and filled.any() else series


def warn_of_mixed_steps(name: str, times: np.ndarray) -> None:
    """Say so if a part of a record has another step than the rest."""
    if (others := other_steps(times, usual_step(times))).size:
        steps = [format_duration(step.astype(timedelta)) for step in (usual_step(times), others[0])]
        warn(
            f"{name}: has mostly a step of {steps[0]}, but in part one of {steps[1]}. Times are matched by "
            "the first, so that part may be left out or misplaced. Validate it on its own."
        )


def _period(name: str, series: xr.Dataset) -> str:
    times = series["time"].values
    return f"{name} covers {stamp(times[0])} to {stamp(times[-1])} UTC"


def _no_overlap(site: Site, name: str, model: xr.Dataset, average: bool) -> WrfpostError:
    first, second = site.series["time"].values, model["time"].values
    if first[0] <= second[-1] and second[0] <= first[-1]:
        need = f"fill {COVERAGE:.0%} of an interval" if average else "lie close enough to interpolate"
        remedy = f"Their valid values never {need}. Check the gaps, or try another --match."
    else:
        remedy = "Check the files, --timezone and --time-format."
    periods = f"{_period(site.name, site.series)}, and {_period(name, model)}"
    return WrfpostError(f"{site.name} and {name} do not overlap in time: {periods}. {remedy}")


def _stability(series: xr.Dataset, classes: StabilityClasses) -> np.ndarray | None:
    if "stability" in series:
        return series["stability"].values
    if "inverse_obukhov_length" in series:
        return classes.label(series["inverse_obukhov_length"].values)
    if all(name in series for name in FLUXES):
        return classes.label(inverse_obukhov_length(*(series[name].values for name in FLUXES)))
    return None


def _share_samples(observed: np.ndarray, models: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Keep the samples that the observations share with every model that has any at that height."""
    valid = np.isfinite(models + observed)
    present = valid.any(axis=1, keepdims=True)
    shared = (valid | ~present).all(axis=0) & present.any(axis=0)
    return np.where(shared, observed, np.nan), np.where(shared & valid, models, np.nan)


def _warn_of_doubt(name: str, pairs: xr.Dataset) -> None:
    """Point to the marks of a wrong clock, unit or convention, which the scores alone would hide."""
    level = pairs.sel(height=main_height(pairs))
    observed = level["observed_speed"].values
    if (count := int(np.isfinite(observed).sum())) < _FEW_PAIRS:
        warn(f"{name}: only {counted(count, 'time')} could be paired, too few for the scores to say much.")
    if not shared_heights(pairs).size:
        warn(f"{name}: the models share no height there, so they are not ranked.")
    for dataset, model in zip(level["dataset"].values.tolist(), level["model_speed"].values, strict=True):
        if error := likely_clock_error(level["time"].values, observed, model):
            hours, now, then = error
            warn(
                f"{name}: its speeds follow {dataset} better if its times are moved {abs(hours)} h "
                f"{'back' if hours > 0 else 'forward'} (r = {then:.2f} against {now:.2f}). Check the time "
                "zones."
            )
        sums = np.nansum(model), np.nansum(observed)
        if min(sums) > 0 and max(sums) > _UNLIKE_MEANS * min(sums):
            warn(
                f"{name}: {dataset} has {sums[0] / sums[1]:.2f} times its mean speed. Check the units and "
                "heights."
            )


def _describe_time(name: str, clock: Clock, average: bool, observed: xr.Dataset) -> str:
    step = format_duration(timedelta(seconds=clock.step))
    how = f"averaged over the {step} intervals" if average else f"interpolated to the times ({step} apart)"
    stamps = observed.attrs["stamp"]
    taken = "instants" if stamps == "instant" else f"the {stamps} of each average"
    return f"The observed times were taken as {taken}. All series were {how} of {name}."


def pair_site(
    site: Site, models: Mapping[str, xr.Dataset], match: str, classes: StabilityClasses
) -> xr.Dataset:
    """The site's pairs, as `analysis.validation` takes them, at the times of the coarsest series.

    With `match` 'auto' the others are averaged if that series holds averages, and else interpolated.
    """
    observed = _without_empty_instants(site.series)
    timed = {name: _without_empty_instants(model) for name, model in models.items() if not is_mean(model)}
    named = [("the observations", observed), *timed.items()]
    for name, series in [(site.name, observed), *timed.items()]:
        warn_of_mixed_steps(name, series["time"].values)
    coarsest, clock = max(((name, Clock.of(series)) for name, series in named), key=lambda item: item[1].step)
    average = clock.averaged if match == "auto" else match == "average"
    measured = wind_at_times(observed, clock, average=average)
    modelled = []
    for name, model in (dict(models) | timed).items():
        model = _at_site_heights(name, model, site)
        if name in timed:
            modelled.append(wind_at_times(model, clock, average=average))
        else:
            warn(
                f"{name}: is a long-term mean, so its bias also holds whatever was unusual in the period "
                "observed."
            )
            speed = np.broadcast_to(model["wind_speed"].values, measured["wind_speed"].shape)
            modelled.append({"wind_speed": speed, "wind_direction": speed * np.nan})
    apart = [
        n
        for n, m in zip(models, modelled, strict=True)
        if np.isnan(m["wind_speed"] + measured["wind_speed"]).all()
    ]
    if apart and (len(apart) == len(models) or coarsest == named[0][0] or coarsest in apart):
        raise _no_overlap(site, apart[0], models[apart[0]], average)
    pairs = xr.Dataset(
        {"is_mean": ("dataset", [name not in timed for name in models])},
        {"dataset": list(models), "time": clock.times, "height": site.heights},
        {"group": site.settings.group, "method": _describe_time(coarsest, clock, average, observed)},
    )
    for variable, (kind, _) in VARIABLES.items():
        shared = _share_samples(measured[variable], np.stack([model[variable] for model in modelled]))
        pairs[f"observed_{kind}"] = ("time", "height"), shared[0]
        pairs[f"model_{kind}"] = ("dataset", "time", "height"), shared[1]
    if apart or pairs["observed_speed"].isnull().all():
        raise WrfpostError(
            f"{site.name}: the models ({listing(models)}) share no time with each other, so they cannot be "
            "ranked. Validate them one by one or, if they are parts of one model, give them one name: "
            "NAME=PATH."
        )
    for name, series in named:
        if "stability" not in pairs and (labels := _stability(series, classes)) is not None:
            pairs["stability"] = "time", nearest_in_time(labels, Clock.of(series), clock)
            pairs.attrs["stability_from"] = name
    pairs = pairs.isel(height=pairs["observed_speed"].notnull().any("time").values)
    _warn_of_doubt(site.name, pairs)
    return pairs
