"""Nudging, which holds a long run to the weather of its forcing."""

import math
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from wrfpost.core.errors import WrfpostError, warn
from wrfpost.core.grid import Grid
from wrfpost.namelists.case.keys import columns
from wrfpost.namelists.case.settings import Nudging
from wrfpost.namelists.levels import eta_heights

_FREE_RUNNING = timedelta(days=6)  # longer simulations are advised to nudge
_SPECTRAL = 2  # WRF's grid_fdda
_STRENGTH = 0.0003  # 1/s, as in WRF's README.namelist
_RAMP_LEVELS = 5
_NUDGED = ("uv", "t", "ph")
_STRENGTH_KEYS = ("guv", "gt", "gq", "gph")


def _lowest_level(above: float, keys: Mapping[str, Any]) -> int:
    """The highest layer that is not nudged, when nudging starts `above` that many metres."""
    if "eta_levels" not in keys:
        raise WrfpostError("nudging > above: the base has no eta_levels to find that height in. Add levels.")
    heights = np.sort(eta_heights(keys["eta_levels"], keys["p_top_requested"]))
    if above >= heights[-2]:
        raise WrfpostError(f"nudging > above: the model ends at {heights[-1]:,.0f} m. Give a lower height.")
    return int(np.searchsorted(heights, above))


def spectral_keys(choice: Nudging, grids: Sequence[Grid], keys: Mapping[str, Any]) -> dict[str, Any]:
    """The &fdda keys that nudge the long waves of wind, temperature and geopotential on d01."""
    if len(grids) == 1:
        raise WrfpostError(
            "nudging: the only domain holds the turbines, and nudging would erase their wakes. "
            "Add a parent with domains > ratios."
        )
    outer = grids[0]
    found: dict[str, Any] = {
        "grid_fdda": _SPECTRAL,
        "xwavenum": max(1, round(outer.nx * outer.dx / choice.wavelength)),
        "ywavenum": max(1, round(outer.ny * outer.dy / choice.wavelength)),
    }
    for name in _NUDGED:
        found[f"g{name}"] = _STRENGTH
        found[f"dk_zfac_{name}"] = _RAMP_LEVELS
        # WRF takes the boundary layer's top or a fixed level, and never both.
        if choice.above is None:
            found[f"if_no_pbl_nudging_{name}"] = 1
        else:
            found[f"if_zfac_{name}"] = 1
            found[f"k_zfac_{name}"] = _lowest_level(choice.above, keys)
    return {name: [value] * len(grids) for name, value in found.items()} | {
        "grid_fdda": [_SPECTRAL] + [0] * (len(grids) - 1)
    }


def nudged_domains(keys: Mapping[str, Any], count: int) -> list[bool]:
    """Whether each of the grids is nudged."""
    return [bool(option) for option in columns(keys.get("grid_fdda", 0), count)]


def off_the_turbines(keys: Mapping[str, Any], count: int) -> dict[str, Any]:
    """The key that ends a base's nudging on the innermost grid, if it nudges there."""
    if not nudged_domains(keys, count)[-1]:
        return {}
    warn(f"base: nudging is turned off on d{count:02d}, where it would erase the turbines' wakes.")
    return {"grid_fdda": [*columns(keys["grid_fdda"], count)[:-1], 0]}


def input_keys(keys: Mapping[str, Any], count: int) -> dict[str, Any]:
    """The keys by which WRF finds the analyses. Nudging that cannot work, or must not, is refused."""
    nudged = nudged_domains(keys, count)
    if nudged[-1]:
        raise WrfpostError(
            f"namelist: grid_fdda nudges d{count:02d}, which holds the turbines, towards an analysis that "
            "has no wakes. End its list with 0, or write 'nudging: true' in its place."
        )
    for domain in np.flatnonzero(nudged):
        if not any(columns(keys.get(name, 0), count)[domain] for name in _STRENGTH_KEYS):
            raise WrfpostError(
                f"grid_fdda is on for d{domain + 1:02d}, but guv, gt, gq and gph are all zero there, so "
                "nothing would be nudged. Give them, or write 'nudging: true' in its place."
            )
    if not any(nudged):
        return {}
    return {"gfdda_inname": "wrffdda_d<domain>", "gfdda_interval_m": keys["interval_seconds"] // 60}


def advise(keys: Mapping[str, Any], count: int, simulated: timedelta) -> None:
    """Recommend nudging for a long simulation that has none."""
    if simulated > _FREE_RUNNING and not any(nudged_domains(keys, count)):
        parent = "Add a parent domain and" if count == 1 else "Add"
        warn(
            f"A simulation of {simulated.days} days without nudging can drift from the real weather. "
            f"{parent} 'nudging: true', or write 'nudging: false' to let it run free."
        )


def end_keys(keys: Mapping[str, Any], count: int, simulated: timedelta) -> dict[str, int]:
    """The key that nudges to the end. WRF counts from the cold start, through every restart."""
    if not any(nudged_domains(keys, count)) or any(name.startswith("gfdda_end") for name in keys):
        return {}
    return {"gfdda_end_h": math.ceil(simulated / timedelta(hours=1))}
