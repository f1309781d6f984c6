"""The few namelist keys and output fields that wrfpost writes, or that its checks reason about.

Their groups, types, defaults and releases are as in WRF's README.namelist and Registry (UCAR).
WRF has many more. Those are known only from the user's own build.
"""

import re
from collections.abc import Iterable
from functools import cache

from wrfpost.namelists.releases import INDUCTION_ADDED, MAV_ADDED, RELEASES, TKE_FIXED, Release
from wrfpost.readers.namelist import Value
from wrfpost.readers.registry import Key, kind_of

DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_SUITE_KEYS = [
    f"{part}_physics" for part in ("mp", "cu", "ra_lw", "ra_sw", "bl_pbl", "sf_sfclay", "sf_surface")
]
# By group and size, each key with its default in the newest release that has it. The default shows its type.
_DEFAULTS: dict[tuple[str, str], dict[str, Value]] = {
    ("time_control", "one"): {
        **{f"run_{unit}": 0 for unit in ("days", "hours", "minutes", "seconds")},
        "interval_seconds": 10800,
        "restart": False,
        "restart_interval": 0,
        "override_restart_timers": False,
        "write_hist_at_0h_rst": False,
        "history_outname": "wrfout_d<domain>_<date>",
        "io_form_history": 2,
        "ignore_iofields_warning": True,
        "nocolons": False,
    },
    ("time_control", "domains"): {
        **{
            f"{which}_{part}": value
            for which, day in (("start", 13), ("end", 14))
            for part, value in zip(DATE_PARTS, (1993, 3, day, 12, 0, 0), strict=True)
        },
        **{f"history_interval{unit}": 0 for unit in ("", "_d", "_h", "_m", "_s")},
        "frames_per_outfile": 10,
        "input_from_file": False,
        "fine_input_stream": 0,
        "iofields_filename": "NONE_SPECIFIED",
    },
    ("domains", "one"): {
        "max_dom": 1,
        "time_step": -1,
        "time_step_fract_num": 0,
        "time_step_fract_den": 1,
        "reasonable_time_step_ratio": 6.0,
        "use_adaptive_time_step": False,
        "feedback": 1,
        "smooth_option": 2,
        "num_metgrid_levels": 27,
        "num_metgrid_soil_levels": 4,
        "p_top_requested": 5000.0,
        "dzbot": 50.0,
        "dzstretch_s": 1.3,
        "nproc_x": -1,
        "nproc_y": -1,
        "numtiles": 1,
        "numtiles_x": 0,
        "numtiles_y": 0,
    },
    ("domains", "domains"): {
        "e_we": 32,
        "e_sn": 32,
        "e_vert": 31,
        "dx": 200.0,
        "dy": 200.0,
        "ztop": 15000.0,
        "grid_id": 1,
        "parent_id": 0,
        "i_parent_start": 1,
        "j_parent_start": 1,
        "parent_grid_ratio": 1,
        "parent_time_step_ratio": 1,
        "vert_refine_method": 0,
    },
    ("domains", "list"): {"eta_levels": -1.0},
    ("physics", "one"): {
        "physics_suite": "none",
        "num_land_cat": 21,
        "sst_update": 0,
        "windfarm_ij": 0,
        "windfarm_tke_factor": 0.25,
        "windfarm_induction": 1,
    },
    ("physics", "domains"): {
        **dict.fromkeys(_SUITE_KEYS, -1),  # left to physics_suite
        "sf_urban_physics": 0,
        "radt": 0.0,
        "bldt": 0.0,
        "bl_mynn_tkeadvect": False,
        "bl_mynn_edmf": 1,
        "bl_mynn_tkebudget": 0,
        "tke_budget": 0,
        "windfarm_opt": 0,
        "windfarm_wake_model": 2,
        "windfarm_overlap_method": 4,
        "windfarm_deg": 0.0,
    },
    ("fdda", "domains"): {"grid_fdda": 0},
    ("dynamics", "one"): {"w_damping": 0, "damp_opt": 3, "hybrid_opt": 2, "use_theta_m": 1},
    ("dynamics", "domains"): {
        "diff_opt": -1,
        "km_opt": -1,
        "diff_6th_opt": 0,
        "zdamp": 5000.0,
        "dampcoef": 0.2,
        "epssm": 0.1,
    },
    ("bdy_control", "one"): {"spec_bdy_width": 5},
    ("bdy_control", "domains"): {"specified": False, "nested": False},
    ("ideal", "one"): {"ideal_case": 0},
}
KEYS = {
    name: Key(group, kind_of(default), size, default)
    for (group, size), defaults in _DEFAULTS.items()
    for name, default in defaults.items()
}
_ADDED = {
    "vert_refine_method": Release(3, 6, 1),
    "use_theta_m": Release(3, 7),
    "bl_mynn_edmf": Release(3, 8),
    **dict.fromkeys(("physics_suite", "hybrid_opt"), Release(3, 9)),
    **dict.fromkeys(("dzbot", "dzstretch_s", "ideal_case"), Release(4, 0)),
    "reasonable_time_step_ratio": Release(4, 2),
    "windfarm_tke_factor": TKE_FIXED,
    "tke_budget": Release(4, 5),
    **dict.fromkeys(("windfarm_wake_model", "windfarm_overlap_method", "windfarm_deg"), MAV_ADDED),
    "windfarm_induction": INDUCTION_ADDED,
}
_REMOVED = {"bl_mynn_tkebudget": Release(4, 5)}
_DEFAULT_BEFORE: dict[str, tuple[Release, Value]] = {
    "time_step": (Release(3, 8), 0),
    "num_land_cat": (Release(3, 8), 24),
    **dict.fromkeys(_SUITE_KEYS, (Release(3, 9), 0)),
    "interval_seconds": (Release(3, 9), 43200),
    **dict.fromkeys(("hybrid_opt", "use_theta_m", "bl_mynn_edmf"), (Release(4, 0), 0)),
    "damp_opt": (Release(4, 2), 0),
    "dampcoef": (Release(4, 2), 0.0),
}
_STREAM = r"aux(?:hist|input)(?:[1-9]|1\d|2[0-4])"
_STREAM_KEYS = {
    rf"{_STREAM}_(?:in|out)name": Key("time_control", "character", "one", None),
    rf"{_STREAM}_(?:interval|begin|end)(?:_[ydhms])?": Key("time_control", "integer", "domains", 0),
    rf"io_form_{_STREAM}": Key("time_control", "integer", "one", 0),
    rf"frames_per_{_STREAM}": Key("time_control", "integer", "domains", 999999),
}

# Each field with its spatial dimensions: those of lean output, and those that users most often add.
FIELDS = {
    "XTIME": 0,
    **dict.fromkeys(("XLAT", "XLONG", "HGT", "LANDMASK", "MAPFAC_M", "COSALPHA", "SINALPHA", "POWER"), 2),
    **dict.fromkeys(("PBLH", "UST", "HFX", "QFX", "T2", "Q2", "PSFC", "TSK", "U10", "V10", "RMOL", "ZNT"), 2),
    **dict.fromkeys(("U", "V", "W", "PH", "PHB", "P", "PB", "T", "QKE", "QVAPOR"), 3),
}
_SHORTEST_SLIP = 5  # letters; shorter names are too often one letter from another
# WRF's own names that are one letter from a known one.
_NO_SLIPS = re.compile(r"s_vert|m_opt|grid_sfdda|dzstretch_u|MAPFAC_(U|V|MX|MY)|FXLAT|FXLONG|XTIME1|PQVAPOR")


@cache
def stream_key(name: str) -> Key | None:
    """One of the keys that WRF generates for each auxiliary stream."""
    return next((key for pattern, key in _STREAM_KEYS.items() if re.fullmatch(pattern, name)), None)


@cache
def stock_key(name: str, release: Release) -> Key | None:
    """A key as a release of stock WRF has it; None if that release lacks it, or wrfpost does not know it."""
    if name not in KEYS:
        return stream_key(name)
    if release < _ADDED.get(name, release) or (name in _REMOVED and release >= _REMOVED[name]):
        return None
    key = KEYS[name]
    changed, earlier = _DEFAULT_BEFORE.get(name, (release, None))
    return Key(key.group, key.type, key.size, earlier) if release < changed else key


def releases_with(name: str) -> list[Release]:
    """The releases of stock WRF that take a key. Empty for a key that wrfpost does not know."""
    return [release for release in RELEASES if stock_key(name, release)]


def never_stock(name: str) -> bool:
    """Whether a key's name shows that no release has it. All windfarm keys are known; none names EWP."""
    return name not in KEYS and (name.startswith("windfarm") or "ewp" in name)


def _one_slip(typed: str, meant: str) -> bool:
    """Whether one letter is added, dropped or changed, or two neighbours are swapped."""
    same = next((n for n, (a, b) in enumerate(zip(typed, meant, strict=False)) if a != b), None)
    if same is None:
        return abs(len(typed) - len(meant)) == 1
    a, b = typed[same:], meant[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]


def slip_for(name: str, known: Iterable[str]) -> str | None:
    """The known name of which an unknown one is probably a misspelling."""
    if len(name) < _SHORTEST_SLIP or _NO_SLIPS.fullmatch(name):
        return None
    return next((other for other in known if _one_slip(name, other)), None)
