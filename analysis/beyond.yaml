# Is the wind right, what of the long term and of demand, and how far off is an engineering model?
# In the folder that `wrfpost examples` fills: wrfpost run analysis/beyond.yaml --out beyond
# The last key needs the extra pywake.
name: Beyond the runs
description: The sample has idealised weather and fictional farms. The lidar, long series and demand are synthetic.
farms: ../sample/farms.geojson
cases: {sw_stable: 12.5, nw_unstable: 11}
runs:
  nofarm: {path: "../sample/{case}/nofarm"}
  bravo: {path: "../sample/{case}/bravo"}
  buildout: {path: "../sample/{case}/buildout"}
reference: nofarm
splits:
  - {farm: Bravo, alone: bravo, together: buildout}
spin_up: 3h
edge_cells: 5
observations:
  lidar: synthetic_lidar.csv
long_term: synthetic_wind/synthetic_north.csv.gz
demand: synthetic_wind/synthetic_demand.csv.gz
engineering_models: [bastankhah, turbopark]
