"""What every map has: a projection, a graticule, land, outlines with their names, and a scale bar."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import contourpy
import numpy as np
import pyproj
import shapely
from matplotlib import patheffects
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wrfpost.core.errors import counted
from wrfpost.core.outline import WGS84, Outline
from wrfpost.plots.coast import land_and_coast
from wrfpost.plots.names import place_names
from wrfpost.plots.style import INK, SOFT, short

Extent = tuple[float, float, float, float]  # west, east, south, north, in m on the map
_MESH = 60  # points along each side, for the graticule
_SMALL = 7  # points, for the text on a map
_LOCATOR = 0.17  # of a map's width
_LOCATOR_SPANS = (2e5, 4e5, 8e5, 1.6e6, 3e6)  # m
_BEYOND_COAST = 1.7  # A view that only just reaches land shows too little of it to be known.
LAND = "#d9d4c7"
COAST = "#6b6558"
HALO = [patheffects.withStroke(linewidth=2, foreground="white")]

proj_of = functools.lru_cache(maxsize=8)(pyproj.Proj)


def cartopy_frame(crs: str, extent: Extent) -> Any:
    """Any projected CRS as a cartopy projection that ends at a map's edges."""
    import cartopy.crs as ccrs

    frame = ccrs.Projection(crs)
    frame.bounds = extent
    frame.threshold = (extent[1] - extent[0]) / 100
    return frame


def _crossings(along: np.ndarray, edge: np.ndarray, levels: Sequence[float]) -> Iterator[tuple[float, float]]:
    """Where along a map's edge its latitude or longitude passes each level."""
    for level in levels:
        for n in np.flatnonzero((edge[:-1] - level) * (edge[1:] - level) < 0):
            yield along[n] + (along[1] - along[0]) * (level - edge[n]) / (edge[n + 1] - edge[n]), level


def _in_degrees(value: float, sides: str) -> str:
    value = round(float(value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{sides[value > 0] if abs(value) % 180 else ''}"


@functools.lru_cache(maxsize=16)
def _graticule(crs: str, extent: Extent, meridians: int) -> tuple[list[Any], list[dict[float, str]]]:
    """Parallels and meridians, and the labels of the left and the lower edge.

    They are found as contours, since cartopy's gridliner takes ten times as long as the map.
    """
    x, y = np.linspace(*extent[:2], _MESH), np.linspace(*extent[2:], _MESH)
    lon, lat = proj_of(crs)(*np.meshgrid(x, y), inverse=True)
    middle = lon[_MESH // 2, _MESH // 2]
    lon = middle + (lon - middle + 180) % 360 - 180  # continuous across the date line
    lon = np.ma.masked_where(np.abs(lon - middle) > 170, lon)  # the seam of a map that holds a pole
    pieces: list[Any] = []
    labels = []
    for degrees, edge, along, count, sides in (
        (lat, lat[:, 0], y, 5, "SN"),
        (lon, lon[0], x, meridians, "WE"),
    ):
        locator = MaxNLocator(count, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
        levels = locator.tick_values(degrees.min(), degrees.max())
        lines = contourpy.contour_generator(x, y, degrees)
        pieces += [piece for level in levels for piece in lines.lines(level)]
        crossings = _crossings(along, np.ma.filled(edge, np.nan), levels)
        labels.append({place: _in_degrees(level, sides) for place, level in crossings})
    return pieces, labels


@functools.lru_cache(maxsize=16)
def _names(shapes: tuple, extent: Extent, point: float, font: FontProperties, obstacles: tuple) -> Any:
    """`place_names`, on a map with `point` metres to a point."""

    def size_of(text: str) -> tuple[float, float]:
        lines = text.split("\n")
        width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
        return (width + 1.5) * point, 1.2 * _SMALL * len(lines) * point

    return place_names(shapes, extent, size_of, obstacles)


def _shows_coast(crs: str, extent: Extent) -> bool:
    found = land_and_coast(crs, extent)
    points = np.asarray(found[1].vertices) if found else np.zeros((0, 2))
    return bool(((points > extent[::2]) & (points < extent[1::2])).all(axis=1).sum() > 3)


def wider_view(crs: str, extent: Extent) -> Extent | None:
    """For a map that shows no coast, a square round it that does."""
    west, east, south, north = extent
    x, y = (west + east) / 2, (south + north) / 2
    if _shows_coast(crs, extent):
        return None
    for half in (span / 2 for span in _LOCATOR_SPANS if span > 2 * max(east - west, north - south)):
        if _shows_coast(crs, (x - half, x + half, y - half, y + half)):
            half *= _BEYOND_COAST
            return x - half, x + half, y - half, y + half
    return None


def with_room(crs: str, extent: Extent) -> Extent:
    """An extent that is longer to the east, if it needs a locator there."""
    west, east, south, north = extent
    return (west, west + (east - west) / (1 - _LOCATOR), south, north) if wider_view(crs, extent) else extent


def locate(axes: Any, crs: str, view: Extent, extent: Extent) -> None:
    """Draw a wider view, with a box round the map."""
    west, east, south, north = extent
    Basemap(axes, crs, view, 1, ()).land()
    axes.add_artist(
        Rectangle((west, south), east - west, north - south, fill=False, ec=INK, lw=0.8, zorder=3)
    )


class Basemap:
    """One map on some axes, `width` inches wide. Without a CRS it has plain axes in km.

    Draw on `axes` in the metres of `crs`. If they are cartopy's in another projection, pass `**on` too.
    """

    def __init__(
        self,
        axes: Any,
        crs: str | None,
        extent: Extent,
        width: float,
        labels: Sequence[str] = ("left", "bottom"),
        *,
        on: Mapping[str, Any] | None = None,
    ) -> None:
        self.axes = axes
        self.crs = crs
        self.extent = extent
        self.width = width
        self.on = dict(on or {})
        self.point = (extent[1] - extent[0]) / width / 72  # in m
        self._taken: list[shapely.Geometry] = []
        if on:
            return
        axes.set(xlim=extent[:2], ylim=extent[2:], aspect="equal", autoscale_on=False)
        axes.spines[:].set(visible=True, linewidth=0.7)
        axes.tick_params(labelsize=_SMALL, length=2, width=0.5)
        if crs:
            pieces, ticks = _graticule(crs, extent, int(np.clip(width / 0.6, 1, 5)))
            lines = LineCollection(pieces, colors="#8a939e", linewidths=0.3, alpha=0.6)
            axes.add_collection(lines, autolim=False)
            for axis, side, texts in zip((axes.yaxis, axes.xaxis), ("left", "bottom"), ticks, strict=True):
                axis.set_visible(side in labels)
                if side in labels:
                    axis.set_ticks(list(texts), list(texts.values()))
        else:
            axes.set(xlabel="x (km)" * ("bottom" in labels), ylabel="y (km)" * ("left" in labels))
            axes.tick_params(labelleft="left" in labels, labelbottom="bottom" in labels)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:g}"))

    def project(self, outlines: Iterable[Outline]) -> dict[str, shapely.Geometry]:
        """Outlines in the map's metres, by their names."""
        proj = proj_of(self.crs)
        return {
            outline.name: shapely.transform(
                shapely.segmentize(outline.geometry, 0.1), lambda points: np.column_stack(proj(*points.T))
            )
            for outline in outlines
        }

    def _trace(self, path: Path, **look: Any) -> None:
        self.axes.add_artist(PathPatch(path, in_layout=False, **{"fill": False} | look, **self.on))

    def land(self, *, veil: bool = False) -> bool:
        """Draw the land, and say whether there is any. As a `veil`, it lets a field beneath be seen."""
        found = land_and_coast(self.crs, self.extent) if self.crs else None
        if found:
            self._trace(found[0], fill=True, fc=LAND, lw=0, alpha=0.6 if veil else 1, zorder=2 * veil)
            self._trace(found[1], ec=COAST, lw=0.5, zorder=2)
        return bool(found)

    def land_from_mask(self, x: np.ndarray, y: np.ndarray, mask: np.ndarray) -> None:
        """Veil the model's own land, and draw its coast."""
        x, y = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (x, y))
        mask = np.pad(mask, 1, "edge")  # so that land reaches the frame
        if mask.any():
            self.axes.contourf(x, y, mask, levels=[0.5, 1.5], colors=[LAND], alpha=0.6, zorder=2)
        if mask.any() and not mask.all():
            self.axes.contour(x, y, mask, levels=[0.5], colors=[COAST], linewidths=0.6, zorder=2)

    def locator(self) -> None:
        """If no coast is in view, add a small map that reaches one. `with_room` has kept its corner free."""
        if self.crs and (view := wider_view(self.crs, self.extent)):
            west, east, south, north = self.extent
            side = min(_LOCATOR * (east - west), north - south)
            place = east - side, north - side, side, side
            self.keep_clear(*place)
            axes = self.axes.inset_axes(place, transform=self.axes.transData, zorder=4.5)
            locate(axes, self.crs, view, self.extent)

    def outlines(self, shapes: Iterable[shapely.Geometry], colour: str = INK) -> None:
        rings = shapely.get_rings(shapely.get_parts(list(shapes)))
        if len(rings):
            paths = (Path(shapely.get_coordinates(ring), closed=True) for ring in rings)
            self._trace(Path.make_compound_path(*paths), ec=colour, lw=0.7, zorder=4)

    def keep_clear(self, x: float, y: float, width: float, height: float) -> None:
        """Let no name be written over a rectangle."""
        self._taken.append(shapely.box(x, y, x + width, y + height))

    def names(self, shapes: Mapping[str, shapely.Geometry]) -> None:
        """Name each shape: inside it, or else with a line that leads there. Call it last."""
        texts = tuple((short(name, 24), shape) for name, shape in shapes.items())
        font = FontProperties(size=_SMALL)
        names, unnamed = _names(texts, self.extent, self.point, font, tuple(self._taken))
        look = {"size": _SMALL, "zorder": 7, "in_layout": False, "path_effects": HALO, "clip_on": True}
        for name in names:
            self.axes.text(
                name.x, name.y, name.text, ha="center", va="center", rotation=name.angle, **look, **self.on
            )
            if name.leader is not None:
                ends = {"marker": "o", "markersize": 1.8, "markevery": [1], "markeredgewidth": 0}
                self.axes.plot(*name.leader.T, color=INK, linewidth=0.5, zorder=6, **ends, **self.on)
        if unnamed:
            note = f"No room for {counted(unnamed, 'name')}"
            self.axes.text(0.01, 0.99, note, va="top", color=SOFT, transform=self.axes.transAxes, **look)

    def turbines(self, x: np.ndarray, y: np.ndarray, colour: str = INK, scale: float = 1.0) -> None:
        """Mark turbines with dots that shrink as they grow in number."""
        size = float(np.clip(300 / max(len(x), 1), 0.25, 1.5)) * scale
        self.axes.plot(x, y, "o", markersize=size**0.5, color=colour, markeredgewidth=0, zorder=5, **self.on)

    def north(self) -> float:
        """How far north lies clockwise from the y axis at the map's centre, in radians."""
        if not self.crs:
            return 0.0
        x, y = np.mean(self.extent[:2]), np.mean(self.extent[2:])
        lon, lat = proj_of(self.crs)(x, y, inverse=True)
        south_x, south_y = proj_of(self.crs)(lon, lat - 1e-3)
        return float(np.arctan2(x - south_x, y - south_y))

    def scale_bar(self) -> None:
        """Add a bar of round length, true on the ground at the map's centre."""
        west, east, south, north = self.extent
        on_ground = 1.0
        if self.crs:
            x, y = (west + east) / 2, (south + north) / 2
            start, end = (proj_of(self.crs)(each, y, inverse=True) for each in (x, x + 100))
            on_ground = WGS84.inv(*start, *end)[2] / 100
        wanted = (east - west) * on_ground / 4
        decade = 10 ** np.floor(np.log10(wanted))
        length = max(step * decade for step in (1, 2, 5) if step * decade <= wanted)
        left, low, right = west + 6 * self.point, south + 4 * self.point, length / on_ground
        bar = {"color": INK, "linewidth": 1.8, "solid_capstyle": "butt", "zorder": 8}
        self.axes.plot([left, left + right], [low, low], **bar, **self.on)
        look = {"ha": "center", "size": _SMALL, "zorder": 8, "path_effects": HALO, "clip_on": True}
        self.axes.text(left + right / 2, low + 3 * self.point, f"{length / 1000:g} km", **look, **self.on)
        self.keep_clear(west, south, max(right, 30 * self.point) + 8 * self.point, 15 * self.point)
