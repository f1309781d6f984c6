"""A map of sites, coloured by one of their results."""

import numpy as np
import pandas as pd
import shapely
from cmcrameri import cm
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from wrfpost.core.ground import Ground
from wrfpost.plots.basemap import Basemap, with_room
from wrfpost.plots.colours import AMOUNT
from wrfpost.plots.style import INK, WIDTH, styled

_FARTHEST = 5e6  # m from the centre: one flat map holds no more
_LEAST_SPAN = 2e4  # m
_MARGIN = 1.35


def can_be_mapped(sites: pd.DataFrame) -> bool:
    """Whether the columns `lat` and `lon` give several places, within one part of the globe."""
    places = sites[["lat", "lon"]].dropna().drop_duplicates().to_numpy(float).T
    return places.shape[1] > 1 and np.hypot(*Ground.around(*places).forward(*places)).max() < _FARTHEST


@styled
def site_map(sites: pd.DataFrame, column: str, label: str, *, signed: bool = False) -> Figure:
    """Each `site` that has a `lat` and a `lon`. A `signed` column has its colours centred on zero."""
    sites = sites.dropna(subset=["lat", "lon"])
    places = sites[["lat", "lon"]].to_numpy(float).T
    ground = Ground.around(*places)
    x, y = ground.forward(*places)
    height = _MARGIN * max(np.ptp(y), 0.45 * np.ptp(x), _LEAST_SPAN)
    width = max(_MARGIN * np.ptp(x), 1.3 * height)
    west = (x.min() + x.max() - width) / 2
    south = (y.min() + y.max() - height) / 2
    extent = with_room(ground.crs.to_wkt(), (west, west + width, south, south + height))
    map_inches = 0.72 * WIDTH
    figure = Figure(figsize=(WIDTH, 0.35 + map_inches * height / (extent[1] - west)))
    panel = Basemap(figure.add_subplot(), ground.crs.to_wkt(), extent, map_inches)
    marks = shapely.buffer(shapely.points(x, y), 3.5 * panel.point)
    panel.land()
    panel.locator()
    panel.scale_bar()
    colours = {"cmap": cm.vik, "norm": CenteredNorm()} if signed else {"cmap": AMOUNT}
    dots = panel.axes.scatter(
        x, y, s=45, c=sites[column], edgecolors=INK, linewidths=0.6, zorder=6.5, **colours
    )
    panel.names(dict(zip(sites["site"], marks, strict=True)))
    figure.colorbar(dots, ax=panel.axes, label=label, shrink=0.8, fraction=0.04, pad=0.02)
    return figure
