"""The rules by which measured wind speeds are screened. This module is quick to import."""

from datetime import timedelta

import pydantic

from wrfpost.core.config import Duration, Settings
from wrfpost.core.errors import WrfpostError


class QualityRules(Settings):
    """Which measured speeds to leave out. Speeds below zero always are.

    Attributes
    ----------
    max_speed
        Leave out speeds above this, in m/s (Sheridan et al.).
    max_flat
        Leave out stretches longer than this in which the speed does not change (Sheridan et al.).
        Zero turns the rule off.
    drop_zeros
        Leave out speeds of exactly zero.
    speed_window
        Keep only speeds between these two, in m/s. Ma et al. use 2 and 17.
    min_cnr
        Leave out lidar values with a lower carrier-to-noise ratio, in dB (Foody et al.).
    min_availability
        Leave out lidar averages made of a lower share of their samples, in percent.
    min_month_hours
        Leave out months with fewer valid hours. Ma et al. use 120.
    min_year_recovery
        Leave out calendar years with a lower share of valid time, in percent. Sheridan et al. use 95.
    """

    max_speed: pydantic.PositiveFloat = 50.0
    max_flat: Duration = timedelta(hours=4)
    drop_zeros: bool = False
    speed_window: tuple[float, float] | None = None
    min_cnr: float | None = None
    min_availability: float | None = pydantic.Field(default=None, ge=0, le=100)
    min_month_hours: float | None = pydantic.Field(default=None, ge=0, le=744)
    min_year_recovery: float | None = pydantic.Field(default=None, gt=1, le=100)

    @pydantic.field_validator("speed_window", mode="before")
    @classmethod
    def _two_speeds(cls, window: object) -> object:
        if window is not None and not (isinstance(window, list | tuple) and len(window) == 2):
            raise WrfpostError("give two speeds, such as 2 and 17.")
        return window

    @pydantic.field_validator("speed_window")
    @classmethod
    def _lower_first(cls, window: tuple[float, float] | None) -> tuple[float, float] | None:
        if window and window[0] >= window[1]:
            raise WrfpostError("give the lower speed first, such as 2 and 17.")
        return window
