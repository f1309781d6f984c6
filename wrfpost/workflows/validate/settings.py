"""Observations and models as a YAML file names them. This module is quick to import."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import pydantic

from wrfpost.core.quality_rules import QualityRules
from wrfpost.readers.wind.options import WindOptions

Given = str | Path | Sequence[str | Path] | Mapping[str, Any]


def _as_text(paths: Any) -> Any:
    several = paths if isinstance(paths, list | tuple) else [paths]
    return tuple(str(path) if isinstance(path, Path) else path for path in several)


class Source(WindOptions):
    """Files of wind, and how to read them. A bare path stands for `{path: ...}`."""

    path: Annotated[tuple[str, ...], pydantic.BeforeValidator(_as_text), pydantic.Field(min_length=1)]

    @pydantic.model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | Path | list | tuple) else given


class Observation(Source, QualityRules):
    """One entry under `observations`: files, the reader's options, quality rules and a group of sites."""

    group: str = ""
