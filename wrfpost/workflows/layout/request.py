"""A command's source file and options, as one recipe."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from wrfpost.core.config import read_settings, validate_settings
from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.layouts.build import build_layout
from wrfpost.layouts.catalogue import catalogue
from wrfpost.layouts.layout import Layout
from wrfpost.layouts.recipe import FILE_KEYS, PLACINGS, FarmRecipe, Recipe
from wrfpost.readers.outlines import selected
from wrfpost.readers.positions import holds_positions
from wrfpost.readers.windio import YAML_SUFFIXES


@dataclass(frozen=True)
class Request:
    """A recipe, the file that its paths start from, and which of its farms are wanted (by default, all)."""

    recipe: Recipe
    source: Path
    farms: Sequence[str] = ()

    def build(self) -> Layout:
        """The whole layout is placed first, so that a farm is the same alone as among the others."""
        layout = build_layout(self.recipe, self.source)
        names = [farm.name for farm in layout.farms]
        return layout.subset(list(compress(names, selected(names, [], self.farms, self.source))))

    def provenance(self) -> dict[str, Any]:
        recipe = self.recipe.model_dump(mode="json", exclude_defaults=True)
        return {"inputs": [str(self.source)], "recipe": recipe, "farms": list(self.farms)}


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None and value not in ((), [])}


def _several(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | Path) else list(value)


def _absolute(path: str | Path) -> str:
    """An option's path starts from the working folder, not from the recipe."""
    return str(Path(path).expanduser().absolute())


def _own_keys(farm: FarmRecipe, keys: Collection[str], turbine: Collection[str]) -> list[str]:
    """Those of the options that a farm's own keys override."""
    own = farm.model_fields_set - {*FILE_KEYS, "turbine"}  # files of its own are meant
    own |= set(PLACINGS) if own & set(PLACINGS) else set()
    keeps_turbine = turbine and (farm.turbine.source or farm.turbine.model_fields_set & set(turbine))
    return [key for key in keys if key in own] + (["turbine"] if keeps_turbine else [])


def _warn_of_own_keys(recipe: Recipe, source: Path, keys: Collection[str], turbine: Collection[str]) -> None:
    farms = recipe.farms
    own = (f"{name} ({listing(kept)})" for name in farms if (kept := _own_keys(farms[name], keys, turbine)))
    if names := listing(own):
        warn(f"{source}: a farm's own keys win over the options, in {names}. Change them there.")


def read_request(
    source: Path, select: Sequence[str], keys: Mapping[str, Any], turbine: Mapping[str, Any]
) -> Request:
    """Join a source file with the recipe's `keys` and the keys of its `turbine`. None changes nothing."""
    keys = _given(keys)
    turbine = _given(turbine)
    select = _several(select)
    if "outlines" in keys:
        keys["outlines"] = _absolute(keys["outlines"])
    if "exclusions" in keys:
        keys["exclusions"] = [_absolute(path) for path in _several(keys["exclusions"])]
    name = turbine.get("source")
    if isinstance(name, str | Path) and str(name).lower() not in catalogue():
        turbine["source"] = _absolute(name) if Path(name).suffix or Path(name).exists() else str(name)
    if not source.exists():
        raise WrfpostError(f"{source}: no such file. Check the path.")
    if holds_positions(source):
        recipe = Recipe()
        keys["positions"] = source.name
    elif source.suffix.lower() in YAML_SUFFIXES:
        recipe = read_settings(Recipe, source)
    elif "outlines" in keys:
        raise WrfpostError(f"{source}: holds outlines itself. Leave out --outlines.")
    else:
        recipe = Recipe(outlines=source.name)
    if turbine:
        keys["turbine"] = turbine if "source" in turbine else dict(recipe.turbine) | turbine
    if select and not recipe.farms:
        keys["select"] = select
    changes = validate_settings(Recipe, keys, source if "positions" in keys else "the options").given()
    _warn_of_own_keys(recipe, source, keys, turbine)
    return Request(recipe.changed(changes), source, select if recipe.farms else ())
