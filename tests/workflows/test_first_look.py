"""`inspect` and `init`."""

import shutil

import pytest
from support.studies import make_study, row, run
from support.wrf_output import named

from wrfpost import WrfpostError, init_study, inspect_run
from wrfpost.core.config import read_settings
from wrfpost.workflows.demo import SAMPLE
from wrfpost.workflows.study.settings import Study


def test_inspect_tells_of_gaps_damage_and_what_is_lacking(tmp_path, cli):
    make_study(tmp_path)
    path = named(tmp_path / "farms", 180)
    path.write_bytes(path.read_bytes()[:5000])
    text = cli("inspect", tmp_path / "farms").out
    for words in (
        "Domain 1, WRF 4.4",
        "7, every 30min",
        "2020-03-01 02:30 to 2020-03-01 06:00",
        "24 × 20 cells of 2 km, Lambert",
        "10 in windturbines.txt, 40 MW",
        "is cut off",
        "Added TKE: needs QKE",
    ):
        assert words in text
    with pytest.raises(WrfpostError, match="Inspect one of"):
        inspect_run(tmp_path)


def test_init_finds_cases_runs_and_the_reference(tmp_path):
    study = read_settings(Study, init_study(SAMPLE, tmp_path / "study.yaml"))
    assert (set(study.cases), set(study.runs), study.reference) == (
        {"sw_stable", "nw_unstable"},
        {"nofarm", "bravo", "buildout"},
        "nofarm",
    )
    assert (tmp_path / study.farms).samefile(SAMPLE / "farms.geojson")
    with pytest.raises(WrfpostError, match="exists already"):
        init_study(SAMPLE, tmp_path / "study.yaml")


def test_what_init_writes_runs_whatever_the_folders_are_called(tmp_path):
    make_study(tmp_path).unlink()
    (tmp_path / "farms").rename(tmp_path / "a: 'b' #1")
    assert row(run(init_study(tmp_path)).losses, run="a: 'b' #1", farm="Farm 2")[
        "loss_percent"
    ] == pytest.approx(27.1, abs=1e-4)
    shutil.rmtree(tmp_path / "nofarm")
    with pytest.raises(WrfpostError, match="runs with and without turbines"):
        init_study(tmp_path, overwrite=True)


def test_init_joins_the_folders_of_restarts(tmp_path):
    make_study(tmp_path).unlink()
    for name in ("nofarm", "farms"):
        files = list((tmp_path / name).iterdir())
        for segment, minutes in (("first", [0]), ("second", [180, 360])):
            (folder := tmp_path / name / segment).mkdir()
            for path in files:
                if not path.name.startswith("wrfout"):
                    shutil.copy(path, folder)
                elif path in [named(tmp_path / name, minute) for minute in minutes]:
                    path.rename(folder / path.name)
    study = read_settings(Study, init_study(tmp_path))
    assert {name: str(spec.path) for name, spec in study.runs.items()} == {
        "farms": "farms/*",
        "nofarm": "nofarm/*",
    }
    assert not study.cases


def test_init_on_real_nests(reference_data, tmp_path):
    study = read_settings(Study, init_study(reference_data / "wrf/nested", tmp_path / "study.yaml"))
    assert {name: spec.domain for name, spec in study.runs.items()} == {
        "d02": 2,
        "d03": 3,
    } and study.reference == "d02"
