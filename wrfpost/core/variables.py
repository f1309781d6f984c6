"""The one table of variables: the name, units and CF attributes of each, and its formula's revision."""

from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Variable:
    """One quantity, as it is named and described in every file.

    Attributes
    ----------
    column
        Its name in a table, which carries its unit.
    revision
        Raise it with every correction that changes an extracted field's values. The revision is part
        of the name of the field's folder in a cache, so that no kept cache serves the old values.
    """

    name: str
    units: str
    long_name: str
    standard_name: str = ""
    column: str = ""
    revision: int = 1

    @property
    def attrs(self) -> dict[str, str]:
        standard = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"long_name": self.long_name, "units": self.units, **standard}

    def label(self, values: Any) -> Any:
        """Give computed values this name and these units, in place of any that they took from the inputs."""
        if hasattr(values, "data_vars"):
            return values.assign({name: self.label(field) for name, field in values.items()})
        if hasattr(values, "coords"):
            values = values.rename(self.name)
            values.attrs = self.attrs | ({"grid_mapping": "crs"} if "crs" in values.coords else {})
        elif hasattr(values, "to_frame"):
            values = values.rename(self.name)
        return values


_ALOFT = (
    Variable("wind_speed", "m s-1", "wind speed", "wind_speed", "wind_speed_ms"),
    Variable(
        "wind_direction",
        "degree",
        "wind direction, from true north",
        "wind_from_direction",
        "wind_direction_deg",
    ),
    Variable("mixing_ratio", "kg kg-1", "water vapour mixing ratio", "humidity_mixing_ratio"),
    Variable("upward_wind", "m s-1", "upward wind", "upward_air_velocity"),
    Variable("tke", "m2 s-2", "turbulent kinetic energy", column="tke_m2s2"),
    Variable(
        "potential_temperature",
        "K",
        "potential temperature",
        "air_potential_temperature",
        "potential_temperature_k",
    ),
)
_EXTRACTED = (
    *_ALOFT,
    *(replace(variable, name=f"level_{variable.name}") for variable in _ALOFT),
    Variable("level_height", "m", "height of the model level above ground", "height"),
    Variable("layer_sum_speed", "m s-1", "wind speed that carries the power of the layers across the rotor"),
    Variable("peak_wind_speed", "m s-1", "highest wind speed on the levels round the hub"),
    Variable("peak_tke", "m2 s-2", "highest turbulent kinetic energy on the levels round the hub"),
    Variable("wind_speed_10m", "m s-1", "wind speed at 10 m"),
    Variable("wind_direction_10m", "degree", "wind direction at 10 m"),
    Variable("power", "W", "power of the cell's turbines"),
    Variable("total_power", "W", "power of all turbines in the domain"),
    Variable("pblh", "m", "boundary-layer height", "atmosphere_boundary_layer_thickness", "pblh_m"),
    Variable("inverse_obukhov_length", "m-1", "inverse Obukhov length, from surface fluxes"),
    Variable("jet_core_height", "m", "height of the wind maximum"),
    Variable("jet_core_speed", "m s-1", "speed of the wind maximum"),
    Variable("jet_falloff", "m s-1", "lesser fall-off in speed below and above the maximum"),
    Variable("jet_shear", "s-1", "mean shear below the wind maximum"),
)
_MAPPED = (
    Variable("cell_area", "km2", "area of the cell", "cell_area"),
    Variable("land", "1", "land in the model", "land_binary_mask"),
    Variable("velocity_deficit", "1", "mean of (waked - free) / free wind speed"),
    Variable("speed_difference", "m s-1", "mean of waked minus free wind speed"),
    Variable("wake_probability", "1", "share of frames at or beyond the deficit threshold"),
    Variable("added_tke", "m2 s-2", "mean of waked minus free turbulent kinetic energy"),
    Variable("p_value", "1", "p of the paired t-test, adjusted for the false discovery rate"),
    Variable("wind_shadow", "1", "in the wake area in at least one case"),
    Variable("wind_shadow_weight", "1", "weight of the cases whose wake area holds the cell"),
    Variable("free_wind_speed", "m s-1", "mean wind speed without turbines"),
    Variable("stability_frequency", "1", "share of frames in the stability class"),
    Variable("jet_frequency", "1", "share of frames with a low-level jet"),
    Variable("jet_height", "m", "mean height of the jet's core"),
    Variable("jet_speed", "m s-1", "mean speed at the jet's core"),
    Variable("jet_in_rotor", "1", "share of jets whose core is within the rotor"),
)
VARIABLES = {variable.name: variable for variable in (*_EXTRACTED, *_MAPPED)}
