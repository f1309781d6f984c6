"""Maps of fields on a model's grid, one panel or many.

Their parts are laid out by hand, in inches, which takes a fraction of the time of a layout engine.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow, Patch, Polygon
from matplotlib.path import Path as Shape

from wrfpost.core.errors import WrfpostError
from wrfpost.plots.basemap import COAST, LAND, Basemap, Extent, cartopy_frame, locate, proj_of, wider_view
from wrfpost.plots.colours import CONTOUR, NO_VALUE, bar_ticks, colouring
from wrfpost.plots.panels import Panel, Scale, Scene
from wrfpost.plots.sheet import in_pyplot
from wrfpost.plots.style import INK, SOFT, WIDTH, short, style, styled

_WIDE = 0.42  # a map's height over its width, under which panels are stacked
_LOCATOR = "<locator>"
_NAMED = 1.9  # inches: the narrowest panel that has room for names
_COUNTED: dict[str, Any] = {"color": "#66707c", "linewidth": 0.5, "linestyle": (0, (4, 3))}
_HATCH: dict[str, Any] = {"edgecolor": "#3d4652", "linewidth": 0}
_ARROW = Shape([(-1, 0), (1, 0), (0.4, 0.3), (1, 0), (0.4, -0.3)], [1, 2, 2, 1, 2])
# Margins and gaps, in inches.
_LEFT, _RIGHT, _GAP, _TITLE, _TICKS, _BAR, _KEY_ROW = 0.58, 0.14, 0.1, 0.2, 0.22, 0.52, 0.17


def _in_metres(scene: Scene, extent: Any) -> Extent:
    """The user's west, east, south and north, which are in degrees or, without a projection, in km."""
    try:
        west, east, south, north = map(float, extent)
    except (TypeError, ValueError):
        west = east = south = north = math.nan
    if scene.crs and east < west and 0 < east + 360 - west < 180:
        east += 360
    if not (west < east and south < north and (not scene.crs or max(-south, north) <= 90)):
        raise WrfpostError(
            f"extent is {extent}. Give west, east, south and north, in {'degrees' if scene.crs else 'km'}."
        )
    x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
    x, y = proj_of(scene.crs)(x, y) if scene.crs else (1000 * x, 1000 * y)
    view = x.min(), x.max(), y.min(), y.max()
    whole = scene.extent()
    meets = view[0] < whole[1] and view[1] > whole[0] and view[2] < whole[3] and view[3] > whole[2]
    if not (meets and np.isfinite(view).all()):
        x, y = np.meshgrid(whole[:2], whole[2:])
        x, y = proj_of(scene.crs)(x, y, inverse=True) if scene.crs else (x / 1000, y / 1000)
        raise WrfpostError(
            f"extent is {extent}, which does not fit the map. Give west, east, south and north, near "
            f"{x.min():.2f}, {x.max():.2f}, {y.min():.2f}, {y.max():.2f}."
        )
    return view


def _round_farms(scene: Scene) -> Extent:
    """A view that fits the turbines."""
    x, y = scene.turbines.T
    west, east, south, north = scene.extent()
    span = max(np.ptp(x), np.ptp(y), 6 * scene.spacing[0])
    half_x, half_y = (max(np.ptp(along), 0.6 * span) / 2 + 0.2 * span for along in (x, y))
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return (
        max(middle_x - half_x, west),
        min(middle_x + half_x, east),
        max(middle_y - half_y, south),
        min(middle_y + half_y, north),
    )


def _view(scene: Scene, panel: Panel, extent: Any) -> Extent:
    if extent is not None:
        return _in_metres(scene, extent)
    return _round_farms(scene) if panel.values.ndim == 1 else scene.extent()


def _crosses(panel: Panel, scale: Scale) -> bool:
    values = np.nan_to_num(panel.values)
    return scale.contour is not None and bool(values.min() < scale.contour < values.max())


def _field(basemap: Basemap, scene: Scene, panel: Panel, scale: Scale, colours: dict[str, Any]) -> Any:
    axes, on = basemap.axes, basemap.on
    if panel.values.ndim == 1:
        size = np.clip(0.75 * scene.spacing[0] / basemap.point, 1, 8) ** 2
        return axes.scatter(
            *scene.turbines.T,
            size,
            panel.values,
            linewidths=size**0.5 / 20,
            edgecolors=SOFT,
            zorder=5,
            **colours,
            **on,
        )
    grid = scene.x, scene.y
    image = axes.pcolormesh(
        *grid, panel.values, shading="nearest", rasterized=True, zorder=1, **colours, **on
    )
    if _crosses(panel, scale):
        line = {"colors": [CONTOUR], "linewidths": 1, "linestyles": "solid", "zorder": 3}
        axes.contour(*grid, np.nan_to_num(panel.values), [scale.contour], **line, **on)
    if panel.marked is not None and panel.marked.any():
        hatched = axes.contourf(*grid, panel.marked, [0.5, 1.5], colors="none", hatches=["/////"], **on)
        hatched.set(zorder=3, **_HATCH)
    if scene.edge_cells:
        west, east, south, north = scene.extent(scene.edge_cells)
        corners = [(west, south), (east, south), (east, north), (west, north)]
        axes.add_artist(Polygon(corners, fill=False, zorder=3, **_COUNTED, **on))
    return image


def _wind_arrow(basemap: Basemap, wind_from: float) -> None:
    _, east, south, north = basemap.extent
    angle = np.radians(wind_from) + basemap.north()
    point = basemap.point
    half = min(max(3.2 * basemap.width, 7) * point, 0.2 * (north - south))
    centre = np.array([east - 1.4 * half, south + 1.4 * half])
    upwind = half * np.array([np.sin(angle), np.cos(angle)])
    head = {"head_width": 4 * point, "head_length": 5 * point, "length_includes_head": True}
    look = {"width": point, "color": INK, "linewidth": 0, "zorder": 8, **head, **basemap.on}
    basemap.axes.add_artist(FancyArrow(*(centre + upwind), *(-2 * upwind), **look))
    basemap.keep_clear(centre[0] - half, centre[1] - half, 2 * half, 2 * half)


def _furnish(basemap: Basemap, scene: Scene, panel: Panel, *, is_first: bool) -> None:
    """Draw land, farms and the wind over a panel."""
    scene = panel.scene or scene
    if scene.land is not None:
        basemap.land_from_mask(scene.x, scene.y, scene.land)
    basemap.land(veil=True)
    basemap.outlines(scene.farms[name] for name in scene.outlined)
    if panel.values.ndim == 2 and len(scene.turbines):
        zoom = np.ptp(scene.extent()[:2]) / np.ptp(basemap.extent[:2])
        basemap.turbines(scene.turbines[:, 0], scene.turbines[:, 1], scale=min(basemap.width * zoom / 5, 6))
    if panel.wind_from is not None:
        _wind_arrow(basemap, panel.wind_from)
    if is_first:
        basemap.scale_bar()
    if basemap.width > (_NAMED if is_first else 1.4 * _NAMED):
        basemap.names(scene.farms)


def _key(scene: Scene, panels: Sequence[Panel], scale: Scale, marks: str) -> list[Any]:
    """An entry for each kind of mark that is drawn."""
    is_field = panels[0].values.ndim == 2
    has_line = any(_crosses(panel, panel.scale or scale) for panel in panels)
    has_marks = any(panel.marked is not None and panel.marked.any() for panel in panels)
    has_wind = any(panel.wind_from is not None for panel in panels)
    has_gaps = any(np.isnan(panel.values).any() for panel in panels)
    has_mask = scene.land is not None and scene.land.any()
    dot: dict[str, Any] = {"color": INK, "linestyle": ""}
    entries = (
        (has_line, scale.contour_label, Line2D([], [], color=CONTOUR, linewidth=1)),
        (has_marks, marks, Patch(facecolor="none", hatch="/////", **_HATCH)),
        (is_field and len(scene.turbines), "turbine", Line2D([], [], marker="o", markersize=1.2, **dot)),
        (scene.outlined, "farm", Patch(facecolor="none", edgecolor=INK, linewidth=0.7)),
        (is_field and scene.edge_cells, "area counted", Line2D([], [], **_COUNTED)),
        (has_wind, "wind", Line2D([], [], marker=_ARROW, markersize=10, fillstyle="none", **dot)),
        (has_mask, "land", Patch(facecolor=LAND, edgecolor=COAST, linewidth=0.5)),
        (has_gaps, "no value", Patch(facecolor=NO_VALUE)),
    )
    for _, label, handle in entries:
        handle.set_label(label)
    return [handle for is_drawn, label, handle in entries if is_drawn and label]


def _columns(count: int, aspect: float) -> int:
    """Panels to a row, for maps whose height over their width is `aspect`."""
    if aspect < _WIDE:
        return 1 if count <= 6 else 2
    if aspect > 2:
        return min(count, 6)
    return {1: 1, 2: 2, 4: 2}.get(count, 3 if count <= 6 or aspect < 1 else 4)


@dataclass(frozen=True)
class _Page:
    """Where the panels go. From the top come the `head`, the rows, their `labels` and the `foot`."""

    count: int
    aspect: float
    width: float
    head: float
    labels: float
    foot: float

    @property
    def columns(self) -> int:
        return _columns(self.count, self.aspect)

    @property
    def rows(self) -> int:
        return math.ceil(self.count / self.columns)

    @property
    def panel_size(self) -> tuple[float, float]:
        widest = (self.width - _LEFT - _RIGHT + _GAP) / self.columns - _GAP
        height = min(widest * self.aspect, 0.72 * self.width, 8.4 / self.rows)
        return height / self.aspect, height

    @property
    def height(self) -> float:
        return self.head + self.rows * (self.panel_size[1] + _TITLE + 0.04) + self.labels + self.foot

    def panel(self, number: int) -> tuple[float, float, float, float]:
        width, height = self.panel_size
        row, column = divmod(number, self.columns)
        spare = self.width - _LEFT - _RIGHT + _GAP - self.columns * (width + _GAP)
        top = self.height - self.head - (row + 1) * (_TITLE + 0.04) - row * height
        return _LEFT + spare / 2 + column * (width + _GAP), top - height, width, height

    def share(
        self, left: float, low: float, width: float, height: float
    ) -> tuple[float, float, float, float]:
        return left / self.width, low / self.height, width / self.width, height / self.height


def _colour_bar(figure: Figure, page: _Page, image: Any, scale: Scale, span: tuple[float, float]) -> None:
    """A bar under the panels, between two distances from the left edge."""
    width = min(0.92 * (span[1] - span[0]), 4.4)
    axes = figure.add_axes(
        page.share((sum(span) - width) / 2, page.foot - 0.15, width, 0.11), label="<colorbar>"
    )
    ticks = bar_ticks(scale, image.norm, int(width / 0.3))
    bar = figure.colorbar(image, axes, orientation="horizontal", format="{x:g}", ticks=ticks)
    bar.minorticks_off()
    bar.set_label(short(scale.label, 80), labelpad=2)
    axes.tick_params(labelsize=7, length=2, width=0.5, pad=2)
    axes.spines["outline"].set_linewidth(0.5)


@styled
def map_figure(
    scene: Scene,
    panels: Sequence[Panel],
    scale: Scale,
    *,
    title: str = "",
    marks: str = "",
    extent: Any = None,
    width: float = WIDTH,
    with_cartopy: bool = False,
) -> Figure:
    """Panels on one colour scale, with a key. `marks` says what hatching stands for."""
    view = _view(scene, panels[0], extent)
    key = _key(scene, panels, scale, marks)
    key_columns = len(key) if sum(0.38 + 0.055 * len(each.get_label()) for each in key) < width - 0.5 else 3
    foot = _BAR + (_KEY_ROW * math.ceil(len(key) / key_columns) + 0.04 if key else 0)
    aspect = (view[3] - view[2]) / (view[1] - view[0])
    head = 0.22 if title and (len(panels) > 1 or panels[0].title) else 0.02
    page = _Page(len(panels), aspect, width, head, _TICKS if scene.crs else 2 * _TICKS, foot)
    figure = Figure(figsize=(width, page.height))
    figure.set_layout_engine("none")
    left = page.panel(0)[0]
    if title:
        low = page.height - (0.17 if head > 0.1 else 0.2)
        figure.text(left / width, low / page.height, short(title, int(13 * (width - left))), color=SOFT)
    wider = wider_view(scene.crs, view) if scene.crs else None
    start = foot + 0.1 if wider else _LEFT
    scales = [panel.scale or scale for panel in panels]
    frame = cartopy_frame(scene.crs, view) if with_cartopy and scene.crs else None
    for own in dict.fromkeys(scales):
        members = [number for number, each in enumerate(scales) if each is own]
        colours = colouring(own, [panels[number].values for number in members])
        for number in members:
            sides = {"left": number % page.columns == 0, "bottom": number + page.columns >= len(panels)}
            axes = figure.add_axes(page.share(*page.panel(number)), projection=frame)
            basemap = Basemap(axes, scene.crs, view, page.panel_size[0], [s for s in sides if sides[s]])
            letter = f"({chr(97 + number)}) " if len(panels) > 1 else ""
            words = short(panels[number].title, max(int(13 * basemap.width) - len(letter), 8))
            axes.set_title(letter + words, loc="left", y=1, pad=4)
            image = _field(basemap, scene, panels[number], own, colours)
            _furnish(basemap, scene, panels[number], is_first=number == 0)
        room = width - start - _RIGHT
        span = start + room * members[0] / len(panels), start + room * (members[-1] + 1) / len(panels)
        _colour_bar(figure, page, image, own, span)
    if scene.crs and wider:
        corner = figure.add_axes(page.share(0.05, 0.05, foot - 0.1, foot - 0.1), label=_LOCATOR)
        locate(corner, scene.crs, wider, view)
    if key:
        middle = (start + width - _RIGHT) / 2 / width
        spacing = {"handlelength": 1.5, "handletextpad": 0.5, "columnspacing": 1.3, "borderaxespad": 0.1}
        figure.legend(
            handles=key,
            loc="lower center",
            bbox_to_anchor=(middle, 0),
            ncols=key_columns,
            fontsize=7,
            **spacing,
        )
    return figure


def _on_axes(ax: Any, scene: Scene, panel: Panel, scale: Scale, title: str, marks: str, extent: Any) -> None:
    view = _view(scene, panel, extent)
    on = None
    if hasattr(ax, "projection"):
        import cartopy.crs as ccrs

        if not scene.crs:
            raise WrfpostError("This grid has no place on Earth. Pass axes that have no projection.")
        on = {"transform": cartopy_frame(scene.crs, scene.extent())}
        if extent is not None:
            west, east, south, north = extent
            ax.set_extent((west, east + 360 * (east < west), south, north), ccrs.PlateCarree())
        elif ax.get_autoscale_on():
            x, y = np.meshgrid(np.linspace(*view[:2], 21), np.linspace(*view[2:], 21))
            x, y, _ = ax.projection.transform_points(on["transform"], x.ravel(), y.ravel()).T
            ax.set(xlim=(np.nanmin(x), np.nanmax(x)), ylim=(np.nanmin(y), np.nanmax(y)))
        # Names, the arrow and the scale bar go where the user's view and the grid meet.
        (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
        corners = np.array([west, west, east, east]), np.array([south, north, south, north])
        x, y = np.sort(on["transform"].transform_points(ax.projection, *corners)[:, :2].T)
        inner = max(x[1], view[0]), min(x[2], view[1]), max(y[1], view[2]), min(y[2], view[3])
        view = inner if np.isfinite(inner).all() and inner[0] < inner[1] and inner[2] < inner[3] else view
    elif ax.name != "rectilinear":
        raise WrfpostError("A map needs plain axes, or cartopy's.")
    box = ax.get_position(original=True).size * ax.figure.bbox.size / ax.figure.dpi
    width = min(0.85 * box[0], box[1] * (view[1] - view[0]) / (view[3] - view[2]))
    basemap = Basemap(ax, scene.crs, view, width, on=on)
    own = panel.scale or scale
    image = _field(basemap, scene, panel, own, colouring(own, [panel.values]))
    _furnish(basemap, scene, panel, is_first=True)
    ax.set_title(short(": ".join(filter(None, [title, panel.title])), 70), loc="left", y=1, fontsize="medium")
    bar = ax.inset_axes((1.03, 0, 0.04, 1), label="<colorbar>")
    ax.figure.colorbar(image, bar, label=own.label, format="{x:g}", ticks=bar_ticks(own, image.norm))
    if key := _key(scene, [panel], scale, marks):
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 2.2 if scene.crs else 5}
        ax.legend(handles=key, ncols=max(int(width / 1.05), 1), fontsize=7, columnspacing=1, **below)


def show_map(
    scene: Scene,
    panels: Sequence[Panel],
    scale: Scale,
    *,
    ax: Any = None,
    font: str | None = None,
    title: str = "",
    marks: str = "",
    extent: Any = None,
) -> Any:
    """Draw for the user, who gets the axes: one, or a list of several. On `ax` goes the first panel."""
    with style(font, own_fonts=ax is None):
        if ax is not None:
            _on_axes(ax, scene, panels[0], scale, title, marks, extent)
            return ax
        figure = map_figure(scene, panels, scale, title=title, marks=marks, extent=extent, with_cartopy=True)
    maps = [axes for axes in in_pyplot(figure).axes if axes.get_label() not in ("<colorbar>", _LOCATOR)]
    return maps[0] if len(maps) == 1 else maps


def animation(scene: Scene, frames: Sequence[Panel], scale: Scale, **options: Any) -> Callable[[Path], None]:
    """A function that saves one panel after another as a GIF. The rest of the map is drawn once."""
    from matplotlib.animation import PillowWriter

    def save(path: Path) -> None:
        figure = map_figure(scene, frames[:1], scale, **options)
        axes = figure.axes[0]
        (image,) = (each for each in axes.collections if each.get_rasterized())
        writer = PillowWriter(fps=5)
        with writer.saving(figure, path, dpi=100):
            for frame in frames:
                image.set_array(frame.values)
                axes.set_title(frame.title, loc="left", y=1, pad=4)
                writer.grab_frame()

    return save
