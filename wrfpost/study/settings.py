"""The keys of a study file."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator, model_validator

from wrfpost.analysis.atmosphere.jets import JetCriteria
from wrfpost.analysis.weights import case_shares
from wrfpost.core import defaults
from wrfpost.core.config import Duration, Settings, SettingsFile
from wrfpost.core.errors import WrfpostError, listing, suggest
from wrfpost.core.names import ALL
from wrfpost.core.period import Moment, Period, with_period
from wrfpost.core.schemes import SchemeName
from wrfpost.core.turbine import CurveRule
from wrfpost.readers.options import DemandOptions
from wrfpost.study.figure_settings import Figures
from wrfpost.workflows.validate.settings import Observation, Source

Share = Annotated[float, Field(gt=0, lt=1)]


class Run(Settings):
    path: str
    domain: PositiveInt | None = None
    stream: str | None = None
    scheme: SchemeName | None = None
    turbines: str | None = None
    power_variable: str | None = None
    curve_rule: CurveRule | None = None
    power_follows_curve: bool | None = None

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


class Split(Settings):
    farm: str
    alone: str
    together: str


class Comparison(Settings):
    run: str
    against: str


class Place(Settings):
    """A latitude and longitude or, as on an idealised grid, WRF's 1-based cell indices."""

    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-360, le=360)] | None = None
    i: PositiveInt | None = None
    j: PositiveInt | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {name for name in ("lat", "lon", "i", "j") if getattr(self, name) is not None}
        if given not in ({"lat", "lon"}, {"i", "j"}):
            raise WrfpostError("give lat and lon, or else i and j.")
        return self


class Cluster(Settings):
    farms: Annotated[list[str], Field(min_length=1)]
    region: str | None = None


class Transect(Settings):
    through: Place | None = None
    towards: Annotated[float, Field(ge=0, le=360)] | None = None


class Thresholds(Settings):
    deficit: Share = defaults.DEFICIT
    difference_ms: PositiveFloat = 0.5
    added_tke_m2s2: PositiveFloat = 0.005
    calm_ms: PositiveFloat = defaults.CALM
    significance: Share = 0.01
    closure: Share = 0.02
    confidence: Share = 0.95


class Stability(Settings):
    classes: Any = "rosencrans"
    source: Literal["fluxes", "rmol"] = "fluxes"
    site: str | None = None


class Jets(Settings):
    top_m: PositiveFloat = defaults.JET_TOP
    falloff_ms: PositiveFloat = defaults.JET_FALLOFF
    relative_falloff: Share | None = None
    shear_per_s: PositiveFloat | None = None

    @property
    def criteria(self) -> JetCriteria:
        return JetCriteria(self.falloff_ms, self.relative_falloff, self.shear_per_s)


class Demand(DemandOptions):
    path: str
    hour_ending: bool | None = None


class Price(Settings):
    per_mwh: PositiveFloat
    currency: str = ""

    @model_validator(mode="before")
    @classmethod
    def _number_alone(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Price) else {"per_mwh": given}


_LEAN_CELLS = 10_000  # A year of smaller maps takes under 40 GB for a pair of runs.
EngineeringModel = Literal["bastankhah", "turbopark"]


class Study(SettingsFile):
    name: str = "Wake study"
    description: str = ""
    farms: str | None = None
    name_field: str | None = None
    cases: dict[str, PositiveFloat] = Field(default_factory=dict)
    runs: dict[str, Run]
    reference: str
    splits: list[Split] = Field(default_factory=list)
    comparisons: list[Comparison] | None = None
    clusters: dict[str, Cluster] = Field(default_factory=dict)
    sites: dict[str, Place] = Field(default_factory=dict)
    hub_height: PositiveFloat | None = None
    hub_level: PositiveInt | None = None
    spin_up: Duration = timedelta(hours=6)
    edge_cells: NonNegativeInt = defaults.EDGE_CELLS
    outside_turbines: Literal["refuse", "drop"] = "refuse"
    thresholds: Thresholds = Field(default_factory=Thresholds)
    stability: Stability = Field(default_factory=Stability)
    jets: Jets = Field(default_factory=Jets)
    transect: Transect = Field(default_factory=Transect)
    surface_fields: list[str] | None = None
    sectors: Annotated[int, Field(ge=1, le=72)] = 12
    speed_bin_ms: Annotated[float, Field(ge=0.1)] = 1.0
    deep_array_cells: PositiveInt = 50
    effective_samples: bool = True
    skip: list[str] = Field(default_factory=list)
    demand: Demand | None = None
    long_term: Source | None = None
    observations: dict[str, Observation] = Field(default_factory=dict)
    engineering_models: list[EngineeringModel] = Field(default_factory=list)
    animation: bool = False
    groups: str | dict[str, Annotated[list[str], Field(min_length=1)]] = Field(default_factory=dict)
    price: Price | None = None
    keep_every_map: bool | None = None
    period: Period = Field(default_factory=Period)
    figures: Figures = Field(default_factory=Figures)

    @field_validator("demand", mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given

    @field_validator("skip")
    @classmethod
    def _optional_topics(cls, names: list[str]) -> list[str]:
        if names:
            from wrfpost.study.topics import TOPICS  # They import these settings.

            optional = [topic.name for topic in TOPICS if topic.optional]
            if unknown := [name for name in names if name not in optional]:
                raise WrfpostError(f"'{unknown[0]}' cannot be skipped. {suggest(unknown[0], optional)}")
        return names

    @property
    def weights(self) -> dict[str, float]:
        """Each case's weight, summing to one. A study without cases has the one case `all`."""
        return case_shares(self.cases or {ALL: 1.0})

    def during(self, start: Moment, end: Moment) -> Self:
        """The study with a command's start and end, where it has them, in place of the file's."""
        return self.model_copy(update={"period": with_period(self.period, start, end)})

    def has_lean_cache(self, cells: int) -> bool:
        return cells >= _LEAN_CELLS if self.keep_every_map is None else not self.keep_every_map

    def in_cases(self, cases: Iterable[str]) -> str:
        """Words, to follow a clause, for the cases that it holds for."""
        given = set(cases)
        named = [case for case in self.cases if case in given]
        if len(named) < 2:
            return f" in the case {named[0]}" if named else ""
        return " in every case" if len(named) == len(self.cases) else f" in the cases {listing(named, 4)}"

    @property
    def farm_runs(self) -> list[str]:
        return [name for name in self.runs if name != self.reference]

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        _known("reference", self.reference, self.runs, "run")
        if not self.farm_runs:
            raise WrfpostError("runs: there is only the reference. Add a run with turbines.")
        for split in self.splits:
            _known("splits", split.alone, self.farm_runs, "run with turbines")
            _known("splits", split.together, self.farm_runs, "run with turbines")
        for comparison in self.comparisons or []:
            _known("comparisons", comparison.run, self.farm_runs, "run with turbines")
            _known("comparisons", comparison.against, self.farm_runs, "run with turbines")
        if self.stability.site is not None:
            _known("stability > site", self.stability.site, self.sites, "site")
        if ALL in self.cases or ALL in self.clusters:
            raise WrfpostError(
                f"'{ALL}' stands for the whole in results. Give the case or cluster another name."
            )
        for name, run in self.runs.items():
            if len(self.cases) > 1 and "{case}" not in run.path:
                raise WrfpostError(f"runs > {name}: its path is the same for every case. Put {{case}} in it.")
            if not self.cases and "{case}" in run.path:
                raise WrfpostError(
                    f"runs > {name}: its path holds {{case}}, but there are no cases. Add them."
                )
        return self


def _known(key: str, name: str, known: Any, kind: str) -> None:
    if name not in known:
        raise WrfpostError(f"{key}: '{name}' is not a {kind} of this study. {suggest(name, known)}")
