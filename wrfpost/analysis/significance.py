"""Whether the mean of a series of maps differs from zero by more than noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

FEWEST_SAMPLES = 5  # With fewer independent ones, a t-test can hardly find even a strong wake.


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
        """Two-sided p of a zero mean. With `effective`, n becomes n (1 − r₁)/(1 + r₁), at most n.

        It is NaN where too few samples remain, as in a steady wake. That is not the same as insignificant.
        """
        from scipy.special import stdtr

        mean = self.total / self.count
        spread = np.maximum(self.squares - self.total * mean, 0)
        size = np.full(mean.shape, float(self.count))
        with np.errstate(divide="ignore", invalid="ignore"):
            if effective:
                ends = 2 * self.total - self.first - self.last
                lag = (self.lagged - mean * ends + (self.count - 1) * mean**2) / spread
                correlation = np.where(spread > 0, lag.clip(0, 1), 1)
                size *= (1 - correlation) / (1 + correlation)
            t = np.abs(mean) / np.sqrt(spread / (self.count - 1) / size)
            p = np.where(size >= FEWEST_SAMPLES, 2 * stdtr(size - 1, -t), np.nan)
        return np.where(self.squares == 0, 1.0, p)

    def adjusted(self, cells: np.ndarray, effective: bool = True) -> np.ndarray:
        """p-values with the correction of Benjamini and Hochberg over those `cells` that have one."""
        # scipy.stats has this too, but importing it takes longer than a small study's whole analysis.
        unadjusted = self.p_values(effective)
        tested = cells & np.isfinite(unadjusted)
        p = unadjusted[tested]
        falling = np.argsort(-p)
        p[falling] = np.minimum.accumulate(p[falling] * p.size / np.arange(p.size, 0, -1))
        adjusted = np.full(tested.shape, np.nan)
        adjusted[tested] = p
        return adjusted
