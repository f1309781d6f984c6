"""The option that puts daily cycles in local time."""

from typing import Annotated, Any

import pydantic

from wrfpost.core.options import option


def _usual_name(zone: str) -> str:
    from wrfpost.readers.parsers.zones import parse_timezone

    return str(parse_timezone(zone))


Zone = Annotated[str, pydantic.AfterValidator(_usual_name)]


def local_time_option() -> Any:
    """The field `local_time`, for each command that groups by the hour of day."""
    return option(
        "UTC",
        "ZONE",
        "The zone in which results are grouped by hour and month, such as UTC-5 or America/New_York. It "
        "does not change how files are read.",
    )
