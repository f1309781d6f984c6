"""The wind-farm parameterizations: how each is switched on, what it reads and what it writes.

To add one, add a `Scheme` to `SCHEMES`. No other list of schemes exists.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from wrfpost.core.inflow import Induction, Inflow
from wrfpost.core.release import Release
from wrfpost.core.turbine import CurveRule, Turbine

STOCK_SWITCH = "windfarm_opt"
TKE_FACTOR = "windfarm_tke_factor"
INDUCTION = "windfarm_induction"
_OLDEST = Release(3, 6)


@dataclass(frozen=True)
class Scheme:
    """One parameterization.

    Attributes
    ----------
    option, switch
        It runs on each domain where the key `switch` has the value `option`.
    layout_files
        The layout file that it reads for each value of `windfarm_ij`. The first serves any other value,
        unless the scheme is `silent_without_layout`.
    namelist_keys
        The keys in &physics that tune it.
    power_follows_curve
        Whether each turbine's power follows from its own cell's wind. If not, the scheme adds wakes of its
        own, and `own_power` is exact only for turbines with none upstream.
    sums_rotor
        Whether its power is summed over the layers that the rotor spans.
    since
        The first release of WRF that can run it.
    package
        Its name in WRF's Registry.
    stated_keys
        The keys that a case writes out for it even at their defaults, so that its namelist records them.
    patch_keys
        The keys that `wrfpost patch` adds for it, with their defaults. Each has a value for every domain.
    latitude_option
        The `windfarm_ij` with which it reads latitudes and longitudes.
    numbers_farms
        Whether each line of its layout also gives the turbine's farm.
    silent_without_layout
        Whether WRF runs on without turbines, and does not stop, when it finds no layout.
    boundary_layers
        The values of `bl_pbl_physics` with which it works. Empty where that is not known.
    caveat
        What a report must say of it.
    """

    name: str
    label: str
    option: int
    layout_files: Mapping[int, str]
    namelist_keys: tuple[str, ...]
    curve_rule: CurveRule
    power_follows_curve: bool = True
    sums_rotor: bool = False
    power_variable: str = "POWER"
    switch: str = STOCK_SWITCH
    since: Release = _OLDEST
    package: str = ""
    stated_keys: tuple[str, ...] = ()
    patch_keys: Mapping[str, int | float | bool] = field(default_factory=dict)
    latitude_option: int = 0
    numbers_farms: bool = False
    silent_without_layout: bool = False
    boundary_layers: tuple[int, ...] = ()
    caveat: str = ""

    @property
    def adds_tke(self) -> bool:
        """Whether its turbines are a source of turbulent kinetic energy."""
        return TKE_FACTOR in self.namelist_keys

    @property
    def corrects_induction(self) -> bool:
        """Whether newer releases of WRF can correct its wind for the turbines' own induction."""
        return INDUCTION in self.namelist_keys

    def gross_power(self, turbine: Turbine, inflow: Inflow, rule: CurveRule) -> np.ndarray:
        """In kW, of turbines in undisturbed wind. A rotor's sum is the curve's power times its factor."""
        power = turbine.power(inflow.speed, rule)
        return power * inflow.rotor_factor if self.sums_rotor else power

    def own_power(
        self,
        turbine: Turbine,
        inflow: Inflow,
        rule: CurveRule,
        induction: Induction | None,
        count: np.ndarray,
    ) -> np.ndarray:
        """In kW, what it writes as POWER in its own run's wind, with `count` turbines in each one's cell."""
        if induction is not None:
            inflow = replace(inflow, speed=induction.free_speed(turbine, inflow, count))
        return self.gross_power(turbine, inflow, rule)

    def layout_file(self, windfarm_ij: int) -> str | None:
        """The layout file that it opens, if it opens one."""
        fallback = None if self.silent_without_layout else next(iter(self.layout_files.values()))
        return self.layout_files.get(windfarm_ij, fallback)


_FITCH_FILES = {0: "windturbines.txt", 1: "windturbines-ij.txt"}
_MYNN = (5, 6)
_YSU = 1

FITCH = Scheme(
    name="fitch",
    label="Fitch",
    option=1,
    layout_files=_FITCH_FILES,
    namelist_keys=(TKE_FACTOR, INDUCTION),
    curve_rule="fitch",
    package="fitchscheme",
    boundary_layers=_MYNN,
)
MAV = Scheme(
    name="mav",
    label="MAV",
    option=2,
    layout_files={1: "windturbines-xy.txt", 2: "windturbines-ll.txt"},
    namelist_keys=(TKE_FACTOR, "windfarm_wake_model", "windfarm_overlap_method", "windfarm_deg"),
    curve_rule="fitch",
    power_follows_curve=False,
    sums_rotor=True,
    since=Release(4, 6),
    package="mavscheme",
    stated_keys=("windfarm_wake_model", "windfarm_overlap_method"),
    latitude_option=2,
    numbers_farms=True,
    silent_without_layout=True,
    boundary_layers=_MYNN,
)
EWP = Scheme(
    name="ewp",
    label="EWP",
    option=1,
    layout_files=_FITCH_FILES,
    namelist_keys=("windfarm_ewp_width", "windfarm_ewp_keep_thrust"),
    curve_rule="linear",
    switch="windfarm_ewp",
    since=Release(4, 2),
    stated_keys=("windfarm_ewp_width", "windfarm_ewp_keep_thrust"),
    patch_keys={"windfarm_ewp": 0, "windfarm_ewp_width": 1.7, "windfarm_ewp_keep_thrust": False},
    boundary_layers=(*_MYNN, _YSU),
    caveat="EWP is wrfpost's implementation of Volker et al. (2015). "
    "It has not been compared with DTU's code.",
)

# Co-located nests start in this order. Fitch must start before MAV, or its arrays are never allocated.
SCHEMES: dict[str, Scheme] = {scheme.name: scheme for scheme in (FITCH, MAV, EWP)}
PATCH_KEYS = {key: default for scheme in SCHEMES.values() for key, default in scheme.patch_keys.items()}

if TYPE_CHECKING:
    SchemeName = str
else:
    SchemeName = Literal[tuple(SCHEMES)]


def unknown_scheme(option: int) -> Scheme:
    """An option of `windfarm_opt` that someone else's patch added. It is taken to read Fitch's files."""
    return Scheme("patched", "a patch's scheme", option, _FITCH_FILES, (), "linear")


def other_ewp(option: int) -> Scheme:
    """EWP in a build that wrfpost did not patch, such as DTU's."""
    return replace(unknown_scheme(option), name=EWP.name, label=EWP.label)


def build_schemes(ewp_option: int | None) -> dict[str, Scheme]:
    """Each scheme of a build, by its name. An EWP of the build's own takes the place of wrfpost's."""
    return SCHEMES | ({EWP.name: other_ewp(ewp_option)} if ewp_option else {})


def scheme_of_run(stated: str | None, in_namelist: Scheme | None) -> Scheme:
    """The scheme of a finished run, from the name that a study gives and from its namelist.

    Only a namelist shows whose code ran, so a scheme known by its name alone carries no caveat.
    """
    if in_namelist and in_namelist.name in SCHEMES and stated in (None, in_namelist.name):
        return in_namelist
    return replace(SCHEMES[stated or FITCH.name], caveat="")
