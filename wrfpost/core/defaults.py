"""Default thresholds of the methods, for the functions, the study file and the command line alike."""

DEFICIT = 0.05  # the share by which the wind is slowed, at least, in a wake
CALM = 0.5  # m/s of free wind, below which there is no relative deficit
EDGE_CELLS = 10  # left out of areas on each side of the grid
JET_TOP = 500.0  # m, the top of the window in which a jet is looked for
JET_FALLOFF = 2.0  # m/s, by which the speed drops below and above a jet's core
EXPORTS = ("geotiff", "geojson", "xlsx", "latex")
