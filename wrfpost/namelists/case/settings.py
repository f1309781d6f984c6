"""The keys of a case file."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from wrfpost.core.config import Duration, Settings, SettingsFile
from wrfpost.core.errors import WrfpostError
from wrfpost.core.schemes import FITCH, SchemeName
from wrfpost.core.units import parse_duration, parse_length
from wrfpost.layouts.recipe import require_unit
from wrfpost.namelists.levels import MAX_LEVELS
from wrfpost.namelists.releases import parse_release


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower_case(values: Any) -> Any:
    return [value.lower() if isinstance(value, str) else value for value in _listed(values)]


def _lower_keys(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    lowered = {str(key).strip().lower(): value for key, value in given.items()}
    if len(lowered) < len(given):
        raise WrfpostError("a key is given twice, in different letter case.")
    return lowered


def _utc(value: Any) -> datetime:
    try:
        time = datetime.fromisoformat(str(value).strip().upper().replace("_", "T"))
        time = time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise WrfpostError(f"'{value}' is not a time. Write it in UTC, as 2020-07-05T18:00.") from None
    if not 1100 <= time.year <= 9000:
        raise WrfpostError(f"'{value}' lies outside the years 1100 to 9000. Check it.")
    return time


def _whole_seconds(duration: timedelta) -> timedelta:
    if not duration or duration.microseconds:
        raise WrfpostError("give a whole number of seconds, above zero.")
    return duration


def _segment(value: Any) -> Any:
    return "monthly" if str(value).lower() == "monthly" else _whole_seconds(parse_duration(value))


def _margin(value: Any) -> float:
    require_unit(value, below=1000, examples="60km")
    return parse_length(value)


def _nudging(value: Any) -> Any:
    """`nudging: true` stands for the usual settings."""
    if value is None:
        return None
    word = str(value).strip().lower()
    if word in ("true", "yes", "on", "spectral"):
        return Nudging()
    if word in ("false", "no", "off", "none"):
        return False
    if isinstance(value, dict):
        return Nudging.model_validate(value)
    raise WrfpostError(f"'{value}' is no choice. Write true, false, or keys as in {{above: 2km}}.")


def _sst_folder(value: Any) -> Any:
    """A path alone stands for the folder."""
    return {"dir": value} if isinstance(value, str) else value


def _wavelength(value: Any) -> float:
    require_unit(value, below=10_000, examples="1000km")
    return parse_length(value)


def _height(value: Any) -> float:
    require_unit(value, below=100, examples="2km")
    return parse_length(value)


def _walltime(value: Any) -> Any:
    """Schedulers write 12:00:00, and Slurm also 2-12:00:00."""
    clock = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)", str(value).strip())
    return "{}d {}h {}min {}s".format(*clock.groups("0")) if clock else value


def _matching(pattern: str, wanted: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise WrfpostError(f"{text[:40]!r} cannot stand here. Give {wanted}.")
        return text

    return AfterValidator(check)


Time = Annotated[datetime, BeforeValidator(_utc)]
Metres = Annotated[float, BeforeValidator(parse_length)]
Interval = Annotated[Duration, AfterValidator(_whole_seconds)]
Walltime = Annotated[Interval, BeforeValidator(_walltime)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Keys = Annotated[dict[str, Any], BeforeValidator(_lower_keys)]
Line = Annotated[str, _matching(r"[^\x00-\x1f]*", "one line of text")]
Token = Annotated[str, _matching(r"[A-Za-z0-9_.@:,/+-]+", "one word of letters, digits and _.@:,/+-")]
Lines = Annotated[list[Line], BeforeValidator(_listed)]
FieldName = Annotated[
    str, _matching(r"[A-Za-z][A-Za-z0-9_]{0,62}", "a field's name"), AfterValidator(str.upper)
]


class Period(Settings):
    """The time to be analysed. The spin-up comes before it."""

    start: Time
    end: Time
    weight: PositiveFloat | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise WrfpostError(f"the end, {self.end}, is not after the start, {self.start}.")
        return self


class WindSite(Settings):
    """The wind in which flow cases were chosen. Not every file of wind states its place."""

    source: str | None = None
    height: float | None = None
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-360, le=360)] | None = None


class CasesFile(SettingsFile):
    """What `wrfpost flowcases` writes."""

    site: WindSite = WindSite()
    cases: dict[str, Period]


class DomainChoice(Settings):
    dx: Annotated[Metres, Field(ge=50, le=100_000)] = 2000.0
    ratios: Annotated[
        list[Annotated[int, Field(ge=2, le=9)]], BeforeValidator(_listed), Field(max_length=6)
    ] = Field(default=[3, 3])
    margin: Annotated[float, BeforeValidator(_margin)] = 60_000.0
    parent_cells: Annotated[int, Field(ge=5, le=1000)] | None = None
    geogrid: Keys | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.geogrid is not None and len(self.model_fields_set) > 1:
            raise WrfpostError("geogrid fixes the domains, so the other keys would be ignored. Remove them.")
        return self


class Base(Settings):
    input: str
    wps: str


class LevelChoice(Settings):
    count: Annotated[int, Field(ge=10, le=MAX_LEVELS)] | None = None
    fine_top: Annotated[Metres, Field(ge=20, le=3000)] | None = None
    fine_layers: Annotated[int, Field(ge=2, le=200)] | None = None
    top_pa: Annotated[float, Field(ge=100, le=50_000)] = 5000.0
    eta: Annotated[list[float], Field(min_length=5, max_length=MAX_LEVELS)] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.eta and (self.count or self.fine_top or self.fine_layers):
            raise WrfpostError("eta fixes the levels, so count, fine_top and fine_layers would be ignored.")
        return self


class Experiment(Settings):
    alone: Names = Field(default_factory=list)
    leave_one_out: Names = Field(default_factory=list)
    groups: str | dict[str, Annotated[Names, Field(min_length=1)]] = Field(default_factory=dict)
    schemes: Annotated[list[SchemeName], BeforeValidator(_lower_case), Field(min_length=1)] = Field(
        default=[FITCH.name]
    )
    tke_factors: Annotated[list[Annotated[float, Field(ge=0, le=1)]], BeforeValidator(_listed)] = Field(
        default_factory=list
    )
    arrangement: Literal["separate", "nests"] = "separate"


class Ewp(Settings):
    option: PositiveInt | None = None
    registry: str | None = None
    keys: Keys = Field(default_factory=dict)
    domain_keys: Keys = Field(default_factory=dict)
    power_variable: FieldName = "POWER"
    power_follows_curve: bool = True


class Nudging(Settings):
    wavelength: Annotated[float, BeforeValidator(_wavelength), Field(ge=10_000)] = 1_000_000.0
    above: Annotated[float, BeforeValidator(_height)] | None = None


class SeaTemperature(Settings):
    """A second source of SST: GRIB files, or WPS's intermediate files."""

    dir: Line | None = None
    vtable: Token = "Vtable.SST"


class Forcing(Settings):
    """The data that drive the run. The defaults are those of ERA5 on pressure levels."""

    interval: Interval | None = None
    levels: PositiveInt | None = None
    soil_levels: PositiveInt | None = None
    sst_update: bool | None = None
    sst: Annotated[SeaTemperature | None, BeforeValidator(_sst_folder)] = None


class Output(Settings):
    interval: Interval = timedelta(minutes=10)
    fields: Literal["lean", "full"] = "lean"
    extra: Annotated[list[FieldName], BeforeValidator(_listed)] = Field(default_factory=list)


class WpsJob(Settings):
    """Where the job for WPS differs from those for WRF."""

    queue: Token | None = None
    walltime: Walltime | None = None
    directives: Lines | None = None


class Job(Settings):
    scheduler: Literal["slurm", "pbs", "none"] = "slurm"
    account: Token | None = None
    queue: Token | None = None
    nodes: Annotated[int, Field(ge=1, le=10_000)] = 1
    tasks_per_node: Annotated[int, Field(ge=1, le=10_000)] | None = None
    walltime: Walltime = timedelta(hours=12)
    checkpoint: Interval | None = None
    directives: Lines = Field(default_factory=list)
    setup: Names = Field(default_factory=list)
    launcher: Line | None = None
    wrf_dir: Line | None = None
    wps_dir: Line | None = None
    geog_dir: Line | None = None
    grib_dir: Line | None = None
    vtable: Token = "Vtable.ECMWF"
    wps: WpsJob = WpsJob()


class Case(SettingsFile):
    name: str = "Wake study"
    wrf: Annotated[str, AfterValidator(lambda text: str(parse_release(text)))]
    registry: str | None = None
    layout: Any = None
    layouts: dict[str, Any] = Field(default_factory=dict)
    period: Period | None = None
    cases: Any = None
    spin_up: Duration = timedelta(hours=6)
    segments: Annotated[Any, BeforeValidator(_segment)] = None
    restarts: bool = False
    domains: DomainChoice = DomainChoice()
    base: Base | None = None
    levels: LevelChoice = LevelChoice()
    time_step: Annotated[Duration, Field(ge=timedelta(milliseconds=10))] | None = None
    namelist: Keys = Field(default_factory=dict)
    experiment: Experiment = Experiment()
    ewp: Ewp | None = None
    forcing: Forcing = Forcing()
    nudging: Annotated[Any, BeforeValidator(_nudging)] = None  # Nudging or False; None leaves it to the base
    output: Output = Output()
    job: Job = Job()
    study: Keys = Field(default_factory=dict)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.layout is None) == (not self.layouts):
            raise WrfpostError("give either layout (a recipe, or its file) or layouts (several, by name).")
        if (self.period is None) == (not self.cases):
            raise WrfpostError("give either period (a start and an end) or cases (several, with weights).")
        if self.base and "domains" in self.model_fields_set:
            raise WrfpostError("base fixes the domains, so domains would be ignored. Remove one of the two.")
        if self.restarts and not self.segments:
            raise WrfpostError("restarts join segments. Add 'segments: monthly', or a length such as 10d.")
        return self
