# A small case that WRF runs in minutes on one core: two fictional farms, for two hours.
# It shows that the whole chain works. Its domain and period are too small for a result.
format_version: 1
name: Starter
wrf: 4.2.2                      # your release of WRF
layout:                         # a recipe, or the path of one
  outlines: starter-farms.geojson
  turbine: iea-15mw
  spacing: 1852m
period: {start: 2020-07-05T01:00, end: 2020-07-05T02:00}
spin_up: 1h
domains: {dx: 2km, ratios: [3], margin: 8km, parent_cells: 5}
levels: {count: 26, fine_layers: 8, top_pa: 20000}
time_step: 36s
experiment:
  alone: [East]
  arrangement: separate         # or: nests
namelist:                       # cheap physics
  mp_physics: 6                 # from WRF 4.7, MYNN needs a scheme with snow
  ra_lw_physics: 1
  ra_sw_physics: 1
  radt: 30
  cu_physics: 0
  bl_mynn_edmf: 0
job: {scheduler: none}
study: {edge_cells: 5}
