"""Synthetic weather, and wake extents from a known polynomial of it."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

TRUTH = {"intercept": 6.5, "TKE": -0.9, "PBLH": -0.004, "WS^2": -0.005, "PBLH^2": 2e-6}


def synthetic_frames(cases=6, frames=250, noise=0.25, seed=1):
    random = np.random.default_rng(seed)
    first, second, third = lfilter([0.45], [1, -0.9], random.normal(size=(3, cases * frames)))
    speed = np.clip(10 + 3.5 * first, 0.5, 21).round(2)
    tke = np.clip(0.3 * np.exp(0.4 * first + 0.6 * second), 0, 1.6).round(3)
    depth = np.clip(420 * np.exp(0.25 * second + 0.45 * third), 0, 1100).round()
    extent = 6.5 - 0.9 * tke - 0.004 * depth - 0.005 * speed**2 + 2e-6 * depth**2
    return pd.DataFrame(
        {
            "case": np.repeat([f"synthetic_{n + 1}" for n in range(cases)], frames),
            "wind_speed_ms": speed,
            "tke_m2s2": tke,
            "pblh_m": depth,
            "normalized_extent": np.maximum(extent + noise * random.normal(size=len(extent)), 0),
        }
    )
