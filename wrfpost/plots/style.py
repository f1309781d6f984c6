"""One look for every figure, and how figures are saved."""

import functools
import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ParamSpec

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
INK = "#1c2530"
WIDTH = 7.2  # inches: the width of a journal's page
DPI = 200

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": "#dde1e6",
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.3,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
    "text.usetex": False,
    "text.parse_math": False,  # a name with dollar signs stays text
}

Arguments = ParamSpec("Arguments")


def style() -> Any:
    """A context in which matplotlib uses the house style."""
    return mpl.rc_context(_SETTINGS)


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


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> Path:
    """Save a figure under `stem` plus each format's ending, and return the first file."""
    paths = [stem.with_name(f"{stem.name}.{ending}") for ending in formats]
    with style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        if engine := figure.get_layout_engine():
            engine.execute(figure)  # once, and so the same in every format
        with mpl.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
            for path in paths:
                figure.savefig(
                    path, dpi=DPI, metadata={"CreationDate": None} if path.suffix == ".pdf" else None
                )
    return paths[0]
