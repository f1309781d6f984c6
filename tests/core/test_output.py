"""Results are whole or absent, and stay inside their folder."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wrfpost import WrfpostError
from wrfpost.core.output import file_name, output_folder, write_csv


@given(st.text(max_size=300), st.text(max_size=20))
def test_any_name_makes_one_harmless_part_of_a_path(name, other):
    assert re.fullmatch(r"\w[\w.+-]{0,79}", file_name(name), re.ASCII)
    assert (file_name(name) == file_name(other)) == (name == other)


def test_text_stays_text_in_a_spreadsheet():
    table = pd.DataFrame(
        {
            "farm": ["=1+1", "@x", "a,b", None],
            "mw": [-1.5, np.nan, 2, 3],
            "time": np.datetime64("2020-01-02T03:04", "s"),
        }
    )
    write_csv(table, stream := io.StringIO())
    assert stream.getvalue().splitlines()[1:4] == [
        "'=1+1,-1.5,2020-01-02T03:04:00Z",
        "'@x,,2020-01-02T03:04:00Z",
        '"a,b",2,2020-01-02T03:04:00Z',
    ]
    assert table["farm"][0] == "=1+1"


def write(out, command="run", overwrite=False, **files):
    with output_folder(out, command, overwrite=overwrite) as folder:
        for name, text in files.items():
            folder.write_text(name, text)


def visible(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if not path.name.startswith(".")}


def test_old_results_go_and_other_files_stay(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, a="1", b="1")
    write(tmp_path, a="2")
    assert visible(tmp_path) == {"a": "2", "notes": "mine"}
    for command, files in (("run", {"notes": "x"}), ("validate", {"a": "3"})):
        with pytest.raises(WrfpostError, match="Nothing was replaced"):
            write(tmp_path, command, **files)
    write(tmp_path, overwrite=True, notes="x")
    assert visible(tmp_path) == {"notes": "x"}


def test_a_failure_leaves_nothing(tmp_path):
    with pytest.raises(WrfpostError, match="outside"):
        write(tmp_path / "out", **{"a": "1", "../../escape": "x"})
    assert list(tmp_path.iterdir()) == []
