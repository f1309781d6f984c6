"""Measure how often the 95% interval on a loss holds the true loss, on synthetic series.

Usage: python benchmarks/interval_coverage.py [TRIALS]
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from wrfpost.analysis.power.uncertainty import block_bootstrap

# cases, frames in each, minutes between frames, e-folding time of the wind in hours
SETUPS = [
    (1, 8760, 60, 12),
    (1, 720, 60, 12),
    (11, 720, 10, 12),
    (1, 720, 10, 2),
    (1, 720, 10, 12),
    (2, 36, 20, 12),
]


def power(normal):
    """Gross and net power of a farm whose wakes take 12% of the speed, in a log-normal wind."""
    speed = 9 * np.exp(0.45 * normal)
    return pd.DataFrame(
        {"gross": np.minimum(speed / 11, 1) ** 3, "net": np.minimum(0.88 * speed / 11, 1) ** 3}
    )


def loss(means):
    return 100 * (1 - means["net"] / means["gross"])


def simulate(random, frames, minutes, hours):
    correlation = np.exp(-minutes / 60 / hours)
    shocks = random.normal(size=frames)
    shocks[1:] *= np.sqrt(1 - correlation**2)
    times = pd.date_range("2020-01-01", periods=frames, freq=f"{minutes}min")
    return power(lfilter([1], [1, -correlation], shocks)).set_axis(times)


def main(trials):
    random = np.random.default_rng(0)
    truth = loss(power(random.normal(size=4_000_000)).mean())
    rows = {}
    for cases, *setup in SETUPS:
        studies = ({str(case): simulate(random, *setup) for case in range(cases)} for _ in range(trials))
        found = pd.concat([block_bootstrap(study, loss, resamples=400, min_samples=0) for study in studies])
        covers = (found["low"] <= truth) & (truth <= found["high"])
        enough = found["effective_samples"] >= 20
        rows[cases, *setup] = {
            "all": covers.mean(),
            "enough": enough.mean(),
            "of_those": covers[enough].mean(),
        }
    table = pd.DataFrame(rows).T.rename_axis(["cases", "frames", "step_min", "e-folding_h"])
    print((100 * table).round(1).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
