"""The number of a release of WRF."""

from typing import NamedTuple


class Release(NamedTuple):
    major: int
    minor: int
    patch: int = 0

    def __str__(self) -> str:
        return f"{self.major}.{self.minor}.{self.patch}"
