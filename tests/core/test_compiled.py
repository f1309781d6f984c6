"""The compiled loops give the very bits that NumPy does, so it cannot matter when they take over."""

import os

import netCDF4
import numpy as np
import pytest
from support.wrf_output import FACES, Domain, write_wrfout

from wrfpost import WrfpostError, open_wrfout
from wrfpost.core import compiled
from wrfpost.readers.wrf import raw
from wrfpost.readers.wrf.frames import FrameSource
from wrfpost.readers.wrf.run import scan_run

FIELDS = [
    "wind_speed",
    "wind_direction",
    "tke",
    "jet_core_height",
    "jet_core_speed",
    "jet_falloff",
    "jet_shear",
]
COMPRESSED = {"form": "NETCDF4", "zlib": True}


@pytest.fixture
def loops(monkeypatch):
    """Call it to have the loops run from then on. It gives the names of those that have."""
    ran = set()
    real = compiled.loop_for

    def spy(name, size):
        ran.add(name) if (loop := real(name, size)) else None
        return loop

    def start():
        monkeypatch.setattr(compiled, "WORTH_STARTING", 0)
        monkeypatch.setattr(compiled, "_LEAST_VALUES", 0)
        monkeypatch.setattr(compiled, "loop_for", spy)
        monkeypatch.setattr(raw, "loop_for", spy)
        return ran

    return start


def rough_air(path, ny=20, nx=24, **options):
    """Hills that carry levels through the top of the jet window, and winds with ties between levels."""
    random = np.random.default_rng(3)
    levels = len(FACES) - 1
    fields = {
        "QKE": random.uniform(0, 3, (2, levels, ny, nx)),
        "PH": random.uniform(-0.9, 0.9, (2, 1, ny, nx)) * np.array(FACES)[:, None, None],
    }
    u = random.integers(1, 9, (2, levels, ny, nx + 1)) * 1.7
    v = random.choice([-3.1, 1.0, 3.1], (2, levels, ny + 1, nx))
    write_wrfout(path, [10, 20], Domain(nx=nx, ny=ny), **{"u": u, "v": v, "fields": fields} | options)
    return path


@pytest.mark.parametrize("shape", [(20, 24), (21, 25)])
@pytest.mark.parametrize(
    ("storage", "readers"),
    [
        ({}, ["speed_as_stored", "heights_as_stored"]),
        (COMPRESSED | {"shuffle": False}, ["staggered_speed"]),
        (COMPRESSED, ["unshuffle", "speed_as_stored", "heights_as_stored"]),
    ],
)
def test_every_field_is_the_same(tmp_path, loops, storage, readers, shape):
    path = rough_air(tmp_path / "wrfout_d01_a", *shape, **storage)
    requests = [([60, 100, 333.3], FIELDS), ([333.3], ["wind_speed"])]  # The second starts aloft.
    expected = [open_wrfout(path, heights, variables=names).load() for heights, names in requests]
    ran = loops()
    for (heights, names), plain in zip(requests, expected, strict=True):
        found = open_wrfout(path, heights, variables=names).load()
        for name in names:
            np.testing.assert_array_equal(found[name], plain[name], err_msg=name)
    assert ran == {*readers, "level_heights", "at_height", "whole_profile_features"}


@pytest.mark.parametrize("storage", [{}, COMPRESSED])
@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("name", ["U", "PH"])
def test_bad_values_are_still_seen(tmp_path, loops, name, bad, storage):
    path = rough_air(tmp_path / "wrfout_d01_a", **storage)
    with netCDF4.Dataset(path, "r+") as file:
        file[name][1, 2, 7, 9] = bad
    loops()
    with pytest.raises(WrfpostError, match=f"NaN or unwritten values in {name}"):
        open_wrfout(path, 100, variables="wind_speed").load()


@pytest.mark.parametrize(("storage", "cell"), [({}, (0, 0)), (COMPRESSED, (0, 0)), (COMPRESSED, (39, 39))])
@pytest.mark.parametrize("name", ["U", "V", "PH"])
def test_a_hole_is_seen_and_a_lone_zero_is_a_value(tmp_path, loops, name, storage, cell):
    path = rough_air(tmp_path / "wrfout_d01_a", 40, 40, **storage)
    with netCDF4.Dataset(path, "r+") as file:
        file[name][1, 2, *cell] = 0
    expected = open_wrfout(path, 100, variables="wind_speed").load()
    ran = loops()
    assert open_wrfout(path, 100, variables="wind_speed").load().equals(expected)
    assert ("level_heights" if name == "PH" else "staggered_speed") in ran
    with netCDF4.Dataset(path, "r+") as file:
        file[name][1, 2, 10:36] = 0
    with pytest.raises(WrfpostError, match=f"block of zeros in {name}"):
        open_wrfout(path, 100, variables="wind_speed").load()


@pytest.mark.parametrize("field", ["wind_speed", "height"])
def test_a_file_that_is_cut_short_while_it_is_open_is_refused(tmp_path, loops, field):
    path = rough_air(tmp_path / "wrfout_d01_a")
    run = scan_run(path)
    frames = FrameSource.of(run).frames(run.frames(range(2)))
    ran = loops()

    def take(view):
        return view.heights(slice(0, 3)) if field == "height" else view.on_levels([field], slice(0, 3))

    take(next(frames).view())
    assert ran == {"heights_as_stored" if field == "height" else "speed_as_stored"}
    os.truncate(path, path.stat().st_size // 3)
    with pytest.raises(WrfpostError, match="is cut off before byte"):
        take(next(frames).view())
