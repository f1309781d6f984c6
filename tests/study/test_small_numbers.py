"""Results that each need a small study of their own."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support.analytic_study import LARGE, AnalyticStudy, Farm, Run, weather
from support.study_checks import checks_table
from support.wrf_output import Domain

from wrfpost import run_study


@pytest.fixture(scope="module")
def in_line(tmp_path_factory):
    """Alpha's one long row points at Bravo's lowest row. Each case blows along the rows of the grid.

    In the case "west", the reference has a NaN in its last frame, and the farms' run ends two frames early.
    """
    farms = {"Alpha": Farm((6, 4), (0, 2), LARGE, 1.0), "Bravo": Farm((8, 22), (2, 0), LARGE, 1.0)}
    cases = {
        "west": (1, weather("2020-03-01 00:10", 20, 9, direction=286.5)),
        "east": (1, weather("2020-03-02 00:10", 20, 5, direction=106.5)),
    }
    settings = {"edge_cells": 1, "skip": ["jet_maps", "section", "surface", "tke", "uncertainty"]}
    runs = {"farms": Run(("Alpha", "Bravo"))}
    study = AnalyticStudy(tmp_path_factory.mktemp("line"), Domain(26, 14), farms, runs, cases, settings)
    path = study.write()
    with netCDF4.Dataset(next(study.folder.glob("west/nofarm/wrfout*")), "a") as file:
        file["U"][-1] = np.nan
    farms_file = next(study.folder.glob("west/farms/wrfout*"))
    whole = xr.load_dataset(farms_file, decode_cf=False)
    whole.isel(Time=slice(-2)).to_netcdf(farms_file)
    run_study(path, study.out, figures=False, workers=1, skip_damaged=True)
    return study


@checks_table("frames", keys="case run", values="frames in_spin_up damaged not_shared used")
def test_every_frame_is_accounted_for(in_line):
    counts = {
        ("west", "nofarm"): (12, 3, 1, 1, 7),
        ("west", "farms"): (10, 3, 0, 0, 7),
        ("east", "nofarm"): (8, 3, 0, 0, 5),
        ("east", "farms"): (8, 3, 0, 0, 5),
    }
    columns = ["case", "run", "frames", "in_spin_up", "damaged", "not_shared", "used"]
    return [dict(zip(columns, key + row, strict=True)) for key, row in counts.items()]


@checks_table("free_wind", keys="case farm", values="upwind_farm downwind_percent", only="farm != 'all'")
def test_the_farm_upwind_is_found_along_the_turned_grid(in_line):
    """Two of Bravo's five turbines lie within a cell of Alpha's row."""
    return [
        {"case": "west", "farm": "Alpha"},
        {"case": "west", "farm": "Bravo", "upwind_farm": "Alpha", "downwind_percent": 40},
        {"case": "east", "farm": "Alpha", "upwind_farm": "Bravo", "downwind_percent": 100},
        {"case": "east", "farm": "Bravo"},
        {"case": "all", "farm": "Alpha"},  # The mean of the two winds never blew.
        {"case": "all", "farm": "Bravo"},
    ]
