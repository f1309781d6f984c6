# How does stability change one cluster's wake? One continuous period, with finer classes.
# In the folder that `wrfpost examples` fills: wrfpost run analysis/stability.yaml --out stability
name: Wakes in stable air
description: The sample has real physics, idealised weather and fictional farms.
farms: ../sample/farms.geojson
clusters:
  South: {farms: [Alpha, Bravo]}
runs:
  nofarm: ../sample/sw_stable/nofarm
  buildout: ../sample/sw_stable/buildout
reference: nofarm
sites:
  upwind: {lat: 40.65, lon: -71.05}
stability: {classes: {very stable: [0, 35], stable: [35, 500], unstable: [-500, 0]}, site: upwind}
jets: {falloff_ms: 1.5, relative_falloff: 0.1}
transect: {towards: 50}
animation: true
spin_up: 3h
edge_cells: 5
