"""The one pass over a pair of runs' maps, which gives every sum that the wake results need."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from wrfpost.analysis.wakes.deficit import BLOCK_VALUES, PairedTest, wake_terms
from wrfpost.analysis.wakes.extent import patches, touching
from wrfpost.analysis.wakes.sums import Sums, groups_of
from wrfpost.core.names import ALL
from wrfpost.extraction.cache import Selection
from wrfpost.workflows.study.settings import Thresholds


@dataclass(frozen=True, eq=False)
class Region:
    """The cells whose wake counts for a cluster: these, or the patches that touch these."""

    cells: np.ndarray
    connected: bool


@dataclass
class WakeSums:
    """Sums for each (stability class, season), sums of the surface changes, and each frame's wake areas."""

    groups: dict[tuple[int, ...], Sums] = field(default_factory=lambda: defaultdict(Sums))
    surface: Sums = field(default_factory=Sums)
    areas: dict[str, list[np.ndarray]] = field(default_factory=lambda: defaultdict(list))
    test: PairedTest | None = None

    def extend(self, test: PairedTest) -> None:
        self.test = self.test.then(test) if self.test else test


@dataclass(frozen=True, eq=False)
class WakeTask:
    """Some consecutive frames of a farm run and its reference.

    `inputs` holds the names to read with the free and the waked selection, and `windows` the part of each
    run's maps that is shared. `keys` has each frame's class and season, and `wind` its (east, north) at
    each farm. `area` is each cell's area, and zero in the edge buffer.
    """

    inputs: list[tuple[tuple[str, ...], Selection, Selection]]
    windows: tuple[tuple[slice, ...], tuple[slice, ...]]
    keys: np.ndarray
    wind: np.ndarray
    area: np.ndarray
    regions: dict[str, Region]
    thresholds: Thresholds

    def __call__(self) -> WakeSums:
        size, found = max(BLOCK_VALUES // self.area.size, 1), WakeSums()
        readers = [[selection.blocks(size, *names) for selection in pair] for names, *pair in self.inputs]
        for start in range(0, len(self.keys), size):
            free, waked = (
                {
                    name: block[..., window[0], window[1]].reshape(-1, *self.area.shape)
                    for pair in readers
                    for name, block in next(pair[side]).items()
                }
                for side, window in enumerate(self.windows)
            )
            self._add(found, free, waked, slice(start, start + size))
        return found

    def _add(
        self, found: WakeSums, free: dict[str, np.ndarray], waked: dict[str, np.ndarray], frames: slice
    ) -> None:
        limits = self.thresholds
        terms = wake_terms(waked.pop("wind_speed"), free.pop("wind_speed"), limits.deficit, limits.calm_ms)
        if "tke" in free:
            terms["added_tke"] = waked.pop("tke") - free.pop("tke")
        for key, chosen in groups_of(self.keys[frames]):
            found.groups[key].add(Sums.of({**terms, "wind": self.wind[frames]}, chosen))
        if free:
            found.surface.add(Sums.of({name: waked[name] - free[name] for name in free}))
        found.extend(PairedTest.of(terms["difference"]))
        wakes = terms["in_wake"] & (self.area > 0)
        has_wind = terms["windy"].any(axis=(1, 2))
        found.areas[ALL].append(np.where(has_wind, [self.area[wake].sum() for wake in wakes], np.nan))
        numbered = (
            [patches(wake) for wake in wakes] if any(r.connected for r in self.regions.values()) else []
        )
        for name, region in self.regions.items():
            own = (
                (touching(each, region.cells) for each in numbered)
                if region.connected
                else wakes & region.cells
            )
            found.areas[name].append(np.where(has_wind, [self.area[wake].sum() for wake in own], np.nan))
