# The year-long runs of Rosencrans et al. (2024): no farm, one farm, and all leases, with 0% and 100% added TKE.
# Built from the paper's text, as its namelists and turbine positions are not public. The choice of leases,
# the domain extents and the spin-up are wrfpost's, and the shorter runs with call areas are left out.
# This gives 1,407 turbines against the paper's 1,418, and 154 in the one farm against 177.
# Name your copy of BOEM's lease outlines of February 2023 with --outlines.
format_version: 1
name: Rosencrans et al. (2024)
wrf: 4.2.1
layout:
  outlines: ../layouts/Wind_Lease_Outlines_2_2023.shp
  turbine: rosencrans-12mw
  spacing: 1nmi
  setback: 0.5nmi
  farms:
    ONE:
      select: [OCS-A 0501, OCS-A 0534]
    Other RIMA:
      select: [OCS-A 0486, OCS-A 0517, OCS-A 0487, OCS-A 0500, OCS-A 0520, OCS-A 0521, OCS-A 0522]
    New York:
      select: [OCS-A 0512]
    New Jersey:
      select: [OCS-A 0499, OCS-A 0549, OCS-A 0498, OCS-A 0532]
    Delmarva:
      select: [OCS-A 0482, OCS-A 0519, OCS-A 0490]
period: {start: 2019-09-01, end: 2020-09-01}
spin_up: 48h
segments: monthly
restarts: true
domains: {dx: 2km, ratios: [3], margin: 100km, parent_cells: 20}
levels: {count: 54, fine_top: 200m, fine_layers: 17, top_pa: 5000}
time_step: 18s
forcing: {interval: 1h, sst_update: true}
nudging: false                  # as in the paper
namelist:
  mp_physics: 8                 # Thompson
  ra_lw_physics: 4              # RRTMG
  ra_sw_physics: 4
  sf_sfclay_physics: 5          # MYNN
  sf_surface_physics: 2         # Noah
  bl_pbl_physics: 5             # MYNN 2.5
  cu_physics: [1, 0]            # Kain-Fritsch
  diff_opt: 1
  zdamp: 6000
experiment:
  alone: [ONE]
  tke_factors: [0, 1]
job: {nodes: 2, tasks_per_node: 32, walltime: 96h}
