"""The fields that can be extracted, and what each needs of WRF. `core.variables` describes them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

Kind = Literal["height", "level", "surface", "jet", "total", "rotor", "peak"]
"""At chosen heights; on model levels; at the surface; of the wind maximum; summed over the grid;
summed over rotors; the highest in the grid."""


@dataclass(frozen=True)
class Field:
    kind: Kind
    needs: tuple[str, ...]


_HEIGHTS = ("PH", "PHB")
_WIND = ("U", "V", *_HEIGHTS)
FLUXES = ("UST", "HFX", "QFX", "T2", "Q2", "PSFC")
JET_FIELDS = ("jet_core_height", "jet_core_speed", "jet_falloff", "jet_shear")

_AT_HEIGHTS = {
    "wind_speed": Field("height", _WIND),
    "wind_direction": Field("height", _WIND),
    "tke": Field("height", ("QKE", *_HEIGHTS)),
    "mixing_ratio": Field("height", ("QVAPOR", *_HEIGHTS)),
    "upward_wind": Field("height", ("W", *_HEIGHTS)),
    "potential_temperature": Field("height", ("T", *_HEIGHTS)),
}
FIELDS: dict[str, Field] = {
    **_AT_HEIGHTS,
    "wind_speed_10m": Field("surface", ("U10", "V10")),
    "wind_direction_10m": Field("surface", ("U10", "V10")),
    "power": Field("surface", ("POWER",)),
    "pblh": Field("surface", ("PBLH",)),
    "inverse_obukhov_length": Field("surface", FLUXES),
    **dict.fromkeys(JET_FIELDS, Field("jet", _WIND)),
}
"""What users may ask for by name, beside any 2-D variable under WRF's own name."""

CACHE_FIELDS: dict[str, Field] = {
    **{f"level_{name}": Field("level", aloft.needs) for name, aloft in _AT_HEIGHTS.items()},
    "level_height": Field("level", _HEIGHTS),
    "layer_sum_speed": Field("rotor", _WIND),
    "peak_wind_speed": Field("peak", _WIND),
    "peak_tke": Field("peak", _AT_HEIGHTS["tke"].needs),
    "total_power": Field("total", ("POWER",)),
}


def field(name: str) -> Field:
    """A field by its plain name. Any other name is taken for one of WRF's 2-D variables."""
    return FIELDS.get(name) or CACHE_FIELDS.get(name) or Field("surface", (name,))


def lacking(name: str, variables: Collection[str]) -> list[str]:
    """The WRF variables that a field needs and a run does not have."""
    return [needed for needed in field(name).needs if needed not in variables]
