"""What every map has: a projection, a graticule, land, outlines, turbines and a scale bar."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import cartopy
import cartopy.crs as ccrs
import contourpy
import numpy as np
import pyproj
import shapely
from cartopy.io.shapereader import Reader
from matplotlib import patheffects
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from wrfpost.core.outline import WGS84, Outline
from wrfpost.plots.style import INK, short

Extent = tuple[float, float, float, float]  # west, east, south, north, in m on the map
_MESH = 60  # points along each side, for the graticule
LAND = "#d9d4c7"
HALO = [patheffects.withStroke(linewidth=2, foreground="white")]


class _Frame(ccrs.Projection):
    """Any projected CRS as a cartopy projection that ends at the map's edges."""

    def __init__(self, crs: pyproj.CRS, extent: Extent) -> None:
        super().__init__(crs.to_wkt())
        self.bounds = extent
        self.threshold = (extent[1] - extent[0]) / 100


def _crossings(along: np.ndarray, edge: np.ndarray, levels: Sequence[float]) -> Iterator[tuple[float, float]]:
    """Where along a map's edge its latitude or longitude passes each level."""
    for level in levels:
        for n in np.flatnonzero((edge[:-1] - level) * (edge[1:] - level) < 0):
            yield along[n] + (along[1] - along[0]) * (level - edge[n]) / (edge[n + 1] - edge[n]), level


def _in_degrees(value: float, sides: str) -> str:
    value = round(float(value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{sides[value > 0] if abs(value) % 180 else ''}"


class Basemap:
    """One map panel. Draw on `axes` in the metres of `crs`. Without a CRS it has plain axes in km."""

    def __init__(
        self,
        figure: Figure,
        crs: pyproj.CRS | None,
        extent: Extent,
        position: Any = 111,
        labels: Sequence[str] = ("left", "bottom"),
        meridians: int = 5,
    ) -> None:
        self.extent = extent
        self.proj = pyproj.Proj(crs) if crs else None
        self.axes: Any = figure.add_subplot(position, projection=_Frame(crs, extent) if crs else None)
        self.axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal", autoscale_on=False)
        if crs:
            self._graticule(labels, meridians)
        else:
            self.axes.set(xlabel="x (km)" * ("bottom" in labels), ylabel="y (km)" * ("left" in labels))
            self.axes.tick_params(labelsize=7, labelleft="left" in labels, labelbottom="bottom" in labels)
            self.axes.spines[:].set_visible(True)
            for axis in (self.axes.xaxis, self.axes.yaxis):
                axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))

    def _graticule(self, labels: Sequence[str], meridians: int) -> None:
        """Parallels and meridians, as contours. cartopy's gridliner takes ten times as long as the map."""
        assert self.proj is not None
        x, y = np.linspace(*self.extent[:2], _MESH), np.linspace(*self.extent[2:], _MESH)
        lon, lat = self.proj(*np.meshgrid(x, y), inverse=True)
        middle = lon[_MESH // 2, _MESH // 2]
        lon = middle + (lon - middle + 180) % 360 - 180  # continuous across the date line
        lon = np.ma.masked_where(np.abs(lon - middle) > 170, lon)  # the seam of a map that holds a pole
        sides = (
            (lat, lat[:, 0], y, self.axes.set_yticks, "left"),
            (lon, lon[0], x, self.axes.set_xticks, "bottom"),
        )
        for degrees, edge, along, set_ticks, side in sides:
            locator = MaxNLocator(5 if side == "left" else meridians, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
            levels = locator.tick_values(degrees.min(), degrees.max())
            lines = contourpy.contour_generator(x, y, degrees)
            pieces: list[Any] = [piece for level in levels for piece in lines.lines(level)]
            self.axes.add_collection(
                LineCollection(pieces, colors="#8a939e", linewidths=0.3, alpha=0.6), autolim=False
            )
            ticks = dict(_crossings(along, np.ma.filled(edge, np.nan), levels)) if side in labels else {}
            set_ticks(list(ticks))
            axis = self.axes.yaxis if side == "left" else self.axes.xaxis
            axis.set_ticklabels(
                [_in_degrees(level, "SN" if side == "left" else "WE") for level in ticks.values()]
            )
        self.axes.tick_params(labelsize=7, length=2, width=0.5)

    def project(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """A geometry in longitude and latitude, in the map's metres."""
        proj = self.proj
        assert proj is not None
        return shapely.transform(geometry, lambda points: np.column_stack(proj(*points.T)))

    def land_from_mask(self, x: np.ndarray, y: np.ndarray, mask: np.ndarray) -> None:
        """Veil the model's own land, and draw its coast. A field beneath stays visible."""
        x, y = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (x, y))
        mask = np.pad(mask, 1, "edge")  # so that land reaches the frame
        if mask.any():
            self.axes.contourf(x, y, mask, levels=[0.5, 1.5], colors=[LAND], alpha=0.6, zorder=2)
        if mask.any() and not mask.all():
            self.axes.contour(x, y, mask, levels=[0.5], colors=["#6b6558"], linewidths=0.6, zorder=2)

    def land_from_disk(self, *, note: bool = True) -> bool:
        """Draw Natural Earth's land if it is on disk, and return whether it was. Never download."""
        for scale in ("10m", "50m", "110m"):
            for folder in (cartopy.config["pre_existing_data_dir"], cartopy.config["data_dir"]):
                path = Path(folder) / "shapefiles/natural_earth/physical" / f"ne_{scale}_land.shp"
                if path.is_file():
                    self.axes.add_geometries(
                        Reader(path).geometries(), ccrs.PlateCarree(), fc=LAND, ec="#6b6558", lw=0.5, zorder=0
                    )
                    return True
        if note:
            place = {"xycoords": "axes fraction", "ha": "right", "in_layout": False}
            self.axes.annotate("No coastline data on disk", (0.99, 0.01), size=6, color="grey", **place)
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
        """Write names on a map that is `width` inches wide, but for those that would cover an earlier one.

        If most would, none is written, since the rest could be taken for their neighbours' names.
        """
        inch, taken = (self.extent[1] - self.extent[0]) / width, dict[str, shapely.Geometry]()
        for name, (x, y) in places.items():
            half = 0.03 * len(short(name, 20)) * inch
            box = shapely.box(x - half, y, x + half, y + 0.13 * inch)
            if not any(box.intersects(other) for other in taken.values()):
                taken[name] = box
        for name in taken if len(taken) >= 0.6 * len(places) else ():
            self.label(name, *places[name])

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
