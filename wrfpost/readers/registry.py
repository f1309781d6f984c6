"""What a build of WRF says of itself: its Registry's keys and fields, and its namelist.output's keys."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from wrfpost.core.errors import WrfpostError
from wrfpost.core.text import read_text
from wrfpost.readers.namelist import Value, Word, parse_value

_DEFINED = {"EM_CORE=1", "NMM_CORE=0", "DA_CORE=0", "WRFPLUS=0", "BUILD_SBM_FAST=1"}  # a plain ARW build
_SIZES = {"1": "one", "max_domains": "domains"}


@dataclass(frozen=True)
class Key:
    """A namelist key. `size` is `one`, `domains` (a column for each), `list` or `unknown`."""

    group: str
    type: str
    size: str
    default: Value | None


@dataclass
class Registry:
    """Keys by name; the number of spatial dimensions of each field; the name of each windfarm_opt.

    `options` has the values of each key for which the Registry names a package, such as mp_physics.
    """

    keys: dict[str, Key] = field(default_factory=dict)
    fields: dict[str, int] = field(default_factory=dict)
    farm_options: dict[int, str] = field(default_factory=dict)
    options: dict[str, set[int]] = field(default_factory=dict)


def kind_of(value: object) -> str:
    """The Registry's name for the type of a value."""
    return {bool: "logical", int: "integer", str: "character"}.get(type(value), "real")


def _typed_default(text: str, kind: str) -> Value:
    """A default as the Registry spells it. A key that has none starts at zero."""
    if kind == "character":
        return text
    value = parse_value(text)
    return value if not isinstance(value, Word) else False if kind == "logical" else 0


def _entries(path: Path, parents: tuple[Path, ...] = ()) -> Iterator[list[str]]:
    active: list[bool] = []
    for line in re.sub(r"\\[ \t]*\n", " ", read_text(path)).split("\n"):
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|#.*|[^\s"#]+', line) if word[0] != "#"]
        head = words[0].lower() if words else ""
        if head in ("ifdef", "ifndef") and len(words) > 1:
            active.append((words[1] in _DEFINED) == (head == "ifdef"))
        elif head == "endif":
            active = active[:-1]
        elif head == "include" and len(words) > 1 and all(active):
            included = path.parent / Path(words[1]).name
            if included.is_file() and included not in (path, *parents):
                yield from _entries(included, (path, *parents))
        elif words and all(active):
            yield [head, *words[1:]]


def _top_file(path: Path) -> Path:
    folder = path.parent if path.is_file() else path / "Registry" if (path / "Registry").is_dir() else path
    if not (folder / "Registry.EM").is_file():
        raise WrfpostError(
            f"{path}: holds no Registry.EM. Name the source folder of the WRF build, or its Registry folder."
        )
    compiled = folder / "Registry"  # WRF copies the top file to this name as it compiles
    if compiled.is_file() and re.search(r"^include\s+registry\.chem", read_text(compiled), re.MULTILINE):
        return compiled
    return folder / "Registry.EM"


def read_registry(path: Path) -> Registry:
    """Read the Registry of a WRF source tree, given the tree, its Registry folder, or a file in that."""
    registry = Registry()
    for words in _entries(_top_file(path)):
        if words[0] == "rconfig" and len(words) > 5 and words[3].lower().startswith("namelist,"):
            kind, name, home, size = (word.lower() for word in words[1:5])
            key = Key(home.split(",")[1], kind, _SIZES.get(size, "list"), _typed_default(words[5], kind))
            registry.keys.setdefault(name, key)
        elif words[0] == "state" and len(words) > 7 and words[2] != "-":
            name = words[8] if len(words) > 8 and words[8].strip() not in ("", "-") else words[2]
            axes = re.sub(r"\{\w+\}", "k", words[3].lower())
            flat = "i" in axes and "j" in axes
            registry.fields[name.strip().upper()] = (2 + bool(re.search("[^ijftb*]", axes))) if flat else 0
        elif package := re.match(r"package (\S+) (\w+)==(\d{1,9})\b", " ".join(words).lower()):
            registry.options.setdefault(package[2], set()).add(int(package[3]))
            if package[2] == "windfarm_opt":
                registry.farm_options[int(package[3])] = package[1]
    return registry


def read_listed_keys(path: Path) -> dict[str, set[str]]:
    """The keys of each group in a namelist.output, where WRF lists them all. A cut group is left out."""
    try:
        text = path.read_text(encoding="latin-1").lower()
    except OSError:
        return {}
    listed = {}
    for part in re.split(r"^ ?&", text, flags=re.MULTILINE)[1:]:
        if (group := re.match(r"\w+", part)) and re.search(r"^ ?/ *$", part, re.MULTILINE):
            listed[group[0]] = set(re.findall(r"^ ?(\w+) *=", part, re.MULTILINE))
    return listed
