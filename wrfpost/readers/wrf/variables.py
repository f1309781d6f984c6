"""The fields that can be extracted: their plain names, their CF attributes, and what each needs of WRF."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

Kind = Literal["height", "level", "surface", "jet", "total"]
"""At chosen heights; on model levels; at the surface; of the wind maximum; summed over the grid."""


@dataclass(frozen=True)
class Field:
    kind: Kind
    needs: tuple[str, ...]
    units: str
    long_name: str
    standard_name: str = ""

    @property
    def attrs(self) -> dict[str, str]:
        standard = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"long_name": self.long_name, "units": self.units, **standard}


_HEIGHTS = ("PH", "PHB")
_WIND = ("U", "V", *_HEIGHTS)
FLUXES = ("UST", "HFX", "QFX", "T2", "Q2", "PSFC")

_AT_HEIGHTS = {
    "wind_speed": Field("height", _WIND, "m s-1", "wind speed", "wind_speed"),
    "wind_direction": Field(
        "height", _WIND, "degree", "wind direction, from true north", "wind_from_direction"
    ),
    "tke": Field("height", ("QKE", *_HEIGHTS), "m2 s-2", "turbulent kinetic energy"),
    "potential_temperature": Field(
        "height", ("T", *_HEIGHTS), "K", "potential temperature", "air_potential_temperature"
    ),
}
FIELDS: dict[str, Field] = {
    **_AT_HEIGHTS,
    "wind_speed_10m": Field("surface", ("U10", "V10"), "m s-1", "wind speed at 10 m"),
    "wind_direction_10m": Field("surface", ("U10", "V10"), "degree", "wind direction at 10 m"),
    "power": Field("surface", ("POWER",), "W", "power of the cell's turbines"),
    "pblh": Field("surface", ("PBLH",), "m", "boundary-layer height", "atmosphere_boundary_layer_thickness"),
    "inverse_obukhov_length": Field("surface", FLUXES, "m-1", "inverse Obukhov length, from surface fluxes"),
    "jet_core_height": Field("jet", _WIND, "m", "height of the wind maximum"),
    "jet_core_speed": Field("jet", _WIND, "m s-1", "speed of the wind maximum"),
    "jet_falloff": Field("jet", _WIND, "m s-1", "lesser fall-off in speed below and above the maximum"),
    "jet_shear": Field("jet", _WIND, "s-1", "mean shear below the wind maximum"),
}
"""What users may ask for by name, beside any 2-D variable under WRF's own name."""

CACHE_FIELDS: dict[str, Field] = {
    **{
        f"level_{n}": Field("level", f.needs, f.units, f.long_name, f.standard_name)
        for n, f in _AT_HEIGHTS.items()
    },
    "level_height": Field("level", _HEIGHTS, "m", "height of the model level above ground", "height"),
    "total_power": Field("total", ("POWER",), "W", "power of all turbines in the domain"),
}
JET_FIELDS = tuple(name for name, field in FIELDS.items() if field.kind == "jet")


def field(name: str) -> Field:
    """A field by its plain name. Any other name is taken for one of WRF's 2-D variables."""
    return FIELDS.get(name) or CACHE_FIELDS.get(name) or Field("surface", (name,), "", name)


def lacking(name: str, variables: Collection[str]) -> list[str]:
    """The WRF variables that a field needs and a run does not have."""
    return [needed for needed in field(name).needs if needed not in variables]
