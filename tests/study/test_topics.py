"""The machinery of topics: adding one, naming things wrongly, and correcting a formula."""

import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.studies import FREE, make_study, row, run, write_study
from support.wrf_output import FACES, named, surface_air, write_wrfout

import wrfpost
from wrfpost.analysis.means import Mean
from wrfpost.core.tables import LongTable
from wrfpost.core.variables import VARIABLES, Variable
from wrfpost.extraction.fields import FieldSet, Formula
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.readers.wrf.run import scan_run
from wrfpost.readers.wrf.variables import CACHE_FIELDS, FIELDS, FLUXES
from wrfpost.report.page import Chart, Section
from wrfpost.study import analyse, catalogue, plan, topics
from wrfpost.study.figures.maps import mean_map
from wrfpost.study.topic import Results, Topic, mean_maps

CHANGE = Variable("cube_difference", "m3 s-3", "mean of waked minus free cubed speed")


def power_of(exponent, wind_speed):
    return wind_speed[0] ** exponent


class Cubes(Topic):
    """A topic as docs/architecture.md describes one: a field, a column, a map and a paragraph."""

    name = "cubes"
    title = "Cubed speeds"
    optional = True
    tables = {"wakes": ("case", "run", "stability")}  # noqa: RUF012
    figures = {"cubes": mean_map(CHANGE.name, "What the farms do to the cubed speed.")}  # noqa: RUF012
    cubed = Variable("cubed_speed", "m3 s-3", "cubed wind speed")
    exponent = 3
    column = "cube_loss"
    figure = "cubes"

    def needs(self, pair):
        formula = Formula(self.cubed, ("wind_speed",), (100.0,), functools.partial(power_of, self.exponent))
        return [self.in_both_runs(pair, FieldSet.of(formula))]

    @staticmethod
    def terms(fields, run):
        return {CHANGE.name: Mean(fields.waked["cubed_speed"] - fields.free["cubed_speed"], variable=CHANGE)}

    def results(self, means, run):
        table = pd.DataFrame({"stability": ["all"], "cube_loss": [-means[CHANGE.name].min()]})
        return Results({"wakes": table}, mean_maps(means, CHANGE.name))

    def section(self, found):
        text = f"The cubed speed falls by {found.whole('wakes')[self.column]:.1f}."
        return Section("Wakes", [text, Chart(self.figure)])


@pytest.fixture
def study(tmp_path, monkeypatch):
    for module in (topics, plan, analyse, catalogue):
        monkeypatch.setattr(module, "TOPICS", (*module.TOPICS, Cubes))
    return make_study(tmp_path, skip=["uncertainty", "recovery", "section", "rotor"])


def cube_loss(results):
    return row(results.wakes, stability="all")["cube_loss"]


def test_a_class_in_the_list_is_all_that_a_new_topic_takes(study):
    loss = (1 - 0.8**3) * np.mean(FREE[1:] ** 3)
    results = run(study)
    assert cube_loss(results) == pytest.approx(loss, rel=1e-5)
    change = xr.load_dataset(results.out / "fields.nc")[CHANGE.name]
    assert change.attrs["units"] == "m3 s-3" and change.min() == pytest.approx(-loss, rel=1e-5)
    assert f"The cubed speed falls by {loss:.1f}." in (results.out / "report.html").read_text()
    assert "cube_loss" not in run(write_study(study.parent, skip=["cubes"])).wakes


def test_a_new_topic_s_figure_is_in_the_report_and_can_be_drawn_again(study):
    results = run(write_study(study.parent, figures=["cubes"]), figures=True)
    assert "What the farms do to the cubed speed." in (results.out / "report.html").read_text()
    assert (results.out / "figures/cubes.png").is_file()
    assert "cubes" in wrfpost.open_results(results.out).figures


def test_a_misspelt_figure_raises(study, monkeypatch):
    monkeypatch.setattr(Cubes, "figure", "cube")
    with pytest.raises(KeyError, match="cube"):
        run(study)


def test_a_misspelt_column_raises(study, monkeypatch):
    monkeypatch.setattr(Cubes, "column", "cube_los")
    with pytest.raises(KeyError, match="cube_los"):
        run(study)


def test_a_misspelt_table_raises(study, monkeypatch):
    monkeypatch.setattr(Cubes, "section", lambda self, found: found.rows("wake"))
    with pytest.raises(KeyError, match="wake"):
        run(study)


def test_a_corrected_formula_is_not_served_from_the_cache(study, monkeypatch):
    wrong = cube_loss(run(study))
    monkeypatch.setattr(Cubes, "exponent", 1)
    assert cube_loss(run(study)) == wrong
    monkeypatch.setattr(Cubes, "cubed", dataclasses.replace(Cubes.cubed, revision=2))
    assert cube_loss(run(study)) == pytest.approx(0.2 * FREE[1:].mean(), rel=1e-5)


def test_the_public_mean_wake_gives_the_study_s_maps(tmp_path):
    maps = xr.load_dataset(run(make_study(tmp_path)).out / "fields.nc").squeeze()
    waked, free = (
        wrfpost.open_wrfout(tmp_path / name, 100)["wind_speed"].squeeze()[1:] for name in ("farms", "nofarm")
    )
    found = wrfpost.mean_wake(waked, free)
    for name in ("velocity_deficit", "speed_difference", "wake_probability"):
        np.testing.assert_allclose(found[name], maps[name], rtol=1e-6, err_msg=name)


# The revision of each field's formula, and its mean in the frame below. Kept caches hold these values.
# If one has to change, raise its revision in core/variables.py, and only then change it here.
PINNED = {
    "wind_speed": (1, 8.5687),
    "wind_direction": (1, 267.64),
    "tke": (1, 0.50095),
    "mixing_ratio": (1, 1.0019),
    "upward_wind": (1, 1.001),
    "potential_temperature": (1, 301.0),
    "wind_speed_10m": (1, 5.3852),
    "wind_direction_10m": (1, 310.0),
    "power": (1, 99832.0),
    "pblh": (1, 500.0),
    "inverse_obukhov_length": (1, -0.012594),
    "jet_core_height": (1, 121.73),
    "jet_core_speed": (1, 9.4813),
    "jet_falloff": (1, 0.73685),
    "jet_shear": (1, 0.01174),
    "level_wind_speed": (1, 8.5667),
    "level_wind_direction": (1, 267.6),
    "level_tke": (1, 0.5002),
    "level_mixing_ratio": (1, 1.0004),
    "level_upward_wind": (1, 1.0006),
    "level_potential_temperature": (1, 301.0),
    "level_height": (1, 82.5),
    "layer_sum_speed": (1, 8.5999),
    "peak_wind_speed": (1, 9.8112),
    "peak_tke": (1, 0.65),
    "total_power": (1, 47919000.0),
}


def test_no_formula_changes_without_its_revision(tmp_path):
    wavy = 1 + 0.3 * np.sin(np.arange((len(FACES) - 1) * 21 * 25).reshape(-1, 21, 25) ** 1.1)
    air = surface_air([25]) | {
        "QFX": 3e-5,
        "Q2": 0.006,
        "U10": 5.0,
        "V10": -2.0,
        "POWER": 1e5 * wavy[0, 1:, 1:],
    }
    air |= dict.fromkeys(("QKE", "T", "QVAPOR"), wavy[:, 1:, 1:])
    air["W"] = np.pad(wavy[:, 1:, 1:], [(0, 1), (0, 0), (0, 0)])
    assert set(FLUXES) <= set(air)
    write_wrfout(
        named(tmp_path, 10), [10], u=8 * wavy[:, 1:], v=3 * wavy[::-1, :, 1:], terrain=20.0, fields=air
    )
    found = scan_run(tmp_path)
    names = (*FIELDS, *CACHE_FIELDS)
    for frame in FrameSource.of(found).frames(found.frames([0])):
        values = FieldSet(names, (123.0,), levels=4, diameters=(150.0,)).take(frame)
    assert set(PINNED) == set(names)
    for name, (revision, mean) in PINNED.items():
        assert VARIABLES[name].revision == revision, name
        assert np.mean(values[name], dtype=float) == pytest.approx(mean, rel=1e-4), name


def test_no_topic_or_figure_gathers_a_long_table_in_memory(tmp_path):
    results = wrfpost.run_study(make_study(tmp_path, figures=["power", "extent"]), tmp_path / "out")
    assert (results.out / "figures/power.png").is_file()
    assert all(isinstance(results.tables.held[name], LongTable) for name in ("sites", "power", "wake_series"))
