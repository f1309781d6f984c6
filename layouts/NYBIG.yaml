# CNTRL and the leases of the New York Bight: 2,495 turbines as published.
# Pryor and Barthelmie (2024), Table 2. The outlines are BOEM's of February 2023, which wrfpost does not
# ship: put Wind_Lease_Outlines_2_2023.shp and its companions here, or name your copy with --outlines.
format_version: 1
name: NYBIG
outlines: Wind_Lease_Outlines_2_2023.shp
turbine: iea-15mw
spacing: 1.85km
farms:
  # Since the study, 0517 was split from 0486, 0534 from 0501, 0532 from 0498 and 0549 from 0499.
  LA1-7:
    select: [OCS-A 0486, OCS-A 0517, OCS-A 0487, OCS-A 0500, OCS-A 0501, OCS-A 0534, OCS-A 0520, OCS-A 0521,
             OCS-A 0522]
  LA8:
    select: [OCS-A 0512]
    offset: [0.5, 0]   # the published grid's origin is not known; this one gives nearly its count
  LA9-13:
    select: [OCS-A 0499, OCS-A 0549, OCS-A 0498, OCS-A 0532, OCS-A 0482, OCS-A 0519, OCS-A 0490]
  LA14-15:
    select: [OCS-A 0483, OCS-A 0497]
    offset: [0.5, 0]
  New York Bight:
    select: [OCS-A 0544, OCS-A 0537, OCS-A 0538, OCS-A 0539, OCS-A 0541, OCS-A 0542]
