"""An option is written once, as a field of a settings model, with its default, limits and help::

    class Choices(Settings):
        sectors: int = option(12, "N", "Directions in a rose.", group="Statistics", ge=4, le=72)

The key in a YAML file, the flag `--sectors` (see `cli.options`), the keyword of a public function (see
`takes`) and the entry in its docstring all follow from that line.
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, TypeVar, cast

import pydantic

from wrfpost.core.units import format_duration

Function = TypeVar("Function", bound=Callable[..., Any])
Model = TypeVar("Model", bound=pydantic.BaseModel)


@dataclass(frozen=True)
class Option:
    """What `option` was told. `key` is the field's name, and `options_of` fills it in."""

    default: Any
    placeholder: str
    help: str
    group: str | None = None
    repeat: bool = False
    flags: tuple[str, ...] = ()
    keyword: str = ""
    words: tuple[str, ...] = ()
    key: str = ""

    def explained(self) -> str:
        """The help, with the default where there is one to state."""
        if self.default is None or self.default is False or self.default in ((), [], {}):
            return self.help
        return f"{self.help} Default: {_as_typed(self.default)}."


def _as_typed(value: Any) -> str:
    """A value as a user would type it."""
    if isinstance(value, tuple):
        return ",".join(_as_typed(item) for item in value)
    if isinstance(value, timedelta):
        return format_duration(value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def option(
    default: Any,
    placeholder: str,
    help: str,
    *,
    group: str | None = None,
    repeat: bool = False,
    flags: tuple[str, ...] = (),
    keyword: str = "",
    words: tuple[str, ...] = (),
    **limits: Any,
) -> Any:
    """A field that is also an option of the commands that use its model.

    Parameters
    ----------
    placeholder
        What stands for the value in the help, usually its unit. A switch has "". If it holds a comma, as
        "LOW,HIGH" does, the value is split at commas.
    group
        The heading under which the help lists it. By default, that of the option before it.
    repeat
        The flag may be given several times, and the field receives a list.
    flags, keyword
        The flags, and the keyword in Python, where they are not the field's name. Further flags are synonyms.
    words
        Values for the shell to complete, beside those of a `Literal` type.
    limits
        As for `pydantic.Field`: `ge`, `gt`, `le` and `lt`.
    """
    field = pydantic.Field(default=default, description=help, **limits)
    field.metadata.append(Option(default, placeholder, help, group, repeat, flags, keyword, words))
    return field


def options_of(model: type[pydantic.BaseModel], without: Collection[str] = ()) -> list[Option]:
    """The options of a model in the order of its fields, each with its key, keyword, flags and group."""
    if unknown := set(without) - set(model.model_fields):
        raise KeyError(f"{model.__name__} has no field {unknown.pop()}")
    found = []
    group = None
    for key, field in model.model_fields.items():
        for written in field.metadata:
            if isinstance(written, Option):
                group = written.group or group
                keyword = written.keyword or key
                flags = written.flags or (f"--{keyword.replace('_', '-')}",)
                found.append(replace(written, key=key, keyword=keyword, flags=flags, group=group))
    return [one for one in found if one.key not in without]


def _entries(options: list[Option]) -> str:
    """The options as entries of a NumPy docstring."""
    return "".join(
        f"{one.keyword}\n{textwrap.indent(textwrap.fill(one.explained(), 100), '    ')}\n" for one in options
    )


def documented(model: type[Model]) -> type[Model]:
    """List the options of a public model in its docstring, after the first paragraph."""
    summary, _, rest = inspect.cleandoc(model.__doc__ or "").partition("\n\n")
    model.__doc__ = f"{summary}\n\nAttributes\n----------\n{_entries(options_of(model))}\n{rest}"
    return model


def takes(
    model: type[pydantic.BaseModel], *, before: str, without: Collection[str] = (), unset: bool = False
) -> Callable[[Function], Function]:
    """Show a model's options in the signature and docstring of a function, which gets them as `**keywords`.

    They are listed `before` that parameter. With `unset`, the signature shows None for each default, because
    an option that is left out keeps the value that a file gives it.
    """
    options = options_of(model, without)
    added = [
        inspect.Parameter(one.keyword, inspect.Parameter.KEYWORD_ONLY, default=None if unset else one.default)
        for one in options
    ]

    def decorate(function: Function) -> Function:
        own = inspect.signature(function)
        named = [one for one in own.parameters.values() if one.kind is not one.VAR_KEYWORD]
        place = [one.name for one in named].index(before)
        signature = own.replace(parameters=[*named[:place], *added, *named[place:]])

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            signature.bind(*arguments, **keywords)  # A misspelt keyword is a TypeError, as in any function.
            return inspect.unwrap(function)(*arguments, **keywords)

        entry = re.compile(rf"^(?={before}(, \w+)*$)", re.MULTILINE)
        checked.__doc__ = entry.sub(lambda _: _entries(options), inspect.getdoc(function) or "", count=1)
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def take_keys(model: type[pydantic.BaseModel], keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove a model's options from a function's `keywords`, and return them by their keys in the model."""
    return {one.key: keywords.pop(one.keyword) for one in options_of(model) if one.keyword in keywords}
