"""A command's flags, derived from the settings models that `core.options` describes::

    @app.command()
    @with_options("readers.wind.options:WindOptions", into="options", without=("site",))
    @with_options("workflows.choices.resource:Choices")
    def resource(out: OutFolder, options: "WindOptions", **choices: Any) -> None:

A model is named, not imported, so that only the command that is called pays for loading it.
"""

import functools
import inspect
import pkgutil
import typing
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrfpost.cli.app import split_list
from wrfpost.core.errors import WrfpostError

if TYPE_CHECKING:
    from wrfpost.core.options import Option

WIND = "readers.wind.options:WindOptions"
PERIOD = "core.period:Period"
QUALITY = "core.quality_rules:QualityRules"
TURBINE = "layouts.recipe:TurbineChoice"
PLACING = "layouts.recipe:FarmRecipe"

Command = Callable[..., None]


@dataclass(frozen=True)
class OptionSet:
    """The options that one command takes from one model. `with_options` explains the fields."""

    model_name: str
    into: str | None = None
    without: Collection[str] = ()
    prefix: str = ""
    bare: Collection[str] = ()
    group: str | None = None
    changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def model(self) -> Any:
        return pkgutil.resolve_name(f"wrfpost.{self.model_name}")

    def options(self) -> Iterator["Option"]:
        """The model's options, as this command names and explains them."""
        from wrfpost.core.options import options_of

        for one in options_of(self.model, self.without):
            one = replace(one, group=self.group or one.group, **self.changes.get(one.key, {}))
            prefixed = tuple(f"--{self.prefix}-{flag[2:]}" for flag in one.flags)
            if one.key in self.bare:
                one = replace(one, flags=(*one.flags, *prefixed))
            elif self.prefix:
                twin = f"As {one.flags[0]}, for the {self.prefix}."
                one = replace(one, keyword=f"{self.prefix}_{one.keyword}", flags=prefixed, help=twin)
            yield one

    def parameters(self) -> Iterator[inspect.Parameter]:
        """The options as typer declares them. Values stay text, because the model checks them."""
        for one in self.options():
            kind: Any = list[str] if one.repeat else str if one.placeholder else bool
            words = [*one.words, *_words(self.model.model_fields[one.key].annotation)]
            declared = typer.Option(
                *one.flags,
                metavar=one.placeholder or None,
                help=one.explained() + (" May be repeated." if one.repeat else ""),
                show_default=False,
                rich_help_panel=one.group,
                autocompletion=_completer(words) if words else None,
            )
            yield inspect.Parameter(
                one.keyword,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, declared],
            )

    def gather(self, arguments: dict[str, Any]) -> None:
        """Check the values of these options, and put what the command expects in their place."""
        from wrfpost.core.config import validate_settings

        options = {one.key: one for one in self.options()}
        given = {key: change["default"] for key, change in self.changes.items() if change.get("default")}
        for key, one in options.items():
            value = arguments.pop(one.keyword)
            if value and "," in one.placeholder:
                value = split_list(value if one.repeat else [value])
            if value:
                given[key] = list(value) if one.repeat else value
        try:
            settings = validate_settings(self.model, given, "the options")
        except WrfpostError as error:
            raise WrfpostError(_with_flag(str(error), options)) from None
        if self.into:
            arguments[self.into] = settings
        else:
            arguments.update({options[key].keyword: value for key, value in given.items()})


def _words(annotation: Any) -> Iterator[str]:
    """The literal words that a type allows."""
    if isinstance(annotation, str):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _words(inner)


def _completer(words: list[str]) -> Callable[[str], list[str]]:
    def complete(incomplete: str) -> list[str]:
        return [word for word in words if word.startswith(incomplete)]

    return complete


def _with_flag(message: str, options: Mapping[str, "Option"]) -> str:
    """Turn 'the options: air_density: too low' into '--air-density: too low'."""
    fault = message.removeprefix("the options: ")
    place, _, cause = fault.partition(": ")
    key = place.partition(" > ")[0]
    return f"{options[key].flags[0]}: {cause}" if key in options else fault


def with_options(model: str, **how: Any) -> Callable[[Command], Command]:
    """Give a command the options of a `model`, named as 'module:Class' within wrfpost.

    Parameters
    ----------
    into
        The command's parameter that receives the checked model. Without it, the options that were given
        arrive in the command's `**keywords`, to be passed to a function that `takes` the same model.
    without
        The keys to leave out.
    prefix, bare
        A word such as 'model', which gives a second set of flags. The keys in `bare` work without it too.
    group
        One heading for all of them in the help.
    changes
        By key, this command's own `default` or `help`.
    """
    option_set = OptionSet(model, **how)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            option_set.gather(arguments)
            command(**arguments)

        # Typer sees only the command's own parameters. `cli.help.Command` adds the others later.
        own = [
            one
            for one in inspect.signature(command).parameters.values()
            if one.name != option_set.into and one.kind is not one.VAR_KEYWORD
        ]
        run.__annotations__ = {one.name: one.annotation for one in own}
        vars(run)["__signature__"] = inspect.Signature(own)
        vars(run)["option_sets"] = [option_set, *getattr(command, "option_sets", [])]
        return run

    return decorate
