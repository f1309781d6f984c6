"""windIO's plant files: YAML in which `!include` stands for another file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wrfpost.core.config import StrictLoader, read_yaml, resolve
from wrfpost.core.errors import WrfpostError, counted, listing, warn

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


def included(value: Any, path: Path) -> tuple[Any, Path]:
    """A value found in the file `path`, read from the file it includes if need be, and that file."""
    for _ in range(_MOST_HOPS):
        if isinstance(value, _Include):
            path = resolve(value.name, path)
            value = read_yaml(path, _Loader)
    return value, path


def follow(value: Any, path: Path) -> tuple[dict[str, Any], Path]:
    """Like `included`, for a group of keys. They are in lower case, and anything else has none."""
    value, path = included(value, path)
    keys = value if isinstance(value, dict) else {}
    return {str(key).strip().lower(): item for key, item in keys.items()}, path


def read_farms(path: Path) -> list[tuple[dict[str, Any], Path]]:
    """The farms of a wind energy system, a list of farms or one farm, each with the file that holds it."""
    content = read_yaml(path, _Loader)
    content, source = included(follow(content, path)[0].get("wind_farm", content), path)
    return [
        follow(farm, source) for farm in (content if content and isinstance(content, list) else [content])
    ]


def is_plant(path: Path) -> bool:
    """Whether a YAML file is a windIO wind farm, a list of them, or a wind energy system."""
    content = read_yaml(path, _Loader)
    first, _ = follow(content[0] if content and isinstance(content, list) else content, path)
    return "layouts" in first or "wind_farm" in first


def farm_names(farms: Sequence[tuple[dict[str, Any], Path]], path: Path) -> list[str]:
    """The farms' names. Farms that share a name are still separate farms, so the later ones get a number."""
    names: list[str] = []
    for farm, source in farms:
        stated = name = str(farm.get("name") or source.stem)
        count = 1
        while name in names:
            count += 1
            name = f"{stated} ({count})"
        if name != stated:
            warn(f"{path}: several farms are called '{stated}'. Farm {len(names) + 1} became '{name}'.")
        names.append(name)
    return names


def farm_layout(farm: dict[str, Any], path: Path) -> tuple[np.ndarray, np.ndarray, Any, list[str]]:
    """The x and y of a farm's first layout, its coordinate system, and each turbine's type."""
    layouts, source = included(farm.get("layouts"), path)
    if not isinstance(layouts, list):
        named, _ = follow(layouts, source)
        layouts = [layouts] if "coordinates" in named else list(named.values())
    if len(layouts) > 1:
        warn(f"{path}: holds {counted(len(layouts), 'layout')}. The first was used.")
    layout, source = follow(next(iter(layouts), None), source)
    coordinates, _ = follow(layout.get("coordinates"), source)
    try:
        x, y = np.array([coordinates["x"], coordinates["y"]], float).reshape(2, len(coordinates["x"]))
        types = [str(kind) for kind in layout.get("turbine_types", [""] * x.size)]
        if x.size and len(types) == x.size:
            return x, y, coordinates.get("crs"), types
    except (KeyError, TypeError, ValueError):
        pass
    raise WrfpostError(
        f"{path}: its layout needs coordinates with lists of numbers x and y, of one length. "
        "Any turbine_types must be as long."
    )


def farm_types(
    farm: dict[str, Any], path: Path, types: list[str]
) -> tuple[dict[str, tuple[Any, Path]], list[str]]:
    """The definition of each type in use, with the file that holds it, and each turbine's type."""
    listed, source = follow(farm.get("turbine_types"), path)
    definitions = {kind: (value, source) for kind, value in listed.items()}
    if "turbines" in farm:
        definitions[""] = (farm["turbines"], path)
    elif len(definitions) == 1:
        types = [kind or next(iter(definitions)) for kind in types]
    types = [kind.lower() for kind in types]  # as the keys are
    if definitions and (unknown := set(types) - set(definitions)):
        raise WrfpostError(f"{path}: defines no turbine of type '{listing(sorted(unknown))}'. Add it.")
    return {kind: value for kind, value in definitions.items() if kind in types}, types
