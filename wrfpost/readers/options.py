"""What a user may say about a file of wind or demand, to overrule each guess. Quick to import."""

from typing import Annotated, Any, Literal

import pydantic

from wrfpost.core.config import Settings
from wrfpost.core.errors import WrfpostError
from wrfpost.core.options import option
from wrfpost.core.period import Period


def _one_or_several(names: Any) -> tuple[str, ...]:
    return tuple(map(str, names if isinstance(names, list | tuple) else [names]))


Names = Annotated[tuple[str, ...], pydantic.BeforeValidator(_one_or_several)]


class OpenQuestion(WrfpostError):
    """A file leaves open what an option must state. With the options in `stand_in`, the rest can be read."""

    def __init__(self, message: str, **stand_in: Any) -> None:
        super().__init__(message)
        self.stand_in = stand_in


class TableOptions(Settings):
    """How to read the times and numbers of a file."""

    time_column: str | None = option(None, "NAME", "The column of times, or several between commas.")
    time_format: str | None = option(
        None, "FORMAT", "day-first, month-first, unix, excel, or a pattern such as '%d/%m/%y %H:%M'."
    )
    timezone: str | None = option(
        None, "ZONE", "The zone of the file's times, such as UTC, UTC-5 or America/New_York."
    )
    stamp: Literal["instant", "start", "middle", "end"] | None = option(
        None, "WHERE", "Whether times mark an instant, or the start, middle or end of an average."
    )
    decimal: Literal["point", "comma"] | None = option(None, "MARK", "The decimal mark: point or comma.")
    sheet: str | None = option(None, "NAME", "The sheet of an Excel workbook.")
    header_line: int | None = option(None, "N", "The line that names the columns, counted from 1.", ge=1)


class DemandColumn(Settings):
    """Which column holds the demand, and in which unit."""

    column: str | None = option(
        None, "NAME", "The column of demand, where the names do not show it.", keyword="demand_column"
    )
    unit: Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"] | None = option(
        None,
        "UNIT",
        "The demand's unit: kW, MW or GW, or kWh, MWh or GWh in each step.",
        keyword="demand_unit",
    )


class DemandOptions(Period, TableOptions, DemandColumn):
    """How to read a table of electricity demand."""


class MeterColumns(Settings):
    """Which columns of a table hold a farm's metered power, and say when it did not run freely."""

    power_column: str | None = option(None, "NAME", "The column of power, where the names do not show it.")
    power_unit: Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"] | None = option(
        None, "UNIT", "The power's unit: kW, MW or GW, or kWh, MWh or GWh in each step."
    )
    flag_column: Names = option((), "NAME", "A column that marks curtailment or outage.", repeat=True)
    normal_flags: Names = option(
        (),
        "VALUE,...",
        "The flags of normal running. In a column named like curtailment or outage, they are 0, false, no "
        "and an empty cell by default.",
    )
    availability_column: str | None = option(
        None, "NAME", "A column of availability: a percentage, a fraction or a count of turbines."
    )
    setpoint_column: str | None = option(
        None, "NAME", "A column of the limit on the farm's power. Times with a lowered limit are left out."
    )


class MeterOptions(Period, TableOptions, MeterColumns):
    """How to read a table of metered power."""
