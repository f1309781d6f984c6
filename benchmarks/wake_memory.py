"""Peak memory and CPU time of the engineering wake models on 3,000 turbines and 52,560 frames.

Usage: python benchmarks/wake_memory.py [bastankhah|turbopark] [DEGREES]

The wind comes from a sector DEGREES wide. PyWake is called for a few directions at a time, so a narrow
sector reaches the memory of the full circle in a fraction of its time. Each of the three ways in which a
sweep calls PyWake is run. The exit status is 1 above 4 GB.
"""

import resource
import sys
import time

import numpy as np

from wrfpost import load_turbine
from wrfpost.analysis.engineering.power import engineering_power
from wrfpost.analysis.engineering.pywake import WakeArray, WakeModel
from wrfpost.core.ground import Ground

FRAMES = 52_560
LIMIT_GB = 4.0


def peak_gb():
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    )


def main(model="bastankhah", degrees="360"):
    x, y = (axis.ravel() for axis in np.meshgrid(1680.0 * np.arange(60), 1680.0 * np.arange(50)))
    turbines = [load_turbine("iea-15mw")] * x.size
    layout = (*Ground(55, 3).inverse(x, y), turbines, [f"Farm {n // 100}" for n in range(x.size)])
    random = np.random.default_rng(0)
    speed, direction = 11 * random.weibull(2.2, FRAMES), 240 + float(degrees) * random.random(FRAMES)
    array = WakeArray(x, y, turbines, 150, WakeModel(model))
    few = array.directions_per_call(1)
    steps = {
        f"{FRAMES:,} frames in bins": lambda: engineering_power(
            *layout, speed, direction, height=150, model=model
        ),
        f"{few} frames one by one": lambda: engineering_power(
            *layout, np.full(few, 9.0), direction[:few], height=150, model=model
        ),
        "flow map": lambda: array.flow_map(240, 9, np.linspace(0, 1e5, 60), np.linspace(0, 1e5, 60)),
    }
    for name, step in steps.items():
        start = time.process_time()
        step()
        print(f"{model}, {name}: {time.process_time() - start:.0f} s of CPU, peak so far {peak_gb():.2f} GB")
    return int(peak_gb() > LIMIT_GB)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
