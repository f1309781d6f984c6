# Three fictional leases in the North Sea. This recipe needs no other data.
format_version: 1
name: Fictional leases
outlines: fictional-leases.geojson
turbine: iea-15mw
spacing: 7D
setback: 300m
exclusions:
  - {path: fictional-cable.geojson, buffer: 500m}
farms:
  Auk:              # Auk and Gannet touch and have the same grid keys, so they share one grid
  Gannet:
  Petrel:
    turbine: rosencrans-12mw
    density: 5      # MW/km²
    rotation: 15
    stagger: true
