"""What a map is to show. Describing one needs no matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import shapely

Kind = Literal[
    "deficit",
    "less_wind",
    "share",
    "shadow",
    "loss",
    "efficiency",
    "change",
    "increase",
    "more_deficit",
    "more_loss",
    "amount",
]


@dataclass(frozen=True, eq=False)
class Scene:
    """What lies under and over every panel, in the metres of the projection `crs`, which is given as WKT.

    Attributes
    ----------
    x, y
        The cells' centres: along each axis or, for a grid that is askew in this projection, on (y, x).
    land
        The model's own land, for a grid that has no place on Earth.
    farms, outlined
        The ground that each name stands for, and the names of those whose outline is known and drawn.
    turbines
        A row of x and y for each.
    edge_cells
        The cells along each edge that areas leave out, if areas were measured.
    """

    crs: str | None
    x: np.ndarray
    y: np.ndarray
    land: np.ndarray | None = None
    farms: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    outlined: tuple[str, ...] = ()
    turbines: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    edge_cells: int = 0

    @property
    def spacing(self) -> tuple[float, float]:
        return float(np.ptp(self.x)) / max(self.x.shape[-1] - 1, 1), float(np.ptp(self.y)) / max(
            len(self.y) - 1, 1
        )

    def extent(self, without_cells: int = 0) -> tuple[float, float, float, float]:
        """The west, east, south and north edges."""
        dx, dy = ((0.5 - without_cells) * step for step in self.spacing)
        return self.x.min() - dx, self.x.max() + dx, self.y.min() - dy, self.y.max() + dy


@dataclass(frozen=True, eq=False)
class Scale:
    """A colour scale, and the value at which a line is drawn with its words in the key.

    `span` holds the least and the greatest value of all the figures that share the scale. `cmap` and
    `levels` are the user's.
    """

    label: str
    kind: Kind
    contour: float | None = None
    contour_label: str = ""
    span: tuple[float, float] | None = None
    cmap: Any = None
    levels: Any = None


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` are for each cell, or for each turbine.

    `marked` cells are hatched, `wind_from` is drawn as an arrow, and a `scale` or a `scene` of its own
    sets the panel apart.
    """

    title: str
    values: np.ndarray
    marked: np.ndarray | None = None
    wind_from: float | None = None
    scale: Scale | None = None
    scene: Scene | None = None
