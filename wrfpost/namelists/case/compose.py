"""The namelists and turbine files of one folder."""

from dataclasses import asdict
from datetime import timedelta
from typing import Any

from wrfpost.core.errors import WrfpostError, listing, warn
from wrfpost.core.schemes import EWP, PATCH_KEYS, STOCK_SWITCH, TKE_FACTOR, Scheme, build_schemes
from wrfpost.layouts.files import wrf_files
from wrfpost.namelists.build import BUILD_FILE, Build
from wrfpost.namelists.case import nudging
from wrfpost.namelists.case.ewp import EwpBuild
from wrfpost.namelists.case.experiment import Folder
from wrfpost.namelists.case.keys import Groups, check_value, columns, for_siblings, grouped, namelist_text
from wrfpost.namelists.case.model import Model
from wrfpost.namelists.case.output import IOFIELDS, OutputPlan
from wrfpost.namelists.case.periods import Segment
from wrfpost.namelists.geometry import MAP_KEYS, NEST_KEYS, Domains
from wrfpost.namelists.known import DATE_PARTS
from wrfpost.namelists.setup import MAX_DOMAINS

GEOG_LINK = "WPS_GEOG"
PREFIX = "FILE"  # of the intermediate files that ungrib makes from the forcing
SST_PREFIX = "SST"
_WPS_TIME = "%Y-%m-%d_%H:%M:%S"
_WPS_USUAL: Groups = {
    "share": {"wrf_core": "ARW", "io_form_geogrid": 2},
    "geogrid": {"geog_data_res": "default", "geog_data_path": GEOG_LINK},
    "ungrib": {"out_format": "WPS", "prefix": PREFIX},
    "metgrid": {"fg_name": PREFIX, "io_form_metgrid": 2},
}


def folder_domains(model: Model, folder: Folder) -> Domains:
    """The model's domains, with the innermost once for each run in the folder."""
    nests = model.domains.nests
    if len(folder.runs) > 1 and len(nests) == 1:
        raise WrfpostError(
            "experiment > arrangement: nests need a parent domain. Add one, or choose separate."
        )
    if len(nests) - 1 + len(folder.runs) > MAX_DOMAINS:
        raise WrfpostError(f"experiment: WRF takes {MAX_DOMAINS} domains at most. Choose separate runs.")
    return Domains(model.domains.map_keys, nests + nests[-1:] * (len(folder.runs) - 1))


def _nest_keys(domains: Domains) -> dict[str, list[int]]:
    return {key: [asdict(nest)[key] for nest in domains.nests] for key in NEST_KEYS}


def _grid_keys(domains: Domains) -> dict[str, Any]:
    grids, count = domains.grids(), len(domains.nests)
    return {
        "max_dom": count,
        "grid_id": list(range(1, count + 1)),
        **_nest_keys(domains),
        "dx": [round(float(grid.dx), 4) for grid in grids],
        "dy": [round(float(grid.dy), 4) for grid in grids],
        "input_from_file": True,
        "specified": [True, False],
        "nested": [False, True],
    }


def _time_keys(segment: Segment, checkpoint: timedelta) -> dict[str, Any]:
    times = {"start": segment.start, "end": segment.end}
    keys = {f"{which}_{part}": getattr(time, part) for which, time in times.items() for part in DATE_PARTS}
    keys |= {"restart": bool(segment.previous), "restart_interval": checkpoint // timedelta(minutes=1)}
    return keys | ({"override_restart_timers": True} if segment.previous else {})


def _schemes(model: Model, folder: Folder) -> list[Scheme]:
    available = build_schemes(model.target.build.ewp_option)
    return [available[name] for name in folder.schemes]


def _farm_keys(model: Model, folder: Folder) -> dict[str, Any]:
    """The keys that switch on the scheme of each run, and those that tune it."""
    schemes = {scheme.name: scheme for scheme in _schemes(model, folder)}
    parents = len(model.domains.nests) - 1
    keys: dict[str, Any] = {STOCK_SWITCH: [0] * (parents + len(folder.runs))}
    for column, run in enumerate(folder.runs, start=parents):
        if run.scheme:
            scheme = schemes[run.scheme]
            keys.setdefault(scheme.switch, [0] * (parents + len(folder.runs)))[column] = scheme.option
    # A scheme whose option is 0 reads latitudes for any value but 1, so the largest serves them all.
    keys["windfarm_ij"] = max((scheme.latitude_option for scheme in schemes.values()), default=0)
    if folder.tke_factor is not None:
        keys[TKE_FACTOR] = folder.tke_factor
    for scheme in schemes.values():
        keys |= {name: model.keys.get(name, model.target.value(name)) for name in scheme.stated_keys}
    return keys


def input_text(
    model: Model,
    folder: Folder,
    segment: Segment,
    checkpoint: timedelta,
    output: OutputPlan,
    ewp: EwpBuild | None,
) -> str:
    """The namelist.input of one folder."""
    domains = folder_domains(model, folder)
    writing = [False] * (len(model.domains.nests) - 1) + [True] * len(folder.runs)
    values = _time_keys(segment, checkpoint) | _grid_keys(domains) | model.keys
    values |= output.keys(writing, checkpoint)
    values |= nudging.end_keys(model.keys, len(model.domains.nests), segment.simulated)
    # A folder that does not need the patch holds none of its keys, so stock WRF can run it.
    values = {name: value for name, value in values.items() if name not in PATCH_KEYS}
    values |= _farm_keys(model, folder)
    keys = {name: key for name in values if (key := model.given.get(name) or model.target.key(name))}
    for name in (name for name, key in keys.items() if key.size == "unknown"):
        values[name] = for_siblings(name, values[name], len(model.domains.nests), len(writing))
    for name, (key, value) in ewp.keys.items() if ewp and EWP.name in folder.schemes else ():
        check_value(name, value, key, len(model.domains.nests))
        keys[name], values[name] = key, value
    groups = grouped(values, keys, len(writing))
    if model.base:
        entries = model.base.namelist.entries.values()
        groups["namelist_quilt"] |= {
            e.key: e.values for e in entries if e.group == "namelist_quilt" and e.values
        }
    return namelist_text(groups)


def _base_wps(model: Model) -> Groups:
    """The keys of the user's namelist.wps that carry over. Its met_em files must land in the run folder."""
    groups = {name: dict(keys) for name, keys in _WPS_USUAL.items()}
    replaced = ("start_", "end_", "opt_output_from_", "active_grid", "s_we", "s_sn", *MAP_KEYS, *NEST_KEYS)
    for (group, key), entry in model.base.wps.entries.items() if model.base and model.base.wps else ():
        if entry.values and not key.startswith(replaced):
            groups.setdefault(group, {})[key] = entry.values
    return groups


def _sources(groups: Groups, second_sst: bool) -> list[str]:
    """The prefixes that metgrid reads, the last prevailing. It would pass over one that nothing makes."""
    given = groups["metgrid"]["fg_name"]
    given = [name for name in (given if isinstance(given, list) else [given]) if name]
    made = [PREFIX, SST_PREFIX] if second_sst else [PREFIX]
    relative = [name for name in given if not name.startswith("/")]
    # One of them stands for the forcing, whatever its name.
    forcing = next((name for name in relative if name != SST_PREFIX), PREFIX)
    if unmade := [name for name in relative if name not in (forcing, *made)]:
        warn(
            f"base: fg_name names {listing(unmade)}, which the WPS job does not make, so that is left out. "
            "The job puts all of GRIB_DIR through one Vtable. For a second source of SST, add forcing > sst. "
            "For other intermediate files, give their prefix with its whole path."
        )
    first = given.index(relative[0]) if relative else 0
    return [*given[:first], PREFIX, *(name for name in given[first:] if name.startswith("/")), *made[1:]]


def sst_text(segment: Segment, reach: timedelta) -> str:
    """The namelist.wps with which ungrib finds every analysis of SST from `reach` before a segment."""
    start = (segment.start - reach).replace(minute=0).strftime(_WPS_TIME)
    end = segment.end.replace(minute=0).strftime(_WPS_TIME)
    return namelist_text(
        {
            "share": {"start_date": start, "end_date": end, "interval_seconds": 3600},
            "ungrib": {"out_format": "WPS", "prefix": SST_PREFIX},
        }
    )


def wps_text(model: Model, folder: Folder, segment: Segment, second_sst: bool) -> str:
    """The namelist.wps of one folder."""
    domains = folder_domains(model, folder)
    groups = _base_wps(model)
    count = len(domains.nests)
    start = segment.start.strftime(_WPS_TIME)
    end = segment.end.strftime(_WPS_TIME)
    sources = _sources(groups, second_sst)
    groups["metgrid"]["fg_name"] = sources
    groups["ungrib"]["prefix"] = PREFIX
    if constants := [name for name in groups["metgrid"].get("constants_name", []) if name and name[0] != "/"]:
        warn(
            f"base: constants_name names {listing(constants)}. Put that in each WPS folder, or give its path."
        )
    groups["share"] |= {
        "max_dom": count,
        "start_date": [start] * count,
        "end_date": columns([end, end if model.nests_need_every_time else start], count),
        "interval_seconds": model.keys["interval_seconds"],
    }
    if "nocolons" in model.keys:
        groups["share"]["nocolons"] = model.keys["nocolons"]
    resolution = columns(columns(groups["geogrid"]["geog_data_res"], len(model.domains.nests)), count)
    place = {"dy": domains.map_keys["dx"], **domains.map_keys}
    groups["geogrid"] = _nest_keys(domains) | place | groups["geogrid"] | {"geog_data_res": resolution}
    return namelist_text(groups)


def fixed_files(model: Model, folder: Folder, output: OutputPlan, ewp: EwpBuild | None) -> dict[str, str]:
    """The files of a folder that are the same for every period."""
    patched = ewp if EWP.name in folder.schemes else None
    power = [
        patched.power_variable if patched and scheme.name == EWP.name else scheme.power_variable
        for scheme in _schemes(model, folder)
    ]
    build = model.target.build if patched else Build(model.target.build.release)
    files = {IOFIELDS: output.iofields(power), BUILD_FILE: build.text()}
    for scheme in folder.schemes if folder.layout else []:
        assert folder.layout is not None
        files |= wrf_files(folder.layout, scheme=scheme)
    return files
