"""Drawing one figure of a finished study as the user asks: for the screen, on given axes, or into a file."""

import dataclasses
import shutil
from pathlib import Path
from typing import Any

from wrfpost.core.errors import WrfpostError, listing, suggest, warn
from wrfpost.core.output import atomic_file, file_name
from wrfpost.core.wording import in_words
from wrfpost.plots.drawing import FORMATS, LEAST_DPI, MOST_DPI, Drawing
from wrfpost.study.catalogue import catalogue
from wrfpost.study.figures import maps
from wrfpost.study.figures.choice import Choice
from wrfpost.study.saved import Saved

_MOVING = "field_maps.animation"


def figure_names(saved: Saved) -> list[str]:
    entries = [(name, entry) for name, entry in catalogue(saved).items() if not entry.moves]
    return [name for name, entry in entries if name.startswith("emulator_") or entry.sketch(saved, Choice())]


def _drawing(saved: Saved, name: str, choice: Choice) -> Drawing:
    entries = catalogue(saved)
    where = f"{saved.folder}: "
    # A run may be named as the study names it.
    name = {f"deficit_{run}": f"deficit_{file_name(run)}" for run in saved.runs}.get(name, name)
    if name not in entries:
        if name.startswith("validation_"):
            raise WrfpostError(
                f"{where}'{name}' is drawn from the observations, which the results do not hold. To change "
                "its font or format, set `figures:` in the study file and run it again."
            )
        raise WrfpostError(f"{where}the study has no figure '{name}'. {suggest(name, figure_names(saved))}")
    takes = entries[name].takes.split()
    given = [part.name for part in dataclasses.fields(choice)[:-1] if getattr(choice, part.name) is not None]
    if unheeded := [part for part in given if part not in takes]:
        raise WrfpostError(
            f"The figure '{name}' takes no {listing(unheeded)}. "
            + (f"It takes {in_words(takes)}." if takes else "Leave that out.")
        )
    known = {"run": saved.runs, "case": saved.labels("case"), "site": saved.sites}
    for part in known.keys() & given:
        if (label := getattr(choice, part)) not in known[part]:
            kind = "run with turbines" if part == "run" else part
            raise WrfpostError(f"{where}the study has no {kind} '{label}'. {suggest(label, known[part])}")
    if sketch := entries[name].sketch(saved, choice):
        return sketch.drawing
    chosen = "".join(f", with the {part} {getattr(choice, part)}" for part in given if part in known)
    raise WrfpostError(f"{where}the results hold no values for '{name}'{chosen}. Choose another figure.")


def _font(saved: Saved) -> str | None:
    from wrfpost.plots.style import check_font

    try:
        if saved.look.font:
            check_font(saved.look.font)
    except WrfpostError as error:
        warn(f"{error} The usual font stands in for the study's.")
        return None
    return saved.look.font


def _with_one_panel(drawing: Drawing, panel: int | None) -> Drawing:
    from wrfpost.plots.sheet import panel_place

    scene, panels, scale = drawing.arguments
    return dataclasses.replace(drawing, arguments=(scene, [panels[panel_place(panel, len(panels))]], scale))


def show(saved: Saved, name: str, choice: Choice, ax: Any, panel: int | None) -> Any:
    from wrfpost.plots.field_maps import show_map
    from wrfpost.plots.sheet import show_chart

    if ax is not None and not hasattr(ax, "get_xlim"):
        raise WrfpostError("ax must be one of matplotlib's axes. Of several, pass one, as in ax=axes[0].")
    drawing = _drawing(saved, name, dataclasses.replace(choice, single=ax is not None and panel is None))
    if drawing.function == _MOVING:
        raise WrfpostError(f"'{name}' moves, so it can only be saved as a GIF. Name a file.")
    if drawing.function != maps.MAP:
        return show_chart(drawing, _font(saved), ax, panel)
    if panel is not None:
        drawing = _with_one_panel(drawing, panel)
    return show_map(*drawing.arguments, ax=ax, font=_font(saved), **drawing.options)


def save(saved: Saved, name: str, choice: Choice, out: Path, dpi: float | None, overwrite: bool) -> None:
    from wrfpost.plots.sheet import drawn
    from wrfpost.plots.style import style, write_figure

    if dpi is not None and not LEAST_DPI <= dpi <= MOST_DPI:
        raise WrfpostError(f"dpi is {dpi:g}. Give {LEAST_DPI} to {MOST_DPI}.")
    drawing = _drawing(saved, name, choice)
    endings = ["gif"] if drawing.function == _MOVING else FORMATS
    if (ending := out.suffix.lower()[1:]) not in endings:
        raise WrfpostError(
            f"{out}: '{name}' cannot be saved with that ending. Use one of: {listing(endings, 9)}."
        )
    with atomic_file(out, overwrite=overwrite) as temporary, style(_font(saved)):
        # matplotlib and Pillow go by a file's ending.
        named = temporary.with_suffix(f".{ending}")
        try:
            if ending == "gif":
                drawing()(named)
            else:
                write_figure(drawn(drawing), [named], dpi or saved.look.dpi)
            shutil.move(named, temporary)
        finally:
            named.unlink(missing_ok=True)
