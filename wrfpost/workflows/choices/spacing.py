"""The spacings of a sweep, and its wake model."""

from pathlib import Path
from typing import Annotated, Any

import pydantic

from wrfpost.core.config import Settings
from wrfpost.core.errors import WrfpostError, listing
from wrfpost.core.names import MODEL_LABELS
from wrfpost.core.options import option

_MOST_SPACINGS = 200


def _without_unit(spacing: Any) -> Any:
    """A spacing is 7, or 7D as `layout` takes it."""
    return spacing.rstrip("dD") if isinstance(spacing, str) else spacing


Diameters = tuple[Annotated[float, pydantic.BeforeValidator(_without_unit)], ...]


class Choices(Settings):
    """The options of `spacing` and `sweep_spacing`."""

    spacings: Diameters = option(
        tuple(float(spacing) for spacing in range(2, 13)),
        "D,D,...",
        "The spacings to sweep, in rotor diameters.",
        group="Sweep",
        repeat=True,
    )
    wake_model: Annotated[str, pydantic.AfterValidator(str.lower)] = option(
        "bastankhah", "NAME", "The wake model: bastankhah or turbopark.", words=tuple(MODEL_LABELS)
    )
    wake_expansion: float = option(0.0324555, "K", "The rate at which bastankhah's wakes widen.")
    turbulence_intensity: float = option(0.1, "FRACTION", "Turbopark's wakes widen with it.")
    mean_wind: bool = option(
        False, "", "Run only the mean wind of each season and month, as Ma et al. do. It is quick."
    )
    rmse: float | Path | None = option(
        None,
        "M/S|DIR",
        "The RMSE of the wind speed in m/s, or the results of `validate`. It gives monthly power a band.",
        union_mode="left_to_right",
    )
    direction_rmse: float | Path | None = option(
        None,
        "DEG|DIR",
        "The RMSE of the direction in degrees, or the results of `validate`. It gives a second band.",
        union_mode="left_to_right",
    )
    export: Diameters = option(
        (), "D,D,...", "Spacings of the sweep to write as WRF layouts. The maps show the first.", repeat=True
    )

    @pydantic.model_validator(mode="after")
    def _possible(self) -> "Choices":
        chosen = set(self.spacings)
        if not 1 <= len(chosen) <= _MOST_SPACINGS or not all(1 <= spacing <= 100 for spacing in chosen):
            raise WrfpostError(
                f"--spacings takes up to {_MOST_SPACINGS} numbers of rotor diameters from 1 to 100, "
                "as in 4,6,8,10."
            )
        if strays := [f"{spacing:g}" for spacing in self.export if spacing not in chosen]:
            raise WrfpostError(
                f"--export names {listing(strays)}, which the sweep lacks. Add it to --spacings."
            )
        return self
