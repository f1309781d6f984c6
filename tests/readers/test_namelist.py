from pathlib import Path

import f90nml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.run_folders import NAMELIST, WPS, write_registry

from wrfpost.core.errors import WrfpostError
from wrfpost.namelists.case.keys import namelist_text
from wrfpost.readers.namelist import Word, parse_namelist, read_namelist
from wrfpost.readers.registry import Key, read_registry


def parsed(text):
    return parse_namelist(text, Path("n"))


def contents(namelist):
    return {name: entry.values for name, entry in namelist.entries.items()}


def by_f90nml(text):
    groups = f90nml.reads(text).items()
    return {(g, k): v if isinstance(v, list) else [v] for g, keys in groups for k, v in keys.items()}


@pytest.mark.parametrize("text", [NAMELIST, WPS])
def test_agrees_with_f90nml(text):
    assert contents(parsed(text)) == by_f90nml(text)


def test_agrees_with_f90nml_on_published_namelists(reference_data):
    paths = list((reference_data / "public/wrf-inputs").glob("[jew]*/*namelist*"))
    assert len(paths) == 5
    for path in paths:
        assert contents(read_namelist(path)) == by_f90nml(path.read_text())


@pytest.mark.parametrize(
    ("line", "values"),
    [  # as gfortran 12.2 reads them
        ("a = 1,,3", [1, None, 3]),
        ("a(2) = 1,2", [None, 1, 2]),
        ("A=2*4 5", [4, 4, 5]),
        ("a=1 ! c\n 2,3", [1, 2, 3]),
        ("a=\n 1,2,,", [1, 2]),
        ("a = 1,2\n a = 5", [5, 2]),
        ("a = T, .f., .TRUE., 1d3", [True, False, True, 1000.0]),
        ("a = 'it''s / ! \"x\"'", ['it\'s / ! "x"']),
    ],
)
def test_fortran_forms(line, values):
    assert parsed(f"!&g\n!a=9 /\n$G\n {line}\n$end\n").values("a") == values


@pytest.mark.parametrize("word", ["true.", "'a'b'", "'open", "1O", "nan", "1e99", "‘a’"])
def test_a_typo_is_no_value(word):
    assert isinstance(parsed(f"&g a = {word},\n/").values("a")[0], Word)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_gives_the_values_and_says_if_wrf_could_not_read_it(tmp_path, encoding):
    (tmp_path / "n").write_bytes(f"! 55°N\n{NAMELIST}".replace("\n", "\r\n").encode(encoding))
    namelist = read_namelist(tmp_path / "n")
    assert contents(namelist) == by_f90nml(NAMELIST)
    assert namelist.find("start_month").line == 4
    assert [fault.kind for fault in namelist.faults] == ["encoding"] * (encoding == "utf-16")


@given(st.text("&$/=,;!'\"()*: \n\t.01aTend", max_size=60))
def test_any_text_parses_with_lines_inside_it(text):
    namelist = parsed(f"&g {text}")
    lines = [item.line for item in [*namelist.faults, *namelist.entries.values()]]
    assert all(1 <= line <= text.count("\n") + 1 for line in lines)


TEXT = st.text("ab <>=$();!/&'\"\\é,", max_size=150)
VALUES = [st.booleans(), st.integers(-(10**9), 10**9), st.floats(-1e30, 1e30), TEXT]


@given(st.one_of([st.lists(kind, min_size=1, max_size=40) for kind in VALUES]))
def test_what_is_written_reads_back(values):
    namelist = parsed(namelist_text({"g": {"a": values, "b": 1}}))
    assert (contents(namelist), namelist.faults) == ({("g", "a"): values, ("g", "b"): [1]}, [])


def test_registry_follows_includes_conditions_and_continued_lines(tmp_path):
    registry = read_registry(write_registry(tmp_path))
    assert list(registry.keys) == ["wake_width", "windfarm_opt"]
    assert registry.keys["wake_width"] == Key("physics", "real", "domains", 1.7)
    assert registry.fields == {"EWP_POWER": 2, "POWER": 2}
    assert registry.farm_options == {3: "ewpscheme", 1: "fitchscheme"}
    with pytest.raises(WrfpostError, match="holds no Registry"):
        read_registry(tmp_path / "elsewhere")
