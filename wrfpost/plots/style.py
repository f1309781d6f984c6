"""One look for every figure, and how figures are saved."""

import contextlib
import functools
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
from cycler import cycler
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from wrfpost.core.errors import WrfpostError, suggest
from wrfpost.core.pictures import in_few_colours, picture_of_pdf, save_png

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
INK = "#1c2530"
SOFT = "#566170"
WIDTH = 7.2  # inches: the width of a journal's page
DPI = 200
_FONT = "DejaVu Sans"

_SETTINGS: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": "#dde1e6",
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.3,
    "text.hinting": "no_hinting",  # as in a PDF, and quicker
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
    "text.usetex": False,
    "text.parse_math": False,  # a name with dollar signs stays text
}

_NO_LAYOUT: dict[Any, Any] = {"figure.constrained_layout.use": False, "figure.autolayout": False}

Arguments = ParamSpec("Arguments")


_is_styled = ContextVar("is_styled", default=False)


@contextlib.contextmanager
def style(font: str | None = None, *, own_fonts: bool = True) -> Iterator[None]:
    """A context in which matplotlib uses the house style. Of several, the outermost holds."""
    if _is_styled.get():
        yield
        return
    fonts: dict[Any, Any] = {"font.family": [font, _FONT] if font else _FONT, "font.size": 8.5}
    # Left to find a title's height, matplotlib would measure every tick for it at each drawing.
    fonts |= {"axes.titlesize": 9, "axes.titley": 1}
    token = _is_styled.set(True)
    try:
        with mpl.rc_context(_SETTINGS | (fonts if own_fonts else {})), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            yield
    finally:
        _is_styled.reset(token)


def check_font(font: str, where: str = "") -> None:
    from matplotlib import font_manager

    known = sorted({each.name for each in font_manager.fontManager.ttflist})
    if font.lower() not in {name.lower() for name in (*known, *font_manager.font_family_aliases)}:
        raise WrfpostError(f"{where}matplotlib has no font '{font}' on this machine. {suggest(font, known)}")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Make a function draw its figure in the house style."""

    @functools.wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with style():
            return draw(*args, **kwargs)

    return in_style


def short(name: object, width: int = 28) -> str:
    """A user's name for something, cut so that it fits a label."""
    text = " ".join(str(name).split())
    tail = width // 3  # similar names often differ only at the end
    return text if len(text) <= width else f"{text[: width - 1 - tail]}…{text[len(text) - tail :]}"


def hour_label(zone: str) -> str:
    """The label of an axis of hours. A zone's long name gets a line of its own, to fit a narrow panel."""
    return f"Hour of day\n({zone})" if "/" in zone else f"Hour of day ({zone})"


def wrapped(text: str, width: int = 80) -> str:
    """A title broken into lines."""
    return textwrap.fill(text, width, max_lines=3, placeholder="…")


def _canvas(figure: Figure) -> FigureCanvasAgg:
    """The same one each time, since it remembers the sizes of texts."""
    return figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)


def _pin_labels(figure: Figure) -> None:
    """Spare each drawing the search for a place for the axes' labels, which measures every tick again."""
    renderer = _canvas(figure).get_renderer()
    for axes in (each for each in figure.axes if each.name == "rectilinear" and each.get_visible()):
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)
            elif axes.get_aspect() == "auto" and axes.get_axes_locator() is None:
                axis.get_tightbbox(renderer)
                place = axis.label.get_transform().transform(axis.label.get_position())
                axis.set_label_coords(*axes.transAxes.inverted().transform(place))


def settle(figure: Figure) -> None:
    """Lay a figure out once, so that it is the same in every format."""
    if engine := figure.get_layout_engine():
        dpi = figure.dpi
        _canvas(figure)
        figure.set_dpi(DPI)
        engine.execute(figure)
        figure.set_dpi(dpi)
    with mpl.rc_context(_NO_LAYOUT):
        figure.set_layout_engine(None)


def _hide_empty_bars(figure: Figure) -> None:
    """Viewers of PDF show a bar of no size as a thin line."""
    for bar in (patch for axes in figure.axes for patch in axes.patches if isinstance(patch, Rectangle)):
        has_edge = bar.get_linewidth() and to_rgba(bar.get_edgecolor())[3]
        if not (has_edge or abs(bar.get_width() * bar.get_height()) > 0):
            bar.set_visible(False)


def _rendered(figure: Figure, dpi: float) -> Image.Image:
    canvas = _canvas(figure)
    figure.set_dpi(dpi)
    canvas.draw()
    return Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def write_figure(figure: Figure, paths: Sequence[Path], dpi: float, preview: Path | None = None) -> None:
    """Save a figure in each file, as its ending says, and in few colours for a report.

    Where there is a PDF, pictures are made from it, which is several times as quick as drawing again.
    """
    pdf = None

    @functools.cache
    def picture(at_dpi: float) -> Image.Image:
        # The PDF holds its maps as images, which must be fine enough.
        return picture_of_pdf(pdf, at_dpi) if pdf and at_dpi <= dpi else _rendered(figure, at_dpi)

    with style(), mpl.rc_context(_NO_LAYOUT):
        _hide_empty_bars(figure)
        settle(figure)
        figure.set_dpi(DPI)
        _pin_labels(figure)
        for path in sorted(paths, key=lambda path: path.suffix.lower() != ".pdf"):
            ending = path.suffix.lower()
            if ending == ".pdf":
                figure.savefig(path, dpi=dpi, metadata={"CreationDate": None})
                pdf = path.read_bytes()
            elif ending == ".png":
                save_png(picture(dpi), path, dpi)
            else:
                figure.savefig(path, dpi=dpi)
        if preview:
            save_png(in_few_colours(picture(DPI)), preview, DPI)


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> Path:
    """Save a figure under `stem` plus each format's ending, and return the first file."""
    paths = [stem.with_name(f"{stem.name}.{ending}") for ending in formats]
    write_figure(figure, paths, DPI)
    return paths[0]
