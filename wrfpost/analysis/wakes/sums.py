"""Sums of maps over frames, from which means follow without holding the frames."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Sums:
    """`frames` counts the frames, and `weight` is their total weight."""

    frames: int = 0
    weight: float = 0.0
    maps: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, blocks: Mapping[str, np.ndarray], chosen: Any = slice(None)) -> "Sums":
        """Sum the chosen frames of blocks that have time first. Truth values are counted."""
        picked = {name: block[chosen] for name, block in blocks.items()}
        frames = len(next(iter(picked.values())))
        # A block has few enough frames for single precision to count them exactly.
        maps = {
            name: block.sum(axis=0, dtype=np.float32 if block.dtype == bool else float)
            for name, block in picked.items()
        }
        return cls(frames, frames, maps)

    def add(self, other: "Sums", scale: float = 1.0) -> None:
        """Take in more frames, each with its weight multiplied by `scale`."""
        self.frames += other.frames
        self.weight += other.weight * scale
        for name, values in other.maps.items():
            if name in self.maps:
                self.maps[name] += values if scale == 1 else values * scale
            else:
                self.maps[name] = values * scale

    def mean(self, name: str, over: str | None = None) -> np.ndarray:
        """A map's mean over all frames, or over those counted in the map `over`. NaN where there are none."""
        count = self.maps[over] if over else np.asarray(self.weight)
        return self.maps[name] / np.where(count > 0, count, np.nan)


def groups_of(keys: np.ndarray) -> Iterator[tuple[tuple[int, ...], Any]]:
    """Each distinct row of keys, with an index that picks its frames: a slice, where they are consecutive."""
    distinct, number = np.unique(keys, axis=0, return_inverse=True)
    for place, key in enumerate(distinct.tolist()):
        frames = np.flatnonzero(number.ravel() == place)
        consecutive = frames[-1] - frames[0] + 1 == frames.size
        yield tuple(key), slice(frames[0], frames[-1] + 1) if consecutive else frames
