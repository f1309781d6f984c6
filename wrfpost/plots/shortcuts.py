"""Work that matplotlib repeats for each figure, done once. Only for a process that is wrfpost's own.

These reach into matplotlib, so they are taken only with the release that they were tested with.
"""

import contextlib
import functools
import io
import string
from types import SimpleNamespace
from typing import Any

import matplotlib as mpl
from fontTools.ttLib import TTFont
from matplotlib import font_manager, ft2font
from matplotlib.backends import _backend_pdf_ps, backend_pdf
from matplotlib.text import Text

_TESTED = (3, 11)
_USUAL = string.ascii_letters + string.digits + string.punctuation + " °²³·…−–≥≤θﬀﬁﬂ"


def take_shortcuts() -> None:
    if mpl.__version_info__[:2] == _TESTED:
        _cut_fonts_once()
        _measure_texts_once()
        _set_letters_once()


def _measure_texts_once() -> None:
    """Remember the box of each text. A figure asks for that of a tick's label about ten times."""
    text_class: Any = Text
    measure = text_class._get_layout
    known: dict[tuple[Any, ...], Any] = {}

    def layout(text: Any, renderer: Any) -> Any:
        key = (
            type(renderer.get_text_width_height_descent.__self__),
            text.get_figure(root=True).dpi,
            text._get_wrapped_text(),
            *vars(text.get_fontproperties()).values(),
            text.get_parse_math(),
            text.get_rotation(),
            text.get_rotation_mode(),
            text.get_horizontalalignment(),
            text.get_verticalalignment(),
            text._multialignment,
            text._linespacing,
        )
        if (found := known.get(key)) is None:
            found = known[key] = measure(text, renderer)
        return found

    text_class._get_layout = layout


def _set_letters_once() -> None:
    """Remember which glyphs a line of text has in a PDF, and where."""
    backend: Any = backend_pdf
    set_letters = backend._text_helpers.layout
    known: dict[tuple[Any, ...], list[Any]] = {}

    def layout(line: str, font: Any, **options: Any) -> list[Any]:
        # A font does not tell its size, but the width of its space does.
        size = font.load_char(ord(" "), ft2font.LoadFlags.NO_HINTING).linearHoriAdvance
        key = line, font, size, *options.values()
        if (found := known.get(key)) is None:
            found = known[key] = list(set_letters(line, font, **options))
        return found

    backend._text_helpers = SimpleNamespace(layout=layout)


def _cut_fonts_once() -> None:
    """Have PDF files share one cut of each font. A figure with unusual letters still gets its own."""
    backend: Any = _backend_pdf_ps
    cut_anew = backend.get_glyphs_subset

    @functools.cache
    def usual_cut(file: Any) -> tuple[bytes, dict[int, int]]:
        font = font_manager.get_font(file)
        with cut_anew(file, {font.get_char_index(ord(letter)) for letter in _USUAL}) as subset:
            return backend.font_as_file(subset.font).getvalue(), subset.glyph_index_map

    def cut(file: Any, glyphs: Any) -> Any:
        data, places = usual_cut(file)
        if not places.keys() >= set(glyphs):
            return cut_anew(file, glyphs)
        return contextlib.nullcontext(
            backend.SubsetResults(TTFont(io.BytesIO(data), recalcTimestamp=False), places)
        )

    backend.get_glyphs_subset = cut
