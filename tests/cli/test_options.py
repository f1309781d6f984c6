"""An option is written once, in its model. Flags, keywords, help and docstrings follow from it."""

import inspect
import re
import subprocess
import sys
from typing import Any

import pytest
import typer

import wrfpost
from wrfpost.analysis.engineering.pywake import WakeModel
from wrfpost.analysis.resource.weibull import AIR_DENSITY
from wrfpost.cli.help import equip
from wrfpost.cli.options import OptionSet, with_options
from wrfpost.core.config import Settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import option, takes
from wrfpost.workflows.choices import resource, spacing

WITH_MODELS = ["layout", "flowcases", "validate", "resource", "spacing"]


class Tea(Settings):
    cups: int = option(2, "N", "Cups to make.", group="Brewing", ge=1)
    minutes: tuple[float, ...] = option((3.0, 4.5), "MIN,...", "Times to steep.", repeat=True)
    milk: bool = option(False, "", "Add milk.", group="Serving", flags=("--milk", "--white"))
    secret: str = ""


@pytest.fixture
def tea(monkeypatch):
    """Call a command that has Tea's options twice, and return what it received."""
    monkeypatch.setattr(OptionSet, "model", Tea)
    app = typer.Typer(rich_markup_mode=None, add_completion=False)
    received = {}

    @app.command()
    @with_options("Tea")
    @with_options("Tea", into="guest", prefix="guest", without=("milk",), changes={"cups": {"default": "1"}})
    def brew(guest: Tea, **keywords: Any) -> None:
        received.update(keywords, guest=guest)

    equip(app)

    def call(*arguments):
        app(args=list(arguments), standalone_mode=False)
        return received

    return call


def test_flags_reach_the_command(tea):
    received = tea("--minutes", "1,2", "--minutes", "3", "--white", "--guest-minutes", "5")
    assert received == {"minutes": ["1", "2", "3"], "milk": True, "guest": Tea(cups=1, minutes=(5,))}


def test_zero_is_a_value_and_its_fault_names_the_flag(tea):
    with pytest.raises(WrfpostError, match=r"^--guest-cups: the value should be greater than or equal to 1"):
        tea("--guest-cups", "0")


def test_help_has_groups_and_defaults(tea, capsys):
    tea("--help")
    text = " ".join(capsys.readouterr().out.split())
    assert "Brewing: --cups N Cups to make. Default: 2." in text
    assert "Times to steep. Default: 3,4.5. May be repeated." in text
    assert "As --cups, for the guest. Default: 1." in text
    assert "Serving: --milk, --white Add milk." in text
    assert "secret" not in text


def test_a_function_takes_the_options_as_keywords():
    @takes(Tea, before="loud")
    def brew(pot, *, loud=False, **keywords):
        """Make tea.

        Parameters
        ----------
        loud
            Whistle.
        """
        return keywords

    assert str(inspect.signature(brew)) == "(pot, *, cups=2, minutes=(3.0, 4.5), milk=False, loud=False)"
    assert "milk\n    Add milk.\nloud\n" in brew.__doc__
    assert brew("pot", cups=3) == {"cups": 3}
    with pytest.raises(TypeError, match="cupz"):
        brew("pot", cupz=3)


@pytest.mark.parametrize(
    "name", ["make_layout", "select_flow_cases", "validate", "assess_resource", "sweep_spacing"]
)
def test_every_keyword_is_in_the_docstring(name):
    function = getattr(wrfpost, name)
    entries = re.findall(r"^\w+(?:, \w+)*$", function.__doc__, re.MULTILINE)
    assert set(inspect.signature(function).parameters) <= set(", ".join(entries).split(", "))


def test_defaults_are_those_of_the_analyses():
    assert resource.Choices().air_density == AIR_DENSITY
    assert spacing.Choices().wake_expansion == WakeModel.wake_expansion
    assert spacing.Choices().turbulence_intensity == WakeModel.turbulence_intensity


@pytest.mark.parametrize("command", WITH_MODELS)
def test_no_group_of_the_help_is_long(cli, command):
    groups = re.split(r"^\S.*:$", cli(command, "--help").out, flags=re.MULTILINE)
    assert 0 < max(len(re.findall(r"^  --?\w", group, re.MULTILINE)) for group in groups) <= 20


def test_help_imports_only_what_it_needs():
    program = f"""
import sys
from wrfpost.cli import app
def loaded(*arguments):
    app(args=[*arguments, "--help"], standalone_mode=False)
    return set(sys.modules)
assert "pydantic" not in loaded()
for command in {WITH_MODELS}:
    assert not loaded(command) & {{"numpy", "pandas", "xarray", "dask", "matplotlib"}}, command
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
