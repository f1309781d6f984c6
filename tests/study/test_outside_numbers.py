"""A study beside masts, a long wind series and an engineering model, each worked out apart."""

import itertools

import numpy as np
import pandas as pd
import pyproj
from scipy import stats
from support.analytic_study import CLASSES, LARGE, at_height, direction_of, mean, percent_lost
from support.study_checks import checks_table, near

HEIGHTS = (80, 180)


def wind_bins(speed, direction):
    return pd.DataFrame({"speed_ms": speed // 2 * 2 + 1, "direction_deg": np.round(direction / 45) % 8 * 45})


def simulated_and_climate(study):
    speed = at_height(study.speed[..., *study.centre], LARGE.hub)
    direction = direction_of(at_height(study.wind[..., *study.centre], LARGE.hub))
    return wind_bins(speed, direction), wind_bins(*study.climate.to_numpy().T)


@checks_table(
    "long_term_bins", keys="speed_ms direction_deg", values="samples simulated_percent climate_percent"
)
def test_the_bins_of_the_long_term(measured):
    simulated, climate = simulated_and_climate(measured)
    for keys in pd.concat([simulated, climate]).drop_duplicates().to_dict("records"):
        in_simulation = (simulated == pd.Series(keys)).all(axis=1)
        yield keys | {
            "samples": in_simulation.sum(),
            "simulated_percent": 100 * in_simulation.mean(),
            "climate_percent": 100 * (climate == pd.Series(keys)).all(axis=1).mean(),
        }


@checks_table(
    "long_term",
    keys="run farm",
    values="gross_mw net_mw loss_percent aep_gwh covered_loss_percent uncovered_percent "
    "uncovered_speed_percent",
)
def test_each_hour_of_the_climate_takes_the_power_of_the_frames_like_it(measured):
    simulated, climate = simulated_and_climate(measured)
    same_speed, same_sector = (simulated[[key]].to_numpy() == climate[key].to_numpy() for key in climate)
    is_covered = (same_speed & same_sector).any(axis=0)
    alike = np.where(is_covered, same_speed & same_sector, same_speed)
    shares = alike / np.maximum(alike.sum(axis=0), 1)
    for run in measured.runs:
        for group in measured.groups(run):
            gross, net = (mean(power, shares.sum(axis=1)) for power in measured.power(run, group))
            covered = (mean(power, shares[:, is_covered].sum(axis=1)) for power in measured.power(run, group))
            yield {
                "run": run,
                "farm": group,
                "gross_mw": gross,
                "net_mw": net,
                "loss_percent": percent_lost(gross, net),
                "aep_gwh": 8.76 * net,
                "covered_loss_percent": percent_lost(*covered),
                "uncovered_percent": 100 * np.mean(~is_covered),
                "uncovered_speed_percent": 2,
            }


def pairs(study):
    """A row for each sound observation, with the true wind of the nearest cell."""
    tables = []
    for (site, cell), height in itertools.product(study.masts.items(), HEIGHTS):
        table = study.frames[["month", "hour"]].assign(
            site=site,
            height_m=height,
            year=2020,
            stability=study.stability[:, *cell],
            observed_speed=study.observed[site][f"wind_speed_{height}m"].to_numpy(),
            observed_direction=study.observed[site][f"wind_direction_{height}m"].to_numpy(),
            model_speed=at_height(study.speed[..., *cell], height),
            model_direction=direction_of(at_height(study.wind[..., *cell], height)),
        )
        tables.append(table[table["observed_speed"].between(0, 50)])
    return pd.concat(tables)


def overlap(one, other, edges):
    return np.minimum(np.histogram(one, edges)[0], np.histogram(other, edges)[0]).sum() / len(one)


def correlation(one, other):
    return np.corrcoef(one, other)[0, 1] if len(one) > 2 else np.nan


def speed_scores(table):
    observed = table["observed_speed"].to_numpy()
    model = table["model_speed"].to_numpy()
    error = model - observed
    return {
        "unit": "m/s",
        "bias": error.mean(),
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "crmse": error.std() if error.size > 1 else np.nan,
        "r": correlation(observed, model),
        "r2": 1 - np.mean(error**2) / observed.var() if error.size > 1 else np.nan,
        "emd": stats.wasserstein_distance(observed, model),
        "pss": overlap(observed, model, np.arange(251) / 5),
        "relative_error_percent": near(100 * abs(error.mean()) / observed.mean(), 1e-3),
        "observed_mean": observed.mean(),
        "model_mean": model.mean(),
        "observed_std": observed.std(),
        "model_std": model.std(),
    }


def wrapped(degrees):
    return np.degrees(np.angle(np.exp(1j * np.radians(degrees))))


def direction_scores(table):
    observed = table["observed_direction"].to_numpy()
    model = table["model_direction"].to_numpy()
    error = wrapped(model - observed)
    bias = stats.circmean(error, 180, -180)
    observed_mean = stats.circmean(observed, 360)
    model_mean = stats.circmean(model, 360)
    one = np.sin(np.radians(observed - observed_mean))
    other = np.sin(np.radians(model - model_mean))
    # On a circle, the best transport pairs the sorted samples after some cyclic shift.
    shifts = [wrapped(np.roll(np.sort(model), n) - np.sort(observed)) for n in range(error.size)]
    spread = np.sum(wrapped(observed - observed_mean) ** 2)
    return {
        "unit": "deg",
        "bias": near(bias, 1e-3),
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "crmse": np.sqrt(np.mean(wrapped(error - bias) ** 2)) if error.size > 1 else np.nan,
        "r": one @ other / np.sqrt((one @ one) * (other @ other)) if error.size > 2 else np.nan,
        "r2": 1 - np.sum(error**2) / spread if error.size > 1 else np.nan,
        "emd": np.abs(shifts).mean(axis=1).min(),
        "pss": overlap((observed + 5) % 360, (model + 5) % 360, np.arange(0, 361, 10)),
        "observed_mean": observed_mean,
        "model_mean": model_mean,
    }


def each_site(study):
    table = pairs(study)
    return [*table.groupby("site"), ("all", table)]


@checks_table(
    "validation",
    keys="site dataset height_m variable group",
    values="samples bias mae rmse crmse r r2 emd pss relative_error_percent observed_mean model_mean "
    "observed_std model_std unit",
)
def test_scores_against_masts(measured):
    for (site, table), height in itertools.product(each_site(measured), HEIGHTS):
        level = table[table["height_m"] == height]
        groups = {"all": level} | {f"stability={name}": level[level["stability"] == name] for name in CLASSES}
        for cycle in ("month", "hour"):
            groups |= {f"{cycle}={position:02}": part for position, part in level.groupby(cycle)}
        for group, part in groups.items():
            row = {
                "site": site,
                "dataset": "nofarm",
                "height_m": height,
                "group": group,
                "samples": len(part),
            }
            for variable, scores, unit in (
                ("wind_speed", speed_scores, "m/s"),
                ("wind_direction", direction_scores, "deg"),
            ):
                yield row | {"variable": variable, "unit": unit} | (scores(part) if len(part) else {})


@checks_table(
    "validation_ranking",
    keys="site group dataset",
    values="rank samples observed_mean_ms bias_ms mae_ms rmse_ms crmse_ms emd_ms r r2 pss "
    "direction_bias_deg direction_mae_deg direction_rmse_deg",
)
def test_scores_pooled_over_heights(measured):
    for site, table in each_site(measured):
        row = {"site": site, "group": "all", "dataset": "nofarm", "rank": 1, "samples": len(table)}
        for name, score in speed_scores(table).items():
            row[name if name in ("r", "r2", "pss") else f"{name}_ms"] = score
        yield row | {f"direction_{name}_deg": score for name, score in direction_scores(table).items()}


@checks_table("validation_quality", keys="site height_m rule", values="samples", only="samples > 0")
def test_each_bad_observation_is_counted_under_its_rule(measured):
    times = len(measured.frames)
    for site in measured.masts:
        yield {"site": site, "height_m": 180, "rule": "kept", "samples": times}
        for rule, samples in {"missing": 3, "below 0 m/s": 1, "above 50 m/s": 2, "kept": times - 6}.items():
            yield {"site": site, "height_m": 80, "rule": rule, "samples": samples}


def cycles(study):
    for (site, height), table in pairs(study).groupby(["site", "height_m"]):
        for cycle in ("hour", "month", "year"):
            speeds = table[["observed_speed", "model_speed"]].set_axis(["observed", "model"], axis=1)
            groups = speeds.groupby(table[cycle])
            keys = {"site": site, "dataset": "nofarm", "height_m": height, "cycle": cycle}
            yield keys, (groups.mean() / speeds.mean()).assign(samples=groups.size())


@checks_table(
    "validation_cycles", keys="site dataset height_m cycle position", values="samples observed model"
)
def test_the_cycles_of_observed_and_modelled_speed(measured):
    for keys, table in cycles(measured):
        yield from (keys | row for row in table.reset_index(names="position").to_dict("records"))


@checks_table("validation_cycle_scores", keys="site dataset height_m cycle", values="points r")
def test_the_correlation_of_the_cycles(measured):
    for keys, table in cycles(measured):
        yield keys | {"points": len(table), "r": correlation(table["observed"], table["model"])}


def gaussian_power(study, run, farms):
    """Each turbine's gross and net MW on (frame, turbine), by Bastankhah and Porté-Agel (2014).

    The wind is the mean at all of the run's hubs, carried to each hub by a power law. Deficits add.
    """
    speed, direction = study.hub_wind(study.runs[run].farms)
    mean_hub = np.mean([kind.hub for _, kind, _, _ in study.turbines(study.runs[run].farms)])
    kinds = [kind for _, kind, _, _ in study.turbines(farms)]
    hubs = np.array([kind.hub for kind in kinds])
    lat, lon = np.transpose([study.domain.lat_lon(*position) for _, _, position, _ in study.turbines(farms)])
    everywhere = [position for _, _, position, _ in study.turbines(study.runs[run].farms)]
    middle = np.mean([study.domain.lat_lon(*position) for position in everywhere], axis=0)
    east, north = pyproj.Proj(proj="aeqd", lat_0=middle[0], lon_0=middle[1], ellps="WGS84")(lon, lat)
    free = np.outer(speed, (hubs / mean_hub) ** 0.14)
    waked = free.copy()
    for frame, towards in enumerate(np.radians(direction + 180)):
        place = (north + 1j * east) * np.exp(-1j * towards)
        for source in np.argsort(place.real):
            kind = kinds[source]
            behind = place - place[source]
            thrust = np.interp(waked[frame, source], kind.speeds, kind.thrusts, left=0.1)
            beta = (1 + np.sqrt(1 - thrust)) / (2 * np.sqrt(1 - thrust))
            width = 0.0324555 * np.abs(behind.real) + 0.2 * np.sqrt(beta) * kind.diameter
            at_axis = 1 - np.sqrt(np.maximum(1 - thrust * kind.diameter**2 / (8 * width**2), 0))
            spread = np.exp(-(behind.imag**2 + (hubs - kind.hub) ** 2) / (2 * width**2))
            waked[frame] -= waked[frame, source] * at_axis * spread * (behind.real > 0)
    return [
        np.column_stack([kind.megawatts(speeds[:, n]) for n, kind in enumerate(kinds)])
        for speeds in (free, waked)
    ]


def engineering_series(study, run):
    """For each model and group: the power without wakes, alone, and among its neighbours."""
    held = study.runs[run].farms
    gross, net = gaussian_power(study, run, held)
    unknown = np.full(len(study.frames), np.nan)
    for group, farms in study.groups(run).items():
        chosen = [farm in farms for farm, *_ in study.turbines(held)]
        alone = unknown if group == "all" else gaussian_power(study, run, farms)[1].sum(axis=1)
        yield "bastankhah", group, (gross[:, chosen].sum(axis=1), alone, net[:, chosen].sum(axis=1))
        alone = study.power("bravo", "Bravo")[1] if group == "Bravo" else unknown
        yield "wrf", group, (study.power(run, group)[0], alone, study.power(run, group)[1])


@checks_table(
    "engineering",
    keys="case run stability model farm",
    values="samples gross_mw net_mw total_percent internal_percent external_percent",
)
def test_a_gaussian_wake_model_beside_wrf(engineered):
    for run in engineered.runs:
        series = engineering_series(engineered, run)
        for (model, group, powers), case, label in itertools.product(
            series, engineered.weights, ["all", *CLASSES]
        ):
            weights = engineered.weights[case] * engineered.where(stability=label)
            gross, alone, together = (mean(power, weights) for power in powers)
            # The middle of the farms, and so north, is defined a little differently here.
            points = 1e-3 if model == "wrf" else 0.1
            keys = {"case": case, "run": run, "stability": label, "model": model, "farm": group}
            yield keys | {
                "samples": np.count_nonzero(weights),
                "gross_mw": gross,
                "net_mw": near(together, points / 100 * np.nan_to_num(gross)),
                "total_percent": near(percent_lost(gross, together), points),
                "internal_percent": near(percent_lost(gross, alone), points),
                "external_percent": near(percent_lost(alone, together), points),
            }
