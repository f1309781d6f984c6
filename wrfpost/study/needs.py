"""What a topic can ask of the runs, and the sets of fields that several topics share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from wrfpost.extraction.fields import FieldSet
from wrfpost.extraction.lean import Lean, Packed
from wrfpost.study.inputs.runs import StudyRun
from wrfpost.study.inputs.study import Cell, Inputs, Pair

_LEVEL_MARGIN = 1.03  # for levels that lie lower in some columns and frames than in those that were sampled
_ON_LEVELS = ("height", "wind_speed", "wind_direction", "tke", "potential_temperature")


@dataclass(frozen=True)
class Need:
    """Fields of the reference, of the farm run, or of both. Cells are those of the shared grid.

    `label` starts the name of their folder in the cache. Equal needs are extracted and read once.
    `otherwise` says what the topic does if the files were purged before these fields were read. Without it,
    the topic cannot do without them. `lean` says how a lean cache may keep them. A topic's needs are either
    all `Averaged` or none is, and in the first case its terms are means that no other topic uses.
    """

    label: str
    free: FieldSet | None = None
    waked: FieldSet | None = None
    otherwise: "Skip | None" = None
    lean: Lean | None = None


@dataclass(frozen=True)
class Skip:
    """Something that was left out or done in another way, and why."""

    what: str
    why: str

    def __str__(self) -> str:
        return f"{self.what}: {self.why}."


def levels_reach(top: float, height: float) -> bool:
    """Whether levels whose highest was seen at `top` can be relied on to reach a height."""
    return top >= _LEVEL_MARGIN * height


def levels_span(run: StudyRun, bottom: float, top: float) -> bool:
    """Whether a run's levels lie well below one height and well above another."""
    survey = run.indexed.survey
    return bool(survey.level_heights) and 1.2 * survey.level_heights[0] <= bottom and survey.top >= 1.1 * top


def held(inputs: Inputs, fields: Iterable[str]) -> tuple[str, ...]:
    """Those of the fields that the reference has in every case."""
    return tuple(name for name in fields if not inputs.lacking([name]))


def at_hub(pair: Pair, *names: str) -> FieldSet:
    """Maps at the study's hub height or model level."""
    level = pair.farms.study.hub_level
    return FieldSet(names, level=level) if level else FieldSet(names, (pair.farms.hub_height,))


def hub_wind(pair: Pair) -> Need:
    return Need("wind", at_hub(pair, "wind_speed"), at_hub(pair, "wind_speed"), lean=Packed())


def at_turbines(inputs: Inputs, pair: Pair) -> Need:
    """The free air, the waked wind and any power, in the turbines' cells."""
    place = FieldSet((), pair.farms.turbine_heights, pair.farms.turbine_cells)
    air = held(inputs, ["wind_speed", "wind_direction", "tke", "pblh"])
    power = ("power", "total_power") if pair.waked.power_variable else ()
    return Need(
        "turbines",
        replace(place, names=air, power_variable=pair.free.power_variable or "POWER"),
        replace(place, names=("wind_speed", *power), power_variable=pair.waked.power_variable or "POWER"),
    )


def obukhov_fields(inputs: Inputs) -> tuple[str, str]:
    """The two fields that give 1/L. The one that the user asked for comes first."""
    if inputs.study.stability.source == "rmol":
        return "RMOL", "inverse_obukhov_length"
    return "inverse_obukhov_length", "RMOL"


def obukhov_field(inputs: Inputs) -> str | None:
    return next(iter(held(inputs, obukhov_fields(inputs))), None)


def free_columns(inputs: Inputs, pair: Pair, cells: Sequence[Cell], top: float = 0) -> Need:
    """The free air at the hub, and on the levels up to the rotor's top, the jet window's and `top`."""
    obukhov = obukhov_field(inputs)
    names = ["wind_speed", "wind_direction", "tke", "pblh", *([obukhov] if obukhov else [])]
    names += [f"level_{name}" for name in _ON_LEVELS]
    levels = pair.free.indexed.survey.levels_to(max(inputs.study.jets.top_m, pair.farms.rotor[1], top))
    return Need("sites", replace(at_hub(pair, *held(inputs, names)), cells=tuple(cells), levels=levels))
