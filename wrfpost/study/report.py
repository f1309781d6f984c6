"""A study's report: its first page, and the topics' parts joined, with their figures drawn."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from wrfpost.report.page import Block, Chart, Folded, Front, Note, Picture, Report, Section
from wrfpost.study.answer import answer, loss_table, set_up
from wrfpost.study.found import Found
from wrfpost.study.gallery import Gallery
from wrfpost.study.topic import Topic
from wrfpost.study.topics.soundness import with_verdicts

_FIRST = ("Losses", "Who wakes whom", "When the losses occur", "Inside the farms")  # of the sections
_OPTION = re.compile(
    r"`|(?<![\w-])--[a-z]|\b(?:power_variable|windfarm_\w+|hub_height|edge_cells|that folder)\b"
)
_PATH = re.compile(r"(?<![\w'/])(?:[A-Z]:)?(?:[/\\][^\s/\\,;:]+)+[/\\]")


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
        for title, blocks in sorted(in_view.items(), key=lambda part: part[0] not in _FIRST)
    ]


def for_a_reader(message: str, found: Found) -> str:
    """A message without its paths, and without the advice that is for whoever runs the study."""
    inputs = found.cache.inputs
    words = {str(inputs.path): "the study file"}
    for run in inputs.runs.values():
        name = f"the run {run.name}{found.study.in_cases([run.case])}"
        words |= {str(run.indexed.folder): "the results", run.run.label: name}
        words |= dict.fromkeys(map(str, [*run.run.folders, run.namelist_folder]), name)
    # A path may be a plain word, such as the run's own name.
    paths = sorted((path for path in words if re.search(r"[/\\.]", path)), key=len, reverse=True)
    pattern = rf"(?<![\w'/])({'|'.join(map(re.escape, paths))})(?:[/\\]([^\s,;:]*[^\s,;:.]))?(?![\w'])"
    first, *others = re.split(r"(?<=\.) (?=[A-Z`])", message)
    first = re.sub(pattern, lambda at: f"{at[2]} of {words[at[1]]}" if at[2] else words[at[1]], first)
    first = re.sub(r"^the ", "The ", _PATH.sub("", first).replace("`", ""))
    advice = "|".join([pattern, _PATH.pattern, _OPTION.pattern])
    return " ".join([first, *(sentence for sentence in others if not re.search(advice, sentence))])


def _finished(blocks: Sequence[Block], gallery: Gallery, found: Found) -> list[Block]:
    """The blocks with a picture for each chart that is drawn, and without the others."""
    kept: list[Block] = []
    for block in blocks:
        if isinstance(block, Folded):
            if inner := _finished(block.blocks, gallery, found):
                kept.append(Folded(block.title, inner))
        elif isinstance(block, Chart):
            kept += gallery.pictures(block)
        elif isinstance(block, Picture):
            kept.append(replace(block, files=found.studio.files[block.path]))
        elif isinstance(block, Note):
            kept.append(Note(for_a_reader(block.text, found)))
        else:
            kept.append(block)
    return kept


def study_report(topics: Iterable[Topic], found: Found, gallery: Gallery) -> Report:
    """The report. Its pictures are there once the studio has finished."""
    sections = [
        Section(section.title, _finished(section.blocks, gallery, found))
        for section in joined_sections(topics, found)
    ]
    gallery.add_those_named()
    plain = answer(found)
    whole = with_verdicts(plain, found)
    return Report(
        found.study.name,
        whole,
        sections=sections,
        warnings=[for_a_reader(warning, found) for warning in found.folder.warnings],
        subtitle=found.study.description,
        front=Front(gallery.main_map, loss_table(found), set_up(found)),
        voiding=whole.index(plain[0]),
    )
