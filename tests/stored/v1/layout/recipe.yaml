format_version: 1
outlines: farms.geojson
spacing: 1km
turbine: nrel-5mw
