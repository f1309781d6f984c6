import netCDF4
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.run_folders import FILES, NAMELIST, TABLE, with_keys, write_folder, write_registry

from wrfpost import WrfpostError, check_run
from wrfpost.namelists import known
from wrfpost.namelists.findings import rules
from wrfpost.namelists.releases import Release

WPS = FILES["namelist.wps"]
INPUT, LAYOUT, TBL, FIELDS = "namelist.input", "windturbines.txt", "wind-turbine-1.tbl", "fields.txt"
MAV = {"windfarm_opt": "0, 0, 2", "windfarm_ij": 2}
MAV_FILES = {"windturbines-ll.txt": "55.05 4.0 1 1\n", LAYOUT: None}
LONG_TABLE = "101\n150. 240. 0.05 15.\n" + "".join(f"{3 + n / 10} 0.1 15000.\n" for n in range(101))

MONTH = {"end_month": "8, 8, 8"}
SST = {
    "physics.sst_update": 1,
    "time_control.auxinput4_inname": "'wrflowinp_d<domain>'",
    "time_control.auxinput4_interval": "60, 60, 60",
    "time_control.io_form_auxinput4": 2,
}
NUDGED = {
    "fdda.grid_fdda": "2, 0, 0",
    "fdda.gfdda_inname": "'wrffdda_d<domain>'",
    "fdda.gfdda_interval_m": 60,
    "fdda.gfdda_end_h": 24,
    "fdda.guv": 0.0003,
    "fdda.xwavenum": 3,
    "fdda.ywavenum": 3,
}
RESTART = {"time_control.restart": "T", "time_control.override_restart_timers": "T"}
OWN_LEVELS = {"eta_levels": None, "domains.dzbot": 20, "domains.dzstretch_s": 1.1}
UNGRIB = "&ungrib\n prefix = 'ERA5',\n/\n"


def wps(more="", **keys):
    return {"namelist.wps": with_keys(WPS, keys) + more}


@pytest.fixture(autouse=True)
def no_build_at_hand(monkeypatch):
    monkeypatch.delenv("WRF_DIR", raising=False)


# The finding; keys and files to change; words in its line, or its line's number; the release.
FAULTS = [
    ("no-namelist", {}, {INPUT: None, "namelist.input.old": NAMELIST}, None),
    ("unreadable", {}, {"met_em.d01.nc": "cut"}, None),
    ("encoding", {}, {INPUT: NAMELIST.encode("utf-16")}, None),
    ("encoding", {}, {LAYOUT: "\ufeff55.05 4.0 1\n"}, 1),
    ("namelist-syntax", {}, {INPUT: NAMELIST.replace("/\n&physics", "&physics")}, "&domains"),
    ("namelist-dialect", {"feedback": "0\n; smooth_option = 0"}, {}, "smooth_option"),
    ("namelist-dialect", {"physics.radt": "5, ! d01\n 5, 5"}, {}, "radt"),
    ("ignored-text", {}, {INPUT: NAMELIST + " radt = 5\n"}, "radt"),
    ("ignored-text", {}, {INPUT: NAMELIST + "&physics\n radt = 5\n/\n"}, NAMELIST.count("\n") + 1),
    ("ignored-text", {}, {INPUT: NAMELIST + "&dynamic\n epssm = 1\n/\n"}, "epssm"),
    ("repeated-key", {"domains.feedback": 1}, {}, "feedback = 0"),
    ("unknown-key", {"physics.windfarm": 1}, {}, "windfarm ="),
    ("unknown-key", {"physics.windfarm_induction": 1}, {}, "induction", "4.7.1"),
    ("unknown-key", {"domains.radt": 1}, {}, "radt"),
    ("unknown-key", {"physics.cotf2": 1}, {"namelist.output": "&PHYSICS\n CO2TF=1,\n /\n"}, "cotf2"),
    ("misspelt-key", {"physics.bl_mynn_tkeadvcet": "T"}, {}, "advcet"),
    ("keys-unchecked", {"physics.co2tf": 1}, {}, None),
    ("bad-value", {"physics.usemonalb": "true."}, {}, "usemonalb"),
    ("bad-value", {"input_from_file": ".true., true."}, {}, "input_from_file"),
    ("bad-value", {"iofields_filename": "'fields.txt'', 'fields.txt'"}, {}, "iofields_filename"),
    ("bad-value", {"time_step": "30."}, {}, " time_step"),
    ("bad-value", {"windfarm_tke_factor": "0.25, 0.25, 1"}, {}, "tke_factor"),
    ("short-list", {"windfarm_opt": 1}, {}, "windfarm_opt"),
    ("release-unknown", {}, {}, None, None),
    ("no-turbines", {"windfarm_opt": "0, 0, 0"}, {}, "windfarm_opt"),
    ("unknown-scheme", {"windfarm_opt": "0, 0, 2"}, {}, "windfarm_opt", "4.5.2"),
    ("unknown-scheme", {"windfarm_opt": "0, 0, 3"}, {}, "windfarm_opt"),
    ("mav-no-layout", {"windfarm_opt": "0, 0, 2"}, {}, "windfarm_opt"),
    ("mav-no-layout", MAV, {}, "windfarm_ij"),
    ("mav-before-fitch", MAV | {"windfarm_opt": "0, 2, 1"}, {}, "windfarm_opt"),
    ("mav-relative-layout", MAV | {"windfarm_ij": 1}, {"windturbines-xy.txt": "0 0 1 1"}, "windfarm_ij"),
    ("mav-farm-order", MAV, {"windturbines-ll.txt": "55 4 1 1\n55.1 4 2 1\n55.2 4 1 1"}, 3),
    (
        "mav-first-turbine",
        MAV,
        {"windturbines-ll.txt": "55 4 1 2\n55.1 4 1 1", "wind-turbine-2.tbl": TABLE.replace("240.", "200.")},
        1,
    ),
    ("mav-option", MAV | {"physics.windfarm_overlap_method": "3*5"}, MAV_FILES, "overlap"),
    ("no-pbl", {"bl_pbl_physics": "0, 0, 0"}, {}, "bl_pbl"),
    ("not-mynn", {"bl_pbl_physics": "1, 1, 1"}, {}, "bl_pbl"),
    ("not-mynn", {"bl_pbl_physics": "6, 6, 6"}, {}, "bl_pbl"),
    ("tke-bug", {"windfarm_tke_factor": None}, {}, "windfarm_opt", "4.1"),
    ("tke-not-advected", {"bl_mynn_tkeadvect": ".true."}, {}, "tkeadvect"),
    ("tke-factor-unstated", {"windfarm_tke_factor": None}, {}, "windfarm_opt"),
    ("tke-factor", {"windfarm_tke_factor": 25}, {}, "tke_factor"),
    ("storm-thrust", {}, {}, "windfarm_opt", "4.5.1"),
    ("induction", {}, {}, "windfarm_opt", "4.8"),
    ("tiles", {"domains.numtiles": 2}, {}, "numtiles"),
    ("stale-power", {"physics.bldt": "3*5"}, {}, "bldt"),
    ("reference-waked", {"windfarm_opt": "1, 0, 1"}, {}, "windfarm_opt"),
    ("feedback-siblings", {"feedback": None}, {}, None),
    ("shared-indices", {"windfarm_opt": "1, 1, 1", "windfarm_ij": 1}, {}, "windfarm_ij"),
    ("projection", {}, wps(map_proj="'lat-lon'"), None),
    ("projection", {}, {INPUT: with_keys(NAMELIST, {"specified": None}) + "&ideal ideal_case=3 /"}, None),
    ("layout-missing", {"windfarm_ij": 1}, {}, "windfarm_opt"),
    ("layout-unused", {}, {"windturbines-ij.txt": "30 30 1"}, None),
    ("layout-empty", {}, {LAYOUT: ""}, None),
    *(
        ("layout-line", {}, {LAYOUT: f"55.05 4.0 1\n{line}\n"}, 2)
        for line in ("", "lat lon type", "# x", "55 4 1.0", "55 4 1a", "55 4", "55,1 4,1 1", "120 55 1")
    ),
    ("repeated-turbine", {}, {LAYOUT: "55.05 4.0 1\n" * 2}, 2),
    ("turbine-type", {}, {LAYOUT: "55.05 4.0 101\n"}, 1),
    ("turbines-outside", {}, {LAYOUT: "55.05 4.0 1\n55.6 4.0 1\n"}, 2),  # the nest ends at 55.59° N
    ("turbines-in-boundary", {}, {LAYOUT: "55.49 4.0 1\n55.51 4.0 1\n"}, 2),  # its zone starts at 55.50° N
    ("turbines-in-boundary", {"windfarm_ij": 1}, {"windturbines-ij.txt": "6 55 1\n6 56 1\n"}, 2),
    ("all-turbines-outside", {}, {LAYOUT: "4.0 55.05 1\n-90 0 1"}, 1),
    ("positions-unchecked", {}, {"namelist.wps": None}, None),
    ("table-missing", {}, {LAYOUT: "55.05 4.0 1\n55.07 4.0 2\n"}, 2),
    ("table-short", {}, {TBL: "6" + TABLE[1:]}, 1),
    ("table-line", {}, {TBL: TABLE.replace("6. ", "# m/s\n6. ")}, 4),
    ("table-long", {}, {TBL: LONG_TABLE}, 1),
    ("table-extra-rows", {}, {TBL: "4" + TABLE[1:]}, 7),
    ("table-zero-speed", {}, {TBL: TABLE.replace("3. 0.8 100.", "0. 0.8 0.")}, 3),
    ("table-values", {}, {TBL: TABLE.replace("9. ", "6. ")}, 5),
    ("table-values", {}, {TBL: TABLE.replace("0.8 2900.", "2900. 0.8")}, 4),
    ("table-values", {}, {TBL: "2\n150. 240. 0.05 15.\n3. 0 100.\n10.6 0 15000.\n"}, 3),
    ("table-impossible", {}, {TBL: TABLE.replace("150. 240.", "240. 150.")}, 2),
    ("table-impossible", {}, {TBL: TABLE.replace("00.\n", "00000.\n")}, 2),
    ("table-impossible", {}, {TBL: TABLE.replace("0.05", "5")}, 2),
    ("table-rating", {}, {TBL: TABLE.replace("0.05 15.", "0.05 15000.")}, 2),
    ("table-overshoot", {}, {TBL: TABLE.replace("10.6", "25.")}, None),
    ("cut-out-thrust", {}, {TBL: TABLE.replace("0.1 15000", "0.3 15000")}, 7),
    ("hub-below-levels", {"eta_levels": "1, .9, .8, .7, .6, .5, .4, .3, .2, 0"}, {}, "eta_levels"),
    ("coarse-levels", {"eta_levels": "1, .98, .96, .9, .6, .5, .4, .3, .2, 0"}, {}, "eta_levels"),
    ("small-cells", {"dx": "3000, 1000, 1000"}, {}, " dx"),
    ("domain-count", {"max_dom": 12}, {}, "max_dom"),
    ("nest-geometry", {"e_we": "41, 61, 60"}, {}, "e_we"),
    ("nest-geometry", {"parent_grid_ratio": "3, 3, 3", "e_sn": "40, 61, 61"}, {}, "e_we"),
    ("nest-geometry", {"i_parent_start": "1, 11, 22"}, {}, "i_parent_start"),
    ("nest-geometry", {"parent_id": "0, 1, 3"}, {}, "parent_id"),
    ("nest-margin", {"i_parent_start": "1, 11, 21"}, {}, "i_parent_start"),
    ("even-ratio", {"parent_grid_ratio": "1, 4, 4"}, {}, "parent_grid_ratio"),
    ("nest-spacing", {"dx": "4000, 1333.33, 1333.3"}, {}, " dx", "4.1"),
    ("nest-input", {"input_from_file": ".true."}, {}, "input_from_file"),
    ("small-patches", {"domains.nproc_x": 5}, {}, "nproc_x"),
    ("wps-value", {}, wps(**{"geogrid.ref_x": 20}), None),
    ("wps-mismatch", {"j_parent_start": "1, 11, 12"}, {}, "j_parent_start"),
    ("wps-mismatch", {"end_hour": "6, 6, 6"}, {}, "end_date"),
    ("wps-mismatch", {"interval_seconds": 1800}, {}, "interval_seconds"),
    ("wps-mismatch", {}, wps(max_dom=2), "max_dom"),
    ("wps-mismatch", {"time_control.nocolons": ".true."}, {}, None),
    ("physics-mismatch", {"ra_lw_physics": "4, 4, 1"}, {}, "ra_lw"),
    ("physics-mismatch", {"bl_pbl_physics": "5, 0, 5"}, {}, "bl_pbl"),
    ("microphysics-overridden", {"mp_physics": "6, 8, 8"}, {}, "mp_physics"),
    ("surface-layer", {"sf_sfclay_physics": "4, 4, 4"}, {}, "sfclay"),
    ("eta-levels", {"e_vert": "11, 11, 11"}, {}, "eta_levels"),
    ("eta-levels", {"eta_levels": "1, .99, .99, .98, .97, .9, .8, .5, .2, 0"}, {}, "eta_levels"),
    ("time-step", {"time_step": 37}, {}, " time_step"),
    ("nest-time-step", {"parent_time_step_ratio": None}, {}, None),
    ("adaptive-step", {"domains.use_adaptive_time_step": ".true."}, {}, "adaptive"),
    ("dates", {"end_day": "4, 4, 4"}, {}, "end_day"),
    ("dates", {"start_day": "32, 5, 5"}, {}, "start_day"),
    ("run-length", {"time_control.run_hours": 12}, {}, "run_hours"),
    ("sst-update", {"physics.sst_update": 1}, {}, "sst_update"),
    ("restart-timers", {"time_control.restart": "T"}, {}, "restart"),
    ("restart-overlap", {"time_control.restart": "T", "time_control.write_hist_at_0h_rst": "T"}, {}, "0h"),
    ("misspelt-key", {"physics.num_soil_layer": 4}, {}, "num_soil"),
    ("misspelt-key", {"physics.bl_mynn_mixing_length": 1}, {}, "mixing"),
    ("misspelt-key", {"namelist_quilt.nio_group": 1}, {}, "nio_group"),
    ("no-quilt-group", {}, {INPUT: NAMELIST.removesuffix("&namelist_quilt\n/\n")}, None),
    ("unknown-key", {"physics.gwd_opt": 1}, {}, "gwd_opt"),
    ("unknown-key", {"dynamics.pd_moist": "T"}, {}, "pd_moist"),
    ("unknown-key", {"physics.bl_mynn_closure": 2.6}, {}, "closure", "4.4.2"),
    ("bad-value", {"dynamics.gwd_opt": "1, 0, 0"}, {}, "gwd_opt", "4.1"),
    ("short-list", {"start_day": 5}, {}, "start_day"),
    ("short-list", {"dynamics.epssm": 0.5}, {}, "epssm"),
    ("short-list", {"mp_physics": 6, "physics.physics_suite": "'conus'"}, {}, "mp_physics"),
    ("missing-key", {"km_opt": None}, {}, None),
    ("missing-key", {"cu_physics": 1}, {}, "cu_physics"),
    ("unset-key", {"end_hour": None}, {}, None),
    ("unset-key", {"num_metgrid_levels": None}, {}, None),
    ("unknown-option", {"mp_physics": "3*12"}, {}, "mp_physics"),
    ("unknown-option", {"mp_physics": "3*38"}, {}, "mp_physics", "4.4.2"),
    ("unknown-option", {"cu_physics": "4, 0, 0"}, {}, "cu_physics"),
    ("unknown-option", {"physics.physics_suite": "'offshore'"}, {}, "suite"),
    ("unknown-option", {"physics.omlcall": 1}, {}, "omlcall"),
    ("odd-value", {"physics.radt": "3*600"}, {}, "radt"),
    ("odd-value", NUDGED | {"fdda.guv": 3}, {}, "guv"),
    ("option-conflict", {"physics.shcu_physics": "3*2"}, {}, "shcu"),
    ("option-conflict", {"physics.sf_urban_physics": "3*2"}, {}, "bl_pbl"),
    ("option-conflict", {}, {INPUT: NAMELIST + "&diags\n z_lev_diags = 1\n/\n"}, "z_lev"),
    ("surface-layer", {"bl_pbl_physics": "3*1"}, {}, "sfclay"),
    ("mynn-microphysics", {"mp_physics": "3*3"}, {}, "mp_physics", "4.7.1"),
    ("mynn-microphysics", {"mp_physics": "3*50"}, {}, "mp_physics", "4.8"),
    ("physics-off", {"ra_sw_physics": "3*0"}, {}, "ra_sw"),
    ("boundaries", {"specified": None}, {}, None),
    ("boundaries", {"bdy_control.open_xs": "T"}, {}, "open_xs"),
    ("boundaries", {}, {}, None, "3.9.1"),
    ("mav-unsafe-model", MAV | {"physics.windfarm_wake_model": "3*5"}, MAV_FILES, "wake_model"),
    ("odd-value", {"domains.grid_id": "1, 2, 2"}, {}, "grid_id"),
    ("too-few-levels", OWN_LEVELS | {"e_vert": "3*45"}, {}, "e_vert"),
    ("physics-mismatch", {"dynamics.gwd_opt": "0, 1, 1"}, {}, "gwd_opt"),
    ("dates", {"start_day": "5, 5, 7", "end_day": "6, 6, 8"}, {}, "start_day"),
    ("boundaries-end", {"end_hour": "3*4", "interval_seconds": 21600}, {}, "end_hour"),
    ("lapses", {"end_day": "6, 6, 5", "end_hour": "0, 0, 12"}, {}, "end_day"),
    ("lapses", {"time_control.history_end_h": "3*12"}, {}, "history_end"),
    ("lapses", SST | {"time_control.auxinput4_end_h": "3*12"}, {}, "auxinput4_end"),
    ("lapses", NUDGED | {"fdda.gfdda_end_h": 23}, {}, "gfdda_end_h"),
    ("lapses", {"fdda.obs_nudge_opt": 1, "fdda.max_obs": 99, "fdda.fdda_end": 24}, {}, "fdda_end"),
    ("sst-update", SST | {"time_control.auxinput4_inname": None}, {}, None),
    ("sst-frozen", MONTH, {}, None),
    ("sst-frozen", MONTH | SST | {"time_control.auxinput4_interval": 60}, {}, "auxinput4_interval"),
    ("sst-outer-only", SST | {"time_control.auxinput4_interval": 60}, {}, "auxinput4_interval"),
    ("input-interval", SST | {"time_control.auxinput4_interval": "3*30"}, {}, "auxinput4_interval"),
    ("input-interval", NUDGED | {"fdda.gfdda_interval_m": 1}, {}, "gfdda_interval_m"),
    *(
        ("nudging-dead", NUDGED | {f"fdda.{key}": None}, {}, "grid_fdda")
        for key in ("guv", "gfdda_interval_m", "gfdda_end_h", "xwavenum")
    ),
    ("nudging-dead", NUDGED | {"fdda.gfdda_inname": None}, {}, None),
    ("nudging-dead", NUDGED | {"fdda.grid_fdda": "2, 2, 0"}, {}, "ywavenum"),
    ("nudged-turbines", NUDGED | {"fdda.grid_fdda": "1, 1, 1"}, {}, "grid_fdda"),
    ("restart-missing", RESTART, {"wrfrst_d01_2020-07-04_00:00:00": ""}, " restart ="),
    ("no-checkpoint", MONTH, {}, None),
    ("output-overwritten", {"time_control.history_outname": "'out_<date>'"}, {}, "outname"),
    ("output-overwritten", {"time_control.history_outname": "'out_d<domain>'"}, {}, "outname"),
    ("no-output", {"time_control.history_begin_h": "3*48"}, {}, "history_begin"),
    ("wps-value", {}, wps(**{"geogrid.geog_data_pth": "'x'"}), "geog_data_pth"),
    ("wps-value", {}, wps(**{"share.prefix": "'x'"}), "prefix"),
    ("wps-value", {}, wps(dx="6000, 2000, 2000"), " dx"),
    ("wps-value", {}, wps(map_proj="'lambret'"), "map_proj"),
    ("wps-value", {}, wps(ref_lat=155), "ref_lat"),
    ("wps-value", {}, wps(geog_data_path=None), None),
    ("wps-value", {}, wps(end_date="3*'2020-07-06_00:30:00'"), "end_date"),
    ("wps-value", {}, {"namelist.wps": "&metgrid\n fg_name = 'FILE'\n/\n" + WPS}, None),
    ("wps-prefix", {}, wps(UNGRIB + "&metgrid\n fg_name = 'FILE'\n/\n"), "fg_name"),
    ("wps-prefix", {}, wps(UNGRIB + "&metgrid fg_name='ERA5','SST' /") | {"ERA5:2020-07-05_00": ""}, "fg_"),
    ("wps-doubt", {}, wps(truelat1=-55), "truelat1"),
    ("land-categories", {"physics.num_land_cat": 24}, {}, "num_land_cat"),
    ("land-categories", {"physics.num_land_cat": 21}, {}, "num_land_cat", "3.7.1"),
    ("namelist-dialect", {}, wps(end_date="3*2020-07-06_00:00:00"), "end_date"),
    ("wps-partial", {}, wps(**{"share.active_grid": "T, T, F"}), "active_grid"),
    ("wps-partial", SST, wps("&metgrid fg_name = 'FILE', process_only_bdy = 5 /"), "only_bdy"),
    ("wps-partial", {}, wps("&ungrib pmin = 10000 /"), "pmin"),
    ("wps-partial", {"time_control.auxinput1_inname": "'met_em_d<domain>_<date>'"}, {}, "auxinput1"),
    ("misspelt-key", {"time_control.auxhist7_intervall": 10}, {}, "intervall"),
    ("physics-off", {"km_opt": 1}, {}, "km_opt"),
    ("option-conflict", NUDGED | {"fdda.grid_fdda": 1, "fdda.gfdda_begin_h": 6}, {}, "gfdda_begin"),
    ("wps-doubt", {}, wps(stand_lon=-98), "stand_lon"),
    ("wps-value", {}, wps(geog_data_path="'~/geog'"), "geog_data_path"),
    ("wps-value", {}, wps(UNGRIB), None),
    ("physics-scale", {"cu_physics": "1, 1, 1"}, {}, "cu_physics"),
    ("physics-scale", {"dx": 27000, "dy": 27000}, {}, "cu_physics"),
    ("physics-scale", {"km_opt": 2}, {}, "km_opt"),
    ("physics-scale", {"dynamics.non_hydrostatic": "3*F"}, {}, "non_hydrostatic"),
    ("oblong-cells", {"dy": 3000}, {}, " dy"),
    ("odd-value", NUDGED | {"fdda.xwavenum": 21}, {}, "xwavenum"),
    ("odd-interval", {"time_control.history_interval_s": "3*600"}, {}, "history_interval_s"),
    ("odd-interval", {"history_interval": "3*600"}, {}, "history_interval"),
    ("odd-interval", SST | {"time_control.auxinput4_interval": "3*3600"}, {}, "auxinput4_interval"),
    ("nudging-interval", NUDGED | {"fdda.gfdda_interval_m": 360}, {}, "gfdda_interval_m"),
    ("no-output", {"history_interval": 60}, {}, "history_interval"),
    ("stream-off", {"time_control.auxhist2_interval": 10}, {}, "auxhist2"),
    ("off-step-output", {"time_step": 33}, {}, "history_interval"),
    ("split-output", {"time_control.io_form_history": 102}, {}, "io_form_history"),
    ("iofields-missing", {}, {FIELDS: None}, "iofields_filename"),
    *(
        ("iofields-ignored", {}, {FIELDS: f"+:h:0:ZNT\n{line}\n"}, 2)
        for line in ("\n+:h:0:RMOL", "+:h:0:RMOL # L", " +:h:0:RMOL", "+:h:0:MOL, RMOL", "+:h:0:RMOLL")
    ),
    ("iofields-limit", {}, {FIELDS: "+:h:0:" + "RMOL," * 50}, 1, "4.2.2"),
    ("iofields-limit", {}, {FIELDS: "+:h:0:RMOL\n" * 201}, None, "4.2.2"),
    ("fields-unchecked", {}, {FIELDS: "+:h:0:EXCH_H\n"}, None),
    ("fields-dropped", {}, {FIELDS: "-:h:0:power\n"}, "iofields_filename"),
]
TESTED_ALONE = {"input-mismatch", "model-top", "other-build", "build-unread", "input-missing"}
TESTED_ALONE |= {"ewp-setting", "ewp-not-built", "ewp-needs-patch"}
SOUND = [
    (SST | NUDGED, {}),
    ({"mp_physics": "3*3"}, {}),  # MYNN takes it before WRF 4.7
    ({"cu_physics": "1, 0, 0", "physics.cudt": 5, "dynamics.gwd_opt": 1}, {}),
    (OWN_LEVELS | {"e_vert": "3*60"}, {}),
    ({"start_hour": "0, 6, 6"}, {}),
    (RESTART, {f"wrfrst_d0{n}_2020-07-05_00:00:00": "" for n in (1, 2, 3)}),
    (
        {"end_hour": "0, 0, 0,\n start_hour = 3*0 ! added by job.sh to go on\n nocolons = F"},
        {},
    ),
    ({}, wps(UNGRIB + "&metgrid\n fg_name = './ERA5', 'SST'\n/\n&domain_wizard\n dwiz_name = a\n/\n")),
    ({}, {}),
    (MAV, MAV_FILES),
    ({"physics.co2tf": 1}, {"namelist.output": "&PHYSICS\n CO2TF=1,\n /\n"}),
    ({"time_step": 36, "domains.numtiles": 1}, {}),
    ({"eta_levels": "0, .4, .7, .9, .97, .98, .985, .99, .995, 1"}, {}),
    ({"dx": 6000, "dy": 6000}, {}),
    ({}, {LAYOUT: " 55.05,\t4.0 , 1 north\r\n55.07\t4.0\t1"}),
    ({}, {TBL: "\n" + TABLE.replace("\n", " note\r\n\n") + "The end"}),
    ({}, {FIELDS: "# why\n+:H:0:rmol,Znt,\n\n\n"}),
]


def codes(folder, **options):
    return {found.code for found in check_run(folder, **options).findings}


@pytest.mark.parametrize("fault", FAULTS, ids=[fault[0] for fault in FAULTS])
def test_each_fault_is_found_at_its_line(tmp_path, fault):
    code, keys, files, where, release = (*fault, "4.6.1")[:5]
    findings = check_run(write_folder(tmp_path, keys, files), wrf=release).findings
    found = next(found for found in findings if found.code == code)
    assert found.severity == rules()[code]["severity"]
    if isinstance(where, str):
        assert where in found.file.read_text().split("\n")[found.line - 1]
    else:
        assert found.line == where


@pytest.mark.parametrize(("keys", "files"), SOUND)
def test_what_wrf_accepts_draws_no_finding(tmp_path, keys, files):
    assert codes(write_folder(tmp_path, keys, files), wrf="4.6.1") == set()


def test_input_files_are_compared_and_show_the_release(tmp_path):
    write_folder(tmp_path)
    with netCDF4.Dataset(tmp_path / "met_em.d01.2020-07-05.nc", "w") as file:
        file.setncatts({"TITLE": "OUTPUT FROM METGRID V4.1", "BOTTOM-TOP_GRID_DIMENSION": 34, "DX": 6000.01})
        file.createDimension("n", 1)
        file.createVariable("PRES", "f4", ("n",) * 4)[:] = 10_000
    with netCDF4.Dataset(tmp_path / "wrfinput_d03", "w") as file:
        file.setncatts({"TITLE": " OUTPUT FROM REAL_EM V4.6.1 PREPROCESSOR", "HYBRID_OPT": 0})
    assert sorted((found.code, found.problem) for found in check_run(tmp_path).findings) == [
        ("input-mismatch", "hybrid_opt of d03 is 2, but 0 in wrfinput_d03."),
        ("input-mismatch", "num_metgrid_levels of d01 is 38, but 34 in met_em.d01.2020-07-05.nc."),
        ("model-top", "the model top is at 5000 Pa, but the data end at 10000 Pa."),
    ]


def test_every_kind_of_finding_is_tested():
    assert {fault[0] for fault in FAULTS} | TESTED_ALONE == set(rules())


def test_without_a_release_a_finding_names_those_that_it_holds_for(tmp_path):
    result = check_run(write_folder(tmp_path, MAV, MAV_FILES))
    assert [found.problem[:27] for found in result.warnings] == ["with WRF 4.2.1 to 4.5.2, wi"]
    assert not result.errors


def test_a_registry_makes_a_patch_known(tmp_path):
    build = write_registry(tmp_path / "WRF", release=Release(4, 6, 1))
    folder = write_folder(tmp_path / "run", {"windfarm_opt": "0, 0, 3", "physics.wake_width": "3*1.5"})
    assert {"keys-unchecked", "unknown-scheme"} <= codes(folder)
    assert codes(folder, registry=build) == set()
    write_folder(folder, {"physics.co2tf": 1}, {FIELDS: "+:h:0:EXCH_H\n"})
    assert codes(folder, registry=build, wrf="4.6.1") == {"unknown-key", "iofields-ignored"}


def test_what_cannot_be_judged_is_named_in_one_note(tmp_path):
    text = (
        with_keys(NAMELIST, {"physics.co2tf": 1, "domains.tile_strategy": 1}) + "&noah_mp\n opt_gla = 4\n/\n"
    )
    write_folder(tmp_path, files={INPUT: text, "namelist.output": "&PHYSICS\n MP_PHYSICS=6,\n"})  # cut short
    (note,) = check_run(tmp_path, wrf="4.6.1").findings
    assert (note.severity, note.problem) == (
        "note",
        "these keys were not checked: tile_strategy, co2tf, opt_gla.",
    )


def test_an_unknown_field_is_an_error_where_wrf_is_told_to_stop(tmp_path):
    write_folder(
        tmp_path, {"time_control.ignore_iofields_warning": "F"}, {FIELDS: "+:h:0:U, V\n+:h:0:MOL # K"}
    )
    assert [(found.severity, found.line) for found in check_run(tmp_path, wrf="4.6").findings] == [
        ("error", 1),
        ("warning", 2),
    ]


def test_the_stored_build_file_still_opens(tmp_path, repository):
    files = {"wrf-build.yaml": (repository / "tests/stored/v1/wrf-build.yaml").read_text()}
    assert (
        codes(write_folder(tmp_path, {"windfarm_opt": "0, 0, 3", "physics.wake_width": 1.5}, files)) == set()
    )


@given(st.data())
def test_no_value_of_an_everyday_key_ends_in_a_traceback(tmp_path_factory, data):
    def odd_keys(known):
        names = st.sampled_from([f"{key.group}.{name}" for name, key in known.items()])
        return data.draw(st.dictionaries(names, ODD, max_size=12))

    files = {"namelist.wps": with_keys(WPS + UNGRIB + "&metgrid\n/\n", odd_keys(known.WPS_KEYS))}
    keys = SST | NUDGED | odd_keys(known.KEYS)
    findings = check_run(write_folder(tmp_path_factory.mktemp("odd"), keys, files)).findings
    assert all(found.problem and found.remedy for found in findings)


KEYS = [line.split()[0] for line in NAMELIST.splitlines() if "=" in line]
ODD = st.sampled_from([None, "0", "-1", "3*0", "3*-7", "3*2000000000", "1e30", "x", "'x'", "T", ",,", "1,,1"])


@given(st.dictionaries(st.sampled_from(KEYS), ODD, min_size=1, max_size=4))
def test_no_value_ends_in_a_traceback(tmp_path_factory, keys):
    findings = check_run(write_folder(tmp_path_factory.mktemp("odd"), keys)).findings
    assert all(found.problem and found.remedy for found in findings)


def test_exit_codes(cli, tmp_path):
    write_folder(tmp_path / "a/warned", {"domains.numtiles": 2})
    write_folder(tmp_path / "results/cache/all/a/inputs", files={FIELDS: None})
    assert cli("check", tmp_path).code == 0
    write_folder(tmp_path / "b", files={TBL: None})
    outcome = cli("check", tmp_path, "--wrf", "v4.6.1")
    assert (outcome.code, outcome.out.splitlines()[-1]) == (1, "1 error and 1 warning in 2 folders.")
    assert "windturbines.txt, line 1: type 1 needs wind-turbine-1.tbl." in outcome.out
    assert cli("check", tmp_path, "--wrf", "four").code == 2
    (tmp_path / "empty").mkdir()
    with pytest.raises(WrfpostError, match="holds no namelist"):
        check_run(tmp_path / "empty")


def test_the_folders_that_wrf_ran_pass(reference_data):
    result = check_run(reference_data / "wrf")
    assert (len(result.folders), {found.code for found in result.findings}) == (10, {"storm-thrust"})


@pytest.mark.parametrize(
    ("owner", "errors", "warnings"),
    [
        ("IMMM", "", "iofields-limit"),
        ("a2e", "", ""),
        ("eantonini__Power", "", ""),
        ("eantonini__Spatial", "layout-missing", "tke-bug tke-not-advected"),
        ("erf", "layout-line", ""),
        (
            "haibui",
            "wps-mismatch layout-line",
            "physics-mismatch no-turbines namelist-dialect",
        ),
        ("jessica", "bad-value", "iofields-missing no-turbines tke-bug tke-not-advected"),
        ("sieders", "bad-value layout-missing", "tke-bug tke-not-advected table-rating repeated-turbine"),
        ("swarder", "table-zero-speed", "table-overshoot"),
        ("wrf-model", "layout-missing", "tke-bug"),
    ],
)
def test_published_folders(reference_data, owner, errors, warnings):
    result = check_run(next((reference_data / "public/wrf-inputs").glob(f"{owner}*")))
    assert {found.code for found in result.errors} == {"no-namelist", *errors.split()}
    assert {found.code for found in result.warnings} == set(warnings.split())
    assert any("sadles_opt" in found.problem for found in result.findings) == (owner == "haibui")
