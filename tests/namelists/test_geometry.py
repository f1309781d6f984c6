import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from wrfpost.core.errors import WrfpostError
from wrfpost.core.grid import nearest
from wrfpost.core.outline import Outline
from wrfpost.layouts.layout import Farm
from wrfpost.namelists.case.nesting import fit_domains
from wrfpost.namelists.case.settings import DomainChoice
from wrfpost.namelists.geometry import NEST_KEYS, PROJECTIONS, domains_of, header_grid
from wrfpost.namelists.known import releases_with
from wrfpost.namelists.levels import eta_heights, eta_levels, pressure_at
from wrfpost.namelists.releases import Release, find_release, span
from wrfpost.readers.namelist import read_namelist


def header(path):
    with netCDF4.Dataset(path) as file:
        names = ("XLAT_M", "XLONG_M") if "XLAT_M" in file.variables else ("XLAT", "XLONG")
        return {k.upper(): file.getncattr(k) for k in file.ncattrs()}, [file[name][0] for name in names]


def map_keys(attributes):
    keys = {key: [float(attributes[key.upper()])] for key in ("truelat1", "truelat2", "stand_lon", "dx")}
    name = next(name for name, code in PROJECTIONS.items() if code == attributes["MAP_PROJ"])
    centre = {"ref_lat": [float(attributes["CEN_LAT"])], "ref_lon": [float(attributes["CEN_LON"])]}
    return keys | centre | {"map_proj": [name]}


@pytest.mark.parametrize("kind", ["lambert", "mercator", "polarstereo"])
def test_grids_match_geogrid(reference_data, kind):
    attributes, (lat, lon) = header(reference_data / f"public/wrfout/wps/geo_em_d01_{kind}.nc")
    sizes = {"e_we": [lat.shape[1] + 1], "e_sn": [lat.shape[0] + 1]}
    for grid in (domains_of(map_keys(attributes) | sizes, 1).grids()[0], header_grid(attributes)):
        j, i = grid.index(lat, lon)
        np.testing.assert_allclose([j, i], np.indices(lat.shape), atol=0.01)


def test_a_nest_puts_turbines_in_the_cells_that_wrf_chose(reference_data):
    folder = reference_data / "wrf/nested"
    namelist = read_namelist(folder / "namelist.input")
    keys = map_keys(header(next(folder.glob("wrfout_d01*")))[0]) | {k: namelist.values(k) for k in NEST_KEYS}
    j, i = domains_of(keys, 3).grids()[2].index(*np.loadtxt(folder / "windturbines.txt")[:, :2].T)
    chosen = pd.read_csv(folder / "cells-chosen-by-wrf.csv")
    np.testing.assert_array_equal(nearest([j, i]) + 1, chosen[["j", "i"]].T)


@given(
    st.floats(-80, 80),
    st.floats(-180, 180),
    st.floats(0.01, 2),
    st.lists(st.sampled_from([3, 5]), max_size=2),
    st.integers(0, 80),
)
def test_fitted_domains_hold_the_farm_and_its_margin(lat, lon, size, ratios, margin_km):
    box = shapely.box(lon, lat, lon + size, lat + size / 2)
    farm = Farm(Outline("a", box), np.array([lat]), np.array([lon]), np.array([1]))
    domains = fit_domains([farm], DomainChoice(dx=2000, ratios=ratios, margin=f"{margin_km}km"), 10)
    inner = domains.grids()[-1]
    j, i = inner.index(*shapely.get_coordinates(box).T[::-1])
    free = min(j.min() + 0.5, i.min() + 0.5, inner.ny - 0.5 - j.max(), inner.nx - 0.5 - i.max())
    assert inner.dx == 2000 and margin_km / 2 + 10 - 0.01 <= free < margin_km / 2 + 14
    for parent, nest in zip(domains.nests, domains.nests[1:], strict=False):
        cells, rest = divmod(nest.e_we - 1, nest.parent_grid_ratio)
        assert rest == 0 and min(nest.i_parent_start - 1, parent.e_we - nest.i_parent_start - cells) >= 20


def test_the_standard_atmosphere():
    np.testing.assert_allclose(pressure_at([1000, 11_000, 20_000]), [89_875, 22_632, 5474.9], rtol=2e-3)


@pytest.mark.parametrize(("top", "layers", "count"), [(370, 20, 57), (200, 17, 54), (300, 15, None)])
def test_levels_are_fine_across_the_rotor_and_smooth_above(top, layers, count):
    eta = eta_levels(top, layers, 5000, count)
    thickness = np.diff(eta_heights(eta, 5000))
    assert (eta[0], eta[-1], len(eta)) == (1, 0, count or len(eta))
    np.testing.assert_allclose(thickness[:layers], top / layers, atol=0.02)
    growth = thickness[1:] / thickness[:-1]
    assert growth.min() > 0.99 and growth.max() < 1.22 and thickness.max() < 1300


def test_too_few_levels_are_refused_with_the_range_that_works():
    with pytest.raises(WrfpostError, match=r"Give from \d+ to \d+"):
        eta_levels(300, 15, 5000, 20)


def test_releases():
    assert find_release(" OUTPUT FROM WRF V3.9.1.1 MODEL") == Release(3, 9, 1)
    assert span(releases_with("windfarm_tke_factor")) == "WRF 4.2.1 and later"
    assert span(releases_with("windfarm_wake_model")) == "WRF 4.6.0 and later"
    assert releases_with("frames_per_auxhist24") and not releases_with("frames_per_auxhist25")
