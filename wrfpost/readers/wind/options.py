"""What a user may say about a wind file. This module is quick to import."""

from typing import Annotated, Any, Literal

import pydantic

from wrfpost.core.config import Duration, Settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import documented, option
from wrfpost.core.period import Period
from wrfpost.readers.options import TableOptions

MAX_HEIGHT = 20_000.0  # m


def _several(value: Any) -> Any:
    return (value,) if isinstance(value, str | int | float) else value


def _shear(value: Any) -> Any:
    if str(value).lower() in ("linear", "mean", "step"):
        return str(value).lower()
    try:
        if -1 <= float(value) <= 1:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise WrfpostError(f"'{value}' is not linear, mean, step or a shear exponent between -1 and 1.")


Several = pydantic.BeforeValidator(_several)
Names = Annotated[tuple[str, ...], Several]
Height = Annotated[float, pydantic.Field(gt=0, le=MAX_HEIGHT)]
Horizontal = Literal["nearest", "bilinear", "inverse-distance"]
Shear = Annotated[Literal["linear", "mean", "step"] | float, pydantic.BeforeValidator(_shear)]


class _WindAndSite(Settings):
    """The options that only wind files have."""

    site: str | None = option(
        None, "NAME", "The site's name. In a table of several sites, it picks one.", group="Site and heights"
    )
    lat: float | None = option(
        None, "DEGREES", "The site's latitude, if the file does not say or is a grid.", ge=-90, le=90
    )
    lon: float | None = option(None, "DEGREES", "The site's longitude; west is negative.", ge=-180, le=360)
    height: Annotated[tuple[Height, ...], Several] = option(
        (),
        "M,...",
        "Heights in m, which are picked or interpolated. One alone states the height of a file with none.",
        repeat=True,
    )
    height_offset: float | None = option(
        None,
        "M",
        "Metres to add to the file's heights, as for a lidar on a platform.",
        ge=-MAX_HEIGHT,
        le=MAX_HEIGHT,
    )
    shear: Shear = option(
        "linear",
        "RULE",
        "How to reach other heights: linear (never beyond the file's), or the power law with an exponent "
        "such as 0.11, with one from the mean speeds (mean), or with one for each time (step).",
    )
    horizontal: Horizontal = option(
        "nearest",
        "RULE",
        "How to get from a grid to the site: nearest, bilinear or inverse-distance.",
        group="Grids and WRF output",
    )
    domain: int | None = option(None, "N", "The WRF domain, where there are several.", ge=1)
    spin_up: Duration | None = option(None, "TIME", "WRF output to leave out after each start, such as 6h.")
    speed_column: Names = option(
        (),
        "NAME[=M]",
        "A column or netCDF variable of speed, or a pattern with *. Add =HEIGHT unless the name holds it.",
        group="Reading the files",
        repeat=True,
    )
    direction_column: Names = option((), "NAME[=M]", "A column of direction, in the same way.", repeat=True)
    unit: Literal["m/s", "km/h", "knots", "mph"] | None = option(
        None, "UNIT", "The unit of speed: m/s, km/h, knots or mph."
    )


@documented
class WindOptions(Period, TableOptions, _WindAndSite):
    """How to read a wind file. Nothing need be given that the file itself settles.

    Examples
    --------
    >>> import wrfpost
    >>> wrfpost.WindOptions(height=150, shear="step", start="2020-07").height
    (150.0,)
    """

    @pydantic.model_validator(mode="after")
    def _whole_place(self) -> "WindOptions":
        if (self.lat is None) != (self.lon is None):
            raise WrfpostError("give both the latitude and the longitude, or neither.")
        return self
