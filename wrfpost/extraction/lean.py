"""The two ways in which a lean cache keeps less than every value of every frame."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wrfpost.extraction.fields import Values

APART = -1  # in place of a frame's group: it is not to be averaged with any further frame
PACKING_STEPS = {"wind_speed": 2**-9, "level_wind_speed": 2**-9, "level_height": 2**-4}
"""In m/s and m. Sixteen bits of these reach 128 m/s and 4,096 m."""


class Conversion(Protocol):
    """Turns fields into others whose means are wanted. Its `repr` is part of their folder's name."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def __call__(self, fields: Values) -> Values: ...


@dataclass(frozen=True)
class Packed:
    """Every frame is kept, rounded to `PACKING_STEPS`."""


@dataclass(frozen=True)
class Averaged:
    """Only means are kept: over frames of one weight that agree in the columns `by` of the table of frames.

    That serves terms which are means, and linear in these fields.
    """

    by: tuple[str, ...] = ()
    convert: Conversion | None = None


Lean = Packed | Averaged


def packed(name: str, values: np.ndarray) -> np.ndarray:
    steps = values * np.float32(1 / PACKING_STEPS[name])
    np.rint(steps, out=steps)
    return steps.clip(0, np.iinfo(np.uint16).max - 1, out=steps).astype(np.uint16)


def numbered(groups: np.ndarray) -> np.ndarray:
    """The same groups, counted from zero in the order in which they first occur."""
    numbers = {group: n for n, group in enumerate(dict.fromkeys(groups[groups != APART].tolist()))}
    return np.array([numbers.get(group, APART) for group in groups.tolist()], np.int64)
