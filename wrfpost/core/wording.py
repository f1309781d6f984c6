"""Numbers in sentences."""

import math
from collections.abc import Iterable


def rounded(value: float, figures: int) -> str:
    """A number to so many significant figures, as in '13,000' or '0.42'."""
    if value == 0:
        return "0"
    decimals = figures - 1 - math.floor(math.log10(abs(float(f"{value:.{figures}g}"))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def at_least(is_lower_bound: bool) -> str:
    """The words that go before a lower bound."""
    return "at least " if is_lower_bound else ""


def in_words(items: Iterable[str]) -> str:
    """Write 'a', 'a and b' or 'a, b and c'."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
