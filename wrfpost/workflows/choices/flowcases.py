"""How flow cases are classed and chosen."""

from itertools import pairwise

import pydantic

from wrfpost.core.config import Settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import option


class Choices(Settings):
    """The options of `flowcases` and `select_flow_cases`."""

    speeds: tuple[float, ...] = option(
        (4.0, 10.0, 16.0, 25.0), "M/S,...", "The edges of the classes of speed, in m/s.", group="Flow cases"
    )
    sectors: int = option(4, "N", "The number of classes of direction, starting at north.", ge=1, le=36)
    coverage: float = option(
        75.0, "PERCENT", "Take the most frequent classes until they hold this percentage of the time.", le=100
    )
    days: float = option(5.0, "N", "The length of each period in days, without spin-up.", ge=0.25, le=60)
    doubled: int = option(
        1, "N", "How many of the most frequent classes get a second period, in another season.", ge=0
    )

    @pydantic.model_validator(mode="after")
    def _possible(self) -> "Choices":
        rising = all(lower < upper for lower, upper in pairwise(self.speeds))
        if not (2 <= len(self.speeds) <= 30 and self.speeds[0] >= 0 and rising):
            raise WrfpostError("--speeds takes 2 to 30 rising edges in m/s, as in 4,10,16,25.")
        if self.coverage <= 1:
            raise WrfpostError("--coverage is a percentage above 1. Write three quarters as 75.")
        if self.days * 4 % 1:
            raise WrfpostError(
                "--days must be a multiple of 0.25, so that a period ends at an analysis time."
            )
        return self
