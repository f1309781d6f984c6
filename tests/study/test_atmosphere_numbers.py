"""Every column and map about the air without farms, against the true profiles and fluxes."""

import functools
import itertools

import numpy as np
import pandas as pd
from support.analytic_study import CLASSES, LARGE, LEVELS, at_height, direction_of, mean
from support.study_checks import checks_maps, checks_table, near

BOTTOM = LARGE.hub - LARGE.diameter / 2
TOP = LARGE.hub + LARGE.diameter / 2


@functools.cache
def jets(study):
    """The height and the speed of each jet's core, on (frame, y, x). They are NaN without a jet."""
    settings = {"top_m": 500, "falloff_ms": 2} | study.settings.get("jets", {})
    speed = study.speed[:, settings["top_m"] >= LEVELS]
    level = np.arange(speed.shape[1])[:, None, None]
    core = speed.argmax(axis=1)
    is_slower = speed < speed.max(axis=1, keepdims=True) - settings["falloff_ms"]
    below = (is_slower & (level < core[:, None])).any(axis=1)
    above = (is_slower & (level > core[:, None])).any(axis=1)
    return np.where(below & above, LEVELS[core], np.nan), np.where(below & above, speed.max(axis=1), np.nan)


def in_rotor(height):
    return np.where(np.isnan(height), np.nan, (height >= BOTTOM) & (height <= TOP))


def rotor_equivalent_speed(wind):
    """The cube root of the disc's mean cube of the wind along the hub's direction, over 400 chords."""
    at_hub = at_height(wind, LARGE.hub)
    along = (wind / (at_hub / np.abs(at_hub))[:, None]).real
    offsets = np.linspace(-1, 1, 401)
    cubes = [at_height(along, LARGE.hub + offset * LARGE.diameter / 2) ** 3 for offset in offsets]
    return np.cbrt(np.average(cubes, axis=0, weights=np.sqrt(1 - offsets**2)))


@functools.cache
def site_series(study, site):
    cell = study.sites[site]
    speed = study.speed[..., *cell]
    wind = study.wind[..., *cell]
    theta = study.theta[..., 0, cell[1]]
    tke = study.tke[..., cell[0], 0]
    warming = at_height(theta, TOP) - at_height(theta, BOTTOM)
    wind_change = np.abs(at_height(wind, TOP) - at_height(wind, BOTTOM))
    richardson = 9.81 * warming * LARGE.diameter / (at_height(theta, LARGE.hub) * wind_change**2)
    height, core_speed = (values[:, *cell] for values in jets(study))
    columns = {
        "wind_speed_ms": at_height(speed, study.hub),
        "wind_direction_deg": direction_of(at_height(wind, study.hub)),
        "tke_m2s2": at_height(tke, study.hub),
        "pblh_m": study.surface["PBLH"][:, 0, cell[1]],
        "obukhov_length_m": 1 / study.inverse_obukhov_length[:, *cell],
        "inverse_obukhov_length_per_m": study.inverse_obukhov_length[:, *cell],
        "stability": study.stability[:, *cell],
        "jet": np.isfinite(height).astype(float),
        "jet_height_m": height,
        "jet_speed_ms": core_speed,
        "shear_exponent": np.log(at_height(speed, TOP) / at_height(speed, BOTTOM)) / np.log(TOP / BOTTOM),
        "rotor_equivalent_speed_ms": rotor_equivalent_speed(wind),
        "veer_deg": study.frames["veer"] * LARGE.diameter,
        "turbulence_intensity": np.sqrt(1.07 * at_height(tke, LARGE.hub)) / at_height(speed, LARGE.hub),
        "theta_gradient_k_km": study.frames["lapse"] * 1000,
        "bulk_richardson": richardson,
        "rotor_stability": np.select(
            [richardson > 0.02, richardson < -0.02], ["stable", "unstable"], "neutral"
        ),
    }
    return pd.DataFrame(columns).assign(case=study.frames["case"], site=site, time=study.frames["time"])


@checks_table(
    "sites",
    keys="case site time",
    values="wind_speed_ms wind_direction_deg tke_m2s2 pblh_m obukhov_length_m inverse_obukhov_length_per_m "
    "stability jet jet_height_m jet_speed_ms shear_exponent rotor_equivalent_speed_ms veer_deg "
    "turbulence_intensity theta_gradient_k_km bulk_richardson rotor_stability",
)
def test_the_series_at_each_site(turning):
    for site in turning.sites:
        for row in site_series(turning, site).to_dict("records"):
            # Single precision leaves 0.00003 K of a difference in temperature unsure.
            unsure = 3e-4 / abs(row["theta_gradient_k_km"]) + 1e-4
            for column in ("theta_gradient_k_km", "bulk_richardson"):
                row[column] = near(row[column], unsure * abs(row[column]))
            row["veer_deg"] = near(row["veer_deg"], 0.02)
            # The 21 strips of the method blunt the nose of a jet a little.
            row["rotor_equivalent_speed_ms"] = near(
                row["rotor_equivalent_speed_ms"], 1e-3 * row["wind_speed_ms"]
            )
            yield row


def each_month_and_hour(study):
    """The keys of a row, the weights of its frames, and the site's series."""
    months = ["all", *study.frames["month"].unique()]
    hours = ["all", *study.frames["hour"].unique()]
    for case, site, month, hour in itertools.product(study.weights, study.sites, months, hours):
        weights = study.weights[case] * study.where(month=month, hour=hour)
        if weights.any():
            yield (
                {"case": case, "site": site, "month": month, "hour": hour},
                weights,
                site_series(study, site),
            )


def class_rows(study, column):
    for (keys, weights, series), label in itertools.product(each_month_and_hour(study), CLASSES):
        share = mean(series[column] == label, weights)
        yield keys | {column: label, "samples": np.count_nonzero(weights), "frequency_percent": 100 * share}


@checks_table("stability", keys="case site month hour stability", values="samples frequency_percent")
def test_how_often_the_surface_is_stable(turning):
    return class_rows(turning, "stability")


@checks_table(
    "rotor_stability", keys="case site month hour rotor_stability", values="samples frequency_percent"
)
def test_how_often_the_rotor_layer_is_stable(turning):
    return class_rows(turning, "rotor_stability")


@checks_table(
    "jets",
    keys="case site month hour",
    values="samples frequency_percent core_height_m core_speed_ms in_rotor_percent",
)
def test_jets_at_each_site(turning):
    for keys, weights, series in each_month_and_hour(turning):
        yield keys | {
            "samples": np.count_nonzero(weights),
            "frequency_percent": 100 * mean(series["jet"], weights),
            "core_height_m": mean(series["jet_height_m"], weights),
            "core_speed_ms": mean(series["jet_speed_ms"], weights),
            "in_rotor_percent": 100 * mean(in_rotor(series["jet_height_m"]), weights),
        }


@checks_table(
    "shear",
    keys="case site month hour",
    values="samples shear_exponent negative_shear_percent high_shear_percent",
)
def test_shear_counts_only_while_turbines_turn(turning):
    for keys, weights, series in each_month_and_hour(turning):
        turning_weights = weights * series["wind_speed_ms"].between(3, 25)
        yield keys | {
            "samples": np.count_nonzero(turning_weights),
            "shear_exponent": mean(series["shear_exponent"], turning_weights),
            "negative_shear_percent": 100 * mean(series["shear_exponent"] < 0, turning_weights),
            "high_shear_percent": 100 * mean(series["shear_exponent"] > 0.3, turning_weights),
        }


@checks_table(
    "profiles",
    keys="case site stability height_m",
    values="samples wind_speed_ms wind_direction_deg tke_m2s2 potential_temperature_k",
    only="height_m < 300",
)
def test_mean_profiles(turning):
    for case, (site, cell), label in itertools.product(
        turning.cases, turning.sites.items(), ["all", *CLASSES]
    ):
        weights = turning.weights[case] * ((turning.stability[:, *cell] == label) | (label == "all"))
        for level, height in enumerate(LEVELS[LEVELS < 300]):
            wind = turning.wind[:, level, *cell]
            yield {
                "case": case,
                "site": site,
                "stability": label,
                "height_m": height,
                "samples": np.count_nonzero(weights),
                "wind_speed_ms": mean(np.abs(wind), weights),
                "wind_direction_deg": direction_of(mean(wind.real, weights) + 1j * mean(wind.imag, weights)),
                "tke_m2s2": mean(turning.tke[:, level, cell[0], 0], weights),
                "potential_temperature_k": mean(turning.theta[:, level, 0, cell[1]], weights),
            }


@checks_maps("cell_area land")
def test_maps_of_the_ground(two_cases):
    return [("cell_area", {}, two_cases.cell_area), ("land", {}, two_cases.land)]


@checks_maps("free_wind_speed jet_frequency jet_height jet_speed jet_in_rotor")
def test_maps_of_the_wind_and_its_jets(turning):
    height, speed = jets(turning)
    frames = {
        "free_wind_speed": at_height(turning.speed, turning.hub),
        "jet_frequency": np.isfinite(height),
        "jet_height": height,
        "jet_speed": speed,
        "jet_in_rotor": in_rotor(height),
    }
    for case, name in itertools.product(turning.weights, frames):
        yield name, {"case": case}, mean(frames[name], turning.weights[case])


@checks_maps("stability_frequency")
def test_maps_of_stability(turning):
    for case, label in itertools.product(turning.weights, CLASSES):
        share = mean(turning.stability == label, turning.weights[case])
        yield "stability_frequency", {"case": case, "stability": label}, share


@checks_maps(
    "jet_frequency_by_month jet_frequency_by_hour stability_frequency_by_month stability_frequency_by_hour"
)
def test_maps_by_month_and_by_hour(turning):
    has_jet = np.isfinite(jets(turning)[0])
    positions = [("month", month) for month in range(1, 13)] + [("hour", hour) for hour in range(24)]
    for case, (cycle, position) in itertools.product(turning.weights, positions):
        weights = turning.weights[case] * turning.where(**{cycle: position})
        keys = {"case": case, cycle: position}
        yield f"jet_frequency_by_{cycle}", keys, mean(has_jet, weights)
        for label in CLASSES:
            share = mean(turning.stability == label, weights)
            yield f"stability_frequency_by_{cycle}", keys | {"stability": label}, share
