"""YAML as people type and save it."""

from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wrfpost import WrfpostError
from wrfpost.core.config import read_settings, read_yaml
from wrfpost.core.units import format_duration, parse_duration, parse_length
from wrfpost.study.settings import Study

STUDY = (
    "name: Süd\ncases: {01: 1, NO: 2e0}\nruns:\n  a: '{case}/a'\n  b: "
    "{path: '{case}/b', scheme: fitch}\nreference: a\n"
)


def read(tmp_path, data):
    (tmp_path / "study.yaml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_settings(Study, tmp_path / "study.yaml")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end(tmp_path, encoding, line_end):
    study = read(tmp_path, STUDY.replace("\n", line_end).encode(encoding))
    assert (study.name, study.cases) == ("Süd", {"01": 1, "NO": 2})


def test_letter_case_of_keys_and_choices(tmp_path):
    assert read(tmp_path, STUDY.replace("runs", "Runs").replace("scheme: fitch", "SCHEME: Fitch")) == read(
        tmp_path, STUDY
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STUDY + "reference: b\n", "line 7: .*'reference' is given twice"),
        (STUDY.replace("  a:", "\ta:"), "line 4: .*spaces, not tabs"),
        ("name: !!python/object/apply:os.getcwd []\n", "could not determine a constructor"),
        ("[" * 5000, "more than 30 levels"),
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "over 1,000,000 values",
        ),
        ("a: &a [*a]\n", "over 1,000,000 values"),
        (
            "m0: &m0 {a: 1}\n" + "".join(f"m{n + 1}: &m{n + 1} {{<<: [*m{n}, *m{n}]}}\n" for n in range(40)),
            "over 1,000,000 values",
        ),
        ("", "holds no keys"),
        ("runs: {a: a, b: b}\n", "'reference' is missing"),
        (STUDY + "hub_height: 150,5\n", "hub_height: .*'150,5'"),
        (STUDY + "edge_cells: true\n", "edge_cells"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_name_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(WrfpostError, match=rf"study\.yaml.*{cause}"):
        read(tmp_path, text)


def test_too_many_values_are_refused_before_any_is_built(tmp_path, monkeypatch):
    monkeypatch.setattr("wrfpost.core.config.MAX_YAML_VALUES", 5)
    (tmp_path / "five.yaml").write_text("a: [1, 2]\nb: {c: 3}\n")
    assert read_yaml(tmp_path / "five.yaml") == {"a": [1, 2], "b": {"c": 3}}
    monkeypatch.delattr("yaml.load")
    with pytest.raises(WrfpostError, match="over 5 values"):
        read(tmp_path, "a: [1, 2, 3]\nb: {c: 3}\n")


@given(st.text("ab:-{}[],&*!|>'\"#%@ \n\t01.", max_size=30))
def test_any_text_is_read_or_refused(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text(text)
    try:
        assert isinstance(read_yaml(path), dict | list | str | int | float | None)
    except WrfpostError as error:
        assert str(error).startswith(str(path))


@given(st.integers(0, 10**8))
def test_durations_survive_writing_and_reading(seconds):
    assert parse_duration(format_duration(timedelta(seconds=seconds))).total_seconds() == seconds


def test_lengths_and_durations():
    assert [parse_length(text, 240) for text in ("1852m", "1.852 KM", "1nmi", "5D", 7)] == [
        1852,
        1852,
        1852,
        1200,
        7,
    ]
    assert parse_duration("1d 6H") == timedelta(hours=30)
    with pytest.raises(WrfpostError, match="not a duration"):
        parse_duration("6m")
