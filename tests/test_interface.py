"""The public interface is a promise: names, arguments and options may be added, but never changed or removed.

After adding one, record it with `python tests/test_interface.py`.
"""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import wrfpost
from wrfpost.cli.app import app
from wrfpost.study.settings import Study

RECORD = Path(__file__).with_name("interface.txt")


def commands(group=None, prefix=()):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        yield from (
            commands(command, (*prefix, name))
            if hasattr(command, "commands")
            else [((*prefix, name), command)]
        )


def arguments(item):
    if hasattr(item, "model_fields"):
        return list(item.model_fields)
    if isinstance(item, type) and issubclass(item, Exception):
        return []
    return [
        ("*" if p.kind is p.KEYWORD_ONLY else "") + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(item).parameters.values()
    ]


def interface():
    lines = [f"{name}({', '.join(arguments(getattr(wrfpost, name)))})" for name in wrfpost.__all__]
    for words, command in commands():
        options = sorted(
            option for parameter in command.params for option in parameter.opts if option.startswith("--")
        )
        lines.append(" ".join(["wrfpost", *words, *options]))
    return [*lines, f"study file: {' '.join(Study.model_fields)}"]


def test_the_interface_is_the_recorded_one():
    assert interface() == RECORD.read_text().splitlines()


def test_every_public_name_is_documented(repository):
    page = (repository / "docs/python.md").read_text()
    assert [
        name for name in wrfpost.__all__ if f"`{name}`" not in page or not getattr(wrfpost, name).__doc__
    ] == []


@pytest.mark.parametrize("words", [words for words, _ in commands()], ids=" ".join)
def test_help_has_an_example(cli, words):
    done = cli(*words, "--help")
    assert done.code == 0 and re.search(rf"Examples?:\n +wrfpost {' '.join(words)}", done.out)


def test_help_imports_no_large_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wrfpost", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Usage: wrfpost" in done.stdout
    assert not re.search(r"\| +(numpy|pandas|xarray|dask|matplotlib)$", done.stderr, re.MULTILINE)


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n")
