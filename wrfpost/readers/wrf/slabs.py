"""What one frame has given over the whole grid, so that it is not read or worked out again."""

from collections.abc import Callable

import numpy as np


class Slabs:
    """The levels of each variable that were read last. A variable without levels has None for them."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[slice | None, np.ndarray]] = {}

    def keep(self, name: str, levels: slice | None, values: np.ndarray) -> np.ndarray:
        values.flags.writeable = False
        self._held[name] = levels, values
        return values

    def get(self, name: str, levels: slice | None) -> np.ndarray | None:
        """The values, if all those levels are held."""
        held, values = self._held.get(name, (None, None))
        if held is None or levels is None:
            return values if held is levels else None
        if values is None or levels.start < held.start or levels.stop > held.stop:
            return None
        return values[levels.start - held.start : levels.stop - held.start]

    def points(
        self,
        name: str,
        levels: slice | None,
        j: np.ndarray,
        i: np.ndarray,
        from_file: Callable[[slice | None], np.ndarray],
    ) -> np.ndarray:
        """The values at some points. `from_file` gives them on the levels that are not held."""
        if (values := self.get(name, levels)) is not None:
            return values.reshape(*values.shape[:-2], -1).take(j * values.shape[-1] + i, axis=-1)
        held, _ = self._held.get(name, (None, None))
        if held is None or levels is None or held.stop <= levels.start or levels.stop <= held.start:
            return from_file(levels)
        ends = sorted({levels.start, max(held.start, levels.start), min(held.stop, levels.stop), levels.stop})
        parts = map(slice, ends, ends[1:])
        return np.concatenate([self.points(name, part, j, i, from_file) for part in parts])
