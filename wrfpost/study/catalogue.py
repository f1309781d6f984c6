"""Every figure of a study, by the name of its file. The report and `StudyResults.plot` both draw these."""

from fnmatch import fnmatchcase

from wrfpost.study.figures.choice import Entry
from wrfpost.study.saved import Saved
from wrfpost.study.topics import TOPICS


def names() -> list[str]:
    """The names that figures have in any study, with * for any text."""
    return [name for topic in TOPICS for name in topic.figures]


def is_a_name(pattern: str) -> bool:
    return any(fnmatchcase(pattern, name) or fnmatchcase(name, pattern) for name in names())


def catalogue(saved: Saved) -> dict[str, Entry]:
    """The figures for which this study has the numbers."""
    entries: dict[str, Entry] = {}
    for topic in TOPICS:
        for name, figure in topic.figures.items():
            entries.update([(name, figure)] if isinstance(figure, Entry) else figure(saved))
    return {name: entry for name, entry in entries.items() if saved.has(entry.needs)}
