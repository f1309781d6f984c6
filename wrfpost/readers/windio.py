"""windIO's plant files: YAML in which `!include` stands for another file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from wrfpost.core.config import StrictLoader, read_yaml, resolve

YAML_SUFFIXES = (".yaml", ".yml")
_MOST_HOPS = 10  # so that a file that includes itself ends


@dataclass(frozen=True)
class _Include:
    name: str


class _Loader(StrictLoader):
    """Leaves each included file unread until it is needed: most hold bathymetry, cables or wind."""


def _include(_: yaml.SafeLoader, node: yaml.Node) -> _Include:
    return _Include(str(node.value))


_Loader.add_constructor("!include", _include)


def read_windio(path: Path) -> dict[str, Any]:
    """The top level of a YAML file, with keys in lower case; empty if it has no keys."""
    return follow(read_yaml(path, _Loader), path)[0]


def follow(value: Any, path: Path) -> tuple[dict[str, Any], Path]:
    """A group of keys found in the file `path`, read from the file it includes if need be, and that file."""
    for _ in range(_MOST_HOPS):
        if isinstance(value, _Include):
            path = resolve(value.name, path)
            value = read_yaml(path, _Loader)
    keys = value if isinstance(value, dict) else {}
    return {key.strip().lower(): item for key, item in keys.items()}, path


def is_plant(content: dict[str, Any]) -> bool:
    """Whether a YAML file is a windIO wind farm or wind energy system."""
    return "layouts" in content or "wind_farm" in content
