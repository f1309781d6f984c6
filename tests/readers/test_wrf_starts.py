"""Each frame knows when its own domain and simulation began."""

from datetime import timedelta

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support.wrf_output import (
    START,
    Domain,
    cut_frames,
    join_files,
    named,
    stamp,
    write_namelist,
    write_wrfout,
)

from wrfpost.core.errors import collect_warnings
from wrfpost.readers.wrf.run import scan_run, warn_of_doubts

MINUTE = np.timedelta64(1, "m")
SMALL = Domain(4, 3)


def ages(folder):
    """Each frame's minutes since its start, and the warnings of a study with two hours of spin-up."""
    run = scan_run(folder)
    with collect_warnings() as told:
        warn_of_doubts(run, timedelta(hours=2))
    return ((run.times - run.starts) // MINUTE).tolist(), " ".join(told)


def launched(folder, minutes, launch, domain=2, **fields):
    """Output of a domain launched `launch` minutes into the simulation. A field has a value a frame."""
    return write_wrfout(
        named(folder, minutes[0], domain),
        minutes,
        SMALL,
        attrs={"START_DATE": stamp(START + launch * MINUTE)},
        fields={
            name: np.reshape(values, (-1, 1, 1, 1) if name == "QKE" else (-1, 1, 1))
            for name, values in fields.items()
        },
    )


def cold(folder, start, minutes, **options):
    """A cold start whose first frame has no boundary layer yet."""
    height = np.where(np.equal(minutes, 0), 0.0, 500.0)[:, None, None]
    path = named(folder, start + minutes[0])
    return write_wrfout(
        path, minutes, SMALL, start=START + start * MINUTE, fields={"PBLH": height}, **options
    )


def count_steps(path, steps):
    with netCDF4.Dataset(path, "r+") as file:
        file.DT = 60.0
        file.createVariable("ITIMESTEP", "i4", ("Time",))[:] = steps


@pytest.mark.parametrize(
    "first_frames",
    [{"PBLH": [0, 300]}, {"UST": [1e-4, 0.3]}, {"QKE": [0, 1]}, {"HFX": [0, -9]}, {"POWER": [0, 1e6]}],
    ids=lambda fields: next(iter(fields)),
)
def test_a_late_nest_is_known_by_its_first_frame_and_stays_so_after_a_restart(tmp_path, first_frames):
    launched(tmp_path, [360, 420], 360, **first_frames)
    launched(tmp_path, [480, 540], 420, **{name: values[1] for name, values in first_frames.items()})
    assert ages(tmp_path) == ([0, 60, 120, 180], "")


def test_a_restart_that_writes_its_first_frame_is_no_late_nest(tmp_path):
    launched(tmp_path, [360, 420], 360, PBLH=[300, 300], POWER=[1e6, 1e6])
    assert ages(tmp_path) == ([360, 420], "")


def test_a_calm_at_a_restart_is_no_start(tmp_path):
    launched(tmp_path, [0, 60], 0, POWER=[0, 1e6])
    launched(tmp_path, [120, 180], 120, POWER=[0, 1e6])
    assert ages(tmp_path) == ([0, 60, 120, 180], "")


@pytest.mark.parametrize(
    ("starts", "restart", "age"),
    [
        ([0, 360], ".false.", 60),
        ([360, 360], ".true.", 420),
        ([120, 360], ".true.", 60),
        ([0, 240], "F", 180),
    ],
    ids=["late", "restart", "new in a restart", "late and restarted since"],
)
def test_without_the_first_frame_the_namelist_tells(tmp_path, starts, restart, age):
    launched(tmp_path, [420], 360)
    write_namelist(tmp_path, starts, restart=restart)
    assert ages(tmp_path) == ([age], "")


@pytest.mark.parametrize(
    ("line", "age"),
    [
        ("d01 2020-03-01_06:00:00 *** Initializing nest domain # 2 from an input file. ***", 60),
        (" RESTART: nest, opening wrfrst_d02_2020-03-01_06:00:00 for reading", 420),
    ],
)
def test_or_the_log(tmp_path, line, age):
    launched(tmp_path, [420], 360)
    (tmp_path / "rsl.out.0000").write_text(f"taskid: 0\n{line}\nTiming for main\n")
    (tmp_path / "rsl.error.0000").touch()
    assert ages(tmp_path) == ([age], "")


@pytest.mark.parametrize(("steps", "age"), [(60, 60), (420, 420)])
def test_or_the_count_of_time_steps(tmp_path, steps, age):
    count_steps(launched(tmp_path, [420], 360), steps)
    assert ages(tmp_path) == ([age], "")


@pytest.mark.parametrize(("first", "age", "taken"), [(360, 0, "a late start"), (420, 420, "a restart")])
def test_a_lack_of_evidence_is_told(tmp_path, first, age, taken):
    launched(tmp_path, [first], 360)
    found, told = ages(tmp_path)
    assert found == [age]
    assert "nothing shows whether this nest started late at 2020-03-01 06:00" in told and taken in told


@pytest.mark.parametrize(("minute", "domain"), [(600, 2), (420, 1)], ids=["past the spin-up", "no nest"])
def test_but_not_where_it_changes_nothing(tmp_path, minute, domain):
    launched(tmp_path, [minute], 360, domain)
    assert ages(tmp_path) == ([minute], "")


def test_turbines_switched_on_at_a_restart_get_a_spin_up(tmp_path):
    launched(tmp_path, [360, 420], 360, 1, PBLH=[300, 300], POWER=[0, 1e6])
    write_namelist(tmp_path, [360], restart=".true.")
    found, told = ages(tmp_path)
    assert found == [0, 60]
    assert "cold start by a first frame without POWER, but a restart by the namelist" in told


@pytest.mark.parametrize("evidence", ["namelist", "later namelist", "steps", None])
def test_a_restart_that_resets_the_simulations_start(tmp_path, evidence):
    cold(tmp_path, 0, [0, 60, 120])
    second = cold(tmp_path, 120, [60, 120])
    if evidence == "steps":
        count_steps(second, [1800, 1860])
    elif evidence:
        launch = 120 if evidence == "namelist" else 240
        write_namelist(tmp_path, [launch], restart=".true.", reset_simulation_start=".true.")
    found, told = ages(tmp_path)
    assert found == ([0, 60, 120, 180, 240] if evidence else [0, 60, 120, 60, 120])
    assert ("a restart that did not keep the simulation's start" in told) == (evidence is None)


def test_cold_starts_joined_and_split_again(tmp_path):
    pieces = [
        cold(tmp_path / "apart", 0, [0, 60, 120, 180]),
        cold(tmp_path / "apart", 120, [0, 60, 120, 180]),
    ]
    right = [0, 60, 120, 180, 120, 180]
    assert ages(tmp_path / "apart") == (right, "")
    joined = join_files(pieces, tmp_path / "joined.nc")
    assert ages(joined) == (right, "")
    found, told = ages(cut_frames([(joined, slice(5, None))], tmp_path / "tail.nc"))
    assert found == [60, 120, 180] and "by XTIME its simulation began at 2020-03-01 02:00" in told


def test_cold_starts_joined_by_xarray_which_counts_xtime_on(tmp_path):
    pieces = [xr.load_dataset(cold(tmp_path, start, [0, 60, 120])) for start in (0, 180)]
    xr.concat(pieces, "Time").to_netcdf(tmp_path / "joined.nc")
    found, told = ages(tmp_path / "joined.nc")
    assert found == [0, 60, 120, 0, 60, 120]
    assert "no physics had run for that frame" in told


def test_fields_of_physics_that_is_switched_off_show_no_start(tmp_path):
    launched(tmp_path, [0, 60, 120, 180], 0, 1, PBLH=0)
    assert ages(tmp_path) == ([0, 60, 120, 180], "")


def test_files_without_labels_are_one_simulation(tmp_path):
    for minute in (0, 60, 120):
        with netCDF4.Dataset(
            write_wrfout(named(tmp_path, minute), [minute], SMALL, drop=["XTIME"]), "r+"
        ) as file:
            file.delncattr("START_DATE")
            file.delncattr("SIMULATION_START_DATE")
    found, told = ages(tmp_path)
    assert found == [0, 60, 120] and "does not say when its simulation began" in told
