"""What all commands share: their names for things, completion, and --quiet."""

import re

import pytest
import typer

from wrfpost.cli import app
from wrfpost.core import progress
from wrfpost.layouts.catalogue import catalogue


def parsed(words, *arguments):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.commands[word]
    return command.make_context("wrfpost", list(arguments)).params


@pytest.mark.parametrize(
    ("words", "required", "common", "first"),
    [
        ("extract", ["run"], "--height", "--heights"),
        ("extract", ["run"], "--variable", "--variables"),
        ("emulator predict", ["run", "--model", "m"], "--hub-height", "--height"),
        ("validate", ["--model", "m"], "--observations", "--obs"),
        ("validate", ["--model", "m", "--obs", "o"], "--shear", "--model-shear"),
        ("layout", ["a.shp"], "--exclusions", "--exclude"),
    ],
)
def test_the_common_name_and_the_first_one_mean_the_same(cli, words, required, common, first):
    given = [
        parsed(words, *required, "--out", "o", flag, value)
        for flag, value in ((common, "100"), (first, "100"), (first, "7"))
    ]
    assert given[0] == given[1] != given[2]
    assert f"{common}, {first} " in cli(*words.split(), "--help").out


def test_every_command_is_listed_once_under_a_heading(cli):
    text = cli("--help").out
    listed = re.findall(r"^  ([a-z]+)  ", text, re.MULTILINE)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)
    assert re.search(r"^Prepare WRF runs:\n  layout", text, re.MULTILINE)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("reso", ["resource"]),
        ("resource --jet-t", ["--jet-top"]),
        ("emulator fit --qui", ["--quiet"]),
        ("validate --horizontal b", ["bilinear"]),
        ("layout --turbine ", list(catalogue())),
    ],
)
def test_the_shell_completes_commands_options_and_values(cli, monkeypatch, typed, offered):
    monkeypatch.setenv("_WRFPOST_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"wrfpost {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split(" "))))
    assert sorted(cli().out.split()) == sorted(offered)


def test_quiet_silences_remarks_and_progress(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", -1)

    def said(quiet):
        with progress.quietly(quiet), progress.collect_readings(aloud=True):
            assert list(progress.progress("ab", "Work", 2)) == ["a", "b"]
            progress.say_how_read("a.csv", "so.")
        return capsys.readouterr().err

    assert said(True) == ""
    assert re.fullmatch(r"Work: 1 of 2.*\nWork: 2 of 2.*\nread a.csv: so.\n", said(False))


def test_a_script_hears_nothing_of_how_files_were_read(capsys):
    progress.say_how_read("a.csv", "so.")
    assert capsys.readouterr().err == ""
