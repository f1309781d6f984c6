"""The choices that shape an assessment, checked before any file is read."""

from datetime import timedelta

import pydantic

from wrfpost.analysis.resource.energy import Costs
from wrfpost.core.config import Duration, Settings
from wrfpost.core.errors import WrfpostError


class Choices(Settings):
    """See `assess_resource`, whose arguments these are."""

    air_density: float = pydantic.Field(ge=0.5, le=1.7)
    sectors: int = pydantic.Field(ge=4, le=72)
    ramp_lag: Duration | None
    ramp_percent: float = pydantic.Field(gt=0, lt=100)
    shear_heights: tuple[float, ...] | None
    jet_falloff: float = pydantic.Field(ge=0)
    jet_relative_falloff: float | None = pydantic.Field(ge=0, lt=1)
    jet_top: float = pydantic.Field(gt=0, le=5000)
    costs: tuple[float, ...] | None
    capacity_mw: float | None = pydantic.Field(gt=0)

    @pydantic.model_validator(mode="after")
    def _possible(self) -> "Choices":
        layer = self.shear_heights
        if layer is not None and not (len(layer) == 2 and 0 < layer[0] < layer[1]):
            raise WrfpostError("--shear-heights takes two heights, the lower one first, as in 100,250.")
        if self.ramp_lag == timedelta(0):
            raise WrfpostError("--ramp-lag must be longer than zero, as in 10min or 1h.")
        if self.costs is not None:
            Costs.of(self.costs)
        return self
