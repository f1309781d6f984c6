"""What every map has: a projection, a graticule, land, outlines, turbines and a scale bar."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cartopy
import cartopy.crs as ccrs
import numpy as np
import pyproj
import shapely
from cartopy.io.shapereader import Reader
from matplotlib import patheffects
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from wrfpost.core.outline import WGS84, Outline
from wrfpost.plots.style import INK, short

Extent = tuple[float, float, float, float]  # west, east, south, north, in m on the map
LAND = "#d9d4c7"
HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


class _Frame(ccrs.Projection):
    """Any projected CRS as a cartopy projection that ends at the map's edges."""

    def __init__(self, crs: pyproj.CRS, extent: Extent) -> None:
        super().__init__(crs.to_wkt())
        self.bounds = extent
        self.threshold = (extent[1] - extent[0]) / 100


class Basemap:
    """One map panel. Draw on `axes` in the metres of `crs`. Without a CRS it has plain axes in km."""

    def __init__(
        self,
        figure: Figure,
        crs: pyproj.CRS | None,
        extent: Extent,
        position: Any = 111,
        labels: Sequence[str] = ("left", "bottom"),
    ) -> None:
        self.extent = extent
        self.proj = pyproj.Proj(crs) if crs else None
        self.axes: Any = figure.add_subplot(position, projection=_Frame(crs, extent) if crs else None)
        self.axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal")
        if crs:
            self._graticule(crs, labels)
        else:
            self.axes.set(xlabel="x (km)", ylabel="y (km)")
            for axis in (self.axes.xaxis, self.axes.yaxis):
                axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))

    def _graticule(self, crs: pyproj.CRS, labels: Sequence[str]) -> None:
        from cartopy.mpl.ticker import LatitudeLocator, LongitudeLocator

        ellipsoid = crs.ellipsoid
        assert ellipsoid is not None
        globe = ccrs.Globe(
            ellipse=None, semimajor_axis=ellipsoid.semi_major_metre, semiminor_axis=ellipsoid.semi_minor_metre
        )
        self.axes.gridlines(
            crs=ccrs.PlateCarree(globe=globe),
            draw_labels={side: "y" if side in ("left", "right") else "x" for side in labels} or False,
            xlocs=LongitudeLocator(nbins=4),
            ylocs=LatitudeLocator(nbins=4),
            x_inline=False,
            y_inline=False,
            rotate_labels=False,
            xlabel_style={"size": 7},
            ylabel_style={"size": 7},
            color="#8a939e",
            linewidth=0.3,
            alpha=0.6,
        )

    def project(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """A geometry in longitude and latitude, in the map's metres."""
        proj = self.proj
        assert proj is not None
        return shapely.transform(geometry, lambda points: np.column_stack(proj(*points.T)))

    def land_from_mask(self, x: np.ndarray, y: np.ndarray, mask: np.ndarray) -> None:
        """Veil the model's own land, and draw its coast. A field beneath stays visible."""
        if mask.any():
            self.axes.contourf(x, y, mask, levels=[0.5, 1.5], colors=[LAND], alpha=0.6, zorder=2)
        if mask.any() and not mask.all():
            self.axes.contour(x, y, mask, levels=[0.5], colors=["#6b6558"], linewidths=0.6, zorder=2)

    def land_from_disk(self) -> bool:
        """Draw Natural Earth's land if it is on disk, and return whether it was. Never download."""
        for scale in ("10m", "50m", "110m"):
            for folder in (cartopy.config["pre_existing_data_dir"], cartopy.config["data_dir"]):
                path = Path(folder) / "shapefiles/natural_earth/physical" / f"ne_{scale}_land.shp"
                if path.is_file():
                    self.axes.add_geometries(
                        Reader(path).geometries(), ccrs.PlateCarree(), fc=LAND, ec="#6b6558", lw=0.5, zorder=0
                    )
                    return True
        self.axes.annotate(
            "No coastline data on disk",
            (0.99, 0.01),
            xycoords="axes fraction",
            ha="right",
            size=6,
            color="grey",
        )
        return False

    def outlines(self, outlines: Sequence[Outline], *, names: bool = True, colour: str = INK) -> None:
        """Draw outlines, and name them above their northern edge."""
        for outline in outlines:
            shape = self.project(shapely.segmentize(outline.geometry, 0.1))
            for ring in shapely.get_rings(shapely.get_parts(shape)):
                self.axes.plot(*ring.xy, color=colour, linewidth=0.7, zorder=4)
            if names:
                self.label(outline.name, shape.centroid.x, shape.bounds[3])

    def label(self, name: str, x: float, y: float) -> None:
        """Write a name just above a point."""
        text = self.axes.annotate(
            short(name, 20), (x, y), (0, 2), textcoords="offset points", ha="center", size=7, zorder=7
        )
        text.set(path_effects=HALO, in_layout=False)

    def labels(self, places: Mapping[str, tuple[float, float]], width: float) -> None:
        """Write names on a map that is `width` inches wide, but for those that would cover an earlier one."""
        inch, taken = (self.extent[1] - self.extent[0]) / width, list[shapely.Geometry]()
        for name, (x, y) in places.items():
            half = 0.034 * len(short(name, 20)) * inch
            box = shapely.box(x - half, y, x + half, y + 0.13 * inch)
            if not any(box.intersects(other) for other in taken):
                taken.append(box)
                self.label(name, x, y)

    def turbines(self, x: np.ndarray, y: np.ndarray, colour: str = INK, scale: float = 1.0) -> None:
        """Mark turbines with dots that shrink as they grow in number."""
        size = float(np.clip(300 / max(len(x), 1), 0.25, 1.5)) * scale
        self.axes.scatter(x, y, s=size, c=colour, linewidths=0, zorder=5)

    def scale_bar(self) -> None:
        """Add a bar of round length, true on the ground at the map's centre."""
        west, east, south, north = self.extent
        on_ground = 1.0
        if self.proj:
            x, y = (west + east) / 2, (south + north) / 2
            start, end = self.proj(x, y, inverse=True), self.proj(x + 100, y, inverse=True)
            on_ground = WGS84.inv(*start, *end)[2] / 100
        wanted = (east - west) * on_ground / 4
        decade = 10 ** np.floor(np.log10(wanted))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= wanted)
        bar = AnchoredSizeBar(
            self.axes.transData,
            length / on_ground,
            f"{length / 1000:g} km",
            "lower left",
            size_vertical=(north - south) / 150,
            color=INK,
            pad=0.3,
            sep=2,
            fontproperties={"size": 7},
        )
        bar.patch.set(alpha=0.7, linewidth=0)
        bar.set_zorder(8)
        self.axes.add_artist(bar)
