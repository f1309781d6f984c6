"""WRF's height-level stream (z_lev_diags), which holds the wind at fixed heights in place of model levels."""

from wrfpost.core.errors import WrfpostError
from wrfpost.readers.netcdf.store import Store
from wrfpost.readers.wrf.indexing import frame_index

HeightLevels = tuple[float, ...]
"""Z_ZL of each level, from the lowest up. WRF gives a height above ground as a negative number."""

MISSING_SPEED = 900.0  # m/s; WRF writes z_lev_missing, by default -999, where it cannot interpolate
_STAND_INS = {
    ("Z_ZL", "U_ZL", "V_ZL"): ("U", "V", "PH", "PHB"),
    ("Z_ZL", "S_ZL"): ("U", "V", "PH", "PHB"),
    ("Z_ZL", "T_ZL", "P_ZL"): ("T",),
}


def is_height_stream(variables: frozenset[str]) -> bool:
    """Whether the wind must come from height levels. Model levels are used where there are both."""
    return "Z_ZL" in variables and not {"U", "V", "PH"} <= variables


def stood_in_for(variables: frozenset[str]) -> set[str]:
    """The variables on model levels whose work those on height levels can do."""
    if not is_height_stream(variables):
        return set()
    return {name for held, names in _STAND_INS.items() if variables.issuperset(held) for name in names}


def read_height_levels(store: Store) -> HeightLevels:
    """The levels that have a wind in every cell. Those above ground are preferred to those above the sea.

    WRF does not extrapolate, so a level below the lowest model level has none.
    """
    name = "S_ZL" if "S_ZL" in store.names else "U_ZL"
    if not is_height_stream(store.names) or name not in store.names:
        return ()
    heights = store.read("Z_ZL", *frame_index(store, "Z_ZL", 1, 0))
    wind = store.read(name, *frame_index(store, name, 3, 0))
    whole = {
        float(height) for height, plane in zip(heights, wind, strict=True) if abs(plane).max() < MISSING_SPEED
    }
    if not whole:
        raise WrfpostError(
            f"{store.path}: none of its height levels has a wind in every cell. Give z_levels in rising "
            "order, as negative numbers for heights above ground, and above the lowest model level."
        )
    above_ground = {height for height in whole if height < 0}
    return tuple(sorted(above_ground or whole, key=abs))
