name: Three farms south of Martha's Vineyard
description: >-
  The wrfpost sample. The physics is real (WRF 4.2.2 with the Fitch scheme), the weather is
  idealised, and the three farms are fictional. The land mask comes from GSHHG.
farms: farms.geojson
cases: {sw_stable: 12.5, nw_unstable: 11}
runs:
  nofarm: {path: "{case}/nofarm"}
  bravo: {path: "{case}/bravo"}
  buildout: {path: "{case}/buildout"}
reference: nofarm
splits:
  - {farm: Bravo, alone: bravo, together: buildout}
sites:
  centre: {lat: 40.90, lon: -70.53}
hub_height: 150
spin_up: 3h
edge_cells: 5
