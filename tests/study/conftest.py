"""The analytic studies whose every number is checked. Each is run once.

No frame lies on a full hour, so that it has the same hour and month whichever end of its step is taken.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from support.analytic_study import LARGE, SMALL, AnalyticStudy, Farm, Run, at_height, direction_of, weather
from support.wrf_output import Domain

UTC = "%Y-%m-%dT%H:%M:%SZ"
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


def half_year(start, count, *, seed, direction, depth):
    """A frame every 13 hours, of random weather that remembers the frame before.

    The quintiles of speed, PBLH and TKE form a Latin square, so that few frames fill 25 classes.
    """
    random = np.random.default_rng(seed)
    wind, mixing, turn = signal.lfilter([1], [1, -0.6], random.normal(size=(3, count)))
    wind = (stats.rankdata(wind) - 0.5) / count
    mixing = (pd.Series(mixing).groupby((5 * wind) // 1).rank().to_numpy() - 0.5) / (count / 5)
    stirring = ((5 * wind) // 1 + 2 * ((5 * mixing) // 1)) % 5 + random.uniform(0.3, 0.7, count)
    return weather(
        start,
        13 * 60,
        count,
        speed=6 + 5 * wind,
        direction=direction + 4 * turn,
        tke=0.2 + 0.2 * stirring,
        pblh=300 + 700 * mixing,
        depth=depth * (1 - 0.4 * wind - 0.3 * mixing),
        decay=2.5,
    )


@pytest.fixture(scope="session")
def year(tmp_path_factory):
    """Enough frames for intervals, running means, an emulator and the cycles of demand, on a small grid."""
    folder = tmp_path_factory.mktemp("year")
    farms = {
        "Alpha": Farm((4, 2), (1, 0), LARGE, 0.7),
        "Bravo": Farm((4, 6), (1, 0), LARGE, 1.0, doubled=True),
    }
    runs = {"bravo": Run(("Bravo",)), "both": Run(("Alpha", "Bravo"))}
    cases = {
        "first": (1, half_year("2021-01-01 00:30", 375, seed=1, direction=288, depth=0.3)),
        "second": (3, half_year("2021-07-24 00:30", 300, seed=2, direction=268, depth=0.26)),
    }
    settings = {
        "edge_cells": 1,
        "splits": [{"farm": "Bravo", "alone": "bravo", "together": "both"}],
        "thresholds": {"confidence": 0.8},
        "skip": ["jet_maps", "section", "surface", "tke"],
        "demand": "demand.csv",
    }
    hours = pd.date_range("2021-01-01", periods=9000, freq="h")
    study = AnalyticStudy(folder, Domain(nx=16, ny=9, dx=1500.0), farms, runs, cases, settings)
    study.demand = pd.Series(7 + 3 * np.sin(hours.hour / 4) + 2 * np.cos(hours.month / 2), hours)
    study.demand.rename("demand_mw").to_csv(folder / "demand.csv", index_label="time", date_format=UTC)
    return study.run()


def write_wind(path, table):
    table.to_csv(path, index_label="time", date_format=UTC)


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """One period beside a long series and two masts, which read too high and have a few bad values."""
    folder = tmp_path_factory.mktemp("measured")
    runs = {name: RUNS[name] for name in ("bravo", "buildout")}
    settings = {"edge_cells": 2, "skip": ["jet_maps", "section", "surface", "tke", "uncertainty"]}
    settings |= {"long_term": "climate.csv", "sectors": 8, "speed_bin_ms": 2, "observations": {}}
    frames = pd.concat([WINTER.query("speed > 3")] * 2, ignore_index=True)
    frames["time"] = pd.date_range("2020-02-29 15:10", periods=len(frames), freq="20min")
    frames["direction"] = np.resize([262, 274, 251, 283, 228, 355, 9], len(frames))
    study = AnalyticStudy(
        folder, Domain(nx=30, ny=27, dx=1500.0), FARMS, runs, {"all": (1, frames)}, settings
    )
    random = np.random.default_rng(4)

    study.masts = {"north": (21, 25), "south": (3, 6)}
    study.observed = {}
    for site, cell in study.masts.items():
        columns = {}
        for height in (80, 180):
            speed = at_height(study.speed[..., *cell], height)
            direction = direction_of(at_height(study.wind[..., *cell], height))
            columns[f"wind_speed_{height}m"] = 1.06 * speed + random.uniform(-0.9, 0.9, speed.size)
            columns[f"wind_direction_{height}m"] = (direction + random.normal(7, 6, speed.size)) % 360
        table = pd.DataFrame(columns, frames["time"]).round(3)
        table.iloc[[5, 20, 21, 30, 31, 44], 0] = [-2, 61, 55, np.nan, np.nan, np.nan]
        write_wind(folder / f"{site}.csv", table)
        study.observed[site] = table
        lat, lon = study.domain.lat_lon(cell[0] + 0.2, cell[1] - 0.3)
        settings["observations"][site] = {"path": f"{site}.csv", "lat": float(lat), "lon": float(lon)}

    # A fiftieth of the climate is faster than any frame, and some of it comes from the south-east.
    speeds = np.r_[random.uniform(4.1, 13.9, 490), np.full(10, 22.5)]
    directions = random.choice([265, 280, 230, 2, 140], 500)
    hours = pd.date_range("2011-01-01", periods=500, freq="h")
    study.climate = pd.DataFrame({"wind_speed_110m": speeds, "wind_direction_110m": directions}, hours)
    write_wind(folder / "climate.csv", study.climate)
    return study.run()


@pytest.fixture(scope="session")
def engineered(tmp_path_factory):
    """The two cases again, with PyWake beside them."""
    pytest.importorskip("py_wake")
    runs = {name: RUNS[name] for name in ("bravo", "buildout")}
    settings = {
        "edge_cells": 2,
        "splits": SETTINGS["splits"][:1],
        "engineering_models": ["bastankhah"],
        "skip": ["jet_maps", "section", "surface", "tke", "uncertainty"],
    }
    cases = {"winter": (2, WINTER), "spring": (5, SPRING)}
    folder = tmp_path_factory.mktemp("engineered")
    return AnalyticStudy(folder, Domain(nx=30, ny=27, dx=700.0), FARMS, runs, cases, settings).run()
