"""Directions as points of the compass."""

import math
import re
from collections.abc import Collection

from wrfpost.readers.parsers.numbers import tidy

_POINTS = ("n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw").split()  # noqa: SIM905
_WORDS = {"north": "n", "east": "e", "south": "s", "west": "w"}
_NO_DIRECTION = ("calm", "c", "clm", "var", "vrb", "variable")


def _letters(text: str) -> str:
    text = re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], tidy(text))
    return re.sub(r"[\s_-]", "", text)


def meaning_of_o(cells: Collection[str]) -> str:
    """Whether a column's 'O' is east ('e', as in German) or west ('w', as in French); '' if it is open."""
    letters = {
        letter for text in map(_letters, cells) if re.fullmatch("[nesow]{1,3}", text) for letter in text
    }
    lacking = {"e", "w"} - letters
    return lacking.pop() if len(lacking) == 1 else ""


def parse_compass(text: str, letter_o: str = "") -> float | None:
    """Degrees from one of the 16 points. A calm or a variable wind gives NaN.

    >>> parse_compass("SSW"), parse_compass("North-East"), parse_compass("NO"), parse_compass("NO", "e")
    (202.5, 45.0, None, 45.0)
    """
    if tidy(text) in _NO_DIRECTION:
        return math.nan
    letters = _letters(text).replace("o", letter_o or "o")
    return 360 / len(_POINTS) * _POINTS.index(letters) if letters in _POINTS else None
