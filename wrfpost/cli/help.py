"""What all commands have in common: help in groups, `--quiet`, and the options of their settings models."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from wrfpost.cli.app import OUTPUT
from wrfpost.core.progress import collect_readings, quietly

_QUIET = inspect.Parameter(
    "quiet",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[
        bool,
        typer.Option("--quiet", "-q", help="Show only results, warnings and errors.", rich_help_panel=OUTPUT),
    ],
)

# The groups of `wrfpost --help`, each with its commands in the order in which they are used.
_COMMANDS = {
    "Start here": ("demo", "examples", "inspect"),
    "Prepare WRF runs": ("layout", "flowcases", "case", "patch", "check", "status"),
    "Analyse WRF runs": ("init", "run", "extract", "plot", "export", "emulator"),
    "Work with measured or modelled wind": ("validate", "resource", "spacing"),
}

# An idea has one name in every command. These commands first had another name for it.
# Both work, and the help shows the common one first.
_COMMON_NAMES = {
    ("extract", "--heights"): "--height",
    ("extract", "--variables"): "--variable",
    ("predict", "--height"): "--hub-height",
    ("validate", "--obs"): "--observations",
}


def _completed(function: Callable[..., Any]) -> Any:
    """The typer command of a function, with the options of its models and `--quiet` added."""

    def run(quiet: bool, **arguments: Any) -> Any:
        with quietly(quiet), collect_readings(aloud=True):
            return function(**arguments)

    own = inspect.signature(function, eval_str=True).parameters.values()
    derived = [one for options in getattr(function, "option_sets", []) for one in options.parameters()]
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*own, *derived, _QUIET)]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(run)
    return typer.main.get_command(app)


def _write_groups(formatter: Any, groups: Mapping[str, list[tuple[str, str]]]) -> None:
    for heading, rows in groups.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)


class Command(TyperCommand):
    """A command whose help lists each option under its `rich_help_panel`."""

    @functools.cached_property
    def _complete(self) -> Any:
        """The models are loaded on first use, which `wrfpost --help` never comes to."""
        complete = _completed(vars(self.callback)["__wrapped__"])
        for parameter in complete.params:
            if common := _COMMON_NAMES.get((self.name or "", parameter.opts[0])):
                parameter.opts.insert(0, common)
        return complete

    @property
    def params(self) -> list[Any]:
        return self._complete.params

    @params.setter
    def params(self, _: list[Any]) -> None:
        """Typer offers the function's own parameters, which `_complete` has too."""

    def invoke(self, ctx: Any) -> Any:
        return self._complete.invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [one for one in self.get_params(ctx) if one.param_type_name == "argument"]
        names = {str(one.metavar).strip("[]"): one.required for one in arguments}
        return ["[OPTIONS]", *(name if required else f"[{name}]" for name, required in names.items())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sets = getattr(self.callback, "option_sets", [])
        headings = ["Arguments", "Options", *(one.group for options in sets for one in options.options())]
        groups: dict[str, list[tuple[str, str]]] = {heading: [] for heading in headings}
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None) or "Options"
            if parameter.param_type_name == "argument":
                heading = "Arguments"
            elif "--help" in parameter.opts:
                heading = OUTPUT
            if row := parameter.get_help_record(ctx):
                if heading == "Arguments":  # Typer would add the argument's type in Python.
                    row = (str(parameter.metavar), row[1])
                groups.setdefault(heading, []).append(row)
        groups[OUTPUT] = groups.pop(OUTPUT)  # It comes last.
        _write_groups(formatter, groups)


class Commands(TyperGroup):
    """The top level, whose help lists the commands by the stage of the work."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        grouped = [name for names in _COMMANDS.values() for name in names]
        others = tuple(name for name in self.commands if name not in grouped)
        width = max(map(len, self.commands))
        groups = {
            heading: [
                (name.ljust(width), self.commands[name].get_short_help_str(limit=2 * formatter.width))
                for name in names
                if name in self.commands
            ]
            for heading, names in (_COMMANDS | {"Other commands": others}).items()
        }
        _write_groups(formatter, groups)


def equip(app: typer.Typer) -> None:
    """Make each command of the app, at any depth, a `Command`."""
    for command in app.registered_commands:
        command.cls = Command
    for group in app.registered_groups:
        if group.typer_instance:
            equip(group.typer_instance)
