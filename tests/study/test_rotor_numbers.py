"""The wake across the rotor, and the weight of the wind shadow."""

import itertools

import numpy as np
from support.analytic_study import LARGE, at_height, mean
from support.study_checks import checks_maps, checks_table


def over_five_strips(speed):
    """The cube root of the disc's mean cube. Each strip's area and centroid come from 2,000 chords."""
    offsets = (np.arange(10_000).reshape(5, -1) + 0.5) / 5000 - 1
    chords = np.sqrt(1 - offsets**2)
    heights = LARGE.hub + LARGE.diameter / 2 * np.average(offsets, axis=1, weights=chords)
    cubes = [at_height(speed, height) ** 3 for height in heights]
    return np.cbrt(np.average(cubes, axis=0, weights=chords.sum(axis=1)))


def rotor_changes(study):
    free = over_five_strips(study.speed)
    for run in study.runs:
        change = over_five_strips(study.waked_speed(run)) - free
        for case, weights in study.weights.items():
            yield {"case": case, "run": run}, mean(change, weights)


@checks_maps("rotor_speed_difference")
def test_the_map_of_the_change_in_rotor_equivalent_speed(turning):
    return [("rotor_speed_difference", keys, change) for keys, change in rotor_changes(turning)]


@checks_table("wakes", keys="case run", values="max_rotor_deficit_ms", only="stability == 'all'")
def test_the_deepest_wake_across_the_rotor(turning):
    for keys, change in rotor_changes(turning):
        yield keys | {"max_rotor_deficit_ms": -change[turning.inner].min()}


@checks_maps("wind_shadow_weight")
def test_the_shadow_weighs_as_much_as_the_cases_whose_wake_holds_the_cell(two_cases):
    is_calm = at_height(two_cases.speed, two_cases.hub) < 0.5
    shadows = dict.fromkeys(two_cases.runs, 0)
    for run, (case, weight) in itertools.product(shadows, {"winter": 2 / 7, "spring": 5 / 7}.items()):
        slowing = mean(np.where(is_calm, np.nan, two_cases.slowing[run]), two_cases.weights[case])
        shadows[run] += weight * (slowing >= 0.05) * two_cases.inner
    return [("wind_shadow_weight", {"run": run}, shadow) for run, shadow in shadows.items()]
