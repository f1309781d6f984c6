"""The choices that shape an assessment of the wind resource, checked before any file is read."""

from datetime import timedelta

import pydantic

from wrfpost.core.config import Duration, Settings
from wrfpost.core.defaults import JET_FALLOFF, JET_TOP
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import option
from wrfpost.workflows.choices.local_time import Zone, local_time_option


class Choices(Settings):
    """The options of `resource` and `assess_resource`."""

    capacity_mw: float | None = option(
        None,
        "MW",
        "The capacity that is set against the demand. By default, the one that makes as much energy.",
        group="Demand and costs",
        flags=("--capacity",),
        gt=0,
    )
    costs: tuple[float, ...] | None = option(
        None,
        "CAPEX,CRF,OPEX",
        "CAPEX in millions per MW, the recovery factor in percent, and OPEX in millions per MW a year.",
    )
    air_density: float = option(
        1.225,
        "KG/M3",
        "In kg/m³, for the energy density. It does not change the power curve.",
        group="Statistics",
        ge=0.5,
        le=1.7,
    )
    local_time: Zone = local_time_option()
    sectors: int = option(12, "N", "The number of directions in a rose.", ge=4, le=72)
    ramp_lag: Duration | None = option(
        None, "TIME", "The time over which ramps are taken. By default, each record's step."
    )
    ramp_percent: float = option(
        20.0, "PERCENT", "The percentage of rated power above which a ramp is large.", gt=0, lt=100
    )
    shear_heights: tuple[float, ...] | None = option(
        None,
        "M,M",
        "The two heights in m for the shear exponent. By default, the outermost ones within the rotor.",
        group="Shear and jets",
    )
    jet_falloff: float = option(
        JET_FALLOFF, "M/S", "A jet has speeds lower by more than this, in m/s, on both sides.", ge=0
    )
    jet_relative_falloff: float | None = option(
        None, "SHARE", "Those speeds must also be lower by this share of the jet's own, as 0.2.", ge=0, lt=1
    )
    jet_top: float = option(JET_TOP, "M", "Look for jets up to this height in m.", gt=0, le=5000)

    @pydantic.model_validator(mode="after")
    def _possible(self) -> "Choices":
        from wrfpost.analysis.resource.energy import Costs

        layer = self.shear_heights
        if layer is not None and not (len(layer) == 2 and 0 < layer[0] < layer[1]):
            raise WrfpostError("--shear-heights takes two heights, the lower one first, as in 100,250.")
        if self.ramp_lag == timedelta(0):
            raise WrfpostError("--ramp-lag must be longer than zero, as in 10min or 1h.")
        if self.costs is not None:
            Costs.of(self.costs)
        return self
