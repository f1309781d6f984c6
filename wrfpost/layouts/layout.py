"""A finished layout: farms, their turbines, and the tables that describe them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.names import ALL
from wrfpost.core.outline import Outline
from wrfpost.core.turbine import Turbine


@dataclass(frozen=True, eq=False)
class TurbineType:
    """A turbine with the rows that WRF gets, and how far Fitch's reading strays from the source curve."""

    table: Turbine
    reading_error: float


@dataclass(frozen=True, eq=False)
class Farm:
    """Turbines in WGS84 degrees. `types` holds WRF's type number of each.

    `spacing` is in m, between columns and between rows. It is None where positions were given.
    """

    outline: Outline
    lat: np.ndarray
    lon: np.ndarray
    types: np.ndarray
    spacing: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        return self.outline.name


@dataclass(frozen=True, eq=False)
class Layout:
    """Farms, and the turbine types that they use, by WRF's type number."""

    name: str
    farms: tuple[Farm, ...]
    types: dict[int, TurbineType]

    def subset(self, names: Sequence[str]) -> "Layout":
        """Some of the farms. Their positions and type numbers stay as they are."""
        known = [farm.name for farm in self.farms]
        for name in names:
            if name not in known:
                raise WrfpostError(f"{self.name}: has no farm '{name}'. {suggest(name, known)}")
        farms = tuple(farm for farm in self.farms if farm.name in names)
        used = {int(number) for farm in farms for number in farm.types}
        return replace(self, farms=farms, types={n: kind for n, kind in self.types.items() if n in used})

    @property
    def outlines(self) -> list[Outline]:
        return [farm.outline for farm in self.farms]

    @property
    def turbines(self) -> pd.DataFrame:
        """A row for each turbine, in the order of windturbines.txt."""
        table = pd.concat(
            pd.DataFrame({"farm": farm.name, "lat": farm.lat, "lon": farm.lon, "type": farm.types})
            for farm in self.farms
        ).reset_index(drop=True)
        table.insert(0, "turbine", table.index + 1)
        sizes = self.turbine_types[["type", "model", "rated_power_mw", "hub_height_m", "rotor_diameter_m"]]
        return table.merge(sizes, on="type", how="left")

    @property
    def turbine_types(self) -> pd.DataFrame:
        """A row for each type."""
        return pd.DataFrame(
            {
                "type": number,
                "model": kind.table.name,
                "rated_power_mw": kind.table.rated_power_mw,
                "hub_height_m": kind.table.hub_height,
                "rotor_diameter_m": kind.table.rotor_diameter,
                "cut_in_ms": kind.table.speed[0],
                "cut_out_ms": kind.table.speed[-1],
                "standing_thrust_coefficient": kind.table.standing_thrust_coefficient,
                "thrust_coefficient_above_cut_out": kind.table.thrust_coefficient[-1],
                "rows": kind.table.speed.size,
                "reading_error_percent": 100 * kind.reading_error,
            }
            for number, kind in sorted(self.types.items())
        )

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each farm, and one for `all`."""
        table = pd.DataFrame(
            {
                "farm": farm.name,
                "turbines": farm.types.size,
                "capacity_mw": sum(self.types[number].table.rated_power_mw for number in farm.types),
                "area_km2": farm.outline.area_km2,
                "column_spacing_m": farm.spacing[0] if farm.spacing else np.nan,
                "row_spacing_m": farm.spacing[1] if farm.spacing else np.nan,
            }
            for farm in self.farms
        )
        total = {"farm": ALL} | {key: table[key].sum() for key in ("turbines", "capacity_mw", "area_km2")}
        table = pd.concat([table, pd.DataFrame([total])], ignore_index=True)
        table.insert(4, "density_mw_km2", table["capacity_mw"] / table["area_km2"])
        return table
