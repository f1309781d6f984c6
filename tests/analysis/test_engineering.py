import numpy as np
import pytest

from wrfpost import WrfpostError, load_turbine
from wrfpost.analysis.engineering import pywake
from wrfpost.analysis.engineering.power import engineering_power
from wrfpost.core.ground import Ground

pytest.importorskip("py_wake")

LARGE, SMALL = load_turbine("iea-15mw"), load_turbine("rosencrans-12mw")
X, Y = (axis.ravel() for axis in np.meshgrid([-1200.0, 0, 1200], [-1200.0, 0, 1200]))
FARM = (*Ground(55, 3).inverse(X, Y), [LARGE] * 6 + [SMALL] * 3, ["south"] * 6 + ["north"] * 3)


def winds(count):
    random = np.random.default_rng(1)
    return 11 * random.weibull(2.2, count), 360 * random.random(count)


@pytest.mark.parametrize("model", ["bastankhah", "turbopark"])
@pytest.mark.parametrize(("binned", "rule"), [(False, "linear"), (True, "fitch")])
def test_a_single_turbine_has_efficiency_one(model, binned, rule):
    speed = np.array([0, 2.9, 3.0, 3.2, 7.77, 10.6, 23.5, 26, 45])
    power = engineering_power(
        [55], [3], [LARGE], ["a"], speed, 40 * speed, height=100, model=model, binned=binned, rule=rule
    )
    assert (power["net_mw"] == power["gross_mw"]).all()
    assert power["gross_mw"].to_numpy()[:, 0] == pytest.approx(LARGE.power(speed * 1.5**0.14, rule) / 1000)


@pytest.mark.parametrize("model", ["bastankhah", "turbopark"])
def test_a_small_farm_matches_pywake_called_directly(model):
    from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.site import UniformSite
    from py_wake.site.shear import PowerShear
    from py_wake.wind_turbines import WindTurbine, WindTurbines
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    kinds = WindTurbines.from_WindTurbine_lst(
        [
            WindTurbine(
                t.name,
                t.rotor_diameter,
                t.hub_height,
                PowerCtTabular(t.speed, t.power_kw, "kW", t.thrust_coefficient),
            )
            for t in (LARGE, SMALL)
        ]
    )
    site = UniformSite(ti=0.1, shear=PowerShear(120, 0.14))
    direct = (
        Nygaard_2022(site, kinds)
        if model == "turbopark"
        else Bastankhah_PorteAgel_2014(site, kinds, k=0.0324555)
    )
    speed, direction = np.linspace(8, 15, 30), np.linspace(0, 350, 30)
    expected = direct(X, Y, type=[0] * 6 + [1] * 3, ws=speed, wd=direction, time=True).Power.to_numpy() / 1e6
    power = engineering_power(*FARM, speed, direction, height=120, model=model)
    assert power["net_mw"].sel(farm="north").to_numpy() == pytest.approx(expected[6:].sum(axis=0), rel=1e-5)
    assert power["turbine_net_mw"].to_numpy() == pytest.approx(expected.mean(axis=1), rel=1e-5)
    assert power["net_mw"].sum() < 0.98 * power["gross_mw"].sum()


def test_the_downwind_turbine_meets_bastankhahs_closed_form():
    lat, lon = Ground(55, 3).inverse([-840, 840], [0, 0])
    power = engineering_power(lat, lon, [LARGE] * 2, ["west", "east"], [9.0], [270.0], height=150)["net_mw"][
        0
    ]
    root = np.sqrt(1 - 0.804)
    width = 0.0324555 * 7 + 0.2 * np.sqrt((1 + root) / (2 * root))
    waked = 9 * np.sqrt(1 - 0.804 / (8 * width**2))
    assert power.to_numpy() == pytest.approx(LARGE.power([9, waked], "linear") / 1000, rel=1e-5)


def test_binning_a_long_series_keeps_the_mean():
    binned = engineering_power(*FARM, *winds(3000), height=150)
    direct = engineering_power(*FARM, *winds(3000), height=150, binned=False)
    assert binned.attrs["binned"]
    assert binned["turbine_net_mw"].to_numpy() == pytest.approx(
        direct["turbine_net_mw"].to_numpy(), rel=0.002
    )
    assert float(binned["turbine_net_mw"].sum()) == pytest.approx(float(binned["net_mw"].sum("farm").mean()))
    assert float(np.abs(binned["net_mw"] - direct["net_mw"]).mean()) < 0.005 * float(direct["net_mw"].mean())


@pytest.mark.parametrize("binned", [False, True])
def test_little_memory_gives_the_same_answer(monkeypatch, binned):
    speed, direction = np.array([5, 9, 13, 20.0]), np.array([359.0, 1, 90, 91])
    whole = engineering_power(*FARM, speed, direction, height=150, binned=binned)
    monkeypatch.setattr(pywake, "_BYTES_PER_CALL", 50_000 if binned else 1)
    pieces = engineering_power(*FARM, speed, direction, height=150, binned=binned)
    assert pieces["net_mw"].to_numpy() == pytest.approx(whole["net_mw"].to_numpy())


def test_missing_wind_is_missing_power_and_no_part_of_a_mean():
    power = engineering_power(*FARM, [9, np.nan, 9], [270, 270, np.nan], height=150)
    assert np.isnan(power["net_mw"][1:]).all() and np.isnan(power["gross_mw"][1:]).all()
    assert float(power["turbine_net_mw"].sum()) == pytest.approx(float(power["net_mw"][0].sum()))


def test_the_flow_map_has_its_wake_downwind():
    array = pywake.WakeArray(np.zeros(1), np.zeros(1), [LARGE], 150, pywake.WakeModel())
    flow = array.flow_map(270, 9, np.array([-1680.0, 0.0, 1680]), np.array([0.0, 5000]))
    assert flow[0, 2] < 8
    assert [flow[0, 0], *flow[1]] == pytest.approx([9] * 4)


def test_an_unknown_model_is_refused():
    with pytest.raises(WrfpostError, match="Did you mean 'turbopark'"):
        engineering_power(*FARM, [9], [270], height=150, model="turbo park")
