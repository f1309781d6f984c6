"""A sound run folder, typed as a user would, and a small Registry for a fictional patched build."""

import re

from wrfpost.namelists.known import KEYS, stock_key

NAMELIST = """\
&time_control
 start_year = 2020, 2020, 2020,
 start_month = 7, 7, 7,
 start_day = 5, 5, 5,
 start_hour = 0, 0, 0,
 end_year = 2020, 2020, 2020,
 end_month = 7, 7, 7,
 end_day = 6, 6, 6,
 end_hour = 0, 0, 0,
 interval_seconds = 3600,
 input_from_file = .true., .true., .true.,
 history_interval = 60, 10, 10,
 iofields_filename = 'fields.txt', 'fields.txt', 'fields.txt',
/
&domains
 time_step = 30,
 max_dom = 3,
 e_we = 41, 61, 61,
 e_sn = 41, 61, 61,
 e_vert = 10, 10, 10,
 eta_levels = 1.0, 0.995, 0.99, 0.985, 0.98, 0.97, 0.9, 0.7, 0.4, 0.0,
 num_metgrid_levels = 38,
 dx = 6000, 2000, 2000,
 dy = 6000, 2000, 2000,
 parent_id = 0, 1, 1,
 i_parent_start = 1, 11, 11,
 j_parent_start = 1, 11, 11,
 parent_grid_ratio = 1, 3, 3,
 parent_time_step_ratio = 1, 3, 3,
 feedback = 0,
/
&physics
 mp_physics = 6, 6, 6,
 cu_physics = 0, 0, 0,
 ra_lw_physics = 4, 4, 4,
 ra_sw_physics = 4, 4, 4,
 sf_surface_physics = 2, 2, 2,
 sf_sfclay_physics = 5, 5, 5,
 bl_pbl_physics = 5, 5, 5,
 bl_mynn_tkeadvect = .true., .true., .true.,
 windfarm_opt = 0, 0, 1,
 windfarm_ij = 0,
 windfarm_tke_factor = 0.25,
/
&fdda
/
&dynamics
 diff_opt = 2,
 km_opt = 4,
/
&bdy_control
 specified = .true.,
/
&namelist_quilt
/
"""
WPS = """\
&share
 max_dom = 3,
 start_date = 3*'2020-07-05_00:00:00',
 end_date = 3*'2020-07-06_00:00:00',
 interval_seconds = 3600,
/
&geogrid
 parent_id = 1, 1, 1,
 parent_grid_ratio = 1, 3, 3,
 i_parent_start = 1, 11, 11,
 j_parent_start = 1, 11, 11,
 e_we = 41, 61, 61,
 e_sn = 41, 61, 61,
 map_proj = 'lambert',
 dx = 6000,
 dy = 6000,
 ref_lat = 55.05,
 ref_lon = 4.0,
 truelat1 = 55.0,
 stand_lon = 4.0,
/
"""
TABLE = "5\n150. 240. 0.05 15.\n3. 0.8 100.\n6. 0.8 2900.\n9. 0.8 9900.\n10.4 0.7 15000.\n10.6 0.1 15000.\n"
FILES = {
    "namelist.input": NAMELIST,
    "namelist.wps": WPS.replace("&geogrid\n", "&geogrid\n geog_data_path = 'geog',\n"),
    "windturbines.txt": "55.05 4.0 1\n55.07 4.0 1\n",
    "wind-turbine-1.tbl": TABLE,
    "fields.txt": "+:h:0:RMOL\n",
}
REGISTRY = """\
# A fictional patch
include more
include absent
rconfig integer windfarm_opt namelist,physics max_domains 0 rh "windfarm_opt" "" ""
ifdef NMM_CORE=1
rconfig integer other_core namelist,physics 1 0
endif
state real power ij misc 1 - irh "Power" "Power # of the cell" "W"
package fitchscheme windfarm_opt==1 - state:power
"""
PATCH = """\
rconfig real wake_width namelist,physics max_domains 1.7 rh "wake_width" "" ""
state real epower ij misc 1 - \\
    irh "EWP_POWER" "" "W"
package ewpscheme windfarm_opt==3 - state:epower
"""


def with_keys(text, keys):
    """Set keys in a namelist's text. A new key is named as 'group.key', and None removes one."""
    for name, value in keys.items():
        group, _, key = name.rpartition(".")
        line = "" if value is None else f" {key} = {value},\n"
        if group:
            text = text.replace(f"&{group}\n", f"&{group}\n{line}")
        else:
            text, count = re.subn(rf"^ {key} = .*\n", lambda _, line=line: line, text, flags=re.MULTILINE)
            assert count == 1, key
    return text


def write_folder(folder, keys=None, files=None):
    """Write the sound folder, with keys of namelist.input changed, and files replaced or left out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (
        FILES | {"namelist.input": with_keys(NAMELIST, keys or {})} | (files or {})
    ).items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def write_registry(folder, patch=PATCH, release=None):
    """Write the patch's Registry. With a release, it has the keys that wrfpost knows of it too."""
    sizes = {"one": 1, "domains": "max_domains", "list": "max_eta"}
    for name in KEYS if release else []:
        if key := stock_key(name, release):
            patch += f'rconfig {key.type} {name} namelist,{key.group} {sizes[key.size]} "{key.default}"\n'
    (folder / "Registry").mkdir(parents=True)
    (folder / "Registry/Registry.EM").write_text(REGISTRY)
    (folder / "Registry/more").write_text(patch)
    return folder
