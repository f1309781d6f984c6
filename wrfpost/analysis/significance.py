"""Whether the mean of a series of maps differs from zero by more than noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class PairedTest:
    """What a t-test needs of a series of difference maps: its sums, its squares and its lagged products."""

    count: int = 0
    total: Any = 0.0
    squares: Any = 0.0
    lagged: Any = 0.0
    first: Any = 0.0
    last: Any = 0.0

    @classmethod
    def of(cls, block: np.ndarray) -> "PairedTest":
        return cls(
            count=len(block),
            total=block.sum(axis=0, dtype=float),
            squares=(block * block).sum(axis=0, dtype=float),
            lagged=(block[1:] * block[:-1]).sum(axis=0, dtype=float),
            first=block[0].copy(),
            last=block[-1].copy(),
        )

    def add(self, later: "PairedTest") -> None:
        """Take in the frames that follow."""
        if not self.count:
            self.first = later.first
        self.count += later.count
        self.total += later.total
        self.squares += later.squares
        self.lagged += later.lagged + self.last * later.first
        self.last = later.last

    def p_values(self, effective: bool = True) -> np.ndarray:
        """Two-sided p of a zero mean. With `effective`, n becomes n (1 − r₁)/(1 + r₁), at most n."""
        from scipy.special import stdtr

        mean = self.total / self.count
        spread = np.maximum(self.squares - self.total * mean, 0)
        size = np.full(mean.shape, float(self.count))
        with np.errstate(divide="ignore", invalid="ignore"):
            if effective:
                ends = 2 * self.total - self.first - self.last
                lag = (self.lagged - mean * ends + (self.count - 1) * mean**2) / spread
                correlation = np.nan_to_num(lag).clip(0, 1) * (spread > 0)
                size *= (1 - correlation) / (1 + correlation)
            t = np.abs(mean) / np.sqrt(spread / (self.count - 1) / size)
            return np.where((size >= 2) & (mean != 0), 2 * stdtr(size - 1, -t), 1.0)

    def adjusted(self, tested: np.ndarray, effective: bool = True) -> np.ndarray:
        """p-values with the correction of Benjamini and Hochberg over the `tested` cells; NaN elsewhere."""
        # scipy.stats has this too, but importing it takes longer than a small study's whole analysis.
        p = self.p_values(effective)[tested]
        falling = np.argsort(-p)
        p[falling] = np.minimum.accumulate(p[falling] * p.size / np.arange(p.size, 0, -1))
        adjusted = np.full(tested.shape, np.nan)
        adjusted[tested] = p
        return adjusted
