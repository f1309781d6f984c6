"""Where a drawing goes: on a figure of its own, or with one of its panels on axes that the user lends."""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from wrfpost.core.errors import WrfpostError, counted
from wrfpost.plots.drawing import Drawing
from wrfpost.plots.style import SOFT, settle, short, style

_HEADING = 0.2  # inches


@dataclass
class _Loan:
    ax: Any
    panel: int | None
    is_used: bool = False
    siblings: list[Any] = field(default_factory=list)


_loan: ContextVar[_Loan | None] = ContextVar("loan", default=None)


def panel_place(panel: int | None, count: int) -> int:
    if not 0 <= (panel or 0) < count:
        raise WrfpostError(f"panel is {panel}, but the figure has {counted(count, 'panel')}, counted from 0.")
    return panel or 0


def lent(panels: Iterable[Any]) -> list[Any]:
    """A figure's panels, with the user's axes in place of one of them if any were lent."""
    panels = list(panels)
    if (loan := _loan.get()) is None:
        return panels
    fitting = [place for place, axes in enumerate(panels) if axes.name == loan.ax.name]
    place = panel_place(next(iter(fitting), 0) if loan.panel is None else loan.panel, len(panels))
    if place not in fitting:
        kind = 'projection="polar"' if panels[place].name == "polar" else "no projection"
        raise WrfpostError(f"That panel needs axes with {kind}.")
    loan.is_used = True
    loan.ax.set_axisbelow(True)
    loan.siblings = list(panels)
    panels[place] = loan.ax
    return panels


def colour_bar(figure: Any, image: Any, panels: Sequence[Any], **options: Any) -> None:
    """A colour bar beside some panels, or beside the user's axes if they are among them."""
    if (loan := _loan.get()) is None:
        figure.colorbar(image, ax=list(panels), **options).minorticks_off()
    elif loan.ax in panels:
        kept = {key: options[key] for key in ("label", "format", "ticks") if key in options}
        loan.ax.figure.colorbar(image, ax=loan.ax, **kept).minorticks_off()


def _hand_over(figure: Figure, loan: _Loan) -> None:
    """Give the user's axes the labels and the key that the whole figure had."""
    ax = loan.ax
    if ax.name != "polar":
        shared = [axes.get_ylabel() for axes in loan.siblings]
        below = [axes.get_xlabel() for axes in loan.siblings]
        ax.set_xlabel(ax.get_xlabel() or figure.get_supxlabel() or next(filter(None, below), ""))
        ax.set_ylabel(ax.get_ylabel() or figure.get_supylabel() or next(filter(None, shared), ""))
    for legend in figure.legends:
        labels = [text.get_text() for text in legend.get_texts()]
        beside = {"loc": "center left", "bbox_to_anchor": (1.1, 0.5)} if ax.name == "polar" else {}
        ax.legend(
            legend.legend_handles,
            labels,
            title=legend.get_title().get_text(),
            fontsize="small",
            frameon=True,
            **beside,
        )


def _head(figure: Figure, heading: str) -> None:
    """Add a strip at the top, with a line of text."""
    height = figure.get_figheight() + _HEADING
    figure.set_figheight(height)
    below = (0, 0, 1, 1 - _HEADING / height)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=below)
    settle(figure)
    # Only now, since the layout makes no room for a key that has an anchor.
    for legend in figure.legends:
        legend.set_bbox_to_anchor(below, figure.transFigure)
    figure.text(0.008, 1 - 0.05 / height, short(heading, 110), va="top", color=SOFT, in_layout=False)


def drawn(drawing: Drawing) -> Figure:
    figure = drawing()
    if drawing.heading:
        _head(figure, drawing.heading)
    return figure


def in_pyplot(figure: Figure) -> Figure:
    """Have pyplot manage a figure, so that a notebook and `show` display it."""
    from matplotlib import pyplot

    class Adopted(Figure):
        def __new__(cls, *_: Any, **__: Any) -> Any:
            return figure

    return pyplot.figure(FigureClass=Adopted)


def show_chart(drawing: Drawing, font: str | None, ax: Any = None, panel: int | None = None) -> Any:
    """Draw a chart for the user, who gets its axes: one, or a list of several."""
    if ax is None and panel is None:
        with style(font):
            figure = in_pyplot(drawn(drawing))
            figure.draw_without_rendering()
        panels = [axes for axes in figure.axes if axes.get_visible() and axes.get_label() != "<colorbar>"]
        return panels[0] if len(panels) == 1 else panels
    if ax is None:
        raise WrfpostError("panel picks the part of a chart to draw on your own axes. Pass ax too.")
    loan = _Loan(ax, panel)
    token = _loan.set(loan)
    try:
        with style(own_fonts=False):
            figure = drawing()
            if not loan.is_used:
                raise WrfpostError("This figure cannot be drawn on other axes. Leave out ax.")
            _hand_over(figure, loan)
    finally:
        _loan.reset(token)
    return ax
