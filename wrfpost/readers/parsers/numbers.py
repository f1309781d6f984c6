"""Numbers as people write them in tables: either decimal mark, grouped digits, and words for 'missing'."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "?", "m", "mm", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null"}
    | {"none", "missing", "empty", "inf", "-inf", "+inf", "infinity", "-infinity"}
    | {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a fraction, or thousands
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_FRACTION = re.compile(r"[-+]?\d*([.,])\d+(?:e[-+]?\d+)?")
_HUNDREDS = re.compile(r"(?!999)[1-9]\d\d")  # 999 stands for 'missing'
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN_SIGNS = str.maketrans(
    dict.fromkeys("−–—‒‐‑", "-") | dict.fromkeys("º˚", "°") | dict.fromkeys("′’‘´`", "'")
    | dict.fromkeys("″”“", '"')
)  # fmt: skip


def tidy(text: str) -> str:
    """Trimmed lower-case text, with one form each of the dash, the degree sign and the quotes."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN_SIGNS)).translate(_PLAIN_SIGNS)
    return text.strip().lower()


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or holds a word for 'no value'."""
    return cell.strip().lower() in MISSING


def _shown_mark(text: str) -> str | None:
    """The decimal mark that this number alone proves, if any."""
    if _EITHER.fullmatch(text):
        return None
    if match := _FRACTION.fullmatch(text):
        return match[1]
    if match := _GROUPED.fullmatch(text):
        return match[2] or _OTHER_MARK.get(match[1])
    return None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    return {mark for cell in cells if (mark := _shown_mark(tidy(cell)))}


def reads_two_ways(cell: str) -> bool:
    """Whether a cell such as 1,234 is a fraction with one decimal mark and thousands with the other."""
    return bool(_EITHER.fullmatch(tidy(cell)))


def column_marks(cells: Collection[str], largest: float = math.inf) -> set[str]:
    """The decimal marks that one column proves, where no value of its kind can exceed `largest`."""
    if proven := decimal_marks(cells):
        return proven
    doubtful = [match for cell in cells if (match := _EITHER.fullmatch(tidy(cell)))]
    too_large = {match[1] for match in doubtful if int(re.sub(r"\D", "", match[0])) > largest}
    if too_large or not any(_HUNDREDS.fullmatch(cell) for cell in cells):
        return too_large
    # No format of fractions writes both 987 and 1,020. It would write 987,000, or else 1,02.
    return {_OTHER_MARK[match[1]] for match in doubtful if match[0].endswith("0")}


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell: NaN if it is missing, and None if it is no number."""
    text = tidy(cell)
    if text in MISSING:
        return math.nan
    decimal = _shown_mark(text) or decimal
    if (match := _GROUPED.fullmatch(text)) and match[1] != decimal:
        text = text.replace(match[1], "")
    text = text.replace(decimal, ".")
    if not _PLAIN.fullmatch(text):
        return None
    return float(text) if math.isfinite(float(text)) else math.nan
