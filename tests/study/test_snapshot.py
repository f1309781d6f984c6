"""Every table and map of two studies, as they were recorded. Columns, tables and maps may be added.

After a deliberate correction, record the changed ones with `python tests/study/test_snapshot.py`,
and name the correction in CHANGELOG.md.
"""

import lzma
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wrfpost

RECORD = Path(__file__).with_name("snapshot")
TOLERANCE = {"rtol": 1e-5, "atol": 2e-6}
SOUTH = [(j, i) for j in (5, 6) for i in (6, 7, 8)]
NORTH = [(j, i) for j in (11, 12) for i in (11, 12)]
HEIGHTS = np.array([20, 60, 100, 150, 210, 280, 380, 520, 700.0])[:, None, None]


def plume(cells, east, north):
    """A deficit on (time, y, x) that fades behind each turbine along the wind."""
    j, i = np.indices((20, 24))
    deficit = 0
    for row, column in cells:
        along = (i - column) * east + (j - row) * north
        across = (i - column) * north - (j - row) * east
        deficit = deficit + 0.05 * (along > -0.5) * np.exp(-along.clip(0) / 6 - across**2 / 3)
    return deficit * np.ones((len(east), 20, 24))


def write_case(folder, start, frames, heading, heat_flux):
    """Three runs in a wind that turns and veers, with a jet in some frames."""
    from support.wrf_output import named, surface_air, table_mw, write_layout, write_wrfout

    step = np.arange(frames)[:, None, None]
    angle = np.radians(heading + 25 * np.sin(step / 3))
    jet = 4 * (step[..., None] % 3 == 0) * np.exp(-(((HEIGHTS - 150) / 90) ** 2))
    speed = (6 + np.sin(step / 2) + step / frames)[..., None] * (HEIGHTS / 100) ** 0.1 + jet / 1.5
    turned = angle[..., None] + (HEIGHTS - 100) / 2000
    for name, cells in {"nofarm": [], "south": SOUTH, "both": SOUTH + NORTH}.items():
        deficit = plume(cells, np.sin(angle), np.cos(angle))
        slowed = speed * (1 - deficit[:, None] * np.exp(-(((HEIGHTS - 100) / 200) ** 2)))
        u = np.pad(slowed * np.sin(turned), [(0, 0), (0, 0), (0, 0), (0, 1)], "edge")
        v = np.pad(slowed * np.cos(turned), [(0, 0), (0, 0), (0, 1), (0, 0)], "edge")
        fields = surface_air(heat_flux * np.cos(step.ravel() / 5))
        fields["QKE"] = 0.4 + 0.01 * step[..., None] + deficit[:, None]
        fields["T2"] = 285 + deficit
        fields["T"] = -10 - heat_flux * HEIGHTS / 5000
        fields["PBLH"] = 500 + 10.0 * step
        if cells:
            at_hub = np.hypot(u[:, 2, :, 1:] + u[:, 2, :, :-1], v[:, 2, 1:] + v[:, 2, :-1]) / 2
            stands = np.zeros((20, 24))
            stands[tuple(np.array(cells).T)] = 1
            fields["POWER"] = 1e6 * table_mw(at_hub) * stands
        path = named(folder / name, 0, start=start)
        write_wrfout(path, 30 * step.ravel(), u=u, v=v, fields=fields, start=start)
        if cells:
            write_layout(folder / name, cells)


def two_cases(folder):
    from support.studies import write_study

    write_case(folder / "winter", np.datetime64("2020-02-29T18:00:00"), 25, 50, 30)
    write_case(folder / "summer", np.datetime64("2020-07-01T00:00:00"), 14, 130, -20)
    times = pd.date_range("2020-02-29", "2020-07-02", freq="1h").strftime("%Y-%m-%dT%H:%MZ")
    hour = np.arange(times.size)
    wind = {"time": times, "wind_speed_100m": 7 + np.sin(hour / 7), "wind_direction_100m": 220 + hour % 97}
    pd.DataFrame(wind).to_csv(folder / "wind.csv", index=False)
    pd.DataFrame({"time": times, "demand (MW)": 4 + hour % 5}).to_csv(folder / "load.csv", index=False)
    return write_study(
        folder,
        cases={"winter": 1, "summer": 3},
        runs={name: f"{{case}}/{name}" for name in ("nofarm", "south", "both")},
        splits=[{"farm": "Farm 1", "alone": "south", "together": "both"}],
        comparisons=[{"run": "both", "against": "south"}],
        clusters={"pair": {"farms": ["Farm 1", "Farm 2"]}},
        sites={"mast": {"i": 3, "j": 3}, "buoy": {"i": 20, "j": 9}},
        observations={"lidar": {"path": "wind.csv", "lat": 54.1, "lon": 5.3, "stamp": "instant"}},
        long_term="wind.csv",
        demand="load.csv",
        engineering_models=["bastankhah"],
    )


def results_of(name, folder):
    study = two_cases(folder) if name == "two_cases" else Path(wrfpost.__file__).parent / "sample/study.yaml"
    return wrfpost.run_study(study, folder / "out", figures=False).out


def in_order(table):
    """The rows sorted by their text, so that the order of cases and runs does not count."""
    return table.sort_values(
        list(table.select_dtypes(exclude=["number", "bool"])), ignore_index=True, kind="stable"
    )


def table_change(kept, found):
    """How a table differs from the recorded one, or nothing."""
    try:
        recorded = pd.read_csv(kept)
        table = pd.read_csv(found)[recorded.columns]
        pd.testing.assert_frame_equal(in_order(table), in_order(recorded), check_dtype=False, **TOLERANCE)
    except (AssertionError, KeyError, FileNotFoundError) as error:
        return f"{found.name}: {error}"
    return ""


def map_change(kept, fields):
    name = kept.name.removesuffix(".npy.xz")
    try:
        with lzma.open(kept) as stream:
            np.testing.assert_allclose(fields[name].values, np.load(stream), **TOLERANCE)
    except (AssertionError, KeyError, FileNotFoundError) as error:
        return f"{name}: {error}"
    return ""


@pytest.mark.parametrize("name", ["sample", "two_cases"])
def test_nothing_has_changed(name, tmp_path):
    if name == "two_cases":
        pytest.importorskip("py_wake", reason="PyWake, of the extra pywake, is not installed")
    out = results_of(name, tmp_path)
    fields = xr.load_dataset(out / "fields.nc")
    changes = [table_change(kept, out / kept.stem) for kept in (RECORD / name).glob("*.csv.xz")]
    changes += [map_change(kept, fields) for kept in (RECORD / name).glob("*.npy.xz")]
    assert len(changes) > 40
    assert not any(changes), "\n".join(filter(None, changes))


def record(name, out):
    (RECORD / name).mkdir(parents=True, exist_ok=True)
    for found in out.glob("*.csv"):
        kept = RECORD / name / f"{found.name}.xz"
        if table_change(kept, found) or list(pd.read_csv(kept)) != list(pd.read_csv(found)):
            pd.read_csv(found).to_csv(kept, index=False, float_format="%.7g")
            print("recorded", kept)
    fields = xr.load_dataset(out / "fields.nc")
    for variable in fields.data_vars:
        kept = RECORD / name / f"{variable}.npy.xz"
        if map_change(kept, fields):
            with lzma.open(kept, "wb") as stream:
                np.save(stream, np.round(fields[variable].values * 2.0**20) / np.float32(2**20))
            print("recorded", kept)


if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[1]))
    for study_name in ("sample", "two_cases"):
        with tempfile.TemporaryDirectory() as scratch:
            record(study_name, results_of(study_name, Path(scratch)))
