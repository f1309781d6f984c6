"""Tests of a study's tables and maps, marked so that tests/study/test_every_result.py can count them.

A new column or map needs a test in any file tests/study/test_*.py. The test takes a finished study as its
first fixture, and returns the right values, worked out without wrfpost:

    @checks_table("losses", keys="case run farm", values="net_mw")
    def test_net_power(turning):
        return [{"case": ..., "run": ..., "farm": ..., "net_mw": ...}, ...]

    @checks_maps("added_tke")
    def test_added_tke(turning):
        return [("added_tke", {"case": ..., "run": ...}, values_on_y_x), ...]

A finished study is one of tests/study/conftest.py, or anything else whose `out` is a results folder. A value
may be a `pytest.approx`, and NaN or None stands for an empty cell. A test that makes its own assertions
says what they cover with `@covers("recovery", "samples deficit_percent")`, or `@covers(MAPS, "p_value")`.
"""

import functools
import inspect
import numbers

import numpy as np
import pandas as pd
import pytest
import xarray as xr

MAPS = "fields.nc"
RELATIVE = 1e-4  # WRF's fields are in single precision
ABSOLUTE = 2e-5


def covers(table, columns):
    """Mark a test as the check of these columns, which are given with spaces between."""

    def mark(test):
        test.covered = getattr(test, "covered", set()) | {(table, column) for column in columns.split()}
        return test

    return mark


def read_table(study, name):
    return pd.read_csv(study.out / f"{name}.csv", keep_default_na=False, na_values=[""])


def _label(value):
    """A key as text, so that 3, 3.0 and "3" are the same."""
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.strftime("%Y-%m-%dT%H:%M:%SZ")
    return f"{round(value, 2) + 0:g}" if isinstance(value, numbers.Real) else value


def _agrees(found, expected):
    if pd.isna(expected):
        return pd.isna(found)
    if isinstance(expected, numbers.Real) and isinstance(found, numbers.Real):
        return abs(found - expected) <= ABSOLUTE + RELATIVE * abs(expected)
    return found == expected


def assert_rows(table, expected, keys, values):
    """The table has the expected rows and no others, and each column has a value in some of them."""
    found_rows = {tuple(_label(row[key]) for key in keys): row for row in table.to_dict("records")}
    expected_rows = {tuple(_label(row[key]) for key in keys): row for row in expected}
    assert len(found_rows) == len(table), f"{keys} do not tell the rows apart"
    missing = sorted(set(expected_rows) - set(found_rows))
    extra = sorted(set(found_rows) - set(expected_rows))
    assert not missing and not extra, f"missing rows: {missing[:8]}; unexpected rows: {extra[:8]}"
    faults = [
        f"{column} at {key} is {found_rows[key][column]}, not {row.get(column)}"
        for key, row in expected_rows.items()
        for column in values
        if not _agrees(found_rows[key][column], row.get(column))
    ]
    assert not faults, f"{len(faults)} wrong values:\n" + "\n".join(faults[:12])
    assert not [column for column in values if table[column].isna().all()], "only empty cells were compared"


def _returning(test, compare):
    """A test that hands its first fixture, and what `test` returns, to `compare`."""
    first = next(iter(inspect.signature(test).parameters))

    @functools.wraps(test)
    def run(**fixtures):
        compare(fixtures[first], list(test(**fixtures)))

    return run


def checks_table(name, *, keys, values, only=None):
    """Compare NAME.csv with the rows that the test returns. `only` is a query that picks rows of the file."""

    def compare(study, expected):
        __tracebackhide__ = True
        table = read_table(study, name)
        assert_rows(table.query(only) if only else table, expected, keys.split(), values.split())

    return lambda test: covers(name, f"{keys} {values}")(_returning(test, compare))


def checks_maps(names, *, relative=RELATIVE):
    """Compare fields.nc with the (name, labels, map) that the test returns."""

    def compare(study, expected):
        fields = xr.load_dataset(study.out / MAPS)
        for name, labels, values in expected:
            found = fields[name].sel(labels).transpose("y", "x")
            np.testing.assert_allclose(found, values, relative, ABSOLUTE, err_msg=f"{name} at {labels}")
        assert {name for name, _, values in expected if np.isfinite(values).any()} == set(names.split())

    return lambda test: covers(MAPS, names)(_returning(test, compare))


def near(value, tolerance):
    """A value that is known only to within an absolute tolerance, or an empty cell."""
    return pytest.approx(value, abs=tolerance, rel=0, nan_ok=True)
