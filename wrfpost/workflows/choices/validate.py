"""How models are compared with observations."""

from typing import Annotated, Any

import pydantic

from wrfpost.core.config import Settings
from wrfpost.core.options import option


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
