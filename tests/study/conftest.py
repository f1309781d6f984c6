"""The analytic studies whose every number is checked. Each is run once.

No frame lies on a full hour, so that it has the same hour and month whichever end of its step is taken.
"""

import pytest
from support.analytic_study import LARGE, SMALL, AnalyticStudy, Farm, Run, weather
from support.wrf_output import Domain

FARMS = {
    "Alpha": Farm((9, 9), (1, 2), LARGE, 0.9),
    "Bravo": Farm((12, 17), (2, 1), LARGE, 1.0, doubled=True),
    "Charlie": Farm((20, 11), (1, 1), SMALL, 0.7),
}
RUNS = {
    "bravo": Run(("Bravo",)),
    "south": Run(("Alpha", "Bravo")),
    "east": Run(("Bravo", "Charlie")),
    "buildout": Run(("Alpha", "Bravo", "Charlie")),
    "weaker": Run(("Alpha", "Bravo", "Charlie"), strength=0.7, rule="linear"),
}
SETTINGS = {
    "edge_cells": 2,
    "clusters": {"South": {"farms": ["Alpha", "Bravo"]}, "East": {"farms": ["Bravo", "Charlie"]}},
    "splits": [
        {"farm": "Bravo", "alone": "bravo", "together": "buildout"},
        {"farm": "South", "alone": "south", "together": "buildout"},
        {"farm": "East", "alone": "east", "together": "buildout"},
    ],
    "sites": {"mast": {"i": 25, "j": 7}, "buoy": {"i": 6, "j": 16}},
    "deep_array_cells": 5,
}
# The lists differ in length, so that they meet in ever new ways. The wind is once calm, and once so light
# that only the front turbines turn.
WINTER = weather(
    "2020-02-29 19:30",
    20,
    31,
    speed=[8.3, 9.1, 6.2, 11.7, 7.4, 3.3, 3.6, 3.4, 10.2, 13.6, 5.5, 8.8, 9.6, 0.3, 7.1, 12.4, 6.7],
    direction=[262, 274, 251, 283, 228, 268, 352, 259, 8, 277, 243],
    shear=[0.12, 0.36, 0.2, -0.06, 0.08],
    veer=[0.14, 0.05, -0.04, 0.2],
    jet=[0, 6, 8, 0, 7, 0, 0, 0, 5, 9, 0, 6, 4, 0, 7, 0, 3],
    jet_height=[150, 100, 210, 280, 150, 210],
    heat_flux=[-22, -35, -14, -3, -28, 18, -19],
    lapse=[0.009, 0.004, -0.003, 0.00002, 0.015, -0.001],
    tke=[0.12, 0.3, 0.55, 0.2, 0.8],
    pblh=[220, 340, 610, 180, 450, 900, 270],
    depth=[0.24, 0.3, 0.17, 0.21],
    decay=[7, 10, 5],
)
SPRING = weather(
    "2020-03-31 21:10",
    20,
    20,
    speed=[10.6, 7.7, 5.1, 9.3, 14.2, 6.4, 8.1, 4.2, 11.3],
    direction=[331, 355, 12, 318, 96, 341, 163],
    shear=[0.05, -0.04, 0.1, 0.33],
    veer=[0.02, -0.06, 0.09],
    jet=[0, 0, 7, 0, 0, 6, 0],
    jet_height=[210, 100, 150],
    heat_flux=[45, 80, 1, 30, -20, 55],
    lapse=[-0.004, -0.00001, 0.003, -0.008, -0.002],
    tke=[0.9, 1.4, 0.6],
    pblh=[950, 1200, 700, 820],
    depth=[0.19, 0.14, 0.22],
    decay=[2.5, 2, 3, 1.5],
)


def turning_study(folder, cases, **settings):
    """Three farms of two kinds, in wind from many sides, on a grid that is turned 18° from north."""
    domain = Domain(nx=30, ny=27, dx=1500.0)
    return AnalyticStudy(folder, domain, FARMS, RUNS, cases, SETTINGS | settings, noise=0.004)


@pytest.fixture(scope="session")
def two_cases(tmp_path_factory):
    """The shorter case is the heavier, and the weights do not sum to one. Thresholds are the defaults."""
    cases = {"winter": (2, WINTER), "spring": (5, SPRING)}
    return turning_study(tmp_path_factory.mktemp("two_cases"), cases).run()


@pytest.fixture(scope="session")
def one_period(tmp_path_factory):
    """No cases, and no setting at its default."""
    thresholds = {
        "deficit": 0.07,
        "difference_ms": 0.3,
        "added_tke_m2s2": 0.02,
        "calm_ms": 3.4,
        "significance": 0.05,
    }
    study = turning_study(
        tmp_path_factory.mktemp("one_period"),
        {"all": (1, WINTER)},
        hub_height=130,
        edge_cells=3,
        thresholds=thresholds,
        effective_samples=False,
        stability={"site": "mast"},
        jets={"top_m": 300, "falloff_ms": 1.5},
        sectors=8,
        speed_bin_ms=2,
    )
    return study.run()


@pytest.fixture(scope="session", params=["two_cases", "one_period"])
def turning(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def steady(tmp_path_factory):
    """Two farms that never wake each other. Each case blows one way: along a row, a column, or aslant.

    Stable air has long wakes. In the case "aslant" they leave the domain.
    """
    farms = {"Alpha": Farm((11, 10), (1, 2), LARGE, 1.0), "Bravo": Farm((22, 22), (1, 1), LARGE, 0.6)}
    air = {"speed": [7, 9, 8, 10], "heat_flux": [-30, 40], "depth": 0.25}
    cases = {
        "west": (1, weather("2020-05-31 23:10", 20, 8, direction=287, decay=[6, 2], **air)),
        "north": (2, weather("2020-07-01 06:10", 20, 4, direction=17, decay=[3, 1.5], **air)),
        "aslant": (3, weather("2020-11-01 06:10", 20, 4, direction=154, decay=[30, 2], **air)),
    }
    runs = {"farms": Run(("Alpha", "Bravo"))}
    domain = Domain(nx=36, ny=32, dx=1500.0)
    return AnalyticStudy(
        tmp_path_factory.mktemp("steady"), domain, farms, runs, cases, {"edge_cells": 2}
    ).run()
