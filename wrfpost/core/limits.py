"""Sizes beyond which input is refused at once. Each lies well above any real study."""

MAX_TURBINES = 200_000
MAX_GRID_CELLS = 25_000_000  # in one horizontal plane
