"""A finished study opens from its folder alone, as it was."""

import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.studies import make_study, run, write_study

from wrfpost import WrfpostError, open_results

NAMES = ["NA", "001", "=1+1", "True"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("open")
    make_study(folder, air=True)
    runs = {"nofarm": "nofarm"} | dict.fromkeys(NAMES, "farms")
    return run(write_study(folder, name="<b>$x$", runs=runs, sites={"007": {"i": 8, "j": 9}}))


@pytest.fixture
def moved(results, tmp_path):
    return shutil.copytree(results.out, tmp_path / "moved")


def test_every_table_and_sentence_comes_back(results, moved):
    opened = open_results(moved)
    assert set(opened.tables) == set(results.tables)
    for name, table in results.tables.items():
        pd.testing.assert_frame_equal(
            opened.tables[name].astype(object).fillna(np.nan),
            table.astype(object).replace("", np.nan).fillna(np.nan),
            check_column_type=False,
            check_index_type=False,
            rtol=1e-7,
            obj=name,
        )
    assert list(opened.losses["run"].unique()) == NAMES and set(opened.sites["site"]) == {"007"}
    assert (opened.answer, opened.warnings, opened.skipped) == (
        results.answer,
        results.warnings,
        results.skipped,
    )
    deficit = opened.fields["velocity_deficit"].sel(case="all", run="001")
    assert [float(deficit[5, 6]), float(deficit[13, 6])] == pytest.approx([-0.1, -0.2])


def test_opening_writes_nothing_and_takes_no_table_of_the_user(moved):
    (moved / "mine.csv").write_text("a\n1\n")
    before = {path: path.stat().st_mtime_ns for path in moved.rglob("*")}
    opened = open_results(moved)
    assert "mine" not in opened.tables and len(opened.losses) and len(opened.fields)
    assert before == {path: path.stat().st_mtime_ns for path in moved.rglob("*")}


def test_the_reprs_are_short_and_escaped(results, tmp_path):
    opened = open_results(shutil.copytree(results.out, tmp_path / "<b>"))
    assert "35.8% of their energy" in " ".join(repr(opened).split()) and len(repr(opened)) < 1000
    assert "35.8%" in opened._repr_html_() and "<b>" not in opened._repr_html_()


def test_what_the_first_release_stored_opens(repository):
    opened = open_results(repository / "tests/stored/v1/study/out")
    assert set(opened.tables) == {"losses", "sites", "wakes"}
    assert opened.sites["time"].iloc[0].year == 2020 and opened.fields["velocity_deficit"].min() < 0


def test_the_answer_of_the_first_release_is_read_from_its_report(moved):
    record = json.loads((moved / "provenance.json").read_text())
    del record["answer"]
    (moved / "provenance.json").write_text(json.dumps(record))
    (moved / "report.html").write_text('<section id="answer">\n<p>A &lt; B.</p><p>C.</p></section><p>D</p>')
    assert open_results(moved).answer == ["A < B.", "C."]


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("provenance.json", "{", "provenance.json: cannot be read"),
        ("provenance.json", '{"format_version": 99, "command": "run"}', "Upgrade wrfpost"),
        ("provenance.json", '{"format_version": 1, "command": "layout"}', "results of `wrfpost layout`"),
        ("fields.nc", "no", "fields.nc: cannot be read"),
        ("sites.csv", "time\nnoon\n", "sites.csv: cannot be read"),
    ],
)
def test_a_damaged_folder_is_named(moved, name, text, fault):
    (moved / name).write_text(text)
    with pytest.raises(WrfpostError, match=fault):
        opened = open_results(moved)
        _ = opened.fields, opened.sites


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(WrfpostError, match="holds no finished study"):
        open_results(tmp_path)
    with pytest.raises(WrfpostError, match="no such folder"):
        open_results(tmp_path / "absent")


def test_the_user_may_open_and_copy_the_maps_meanwhile(moved):
    fields = open_results(moved).fields
    for _ in range(3):
        with xr.open_dataset(moved / "fields.nc") as plain:
            xr.testing.assert_equal(plain["velocity_deficit"].variable, fields["velocity_deficit"].variable)
    assert pickle.loads(pickle.dumps(fields.copy(deep=True))).equals(fields)
