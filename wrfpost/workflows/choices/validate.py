"""How models are compared with observations."""

from pathlib import Path
from typing import Annotated, Any

import pydantic

from wrfpost.core.config import Settings
from wrfpost.core.options import option
from wrfpost.workflows.choices.local_time import Zone, local_time_option


class Choices(Settings):
    """The options of the command and the function `validate`."""

    match: Annotated[str, pydantic.AfterValidator(str.lower)] = option(
        "auto",
        "RULE",
        "How finer series reach the times of the coarsest: interpolate, average, or auto, which averages if "
        "the coarsest series holds averages.",
        group="Comparison",
    )
    stability: Any = option(
        "rosencrans",
        "NAME",
        "The classes of the Obukhov length: rosencrans, gryning or, in Python, limits in m by name.",
    )
    local_time: Zone = local_time_option()


class PowerChoices(Settings):
    """The options of `validate --metered` and `validate_power`, but for those that read the table."""

    farm: str | None = option(None, "NAME", "The metered farm or cluster, or all, if the study has several.")
    run: str | None = option(None, "NAME", "The run to score, if several hold that farm.")
    case: str | None = option(None, "NAME", "The case to score. By default, the times of all cases.")
    each_frame: bool = option(False, "", "Score each frame, and not each hour. For clusters and all.")
    exclude: Path | None = option(None, "FILE", "A table of periods to leave out, with a start and an end.")
    min_availability: float | None = option(
        None, "PERCENT", "Leave out times with a lower availability. By default, 100.", ge=0, le=100
    )
    local_time: Zone = local_time_option()
