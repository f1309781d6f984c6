"""The error of binning the wind for the engineering wake models, against running every frame.

Usage: python benchmarks/wake_binning.py

The farm is 8 by 8 IEA 15 MW turbines. The wind is 4,000 frames with Weibull speeds (A 11 m/s, k 2.2) and
von Mises directions.
"""

from itertools import product

import numpy as np

from wrfpost import load_turbine
from wrfpost.analysis.engineering.power import engineering_power
from wrfpost.core.ground import Ground

random = np.random.default_rng(0)
wind = 11 * random.weibull(2.2, 4000), np.degrees(random.vonmises(4, 1, 4000))
turbines = [load_turbine("iea-15mw")] * 64

for model, spacing in product(("bastankhah", "turbopark"), (3, 7)):
    steps = 240.0 * spacing * np.arange(8)
    layout = (*Ground(55, 3).inverse(*np.meshgrid(steps, steps)), turbines, ["farm"] * 64)
    binned, direct = (
        engineering_power(*layout, *wind, height=150, model=model, binned=way)["net_mw"].to_numpy()
        for way in (True, False)
    )
    error = 100 * (binned - direct) / direct.mean()
    print(
        f"{model} at {spacing} D: mean {error.mean():+.2f}%, single frames {np.sqrt(np.mean(error**2)):.1f}%"
    )
