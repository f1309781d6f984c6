"""EWP's Fortran for one column, compiled by gfortran, against NumPy and closed forms."""

import os
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from wrfpost.core.schemes import EWP
from wrfpost.core.turbine import Turbine
from wrfpost.patching.edits import FORTRAN

HUB = 150.0
RADIUS = 120.0
DX = 2000.0
DY = 2500.0
TURBINE = Turbine(
    "test", HUB, 2 * RADIUS, 15, [3, 8, 11, 25], [0.8, 0.8, 0.7, 0.1], [100, 6000, 15000, 15000], 0.05
)
STRICT = "-std=f2008 -Wall -Werror -fcheck=bounds -finit-real=snan -ffpe-trap=invalid,zero,overflow"


@dataclass
class Column:
    dz: np.ndarray = field(default_factory=lambda: np.full(400, 10.0))
    u: np.ndarray | float = 8.0
    v: np.ndarray | float = 0.0
    diffusivity: np.ndarray | float = 0.0
    width: float = 1.7
    keep_thrust: bool = False
    turbines: int = 1

    @property
    def heights(self):
        return np.cumsum(self.dz) - self.dz / 2


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Give a column to the Fortran, and return the power in W and the two tendencies."""
    if not shutil.which("gfortran") and not os.environ.get("WRFPOST_NEEDS_FORTRAN"):
        pytest.skip("needs gfortran")
    folder = tmp_path_factory.mktemp("fortran")
    sources = [FORTRAN / "module_wrfpost_ewp_column.F", Path(__file__).with_name("column_driver.f90")]
    subprocess.run(
        ["gfortran", "-ffree-form", *STRICT.split(), *sources, "-o", "ewp"], cwd=folder, check=True
    )

    def call(column):
        layers = column.dz.size
        profiles = [
            np.broadcast_to(each, layers) for each in (column.dz, column.u, column.v, column.diffusivity)
        ]
        records = [
            [TURBINE.speed.size, layers, column.turbines],
            [HUB, RADIUS, TURBINE.standing_thrust_coefficient],
            [*TURBINE.speed, *TURBINE.thrust_coefficient, *(1000 * TURBINE.power_kw)],
            [column.width, column.keep_thrust, DX, DY],
            np.concatenate(profiles),
        ]
        text = "\n".join(" ".join(map(str, record)) for record in records) + "\n"
        done = subprocess.run([folder / "ewp"], input=text, capture_output=True, text=True, check=True)
        numbers = np.array(done.stdout.split(), dtype=float)
        return numbers[0], numbers[1 : layers + 1], numbers[layers + 1 :]

    return call


def thrust(speed):
    return 0.5 * TURBINE.thrust(speed) * np.pi * RADIUS**2 * speed**2


def applied_thrust(column, du):
    return -np.sum(du * column.dz) * DX * DY


@pytest.mark.parametrize("dz", [np.full(400, 10.0), np.geomspace(20, 900, 14)], ids=["fine", "coarse"])
def test_the_drag_sums_to_the_thrust_above_the_surface(run, dz):
    column = Column(dz=dz)
    share = applied_thrust(column, run(column)[1]) / thrust(8.0)
    assert share == pytest.approx(norm.cdf(HUB / (1.7 * RADIUS)), rel=1e-5)
    assert round(100 * (1 - share)) == 23


def test_all_of_the_thrust_can_be_kept(run):
    column = Column(keep_thrust=True, diffusivity=50.0)
    assert applied_thrust(column, run(column)[1]) == pytest.approx(thrust(8.0), rel=1e-5)


@pytest.mark.parametrize("width", [1.7, 1.0])
def test_without_diffusion_the_wake_keeps_its_initial_width(run, width):
    column = Column(width=width)
    du = run(column)[1]
    near = column.heights < 400
    curvature, slope, _ = np.polyfit(column.heights[near], np.log(-du[near]), 2)
    assert np.sqrt(-0.5 / curvature) == pytest.approx(width * RADIUS, rel=5e-4)
    assert -slope / (2 * curvature) == pytest.approx(HUB, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_against_the_published_equation(run, seed):
    random = np.random.default_rng(seed)
    column = Column(dz=random.uniform(2, 6, 200), turbines=seed % 3 + 1)
    z = column.heights
    speed = random.uniform(4, 20) * (z / HUB) ** random.uniform(0, 0.4)
    angle = random.uniform(0, 2 * np.pi) + z / 500
    column.u = speed * np.cos(angle)
    column.v = speed * np.sin(angle)
    gradient = random.uniform(0, 2)
    column.diffusivity = gradient * (z - column.dz / 2)

    hub_speed = np.interp(HUB, z, speed)
    growth = 2 * gradient * HUB / hub_speed
    width = quad(lambda x: np.sqrt((1.7 * RADIUS) ** 2 + growth * x), 0, DX / 2)[0] / (DX / 2)
    peak = np.sqrt(np.pi / 8) * TURBINE.thrust(hub_speed) * RADIUS**2 * hub_speed**2 / (DX * DY * width)
    deceleration = column.turbines * peak * np.exp(-((z - HUB) ** 2) / (2 * width**2))

    power, du, dv = run(column)
    np.testing.assert_allclose(du, -deceleration * np.cos(angle), atol=3e-4 * peak)
    np.testing.assert_allclose(dv, -deceleration * np.sin(angle), atol=3e-4 * peak)
    assert power == pytest.approx(column.turbines * 1000 * TURBINE.power(hub_speed, EWP.curve_rule), rel=1e-5)


def test_calm_air_feels_nothing(run):
    power, du, dv = run(Column(u=0.0, diffusivity=10.0))
    assert power == 0
    assert not du.any()
    assert not dv.any()


def test_a_calm_layer_feels_nothing(run):
    column = Column()
    column.u = np.where(column.heights < 20, 0.0, 8.0)
    du = run(column)[1]
    assert list(du[:3] < 0) == [False, False, True]


@pytest.mark.parametrize(("speed", "coefficient"), [(1.0, 0.05), (3.0, 0.05), (25.0, 0.1), (40.0, 0.1)])
def test_a_stopped_rotor_makes_drag_and_no_power(run, speed, coefficient):
    column = Column(u=speed, keep_thrust=True)
    power, du, _ = run(column)
    assert power == 0
    assert applied_thrust(column, du) == pytest.approx(
        coefficient * np.pi * (RADIUS * speed) ** 2 / 2, rel=1e-5
    )


def test_a_hub_below_the_lowest_level_takes_that_levels_wind(run):
    power, _, _ = run(Column(dz=np.full(2, 400.0), u=np.array([8.0, 20.0])))
    assert power == pytest.approx(6e6)
