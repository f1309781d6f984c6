"""Every figure of a study, by the name of its file. The report and `StudyResults.plot` both draw these."""

from wrfpost.study.figures import charts, maps
from wrfpost.study.figures.choice import Entry
from wrfpost.study.saved import Saved


def catalogue(saved: Saved) -> dict[str, Entry]:
    return dict([*maps.entries(saved), *charts.entries(saved)])
