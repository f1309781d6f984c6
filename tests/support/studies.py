"""A small study whose every number can be worked out by hand."""

import numpy as np
import yaml
from support.wrf_output import Domain, surface_air, write_farm_run

from wrfpost import run_study

MINUTES = np.arange(0, 390, 30)
FREE = np.array([9, 6, 6, 8, 8, 5, 5, 9, 9, 7, 7, 6, 8], float)  # the first frame never counts
SOUTH = [(j, i) for j in (5, 6) for i in (6, 7, 8)]
NORTH = [(j, i) for j in (13, 14) for i in (6, 7)]
HEAT_FLUX = np.where(np.arange(MINUTES.size) <= 8, -20, 20)  # eight stable frames, then four unstable


def slowing(south=0.0, north=0.0):
    """The wind's deficit in each row of cells."""
    rows = np.zeros(Domain().ny)
    rows[[5, 6]], rows[[13, 14]] = south, north
    return rows


def write_study(folder, **keys):
    study = {
        "runs": {"nofarm": "nofarm", "farms": "farms"},
        "reference": "nofarm",
        "spin_up": 0,
        "edge_cells": 2,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study | keys, sort_keys=False))
    return folder / "study.yaml"


def make_study(folder, *, air=False, **keys):
    """Two farms, whose rows are slowed by 10% and 20%. `air` adds what the atmosphere's analyses need."""
    write_farm_run(folder / "nofarm", MINUTES, FREE, [], 0, fields=surface_air(HEAT_FLUX) if air else {})
    stirred = {"QKE": 0.4 + slowing(0.2, 0.2)[:, None], "T2": 285.5} if air else {}
    write_farm_run(folder / "farms", MINUTES, FREE, SOUTH + NORTH, slowing(0.1, 0.2), fields=stirred)
    return write_study(folder, **keys)


def run(study, out="out", **options):
    return run_study(study, study.parent / out, **{"figures": False, "workers": 1} | options)


def row(table, **keys):
    """The one row with these keys."""
    for key, value in keys.items():
        table = table[table[key] == value]
    assert len(table) == 1
    return table.iloc[0]


def results_text(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}
