"""From what a user gives as observations or models to named sources."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from wrfpost.core.config import read_yaml, resolve, validate_settings
from wrfpost.core.errors import WrfpostError
from wrfpost.readers.wrf.files import expand
from wrfpost.workflows.validate.settings import Given, Source

Kind = TypeVar("Kind", bound=Source)


def located(source: Kind, beside: Path) -> Kind:
    """The source with its paths taken as relative to the file `beside`."""
    return source.model_copy(update={"path": tuple(str(resolve(path, beside)) for path in source.path)})


def _entries(
    kind: type[Kind], entries: Mapping[str, Any], common: Mapping[str, Any], where: object
) -> dict[str, Kind]:
    """Each entry checked, with the `common` options for the keys that it does not give."""
    sources = {}
    for name, entry in entries.items():
        keys = entry if isinstance(entry, Mapping) else {"path": entry}
        own = validate_settings(kind, keys, f"{where}: {name}")
        sources[str(name)] = own.model_copy(
            update={k: v for k, v in common.items() if k not in own.model_fields_set}
        )
    return sources


def _listed(kind: type[Kind], path: Path, key: str, common: Mapping[str, Any]) -> dict[str, Kind]:
    content = read_yaml(path)
    found = (
        [value for name, value in content.items() if str(name).lower() == key]
        if isinstance(content, dict)
        else []
    )
    if not (found and found[0] and isinstance(found[0], dict)):
        raise WrfpostError(
            f"{path}: lists nothing under '{key}'. Add lines such as `{key}: {{NAME: {{path: FILE}}}}`."
        )
    return {name: located(source, path) for name, source in _entries(kind, found[0], common, path).items()}


def _short_names(paths: Sequence[str]) -> list[str]:
    """A name for each path: its last part that says something, with more parts where two would be alike."""
    parts = []
    for path in paths:
        folders = Path(path).resolve().parts
        words = [re.split(r"[*?\[{]", part)[0].strip("_-. ") for part in folders[1:]] or ["model"]
        if Path(path).is_file():
            words[-1] = Path(path).stem
        parts.append([word for word in words if word and not word.startswith("wrfout")] or ["wrf"])
    for depth in range(1, max(map(len, parts), default=0) + 1):
        if len(set(names := ["/".join(words[-depth:]) for words in parts])) == len(names):
            return names
    return list(paths)


def named_sources(
    kind: type[Kind], given: Given, key: str, common: Mapping[str, Any]
) -> tuple[dict[str, Kind], set[str]]:
    """The sources by name, and which of the names were made up from a path.

    `given` is a path, 'NAME=PATH', a YAML file with a mapping under `key`, a list of these, or a mapping.
    """
    if isinstance(given, Mapping):
        sources, items = _entries(kind, given, common, key), []
    else:
        sources, items = {}, [str(item) for item in ([given] if isinstance(given, str | Path) else given)]
    named: dict[str, list[str]] = {}
    bare = []
    for item in dict.fromkeys(items):
        name, equals, path = item.partition("=")
        if equals and name.strip() and not expand(item):
            named.setdefault(name.strip(), []).append(path)
        elif item.lower().endswith((".yaml", ".yml")):
            listed = _listed(kind, Path(item), key, common)
            _refuse_repeats(sources, listed, key)
            sources |= listed
        else:
            bare.append(item)
    made_up = dict(zip(_short_names(bare), bare, strict=True))
    for more in (named, made_up):
        _refuse_repeats(sources, more, key)
        sources |= _entries(kind, more, common, key)
    if not sources:
        raise WrfpostError(f"no {key} were given. Name at least one file.")
    return sources, set(made_up)


def _refuse_repeats(known: Mapping[str, Any], more: Mapping[str, Any], key: str) -> None:
    if twice := sorted(known.keys() & more.keys()):
        raise WrfpostError(f"two of the {key} are called '{twice[0]}'. Give each its own name, as NAME=PATH.")


def named_models(given: Given, common: Mapping[str, Any]) -> dict[str, Source]:
    """The models by name. One that is chosen by a column such as 'RUWRF.wind_speed_100m' takes its prefix."""
    sources, made_up = named_sources(Source, given, "models", common)
    prefixes = {column.rpartition(".")[0] for column in common.get("speed_column", ())}
    if len(sources) == len(made_up) == len(prefixes) == 1 and re.fullmatch(
        r"[^\W\d][\w-]*", name := prefixes.pop()
    ):
        return {name: sources[made_up.pop()]}
    return sources
