# The build of WRF that this folder was written for. wrfpost reads it.
format_version: 1
wrf: "4.2.2"
ewp_option: 3
extra_keys: ["wake_width"]
extra_fields: ["EWP_POWER"]
