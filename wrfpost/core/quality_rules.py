"""The rules by which measured wind speeds are screened. This module is quick to import."""

from datetime import timedelta

import pydantic

from wrfpost.core.config import Duration, Settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import documented, option


@documented
class QualityRules(Settings):
    """Which measured speeds to leave out. Speeds below zero always are.

    Examples
    --------
    >>> import wrfpost
    >>> str(wrfpost.QualityRules(speed_window=(2, 17), max_flat="6h").max_flat)
    '6:00:00'
    """

    max_speed: float = option(
        50.0, "M/S", "Leave out speeds above this, in m/s (Sheridan et al.).", group="Quality control", gt=0
    )
    max_flat: Duration = option(
        timedelta(hours=4),
        "TIME",
        "Leave out longer stretches of constant speed (Sheridan et al.); 0 keeps them.",
    )
    drop_zeros: bool = option(False, "", "Leave out speeds of exactly zero.")
    speed_window: tuple[float, float] | None = option(
        None, "LOW,HIGH", "Keep only speeds between these two, in m/s. Ma et al. use 2 and 17."
    )
    min_cnr: float | None = option(
        None, "DB", "Leave out lidar values with a lower carrier-to-noise ratio, in dB (Foody et al.)."
    )
    min_availability: float | None = option(
        None, "PERCENT", "Leave out lidar averages made of a lower percentage of their samples.", ge=0, le=100
    )
    min_month_hours: float | None = option(
        None, "HOURS", "Leave out months with fewer valid hours. Ma et al. use 120.", ge=0, le=744
    )
    min_year_recovery: float | None = option(
        None,
        "PERCENT",
        "Leave out calendar years with a lower percentage of valid time. Sheridan et al. use 95.",
        gt=1,
        le=100,
    )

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
