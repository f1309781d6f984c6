# How much do the farms lose, and how much of Bravo's loss is its neighbours' doing?
# In the folder that `wrfpost examples` fills: wrfpost run analysis/losses.yaml --out losses
name: Losses, and their split
description: The sample has real physics, idealised weather and fictional farms.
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
