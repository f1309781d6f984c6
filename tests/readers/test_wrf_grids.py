"""Every projection reproduces the file's own coordinates."""

import numpy as np
import pytest
import xarray as xr
from support.wrf_output import LAMBERT, Domain, named, write_wrfout

from wrfpost import WrfpostError, extract, open_wrfout
from wrfpost.core.outline import WGS84
from wrfpost.readers.netcdf import open_store
from wrfpost.readers.wrf.geography import read_geography
from wrfpost.readers.wrf.header import Contents
from wrfpost.readers.wrf.run import scan_run

GRIDS = {
    "Lambert, far from its meridian": ((54, 5), LAMBERT),
    "Lambert, tangent, southern": (
        (-38, 146),
        {"MAP_PROJ": 1, "TRUELAT1": -35.0, "TRUELAT2": -35.0, "STAND_LON": 135.0},
    ),
    "polar, northern": ((71, 20), {"MAP_PROJ": 2, "TRUELAT1": 60.0, "STAND_LON": -40.0}),
    "polar, southern": ((-68, 100), {"MAP_PROJ": 2, "TRUELAT1": -71.0, "STAND_LON": 30.0}),
    "Mercator, over the date line": ((-17, 179.5), {"MAP_PROJ": 3, "TRUELAT1": -15.0, "STAND_LON": 0.0}),
    "latitude-longitude": ((55, 3), {"MAP_PROJ": 6, "POLE_LAT": 90.0, "POLE_LON": 0.0, "STAND_LON": 0.0}),
    "rotated pole": ((4, -9), {"MAP_PROJ": 6, "POLE_LAT": 38.0, "POLE_LON": 180.0, "STAND_LON": -10.0}),
}


@pytest.fixture(params=GRIDS)
def domain(request):
    return Domain(dx=9000.0, corner=GRIDS[request.param][0], attrs=GRIDS[request.param][1])


def test_coordinates_cells_areas_and_north(domain, tmp_path):
    grid = scan_run(write_wrfout(named(tmp_path, 0), [0], domain)).grid
    lat, lon = domain.lat_lon(*np.indices(grid.shape))
    assert np.abs(grid.lat_lon[0] - lat).max() < 1e-4
    assert np.abs((grid.lat_lon[1] - lon + 180) % 360 - 180).max() < 1e-4
    assert grid.cell(*domain.lat_lon(7.4, 11.6)) == (7, 12)
    corners = domain.lat_lon(np.array([6.5, 6.5, 7.5, 7.5]), np.array([10.5, 11.5, 11.5, 10.5]))
    sphere = type(WGS84)(a=6370000, b=6370000)
    assert grid.cell_area[7, 11] == pytest.approx(
        sphere.polygon_area_perimeter(*corners[::-1])[0] / 1e6, rel=1e-4
    )
    # A wind along the grid's x axis blows from one cell to the next.
    towards = sphere.inv(*domain.lat_lon(7, 11)[::-1], *domain.lat_lon(7, 11.001)[::-1])[0]
    direction = open_wrfout(tmp_path, 100, variables="wind_direction")["wind_direction"][0, 0, 7, 11]
    assert float(direction) == pytest.approx((towards + 180) % 360, abs=0.01)


def test_the_grid_mapping_of_an_extract_places_its_cells(domain, tmp_path):
    import pyproj

    write_wrfout(named(tmp_path, 0), [0], domain)
    with xr.open_dataset(extract(tmp_path, tmp_path / "wind.nc", heights=100)) as data:
        attrs = data[data["wind_speed"].attrs["grid_mapping"]].attrs
        without_wkt = {key: value for key, value in attrs.items() if key != "crs_wkt"}
        for described in filter(None, (attrs, without_wkt)):
            lon, lat = pyproj.Proj(pyproj.CRS.from_cf(described))(
                data["x"][5].item(), data["y"][3].item(), inverse=True
            )
            assert (lat, lon) == pytest.approx(domain.lat_lon(3, 5), abs=1e-4)


def test_a_point_two_cells_west_is_refused(tmp_path):
    grid = scan_run(write_wrfout(named(tmp_path, 0), [0])).grid
    with pytest.raises(WrfpostError, match=r"the lidar .* lies outside the grid"):
        grid.cell(*Domain().lat_lon(5, -2), "the lidar")


def test_attributes_that_contradict_the_coordinates(tmp_path):
    run = scan_run(write_wrfout(named(tmp_path, 0), [0], attrs={"DX": 3000.0, "DY": 3000.0}))
    with pytest.raises(WrfpostError, match="miss its own XLAT and XLONG"):
        run.require_fixed_grid("This")


@pytest.mark.parametrize(
    "name",
    ["geo_em.d04_lon-lat.nc", "geo_em_d01_lambert.nc", "geo_em_d01_mercator.nc", "geo_em_d01_polarstereo.nc"],
)
def test_grids_that_wps_made(reference_data, name):
    path = reference_data / "public/wrfout/wps" / name
    with open_store(path) as store:
        lat, lon = store.read("XLAT_M", 0), store.read("XLONG_M", 0)
        keys = ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON", "POLE_LAT", "MOAD_CEN_LAT", "DX", "DY")
        attributes = tuple((key, store.attribute(key)) for key in keys)
    grid = read_geography(path, Contents(1, *lat.shape[::-1], 0, "", attributes, (), (0.0, 0.0))).grid
    miss = np.maximum(
        np.abs(grid.lat_lon[0] - lat),
        np.abs((grid.lat_lon[1] - lon + 180) % 360 - 180) * np.cos(np.radians(lat)),
    )
    # WPS's own single-precision inverse sines lose digits next to the pole, and along the row through it.
    sound = (lat < 89.5) & (lat < 89.85).all(axis=1, keepdims=True)
    assert miss[sound].max() < 1e-3
