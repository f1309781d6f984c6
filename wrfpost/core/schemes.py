"""The wind-farm parameterizations: how each is switched on, what it reads and what it writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from wrfpost.core.turbine import CurveRule

SchemeName = Literal["fitch", "mav", "ewp"]


@dataclass(frozen=True)
class Scheme:
    """One parameterization.

    Attributes
    ----------
    option
        Its `windfarm_opt` in stock WRF; None where only a patched build has it.
    layout_files
        The layout file that it reads for each value of `windfarm_ij`.
    namelist_keys
        The keys in &physics that tune it.
    power_follows_curve
        Whether its power is the curve at the cell's hub wind, so that the closure check applies.
    """

    name: SchemeName
    label: str
    option: int | None
    layout_files: Mapping[int, str]
    namelist_keys: tuple[str, ...]
    curve_rule: CurveRule
    power_follows_curve: bool = True
    power_variable: str = "POWER"


_FITCH_FILES = {0: "windturbines.txt", 1: "windturbines-ij.txt"}
_MAV_FILES = {1: "windturbines-xy.txt", 2: "windturbines-ll.txt"}
_MAV_KEYS = ("windfarm_tke_factor", "windfarm_wake_model", "windfarm_overlap_method", "windfarm_deg")

SCHEMES: dict[str, Scheme] = {
    "fitch": Scheme(
        "fitch", "Fitch", 1, _FITCH_FILES, ("windfarm_tke_factor", "windfarm_induction"), "fitch"
    ),
    "mav": Scheme("mav", "MAV", 2, _MAV_FILES, _MAV_KEYS, "fitch", power_follows_curve=False),
    "ewp": Scheme("ewp", "EWP", None, _FITCH_FILES, (), "linear"),
}
