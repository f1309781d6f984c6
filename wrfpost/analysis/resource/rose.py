"""How often the wind blows from each direction, at each speed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wrfpost.core.wind import direction_sector

SPEED_EDGES = (0.0, 4.0, 7.0, 10.0, 13.0, 16.0, 25.0)  # m/s; the last bin has no upper edge


def wind_rose(
    speed: ArrayLike,
    direction: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    sectors: int = 12,
    speed_edges: Sequence[float] = SPEED_EDGES,
) -> pd.DataFrame:
    """The share of samples in each direction sector and speed bin.

    Returns a row for each pair, with `direction_deg` (the sector's centre; the first is north),
    `speed_from_ms`, `speed_to_ms` (empty for the last bin) and `frequency_percent`. A bin holds its lower
    edge. Samples without a speed or a direction are left out, and so are calms, whose direction
    means nothing. If none is left, every frequency is NaN.
    """
    speed, direction = np.asarray(speed, dtype=float), np.asarray(direction, dtype=float)
    known = (speed > 0) & (speed >= speed_edges[0]) & np.isfinite(direction)
    width, bins = 360 / sectors, len(speed_edges)
    sector = np.rint(direction_sector(direction[known], sectors) / width).astype(int) % sectors
    cell = sector * bins + np.searchsorted(speed_edges, speed[known], side="right") - 1
    total = np.bincount(cell, None if weights is None else np.asarray(weights)[known], sectors * bins)
    return pd.DataFrame(
        {
            "direction_deg": np.repeat(np.arange(sectors) * width, bins),
            "speed_from_ms": np.tile(speed_edges, sectors),
            "speed_to_ms": np.tile([*speed_edges[1:], np.nan], sectors),
            "frequency_percent": 100 * total / total.sum() if total.sum() else np.nan,
        }
    )


def sector_frequency(rose: pd.DataFrame) -> pd.Series:
    """The frequency in percent of each sector of a `wind_rose`, at any speed."""
    return rose.groupby("direction_deg")["frequency_percent"].sum(min_count=1)
