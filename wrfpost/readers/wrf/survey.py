"""A first look at a run: its land, and how high its levels lie."""

from dataclasses import dataclass

import numpy as np

from wrfpost.core.errors import DamagedFile
from wrfpost.readers.wrf.frames import Frame, FrameSource
from wrfpost.readers.wrf.run import WrfRun

_FRAMES_TRIED = 100


@dataclass(frozen=True, eq=False)
class Survey:
    """`level_heights` holds each level's least height above ground in m, in a sample of columns."""

    land: np.ndarray | None
    level_heights: tuple[float, ...]

    @property
    def top(self) -> float:
        return self.level_heights[-1] if self.level_heights else 0.0

    def levels_to(self, height: float) -> int:
        """How many levels reach safely above a height, or all of them."""
        return min(int(np.searchsorted(self.level_heights, 1.1 * height)) + 1, len(self.level_heights))


def _survey(frame: Frame) -> Survey:
    grid = frame.source.geography.grid
    rows, columns = (sorted({size // 6, size // 2, size * 5 // 6}) for size in grid.shape)
    whole, sample = frame.view(), frame.view(tuple((j, i) for j in rows for i in columns))
    land = whole.surface("LANDMASK") > 0.5 if whole.has("LANDMASK") else None
    if not (frame.source.geography.height_levels or (whole.has("PH") and whole.has("PHB"))):
        return Survey(land, ())
    with np.errstate(all="ignore"):
        heights = sample.heights(slice(0, sample.levels)).min(axis=1)
    return Survey(land, tuple(round(float(height), 1) for height in heights))


def survey_run(run: WrfRun) -> Survey:
    """The survey of the first frame that can be read."""
    for frame in FrameSource.of(run).frames(run.frames(range(min(run.times.size, _FRAMES_TRIED)))):
        try:
            return _survey(frame)
        except DamagedFile as error:
            fault = error
    raise fault
