"""The recipe: a YAML file that says where turbines go."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, InstanceOf, PlainSerializer, model_validator

from wrfpost.core.config import Settings, SettingsFile
from wrfpost.core.errors import WrfpostError
from wrfpost.core.turbine import Turbine
from wrfpost.core.units import parse_length


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _under(key: str) -> BeforeValidator:
    """Let a bare value stand for a group with that one key."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def require_unit(value: Any, below: float, examples: str) -> None:
    """Refuse a bare number that is too small to mean metres: its writer meant km, miles or rotors."""
    with suppress(TypeError, ValueError):
        value = float(value)
    if isinstance(value, float) and 0 < value < below:
        raise WrfpostError(f"{value:g} would be read as metres. Give its unit, as in {examples}.")


def _length(value: Any) -> Any:
    parse_length(value, rotor_diameter=1.0)
    require_unit(value, below=25, examples="500m, 2km, 0.5nmi or 7D")
    return value


def _two(value: Any) -> Any:
    values = list(_as_list(value))
    if len(values) not in (1, 2):
        raise WrfpostError("give one value, or two: between columns, then between rows.")
    return values[0], values[-1]


def _yes_or_no(value: Any) -> Any:
    if isinstance(value, float | int) and not isinstance(value, bool):
        raise WrfpostError("write true or false.")
    return value


def _named_farms(farms: Any) -> Any:
    """A farm with nothing after its name takes the outline of that name."""
    return {name: keys or {} for name, keys in farms.items()} if isinstance(farms, dict) else farms


Names = Annotated[list[str], BeforeValidator(_as_list)]
Length = Annotated[str, BeforeValidator(_length)]
Switch = Annotated[bool, BeforeValidator(_yes_or_no)]


class TurbineChoice(Settings):
    """A name in the catalogue, a file or a loaded turbine, with the arguments of `load_turbine`."""

    source: str | Annotated[InstanceOf[Turbine], PlainSerializer(lambda turbine: turbine.name)] | None = None
    rated_power_mw: float | None = None
    hub_height: float | None = None
    rotor_diameter: float | None = None


class Exclusion(Settings):
    """Areas that stay free of turbines, with a margin around them."""

    path: str
    select: Names = Field(default_factory=list)
    name_field: str | None = None
    crs: str | None = None
    buffer: Length = "0"


class FarmRecipe(Settings):
    """The keys of one farm. Those that it leaves out come from the top of the recipe."""

    outlines: str | None = None
    positions: str | None = None
    select: Names = Field(default_factory=list)
    name_field: str | None = None
    crs: str | None = None
    turbine: Annotated[TurbineChoice, _under("source")] = TurbineChoice()
    spacing: Annotated[tuple[Length, Length], BeforeValidator(_two)] | None = None
    density: Annotated[float, Field(gt=0)] | None = None
    rotation: Annotated[float, Field(ge=-360, le=360)] = 0.0
    stagger: Switch = False
    offset: Annotated[tuple[float, float], BeforeValidator(_two)] | None = None
    setback: Length = "0"
    corridors: Annotated[int, Field(ge=2)] | None = None
    exclusions: Annotated[list[Annotated[Exclusion, _under("path")]], BeforeValidator(_as_list)] = Field(
        default_factory=list
    )
    shared_grid: Switch = True
    resample: Switch = True
    match_sizes: Switch = False

    @model_validator(mode="after")
    def _one_way_to_place(self) -> "FarmRecipe":
        given = [key for key in PLACINGS if getattr(self, key) is not None]
        if len(given) > 1:
            raise WrfpostError(f"{' and '.join(given)} each place the turbines. Give only one of them.")
        return self

    def changed(self, changes: dict[str, Any]) -> Any:
        """A copy with other values. A new way to place turbines ends the old one."""
        cleared = dict.fromkeys(PLACINGS) if any(changes.get(key) for key in PLACINGS) else {}
        return self.model_copy(update=cleared | changes)

    def given(self) -> dict[str, Any]:
        """The keys that were written, with their values."""
        return {key: getattr(self, key) for key in self.model_fields_set}


PLACINGS = ("spacing", "density", "positions")


class Recipe(FarmRecipe, SettingsFile):
    """A layout. Without `farms`, each selected outline is a farm."""

    name: str | None = None
    farms: Annotated[dict[str, FarmRecipe], BeforeValidator(_named_farms)] = Field(default_factory=dict)
