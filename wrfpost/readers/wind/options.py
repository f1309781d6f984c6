"""What a user may say about a wind file. This module is quick to import."""

from typing import Annotated, Any, Literal

import pydantic

from wrfpost.core.config import Duration, Settings
from wrfpost.core.errors import WrfpostError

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


class WindOptions(Settings):
    """How to read a wind file. Nothing need be given that the file itself settles.

    Attributes
    ----------
    site
        The site's name. In a table with a `site` column, it also picks the rows.
    lat, lon
        The site's place, in degrees north and east. A grid is read there.
    height
        Heights in m, which are picked or interpolated. One alone states the height of a file that has none.
    height_offset
        Metres to add to the heights that the file gives, as for a lidar on a platform.
    shear
        How to reach other heights: 'linear' (never beyond the file's heights), or the power law with this
        exponent, with one from the 'mean' speeds, or with one for each time 'step'.
    horizontal
        How to get from a grid to the site: 'nearest', 'bilinear' or 'inverse-distance'.
    domain, spin_up
        For WRF output: the domain, and the time after the start of each simulation to leave out.
    speed_column, direction_column
        The columns to read: names or patterns, each with '=HEIGHT' unless the name holds it.
    unit
        The unit of speed in a table: 'm/s', 'km/h', 'knots' or 'mph'.
    time_column, time_format, timezone
        Where a table's times are, how they are written ('day-first', 'month-first', 'unix', 'excel' or a
        pattern for `strptime`), and their zone ('UTC-5' or 'America/New_York').
    stamp
        Whether each time is an 'instant', or the 'start', 'middle' or 'end' of an average.
    decimal, sheet
        A table's decimal mark ('point' or 'comma'), and the sheet of a workbook.
    """

    site: str | None = None
    lat: float | None = pydantic.Field(default=None, ge=-90, le=90)
    lon: float | None = pydantic.Field(default=None, ge=-180, le=360)
    height: Annotated[tuple[Height, ...], Several] = ()
    height_offset: float | None = pydantic.Field(default=None, ge=-MAX_HEIGHT, le=MAX_HEIGHT)
    shear: Shear = "linear"
    horizontal: Horizontal = "nearest"
    domain: int | None = pydantic.Field(default=None, ge=1)
    spin_up: Duration | None = None
    speed_column: Names = ()
    direction_column: Names = ()
    unit: Literal["m/s", "km/h", "knots", "mph"] | None = None
    time_column: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    stamp: Literal["instant", "start", "middle", "end"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None

    @pydantic.model_validator(mode="after")
    def _whole_place(self) -> "WindOptions":
        if (self.lat is None) != (self.lon is None):
            raise WrfpostError("give both the latitude and the longitude, or neither.")
        return self
