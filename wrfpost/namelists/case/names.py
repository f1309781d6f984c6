"""The words that stand for layouts, farms and groups in the names of runs."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable

from wrfpost.core.output import file_name


def _plain(name: str) -> str:
    if file_name(name) == name:
        return name
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9.+-]+", "_", letters).strip("_.+-")


def name_parts(names: Iterable[str], existing: Collection[str] = ()) -> dict[str, str]:
    """Each name as part of a folder's name. It gains a hash only where it could not be told from another.

    `existing` has the names that are in use already, as of folders. A hash that one of them holds is kept.
    """
    plain = {name: _plain(name) for name in names}
    counts = Counter(part.lower() for part in plain.values())

    def serves(name: str, part: str) -> bool:
        is_clear = counts[part.lower()] == 1 and file_name(part) == part
        return is_clear and not any(file_name(name) in folder for folder in existing)

    return {name: part if serves(name, part) else file_name(name) for name, part in plain.items()}
