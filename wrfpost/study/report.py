"""A study's report: the topics' parts joined, and their figures drawn."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from wrfpost import plots
from wrfpost.core.progress import progress
from wrfpost.report.page import Block, Chart, Folded, Picture, Report, Section
from wrfpost.study.answer import answer, headlines
from wrfpost.study.found import Found
from wrfpost.study.topic import Topic
from wrfpost.study.topics.soundness import with_verdicts


def joined_sections(topics: Iterable[Topic], found: Found) -> list[Section]:
    """Parts with the same title become one section. Its folded details come last, joined in the same way."""
    in_view: dict[str, list[Block]] = defaultdict(list)
    folded: dict[str, dict[str, list[Block]]] = defaultdict(lambda: defaultdict(list))
    for part in filter(None, (topic.section(found) for topic in topics)):
        in_view[part.title] += [block for block in part.blocks if not isinstance(block, Folded)]
        for block in part.blocks:
            if isinstance(block, Folded):
                folded[part.title][block.title] += block.blocks
    return [
        Section(title, [*blocks, *(Folded(*detail) for detail in folded[title].items())])
        for title, blocks in in_view.items()
    ]


def charts_in(blocks: Iterable[Block]) -> Iterator[Chart]:
    for block in blocks:
        if isinstance(block, Folded):
            yield from charts_in(block.blocks)
        elif isinstance(block, Chart):
            yield block


def _with_pictures(blocks: Sequence[Block], pictures: Mapping[str, Path]) -> list[Block]:
    """The blocks with a picture for each chart that was drawn, and without the others."""
    found: list[Block] = []
    for block in blocks:
        if isinstance(block, Folded):
            found.append(Folded(block.title, _with_pictures(block.blocks, pictures)))
        elif not isinstance(block, Chart):
            found.append(block)
        elif pictures:
            found.append(Picture(pictures[block.name], block.caption))
    return found


def study_report(topics: Iterable[Topic], found: Found) -> Report:
    """The report. If figures are wanted, each is also saved as PNG and PDF."""
    sections = joined_sections(topics, found)
    charts = [chart for section in sections for chart in charts_in(section.blocks)]
    pictures = {}
    if found.draws:
        with found.fields:
            for chart in progress(charts, "Drawing", len(charts)):
                stem = found.folder.path(f"figures/{chart.name}")
                pictures[chart.name] = plots.style.save_figure(chart.draw(), stem)
    return Report(
        found.study.name,
        with_verdicts(answer(found), found),
        headlines(found),
        [Section(section.title, _with_pictures(section.blocks, pictures)) for section in sections],
        found.folder.warnings,
        found.study.description,
    )
