"""The recipe: a YAML file that says where turbines go. `--help` imports this module, so it stays light."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, model_validator

from wrfpost.core.config import Settings, SettingsFile
from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.options import option
from wrfpost.core.units import parse_length

_CATALOGUE = ("iea-15mw", "rosencrans-12mw", "iea-10mw", "dtu-10mw", "nrel-5mw")
_COLUMNS = ("lat", "lon", "x", "y", "rated_power", "hub_height", "rotor_diameter", "type")
TABLE_KEYS = ("columns", "sheet", "decimal", "header_line")
FILE_KEYS = ("outlines", "name_field", "crs", *TABLE_KEYS)  # how a farm's files are read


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


def _columns(given: Any) -> Any:
    """A table's own names for columns, from a mapping or from 'NAME=YOURS' texts."""
    if not isinstance(given, dict):
        pairs = [str(pair).partition("=") for pair in _as_list(given)]
        if not all(own for _, _, own in pairs):
            raise WrfpostError("write NAME=YOURS, as in lat=POINT_Y.")
        given = {name: own.strip() for name, _, own in pairs}
    given = {str(name).strip().lower(): own for name, own in given.items()}
    for name in given:
        if name not in _COLUMNS:
            raise WrfpostError(f"'{name}' is no column of positions. {suggest(name, _COLUMNS)}")
    return given


def _turbine(source: Any) -> Any:
    from wrfpost.core.turbine import Turbine

    if not isinstance(source, str | Turbine | None):
        raise WrfpostError(f"give the name of a turbine or of its file, not {str(source)[:60]!r}.")
    return source


def _turbine_name(source: Any) -> Any:
    return getattr(source, "name", source)


Names = Annotated[list[str], BeforeValidator(_as_list)]
Length = Annotated[str, BeforeValidator(_length)]
Switch = Annotated[bool, BeforeValidator(_yes_or_no)]


class TurbineChoice(Settings):
    """A name in the catalogue, a file or a loaded turbine, with the arguments of `load_turbine`."""

    source: Annotated[Any, PlainValidator(_turbine), PlainSerializer(_turbine_name)] = option(
        None,
        "NAME|FILE",
        f"{_CATALOGUE[0]} (the default), {', '.join(_CATALOGUE[1:])}, or a .tbl, CSV, Excel, .wtg, FLORIS or "
        "windIO file.",
        words=_CATALOGUE,
        group="Turbine",
        keyword="turbine",
    )
    rated_power_mw: float | None = option(
        None, "MW", "Scale the turbine to this rating in MW.", flags=("--rated-power",)
    )
    hub_height: float | None = option(None, "M", "The hub height in m, in place of the turbine's own.")
    rotor_diameter: float | None = option(
        None, "M", "The rotor's diameter in m, for a curve that states none. Any other is scaled to it."
    )


class Exclusion(Settings):
    """Areas that stay free of turbines, with a margin around them."""

    path: str
    select: Names = Field(default_factory=list)
    name_field: str | None = None
    crs: str | None = None
    buffer: Length = "0"


class FarmRecipe(Settings):
    """The keys of one farm. Those that it leaves out come from the top of the recipe."""

    outlines: str | None = option(
        None,
        "FILE",
        "Your copy of a recipe's outlines, or those that group existing positions into farms.",
        group="Reading the files",
    )
    positions: str | None = None
    select: Names = Field(default_factory=list)
    name_field: str | None = option(None, "FIELD", "The attribute that names the farms.")
    crs: str | None = option(
        None, "CRS", "The coordinate system or datum of a file that states none, as EPSG:25831."
    )
    turbine: Annotated[TurbineChoice, _under("source")] = TurbineChoice()
    spacing: Annotated[tuple[Length, Length], BeforeValidator(_two)] | None = option(
        None,
        "LENGTH[,LENGTH]",
        "As 1852m, 1nmi or 7D. Two values are the distances between columns and between rows.",
        group="Placing turbines",
    )
    density: float | None = option(None, "MW/KM2", "In MW/km² of the outlines, instead of a spacing.", gt=0)
    rotation: float = option(
        0.0, "DEGREES", "Turn the grid's columns clockwise from north, in degrees.", ge=-360, le=360
    )
    stagger: Switch = option(False, "", "Shift every second row by half a spacing.")
    offset: Annotated[tuple[float, float], BeforeValidator(_two)] | None = None
    setback: Length = option("0", "LENGTH", "The least distance from the boundary, as 0.5nmi.")
    corridors: int | None = option(None, "N", "Leave out every N-th column.", ge=2)
    exclusions: Annotated[list[Annotated[Exclusion, _under("path")]], BeforeValidator(_as_list)] = option(
        [], "FILE", "A file of areas to keep free.", flags=("--exclusions", "--exclude"), repeat=True
    )
    shared_grid: Switch = True
    resample: Switch = True
    match_sizes: Switch = option(
        False,
        "",
        "Scale the curve to the rating, rotor and hub that a file of positions states for each turbine.",
        group="Turbine",
    )
    columns: Annotated[dict[str, str], BeforeValidator(_columns)] = option(
        {},
        "NAME=YOURS",
        f"Your name for a column of positions, as in lat=POINT_Y. NAME is one of {', '.join(_COLUMNS)}.",
        group="Reading the files",
        flags=("--column",),
        repeat=True,
    )
    sheet: str | None = option(None, "NAME", "The sheet of a workbook of positions.")
    decimal: Literal["point", "comma"] | None = option(None, "MARK", "The decimal mark: point or comma.")
    header_line: int | None = option(None, "N", "The line of a table that names its columns.", ge=1)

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
