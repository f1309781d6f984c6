"""No table, column or map of a study goes without a test of its numbers. See support/study_checks.py."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.study_checks import MAPS, assert_rows, near, read_table

STUDIES = ["two_cases", "one_period", "steady", "year", "measured", "engineered"]
ADVICE = (
    "No test checks these. Add one to a file in tests/study, marked with checks_table, checks_maps or "
    "covers, as tests/support/study_checks.py shows."
)


def kind_of(table):
    """The tables of every run's emulator are of one kind."""
    return re.sub(r"^emulator_.*_", "emulator_", table)


@pytest.fixture(scope="module")
def covered():
    """Each (table, column) that a test in this folder is marked with."""
    found = set()
    for path in Path(__file__).parent.glob("test_*.py"):
        for name, test in runpy.run_path(str(path)).items():
            if name.startswith("test_"):
                found |= {(kind_of(table), column) for table, column in getattr(test, "covered", ())}
    return found


def written(out):
    """Each (table, column) in a results folder. The maps count as the columns of fields.nc."""
    found = {(kind_of(path.stem), name) for path in out.glob("*.csv") for name in pd.read_csv(path, nrows=0)}
    with xr.open_dataset(out / MAPS) as fields:
        return found | {(MAPS, name) for name, values in fields.items() if values.ndim >= 2}


@pytest.mark.parametrize("name", STUDIES)
def test_every_column_and_map_that_a_study_writes_is_checked(name, covered, request):
    assert not sorted(written(request.getfixturevalue(name).out) - covered), ADVICE


def test_every_table_in_the_manual_is_checked(covered, repository):
    """This finds a table that is written only under a key that none of the studies here sets."""
    listed = set(re.findall(r"`(\w+)\.csv`", (repository / "docs" / "results.md").read_text()))
    assert "losses" in listed
    assert not sorted({kind_of(table) for table in listed} - {table for table, _ in covered}), ADVICE


def test_the_tables_that_python_gets_are_those_in_the_files(two_cases):
    for name, table in two_cases.results.tables.items():
        numbers = table.select_dtypes("number")
        in_file = read_table(two_cases, name)
        assert list(in_file) == list(table)
        np.testing.assert_allclose(in_file[list(numbers)], numbers.astype(float), rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    "expected",
    [
        [{"farm": "A", "net_mw": 5.002}, {"farm": "B"}],
        [{"farm": "A", "net_mw": near(5.2, 0.1)}, {"farm": "B"}],
        [{"farm": "A", "net_mw": 5}, {"farm": "B", "net_mw": 0}],
        [{"farm": "A", "net_mw": 5}, {"farm": "B", "net_mw": near(0, 1)}],
        [{"farm": "A"}, {"farm": "B"}],
        [{"farm": "A", "net_mw": 5}],
        [{"farm": "A", "net_mw": 5}, {"farm": "B"}, {"farm": "C"}],
    ],
)
def test_a_wrong_value_or_row_fails_the_comparison(expected):
    table = pd.DataFrame({"farm": ["A", "B"], "net_mw": [5.0, None]})
    assert_rows(table, [{"farm": "A", "net_mw": 5}, {"farm": "B"}], ["farm"], ["net_mw"])
    with pytest.raises(AssertionError):
        assert_rows(table, expected, ["farm"], ["net_mw"])
