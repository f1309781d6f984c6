# Published figures of reference turbines at 1.225 kg/m³, thinned and rounded. Lengths in m, speeds in m/s.

iea-15mw:
  name: IEA 15 MW
  credit: >-
    Gaertner et al. (2020), the IEA Wind 15 MW offshore reference turbine, as tabulated in NREL's turbine-
    models archive (BSD-3-Clause).
  rated_power_mw: 15
  hub_height: 150
  rotor_diameter: 240
  speed: [3, 3.5, 4, 4.5, 5, 5.25, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 10.25, 10.5, 10.6, 10.7, 10.8, 11,
    11.25, 11.5, 12, 13, 14, 15, 17.5, 20, 22.5, 25]
  power_kw: [70, 302, 595, 965, 1429, 1695, 2656, 3443, 4339, 5339, 6481, 7775, 9229, 10855, 12661, 13638,
    14661, 14995, 14995, 14995, 14994, 14994, 14994, 14994, 14995, 14995, 14995, 14995, 14995, 14996,
    14998]
  thrust_coefficient: [0.820, 0.801, 0.808, 0.822, 0.823, 0.831, 0.835, 0.829, 0.807, 0.805, 0.805, 0.804,
    0.804, 0.804, 0.803, 0.802, 0.802, 0.769, 0.707, 0.668, 0.607, 0.549, 0.501, 0.426, 0.321, 0.251,
    0.201, 0.126, 0.085, 0.061, 0.046]

rosencrans-12mw:
  name: Rosencrans 12 MW
  credit: >-
    The 12 MW turbine of Rosencrans et al. (2024), after Beiter et al. (2020), rebuilt from their
    description: the IEA 15 MW curves at 0.8 of the power, with cut-out at 30 m/s. Above 25 m/s the thrust
    coefficient is extrapolated, by the power law through the last two rows of the IEA 15 MW.
  rated_power_mw: 12
  hub_height: 138
  rotor_diameter: 215
  speed: [3, 3.5, 4, 4.5, 5, 5.25, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10, 10.25, 10.5, 10.6, 10.7, 10.8, 11,
    11.25, 11.5, 12, 13, 14, 15, 17.5, 20, 22.5, 25, 27.5, 30]
  power_kw: [56, 242, 476, 772, 1143, 1356, 2125, 2754, 3471, 4271, 5185, 6220, 7383, 8684, 10129, 10911,
    11729, 11996, 11996, 11996, 11995, 11995, 11995, 11995, 11996, 11996, 11996, 11996, 11996, 11997,
    11998, 11998, 11998]
  thrust_coefficient: [0.820, 0.801, 0.808, 0.822, 0.823, 0.831, 0.835, 0.829, 0.807, 0.805, 0.805, 0.804,
    0.804, 0.804, 0.803, 0.802, 0.802, 0.769, 0.707, 0.668, 0.607, 0.549, 0.501, 0.426, 0.321, 0.251,
    0.201, 0.126, 0.085, 0.061, 0.046, 0.035, 0.028]

iea-10mw:
  name: IEA 10 MW
  credit: >-
    The IEA Wind Task 37 10 MW offshore reference turbine, as tabulated in NREL's turbine-models archive
    (BSD-3-Clause). Rotor power times 0.94, which gives the rating.
  rated_power_mw: 10
  hub_height: 119
  rotor_diameter: 198
  speed: [3, 4, 5, 6, 7, 8, 9, 9.5, 10, 10.5, 11, 11.5, 12, 13, 14, 15, 16, 18, 20, 25]
  power_kw: [36, 414, 1010, 1855, 2963, 4440, 6331, 7392, 8514, 9691, 10000, 10000, 10000, 10000, 10000,
    10000, 10000, 10000, 10000, 10000]
  thrust_coefficient: [0.915, 0.926, 0.921, 0.895, 0.885, 0.873, 0.827, 0.789, 0.754, 0.721, 0.591, 0.490,
    0.418, 0.318, 0.251, 0.203, 0.167, 0.119, 0.088, 0.049]

dtu-10mw:
  name: DTU 10 MW
  credit: >-
    The DTU 10 MW reference turbine, as tabulated in NREL's turbine-models archive (BSD-3-Clause). Rotor
    power times 0.94, as in PyWake.
  rated_power_mw: 10
  hub_height: 119
  rotor_diameter: 178.3
  speed: [4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
  power_kw: [263, 751, 1441, 2356, 3507, 4993, 6849, 9116, 10001, 10010, 10001, 10043, 10003, 10002,
    10002, 10014, 10007, 10005, 10003, 10001, 10005, 9998]
  thrust_coefficient: [0.923, 0.919, 0.904, 0.858, 0.814, 0.814, 0.814, 0.814, 0.577, 0.419, 0.323, 0.259,
    0.211, 0.175, 0.148, 0.126, 0.109, 0.095, 0.084, 0.074, 0.066, 0.059]

nrel-5mw:
  name: NREL 5 MW
  credit: >-
    The NREL 5 MW reference turbine, as tabulated in NREL's turbine-models archive (BSD-3-Clause).
  rated_power_mw: 5
  hub_height: 90
  rotor_diameter: 126
  speed: [3, 4, 5, 6, 7, 7.5, 8, 9, 10, 10.5, 11, 11.3, 11.4, 11.5, 11.7, 12, 13, 14, 15, 16, 17, 18, 19,
    20, 21, 22, 23, 24, 25]
  power_kw: [41, 178, 404, 738, 1187, 1461, 1771, 2519, 3448, 3984, 4562, 4930, 5001, 5000, 5000, 5000,
    5000, 5000, 5000, 5000, 5000, 5000, 5000, 5000, 5000, 5000, 5000, 5000, 5000]
  thrust_coefficient: [1.132, 0.999, 0.918, 0.861, 0.815, 0.798, 0.787, 0.786, 0.784, 0.773, 0.755, 0.745,
    0.718, 0.672, 0.610, 0.543, 0.399, 0.311, 0.249, 0.204, 0.170, 0.143, 0.123, 0.107, 0.093, 0.082,
    0.072, 0.064, 0.058]
