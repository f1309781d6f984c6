"""The turbine types of a layout while it is being built: each is read, fitted and numbered once."""

from collections.abc import Callable, Hashable
from pathlib import Path

import numpy as np

from wrfpost.core.config import resolve
from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.turbine import Turbine
from wrfpost.layouts.catalogue import DEFAULT_TURBINE, catalogue, load_turbine, resized
from wrfpost.layouts.curves import MAX_ROWS, operating_range, reading_error, resample_for_wrf
from wrfpost.layouts.files import table_text
from wrfpost.layouts.layout import TurbineType
from wrfpost.layouts.recipe import TurbineChoice

MAX_TYPES = 100  # WRF's storage, which it does not check
_PARKED_THRUST = 0.2  # no parked rotor has more


def chosen_turbine(choice: TurbineChoice, beside: Path | None = None) -> Turbine:
    """Load the turbine that options name, or the recipe `beside`."""
    if isinstance(choice.source, Turbine):
        return resized(choice.source, choice.rated_power_mw, choice.hub_height, choice.rotor_diameter)
    name = choice.source or DEFAULT_TURBINE
    path = resolve(name, beside) if beside else Path(name)
    is_name = name.strip().lower() in catalogue() or not (path.suffix or path.exists())
    return load_turbine(
        name if is_name else path,
        rated_power_mw=choice.rated_power_mw,
        hub_height=choice.hub_height,
        rotor_diameter=choice.rotor_diameter,
    )


def for_wrf(turbine: Turbine, resample: bool = True) -> TurbineType:
    """Give a turbine the rows that WRF is to read."""
    source = operating_range(turbine)
    table = resample_for_wrf(source) if resample else source
    if table.speed.size > MAX_ROWS:
        raise WrfpostError(
            f"{turbine.name}: has {table.speed.size} rows, and WRF holds {MAX_ROWS}. Let it be resampled."
        )
    if table.thrust_coefficient[-1] > _PARKED_THRUST:
        warn(
            f"{turbine.name}: above its cut-out of {table.speed[-1]:g} m/s, WRF keeps the last row's thrust "
            f"coefficient, {table.thrust_coefficient[-1]:.2f}, so the stopped rotor casts a wake in storms. "
            "To avoid that, end the curve with a row of no power and the parked rotor's thrust."
        )
    return TurbineType(table, reading_error(table, source))


class TypeNumbers:
    """WRF's type numbers, in order of first use. Turbines with the same table share one."""

    def __init__(self) -> None:
        self.types: dict[int, TurbineType] = {}
        self._known: dict[Hashable, int] = {}

    def number(self, key: Hashable, load: Callable[[], Turbine], resample: bool = True) -> int:
        """The number of the turbine that `load` gives. It is called once for each `key`."""
        key = (key, resample)
        if key not in self._known:
            kind = for_wrf(load(), resample)
            number = self._known[key] = self._known.setdefault(table_text(kind.table), len(self.types) + 1)
            if number > MAX_TYPES:
                raise WrfpostError(f"needs over {MAX_TYPES} turbine types, which is WRF's limit. Merge some.")
            self.types.setdefault(number, kind)
        return self._known[key]

    def diameters(self, numbers: np.ndarray) -> np.ndarray:
        """The rotor diameter in m for each type number."""
        return np.array([self.types[number].table.rotor_diameter for number in numbers])
