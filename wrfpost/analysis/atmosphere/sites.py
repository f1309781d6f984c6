"""The air at one site, frame by frame."""

import pandas as pd
import xarray as xr

from wrfpost.analysis.atmosphere.profiles import richardson_class, rotor_layer
from wrfpost.analysis.atmosphere.stability import StabilityClasses
from wrfpost.core.variables import VARIABLES

_AT_HUB = ("wind_speed", "wind_direction", "tke", "pblh")


def site_table(
    series: pd.DataFrame,
    columns: xr.Dataset,
    jets: xr.Dataset,
    classes: StabilityClasses,
    tips: tuple[float, float],
) -> pd.DataFrame:
    """The rows of sites.csv, from series at the hub with `inverse_length`, and columns on (time, level)."""
    inverse = series["inverse_length"]
    table = series.reindex(columns=_AT_HUB).rename(columns=lambda name: VARIABLES[name].column)
    table["obukhov_length_m"] = 1 / inverse.where(inverse != 0)
    table["stability"] = classes.label(inverse)
    table["jet_height_m"] = jets["jet_height"]
    table["jet_speed_ms"] = jets["jet_speed"]
    table["jet"] = jets["jet"]
    table["inverse_obukhov_length_per_m"] = inverse
    bottom, top = tips
    rotor = rotor_layer(columns, (bottom + top) / 2, top - bottom, height=columns["height"], dim="level")
    for name, values in rotor.items():
        table[name] = values.to_numpy()
    if "bulk_richardson" in table:
        table["rotor_stability"] = richardson_class(table["bulk_richardson"])
    return table.reset_index()
