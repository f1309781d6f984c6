"""What every run of a case shares: domains, levels, time step, physics and forcing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from typing import Any

from wrfpost.core.errors import WrfpostError, suggest, warn
from wrfpost.core.grid import Grid
from wrfpost.core.units import format_duration
from wrfpost.layouts.layout import Layout
from wrfpost.namelists.build import Build
from wrfpost.namelists.case import nudging
from wrfpost.namelists.case.base import lasting_keys, read_base
from wrfpost.namelists.case.keys import columns, user_keys, warn_unchecked
from wrfpost.namelists.case.nesting import fit_domains
from wrfpost.namelists.case.settings import Case, LevelChoice
from wrfpost.namelists.geometry import MAP_KEYS, NEST_KEYS, Domains, domains_of, wps_domains
from wrfpost.namelists.levels import eta_levels
from wrfpost.namelists.setup import Setup
from wrfpost.readers.namelist import Namelist
from wrfpost.readers.registry import Key

_STEP_PER_KM = 4  # s: under WRF's limit of 6, since the layers across the rotor are thin
_FINE_LAYER = 20.0  # m, at most
_LAYERS_IN_ROTOR = 6  # at least
_CONVECTION_RESOLVED = 5000.0  # m; finer grids get no cumulus scheme
_FIXED_SST = timedelta(days=7)  # longer periods get SST updates
_PHYSICS = {
    "mp_physics": 6,
    "ra_lw_physics": 4,
    "ra_sw_physics": 4,
    "radt": 10,
    "sf_sfclay_physics": 5,
    "sf_surface_physics": 2,
    "bl_pbl_physics": 5,
    "bldt": 0,
    "smooth_option": 0,
    "w_damping": 1,
    "diff_opt": 1,
    "km_opt": 4,
    "diff_6th_opt": 2,
    "damp_opt": 3,
    "zdamp": 5000.0,
    "dampcoef": 0.2,
    "epssm": 0.2,
    "spec_bdy_width": 5,
}


@dataclass(frozen=True)
class Model:
    """The shared set-up. `keys` are those of namelist.input; `target` knows which keys the build has.

    `given` defines the keys that come from the user, some of which `target` may not know.
    """

    target: Setup
    domains: Domains
    keys: dict[str, Any]
    base: Setup | None
    given: dict[str, Key]

    @property
    def forcing_interval(self) -> timedelta:
        return timedelta(seconds=self.keys["interval_seconds"])

    @property
    def time_step(self) -> Fraction:
        return self.keys["time_step"] + Fraction(
            self.keys["time_step_fract_num"], self.keys["time_step_fract_den"]
        )

    @property
    def time_steps(self) -> list[float]:
        """In seconds, on each grid."""
        ratios = columns(self.keys["parent_time_step_ratio"], len(self.domains.nests))
        steps = [float(self.time_step)]
        for nest, ratio in zip(self.domains.nests[1:], ratios[1:], strict=True):
            steps.append(steps[nest.parent_id - 1] / ratio)
        return steps

    @property
    def nests_need_every_time(self) -> bool:
        """Whether nests read met_em files after the first."""
        nudged = nudging.nudged_domains(self.keys, len(self.domains.nests))
        return bool(self.keys["sst_update"]) or any(nudged[1:])


def _domains(case: Case, base: Setup | None, layouts: Sequence[Layout], edge_cells: int) -> Domains:
    try:
        if base and base.wps:
            return wps_domains(base.wps, len(base.domains))
        if (given := case.domains.geogrid) is None:
            return fit_domains(
                [farm for layout in layouts for farm in layout.farms], case.domains, edge_cells
            )
        for key in given.keys() - {*MAP_KEYS, *NEST_KEYS}:
            raise WrfpostError(f"unknown key '{key}' in geogrid. {suggest(key, (*MAP_KEYS, *NEST_KEYS))}")
        lists = {key: value if isinstance(value, list) else [value] for key, value in given.items()}
        return domains_of(lists, max(len(lists.get("e_we", [])), 1))
    except WrfpostError as error:
        raise WrfpostError(f"{'base' if base else 'domains'}: {error}") from None


def _levels(choice: LevelChoice, layouts: Sequence[Layout]) -> dict[str, Any]:
    """Equal layers from the ground to a little above the highest rotor."""
    turbines = [kind.table for layout in layouts for kind in layout.types.values()]
    top = choice.fine_top or max(turbine.hub_height + turbine.rotor_diameter / 2 for turbine in turbines) + 30
    thickest = min(_FINE_LAYER, *(turbine.rotor_diameter / _LAYERS_IN_ROTOR for turbine in turbines))
    try:
        eta = choice.eta or eta_levels(
            top, choice.fine_layers or math.ceil(top / thickest), choice.top_pa, choice.count
        )
    except WrfpostError as error:
        raise WrfpostError(f"levels: {error}") from None
    return {"e_vert": len(eta), "eta_levels": eta, "p_top_requested": choice.top_pa}


def _base_levels(base: Setup) -> dict[str, Any]:
    eta = {"eta_levels": given} if (given := base.namelist.values("eta_levels")) else {}
    return {key: base.value(key) for key in ("e_vert", "p_top_requested")} | eta


def _time_step(case: Case, base: Setup | None, dx: float, forcing: timedelta) -> Fraction:
    """d01's step: the user's, or the longest safe one that lands on every output and forcing time."""
    landing = math.gcd(round(case.output.interval.total_seconds()), round(forcing.total_seconds()))
    if not case.time_step and not base:
        longest = _STEP_PER_KM * dx / 1000
        whole = [seconds for seconds in range(1, int(longest) + 1) if landing % seconds == 0]
        return Fraction(whole[-1]) if whole else Fraction(1, math.ceil(1 / longest))
    step = Fraction(case.time_step.total_seconds()).limit_denominator(100) if case.time_step else None
    step = step or (base.time_step(1) if base else Fraction(1))
    if round(forcing.total_seconds()) % step:
        raise WrfpostError(
            f"time_step: {float(step):g} s does not divide the forcing's {format_duration(forcing)}, "
            "so the run would miss its boundary times. Choose a step that does."
        )
    return step


def _forcing(case: Case, base: Setup | None, longest: timedelta) -> dict[str, Any]:
    usual = {"interval_seconds": 3600, "num_metgrid_levels": 38, "num_metgrid_soil_levels": 4}
    usual["sst_update"] = int(longest > _FIXED_SST)
    keys = {key: base.value(key) for key in usual} if base else usual
    forcing = case.forcing
    if usual["sst_update"] and not keys["sst_update"] and forcing.sst_update is None:
        warn(
            f"base: sst_update is turned on, or the sea would keep its first temperature for {longest.days} "
            "days. To keep it off, write 'forcing: {sst_update: false}'."
        )
        keys["sst_update"] = 1
    stated = (
        forcing.interval.total_seconds() if forcing.interval else None,
        forcing.levels,
        forcing.soil_levels,
        forcing.sst_update,
    )
    keys |= {key: int(value) for key, value in zip(usual, stated, strict=True) if value is not None}
    if keys["interval_seconds"] <= 0 or keys["interval_seconds"] % 60 or 86400 % keys["interval_seconds"]:
        raise WrfpostError("forcing > interval: give whole minutes that divide a day, such as 1h, 3h or 6h.")
    if keys["sst_update"]:
        minutes = keys["interval_seconds"] // 60
        keys |= {
            "auxinput4_inname": "wrflowinp_d<domain>",
            "auxinput4_interval": minutes,
            "io_form_auxinput4": 2,
        }
    return keys


def _usual_physics(target: Setup, grids: Sequence[Grid]) -> dict[str, Any]:
    return _PHYSICS | {
        "cu_physics": [int(grid.dx >= _CONVECTION_RESOLVED) for grid in grids],
        # WRF's default follows the land use that WPS takes by default: USGS before 3.8, and MODIS since.
        "num_land_cat": target.value("num_land_cat"),
    }


def build_model(
    case: Case, source: Path, build: Build, layouts: Sequence[Layout], edge_cells: int, longest: timedelta
) -> Model:
    """Settle what the runs share. `longest` is the longest period that the case analyses."""
    target = Setup(Namelist(source), build)
    base = read_base(case, source, build)
    domains = _domains(case, base, layouts, edge_cells)
    grids = domains.grids()
    keys = _forcing(case, base, longest)
    step = _time_step(case, base, grids[0].dx, timedelta(seconds=keys["interval_seconds"]))
    keys |= {
        "time_step": int(step),
        "time_step_fract_num": (step % 1).numerator,
        "time_step_fract_den": step.denominator,
        "parent_time_step_ratio": [nest.parent_grid_ratio for nest in domains.nests],
        "feedback": 0,
    }
    keys |= (
        _base_levels(base)
        if base and "levels" not in case.model_fields_set
        else _levels(case.levels, layouts)
    )
    kept = lasting_keys(base, case, longest + case.spin_up) if base else {}
    own = user_keys(case.namelist, target, len(grids))
    keys |= {name: value for name, (_, value) in kept.items()}
    if not base:
        keys |= _usual_physics(target, grids)
    if "grid_fdda" not in own:
        keys |= nudging.off_the_turbines(keys, len(grids))
    if case.nudging:
        keys |= nudging.spectral_keys(case.nudging, grids, keys)
    if case.experiment.arrangement == "nests":
        keys["feedback"] = 0
    keys["bl_mynn_tkeadvect"] = True  # without turbines too, since it alters the background flow
    if target.key("windfarm_induction"):
        keys.setdefault("windfarm_induction", 1)
    keys |= {name: value for name, (_, value) in own.items()}
    keys |= {name: value for name, value in nudging.input_keys(keys, len(grids)).items() if name not in own}
    given = {name: key for name, (key, _) in (kept | own).items()}
    warn_unchecked(given, target)
    return Model(target, domains, keys, base, given)
