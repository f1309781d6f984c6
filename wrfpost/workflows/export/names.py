"""Names of files and sheets that stay distinct, also where letter case does not count."""

import itertools


def unused(name: str, taken: set[str], longest: int = 200) -> str:
    """The name, cut to length and numbered if need be. It is added to those `taken`."""
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (name[: longest - len(ending)] + ending for ending in endings)
    found = next(each for each in names if each.lower() not in taken)
    taken.add(found.lower())
    return found
