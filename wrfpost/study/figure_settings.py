"""The key `figures` of a study file."""

from fnmatch import fnmatchcase
from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from wrfpost.core.config import Settings
from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.plots.drawing import FORMATS, LEAST_DPI, MOST_DPI, Look

NAMES = (
    *("wake_map", "deficit_*", "wind_shadow", "wake_probability", "significance", "added_tke", "change_in_*"),
    *("rotor_speed_difference", "wake_by_stability", "wake_by_season", "turbine_efficiency", "comparison_*"),
    *("velocity_deficit", "speed_difference", "free_wind_speed", "stability_map", "jet_frequency"),
    *("jet_height", "jet_speed", "jet_in_rotor", "animation_*", "validation_*", "emulator_*", "section"),
    *("losses", "loss_split", "interactions", "group_interactions", "losses_by_condition", "power"),
    *("losses_by_month_hour", "external_by_condition_*", "external_by_month_hour_*", "extent", "wake_length"),
    *("recovery", "deep_array", "profiles", "roses", "stability", "jets", "comparisons_by_speed"),
    *("engineering", "observed_weibull", "observed_roses", "long_term", "demand"),
)
"""The names that figures have in any study, with * for any text."""


def is_a_name(pattern: str) -> bool:
    return any(fnmatchcase(pattern, name) or fnmatchcase(name, pattern) for name in NAMES)


class Figures(Settings):
    dpi: Annotated[float, Field(ge=LEAST_DPI, le=MOST_DPI)] = Look.dpi
    font: str | None = None
    formats: list[str] = Field(default_factory=lambda: list(Look.formats), min_length=1)
    only: list[str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, given: Any) -> Any:
        """A list names the figures to draw, and false names none."""
        if isinstance(given, bool):
            return {} if given else {"only": []}
        return {"only": given} if isinstance(given, list) else given

    @field_validator("formats", "only", mode="before")
    @classmethod
    def _one_alone(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @field_validator("formats")
    @classmethod
    def _known_formats(cls, given: list[str]) -> list[str]:
        endings = list(dict.fromkeys(ending.lower().removeprefix(".") for ending in given))
        if unknown := [ending for ending in endings if ending not in FORMATS]:
            raise WrfpostError(
                f"figures cannot be saved as '{unknown[0]}'. Choose from: {', '.join(FORMATS)}."
            )
        return endings

    @field_validator("only")
    @classmethod
    def _known_names(cls, names: list[str] | None) -> list[str] | None:
        if unknown := [name for name in names or () if not is_a_name(name)]:
            raise WrfpostError(f"no study has a figure '{unknown[0]}'. {suggest(unknown[0], NAMES)}")
        return names

    @property
    def look(self) -> Look:
        return Look(float(self.dpi), self.font, tuple(self.formats))
