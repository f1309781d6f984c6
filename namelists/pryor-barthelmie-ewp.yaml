# pryor-barthelmie.yaml with the paper's third nest, which runs EWP. It needs a WRF that was built after
# `wrfpost patch`. The paper ran DTU's code: for a build of that, add an ewp block (see docs/ewp.md).
format_version: 1
name: Pryor and Barthelmie (2024), Fitch and EWP
wrf: 4.2.2
layouts:
  CNTRL: ../layouts/CNTRL.yaml
  CORRI: ../layouts/CORRI.yaml
  6MWSQ: ../layouts/6MWSQ.yaml
  NYBIG: ../layouts/NYBIG.yaml
cases: pryor-barthelmie-cases.yaml
spin_up: 6h
domains: {dx: 1852m, ratios: [3, 3], margin: 100km, parent_cells: 30}
levels: {count: 57, fine_top: 370m, fine_layers: 20}
time_step: 45s                  # 5 s on the innermost grid; the paper's 5.3 s does not divide 10 min
namelist:
  mp_physics: 5                 # Eta
  ra_lw_physics: 1              # RRTM
  ra_sw_physics: 1              # Dudhia
  sf_sfclay_physics: 1          # MM5
  sf_surface_physics: 2         # Noah
  bl_pbl_physics: 5             # MYNN 2.5
  cu_physics: [1, 1, 0]         # Kain-Fritsch
experiment:
  schemes: [fitch, ewp]
  tke_factors: [0.25]
  arrangement: nests
job: {nodes: 1, tasks_per_node: 64, walltime: 96h}
