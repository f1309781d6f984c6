"""YAML files that people type: loaded safely, and checked against a pydantic model."""

import re
import typing
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic
import yaml

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.text import read_text
from wrfpost.core.units import parse_duration
from wrfpost.core.version import FORMAT_VERSION, check_format

MAX_YAML_CHARACTERS = 5_000_000
MAX_YAML_DEPTH = 30
MAX_YAML_VALUES = 1_000_000  # after aliases are expanded


class StrictLoader(yaml.SafeLoader):
    """Safe YAML with limits, without repeated keys, and without YAML 1.1's surprises.

    `NO` and `off` stay text, `010` is ten, `6:30` is not 390, `1e3` is a number, and dates stay text.
    """

    _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        if self._depth > MAX_YAML_DEPTH:
            raise yaml.MarkedYAMLError(
                problem=f"nested more than {MAX_YAML_DEPTH} levels deep", problem_mark=self.get_mark()
            )
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value == "<<":
                continue
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
            key.tag = "tag:yaml.org,2002:str"  # a case named 01 keeps its zero
        return super().construct_mapping(node, deep)


_RESOLVERS = {
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(?:0|[1-9][0-9]*)",
    "float": r"[-+]?(?:[0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))(?:[eE][-+]?[0-9]+)?",
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
}
StrictLoader.yaml_implicit_resolvers = {}
for _tag, _pattern in _RESOLVERS.items():
    StrictLoader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)


@dataclass
class _Open:
    """A list or mapping whose end has not been reached."""

    anchor: str | None
    is_mapping: bool
    values_before: int
    children: int = 0


def _count_values(text: str, loader: Any) -> int:
    """How many values a text has once its aliases are expanded. It builds none, and stops at any limit."""
    count = 0
    sizes: dict[str | None, int] = {}
    stack: list[_Open] = []
    for event in yaml.parse(text, loader):
        if isinstance(event, yaml.CollectionEndEvent):
            ended = stack.pop()
            sizes[ended.anchor] = count - ended.values_before
        elif isinstance(event, yaml.NodeEvent) and stack:
            is_key = stack[-1].is_mapping and stack[-1].children % 2 == 0
            stack[-1].children += 1
            count += 0 if is_key else 1
        if isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event.anchor, isinstance(event, yaml.MappingStartEvent), count))
            sizes[event.anchor] = MAX_YAML_VALUES + 1  # an alias inside itself has no end
        if count > MAX_YAML_VALUES or len(stack) > MAX_YAML_DEPTH:
            break
    return count


def _check_size(text: str, path: Path) -> None:
    """Count with LibYAML where it is there and takes the text, as it is many times faster."""
    try:
        count = _count_values(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (yaml.YAMLError, UnicodeError):
        count = _count_values(text, yaml.SafeLoader)
    if count > MAX_YAML_VALUES:
        raise WrfpostError(
            f"{path}: holds over {MAX_YAML_VALUES:,} values once its aliases are expanded, the limit for "
            "YAML. Use fewer."
        )


def read_yaml(path: Path, loader: type[StrictLoader] = StrictLoader) -> Any:
    """Read a YAML file into plain Python values."""
    text = read_text(path, names_matter=True).replace("\u00a0", " ")
    if len(text) > MAX_YAML_CHARACTERS:
        raise WrfpostError(f"{path}: is longer than {MAX_YAML_CHARACTERS:,} characters, the limit for YAML.")
    if "\t" in text:
        text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
    try:
        _check_size(text, path)
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise WrfpostError(f"{path}{line}: not valid YAML: {error.problem}.{hint}") from None
    except WrfpostError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise WrfpostError(f"{path}: not valid YAML: {str(error).splitlines()[0]}.") from None


class Settings(pydantic.BaseModel):
    """A group of keys in a YAML file. Unknown keys are refused, and letter case in keys is ignored."""

    model_config = pydantic.ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = {field.alias or name: field for name, field in cls.model_fields.items()}
        found: dict[str, Any] = {}
        for key, value in given.items():
            name = str(key).strip().lower()
            if name not in known:
                raise WrfpostError(f"unknown key '{key}'. {suggest(key, known)}")
            if name in found:
                raise WrfpostError(f"the key '{name}' is given twice.")
            kinds = set(_choices(known[name].annotation))
            if isinstance(value, bool) and kinds & {int, float} and bool not in kinds:
                raise WrfpostError(f"{name}: needs a number, but is {str(value).lower()}.")
            choices = {c.lower(): c for c in kinds if isinstance(c, str)}
            found[name] = choices.get(value.lower(), value) if isinstance(value, str) else value
        return found


def _choices(annotation: Any) -> Iterator[Any]:
    """The types and literal values inside an annotation."""
    if isinstance(annotation, type | str):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _choices(inner)


class SettingsFile(Settings):
    """The top level of a YAML file, which may state its format version."""

    format_version: int = FORMAT_VERSION


Duration = Annotated[timedelta, pydantic.BeforeValidator(parse_duration)]
Model = TypeVar("Model", bound=pydantic.BaseModel)


def validate_settings(model: type[Model], content: Any, source: object) -> Model:
    """Check plain values against a model, and word the first fault for the user."""
    if not isinstance(content, Mapping):
        raise WrfpostError(f"{source}: holds no keys. It should have lines of the form 'key: value'.")
    if "format_version" in content:
        check_format(content["format_version"], source)
    try:
        return model.model_validate(content)
    except pydantic.ValidationError as error:
        faults = error.errors()
        fault = next((f for f in faults if f["type"] == "value_error"), faults[0])
    steps = [
        f"item {step + 1}" if isinstance(step, int) else step
        for step in fault["loc"]
        if "[" not in str(step) and step not in ("str", "int", "float", "bool")
    ]
    if fault["type"] == "missing":
        cause = f"the key '{steps.pop()}' is missing. Add it."
    elif fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"expected keys with values, as in {{key: value}}, but found {str(fault['input'])[:60]!r}."
    else:
        cause = f"{fault['msg'].replace('Input', 'the value')}, but is {str(fault['input'])[:60]!r}."
    where = f"{' > '.join(steps)}: " if steps else ""
    raise WrfpostError(f"{source}: {where}{cause}")


def read_settings(model: type[Model], path: Path) -> Model:
    """Read a YAML file and check it against a model."""
    return validate_settings(model, read_yaml(path), path)


def resolve(path: str | Path, beside: Path) -> Path:
    """Locate a path that the file `beside` names: relative to that file, with ~ expanded."""
    return beside.parent / Path(str(path).replace("\\", "/")).expanduser()
