"""What takes a long study: sampling intervals, running means, the emulator, and the match with demand."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.analytic_study import LARGE, at_height, mean
from support.study_checks import checks_table, covers, near, read_table


def variances(study, case, influence):
    """The variance of a statistic if the frames were independent, and with their covariances to lag six.

    `influence` is each frame's part in the statistic, to first order: this is the delta method.
    """
    weights = study.weights[case] / study.weights[case].sum()
    case_means = pd.Series(influence).groupby(study.frames["case"]).transform("mean")
    parts = weights * (influence - case_means.to_numpy())
    return parts @ parts, parts @ np.convolve(parts, np.ones(13), "same")


def interval(study, case, name, unit, estimate, influence):
    """The 80% interval. A bootstrap has to agree with it to a quarter of the half-width.

    A 95% interval would be 53% wider, and one of independent frames about half as wide.
    """
    half = stats.norm.ppf(0.9) * np.sqrt(variances(study, case, influence)[1])
    return {
        f"{name}_low_{unit}": near(estimate - half, half / 4),
        f"{name}_high_{unit}": near(estimate + half, half / 4),
    }


def energy_loss(free, waked, weights):
    """The loss of energy, and each frame's part in it."""
    ratio = mean(waked, weights) / mean(free, weights)
    return 100 * (1 - ratio), -100 * (waked - ratio * free) / mean(free, weights)


def hourly_loss(free, waked, weights):
    """Each frame is an hour of its own, and none is near the floor."""
    losses = 100 * (1 - waked / free)
    return mean(losses, weights), losses


def sample_size(study, case):
    """With r₁ = 0.6, four frames make one sample. The least of several estimates is reported."""
    weights = study.weights[case]
    size = weights.sum() ** 2 / (weights**2).sum() / 4
    return {"effective_samples": near(0.9 * size, 0.35 * size), "interval_reliable": True}


@checks_table(
    "losses",
    keys="case run farm",
    values="loss_low_percent loss_high_percent hourly_loss_low_percent hourly_loss_high_percent "
    "aep_low_gwh aep_high_gwh effective_samples interval_reliable",
)
def test_intervals_of_losses_and_energy(year):
    for (case, weights), run in itertools.product(year.weights.items(), year.runs):
        for group in year.groups(run):
            gross, net = year.power(run, group)
            row = {"case": case, "run": run, "farm": group} | sample_size(year, case)
            row |= interval(year, case, "loss", "percent", *energy_loss(gross, net, weights))
            row |= interval(year, case, "aep", "gwh", 8.76 * mean(net, weights), 8.76 * net)
            if case != "all":
                row |= interval(year, case, "hourly_loss", "percent", *hourly_loss(gross, net, weights))
            yield row


@checks_table(
    "loss_split",
    keys="case averaging",
    values="total_low_percent total_high_percent internal_low_percent internal_high_percent "
    "external_low_percent external_high_percent external_by_difference_low_percent "
    "external_by_difference_high_percent effective_samples interval_reliable",
)
def test_intervals_of_the_split(year):
    gross, together = year.power("both", "Bravo")
    alone = year.power("bravo", "Bravo")[1]
    averages = [(case, "energy", energy_loss) for case in year.weights]
    averages += [(case, "hourly", hourly_loss) for case in year.cases]
    for case, averaging, loss in averages:
        total, in_total = loss(gross, together, year.weights[case])
        internal, in_internal = loss(gross, alone, year.weights[case])
        row = {"case": case, "averaging": averaging} | sample_size(year, case)
        row |= interval(year, case, "total", "percent", total, in_total)
        row |= interval(year, case, "internal", "percent", internal, in_internal)
        row |= interval(year, case, "external", "percent", *loss(alone, together, year.weights[case]))
        row |= interval(
            year, case, "external_by_difference", "percent", total - internal, in_total - in_internal
        )
        yield row


@checks_table("losses", keys="case", values="interval_reliable", only="run == 'buildout' and farm == 'all'")
def test_ten_hours_give_no_reliable_interval(turning):
    return [{"case": case, "interval_reliable": False} for case in turning.weights]


@checks_table(
    "power",
    keys="case time",
    values="net_1d_mw net_7d_mw net_30d_mw",
    only="run == 'both' and farm == 'Bravo'",
)
def test_running_means_look_back_and_start_when_nine_tenths_full(year):
    for case in year.cases:
        chosen = year.where(case=case)
        net = year.power("both", "Bravo")[1][chosen]
        for n, time in enumerate(year.frames["time"][chosen]):
            row = {"case": case, "time": time.ceil("h")}
            for days, full, least in ((1, 2, 2), (7, 13, 12), (30, 56, 50)):  # in frames of 13 hours
                if n + 1 >= least:
                    row[f"net_{days}d_mw"] = net[max(n + 1 - full, 0) : n + 1].mean()
            yield row


def supply_and_demand(study, run):
    return study.power(run, "all")[1], study.demand[study.frames["time"].dt.floor("h")].to_numpy()


def cycle(study, values, name):
    """The weighted mean in each hour or month, over the mean of those means."""
    positions = sorted(study.frames[name].unique())
    means = pd.Series(
        {at: mean(values, study.weights["all"] * study.where(**{name: at})) for at in positions}
    )
    return means / means.mean()


@checks_table(
    "demand",
    keys="run",
    values="matching hours mean_power_mw mean_demand_mw supply_percent energy_met_percent hours_met_percent "
    "diurnal_mae monthly_mae",
)
def test_the_share_of_demand_that_is_met(year):
    weights = year.weights["all"]
    for run in year.runs:
        supply, demand = supply_and_demand(year, run)
        yield {
            "run": run,
            "matching": "time",
            "hours": len(year.frames),
            "mean_power_mw": mean(supply, weights),
            "mean_demand_mw": mean(demand, weights),
            "supply_percent": 100 * mean(supply, weights) / mean(demand, weights),
            "energy_met_percent": 100 * mean(np.minimum(supply, demand), weights) / mean(demand, weights),
            "hours_met_percent": 100 * mean(supply >= demand, weights),
            "diurnal_mae": np.abs(cycle(year, supply, "hour") - cycle(year, demand, "hour")).mean(),
            "monthly_mae": np.abs(cycle(year, supply, "month") - cycle(year, demand, "month")).mean(),
        }


@checks_table("demand_cycles", keys="run cycle position", values="power demand")
def test_the_cycles_of_power_and_demand(year):
    for run, name in itertools.product(year.runs, ("hour", "month")):
        supply, demand = (cycle(year, values, name) for values in supply_and_demand(year, run))
        for at in supply.index:
            yield {"run": run, "cycle": name, "position": at, "power": supply[at], "demand": demand[at]}


@functools.cache
def emulator_frames(study):
    """Each frame's nine terms, and its wake area over the footprint."""
    centre = study.centre
    frames = pd.DataFrame(
        {
            "WS": at_height(study.speed[..., *centre], LARGE.hub),
            "TKE": at_height(study.tke[..., centre[0], 0], LARGE.hub),
            "PBLH": study.surface["PBLH"][:, 0, centre[1]],
        }
    )
    for one, other in itertools.combinations_with_replacement(list(frames), 2):
        frames[f"{one}^2" if one == other else f"{one}*{other}"] = frames[one] * frames[other]
    areas = np.array([study.area(slowing >= 0.05) for slowing in study.slowing["both"]])
    return frames.assign(extent=areas / study.footprint_km2(study.farms))


def class_means(frames):
    quintiles = [pd.qcut(frames[name], 5, labels=False).to_numpy() for name in ("WS", "TKE", "PBLH")]
    groups = frames.groupby(quintiles)
    return groups.mean().assign(samples=groups.size()).query("samples >= 10")


def stepwise(classes):
    """The coefficients by term. An F-test of one term is the t-test of its coefficient."""
    terms = ["intercept", *classes.columns[:9]]
    design = np.c_[np.ones(len(classes)), classes.to_numpy()[:, :9]]
    scale = np.abs(design).mean(axis=0)
    design /= scale
    extent = classes["extent"].to_numpy()

    def fit(chosen):
        inverse = np.linalg.pinv(design[:, chosen])
        coefficients = inverse @ extent
        freedom = len(extent) - len(chosen)
        variance = np.sum((design[:, chosen] @ coefficients - extent) ** 2) / freedom
        t = coefficients / np.sqrt(variance * (inverse**2).sum(axis=1))
        return coefficients / scale[chosen], 2 * special.stdtr(freedom, -np.abs(t))

    chosen = list(range(10))
    while True:
        coefficients, p = fit(chosen)
        if p[1:].max() > 0.05:
            del chosen[1 + p[1:].argmax()]
            continue
        outside = {term: fit([*chosen, term])[1][-1] for term in range(10) if term not in chosen}
        if min(outside.values(), default=1) >= 0.05:
            return {terms[term]: value for term, value in zip(chosen, coefficients, strict=True)}
        chosen.append(min(outside, key=outside.get))


def predict(coefficients, frames):
    parts = [value * frames.assign(intercept=1)[term] for term, value in coefficients.items()]
    return np.maximum(sum(parts), 0)


@checks_table("emulator_both_terms", keys="term", values="coefficient chosen_percent low high")
def test_the_emulators_terms_and_how_firm_they_are(year):
    classes = class_means(emulator_frames(year))
    coefficients = stepwise(classes)
    random = np.random.default_rng(5)
    resamples = pd.DataFrame(
        stepwise(classes.sample(frac=1, replace=True, random_state=random)) for _ in range(400)
    )
    for term, values in resamples.items():
        low, high = values.quantile([0.025, 0.975])
        unsure = (high - low) / 4 / np.sqrt(values.notna().mean())  # Rare terms have few resamples.
        yield {
            "term": term,
            "coefficient": pytest.approx(coefficients.get(term, np.nan), rel=1e-3, nan_ok=True),
            "chosen_percent": near(100 * values.notna().mean(), 9),  # three standard errors
            "low": near(low, unsure),
            "high": near(high, unsure),
        }


@covers("emulator_both_classes", "wind_speed_ms tke_m2s2 pblh_m samples normalized_extent fitted")
def test_the_emulators_classes(year):
    classes = class_means(emulator_frames(year))
    classes["fitted"] = predict(stepwise(classes), classes)
    expected = classes.sort_values("TKE")[["WS", "TKE", "PBLH", "samples", "extent", "fitted"]]
    found = read_table(year, "emulator_both_classes").sort_values("tke_m2s2")
    columns = ["wind_speed_ms", "tke_m2s2", "pblh_m", "samples", "normalized_extent", "fitted"]
    np.testing.assert_allclose(found[columns], expected, rtol=1e-4)


def skill(test, case, simulated, predicted):
    error = predicted - simulated
    return {
        "test": test,
        "case": case,
        "samples": len(error),
        "bias": error.mean(),
        "mae": error.abs().mean(),
        "rmse": np.sqrt(np.mean(error**2)),
        "r2": 1 - np.sum(error**2) / np.sum((simulated - simulated.mean()) ** 2),
    }


@checks_table("emulator_both_skill", keys="test case", values="samples bias mae rmse r2")
def test_the_emulators_skill_on_its_own_frames_and_on_a_case_left_out(year):
    frames = emulator_frames(year)
    classes = class_means(frames)
    yield skill("classes", "all", classes["extent"], predict(stepwise(classes), classes))
    yield skill("frames", "all", frames["extent"], predict(stepwise(classes), frames))
    held_out = []
    for case in year.cases:
        left = year.where(case=case)
        held_out.append(predict(stepwise(class_means(frames[~left])), frames[left]))
        yield skill("held_out", case, frames["extent"][left], held_out[-1])
    yield skill("held_out", "all", frames["extent"], pd.concat(held_out))
