"""A start and an end, wherever time is read."""

import shutil
from datetime import UTC, date, datetime, timedelta, timezone

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.made_wind import clock, veering_wind, weibull_wind, write_wind
from support.studies import FREE, MINUTES, make_study, results_text, row, run, write_study
from support.wrf_output import named

import wrfpost
from wrfpost import WrfpostError, WrfpostWarning
from wrfpost.core.period import period_of
from wrfpost.extraction import index
from wrfpost.readers.netcdf.store import Store
from wrfpost.workflows.demo import SAMPLE

HOURS = clock(24 * 366, "2020-01-01")


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        ("2020-02", "2020-02", "2020-02-01T00", "2020-02-29T23"),
        (2020, 2020, "2020-01-01T00", "2020-12-31T23"),
        (date(2020, 3, 1), "2020-03-02", "2020-03-01T00", "2020-03-02T23"),
        ("2020-03-01 06:00", "2020-03-01T06", "2020-03-01T06", "2020-03-01T06"),
        ("2020-03-01_06:00:00", "2020-03-01T06:00-05:00", "2020-03-01T06", "2020-03-01T11"),
        (None, pd.Timestamp("2020-01-02"), "2020-01-01T00", "2020-01-02T00"),
        (np.datetime64("2020-12-31T21:30", "ns"), None, "2020-12-31T22", "2020-12-31T23"),
        (
            datetime(2020, 5, 1, 2, tzinfo=timezone(timedelta(hours=2))),
            datetime(2020, 5, 1, 2, tzinfo=UTC),
            "2020-05-01T00",
            "2020-05-01T02",
        ),
    ],
)
def test_bounds_are_included_and_a_date_counts_whole(start, end, first, last):
    kept = HOURS[period_of(start, end).holds(HOURS)]
    assert list(kept[[0, -1]]) == [np.datetime64(first), np.datetime64(last)]


@pytest.mark.parametrize(
    "text", ["01/02/2020", "2020-13", "2020-02-30", "2020-01-01T25", "July", "20200701", ""]
)
def test_what_is_no_clear_time_is_refused(text):
    with pytest.raises(WrfpostError, match=r"start: .* is not a time\. Write it as"):
        period_of(text, None)


def test_an_end_before_the_start_is_refused(cli, tmp_path):
    done = cli("extract", SAMPLE, "--out", tmp_path / "a.nc", "--start", "2020-08", "--end", "2020-07")
    assert done.code == 2 and "the start, 2020-08, is after the end, 2020-07" in done.err


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The cache has a part for every two hours."""
    monkeypatch.setattr(index, "_PART_FRAMES", 4)
    return make_study(tmp_path)


@pytest.fixture
def hours(study):
    """Bounds that cut through two parts of the cache, and the six frames between them."""
    times = wrfpost.open_wrfout(study.parent / "nofarm", 100, variables="wind_speed")["time"].values
    return {"start": str(times[5]), "end": str(times[10])}


def test_a_period_gives_what_the_same_frames_alone_give(study, tmp_path):
    found = run(write_study(tmp_path, period={"start": "2020-03-01T03:00", "end": "2020-03-01 05:30"}))
    counts = row(found.tables["frames"], run="farms")
    assert counts[["frames", "in_spin_up", "outside_period", "used"]].tolist() == [13, 1, 6, 6]
    assert found.sites["wind_speed_ms"].tolist() == pytest.approx(FREE[6:12])
    for name in ("nofarm", "farms"):
        for minute in MINUTES[[0, 12]]:
            named(tmp_path / name, minute).unlink()
    alone = run(write_study(tmp_path), "alone")
    different = results_text(found.out).items() ^ results_text(alone.out).items()
    assert {name for name, _ in different} == {"frames.csv"}


def test_frames_outside_are_not_read_and_may_be_damaged(study, hours, cli):
    with netCDF4.Dataset(named(study.parent / "farms", MINUTES[6]), "r+") as file:
        file["U"][5] = np.nan
    out = study.parent / "out"
    done = cli("extract", study, "--out", out, "--start", hours["start"], "--end", hours["end"])
    assert done.code == 0 and "Extracted 12 frames" in done.err
    assert wrfpost.extract_study(study, out, **hours) == 0
    assert cli("run", study, "--out", out, "--no-figures", "--end", hours["end"]).code == 0
    assert cli("run", study, "--out", out, "--no-figures").code == 2


def test_a_kept_cache_serves_any_period_and_loses_nothing(study, hours, monkeypatch):
    whole = results_text(run(study).out)
    expected = results_text(run(study, "fresh", **hours).out)
    opened, real = [], Store.__init__
    monkeypatch.setattr(Store, "__init__", lambda store, path: opened.append(path) or real(store, path))
    for path in study.parent.glob("*/wrfout*"):
        path.unlink()
    assert results_text(run(study, **hours).out) == expected
    assert results_text(run(study).out) == whole
    assert opened and not [path for path in opened if path.name.startswith("wrfout")]


def test_a_narrower_period_keeps_the_wider_in_the_cache(study, hours):
    out = study.parent / "out"
    wrfpost.extract_study(study, out, **hours)
    wrfpost.extract_study(study, out, start=hours["start"], end=hours["start"])
    assert wrfpost.extract_study(study, out, **hours) == 0
    assert results_text(run(study).out) == results_text(run(study, "fresh").out)


def test_a_month_holds_the_frames_of_that_month_in_the_tables(tmp_path):
    """The sample's northerly case runs over midnight on 31 January, and its other case is in July."""
    study = shutil.copytree(SAMPLE, tmp_path / "sample") / "study.yaml"
    study.write_text(study.read_text() + "skip: [section, jet_maps, recovery, uncertainty, rotor]\n")
    with pytest.warns(WrfpostWarning, match=r"up to 2020-01 leaves out 1 case \(sw_stable\)"):
        found = run(study, end="2020-01")
    assert set(found.losses["case"]) == {"nw_unstable", "all"}
    assert found.sites["time"].max() == pd.Timestamp("2020-02-01 00:00")
    assert set(found.tables["losses_by_month_hour"]["month"].astype(str)) - {"all"} == {"1"}
    with pytest.raises(
        WrfpostError, match=r"no frame lies in the period from 2021\. .* from 2020-07-05 22:00"
    ):
        run(study, start=2021)


def test_fields_and_series_of_wrf_output(study, hours, cli, tmp_path):
    folder = study.parent / "nofarm"
    wind = wrfpost.open_wrfout(folder, 100, variables="wind_speed", **hours)["wind_speed"]
    earlier = wrfpost.open_wrfout(folder, 100, variables="wind_speed", end=hours["start"])["wind_speed"]
    both = xr.concat([earlier, wind], "time").mean(["x", "y", "height"])
    assert both.values == pytest.approx([*FREE[:6], *FREE[5:11]])
    flags = ["--start", hours["start"], "--end", hours["end"]]
    assert cli("extract", folder, "--height", 100, "--out", tmp_path / "w.nc", *flags).code == 0
    assert xr.load_dataset(tmp_path / "w.nc")["wind_speed"].values == pytest.approx(wind.values)
    place = {"lat": float(wind["lat"][8, 8]), "lon": float(wind["lon"][8, 8]), "height": 100, "spin_up": "0"}
    for source in (folder, tmp_path / "w.nc"):
        series = wrfpost.read_wind(source, wrfpost.WindOptions(**place), **hours)
        assert series["wind_speed"].values.ravel() == pytest.approx(FREE[5:11])
    with pytest.raises(WrfpostError, match=r"nofarm: runs from .* UTC, and has no time from 2100\."):
        wrfpost.open_wrfout(folder, 100, start="2100")


def test_a_model_is_scored_in_the_period_alone(study, hours, tmp_path):
    wind = wrfpost.open_wrfout(tmp_path / "nofarm", 100, variables="wind_speed")
    observed = write_wind(tmp_path / "mast.csv", wind["time"], wind_speed_100m=FREE + np.arange(13))
    options = wrfpost.WindOptions(lat=float(wind["lat"][8, 8]), lon=float(wind["lon"][8, 8]), timezone="UTC")
    found = wrfpost.validate(
        tmp_path / "nofarm", observed, tmp_path / "v", options=options, figures=False, **hours
    )
    assert found.pairs["mast"].sizes["time"] == 6


@pytest.fixture
def year(tmp_path):
    speed = weibull_wind(HOURS.size)
    columns = {"wind_speed_150m": speed, "wind_direction_150m": veering_wind(HOURS.size)}
    return write_wind(tmp_path / "mast.csv", [f"{time}Z" for time in HOURS], **columns), pd.Series(
        speed, HOURS
    )


def test_midnight_belongs_to_the_average_that_it_starts_or_ends(year):
    for stamp, first in (("start", "2020-02-01T00"), ("end", "2020-02-01T01")):
        times = wrfpost.read_wind(
            year[0], wrfpost.WindOptions(stamp=stamp, start="2020-02"), end="2020-02"
        ).time
        assert (times.size, times.values[0]) == (29 * 24, np.datetime64(first))


def test_the_resource_of_a_season(year, cli, tmp_path):
    path, speed = year
    done = cli(
        "resource", path, "--start", "2020-06", "--end", "2020-08", "--no-figures", "--out", tmp_path / "r"
    )
    assert done.code == 0, done.err
    mean = pd.read_csv(tmp_path / "r" / "resource.csv")["mean_speed_ms"].item()
    assert mean == pytest.approx(speed["2020-06":"2020-08"].mean())


@pytest.mark.parametrize(
    "command",
    [
        "flowcases {wind}",
        "resource {wind}",
        "validate --obs {wind} --model {wind}",
        "spacing {examples}/layouts/fictional-leases.geojson --wind {wind}",
        "emulator fit {frames}",
        "emulator predict {frames} --model pryor2024-fitch",
    ],
)
def test_every_command_heeds_its_period(command, year, cli, tmp_path, repository):
    if command.startswith("spacing"):
        pytest.importorskip("py_wake")
    frames = pd.DataFrame({"time": ["2020-01-01T00:00Z"], "wind_speed_ms": 8, "tke_m2s2": 1, "pblh_m": 500})
    frames.assign(normalized_extent=2).to_csv(tmp_path / "frames.csv", index=False)
    words = command.format(wind=year[0], examples=repository, frames=tmp_path / "frames.csv").split()
    done = cli(*words, "--start", "2022", "--out", tmp_path / "out")
    assert done.code == 2 and "has no time from 2022" in done.err


def test_inspect_describes_the_period(year):
    paths = [SAMPLE / "sw_stable/buildout", year[0]]
    run, series = (
        one.as_dict() for one in wrfpost.inspect_files(paths, start="2020-07-06", end="2020-07-06T03")
    )
    assert (run["frames"], run["last"], run["findings"]) == (4, "2020-07-06T03:00:00", [])
    assert series["mean_speeds_ms"] == [round(year[1]["2020-07-06 00":"2020-07-06 03"].mean(), 2)]


def test_demand_and_frames_in_tables(tmp_path):
    write_wind(tmp_path / "load.csv", [f"{time}Z" for time in HOURS], demand_mw=1 + np.arange(HOURS.size))
    demand = wrfpost.read_demand(tmp_path / "load.csv", start="2020-01-02", end="2020-01-02")
    assert demand.tolist() == list(range(25, 49))
    frames = pd.DataFrame({"time": HOURS, "wind_speed_ms": 8.0, "tke_m2s2": 0.2, "pblh_m": 300.0})
    predicted = wrfpost.predict_extent(frames, "pryor2024-fitch", end="2020-01-01T05:00")
    assert predicted["time"].tolist() == list(HOURS[:6])


def test_the_order_of_day_and_month_in_a_data_frame_is_not_guessed():
    weather = pd.DataFrame({"wind_speed_ms": [8.0, 9.0], "tke_m2s2": 0.1, "pblh_m": 500.0})
    days = pd.date_range("2020-03-01", periods=2)
    for times in (days, days.tz_localize("UTC"), days.astype(str)):
        predicted = wrfpost.predict_extent(
            weather.assign(time=times), "pryor2024-fitch", end="2020-03-01T12:00"
        )
        assert predicted["wind_speed_ms"].tolist() == [8.0]
    with pytest.raises(WrfpostError, match="times must be datetimes"):
        wrfpost.predict_extent(
            weather.assign(time=days.strftime("%d/%m/%Y")), "pryor2024-fitch", end="2020-03-01T12:00"
        )
