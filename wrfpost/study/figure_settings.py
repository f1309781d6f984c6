"""The key `figures` of a study file."""

from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from wrfpost.core.config import Settings
from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.plots.drawing import FORMATS, LEAST_DPI, MOST_DPI, Look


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
        for name in names or ():
            from wrfpost.study import catalogue  # The topics import these settings.

            if not catalogue.is_a_name(name):
                raise WrfpostError(f"no study has a figure '{name}'. {suggest(name, catalogue.names())}")
        return names

    @property
    def look(self) -> Look:
        return Look(float(self.dpi), self.font, tuple(self.formats))
